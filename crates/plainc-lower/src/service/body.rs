//! Puts new statements at the start of a function's body.

use std::collections::BTreeMap;

use plainc_render::Piece;
use plainc_sema::FunctionId;
use plainc_syntax::{Span, TokenKind};

use super::{Fragment, Layer, fragment};
use crate::lowering::Lowering;

#[derive(Default)]
pub(crate) struct Bodies(BTreeMap<FunctionId, Vec<Fragment>>);

impl Lowering<'_> {
    pub fn add_to_prologue(&mut self, function: FunctionId, line: impl Into<Fragment>) {
        self.bodies.0.entry(function).or_default().push(line.into());
    }

    pub fn open_bodies(&mut self) {
        for id in self.functions() {
            let braces = self.program[id].braces;
            let lines = self.bodies.0.remove(&id).unwrap_or_default();
            let pragmas = self.inherited_block_pragmas(id);
            if lines.is_empty() && pragmas.is_empty() {
                continue;
            }
            let prologue = fragment![pragmas, Fragment::indented(lines)];
            let first = braces.start + 1;
            if self.source.kind(first) == TokenKind::LocalLabel || self.has_block_pragma(first) {
                // These have to come first in their block.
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
