//! Works out what `auto` stands for, in any declarator (N2638 6.7.10).
//!
//! The declarator is applied to a placeholder, and the resulting pattern is matched against the
//! type of the value: `auto const (*q)[3] = &a` matches `const ? (*)[3]`.

use plainc_syntax::ast::{self, Initializer};
use plainc_syntax::{Code, Diagnostic, Pos, Span, with_stack};

use super::Checker;
use super::declarator::Argument;
use crate::hir::{ExprId, ExprKind, Init};
use crate::types::{Quals, Signature, Type, TypeKind};
use crate::{Deduction, Entity, Namespace, Site, SymbolId, Usage};

/// What the declarators of one declaration have inferred so far.
#[derive(Default)]
pub(super) struct Inference {
    first: Option<(Type, Span)>,
    /// Something other than `auto name = expression` was seen.
    beyond_c23: bool,
    from: Vec<Deduction>,
}

impl<'a> Checker<'a> {
    /// What the placeholder stands for, and the pattern with that filled in.
    pub(super) fn unify(&self, pattern: Type, actual: Type) -> Option<(Type, Type)> {
        let types = &self.types;
        let (mut part, mut value) = (pattern, actual);
        while types.kind(part) != TypeKind::Undeduced && !types.is_unknown(value) {
            (part, value) = (types.derived_from(part)?, types.derived_from(value)?);
        }
        let inferred = value.without(part.quals);
        let declared = self.substitute(pattern, inferred);
        // As in an assignment, the first pointee may gain qualifiers.
        let fits = match (types.pointee(declared), types.pointee(actual)) {
            (Some(wanted), Some(given)) => types.may_match(wanted, given.with(wanted.quals)),
            _ => types.may_match(declared.unqualified(), actual.unqualified()),
        };
        fits.then_some((inferred, declared))
    }

    fn substitute(&self, pattern: Type, inferred: Type) -> Type {
        let types = &self.types;
        let inner = |ty| with_stack(|| self.substitute(ty, inferred));
        match (types.kind(pattern), types.signature(pattern)) {
            (TypeKind::Pointer(pointee), _) => types.pointer_to(inner(pointee)),
            (TypeKind::Array(element, length), _) => types.array_of(inner(element), length),
            (_, Some(signature)) => types
                .function(Signature { result: inner(signature.result), ..(*signature).clone() }),
            _ => inferred,
        }
        .with(pattern.quals)
    }

    pub(super) fn infer_object(
        &mut self,
        inference: &mut Inference,
        id: SymbolId,
        entry: &'a ast::InitDeclarator,
    ) -> Option<Init> {
        let (pattern, name) = (self[id].ty, self.name_of(id));
        let is_bound = self.is_visible(id, entry.span.end);
        self[id].ty = self.types.unknown(entry.span);
        let value = match &entry.initializer {
            Some(Initializer::Expr(value)) => Some(*value),
            Some(Initializer::List(list)) if list.base.is_none() => match &list.entries[..] {
                [ast::InitializerEntry { designators, value: Initializer::Expr(value) }]
                    if designators.is_empty() =>
                {
                    self.site(Site::Braced { braces: list.braces, value: self.ast[*value].span });
                    Some(*value)
                }
                _ => None,
            },
            _ => None,
        };
        let (Some(value), Some(initializer), false) =
            (value, &entry.initializer, self.types.is_array(pattern))
        else {
            let message = format!("the type of `{name}` cannot be inferred");
            let help = "`auto` takes one expression as its initialiser and declares no array; write the type, or use a compound literal";
            self.report(Diagnostic::error(Code::AutoInference, entry.span, message).help(help));
            return None;
        };
        inference.beyond_c23 |= inference.first.is_some()
            || !entry.declarator.derivations.is_empty()
            || matches!(initializer, Initializer::List(_));

        let span = self.ast[value].span;
        self.undeduced.insert(id);
        let value = self.initializing(id, initializer, |checker| checker.rvalue(value));
        self.undeduced.remove(&id);
        self.observe_type(value);
        // Compilers differ on what a bit-field gives.
        inference.beyond_c23 |= self.bit_width(value).is_some();
        // clang keeps `_Atomic`. That is the meaning of its `__auto_type`, but not of C23's `auto`.
        let keeps_atomic = !self.is_gcc()
            && matches!(self[value].kind, ExprKind::Load(object) if self.ty(object).quals.contains(Quals::ATOMIC));
        inference.beyond_c23 |= keeps_atomic;
        inference.from.push(self.deduction(value, span));
        if !is_bound {
            self.bind(self[id].name, Namespace::Ordinary, Entity::Symbol(id), span.last());
            self.refer(self[id].pos, Entity::Symbol(id), Usage::Declaration);
        }
        let kept = if keeps_atomic && !is_bound { Quals::ATOMIC } else { Quals::NONE };
        let actual = self.types.deduced(self.ty(value)).with(kept);
        let Some((inferred, ty)) =
            self.unify(pattern, actual).filter(|_| !self.types.is_void(actual))
        else {
            let message = format!(
                "`{name}` cannot be declared this way from a value of type `{}`",
                self.describe(actual)
            );
            self.report(
                Diagnostic::error(Code::AutoInference, entry.declarator.span, message)
                    .here("no type for `auto` makes this fit")
                    .label(span, "the value")
                    .help("give the declarator the shape of the value's type"),
            );
            return None;
        };
        self.agree(inference, inferred, entry.span);
        self[id].ty = ty;
        self.note_lengths(id);
        self.note_qualified_array(value, ty, span);
        Some(Init::Value(self.convert(value, ty), span))
    }

    /// `auto const (*p)[3]` has to work in every dialect.
    pub(super) fn note_qualified_array(&mut self, value: ExprId, to: Type, span: Span) {
        let types = &self.types;
        if let Some((given, wanted)) = types.pointee(self.ty(value)).zip(types.pointee(to))
            && types.is_array(given)
            && given.quals != wanted.quals
            && types.compatible(given.with(wanted.quals), wanted)
        {
            self.site(Site::QualifiedArray(span));
        }
    }

    fn agree(&mut self, inference: &mut Inference, inferred: Type, span: Span) {
        let (first, first_span) = *inference.first.get_or_insert((inferred, span));
        if !self.types.may_match(first, inferred) {
            self.report(
                Diagnostic::error(
                    Code::AutoInference,
                    span,
                    "the declarators of one declaration infer different types",
                )
                .here(format!("here `auto` is `{}`", self.describe(inferred)))
                .label(first_span, format!("here it is `{}`", self.describe(first)))
                .help("declare them separately"),
            );
        } else if self.types.is_unknown(inferred) {
            inference.first = Some((inferred, span));
        }
    }

    /// `auto f(int);` takes its result from the definition before it.
    pub(super) fn infer_redeclaration(
        &mut self,
        inference: &mut Inference,
        pos: Pos,
        pattern: Type,
    ) -> Type {
        let span = Span::token(pos);
        let defined = self.lookup(pos).map(|id| self.linked(id));
        let defined =
            defined.filter(|id| self[*id].definition.is_some() && !self.undeduced.contains(id));
        if let Some((inferred, ty)) = defined.and_then(|id| self.unify(pattern, self[id].ty)) {
            self.agree(inference, inferred, span);
            return ty;
        }
        let name = self.word(pos);
        self.report(match defined {
            Some(id) => Diagnostic::error(
                Code::AutoInference,
                span,
                format!("this declaration of `{name}` does not fit its definition"),
            )
            .label(
                Span::token(self[id].pos),
                format!("defined as `{}`", self.describe(self[id].ty)),
            )
            .help("give it the parameters of the definition"),
            None => Diagnostic::error(
                Code::AutoInference,
                span,
                format!("`{name}` is declared `auto` before it is defined"),
            )
            .help(
                "only a definition can infer a return type: move this after it, or write the type",
            ),
        });
        self.substitute(pattern, self.types.unknown(span))
    }

    pub(super) fn finish_inference(
        &mut self,
        inference: Inference,
        syntax: &'a ast::Declaration,
        function: bool,
    ) {
        if let Some((ty, _)) = inference.first {
            let declarators = syntax.declarators.iter().map(|entry| &entry.declarator).collect();
            let standard = !inference.beyond_c23 && !function;
            self.site(Site::Inferred {
                specifiers: &syntax.specifiers,
                ty,
                declarators,
                standard,
                from: inference.from,
            });
        }
    }

    /// `argument` is `None` outside a lambda, and `Some(None)` where a call has too few.
    pub(super) fn infer_parameter(
        &mut self,
        parameter: &'a ast::Parameter,
        pattern: Type,
        argument: Option<Option<Argument>>,
    ) -> Type {
        let unknown = self.types.unknown(parameter.span);
        let Some(argument) = argument else {
            self.report(
                Diagnostic::error(
                    Code::AutoParameter,
                    parameter.span,
                    "only a lambda can have an `auto` parameter",
                )
                .help("write the type, or use a type-generic lambda in a macro"),
            );
            return unknown;
        };
        let Some(Argument { ty: actual, span, value: argument_value }) = argument else {
            return unknown;
        };
        let Some((inferred, ty)) =
            self.unify(pattern, actual).filter(|_| !self.types.is_void(actual))
        else {
            let message =
                format!("this parameter cannot take a value of type `{}`", self.describe(actual));
            self.report(
                Diagnostic::error(Code::GenericMismatch, span, message)
                    .here(format!("this gives `{}`", self.describe(actual)))
                    .label(parameter.span, "no type for `auto` makes this fit")
                    .help("pass a value of the declarator's shape, or declare the parameter as plain `auto`"),
            );
            return unknown;
        };
        if let Some(function) = self.frame().function {
            for length in self.types.variable_lengths(inferred) {
                if !self[function].passed_lengths.contains(&length) {
                    self[function].passed_lengths.push(length);
                }
            }
        }
        let declarators = vec![&parameter.declarator];
        self.site(Site::Inferred {
            specifiers: &parameter.specifiers,
            ty: inferred,
            declarators,
            standard: false,
            from: argument_value.into_iter().collect(),
        });
        ty
    }

    pub(super) fn refuse_misplaced_auto(&mut self, specifiers: &ast::Specifiers, what: &str) {
        let error = Diagnostic::error(
            Code::AutoInference,
            specifiers.span,
            format!("`auto` has nothing to infer from in {what}"),
        );
        self.report(error.help("write the type, or use `typeof`"));
    }
}
