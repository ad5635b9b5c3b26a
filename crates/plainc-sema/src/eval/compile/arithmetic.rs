//! Compiles arithmetic and conversions.

use plainc_target::FloatFormat;
use rustc_apfloat::Round;

use super::{Compiled, Compiler, ObjectRef, WIDEST, bytes_in_doubt};
use crate::eval::Fault;
use crate::eval::code::{Comparison, Number, Op, RESULT, Register, SlowOp};
use crate::hir::{BinaryOp, Builtin, ExprId, UnaryOp};
use crate::types::{IntClass, Type};
use crate::{SoftFloat, float};

/// A value and its type.
type Operand = (Register, Type);

impl Compiler<'_, '_> {
    pub fn number(&self, ty: Type) -> Compiled<Number> {
        let types = &self.program.types;
        match (types.int_class(ty), types.float_format(ty)) {
            (Some(class), _) if class.width <= 128 => Ok(Number::Int(class)),
            (Some(class), _) => Ok(Number::Wide { class, size: self.size(ty)? }),
            (_, Some(format)) => Ok(Number::Float(format)),
            _ => Err(Fault::unsupported(format!(
                "plainc does not compute with `{}`",
                self.program.describe(ty)
            ))),
        }
    }

    /// Emits a slow instruction that gives a number of type `ty`.
    fn compute(
        &mut self,
        op: SlowOp,
        ty: Type,
        left: Register,
        right: Register,
    ) -> Compiled<Register> {
        let (_, to) = self.result_place(ty)?;
        Ok(self.slow_into(to, op, left, right))
    }

    /// Under `FENV_ROUND`, clang rounds such a result one way or the other as it folds it or not.
    fn note_rounding(&mut self) -> Compiled<()> {
        self.code.traits.rounds = true;
        if self.program.rounding.at(self.span.start) != Round::NearestTiesToEven {
            return Err(Fault::unsupported(
                "under `FENV_ROUND`, how this is rounded is up to the compiler",
            ));
        }
        Ok(())
    }

    /// An integer of any width, in a register.
    pub fn widest(&mut self, value: Register, ty: Type) -> Compiled<Register> {
        Ok(match self.number(ty)? {
            Number::Int(_) => value,
            from => self.slow(SlowOp::Convert { from, to: Number::Int(WIDEST) }, value, value),
        })
    }

    fn small_constant(&mut self, value: i128, ty: Type) -> Compiled<Register> {
        self.integer_constant(value as u128, WIDEST, ty)
    }

    /// A constant of some class, converted to a real type other than `bool`.
    pub fn integer_constant(&mut self, bits: u128, from: IntClass, ty: Type) -> Compiled<Register> {
        match self.number(ty)? {
            Number::Int(class) => Ok(self.constant(class.wrap(bits))),
            Number::Float(format) => {
                let whole = from.to_big(bits);
                if whole.bits() > float::precision(format).into() {
                    self.note_rounding()?;
                }
                Ok(self.constant(SoftFloat::from_integer(format, &whole).bits))
            }
            Number::Wide { .. } => {
                let value = self.constant(bits);
                self.convert_number(value, Number::Int(from), ty)
            }
        }
    }

    pub fn is_nonzero(&mut self, value: Register, ty: Type) -> Compiled<Register> {
        let types = &self.program.types;
        if types.int_class(ty).is_some_and(|class| class.width <= 128) {
            return Ok(value);
        }
        let zero = match types.complex_part(ty) {
            _ if types.is_pointer(ty) || types.is_nullptr(ty) => (self.constant(0), ty),
            part => (self.small_constant(0, part.unwrap_or(ty))?, part.unwrap_or(ty)),
        };
        self.binary(BinaryOp::NotEqual, [(value, ty), zero], types.int())
    }

    pub fn convert(&mut self, value: Register, from: Type, to: Type) -> Compiled<Register> {
        let types = &self.program.types;
        let is_address = |ty| types.is_pointer(ty) || types.is_nullptr(ty);
        if types.is_void(to) || types.compatible(from.unqualified(), to.unqualified()) {
            return Ok(value);
        }
        if types.is_bool(to) {
            let truth = self.is_nonzero(value, from)?;
            return Ok(self.compare_with_zero(BinaryOp::NotEqual, truth));
        }
        let address_class = types.class_of_kind(types.target().size_type);
        match (is_address(from), is_address(to)) {
            (true, true) => {
                let record = |ty| types.record(types.innermost_element(types.pointee(ty)?));
                if record(from) != record(to)
                    && [from, to]
                        .into_iter()
                        .filter_map(record)
                        .any(|tag| types[tag].bytes_in_doubt)
                {
                    return Err(bytes_in_doubt());
                }
                let keeps_bounds = match (types.pointee(from), types.pointee(to)) {
                    (Some(a), Some(b)) => {
                        types.is_void(b) || types.compatible(a.unqualified(), b.unqualified())
                    }
                    _ => true,
                };
                Ok(if keeps_bounds { value } else { self.slow(SlowOp::Widen, value, value) })
            }
            (true, false) => {
                let address = self.slow(SlowOp::PointerToInt, value, value);
                self.convert_number(address, Number::Int(address_class), to)
            }
            (false, true) => {
                let from = self.widest(value, from)?;
                Ok(self.produce(|to| Op::Wrap { class: address_class, to, from }))
            }
            (false, false) => {
                let ([real, imaginary], from) = self.split_parts((value, from))?;
                let Some(part) = types.complex_part(to) else {
                    return self.convert_number(real, self.number(from)?, to);
                };
                let from = self.number(from)?;
                let parts = [
                    self.convert_number(real, from, part)?,
                    self.convert_number(imaginary, from, part)?,
                ];
                self.join_parts(parts, to)
            }
        }
    }

    pub fn convert_number(
        &mut self,
        value: Register,
        from: Number,
        ty: Type,
    ) -> Compiled<Register> {
        match (from, self.number(ty)?) {
            (Number::Int(from), Number::Int(class)) => {
                let always_fits =
                    from == class || from.width < class.width && (class.signed || !from.signed);
                Ok(if always_fits {
                    value
                } else {
                    self.produce(|to| Op::Wrap { class, to, from: value })
                })
            }
            (from, to @ Number::Float(format)) => {
                let digits = match from {
                    Number::Float(from) => float::precision(from),
                    Number::Int(class) | Number::Wide { class, .. } => class.width,
                };
                if digits > float::precision(format) {
                    self.note_rounding()?;
                }
                self.compute(SlowOp::Convert { from, to }, ty, value, value)
            }
            (from, to) => self.compute(SlowOp::Convert { from, to }, ty, value, value),
        }
    }

    pub fn unary(&mut self, op: UnaryOp, value: Register, ty: Type) -> Compiled<Register> {
        if self.program.types.complex_part(ty).is_some() {
            // `~` gives the conjugate.
            let ([mut real, imaginary], part) = self.split_parts((value, ty))?;
            if op == UnaryOp::Negate {
                real = self.unary(op, real, part)?;
            }
            let imaginary = self.unary(UnaryOp::Negate, imaginary, part)?;
            return self.join_parts([real, imaginary], ty);
        }
        if let Number::Float(format) = self.number(ty)? {
            return Ok(self.slow(SlowOp::NegateFloat(format), value, value));
        }
        let (op, left) =
            if op == UnaryOp::Negate { (BinaryOp::Subtract, 0) } else { (BinaryOp::Xor, -1) };
        let left = self.small_constant(left, ty)?;
        self.binary(op, [(left, ty), (value, ty)], ty)
    }

    pub fn binary(
        &mut self,
        op: BinaryOp,
        operands: [Operand; 2],
        result: Type,
    ) -> Compiled<Register> {
        let types = &self.program.types;
        let [(left, ty), (mut right, right_ty)] = operands;
        if types.is_pointer(ty) || types.is_nullptr(ty) {
            return Ok(self.slow(SlowOp::ComparePointers(op), left, right));
        }
        if types.complex_part(ty).or(types.complex_part(right_ty)).is_some() {
            return self.complex_binary(op, operands, result);
        }
        if op.is_shift() {
            right = self.widest(right, right_ty)?;
        }
        match self.number(ty)? {
            Number::Int(class) if op.is_comparison() => {
                let test = Comparison::new(op, class.signed);
                Ok(self.produce(|to| Op::Compare { test, to, left, right }))
            }
            Number::Int(class) => Ok(self.integer(op, class, left, right)),
            Number::Float(FloatFormat::Half | FloatFormat::BFloat) if !op.is_comparison() => {
                Err(Fault::unsupported(
                    "the precision of 16-bit floating arithmetic is up to the compiler",
                ))
            }
            number => {
                if matches!(number, Number::Float(_)) && !op.is_comparison() {
                    self.note_rounding()?;
                    self.code.traits.float_arithmetic = true;
                    self.code.traits.rounds_in_function |= self.function.is_some();
                }
                self.compute(SlowOp::Binary(op, number), result, left, right)
            }
        }
    }

    /// Arithmetic in at most 128 bits.
    pub fn integer(
        &mut self,
        op: BinaryOp,
        class: IntClass,
        left: Register,
        right: Register,
    ) -> Register {
        let Some(spare) = 64u32.checked_sub(class.width) else {
            return self.slow(SlowOp::Binary(op, Number::Int(class)), left, right);
        };
        let (signed, spare) = (class.signed, spare as u8);
        self.produce(|to| Op::Narrow { op, signed, spare, to, left, right })
    }

    /// A real operand has no imaginary part to take part, which matters for the sign of zero.
    fn complex_binary(
        &mut self,
        op: BinaryOp,
        operands: [Operand; 2],
        result: Type,
    ) -> Compiled<Register> {
        use BinaryOp::*;
        let types = &self.program.types;
        let [left_real, right_real] = operands.map(|(_, ty)| types.complex_part(ty).is_none());
        let ([a, b], part) = self.split_parts(operands[0])?;
        let ([c, d], _) = self.split_parts(operands[1])?;
        let mut apply = |op: BinaryOp, x, y| {
            self.binary(op, [(x, part), (y, part)], if op.is_comparison() { result } else { part })
        };
        let parts = match op {
            Equal | NotEqual => {
                let tests = [(apply(op, a, c)?, result), (apply(op, b, d)?, result)];
                return self.binary(if op == Equal { And } else { Or }, tests, result);
            }
            Add | Subtract if right_real => [apply(op, a, c)?, b],
            Add if left_real => [apply(op, a, c)?, d],
            Subtract if left_real => [apply(op, a, c)?, self.unary(UnaryOp::Negate, d, part)?],
            Add | Subtract => [apply(op, a, c)?, apply(op, b, d)?],
            Multiply | Divide if right_real => [apply(op, a, c)?, apply(op, b, c)?],
            Multiply if left_real => [apply(op, a, c)?, apply(op, a, d)?],
            Multiply => {
                let [ac, bd, ad, bc] =
                    [apply(op, a, c)?, apply(op, b, d)?, apply(op, a, d)?, apply(op, b, c)?];
                [apply(Subtract, ac, bd)?, apply(Add, ad, bc)?]
            }
            _ => {
                return Err(Fault::unsupported(
                    "the rounding of a complex division depends on the compiler's library",
                ));
            }
        };
        self.join_parts(parts, result)
    }

    pub fn part_place(
        &mut self,
        from: Register,
        part: Type,
        imaginary: bool,
    ) -> Compiled<ObjectRef> {
        let size = self.size(part)?;
        let offset = if imaginary { size } else { 0 };
        Ok(ObjectRef::Memory(self.produce(|to| Op::Inside { to, from, offset, size })))
    }

    /// The real and imaginary parts of any arithmetic value, and their type.
    fn split_parts(&mut self, (value, ty): Operand) -> Compiled<([Register; 2], Type)> {
        let Some(part) = self.program.types.complex_part(ty) else {
            let zero = if self.cell(ty).is_some() {
                self.constant(0)
            } else {
                self.small_constant(0, ty)?
            };
            return Ok(([value, zero], ty));
        };
        let (real, imaginary) =
            (self.part_place(value, part, false)?, self.part_place(value, part, true)?);
        Ok(([self.load(real, part)?, self.load(imaginary, part)?], part))
    }

    pub fn join_parts(&mut self, parts: [Register; 2], ty: Type) -> Compiled<Register> {
        let part = self.program.types.complex_part(ty).unwrap_or(ty);
        let at = self.temporary(ty)?;
        for (value, imaginary) in parts.into_iter().zip([false, true]) {
            let place = self.part_place(at, part, imaginary)?;
            self.store(place, part, value)?;
        }
        Ok(at)
    }

    pub fn builtin(&mut self, builtin: Builtin, arguments: &[ExprId]) -> Compiled<Register> {
        let program = self.program;
        let operands: Vec<Operand> =
            arguments.iter().map(|&id| (self.value(id), program[id].ty)).collect();
        let misused =
            || Fault::unsupported("plainc cannot evaluate this builtin with these arguments");
        match (builtin, &operands[..]) {
            (Builtin::Unreachable, _) => {
                Ok(self.slow(SlowOp::Builtin(builtin, Number::Int(WIDEST)), RESULT, RESULT))
            }
            (Builtin::StringLength, &[(text, _)]) => {
                Ok(self.slow(SlowOp::Builtin(builtin, Number::Int(WIDEST)), text, text))
            }
            (Builtin::Overflow(op), &[(a, a_ty), (b, b_ty), (from, pointer)]) => {
                let result = program
                    .types
                    .pointee(pointer)
                    .and_then(|ty| self.cell(ty))
                    .ok_or_else(misused)?;
                let op = SlowOp::Overflow {
                    op,
                    left: self.number(a_ty)?,
                    right: self.number(b_ty)?,
                    result,
                };
                let to = self.produce(|to| Op::Move { to, from });
                Ok(self.slow_into(to, op, a, b))
            }
            (_, &[(value, ty)]) if self.cell(ty).is_some() => {
                Ok(self.slow(SlowOp::Builtin(builtin, self.number(ty)?), value, value))
            }
            _ => Err(misused()),
        }
    }
}
