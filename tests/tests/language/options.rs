//! Options, pragmas and dialects that change what a program means, or how it may be spelled.

use plainc_tests::{Sandbox, clang, compilers, has_tools, sample};

/// Builds `a.c` through the wrapper, and gives whether that worked. Only plainc may refuse it.
fn runs_or_is_refused(sandbox: &Sandbox, command: &str) -> bool {
    let built = sandbox.sh(&format!("plainc cc {command} a.c -o a"));
    match built.status {
        0 => _ = sandbox.ok(&format!("./a # {command}")),
        _ => _ = built.says("plainc::"),
    }
    built.status == 0
}

fn comparing_with_run_time(declarations: &str, body: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let text = format!(
        "{declarations}
constexpr long value(int zero) {{ {body} }}
static const long folded = value(0);
int main(void) {{ volatile int zero = 0; return folded != value(zero); }}\n"
    );
    sandbox.write("a.c", text);
    sandbox
}

#[test]
fn a_constant_under_a_layout_pragma_is_the_compilers_or_is_refused() {
    let sandbox = comparing_with_run_time(
        "_Pragma(PRAGMA)\nstruct s { char a; int b; char c : 1; int d : 3; };\nunion u { int whole; char bytes[4]; };",
        "union u u = { zero + 1 }; return sizeof(struct s) * 10 + u.bytes[0];",
    );
    let pragmas = [
        "ms_struct on",
        "options align=packed",
        "align=natural",
        "scalar_storage_order big-endian",
        r#"GCC optimize(\"pack-struct\")"#,
        "unheard of",
    ];
    for cc in compilers() {
        assert!(runs_or_is_refused(&sandbox, &format!("{cc} '-DPRAGMA=\"pack(2)\"'")));
        for pragma in pragmas {
            runs_or_is_refused(&sandbox, &format!("{cc} -w '-DPRAGMA=\"{pragma}\"'"));
        }
    }
}

#[test]
fn pack_struct_without_a_value_packs_as_the_attribute_does() {
    for members in ["char a; _Alignas(16) int b;", "char a; int : 0; char b;"] {
        let declaration = format!("struct s {{ {members} }};");
        let sandbox = comparing_with_run_time(&declaration, "return sizeof(struct s) + zero;");
        assert!(runs_or_is_refused(&sandbox, "gcc -fpack-struct"));
        assert!(runs_or_is_refused(&sandbox, "gcc -fpack-struct=2 -fpack-struct"));
    }
}

#[test]
fn the_bytes_of_a_record_are_read_under_both_forms_of_pack_struct() {
    let sandbox = comparing_with_run_time(
        "union u { int whole; char bytes[4]; };",
        "union u u = { zero + 1 }; return u.bytes[0];",
    );
    assert!(runs_or_is_refused(&sandbox, "gcc -fpack-struct=2 -fpack-struct"));
}

#[test]
fn gcc_ignores_pragma_pack_under_pack_struct() {
    let sandbox = comparing_with_run_time(
        "#pragma pack(4)\nstruct s { char a; _Alignas(16) int b; };",
        "return sizeof(struct s) + zero;",
    );
    assert!(runs_or_is_refused(&sandbox, "gcc -w -fpack-struct"));
}

#[test]
fn a_plain_bit_field_has_the_signedness_that_the_options_give_it() {
    let sandbox = comparing_with_run_time(
        "struct s { int m : 3; };",
        "struct s s = { zero - 1 }; return s.m;",
    );
    assert!(runs_or_is_refused(&sandbox, "gcc -fsigned-bitfields"));
    assert!(runs_or_is_refused(&sandbox, "gcc -funsigned-bitfields"));
}

#[test]
fn characters_have_the_codes_of_the_execution_character_set() {
    let sandbox = comparing_with_run_time("", "return LETTER + zero;");
    assert!(runs_or_is_refused(&sandbox, "gcc -fexec-charset=ISO-8859-1 \"-DLETTER='A'\""));
    runs_or_is_refused(&sandbox, "gcc -fexec-charset=IBM1047 \"-DLETTER='A'\"");
    runs_or_is_refused(&sandbox, "gcc -w -fwide-exec-charset=UTF-32BE \"-DLETTER=L'A'\"");
}

#[test]
fn signed_overflow_wraps_only_under_fwrapv() {
    let sandbox = comparing_with_run_time("", "return __INT_MAX__ + (zero + 1);");
    for cc in compilers() {
        assert!(runs_or_is_refused(&sandbox, &format!("{cc} -fwrapv")));
        assert!(!runs_or_is_refused(&sandbox, &format!("{cc} -fwrapv -fno-wrapv")));
    }
}

#[test]
fn two_names_of_one_object_are_not_folded_apart() {
    for second in [
        "extern int second __attribute__((alias(\"first\")));",
        "extern int second __asm__(\"first\");",
        "extern int second;\n#pragma weak second = first",
    ] {
        let sandbox = comparing_with_run_time(
            &format!("int first;\n{second}"),
            "const int *p = &first + zero, *q = &second; return p == q;",
        );
        assert!(!runs_or_is_refused(&sandbox, "gcc"), "{second}");
    }
}

#[test]
fn a_condition_takes_true_for_1_however_it_gets_there() {
    let starts = [
        ("#define DEBUG true\n#if DEBUG", "#include <stdbool.h>"),
        ("/* on */ #if true", ""),
        ("#if 1 && /* two\nlines */ true", ""),
        ("#define __DEBUG true\n#if __DEBUG", ""),
    ];
    for (start, end) in starts {
        let text = format!(
            "{start}\nint main(void) {{}}\n#else\nint main(void) {{ return 1; }}\n#endif\n{end}\n"
        );
        let sandbox = Sandbox::new();
        sandbox.write("a.c", text).ok("plainc cc gcc a.c -o a && ./a");
        sandbox.ok("plainc cc gcc -c a.c && gcc a.o -o a && ./a");
    }
}

#[test]
fn a_structure_with_a_variable_length_member_is_captured_right_or_refused() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.c",
        "int fill(int n) {
    struct row { int tag; char cells[n]; } r;
    [&] { r.tag = (int)sizeof r.cells; }();
    return r.tag;
}
int main(void) { return fill(9) != 9; }\n",
    );
    runs_or_is_refused(&sandbox, "gcc");
}

#[test]
fn generated_code_compiles_in_the_oldest_dialects() {
    let text = "struct pair { int a, b; };
constexpr int twice(int x) { return 2 * x; }
int main(void) {
    int i = 1, row[twice(2)] = { 1, 2, 3 };
    int next[4] = { row; [i] = 0 };
    struct pair p = { 1, 2 };
    struct pair q = { p; .b = 5 };
    auto sum = [q, &next](int x) { return q.b + next[2] + x; };
    static int one(void) { return 1; }
    return sum(one()) != 9 || next[1];
}\n";
    for cc in compilers() {
        for flags in sample(2, ["-std=gnu89", "-std=c89", "-std=c99 -pedantic-errors"]) {
            let sandbox = Sandbox::new();
            sandbox.write("a.c", text).ok(&format!("plainc cc {cc} {flags} a.c -o a && ./a"));
            sandbox.ok(&format!(
                "plainc lower --cc {cc} a.c -o b.c -- {flags} && {cc} {flags} b.c -o b && ./b"
            ));
        }
    }
}

#[test]
fn a_file_with_only_a_block_is_left_as_it_is() {
    let Some(clang) = clang() else { return };
    let text = "int use(int k) { int (^f)(int) = ^(int x) { return x * k; }; return f(1); }\n";
    let sandbox = Sandbox::new();
    sandbox.write("a.c", text).ok(&format!("plainc check --cc {clang} a.c -- -fblocks"));
    sandbox.ok(&format!("plainc lower --cc {clang} a.c -- -fblocks")).prints(text);
}

#[test]
fn calling_convention_keywords_reach_the_lowered_functions() {
    if !has_tools(&["clang-22"]) {
        return;
    }
    let text = "int __stdcall apply(int (__stdcall *f)(int), int x);
int __fastcall use(int k) {
    static int __stdcall twice(int x) { return 2 * x; }
    int (__stdcall *f)(int) = twice;
    return [f, k] { return apply(f, k); }();
}\n";
    let sandbox = Sandbox::new();
    let flags = "--target=i686-pc-windows-msvc -Werror -S -o -";
    let assembly = sandbox.write("a.c", text).ok(&format!("plainc cc clang-22 {flags} a.c")).stdout;
    assert!(assembly.contains("twice@4") && assembly.contains("@use@4"), "{assembly}");
}

#[test]
fn the_syntax_of_c2y_stands_inside_closures() {
    if !has_tools(&["clang-22"]) {
        return;
    }
    let text = "int main(void) {
    int rows[3][2] = { { 1, 2 }, { 3, -1 }, { 5, 6 } };
    auto sum = [&rows] {
        int sum = 0;
    outer:
        for (unsigned i = 0; i < _Countof(rows); i++)
            for (unsigned j = 0; j < _Countof rows[i]; j++) {
                if (rows[i][j] < 0)
                    break outer;
                sum += [&] { return rows[i][j]; }();
            }
        return sum + _Generic(typeof(sum), int: 0o10, default: 0);
    };
    return sum() != 14;
}\n";
    Sandbox::new().write("a.c", text).ok("plainc cc clang-22 -std=c2y a.c -o a && ./a");
}
