//! `plainc migrate` rewrites a tree for good, or leaves it exactly as it was.

use plainc_tests::{Sandbox, compilers, has_tools, quote, root, runs_costly_test};
use serde_json::json;

const FLAGS: &str = "-Iinclude -std=c17 -Wall -Wextra -Werror -pedantic-errors";
const OUTPUT: &str = "4,9 top 9 sum 4 room 16 even 1\n";
const LAMBDA: &str = "int main(void) { return [] { return 0; }(); }\n";

fn project() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy_from(&root().join("fixtures/migration"));
    sandbox
}

/// The names, permissions and contents of everything in the sandbox.
fn state(sandbox: &Sandbox) -> String {
    sandbox.ok("ls -AnR | awk '{ print $1, $9 }'; find . -type f | sort | xargs cksum").stdout
}

#[track_caller]
fn assert_builds_bare(sandbox: &Sandbox) {
    for cc in compilers() {
        let build = format!("{cc} {FLAGS} -O0 app/*.c src/*.c -o \"$TMPDIR/app\"");
        sandbox.ok(&format!("{build} && ulimit -s 1024 && \"$TMPDIR/app\"")).prints(OUTPUT);
    }
}

#[test]
fn a_project_builds_with_every_compiler_whichever_migrated_it() {
    for cc in compilers() {
        let sandbox = project();
        let migrate = format!("plainc migrate --cc {cc} .");
        let before = state(&sandbox);
        let listed = sandbox.exits(1, &format!("{migrate} --check -- {FLAGS}")).stdout;
        assert!(listed.contains("include/stack.h\n") && !listed.contains("parity.h"), "{listed}");
        assert_eq!(state(&sandbox), before);

        sandbox
            .ok(&format!("{migrate} --write -- {FLAGS}"))
            .says("4 units checked, 6 files rewritten");
        assert!(sandbox.leftovers().is_empty());
        assert_builds_bare(&sandbox);
        sandbox.exits(1, "grep -rE '#line|musttail|STACK_EACH' .");

        let migrated = state(&sandbox);
        sandbox.ok(&format!("{migrate} --write -- {FLAGS}")).says("0 files rewritten, 0 warnings");
        sandbox.ok(&format!("{migrate} --check -- {FLAGS}")).prints("");
        assert_eq!(state(&sandbox), migrated);
    }
}

#[test]
fn the_diff_reads_well_and_applies() {
    if !runs_costly_test() {
        return;
    }
    let sandbox = project();
    let before = state(&sandbox);
    let diff = sandbox.ok(&format!("plainc migrate --cc gcc . -- {FLAGS}")).stdout;
    assert_eq!(state(&sandbox), before);
    let shown = sandbox.ok(&format!("plainc migrate --cc gcc app include src/stack.c -- {FLAGS}"));
    insta::assert_snapshot!(shown.stdout);
    let colored = sandbox.ok(&format!("plainc migrate --cc gcc --color always . -- {FLAGS}"));
    assert!(colored.stdout.contains("\x1b[32m+") && !diff.contains('\x1b'));
    if has_tools(&["patch"]) {
        sandbox.write("all.diff", diff).ok("patch -p1 < all.diff");
        assert_builds_bare(&sandbox);
    }
}

#[test]
fn the_diff_applies_to_any_path_and_encoding() {
    if !has_tools(&["patch"]) {
        return;
    }
    let [patched, written] = [(); 2].map(|()| Sandbox::new());
    let texts = [
        ("a b/c d.c", LAMBDA.replace(' ', "\r\n").into_bytes()),
        ("it's \"q\".c", LAMBDA.trim_end().into()),
        ("größe.c", [b"\xef\xbb\xbf", LAMBDA.as_bytes()].concat()),
        ("latin.c", [b"// caf\xe9\n", LAMBDA.as_bytes()].concat()),
    ];
    for (name, text) in &texts {
        patched.write(name, text);
        written.write(name, text);
    }
    patched.ok("plainc migrate --cc gcc . | patch -p1");
    written.ok("plainc migrate --cc gcc . --write");
    for (name, text) in &texts {
        assert_eq!(patched.read(name), written.read(name), "{name}");
        assert_ne!(written.read(name), *text);
        written.ok(&format!("gcc -fsyntax-only {}", quote(name)));
    }
}

#[test]
fn flags_come_from_a_compilation_database() {
    let sandbox = project();
    let include = format!("-I{}", sandbox.path("include").display());
    let directory = sandbox.path("build");
    let mut entries: Vec<_> = ["src/even.c", "src/odd.c", "src/stack.c"]
        .map(|file| sandbox.path(file))
        .map(|file| json!({ "directory": directory, "file": file, "arguments": ["gcc", include, "-c", file] }))
        .into();
    let command = "plainc cc gcc -I../include '-DNOTE=\"a b\"' -MD -o main.o -c ../app/main.c";
    entries.push(json!({ "directory": directory, "file": "../app/main.c", "command": command }));
    sandbox.write("build/compile_commands.json", json!(entries).to_string());
    sandbox.write("build/unlisted.c", "#include <windows.h>\n");

    sandbox
        .ok("plainc migrate . -p build --write -j 2 -- -std=c17 -pedantic-errors")
        .says("4 units");
    sandbox.ok("ls build").prints("compile_commands.json\nunlisted.c\n");
    assert_builds_bare(&sandbox);
    sandbox
        .write("broken.json", "[{")
        .exits(2, "plainc migrate . -p broken.json")
        .says("broken.json");
}

#[test]
fn permissions_and_links_are_kept() {
    let sandbox = Sandbox::new();
    sandbox.write("real/f.h", "static int (*f)(void) = [] { return 0; };\n");
    sandbox
        .write("src/a.c", "#include \"link.h\"\nint main(void) { return [] { return f(); }(); }\n");
    sandbox.ok("ln -s \"$PWD/real/f.h\" src/link.h && chmod 750 src/a.c && chmod 444 real/f.h");
    sandbox.ok("plainc migrate --cc gcc src --write && test -L src/link.h");
    sandbox.ok("ls -l real/f.h src/a.c | cut -c 1-10").prints("-r--r--r--\n-rwxr-x---\n");
    sandbox.ok("gcc src/a.c && ./a.out");
}

#[test]
fn on_any_error_no_file_changes() {
    for (faulty, complaint) in [
        ("int f(int a) { return [] { return a; }(); }\n", "capture::missing"),
        ("#include \"absent.h\"\n", "absent.h"),
        ("int f(void) { return undeclared; }\n", "undeclared"),
        ("int f(void) { return [] { int spare; return 0; }(); }\n", "spare"),
    ] {
        let sandbox = project();
        let before = state(sandbox.write("src/z.c", faulty));
        let ran = sandbox.exits(1, &format!("plainc migrate --cc gcc . --write -- {FLAGS}"));
        ran.says(complaint).says("z.c").says("No file was changed");
        assert_eq!(state(&sandbox), before);
    }
}

#[test]
fn a_header_that_lowers_differently_for_two_units_is_reported() {
    let differently = "static void f(void) {\n    auto value = VALUE;\n    (void)value;\n}\n";
    let for_one_only = "static void f(void) {\n    SPECIFIER value = 1;\n    (void)value;\n}\n";
    for header in [differently, for_one_only] {
        let sandbox = Sandbox::new();
        sandbox.write("shared.h", header);
        sandbox.write("a.c", "#define VALUE 1\n#define SPECIFIER auto\n#include \"shared.h\"\n");
        sandbox.write("b.c", "#define VALUE 1.0\n#define SPECIFIER long\n#include \"shared.h\"\n");
        let before = state(&sandbox);
        let ran = sandbox
            .exits(1, "plainc migrate --cc gcc . --write --message-format short -- -std=c17");
        ran.says("shared.h:2:").says("`a.c` and for `b.c`").says("migrate::conflict");
        assert_eq!(state(&sandbox), before);
    }
}

#[test]
fn a_branch_of_a_header_may_be_active_for_one_unit_only() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "shared.h",
        "#ifdef FANCY\nstatic int (*f)(void) = [] { return 0; };\n#endif\n\
         static int line(void) { return __LINE__; }\n",
    );
    sandbox
        .write("a.c", "#define FANCY\n#include \"shared.h\"\n")
        .write("b.c", "#include \"shared.h\"\n");
    sandbox.ok("plainc migrate --cc gcc . --write && gcc -fsyntax-only a.c b.c").says("0 warnings");
}

#[test]
fn syntax_that_no_unit_compiled_is_reported() {
    let sandbox = Sandbox::new();
    sandbox.write("orphan.h", "constexpr int one(void) { return 1; }\n");
    sandbox.write(
        "a.c",
        "#define UNUSED [] { return 1; }\n#define SPENT [] { return 0; }\n#define DROP(x)\n\
         int main(void) {\n    DROP([] {});\n#ifdef _WIN32\n    return goto main();\n#endif\n\
         return SPENT();\n}\n",
    );
    let ran = sandbox.ok("plainc migrate --cc gcc . --write --message-format short");
    insta::assert_snapshot!(ran.stderr);
    assert!(!sandbox.read_text("a.c").contains("SPENT"));
    sandbox.ok("gcc a.c && ./a.out && plainc migrate --cc gcc . --check");
}

#[test]
fn a_value_that_depends_on_the_target_is_reported_once() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "bits.h",
        "constexpr int bits(void) { return 8 * sizeof(long); }\nenum { BITS = bits() };\n",
    );
    sandbox.write("a.c", "#include \"bits.h\"\n").write("sub/b.c", "#include \"../bits.h\"\n");
    let ran = sandbox.ok("plainc migrate --cc gcc . --message-format short");
    assert_eq!(
        ran.says("bits.h:2:").stderr.matches("migrate::target_dependent").count(),
        1,
        "{ran}"
    );
}

#[test]
fn included_sources_and_forced_headers_are_rewritten_in_place() {
    let sandbox = Sandbox::new();
    sandbox.write("forced.h", "static int (*zero)(void) = [] { return 0; };\n");
    sandbox.write("part.c", "static number part(void) { return [] { return zero(); }(); }\n");
    sandbox.write(
        "a.c",
        "typedef int number;\n#include \"part.c\"\nint main(void) { return part(); }\n",
    );
    for cc in compilers() {
        sandbox
            .ok(&format!("plainc migrate --cc {cc} . -- -include forced.h"))
            .says("1 unit checked, 2 files");
    }
    sandbox.ok("plainc migrate --cc gcc . --write -- -include forced.h");
    sandbox.ok("gcc -include forced.h a.c && ./a.out");
}

#[test]
fn a_system_header_is_never_rewritten() {
    let sandbox = Sandbox::new();
    sandbox.write("vendor/f.h", "static int (*f)(void) = [] { return 0; };\n");
    sandbox.write("a.c", "#include <f.h>\nint main(void) { return f(); }\n");
    sandbox
        .exits(1, "plainc migrate --cc gcc a.c --write -- -isystem vendor")
        .says("system header");
}

#[test]
fn wrong_use_is_told_apart_from_findings() {
    let sandbox = Sandbox::new();
    sandbox.exits(2, "plainc migrate absent.c").says("absent.c");
    sandbox.exits(2, "plainc migrate .").says("no C file");
    sandbox.write("a.c", LAMBDA).exits(2, "plainc migrate a.c --write --check");
    sandbox.exits(2, "plainc migrate a.c --tail-calls musttail").says("musttail");
    sandbox.exits(2, "plainc migrate a.c --cc absent-cc").says("absent-cc");
}

#[test]
fn progress_shows_only_on_a_terminal() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", LAMBDA);
    assert!(!sandbox.ok("plainc migrate --cc gcc .").stderr.contains("Lowering"));
    if has_tools(&["script"]) {
        let ran = sandbox.ok("script -qec 'plainc migrate --cc gcc .' /dev/null");
        assert!(
            ran.stdout.contains("Lowering 1/1") && ran.stdout.contains("Checking 1/1"),
            "{ran}"
        );
    }
}
