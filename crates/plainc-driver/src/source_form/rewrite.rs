//! Makes candidates for a unit's source form, until one is known to be faithful.

use std::borrow::Cow;

use memchr::memmem;
use plainc_lower::Purpose;
use plainc_render::Piece;
use plainc_render::source_form::{
    Candidate, Fallbacks, Headers, Settings, SourceMap, Verdict, render,
};
use plainc_syntax::Diagnostic;

use crate::preprocess::users_texts;
use crate::texts::Texts;
use crate::{Analysis, Driver, Result};

/// All that a candidate of one unit is made from.
pub(crate) struct Rewrite<'a> {
    analysis: &'a Analysis,
    pieces: Cow<'a, [Piece]>,
    pub texts: Texts<'a>,
}

/// The new text of a main file, with the headers that change inlined.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rendered {
    /// In the encoding of the user's file.
    pub text: Vec<u8>,
    pub map: SourceMap,
    /// The text has to be compiled without the `-include` of these.
    pub inlined_forced_files: Vec<Vec<u8>>,
    pub inlines_system_header: bool,
}

impl<'a> Rewrite<'a> {
    pub fn new(driver: &'a Driver, analysis: &'a Analysis) -> Self {
        Self {
            analysis,
            pieces: analysis.pieces(),
            texts: Texts::new(driver, &analysis.unit.input),
        }
    }

    pub fn of_pieces(texts: Texts<'a>, analysis: &'a Analysis, pieces: &'a [Piece]) -> Self {
        Self { analysis, pieces: pieces.into(), texts }
    }

    /// What the unit and its purpose ask for.
    pub fn settings(&self) -> Settings<'static> {
        Settings {
            is_for_compiler: self.analysis.options.purpose == Purpose::Compile,
            respells_true: self.analysis.unit.supplies_true_in_conditions,
            ..Settings::default()
        }
    }

    pub fn candidate(
        &self,
        headers: Headers,
        line_directives: bool,
        fallbacks: &mut Fallbacks,
    ) -> Result<Candidate<'_>, Diagnostic> {
        let settings = Settings { headers, line_directives, ..self.settings() };
        render(&self.analysis.unit.source, &self.pieces, &self.texts, &settings, fallbacks)
    }

    /// The text, or why there is none. `preprocess` gives the compiler's `-E` output for a text. It
    /// is called only where the text, or the caller, is in doubt.
    pub fn verified(
        &self,
        settings: &Settings,
        is_in_doubt: bool,
        mut preprocess: impl FnMut(&Rendered) -> Result<Option<Vec<u8>>>,
    ) -> Result<Result<Rendered, Diagnostic>> {
        let source = &self.analysis.unit.source;
        let mut fallbacks = Fallbacks::default();
        loop {
            let mut candidate =
                match render(source, &self.pieces, &self.texts, settings, &mut fallbacks) {
                    Ok(candidate) => candidate,
                    Err(refusal) => return Ok(Err(refusal)),
                };
            let mut main = candidate.files.pop().expect("a candidate has its main file");
            let rendered = Rendered {
                map: std::mem::take(&mut main.map),
                text: self.texts.encode(main)?,
                inlined_forced_files: std::mem::take(&mut candidate.inlined_forced_files),
                inlines_system_header: candidate.inlines_system_header,
            };
            let changes_levels =
                || rendered.map.files().len() > 1 && self.mentions("__INCLUDE_LEVEL__");
            if !(is_in_doubt || candidate.is_in_doubt || changes_levels()) {
                return Ok(Ok(rendered));
            }
            match candidate.verify(preprocess(&rendered)?, &mut fallbacks) {
                Verdict::Faithful => return Ok(Ok(rendered)),
                Verdict::Unfaithful(refusal) => return Ok(Err(refusal)),
                Verdict::Retry => {}
            }
        }
    }

    /// Whether one of the user's files, or any macro, has this word.
    pub fn mentions(&self, word: &str) -> bool {
        let (source, finder) = (&self.analysis.unit.source, memmem::Finder::new(word));
        users_texts(&self.texts, source).iter().any(|text| finder.find(text).is_some())
            || !source.directives_holding(word).is_empty()
    }
}
