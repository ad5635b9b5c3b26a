//! A migration under one configuration does not silently break the others.

use fastrand::Rng;
use plainc_tests::{Sandbox, in_parallel, seeds};

/// Ways to define the constant `N`, the type `T` and the operation `OP`, each with a flag that changes it.
const CONSTANTS: &[(&str, &str)] = &[
    ("#ifndef N\n#define N 5\n#endif", "-DN=40"),
    ("#ifdef BIG\n#define N 40\n#else\n#define N 5\n#endif", "-DBIG"),
    ("#ifndef HALF\n#define HALF 2\n#endif\n#define N (2 * HALF + 1)", "-DHALF=9"),
    ("#if LEVEL > 1\nenum { N = 40 };\n#else\nenum { N = 5 };\n#endif", "-DLEVEL=2"),
    ("enum { FIRST = 4,\n#ifdef BIG\n    SECOND, THIRD,\n#endif\n    N };", "-DBIG"),
    ("#ifdef BIG\n#include \"big.h\"\n#else\n#include \"small.h\"\n#endif", "-DBIG"),
];
const TYPES: &[(&str, &str)] = &[
    ("#ifndef T\n#define T int\n#endif", "-DT=double"),
    ("#ifdef REAL\ntypedef double T;\n#else\ntypedef int T;\n#endif", "-DREAL"),
    ("#ifdef NARROW\ntypedef signed char T;\n#else\ntypedef long T;\n#endif", "-DNARROW"),
    ("#ifndef BASE\n#define BASE float\n#endif\ntypedef BASE T;", "-DBASE=long"),
];
const OPERATIONS: &[(&str, &str)] = &[
    (
        "#ifdef SAFE\n#define OP(x) ((x) + 1)\n#else\n#define OP(x) [](int v) { return v / 2; }(x)\n#endif",
        "-DSAFE",
    ),
    ("constexpr int OP(int x) {\n#ifdef SAFE\n    x++;\n#endif\n    return x / 2;\n}", "-DSAFE"),
];

/// Each sets `result`.
const USES: &[&str] = &[
    "char line[twice(N)];\n    result = sizeof line;",
    "static const int folded = twice(N + 1);\n    result = folded;",
    "static const int folded = twice(sizeof(T));\n    result = folded;",
    "constexpr int own = N;\n    result = [] { return own; }();",
    "int row[N] = { 1 };\n    result = [&row] { return sizeof row; }();",
    "int row[N] = { 1 };\n    int next[N] = { row; [0] = 2 };\n    result = sizeof next + next[N - 1];",
    "result = [] { return N; }();",
    "T x = (T)100.5;\n    result = [x] { return x; }();",
    "T x = (T)100.5;\n    [&x] { x /= 8; }();\n    result = x;",
    "T x = (T)100.5;\n    result = [x](T y) { return x + y; }(x);",
    "T x = (T)100.5;\n    auto y = x * 2L;\n    result = y / 7;",
    "T x = (T)100.5;\n    result = [](auto y) { return y / 8; }(x);",
    "struct { T x; int y; } a = { (T)100.5, 1 }, b = { a; .y = 2 };\n    auto x = b.x;\n    result = x;",
    "T x = 0;\n    result = x + [] { typeof(x) y = (T)100.5; return y + sizeof x; }();",
    "result = OP(N);",
];

#[test]
fn each_other_configuration_is_right_or_fails_to_compile() {
    let outcomes = in_parallel(&seeds(30).collect::<Vec<_>>(), |&seed| {
        let rng = &mut Rng::with_seed(seed);
        let variants = [CONSTANTS, TYPES, OPERATIONS].map(|all| all[rng.usize(..all.len())]);
        let definitions = variants.map(|(text, _)| text).join("\n");
        let used = USES[seed as usize % USES.len()];
        let text = format!(
            "int printf(const char *, ...);\n{definitions}\nconstexpr int twice(int x) {{ return 2 * x; }}\n\n\
             int main(void) {{\n    double result;\n    {used}\n    printf(\"%g\\n\", result);\n}}\n"
        );
        let sandbox = Sandbox::new();
        sandbox.write("big.h", "#define N 40\n").write("small.h", "#define N 5\n");
        sandbox.write("a.c", &text).write("original.c", &text);
        let flags = if rng.bool() { "-std=gnu11" } else { "-std=gnu99" };
        let messages =
            sandbox.ok(&format!("plainc migrate --cc gcc a.c --write -- {flags}")).stderr;

        let (mut right, mut stopped) = (0, 0);
        for flag in variants.map(|(_, flag)| flag).into_iter().chain([""]) {
            let wanted =
                sandbox.ok(&format!("plainc cc gcc {flags} {flag} original.c && ./a.out")).stdout;
            let ran = sandbox.sh(&format!("gcc {flags} {flag} a.c && ./a.out"));
            let is_stopped = !flag.is_empty() && ran.stderr.contains("was worked out");
            let migrated = sandbox.read_text("a.c");
            assert!(
                is_stopped || ran.stdout == wanted,
                "seed {seed}: wanted {wanted} from {ran}\n{text}\nbecame\n{migrated}{messages}"
            );
            (right, stopped) =
                (right + usize::from(!is_stopped), stopped + usize::from(is_stopped));
        }
        (right, stopped)
    });
    let (right, stopped) = outcomes.iter().fold((0, 0), |sum, it| (sum.0 + it.0, sum.1 + it.1));
    println!("{right} builds were right, and {stopped} stopped at an assertion");
    assert!(stopped > 0 && right > 2 * stopped, "{right} were right, and {stopped} stopped");
}

#[test]
fn a_type_that_is_a_macro_or_a_typedef_stays_one() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.c",
        "#ifndef REAL\n#define REAL double\n#endif\ntypedef REAL scalar;\n\
         int main(void) {\n    REAL scale = 2;\n    scalar shift = 1;\n\
         \x20   auto times = [scale](REAL x) { return x * scale; };\n\
         \x20   auto read = [&shift] { return shift; };\n\
         \x20   return sizeof times(1) + sizeof read() != 2 * sizeof(REAL);\n}\n",
    );
    sandbox.ok("plainc migrate --cc gcc a.c --write").says("0 warnings");
    assert_eq!(sandbox.read_text("a.c").matches("double").count(), 1);
    sandbox.ok("gcc -DREAL=float a.c && ./a.out");
}

#[test]
fn a_value_that_a_build_can_change_draws_a_warning() {
    let text = "constexpr int up(int n) { return n + 1; }\nint width[up(WIDTH)], height[up(3)];\n";
    let sandbox = Sandbox::new();
    let ran = sandbox
        .write("a.c", text)
        .ok("plainc migrate --cc gcc a.c --write --message-format short -- -DWIDTH=70");
    assert_eq!(
        ran.says("a.c:2:11: warning").says("`WIDTH`").stderr.matches("warning:").count(),
        1,
        "{ran}"
    );
    sandbox.ok("gcc -c -DWIDTH=70 a.c").is_quiet();
    sandbox.exits(1, "gcc -c -DWIDTH=200 a.c").says("another WIDTH");
}

#[test]
fn only_the_definition_that_was_compiled_is_removed() {
    let sandbox = Sandbox::new();
    let others = "#ifdef SAFE\n#define HALF(x) ((x) / 2)\n#elif defined FAST\n#define HALF(x) [](int v) { return v >> 1; }(x)\n#else\n";
    sandbox.write(
        "a.h",
        format!("{others}#define HALF(x) [](int v) {{ return v / 2; }}(x)\n#endif\n"),
    );
    sandbox.write("a.c", "#include \"a.h\"\nint main(void) { return HALF(1); }\n");
    let ran = sandbox.ok("plainc migrate --cc gcc . --write --message-format short");
    ran.says("`HALF` is removed from this header").says("a.h:4:").says("a.c:2:");
    assert_eq!(sandbox.read_text("a.h"), format!("{others}#endif\n"));
    sandbox.ok("gcc a.c && ./a.out");
    sandbox.exits(1, "gcc -DSAFE a.c").says("with SAFE undefined");
}

#[test]
fn a_shared_object_that_only_another_configuration_names_draws_a_warning() {
    let macros = "#include <assert.h>\n#ifdef TRACE\n#define NOTE() show(total)\n#else\n#define NOTE()\n#endif\n";
    for (statement, warnings) in [("assert(total > 0);", 1), ("NOTE();", 1), ("total++;", 0)] {
        let body = format!("    [&] {{\n        total = 1;\n        {statement}\n    }}();");
        let sandbox = Sandbox::new();
        sandbox.write("a.c", format!("{macros}int main(void) {{\n    int total;\n{body}\n}}\n"));
        let ran = sandbox.ok("plainc migrate --cc gcc a.c --message-format short -- -DNDEBUG");
        assert_eq!(ran.stderr.matches("it is now a pointer").count(), warnings, "{ran}");
    }
}

#[test]
fn a_moved_counter_disturbs_no_other() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.c",
        "#define JOIN_(a, b) a##b\n#define JOIN(a, b) JOIN_(a, b)\n\
         #define KEEP(value) int JOIN(kept_, __COUNTER__) = value\n#define SITE() __COUNTER__\n\
         KEEP(10);\nint sites(void) {\n    int a = SITE();\n    int b = [] { return SITE(); }();\n    return 10 * a + b;\n}\n\
         KEEP(20);\nint main(void) { return sites() != 12 || kept_0 + kept_3 != 30 || SITE() != 4; }\n",
    );
    sandbox.ok("plainc migrate --cc gcc --write a.c && gcc -Wall -Werror a.c && ./a.out");
    let text = sandbox.read_text("a.c");
    assert!(
        ["\nKEEP(10);\n", "\nKEEP(20);\n", "SITE() != 4"].iter().all(|it| text.contains(it)),
        "{text}"
    );
}

#[test]
fn a_branch_for_the_assembler_holds_no_leftovers() {
    let note = "#define NOTE(x) .pushsection \"notes\", \"a\" ; .long x ; .popsection\n";
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.h",
        format!("#ifdef __ASSEMBLER__\n{note}#endif\n#ifndef __ASSEMBLY__\n#else\n{note}#endif\n"),
    );
    sandbox.write("a.c", "#include \"a.h\"\nint main(void) { return 0; }\n");
    sandbox.ok("plainc migrate --cc gcc --check .").says("0 warnings");
}

#[test]
fn a_header_lowers_alike_whatever_its_units_declare() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "scale.h",
        "static inline int scale(int k) {\n    auto times = [k](int x) { return x * k; };\n    bool is_zero = k == 0;\n    return is_zero ? 0 : times(2);\n}\n",
    );
    sandbox.write("a.c", "#include <stdbool.h>\nint captures, scale_times;\n#include \"scale.h\"\nint other(void);\nint main(void) { return scale(other()) != 6; }\n");
    sandbox.write(
        "b.c",
        "#include \"scale.h\"\nint other(void) { int n = 3; return [n] { return n; }(); }\n",
    );
    sandbox.ok("plainc migrate --cc gcc . --write -- -std=c11").says("0 warnings");
    sandbox.ok("gcc -std=c11 -Wall -Wshadow -Werror a.c b.c && ./a.out");
}
