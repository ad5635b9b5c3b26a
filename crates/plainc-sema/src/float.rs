//! Floating-point arithmetic in the target's formats, on bit patterns.

use std::cmp::Ordering;

use num_bigint::{BigInt, Sign};
use num_traits::ToPrimitive;
use plainc_target::FloatFormat;
use rustc_apfloat::{Float, FloatConvert, Round, Status, StatusAnd, ieee, ppc};

use crate::operator::BinaryOp;

/// Runs `$body` with `$F` as the soft-float type of a format.
macro_rules! with_format {
    ($format:expr, $F:ident => $body:expr) => {
        match $format {
            FloatFormat::Half => {
                type $F = ieee::Half;
                $body
            }
            FloatFormat::BFloat => {
                type $F = ieee::BFloat;
                $body
            }
            FloatFormat::Single => {
                type $F = ieee::Single;
                $body
            }
            FloatFormat::Double => {
                type $F = ieee::Double;
                $body
            }
            FloatFormat::X87 => {
                type $F = ieee::X87DoubleExtended;
                $body
            }
            FloatFormat::Quad => {
                type $F = ieee::Quad;
                $body
            }
            FloatFormat::DoubleDouble => {
                type $F = ppc::DoubleDouble;
                $body
            }
        }
    };
}

const NEAREST: Round = Round::NearestTiesToEven;

pub(crate) fn precision(format: FloatFormat) -> u32 {
    with_format!(format, F => F::PRECISION as u32)
}

/// How many bytes hold the value, without padding.
pub(crate) fn value_bytes(format: FloatFormat) -> u32 {
    with_format!(format, F => F::BITS as u32 / 8)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SoftFloat {
    pub format: FloatFormat,
    pub bits: u128,
}

impl SoftFloat {
    /// Reads a decimal or hexadecimal constant without its suffix.
    pub fn parse(format: FloatFormat, text: &str) -> Option<Self> {
        Self::parse_rounded(format, text, NEAREST)
    }

    pub(crate) fn parse_rounded(format: FloatFormat, text: &str, round: Round) -> Option<Self> {
        let bits = with_format!(format, F => F::from_str_r(text, round).ok()?.value.to_bits());
        Some(Self { format, bits })
    }

    pub fn infinity(format: FloatFormat) -> Self {
        Self { format, bits: with_format!(format, F => F::INFINITY.to_bits()) }
    }

    pub fn nan(format: FloatFormat) -> Self {
        Self { format, bits: with_format!(format, F => F::NAN.to_bits()) }
    }

    pub(crate) fn from_integer(format: FloatFormat, value: &BigInt) -> Self {
        // Bits that are shifted out only matter for rounding, so one sticky bit stands for them.
        let excess = value.bits().saturating_sub(126);
        let sticky = value.trailing_zeros().is_some_and(|zeros| zeros < excess);
        let top = (value.magnitude() >> excess).to_u128().unwrap_or_default() | u128::from(sticky);
        let bits = with_format!(format, F => {
            let magnitude = F::from_u128(top).value.scalbn(excess.min(1 << 20) as i32);
            if value.sign() == Sign::Minus { -magnitude } else { magnitude }.to_bits()
        });
        Self { format, bits }
    }

    /// The magnitude of a finite value as `mantissa * 2^exponent`.
    pub fn mantissa_and_exponent(self) -> (u128, i32) {
        with_format!(self.format, F => {
            let value = F::from_bits(self.bits).abs();
            if !value.is_finite_non_zero() {
                return (0, 0);
            }
            let exponent = value.ilogb() - (F::PRECISION as i32 - 1);
            (value.scalbn(-exponent).to_u128(128).value, exponent)
        })
    }

    /// The integer part, or `None` for an infinity or a NaN.
    pub(crate) fn truncate(self) -> Option<BigInt> {
        let (mantissa, exponent) = self.mantissa_and_exponent();
        let (mantissa, shift) = (BigInt::from(mantissa), exponent.unsigned_abs());
        let magnitude = if exponent < 0 { mantissa >> shift } else { mantissa << shift };
        self.is_finite().then(|| if self.is_negative() { -magnitude } else { magnitude })
    }

    pub(crate) fn convert(self, format: FloatFormat) -> Self {
        if format == self.format {
            return self;
        }
        // A quad holds every value of the other formats, so only the second step rounds.
        let quad: ieee::Quad = match self.format {
            FloatFormat::DoubleDouble => {
                let half =
                    |bits| Self { format: FloatFormat::Double, bits }.convert(FloatFormat::Quad);
                let (high, low) = (half(self.bits & u128::from(u64::MAX)), half(self.bits >> 64));
                let high = ieee::Quad::from_bits(high.bits);
                if low.is_zero() { high } else { (high + ieee::Quad::from_bits(low.bits)).value }
            }
            FloatFormat::Half => widen::<ieee::Half>(self.bits),
            FloatFormat::BFloat => widen::<ieee::BFloat>(self.bits),
            FloatFormat::Single => widen::<ieee::Single>(self.bits),
            FloatFormat::Double => widen::<ieee::Double>(self.bits),
            FloatFormat::X87 => widen::<ieee::X87DoubleExtended>(self.bits),
            FloatFormat::Quad => ieee::Quad::from_bits(self.bits),
        };
        let bits = match format {
            FloatFormat::DoubleDouble => {
                let high = narrow::<ieee::Double>(quad);
                let rest = (quad - widen::<ieee::Double>(high)).value;
                high | if rest.is_finite() { narrow::<ieee::Double>(rest) << 64 } else { 0 }
            }
            FloatFormat::Half => narrow::<ieee::Half>(quad),
            FloatFormat::BFloat => narrow::<ieee::BFloat>(quad),
            FloatFormat::Single => narrow::<ieee::Single>(quad),
            FloatFormat::Double => narrow::<ieee::Double>(quad),
            FloatFormat::X87 => narrow::<ieee::X87DoubleExtended>(quad),
            FloatFormat::Quad => quad.to_bits(),
        };
        Self { format, bits }
    }

    /// The quick way. IEEE 754 fixes the result of the host's arithmetic, unless that is a NaN.
    pub(crate) fn apply_natively(self, op: BinaryOp, other: Self) -> Option<Self> {
        macro_rules! in_type {
            ($F:ty) => {{
                let [left, right] = [self, other].map(|value| <$F>::from_bits(value.bits as _));
                let result = match op {
                    BinaryOp::Add => left + right,
                    BinaryOp::Subtract => left - right,
                    BinaryOp::Multiply => left * right,
                    _ => left / right,
                };
                (!result.is_nan()).then(|| Self { bits: result.to_bits().into(), ..self })
            }};
        }
        match self.format {
            // The x87 rounds twice.
            _ if cfg!(all(target_arch = "x86", not(target_feature = "sse2"))) => None,
            FloatFormat::Single => in_type!(f32),
            FloatFormat::Double => in_type!(f64),
            _ => None,
        }
    }

    /// For a pair of doubles: the result, if the operands and it are exact in one double each.
    pub(crate) fn apply_as_doubles(self, op: BinaryOp, other: Self) -> Option<Self> {
        let single = |pair: Self| {
            let [high, low] = [pair.bits & u128::from(u64::MAX), pair.bits >> 64];
            ieee::Double::from_bits(low).is_zero().then(|| ieee::Double::from_bits(high))
        };
        let result = operate(op, single(self)?, single(other)?);
        (result.status == Status::OK).then(|| Self { bits: result.value.to_bits(), ..self })
    }

    /// `None` for an invalid operation: processors differ on which NaN that gives.
    pub(crate) fn apply(self, op: BinaryOp, other: Self) -> Option<Self> {
        with_format!(self.format, F => {
            let result = operate(op, F::from_bits(self.bits), F::from_bits(other.bits));
            let valid = !result.status.contains(Status::INVALID_OP);
            valid.then(|| Self { bits: result.value.to_bits(), ..self })
        })
    }

    /// `self * factor + addend`, rounded once.
    pub(crate) fn fused(self, factor: Self, addend: Self) -> Self {
        let bits = with_format!(self.format, F => {
            F::from_bits(self.bits).mul_add(F::from_bits(factor.bits), F::from_bits(addend.bits)).value.to_bits()
        });
        Self { bits, ..self }
    }

    pub(crate) fn compare(self, other: Self) -> Option<Ordering> {
        with_format!(self.format, F => F::from_bits(self.bits).partial_cmp(&F::from_bits(other.bits)))
    }

    pub fn negated(self) -> Self {
        Self { bits: with_format!(self.format, F => (-F::from_bits(self.bits)).to_bits()), ..self }
    }

    pub fn magnitude(self) -> Self {
        if self.is_negative() { self.negated() } else { self }
    }

    pub fn is_zero(self) -> bool {
        with_format!(self.format, F => F::from_bits(self.bits).is_zero())
    }

    pub fn is_negative(self) -> bool {
        with_format!(self.format, F => F::from_bits(self.bits).is_negative())
    }

    pub fn is_finite(self) -> bool {
        with_format!(self.format, F => F::from_bits(self.bits).is_finite())
    }

    pub fn is_nan(self) -> bool {
        with_format!(self.format, F => F::from_bits(self.bits).is_nan())
    }

    pub fn is_signaling(self) -> bool {
        with_format!(self.format, F => F::from_bits(self.bits).is_signaling())
    }

    /// The bits that tell one NaN from another of its sign and kind.
    pub fn nan_payload(self) -> u128 {
        self.bits & ((1 << (precision(self.format).min(113) - 2)) - 1)
    }

    /// The value in decimal, rounded to `digits` significant digits.
    pub fn decimal(self, digits: usize) -> String {
        with_format!(self.format, F => format!("{:6.digits$}", F::from_bits(self.bits)))
    }
}

fn operate<F: Float>(op: BinaryOp, left: F, right: F) -> StatusAnd<F> {
    match op {
        BinaryOp::Add => left + right,
        BinaryOp::Subtract => left - right,
        BinaryOp::Multiply => left * right,
        _ => left / right,
    }
}

fn widen<F: FloatConvert<ieee::Quad>>(bits: u128) -> ieee::Quad {
    F::from_bits(bits).convert(&mut false).value
}

fn narrow<F: Float>(quad: ieee::Quad) -> u128
where
    ieee::Quad: FloatConvert<F>,
{
    let narrowed: F = quad.convert(&mut false).value;
    narrowed.to_bits()
}
