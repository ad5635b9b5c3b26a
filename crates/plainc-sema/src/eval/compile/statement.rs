//! Compiles statements.

use plainc_syntax::{Pos, Span, with_stack};

use super::{Compiled, Compiler, Local, ObjectRef};
use crate::SymbolId;
use crate::eval::Fault;
use crate::eval::code::{Number, Op, RESULT, Register, SlowOp, SwitchTable};
use crate::hir::{BinaryOp, Case, Expr, ExprId, ExprKind, Init, Stmt, StmtId};
use crate::types::{IntClass, Type};

/// An open block.
pub(super) struct Scope {
    span: Span,
    pub first_slot: u32,
    first_register: Register,
}

/// An open loop or `switch`.
pub(super) struct Exit {
    is_loop: bool,
    /// The index of the first scope within it.
    first_scope: usize,
    first_slot: u32,
    breaks: Vec<u32>,
    continues: Vec<u32>,
    /// The labels of a `switch`, in order.
    cases: Vec<Pos>,
}

impl Compiler<'_, '_> {
    pub fn statement(&mut self, id: StmtId) {
        with_stack(|| self.guarded(|compiler| compiler.try_statement(id)));
    }

    fn try_statement(&mut self, id: StmtId) -> Compiled<()> {
        let program = self.program;
        match program[id] {
            Stmt::Nothing => {}
            Stmt::RunTime(span, what) => {
                self.span = span;
                return Err(Fault::not_constant(format!("{what} cannot run at compile time")));
            }
            Stmt::Expr(expr) => self.full_expression(expr),
            Stmt::Declare(symbol, ref init) => self.declare(symbol, init.as_ref())?,
            Stmt::Sequence(ref items) => items.iter().for_each(|&item| self.statement(item)),
            Stmt::Block(span, ref items) => {
                self.open_scope(span);
                items.iter().for_each(|&item| self.statement(item));
                self.close_scope();
            }
            Stmt::If { condition, then, otherwise } => {
                let mut skip = self.branch_on(condition, false);
                self.statement(then);
                if let Some(otherwise) = otherwise {
                    let skip_then = std::mem::replace(&mut skip, self.emit(Op::Jump(0)));
                    self.land(skip_then);
                    self.statement(otherwise);
                }
                self.land(skip);
            }
            Stmt::Loop { span, condition, step, body, test_first } => {
                let entry = test_first.then(|| self.emit(Op::Jump(0)));
                let top = self.label();
                self.open_loops += 1;
                let exit = self.breakable(body, true, Vec::new());
                // The objects of the condition are alive while the body runs.
                self.next_slot = self.code.slots;
                exit.continues.into_iter().for_each(|jump| self.land(jump));
                step.into_iter().for_each(|step| self.full_expression(step));
                entry.into_iter().for_each(|jump| self.land(jump));
                if let Some(condition) = condition {
                    let again = self.branch_on(condition, true);
                    self.aim(again, top);
                } else {
                    self.span = span;
                    self.count_step();
                    self.emit(Op::Jump(top));
                }
                self.open_loops -= 1;
                exit.breaks.into_iter().for_each(|jump| self.land(jump));
            }
            Stmt::Switch { value, body, ref cases, default } => {
                self.switch(value, body, cases, default)?
            }
            Stmt::Label(pos) => {
                let here = self.label();
                self.labels.insert(pos, here);
            }
            Stmt::Goto(span, name) => {
                self.span = span;
                let label = self.function.and_then(|own| program[own].labels.get(&name));
                let &label =
                    label.ok_or_else(|| Fault::not_constant("this jump leaves the expression"))?;
                if let Some(left) = self.scopes.iter().position(|scope| !scope.span.contains(label))
                {
                    self.run_deferred(left);
                    self.release_from(self.scopes[left].first_slot);
                }
                let jump = self.emit(Op::Jump(0));
                self.gotos.push((jump, label));
            }
            Stmt::Break(span, levels) => self.leave(span, levels, false)?,
            Stmt::Continue(span, levels) => self.leave(span, levels, true)?,
            Stmt::Return(span, value) => {
                self.span = span;
                self.function
                    .ok_or_else(|| Fault::not_constant("this jump leaves the expression"))?;
                self.count_step();
                match value {
                    Some(value) if self.pending.is_empty() => self.return_value(value),
                    _ => self.return_after_deferred(value)?,
                }
            }
            Stmt::Defer(span, _) if self.function.is_none() => {
                self.span = span;
                return Err(Fault::unsupported("plainc evaluates a `defer` only in a function"));
            }
            Stmt::Defer(_, body) => self.defer(body),
            Stmt::TailCall(call) => {
                self.span = program[call].span;
                self.count_step();
                self.call(call, true)?;
            }
        }
        Ok(())
    }

    fn return_value(&mut self, value: ExprId) {
        let (expr, mark) = (&self.program[value], self.next_register);
        if let ExprKind::Conditional { condition, then, otherwise } = expr.kind {
            let test = self.truth(condition);
            let skip = self.branch(test, false);
            with_stack(|| self.return_value(then));
            self.land(skip);
            with_stack(|| self.return_value(otherwise));
        } else if self.cell(expr.ty).is_some() || self.program.types.is_void(expr.ty) {
            let result = self.value(value);
            self.emit(Op::Return(result));
        } else {
            let result = self.value(value);
            self.guarded(|compiler| {
                compiler.store(ObjectRef::Memory(RESULT), expr.ty, result).map(drop)
            });
            self.emit(Op::Return(RESULT));
        }
        self.next_register = mark;
    }

    /// The value waits where no deferred block can change it, or make a call over it.
    fn return_after_deferred(&mut self, value: Option<ExprId>) -> Compiled<()> {
        if let Some(value) = value {
            let (ty, mark) = (self.program[value].ty, self.next_register);
            let result = self.value(value);
            if self.cell(ty).is_some() {
                self.hand_over(RESULT, result);
            } else if !self.program.types.is_void(ty) {
                self.store(ObjectRef::Memory(RESULT), ty, result)?;
            }
            self.next_register = mark;
        }
        self.run_deferred(0);
        self.emit(Op::Return(RESULT));
        Ok(())
    }

    fn full_expression(&mut self, expr: ExprId) {
        let mark = self.next_register;
        self.span = self.program[expr].span;
        self.count_step();
        self.discard(expr);
        self.next_register = mark;
    }

    fn branch_on(&mut self, condition: ExprId, when: bool) -> u32 {
        let mark = self.next_register;
        self.span = self.program[condition].span;
        self.count_step();
        let test = self.truth(condition);
        let jump = self.branch(test, when);
        self.next_register = mark;
        jump
    }

    /// A register serves only where no jump can skip the declaration and leave an old value there.
    fn declare(&mut self, id: SymbolId, init: Option<&Init>) -> Compiled<()> {
        let symbol = &self.program[id];
        self.span = Span::token(symbol.pos);
        let in_register = self.fits_register(id) && !self.can_be_skipped(symbol.pos);
        if in_register && init.is_none() {
            let (value, is_set) = (self.register(), self.register());
            self.set_constant(is_set, 0);
            self.locals.insert(id, Local::Tracked(value));
            return Ok(());
        }
        let local = self.new_local(id, in_register)?;
        if !in_register {
            self.locals.insert(id, local);
        }
        let mark = self.next_register;
        let place = self.local_place(local);
        if let Some(init) = init {
            self.count_step();
            self.initialize(place, symbol.ty, init)?;
            if let (ObjectRef::Memory(at), true) = (place, symbol.ty.is_const()) {
                self.slow(SlowOp::Protect, at, at);
            }
        }
        self.next_register = mark;
        self.locals.insert(id, local);
        Ok(())
    }

    fn can_be_skipped(&self, declaration: Pos) -> bool {
        let end = self.scopes.last().map_or(Pos::MAX, |scope| scope.span.end);
        let any_after = |labels: &[Pos]| {
            labels
                .get(labels.partition_point(|&label| label < declaration))
                .is_some_and(|&label| label < end)
        };
        any_after(&self.label_places) || self.exits.iter().any(|exit| any_after(&exit.cases))
    }

    fn open_scope(&mut self, span: Span) {
        self.scopes.push(Scope {
            span,
            first_slot: self.next_slot,
            first_register: self.next_register,
        });
    }

    fn close_scope(&mut self) {
        self.end_deferred();
        if let Some(scope) = self.scopes.pop() {
            self.release_from(scope.first_slot);
            (self.next_slot, self.next_register) = (scope.first_slot, scope.first_register);
        }
    }

    pub fn release_from(&mut self, first: u32) {
        if first < self.next_slot {
            self.emit(Op::Release { first, end: self.next_slot });
        }
    }

    fn breakable(&mut self, body: StmtId, is_loop: bool, cases: Vec<Pos>) -> Exit {
        let first_slot = self.next_slot;
        self.exits.push(Exit {
            is_loop,
            first_scope: self.scopes.len(),
            first_slot,
            breaks: Vec::new(),
            continues: Vec::new(),
            cases,
        });
        self.statement(body);
        self.exits.pop().expect("pushed above")
    }

    fn leave(&mut self, span: Span, levels: u32, to_next_round: bool) -> Compiled<()> {
        self.span = span;
        let outer = &self.exits[..self.exits.len().saturating_sub(levels as usize)];
        let index = outer.iter().rposition(|exit| exit.is_loop || !to_next_round);
        let index = index.ok_or_else(|| Fault::not_constant("this jump leaves the expression"))?;
        self.run_deferred(self.exits[index].first_scope);
        self.release_from(self.exits[index].first_slot);
        let jump = self.emit(Op::Jump(0));
        let exit = &mut self.exits[index];
        if to_next_round { &mut exit.continues } else { &mut exit.breaks }.push(jump);
        Ok(())
    }

    fn switch(
        &mut self,
        value: ExprId,
        body: StmtId,
        cases: &[Case],
        default: Option<Pos>,
    ) -> Compiled<()> {
        let expr = &self.program[value];
        self.span = expr.span;
        if cases.iter().any(|case| case.values.is_none()) {
            self.fail(Fault::unsupported("plainc cannot evaluate the labels of this `switch`"));
        }
        self.count_step();
        let (value, table) = (self.value(value), self.code.tables.len());
        let (value, beyond_cases) = self.switch_key(value, expr.ty)?;
        self.code.tables.push(SwitchTable::default());
        self.emit(Op::Switch { value, table: table as u32 });

        let mut labels: Vec<Pos> = cases.iter().map(|case| case.label).chain(default).collect();
        labels.sort_unstable();
        self.breakable(body, false, labels).breaks.into_iter().for_each(|jump| self.land(jump));

        let end = self.label();
        let target = |label| self.labels.get(&label).copied().unwrap_or(end);
        let signed = self.program.types.int_class(expr.ty).is_some_and(|class| class.signed);
        let ranges = cases.iter().filter_map(|case| Some((case.values?, target(case.label))));
        let default = default.map_or(end, target);
        self.code.tables[table] = SwitchTable::new(ranges, default, signed);
        beyond_cases.into_iter().for_each(|jump| self.aim(jump, default));
        Ok(())
    }

    /// The value in a register, and the jump that is taken if a wide one does not fit there.
    fn switch_key(&mut self, value: Register, ty: Type) -> Compiled<(Register, Option<u32>)> {
        let from @ Number::Wide { class, .. } = self.number(ty)? else { return Ok((value, None)) };
        let to = Number::Int(IntClass { width: 128, ..class });
        let key = self.slow(SlowOp::Convert { from, to }, value, value);
        let widened = self.convert_number(key, to, ty)?;
        let fits = self.slow(SlowOp::Binary(BinaryOp::Equal, from), value, widened);
        Ok((key, Some(self.branch(fits, false))))
    }

    pub fn statement_expression(
        &mut self,
        expr: &Expr,
        body: &[StmtId],
        value: Option<ExprId>,
    ) -> Compiled<Register> {
        let (place, result) = self.result_place(expr.ty)?;
        self.open_scope(expr.span);
        body.iter().for_each(|&item| self.statement(item));
        if let Some(value) = value {
            let value = self.value(value);
            self.guarded(|compiler| compiler.store(place, expr.ty, value).map(drop));
        }
        self.close_scope();
        Ok(result)
    }

    pub fn resolve_gotos(&mut self) {
        for (jump, label) in std::mem::take(&mut self.gotos) {
            let target =
                self.labels.get(&label).copied().filter(|&target| target > jump).unwrap_or_else(
                    || {
                        self.span = self.code.spans[jump as usize];
                        self.fail(Fault::unsupported("plainc cannot evaluate this jump"));
                        self.label() - 1
                    },
                );
            self.aim(jump, target);
        }
    }
}
