//! Integer and floating arithmetic, with C's undefined cases found.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive, Zero};

use super::Fault;
use super::code::Number;
use crate::SoftFloat;
use crate::hir::{BinaryOp, Builtin};
use crate::types::IntClass;

/// The quick way, for widths up to 128. `None` sends the caller to [`big_binary`].
#[inline]
pub(super) fn small_binary(op: BinaryOp, class: IntClass, left: u128, right: u128) -> Option<u128> {
    use BinaryOp::*;
    if op.is_shift() && right >= class.width.into() {
        return None;
    }
    let narrow = class.width <= 64;
    if !class.signed {
        return Some(class.wrap(match op {
            Add => left.wrapping_add(right),
            Subtract => left.wrapping_sub(right),
            Multiply => left.wrapping_mul(right),
            Divide if narrow => (left as u64).checked_div(right as u64)?.into(),
            Remainder if narrow => (left as u64).checked_rem(right as u64)?.into(),
            ShiftLeft => left << right,
            ShiftRight => left >> right,
            And => left & right,
            Or => left | right,
            Xor => left ^ right,
            _ => return None,
        }));
    }
    let (left, right) = (left as i128, right as i128);
    let exact = match op {
        Add => left.checked_add(right)?,
        Subtract => left.checked_sub(right)?,
        Multiply if narrow => i128::from(left as i64) * i128::from(right as i64),
        Divide if narrow => (left as i64).checked_div(right as i64)?.into(),
        Remainder if narrow && right != -1 => (left as i64).checked_rem(right as i64)?.into(),
        ShiftLeft if narrow && left >= 0 => left << right,
        ShiftRight => left >> right,
        And => left & right,
        Or => left | right,
        Xor => left ^ right,
        _ => return None,
    } as u128;
    (class.wrap(exact) == exact).then_some(exact)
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
        (Remainder, _) if !class.holds(&(left / right)) && !wrapping => (left / right, "%"),
        (Remainder, _) => (left % right, "%"),
        (And, _) => (left & right, "&"),
        (Or, _) => (left | right, "|"),
        _ => (left ^ right, "^"),
    };
    if class.signed && !wrapping && !class.holds(&exact) {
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
    IntClass { width: 128, signed: false }.wrap_big(value).to_u128().unwrap_or_default()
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
