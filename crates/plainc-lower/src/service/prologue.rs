//! Puts new statements at the start of a function's body.

use std::collections::BTreeMap;

use plainc_render::Piece;
use plainc_sema::FunctionId;
use plainc_syntax::{Span, TokenKind};

use super::edit::{Edits, Layer};
use super::fragment::{Fragment, fragment};
use super::pragma::Pragmas;
use crate::unit::Unit;

pub(crate) struct Prologues<'a> {
    unit: &'a Unit<'a>,
    edits: &'a Edits,
    pragmas: &'a Pragmas<'a>,
    lines: BTreeMap<FunctionId, Vec<Fragment>>,
    own_pragmas: BTreeMap<FunctionId, &'static str>,
}

impl<'a> Prologues<'a> {
    pub fn new(unit: &'a Unit<'a>, edits: &'a Edits, pragmas: &'a Pragmas<'a>) -> Self {
        Self { unit, edits, pragmas, lines: BTreeMap::new(), own_pragmas: BTreeMap::new() }
    }

    pub fn add(&mut self, function: FunctionId, line: impl Into<Fragment>) {
        self.lines.entry(function).or_default().push(line.into());
    }

    pub fn add_pragma(&mut self, function: FunctionId, line: &'static str) {
        self.own_pragmas.insert(function, line);
    }

    pub fn write(mut self) {
        for id in self.unit.functions() {
            let braces = self.unit.program[id].braces;
            let lines = self.lines.remove(&id).unwrap_or_default();
            let mut pragmas = self.pragmas.inherited_block_pragmas(id);
            pragmas.0.extend(self.own_pragmas.get(&id).map(|&line| Piece::Directive(line.into())));
            pragmas.push(self.pragmas.inherited_reductions(id));
            if lines.is_empty() && pragmas.is_empty() {
                continue;
            }
            let prologue = fragment![pragmas, Fragment::indented(lines)];
            let first = braces.start + 1;
            if self.unit.source.kind(first) == TokenKind::LocalLabel
                || self.pragmas.has_block_pragma(first)
            {
                // These have to come first in their block (for the pragmas, C23 7.6.1).
                self.edits.wrap(
                    braces,
                    Layer::Statement,
                    fragment!["{", prologue, Piece::Newline],
                    " }",
                );
            } else {
                self.edits.wrap(Span::token(braces.start), Layer::Statement, "", prologue);
            }
        }
    }
}
