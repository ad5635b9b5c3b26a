//! Programs that an older compiler takes with another meaning never slip past the wrapper.

use plainc_tests::{Sandbox, compilers, in_parallel, sample};

/// Compiles the files under several sets of flags; each program must exit with 0.
#[track_caller]
fn assert_right(files: &[(&str, &str)], flags: &str) {
    for cc in compilers() {
        let sandbox = Sandbox::new();
        files.iter().for_each(|(name, text)| _ = sandbox.write(name, text));
        for further in sample(4, ["", "-w", "-Wno-implicit-int -Wno-error", "-MD", "-MMD"]) {
            let compile = format!("plainc cc {cc} -std=gnu17 {flags} {further} -c a.c");
            sandbox.ok(&format!("{compile} && {cc} a.o && ./a.out")).is_quiet();
        }
    }
}

const USES_LET: &str = "int main(void) { LET x = 1.5; return x != 1.5; }\n";

#[test]
fn auto_from_a_system_header() {
    let header = ("system/let.h", "static inline double half(void) { auto x = 0.5; return x; }\n");
    let main = ("a.c", "#include <let.h>\nint main(void) { return half() != 0.5; }\n");
    assert_right(&[header, main], "-isystem system");
}

#[test]
fn auto_from_a_flag() {
    let silenced = format!("#pragma GCC diagnostic ignored \"-Wimplicit-int\"\n{USES_LET}");
    assert_right(&[("a.c", &silenced)], "-DLET=auto");
}

#[test]
fn auto_from_pasted_tokens() {
    assert_right(&[("a.c", &format!("#define LET au ## to\n{USES_LET}"))], "");
}

#[test]
fn true_in_a_condition() {
    let main =
        "#if ON\nint main(void) { return 0; }\n#else\nint main(void) { return 1; }\n#endif\n";
    assert_right(&[("a.c", &main.replace("ON", "true"))], "-Wundef -Werror");
    assert_right(&[("a.c", main), ("on.h", "#define ON true\n")], "-include on.h");
    assert_right(&[("a.c", main)], "-DON=true");
}

#[test]
fn true_in_a_condition_is_still_a_word_elsewhere() {
    let main = r#"
        #define QUOTE(word) #word
        #define TEXT(word) QUOTE(word)
        #if !true
        #error true is 1
        #endif
        int main(void) { return sizeof TEXT(true) != 5; }
    "#;
    assert_right(&[("a.c", main)], "");
}

#[test]
fn a_program_keeps_its_own_true() {
    let main = "#if true\n#error\n#endif\nenum { maybe, true = 7 };\nint main(void) { return true - 7; }\n";
    assert_right(&[("a.c", main)], "-w");
    let main = "#ifndef true\n#define true 7\n#endif\n#if true == 7\nint main(void) {}\n#endif\n";
    assert_right(&[("a.c", main)], "");
}

#[test]
fn a_misread_object_is_not_left_behind() {
    let sandbox = Sandbox::new();
    sandbox.write("let.h", "#define LET auto\n");
    sandbox.write("a.c", "#include \"let.h\"\nvoid f(void) { LET x = 1, y = 1.5; }\n");
    sandbox.exits(1, "plainc cc gcc -c a.c");
    assert!(!sandbox.path("a.o").exists());
}

/// Each has the value 1 in C23, and compiles to something else in C17.
const MISREAD: &[&str] = &[
    "({ double x; sizeof(typeof_unqual(x)) == sizeof x; })",
    "({ double x; sizeof(alignof(x)) == sizeof(void *); })",
    "({ int n = 0; static_assert(sizeof(n++), \"\"); !n; })",
];

#[test]
fn a_keyword_where_the_compiler_gives_no_warning() {
    let places = [
        ("#include <lib.h>", "-isystem system"),
        ("#include <lib.h>", "-Wp,-isystem,system"),
        ("#include <lib.h>", "-idirafter ./system/"),
        ("#include <outer.h>", "-isystem outer -Isystem"),
        ("#include \"marked.h\"", ""),
        ("#include \"numbered.h\"", ""),
        ("#include \"system/lib.h\"", "-Wp,-DX,-w"),
        ("#include \"system/lib.h\"", "-Xpreprocessor -w"),
        ("#include \"system/lib.h\"", "-Wno-all -Wno-error"),
        ("#include \"system/lib.h\"", "@quiet"),
    ];
    let cases = compilers().into_iter().flat_map(|cc| places.map(|place| (cc, place)));
    let cases: Vec<_> = cases.zip(MISREAD.iter().cycle()).collect();
    in_parallel(&cases, |((cc, (include, flags)), misread)| {
        let sandbox = Sandbox::new();
        let function = format!("static inline int right(void) {{ return {misread}; }}\n");
        sandbox.write("system/lib.h", &function).write("outer/outer.h", "#include <lib.h>\n");
        sandbox.write("marked.h", format!("#pragma GCC system_header\n{function}"));
        sandbox.write("numbered.h", format!("# 1 \"lib.h\" 3\n{function}"));
        sandbox.write("quiet", "-Wno-implicit-function-declaration");
        sandbox.write("a.c", format!("{include}\nint main(void) {{ return !right(); }}\n"));
        sandbox.ok(&format!("plainc {cc} -std=gnu17 {flags} -MMD -c a.c && {cc} a.o && ./a.out"));
    });
}

#[test]
fn a_compiler_that_never_warns() {
    let sandbox = Sandbox::new();
    sandbox.write_script("quiet-gcc", "exec gcc -Wno-implicit \"$@\"");
    sandbox.write("a.c", format!("int main(void) {{ return !{}; }}\n", MISREAD[0]));
    sandbox.ok("plainc ./quiet-gcc -std=gnu17 -c a.c && gcc a.o && ./a.out");
}

#[test]
fn a_failing_assertion_in_a_system_header() {
    let sandbox = Sandbox::new();
    sandbox.write("system/a.h", "static inline void f(void) { static_assert(0, \"no\"); }\n");
    sandbox.write("a.c", "#include <a.h>\n").exits(1, "plainc gcc -isystem system -c a.c");
}

#[test]
fn auto_from_a_macro_of_the_system() {
    let silenced = "#include <stdio.h>\n#pragma GCC diagnostic ignored \"-Wimplicit-int\"\n";
    let paste = "#ifndef __CONCAT\n#include \"paste.h\"\n#endif\n#define LET __CONCAT(au, to)\n";
    let header = ("paste.h", "#define __CONCAT(a, b) a ## b\n");
    assert_right(&[("a.c", &format!("{silenced}{paste}{USES_LET}")), header], "");
}
