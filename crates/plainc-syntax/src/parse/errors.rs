//! Words a syntax error. What was expected is found by trying tokens in the offender's place.

use tree_sitter_plainc::resolved;

use super::text::Text;
use super::tree::Parser;
use crate::{Code, Diagnostic, Pos, Source, Span, TokenKind};

/// Each trial parses the item again. After this many tokens in all, errors do without trials.
const TRIAL_BUDGET: usize = 50_000;

/// A token that can start each construct, in order of preference.
const CONSTRUCTS: [(&str, &str); 4] =
    [("if", "a statement"), ("0", "an expression"), (resolved::NAME, "a name"), ("int", "a type")];
const CLOSERS: [&str; 4] = [")", "]", "}", ";"];
const CONTINUATIONS: [&str; 6] = [":", "{", "while", "(", ",", "="];

pub(super) struct Explainer {
    budget: usize,
}

impl Explainer {
    pub fn new() -> Self {
        Self { budget: TRIAL_BUDGET }
    }

    /// Explains why `parser` rejects `text`, which stands for the tokens of `span`.
    pub fn explain(
        &mut self,
        source: &Source,
        parser: &mut Parser,
        text: &Text,
        span: Span,
    ) -> Diagnostic {
        let viable = parser.viable_tokens(&text.bytes);
        let offender = text.origins.get(viable).copied().unwrap_or(span.end);
        if viable == 0 {
            return expected(source, "a declaration", offender);
        }
        let mut alternatives = Vec::new();
        if let Some(rest) = self.budget.checked_sub(viable) {
            self.budget = rest;
            let prefix = text.prefix(viable);
            alternatives = expectations(|token| {
                parser.viable_tokens(&[prefix, b"\n", token.as_bytes()].concat()) > viable
            });
        }
        if alternatives.is_empty() {
            let message = format!("unexpected {}", describe(source, offender));
            return Diagnostic::error(Code::Syntax, place(source, offender), message);
        }
        expected(source, &alternatives.join(" or "), offender)
    }
}

/// The few things most worth naming among all that `fits`.
fn expectations(mut fits: impl FnMut(&str) -> bool) -> Vec<String> {
    let construct = CONSTRUCTS.into_iter().find(|(token, _)| fits(token));
    let closer = match construct {
        Some(("if", _)) => Some("}").filter(|token| fits(token)),
        _ => CLOSERS.into_iter().find(|token| fits(token)),
    };
    let separator = match (construct, closer) {
        (None, None) => CONTINUATIONS.into_iter().find(|token| fits(token)),
        (None, Some(")" | "}")) => Some(",").filter(|token| fits(token)),
        _ => None,
    };
    let tokens = separator.into_iter().chain(closer).map(|token| format!("`{token}`"));
    construct.map(|(_, words)| words.to_owned()).into_iter().chain(tokens).collect()
}

pub(super) fn expected(source: &Source, what: &str, offender: Pos) -> Diagnostic {
    let message = format!("expected {what}, found {}", describe(source, offender));
    Diagnostic::error(Code::Syntax, place(source, offender), message)
}

/// The end of the input has no place of its own in the user's file.
fn place(source: &Source, offender: Pos) -> Span {
    Span::token(offender.min(source.end().saturating_sub(1)))
}

fn describe(source: &Source, pos: Pos) -> String {
    match source.kind(pos) {
        TokenKind::End => "the end of the input".into(),
        TokenKind::String => "a string literal".into(),
        TokenKind::Invalid if source.bytes(pos).iter().any(|byte| b"\"'".contains(byte)) => {
            "a literal with no closing quote".into()
        }
        _ => format!("`{}`", source.excerpt(Span::token(pos))),
    }
}
