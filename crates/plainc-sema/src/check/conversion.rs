//! Implicit conversions and casts.

use plainc_syntax::{Code, Diagnostic, Span, TokenKind, ast};

use super::Checker;
use crate::hir::{ExprId, ExprKind};
use crate::types::{FloatKind, Quals, Signature, Type, TypeKind};
use crate::{ConstexprLevel, Site, SymbolId, Value};

/// The named object that an lvalue is, or is part of.
#[derive(Clone, Copy)]
pub(super) struct Root {
    pub expr: ExprId,
    pub symbol: SymbolId,
    /// The way there goes through an array.
    pub subscripted: bool,
    /// It goes through `*` or `->`.
    pub dereferenced: bool,
}

impl<'a> Checker<'a> {
    pub(super) fn root(&self, mut id: ExprId) -> Option<Root> {
        let (mut subscripted, mut dereferenced) = (false, false);
        loop {
            id = match self[id].kind {
                ExprKind::Symbol { symbol, .. } => {
                    return Some(Root { expr: id, symbol, subscripted, dereferenced });
                }
                ExprKind::Member { base, .. } | ExprKind::Part { base, .. } => base,
                ExprKind::Deref(mut pointer) => {
                    dereferenced |= self[pointer].span != self[id].span;
                    while let ExprKind::PointerAdd { pointer: inner, .. } = self[pointer].kind {
                        pointer = inner;
                    }
                    let ExprKind::Decay(array) = self[pointer].kind else { return None };
                    subscripted = true;
                    array
                }
                _ => return None,
            };
        }
    }

    /// Lvalue, array-to-pointer and function-to-pointer conversion.
    pub(super) fn value(&mut self, id: ExprId) -> ExprId {
        let (ty, span) = (self.ty(id), self[id].span);
        let converted = self.types.value_type(ty);
        if self.types.is_array(ty) || self.types.is_function(ty) {
            self.expose(id);
            return self.add(ExprKind::Decay(id), converted, span);
        }
        if !self[id].lvalue {
            return id;
        }
        let load = self.add(ExprKind::Load(id), converted, span);
        self[load].has_effects |= ty.quals.only(Quals::VOLATILE | Quals::ATOMIC) != Quals::NONE;
        if let Some(root) = self.root(id).filter(|root| self[root.symbol].constexpr) {
            let allowed = !root.dereferenced || self.level == ConstexprLevel::Relaxed;
            let beyond_compiler =
                !self.dialect().constexpr_objects || root.subscripted || self.is_outer(root.symbol);
            self[load].extended |= allowed && beyond_compiler;
        }
        load
    }

    /// Notes that the address of an lvalue is used, and not just its value.
    pub(super) fn expose(&mut self, id: ExprId) {
        let Some(root) = self.root(id) else { return };
        self[root.symbol].address_taken = true;
        if self[root.symbol].constexpr
            && self[root.symbol].is_automatic()
            && self.is_evaluated()
            && self.frame().constant == 0
        {
            self.capture_use(root.expr);
        }
    }

    pub(super) fn address_of(&mut self, id: ExprId, span: Span) -> ExprId {
        self.expose(id);
        self.add(ExprKind::AddressOf(id), self.types.pointer_to(self.ty(id)), span)
    }

    pub(super) fn promoted_type(&self, id: ExprId) -> Type {
        self.types.promoted(self.ty(id).unqualified(), self.bit_width(id))
    }

    pub(super) fn promote(&mut self, id: ExprId) -> ExprId {
        self.convert(id, self.promoted_type(id))
    }

    /// The default argument promotions.
    pub(super) fn promote_argument(&mut self, id: ExprId) -> ExprId {
        let id = self.value(id);
        match self.types.float_kind(self.ty(id)) {
            Some(FloatKind::Float) => self.convert(id, self.types.float(FloatKind::Double)),
            _ => self.promote(id),
        }
    }

    /// Converts as if by assignment.
    pub(super) fn convert(&mut self, id: ExprId, to: Type) -> ExprId {
        let to = to.unqualified();
        let id = self.convertible(id, to, false);
        self.check_function_pointer(id, to);
        if self.types.kind(self.ty(id)) == self.types.kind(to) || self.types.is_unknown(self.ty(id))
        {
            return id;
        }
        self.add(ExprKind::Convert(id), to, self[id].span)
    }

    /// Some compilers only warn of these, and the call through the pointer then goes wrong.
    fn check_function_pointer(&mut self, id: ExprId, to: Type) {
        let Some((given, wanted)) = self.types.pointee(self.ty(id)).zip(self.types.pointee(to))
        else {
            return;
        };
        let Some((from, into)) = self.types.signature(given).zip(self.types.signature(wanted))
        else {
            return;
        };
        if self.types.may_match(given, wanted) {
            return;
        }
        let (span, message) = (
            self[id].span,
            format!("`{}` does not convert to `{}`", self.describe(self.ty(id)), self.describe(to)),
        );
        if let Some(&ExprKind::Function(lambda)) =
            self.designator(id).filter(|_| self.source.kind(span.start) == TokenKind::LBracket)
        {
            let parameters = self[lambda]
                .parameter_syntax()
                .map_or(Span::token(span.start), |list| list.parentheses);
            self.report(
                Diagnostic::error(Code::GenericMismatch, span, message)
                    .label(
                        parameters,
                        format!("with these parameters the lambda is `{}`", self.describe(given)),
                    )
                    .help(format!(
                        "make the parameters agree, and state the return type as `-> {}`",
                        self.describe(into.result)
                    )),
            );
        } else if from.convention != into.convention
            && self.sites.iter().any(|(_, site)| matches!(site, Site::Convention { .. }))
        {
            self.report(
                Diagnostic::error(Code::Convention, span, message)
                    .here("has another calling convention")
                    .help("give both types the same `_Call_as`"),
            );
        }
    }

    pub(super) fn cast(
        &mut self,
        name: &'a ast::TypeName,
        operand: ast::ExprId,
        span: Span,
    ) -> ExprId {
        let to = self.type_name(name).unqualified();
        let operand = self.expr(operand);
        let operand = if self.types.is_void(to) {
            self.discard(operand, false);
            self.value(operand)
        } else {
            let is_generic = self.generic_lambda(operand).is_some();
            let value = self.convertible(operand, to, true);
            // A cast completes a type-generic lambda; it does not force one to fit.
            if is_generic {
                self.check_function_pointer(value, to);
            }
            value
        };
        self.add(ExprKind::Convert(operand), to, span)
    }

    /// Gives the value to convert, once what this language adds to conversions is dealt with.
    fn convertible(&mut self, id: ExprId, to: Type, is_cast: bool) -> ExprId {
        if let Some(pointee) = self.types.pointee(to) {
            self.complete_for_pointer(id, pointee);
        }
        let id = self.value(id);
        let (types, from, span) = (&self.types, self.ty(id), self[id].span);
        if types.is_unknown(from)
            || types.is_unknown(to)
            || types.is_void(to)
            || types.kind(from) == types.kind(to)
            || types.record(to).is_some_and(|tag| types[tag].transparent)
        {
            return id;
        }
        if let Some(closure) = types.closure(from).or(types.closure(to)) {
            let help = match types.pointee(to).and_then(|pointee| types.signature(pointee)) {
                Some(callback) => self.callback_recipe(&callback, span),
                None => "each closure has a type of its own; hold it in an `auto` object".into(),
            };
            let message =
                format!("`{}` does not convert to `{}`", self.describe(from), self.describe(to));
            let error = Diagnostic::error(Code::ClosureConversion, span, message).help(help);
            let brackets = Span::token(self[closure].span.start);
            self.report(if span.encloses(brackets) {
                error
            } else {
                error.label(brackets, "the closure is made here")
            });
        } else if types.is_nullptr(from) && types.is_pointer(to) {
            if self.source.kind(span.start) != TokenKind::Nullptr || span.end > span.start + 1 {
                self.site(Site::NullptrToPointer { span, ty: to });
            }
        } else if (types.is_nullptr(from) && !types.is_bool(to))
            || (types.is_nullptr(to) && !self.is_null_constant(id))
        {
            let message =
                format!("`{}` does not convert to `{}`", self.describe(from), self.describe(to));
            let help = "`nullptr` converts only to pointers and `bool`, and only null pointer constants convert to its type";
            self.report(Diagnostic::error(Code::NullptrConversion, span, message).help(help));
        } else if self[id].extended && self.types.is_pointer(to) {
            self.fold_null_constant(id, to, is_cast);
        }
        id
    }

    /// How to call the closure at `span` from a callback of this type.
    fn callback_recipe(&self, callback: &Signature, span: Span) -> String {
        let types = &self.types;
        let is_named = span.end == span.start + 1;
        let (name, lead) =
            if is_named { (self.word(span.start), "") } else { ("f", "hold it in `auto f`, ") };
        let is_context =
            |&ty: &Type| types.pointee(ty).is_some_and(|to| types.is_void(to) && !to.is_const());
        let Some(context) = callback.parameters.iter().rposition(is_context) else {
            return format!(
                "only a lambda with empty brackets is a function; pass what it captures as parameters, or make \
                 those objects `static`. Where the callback gets a `void *`, as with `qsort_r`, {lead}pass `&{name}` as \
                 that, and `[](..., void *closure) {{ return (*(typeof({name}) *)closure)(...); }}` as the callback"
            );
        };
        let (mut parameters, mut arguments) = (Vec::new(), Vec::new());
        for (index, &ty) in callback.parameters.iter().enumerate() {
            let word = if index == context {
                "closure".into()
            } else {
                format!("x{}", arguments.len() + 1)
            };
            let ty = self.describe(ty);
            parameters.push(match ty.ends_with(['*', ')', ']']) {
                true if ty.ends_with('*') => format!("{ty}{word}"),
                true => format!("typeof({ty}) {word}"),
                false => format!("{ty} {word}"),
            });
            arguments.extend((index != context).then_some(word));
        }
        let keyword = if types.is_void(callback.result) { "" } else { "return " };
        format!(
            "only a lambda with empty brackets is a function; {lead}pass `&{name}` as the callback's `void *`, and here \
             `[]({}) {{ {keyword}(*(typeof({name}) *)closure)({}); }}`",
            parameters.join(", "),
            arguments.join(", ")
        )
    }

    /// A named constant or a constexpr call may be a null pointer constant, which the compiler
    /// has to see as one.
    fn fold_null_constant(&mut self, id: ExprId, to: Type, is_cast: bool) {
        let pointees = self.types.pointee(self.ty(id)).zip(self.types.pointee(to));
        let converts_anyway = pointees.is_some_and(|(from, to)| {
            let via_void = (self.types.is_void(from) || self.types.is_void(to))
                && !self.types.is_function(from)
                && !self.types.is_function(to);
            via_void || self.types.may_match(from.unqualified(), to.unqualified())
        });
        if !converts_anyway && self.is_null_constant(id) {
            // Under a cast to `void *`, only an integer stays a null pointer constant.
            let is_cast = is_cast && self.types.is_integer(self.ty(id));
            let (ty, value) = match is_cast {
                true => (self.types.int(), Value::Int(0.into())),
                false => (self.types.pointer_to(self.types.void()), Value::Absolute(0)),
            };
            let span = self[id].span;
            self.site(Site::Fold { span, ty, value, initializes: false, target_dependent: false });
        }
    }

    pub(super) fn is_null_constant(&mut self, id: ExprId) -> bool {
        let types = &self.types;
        let operand = match (types.kind(self.ty(id)), &self[id].kind) {
            (TypeKind::Nullptr, _) => return true,
            (TypeKind::Pointer(_), ExprKind::Call { .. }) if self[id].extended => id,
            (TypeKind::Pointer(to), &ExprKind::Convert(operand))
                if types.compatible(to, types.void()) && types.is_integer(self.ty(operand)) =>
            {
                operand
            }
            _ if types.is_integer(self.ty(id)) => id,
            _ => return false,
        };
        self.has_constant_form(operand) && self.evaluate(operand).is_ok_and(|value| value.is_zero())
    }

    /// `0 && n` has a value, but it is no integer constant expression.
    fn has_constant_form(&self, id: ExprId) -> bool {
        let mut pending = vec![id];
        while let Some(id) = pending.pop() {
            match self[id].kind {
                ExprKind::Call { .. } | ExprKind::Load(_) if self[id].extended => {}
                ExprKind::Load(place)
                    if self.root(place).is_some_and(|root| self[root.symbol].constexpr) => {}
                ExprKind::Load(_) | ExprKind::Comma(..) | ExprKind::Call { .. } => return false,
                ExprKind::Scalar(_) => {}
                _ if !self.types.is_integer(self.ty(id)) && !self[id].extended => return false,
                ref kind => pending.extend(kind.operands()),
            }
        }
        true
    }

    /// Notes that a program can see the type of an expression, so `nullptr` in it needs its own.
    pub(super) fn observe_type(&mut self, id: ExprId) {
        if self.types.is_nullptr(self.ty(id)) {
            let span = self[id].span;
            for (_, site) in self.sites.iter_mut().rev() {
                match site {
                    Site::Nullptr { pos, .. } if *pos < span.start => break,
                    Site::Nullptr { pos, typed } if *pos + 1 == span.end => *typed = true,
                    _ => {}
                }
            }
        }
    }
}
