//! Runs the instructions that need not be quick: floating values, wide integers and builtins.

use num_bigint::BigInt;
use plainc_target::FloatFormat;

use super::Fault;
use super::code::{Cell, Code, Number, SlowOp};
use super::compile::WIDEST;
use super::machine::Run;
use super::memory::{Denied, Pointer};
use super::number::{self, Real};
use crate::SoftFloat;
use crate::hir::{BinaryOp, Builtin};

impl Run<'_, '_> {
    /// Gives the new value of `to`.
    pub fn slow(
        &mut self,
        op: &SlowOp,
        [to, left, right]: [u128; 3],
        code: &Code,
    ) -> Result<u128, Fault> {
        let (pointer, wrapping) = (Pointer::unpack(left), code.wrapping);
        match *op {
            SlowOp::Fail(ref fault) => Err(fault.clone()),
            SlowOp::Binary(op, Number::Float(format)) => {
                let (left, right) =
                    (SoftFloat { format, bits: left }, SoftFloat { format, bits: right });
                if op.is_comparison() {
                    return Ok(number::holds(op, left.compare(right)).into());
                }
                if self.program.types.target().options.fused_multiply_add {
                    self.watch_fusing(op, left, right, code);
                }
                if let Some(result) = left.apply_natively(op, right) {
                    return Ok(result.bits);
                }
                if format == FloatFormat::DoubleDouble {
                    self.spend(SOFT_FLOAT_STEPS * 20)?;
                    let inexact =
                        "the rounding of this `long double` is up to the compiler's library";
                    let result = left.apply_as_doubles(op, right);
                    return Ok(result.ok_or_else(|| Fault::unsupported(inexact))?.bits);
                }
                self.spend(SOFT_FLOAT_STEPS * if op == BinaryOp::Divide { 6 } else { 1 })?;
                let invalid = "the result is a NaN whose bits depend on the processor";
                Ok(left.apply(op, right).ok_or_else(|| Fault::not_constant(invalid))?.bits)
            }
            SlowOp::Binary(op, Number::Int(class)) => {
                number::register_binary(op, class, [left, right], wrapping)
            }
            SlowOp::Binary(op, number @ Number::Wide { class, .. }) => {
                let left = self.integer(left, number)?;
                let right =
                    self.integer(right, if op.is_shift() { Number::Int(WIDEST) } else { number })?;
                if op.is_comparison() {
                    return Ok(number::holds(op, Some(left.cmp(&right))).into());
                }
                if matches!(op, BinaryOp::Multiply | BinaryOp::Divide | BinaryOp::Remainder) {
                    self.spend(u64::from(class.width / 256).pow(2))?;
                }
                self.put(
                    to,
                    number,
                    Real::Int(number::big_binary(op, class, &left, &right, wrapping)?),
                )
            }
            SlowOp::NegateFloat(format) => Ok(SoftFloat { format, bits: left }.negated().bits),
            SlowOp::Convert { from, to: number } => {
                let value = self.real(left, from)?;
                self.put(to, number, value.convert(number)?)
            }
            SlowOp::WideConstant(ref value, number) => {
                self.put(to, number, Real::Int((**value).clone()))
            }
            SlowOp::Builtin(Builtin::Unreachable, _) => {
                Err(Fault::undefined("unreachable code is reached"))
            }
            SlowOp::Builtin(Builtin::StringLength, _) => {
                let mut length = 0;
                while self
                    .machine
                    .memory
                    .load(pointer.plus(length), 1)
                    .map_err(|denied| self.explain(denied))?
                    != 0
                {
                    length += 1;
                }
                self.spend(length / 2).map(|()| length.into())
            }
            SlowOp::Builtin(builtin, number) => number::builtin(builtin, number, left),
            SlowOp::Overflow { op, left: left_number, right: right_number, result } => {
                let (left, right) =
                    (self.integer(left, left_number)?, self.integer(right, right_number)?);
                let exact = match op {
                    BinaryOp::Add => left + right,
                    BinaryOp::Subtract => left - right,
                    _ => left * right,
                };
                let Cell::Number { class, .. } = result else {
                    return Err(self.explain(Denied::NoPointer));
                };
                let stored =
                    self.store(Pointer::unpack(to), result, class.wrap(number::low_bits(&exact)));
                stored.map_err(|denied| self.explain(denied))?;
                Ok((!class.holds(&exact)).into())
            }
            SlowOp::ComparePointers(op @ (BinaryOp::Equal | BinaryOp::NotEqual)) => {
                Ok((self.equal(pointer, Pointer::unpack(right))? == (op == BinaryOp::Equal)).into())
            }
            SlowOp::ComparePointers(op) => {
                Ok(number::holds(op, Some(self.distance(left, right)?.cmp(&0))).into())
            }
            SlowOp::PointerDifference => Ok(self.distance(left, right)? as u128),
            SlowOp::Widen => Ok(match self.machine.memory.object(pointer) {
                Ok(object) => Pointer { low: 0, high: object.size, ..pointer }.pack(),
                Err(_) => left,
            }),
            SlowOp::PointerToInt if pointer.object == 0 => Ok(left),
            SlowOp::PointerToInt => {
                Err(Fault::unsupported("an address has no integer value before linking"))
            }
            SlowOp::Name(base) => {
                self.machine.memory.freeze(pointer, Some(base));
                Ok(left)
            }
            SlowOp::Protect => {
                self.machine.memory.freeze(pointer, None);
                Ok(left)
            }
            SlowOp::SameMember { tag, field, ref otherwise } => {
                let object = self
                    .machine
                    .memory
                    .readable(pointer, 0)
                    .map_err(|denied| self.explain(denied))?;
                match object.members.get(&(pointer.offset, tag)) {
                    Some(&last) if last != field => Err(otherwise.clone()),
                    _ => Ok(left),
                }
            }
            SlowOp::Length if left as i128 > 0 => Ok(left),
            SlowOp::Length => {
                Err(Fault::undefined(format!("an array has the length {}", left as i128)))
            }
        }
    }

    /// Notes a sum that would differ if the compiler contracted it with a recent product (C23 6.5.1).
    fn watch_fusing(&mut self, op: BinaryOp, left: SoftFloat, right: SoftFloat, code: &Code) {
        let Some(function) =
            code.function.filter(|it| !self.machine.sensitive_to_fusing.contains(it))
        else {
            return;
        };
        let Some(result) = left.apply(op, right) else { return };
        if op == BinaryOp::Multiply {
            self.products.push_front([left, right, result]);
            self.products.truncate(WATCHED_PRODUCTS);
        } else if op != BinaryOp::Divide {
            let right = if op == BinaryOp::Subtract { right.negated() } else { right };
            let differs = |&[a, b, product]: &[SoftFloat; 3]| {
                let signs = [(a, product), (a.negated(), product.negated())];
                signs.into_iter().any(|(a, product)| {
                    (product == left && a.fused(b, right) != result)
                        || (product == right && a.fused(b, left) != result)
                })
            };
            if self.products.iter().any(differs) {
                self.machine.sensitive_to_fusing.insert(function);
            }
        }
    }

    fn real(&mut self, bits: u128, number: Number) -> Result<Real, Fault> {
        self.spend(steps_to_handle(number))?;
        Ok(match number {
            Number::Float(format) => Real::Float(SoftFloat { format, bits }),
            Number::Int(class) => Real::Int(class.to_big(bits)),
            Number::Wide { class, size } => {
                let value = self.machine.memory.load_wide(Pointer::unpack(bits), size, class);
                Real::Int(value.map_err(|denied| self.explain(denied))?)
            }
        })
    }

    fn integer(&mut self, bits: u128, number: Number) -> Result<BigInt, Fault> {
        match self.real(bits, number)? {
            Real::Int(value) => Ok(value),
            Real::Float(_) => Err(Fault::unsupported("an integer is needed here")),
        }
    }

    fn put(&mut self, to: u128, number: Number, value: Real) -> Result<u128, Fault> {
        self.spend(steps_to_handle(number))?;
        match (value, number) {
            (Real::Int(value), Number::Wide { size, .. }) => {
                let stored = self.machine.memory.store_wide(Pointer::unpack(to), size, &value);
                stored.map(|()| to).map_err(|denied| self.explain(denied))
            }
            (Real::Int(value), _) => Ok(number::low_bits(&value)),
            (Real::Float(value), _) => Ok(value.bits),
        }
    }
}

const SOFT_FLOAT_STEPS: u64 = 3;
/// A compiler fuses a product only while it is in a register, and no processor has more.
const WATCHED_PRODUCTS: usize = 32;

/// What unpacking or packing a number counts for, so that the step limit bounds time.
fn steps_to_handle(number: Number) -> u64 {
    match number {
        Number::Int(_) => 2,
        Number::Float(_) => SOFT_FLOAT_STEPS,
        Number::Wide { size, .. } => 8 + u64::from(size / 8),
    }
}
