//! Lowers GNU nested functions. Each is a local function by now, and is handed the outer objects
//! that it uses.
//!
//! ```c
//! // before
//! long sum(int n, int weight) {
//!     long total = 0;
//!     void add(int x) { total += x * weight; }
//!     for (int i = 0; i < n; i++) add(i);
//!     return total;
//! }
//! // after
//! static void plainc_sum_add(int weight, long *total, int x) { *total += x * weight; }
//! long sum(int n, int weight) {
//!     long total = 0;
//!     for (int i = 0; i < n; i++) plainc_sum_add(weight, &total, i);
//!     return total;
//! }
//! ```

mod thread_local;

use std::collections::BTreeSet;

use plainc_sema::types::{Type, Unspellable};
use plainc_sema::{
    Entity, FunctionId, FunctionSyntax, Handed, Lifted, Passing, Storage, SymbolId, SymbolKind,
    find_keyword,
};
use plainc_syntax::{Pos, Span, TokenKind, ast};
use rustc_hash::FxHashSet;

use super::lambda::Lambdas;
use super::update::ArraysRelocated;
use crate::service::{Assumption, Key, Layer, Lvalue, Prologues, Services};
use crate::unit::At;

pub(crate) struct NestedFunctions<'a> {
    services: Services<'a>,
}

impl<'a> NestedFunctions<'a> {
    /// Settles what stands for each outer object.
    pub fn plan(services: Services<'a>) -> Self {
        let nested = Self { services };
        nested.functions().for_each(|(id, lifted)| nested.name_objects(id, lifted));
        nested
    }

    fn functions(&self) -> impl Iterator<Item = (FunctionId, &'a Lifted)> + use<'a> {
        let unit = self.services.unit;
        unit.functions().filter_map(move |id| Some((id, unit.program[id].lifted.as_ref()?)))
    }

    /// An object keeps its name, unless that means something else anywhere in the function.
    fn name_objects(&self, id: FunctionId, lifted: &Lifted) {
        let Services { unit, names, speller, .. } = self.services;
        let (program, function) = (unit.program, &unit.program[id]);
        let is_handed = |id: SymbolId| {
            let mut outwards = std::iter::successors(program[id].home.function, |&it| {
                program[it].context.function
            });
            let is_within = outwards.any(|it| program[it].span == function.span);
            program[id].is_automatic()
                && (!is_within
                    || !function.span.contains(program[id].pos)
                    || matches!(program[id].kind, SymbolKind::Capture(_)))
        };
        let others = program.references_in(function.span).iter().filter_map(|it| match it.entity {
            Entity::Symbol(other) if !is_handed(other) => Some(program[other].name),
            _ => None,
        });
        let mut taken: FxHashSet<_> = others.collect();
        for handed in &lifted.objects {
            let entity = Entity::Symbol(handed.own);
            if !taken.insert(program[handed.own].name) {
                let name = names.fresh_local(function.context.item, program.name_of(handed.own));
                names.give(Key::Hoisted(entity), name);
            }
            if handed.passing == Passing::Address && !self.has_stand_in(id, handed) {
                speller.relocate(handed.own, Lvalue::Behind(names.name_of(Key::Hoisted(entity))));
            }
        }
    }

    /// For an editor, the body sees an object of the user's own type, and ignores what it is handed.
    fn has_stand_in(&self, id: FunctionId, handed: &Handed) -> bool {
        let unit = self.services.unit;
        let header = Span::new(unit.program[id].span.start, unit.program[id].braces.start);
        unit.is_for_editor
            && !unit.types.is_variably_modified(unit.program[handed.object].ty)
            && !unit
                .program
                .references_in(header)
                .iter()
                .any(|it| it.entity == Entity::Symbol(handed.own))
    }

    pub fn lower(&self, _: &ArraysRelocated, lambdas: &Lambdas, prologues: &mut Prologues) {
        let Services { unit, edits, names, .. } = self.services;
        let (mut prototypes, mut objects) = (BTreeSet::new(), BTreeSet::new());
        for (id, lifted) in self.functions() {
            let FunctionSyntax::Definition(syntax) = unit.program[id].syntax else { continue };
            self.make_static(syntax, lifted);
            prototypes.extend(&lifted.prototypes);
            let place = Span::new(syntax.span.start, unit.program[id].braces.start);
            for handed in &lifted.objects {
                self.services
                    .assumptions
                    .note(Assumption::Declared { symbol: handed.object, used: place });
                objects.extend((handed.passing != Passing::Value).then_some(handed.object));
                if self.has_stand_in(id, handed) {
                    let name = names.name_of(Key::Hoisted(Entity::Symbol(handed.own)));
                    let declaration = self.declare(id, unit.program[handed.object].ty, &name);
                    prologues.add(id, format!("static {declaration};"));
                }
            }
            if lifted.is_thread_local {
                self.through_thread(id, lifted, prologues);
            } else if !lifted.objects.is_empty() {
                self.through_parameters(id, lifted, syntax, lambdas);
            }
        }
        prototypes.into_iter().for_each(|statement| edits.remove_statement(statement));
        self.take_out_of_registers(objects);
    }

    fn make_static(&self, syntax: &ast::FunctionDefinition, lifted: &Lifted) {
        let (source, edits, span) =
            (self.services.unit.source, self.services.edits, syntax.specifiers.span);
        let standard = syntax.specifiers.attributes.iter().filter(|attribute| attribute.standard);
        let last_attribute = standard.map(|attribute| attribute.span.end).max();
        match (
            lifted.auto,
            last_attribute.filter(|_| source.kind(span.start) == TokenKind::LBracket),
        ) {
            (Some(keyword), _) => edits.replace_token(keyword, "static"),
            // Nothing may stand before a standard attribute.
            (None, Some(end)) => edits.wrap(Span::token(end + 1), Layer::Token, "", " static"),
            (None, None) => edits.wrap(span, Layer::Statement, "static ", ""),
        }
    }

    /// A `register` object has no address (C23 6.7.2), though gcc lets a nested function share it.
    fn take_out_of_registers(&self, objects: BTreeSet<SymbolId>) {
        let Services { unit, edits, .. } = self.services;
        let symbols = objects.into_iter().map(|id| &unit.program[id]);
        let origins = symbols
            .filter(|it| it.kind == SymbolKind::Object(Storage::Register))
            .flat_map(|it| &it.origins);
        let keywords: BTreeSet<Pos> = origins
            .filter_map(|it| find_keyword(unit.source, it.specifiers(), TokenKind::Register))
            .collect();
        keywords.into_iter().for_each(|pos| edits.replace_token(pos, ""));
    }

    fn through_parameters(
        &self,
        id: FunctionId,
        lifted: &Lifted,
        syntax: &ast::FunctionDefinition,
        lambdas: &Lambdas,
    ) {
        let Services { unit, edits, .. } = self.services;
        let function = &unit.program[id];
        let Some(list) = function.parameter_syntax() else { return };
        let added: Vec<String> =
            self.carried(id).map(|(ty, name)| self.declare(id, ty, &name)).collect();
        for attribute in syntax.specifiers.attributes.iter().chain(&syntax.attributes) {
            lambdas.adapt_attribute(id, attribute, added.len());
        }
        let added = added.join(", ");
        if function.parameters.is_empty() && !list.variadic {
            edits.replace(list.parentheses, Layer::Expression, format!("({added})"));
        } else {
            edits.wrap(Span::token(list.parentheses.start), Layer::Token, "", added + ", ");
        }
        for mention in &lifted.mentions {
            let Some(open) = mention.call else { continue };
            let separator = if unit.source.kind(open + 1) == TokenKind::RParen { "" } else { ", " };
            let arguments = self.arguments(id, mention.user, mention.pos);
            edits.wrap(Span::token(open), Layer::Token, "", arguments + separator);
        }
    }

    /// The type and name of all that a function is given: run-time lengths, and then objects.
    fn carried(&self, id: FunctionId) -> impl Iterator<Item = (Type, String)> {
        let Services { unit, names, speller, .. } = self.services;
        let (program, function) = (unit.program, &unit.program[id]);
        let lengths = function
            .passed_lengths
            .iter()
            .map(move |&it| (program.size_type(), speller.carrier(id, it)));
        let objects = function.handed().iter().map(move |handed| {
            let ty = unit.handed_type(handed);
            let name = names.name_of(Key::Hoisted(Entity::Symbol(handed.own)));
            (ty, if self.has_stand_in(id, handed) { names.fixed_local(&name) } else { name })
        });
        lengths.chain(objects)
    }

    fn declare(&self, id: FunctionId, ty: Type, name: &str) -> String {
        let function = &self.services.unit.program[id];
        let header = Span::new(function.span.start, function.braces.start);
        let at = At { function: Some(id), ..At::new(function.context, header) };
        self.services.speller.spell(ty, at).declare(name)
    }

    /// The values for [`Self::carried`], as `user` has them at `pos`.
    fn arguments(&self, id: FunctionId, user: FunctionId, pos: Pos) -> String {
        let Services { unit, speller, .. } = self.services;
        let (program, function) = (unit.program, &unit.program[id]);
        let at = At {
            item: function.context.item,
            pos: Some(pos),
            function: Some(user),
            span: Span::token(pos),
        };
        let lengths = function.passed_lengths.iter().map(|&length| {
            let unknown = || speller.unspellable(Unspellable::Length(length), at.span).specifiers;
            speller.length(length, at).unwrap_or_else(unknown)
        });
        let objects = function.handed().iter().map(|&Handed { object, passing, .. }| {
            let own = program[user].handed().iter().find(|handed| handed.object == object);
            if own.is_none() && !unit.is_visible(Entity::Symbol(object), at) {
                speller.unhidden(Entity::Symbol(object), at);
            }
            let lvalue = speller.lvalue_of(own.map_or(object, |handed| handed.own), at);
            if passing == Passing::Address { lvalue.address() } else { lvalue.value() }
        });
        lengths.chain(objects).collect::<Vec<_>>().join(", ")
    }
}
