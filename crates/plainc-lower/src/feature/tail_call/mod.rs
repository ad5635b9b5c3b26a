//! Lowers `return goto` (N3266 clause 5). Each function gets the first of these that is sound:
//!
//! 1. a `goto` to its own start, for a call of itself;
//! 2. the compiler's `musttail` attribute;
//! 3. a `group` trampoline, where every function that its chains can reach is in this unit;
//! 4. an `open` trampoline, for chains that go through pointers or leave the unit.
//!
//! ```c
//! // before
//! long sum(long n, long total) { return goto n == 0 ? total : sum(n - 1, total + n); }
//! // after
//! long sum(long n, long total) {
//!     plainc_again:;
//!     if (n == 0) {
//!         return total;
//!     } else {
//!         long plainc_n = n - 1;
//!         total = total + n;
//!         n = plainc_n;
//!         goto plainc_again;
//!     }
//! }
//! ```
//!
//! Under a trampoline the body moves to a *step* function, and the function keeps its name, type
//! and address as the *entry* that runs the chain.

mod group;
mod open;
mod plan;
mod step;

use plainc_render::Piece;
use plainc_sema::hir::ExprKind;
use plainc_sema::{FunctionId, FunctionKind, Position, TailCall, TailOperand, TailStatement};
use plainc_syntax::{Span, with_stack};

pub(crate) use self::plan::TailPlan;
use self::plan::{Callee, Method};
use crate::lowering::Lowering;
use crate::service::{At, Fragment, Key, Layer, fragment};

impl Lowering<'_> {
    pub fn lower_tail_calls(&mut self) {
        for id in self.functions() {
            let function = &self.program[id];
            let mut jumps_back = false;
            for statement in &function.tail_statements {
                let lines = self.tail_operand(id, statement, &statement.operand, &mut jumps_back);
                let stands_alone =
                    statement.statement.position == Position::BlockItem && lines.len() == 1;
                let code =
                    if stands_alone { Fragment::join(lines, "") } else { Fragment::block(lines) };
                self.edits.replace(statement.statement.span, Layer::Statement, code);
            }
            if jumps_back {
                let label = self.fixed_local("again");
                self.add_to_prologue(id, format!("{label}:;"));
            }
            if function.kind == FunctionKind::File {
                let header = Span::new(function.span.start, function.braces.start);
                if let Some(code) = self.trampolined_definition(id, &header.into()) {
                    self.edits.replace(function.span, Layer::Statement, code);
                }
            } else if function.is_lambda() && self.tail.has_step(id) {
                // Its group calls the step, even if nothing calls the lambda.
                self.require(Key::Function(id), None);
            }
        }
    }

    /// The statements that stand for one operand.
    fn tail_operand(
        &mut self,
        id: FunctionId,
        statement: &TailStatement,
        operand: &TailOperand,
        jumps_back: &mut bool,
    ) -> Vec<Fragment> {
        match operand {
            TailOperand::Plain(value) => vec![fragment!["return ", *value, ";"]],
            TailOperand::Choice(arms, last) => {
                let mut chain = Fragment::default();
                for (condition, arm) in arms {
                    let lines = with_stack(|| self.tail_operand(id, statement, arm, jumps_back));
                    chain.push(fragment![
                        "if (",
                        *condition,
                        ") ",
                        Fragment::block(lines),
                        " else "
                    ]);
                }
                vec![chain.and(Fragment::block(self.tail_operand(id, statement, last, jumps_back)))]
            }
            TailOperand::Call(call) => {
                let context = self.program[id].context;
                let at = At { function: Some(id), ..At::new(context, call.span) };
                match (self.callee(id, statement, call), self.tail.method(id)) {
                    (Callee::Loop, _) => {
                        *jumps_back = true;
                        self.jump_back(id, call, at)
                    }
                    (callee, Method::Group(group)) => {
                        self.call_in_group(group, id, callee, call, at)
                    }
                    (_, Method::Open(family)) => self.call_in_the_open(family, id, call),
                    _ => self.musttail(id, call),
                }
            }
        }
    }

    /// Every argument is computed before any parameter changes.
    fn jump_back(&mut self, id: FunctionId, call: &TailCall, at: At) -> Vec<Fragment> {
        let program = self.program;
        let is_same = |parameter, argument: Span| {
            argument.end == argument.start + 1
                && program
                    .references_in(argument)
                    .iter()
                    .any(|reference| reference.entity == plainc_sema::Entity::Symbol(parameter))
        };
        let pairs = program[id].parameters.iter().copied().zip(call.arguments.iter().copied());
        let changed: Vec<_> =
            pairs.filter(|&(parameter, argument)| !is_same(parameter, argument)).collect();
        let (mut lines, mut assignments) = (Vec::new(), Vec::new());
        for (index, &(parameter, argument)) in changed.iter().enumerate() {
            let name = self.place_of(parameter, at).value();
            if index + 1 == changed.len() {
                lines.push(fragment![name, " = ", argument, ";"]);
            } else {
                let temporary = self.fresh_local(at.item, program.name_of(parameter));
                lines.push(fragment![
                    self.spell(program[parameter].ty.unqualified(), at).declare(&temporary),
                    " = ",
                    argument,
                    ";"
                ]);
                assignments.push(format!("{name} = {temporary};").into());
            }
        }
        [lines, assignments, vec![format!("goto {};", self.fixed_local("again")).into()]].concat()
    }

    fn musttail(&mut self, id: FunctionId, call: &TailCall) -> Vec<Fragment> {
        let statement = fragment!["__attribute__((musttail)) return ", call.span, ";"];
        if !self.returns_void(id) {
            return vec![statement];
        }
        // ISO C has no `return` with a void expression, and the attribute needs one.
        let pragma =
            |text: &str| Fragment::from(Piece::Directive(format!("#pragma GCC diagnostic {text}")));
        vec![
            fragment![pragma("push"), pragma("ignored \"-Wpedantic\"")],
            statement.and(pragma("pop")),
        ]
    }

    fn returns_void(&self, id: FunctionId) -> bool {
        self.types
            .signature(self.program[id].ty)
            .is_some_and(|signature| self.types.is_void(signature.result))
    }

    /// The function that a tail call names, if it is defined in this unit for good.
    fn named_callee(&self, id: FunctionId, call: &TailCall) -> Option<FunctionId> {
        let program = self.program;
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
