//! Lowers a unit onto the user's own files, and has the compiler confirm the result.

mod assertion;
mod mirror;
mod texts;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use memchr::memmem;
use plainc_lower::{Options, Purpose};
use plainc_render::Piece;
use plainc_render::source_form::{
    Candidate, Fallbacks, Headers, Settings, SourceMap, Verdict, render,
};
use plainc_syntax::{Diagnostic, Span};

pub(crate) use mirror::Mirror;
pub(crate) use texts::{Texts, path_of};

use self::assertion::StrictAssert;
use crate::arguments::{Language, Role};
use crate::preprocess::{Audience, preprocess};
use crate::{Analysis, Driver, Error, Input, Report, Result, Unit};

/// What every generated name starts with.
const GENERATED_PREFIX: &str = "plainc_";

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
        let analysis = match self.analyse_texts(&input, &texts, options) {
            Ok(analysis) => analysis,
            Err(failure) => {
                let reports = self.reports_of(failure, &input)?;
                return Ok(SourceForm { text: None, map: SourceMap::default(), reports });
            }
        };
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
            let written =
                self.verified_text(Rewrite::of_texts(texts, &analysis), line_directives)?;
            written.map_err(|refusal| reports.extend(self.place(&analysis.unit, &[refusal]))).ok()
        };
        let (text, map) = written.unzip();
        Ok(SourceForm { text, map: map.unwrap_or_default(), reports })
    }

    fn verified_text(
        &self,
        rewrite: Rewrite,
        line_directives: bool,
    ) -> Result<Result<(Vec<u8>, SourceMap), Diagnostic>> {
        let unit = &rewrite.analysis.unit;
        let mut fallbacks = Fallbacks::default();
        loop {
            let mut candidate =
                match rewrite.candidate(Headers::Inlined, line_directives, &mut fallbacks) {
                    Ok(candidate) => candidate,
                    Err(refusal) => return Ok(Err(refusal)),
                };
            let mut main = candidate.files.pop().expect("a candidate has its main file");
            let map = std::mem::take(&mut main.map);
            let text = rewrite.texts.encode(main)?;
            let output = match &unit.input {
                Input::Text(_) => self.plain_tokens(&Input::Text(text.clone()), unit)?,
                Input::File(path) => {
                    let path = self.compiler.resolve(path);
                    let path = fs::canonicalize(&path).map_err(Error::reading(path))?;
                    let read = unit.users_files().map(|path| self.compiler.resolve(path));
                    let read = read.chain([self.compiler.resolve(".")]);
                    let mirror = Mirror::new([(path.as_path(), text.as_slice())], read)?;
                    mirror.driver(self)?.plain_tokens(&mirror.input(unit.input.name()), unit)?
                }
            };
            match candidate.verify(output, &mut fallbacks) {
                Verdict::Faithful => return Ok(Ok((text, map))),
                Verdict::Unfaithful(refusal) => return Ok(Err(refusal)),
                Verdict::Retry => {}
            }
        }
    }

    /// Like [`Self::analyse`], with the unit's macros kept and its words reserved.
    pub(crate) fn analyse_for_rewriting(
        &self,
        input: &Input,
        options: &Options,
    ) -> Result<Analysis> {
        self.analyse_texts(input, &Texts::new(self, input), options)
    }

    fn analyse_texts(&self, input: &Input, texts: &Texts, options: &Options) -> Result<Analysis> {
        input.check_readable(&self.compiler)?;
        let run = |flags: &[OsString]| {
            preprocess(self, input.clone(), input.language(), Audience::Rewriter(flags))
        };
        let mut unit = run(&[])?;
        if unit.outline.needs_lowering() && StrictAssert::is_needed_for(&unit.source) {
            unit = run(&StrictAssert::new()?.flags)?;
        }
        for header in unit.users_files().filter(|&path| self.compiler.resolve(path).is_file()) {
            Input::File(header.into()).check_readable(&self.compiler)?;
        }
        let mut options = options.clone();
        if unit.outline.needs_lowering() {
            options.reserved_names.extend(Self::unseen_names(&unit, texts));
        }
        Ok(self.analyse(unit, &options))
    }

    /// The words of macros and inactive branches that a generated name could clash with.
    fn unseen_names(unit: &Unit, texts: &Texts) -> BTreeSet<String> {
        let files: BTreeSet<_> = unit.users_files().chain([unit.input.name()]).collect();
        let files: Vec<_> = files.into_iter().filter_map(|path| texts.stored(path).ok()).collect();
        let source = &unit.source;
        let definitions =
            source.directives.iter().map(|directive| source.directive_text(directive));
        let is_in_word =
            |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_' || **byte >= 0x80;
        let prefix = memmem::Finder::new(GENERATED_PREFIX);
        let mut names = BTreeSet::new();
        for text in files.iter().map(|text| text.as_slice()).chain(definitions) {
            let mut rest = text;
            while let Some(start) = prefix.find(rest) {
                let (word, after) =
                    rest[start..].split_at(rest[start..].iter().take_while(is_in_word).count());
                names.insert(String::from_utf8_lossy(word).into_owned());
                rest = after;
            }
        }
        names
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

/// All that a candidate of one unit is made from.
pub(crate) struct Rewrite<'a> {
    analysis: &'a Analysis,
    unchanged: [Piece; 3],
    pub texts: Texts<'a>,
}

impl<'a> Rewrite<'a> {
    pub fn new(driver: &'a Driver, analysis: &'a Analysis) -> Self {
        Self::of_texts(Texts::new(driver, &analysis.unit.input), analysis)
    }

    fn of_texts(texts: Texts<'a>, analysis: &'a Analysis) -> Self {
        let end = analysis.unit.source.end();
        let unchanged = [Piece::Gap(0), Piece::Tokens(Span::new(0, end)), Piece::Gap(end)];
        Self { analysis, unchanged, texts }
    }

    pub fn candidate(
        &self,
        headers: Headers,
        line_directives: bool,
        fallbacks: &mut Fallbacks,
    ) -> Result<Candidate<'_>, Diagnostic> {
        let Analysis { unit, lowered, .. } = self.analysis;
        // With no tokens, the first gap is also the last.
        let unchanged = &self.unchanged[..if unit.source.end() == 0 { 1 } else { 3 }];
        let pieces = lowered.pieces.as_deref().unwrap_or(unchanged);
        let respells_true = unit.supplies_true_in_conditions;
        let keeps_columns = self.analysis.options.purpose == Purpose::Compile;
        let settings = Settings { headers, line_directives, keeps_columns, respells_true };
        render(&unit.source, pieces, &self.texts, &settings, fallbacks)
    }
}
