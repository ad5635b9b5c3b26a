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
use plainc_sema::types::{Quals, Type, Unspellable, VlaId};
use plainc_sema::{
    Capture, Context, Entity, FunctionId, Namespace, Site, Storage, SymbolId, SymbolKind, Usage,
};
use plainc_syntax::{Name, Span, TokenKind};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::lowering::Lowering;
use crate::service::{At, Fragment, Key, Layer, Place, fragment};

/// A larger value is used where it lies in the closure.
const LARGEST_COPIED: u64 = 64;

#[derive(Default)]
pub(crate) struct Closures {
    /// The closures that their own item calls.
    called: FxHashSet<FunctionId>,
    /// The captures that a body evaluates.
    evaluated: FxHashSet<SymbolId>,
    /// The implicit captures of each closure, by name.
    implicit: FxHashMap<(FunctionId, Name), SymbolId>,
    /// The member or parameter that carries a run-time length into a lambda.
    lengths: FxHashMap<(FunctionId, VlaId), String>,
}

impl Closures {
    pub fn is_called(&self, id: FunctionId) -> bool {
        self.called.contains(&id)
    }
}

impl Lowering<'_> {
    pub fn plan_closures(&mut self) {
        let program = self.program;
        for (context, site) in &program.sites {
            if let Site::Call { span, function, .. } = *site {
                let is_from_outside = context.item == program[function].context.item
                    && !program[function].span.encloses(span);
                if context.evaluated && is_from_outside && !self.is_folded(*context, span) {
                    self.closures.called.insert(function);
                }
            }
        }
        for reference in program
            .references
            .iter()
            .filter(|reference| matches!(reference.usage, Usage::Evaluated | Usage::Stored))
        {
            if let Entity::Symbol(id) = reference.entity
                && matches!(program[id].kind, SymbolKind::Capture(_))
                && program[id]
                    .home
                    .function
                    .is_some_and(|closure| program[closure].braces.contains(reference.pos))
            {
                self.closures.evaluated.insert(id);
            }
        }
        for id in self.functions() {
            let function = &program[id];
            let implicit = function
                .captures
                .iter()
                .filter(|capture| capture.tokens.is_none() && function.context.evaluated);
            self.closures.evaluated.extend(implicit.filter_map(|capture| capture.source));
            for &length in function.captured_lengths.iter().chain(&function.passed_lengths) {
                let name = self.fresh_local(function.context.item, "length");
                self.closures.lengths.entry((id, length)).or_insert(name);
            }
        }
        for id in self.functions().filter(|&id| program[id].is_lambda()) {
            self.unpack_captures(id);
        }
    }

    /// The name of the parameter that points to the captures.
    pub fn environment(&mut self) -> String {
        self.fixed_local("env")
    }

    pub fn carried_length(
        &mut self,
        length: VlaId,
        function: Option<FunctionId>,
    ) -> Option<String> {
        let id = function?;
        let name = self.closures.lengths.get(&(id, length))?.clone();
        Some(if self.program[id].passed_lengths.contains(&length) {
            name
        } else {
            format!("{}->{name}", self.environment())
        })
    }

    /// The declaration and name of each parameter that comes before a lambda's own.
    pub fn hidden_parameters(&mut self, id: FunctionId) -> Vec<(String, String)> {
        let function = &self.program[id];
        let mut hidden = Vec::new();
        if let Some(tag) = function.closure {
            let (structure, name) =
                (self.marker(Key::Hoisted(Entity::Tag(tag))), self.environment());
            hidden.push((format!("const struct {structure} *{name}"), name));
        }
        for &length in &function.passed_lengths {
            let name = self.closures.lengths[&(id, length)].clone();
            hidden.push((self.declare_length(&name, id), name));
        }
        hidden
    }

    fn declare_length(&mut self, name: &str, id: FunctionId) -> String {
        let function = &self.program[id];
        self.spell(self.program.size_type(), At::file_scope(function.context.item, function.span))
            .declare(name)
    }

    fn stored_type(&self, capture: &Capture) -> Type {
        let ty = self.program[capture.symbol].ty;
        if capture.by_lvalue { self.types.pointer_to(ty) } else { ty.unqualified() }
    }

    pub fn closure_structure(&mut self, id: FunctionId, name: &str) -> Fragment {
        let (program, function) = (self.program, &self.program[id]);
        let mut members = Vec::new();
        for capture in &function.captures {
            let span = capture.tokens.unwrap_or(program[capture.value].span);
            let at = At { function: None, span, ..At::new(function.context, function.span) };
            members.push(
                self.spell(self.storage_type(self.stored_type(capture)), at)
                    .declare(program.name_of(capture.symbol)),
            );
        }
        for &length in &function.captured_lengths {
            members.push(self.declare_length(&self.closures.lengths[&(id, length)].clone(), id));
        }
        if members.is_empty() {
            members.push(format!("char {}", self.fixed_local("empty")));
        }
        fragment![
            "struct ",
            name,
            " ",
            Fragment::block(members.into_iter().map(|member| member + ";")),
            ";"
        ]
    }

    /// The member for a capture, with its variably modified type restored.
    fn member(&mut self, capture: &Capture, at: At) -> String {
        let (stored, name) = (self.stored_type(capture), self.program.name_of(capture.symbol));
        let cast = if self.types.is_variably_modified(stored) {
            format!("({})", self.type_name(stored, at))
        } else {
            String::new()
        };
        format!("{cast}{}->{name}", self.environment())
    }

    /// The implicit capture that an unevaluated use of an outer object can be written with.
    pub fn equivalent_capture(&self, id: SymbolId, ty: Type, at: At) -> Option<Place> {
        let closure = at.function.filter(|&closure| {
            at.pos.is_some_and(|pos| self.program[closure].braces.contains(pos))
        })?;
        let capture = self.closures.implicit.get(&(closure, self.program[id].name))?;
        self.places.relocated.get(capture).filter(|_| self.program[*capture].ty == ty).cloned()
    }

    /// In the parameter list, a capture's local does not exist yet.
    pub fn capture_in_header(&mut self, id: SymbolId, at: At) -> Option<Place> {
        let SymbolKind::Capture(index) = self.program[id].kind else { return None };
        let closure = &self.program[self.program[id].home.function?];
        let capture = closure
            .captures
            .get(index)
            .filter(|_| at.pos.is_some_and(|pos| pos < closure.braces.start))?;
        let member = self.member(capture, at);
        Some(if capture.by_lvalue {
            Place::Behind(member)
        } else if member.starts_with('(') {
            Place::Direct(format!("({member})"))
        } else {
            Place::Direct(member)
        })
    }

    fn unpack_captures(&mut self, id: FunctionId) {
        let (program, function) = (self.program, &self.program[id]);
        let at = At {
            function: Some(id),
            pos: Some(function.braces.start),
            ..At::new(function.context, function.span)
        };
        let evaluated: Vec<&Capture> = function
            .captures
            .iter()
            .filter(|capture| self.closures.evaluated.contains(&capture.symbol))
            .collect();
        for (_, name) in self
            .hidden_parameters(id)
            .into_iter()
            .take(usize::from(function.closure.is_some() && evaluated.is_empty()))
        {
            self.add_to_prologue(id, format!("(void){name};"));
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
                self.closures.implicit.insert((id, symbol.name), capture.symbol);
            }
            let name =
                if is_redeclared { self.fresh_local(at.item, word) } else { word.to_owned() };
            let is_copied = !capture.by_lvalue
                && self.types.size_of(symbol.ty).is_some_and(|size| size <= LARGEST_COPIED);
            let ty = if is_copied {
                symbol.ty
            } else {
                self.types.pointer_to(symbol.ty).with(Quals::CONST)
            };
            let address = if is_copied || capture.by_lvalue { "" } else { "&" };
            let line = format!(
                "{} = {address}{};",
                self.spell(ty, at).declare(&name),
                self.member(capture, at)
            );
            self.add_to_prologue(id, line);
            self.places.relocated.insert(
                capture.symbol,
                if is_copied { Place::Direct(name) } else { Place::Behind(name) },
            );
        }
    }

    /// How many leading captures have to go through temporaries, because the initialisers of a
    /// compound literal may run in any order.
    fn sequenced_captures(&self, id: FunctionId) -> usize {
        let function = &self.program[id];
        let last_value = function.captures.iter().rposition(|capture| !capture.by_lvalue);
        let is_effect =
            |capture: &Capture| !capture.by_lvalue && self.program[capture.value].has_effects;
        let last = function
            .captures
            .iter()
            .rposition(|capture| is_effect(capture) || capture.as_earlier.is_some());
        match last {
            Some(last)
                if function.context.evaluated
                    && !self.is_folded(function.context, function.span) =>
            {
                last + usize::from(Some(last) != last_value)
            }
            _ => 0,
        }
    }

    pub fn lower_closure(&mut self, id: FunctionId) {
        let (program, function) = (self.program, &self.program[id]);
        let Some(tag) = function.closure else { return };
        let at = At::new(function.context, function.span);
        let sequenced = self.sequenced_captures(id);
        let (mut steps, mut members) = (Vec::new(), Vec::new());
        for (index, capture) in function.captures.iter().enumerate() {
            let mut value = match (capture.tokens, capture.source) {
                (Some(tokens), _) if !capture.by_lvalue => tokens.into(),
                (_, Some(source)) => {
                    let place = self.place_of(source, at);
                    Fragment::from(if capture.by_lvalue { place.address() } else { place.value() })
                }
                _ => Fragment::default(),
            };
            if index < sequenced && !capture.by_lvalue {
                let (step, place) = self.evaluate_capture(function.context, capture, value, at);
                steps.push(step);
                value = place.value().into();
                self.places.relocated.extend(capture.as_earlier.map(|earlier| (earlier, place)));
            }
            members.push(fragment![".", program.name_of(capture.symbol), " = ", value]);
        }
        for &length in &function.captured_lengths {
            members.push(
                format!(
                    ".{} = {}",
                    self.closures.lengths[&(id, length)].clone(),
                    self.required_length(length, at)
                )
                .into(),
            );
        }
        let members = if members.is_empty() { "0".into() } else { Fragment::join(members, ", ") };
        let literal = fragment![
            "(struct ",
            self.marker(Key::Hoisted(Entity::Tag(tag))),
            "){ ",
            members,
            " }"
        ];
        let code = if steps.is_empty() {
            literal
        } else {
            fragment!["(", Fragment::join(steps, ", "), ", ", literal, ")"]
        };
        self.edits.replace(function.span, Layer::Expression, code);
    }

    fn required_length(&mut self, length: VlaId, at: At) -> String {
        self.length(length, at)
            .unwrap_or_else(|| self.unspellable(Unspellable::Length(length), at.span).specifiers)
    }

    /// Evaluates a value capture into a temporary. Gives that step, and where the value then is.
    fn evaluate_capture(
        &mut self,
        context: Context,
        capture: &Capture,
        value: Fragment,
        at: At,
    ) -> (Fragment, Place) {
        let ty = self.stored_type(capture);
        let is_assignable = self.types.is_assignable(ty);
        let kept = if is_assignable { self.storage_type(ty) } else { self.types.pointer_to(ty) };
        let name = self.temporary(
            context,
            at.span,
            self.program.name_of(capture.symbol),
            |lowering, name, at| lowering.spell(kept, at).declare(name),
        );
        if !is_assignable {
            return (fragment![&name, " = ", self.in_memory(value, ty, at)], Place::Behind(name));
        }
        let is_retyped = capture.as_earlier.is_some() && self.types.is_variably_modified(ty);
        let place =
            if is_retyped { format!("(({}){name})", self.type_name(ty, at)) } else { name.clone() };
        (fragment![name, " = ", value], Place::Direct(place))
    }

    /// `f(x)` becomes `function(&f, lengths..., x)`.
    pub fn call(
        &mut self,
        context: Context,
        span: Span,
        callee: Span,
        callee_value: ExprId,
        id: FunctionId,
    ) {
        let at = At::new(context, span);
        let mut hidden = Vec::new();
        if self.program[id].closure.is_some() {
            hidden.push(self.closure_address(callee, callee_value, at));
        }
        for &length in &self.program[id].passed_lengths {
            hidden.push(self.required_length(length, at).into());
        }
        let separator =
            if self.source.kind(callee.end + 1) == TokenKind::RParen { "" } else { ", " };
        let code =
            fragment![self.marker(Key::Function(id)), "(", Fragment::join(hidden, ", "), separator];
        self.edits.replace(Span::new(callee.start, callee.end + 1), Layer::Expression, code);
    }

    fn closure_address(&mut self, tokens: Span, value: ExprId, at: At) -> Fragment {
        let expr = &self.program[value];
        let is_lvalue = match expr.kind {
            ExprKind::OwnClosure => return tokens.into(),
            ExprKind::Closure(id) => self.program[id].captures[..self.sequenced_captures(id)]
                .iter()
                .all(|capture| capture.by_lvalue),
            ExprKind::Symbol { symbol, .. }
                if self.program[symbol].kind == SymbolKind::Object(Storage::Register) =>
            {
                false
            }
            ExprKind::Symbol { symbol, .. }
                if expr.span == tokens
                    && self.program[symbol].is_automatic()
                    && matches!(self.places.relocated.get(&symbol), Some(Place::Behind(_))) =>
            {
                return self.place_of(symbol, at).address().into();
            }
            _ => expr.lvalue,
        };
        if is_lvalue { fragment!["&", tokens] } else { self.in_memory(tokens.into(), expr.ty, at) }
    }
}
