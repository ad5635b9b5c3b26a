//! Puts each check where its names mean what they should, and where it changes nothing.

use std::cell::RefCell;
use std::collections::BTreeMap;

use plainc_sema::{Anchor, Context, Entity, FunctionId, Position, TailOperand};
use plainc_syntax::{Diagnostic, Span, Subject, TokenKind};
use rustc_hash::FxHashMap;

use super::check;
use crate::on_demand::OnDemand;
use crate::service::{
    Chunk, Edits, Hoisting, Key, Layer, Names, Prologues, Services, fragment, guarded,
};
use crate::unit::Unit;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Host {
    Expression(Span),
    /// A folded constant, which hosts the checks on the tokens that vanish into it.
    Fold(Span),
    BeforeStatement(Span),
    AfterDeclaration(Anchor),
    Prologue(FunctionId),
    AfterItem(usize),
}

pub(super) struct Hosts<'a> {
    unit: &'a Unit<'a>,
    edits: &'a Edits,
    names: &'a Names<'a>,
    hoisting: &'a Hoisting<'a>,
    on_demand: &'a OnDemand<'a>,
    checks: RefCell<BTreeMap<Host, (usize, Vec<String>)>>,
    claims: RefCell<Vec<Diagnostic>>,
}

impl<'a> Hosts<'a> {
    pub fn new(services: Services<'a>, on_demand: &'a OnDemand<'a>) -> Self {
        let Services { unit, edits, names, hoisting, .. } = services;
        Self {
            unit,
            edits,
            names,
            hoisting,
            on_demand,
            checks: RefCell::default(),
            claims: RefCell::default(),
        }
    }

    /// `claim` is the error for a `condition` that does not hold.
    pub fn add(&self, host: Host, item: usize, condition: &str, claim: Diagnostic) {
        let mut claims = self.claims.borrow_mut();
        claims.push(claim);
        self.checks
            .borrow_mut()
            .entry(host)
            .or_insert((item, Vec::new()))
            .1
            .push(check::text(condition, claims.len() - 1));
    }

    /// Adds a check in the scope of an expression.
    pub fn add_at(&self, context: Context, span: Span, condition: &str, claim: Diagnostic) {
        // A pragma's operands are counts and sizes of work, and not every compiler takes a check there.
        if span.start > self.unit.source.end() {
            return;
        }
        let host = match self.unit.fold_around(context, span) {
            Some(fold) => Host::Fold(fold),
            None => self
                .tail_statement_over(context, span)
                .map_or(Host::Expression(span), Host::BeforeStatement),
        };
        self.keep(context.function);
        self.add(host, context.item, condition, claim);
    }

    /// A lambda in a folded constant is otherwise left out, along with its checks.
    pub fn keep(&self, function: Option<FunctionId>) {
        let program = self.unit.program;
        for id in std::iter::successors(function, |&id| program[id].context.function) {
            if program[id].is_lambda() && self.unit.is_folded(program[id].context, program[id].span)
            {
                self.on_demand.provide(
                    program[id]
                        .closure
                        .map_or(Key::Function(id), |tag| Key::Hoisted(Entity::Tag(tag))),
                );
            }
        }
    }

    /// The `return goto` that takes these tokens apart, or leaves them out.
    fn tail_statement_over(&self, context: Context, span: Span) -> Option<Span> {
        let statement = self.unit.tail_statement_around(context.function?, span)?;
        let mut pending = vec![&statement.operand];
        while let Some(operand) = pending.pop() {
            let is_kept = match operand {
                TailOperand::Plain(value) => value.encloses(span),
                TailOperand::Call(call) => {
                    call.arguments.iter().any(|argument| argument.encloses(span))
                        || (call.callee.encloses(span) && call.callee != span)
                }
                TailOperand::Choice(arms, last) => {
                    pending.extend(arms.iter().map(|(_, arm)| arm).chain([&**last]));
                    arms.iter().any(|(condition, _)| condition.encloses(span))
                }
            };
            if is_kept {
                return None;
            }
        }
        Some(statement.statement.span)
    }

    /// Gives the checks that are left for the folded constants, and the claims.
    pub fn write(&self, prologues: &mut Prologues) -> (FxHashMap<Span, String>, Vec<Diagnostic>) {
        let mut guards = FxHashMap::default();
        for (host, (item, checks)) in self.checks.take() {
            let check = checks.join(" & ");
            // `_Static_assert` is a macro in some libraries' strict modes.
            let declaration =
                || format!("enum {{ {} = {check} }};", self.names.fresh_global(item, "check"));
            match host {
                Host::Expression(span) => {
                    self.edits.replace(span, Layer::Check, guarded(&check, span))
                }
                Host::Fold(span) => _ = guards.insert(span, check),
                Host::BeforeStatement(span) => self.edits.wrap(
                    span,
                    Layer::StatementCheck,
                    fragment!["{ ", declaration(), " "],
                    " }",
                ),
                Host::AfterDeclaration(Anchor { span, position: Position::ForClause }) => {
                    self.in_loop_condition(span, &check)
                }
                Host::AfterDeclaration(Anchor { span, .. }) => {
                    self.edits.wrap(span, Layer::StatementCheck, "", fragment![" ", declaration()])
                }
                Host::Prologue(function) => prologues.add(function, declaration()),
                Host::AfterItem(item) => {
                    let last = self.unit.program.ast.items[item].span.last();
                    self.hoisting.hoist(Chunk {
                        after_item: true,
                        ..Chunk::generated(item, u32::MAX, last, declaration())
                    });
                }
            }
        }
        (guards, self.claims.take())
    }

    /// A loop under a pragma has to keep its form, so it gets no check.
    fn in_loop_condition(&self, declaration: Span, check: &str) {
        let (source, keyword) = (self.unit.source, declaration.start - 2);
        let is_governed = self.unit.pragmas.iter().any(|site| {
            site.pragma.subject == Subject::Statement
                && site.governed().is_some_and(|nest| nest.contains(keyword))
        });
        if source.kind(keyword) == TokenKind::For && !is_governed {
            let is_endless = source.kind(declaration.end) == TokenKind::Semicolon;
            let condition =
                if is_endless { format!(" {check}") } else { format!(" (void)({check}),") };
            self.edits.wrap(declaration, Layer::StatementCheck, "", condition);
        }
    }
}
