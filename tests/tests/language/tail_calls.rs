//! Tail calls run in bounded stack however the chain is built, linked and interrupted.

use plainc_tests::{Sandbox, clang, compilers, has_tools, root, sample};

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
    trampolines.chain(clang().map(|cc| format!("plainc cc --tail-calls=musttail {cc}"))).collect()
}

#[test]
fn chains_of_a_hundred_million_calls_fit_a_small_stack_unoptimized() {
    for builder in builders() {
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
    for builder in builders() {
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
