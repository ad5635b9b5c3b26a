//! Tail calls run in bounded stack however the chain is built, linked and interrupted.

mod jumps;
mod observers;
mod targets;

use plainc_syntax::{Extent, Source, parse, scan};
use plainc_tests::{Sandbox, clang, compilers, has_tools, root, runs_costly_test, sample};

const SMALL_STACK: &str = "ulimit -s 256 &&";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy_from(&root().join("fixtures/tail-calls"));
    sandbox
}

/// Each compiler with each way that it has to make tail calls.
fn builders() -> Vec<String> {
    let trampolines =
        compilers().into_iter().map(|cc| format!("plainc cc --tail-calls=trampoline {cc}"));
    let attribute = clang().map(|cc| format!("plainc cc --tail-calls=musttail {cc}"));
    // This one makes proved jumps when it optimises.
    trampolines.chain(attribute).chain(["plainc cc gcc".into()]).collect()
}

#[test]
fn chains_of_a_hundred_million_calls_fit_a_small_stack_unoptimized() {
    for builder in sample(2, builders().iter().filter(|it| it.contains("--tail-calls"))) {
        sandbox()
            .ok(&format!("{builder} -O0 long-chains.c && {SMALL_STACK} ./a.out"))
            .prints("100000000 100000000 100000000\n");
    }
}

#[test]
fn a_chain_crosses_a_shared_library_built_in_any_mode() {
    let builders = builders();
    for (library, program) in sample(
        5,
        builders.iter().flat_map(|library| builders.iter().map(move |program| (library, program))),
    ) {
        for level in ["-O0", "-O2"] {
            let build = format!(
                "{library} {level} -fPIC -fvisibility=hidden -shared pong.c -o libpong.so && {program} {level} ping.c -L. -lpong"
            );
            sandbox()
                .ok(&format!("{build} && {SMALL_STACK} LD_LIBRARY_PATH=. ./a.out"))
                .prints("1500000\n");
        }
    }
}

#[test]
fn link_time_optimization_keeps_a_chain_bounded() {
    sandbox()
        .ok(&format!("plainc cc gcc -O3 -flto ping.c pong.c && {SMALL_STACK} ./a.out"))
        .prints("1500000\n");
}

#[test]
fn signal_handlers_and_longjmp_do_not_disturb_a_chain() {
    for builder in sample(3, builders()) {
        for level in ["-O0", "-O2"] {
            sandbox()
                .ok(&format!("{builder} {level} interrupted.c pong.c && {SMALL_STACK} ./a.out"))
                .prints("undisturbed\n");
        }
    }
}

#[test]
fn an_ordinary_function_may_jump_to_an_entry_of_another_type() {
    for cc in compilers() {
        sandbox()
            .ok(&format!(
                "plainc cc --tail-calls=trampoline {cc} -O2 other-type.c && {SMALL_STACK} ./a.out"
            ))
            .prints("2000003\n");
    }
}

#[test]
fn clang_19_gets_trampolines_where_its_attribute_is_unsafe() {
    if !has_tools(&["clang-19"]) {
        return;
    }
    let sandbox = sandbox();
    sandbox
        .ok(&format!("plainc cc clang-19 three-longs.c && {SMALL_STACK} ./a.out"))
        .prints("3000000 2 1\n");
    sandbox.exits(1, "plainc cc --tail-calls=musttail clang-19 three-longs.c").says("not reliable");
}

#[test]
fn auto_uses_the_attribute_only_where_it_is_honoured() {
    let Some(cc) = clang() else { return };
    let sandbox = sandbox();
    let uses_it = |flags: &str| {
        sandbox.ok(&format!("plainc lower --cc {cc} pong.c -o out.c -- {flags} && {cc} {flags} -Werror -c out.c && cat out.c")).stdout.contains("musttail")
    };
    assert!(uses_it("--target=x86_64-linux-gnu"));
    assert!(!uses_it("--target=wasm32"));
    assert!(!uses_it("--target=i386-linux-gnu"));
}

/// The tests have no gcc 15, so an older one is said to have its attribute.
#[test]
fn gccs_attribute_is_left_out_where_it_would_fail_or_warn() {
    let compiler = plainc_driver::Compiler::new(["gcc"]).unwrap();
    let mut toolchain = plainc_driver::Driver::new(compiler).unwrap().toolchain().clone();
    (toolchain.compiler.major, toolchain.dialect.musttail) = (15, true);
    toolchain.target.arch = plainc_target::Arch::X86_64;
    let uses_it = |statements: &str| {
        let text = format!(
            "int next(int), _setjmp(void *), keep(void *);\nint f(int n) {{ {statements} return goto next(n); }}\n"
        );
        let mut source = Source::new(text.into_bytes()).unwrap();
        let outline = scan(&mut source, &toolchain.dialect);
        let (ast, _) = parse(&source, &outline, Extent::Demanded);
        let pieces = plainc_lower::lower(&source, &ast, &toolchain, &Default::default()).pieces;
        format!("{:?}", pieces.expect("it is lowered")).contains("musttail")
    };
    assert!(uses_it("keep(0);"));
    for statements in
        ["_setjmp(0);", "keep(&n);", "char line[9]; keep(line);", "keep(__builtin_alloca(n));"]
    {
        assert!(!uses_it(statements), "{statements}");
    }
}

#[test]
fn what_cannot_be_guaranteed_is_an_error() {
    let sandbox = sandbox();
    sandbox.write("nested.c", "int g(int);\nint f(int n) { int inner(int m) { return goto g(m + n); } return inner(1); }\n");
    sandbox.exits(1, "plainc check --cc gcc nested.c").says("GNU nested function");
    sandbox.write(
        "dangling.c",
        "int g(int *);\nint f(int *p) { int local = *p; return goto g(&local); }\n",
    );
    sandbox.ok("plainc check --cc gcc dangling.c").says("plainc::tail::dangling");
}

#[test]
fn code_that_the_first_release_lowered_shares_a_bounded_chain() {
    for (old, new) in [("ping", "pong"), ("pong", "ping")] {
        for level in ["-O0", "-O2"] {
            let sandbox = sandbox();
            sandbox.ok(&format!("gcc {level} -I. -c first-release/{old}.c -o old.o"));
            sandbox.ok(&format!(
                "mkdir kept && cp rally.h {new}.c kept && plainc migrate --cc gcc kept --write"
            ));
            let builds = builders().into_iter().map(|builder| format!("{builder} {new}.c"));
            for build in sample(2, builds.chain([format!("gcc kept/{new}.c")])) {
                sandbox
                    .ok(&format!("{build} {level} old.o && {SMALL_STACK} ./a.out"))
                    .prints("1500000\n");
            }
        }
    }
}

#[test]
fn coroutines_take_turns_inside_a_chain_of_any_mix() {
    let sandbox = sandbox();
    sandbox.write("a.c", "long pong(long, long);\nlong ping(long n, long s) { return goto n ? pong(n - 1, s + 1) : s; }\n");
    sandbox.write(
        "b.c",
        "long ping(long, long);\nlong relay(long n, long s) { return goto ping(n, s); }\n",
    );
    let cc = compilers().pop().unwrap();
    for others in ["-O0", "-O2"] {
        sandbox.ok(&format!("plainc cc --tail-calls=trampoline gcc {others} -c a.c"));
        sandbox.ok(&format!("plainc cc --tail-calls=trampoline {cc} {others} -c b.c"));
        for builder in sample(3, builders()) {
            sandbox
                .ok(&format!("{builder} -O2 coroutines.c a.o b.o && ./a.out"))
                .prints("bounded\n");
        }
    }
}

#[test]
fn coroutines_take_turns_inside_a_migrated_chain() {
    let sandbox = Sandbox::new();
    let (fixtures, others) = (
        root().join("fixtures/tail-calls"),
        "\n\
        static void *volatile seen;\n\
        long ping(long n, long s) { return goto n ? pong(n - 1, s + 1) : s; }\n\
        long relay(long n, long s) { seen = &n; return goto ping(n, s); }\n",
    );
    let read = |name| std::fs::read_to_string(fixtures.join(name)).unwrap();
    sandbox.write("rally.h", read("rally.h")).write("a.c", read("coroutines.c") + others);
    sandbox.ok("plainc migrate --cc gcc a.c --write");
    for cc in compilers() {
        sandbox.ok(&format!("{cc} -O2 a.c && ./a.out")).prints("bounded\n");
    }
}

#[test]
fn threads_start_their_first_chains_without_a_race() {
    if !runs_costly_test() {
        return;
    }
    let Some(cc) = clang() else { return };
    let case = root().join("fixtures/cases/tail-calls/many-threads.c");
    let flags = "-g -O1 -pthread -fsanitize=thread";
    let build =
        format!("plainc cc --tail-calls=trampoline {cc} {flags} {}", plainc_tests::quote(case));
    sandbox().ok(&format!("{build} && ./a.out")).is_quiet();
}

#[cfg(target_arch = "x86_64")]
#[test]
fn vectors_are_passed_as_the_target_attribute_has_it() {
    let builders = compilers().into_iter().flat_map(|cc| {
        ["auto", "trampoline"].map(|mode| format!("plainc cc --tail-calls={mode} {cc}"))
    });
    for builder in builders {
        for flags in sample(2, ["-O0", "-O2", "-O0 -g"]) {
            sandbox()
                .ok(&format!("{builder} {flags} vectors.c && {SMALL_STACK} ./a.out"))
                .prints("1000010\n");
        }
    }
}

#[test]
fn the_generated_code_is_c89_where_the_users_is() {
    for cc in compilers() {
        let strict = "-std=c89 -pedantic-errors";
        for (mode, flags) in [
            ("trampoline", "-std=gnu89 -O0".into()),
            ("trampoline", format!("{strict} -O2")),
            ("auto", format!("{strict} -O2 -g")),
        ] {
            let warnings =
                "-Wall -Wextra -Wshadow -Wdeclaration-after-statement -Wbad-function-cast -Werror";
            let build = format!("plainc cc --tail-calls={mode} {cc} {flags} {warnings} c89.c");
            sandbox().ok(&format!("{build} && {SMALL_STACK} ./a.out")).prints("300000\n");
        }
    }
}

#[test]
fn a_migrated_group_is_iso_c_with_no_entry_that_nothing_calls() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.c",
        "static int odd(int n);\nstatic int third(int n), (*kept)(int) = third;\n\
         int even(int n) { return goto n ? odd(n - 1) : 0; }\n\
         static int odd(int n) { return goto n % 3 ? odd(n - 1) : third(n); }\n\
         static int third(int n) { return goto even(n); }\n\
         int main(void) { return even(3000000) + kept(3); }\n",
    );
    let ran = sandbox.ok("plainc migrate --cc gcc a.c --write -- -std=c11");
    assert!(!ran.stderr.contains("ISO"), "{ran}");
    let text = sandbox.read_text("a.c");
    assert!(!text.contains("__") && !text.contains("int odd("), "{text}");
    for cc in compilers() {
        let flags = "-std=c11 -pedantic-errors -Wall -Wextra -Werror";
        sandbox.ok(&format!("{cc} {flags} a.c && {SMALL_STACK} ./a.out"));
    }
}

#[test]
fn a_migrated_interpreter_has_its_support_code_and_each_assertion_once() {
    let sandbox = Sandbox::new();
    let text = std::fs::read_to_string(root().join("benches/tail-calls/interpreter.c")).unwrap();
    sandbox.write("a.c", &text).ok("plainc migrate --cc gcc a.c --write");
    let migrated = sandbox.read_text("a.c");
    for words in ["Guaranteed tail calls", "with MUSTTAIL undefined"] {
        assert_eq!(migrated.matches(words).count(), 1, "{migrated}");
    }
    assert!(migrated.lines().count() < text.lines().count() + 160, "{migrated}");
    sandbox.ok("gcc -Wall -Wextra -Werror -c a.c && ! gcc -DMUSTTAIL -c a.c");
}

#[test]
fn a_migrated_header_reads_the_same_for_every_unit() {
    let sandbox = Sandbox::new();
    let types = "struct op { int (*run)(const struct op *, int); };\n";
    let function = |name: &str, specifiers: &str| {
        format!(
            "{specifiers}int {name}(const struct op *pc, int n) {{ return goto n ? pc->run(pc, n - 1) : 7; }}\n"
        )
    };
    sandbox.write("types.h", types).write("other.h", function("other", "static inline "));
    sandbox.write("vm.h", function("start", "static inline "));
    let operations: String = (0..40).map(|index| function(&format!("add{index}"), "")).collect();
    sandbox.write(
        "ops.c",
        format!("#include \"types.h\"\n#include \"other.h\"\n#include \"vm.h\"\n{operations}"),
    );
    let main = "int add3(const struct op *, int);\nint main(void) { return start(&(struct op){add3}, 1000000) - 7; }\n";
    sandbox.write("host.c", format!("#include \"types.h\"\n#include \"vm.h\"\n{main}"));
    sandbox.ok("plainc migrate --cc gcc -j1 . --write").says("not ISO C");
    assert!(!sandbox.read_text("ops.c").contains("Guaranteed tail calls"), "it uses the header's");
    for cc in compilers() {
        for level in ["-O0", "-O2"] {
            sandbox.ok(&format!(
                "{cc} {level} -Wall -Wextra -Werror host.c ops.c && {SMALL_STACK} ./a.out"
            ));
        }
    }
}
