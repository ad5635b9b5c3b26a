//! Unary, binary, assignment and conditional operators.

use plainc_syntax::{Code, Diagnostic, Span, TokenKind, ast};

use super::Checker;
use crate::hir::{BinaryOp, ExprId, ExprKind, UnaryOp};
use crate::types::{Type, TypeKind};
use crate::{ConstexprLevel, SymbolKind, Usage};

/// The operation of an infix or compound assignment operator, and whether it assigns.
fn operation(operator: TokenKind) -> Option<(BinaryOp, bool)> {
    use TokenKind::*;
    let op = match operator {
        Plus | PlusEq | PlusPlus => BinaryOp::Add,
        Minus | MinusEq | MinusMinus => BinaryOp::Subtract,
        Star | StarEq => BinaryOp::Multiply,
        Slash | SlashEq => BinaryOp::Divide,
        Percent | PercentEq => BinaryOp::Remainder,
        Shl | ShlEq => BinaryOp::ShiftLeft,
        Shr | ShrEq => BinaryOp::ShiftRight,
        Amp | AmpEq => BinaryOp::And,
        Pipe | PipeEq => BinaryOp::Or,
        Caret | CaretEq => BinaryOp::Xor,
        EqEq => BinaryOp::Equal,
        BangEq => BinaryOp::NotEqual,
        Less => BinaryOp::Less,
        LessEq => BinaryOp::LessEqual,
        Greater => BinaryOp::Greater,
        GreaterEq => BinaryOp::GreaterEqual,
        _ => return None,
    };
    Some((op, !op.is_comparison() && operator.spelling()?.ends_with('=')))
}

impl Checker<'_> {
    pub(super) fn prefix(
        &mut self,
        operator: TokenKind,
        operand: ast::ExprId,
        span: Span,
    ) -> ExprId {
        if matches!(operator, TokenKind::PlusPlus | TokenKind::MinusMinus) {
            return self.increment(operator, operand, false, span);
        }
        let id = self.expr(operand);
        let op = match operator {
            TokenKind::Amp => return self.address_operator(id, span),
            TokenKind::Star => return self.dereference(id, span),
            TokenKind::Real | TokenKind::Imag => {
                return self.part(id, operator == TokenKind::Imag, span);
            }
            TokenKind::Bang => {
                let value = self.value(id);
                return self.add(
                    ExprKind::Unary(UnaryOp::Not, value),
                    self.truth_type(self.ty(value)),
                    span,
                );
            }
            TokenKind::Minus => Some(UnaryOp::Negate),
            TokenKind::Tilde => Some(UnaryOp::Complement),
            _ => None,
        };
        let value = self.value(id);
        if !self.types.is_arithmetic(self.ty(value)) && !self.is_vector(self.ty(value)) {
            return self.untyped(vec![value], span);
        }
        let value = self.promote(value);
        self.add(
            op.map_or(ExprKind::Convert(value), |op| ExprKind::Unary(op, value)),
            self.ty(value).unqualified(),
            span,
        )
    }

    fn address_operator(&mut self, id: ExprId, span: Span) -> ExprId {
        let is_lambda = matches!(
            self[id].kind,
            ExprKind::Function(_) | ExprKind::Closure(_) | ExprKind::GenericLambda(_)
        ) && self.source.kind(self[id].span.start) == TokenKind::LBracket;
        if is_lambda {
            self.unfinished.remove(&id);
            let help = "a lambda without captures converts to a pointer by itself; store a closure in an `auto` object and take that address";
            self.report(
                Diagnostic::error(
                    Code::LambdaAddress,
                    span,
                    "a lambda expression has no address to take",
                )
                .help(help),
            );
            return self.untyped(Vec::new(), span);
        }
        if !self.types.is_function(self.ty(id)) {
            self.restrict(Some(ConstexprLevel::Relaxed), span, "the address operator `&`");
        }
        self.address_of(id, span)
    }

    pub(super) fn dereference(&mut self, id: ExprId, span: Span) -> ExprId {
        self.restrict(Some(ConstexprLevel::Relaxed), span, "`*` or `->` on a pointer");
        let pointer = self.value(id);
        let Some(pointee) = self.types.pointee(self.ty(pointer)) else {
            return self.untyped(vec![pointer], span);
        };
        let id = self.add(ExprKind::Deref(pointer), pointee, span);
        self[id].lvalue = !self.types.is_function(pointee) && !self.types.is_void(pointee);
        id
    }

    fn part(&mut self, base: ExprId, imaginary: bool, span: Span) -> ExprId {
        let ty = self.ty(base);
        let Some(part) = self.types.complex_part(ty) else {
            return if imaginary {
                self.add(ExprKind::Opaque(vec![base]), ty.unqualified(), span)
            } else {
                base
            };
        };
        let id = self.add(ExprKind::Part { base, imaginary }, part.with(ty.quals), span);
        self[id].lvalue = self[base].lvalue;
        id
    }

    pub(super) fn increment(
        &mut self,
        operator: TokenKind,
        operand: ast::ExprId,
        postfix: bool,
        span: Span,
    ) -> ExprId {
        let target = self.expr(operand);
        let one = self.add(ExprKind::Scalar(1), self.types.int(), span);
        let op = if operator == TokenKind::PlusPlus { BinaryOp::Add } else { BinaryOp::Subtract };
        self.modify(target, op, one, postfix, span)
    }

    pub(super) fn infix(
        &mut self,
        operator: TokenKind,
        left: ast::ExprId,
        right: ast::ExprId,
        span: Span,
    ) -> ExprId {
        let left = self.expr(left);
        match (operator, operation(operator)) {
            (TokenKind::Eq, _) => {
                let right = self.expr(right);
                self.note_generic_target(right, left, self[left].span);
                self.assign(left, right, span)
            }
            (TokenKind::Comma, _) => {
                self.discard(left, true);
                let (left, right) = (self.value(left), self.rvalue(right));
                self.add(ExprKind::Comma(left, right), self.ty(right).unqualified(), span)
            }
            (_, Some((op, true))) => {
                let right = self.rvalue(right);
                self.modify(left, op, right, false, span)
            }
            (_, Some((op, false))) => {
                let (left, right) = (self.value(left), self.rvalue(right));
                self.binary(op, left, right, span)
            }
            (_, None) => {
                let (left, right) = (self.value(left), self.rvalue(right));
                self.add(
                    ExprKind::Logical { and: operator == TokenKind::AmpAmp, left, right },
                    self.types.int(),
                    span,
                )
            }
        }
    }

    fn assign(&mut self, target: ExprId, value: ExprId, span: Span) -> ExprId {
        let ty = self.types.value_type(self.ty(target));
        let value = if self.check_target(target, span) {
            self.convert(value, ty)
        } else {
            self.value(value)
        };
        if let ExprKind::Symbol { reference: Some(index), .. } = self[target].kind {
            let usage = &mut self.references[index as usize].usage;
            *usage = if *usage == Usage::Evaluated { Usage::Stored } else { *usage };
        }
        let id = self.add(ExprKind::Assign(target, value), ty, span);
        self.note_assignment(id, target)
    }

    fn modify(
        &mut self,
        target: ExprId,
        op: BinaryOp,
        operand: ExprId,
        postfix: bool,
        span: Span,
    ) -> ExprId {
        self.check_target(target, span);
        let ty = self.types.value_type(self.ty(target));
        let current = self.add(ExprKind::Current, ty, span);
        let current = self.convert(current, self.types.promoted(ty, self.bit_width(target)));
        let result = self.binary(op, current, operand, span);
        let value = self.convert(result, ty);
        let id = self.add(ExprKind::Modify { target, value, postfix }, ty, span);
        self.note_assignment(id, target)
    }

    /// Refuses the stores that lowering would hide from the compiler. Gives `false` if it does.
    fn check_target(&mut self, target: ExprId, span: Span) -> bool {
        if let Some(root) = self.root(target) {
            self[root.symbol].modified = true;
            let object = self.shared_object(root.symbol);
            let name = self.name_of(object);
            self[object].modified = true;
            if matches!(self[object].kind, SymbolKind::Capture(_) | SymbolKind::EarlierCapture(..))
            {
                let error = Diagnostic::error(
                    Code::CaptureModified,
                    span,
                    format!("`{name}` is captured by value, so it cannot be modified"),
                );
                let captured = Span::token(self[object].pos);
                let error = if span.encloses(captured) {
                    error
                } else {
                    error.label(captured, "captured here, as a `const` copy")
                };
                self.report(error.help(format!(
                    "capture `&{name}` to change the original, or copy it to a local variable"
                )));
                return false;
            }
            if self[object].constexpr {
                let error = Diagnostic::error(
                    Code::ConstexprObject,
                    span,
                    format!("the `constexpr` object `{name}` cannot be modified"),
                );
                self.report(
                    error
                        .label(Span::token(self[object].pos), "declared here")
                        .help("copy it to a variable"),
                );
                return false;
            }
        }
        if self.types.record(self.ty(target)).is_some_and(|tag| self.types[tag].has_closure) {
            let error =
                Diagnostic::error(Code::ClosureAssigned, span, "a closure cannot be assigned to");
            self.report(error.help(
                "initialise a new `auto` object, or keep a pointer to the closure and assign that",
            ));
            return false;
        }
        true
    }

    fn is_vector(&self, ty: Type) -> bool {
        matches!(self.types.kind(ty), TypeKind::Vector { .. })
    }

    /// The type of a comparison: `int`, or for vectors a vector of signed integers.
    fn truth_type(&self, operand: Type) -> Type {
        use plainc_target::IntKind::*;
        let types = &self.types;
        let TypeKind::Vector { element, count, swizzles } = types.kind(operand) else {
            return types.int();
        };
        let kinds = if self.is_gcc() {
            [Int, SChar, Short, Long, LongLong, Int128]
        } else {
            [Int128, LongLong, Long, Int, Short, Char]
        };
        let size = types.size_of(element);
        let kind = kinds.into_iter().find(|&kind| types.size_of(types.integer(kind)) == size);
        kind.map_or(operand, |kind| {
            types.make(TypeKind::Vector { element: types.integer(kind), count, swizzles })
        })
    }

    fn binary(&mut self, op: BinaryOp, left: ExprId, right: ExprId, span: Span) -> ExprId {
        let (a, b) = (self.ty(left), self.ty(right));
        let types = &self.types;
        if types.is_arithmetic(a) && types.is_arithmetic(b) {
            return self.arithmetic(op, left, right, span);
        }
        if let Some(vector) = [a, b].into_iter().find(|&ty| self.is_vector(ty)) {
            let ty =
                if op.is_comparison() { self.truth_type(vector) } else { vector.unqualified() };
            return self.add(ExprKind::Opaque(vec![left, right]), ty, span);
        }
        let is_equality = matches!(op, BinaryOp::Equal | BinaryOp::NotEqual);
        if !is_equality && (types.is_nullptr(a) || types.is_nullptr(b)) {
            let error = Diagnostic::error(
                Code::NullptrConversion,
                span,
                "`nullptr` can only be compared for equality",
            );
            self.report(error.help("convert it to a pointer type first"));
            return self.untyped(vec![left, right], span);
        }
        let pointer = [a, b].into_iter().find(|&ty| types.is_pointer(ty));
        if let Some(common) = pointer
            .or([a, b].into_iter().find(|&ty| types.is_nullptr(ty)))
            .filter(|_| op.is_comparison())
        {
            let (left, right) = (self.convert(left, common), self.convert(right, common));
            return self.add(ExprKind::Binary(op, left, right), self.types.int(), span);
        }
        let (kind, ty) = match (op, types.is_pointer(a), types.is_pointer(b)) {
            (BinaryOp::Subtract, true, true) => (
                ExprKind::PointerDifference(left, right),
                self.typedef_if_declared("ptrdiff_t", types.target().ptrdiff_type),
            ),
            (BinaryOp::Add, true, false) => {
                (ExprKind::PointerAdd { pointer: left, index: right, subtract: false }, a)
            }
            (BinaryOp::Subtract, true, false) if types.is_integer(b) => {
                (ExprKind::PointerAdd { pointer: left, index: right, subtract: true }, a)
            }
            (BinaryOp::Add, false, true) => {
                (ExprKind::PointerAdd { pointer: right, index: left, subtract: false }, b)
            }
            _ if op.is_comparison() => {
                return self.add(ExprKind::Opaque(vec![left, right]), self.types.int(), span);
            }
            _ => return self.untyped(vec![left, right], span),
        };
        self.restrict(Some(ConstexprLevel::Relaxed), span, "pointer arithmetic");
        self.add(kind, ty.unqualified(), span)
    }

    fn arithmetic(&mut self, op: BinaryOp, left: ExprId, right: ExprId, span: Span) -> ExprId {
        use BinaryOp::*;
        let (a, b) = (self.promoted_type(left), self.promoted_type(right));
        let needs_integers = matches!(op, Remainder | ShiftLeft | ShiftRight | And | Or | Xor);
        if needs_integers && !(self.types.is_integer(a) && self.types.is_integer(b)) {
            return self.untyped(vec![left, right], span);
        }
        let common = if op.is_shift() { a } else { self.types.common_type(a, b) };
        // A real operand stays real beside a complex one.
        let operand_type = |ty| match self.types.complex_part(common) {
            Some(part) if self.types.complex_part(ty).is_none() => part,
            _ => common,
        };
        let (a, b) = (operand_type(a), if op.is_shift() { b } else { operand_type(b) });
        if op.is_comparison() {
            self.keep_sign_known([left, right], common);
        }
        let (left, right) = (self.convert(left, a), self.convert(right, b));
        self.add(
            ExprKind::Binary(op, left, right),
            if op.is_comparison() { self.types.int() } else { common },
            span,
        )
    }

    pub(super) fn conditional(
        &mut self,
        condition: ast::ExprId,
        then: Option<ast::ExprId>,
        otherwise: ast::ExprId,
        span: Span,
    ) -> ExprId {
        let tested = self.rvalue(condition);
        let Some(then) = then else {
            let current = self.add(ExprKind::Current, self.ty(tested), self[tested].span);
            let current = self.convert(current, self.promoted_type(tested));
            let otherwise = self.rvalue(otherwise);
            let body = self.choice(current, current, otherwise, span);
            return self.add(ExprKind::Let { value: tested, body }, self.ty(body), span);
        };
        let (then, otherwise) = (self.rvalue(then), self.rvalue(otherwise));
        self.choice(tested, then, otherwise, span)
    }

    fn choice(
        &mut self,
        condition: ExprId,
        mut then: ExprId,
        mut otherwise: ExprId,
        span: Span,
    ) -> ExprId {
        let ty = self.common_arm_type(then, otherwise, span);
        if !self.types.is_unknown(ty) && !self.types.is_void(ty) {
            self.keep_sign_known([then, otherwise], ty);
            (then, otherwise) = (self.convert(then, ty), self.convert(otherwise, ty));
        }
        self.add(ExprKind::Conditional { condition, then, otherwise }, ty, span)
    }

    fn common_arm_type(&mut self, left: ExprId, right: ExprId, span: Span) -> Type {
        let (a, b) = (self.ty(left).unqualified(), self.ty(right).unqualified());
        let types = &self.types;
        match (types.kind(a), types.kind(b)) {
            (TypeKind::Pointer(_), _) if self.generic_lambda(right).is_some() => a,
            (_, TypeKind::Pointer(_)) if self.generic_lambda(left).is_some() => b,
            (TypeKind::Unknown(_), _) => a,
            (_, TypeKind::Unknown(_)) => b,
            (TypeKind::Void, _) | (_, TypeKind::Void) => types.void(),
            _ if types.is_arithmetic(a) && types.is_arithmetic(b) => {
                types.common_type(self.promoted_type(left), self.promoted_type(right))
            }
            (TypeKind::Pointer(x), TypeKind::Pointer(y)) => {
                let quals = (x.quals | y.quals).without(crate::types::Quals::ATOMIC);
                if types.kind(a) == types.kind(b) || self.is_null_constant(right) {
                    a
                } else if self.is_null_constant(left) {
                    b
                } else if self.types.may_match(x.with(quals), y.with(quals)) {
                    self.types.pointer_to(self.types.composite(x, y).with(quals))
                } else {
                    self.types.pointer_to(self.types.void().with(quals))
                }
            }
            (TypeKind::Pointer(_), _) => a,
            (_, TypeKind::Pointer(_)) => b,
            _ if types.may_match(a, b) || types.closure(a).is_some() => a,
            _ => types.unknown(span),
        }
    }
}
