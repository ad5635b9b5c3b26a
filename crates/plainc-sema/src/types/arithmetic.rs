//! Arithmetic types: their widths, formats, promotions and usual conversions.

use num_bigint::BigInt;
use plainc_target::{Family, FloatFormat, IntKind};

use super::{Type, TypeKind, Types};

/// All that arithmetic needs to know of an integer type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct IntClass {
    pub width: u32,
    pub signed: bool,
}

impl IntClass {
    pub fn holds(self, value: &BigInt) -> bool {
        let negative = value.sign() == num_bigint::Sign::Minus;
        let magnitude_bits = if negative { (!value).bits() } else { value.bits() };
        (self.signed || !negative) && magnitude_bits + u64::from(self.signed) <= self.width.into()
    }

    /// The value reduced modulo 2^width into this class's range.
    pub fn wrap_big(self, value: &BigInt) -> BigInt {
        if self.holds(value) {
            return value.clone();
        }
        let modulus = BigInt::from(1) << self.width;
        let low: BigInt = value & (&modulus - 1);
        if self.signed && low.bit(u64::from(self.width) - 1) { low - modulus } else { low }
    }

    /// The same for a width of at most 128, on a value that is sign- or zero-extended.
    #[inline]
    pub(crate) fn wrap(self, bits: u128) -> u128 {
        let spare = 128 - self.width;
        if self.signed {
            ((bits << spare) as i128 >> spare) as u128
        } else {
            bits << spare >> spare
        }
    }

    pub(crate) fn to_big(self, bits: u128) -> BigInt {
        if self.signed { (bits as i128).into() } else { bits.into() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatKind {
    Float,
    Double,
    LongDouble,
    Float16,
    Float32,
    Float64,
    Float128,
    Float32x,
    Float64x,
    BFloat16,
    /// A decimal type, by its width.
    Decimal(u8),
}

impl FloatKind {
    pub(crate) fn from_keyword(word: &str) -> Option<Self> {
        Some(match word {
            "_Float16" => Self::Float16,
            "_Float32" => Self::Float32,
            "_Float64" => Self::Float64,
            "_Float128" | "__float128" => Self::Float128,
            "_Float32x" => Self::Float32x,
            "_Float64x" => Self::Float64x,
            "__float80" => Self::LongDouble,
            "__bf16" => Self::BFloat16,
            "_Decimal32" => Self::Decimal(32),
            "_Decimal64" => Self::Decimal(64),
            "_Decimal128" => Self::Decimal(128),
            _ => return None,
        })
    }

    pub(super) fn keyword(self, family: Family) -> &'static str {
        match self {
            Self::Float => "float",
            Self::Double => "double",
            Self::LongDouble => "long double",
            Self::Float16 => "_Float16",
            Self::Float32 => "_Float32",
            Self::Float64 => "_Float64",
            Self::Float128 if family == Family::Clang => "__float128",
            Self::Float128 => "_Float128",
            Self::Float32x => "_Float32x",
            Self::Float64x => "_Float64x",
            Self::BFloat16 => "__bf16",
            Self::Decimal(32) => "_Decimal32",
            Self::Decimal(64) => "_Decimal64",
            Self::Decimal(_) => "_Decimal128",
        }
    }
}

fn rank(kind: IntKind) -> u8 {
    use IntKind::*;
    match kind {
        Bool => 1,
        Char | SChar | UChar => 2,
        Short | UShort => 3,
        Int | UInt => 4,
        Long | ULong => 5,
        LongLong | ULongLong => 6,
        Int128 | UInt128 => 7,
    }
}

fn to_unsigned(kind: IntKind) -> IntKind {
    match kind {
        IntKind::Int => IntKind::UInt,
        IntKind::Long => IntKind::ULong,
        IntKind::LongLong => IntKind::ULongLong,
        IntKind::Int128 => IntKind::UInt128,
        other => other,
    }
}

impl Types<'_> {
    /// The standard integer type that `ty` is, or that its enumeration is compatible with.
    pub fn int_kind(&self, ty: Type) -> Option<IntKind> {
        match self.kind(ty) {
            TypeKind::Int(kind) => Some(kind),
            TypeKind::Enum(tag) => self[tag].underlying,
            _ => None,
        }
    }

    pub fn class_of_kind(&self, kind: IntKind) -> IntClass {
        IntClass { width: self.target().int_width(kind), signed: self.target().is_signed(kind) }
    }

    pub fn int_class(&self, ty: Type) -> Option<IntClass> {
        match self.kind(ty) {
            TypeKind::BitInt(class) => Some(class),
            TypeKind::WideBitField { declared, width } => {
                Some(IntClass { width, signed: self.target().is_signed(declared) })
            }
            _ => self.int_kind(ty).map(|kind| self.class_of_kind(kind)),
        }
    }

    /// The first standard type of this size.
    pub(crate) fn int_of_size(&self, size: u64, signed: bool) -> Option<IntKind> {
        use IntKind::*;
        let kinds = if signed {
            [Int, SChar, Short, Long, LongLong, Int128]
        } else {
            [UInt, UChar, UShort, ULong, ULongLong, UInt128]
        };
        kinds.into_iter().find(|&kind| self.target().int_layout(kind).size == size)
    }

    /// The type of `uint32_t` and its kin.
    pub(crate) fn unsigned_of_width(&self, width: u64) -> Option<IntKind> {
        match (width, self.target().options) {
            (32, options) if options.uint32_is_long => Some(IntKind::ULong),
            (64, options) if options.uint64_is_long_long => Some(IntKind::ULongLong),
            _ => self.int_of_size(width / 8, false),
        }
    }

    pub fn is_integer(&self, ty: Type) -> bool {
        self.int_class(ty).is_some()
    }

    pub fn is_bool(&self, ty: Type) -> bool {
        self.int_kind(ty) == Some(IntKind::Bool)
    }

    pub fn float_kind(&self, ty: Type) -> Option<FloatKind> {
        match self.kind(ty) {
            TypeKind::Float(kind) => Some(kind),
            _ => None,
        }
    }

    /// The type of each part of a complex type.
    pub fn complex_part(&self, ty: Type) -> Option<Type> {
        match self.kind(ty) {
            TypeKind::Complex(part) => Some(part),
            _ => None,
        }
    }

    pub fn is_arithmetic(&self, ty: Type) -> bool {
        self.is_integer(ty) || matches!(self.kind(ty), TypeKind::Float(_) | TypeKind::Complex(_))
    }

    pub fn float(&self, kind: FloatKind) -> Type {
        self.make(TypeKind::Float(kind))
    }

    /// `None` for a decimal type, which the evaluator does not compute with.
    pub fn format_of_kind(&self, kind: FloatKind) -> Option<FloatFormat> {
        let target = self.target();
        Some(match kind {
            FloatKind::Float16 => FloatFormat::Half,
            FloatKind::BFloat16 => FloatFormat::BFloat,
            FloatKind::Float | FloatKind::Float32 => FloatFormat::Single,
            FloatKind::Double => target.double_format,
            FloatKind::Float64 | FloatKind::Float32x => FloatFormat::Double,
            FloatKind::LongDouble => target.long_double_format,
            FloatKind::Float64x if target.long_double_format == FloatFormat::X87 => {
                FloatFormat::X87
            }
            FloatKind::Float64x | FloatKind::Float128 => FloatFormat::Quad,
            FloatKind::Decimal(_) => return None,
        })
    }

    pub fn float_format(&self, ty: Type) -> Option<FloatFormat> {
        self.format_of_kind(self.float_kind(ty)?)
    }

    /// The integer promotions, for a value that may come from a bit-field of `width` bits.
    pub(crate) fn promoted(&self, ty: Type, width: Option<u32>) -> Type {
        let Some(kind) = self.int_kind(ty) else { return ty };
        let class = self.class_of_kind(kind);
        let int_width = self.target().int_width(IntKind::Int);
        let bits = width.unwrap_or(class.width);
        if bits <= int_width && (width.is_some() || rank(kind) < rank(IntKind::Int)) {
            let fits_int = bits < int_width || class.signed;
            return self.integer(if fits_int { IntKind::Int } else { IntKind::UInt });
        }
        if self.toolchain.compiler.family == Family::Gcc
            && let Some(own_type) = self.gcc_bit_field_type(kind, bits)
        {
            return own_type;
        }
        if matches!(self.kind(ty), TypeKind::Enum(_)) { self.integer(kind) } else { ty }
    }

    /// gcc gives a bit-field that is narrower than its declared type a type of exactly its width.
    pub(crate) fn gcc_bit_field_type(&self, declared: IntKind, width: u32) -> Option<Type> {
        let class = self.class_of_kind(declared);
        let exact = self
            .int_of_size(u64::from(width / 8), class.signed)
            .filter(|_| width.is_multiple_of(8));
        (width < class.width).then(|| {
            self.make(exact.map_or(TypeKind::WideBitField { declared, width }, TypeKind::Int))
        })
    }

    /// The usual arithmetic conversions, on promoted types.
    pub(crate) fn common_type(&self, left: Type, right: Type) -> Type {
        match (self.complex_part(left), self.complex_part(right)) {
            (None, None) => self.common_real_type(left, right),
            (a, b) => {
                let part = self.common_real_type(a.unwrap_or(left), b.unwrap_or(right));
                self.make(TypeKind::Complex(self.make(self.kind(part))))
            }
        }
    }

    fn common_real_type(&self, left: Type, right: Type) -> Type {
        if self.kind(left) == self.kind(right) {
            return left;
        }
        let (Some(a), Some(b)) = (self.int_class(left), self.int_class(right)) else {
            return if self.float_rank(left) >= self.float_rank(right) { left } else { right };
        };
        // A standard type outranks a bit-precise one of its width.
        let order = |ty, class: IntClass| (class.width, self.int_kind(ty).map_or(0, rank));
        let ((high, high_class), low_class) =
            if order(left, a) >= order(right, b) { ((left, a), b) } else { ((right, b), a) };
        if !high_class.signed || low_class.signed || high_class.width > low_class.width {
            return high;
        }
        let unsigned = if a.signed { right } else { left };
        match self.int_kind(high).map(to_unsigned) {
            Some(kind) if self.int_kind(unsigned) != Some(kind) => self.integer(kind),
            _ => unsigned,
        }
    }

    /// Precision first; at equal precision, interchange types, then standard, then extended ones.
    fn float_rank(&self, ty: Type) -> (u32, u8) {
        let Some(kind) = self.float_kind(ty) else { return (0, 0) };
        let precision = match (kind, self.format_of_kind(kind)) {
            (FloatKind::Decimal(width), _) => width.into(),
            (_, format) => format.map_or(0, crate::float::precision),
        };
        let preference = match kind {
            FloatKind::Float32x | FloatKind::Float64x => 0,
            FloatKind::Float => 1,
            FloatKind::Double => 2,
            FloatKind::LongDouble => 3,
            _ => 4,
        };
        (precision, preference)
    }
}
