//! The compiler gets the user's own text, so it can do all that needs macros, comments and layout.

use plainc_tests::{ANSWER, LAMBDA, Sandbox, clang, compilers, has_tools};

#[test]
fn clang_sees_misleading_indentation() {
    let Some(clang) = clang() else { return };
    let body = "(int x) {\n    if (x)\n        x++;\n        x++;\n    return x;\n}";
    for text in [format!("int f{body}\n{LAMBDA}"), format!("int (*f)(int) = []{body};\n")] {
        let ran = Sandbox::new().write("a.c", text).ok(&format!("plainc {clang} -Wall -c a.c"));
        ran.says("a.c:4:9: warning: misleading indentation");
    }
}

#[test]
fn gcc_sees_a_macro_of_several_statements() {
    let text = "#define BOTH(x) x++; x++\nint f(int x) { if (x) BOTH(x); return x; }\n";
    let ran = Sandbox::new().write("a.c", format!("{text}{LAMBDA}")).ok("plainc gcc -Wall -c a.c");
    ran.says("-Wmultistatement-macros");
}

#[test]
fn clang_keeps_the_macros_for_the_debugger() {
    let Some(clang) = clang() else { return };
    let sandbox = Sandbox::new();
    sandbox.write("a.c", format!("{ANSWER}#define OWN_MACRO 1\n"));
    let ran = sandbox.ok(&format!(
        "plainc {clang} -gdwarf-4 -fdebug-macro -c a.c && readelf -wm a.o | grep OWN"
    ));
    assert!(ran.stdout.contains("lineno : 7 macro : OWN_MACRO 1"), "{ran}");
}

#[test]
fn a_precompiled_header_is_used() {
    for cc in compilers() {
        let sandbox = Sandbox::new();
        // The header's text cannot tell the time at which it was precompiled.
        sandbox.write("pre.h", "static const char made[] = __DATE__;\n#define FIVE 5\n");
        let main = "int puts(const char *);\nint main(void) { puts(made); return [] { return FIVE; }(); }\n";
        sandbox.write("a.c", main);
        sandbox.ok(&format!("SOURCE_DATE_EPOCH=0 plainc {cc} -x c-header pre.h -o pre.h.gch"));
        let build = format!("plainc {cc} -Werror -Winvalid-pch -include pre.h a.c && ./a.out");
        sandbox.exits(5, &build).is_quiet().prints("Jan  1 1970\n");
    }
}

#[test]
fn a_forced_header_that_needs_lowering_keeps_its_macros_and_comments() {
    let header = "#define WIRE 1\nstatic int (*step)(int) = [](int x) {\n    int idle;\n    switch (x) {\n    \
                  case 0: x++; /* fall through */\n    default: return x == x + WIRE;\n    }\n};\n";
    for cc in compilers() {
        let sandbox = Sandbox::new();
        sandbox
            .write("forced.h", header)
            .write("a.c", "int main(void) { return step(0) + WIRE; }\n");
        let ran = sandbox
            .exits(1, &format!("plainc {cc} -Wall -Wextra -include forced.h a.c && ./a.out"));
        assert_eq!(ran.says("forced.h:3:9: ").stderr.matches("warning:").count(), 1, "{ran}");
    }
}

#[test]
fn openmp_comes_through_the_preprocessors_options() {
    let Some(clang) = clang() else { return };
    let text = "void work(int);\nvoid all(void) {\n    [] {}();\n#pragma omp parallel for\n    \
                for (int i = 0; i < 9; i++) work(i);\n}\n";
    for flags in ["-Xpreprocessor -fopenmp", "-Wp,-fopenmp", "-Xclang -fopenmp"] {
        let build = format!("plainc {clang} {flags} -c a.c && nm a.o | grep __kmpc_fork_call");
        Sandbox::new().write("a.c", text).ok(&build);
    }
}

#[test]
fn preprocessed_text_serves_only_where_it_means_the_same() {
    let Some(clang) = clang() else { return };
    // Moving the condition would change its value, so this has no source form.
    let text = "int main(void) {\n    int first = __COUNTER__;\n    return first + [] {\n\
                #if __COUNTER__ == 1\n        return 4;\n#else\n        return 5;\n#endif\n    }();\n}\n";
    let sandbox = Sandbox::new();
    sandbox.write("a.c", text).exits(1, &format!("plainc lower --cc {clang} a.c"));
    sandbox.exits(4, &format!("plainc {clang} a.c && ./a.out")).is_quiet();
    sandbox.exits(1, &format!("plainc {clang} -Wp,-fshort-enums -c a.c")).says("-Wp,-fshort-enums");
    sandbox.write("a.c", format!("#define WIRE 1\n#pragma pack(WIRE)\n{text}"));
    sandbox.exits(1, &format!("plainc {clang} -c a.c")).says("pack");
    assert!(!sandbox.path("a.o").exists());
}

#[test]
fn llvm_cov_counts_the_users_lines() {
    let Some(clang) = clang() else { return };
    let [merge, report] = ["llvm-profdata", "llvm-cov"].map(|tool| clang.replace("clang", tool));
    if !has_tools(&[&merge, &report]) {
        return;
    }
    let lines = [
        ("", "#include \"a.h\""),
        ("", "int pick(int scale)"),
        ("1", "{"),
        ("2", "    auto times = [scale](int x) {"),
        ("2", "        if (x > 100)"),
        ("0", "            return -1;"),
        ("2", "        return TWICE(x) * scale;"),
        ("2", "    };"),
        ("1", "    if (scale < 0)"),
        ("0", "        return 0;"),
        ("1", "    return times(1) + times(2);"),
        ("1", "}"),
        ("", "int main(void)"),
        ("1", "{"),
        ("1", "    return pick(3) != 18;"),
        ("1", "}"),
    ];
    let sandbox = Sandbox::new();
    sandbox.write("src/a.c", lines.map(|(_, line)| format!("{line}\n")).concat());
    sandbox.write("src/a.h", "#define TWICE(x) ((x) + (x))\n");
    sandbox.ok(&format!(
        "plainc {clang} -fprofile-instr-generate -fcoverage-mapping src/a.c && ./a.out"
    ));
    let shown = sandbox.ok(&format!(
        "{merge} merge default.profraw -o counts && {report} show a.out -instr-profile=counts src/a.c"
    ));
    let counts =
        shown.is_quiet().stdout.lines().filter_map(|line| Some(line.split('|').nth(1)?.trim()));
    assert_eq!(counts.collect::<Vec<_>>(), lines.map(|(count, _)| count), "{shown}");
}
