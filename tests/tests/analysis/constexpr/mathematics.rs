//! Each mathematical function gives the bits that gcc folds it to, with MPFR.
//!
//! `PLAINC_ARGUMENTS=100000` sets how many calls of each function are compared.

use std::fmt::Write;

use fastrand::Rng;
use plainc_sema::mathematical_function;
use plainc_target::FloatFormat;
use plainc_tests::{Sandbox, in_parallel, is_full_matrix};

const UNARY: &str = "ceil floor trunc round roundeven rint nearbyint lround llround lrint llrint \
    fabs sqrt cbrt exp exp2 exp10 expm1 log log2 log10 log1p sin cos tan asin acos atan sinh cosh \
    tanh asinh acosh atanh";
const OTHERS: &str = "copysign fmin fmax fdim fmod remainder hypot pow atan2 ldexp scalbn fma";
/// The calls in one run of the compilers.
const BATCH: usize = 20_000;

#[derive(Clone, Copy)]
struct Function {
    name: &'static str,
    is_float: bool,
}

/// A call with no domain or range error.
struct Call {
    function: Function,
    arguments: Vec<f64>,
    text: String,
    /// The same call, as gcc can fold it.
    for_gcc: String,
}

#[test]
fn every_function_equals_gccs_folding() {
    let count = std::env::var("PLAINC_ARGUMENTS").map(|text| text.parse().unwrap());
    let seeds = seeds_of_each_function(count.unwrap_or(if is_full_matrix() { 3000 } else { 200 }));
    assert!(!seeds.is_empty(), "there is no such function");
    let batches: Vec<_> = seeds.chunks(BATCH).collect();
    let wrong = in_parallel(&batches, |batch| {
        let calls: Vec<Call> = batch.iter().map(|&(function, seed)| function.call(seed)).collect();
        let folded = table(calls.iter().map(|call| &call.for_gcc), "gcc -w -c table.c");
        let results = calls.iter().zip(folded).map(|(call, gccs)| (call, call.own_result(), gccs));
        let wrong = results.filter(|(_, own, gccs)| own.map(f64::to_bits) != Some(gccs.to_bits()));
        let show = |(call, own, gccs): (&Call, Option<f64>, f64)| {
            format!("{}: {:?}, not {}", call.text, own.map(hexadecimal), hexadecimal(gccs))
        };
        wrong.map(show).collect::<Vec<_>>()
    });
    let wrong = wrong.concat();
    assert!(wrong.is_empty(), "{} calls differ:\n{}", wrong.len(), wrong.join("\n"));
}

/// With no call left in the lowered text, the numbers are plainc's own. Any compiler folds `fabs`.
#[test]
fn lowered_constants_have_those_values() {
    let calls: Vec<Call> =
        seeds_of_each_function(5).into_iter().map(|(it, seed)| it.call(seed)).collect();
    let lower = "plainc lower --expanded --cc gcc table.c -o table.i -- -std=gnu17 \
        && ! grep -v fabs table.i | grep -q __builtin_ && gcc -c table.i";
    for (call, value) in calls.iter().zip(table(calls.iter().map(|call| &call.text), lower)) {
        assert_eq!(call.own_result().map(f64::to_bits), Some(value.to_bits()), "{}", call.text);
    }
}

fn seeds_of_each_function(count: u64) -> Vec<(Function, u64)> {
    let wanted = std::env::var("PLAINC_FUNCTION").ok();
    let names = UNARY.split_whitespace().chain(OTHERS.split_whitespace());
    let names = names.filter(|name| wanted.as_ref().is_none_or(|wanted| wanted == name));
    let functions =
        names.flat_map(|name| [false, true].map(|is_float| Function { name, is_float }));
    functions.flat_map(|function| (0..count).map(move |seed| (function, seed))).collect()
}

/// The values that `compile` gives these constants, as it makes `table.o` from `table.c`.
fn table<'a>(constants: impl ExactSizeIterator<Item = &'a String>, compile: &str) -> Vec<f64> {
    let (sandbox, count) = (Sandbox::new(), constants.len());
    let mut text = String::from("const double values[] = {\n");
    constants.for_each(|constant| _ = writeln!(text, "{constant},"));
    sandbox.write("table.c", text + "};\n");
    let main = format!(
        "#include <stdio.h>\nextern const double values[];\n\
         int main(void) {{ return fwrite(values, sizeof *values, {count}, stdout) != {count}; }}\n"
    );
    sandbox
        .write("main.c", main)
        .ok(&format!("{compile} && gcc main.c table.o && ./a.out > values"));
    let bytes = sandbox.read("values");
    bytes.chunks(8).map(|bytes| f64::from_ne_bytes(bytes.try_into().unwrap())).collect()
}

impl Call {
    fn own_result(&self) -> Option<f64> {
        let Function { name, is_float } = self.function;
        let bits = self.arguments.iter().enumerate().map(|(index, &value)| match (name, index) {
            ("ldexp" | "scalbn", 1) => value as i128 as u128,
            _ if is_float => (value as f32).to_bits().into(),
            _ => value.to_bits().into(),
        });
        let format = if is_float { FloatFormat::Single } else { FloatFormat::Double };
        let result = mathematical_function(name, format, &bits.collect::<Vec<_>>())?;
        Some(match name {
            "lround" | "llround" | "lrint" | "llrint" => result as i128 as f64,
            _ if is_float => f32::from_bits(result as u32).into(),
            _ => f64::from_bits(result as u64),
        })
    }
}

impl Function {
    fn call(self, seed: u64) -> Call {
        let salt = self.name.bytes().fold(0u64, |hash, byte| hash.rotate_left(6) ^ u64::from(byte));
        let mut random = Rng::with_seed(seed ^ (salt << 20));
        let (arguments, estimate) = loop {
            let arguments = self.arguments(&mut random).map(|value| self.narrowed(value));
            match self.estimate(arguments) {
                Some(estimate) if arguments.iter().all(|it| it.is_finite()) => {
                    break (arguments, estimate);
                }
                _ => {}
            }
        };
        let [x, y, z] = arguments.map(hexadecimal);
        let list = match self.name {
            "fma" => format!("{x}, {y}, {z}"),
            "ldexp" | "scalbn" => format!("{x}, {}", arguments[1] as i32),
            name if OTHERS.split_whitespace().any(|other| other == name) => format!("{x}, {y}"),
            _ => x,
        };
        let (suffix, ty) = if self.is_float { ("f", "float") } else { ("", "double") };
        let call = format!("__builtin_{}{suffix}({list})", self.name);
        let smallest = if self.is_float { f32::MIN_POSITIVE.into() } else { f64::MIN_POSITIVE };
        let is_tiny = estimate != 0.0 && estimate.abs() <= 2.0 * smallest;
        let for_gcc = match self.name {
            // gcc folds these only if they are exact, since the rounding mode may change.
            "rint" | "nearbyint" => format!("__builtin_roundeven{suffix}({list})"),
            "lrint" | "llrint" => format!("(long long)__builtin_roundeven{suffix}({list})"),
            // Nor does it fold a large scale or a subnormal result, but it does in a wider type.
            "ldexp" | "scalbn" if arguments[1].abs() > 250.0 => {
                format!("({ty})__builtin_ldexpl({list})")
            }
            // That rounds twice, and a quotient can be within 2^-100 of halfway. gcc's division
            // rounds once, and so small an arc tangent is just short of its quotient.
            "pow" if is_tiny && arguments[1] == -1.0 => {
                format!("1 / ({ty}){}", hexadecimal(arguments[0]))
            }
            "atan2" if is_tiny => {
                let quotient = list.replace(',', " /");
                format!("({ty})((_Float128){quotient} * (1 - 0x1p-112f128))")
            }
            _ if is_tiny => {
                let wider = if self.name == "fma" { "f128" } else { "l" };
                format!("({ty})__builtin_{}{wider}({list})", self.name)
            }
            _ => call.clone(),
        };
        Call {
            function: self,
            arguments: arguments[..list.split(',').count()].to_vec(),
            text: call,
            for_gcc,
        }
    }

    fn narrowed(self, value: f64) -> f64 {
        if self.is_float { f64::from(value as f32) } else { value }
    }

    fn arguments(self, random: &mut Rng) -> [f64; 3] {
        let [x, y, z] = [(); 3].map(|()| self.number(random));
        let is_hard = random.u8(..3) == 0;
        let short = |random: &mut Rng, bits: u32| f64::from(random.u32(1..1 << bits) | 1);
        let precision = if self.is_float { 24 } else { 53 };
        match self.name {
            "ldexp" | "scalbn" => {
                [x, random.i32(-1200..1200).div_euclid(random.i32(1..9)).into(), 0.0]
            }
            // Powers that are exact, or halfway between two numbers.
            "pow" if is_hard => {
                let power = random.u32(2..8);
                let base = short(random, (precision + 1u32).div_ceil(power));
                if random.bool() {
                    [base, power.into(), 0.0]
                } else {
                    [base * base, f64::from(power) / 2.0, 0.0]
                }
            }
            "pow" => [x, if random.bool() { y } else { y.round() }, 0.0],
            // Pythagorean triples whose hypotenuse has a bit too many.
            "hypot" if is_hard => {
                let [m, n] = [(); 2].map(|()| f64::from(random.u32(1..1 << precision.div_ceil(2))));
                [(m - n) * (m + n), 2.0 * m * n, 0.0]
            }
            "fma" if is_hard => [x, y, -x * y],
            "sqrt" if is_hard => [self.nudged(x * x, random), 0.0, 0.0],
            "cbrt" if is_hard => {
                [self.nudged(short(random, precision / 3).powi(3), random), 0.0, 0.0]
            }
            _ => [x, y, z],
        }
    }

    fn number(self, random: &mut Rng) -> f64 {
        let sign = if random.bool() { 1.0 } else { -1.0 };
        let whole = f64::from(random.u32(..) >> random.u32(..32));
        let value = match random.u8(..10) {
            0 | 1 if self.is_float => f32::from_bits(random.u32(..)).into(),
            0 | 1 => f64::from_bits(random.u64(..)),
            2 => random.f64(),
            3 => random.f64() * 2f64.powi(random.i32(-60..12)),
            4 => random.f64() * if self.is_float { 150.0 } else { 1075.0 },
            // Reduction cancels nearly every bit of these.
            5 => self.nudged(whole * std::f64::consts::FRAC_PI_2, random),
            6 => self.nudged(whole / 2.0, random),
            // With few bits, the first terms of a series end exactly halfway between two numbers.
            7 => f64::from(random.u8(1..)) * 2f64.powi(random.i32(-62..0)),
            8 => 1.0 + sign * f64::from(random.u8(..)) * 2f64.powi(random.i32(-53..-8)),
            _ => self.nudged(*random.choice(HARD).unwrap(), random),
        };
        if random.u8(..3) == 0 { -value } else { value }
    }

    /// The value, or one of its nearest neighbours.
    fn nudged(self, value: f64, random: &mut Rng) -> f64 {
        let steps = if random.bool() { 0 } else { random.i32(-3..=3) };
        match self.is_float {
            true => f32::from_bits((value as f32).to_bits().saturating_add_signed(steps)).into(),
            false => f64::from_bits(value.to_bits().saturating_add_signed(steps.into())),
        }
    }

    /// Roughly the result, from the host. `None` at or near a domain or range error.
    fn estimate(self, [x, y, z]: [f64; 3]) -> Option<f64> {
        let (value, may_be_zero) = match self.name {
            "lround" | "llround" | "lrint" | "llrint" => return (x.abs() < 2e9).then_some(1.0),
            "sqrt" => (x.sqrt(), true),
            "exp" => (x.exp(), false),
            "exp2" => (x.exp2(), false),
            "exp10" => (10f64.powf(x), false),
            "expm1" => (x.exp_m1(), true),
            "log" | "log2" | "log10" => (x.ln(), true),
            "log1p" => (x.ln_1p(), true),
            "asin" | "acos" => (x.asin(), true),
            "sinh" => (x.sinh(), true),
            "cosh" => (x.cosh(), true),
            "acosh" => return (x >= 1.0).then_some(1.0),
            "atanh" => return (x.abs() < 1.0).then_some(x),
            "fdim" => ((x - y).max(0.0), true),
            "fmod" | "remainder" => (x % y, true),
            "hypot" => (x.hypot(y), true),
            "pow" => (x.powf(y), x == 0.0),
            "atan2" => (x.atan2(y), x == 0.0),
            "fma" => (x.mul_add(y, z), (x * y).abs() > 1e-20),
            "ldexp" | "scalbn" => {
                (x * (y / 2.0).floor().exp2() * (y / 2.0).ceil().exp2(), x == 0.0)
            }
            "sin" | "tan" | "atan" | "tanh" | "asinh" => return Some(x),
            _ => return Some(1.0),
        };
        let is_clear = self.narrowed(value * (1.0 + 1e-9)).is_finite()
            && (self.narrowed(value * 0.75) != 0.0 || (may_be_zero && value == 0.0));
        is_clear.then_some(value)
    }
}

/// Edges of the formats and of the functions' ranges, and the number nearest to a multiple of pi/2.
const HARD: &[f64] = &[
    0.0,
    0.5,
    1.0,
    2.0,
    10.0,
    1e22,
    1e23,
    f64::MAX,
    f64::MIN_POSITIVE,
    f32::MAX as f64,
    f32::MIN_POSITIVE as f64,
    std::f64::consts::E,
    std::f64::consts::LN_2,
    88.72283,
    103.27893,
    709.782712893,
    710.475860073,
    744.44,
    4503599627370495.5,
    8388607.5,
    5.319372648326541e255,
];

fn hexadecimal(value: f64) -> String {
    let (bits, sign) = (value.to_bits(), if value.is_sign_negative() { "-" } else { "" });
    let (exponent, fraction) = ((bits >> 52 & 0x7ff) as i32, bits & ((1 << 52) - 1));
    format!("{sign}0x{}.{fraction:013x}p{}", u8::from(exponent > 0), exponent.max(1) - 1023)
}
