//! `plainc lower` edits the user's own file, and the result builds with the bare compiler.

use plainc_tests::{Sandbox, c_files, compilers, in_parallel, quote, root, sample};

const STRICT: &str = "-std=c17 -Wall -Wextra -Werror -pedantic-errors";

/// Lowers `a.c` with each compiler, runs the result, and gives gcc's lowered text.
#[track_caller]
fn lower_and_run(sandbox: &Sandbox, flags: &str, expected: &str) -> String {
    for cc in compilers().into_iter().rev() {
        sandbox.ok(&format!("plainc lower --cc {cc} a.c -o out.c -- {flags}"));
        sandbox.ok(&format!("{cc} {flags} out.c && ./a.out")).prints(expected);
    }
    assert_eq!(sandbox.leftovers(), [] as [std::path::PathBuf; 0]);
    sandbox.read_text("out.c")
}

#[test]
fn each_feature_reads_well_and_runs() {
    let files = sample(2, c_files(&root().join("fixtures/readable")));
    let outputs = in_parallel(&files, |file| {
        let sandbox = Sandbox::new();
        let text = std::fs::read_to_string(file).unwrap();
        let expected = text.lines().filter_map(|line| line.strip_prefix("// out: "));
        let expected: String = expected.map(|line| format!("{line}\n")).collect();
        lower_and_run(sandbox.write("a.c", &text), STRICT, &expected);
        sandbox.ok(&format!("plainc lower --no-line-directives --cc gcc a.c -o out.c -- {STRICT}"));
        sandbox.ok(&format!("gcc {STRICT} out.c && ./a.out")).prints(&expected);
        sandbox.ok(&format!("plainc lower --cc gcc out.c -- {STRICT} | cmp - out.c"));
        sandbox.read_text("out.c")
    });
    for (file, output) in files.iter().zip(outputs) {
        insta::assert_snapshot!(file.file_stem().unwrap().to_str().unwrap(), output);
    }
}

#[test]
fn a_file_with_nothing_to_lower_comes_out_identical() {
    let sandbox = Sandbox::new();
    sandbox
        .write("a.c", b"\xef\xbb\xbf#include <stdio.h>\r\n#if 0\n[] {}\n#endif\rint\ta; // \xe9");
    sandbox.ok("plainc lower --cc gcc a.c | cmp - a.c").is_quiet();
    sandbox.ok("plainc lower --cc gcc - < a.c | cmp - a.c").is_quiet();
}

#[test]
fn line_directives_keep_places_true() {
    let sandbox = Sandbox::new();
    let text = "#include <stdio.h>\n\
        static int apply(int (*f)(void), int line) { return 100 * f() + line; }\n\
        int main(void) {\n\
        \x20   int lines = apply([] {\n\
        \x20       return __LINE__;\n\
        \x20   }, __LINE__);\n\
        \x20   printf(\"%d %d %s\\n\", lines, __LINE__, __FILE__);\n\
        }\n";
    insta::assert_snapshot!(lower_and_run(sandbox.write("a.c", text), STRICT, "506 7 a.c\n"));

    sandbox.write("a.c", text.replace("return __LINE__;", "int unused; return 0;"));
    sandbox.ok("plainc lower --cc gcc a.c -o out.c && gcc -Wall -c out.c").says("a.c:5:");
    assert!(!sandbox.ok("plainc lower --cc gcc --no-line-directives a.c").stdout.contains("#line"));
}

#[test]
fn every_way_of_saving_a_file_is_kept() {
    let plain = "#include <stdio.h>\n/* NOTE */\nint main(void) {\n\tint base = 40;\n\
        \tauto f = [base](int x) {\n\t\t/* NOTE */\n\t\treturn ba\\\nse + x + (int)sizeof \"NOTE\";\n\t};\n\
        \tprintf(\"%d\\n\", f(2));\n}";
    let reference = Sandbox::new();
    lower_and_run(reference.write("a.c", plain), "-w", "47\n");
    let lowered = reference.ok("plainc lower --cc gcc a.c").stdout;
    assert!(
        lowered.ends_with('}') && lowered.contains("\n\t/* NOTE */") && !lowered.contains("\n ")
    );

    type Saver = fn(&str) -> Vec<u8>;
    fn with_note(text: &str, note: &[u8]) -> Vec<u8> {
        text.split("NOTE").map(str::as_bytes).collect::<Vec<_>>().join(note)
    }
    let savers: [(Saver, &str); 6] = [
        (|text| text.replace('\n', "\r\n").into(), ""),
        (|text| text.replace('\n', "\r").into(), ""),
        (|text| format!("\u{feff}{text}").into(), ""),
        (|text| with_note(text, b"caf\xe9"), ""),
        (|text| with_note(text, b"\x93\xfa\x96\x7b"), ""),
        // The second byte of each letter is a backslash.
        (|text| with_note(text, b"\x95\x5c\x83\x5c"), "-finput-charset=CP932 -fexec-charset=CP932"),
    ];
    for (save, flags) in savers {
        let sandbox = Sandbox::new();
        sandbox
            .write("a.c", save(plain))
            .ok(&format!("plainc lower --cc gcc a.c -o out.c -- {flags}"));
        assert_eq!(
            sandbox.read("out.c").escape_ascii().to_string(),
            save(&lowered).escape_ascii().to_string()
        );
        sandbox.ok(&format!("gcc {flags} out.c && ./a.out")).prints("47\n");
    }
}

#[test]
fn trigraphs_are_kept() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.c",
        "??=include <stdio.h>\nint main(void) ??< return ??(??) ??< return 0; ??>(); ??>\n",
    );
    assert!(lower_and_run(&sandbox, "-std=c17 -w", "").contains("(void) ??< return 0; ??>\n"));
}

#[test]
fn any_path_stays_text() {
    for name in ["with space/a b.c", "it's \"quoted\".c", "größe/日本.c", "back\\slash*/??/a.c"]
    {
        for cc in compilers() {
            let sandbox = Sandbox::new();
            let text = "#include <stdio.h>\nint main(void) { puts([] { return __FILE__; }()); }\n";
            sandbox
                .write(name, text)
                .ok(&format!("plainc lower --cc {cc} {} -o out.c", quote(name)));
            sandbox.ok(&format!("{cc} {STRICT} out.c && ./a.out")).prints(&format!("{name}\n"));
        }
    }
}

#[test]
fn utf16_is_named() {
    let sandbox = Sandbox::new();
    let text: Vec<u8> = "\u{feff}int a;\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    sandbox.write("a.c", &text).write("wide.h", &text).write("b.c", "#include \"wide.h\"\n");
    sandbox.exits(1, "plainc lower --cc gcc a.c").says("UTF-16").prints("");
    sandbox.exits(1, "plainc lower --cc gcc b.c").says("wide.h").says("UTF-16");
    sandbox.exits(1, "plainc migrate --cc gcc a.c").says("UTF-16");
}

#[test]
fn only_headers_that_need_lowering_are_inlined() {
    let sandbox = Sandbox::new();
    sandbox
        .write(
            "lib/one.h",
            "#pragma once\n#include \"base.h\"\nstatic int (*one)(void) = [] { return BASE; };",
        )
        .write("lib/base.h", "#define BASE 1\n")
        .write("lib/two.h", "#include \"one.h\"\nstatic int two(void) { return 2 * one(); }\n")
        .write("base.h", "#error not this one\n")
        .write("plain.h", "#include <stdio.h>\n")
        .write(
            "a.c",
            "#include \"plain.h\"\n#include \"lib/one.h\"\n#include \"lib/two.h\"\n\
             #include \"lib/one.h\"\nint main(void) { printf(\"%d\\n\", two()); }\n",
        );
    insta::assert_snapshot!(lower_and_run(&sandbox, STRICT, "2\n"));
}

#[test]
fn moved_code_stays_under_its_conditions() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.c",
        "#include <stdio.h>\n#ifdef EXTRA\nstatic int extra = 5;\n#endif\nint main(void) {\n\
         #ifndef EXTRA\n    puts(\"none\");\n#else\n    printf(\"%d\\n\", [] {\n\
         return extra;\n}());\n#endif\n    printf(\"%d\\n\", __LINE__);\n}\n",
    );
    lower_and_run(&sandbox, &format!("{STRICT} -DEXTRA"), "5\n13\n");
    sandbox.ok(&format!("gcc {STRICT} out.c && ./a.out")).prints("none\n13\n");
}

#[test]
fn assert_stays_a_call_in_every_dialect() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", "#include <assert.h>\nint main(void) { assert([] { return 1; }()); }\n");
    for flags in ["-std=gnu17 -Wall -Werror", STRICT] {
        let lowered = lower_and_run(&sandbox, flags, "");
        assert!(lowered.contains("assert(plainc_") && !lowered.contains("__assert"), "{lowered}");
    }
}

#[test]
fn no_directive_lands_among_the_arguments_of_a_macro() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.c",
        "#include <stdio.h>\n#define SUM(a, b) (a + b)\nint main(void) {\n\
         int sum = SUM([] {\n    return 1;\n}(),\n 2) + __LINE__;\nprintf(\"%d\\n\", sum);\n}\n",
    );
    assert!(lower_and_run(&sandbox, STRICT, "10\n").contains("SUM(plainc_"));
}

#[test]
fn a_macro_that_is_defined_again_and_again_is_repeated_only_as_needed() {
    let sandbox = Sandbox::new();
    let uses = (1..=50).map(|n| format!("#define N {n}\nsum += [] {{ return N; }}();\n#undef N\n"));
    let body: String = uses.collect();
    sandbox
        .write("a.c", format!("int main(void) {{\nint sum = 0;\n{body}return sum != 1275;\n}}\n"));
    assert_eq!(lower_and_run(&sandbox, STRICT, "").matches("#define N").count(), 100);
}

#[test]
fn counters_keep_their_values() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.c",
        "#include <stdio.h>\nint main(void) {\n    int a = __COUNTER__;\n\
         int b = [] { return __COUNTER__; }();\n    printf(\"%d %d %d\\n\", a, b, __COUNTER__);\n}\n",
    );
    lower_and_run(&sandbox, "", "0 1 2\n");
}

#[test]
fn generated_names_avoid_macros_and_inactive_code() {
    let sandbox = Sandbox::new();
    let program = "int main(void) { return [] { return 0; }(); }\n";
    let first = lower_and_run(sandbox.write("a.c", program), "", "");
    let mut words = first.split(|c: char| !c.is_alphanumeric() && c != '_');
    let name = words.find(|word| word.starts_with("plainc_")).unwrap();

    lower_and_run(&sandbox, &format!("-D{name}=1"), "");
    lower_and_run(
        sandbox.write("a.c", format!("#ifdef LATER\nint {name};\n#endif\n{program}")),
        "",
        "",
    );
    sandbox.ok("gcc -DLATER out.c");
}

#[test]
fn the_expanded_form_compiles_under_strict_flags() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", "#include <tgmath.h>\nint main(void) { return [] { return 0; }(); }\n");
    for cc in compilers() {
        for out in ["out.c", "out.i"] {
            sandbox.ok(&format!("plainc lower --expanded --cc {cc} a.c -o {out} -- {STRICT}"));
            sandbox.ok(&format!("{cc} {STRICT} {out} && ./a.out")).is_quiet();
        }
    }
}

#[test]
fn a_forced_header_that_needs_lowering_is_inlined_with_those_after_it() {
    for cc in compilers() {
        let sandbox = Sandbox::new();
        sandbox.write("first.h", "#define ONE 1\n").write("last.h", "static int last = 4;\n");
        sandbox.write("forced.h", "static int (*f)(void) = [] { return ONE; };\n");
        sandbox.write("a.c", "int main(void) { return f() + last + __LINE__; }\n");
        let flags = "-include first.h -include forced.h -include last.h";
        let ran = sandbox.ok(&format!("plainc lower --cc {cc} a.c -o out.c -- {flags}"));
        ran.says("without `-include ./forced.h` and `-include ./last.h`");
        sandbox.exits(6, &format!("{cc} -Werror -include first.h out.c && ./a.out"));
    }
}

#[test]
fn what_cannot_be_kept_is_refused_and_nothing_is_written() {
    let sandbox = Sandbox::new();
    // Moving the condition changes its value, and no expansion can make up for that.
    sandbox.write(
        "a.c",
        "int main(void) {\n    int a = __COUNTER__;\n    return [] {\n#if __COUNTER__\n\
         return 0;\n#else\n    return 1;\n#endif\n    }() + a;\n}\n",
    );
    sandbox.exits(1, "plainc lower --cc gcc a.c -o out.c").says("lower::unsupported");
    assert!(!sandbox.path("out.c").exists());
}
