//! The types and values of constants and string literals.

use num_bigint::BigInt;
use plainc_target::IntKind;
use rustc_apfloat::Round;

use crate::SoftFloat;
use crate::types::{FloatKind, IntClass, Type, TypeKind, Types};

pub(crate) enum Magnitude {
    Int(BigInt),
    /// `None` for a decimal floating constant.
    Float(Option<SoftFloat>),
}

pub(crate) struct Number {
    /// For an imaginary constant, the type of its part.
    pub ty: Type,
    pub value: Magnitude,
    pub imaginary: bool,
}

/// No type holds a longer constant exactly, and reading one takes quadratic time.
const MAX_DIGITS: usize = 20_000;

pub(crate) fn number(types: &Types, spelling: &[u8], round: Round) -> Option<Number> {
    let text = std::str::from_utf8(spelling).ok().filter(|text| text.len() <= MAX_DIGITS)?;
    let text = text.replace('\'', "").to_ascii_lowercase();
    let (radix, start) = match text.as_bytes() {
        [b'0', b'x', ..] => (16, 2),
        [b'0', b'b', ..] => (2, 2),
        [b'0', b'o', ..] => (8, 2),
        _ => (10, 0),
    };
    let scan = |from: usize, accept: &dyn Fn(char) -> bool| {
        text[from..].find(|c| !accept(c)).map_or(text.len(), |n| from + n)
    };
    let mut end = scan(start, &|c| c.is_digit(radix) || c == '.');
    let has_exponent = text[end..].starts_with(if radix == 16 { 'p' } else { 'e' });
    if has_exponent {
        let signed = text[end + 1..].starts_with(['+', '-']);
        end = scan(end + 1 + usize::from(signed), &|c| c.is_ascii_digit());
    }
    let (digits, suffix) = text.split_at(end);
    let imaginary = suffix.contains(['i', 'j']);
    let suffix = suffix.replace(['i', 'j'], "");
    if has_exponent || digits.contains('.') {
        let kind = float_suffix(types, &suffix)?;
        let value = match types.format_of_kind(kind) {
            Some(format) => Some(SoftFloat::parse_rounded(format, digits, round)?),
            None => None,
        };
        return Some(Number { ty: types.float(kind), value: Magnitude::Float(value), imaginary });
    }
    let radix = if radix == 10 && digits.starts_with('0') { 8 } else { radix };
    let value = BigInt::parse_bytes(&digits.as_bytes()[start..], radix)?;
    let ty = integer_type(types, &value, &suffix, radix == 10)?;
    Some(Number { ty, value: Magnitude::Int(value), imaginary })
}

pub(crate) fn float_suffix(types: &Types, suffix: &str) -> Option<FloatKind> {
    Some(match suffix {
        "" if types.target().single_precision_constants => FloatKind::Float,
        "" | "d" => FloatKind::Double,
        "f" => FloatKind::Float,
        "l" | "w" => FloatKind::LongDouble,
        "f16" => FloatKind::Float16,
        "f32" => FloatKind::Float32,
        "f64" => FloatKind::Float64,
        "f128" | "q" => FloatKind::Float128,
        "f32x" => FloatKind::Float32x,
        "f64x" => FloatKind::Float64x,
        "bf16" => FloatKind::BFloat16,
        "df" => FloatKind::Decimal(32),
        "dd" => FloatKind::Decimal(64),
        "dl" => FloatKind::Decimal(128),
        _ => return None,
    })
}

fn integer_type(types: &Types, value: &BigInt, suffix: &str, decimal: bool) -> Option<Type> {
    use IntKind::*;
    let unsigned = suffix.contains('u');
    let skipped = match suffix.replacen('u', "", 1).as_str() {
        "" => 0,
        "l" => 2,
        "ll" => 4,
        "wb" | "__wb" => {
            let width = (value.bits() as u32).max(1) + u32::from(!unsigned);
            return Some(types.make(TypeKind::BitInt(IntClass { width, signed: !unsigned })));
        }
        _ => return None,
    };
    let kind =
        [Int, UInt, Long, ULong, LongLong, ULongLong].into_iter().skip(skipped).find(|&kind| {
            let class = types.class_of_kind(kind);
            (if class.signed { !unsigned } else { unsigned || !decimal }) && class.holds(value)
        })?;
    Some(types.integer(kind))
}

/// The element type of adjacent string literals, and their code units without the final zero, if
/// plainc knows the character set.
pub(crate) fn string<'t>(
    types: &Types,
    mut tokens: impl Iterator<Item = &'t [u8]> + Clone,
) -> (IntKind, Option<Vec<u32>>) {
    let prefix = tokens.clone().map(|token| split(token).0).find(|prefix| !prefix.is_empty());
    let prefix = prefix.unwrap_or_default();
    let is_plain_utf8 = prefix == b"u8" && !types.toolchain.dialect.unsigned_utf8_strings;
    let kind = if is_plain_utf8 { IntKind::Char } else { unit_kind(types, prefix) };
    let mut units = Vec::new();
    let decoded = tokens.try_for_each(|token| {
        let (_, body, raw) = split(token);
        decode(body, raw, types.target().int_width(kind), &mut units)
    });
    (kind, decoded.filter(|()| is_known(types, prefix, &units)).map(|()| units))
}

/// The type of a character constant, and its value if plainc knows it.
pub(crate) fn character(types: &Types, token: &[u8]) -> (Type, Option<u128>) {
    let (prefix, body, _) = split(token);
    let kind = unit_kind(types, prefix);
    let class = types.class_of_kind(kind);
    let mut units = Vec::new();
    let decoded =
        decode(body, false, class.width, &mut units).filter(|()| is_known(types, prefix, &units));
    let value = decoded.and_then(|()| match units[..] {
        [unit] => Some(class.wrap(unit.into())),
        [_, _, ..] if prefix.is_empty() => {
            let packed = units.iter().fold(0u128, |packed, &unit| packed << 8 | u128::from(unit));
            Some(types.class_of_kind(IntKind::Int).wrap(packed))
        }
        _ => None,
    });
    (if prefix.is_empty() { types.int() } else { types.integer(kind) }, value)
}

/// Whether units that were decoded as Unicode are those of the execution character set (C23 5.2.1).
fn is_known(types: &Types, prefix: &[u8], units: &[u32]) -> bool {
    let target = types.target();
    match prefix {
        b"" => {
            target.utf8_strings
                || !target.options.foreign_narrow_charset && units.iter().all(|&unit| unit < 0x80)
        }
        b"L" => !target.options.foreign_wide_charset,
        _ => true,
    }
}

fn unit_kind(types: &Types, prefix: &[u8]) -> IntKind {
    let target = types.target();
    match prefix {
        b"" => IntKind::Char,
        b"u8" => IntKind::UChar,
        b"u" => target.char16_type,
        b"U" => target.char32_type,
        _ => target.wchar_type,
    }
}

/// The encoding prefix, the text between the delimiters, and whether the literal is raw.
fn split(token: &[u8]) -> (&[u8], &[u8], bool) {
    let quote = token.iter().position(|byte| b"\"'".contains(byte)).unwrap_or(0);
    let body = &token[quote + 1..token.len() - 1];
    match token[..quote].strip_suffix(b"R") {
        Some(prefix) => {
            let delimiter = body.iter().position(|&byte| byte == b'(').map_or(0, |n| n + 1);
            (prefix, &body[delimiter..body.len() - delimiter], true)
        }
        None => (&token[..quote], body, false),
    }
}

fn decode(mut body: &[u8], raw: bool, width: u32, units: &mut Vec<u32>) -> Option<()> {
    let mask = u32::MAX >> (32 - width.min(32));
    while let Some(&first) = body.first() {
        let length = if first == b'\\' && !raw {
            let (value, length) = escape(&body[1..])?;
            if matches!(body[1], b'u' | b'U') {
                encode(char::from_u32(value)?, width, units);
            } else {
                units.push(value & mask);
            }
            1 + length
        } else if width == 8 {
            units.push(first.into());
            1
        } else {
            let letter = body[..body.len().min(4)].utf8_chunks().next()?.valid().chars().next()?;
            encode(letter, width, units);
            letter.len_utf8()
        };
        body = &body[length..];
    }
    Some(())
}

/// The value and length of the escape sequence after a backslash.
fn escape(rest: &[u8]) -> Option<(u32, usize)> {
    let digits = |start: usize, radix: u32, most: usize| {
        let digits =
            rest[start..].iter().take(most).map_while(|&byte| char::from(byte).to_digit(radix));
        let (value, end) = digits.fold((0u32, start), |(value, end), digit| {
            (value.wrapping_mul(radix).wrapping_add(digit), end + 1)
        });
        (end > start).then_some((value, end))
    };
    let simple = match rest {
        [letter @ (b'x' | b'u' | b'o'), b'{', ..] => {
            let (value, end) = digits(2, if *letter == b'o' { 8 } else { 16 }, usize::MAX)?;
            return (rest.get(end) == Some(&b'}')).then_some((value, end + 1));
        }
        [b'0'..=b'7', ..] => return digits(0, 8, 3),
        [b'x', ..] => return digits(1, 16, usize::MAX),
        [b'u', ..] => return digits(1, 16, 4),
        [b'U', ..] => return digits(1, 16, 8),
        [] | [b'N', ..] => return None,
        [b'a', ..] => 7,
        [b'b', ..] => 8,
        [b't', ..] => 9,
        [b'n', ..] => 10,
        [b'v', ..] => 11,
        [b'f', ..] => 12,
        [b'r', ..] => 13,
        [b'e' | b'E', ..] => 27,
        [other, ..] => *other,
    };
    Some((simple.into(), 1))
}

fn encode(letter: char, width: u32, units: &mut Vec<u32>) {
    match width {
        8 => units.extend(letter.encode_utf8(&mut [0; 4]).bytes().map(u32::from)),
        16 => units.extend(letter.encode_utf16(&mut [0; 2]).iter().map(|&unit| u32::from(unit))),
        _ => units.push(letter.into()),
    }
}
