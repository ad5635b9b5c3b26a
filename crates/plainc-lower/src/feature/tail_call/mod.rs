//! Lowers `return goto` (N3266 clause 5). Each call gets the first of these that is sound:
//!
//! | way | module |
//! | --- | --- |
//! | a `goto` to the function's own start | `restart` |
//! | the compiler's `musttail` attribute | `musttail` |
//! | a plain call, which the driver proves that gcc made a jump | `jump` |
//! | a trampoline in ISO C, where all that a chain can reach is in this unit | `group` |
//! | a trampoline for chains that go through pointers or leave the unit | `open` |
//!
//! `plan` chooses, from the call graph in `calls` and the facts in `traits`. `shape` and `step`
//! write what several ways need. A chain stays bounded across all of them: a jump keeps the return
//! address by which the open trampoline knows its callees, and a group never leaves itself.

mod calls;
mod group;
mod jump;
mod musttail;
mod open;
mod plan;
mod restart;
mod shape;
mod step;
mod traits;

use plainc_render::Piece;
use plainc_sema::{
    Anchor, FunctionId, FunctionKind, FunctionSyntax, Origin, Position, TailOperand, TailStatement,
    find_keyword,
};
use plainc_syntax::{Pos, Span, TokenKind, ast, with_stack};
use rustc_hash::FxHashSet;

use self::calls::{Callee, Calls};
use self::group::Group;
use self::jump::Jumps;
use self::open::Family;
use self::plan::{Method, Plan};
use self::step::Steps;
use self::traits::Traits;
use super::closure::Closures;
use crate::options::Purpose;
use crate::service::{Fragment, Layer, Prologues, Services, fragment};
use crate::tail_call_facts::TailCallFacts;

pub(crate) struct TailCallLowering<'a> {
    services: Services<'a>,
    calls: Calls<'a>,
    traits: Traits<'a>,
    plan: Plan,
    steps: Steps<'a>,
    groups: Vec<Group<'a>>,
    families: Vec<Family<'a>>,
    /// The first token of each list of specifiers that declares a function kept out of line.
    not_inline: FxHashSet<Pos>,
}

impl<'a> TailCallLowering<'a> {
    /// Chooses each function's method, and hoists the support code of the trampolines.
    pub fn plan(services: Services<'a>, closures: &'a Closures<'a>, facts: &TailCallFacts) -> Self {
        let Services { unit, diagnostics, .. } = services;
        let calls = Calls::new(unit);
        let traits = Traits::new(unit, &calls);
        let plan = Plan::new(unit, diagnostics, facts, &calls, &traits);
        // A function that never returns cannot return to a loop, but its step can.
        let stepped = calls.callers().filter(|&id| match plan.method(id) {
            Method::Group(_) => true,
            Method::Open(_) => traits.is_noreturn(id),
            _ => false,
        });
        let steps = Steps::new(services, closures, stepped);
        let families = Family::support_all(services, facts, &traits, &plan.families);
        let groups = plan.groups.iter();
        let groups = groups
            .map(|(members, ends)| Group::new(services, closures, &traits, &steps, members, ends))
            .collect();
        let not_inline = FxHashSet::default();
        let mut lowering =
            Self { services, calls, traits, plan, steps, groups, families, not_inline };
        lowering.not_inline = lowering.drop_requests_to_inline();
        lowering
    }

    /// Whether the body moves to a function of another name.
    pub fn has_step(&self, id: FunctionId) -> bool {
        self.steps.has(id)
    }

    /// Whether the function names support code, which is `static` and has to be used.
    pub fn has_trampoline(&self, id: FunctionId) -> bool {
        matches!(self.plan.method(id), Method::Group(_) | Method::Open(_))
    }

    /// An open function looks at its own return address, and a jump needs a frame to give up.
    pub fn is_out_of_line(&self, id: FunctionId) -> bool {
        matches!(self.plan.method(id), Method::Open(_) | Method::Jump { may_inline: false })
    }

    pub fn forbids_inline(&self, specifiers: &ast::Specifiers) -> bool {
        self.not_inline.contains(&specifiers.span.start)
    }

    fn drop_requests_to_inline(&self) -> FxHashSet<Pos> {
        let Services { unit, edits, unused, .. } = self.services;
        let mut seen = FxHashSet::default();
        let functions = self.calls.callers().filter(|&id| self.is_out_of_line(id));
        let mut forced = FxHashSet::default();
        for id in functions {
            for attribute in self.traits.attributes_named(id, "always_inline") {
                if forced.insert(attribute.span.start) {
                    edits.replace(attribute.span, Layer::Removal, "");
                }
            }
            let Some(symbol) = unit.program[id].symbol.map(|it| &unit.program[it]) else {
                continue;
            };
            for specifiers in symbol.origins.iter().map(Origin::specifiers) {
                if seen.insert(specifiers.span.start)
                    && let Some(pos) = find_keyword(unit.source, specifiers, TokenKind::Inline)
                {
                    edits.replace_token(pos, "");
                    if symbol.internal {
                        unused.mark_specifiers_unused(specifiers);
                    }
                }
            }
        }
        seen
    }

    pub fn lower(&self, prologues: &mut Prologues) {
        let Services { unit, edits, .. } = self.services;
        for id in unit.functions().filter(|&id| !unit.program[id].tail_statements.is_empty()) {
            let function = &unit.program[id];
            let mut jumps = Jumps::new(self.services, id, self.traits.exposes_objects(id));
            for statement in &function.tail_statements {
                let lines = self.operand(id, statement, &statement.operand, &mut jumps);
                let stands_alone =
                    statement.statement.position == Position::BlockItem && lines.len() == 1;
                let code =
                    if stands_alone { Fragment::join(lines, "") } else { Fragment::block(lines) };
                edits.replace(statement.statement.span, Layer::Statement, code);
            }
            let mut opening = Vec::new();
            match self.plan.method(id) {
                Method::Open(family) => {
                    let line = self.families[family].prologue(id, self.traits.returns_twice(id));
                    prologues.add(id, line);
                }
                Method::Jump { may_inline } => opening = jumps.finish(may_inline),
                _ => {}
            }
            if self.calls.restarts(id) {
                restart::label(self.services, id, prologues);
            }
            if !opening.is_empty() {
                let lines = opening.into_iter().chain([function.braces.into()]);
                edits.replace(function.braces, Layer::Prelude, Fragment::block(lines));
            }
            self.adapt_definition(id);
        }
    }

    fn adapt_definition(&self, id: FunctionId) {
        let Services { unit, edits, unused, .. } = self.services;
        let function = &unit.program[id];
        let FunctionSyntax::Definition(definition) = function.syntax else { return };
        if self.has_step(id) {
            // Calls from the steps no longer name it, and each unit may use a header differently.
            let is_in_header = unit.source.location(function.span.start).file != 0;
            if is_in_header && function.symbol.is_some_and(|it| unit.program[it].internal) {
                unused.mark_specifiers_unused(&definition.specifiers);
            }
            if let Some(prototypes) = self.prototypes_of_needless_entry(id) {
                prototypes.into_iter().for_each(|prototype| edits.remove_statement(prototype));
                edits.replace(function.span, Layer::Statement, self.step_in_group(id));
            } else if function.kind == FunctionKind::File {
                let header = Span::new(function.span.start, function.braces.start);
                let code = self.definition(id, header.into(), " ".into());
                edits.replace(function.span, Layer::Statement, code);
            }
        } else if self.is_out_of_line(id) {
            let (specifiers, attribute) =
                (definition.specifiers.span, "__attribute__((noinline)) ");
            // It follows standard attributes, and must not follow a structure's closing brace.
            let first = definition.specifiers.keywords.first().copied();
            match first.filter(|_| unit.source.kind(specifiers.start) == TokenKind::LBracket) {
                Some(pos) => edits.wrap(Span::token(pos), Layer::Conversion, attribute, ""),
                None if unit.source.kind(specifiers.start) == TokenKind::LBracket => {
                    edits.wrap(specifiers, Layer::Conversion, "", format!(" {}", attribute.trim()))
                }
                None => {
                    edits.wrap(Span::token(function.span.start), Layer::Conversion, attribute, "")
                }
            }
        }
    }

    /// `Some` if migrated code can do without a member's entry, since only its group calls it.
    fn prototypes_of_needless_entry(&self, id: FunctionId) -> Option<Vec<Anchor>> {
        let unit = self.services.unit;
        let (function, method) = (&unit.program[id], self.plan.method(id));
        // A brace may define a type.
        let can_go = |span: Span| {
            unit.source.location(span.start).file == 0
                && span.positions().all(|pos| unit.source.kind(pos) != TokenKind::LBrace)
        };
        let is_needless = unit.options.purpose == Purpose::Migrate
            // The checks name the function.
            && !unit.is_vouched
            && function.kind == FunctionKind::File
            && matches!(method, Method::Group(_))
            && self.traits.attributes(id).is_empty()
            && self.traits.sole_callers(id)?.iter().all(|&it| self.plan.method(it) == method)
            && can_go(Span::new(function.span.start, function.braces.start));
        let origins = &unit.program[function.symbol.filter(|_| is_needless)?].origins;
        let prototypes = origins.iter().filter_map(|origin| match *origin {
            Origin::Declarator { declaration, statement, .. } => Some(
                (declaration.declarators.len() == 1 && can_go(statement.span)).then_some(statement),
            ),
            _ => None,
        });
        prototypes.collect()
    }

    fn step_in_group(&self, id: FunctionId) -> Fragment {
        let Method::Group(group) = self.plan.method(id) else { return Fragment::default() };
        let inline = self.services.unit.inline_keyword();
        let specifiers = fragment![self.traits.body_attributes(id), "static ", inline, " "];
        self.steps.definition(id, specifiers, Some(self.groups[group].step_parameter()))
    }

    /// A function's definition: its header and body, or its entry and its step.
    pub fn definition(&self, id: FunctionId, header: Fragment, space: Fragment) -> Fragment {
        match self.plan.method(id) {
            Method::Group(group) => {
                let (arguments, is_noreturn) =
                    (self.steps.arguments(id), self.traits.is_noreturn(id));
                let entry = Fragment::block(self.groups[group].entry(id, arguments, is_noreturn));
                fragment![header, " ", entry, Piece::Newline, self.step_in_group(id)]
            }
            Method::Open(_) if self.has_step(id) => {
                let alias = format!(" __attribute__((alias(\"{}\")));", self.steps.name(id));
                let attributes = self.traits.body_attributes(id);
                let specifiers = fragment![attributes, "__attribute__((noinline, used)) static "];
                fragment![
                    header,
                    alias,
                    Piece::Newline,
                    self.steps.definition(id, specifiers, None)
                ]
            }
            _ => fragment![header, space, self.services.unit.program[id].braces],
        }
    }

    /// The statements that stand for one operand. Each arm of `?:` stands alone (N3266 5.4).
    fn operand(
        &self,
        id: FunctionId,
        statement: &TailStatement,
        operand: &TailOperand,
        jumps: &mut Jumps,
    ) -> Vec<Fragment> {
        match operand {
            TailOperand::Plain(value) => vec![fragment!["return ", *value, ";"]],
            TailOperand::Choice(arms, last) => {
                let mut chain = Fragment::default();
                for (condition, arm) in arms {
                    let arm =
                        Fragment::block(with_stack(|| self.operand(id, statement, arm, jumps)));
                    chain.push(fragment!["if (", *condition, ") ", arm, " else "]);
                }
                vec![chain.and(Fragment::block(self.operand(id, statement, last, jumps)))]
            }
            TailOperand::Call(call) => {
                match (self.calls.callee(id, statement, call), self.plan.method(id)) {
                    (Callee::Restart, _) => restart::jump_back(self.services, id, call),
                    (Callee::Defined(callee), Method::Group(group)) => {
                        self.groups[group].call(id, callee, call)
                    }
                    (_, Method::Open(family)) => self.families[family].call(call),
                    (callee, Method::Jump { .. }) => jumps.call(call, self.plan.ends_chain(callee)),
                    _ => musttail::call(self.services.unit, id, call),
                }
            }
        }
    }
}
