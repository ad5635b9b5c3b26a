//! Reads a directive as the user wrote it.

use std::borrow::Cow;

use super::raw_token::{RawKind, RawToken};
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
    pub operands: Vec<Cow<'a, [u8]>>,
}

impl<'a> RawDirective<'a> {
    pub fn parse(text: &'a [u8]) -> Self {
        let mut operands = tokens(text).skip(1).peekable();
        // `# 12 "file"` has no name.
        let name = operands.next_if(|name| !name[0].is_ascii_digit());
        let verb = match name.as_deref() {
            Some(b"if" | b"ifdef" | b"ifndef") => Verb::If,
            Some(b"else" | b"elif" | b"elifdef" | b"elifndef") => Verb::Else,
            Some(b"endif") => Verb::Endif,
            Some(b"define") => Verb::Define,
            Some(b"undef") => Verb::Undef,
            Some(b"include" | b"include_next" | b"import") => Verb::Include,
            Some(b"pragma") => Verb::Pragma,
            Some(b"line") => Verb::Line,
            None if operands.peek().is_some() => Verb::Line,
            _ => Verb::Other,
        };
        Self { verb, operands: operands.collect() }
    }

    pub fn operand(&self, index: usize) -> &[u8] {
        self.operands.get(index).map_or(&[], |operand| operand)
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
        match (self.verb, self.operands.as_slice()) {
            (Verb::Include, [name]) => unquoted(name).map(<[u8]>::to_vec),
            (Verb::Include, [open, name @ .., _]) if **open == *b"<" => Some(name.concat()),
            _ => None,
        }
    }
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
            && test.operands.iter().any(|word| **word == *define.operand(0))
    })
}
