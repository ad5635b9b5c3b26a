//! Compiles `defer`. Each deferred block is compiled once, where it stands, and is jumped over.
//!
//! Whatever leaves its scope sets two registers and jumps to it: where to go on, and how many
//! blocks stay pending. After the block, the next outer one gets those, unless it is to stay.

use super::Compiler;
use crate::eval::code::{Comparison, Op, Register};
use crate::hir::{BinaryOp, StmtId};

/// A `defer` whose scope is open.
#[derive(Clone, Copy)]
pub(super) struct Pending {
    /// An index into the open scopes.
    scope: usize,
    entry: u32,
    resume: Register,
    kept: Register,
    /// The instruction that ends the objects of the scopes between it and the next outer one.
    release: Option<u32>,
}

impl Compiler<'_, '_> {
    pub fn defer(&mut self, body: StmtId) {
        let (resume, kept) = (self.register(), self.register());
        let skip = self.emit(Op::Jump(0));
        let mut pending = Pending {
            scope: self.scopes.len() - 1,
            entry: self.label(),
            resume,
            kept,
            release: None,
        };
        self.statement(body);
        // The block may reach later objects through pointers, so it shares no slot with those.
        self.next_slot = self.code.slots;
        if let Some(&outer) = self.pending.last() {
            let (test, right) = (
                Comparison::new(BinaryOp::Equal, false),
                self.constant(self.pending.len() as u128),
            );
            let done = self.emit(Op::Branch { test, left: kept, right, target: 0 });
            self.emit(Op::Move { to: outer.resume, from: resume });
            self.emit(Op::Move { to: outer.kept, from: kept });
            if let Some(first) = self.first_slot_within(outer) {
                pending.release = Some(self.emit(Op::Release { first, end: first }));
            }
            self.emit(Op::Jump(outer.entry));
            self.land(done);
        }
        self.emit(Op::Resume(resume));
        self.land(skip);
        self.pending.push(pending);
    }

    /// Runs the deferred blocks of the open scopes from this one on.
    pub fn run_deferred(&mut self, first_scope: usize) {
        let kept = self.pending.partition_point(|pending| pending.scope < first_scope);
        let Some(&innermost) = self.pending[kept..].last() else { return };
        if let Some(first) = self.first_slot_within(innermost) {
            self.release_from(first);
        }
        self.set_constant(innermost.kept, kept as u128);
        let index = self.code.constants.len();
        self.emit(Op::Constant { to: innermost.resume, index: index as u32 });
        self.emit(Op::Jump(innermost.entry));
        let after = self.label();
        self.code.constants.push(after.into());
    }

    /// Runs and forgets those of the innermost scope.
    pub fn end_deferred(&mut self) {
        let scope = self.scopes.len() - 1;
        self.run_deferred(scope);
        while let Some(pending) = self.pending.pop_if(|pending| pending.scope == scope) {
            let release = pending.release.map(|at| &mut self.code.instructions[at as usize].op);
            if let Some(Op::Release { end, .. }) = release {
                *end = self.next_slot;
            }
        }
    }

    fn first_slot_within(&self, pending: Pending) -> Option<u32> {
        self.scopes.get(pending.scope + 1).map(|scope| scope.first_slot)
    }
}
