//! The expanded form: the lowered unit as preprocessed text.

use plainc_render::Piece;
use plainc_syntax::Span;
use plainc_target::Family;

use crate::arguments::Language;
use crate::{Analysis, Driver};

impl Driver {
    /// The lowered unit with its macros and headers expanded, fit to be saved as a `.c` file.
    pub fn expanded(&self, analysis: &Analysis) -> Vec<u8> {
        let text = self.without_predefined_macros(analysis, analysis.preprocessed_text());
        plainc_render::standalone(text, self.family())
    }

    /// The same for a `.i` file, in which gcc takes its own line markers but no `#line`.
    pub fn expanded_as_preprocessed(&self, analysis: &Analysis) -> Vec<u8> {
        match self.family() {
            Family::Gcc => analysis.preprocessed_text(),
            Family::Clang => self.expanded(analysis),
        }
    }

    /// The lowered file with its macros and comments, if it can be had.
    pub(crate) fn source_text(&self, analysis: &Analysis) -> Option<Vec<u8>> {
        let input = &analysis.unit.input;
        if input.language() != Language::C {
            return None;
        }
        self.preserved(input.clone(), &analysis.options, true).ok()?.text
    }

    /// The lowered unit as a `.i` file.
    pub(crate) fn compilable(&self, analysis: &Analysis) -> Vec<u8> {
        let text = analysis.preprocessed_text();
        // clang 19 expands its predefined macros in a `.i` file too.
        if self.family() == Family::Clang {
            self.without_predefined_macros(analysis, text)
        } else {
            text
        }
    }

    /// A program may have undefined `unix` and used it as a name, and must keep it so.
    fn without_predefined_macros(&self, analysis: &Analysis, text: Vec<u8>) -> Vec<u8> {
        let names = &analysis.unit.source.names;
        let used = self.unreserved_macros.iter().filter(|name| names.find(name).is_some());
        let directives: String = used.map(|name| format!("#undef {name}\n")).collect();
        if directives.is_empty() {
            return text;
        }
        // The first line marker names the unit, and must stay first.
        let first_line = text.split_inclusive(|&byte| byte == b'\n').next();
        let marker = first_line.filter(|line| line.starts_with(b"# ")).unwrap_or_default();
        [marker, directives.as_bytes(), &text].concat()
    }
}

impl Analysis {
    fn preprocessed_text(&self) -> Vec<u8> {
        let source = &self.unit.source;
        let end = source.end();
        let unchanged = [Piece::Gap(0), Piece::Tokens(Span::new(0, end)), Piece::Gap(end)];
        match &self.lowered.pieces {
            Some(pieces) => plainc_render::expanded(source, pieces),
            None if end == 0 => source.text.clone(),
            None => plainc_render::expanded(source, &unchanged),
        }
    }
}
