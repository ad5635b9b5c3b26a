//! Lowers closures (N2638) to a structure of captures and a function that takes its address.
//!
//! ```c
//! // before
//! auto add = [step, &total](int n) { total += step * n; };
//! add(2);
//! // after
//! struct plainc_f_add_closure { int step; long *total; };
//! static inline void plainc_f_add(const struct plainc_f_add_closure *plainc_env, int n) {
//!     const int step = plainc_env->step;
//!     long *const total = plainc_env->total;
//!     *total += step * n;
//! }
//! struct plainc_f_add_closure add = (struct plainc_f_add_closure){ .step = step, .total = &total };
//! plainc_f_add(&add, 2);
//! ```
//!
//! Captures become locals of their own names, so the body keeps its macros and a debugger shows them.

use plainc_sema::hir::{ExprId, ExprKind};
use plainc_sema::types::{Quals, TagId, Unspellable, VlaId};
use plainc_sema::{
    Capture, Context, Deduction, Entity, FunctionId, Namespace, Site, Storage, SymbolId,
    SymbolKind, Usage,
};
use plainc_syntax::{Span, TokenKind};
use rustc_hash::FxHashSet;

use super::update::ArraysRelocated;
use crate::service::{
    Assumption, Assumptions, Chunk, Edits, Fragment, Hoisting, Key, Layer, Lvalue, Names,
    Prologues, Services, Speller, Stores, Temporaries, fragment,
};
use crate::unit::{At, Unit};

pub(crate) struct Closures<'a> {
    unit: &'a Unit<'a>,
    edits: &'a Edits,
    names: &'a Names<'a>,
    speller: &'a Speller<'a>,
    stores: &'a Stores<'a>,
    hoisting: &'a Hoisting<'a>,
    assumptions: &'a Assumptions,
    called: FxHashSet<FunctionId>,
}

impl<'a> Closures<'a> {
    /// Settles how each body reaches its captures and run-time lengths.
    pub fn plan(services: Services<'a>, prologues: &mut Prologues) -> Self {
        let Services { unit, edits, names, speller, stores, hoisting, assumptions, .. } = services;
        let closures = Self {
            unit,
            edits,
            names,
            speller,
            stores,
            hoisting,
            assumptions,
            called: called_closures(unit),
        };
        for id in unit.functions() {
            let function = &unit.program[id];
            for &length in function.captured_lengths.iter().chain(&function.passed_lengths) {
                speller.carry_length(
                    id,
                    length,
                    names.fresh_local(function.context.item, "length"),
                );
            }
        }
        let evaluated = evaluated_captures(unit);
        for id in unit.functions().filter(|&id| unit.program[id].is_lambda()) {
            closures.unpack_captures(id, &evaluated, prologues);
        }
        closures
    }

    pub fn is_called(&self, id: FunctionId) -> bool {
        self.called.contains(&id)
    }

    /// Puts a value of its structure in place of each closure's lambda expression.
    pub fn lower(&self, _: &ArraysRelocated, temporaries: &mut Temporaries) {
        self.unit.functions().for_each(|id| self.lower_closure(id, temporaries));
    }

    pub fn hoist_structure(&self, id: FunctionId, tag: TagId) {
        let function = &self.unit.program[id];
        let item = function.context.item;
        let name = self.names.closure_tag(id, tag);
        let code = self.structure(id, &name);
        let chunk = Chunk::generated(item, function.completed, function.span.start, code);
        self.hoisting.hoist(Chunk { rank: 0, ..chunk });
    }

    /// The declaration and name of each parameter that comes before a lambda's own.
    pub fn hidden_parameters(&self, id: FunctionId) -> Vec<(String, String)> {
        let function = &self.unit.program[id];
        let mut hidden = Vec::new();
        if let Some(tag) = function.closure {
            let (structure, name) =
                (self.names.marker(Key::Hoisted(Entity::Tag(tag))), self.names.environment());
            hidden.push((format!("const struct {structure} *{name}"), name));
        }
        for &length in &function.passed_lengths {
            let name = self.speller.carrier(id, length);
            hidden.push((self.declare_length(&name, id), name));
        }
        hidden
    }

    fn declare_length(&self, name: &str, id: FunctionId) -> String {
        let function = &self.unit.program[id];
        self.speller
            .spell(
                self.unit.program.size_type(),
                At::file_scope(function.context.item, function.span),
            )
            .declare(name)
    }

    fn structure(&self, id: FunctionId, name: &str) -> Fragment {
        let (program, function) = (self.unit.program, &self.unit.program[id]);
        let mut members = Vec::new();
        for capture in &function.captures {
            let span = capture.tokens.unwrap_or(program[capture.value].span);
            let at = At { function: None, span, ..At::new(function.context, function.span) };
            members.push(
                self.speller
                    .spell(self.unit.storage_type(self.speller.stored_type(capture)), at)
                    .declare(program.name_of(capture.symbol)),
            );
        }
        for &length in &function.captured_lengths {
            members.push(self.declare_length(&self.speller.carrier(id, length), id));
        }
        if members.is_empty() {
            members.push(format!("char {}", self.names.fixed_local("empty")));
        }
        fragment![
            "struct ",
            name,
            " ",
            Fragment::block(members.into_iter().map(|member| member + ";")),
            ";"
        ]
    }

    /// A value capture is `const` in the body, and an lvalue capture is the object itself (N2638 6.5.2.6).
    fn unpack_captures(
        &self,
        id: FunctionId,
        evaluated: &FxHashSet<SymbolId>,
        prologues: &mut Prologues,
    ) {
        let (program, function) = (self.unit.program, &self.unit.program[id]);
        let at = At {
            function: Some(id),
            pos: Some(function.braces.start),
            ..At::new(function.context, function.span)
        };
        let evaluated: Vec<&Capture> = function
            .captures
            .iter()
            .filter(|capture| self.unit.is_for_editor || evaluated.contains(&capture.symbol))
            .collect();
        for (_, name) in self
            .hidden_parameters(id)
            .into_iter()
            .take(usize::from(function.closure.is_some() && evaluated.is_empty()))
        {
            prologues.add(id, format!("(void){name};"));
        }
        for capture in evaluated {
            let (symbol, word) = (&program[capture.symbol], program.name_of(capture.symbol));
            let at = At { span: capture.tokens.unwrap_or(program[capture.value].span), ..at };
            // The body may declare the name of an implicit capture again, after using it.
            let is_redeclared = matches!(
                program.block_scope_meaning(symbol.name, Namespace::Ordinary, function.braces.last()),
                Some(Entity::Symbol(other)) if other != capture.symbol && program[other].home.function == Some(id)
            );
            if capture.tokens.is_none() {
                self.speller.note_implicit_capture(id, capture.symbol);
            }
            let name = match self.names.displaced(at.item, word) {
                Some(name) => name,
                None if is_redeclared => self.names.fresh_local(at.item, word),
                None => word.to_owned(),
            };
            // A `static` stand-in draws no warning, whether it is read, set or has its address returned.
            if self.unit.is_for_editor && !self.unit.types.is_variably_modified(symbol.ty) {
                let declaration = self.speller.spell(symbol.ty, at).declare(&name);
                prologues.add(id, format!("static {declaration};"));
                self.speller.relocate(capture.symbol, Lvalue::Direct(name));
                continue;
            }
            // A value is copied whatever its size: the body may outlive its closure.
            let (ty, lvalue) = match capture.by_lvalue {
                true => (
                    self.unit.types.pointer_to(symbol.ty).with(Quals::CONST),
                    Lvalue::Behind(name.clone()),
                ),
                false => (symbol.ty, Lvalue::Direct(name.clone())),
            };
            let declaration = self.speller.spell(ty, at).declare(&name);
            // A pragma may leave the local itself with no use.
            let unused = if self.unit.pragmas_in(function.braces).is_empty() {
                ""
            } else {
                self.unit.unused_attribute()
            };
            prologues.add(
                id,
                format!("{unused}{declaration} = {};", self.speller.capture_member(capture, at)),
            );
            self.speller.relocate(capture.symbol, lvalue);
        }
    }

    /// How many leading captures have to go through temporaries, because the initialisers of a
    /// compound literal may run in any order (C23 6.7.11), and captures may not (N2638 6.5.2.6).
    fn sequenced_captures(&self, id: FunctionId) -> usize {
        let function = &self.unit.program[id];
        let last_value = function.captures.iter().rposition(|capture| !capture.by_lvalue);
        let is_effect =
            |capture: &Capture| !capture.by_lvalue && self.unit.program[capture.value].has_effects;
        let last = function
            .captures
            .iter()
            .rposition(|capture| is_effect(capture) || capture.as_earlier.is_some());
        match last {
            _ if !function.context.evaluated
                || self.unit.is_folded(function.context, function.span) =>
            {
                0
            }
            _ if self.computed_lengths(id).next().is_some() => function.captures.len(),
            Some(last) => last + usize::from(Some(last) != last_value),
            None => 0,
        }
    }

    /// The run-time lengths that the capture clause itself works out, as in `p = (int (*)[n + 1])q`.
    fn computed_lengths(&self, id: FunctionId) -> impl Iterator<Item = VlaId> {
        let (program, function) = (self.unit.program, &self.unit.program[id]);
        function.captured_lengths.iter().copied().filter(move |&length| {
            let tokens = program[length].tokens;
            tokens.end - tokens.start > 1 && function.span.encloses(tokens)
        })
    }

    /// Has each computed length stored as it is evaluated, so that it is evaluated once.
    fn keep_computed_lengths(&self, id: FunctionId, at: At, temporaries: &mut Temporaries) {
        let (program, size) = (self.unit.program, self.unit.program.size_type());
        for length in self.computed_lengths(id) {
            let name = temporaries.add(program[id].context, at.span, "length", |name, at| {
                format!("{} = 0", self.speller.spell(size, at).declare(name))
            });
            let cast = self.speller.type_name(size, at);
            self.edits.wrap(
                program[length].tokens,
                Layer::Conversion,
                format!("{name} = ({cast})("),
                ")",
            );
            self.speller.hold_length(length, at.function, name);
        }
    }

    fn lower_closure(&self, id: FunctionId, temporaries: &mut Temporaries) {
        let (program, function) = (self.unit.program, &self.unit.program[id]);
        let Some(tag) = function.closure else { return };
        let at = At::new(function.context, function.span);
        let sequenced = self.sequenced_captures(id);
        if sequenced > 0 {
            self.keep_computed_lengths(id, at, temporaries);
        }
        let (mut steps, mut members) = (Vec::new(), Vec::new());
        for (index, capture) in function.captures.iter().enumerate() {
            self.assume_type(id, capture);
            let mut value = match (capture.tokens, capture.source) {
                (Some(tokens), _) if !capture.by_lvalue => tokens.into(),
                (_, Some(source)) => {
                    let lvalue = self.speller.lvalue_of(source, at);
                    Fragment::from(if capture.by_lvalue {
                        lvalue.address()
                    } else {
                        lvalue.value()
                    })
                }
                _ => Fragment::default(),
            };
            if index < sequenced && !capture.by_lvalue {
                let (step, lvalue) =
                    self.evaluate_capture(function.context, capture, value, at, temporaries);
                steps.push(step);
                value = lvalue.value().into();
                if let Some(earlier) = capture.as_earlier {
                    self.speller.relocate(earlier, lvalue);
                }
            }
            members.push(fragment![".", program.name_of(capture.symbol), " = ", value]);
        }
        for &length in &function.captured_lengths {
            members.push(
                format!(
                    ".{} = {}",
                    self.speller.carrier(id, length),
                    self.required_length(length, at)
                )
                .into(),
            );
        }
        let members = if members.is_empty() { "0".into() } else { Fragment::join(members, ", ") };
        let list = fragment!["{ ", members, " }"];
        if steps.is_empty()
            && self.unit.migration.is_some()
            && self.unit.initialized_by(id).is_some()
        {
            return self.edits.replace(function.span, Layer::Expression, list);
        }
        let literal =
            fragment!["(struct ", self.names.marker(Key::Hoisted(Entity::Tag(tag))), ")", list];
        let code = if steps.is_empty() {
            literal
        } else {
            fragment!["(", Fragment::join(steps, ", "), ", ", literal, ")"]
        };
        self.edits.replace(function.span, Layer::Expression, code);
    }

    fn assume_type(&self, closure: FunctionId, capture: &Capture) {
        let context = self.unit.program[closure].context;
        self.assumptions.note(match (capture.source, capture.tokens) {
            (Some(source), _) => Assumption::Captured { closure, source },
            (None, Some(tokens)) => {
                Assumption::Deduced(Deduction { context, tokens, value: capture.value })
            }
            (None, None) => return,
        });
    }

    fn required_length(&self, length: VlaId, at: At) -> String {
        self.speller.length(length, at).unwrap_or_else(|| {
            self.speller.unspellable(Unspellable::Length(length), at.span).specifiers
        })
    }

    /// Evaluates a value capture into a temporary. Gives that step, and where the value then is.
    fn evaluate_capture(
        &self,
        context: Context,
        capture: &Capture,
        value: Fragment,
        at: At,
        temporaries: &mut Temporaries,
    ) -> (Fragment, Lvalue) {
        let ty = self.speller.stored_type(capture);
        let is_assignable = self.unit.types.is_assignable(ty);
        let kept =
            if is_assignable { self.unit.storage_type(ty) } else { self.unit.types.pointer_to(ty) };
        let name = temporaries.add(
            context,
            at.span,
            self.unit.program.name_of(capture.symbol),
            |name, at| self.speller.spell(kept, at).declare(name),
        );
        if !is_assignable {
            return (
                fragment![&name, " = ", self.stores.in_memory(value, ty, at)],
                Lvalue::Behind(name),
            );
        }
        let is_retyped = capture.as_earlier.is_some() && self.unit.types.is_variably_modified(ty);
        let lvalue = if is_retyped {
            format!("(({}){name})", self.speller.type_name(ty, at))
        } else {
            name.clone()
        };
        (fragment![name, " = ", value], Lvalue::Direct(lvalue))
    }

    /// `f(x)` becomes `function(&f, lengths..., x)`.
    pub fn call(
        &self,
        context: Context,
        span: Span,
        callee: Span,
        callee_value: ExprId,
        id: FunctionId,
    ) {
        let at = At::new(context, span);
        let mut hidden = Vec::new();
        if self.unit.program[id].closure.is_some() {
            hidden.push(self.closure_address(callee, callee_value, at));
        }
        for &length in &self.unit.program[id].passed_lengths {
            hidden.push(self.required_length(length, at).into());
        }
        let separator =
            if self.unit.source.kind(callee.end + 1) == TokenKind::RParen { "" } else { ", " };
        let code = fragment![
            self.names.marker(Key::Function(id)),
            "(",
            Fragment::join(hidden, ", "),
            separator
        ];
        self.edits.replace(Span::new(callee.start, callee.end + 1), Layer::Expression, code);
    }

    fn closure_address(&self, tokens: Span, value: ExprId, at: At) -> Fragment {
        let expr = &self.unit.program[value];
        let is_lvalue = match expr.kind {
            ExprKind::OwnClosure => return tokens.into(),
            ExprKind::Closure(id) => self.unit.program[id].captures[..self.sequenced_captures(id)]
                .iter()
                .all(|capture| capture.by_lvalue),
            ExprKind::Symbol { symbol, .. }
                if self.unit.program[symbol].kind == SymbolKind::Object(Storage::Register) =>
            {
                false
            }
            ExprKind::Symbol { symbol, .. }
                if expr.span == tokens
                    && self.unit.program[symbol].is_automatic()
                    && self
                        .speller
                        .relocated(symbol)
                        .is_some_and(|lvalue| matches!(lvalue, Lvalue::Behind(_))) =>
            {
                return self.speller.lvalue_of(symbol, at).address().into();
            }
            _ => expr.lvalue,
        };
        if is_lvalue {
            fragment!["&", tokens]
        } else {
            self.stores.in_memory(tokens.into(), expr.ty, at)
        }
    }
}

/// The closures that their own item calls.
fn called_closures(unit: &Unit) -> FxHashSet<FunctionId> {
    let program = unit.program;
    let calls = program.sites.iter().filter_map(|(context, site)| {
        let Site::Call { span, function, .. } = *site else { return None };
        let is_from_outside = context.item == program[function].context.item
            && !program[function].span.encloses(span);
        (context.evaluated && is_from_outside && !unit.is_folded(*context, span))
            .then_some(function)
    });
    calls.collect()
}

/// The captures that a body evaluates, be it only to capture them again.
fn evaluated_captures(unit: &Unit) -> FxHashSet<SymbolId> {
    let program = unit.program;
    let mut evaluated = FxHashSet::default();
    for reference in &program.references {
        if let (Entity::Symbol(id), Usage::Evaluated | Usage::Stored) =
            (reference.entity, reference.usage)
            && matches!(program[id].kind, SymbolKind::Capture(_))
            && program[id].home.function.is_some_and(|closure| {
                program[closure].braces.contains(unit.source.position_in_unit(reference.pos))
            })
        {
            evaluated.insert(id);
        }
    }
    for function in
        unit.functions().map(|id| &program[id]).filter(|function| function.context.evaluated)
    {
        let implicit = function.captures.iter().filter(|capture| capture.tokens.is_none());
        evaluated.extend(implicit.filter_map(|capture| capture.source));
        evaluated.extend(function.handed().iter().map(|handed| handed.object));
    }
    evaluated
}
