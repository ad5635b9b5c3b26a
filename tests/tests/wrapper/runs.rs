//! How often the wrapper runs the compiler on a file.

use plainc_tests::{ANSWER, Sandbox, compilers, has_tools};

const PLAIN: &str = "#include <math.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include \"own.h\"\n/* auto */ bool b = true;\n";

/// `bin/{cc}` is the compiler, and keeps a log.
fn logging(cc: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok("mkdir bin && touch log");
    let real = sandbox.ok(&format!("command -v {cc}")).stdout.trim().to_owned();
    sandbox.write_script(&format!("bin/{cc}"), &format!("echo \"$*\" >>log\nexec {real} \"$@\""));
    sandbox.write(
        "own.h",
        "#include <assert.h>\n#include <stdbool.h>\n#define EQ(a, b) ((a) == (b))\n",
    );
    sandbox
}

/// The runs that only preprocess, and those that compile. Those that ask what a script stands for
/// do not count.
#[track_caller]
fn runs(sandbox: &Sandbox, command: &str) -> (usize, usize) {
    sandbox.ok(&format!(": >log; CCACHE_DIR=$PWD/cache {command}"));
    let log = sandbox.read_text("log");
    let with = |flag| {
        let has = |line: &str, flag| line.split(' ').any(|word| word == flag);
        log.lines().filter(|line| has(line, flag) && !has(line, "-dM")).count()
    };
    (with("-E"), with("-c"))
}

#[test]
fn a_plain_file_is_only_compiled() {
    for cc in compilers() {
        let sandbox = logging(cc);
        sandbox.write("a.c", PLAIN);
        for flags in ["", "-MD", "-MMD -MP", "-Wp,-MMD,a.d", "-w -O2 -g", "-std=c11 -Wall -Wextra"]
        {
            assert_eq!(
                runs(&sandbox, &format!("plainc bin/{cc} {flags} -c a.c")),
                (0, 1),
                "{cc} {flags}"
            );
        }
    }
}

#[test]
fn a_plain_file_with_a_warning_is_only_compiled() {
    for cc in compilers() {
        let sandbox = logging(cc);
        sandbox.write("a.c", format!("{PLAIN}#warning early\nstatic int idle;\n"));
        let command = format!("bin/{cc} -Wall -MMD -c a.c");
        assert_eq!(runs(&sandbox, &format!("plainc {command}")), (0, 1), "{cc}");
        assert_eq!(sandbox.ok(&format!("plainc {command}")).stderr, sandbox.ok(&command).stderr);
    }
}

#[test]
fn a_plain_file_that_ccache_has_takes_no_run() {
    for cc in compilers().into_iter().filter(|_| has_tools(&["ccache"])) {
        let sandbox = logging(cc);
        // ccache does not trust files that are as new as its own run.
        sandbox.write("a.c", PLAIN).ok("touch -d '1 hour ago' a.c own.h");
        for flags in ["", "-MD", "-MMD -MP"] {
            let command = format!(
                "CCACHE_SLOPPINESS=include_file_ctime plainc ccache bin/{cc} {flags} -c a.c"
            );
            assert_eq!(runs(&sandbox, &command).1, 1);
            let rule = sandbox.sh("cat a.d; rm -f a.d a.o").stdout;
            assert_eq!(runs(&sandbox, &command), (0, 0), "{cc} {flags}");
            sandbox.ok("test -s a.o && touch a.d && cat a.d && rm a.d").prints(&rule);
        }
    }
}

#[test]
fn a_lowered_file_is_preprocessed_once_and_compiled_once() {
    let texts = [
        ANSWER,
        "#include \"own.h\"\nint f(int a, int b) { return [a](int c) { if (EQ(a, c)) return 1; return 2; }(b); }\n",
        "#warning early\nint f(int n) {\n    int idle;\n    return [&] { return n; }();\n}\n",
    ];
    for cc in compilers() {
        let sandbox = logging(cc);
        for (text, flags) in texts.into_iter().zip(["", "-Wall -MMD", "-Wall -g"]) {
            sandbox.write("a.c", text);
            assert_eq!(
                runs(&sandbox, &format!("plainc bin/{cc} {flags} -c a.c")),
                (1, 1),
                "{cc} {text}"
            );
        }
    }
}

#[test]
fn an_edit_in_a_macro_call_is_verified() {
    for cc in compilers() {
        let sandbox = logging(cc);
        sandbox.write(
            "a.c",
            "#include \"own.h\"\nint f(void) { return EQ([] { return 1; }(), 1); }\n",
        );
        assert_eq!(runs(&sandbox, &format!("plainc bin/{cc} -c a.c")), (2, 1), "{cc}");
    }
}
