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
use plainc_syntax::{Pos, Span, ast, with_stack};
use rustc_hash::{FxHashMap, FxHashSet};

use self::group::Group;
use self::open::OpenFamily;
use super::closure::Closures;
use crate::service::{
    Diagnostics, Edits, Fragment, Hoisting, Layer, Names, Prologues, Services, Speller, Stores,
    Unused, fragment,
};
use crate::unit::{At, Unit};

pub(crate) struct TailCallLowering<'a> {
    unit: &'a Unit<'a>,
    diagnostics: &'a Diagnostics,
    edits: &'a Edits,
    names: &'a Names<'a>,
    speller: &'a Speller<'a>,
    unused: &'a Unused<'a>,
    stores: &'a Stores<'a>,
    hoisting: &'a Hoisting<'a>,
    closures: &'a Closures<'a>,
    methods: FxHashMap<FunctionId, Method>,
    groups: Vec<Group>,
    families: Vec<OpenFamily>,
    steps: FxHashMap<FunctionId, String>,
    /// The first token of each list of specifiers that declares an open entry.
    not_inline: FxHashSet<Pos>,
}

impl<'a> TailCallLowering<'a> {
    fn new(services: Services<'a>, closures: &'a Closures<'a>) -> Self {
        let Services { unit, diagnostics, edits, names, speller, unused, stores, hoisting, .. } =
            services;
        Self {
            unit,
            diagnostics,
            edits,
            names,
            speller,
            unused,
            stores,
            hoisting,
            closures,
            methods: Default::default(),
            groups: Default::default(),
            families: Default::default(),
            steps: Default::default(),
            not_inline: Default::default(),
        }
    }

    pub fn lower(&self, prologues: &mut Prologues) {
        for id in self.unit.functions() {
            let function = &self.unit.program[id];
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
                let label = self.names.fixed_local("again");
                prologues.add(id, format!("{label}:;"));
            }
            if function.kind == FunctionKind::File {
                let header = Span::new(function.span.start, function.braces.start);
                if let Some(code) = self.trampolined_definition(id, &header.into()) {
                    self.edits.replace(function.span, Layer::Statement, code);
                }
            }
        }
    }

    /// The statements that stand for one operand.
    fn tail_operand(
        &self,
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
                let context = self.unit.program[id].context;
                let at = At { function: Some(id), ..At::new(context, call.span) };
                match (self.callee(id, statement, call), self.method(id)) {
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
    fn jump_back(&self, id: FunctionId, call: &TailCall, at: At) -> Vec<Fragment> {
        let program = self.unit.program;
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
            let name = self.speller.lvalue_of(parameter, at).value();
            if index + 1 == changed.len() {
                lines.push(fragment![name, " = ", argument, ";"]);
            } else {
                let temporary = self.names.fresh_local(at.item, program.name_of(parameter));
                lines.push(fragment![
                    self.speller.spell(program[parameter].ty.unqualified(), at).declare(&temporary),
                    " = ",
                    argument,
                    ";"
                ]);
                assignments.push(format!("{name} = {temporary};").into());
            }
        }
        [lines, assignments, vec![format!("goto {};", self.names.fixed_local("again")).into()]]
            .concat()
    }

    fn musttail(&self, id: FunctionId, call: &TailCall) -> Vec<Fragment> {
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
        self.unit
            .types
            .signature(self.unit.program[id].ty)
            .is_some_and(|signature| self.unit.types.is_void(signature.result))
    }

    /// The function that a tail call names, if it is defined in this unit for good.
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

    fn method(&self, id: FunctionId) -> Method {
        self.methods.get(&id).copied().unwrap_or(Method::Plain)
    }

    pub fn has_step(&self, id: FunctionId) -> bool {
        self.steps.contains_key(&id)
    }

    pub fn is_open(&self, id: FunctionId) -> bool {
        matches!(self.method(id), Method::Open(_))
    }

    pub fn forbids_inline(&self, specifiers: &ast::Specifiers) -> bool {
        self.not_inline.contains(&specifiers.span.start)
    }

    /// The definition of a function that moves: its header and body, or its entry and step.
    pub fn definition(&self, id: FunctionId, header: Fragment, space: Fragment) -> Fragment {
        self.trampolined_definition(id, &header)
            .unwrap_or_else(|| fragment![header, space, self.unit.program[id].braces])
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Method {
    /// It has no tail calls, or only ones that loop.
    Plain,
    Musttail,
    /// An index into [`TailCallLowering::groups`].
    Group(usize),
    /// An index into [`TailCallLowering::families`].
    Open(usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Callee {
    /// The caller itself, reached by a `goto`.
    Loop,
    Defined(FunctionId),
    Unknown,
}
