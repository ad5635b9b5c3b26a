//! Finds the name that was probably meant.

use plainc_syntax::{Diagnostic, Name, Pos, Span, TokenKind};

use crate::types::{TagId, Type};
use crate::{Namespace, Program};

/// The compiler gives up long before it has told of so many.
const MAX_MISSPELLINGS: usize = 200;

/// An undeclared name that is like one of an enclosing block. It is the compiler's to report, but
/// lowering may have moved the code to where the compiler cannot see what was meant.
#[derive(Clone, Debug)]
pub struct Misspelling {
    pub line: u32,
    pub written: String,
    pub meant: String,
}

impl Misspelling {
    /// Whether a message on this line is about the name, and lacks a suggestion.
    pub fn completes(&self, line: u32, message: &str) -> bool {
        let mut words = message.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        line == self.line
            && ["undeclared", "mplicit declaration"].iter().any(|it| message.contains(it))
            && !message.contains("did you mean")
            && words.any(|word| word == self.written)
    }
}

impl Program<'_> {
    /// A name that starts with two underscores may be the compiler's own.
    pub(crate) fn note_unresolved(&mut self, pos: Pos) {
        if !self.source.word_at(pos).starts_with("__") {
            self.unresolved.push(pos);
        }
    }

    pub fn misspellings(&self) -> Vec<Misspelling> {
        let misspellings = self.unresolved.iter().take(MAX_MISSPELLINGS).filter_map(|&pos| {
            let meant = self.nearest(pos, self.block_scope_names(pos))?.into();
            let (line, written) = (self.source.location(pos).line, self.source.word_at(pos).into());
            Some(Misspelling { line, written, meant })
        });
        misspellings.collect()
    }

    fn block_scope_names(&self, pos: Pos) -> impl Iterator<Item = Name> {
        let visible = self.bindings.keys().filter(move |&&(name, space)| {
            space == Namespace::Ordinary && self.block_scope_meaning(name, space, pos).is_some()
        });
        visible.map(|&(name, _)| name)
    }

    /// Adds "did you mean" for the undeclared name at `pos`, if one that is visible is like it.
    pub(crate) fn suggest_visible(&self, error: Diagnostic, pos: Pos) -> Diagnostic {
        // Most of file scope is never parsed, but there a name stands outside all brackets.
        let mut depth = 0;
        let globals = (0..pos).filter(|&pos| {
            use TokenKind::*;
            let kind = self.source.kind(pos);
            depth += i32::from(matches!(kind, LParen | LBracket | LBrace));
            depth -= i32::from(matches!(kind, RParen | RBracket | RBrace));
            let is_tag = matches!(self.source.kind(pos.saturating_sub(1)), Struct | Union | Enum);
            depth == 0 && kind == Identifier && !is_tag
        });
        let parsed = self.globals.iter().filter(|&(_, &symbol)| self[symbol].pos < pos);
        let globals = globals.map(|pos| self.source.name(pos)).chain(parsed.map(|(&name, _)| name));
        let meant = self.nearest(pos, self.block_scope_names(pos));
        suggest(error, pos, meant.or_else(|| self.nearest(pos, globals)))
    }

    /// The same among these names.
    pub(crate) fn suggest_among(
        &self,
        error: Diagnostic,
        pos: Pos,
        names: impl Iterator<Item = Name>,
    ) -> Diagnostic {
        suggest(error, pos, self.nearest(pos, names))
    }

    /// The error for a member, named at `pos`, that a type lacks.
    pub(crate) fn no_such_member(
        &self,
        code: plainc_syntax::Code,
        ty: Type,
        pos: Pos,
    ) -> Diagnostic {
        let message = format!(
            "`{}` has no member `{}`",
            self.describe(ty.unqualified()),
            self.source.word_at(pos)
        );
        let mut members = Vec::new();
        self.types.record(ty).inspect(|&tag| self.collect_members(tag, &mut members));
        let listed: Vec<_> =
            members.iter().map(|&name| format!("`{}`", self.source.names.spelling(name))).collect();
        let help = match listed.len() {
            1..=8 => format!("its members are {}", listed.join(", ")),
            _ => "name one of its members".into(),
        };
        self.suggest_among(
            Diagnostic::error(code, Span::token(pos), message).help(help),
            pos,
            members.into_iter(),
        )
    }

    fn collect_members(&self, tag: TagId, members: &mut Vec<Name>) {
        for field in &self.types[tag].fields {
            match (field.name, self.types.record(field.ty)) {
                (Some(name), _) => members.push(name),
                (None, Some(anonymous)) => self.collect_members(anonymous, members),
                (None, None) => {}
            }
        }
    }

    /// As in the compilers, about one letter in three may be wrong.
    fn nearest(&self, pos: Pos, names: impl Iterator<Item = Name>) -> Option<&str> {
        let written = self.source.word_at(pos);
        let (lowercase, limit) = (written.to_lowercase(), (written.chars().count() + 1) / 3);
        let candidates = names.map(|name| self.source.names.spelling(name)).filter(|name| {
            *name != written
                && name.len().abs_diff(written.len()) <= limit
                && name.starts_with('_') == written.starts_with('_')
        });
        let distances =
            candidates.map(|name| (strsim::osa_distance(&name.to_lowercase(), &lowercase), name));
        distances
            .filter(|&(distance, name)| distance <= limit && distance < name.len())
            .min()
            .map(|(_, name)| name)
    }
}

fn suggest(error: Diagnostic, pos: Pos, meant: Option<&str>) -> Diagnostic {
    let Some(meant) = meant else { return error };
    let message = format!("{}; did you mean `{meant}`?", error.message);
    Diagnostic { message, help: None, ..error }.replace(Span::token(pos), meant)
}
