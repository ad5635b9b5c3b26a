//! Integer and floating arithmetic, with C's undefined cases found.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive, Zero};
use plainc_target::FloatFormat;

use super::Fault;
use crate::SoftFloat;
use crate::hir::{BinaryOp, Builtin};
use crate::types::IntClass;

/// How the operand of a slow instruction is held.
#[derive(Clone, Copy, Debug)]
pub(super) enum Number {
    Int(IntClass),
    /// In memory. As a result, `to` already points to its place.
    Wide {
        class: IntClass,
        size: u32,
    },
    Float(FloatFormat),
}

/// The quick way, for widths up to 64. `None` sends the caller to [`register_binary`].
#[inline(always)]
pub(super) fn narrow_binary(
    op: BinaryOp,
    signed: bool,
    spare: u8,
    left: u128,
    right: u128,
) -> Option<u128> {
    use BinaryOp::*;
    let count = || (right < u128::from(64 - spare)).then_some(right as u32);
    if signed {
        let (left, right) = (left as i64, right as i64);
        let exact = match op {
            Add => left.checked_add(right)?,
            Subtract => left.checked_sub(right)?,
            Multiply => left.checked_mul(right)?,
            Divide => left.checked_div(right)?,
            Remainder if right != -1 => left.checked_rem(right)?,
            ShiftLeft if left >= 0 => i64::try_from(i128::from(left) << count()?).ok()?,
            ShiftRight => left >> count()?,
            And => left & right,
            Or => left | right,
            Xor => left ^ right,
            _ => return None,
        };
        return (exact << spare >> spare == exact).then_some(exact as u128);
    }
    let (left, right) = (left as u64, right as u64);
    let result = match op {
        Add => left.wrapping_add(right),
        Subtract => left.wrapping_sub(right),
        Multiply => left.wrapping_mul(right),
        Divide => left.checked_div(right)?,
        Remainder => left.checked_rem(right)?,
        ShiftLeft => left << count()?,
        ShiftRight => left >> count()?,
        And => left & right,
        Or => left | right,
        _ => left ^ right,
    };
    Some((result << spare >> spare).into())
}

/// The same for widths up to 128.
fn broad_binary(op: BinaryOp, class: IntClass, left: u128, right: u128) -> Option<u128> {
    use BinaryOp::*;
    if op.is_shift() && right >= class.width.into() {
        return None;
    }
    let (a, b) = (left as i128, right as i128);
    let result = match (op, class.signed) {
        (Add, false) => left.wrapping_add(right),
        (Subtract, false) => left.wrapping_sub(right),
        (Multiply, false) => left.wrapping_mul(right),
        (Divide, false) => left.checked_div(right)?,
        (Remainder, false) => left.checked_rem(right)?,
        (ShiftLeft, false) => left << right,
        (ShiftRight, false) => left >> right,
        (Add, true) => a.checked_add(b)? as u128,
        (Subtract, true) => a.checked_sub(b)? as u128,
        (Multiply, true) => a.checked_mul(b)? as u128,
        (Divide, true) => a.checked_div(b)? as u128,
        (Remainder, true) => {
            let quotient = a.checked_div(b)?;
            (class.wrap(quotient as u128) == quotient as u128).then(|| a - quotient * b)? as u128
        }
        (ShiftLeft, true) if left.leading_zeros() > right as u32 => left << right,
        (ShiftRight, true) => (a >> right) as u128,
        (And, _) => left & right,
        (Or, _) => left | right,
        (Xor, _) => left ^ right,
        _ => return None,
    };
    Some(class.wrap(result)).filter(|&wrapped| !class.signed || wrapped == result)
}

/// Arithmetic on integers that fit registers.
pub(super) fn register_binary(
    op: BinaryOp,
    class: IntClass,
    [left, right]: [u128; 2],
    wrapping: bool,
) -> Result<u128, Fault> {
    if let Some(bits) = broad_binary(op, class, left, right) {
        return Ok(bits);
    }
    let right = if op.is_shift() { (right as i128).into() } else { class.to_big(right) };
    Ok(low_bits(&big_binary(op, class, &class.to_big(left), &right, wrapping)?))
}

pub(super) fn big_binary(
    op: BinaryOp,
    class: IntClass,
    left: &BigInt,
    right: &BigInt,
    wrapping: bool,
) -> Result<BigInt, Fault> {
    use BinaryOp::*;
    let width = class.width;
    let count = right.to_u32().filter(|&count| count < width);
    let (exact, symbol) = match (op, count) {
        (Divide | Remainder, _) if right.is_zero() => {
            return Err(Fault::undefined("division by zero"));
        }
        (ShiftLeft | ShiftRight, None) => {
            return Err(Fault::undefined(format!("a {width}-bit value is shifted by {right}")));
        }
        (ShiftLeft, _) if left.is_negative() && !wrapping => {
            return Err(Fault::undefined(format!("the negative value {left} is shifted left")));
        }
        (ShiftLeft, Some(count)) => (left << count, "<<"),
        (ShiftRight, Some(count)) => (left >> count, ">>"),
        (Add, _) => (left + right, "+"),
        (Subtract, _) => (left - right, "-"),
        (Multiply, _) => (left * right, "*"),
        (Divide, _) => (left / right, "/"),
        // C leaves the remainder undefined where the quotient overflows.
        (Remainder, _) if !class.holds(&(left / right)) => (left / right, "%"),
        (Remainder, _) => (left % right, "%"),
        (And, _) => (left & right, "&"),
        (Or, _) => (left | right, "|"),
        _ => (left ^ right, "^"),
    };
    // Even under `-fwrapv`, the processor may trap on a division.
    let wraps = wrapping && !matches!(op, Divide | Remainder);
    if class.signed && !wraps && !class.holds(&exact) {
        return Err(Fault::undefined(format!(
            "`{left} {symbol} {right}` overflows a signed {width}-bit integer"
        )));
    }
    Ok(class.wrap_big(&exact))
}

#[inline]
pub(super) fn holds(op: BinaryOp, order: Option<Ordering>) -> bool {
    let Some(order) = order else { return op == BinaryOp::NotEqual };
    match op {
        BinaryOp::Equal => order.is_eq(),
        BinaryOp::NotEqual => order.is_ne(),
        BinaryOp::Less => order.is_lt(),
        BinaryOp::LessEqual => order.is_le(),
        BinaryOp::Greater => order.is_gt(),
        _ => order.is_ge(),
    }
}

/// The low 128 bits, in two's complement.
pub(crate) fn low_bits(value: &BigInt) -> u128 {
    let mut digits = value.iter_u64_digits().map(u128::from);
    let magnitude = digits.next().unwrap_or(0) | digits.next().unwrap_or(0) << 64;
    if value.is_negative() { magnitude.wrapping_neg() } else { magnitude }
}

/// A real number of any type.
pub(super) enum Real {
    Int(BigInt),
    Float(SoftFloat),
}

impl Real {
    pub fn convert(self, to: Number) -> Result<Real, Fault> {
        Ok(match (self, to) {
            (Real::Int(value), Number::Int(class) | Number::Wide { class, .. }) => {
                Real::Int(class.wrap_big(&value))
            }
            (Real::Int(value), Number::Float(format)) => {
                Real::Float(SoftFloat::from_integer(format, &value))
            }
            (Real::Float(value), Number::Float(format)) => Real::Float(value.convert(format)),
            (Real::Float(value), Number::Int(class) | Number::Wide { class, .. }) => {
                Real::Int(value.truncate().filter(|whole| class.holds(whole)).ok_or_else(|| {
                    let kind = if class.signed { "a signed" } else { "an unsigned" };
                    Fault::undefined(format!(
                        "{} does not fit {kind} {}-bit integer",
                        value.decimal(9),
                        class.width
                    ))
                })?)
            }
        })
    }
}

/// The builtins of one number.
pub(super) fn builtin(builtin: Builtin, number: Number, bits: u128) -> Result<u128, Fault> {
    let unsupported = || Fault::unsupported("plainc cannot evaluate this builtin for this type");
    let class = match number {
        Number::Int(class) => class,
        Number::Wide { .. } => return Err(unsupported()),
        Number::Float(format) => {
            let value = SoftFloat { format, bits };
            let infinite = !value.is_finite() && !value.is_nan();
            return Ok(match builtin {
                Builtin::Absolute => value.magnitude().bits,
                Builtin::IsNan => value.is_nan().into(),
                Builtin::IsFinite => value.is_finite().into(),
                Builtin::InfinitySign if infinite && value.is_negative() => u128::MAX,
                Builtin::IsInfinite | Builtin::InfinitySign => infinite.into(),
                _ => return Err(unsupported()),
            });
        }
    };
    let spare = 128 - class.width;
    Ok(match builtin {
        Builtin::LeadingZeros | Builtin::TrailingZeros if bits == 0 => {
            return Err(Fault::undefined("the leading or trailing zeros of 0 are counted"));
        }
        Builtin::LeadingZeros => (bits.leading_zeros() - spare).into(),
        Builtin::TrailingZeros => bits.trailing_zeros().into(),
        Builtin::FirstSet if bits == 0 => 0,
        Builtin::FirstSet => (bits.trailing_zeros() + 1).into(),
        Builtin::PopulationCount => bits.count_ones().into(),
        Builtin::Parity => (bits.count_ones() % 2).into(),
        Builtin::ByteSwap => bits.swap_bytes() >> spare,
        Builtin::Absolute if (bits as i128) < 0 => low_bits(&big_binary(
            BinaryOp::Subtract,
            class,
            &BigInt::zero(),
            &class.to_big(bits),
            false,
        )?),
        Builtin::Absolute => bits,
        _ => return Err(unsupported()),
    })
}
