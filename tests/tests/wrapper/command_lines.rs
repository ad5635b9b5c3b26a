//! `plainc cc` takes every form of command that the compiler takes.

use plainc_tests::{ANSWER, LAMBDA, Sandbox, clang, compilers, has_tools, runs_costly_test};

fn with_each_compiler(test: impl Fn(&Sandbox, &str)) {
    for cc in compilers() {
        let sandbox = Sandbox::new();
        sandbox.write("answer.c", ANSWER).write("plain.c", "int plain(void) { return 1; }\n");
        test(&sandbox, cc);
        assert!(sandbox.leftovers().is_empty(), "{:?}", sandbox.leftovers());
    }
}

#[track_caller]
fn assert_same_as_bare(sandbox: &Sandbox, command: &str) {
    let (bare, wrapped) = (sandbox.sh(command), sandbox.sh(&format!("plainc cc {command}")));
    assert_eq!(
        (wrapped.status, wrapped.stdout, wrapped.stderr),
        (bare.status, bare.stdout, bare.stderr),
        "{command}"
    );
}

#[test]
fn questions_and_mistakes_pass_straight_through() {
    with_each_compiler(|sandbox, cc| {
        sandbox.write("broken.c", "int f(void) { return undeclared; }\n");
        sandbox.write("lost.c", "#include <no/such/header.h>\n");
        let lines = [
            "",
            "--version",
            "--help",
            "-dumpmachine",
            "-print-file-name=libc.a",
            "-dM -E - </dev/null",
            "-E answer.c",
            "-M answer.c",
            "-c missing.c",
            "-c broken.c",
            "-c lost.c",
            "-c plain.c -fno-such-option",
            "-c plain.c -o",
            "-c answer.c -o answer.c.o -std=c42",
            "-x c -c /dev/null -o /dev/null",
        ];
        for line in lines {
            assert_same_as_bare(sandbox, &format!("{cc} {line}"));
        }
    });
}

#[test]
fn assembly_and_objects_mix_with_lowered_sources() {
    with_each_compiler(|sandbox, cc| {
        sandbox.write("other.c", "int other(void) { return 2; }\n");
        sandbox.ok(&format!("plainc cc {cc} -S other.c && mv other.s other.S"));
        sandbox.ok(&format!("plainc cc {cc} -c plain.c && plainc cc {cc} -c other.S"));
        let link = format!("plainc cc {cc} -Werror -DX -I. plain.o answer.c other.S -lm");
        sandbox.ok(&format!("{link} && ./a.out")).is_quiet().prints("42\n");
    });
}

#[test]
fn cxx_is_left_alone() {
    if !has_tools(&["g++"]) {
        return;
    }
    let sandbox = Sandbox::new();
    let text = "int main() { int n = 0; return [n]() mutable -> int { return n++; }(); }\n";
    sandbox.write("a.cpp", text).write("a.c", text);
    for command in ["gcc a.cpp", "gcc -x c++ a.c", "g++ a.c"] {
        sandbox.ok(&format!("plainc cc {command} && ./a.out"));
    }
}

#[test]
fn outputs_get_their_default_names() {
    with_each_compiler(|sandbox, cc| {
        sandbox.write("deep/two.dots.c", LAMBDA);
        sandbox.ok(&format!("plainc cc {cc} -c answer.c plain.c deep/two.dots.c"));
        sandbox.ok(&format!("plainc cc {cc} -S answer.c deep/two.dots.c"));
        sandbox.ok(&format!("plainc cc {cc} -fsyntax-only answer.c deep/two.dots.c"));
        sandbox.ok("echo *.o *.s").prints("answer.o plain.o two.dots.o answer.s two.dots.s\n");
        sandbox.ok(&format!("plainc cc {cc} *.o && ./a.out")).prints("42\n");
    });
}

#[test]
fn sources_of_one_name_link_in_one_command() {
    with_each_compiler(|sandbox, cc| {
        sandbox.write("a/part.c", format!("int a(void) {{ return 4; }}\n{LAMBDA}"));
        sandbox.write("b/part.c", format!("int b(void) {{ return 3; }}\n{LAMBDA}"));
        sandbox.write("main.c", "int a(void), b(void);\nint main(void) { return a() + b(); }\n");
        sandbox.exits(7, &format!("plainc cc {cc} a/part.c main.c b/part.c -o sum && ./sum"));
    });
}

#[test]
fn an_error_in_one_source_does_not_stop_the_others() {
    with_each_compiler(|sandbox, cc| {
        sandbox.write("bad.c", "int bad(int x) { return [](void) { return x +; }(); }\n");
        sandbox.exits(1, &format!("plainc cc {cc} -c bad.c answer.c plain.c")).says("bad.c:1:");
        sandbox.exits(1, &format!("plainc cc {cc} bad.c answer.c -o linked"));
        sandbox.ok("echo *.o; test ! -e linked").prints("answer.o plain.o\n");
    });
}

#[test]
fn the_language_can_be_named() {
    with_each_compiler(|sandbox, cc| {
        sandbox.ok(&format!("cp answer.c answer.txt && {cc} -c plain.c"));
        let command = format!("plainc cc {cc} -Werror -x c answer.txt -x none plain.o");
        sandbox.ok(&format!("{command} && ./a.out")).is_quiet().prints("42\n");
        sandbox.ok(&format!("plainc cc {cc} -xc -c answer.txt && test -f answer.o"));
    });
}

#[test]
fn standard_input_and_pipes_are_read_once() {
    with_each_compiler(|sandbox, cc| {
        for name in ["-", "/dev/stdin"] {
            let command = format!("cat answer.c | plainc cc {cc} -x c {name} && ./a.out");
            sandbox.ok(&command).prints("42\n");
            sandbox.ok(&format!("cat plain.c | plainc cc {cc} -x c -c {name} -o p.o"));
            assert!(sandbox.ok("nm p.o && rm p.o a.out").stdout.contains("T plain"));
        }
        sandbox.ok(&format!("plainc cc {cc} -x c -c - <answer.c && test -f ./-.o"));
    });
}

#[test]
fn assembly_goes_to_standard_output() {
    with_each_compiler(|sandbox, cc| {
        let command = format!("plainc cc {cc} -S answer.c -o - | {cc} -x assembler - && ./a.out");
        sandbox.ok(&command).prints("42\n");
    });
}

#[test]
fn preprocessed_text_is_lowered_when_it_is_compiled() {
    with_each_compiler(|sandbox, cc| {
        sandbox.ok(&format!("plainc cc {cc} -E answer.c -o answer.i"));
        sandbox.ok(&format!("plainc cc {cc} answer.i && ./a.out")).prints("42\n");
    });
}

#[test]
fn a_forced_include_comes_once() {
    with_each_compiler(|sandbox, cc| {
        sandbox.write("forced.h", format!("int only_once = 5;\n{LAMBDA}"));
        sandbox.write("main.c", "int main(void) { return only_once; }\n");
        sandbox.exits(5, &format!("plainc cc {cc} -Werror -include forced.h main.c && ./a.out"));
    });
}

#[test]
fn macros_are_expanded_once() {
    with_each_compiler(|sandbox, cc| {
        let text = "#undef unix\nint unix = 1;\nint main(void) { return unix; }\n";
        sandbox.write("main.c", format!("{text}{LAMBDA}"));
        sandbox.exits(1, &format!("plainc cc {cc} main.c && ./a.out")).is_quiet();
        sandbox.write("main.c", format!("int main(void) {{ return n; }}\n{LAMBDA}"));
        sandbox.write(
            "n.h",
            "#pragma push_macro(\"n\")\n#undef n\nint n = 1;\n#pragma pop_macro(\"n\")\n",
        );
        sandbox.exits(2, &format!("plainc cc {cc} -g3 -Dn=n+1 -include n.h main.c && ./a.out"));
    });
}

#[test]
fn precompiled_headers_are_made_and_used() {
    for header in
        ["#define FIVE 5\n", "#define FIVE five()\nint (*five)(void) = [] { return 5; };\n"]
    {
        with_each_compiler(|sandbox, cc| {
            sandbox.write("pre.h", header);
            let plain = "#ifndef FIVE\n#define FIVE 0\n#endif\nint main(void) { return FIVE; }\n";
            sandbox.write("first.c", plain).write("second.c", format!("{plain}{LAMBDA}"));
            let cc = format!("plainc cc {cc} -Werror -Winvalid-pch");
            sandbox.ok(&format!("{cc} -x c-header pre.h -o pre.h.gch && test -s pre.h.gch"));
            for name in ["first", "second"] {
                let compile = format!("{cc} -include pre.h -c {name}.c && {cc} {name}.o");
                sandbox.exits(5, &format!("{compile} && ./a.out")).is_quiet();
            }
        });
    }
}

#[test]
fn response_files_nest_and_quote() {
    with_each_compiler(|sandbox, cc| {
        let text = "#include <stdio.h>\nint main(void) { puts(TEXT); }\n";
        sandbox.write("my file.c", format!("{text}{LAMBDA}"));
        sandbox.write("outer", "@inner\n'my file.c' -o my\\ program");
        sandbox.write("inner", r#""-DTEXT=\"it's $HOME `x`\"""#);
        sandbox.ok(&format!("plainc cc {cc} @outer && ./my*program")).prints("it's $HOME `x`\n");
    });
}

#[test]
fn a_response_file_may_exceed_any_command_line() {
    let sandbox = Sandbox::new();
    let searches = "-Wl,-L/no/such/folder/with/a/name/of/some/length/to/fill/the/line\n";
    sandbox.write("answer.c", ANSWER).write("long", searches.repeat(2000));
    sandbox.ok("plainc cc gcc -c @long answer.c && gcc answer.o && ./a.out").prints("42\n");
}

#[test]
fn odd_paths_stay_text() {
    with_each_compiler(|sandbox, cc| {
        let name = "a \"b\" $c\\d é.c";
        let text = "#include <stdio.h>\nint main(void) { puts(__FILE__); }\n";
        sandbox.write(name, format!("{text}{LAMBDA}"));
        sandbox.ok(&format!("plainc cc {cc} -g a\\ *.c && ./a.out")).prints(&format!("{name}\n"));
    });
}

#[test]
fn another_encoding_is_decoded_once() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.c",
        [b"int main(void) { return sizeof \"\xe9\"; }\n", LAMBDA.as_bytes()].concat(),
    );
    sandbox.exits(3, "plainc cc gcc -finput-charset=latin1 a.c && ./a.out");
    sandbox.write("b.c", "").exits(3, "plainc cc gcc -finput-charset=latin1 a.c b.c && ./a.out");
}

#[test]
fn the_assembler_finds_its_includes() {
    with_each_compiler(|sandbox, cc| {
        sandbox
            .write("data/blob", "bytes")
            .write("a.c", format!("__asm__(\".incbin \\\"blob\\\"\");\n{LAMBDA}"));
        sandbox.ok(&format!("plainc cc {cc} -Werror -Idata -c a.c && grep -q bytes a.o"));
    });
}

#[test]
fn the_source_is_never_overwritten() {
    let sandbox = Sandbox::new();
    sandbox.write("answer.c", ANSWER).exits(1, "plainc cc gcc -c answer.c -o answer.c");
    assert_eq!(sandbox.read_text("answer.c"), ANSWER);
}

#[test]
fn a_failed_build_keeps_the_earlier_program() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", ANSWER).ok("plainc cc gcc a.c");
    sandbox.write("a.c", format!("int broken = absent;\n{LAMBDA}")).exits(1, "plainc cc gcc a.c");
    sandbox.ok("./a.out").prints("42\n");
}

#[test]
fn a_header_among_the_sources_adds_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("a.h", format!("int only_once = 5;\n{LAMBDA}"));
    sandbox.write("a.c", "#include \"a.h\"\nint main(void) { return only_once; }\n");
    sandbox.exits(5, "plainc cc gcc a.h a.c -o program && ./program");
}

#[test]
fn a_cross_compiler_needs_no_libraries() {
    let Some(clang) = clang() else { return };
    let sandbox = Sandbox::new();
    sandbox.write("a.c", LAMBDA);
    for target in ["avr", "aarch64-linux-gnu", "wasm32", "x86_64-pc-windows-msvc"] {
        sandbox.ok(&format!("plainc cc {clang} --target={target} -c a.c -o a.o && rm a.o"));
    }
}

#[test]
fn parallel_jobs_do_not_collide() {
    let sandbox = Sandbox::new();
    for number in 0..12 {
        sandbox.write(
            format!("{number}/a.c"),
            format!("int main(void) {{ return {number}; }}\n{LAMBDA}"),
        );
    }
    let build = "for n in $(seq 0 11); do plainc cc gcc $n/a.c -o $n/a & done; wait";
    sandbox.ok(&format!("export PLAINC_CACHE_DIR=cold; {build}")).is_quiet();
    sandbox
        .ok("for n in $(seq 0 11); do $n/a; printf $?,; done")
        .prints("0,1,2,3,4,5,6,7,8,9,10,11,");
}

#[test]
fn the_command_may_be_left_out() {
    with_each_compiler(|sandbox, cc| {
        for compiler in [cc, "cc", &format!("$(command -v {cc})"), &format!("env {cc}")] {
            sandbox
                .ok(&format!("plainc {compiler} answer.c && ./a.out && rm a.out"))
                .prints("42\n");
        }
        sandbox.ok("plainc cc -O2 answer.c && ./a.out").prints("42\n");
        sandbox
            .ok(&format!("plainc {cc} --version"))
            .prints(&sandbox.ok(&format!("{cc} --version")).stdout);
    });
    Sandbox::new().exits(2, "plainc lowr a.c").says("'lower'");
}

#[test]
fn each_architecture_gets_its_own_lowering() {
    if !runs_costly_test() {
        return;
    }
    let Some(clang) = clang() else { return };
    let sandbox = Sandbox::new();
    // `long double` has 8 bytes on the one and 16 on the other.
    let text = "constexpr int width(void) { return sizeof(long double); }\nenum { WIDTH = width() };\n\
                _Static_assert(WIDTH == sizeof(long double), \"\");\nchar table[WIDTH] = { 1 };\n";
    sandbox.write("a.c", text).write("plain.c", "int plain;\n");
    let command =
        format!("plainc {clang} --target=arm64-apple-macos13 -arch arm64 -arch x86_64 -Werror");
    for file in ["plain.c", "a.c", "a.c plain.c"] {
        sandbox.ok(&format!("{command} -fsyntax-only {file}")).is_quiet();
    }
    sandbox
        .write("b.c", "#ifdef __x86_64__\nint f(int x) { return [] { return x; }(); }\n#endif\n");
    sandbox.exits(1, &format!("{command} -fsyntax-only b.c")).says("capture::missing");
    let lipo = clang.replace("clang", "llvm-lipo");
    if has_tools(&[&lipo]) {
        sandbox.ok(&format!("mkdir bin && ln -s $(command -v {lipo}) bin/lipo"));
        let build =
            format!("PATH=$PWD/bin:$PATH {command} -MMD -c a.c && cat a.d && {lipo} -archs a.o");
        sandbox.ok(&build).is_quiet().prints("a.o: a.c\nx86_64 arm64 \n");
    }
}

#[test]
fn asking_the_compiler_touches_no_file() {
    if !runs_costly_test() {
        return;
    }
    let sandbox = Sandbox::new();
    // Like `zig cc`, this compiler empties its output even where it only checks.
    let script = "output=a.out\nfor word; do test \"$before\" = -o && output=$word; before=$word; done\n\
                  case \" $* \" in *' -fsyntax-only '*) : >\"$output\" ;; esac\nexec gcc \"$@\"";
    sandbox.write_script("careless-gcc", script).write("a.out", "precious").write("a.c", ANSWER);
    sandbox.ok("PLAINC_CACHE_DIR=$TMPDIR/cold plainc cc ./careless-gcc -c a.c && rm a.o");
    sandbox.ok("plainc check --cc ./careless-gcc a.c");
    assert_eq!(sandbox.read_text("a.out"), "precious");
    for cc in compilers() {
        for flags in [
            "--coverage",
            "-save-temps -MD",
            "-fstack-usage -gsplit-dwarf -g",
            "-fprofile-generate -o x",
        ] {
            let cold = "rm -rf $TMPDIR/cold; export PLAINC_CACHE_DIR=$TMPDIR/cold";
            let ask = |command| format!("plainc {command} --cc {cc} a.c -- {flags} >/dev/null");
            let script = format!(
                "{cold}; {} && {} && {} && ls -A",
                ask("check"),
                ask("lower"),
                ask("migrate")
            );
            sandbox.ok(&script).prints("a.c\na.out\ncareless-gcc\n");
        }
    }
}

#[test]
fn saved_temporaries_have_the_bare_compilers_names() {
    let lines = [
        "-save-temps -c a.c",
        "-save-temps a.c plain.c",
        "-save-temps=obj plain.c a.c -o out/program",
    ];
    for (cc, line) in compilers().into_iter().flat_map(|cc| lines.map(|line| (cc, line))) {
        let [bare, wrapped] = [("", ""), ("plainc", LAMBDA)].map(|(prefix, last_line)| {
            let sandbox = Sandbox::new();
            sandbox.write("a.c", format!("int main(void) {{ return 0; }}\n{last_line}"));
            sandbox.write("plain.c", "int plain;\n").write("out/.keep", "");
            sandbox
                .ok(&format!("{prefix} {cc} {line} && find . -type f -size +0 | sort"))
                .is_quiet()
                .stdout
                .clone()
        });
        assert_eq!(wrapped, bare, "{cc} {line}");
    }
}

#[test]
fn the_cl_mode_of_clang_is_refused_by_name() {
    let Some(clang) = clang() else { return };
    let command = format!("plainc {clang} --driver-mode=cl /c a.c");
    Sandbox::new().write("a.c", ANSWER).exits(2, &command).says("`cl` mode");
}
