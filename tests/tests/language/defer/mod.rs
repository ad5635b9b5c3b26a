//! `defer` does what clang's own does, with code that grows in step and needs nothing at run time.
//!
//! `PLAINC_SEEDS=0..2000` runs more random functions.

mod generator;

use std::collections::BTreeSet;
use std::fmt::Write;

use plainc_tests::{Sandbox, compilers, has_tools, in_parallel, seeds};

/// Without the last flag, clang lets a deferred block change a structure that is being returned.
const ORACLE: &str =
    "clang-22 -std=gnu23 -w -DCONSTEXPR=static -DCONSTANT= -fdefer-ts -fno-elide-constructors";
/// What remains is for lowering to keep quiet.
const FLAGS: &str = "-std=gnu17 -DCONSTEXPR=constexpr -DCONSTANT=constexpr -Wall -Werror -Wno-unused \
    -Wno-dangling-else -Wno-misleading-indentation";
const SEEDS_PER_UNIT: usize = 20;

#[test]
fn random_functions_run_and_are_refused_as_with_clangs_own() {
    if has_tools(&["clang-22"]) {
        let seeds: Vec<u64> = seeds(240).collect();
        let refused =
            in_parallel(&seeds.chunks(SEEDS_PER_UNIT).collect::<Vec<_>>(), |it| compare(it));
        println!("{} of {} were refused", refused.iter().sum::<usize>(), seeds.len());
    }
}

/// Gives how many are refused.
fn compare(seeds: &[u64]) -> usize {
    let sandbox = Sandbox::new();
    let write = |seeds: &[u64]| {
        let (mut text, mut calls) = (generator::PRELUDE.to_owned(), String::new());
        for seed in seeds {
            _ = write!(text, "#line 1 \"seed-{seed}\"\n{}", generator::program(*seed));
            _ = write!(calls, "show_{seed}(); ");
        }
        text += &format!("int main(void) {{ {calls}}}\n");
        if let Some(folder) = std::env::var_os("PLAINC_KEEP") {
            std::fs::write(
                std::path::Path::new(&folder).join(format!("defer-{}.c", seeds[0])),
                &text,
            )
            .unwrap();
        }
        sandbox.write("a.c", text);
    };
    let refused_by = |command: &str| -> BTreeSet<u64> {
        let messages = sandbox.sh(command).stderr;
        // What the compiler says of the rest of a refused unit does not count.
        let is_error =
            |line: &&str| line.contains(": error: ") && !line.contains("plainc::compiler");
        let errors = messages.lines().filter(is_error);
        errors
            .map(|line| {
                line.strip_prefix("seed-")
                    .and_then(|it| it.split(':').next()?.parse().ok())
                    .expect(line)
            })
            .collect()
    };
    write(seeds);
    let refused = refused_by(&format!("{ORACLE} -ferror-limit=0 -fsyntax-only a.c"));
    assert_eq!(
        refused_by(&format!(
            "plainc lower --expanded --message-format short --cc gcc a.c -- {FLAGS}"
        )),
        refused
    );

    let valid: Vec<u64> = seeds.iter().copied().filter(|seed| !refused.contains(seed)).collect();
    if !valid.is_empty() {
        write(&valid);
        let expected = sandbox.ok(&format!("{ORACLE} a.c && ./a.out")).stdout;
        for build in [
            format!("plainc cc gcc -O1 {FLAGS} a.c"),
            format!(
                "plainc lower --no-line-directives --cc clang-22 a.c -o b.c -- {FLAGS} && clang-22 {FLAGS} b.c"
            ),
        ] {
            let printed = sandbox.ok(&format!("{build} && ./a.out")).stdout;
            let wrong = printed.lines().zip(expected.lines()).find(|(ours, theirs)| ours != theirs);
            assert_eq!((wrong, printed.len()), (None, expected.len()), "{build}");
        }
    }
    refused.len()
}

#[test]
fn the_code_grows_in_step_with_the_function() {
    let size = |count: usize| {
        let step =
            "{ defer undo(1);\ndefer undo(2);\nif (step()) return 1;\nif (step()) continue;\n";
        let body = format!("for (;;) {}{}", step.repeat(count), "}".repeat(count));
        let sandbox = Sandbox::new();
        sandbox.write(
            "a.c",
            format!(
                "#include <stddefer.h>\nint step(void), undo(int);\nint f(void) {{ {body} }}\n"
            ),
        );
        sandbox.ok("plainc lower --no-line-directives a.c").stdout.split_whitespace().count()
    };
    let (small, large) = (size(20), size(200));
    assert!(large <= 10 * small, "{small} words, then {large}");
}

#[test]
fn a_ladder_compiles_to_the_code_of_one_written_by_hand() {
    let start = "int get(int), put(int), use(int, int);\nint f(void) {\n";
    let deferred = "int a = get(1); if (a < 0) return -1; _Defer put(a);
        int b = get(2); if (b < 0) return -2; _Defer put(b);
        if (use(a, b)) return -3;
        return use(b, a); }";
    let by_hand = "int a = get(1); if (a < 0) return -1; int result;
        int b = get(2); if (b < 0) { result = -2; goto put_a; }
        if (use(a, b)) { result = -3; goto put_b; }
        result = use(b, a);
        put_b: put(b); put_a: put(a); return result; }";
    for cc in compilers() {
        let sandbox = Sandbox::new();
        for (text, object) in [(deferred, "deferred.o"), (by_hand, "by-hand.o")] {
            sandbox
                .write("a.c", format!("{start}{text}\n"))
                .ok(&format!("plainc cc {cc} -O2 -c a.c -o {object}"));
        }
        sandbox.ok("cmp deferred.o by-hand.o");
    }
}

#[test]
fn the_supplied_header_stays_out_of_dependency_files() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", "#include <stddefer.h>\n#include \"b.h\"\nvoid f(void) { defer g(); }\n");
    sandbox.write("b.h", "void g(void);\n");
    for flags in ["-MD -MP", "-Wp,-MD,a.d"] {
        sandbox.ok(&format!("plainc cc gcc {flags} -c a.c"));
        let rule = sandbox.read_text("a.d");
        assert!(rule.contains("b.h") && !rule.contains("stddefer"), "{rule}");
    }
    assert_eq!(sandbox.leftovers(), [] as [std::path::PathBuf; 0]);
}

#[test]
fn migration_leaves_no_need_of_the_header_and_warns_of_inactive_jumps() {
    let sandbox = Sandbox::new();
    sandbox.write("lock.h", "#include <stddefer.h>\n#include <stdio.h>\n#define LOCKED puts(\"lock\"); defer puts(\"unlock\")\n");
    sandbox.write(
        "a.c",
        "#include \"lock.h\"\nint main(void) {\n    LOCKED;\n#ifdef EARLY\n    return 1;\n#endif\n    puts(\"work\");\n}\n",
    );
    sandbox
        .ok("plainc migrate --write --cc gcc a.c lock.h")
        .says("`return` in the scope of a `defer`");
    sandbox.ok("gcc -Wall -Werror a.c && ./a.out").prints("lock\nwork\nunlock\n");
}
