//! Reads a directive as the user wrote it.

use std::borrow::Cow;
use std::cell::OnceCell;

use super::raw_token::{RawKind, RawToken, indentation};
use super::split::{split_file, tokens};

/// What a directive does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verb {
    /// `#if`, `#ifdef` and `#ifndef`.
    If,
    /// `#else` and every form of `#elif`.
    Else,
    Endif,
    Define,
    Undef,
    Include,
    Line,
    Pragma,
    Other,
}

pub(crate) struct RawDirective<'a> {
    pub verb: Verb,
    text: &'a [u8],
    /// Most callers need at most the first, which is nearly always a plain word.
    first_operand: Option<&'a [u8]>,
    operands: OnceCell<Vec<Cow<'a, [u8]>>>,
}

impl<'a> RawDirective<'a> {
    pub fn parse(text: &'a [u8]) -> Self {
        let plain = text.strip_prefix(b"#").and_then(plain_word);
        let name = plain.map(|(name, _)| name.into()).or_else(|| tokens(text).nth(1));
        let verb = match name.as_deref() {
            Some(b"if" | b"ifdef" | b"ifndef") => Verb::If,
            Some(b"else" | b"elif" | b"elifdef" | b"elifndef") => Verb::Else,
            Some(b"endif") => Verb::Endif,
            Some(b"define") => Verb::Define,
            Some(b"undef") => Verb::Undef,
            Some(b"include" | b"include_next" | b"import") => Verb::Include,
            Some(b"pragma") => Verb::Pragma,
            Some(b"line" | [b'0'..=b'9', ..]) => Verb::Line,
            _ => Verb::Other,
        };
        let first_operand = plain.and_then(|(_, rest)| Some(plain_word(rest)?.0));
        Self { verb, text, first_operand, operands: OnceCell::new() }
    }

    pub fn operands(&self) -> &[Cow<'a, [u8]>] {
        self.operands.get_or_init(|| {
            let mut operands = tokens(self.text).skip(1).peekable();
            // `# 12 "file"` has no name.
            operands.next_if(|name| !name[0].is_ascii_digit());
            operands.collect()
        })
    }

    pub fn operand(&self, index: usize) -> &[u8] {
        match self.first_operand {
            Some(word) if index == 0 => word,
            _ => self.operands().get(index).map_or(&[], |operand| operand),
        }
    }

    pub fn is_pragma(&self, name: &str) -> bool {
        self.verb == Verb::Pragma && self.operand(0) == name.as_bytes()
    }

    /// The macro that it defines, undefines, saves or restores.
    pub fn changed_macro(&self) -> Option<&[u8]> {
        match self.verb {
            Verb::Define | Verb::Undef => Some(self.operand(0)),
            _ if self.is_pragma("push_macro") || self.is_pragma("pop_macro") => {
                unquoted(self.operand(2))
            }
            _ => None,
        }
    }

    /// The name in `#include "name"` or `#include <name>`.
    pub fn header_name(&self) -> Option<Vec<u8>> {
        match (self.verb, self.operands()) {
            (Verb::Include, [name]) => unquoted(name).map(<[u8]>::to_vec),
            (Verb::Include, [open, name @ .., _]) if **open == *b"<" => Some(name.concat()),
            _ => None,
        }
    }
}

/// The identifier after any blanks, and what follows it, if it takes no lexer to tell.
fn plain_word(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let text = &text[indentation(text).len()..];
    let length = text.iter().take_while(|&&it| it.is_ascii_alphanumeric() || it == b'_').count();
    let (word, rest) = text.split_at(length);
    (!word.first()?.is_ascii_digit() && matches!(rest, [] | [b' ' | b'\t' | b'(', ..]))
        .then_some((word, rest))
}

pub(crate) fn unquoted(literal: &[u8]) -> Option<&[u8]> {
    literal.strip_prefix(b"\"")?.strip_suffix(b"\"")
}

/// The directives of a file, each with its raw token.
pub(crate) fn directives(text: &[u8]) -> impl Iterator<Item = (RawToken, RawDirective<'_>)> {
    let found =
        split_file(text).into_iter().filter(|raw_token| raw_token.kind == RawKind::Directive);
    found.map(|raw_token| (raw_token, RawDirective::parse(&text[raw_token.range()])))
}

/// Whether a file starts as one with an include guard does.
pub(crate) fn has_guard(text: &[u8]) -> bool {
    let mut found = directives(text).map(|(_, directive)| directive);
    found.next().zip(found.next()).is_some_and(|(test, define)| {
        (test.verb, define.verb) == (Verb::If, Verb::Define)
            && test.operands().iter().any(|word| **word == *define.operand(0))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_way_reads_what_the_lexer_does() {
        let parts = ["", " ", "/**/", "\\\n", "define", "if", "A", "1", "(", "L\"\"", "é"];
        for number in 0..parts.len().pow(4) {
            let text = [0, 1, 2, 3].map(|it| parts[number / parts.len().pow(it) % parts.len()]);
            // A digraph takes the other way.
            let [quick, full] = ["#", "%:"].map(|start| start.to_owned() + &text.concat());
            let [one, other] = [&quick, &full].map(|it| RawDirective::parse(it.as_bytes()));
            assert_eq!((one.verb, one.operand(0)), (other.verb, other.operand(0)), "{quick}");
        }
    }
}
