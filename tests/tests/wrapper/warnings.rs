//! Warnings are those of the bare compiler, each once.
//!
//! The bare compiler cannot read a file that needs lowering. So it gets the file as it is here, and
//! the wrapper gets it with a lambda added at the end.

use plainc_tests::{
    LAMBDA, Ran, Sandbox, c_files, clang, compilers, has_tools, in_parallel, lua_sources, quote,
    sample,
};

const QUIET_IN_SOURCE_FORM: &str = r#"
#include <assert.h>
#include <ctype.h>
#define SAME(a, b) ((a) == (b))
#define TOUCH(a) a = a
int pick(int x)
{
    switch (x) {
    case 0:
        x++;
        /* fall through */
    case 1:
        if (SAME(x, 3)) TOUCH(x);
        assert(isdigit(x));
        return SAME(x, x);
    }
    return 0;
}
"#;

const WORTH_WARNINGS: &str = r#"
#warning from the preprocessor
#pragma message "from a pragma"
#define BELOW(a, b) ((a) < (b))
int judge(int x,      unsigned y)
{
    int     unused;
    switch (x) {
    case 0:
        x++;
    case 1:
        return x == x;
    }
    return BELOW(x, y);
}
"#;

/// The wrapper's run, after asserting that it agrees with the bare compiler's.
#[track_caller]
fn compare(text: &str, command: &str) -> Ran {
    let sandbox = Sandbox::new();
    sandbox.write("src/own.h", "").write("other.c", "int main(void) { int idle; return 0; }\n");
    let script = |prefix| format!("rm -f *.o a.out; {prefix} {command}; s=$?; ls; exit $s");
    let bare = sandbox.write("src/a.c", format!("#include \"own.h\"\n{text}")).sh(&script(""));
    sandbox.write("src/a.c", format!("#include \"own.h\"\n{text}{LAMBDA}"));
    let wrapped = sandbox.sh(&script("plainc cc"));
    let outcome = |ran: &Ran| (ran.status, ran.stdout.clone(), ran.stderr.clone());
    assert!(outcome(&wrapped) == outcome(&bare), "{wrapped}\n{bare}");
    wrapped
}

#[test]
fn comments_and_macros_keep_werror_builds_clean() {
    for cc in compilers() {
        let command = format!("{cc} -std=c11 -Wall -Wextra -pedantic-errors -Werror -c src/a.c");
        assert_eq!(compare(QUIET_IN_SOURCE_FORM, &command).is_quiet().status, 0);
    }
}

#[test]
fn real_warnings_keep_their_text_and_columns() {
    let text = format!("{QUIET_IN_SOURCE_FORM}{WORTH_WARNINGS}");
    for cc in compilers() {
        for rest in ["-c src/a.c", "-c src/a.c other.c", "src/a.c other.c"] {
            let ran = compare(&text, &format!("{cc} -Wall -Wextra {rest}"));
            assert_eq!(ran.says("-Wunused-variable").says("-Wsign-compare").status, 0);
        }
    }
}

#[test]
fn real_warnings_still_break_werror_builds() {
    for cc in compilers() {
        let ran =
            compare("int f(int x) { return x == x; }\n", &format!("{cc} -Wall -Werror -c src/a.c"));
        assert_eq!(ran.says("tautological-compare").status, 1);
    }
}

#[test]
fn a_lone_warning_of_the_preprocessor_comes_once() {
    for cc in compilers() {
        compare("#warning alone\n", &format!("{cc} -c src/a.c")).says("alone");
    }
}

#[test]
fn a_pragma_turns_off_a_warning_of_the_preprocessor() {
    let pragma = "#pragma GCC diagnostic ignored \"-Wundef\"\n";
    let text = "#if ABSENT\n#endif\nint declared;\n";
    for cc in compilers() {
        let command = format!("{cc} -Wundef -Werror -MMD -c src/a.c");
        assert_eq!(compare(&format!("{pragma}{text}"), &command).is_quiet().status, 0);
        assert_eq!(compare(text, &command).says("ABSENT").status, 1);
        Sandbox::new()
            .write("src/a.c", format!("{pragma}{text}"))
            .ok(&format!("plainc cc {command}"));
    }
}

#[test]
fn pipes_and_forced_includes_keep_werror_builds_clean() {
    for cc in compilers() {
        let sandbox = Sandbox::new();
        sandbox.write("a.c", format!("{QUIET_IN_SOURCE_FORM}{LAMBDA}"));
        for name in ["-", "/dev/stdin"] {
            sandbox
                .ok(&format!("cat a.c | plainc cc {cc} -Wall -Wextra -Werror -xc -c {name}"))
                .is_quiet();
        }
        let forced = "-include a.c -xc -c /dev/null";
        sandbox.ok(&format!("plainc cc {cc} -Wall -Wextra -Werror {forced}")).is_quiet();
    }
}

#[test]
fn the_compilers_errors_name_the_users_macros() {
    for cc in compilers() {
        let text = "#define GET(p) (p)->missing\nstruct s { int m; };\nint f(struct s *p) { return GET(p); }\n";
        compare(text, &format!("{cc} -c src/a.c")).says("GET");
    }
}

#[test]
fn a_warning_inside_a_lambda_has_the_users_line_and_column() {
    let text = "int f(int n)\n{\n    return [n](void) {\n        int first;\n        return n;\n    }() \
                + [] { int second; return 0; }() + (n < 1U + n);\n}\n";
    for cc in compilers() {
        let ran =
            Sandbox::new().write("a.c", text).ok(&format!("plainc cc {cc} -Wall -Wextra -c a.c"));
        ran.says("a.c:4:13: ").says("a.c:6:20: ").says("a.c:6:47: ");
        assert_eq!(ran.stderr.matches("warning:").count(), 3, "{ran}");
    }
}

#[test]
fn lua_with_a_lambda_is_as_quiet_as_lua() {
    let folder = lua_sources();
    let mut files = c_files(&folder);
    files.retain(|file| ["lvm.c", "lstrlib.c", "lcode.c"].iter().any(|name| file.ends_with(name)));
    for cc in compilers() {
        in_parallel(&sample(3, &files), |file| {
            let text = std::fs::read_to_string(file).unwrap();
            let command = format!("{cc} -Wall -Wextra -Werror -I{} -c src/a.c", quote(&folder));
            assert_eq!(compare(&text, &command).status, 0);
        });
    }
}

#[test]
fn a_terminal_gets_colours() {
    if !has_tools(&["script"]) {
        return;
    }
    let texts =
        ["#warning early\n", "static int idle;\n", "int f(int x) { return [](void) { +; }(); }\n"];
    for (cc, text) in compilers().into_iter().flat_map(|cc| texts.map(|text| (cc, text))) {
        for last_line in ["", LAMBDA] {
            let sandbox = Sandbox::new();
            sandbox.write("a.c", format!("{text}{last_line}"));
            let command = format!("plainc cc {cc} -Wall -c a.c");
            let on_terminal = sandbox.sh(&format!("TERM=xterm script -qc '{command}' /dev/null"));
            assert!(on_terminal.stdout.contains("\x1b["), "{on_terminal}");
            let on_pipe = sandbox.sh(&format!("TERM=xterm {command}"));
            assert!(!on_pipe.says("a.c:1:").stderr.contains('\x1b'), "{on_pipe}");
        }
    }
}

#[test]
fn a_header_that_is_lowered_still_warns_as_a_header() {
    let header = "#include \"inner.h\"
static const int spare = 1, step = 2;
static inline int helper(void) { int idle; return 1; }
#define SPARE 1
CONSTEXPR int twice(int x) { return 2 * x; }
";
    let main = "\n#include \"own.h\"\nstatic int own = 3;\n#define OWN 4\nint f(void) { return twice(step) + inner(); }\n";
    let sandbox = Sandbox::new();
    sandbox.write("own.h", header).write("a.c", main);
    sandbox
        .write("inner.h", "#define INNER 1\nCONSTEXPR int inner(void) { int lazy; return 1; }\n");
    let clang = clang().into_iter().flat_map(|cc| [cc.into(), format!("{cc} -pedantic-errors")]);
    for cc in clang.chain(["gcc".to_owned()]) {
        let flags = "-std=c17 -Wall -Wextra -Wunused-macros -c a.c";
        let bare = sandbox.ok(&format!("{cc} '-DCONSTEXPR=static inline' {flags}"));
        let wrapped = sandbox.ok(&format!("plainc {cc} -DCONSTEXPR=constexpr {flags}"));
        let headings = |ran: &Ran| -> Vec<String> {
            let lines =
                ran.stderr.lines().filter(|it| it.contains("warning:") || it.contains(" from "));
            lines.map(Into::into).collect()
        };
        assert!(bare.stderr.contains("idle") && !bare.stderr.contains("spare"), "{bare}");
        assert_eq!(headings(&wrapped), headings(&bare), "{cc}");
    }
}
