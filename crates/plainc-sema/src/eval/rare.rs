//! The instructions on pointers, floating values and wide integers.

use num_bigint::BigInt;
use plainc_target::FloatFormat;

use super::code::{Cell, Number, Rare};
use super::compile::WIDEST;
use super::machine::Run;
use super::memory::{Access, Denied, Pointer};
use super::number::{self, Real};
use super::{Base, Fault};
use crate::SoftFloat;
use crate::hir::{BinaryOp, Builtin};

impl Run<'_, '_> {
    /// Gives the new value of `to`.
    pub fn rare(
        &mut self,
        op: &Rare,
        [to, left, right]: [u128; 3],
        wrapping: bool,
    ) -> Result<u128, Fault> {
        let pointer = Pointer::unpack(left);
        match *op {
            Rare::Fail(ref fault) => Err(fault.clone()),
            Rare::Binary(op, Number::Float(format)) => {
                let (left, right) =
                    (SoftFloat { format, bits: left }, SoftFloat { format, bits: right });
                if op.is_comparison() {
                    return Ok(number::holds(op, left.compare(right)).into());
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
            Rare::Binary(op, Number::Int(class)) => {
                number::register_binary(op, class, [left, right], wrapping)
            }
            Rare::Binary(op, number @ Number::Wide { class, .. }) => {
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
            Rare::NegateFloat(format) => Ok(SoftFloat { format, bits: left }.negated().bits),
            Rare::Convert { from, to: number } => {
                let value = self.real(left, from)?;
                self.put(to, number, value.convert(number)?)
            }
            Rare::WideConstant(ref value, number) => {
                self.put(to, number, Real::Int((**value).clone()))
            }
            Rare::Builtin(Builtin::Unreachable, _) => {
                Err(Fault::undefined("unreachable code is reached"))
            }
            Rare::Builtin(Builtin::StringLength, _) => {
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
            Rare::Builtin(builtin, number) => number::builtin(builtin, number, left),
            Rare::Overflow { op, left: left_number, right: right_number, result } => {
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
            Rare::ComparePointers(op @ (BinaryOp::Equal | BinaryOp::NotEqual)) => {
                Ok((self.equal(pointer, Pointer::unpack(right))? == (op == BinaryOp::Equal)).into())
            }
            Rare::ComparePointers(op) => {
                Ok(number::holds(op, Some(self.distance(left, right)?.cmp(&0))).into())
            }
            Rare::PointerDifference => Ok(self.distance(left, right)? as u128),
            Rare::Widen => Ok(match self.machine.memory.object(pointer) {
                Ok(object) => Pointer { low: 0, high: object.size, ..pointer }.pack(),
                Err(_) => left,
            }),
            Rare::PointerToInt if pointer.object == 0 => Ok(left),
            Rare::PointerToInt => {
                Err(Fault::unsupported("an address has no integer value before linking"))
            }
            Rare::Name(base) => {
                self.machine.memory.freeze(pointer, Some(base));
                Ok(left)
            }
            Rare::Protect => {
                self.machine.memory.freeze(pointer, None);
                Ok(left)
            }
            Rare::Length if left as i128 > 0 => Ok(left),
            Rare::Length => {
                Err(Fault::undefined(format!("an array has the length {}", left as i128)))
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

    #[inline]
    pub fn inside(&self, bits: u128, offset: u32, size: u32) -> Result<u128, Fault> {
        let pointer = Pointer::unpack(bits);
        if pointer.object == 0 {
            // `&((T *)0)->member` is how older code spells `offsetof`.
            return Ok((bits as u64).wrapping_add(offset.into()).into());
        }
        let start = u64::from(pointer.offset) + u64::from(offset);
        if start + u64::from(size) > pointer.high.into() {
            return Err(self.explain(Denied::OutOfBounds));
        }
        let offset = start as u32;
        let high = if size == 0 { pointer.high } else { offset + size };
        Ok(Pointer { offset, low: offset, high, ..pointer }.pack())
    }

    #[inline]
    pub fn offset(&self, bits: u128, index: i128, scale: i128) -> Result<u128, Fault> {
        let pointer = Pointer::unpack(bits);
        let distance =
            i64::try_from(index).ok().and_then(|index| index.checked_mul(scale.try_into().ok()?));
        let target = distance.and_then(|distance| distance.checked_add(pointer.offset.into()));
        match target.and_then(|target| u32::try_from(target).ok()) {
            _ if bits == 0 && index != 0 => {
                Err(Fault::undefined("arithmetic is done on a null pointer"))
            }
            _ if pointer.object == 0 => {
                Ok(((bits as i128).wrapping_add(index.wrapping_mul(scale)) as u64).into())
            }
            Some(offset) if (pointer.low..=pointer.high).contains(&offset) => {
                Ok(Pointer { offset, ..pointer }.pack())
            }
            _ => {
                let size = scale.abs().max(1);
                let at = (i128::from(pointer.offset - pointer.low) / size)
                    .saturating_add(index.saturating_mul(scale.signum()));
                let length = i128::from(pointer.high - pointer.low) / size;
                Err(Fault::undefined(format!(
                    "index {at} is out of bounds for an array of {length}"
                )))
            }
        }
    }

    fn equal(&self, left: Pointer, right: Pointer) -> Result<bool, Fault> {
        let [a, b] = [left, right].map(|pointer| match self.machine.memory.object(pointer) {
            Err(Denied::Dangling) => Err(self.explain(Denied::Dangling)),
            object => Ok(object.ok()),
        });
        let (a, b) = (a?, b?);
        if left.object == right.object {
            return Ok(left.offset == right.offset && (left.object != 0 || left.low == right.low));
        }
        let weak = [a, b]
            .into_iter()
            .flatten()
            .any(|object| matches!(object.base, Some(Base::Symbol(id)) if self.program[id].weak));
        let undecided = match (a, b) {
            (Some(a), Some(b)) => {
                let adjacent = left.offset == a.size && right.offset == 0
                    || right.offset == b.size && left.offset == 0;
                adjacent
                    || matches!((a.base, b.base), (Some(Base::String(_)), Some(Base::String(_))))
            }
            _ => left.pack() != 0 && right.pack() != 0,
        };
        if weak || undecided {
            return Err(Fault::not_constant(
                "whether these pointers are equal is up to the linker",
            ));
        }
        Ok(false)
    }

    fn distance(&self, left: u128, right: u128) -> Result<i128, Fault> {
        let (a, b) = (Pointer::unpack(left), Pointer::unpack(right));
        if a.object != b.object {
            return Err(Fault::undefined(
                "pointers into different objects are ordered or subtracted",
            ));
        }
        if a.object == 0 {
            return Ok(left as i128 - right as i128);
        }
        self.machine.memory.object(a).map_err(|denied| self.explain(denied))?;
        Ok(i128::from(a.offset) - i128::from(b.offset))
    }

    #[cold]
    pub fn explain(&self, denied: Denied) -> Fault {
        match denied {
            Denied::Null => Fault::undefined("a null pointer is dereferenced"),
            Denied::Absolute => Fault::not_constant("memory at a fixed address is accessed"),
            Denied::Dangling => {
                Fault::undefined("a pointer is used after its object's lifetime has ended")
            }
            Denied::OutOfBounds => {
                Fault::undefined("an access is out of bounds, past the end of its array or object")
            }
            Denied::Uninitialized => Fault::undefined("an uninitialised value is read"),
            Denied::PointerBytes => {
                Fault::not_constant("the bytes of a pointer are read as a number")
            }
            Denied::NoPointer => Fault::not_constant("the bytes of a number are read as a pointer"),
            Denied::Forbidden(Some(Base::Symbol(symbol)), Access::AddressOnly) => {
                Fault::not_constant(format!(
                    "`{}` is accessed, and it is not a `constexpr` object",
                    self.program.name_of(symbol)
                ))
            }
            Denied::Forbidden(..) => Fault::undefined("a constant object is modified"),
        }
    }
}

const SOFT_FLOAT_STEPS: u64 = 3;

/// What unpacking or packing a number counts for, so that the step limit bounds time.
fn steps_to_handle(number: Number) -> u64 {
    match number {
        Number::Int(_) => 2,
        Number::Float(_) => SOFT_FLOAT_STEPS,
        Number::Wide { size, .. } => 8 + u64::from(size / 8),
    }
}
