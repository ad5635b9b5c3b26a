//! The functions of `<math.h>`, correctly rounded, and never from the host's library.
//!
//! Those whose exact result is rational, and `sqrt`, are computed on soft floats. The rest come
//! from `pxfm`.

use num_bigint::BigUint;
use plainc_target::FloatFormat;
use pxfm::*;
use rustc_apfloat::{Float, Round as Direction, Status, ieee};

use crate::library::Math;
use crate::types::IntClass;

/// Why a call has no constant result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum MathError {
    Domain,
    /// An overflow or a pole.
    TooLarge,
    TooSmall,
    /// Which NaN comes out depends on the library.
    NanArgument,
}

/// A format in which the functions are known.
trait Real: Float {
    /// `y` counts only for a function of two arguments.
    fn transcendental(function: Math, x: Self, y: Self) -> Option<Self>;
}

macro_rules! real {
    ($format:ty, $native:ty, { $($one:ident $f:ident)* }, { $($two:ident $g:ident)* }) => {
        impl Real for $format {
            fn transcendental(function: Math, x: Self, y: Self) -> Option<Self> {
                let [x, y] = [x, y].map(|value| <$native>::from_bits(value.to_bits() as _));
                let result = match function {
                    $(Math::$one => $f(x),)*
                    $(Math::$two => $g(x, y),)*
                    _ => return None,
                };
                Some(Self::from_bits(result.to_bits().into()))
            }
        }
    };
}

real!(ieee::Double, f64, {
    Cbrt f_cbrt Exp f_exp Exp2 f_exp2 Exp10 f_exp10 Expm1 f_expm1
    Log f_log Log2 f_log2 Log10 f_log10 Log1p f_log1p
    Sin f_sin Cos f_cos Tan f_tan Asin f_asin Acos f_acos Atan f_atan
    Sinh f_sinh Cosh f_cosh Tanh f_tanh Asinh f_asinh Acosh f_acosh Atanh f_atanh
}, { Hypot f_hypot Pow f_pow Atan2 f_atan2 });

real!(ieee::Single, f32, {
    Cbrt f_cbrtf Exp f_expf Exp2 f_exp2f Exp10 f_exp10f Expm1 f_expm1f
    Log f_logf Log2 f_log2f Log10 f_log10f Log1p f_log1pf
    Sin f_sinf Cos f_cosf Tan f_tanf Asin f_asinf Acos f_acosf Atan f_atanf
    Sinh f_sinhf Cosh f_coshf Tanh f_tanhf Asinh f_asinhf Acosh f_acoshf Atanh f_atanhf
}, { Hypot f_hypotf Pow float_power Atan2 f_atan2f });

/// What the function of `<math.h>` with this name gives, unless that is no constant. It takes and
/// gives the bits of its format, or of an integer.
pub fn mathematical_function(name: &str, format: FloatFormat, arguments: &[u128]) -> Option<u128> {
    let function = Math::named(name)?;
    let integer = function.gives_integer().then_some(IntClass { width: 64, signed: true });
    in_format(function, format, arguments, integer)?.ok()
}

/// `None` for a format in which the functions are not known.
pub(super) fn in_format(
    function: Math,
    format: FloatFormat,
    arguments: &[u128],
    integer: Option<IntClass>,
) -> Option<Result<u128, MathError>> {
    match format {
        FloatFormat::Single => Some(apply::<ieee::Single>(function, arguments, integer)),
        FloatFormat::Double => Some(apply::<ieee::Double>(function, arguments, integer)),
        _ => None,
    }
}

/// The arguments and the result are as registers hold them. `integer` is the class of the result,
/// if that is an integer.
fn apply<F: Real>(
    function: Math,
    arguments: &[u128],
    integer: Option<IntClass>,
) -> Result<u128, MathError> {
    use Math::*;
    let scales = matches!(function, Ldexp | Scalbn);
    let reals = &arguments[..if scales { 1 } else { arguments.len() }];
    let [x, y, z] = [0, 1, 2].map(|index| reals.get(index).map_or(F::ZERO, |&it| F::from_bits(it)));
    let has_nan = [x, y, z].iter().any(|value| value.is_nan());
    let is_finite = [x, y, z].iter().all(|value| value.is_finite());
    let whole = |round| x.round_to_integral(round).value;
    let mut underflows = false;
    let result = match function {
        Fabs => return Ok(x.abs().to_bits()),
        Copysign => return Ok(x.copy_sign(y).to_bits()),
        Fmin | Fmax if x.is_nan() != y.is_nan() && !x.is_signaling() && !y.is_signaling() => {
            return Ok(if x.is_nan() { y } else { x }.to_bits());
        }
        _ if has_nan => return Err(MathError::NanArgument),
        Fmin | Fmax => {
            let is_less = x < y || (x == y && x.is_negative());
            if is_less == (function == Fmin) { x } else { y }
        }
        Ceil => whole(Direction::TowardPositive),
        Floor => whole(Direction::TowardNegative),
        Trunc => whole(Direction::TowardZero),
        Round | Lround | Llround => whole(Direction::NearestTiesToAway),
        Roundeven | Rint | Nearbyint | Lrint | Llrint => whole(Direction::NearestTiesToEven),
        Fdim if x > y => (x - y).value,
        Fdim => F::ZERO,
        Fmod => x.c_fmod(y).value,
        Remainder => x.ieee_rem(y).value,
        Fma => {
            let fused = x.mul_add(y, z);
            underflows = fused.status.contains(Status::INEXACT);
            fused.value
        }
        Ldexp | Scalbn => {
            underflows = !x.is_zero();
            x.scalbn((arguments[1] as i128).clamp(-(1 << 16), 1 << 16) as i32)
        }
        Sqrt => square_root(x),
        _ => {
            underflows = matches!(function, Exp | Exp2 | Exp10)
                || (matches!(function, Pow | Atan2) && !x.is_zero());
            F::transcendental(function, x, y).expect("the others are computed above")
        }
    };
    match integer {
        Some(class) => {
            let converted = result.to_i128(class.width as usize);
            let fits = !converted.status.contains(Status::INVALID_OP);
            fits.then_some(converted.value as u128).ok_or(MathError::TooLarge)
        }
        None if result.is_nan() => Err(MathError::Domain),
        None if is_finite && result.is_infinite() => Err(MathError::TooLarge),
        None if is_finite && result.is_zero() && underflows => Err(MathError::TooSmall),
        None => Ok(result.to_bits()),
    }
}

/// `f_powf` may round either way a power that lies exactly halfway between two numbers. Such a
/// power is exact as a `double`.
fn float_power(x: f32, y: f32) -> f32 {
    let wide = f_pow(x.into(), y.into());
    // With `y` as `n / 2^k`, it is exact if its odd part to the `2^k` is that of `x` to the `n`.
    let odd_part = |value: f64| {
        let mantissa = value.to_bits() & ((1 << 52) - 1) | 1 << 52;
        BigUint::from(mantissa >> mantissa.trailing_zeros())
    };
    let is_exact = |k: u32| {
        let n = y * (1 << k) as f32;
        n == n as u32 as f32 && odd_part(wide).pow(1 << k) == odd_part(x.into()).pow(n as u32)
    };
    // No higher root or power of a `float` has 25 bits.
    let may_be_halfway = wide.is_normal() && wide.to_bits().trailing_zeros() >= 28 && y <= 16.0;
    if may_be_halfway && (0..=4).any(is_exact) { wide as f32 } else { f_powf(x, y) }
}

fn square_root<F: Float>(x: F) -> F {
    if x.is_zero() || x.is_pos_infinity() {
        return x;
    }
    if x.is_negative() {
        return F::NAN;
    }
    // An even power of two makes it an integer of over 120 bits. The root then has bits to spare,
    // and its last one can stand for all that follow.
    let exponent = (x.ilogb() - 122) & !1;
    let square = x.scalbn(-exponent).to_u128(128).value;
    let root = square.isqrt();
    F::from_u128(root | u128::from(root * root != square)).value.scalbn(exponent / 2)
}
