//! What the wrapper builds names the user's files, and nothing else.

use plainc_tests::{LAMBDA, Sandbox, clang, compilers, has_tools};

const PROGRAM: &str = r#"#include <stdio.h>
int main(int count, char **words)
{
    int scale = count + 6;
    auto scaled = [scale](int value) {
        int product = scale * value;
        return product;
    };
    printf("%s %s %d %d\n", __builtin_FILE(), __BASE_FILE__, __LINE__, scaled(6));
    return !words;
}
"#;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("src/a.c", PROGRAM);
    sandbox
}

#[track_caller]
fn assert_no_temporary_path(sandbox: &Sandbox) {
    let found = sandbox.sh("grep -rlaE \"$TMPDIR|plainc-......|/a\\.i\\b\" .");
    assert_eq!(found.status, 1, "{found}");
}

#[test]
fn no_temporary_path_reaches_an_output() {
    let lines = [
        "-g3 -MD --coverage -frecord-gcc-switches -c src/a.c",
        "-g -gsplit-dwarf -fsanitize=address,undefined -fstack-usage -c src/a.c",
        "-g -O2 -flto -c src/a.c",
        "-g -S -fverbose-asm src/a.c",
        "-g --coverage src/a.c -o program && ./program",
    ];
    for (cc, line) in compilers().into_iter().flat_map(|cc| lines.map(|line| (cc, line))) {
        let sandbox = sandbox();
        sandbox.ok(&format!("plainc cc {cc} {line}"));
        assert_no_temporary_path(&sandbox);
    }
}

#[test]
fn no_temporary_path_reaches_the_outputs_that_only_clang_has() {
    let Some(clang) = clang() else { return };
    let sandbox = sandbox();
    let flags =
        "-g -grecord-command-line -fprofile-instr-generate -fcoverage-mapping -MJ entry.json";
    let uncompressed = "-mllvm -enable-name-compression=false";
    sandbox.ok(&format!("plainc cc {clang} {flags} {uncompressed} -c src/a.c -o a.o"));
    assert_no_temporary_path(&sandbox);
    assert!(sandbox.read_text("entry.json").contains("\"file\": \"src/a.c\""));
}

#[test]
fn file_and_line_are_the_users() {
    for cc in compilers() {
        sandbox()
            .ok(&format!("plainc cc {cc} src/a.c && ./a.out"))
            .prints("src/a.c src/a.c 9 42\n");
    }
}

#[test]
fn builds_in_two_places_give_the_same_bytes() {
    for cc in compilers() {
        let [first, second] = [sandbox(), sandbox()].map(|sandbox| {
            let flags = "-g -O2 -ffile-prefix-map=$PWD=/project";
            sandbox.ok(&format!("plainc cc {cc} {flags} -c $PWD/src/a.c && {cc} a.o"));
            sandbox.ok("./a.out").prints("/project/src/a.c /project/src/a.c 9 42\n");
            sandbox.read("a.o")
        });
        assert!(first == second, "{cc}");
    }
}

#[test]
fn debug_information_names_the_unit() {
    for cc in compilers() {
        let sandbox = sandbox();
        sandbox.ok(&format!("plainc cc {cc} -g -c src/a.c"));
        let name = sandbox.ok("readelf --debug-dump=info a.o | grep -m1 DW_AT_name");
        assert!(name.stdout.ends_with(" src/a.c\n"), "{name}");
    }
}

#[test]
fn gcc_keeps_the_macros_for_the_debugger() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", format!("#define OWN_MACRO 1\nint own;\n{LAMBDA}"));
    sandbox.ok("plainc cc gcc -g3 -c a.c && readelf --debug-dump=macro a.o | grep 'OWN_MACRO 1'");
}

#[test]
fn gcov_counts_the_lines_of_a_lambda() {
    let sandbox = sandbox();
    let ran = sandbox
        .ok("plainc cc gcc --coverage -c src/a.c && gcc --coverage a.o && ./a.out && gcov -t a.o");
    assert!(ran.stdout.contains("1:    6:        int product = scale * value;"), "{ran}");
}

#[test]
fn generated_code_takes_no_later_lines() {
    let text = "int hop(int (*next)(void *, int), int n) { return [next, n] { return !next + n; }(); }\n\
                int jump(void *next, int n) { return goto ((int (*)(void *, int))next)(next, n); }\n";
    for cc in compilers() {
        let sandbox = Sandbox::new();
        sandbox.write("a.c", text).ok(&format!("plainc cc --tail-calls trampoline {cc} -g -c a.c"));
        let numbers =
            "readelf --debug-dump=decodedline a.o | awk '$1 == \"a.c\" && $2 + 0 > 0 { print $2 }'";
        sandbox.ok(&format!("{numbers} | sort -nu")).prints("1\n2\n");
    }
}

#[test]
fn gdb_stops_in_a_lambda_and_shows_its_captures() {
    if !has_tools(&["gdb"]) {
        return;
    }
    for cc in compilers() {
        let session =
            "gdb -nx -batch -ex 'break a.c:7' -ex run -ex 'print product' -ex 'print scale' a.out";
        let ran = sandbox().ok(&format!("plainc cc {cc} -g src/a.c && {session}"));
        for wanted in ["at src/a.c:7\n", "return product;", "$1 = 42\n", "$2 = 7\n"] {
            assert!(ran.stdout.contains(wanted), "wanted {wanted:?} from {ran}");
        }
    }
}
