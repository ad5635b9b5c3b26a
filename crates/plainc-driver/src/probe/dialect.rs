//! The questions on which C the compiler takes.

use plainc_target::Dialect;

use super::macros::Macros;
use super::questions::Questions;

pub(super) fn ask(questions: &mut Questions, macros: &Macros) -> Dialect {
    Dialect {
        c23_keywords: questions.accepts(
            "static thread_local alignas(alignof(long)) bool b = true; \
             static_assert(!false, \"\");",
        ),
        nullptr: questions.accepts("void *p = nullptr;"),
        // Naming the keyword as a member tells it from a call of an undeclared function.
        typeof_keyword: !questions.compiles("struct s { int typeof; };")
            & questions.accepts("typeof(1) x = 1;"),
        typeof_unqual: questions.accepts("typeof_unqual(1) x = 1;"),
        asm_keyword: !questions.compiles("int asm;"),
        c99_keywords: questions.accepts("int *restrict p;") & !questions.compiles("int inline = 1;"),
        auto_inference: questions.accepts("auto x = 1LL; typedef char t[sizeof x == 8 ? 1 : -1];")
            & questions.holds("auto x = (char)1;", "sizeof x == 1"),
        constexpr_objects: questions.accepts_strictly(
            "struct s { int m; }; constexpr struct s o = { 1 }; constexpr double d = 2.0; \
             constexpr int n = 3; enum { e = o.m + (int)d + n };",
        ),
        empty_aggregate_initializer: questions.accepts("struct s { int m; } x = {}; int a[2] = {};"),
        empty_initializer: questions.accepts("int x = {}; int a[x + 1] = {};"),
        terse_static_assert: questions.accepts("_Static_assert(1);"),
        standard_attributes: questions.accepts("[[maybe_unused]] int x;"),
        unnamed_parameters: questions.accepts("} static void unnamed(int) {"),
        empty_parameters_are_void: questions
            .holds("", "!__builtin_types_compatible_p(void (), void (int))"),
        unsigned_utf8_strings: questions
            .holds("", "__builtin_types_compatible_p(__typeof__(*u8\"\"), unsigned char)"),
        gnu89_inline: macros.has("__GNUC_GNU_INLINE__"),
        musttail: questions.accepts(
            "} static int tail(int x) { if (!x) return 0; __attribute__((musttail)) return tail(0);",
        ),
        c99_syntax: questions.accepts("int a[] = { [0] = (int){ 1 } }; (void)a; long long b;"),
        compatible_tags: questions.holds(
            "struct s { int m; } a; { struct s { int m; } b; b = a; }",
            "1",
        ),
        rounding_pragma: questions.holds(
            "{ _Pragma(\"STDC FENV_ROUND FE_DOWNWARD\") \
             typedef char t[0.1f < 0.1 ? 1 : -1]; }",
            "1",
        ),
        // A directive that the compiler ignores cannot be malformed.
        openmp: !questions.compiles("_Pragma(\"omp parallel num_threads(absent)\") ;"),
        openmp_simd: !questions.compiles(
            "int i; _Pragma(\"omp simd safelen(absent)\") for (i = 0; i < 2; i++) ;",
        ),
        openacc: !questions.compiles("_Pragma(\"acc parallel num_gangs(absent)\") ;"),
    }
}
