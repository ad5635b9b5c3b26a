//! For each fact about the compiler, programs that go wrong if plainc is mistaken about it.

#[derive(Clone)]
pub enum Witness {
    /// Declarations, and the body of a constexpr function whose folded and run-time values agree.
    Constant(&'static str, String),
    /// Declarations, and a value that keeps its type through a deduced result.
    Inferred(&'static str, &'static str),
    /// It exits with 0.
    Program(&'static str),
}

use Witness::{Inferred, Program};

impl Witness {
    pub fn text(&self) -> String {
        match self {
            Self::Constant(declarations, body) => format!(
                "{declarations}
constexpr long long value(int zero) {{ {body} }}
static const long long folded = value(0);
int main(void) {{ volatile int zero = 0; return folded != value(zero); }}\n"
            ),
            Inferred(declarations, value) => format!(
                "int main(void) {{
    {declarations}
    return _Generic([&] {{ return {value}; }}(), __typeof__(((void)0, {value})): 0, default: 1);
}}\n"
            ),
            Program(text) => text.to_string(),
        }
    }
}

fn constant(declarations: &'static str, value: &str) -> Witness {
    Witness::Constant(declarations, format!("return {value};"))
}

/// The bytes of a union with `member`, as one number.
fn punned(declarations: &'static str, member: &str, initializer: &str) -> Witness {
    let union = format!("union {{ unsigned long long all; {member}; }} u = {{ 0 }};");
    Witness::Constant(declarations, format!("{union} {initializer}; return u.all;"))
}

/// Flags that change a fact, and its path among the probe's answers.
pub const HIDDEN_FLAGS: &[(&str, &str)] = &[
    ("-funsigned-char", "char_is_signed"),
    ("-fshort-enums", "short_enums"),
    ("-fshort-wchar", "wchar_type"),
    ("-fpack-struct", "default_pack"),
    ("-fpack-struct=2", "default_pack"),
    ("-funsigned-bitfields", "plain_bit_fields_signed"),
    ("-mms-bitfields", "ms_bit_fields"),
    ("-fms-extensions", "ms_anonymous_members"),
    ("-fsingle-precision-constant", "single_precision_constants"),
    ("-mlong-double-64", "long_double_format"),
    ("-mlong-double-128", "long_double_format"),
    ("-fexec-charset=IBM1047", "foreign_narrow_charset"),
    ("-fexec-charset=ISO-8859-1", "utf8_strings"),
    ("-fwide-exec-charset=UTF-32BE", "foreign_wide_charset"),
    ("-fsso-struct=big-endian", "reverse_storage_order"),
    ("-Wwrite-strings", "const_strings"),
    ("-std=c2x", "unsigned_utf8_strings"),
    ("-fopenmp", "openmp"),
];

const SCALARS: &[(&str, &str)] = &[
    ("short", "short"),
    ("int", "int"),
    ("long", "long"),
    ("long_long", "long long"),
    ("int128", "__int128"),
    ("pointer", "void *"),
    ("float", "float"),
    ("double", "double"),
    ("long_double", "long double"),
    ("va_list", "__builtin_va_list"),
];

/// A fact with no witness of its own gets a program that uses a little of everything.
pub fn witnesses_of(path: &str) -> Vec<Witness> {
    let mut parts = path.rsplit('/');
    let (fact, owner) = (parts.next().unwrap(), parts.next());
    if let Some((key, ty)) = SCALARS.iter().find(|(key, _)| Some(*key) == owner) {
        let is_integer =
            !ty.contains(['*', '_']) && !ty.contains("float") && !ty.contains("double");
        let mut found = vec![match fact {
            "size" => constant("", &format!("sizeof({ty})")),
            "align" => constant("", &format!("sizeof(struct {{ char c; {ty} m; }})")),
            _ => constant("", &format!("__alignof__({ty})")),
        }];
        if fact == "size" && is_integer {
            found.push(constant("", &format!("(unsigned {ty})(zero - 1) / 3")));
        }
        if fact == "size" && ["int", "long"].contains(key) {
            found.extend([Inferred("", "100000"), Inferred("long a = 1;", "a + 1u")]);
        }
        return found;
    }
    const MIXED: &str = "struct s { char a : 2; int b : 3; short : 0; char c; };";
    match fact {
        "big_endian" => vec![punned("", "char bytes[8]", "u.bytes[1] = 1")],
        "reverse_storage_order" => vec![punned("", "struct { short a, b; } s", "u.s.b = 1")],
        "char_is_signed" => vec![constant("", "(char)(zero - 1) < 0"), constant("", "'\\xff'")],
        "double_format" => vec![constant("", "(zero + 1.0) + 1e-10 > 1.0")],
        "long_double_format" => vec![
            constant("", "(zero + 1.0L) + 1e-18L > 1.0L"),
            constant("", "(zero + 1.0L) + 1e-25L > 1.0L"),
        ],
        "va_list_kind" => vec![Inferred("__builtin_va_list list;", "&list")],
        "size_type" => vec![Inferred("", "sizeof(int)"), constant("", "sizeof(int) - 5 < 0")],
        "ptrdiff_type" => vec![
            Inferred("char a[2];", "a - (a + 1)"),
            Witness::Constant("", "char a[2] = { 0 }; return a - (a + 1);".into()),
        ],
        "wchar_type" => {
            vec![Inferred("", "L'a'"), constant("", "sizeof L\"a\""), constant("", "L'a' - 98 < 0")]
        }
        "char16_type" => vec![Inferred("", "u'a'"), constant("", "sizeof u\"a\"")],
        "char32_type" => vec![Inferred("", "U'a'"), constant("", "U'a' - 98 < 0")],
        "attribute_align" | "biggest_align" => {
            vec![constant("struct s { char c; } __attribute__((aligned));", "sizeof(struct s)")]
        }
        "max_vector_align" => vec![constant(
            "struct s { char c; int v __attribute__((vector_size(16))); };",
            "sizeof(struct s)",
        )],
        "max_atomic_align" => vec![constant(
            "struct s { char c; _Atomic struct { char bytes[16]; } a; };",
            "sizeof(struct s)",
        )],
        "default_pack" | "packed_records" => vec![
            constant("struct s { char c; int i; };", "__builtin_offsetof(struct s, i)"),
            punned("", "struct { char c; int i; } s", "u.s.i = 1"),
        ],
        "ms_bit_fields" | "unnamed_bit_fields_align" | "bit_field_type_aligns" => vec![
            constant(MIXED, "sizeof(struct s)"),
            punned("struct s { char a : 2; int b : 3; };", "struct s s", "u.s.b = 1"),
            punned("struct s { int a : 30, b : 3; };", "struct s s", "u.s.b = 1"),
        ],
        "plain_bit_fields_signed" => vec![Witness::Constant(
            "struct s { int b : 3; };",
            "struct s s = { zero - 1 }; return s.b;".into(),
        )],
        "short_enums" | "int_enums" => vec![
            constant("enum e { a };", "sizeof(enum e)"),
            constant("enum e { a };", "(enum e)(zero - 1)"),
            Inferred("enum e { a } e = a;", "e + 1"),
        ],
        "ms_anonymous_members" => {
            vec![constant(
                "struct a { int x; }; struct s { struct a; int y; };",
                "sizeof(struct s)",
            )]
        }
        "single_precision_constants" => vec![Inferred("", "0.1"), constant("", "0.1 == 0.1f")],
        "utf8_strings" => vec![constant("", "\"\u{e4}\"[zero]"), constant("", "sizeof \"\u{e4}\"")],
        "foreign_narrow_charset" => vec![constant("", "'a'"), constant("", "\"a\"[zero]")],
        "foreign_wide_charset" => vec![constant("", "L'a'"), constant("", "L\"a\"[zero]")],
        "uint32_is_long" => vec![Inferred("", "__builtin_bswap32(1)")],
        "uint64_is_long_long" => vec![Inferred("", "__builtin_bswap64(1)")],
        "const_strings" => vec![Inferred("", "\"a\"")],
        "unsigned_utf8_strings" => vec![Inferred("", "u8\"a\""), constant("", "u8\"\\xff\"[zero]")],
        "openmp" => vec![Program(
            "int main(void) {
    int x = 1;
    [&] {
#pragma omp parallel firstprivate(x) num_threads(1)
        x = 2;
    }();
#ifdef _OPENMP
    return x != 1;
#endif
}\n",
        )],
        _ => vec![Program(
            "struct pair { int a; long b; };
constexpr long twice(long x) { return 2 * x; }
constexpr struct pair base = { 1, twice(2) };
static_assert(base.b == 4);
inline int three() { return [] { return 3; }(); }
extern inline int three();
long down(long n) { return goto n ? down(n - 1) : 7; }
int main(void) {
    struct pair none = {}, p = { base; .a = 5 };
    bool is_set = true;
    auto sum = [p, &none](int) { return p.a + p.b + none.a; };
    typeof(p) *null = nullptr;
    return !(is_set && !null && sum(0) == 9 && three() == 3 && down(1000000) == 7);
}\n",
        )],
    }
}
