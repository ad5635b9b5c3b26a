//! The target's data model, as named questions.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Arch {
    X86_64,
    X86,
    AArch64,
    Arm,
    Wasm,
    Other,
}

/// Size and alignment in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Layout {
    pub size: u64,
    /// `_Alignof`, which is also the alignment of a member.
    pub align: u64,
    /// `__alignof__`, which is larger for `double` on 32-bit x86.
    pub preferred_align: u64,
}

impl Layout {
    pub const fn new(size: u64, align: u64) -> Self {
        Self { size, align, preferred_align: align }
    }
}

/// The standard integer types, and `__int128`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum IntKind {
    Bool,
    Char,
    SChar,
    UChar,
    Short,
    UShort,
    Int,
    UInt,
    Long,
    ULong,
    LongLong,
    ULongLong,
    Int128,
    UInt128,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum FloatFormat {
    Half,
    BFloat,
    Single,
    Double,
    X87,
    Quad,
    /// The pair of doubles of PowerPC.
    DoubleDouble,
}

/// What kind of type `__builtin_va_list` is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum VaList {
    CharPointer,
    VoidPointer,
    Structure,
    /// An array of one structure, which decays.
    Array,
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Target {
    pub arch: Arch,
    pub windows: bool,
    pub big_endian: bool,
    pub char_is_signed: bool,

    pub short: Layout,
    pub int: Layout,
    pub long: Layout,
    pub long_long: Layout,
    pub int128: Option<Layout>,
    /// The alignment of a `_BitInt` wider than `long long`.
    pub wide_bit_int_align: u64,
    pub pointer: Layout,
    pub float: Layout,
    pub double: Layout,
    pub long_double: Layout,
    pub double_format: FloatFormat,
    pub long_double_format: FloatFormat,
    pub va_list: Layout,
    pub va_list_kind: VaList,

    pub size_type: IntKind,
    pub ptrdiff_type: IntKind,
    pub wchar_type: IntKind,
    pub char16_type: IntKind,
    pub char32_type: IntKind,

    /// What a bare `__attribute__((aligned))` asks for.
    pub attribute_align: u64,
    /// `__BIGGEST_ALIGNMENT__`.
    pub biggest_align: u64,
    /// The largest alignment that the vector types get.
    pub max_vector_align: u64,
    /// The largest size up to which `_Atomic` raises a type's alignment to its size.
    pub max_atomic_align: u64,
    /// The cap on member alignment before any `#pragma pack`, as `-fpack-struct` sets it.
    pub default_pack: Option<u64>,
    /// Bit-fields are laid out as Microsoft's compiler does.
    pub ms_bit_fields: bool,
    /// The type of an unnamed bit-field raises the alignment of its structure, as on Arm.
    pub unnamed_bit_fields_align: bool,
    /// A bit-field's type decides where it may start. It does not on AVR.
    pub bit_field_type_aligns: bool,
    /// A bit-field of plain `int` is signed.
    pub plain_bit_fields_signed: bool,
    /// An enumeration takes the smallest type that holds its values.
    pub short_enums: bool,
    /// An enumeration is `int` whatever its values, as with Microsoft's compiler.
    pub int_enums: bool,
    /// A tagged or typedef'd structure without a declarator is an anonymous member.
    pub ms_anonymous_members: bool,

    /// `FLT_EVAL_METHOD` is not 0: run-time arithmetic may carry excess precision.
    pub excess_precision: bool,
    /// An unsuffixed floating constant is a `float`.
    pub single_precision_constants: bool,
    /// Narrow strings are UTF-8, so source bytes reach the program unchanged.
    pub utf8_strings: bool,
    #[cfg_attr(feature = "serde", serde(default))]
    pub options: TargetOptions,
}

/// What options and unusual systems change of the target, each `false` by default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct TargetOptions {
    /// In a narrow string, not even the ASCII characters have their ASCII codes.
    pub foreign_narrow_charset: bool,
    /// The units of a wide string are not Unicode's.
    pub foreign_wide_charset: bool,
    /// Every record is `packed`, as under gcc's `-fpack-struct` without a value.
    pub packed_records: bool,
    /// Records store their scalars in the other byte order (`-fsso-struct`).
    pub reverse_storage_order: bool,
    /// Signed overflow wraps (`-fwrapv`).
    pub wrapping: bool,
    /// The program may change the rounding mode (`-frounding-math`).
    pub dynamic_rounding: bool,
    /// At run time, `a * b + c` may be rounded only once.
    pub fused_multiply_add: bool,
    /// Run-time floating arithmetic may stray from IEEE 754, whatever a pragma says.
    pub loose_arithmetic: bool,
    /// The elements of a string literal are `const` (`-Wwrite-strings`).
    pub const_strings: bool,
    /// `uint32_t` is an `unsigned long`, as `__builtin_bswap32` shows.
    pub uint32_is_long: bool,
    pub uint64_is_long_long: bool,
}

impl Target {
    /// x86-64 Linux, for tests that run without a compiler.
    pub fn x86_64_linux() -> Self {
        let natural = |size| Layout::new(size, size);
        Self {
            arch: Arch::X86_64,
            windows: false,
            big_endian: false,
            char_is_signed: true,
            short: natural(2),
            int: natural(4),
            long: natural(8),
            long_long: natural(8),
            int128: Some(natural(16)),
            wide_bit_int_align: 8,
            pointer: natural(8),
            float: natural(4),
            double: natural(8),
            long_double: natural(16),
            double_format: FloatFormat::Double,
            long_double_format: FloatFormat::X87,
            va_list: Layout::new(24, 8),
            va_list_kind: VaList::Array,
            size_type: IntKind::ULong,
            ptrdiff_type: IntKind::Long,
            wchar_type: IntKind::Int,
            char16_type: IntKind::UShort,
            char32_type: IntKind::UInt,
            attribute_align: 16,
            biggest_align: 16,
            max_vector_align: 1 << 28,
            max_atomic_align: 16,
            default_pack: None,
            ms_bit_fields: false,
            unnamed_bit_fields_align: false,
            bit_field_type_aligns: true,
            plain_bit_fields_signed: true,
            short_enums: false,
            int_enums: false,
            ms_anonymous_members: false,
            excess_precision: false,
            single_precision_constants: false,
            utf8_strings: true,
            options: TargetOptions::default(),
        }
    }

    pub fn int_layout(&self, kind: IntKind) -> Layout {
        use IntKind::*;
        match kind {
            Bool | Char | SChar | UChar => Layout::new(1, 1),
            Short | UShort => self.short,
            Int | UInt => self.int,
            Long | ULong => self.long,
            LongLong | ULongLong => self.long_long,
            Int128 | UInt128 => self.int128.unwrap_or(Layout::new(16, 16)),
        }
    }

    /// The number of value and sign bits.
    pub fn int_width(&self, kind: IntKind) -> u32 {
        match kind {
            IntKind::Bool => 1,
            _ => self.int_layout(kind).size as u32 * 8,
        }
    }

    pub fn is_signed(&self, kind: IntKind) -> bool {
        use IntKind::*;
        match kind {
            Char => self.char_is_signed,
            SChar | Short | Int | Long | LongLong | Int128 => true,
            Bool | UChar | UShort | UInt | ULong | ULongLong | UInt128 => false,
        }
    }
}
