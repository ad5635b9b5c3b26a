//! Who tail-calls whom.

use std::collections::BTreeMap;

use plainc_sema::hir::ExprKind;
use plainc_sema::{FunctionId, SymbolId, TailCall, TailStatement};
use rustc_hash::FxHashSet;

use crate::options::{Purpose, TailCalls};
use crate::unit::Unit;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Callee {
    /// The caller itself, reached by a `goto`.
    Restart,
    /// A function that is defined in this unit for good.
    Defined(FunctionId),
    Unknown,
}

impl Callee {
    pub fn defined(self) -> Option<FunctionId> {
        if let Callee::Defined(id) = self { Some(id) } else { None }
    }
}

pub(super) struct Calls<'a> {
    unit: &'a Unit<'a>,
    /// For each function that has any, its tail calls other than restarts.
    leaving: BTreeMap<FunctionId, Vec<(Callee, &'a TailCall)>>,
    restarting: FxHashSet<FunctionId>,
}

impl<'a> Calls<'a> {
    pub fn new(unit: &'a Unit<'a>) -> Self {
        let mut calls = Self { unit, leaving: BTreeMap::new(), restarting: FxHashSet::default() };
        for id in unit.functions() {
            for statement in &unit.program[id].tail_statements {
                for call in statement.operand.calls() {
                    match calls.callee(id, statement, call) {
                        Callee::Restart => _ = calls.restarting.insert(id),
                        callee => calls.leaving.entry(id).or_default().push((callee, call)),
                    }
                }
            }
        }
        calls
    }

    /// The functions that need more than a restart.
    pub fn callers(&self) -> impl Iterator<Item = FunctionId> {
        self.leaving.keys().copied()
    }

    /// A function's tail calls other than restarts.
    pub fn of(&self, id: FunctionId) -> &[(Callee, &'a TailCall)] {
        self.leaving.get(&id).map_or(&[], Vec::as_slice)
    }

    pub fn defined_callees(&self, id: FunctionId) -> impl Iterator<Item = FunctionId> {
        self.of(id).iter().filter_map(|(callee, _)| callee.defined())
    }

    pub fn restarts(&self, id: FunctionId) -> bool {
        self.restarting.contains(&id)
    }

    /// Whether the callee is known to pass the chain on to no other function.
    pub fn ends_chain(&self, callee: Callee) -> bool {
        callee.defined().is_some_and(|id| self.of(id).is_empty())
    }

    pub fn mode(&self) -> TailCalls {
        match self.unit.options.purpose {
            Purpose::Migrate => TailCalls::Trampoline,
            _ => self.unit.options.tail_calls,
        }
    }

    pub fn callee(&self, id: FunctionId, statement: &TailStatement, call: &TailCall) -> Callee {
        let Unit { program, types, .. } = *self.unit;
        let is_assignable = |&parameter: &SymbolId| {
            let ty = program[parameter].ty;
            types.is_assignable(ty) && !types.is_variably_modified(ty)
        };
        // A `goto` frees variable length arrays (C23 6.2.4), but not what `alloca` took.
        let can_restart = || {
            self.mode() != TailCalls::Musttail
                && statement.parameters_visible
                && !program[id].calls_alloca
                && program[id].parameters.iter().all(is_assignable)
        };
        match self.named_callee(id, call) {
            Some(callee) if callee == id && can_restart() => Callee::Restart,
            Some(callee) => Callee::Defined(callee),
            None => Callee::Unknown,
        }
    }

    fn named_callee(&self, id: FunctionId, call: &TailCall) -> Option<FunctionId> {
        let program = self.unit.program;
        if matches!(program[call.callee_value].kind, ExprKind::OwnClosure) {
            return Some(id);
        }
        match *program.designator(call.callee_value)? {
            ExprKind::Function(function) => Some(function),
            ExprKind::Symbol { symbol, .. } if !program[symbol].weak => program[symbol].definition,
            _ => None,
        }
    }
}
