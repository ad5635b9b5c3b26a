//! Declarators and parameter lists.

use num_traits::ToPrimitive;
use plainc_syntax::ast::{self, ArrayLength, Attribute, Derivation};
use plainc_syntax::{Code, Diagnostic, Name, Span, TokenKind, with_stack};

use super::Checker;
use super::attribute::{Attributes, Convention};
use super::scope::Binding;
use super::specifier::Specified;
use crate::eval::{Cause, Failure};
use crate::hir::ExprId;
use crate::types::{Length, Quals, Signature, Type, TypeKind, VlaId};
use crate::{Deduction, Origin, Site, Storage, SymbolId, SymbolKind, Value, Vla, first_derivation};

pub(super) struct Declared<'a> {
    pub ty: Type,
    pub attributes: Attributes<'a>,
    /// Of a definition's own parameter list.
    pub parameters: Vec<SymbolId>,
    pub parameter_scope: Vec<Binding>,
    /// Why a length with a constexpr call or a named constant in it is not constant.
    pub variable_length: Option<(Span, Failure)>,
}

impl<'a> Declared<'a> {
    pub fn new(ty: Type, attributes: Attributes<'a>) -> Self {
        Self {
            ty,
            attributes,
            parameters: Vec::new(),
            parameter_scope: Vec::new(),
            variable_length: None,
        }
    }
}

/// The type that completes an `auto` parameter of a lambda, and where it comes from.
#[derive(Clone, Copy)]
pub(super) struct Argument {
    pub ty: Type,
    pub span: Span,
    /// `None` where the type is that of a function pointer's parameter.
    pub value: Option<Deduction>,
}

impl<'a> Checker<'a> {
    /// With `definition`, the first derivation is the parameter list of a function's body.
    pub(super) fn declarator(
        &mut self,
        specified: &Specified<'a>,
        syntax: &'a ast::Declarator,
        trailing: &'a [Attribute],
        definition: bool,
    ) -> Declared<'a> {
        let mut attributes = specified.attributes.clone();
        self.attributes(trailing, &mut attributes);
        let ty = self.apply_to_base(specified.ty, &attributes);
        let mut declared = Declared::new(ty, attributes);

        // Conventions wait for the function type that they qualify.
        let mut qualifiers = specified.conventions.clone();
        let mut waiting: Convention = None;
        let mut function_part = syntax.span;
        self.settle_conventions(
            &mut declared.ty,
            &mut qualifiers,
            function_part,
            &syntax.derivations,
            specified,
        );
        for (index, derivation) in syntax.derivations.iter().enumerate().rev() {
            let nearer = &syntax.derivations[..index];
            let mut inner = Attributes::default();
            match derivation {
                Derivation::Pointer { block, qualifiers: keywords, attributes, conventions } => {
                    let pointee = declared.ty.with(if *block { Quals::BLOCK } else { Quals::NONE });
                    declared.ty = self.types.pointer_to(pointee).with(self.qualifiers(keywords));
                    self.attributes(attributes, &mut inner);
                    qualifiers.extend(self.conventions(conventions));
                }
                Derivation::Array { length, .. } => {
                    let length = self.array_length(*length, &mut declared);
                    declared.ty = self.types.array_of(declared.ty, length);
                }
                Derivation::Function(parameters) => {
                    let own = definition
                        && first_derivation(syntax)
                            .is_some_and(|first| std::ptr::eq(first, derivation));
                    with_stack(|| self.function_derivation(parameters, own, &mut declared));
                    function_part =
                        self.direct_declarator_before(parameters.parentheses.start, syntax);
                }
                Derivation::Annotated { attributes, conventions }
                    if index == 0 && conventions.is_empty() =>
                {
                    self.attributes(attributes, &mut declared.attributes);
                }
                Derivation::Annotated { attributes, conventions } => {
                    self.attributes(attributes, &mut inner);
                    qualifiers.extend(self.conventions(conventions));
                }
            }
            let Attributes { align, packed, unknown, .. } = inner;
            if align.is_some() || packed || unknown.is_some() {
                declared.attributes.unknown = Some(syntax.span);
            }
            declared.attributes.marks_type |= inner.marks_type;
            declared.attributes.unfamiliar |= inner.unfamiliar;
            declared.attributes.cleanup = declared.attributes.cleanup.or(inner.cleanup);
            waiting = inner.convention.or(waiting);
            if let Some(ty) =
                waiting.is_some().then(|| self.with_convention(declared.ty, &waiting)).flatten()
            {
                (declared.ty, waiting) = (ty, None);
            }
            self.settle_conventions(
                &mut declared.ty,
                &mut qualifiers,
                function_part,
                nearer,
                specified,
            );
        }
        if let Some(&(span, _)) =
            qualifiers.first().filter(|_| !self.types.is_unknown(specified.ty))
        {
            self.report(
                Diagnostic::error(Code::Convention, span, "`_Call_as` qualifies no function type here")
                    .help("write it with the function's return type, or before the `*` of a pointer to function"),
            );
        }
        if declared.attributes.convention.is_some() {
            declared.ty = self
                .with_convention(declared.ty, &declared.attributes.convention)
                .unwrap_or(declared.ty);
        }
        declared
    }

    /// Applies the waiting `_Call_as` qualifiers if `ty` is now a function type.
    fn settle_conventions(
        &mut self,
        ty: &mut Type,
        qualifiers: &mut Vec<(Span, Convention)>,
        declarator: Span,
        nearer: &[Derivation],
        specified: &Specified,
    ) {
        let Some(signature) = self.types.signature(*ty).filter(|_| !qualifiers.is_empty()) else {
            return;
        };
        let mut earlier = signature.convention.is_some().then(|| signature.convention.clone());
        for (span, attribute) in std::mem::take(qualifiers) {
            if earlier.replace(attribute.clone()).is_some_and(|earlier| earlier != attribute) {
                let error = Diagnostic::error(
                    Code::Convention,
                    span,
                    "this function type already has another convention",
                );
                self.report(error.help("keep one `_Call_as`"));
            }
            *ty = self.with_convention(*ty, &attribute).unwrap_or(*ty);
            // Among the specifiers, an attribute reaches a function or a pointer to one.
            let in_place = specified.syntax.span.contains(span.start)
                && matches!(nearer, [] | [Derivation::Pointer { .. }]);
            self.site(Site::Convention { span, attribute, declarator, in_place });
        }
    }

    /// The name or the parenthesised declarator that ends at `end`.
    fn direct_declarator_before(&self, end: u32, whole: &ast::Declarator) -> Span {
        let mut start = end;
        let mut depth = 0;
        while start > whole.span.start && (depth > 0 || start > whole.name_place) {
            start -= 1;
            match self.source.kind(start) {
                TokenKind::RParen => depth += 1,
                TokenKind::LParen => depth -= 1,
                _ => {}
            }
        }
        Span::new(start, end)
    }

    pub(super) fn function_derivation(
        &mut self,
        syntax: &'a ast::Parameters,
        own: bool,
        declared: &mut Declared,
    ) {
        self.open_scope();
        let (mut signature, symbols) = if own {
            self.parameters(syntax, None)
        } else {
            self.frame_mut().prototypes += 1;
            let parameters = self.unevaluated(|checker| checker.parameters(syntax, None));
            self.frame_mut().prototypes -= 1;
            parameters
        };
        let scope = self.close_scope(syntax.parentheses.end);
        if own {
            (declared.parameters, declared.parameter_scope) = (symbols, scope);
        }
        signature.result = declared.ty.only_atomic();
        declared.ty = self.types.function(signature);
    }

    /// Declares the parameters in the innermost scope. The signature's result is `void`.
    pub(super) fn parameters(
        &mut self,
        syntax: &'a ast::Parameters,
        arguments: Option<&[Argument]>,
    ) -> (Signature, Vec<SymbolId>) {
        let mut symbols = Vec::new();
        for (index, parameter) in syntax.list.iter().enumerate() {
            let specified = self.specifiers(&parameter.specifiers, false);
            let declared =
                self.declarator(&specified, &parameter.declarator, &parameter.attributes, false);
            if self.types.is_void(declared.ty) && parameter.declarator.name.is_none() {
                continue;
            }
            let is_array = self.types.is_array(declared.ty);
            if !is_array {
                self.refuse_variably_modified(declared.ty, parameter.span);
            }
            let mut ty = self.adjusted(declared.ty, &parameter.declarator);
            if self.types.kind(specified.ty) == TypeKind::Undeduced {
                ty = self.infer_parameter(
                    parameter,
                    ty,
                    arguments.map(|arguments| arguments.get(index).copied()),
                );
            }
            let storage = if self.has(&specified, TokenKind::Register) {
                Storage::Register
            } else {
                Storage::Automatic
            };
            let id = match parameter.declarator.name {
                Some(pos) => self.declare(pos, SymbolKind::Object(storage), ty),
                None => self.new_symbol(
                    Name::NONE,
                    parameter.span.start,
                    SymbolKind::Object(storage),
                    ty,
                ),
            };
            self[id].array_parameter = is_array;
            self[id].origins.push(Origin::Parameter(parameter));
            symbols.push(id);
        }
        let is_empty = syntax.list.is_empty() && !syntax.variadic;
        let signature = Signature {
            result: self.types.void(),
            parameters: symbols.iter().map(|&id| self[id].ty.only_atomic()).collect(),
            variadic: syntax.variadic,
            prototyped: syntax.identifiers.is_empty()
                && (!is_empty || self.dialect().empty_parameters_are_void),
            convention: None,
        };
        (signature, symbols)
    }

    /// A parameter of array or function type is a pointer.
    pub(super) fn adjusted(&self, ty: Type, declarator: &ast::Declarator) -> Type {
        if !self.types.is_array(ty) && !self.types.is_function(ty) {
            return ty;
        }
        let quals = match first_derivation(declarator) {
            Some(Derivation::Array { qualifiers, .. }) => self.qualifiers(qualifiers),
            _ => Quals::NONE,
        };
        self.types.value_type(ty).with(quals)
    }

    fn array_length(&mut self, syntax: ArrayLength, declared: &mut Declared) -> Length {
        let id = match syntax {
            ArrayLength::Omitted => return Length::Incomplete,
            ArrayLength::Star => return Length::Unspecified,
            ArrayLength::Expr(id) => id,
        };
        let span = self.ast[id].span;
        let length = self.in_constant(|checker| checker.rvalue(id));
        let evaluated = self.evaluate(length);
        let is_beyond_c = evaluated.is_ok() && self.last_traits.is_beyond_c();
        let failure = match evaluated {
            Ok(_) if is_beyond_c && !self[length].extended && self.length_may_vary() => {
                return self.variable_length(length, span);
            }
            Ok(value) => {
                let count = if let Value::Int(count) = &value { count.to_u64() } else { None };
                if self[length].extended || is_beyond_c {
                    self.record_fold(span, self.ty(length), value, true);
                }
                return count.map_or(Length::Unknown(span), Length::Fixed);
            }
            Err(failure) => failure,
        };
        let may_vary = !self.scopes.at_file_scope()
            && matches!(
                failure.fault.cause,
                Cause::NotConstant | Cause::Undefined | Cause::OutOfRange
            );
        if !may_vary {
            self.settle_failure(length, span, failure);
            return Length::Unknown(span);
        }
        if self[length].extended {
            declared.variable_length.get_or_insert((span, failure));
        }
        self.variable_length(length, span)
    }

    /// Runs `check` on a declarator in which C allows no variable length array, if `is_needed`.
    pub(super) fn with_fixed_lengths<R>(
        &mut self,
        is_needed: bool,
        check: impl FnOnce(&mut Self) -> R,
    ) -> R {
        let outer = std::mem::replace(&mut self.frame_mut().needs_fixed_lengths, is_needed);
        let result = check(self);
        self.frame_mut().needs_fixed_lengths = outer;
        result
    }

    fn length_may_vary(&self) -> bool {
        let frame = self.frame();
        let is_constexpr =
            frame.function.is_some_and(|id| self[id].constexpr && !self[id].is_lambda());
        frame.prototypes > 0
            || !(self.scopes.at_file_scope() || frame.needs_fixed_lengths || is_constexpr)
    }

    fn variable_length(&mut self, length: ExprId, span: Span) -> Length {
        if self.frame().prototypes > 0 {
            return Length::Unspecified;
        }
        self.vlas.push(Vla { length, tokens: span, holders: Vec::new() });
        Length::Variable(VlaId(self.vlas.len() as u32 - 1))
    }

    /// Where a length has to be constant, says why it is not.
    pub(super) fn require_fixed_lengths(&mut self, declared: &Declared) {
        if let Some((span, failure)) =
            declared.variable_length.clone().filter(|_| self.types.is_array(declared.ty))
        {
            self.report_failure(span, failure);
        }
    }
}
