//! Undefined behaviour in a constant is an error that names the cause and shows the calls.

use plainc_tests::Sandbox;

const CHECK: &str = "plainc check --cc gcc --message-format json a.c >&2";

const PRELUDE: &str = "#include <limits.h>
struct rows { int first[2], second[2]; };
struct bits { int set : 3, unset : 3; };
constexpr int *escape(int n) { int local = n; int *p = &local; return p; }
";

/// Each body is that of `int inner(int a, int b)`; it is fine for one pair and not for the other.
#[track_caller]
fn refuses(cases: &[(&str, [i32; 2], [i32; 2], &str)]) {
    let sandbox = Sandbox::new();
    for (body, fine, faulty, cause) in cases {
        let check = |status, [a, b]: [i32; 2]| {
            let text = format!(
                "{PRELUDE}constexpr int inner(int a, int b) {{ {body} }}
constexpr int outer(int a, int b, double unused) {{
    return inner(a, b);
}}
int value = outer({a}, {b}, 0.5);\n"
            );
            println!("{body}");
            sandbox.write("a.c", text).exits(status, CHECK)
        };
        check(0, *fine).is_quiet();
        let (ran, [a, b]) = (check(1, *faulty), faulty);
        ran.says("this constant has undefined behaviour").says(cause);
        ran.says(&format!("`outer({a}, {b}, 0.5)`")).says(&format!("`inner({a}, {b})`"));
    }
}

const MAX: i32 = i32::MAX;
const MIN: i32 = i32::MIN;

#[test]
fn overflow() {
    refuses(&[
        ("return a + b;", [MAX, 0], [MAX, 1], "`2147483647 + 1` overflows"),
        ("return a - b;", [MIN, 0], [MIN, 1], "`-2147483648 - 1` overflows"),
        ("return a * b;", [-65536, 32768], [65536, 32768], "`65536 * 32768` overflows"),
        ("return -a;", [MAX, 0], [MIN, 0], "overflows"),
        ("a++; return b;", [MAX - 1, 0], [MAX, 0], "overflows"),
        ("a *= b; return 0;", [MAX, -1], [MIN, -1], "overflows"),
        ("return __builtin_abs(a);", [-MAX, 0], [MIN, 0], "overflows"),
        ("return LLONG_MAX + a > 0;", [0, 0], [1, 0], "signed 64-bit"),
        ("return ((__int128)a << 126) * b > 0;", [1, -2], [1, 2], "signed 128-bit"),
        ("return (unsigned short)a * (unsigned short)b;", [-1, 2], [-1, -1], "`65535 * 65535`"),
        ("return a * 1e3;", [2_000_000, 0], [3_000_000, 0], "does not fit a signed 32-bit"),
        ("return (unsigned)(a / 2.0);", [-1, 0], [-2, 0], "does not fit an unsigned 32-bit"),
    ]);
}

#[test]
fn shifts() {
    refuses(&[
        ("return 1u << b;", [0, 31], [0, 32], "a 32-bit value is shifted by 32"),
        ("return a >> b;", [1, 0], [1, -1], "shifted by -1"),
        ("return a >> b * 0x100000000LL;", [1, 0], [1, 1], "shifted by 4294967296"),
        ("return a << b;", [1, 30], [1, 31], "`1 << 31` overflows"),
        ("return a << b;", [0, 1], [-1, 1], "the negative value -1 is shifted left"),
        ("return ((__int128)a << b) > 0;", [1, 126], [1, 127], "overflows"),
    ]);
}

#[test]
fn division() {
    refuses(&[
        ("return a / b;", [1, 1], [1, 0], "division by zero"),
        ("return 1u % b;", [1, 1], [1, 0], "division by zero"),
        ("return a / b;", [-MAX, -1], [MIN, -1], "`-2147483648 / -1` overflows"),
        ("return a % b;", [-MAX, -1], [MIN, -1], "`-2147483648 % -1` overflows"),
    ]);
}

#[test]
fn bounds() {
    refuses(&[
        ("int t[3] = {0}; return t[a];", [2, 0], [3, 0], "out of bounds"),
        ("int t[3] = {0}; t[a] = b; return 0;", [0, 0], [-1, 0], "index -1 is out of bounds"),
        (
            "int t[3]; return t + a != 0;",
            [3, 0],
            [4, 0],
            "index 4 is out of bounds for an array of 3",
        ),
        ("struct rows r = {0}; return r.first[a];", [1, 0], [2, 0], "out of bounds"),
        ("struct rows r = {0}; return r.second[a];", [0, 0], [-1, 0], "out of bounds"),
        ("struct rows r[2] = {0}; return r[a].first[b];", [1, 0], [2, 0], "out of bounds"),
        ("int t[2][2] = {0}; return t[a][b];", [1, 1], [0, 2], "out of bounds"),
        ("int t[2][2] = {0}; return t[a][b];", [1, 1], [2, 0], "out of bounds"),
        ("return \"ab\"[a];", [2, 0], [3, 0], "out of bounds"),
        ("return (&b)[a];", [0, 0], [1, 0], "out of bounds"),
    ]);
}

#[test]
fn pointers() {
    refuses(&[
        ("int *p = a ? 0 : &b; return *p;", [0, 0], [1, 0], "null pointer"),
        (
            "struct rows r = {0}, *p = a ? 0 : &r; return p->second[1];",
            [0, 0],
            [1, 0],
            "null pointer",
        ),
        ("return (a ? &a : &b) - &b;", [0, 0], [1, 0], "different objects"),
        ("return (a ? &a : &b) < &b;", [0, 0], [1, 0], "different objects"),
        ("char t[] = \"a\", *p = a ? \"a\" : t; return *p = 0;", [0, 0], [1, 0], "is modified"),
        ("const int c = 1; *(a ? (int *)&c : &b) = 2; return c;", [0, 0], [1, 0], "is modified"),
    ]);
}

#[test]
fn uninitialised_reads() {
    let cause = "an uninitialised value is read";
    refuses(&[
        ("int n; if (a) n = 1; return n;", [1, 0], [0, 0], cause),
        ("int n, *p = &n; if (a) *p = 1; return n++;", [1, 0], [0, 0], cause),
        ("int t[2]; t[0] = 1; return t[a];", [0, 0], [1, 0], cause),
        ("struct bits s; s.set = 1; return a ? s.unset : s.set;", [0, 0], [1, 0], cause),
        ("struct rows r, c; r.first[0] = 1; c = r; return c.first[a];", [0, 0], [1, 0], cause),
        ("if (a) goto end; int n = 1; end: return n;", [0, 0], [1, 0], cause),
        (
            "for (;; a--) { int n; if (a > 1) n = 1; b += n; if (a == b) return 0; }",
            [2, 1],
            [2, 9],
            cause,
        ),
    ]);
}

#[test]
fn dangling_reads() {
    let cause = "after its object's lifetime has ended";
    refuses(&[
        ("return a ? *escape(b) : b;", [0, 0], [1, 0], cause),
        ("int *p = &b; { int n = 1; if (a) p = &n; } return *p;", [0, 0], [1, 0], cause),
        ("int *p = &b; if (a) { p = &(int){1}; } return *p;", [0, 0], [1, 0], cause),
        (
            "int *p = &b; while (a--) { int n = 1; b = *p; p = &n; } return b;",
            [1, 0],
            [2, 0],
            cause,
        ),
    ]);
}

#[test]
fn missing_results() {
    refuses(&[
        ("if (a) return b;", [1, 0], [0, 0], "`inner` ends without returning a value"),
        ("if (a) __builtin_unreachable(); return b;", [0, 0], [1, 0], "unreachable code"),
        ("return __builtin_clz(a);", [1, 0], [0, 0], "zeros of 0"),
    ]);
}

#[test]
fn a_long_chain_is_shown_by_its_ends() {
    let text = "constexpr int down(int n) { return n ? down(n - 1) : 1 / n; }\nint a = down(100);";
    let sandbox = Sandbox::new();
    let ran = sandbox.write("a.c", text).exits(1, CHECK);
    ran.says("`down(100)`").says("`down(97)`").says("93 more calls").says("`down(0)`");
}

#[test]
fn where_no_constant_is_needed_the_call_happens_at_run_time() {
    let text = "constexpr int ratio(int n) { return 1 / n; }
int main(int count, char **words) { return count > 9 ? ratio(0) : 0; }";
    Sandbox::new().write("a.c", text).ok("plainc cc gcc a.c && ./a.out").is_quiet();
}
