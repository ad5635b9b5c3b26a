//! The questions on the target's data model.

use plainc_target::{Arch, FloatFormat, IntKind, Layout, Target, TargetOptions, VaList};

use super::macros::Macros;
use super::questions::Questions;

/// The largest alignment that an ELF object can ask for.
const UNLIMITED_ALIGNMENT: u64 = 1 << 28;
/// Beyond every target's cap on the alignment of vectors, and within 16 bits.
const LARGE_VECTOR: u64 = 1 << 14;
/// Beyond every value that `-fpack-struct` takes.
const BEYOND_PACKING: u64 = 64;

/// One of these is defined where the processor has a fused multiply-add.
const FMA_MACROS: [&str; 10] = [
    "__FP_FAST_FMA",
    "__FP_FAST_FMAF",
    "__FMA__",
    "__FMA4__",
    "__ARM_FEATURE_FMA",
    "__riscv_flen",
    "__powerpc__",
    "__s390__",
    "__loongarch_frlen",
    "__mips_hard_float",
];

pub(super) fn ask(questions: &mut Questions, macros: &Macros) -> Target {
    let long_long = layout(questions, "long long");
    let wide_bit_int_align =
        questions.small_number("typedef _BitInt(128) wide;", "__alignof__(wide)");
    let int128 = layout(questions, "__int128");
    let default_pack = default_pack(questions);
    // gcc's `-fpack-struct` packs as the attribute does, so only a cap limits an explicit alignment.
    let cap = questions.small_number(
        "struct s { char a; int b __attribute__((aligned(16))); };",
        "__builtin_offsetof(struct s, b)",
    );
    let packed_records = default_pack == Some(1) && cap > 1 && !macros.has("__clang__");
    let options = options(questions, macros, packed_records);
    Target {
        arch: arch(macros),
        windows: macros.has("_WIN32") || macros.has("__CYGWIN__"),
        big_endian: questions.holds("", "__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__"),
        char_is_signed: questions.holds("", "(char)-1 < 0"),

        short: layout(questions, "short"),
        int: layout(questions, "int"),
        long: layout(questions, "long"),
        long_long,
        int128: (int128.size > 0).then_some(int128),
        wide_bit_int_align: if wide_bit_int_align > 0 {
            wide_bit_int_align
        } else {
            long_long.align
        },
        pointer: layout(questions, "void *"),
        float: layout(questions, "float"),
        double: layout(questions, "double"),
        long_double: layout(questions, "long double"),
        double_format: float_format(macros, "__DBL_MANT_DIG__"),
        long_double_format: float_format(macros, "__LDBL_MANT_DIG__"),
        va_list: layout(questions, "__builtin_va_list"),
        va_list_kind: va_list_kind(questions),

        size_type: int_kind(questions, "__typeof__(sizeof 0)"),
        ptrdiff_type: int_kind(questions, "__PTRDIFF_TYPE__"),
        wchar_type: int_kind(questions, "__WCHAR_TYPE__"),
        char16_type: int_kind(questions, "__CHAR16_TYPE__"),
        char32_type: int_kind(questions, "__CHAR32_TYPE__"),

        attribute_align: questions.number("char x __attribute__((aligned));", "__alignof__(x)"),
        biggest_align: questions.number("", "__BIGGEST_ALIGNMENT__"),
        max_vector_align: max_vector_align(questions),
        max_atomic_align: max_atomic_align(questions),
        default_pack: if packed_records { (cap < 16).then_some(cap) } else { default_pack },
        ms_bit_fields: questions
            .holds("struct s { char a : 1; long b : 1; };", "sizeof(struct s) > sizeof(long)"),
        unnamed_bit_fields_align: questions
            .holds("struct s { char a; int : 1; };", "__alignof__(struct s) > 1"),
        // Packing lets a bit-field straddle too, but has a field of its own.
        bit_field_type_aligns: default_pack.is_some()
            | questions.holds("struct s { char a : 7, b : 2, c : 7; };", "sizeof(struct s) > 2"),
        plain_bit_fields_signed: questions.holds(
            "struct s { int m : sizeof(int) * 8; } x;",
            "__builtin_types_compatible_p(__typeof__(+x.m), int)",
        ),
        short_enums: questions.holds("enum e { a };", "sizeof(enum e) == 1"),
        int_enums: questions.holds("enum e { a = 1ULL << 40 };", "sizeof(enum e) == sizeof(int)"),
        ms_anonymous_members: questions
            .holds("struct a { int m; }; struct b { struct a; char c; };", "sizeof(struct b) > 1"),

        excess_precision: questions
            .holds("", "__FLT_EVAL_METHOD__ != 0 && __FLT_EVAL_METHOD__ != 16"),
        single_precision_constants: questions
            .holds("", "__builtin_types_compatible_p(__typeof__(1.0), float)"),
        utf8_strings: macros
            .value("__GNUC_EXECUTION_CHARSET_NAME")
            .is_none_or(|name| name.replace('-', "").eq_ignore_ascii_case("\"UTF8\""))
            & questions.holds("", "'A' == 65 && sizeof \"\u{e9}\" == 3"),
        options,
    }
}

fn options(questions: &mut Questions, macros: &Macros, packed_records: bool) -> TargetOptions {
    // Even where the letters are ASCII's, a national character set may put others at the symbols.
    let is_ascii: Vec<String> = "AZaz09 #$@[]^`{|}~"
        .bytes()
        .map(|code| format!("'{}' == {code}", char::from(code)))
        .collect();
    let is_ascii = is_ascii.join(" && ") + " && '\\\\' == 92 && '\\n' == 10 && sizeof \"A\" == 2";
    let is_unicode = "L'A' == 65 && L'\u{20ac}' == 0x20ac && sizeof L\"A\" == 2 * sizeof L'A'";
    let swaps = |bits, ty| {
        format!("__builtin_types_compatible_p(__typeof__(__builtin_bswap{bits}(0)), {ty})")
    };
    let has_fma = FMA_MACROS.iter().any(|name| macros.has(name));
    let contraction = match macros.setting("-ffp-contract=") {
        Some(mode) => mode,
        None if macros.has("__STRICT_ANSI__") => "off",
        None => "on",
    };
    TargetOptions {
        foreign_narrow_charset: !questions.holds("", &is_ascii),
        foreign_wide_charset: !questions.holds("", is_unicode),
        packed_records,
        // gcc refuses the address of a scalar that is stored in reverse.
        reverse_storage_order: !questions.compiles("struct s { int m; } x; (void)&x.m;"),
        wrapping: macros.last_option(
            &["-fwrapv", "-fno-strict-overflow"],
            &["-fno-wrapv", "-fstrict-overflow", "-ftrapv"],
        ),
        dynamic_rounding: macros.last_option(&["-frounding-math"], &["-fno-rounding-math"]),
        const_strings: questions
            .holds("", "__builtin_types_compatible_p(__typeof__(&*\"\"), const char *)"),
        uint32_is_long: questions.holds("", &swaps("32", "unsigned long")),
        uint64_is_long_long: questions.holds("", &swaps("64", "unsigned long long")),
        fused_multiply_add: has_fma && contraction != "off",
        loose_arithmetic: ["__FAST_MATH__", "__ASSOCIATIVE_MATH__", "__RECIPROCAL_MATH__"]
            .iter()
            .any(|name| macros.has(name))
            || macros
                .last_option(&["-mreassociate", "-freciprocal-math"], &["-fno-reciprocal-math"])
            || (has_fma && contraction == "fast" && macros.has("__clang__")),
    }
}

fn arch(macros: &Macros) -> Arch {
    let known = [
        ("__x86_64__", Arch::X86_64),
        ("__i386__", Arch::X86),
        ("__aarch64__", Arch::AArch64),
        ("__arm__", Arch::Arm),
        ("__wasm__", Arch::Wasm),
    ];
    known.into_iter().find(|(name, _)| macros.has(name)).map_or(Arch::Other, |(_, arch)| arch)
}

fn layout(questions: &mut Questions, name: &str) -> Layout {
    let mut apply = |operator| questions.small_number("", &format!("{operator}({name})"));
    Layout {
        size: apply("sizeof"),
        align: apply("_Alignof"),
        preferred_align: apply("__alignof__"),
    }
}

fn float_format(macros: &Macros, digits: &str) -> FloatFormat {
    match macros.number(digits) {
        Some(24) => FloatFormat::Single,
        Some(64) => FloatFormat::X87,
        Some(106) => FloatFormat::DoubleDouble,
        Some(113) => FloatFormat::Quad,
        _ => FloatFormat::Double,
    }
}

fn is_type(questions: &mut Questions, first: &str, second: &str) -> bool {
    questions.holds("", &format!("__builtin_types_compatible_p({first}, {second})"))
}

fn int_kind(questions: &mut Questions, name: &str) -> IntKind {
    let kinds = [
        ("signed char", IntKind::SChar),
        ("unsigned char", IntKind::UChar),
        ("short", IntKind::Short),
        ("unsigned short", IntKind::UShort),
        ("int", IntKind::Int),
        ("long", IntKind::Long),
        ("unsigned long", IntKind::ULong),
        ("long long", IntKind::LongLong),
        ("unsigned long long", IntKind::ULongLong),
    ];
    let answers =
        kinds.map(|(candidate, kind)| is_type(questions, name, candidate).then_some(kind));
    answers.into_iter().flatten().next().unwrap_or(IntKind::UInt)
}

fn va_list_kind(questions: &mut Questions) -> VaList {
    let name = "__builtin_va_list";
    let answers = [
        (is_type(questions, name, "char *"), VaList::CharPointer),
        (is_type(questions, name, "void *"), VaList::VoidPointer),
        (questions.compiles("__builtin_va_list list; (void)list[0];"), VaList::Array),
    ];
    answers.into_iter().find(|(is_so, _)| *is_so).map_or(VaList::Structure, |(_, kind)| kind)
}

fn max_vector_align(questions: &mut Questions) -> u64 {
    let vector = format!("typedef char v __attribute__((vector_size({LARGE_VECTOR})));");
    match questions.number(&vector, "__alignof__(v)") {
        0 | LARGE_VECTOR => UNLIMITED_ALIGNMENT,
        cap => cap,
    }
}

fn max_atomic_align(questions: &mut Questions) -> u64 {
    let raised = [2, 4, 8, 16, 32].map(|size| {
        let bytes = format!("struct s {{ char m[{size}]; }};");
        if questions.holds(&bytes, &format!("_Alignof(_Atomic struct s) == {size}")) {
            size
        } else {
            0
        }
    });
    raised.into_iter().max().unwrap_or(0)
}

/// Packing caps even an explicit alignment, except in Microsoft's layout. There a vector shows it.
fn default_pack(questions: &mut Questions) -> Option<u64> {
    let caps = ["aligned", "vector_size"].map(|attribute| {
        let declarations = format!(
            "typedef char m __attribute__(({attribute}({BEYOND_PACKING}))); \
             struct s {{ char a; m b; }};"
        );
        let offset = "__builtin_offsetof(struct s, b)";
        questions.number(&declarations, &format!("{offset} < __alignof__(m) ? {offset} : 0"))
    });
    caps.into_iter().find(|&cap| cap > 0)
}
