//! Primary and postfix expressions, and the operators that take types.

use std::rc::Rc;

use num_traits::ToPrimitive;
use plainc_syntax::ast::{self, Designator, TypeOrExpr};
use plainc_syntax::{Code, Diagnostic, Pos, Span, TokenKind, with_stack};
use plainc_target::IntKind;

use super::Checker;
use crate::eval::low_bits;
use crate::hir::{ExprId, ExprKind, Init};
use crate::literal::{self, Magnitude};
use crate::types::{Length, Quals, Type, TypeKind, Types};
use crate::{
    Answer, ConstexprLevel, Entity, FunctionKind, Initialized, Site, SymbolKind, Usage, Value,
};

impl<'a> Checker<'a> {
    /// Checks an expression, and leaves an lvalue, an array or a function unconverted.
    pub(super) fn expr(&mut self, id: ast::ExprId) -> ExprId {
        let typed = with_stack(|| self.expr_kind(id));
        self.typed[id.0 as usize] = Some(typed);
        typed
    }

    pub(super) fn rvalue(&mut self, id: ast::ExprId) -> ExprId {
        let expr = self.expr(id);
        self.value(expr)
    }

    fn expr_kind(&mut self, id: ast::ExprId) -> ExprId {
        use ast::ExprKind::*;
        let syntax = &self.program.ast[id];
        let span = syntax.span;
        match &syntax.kind {
            Identifier => self.identifier(span.start),
            Number => self.number(span),
            Character => {
                let (ty, value) = literal::character(&self.types, self.source.bytes(span.start));
                let id = self.add(
                    value.map_or(ExprKind::Opaque(Vec::new()), ExprKind::Scalar),
                    ty,
                    span,
                );
                self.answered(id)
            }
            String => match literal::string(
                &self.types,
                span.positions().map(|pos| self.source.bytes(pos)),
            ) {
                (kind, Some(units)) => self.string_literal(kind, units.into(), span),
                (kind, None) => {
                    let ty = self.types.array_of(self.string_element(kind), Length::Unknown(span));
                    self.add_lvalue(ExprKind::Opaque(Vec::new()), ty, span)
                }
            },
            True | False => self.add(
                ExprKind::Scalar(matches!(syntax.kind, True).into()),
                self.types.integer(IntKind::Bool),
                span,
            ),
            Nullptr => {
                self.site(Site::Nullptr { pos: span.start, typed: false });
                self.add(ExprKind::Scalar(0), self.types.make(TypeKind::Nullptr), span)
            }
            SelfFunction => self.self_function(span.start),
            Parenthesized(inner) | Prefix(TokenKind::Extension, inner) => self.expr(*inner),
            Prefix(operator, operand) => self.prefix(*operator, *operand, span),
            Postfix(operator, operand) => self.increment(*operator, *operand, true, span),
            Binary(operator, left, right) => self.infix(*operator, *left, *right, span),
            Conditional { condition, then, otherwise } => {
                self.conditional(*condition, *then, *otherwise, span)
            }
            Cast(name, operand) => self.cast(name, *operand, span),
            Call { callee, arguments } => self.call(*callee, arguments, span),
            Subscript(base, index) => self.subscript(*base, *index, span),
            Member { base, arrow } => self.member(*base, *arrow, span),
            Measure(operand) => self.measure(operand, span),
            CompoundLiteral(name, list) => self.compound_literal(name, list, span),
            Generic { control, associations } => match self.select(control, associations, span) {
                Some(selected) => self.expr(selected),
                None => {
                    let arms: Vec<ExprId> = associations
                        .iter()
                        .map(|association| self.rvalue(association.value))
                        .collect();
                    self.one_of(arms, span)
                }
            },
            Lambda(lambda) => self.lambda(id, lambda),
            Block(block) => self.block_literal(block, span),
            Statement(block) => self.statement_expression(*block, span),
            LabelAddress => {
                self.frame_mut().label_uses.push(span.last());
                self.add(
                    ExprKind::Opaque(Vec::new()),
                    self.types.pointer_to(self.types.void()),
                    span,
                )
            }
            Offsetof(name, path) => self.offset_of(name, path, span),
            TypeBuiltin(arguments) => self.type_builtin(arguments, span),
        }
    }

    pub(super) fn identifier(&mut self, pos: Pos) -> ExprId {
        let span = Span::token(pos);
        let Some(id) = self.lookup(pos) else { return self.undeclared(pos) };
        if self.undeduced.contains(&id) {
            let name = self.word(pos);
            match self[id].definition {
                Some(function) => {
                    self.refuse_undeduced_use(span, &format!("`{name}`"), self[function].span)
                }
                None => self.report(
                    Diagnostic::error(
                        Code::AutoInference,
                        span,
                        format!("`{name}` is used in the initialiser that gives it its type"),
                    )
                    .label(Span::token(self[id].pos), "declared here")
                    .help("rename one of the two; a lambda can call itself as `_Self`"),
                ),
            }
            return self.untyped(Vec::new(), span);
        }
        let usage = if self.is_evaluated() { Usage::Evaluated } else { Usage::Unevaluated };
        let reference = Some(self.refer(pos, Entity::Symbol(id), usage));
        let expr = self.add(ExprKind::Symbol { symbol: id, reference }, self[id].ty, span);
        self[expr].lvalue =
            !matches!(self[id].kind, SymbolKind::Enumerator(..) | SymbolKind::Function);
        if self[id].is_automatic() {
            self.use_automatic(expr, id);
            if let ExprKind::Symbol { symbol, .. } = self[expr].kind
                && self.is_copied_by_block(symbol)
            {
                self[expr].ty = self.ty(expr).with(Quals::CONST);
            }
        } else {
            self.refuse_outer_state(id, pos);
        }
        if self[id].is_local_function() && usage == Usage::Evaluated {
            self.first_uses.entry(id).or_insert(pos);
        }
        expr
    }

    fn undeclared(&mut self, pos: Pos) -> ExprId {
        let (span, word) = (Span::token(pos), self.word(pos));
        self.note_unresolved(pos);
        let function = self
            .frame()
            .function
            .filter(|_| matches!(word, "__func__" | "__FUNCTION__" | "__PRETTY_FUNCTION__"));
        let Some(function) = function else { return self.untyped(Vec::new(), span) };
        self.site(Site::FunctionName(span));
        let element = self.types.integer(IntKind::Char).with(Quals::CONST);
        let is_own = self[function].kind == FunctionKind::Block
            || self.types.target().options.foreign_narrow_charset;
        if is_own || (word == "__PRETTY_FUNCTION__" && !self.is_gcc()) {
            return self.add_lvalue(
                ExprKind::Opaque(Vec::new()),
                self.types.array_of(element, Length::Unknown(span)),
                span,
            );
        }
        self.string(element, self.function_name(function).bytes().map(u32::from).collect(), span)
    }

    fn string_element(&self, kind: IntKind) -> Type {
        let is_const = self.types.target().options.const_strings;
        self.types.integer(kind).with(if is_const { Quals::CONST } else { Quals::NONE })
    }

    fn string_literal(&mut self, kind: IntKind, units: Rc<[u32]>, span: Span) -> ExprId {
        let length = units.len() as u128 + 1;
        self.premise(span, Answer::Length(length));
        self.string(self.string_element(kind), units, span)
    }

    fn string(&mut self, element: Type, units: Rc<[u32]>, span: Span) -> ExprId {
        let ty = self.types.array_of(element, Length::Fixed(units.len() as u64 + 1));
        self.add_lvalue(ExprKind::String(units), ty, span)
    }

    fn number(&mut self, span: Span) -> ExprId {
        let Some(number) = literal::number(
            &self.types,
            self.source.bytes(span.start),
            self.rounding.at(span.start),
        ) else {
            return self.untyped(Vec::new(), span);
        };
        let kind = match number.value {
            Magnitude::Int(value)
                if self.types.int_class(number.ty).is_some_and(|class| class.width > 128) =>
            {
                ExprKind::WideInt(Rc::new(value))
            }
            Magnitude::Int(value) => {
                ExprKind::Scalar(value.to_u128().unwrap_or_else(|| low_bits(&value)))
            }
            Magnitude::Float(value) => {
                value.map_or(ExprKind::Opaque(Vec::new()), |value| ExprKind::Scalar(value.bits))
            }
        };
        let value = self.add(kind, number.ty, span);
        if !number.imaginary {
            return value;
        }
        let zero = self.add(ExprKind::Scalar(0), number.ty, span);
        self.add(
            ExprKind::Complex(zero, value),
            self.types.make(TypeKind::Complex(number.ty)),
            span,
        )
    }

    fn subscript(&mut self, base: ast::ExprId, index: ast::ExprId, span: Span) -> ExprId {
        let (base, index) = (self.expr(base), self.rvalue(index));
        if let TypeKind::Vector { element, .. } = self.types.kind(self.ty(base)) {
            let id = self.add(
                ExprKind::Opaque(vec![base, index]),
                element.with(self.ty(base).quals),
                span,
            );
            self[id].lvalue = self[base].lvalue;
            return id;
        }
        let is_named_array = match self[base].kind {
            ExprKind::String(_) => false,
            ExprKind::Symbol { symbol, .. } if self[symbol].array_parameter => true,
            _ => self.types.is_array(self.ty(base)),
        };
        if !is_named_array {
            self.restrict(
                Some(ConstexprLevel::Relaxed),
                span,
                "a subscript on a pointer or a string literal",
            );
        }
        let base = self.value(base);
        let (pointer, index) =
            if self.types.is_pointer(self.ty(index)) { (index, base) } else { (base, index) };
        let Some(element) = self.types.pointee(self.ty(pointer)) else {
            return self.untyped(vec![pointer, index], span);
        };
        let address = self.add(
            ExprKind::PointerAdd { pointer, index, subtract: false },
            self.ty(pointer),
            span,
        );
        self.add_lvalue(ExprKind::Deref(address), element, span)
    }

    fn member(&mut self, base: ast::ExprId, arrow: bool, span: Span) -> ExprId {
        let mut id = self.expr(base);
        if arrow {
            id = self.dereference(id, span);
        }
        if let TypeKind::Vector { element, count, swizzles: true } = self.types.kind(self.ty(id)) {
            return self.swizzle(id, element, count, span);
        }
        let record = self.types.record(self.ty(id));
        if self.types.closure(self.ty(id)).is_some() {
            let error =
                Diagnostic::error(Code::ClosureConversion, span, "a closure has no members");
            self.report(error.help("its captures are visible only in its body"));
        }
        let Some(path) =
            record.and_then(|tag| self.types.find_member(tag, self.source.name(span.last())))
        else {
            return self.untyped(vec![id], span);
        };
        for (tag, field) in path {
            let (ty, lvalue) = (
                self.types.field(tag, field).ty.with(self.ty(id).quals.without(Quals::ATOMIC)),
                self[id].lvalue,
            );
            id = self.add(ExprKind::Member { base: id, tag, field }, ty, span);
            self[id].lvalue = lvalue;
        }
        id
    }

    /// `v.x`, `v.xy`, `v.s01` or `v.lo`, for a vector with clang's `ext_vector_type`.
    fn swizzle(&mut self, vector: ExprId, element: Type, count: u64, span: Span) -> ExprId {
        let count = match self.word(span.last()) {
            "lo" | "hi" | "even" | "odd" => count.div_ceil(2),
            letters => letters.strip_prefix(['s', 'S']).unwrap_or(letters).len() as u64,
        };
        let ty = if count == 1 {
            element
        } else {
            self.types.make(TypeKind::Vector { element, count, swizzles: true })
        };
        let id = self.add(ExprKind::Opaque(vec![vector]), ty, span);
        self[id].lvalue = self[vector].lvalue;
        id
    }

    pub(super) fn unevaluated<R>(&mut self, check: impl FnOnce(&mut Self) -> R) -> R {
        self.frame_mut().unevaluated += 1;
        let result = check(self);
        self.frame_mut().unevaluated -= 1;
        result
    }

    /// Checks an operand that is evaluated only if its type turns out to make it so.
    pub(super) fn measured_operand(
        &mut self,
        operand: &'a TypeOrExpr,
        is_evaluated: fn(&Types, Type) -> bool,
    ) -> (Type, Option<ExprId>) {
        let (first_use, first_reference) = (self.frame().uncaptured.len(), self.references.len());
        let (first_site, first_function) = (self.sites.len(), self.functions.len());
        let (ty, expr) = self.unevaluated(|checker| match operand {
            TypeOrExpr::Type(name) => (checker.type_name(name), None),
            TypeOrExpr::Expr(id) => {
                let expr = checker.expr(*id);
                (checker.ty(expr), Some(expr))
            }
        });
        // A length that plainc cannot work out may be a run-time one.
        let mut parts = std::iter::successors(Some(ty), |&ty| self.types.derived_from(ty));
        let may_vary =
            parts.any(|part| matches!(self.types.element(part), Some((_, Length::Unknown(_)))));
        if self.is_evaluated() && (may_vary || is_evaluated(&self.types, ty)) {
            for expr in self.frame_mut().uncaptured.split_off(first_use) {
                self.capture_use(expr);
            }
            let here = self.frame().function;
            let Self { program, .. } = self;
            for reference in &mut program.references[first_reference..] {
                if reference.function == here && reference.usage == Usage::Unevaluated {
                    reference.usage = Usage::Evaluated;
                }
            }
            let sites = program.sites[first_site..].iter_mut().map(|(context, _)| context);
            let lambdas = program.functions[first_function..]
                .iter_mut()
                .map(|function| &mut function.context);
            sites
                .chain(lambdas)
                .filter(|context| context.function == here)
                .for_each(|context| context.evaluated = true);
        }
        (ty, expr)
    }

    fn measure(&mut self, operand: &'a TypeOrExpr, span: Span) -> ExprId {
        let keyword = self.source.kind(span.start);
        let wants_size = matches!(keyword, TokenKind::Sizeof | TokenKind::Countof);
        let is_vla: fn(&Types, Type) -> bool = |types, ty| {
            types.is_variably_modified(ty) && types.is_array(ty) && types.size_of(ty).is_none()
        };
        let (ty, expr) =
            self.measured_operand(operand, if wants_size { is_vla } else { |_, _| false });
        let types = &self.types;
        let stated_align = |symbol| self[self.shared_object(symbol)].align;
        let value = match (keyword, types.element(ty)) {
            (TokenKind::Sizeof, _) => types.size_of(ty),
            (TokenKind::Countof, Some((_, Length::Fixed(count)))) => Some(count),
            (TokenKind::Countof, _) => None,
            _ => match expr.map(|expr| &self[expr].kind) {
                Some(&ExprKind::Member { tag, field, .. }) => {
                    types[tag].layout.and(types.field(tag, field).align)
                }
                Some(&ExprKind::Symbol { symbol, .. }) if stated_align(symbol).is_some() => {
                    stated_align(symbol)
                }
                None if keyword == TokenKind::Alignof => types.stated_align_of(ty),
                _ => types.preferred_align_of(ty),
            },
        };
        // Moved code has only the type of an outer object, not its `alignas`.
        let is_aligned_outside = |expr: ExprId| matches!(self[expr].kind, ExprKind::Symbol { symbol, .. } if stated_align(symbol).is_some() && self.is_outer(self.shared_object(symbol)));
        let folded = value.filter(|_| !wants_size && expr.is_some_and(is_aligned_outside));
        let kind = match value {
            Some(value) => ExprKind::Scalar(value.into()),
            None if is_vla(types, ty) => ExprKind::RunTime("the size of a variable length array"),
            None => ExprKind::Opaque(Vec::new()),
        };
        let ty = self.size_type();
        if let Some(value) = folded.map(|align| Value::Int(align.into())) {
            self.site(Site::Fold { span, ty, value, initializes: false, target_dependent: false });
            return self.add(kind, ty, span);
        }
        let id = self.add(kind, ty, span);
        self.answered(id)
    }

    fn offset_of(&mut self, name: &'a ast::TypeName, path: &[Designator], span: Span) -> ExprId {
        let mut place = Some((self.type_name(name), 0u64));
        let mut operands = Vec::new();
        for designator in path {
            let index = match *designator {
                Designator::Member(pos) => {
                    place = place.and_then(|(ty, offset)| {
                        let tag = self
                            .types
                            .record(ty)
                            .filter(|&tag| self.types[tag].layout.is_some())?;
                        let fields =
                            self.types.find_member(tag, self.source.name(pos))?.into_iter();
                        let fields = fields.map(|(tag, index)| self.types.field(tag, index));
                        Some(fields.fold((ty, offset), |(_, offset), field| {
                            (field.ty, offset + field.offset / 8)
                        }))
                    });
                    continue;
                }
                Designator::Index(index) | Designator::Range(index, _) => index,
            };
            let value = self.rvalue(index);
            operands.push(value);
            let index =
                self.try_integer(value, self.ast[index].span).and_then(|index| index.to_u64());
            place = place.zip(index).and_then(|((ty, offset), index)| {
                let (element, _) = self.types.element(ty)?;
                Some((
                    element,
                    offset.checked_add(index.checked_mul(self.types.size_of(element)?)?)?,
                ))
            });
        }
        let kind =
            place.map_or(ExprKind::Opaque(operands), |(_, offset)| ExprKind::Scalar(offset.into()));
        let id = self.add(kind, self.size_type(), span);
        self[id].extended = false;
        self.answered(id)
    }

    fn compound_literal(
        &mut self,
        name: &'a ast::TypeName,
        list: &'a ast::InitializerList,
        span: Span,
    ) -> ExprId {
        let [is_constexpr, says_static, is_thread] =
            [TokenKind::Constexpr, TokenKind::Static, TokenKind::ThreadLocal]
                .map(|kind| self.keyword(&name.specifiers, kind).is_some());
        let is_static = says_static || self.frames.len() == 1;
        let is_array = matches!(
            crate::first_derivation(&name.declarator),
            Some(ast::Derivation::Array { .. })
        );
        let ty = self.with_fixed_lengths(is_array, |checker| checker.type_name(name));
        let mut ty = ty.with(if is_constexpr { Quals::CONST } else { Quals::NONE });
        let mut check = |checker: &mut Self| Init::List(checker.initializer_list(&mut ty, list));
        let init = if is_static || is_constexpr { self.in_constant(check) } else { check(self) };
        let values = init.expressions();
        let kind = if is_thread {
            ExprKind::RunTime("a thread-local object")
        } else {
            ExprKind::CompoundLiteral { init: init.clone(), is_static }
        };
        let id = self.add_lvalue(kind, ty, span);
        self[id].extended =
            is_constexpr || init.has_update() || values.iter().any(|&value| self[value].extended);
        self[id].has_effects =
            init.has_update() || values.iter().any(|&value| self[value].has_effects);
        self.note_initializer(&init, ty, Initialized::Literal(id), !is_static && !is_constexpr);
        if is_constexpr {
            self.constexpr_value(ty, &init, name.span, None);
        } else if is_static {
            self.fold_initializer(ty, &init);
        } else {
            self.grow_frame(ty);
        }
        if is_constexpr || says_static {
            self.site(Site::StoredLiteral { expr: id, ty: name });
        }
        id
    }

    /// Checks all of a generic selection but the selected expression, and gives that one.
    /// If the choice is unknown, none of the expressions is checked.
    pub(super) fn select(
        &mut self,
        control: &'a TypeOrExpr,
        associations: &'a [ast::Association],
        whole: Span,
    ) -> Option<ast::ExprId> {
        let (mut ty, expr) = self.measured_operand(control, |_, _| false);
        if let Some(expr) = expr {
            self.observe_type(expr);
            ty = self.types.value_type(ty);
            if let (Some(width), Some(declared), true) =
                (self.bit_width(expr), self.types.int_kind(ty), self.is_gcc())
            {
                ty = self.types.gcc_bit_field_type(declared, width).unwrap_or(ty);
            }
        }
        let mut matches = Vec::new();
        for association in associations {
            let listed = association
                .ty
                .as_ref()
                .map(|name| self.unevaluated(|checker| checker.type_name(name)));
            matches.push(listed.map_or(Some(false), |listed| self.types.compare(ty, listed)));
        }
        let default = || {
            associations
                .iter()
                .position(|association| association.ty.is_none())
                .filter(|_| !matches.contains(&None))
        };
        let selected =
            matches.iter().position(|&matched| matched == Some(true)).or_else(default)?;
        let operand = match control {
            TypeOrExpr::Type(name) => name.span,
            TypeOrExpr::Expr(id) => self.ast[*id].span,
        };
        self.premise(operand, Answer::Selection { associations, selected, whole });
        for (_, association) in
            associations.iter().enumerate().filter(|&(index, _)| index != selected)
        {
            self.unselected(association.value);
        }
        Some(associations[selected].value)
    }

    pub(super) fn unselected(&mut self, id: ast::ExprId) {
        self.unevaluated(|checker| {
            let value = checker.expr(id);
            checker.discard(value, false);
        });
    }

    /// One of several values, where plainc cannot tell which the compiler picks.
    pub(super) fn one_of(&mut self, arms: Vec<ExprId>, span: Span) -> ExprId {
        match arms.first().map(|&first| self.ty(first)) {
            Some(ty)
                if self.types.is_arithmetic(ty)
                    && arms.iter().all(|&arm| self.types.compatible(self.ty(arm), ty)) =>
            {
                self.add(ExprKind::Opaque(arms), ty, span)
            }
            _ => self.untyped(arms, span),
        }
    }
}
