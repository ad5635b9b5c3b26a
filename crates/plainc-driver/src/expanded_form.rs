//! The expanded form: the lowered unit as preprocessed text.

use plainc_render::Piece;
use plainc_syntax::{Lexeme, Lexer};
use plainc_target::Family;

use crate::arguments::Language;
use crate::source_form::Rendered;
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
    pub(crate) fn source_text(&self, analysis: &Analysis) -> Option<Rendered> {
        let input = &analysis.unit.input;
        if input.language() != Language::C {
            return None;
        }
        let form = self.source_form(input.clone(), &analysis.options, true).ok()?;
        // A warning of its own says that the text needs other flags.
        let text = form.text.filter(|_| form.reports.len() == self.reports(analysis).len())?;
        Some(Rendered { text, map: form.map, ..Rendered::default() })
    }

    /// The lowered unit as a `.i` file.
    pub(crate) fn compilable(&self, analysis: &Analysis) -> Vec<u8> {
        self.compilable_pieces(analysis, &analysis.pieces())
    }

    pub(crate) fn compilable_pieces(&self, analysis: &Analysis, pieces: &[Piece]) -> Vec<u8> {
        let text = plainc_render::expanded(&analysis.unit.source, pieces);
        match self.family() {
            Family::Gcc => text,
            // clang expands macros in a `.i` file too, and clang 19 its predefined ones.
            Family::Clang => self.without_predefined_macros(analysis, without_definitions(&text)),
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
        plainc_render::expanded(&self.unit.source, &self.pieces())
    }
}

/// Empties the lines that `-dD` added.
fn without_definitions(text: &[u8]) -> Vec<u8> {
    let (mut kept, mut copied, mut lexer) = (Vec::with_capacity(text.len()), 0, Lexer::new(text));
    while let Some((lexeme, range)) = lexer.next_lexeme() {
        let line = &text[range.clone()];
        if lexeme == Lexeme::Directive
            && (line.starts_with(b"#define ") || line.starts_with(b"#undef "))
        {
            kept.extend_from_slice(&text[copied..range.start]);
            copied = range.end;
        }
    }
    kept.extend_from_slice(&text[copied..]);
    kept
}
