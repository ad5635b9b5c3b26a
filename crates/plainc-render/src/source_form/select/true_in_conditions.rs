//! Respells `#if true` for a preprocessor that takes `true` for 0.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use crate::source_form::lex::{self, RawDirective, Verb, is_word, spelling, split_directive};
use crate::source_form::macros::Macros;

pub(crate) struct TrueRespeller {
    /// The words that some condition can reach, through any number of macros.
    tested: FxHashSet<Vec<u8>>,
}

impl TrueRespeller {
    pub fn new(texts: &[Rc<Vec<u8>>], macros: &Macros) -> Self {
        let directives = texts.iter().flat_map(|text| lex::directives(text));
        let conditions = directives.filter(|(_, d)| matches!(d.verb, Verb::If | Verb::Else));
        let mut unvisited: Vec<_> = conditions.flat_map(|(_, d)| d.operands().to_vec()).collect();
        let mut tested = FxHashSet::default();
        while let Some(word) = unvisited.pop() {
            if is_word(&word) && tested.insert(word.to_vec()) {
                unvisited.extend(macros.definitions(&word).flat_map(lex::tokens));
            }
        }
        Self { tested }
    }

    /// `#if true` gives `#if 1`, and so does a definition that a condition reaches.
    pub fn respell(&self, text: &[u8]) -> Option<Vec<u8>> {
        let directive = RawDirective::parse(text);
        let is_tested = match directive.verb {
            Verb::If | Verb::Else => true,
            Verb::Define => self.tested.contains(directive.operand(0)),
            _ => false,
        };
        if !is_tested {
            return None;
        }
        let respelled = split_directive(text).into_iter().flat_map(|raw_token| {
            match &*spelling(&text[raw_token.range()]) {
                b"true" => b"1",
                b"false" if directive.verb != Verb::Define => b"0",
                _ => &text[raw_token.range()],
            }
        });
        Some(respelled.copied().collect()).filter(|respelled| respelled != text)
    }
}
