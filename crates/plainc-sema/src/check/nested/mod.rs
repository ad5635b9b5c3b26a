//! Turns GNU nested functions into local functions that are handed the objects which they use.
//!
//! A body is checked where it stands, since what it needs shows only once every function that it
//! calls is known. At the end of the item, its references to outer objects get symbols of its own.

mod passing;
mod plan;

use std::collections::{BTreeMap, BTreeSet};

use plainc_syntax::{Code, Diagnostic, Pos, Span, TokenKind};
use rustc_hash::FxHashMap;

use self::passing::Habits;
use self::plan::{ItemStart, Plan, Plans};
use super::Checker;
use crate::hir::ExprKind;
use crate::types::Type;
use crate::{
    Entity, FunctionId, FunctionKind, FunctionSyntax, Handed, Lifted, Mention, NestedFunctions,
    Origin, Passing, Site, Storage, SymbolId, SymbolKind, TailStatement, Usage,
};

impl Checker<'_> {
    pub(super) fn item_start(&self) -> ItemStart {
        ItemStart {
            functions: self.functions.len(),
            references: self.references.len(),
            exprs: self.exprs.len(),
            sites: self.sites.len(),
        }
    }

    pub(super) fn lifts_nested_functions(&self) -> bool {
        self.extras.nested_functions != NestedFunctions::Keep
    }

    pub(super) fn will_be_lifted(&self, id: FunctionId) -> bool {
        self[id].kind == FunctionKind::Nested && self.lifts_nested_functions()
    }

    pub(super) fn is_beyond_lifted_function(&self, id: SymbolId) -> bool {
        let home = self[id].home;
        let frames = self.frames.iter().rev().map(|frame| frame.function);
        let mut between = frames.take_while(|&function| function != home.function).flatten();
        !home.file_scope && between.any(|function| self.will_be_lifted(function))
    }

    /// An `auto` declaration and the definition after it are one function.
    pub(super) fn declare_nested_function(&mut self, pos: Pos, ty: Type) -> SymbolId {
        let is_awaited =
            |&id: &SymbolId| self[id].is_nested_function() && self[id].definition.is_none();
        let Some(earlier) = self.lookup_in_this_scope(pos).filter(is_awaited) else {
            return self.declare(pos, SymbolKind::Function, ty);
        };
        if !self.types.may_match(self[earlier].ty, ty) {
            let message = format!("`{}` is declared with two different types", self.word(pos));
            let error = Diagnostic::error(Code::LocalRedeclared, Span::token(pos), message);
            let error = error.label(Span::token(self[earlier].pos), "first declared here");
            self.report(error.help("make the declarations agree"));
        }
        self.refer(pos, Entity::Symbol(earlier), Usage::Declaration);
        self[earlier].ty = self.types.composite(self[earlier].ty, ty);
        earlier
    }

    pub(super) fn refuse_nonlocal_jump(&mut self, id: FunctionId, label: Pos) {
        if self.will_be_lifted(id) {
            let message = format!(
                "the nested function `{}` jumps to a label outside itself",
                self.function_name(id)
            );
            let error = Diagnostic::error(Code::JumpOutOfBody, Span::token(label), message);
            self.report(error.help("return a value and test it outside, or use `longjmp`"));
        }
    }

    pub(super) fn lift_nested_functions(&mut self, start: ItemStart) {
        let all = (start.functions..self.functions.len()).map(|index| FunctionId(index as u32));
        let nested = all.filter(|&id| self.will_be_lifted(id) && self[id].symbol.is_some());
        let mut plans: Plans = nested.map(|id| (id, Plan::default())).collect();
        if plans.is_empty() || !self.is_marked() {
            return;
        }
        self.find_mentions(start, &mut plans);
        self.find_objects(start, &mut plans);
        self.hand_objects_on(&mut plans);
        let habits = Habits::new(self, start, &plans);
        let mut own = FxHashMap::default();
        for (id, plan) in plans {
            self.refuse_what_cannot_be_handed(id, &plan);
            self.lift(id, plan, &habits);
            own.extend(self[id].handed().iter().map(|handed| ((id, handed.object), handed.own)));
        }
        self.redirect_references(start, &own);
    }

    /// A block stays in the function that it stands in.
    fn host(&self, function: Option<FunctionId>) -> Option<FunctionId> {
        let mut outwards = std::iter::successors(function, |&id| self[id].context.function);
        outwards.find(|&id| self[id].kind != FunctionKind::Block)
    }

    fn is_outside(&self, object: SymbolId, function: FunctionId) -> bool {
        let mut outwards =
            std::iter::successors(self[object].home.function, |&id| self[id].context.function);
        !outwards.any(|id| id == function)
    }

    fn find_mentions(&self, start: ItemStart, plans: &mut Plans) {
        let mut calls = FxHashMap::default();
        for expr in &self.exprs[start.exprs..] {
            let ExprKind::Call { callee, .. } = expr.kind else { continue };
            let name = match self.designator(callee) {
                Some(&ExprKind::Symbol { reference: Some(index), .. }) => {
                    Some(self.references[index as usize].pos)
                }
                Some(ExprKind::Function(_)) => (self[callee].span.positions())
                    .find(|&pos| self.source.kind(pos) == TokenKind::SelfFunction),
                _ => None,
            };
            let Some(name) = name else { continue };
            let next = (name + 1..).find(|&pos| self.source.kind(pos) != TokenKind::RParen);
            calls.extend(
                next.filter(|&pos| self.source.kind(pos) == TokenKind::LParen).map(|it| (name, it)),
            );
        }
        let named = self.references[start.references..].iter().filter_map(|reference| {
            let Entity::Symbol(symbol) = reference.entity else { return None };
            let function =
                self[symbol].definition.filter(|_| reference.usage != Usage::Declaration)?;
            Some((function, reference.pos, reference.function))
        });
        let selves = self.sites[start.sites..].iter().filter_map(|(context, site)| match *site {
            Site::SelfName { pos, function } => Some((function, pos, context.function)),
            _ => None,
        });
        for (function, pos, user) in named.chain(selves) {
            if let (Some(plan), Some(user)) = (plans.get_mut(&function), self.host(user)) {
                plan.lifted.mentions.push(Mention { pos, user, call: calls.get(&pos).copied() });
            }
        }
    }

    /// The objects that each body evaluates itself, or that a lambda in it captures.
    fn find_objects(&self, start: ItemStart, plans: &mut Plans) {
        let named = self.references[start.references..].iter().filter_map(|reference| {
            let Entity::Symbol(id) = reference.entity else { return None };
            let is_evaluated = matches!(reference.usage, Usage::Evaluated | Usage::Stored)
                || reference.usage == Usage::Unevaluated
                    && self.types.is_variably_modified(self[id].ty);
            is_evaluated.then_some((reference.function, id))
        });
        let captured = self.functions[start.functions..].iter().flat_map(|lambda| {
            let sources = lambda.captures.iter().filter_map(|capture| capture.source);
            sources.map(|source| (lambda.context.function, source))
        });
        for (user, id) in named.chain(captured) {
            // Only the value of such a constant is used, and a copy has that too.
            let is_constant = self[id].constexpr && !self[id].address_taken;
            if let Some(user) = self.host(user).filter(|_| self[id].is_automatic() && !is_constant)
                && let Some(plan) = plans.get_mut(&user).filter(|_| self.is_outside(id, user))
            {
                plan.objects.insert(id);
            }
        }
    }

    /// Whoever has to give a function its objects needs them too.
    fn hand_objects_on(&self, plans: &mut Plans) {
        let mut suppliers: BTreeMap<FunctionId, BTreeSet<FunctionId>> = BTreeMap::new();
        let is_allowed = self.extras.nested_functions == NestedFunctions::ThreadLocal;
        for (&id, Plan { lifted, .. }) in plans.iter_mut() {
            lifted.ready = self[id].context.sequence;
            lifted.is_thread_local =
                is_allowed && lifted.mentions.iter().any(|it| it.call.is_none());
            lifted.may_be_skipped = lifted.is_thread_local && self.may_be_skipped(id, lifted);
            let users = lifted.mentions.iter().map(|mention| mention.user);
            let users = users.filter(|_| !lifted.is_thread_local || lifted.may_be_skipped);
            let owner = self
                .host(self[id].context.function)
                .filter(|_| lifted.is_thread_local && !lifted.may_be_skipped);
            suppliers.insert(id, users.chain(owner).filter(|&user| user != id).collect());
        }
        let mut pending: BTreeSet<FunctionId> = plans.keys().copied().collect();
        while let Some(id) = pending.pop_last() {
            let (objects, ready) = (plans[&id].objects.clone(), plans[&id].lifted.ready);
            for &supplier in suppliers[&id].iter().filter(|_| !objects.is_empty()) {
                let Some(plan) = plans.get_mut(&supplier) else { continue };
                let before = (plan.objects.len(), plan.lifted.ready);
                plan.objects.extend(objects.iter().filter(|&&it| self.is_outside(it, supplier)));
                plan.lifted.ready = plan.lifted.ready.max(ready);
                pending.extend(
                    (before != (plan.objects.len(), plan.lifted.ready)).then_some(supplier),
                );
            }
        }
    }

    fn may_be_skipped(&self, id: FunctionId, lifted: &Lifted) -> bool {
        let (span, Some(owner)) = (self[id].span, self[id].context.function) else { return false };
        let is_case = |pos| matches!(self.source.kind(pos), TokenKind::Case | TokenKind::Default);
        lifted.mentions.iter().any(|mention| mention.pos < span.start)
            || self[owner].labels.values().any(|&label| label > span.start)
            || (span.end..self[owner].braces.end).any(is_case)
    }

    fn refuse_what_cannot_be_handed(&mut self, id: FunctionId, Plan { objects, lifted }: &Plan) {
        let Some(&first) = objects.first() else { return };
        let (name, object) = (self.function_name(id), self.name_of(first));
        for mention in &lifted.mentions {
            let is_supplier = !lifted.is_thread_local || lifted.may_be_skipped;
            let is_late = |&&late: &&SymbolId| {
                self.host(self[late].home.function) == Some(mention.user)
                    && self[late].pos > mention.pos
            };
            let place = Span::token(mention.pos);
            if mention.call.is_none() && !lifted.is_thread_local {
                let message = format!(
                    "the nested function `{name}` uses `{object}`, which a function pointer cannot carry"
                );
                let error = Diagnostic::error(Code::LocalAutomatic, place, message)
                    .here("its address is taken here")
                    .label(
                        Span::token(self[first].pos),
                        "an automatic object, declared outside it",
                    );
                self.report(error.help(format!(
                    "where the callback is given a `void *context`, pass `&{object}` for that, or a structure of several objects, and reach `{object}` through it; otherwise use `--nested-functions=thread-local`"
                )));
            } else if let Some(&late) = objects.iter().find(is_late).filter(|_| is_supplier) {
                let message =
                    format!("`{name}` uses `{}`, which is not declared yet", self.name_of(late));
                let error = Diagnostic::error(Code::CannotLower, place, message);
                let error = error.label(Span::token(self[late].pos), "declared here");
                self.report(error.help("declare the object earlier"));
            }
        }
        let is_callee = |mention: &Mention, tail: &TailStatement| {
            tail.operand.calls().iter().any(|call| call.callee.contains(mention.pos))
        };
        let incoming = lifted.mentions.iter().flat_map(|mention| {
            self[mention.user].tail_statements.iter().filter(move |tail| is_callee(mention, tail))
        });
        let own = self[id].tail_statements.iter().filter(|tail| !tail.operand.calls().is_empty());
        if let Some(span) = own.chain(incoming).map(|tail| tail.statement.span).next() {
            let message =
                format!("`{name}` uses `{object}`, so no tail call can lead to it or from it");
            let help = format!("make it `static`, and pass `{object}` as a parameter");
            self.report(Diagnostic::error(Code::CannotLower, span, message).help(help));
        }
        let place = Span::new(self[id].span.start, self[id].braces.start);
        let is_old_style = self[id].parameter_syntax().is_some_and(|it| !it.identifiers.is_empty());
        if is_old_style && !lifted.is_thread_local {
            let message = format!(
                "`{name}` has to be handed `{object}`, and has an old-style parameter list"
            );
            self.report(
                Diagnostic::error(Code::CannotLower, place, message).help("write a prototype"),
            );
        }
    }

    fn lift(&mut self, id: FunctionId, Plan { objects, mut lifted }: Plan, habits: &Habits) {
        lifted.is_thread_local &= !objects.is_empty();
        let mut lengths = BTreeSet::new();
        for object in objects {
            let (passing, symbol) = (habits.passing(self, object), &self[object]);
            let ty = match passing {
                Passing::Elements => self.types.value_type(symbol.ty),
                _ => symbol.ty,
            };
            lengths.extend(self.types.variable_lengths(ty));
            let own = self.new_symbol(
                symbol.name,
                symbol.pos,
                SymbolKind::Object(Storage::Automatic),
                ty,
            );
            (self[own].home.function, self[own].home.file_scope) = (Some(id), false);
            self[object].address_taken |= passing != Passing::Value;
            lifted.objects.push(Handed { object, own, passing });
        }
        if let FunctionSyntax::Definition(syntax) = self[id].syntax {
            let auto = self.keyword(&syntax.specifiers, TokenKind::Auto);
            lifted.auto = auto.filter(|_| !self.infers(&syntax.specifiers));
        }
        let symbol = self[id].symbol.expect("a definition has a name");
        // A prototype is written anew where one is needed, since it may need later types.
        for origin in std::mem::take(&mut self[symbol].origins) {
            match origin {
                Origin::Declarator { statement, declaration, .. } => {
                    let is_object = |entry: &plainc_syntax::ast::InitDeclarator| {
                        crate::own_parameters(&entry.declarator).is_none()
                    };
                    if declaration.declarators.len() > 1
                        && declaration.declarators.iter().any(is_object)
                    {
                        let message = "this declares both a nested function and an object";
                        let error = Diagnostic::error(Code::CannotLower, statement.span, message);
                        self.report(error.help("declare them separately"));
                    }
                    lifted.prototypes.push(statement);
                }
                _ => self[symbol].origins.push(origin),
            }
        }
        if lifted.ready > self[id].completed {
            (self[id].completed, self[symbol].completed) = (lifted.ready, lifted.ready + 1);
        }
        self[symbol].internal = true;
        let function = &mut self[id];
        function.passed_lengths = lengths.into_iter().collect();
        (function.kind, function.lifted) = (FunctionKind::Local, Some(lifted));
    }

    fn redirect_references(
        &mut self,
        start: ItemStart,
        own: &FxHashMap<(FunctionId, SymbolId), SymbolId>,
    ) {
        let seen_from = |checker: &Self, user, id| own.get(&(checker.host(user)?, id)).copied();
        for index in start.references..self.references.len() {
            let reference = self.references[index];
            if let Entity::Symbol(id) = reference.entity
                && let Some(own) = seen_from(self, reference.function, id)
            {
                self.references[index].entity = Entity::Symbol(own);
            }
        }
        for lambda in start.functions..self.functions.len() {
            let user = self.functions[lambda].context.function;
            for index in 0..self.functions[lambda].captures.len() {
                let source = self.functions[lambda].captures[index].source;
                let own = source.and_then(|source| seen_from(self, user, source));
                self.functions[lambda].captures[index].source = own.or(source);
            }
        }
        for index in start.exprs..self.exprs.len() {
            if let ExprKind::Symbol { reference: Some(reference), symbol } = self.exprs[index].kind
                && let Entity::Symbol(own) = self.references[reference as usize].entity
                && own != symbol
                && self[own].ty == self[symbol].ty
            {
                self.exprs[index].kind =
                    ExprKind::Symbol { symbol: own, reference: Some(reference) };
            }
        }
    }
}
