//! Lowers a unit onto the user's own files, and has the compiler confirm the result.

mod assertion;
mod mirror;
mod rewrite;
mod unseen_names;

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use plainc_lower::Options;
use plainc_render::Piece;
use plainc_render::source_form::{Settings, SourceMap};
use plainc_syntax::{Code, Diagnostic, Span};

pub(crate) use mirror::Mirror;
pub(crate) use rewrite::{Rendered, Rewrite};
pub(crate) use unseen_names::reserving_unseen_names;

use self::assertion::StrictAssert;
use crate::arguments::{Language, Role};
use crate::preprocess::{Audience, preprocess};
use crate::texts::{Texts, path_of};
use crate::{Analysis, Driver, Error, Input, Report, Result, Unit};

/// A file in plain C that still reads as its author's own.
#[derive(Debug)]
pub struct Preserved {
    /// `None` if one of the reports is an error.
    pub text: Option<Vec<u8>>,
    /// The findings about the input.
    pub reports: Vec<Report>,
}

/// The same, with the way from its text to the user's files and back.
#[derive(Debug)]
#[non_exhaustive]
pub struct SourceForm {
    /// `None` if one of the reports is an error.
    pub text: Option<Vec<u8>>,
    /// Empty if there is no text, or if the input was preprocessed already.
    pub map: SourceMap,
    /// The findings about the input.
    pub reports: Vec<Report>,
}

impl Driver {
    /// Lowers a file by editing its own text, with those of its headers that change inlined.
    ///
    /// With `line_directives`, `#line`s keep the original file names and line numbers.
    pub fn preserved(
        &self,
        input: Input,
        options: &Options,
        line_directives: bool,
    ) -> Result<Preserved> {
        let SourceForm { text, reports, .. } = self.source_form(input, options, line_directives)?;
        Ok(Preserved { text, reports })
    }

    /// Like [`Self::preserved`], and also gives the source map.
    pub fn source_form(
        &self,
        input: Input,
        options: &Options,
        line_directives: bool,
    ) -> Result<SourceForm> {
        let input = input.rereadable(&self.compiler)?;
        let texts = Texts::new(self, &input);
        let mut analysis = match self.analyse_texts(&texts, options) {
            Ok(analysis) => analysis,
            Err(failure) => {
                let reports = self.reports_of(failure, &input)?;
                return Ok(SourceForm { text: None, map: SourceMap::default(), reports });
            }
        };
        self.vouch(&mut analysis)?;
        let mut reports = self.reports(&analysis);
        let written = if analysis.has_errors() {
            None
        } else if !analysis.changes_anything() {
            let text = texts.bytes(input.name())?;
            let map = SourceMap::identity(input.name().as_os_str().as_bytes(), text.len());
            Some((text, map))
        } else if input.language() == Language::PreprocessedC {
            Some((self.compilable(&analysis), SourceMap::default()))
        } else {
            let (unit, pieces) = (&analysis.unit, analysis.pieces());
            let rewrite = Rewrite::of_pieces(texts, &analysis, &pieces);
            let settings = Settings { line_directives, ..rewrite.settings() };
            let outcome =
                rewrite.verified(&settings, false, |it| self.tokens_in_place(it, unit))?;
            let findings = match &outcome {
                Ok(rendered) => forced_include_warning(rendered, &pieces),
                Err(refusal) => Some(refusal.clone()),
            };
            reports.extend(self.place(unit, findings.as_slice()));
            outcome.ok().map(|rendered| (rendered.text, rendered.map))
        };
        let (text, map) = written.unzip();
        Ok(SourceForm { text, map: map.unwrap_or_default(), reports })
    }

    /// What the preprocessor makes of a new text in the place of the unit's main file.
    pub(crate) fn tokens_in_place(
        &self,
        rendered: &Rendered,
        unit: &Unit,
    ) -> Result<Option<Vec<u8>>> {
        let mut driver = self.clone();
        driver.compiler.arguments.remove_forced_includes(&rendered.inlined_forced_files);
        let Input::File(path) = &unit.input else {
            return driver.plain_tokens(&Input::Text(rendered.text.clone()), unit);
        };
        let path = self.compiler.resolve(path);
        let path = fs::canonicalize(&path).map_err(Error::reading(path))?;
        let read = unit.users_files().map(|path| self.compiler.resolve(path));
        let read = read.chain([self.compiler.resolve(".")]);
        let mirror = Mirror::new([(path.as_path(), rendered.text.as_slice())], read)?;
        mirror.driver(&driver)?.plain_tokens(&mirror.input(unit.input.name()), unit)
    }

    /// Like [`Self::analyse`], with the unit's macros kept and its words reserved.
    pub(crate) fn analyse_for_rewriting(
        &self,
        input: &Input,
        options: &Options,
    ) -> Result<Analysis> {
        self.analyse_texts(&Texts::new(self, input), options)
    }

    fn analyse_texts(&self, texts: &Texts, options: &Options) -> Result<Analysis> {
        let input = texts.input;
        input.check_readable(&self.compiler)?;
        let run =
            |flags: &[OsString]| preprocess(texts, input.language(), Audience::Rewriter(flags));
        let mut unit = run(&[])?;
        if unit.outline.needs_lowering() && StrictAssert::is_needed_for(&unit.source) {
            unit = run(&StrictAssert::new()?.flags)?;
        }
        for header in unit.users_files().filter(|&path| self.compiler.resolve(path).is_file()) {
            Input::File(header.into()).check_readable(&self.compiler)?;
        }
        let options = reserving_unseen_names(options, &unit, texts);
        Ok(self.analyse(unit, &options))
    }

    /// What the compiler's preprocessor makes of the new text of `unit`. `None` if it refuses.
    pub(crate) fn plain_tokens(&self, input: &Input, unit: &Unit) -> Result<Option<Vec<u8>>> {
        let strict_assert =
            StrictAssert::was_used_for(&unit.source).then(StrictAssert::new).transpose()?;
        let flags = strict_assert.iter().flat_map(|it| &it.flags);
        let flags = flags.chain(self.compiler.arguments.words_for(&[Role::Preprocessor]));
        let run = input
            .pass_to(self.private_run().args(flags).args(["-w", "-E"]), Language::C)
            .capture()?;
        Ok((run.status == 0).then_some(run.stdout))
    }
}

/// The flags that the user gave would bring an inlined header back as it is.
fn forced_include_warning(rendered: &Rendered, pieces: &[Piece]) -> Option<Diagnostic> {
    let flag = |name: &Vec<u8>| format!("`-include {}`", path_of(name).display());
    let flags: Vec<_> = rendered.inlined_forced_files.iter().map(flag).collect();
    let first_edit = pieces.iter().find_map(|piece| match piece {
        Piece::Tokens(span) => Some(span.end),
        Piece::Hoisted(pos) => Some(*pos),
        _ => None,
    });
    let message = "a header that `-include` names needs lowering, so the output holds its text";
    let warning =
        Diagnostic::warning(Code::TargetDependent, Span::token(first_edit.unwrap_or(0)), message);
    (!flags.is_empty()).then(|| warning.help(format!("compile it without {}", flags.join(" and "))))
}
