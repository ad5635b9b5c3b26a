//! Programs that an older compiler takes with another meaning never slip past the wrapper.

use plainc_tests::{Sandbox, compilers};

/// Compiles the files under several sets of flags; each program must exit with 0.
#[track_caller]
fn assert_right(files: &[(&str, &str)], flags: &str) {
    for cc in compilers() {
        let sandbox = Sandbox::new();
        files.iter().for_each(|(name, text)| _ = sandbox.write(name, text));
        for further in ["", "-w", "-Wno-implicit-int -Wno-error", "-MD", "-MMD"] {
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

#[test]
fn a_plain_file_takes_one_run_of_the_compiler() {
    let sandbox = Sandbox::new();
    sandbox.write_script("gcc", "echo \"$*\" >>log\nPATH=${PATH#*:} exec gcc \"$@\"");
    sandbox.write("a.c", "#include <stdio.h>\n#include <stdbool.h>\n/* auto */ bool b = true;\n");
    sandbox.ok("PATH=$PWD:$PATH plainc cc gcc -c a.c && grep -c 'a\\.c' log").prints("1\n");
}
