//! Runs conformance cases on other processors, under `qemu-user`.

use plainc_tests::{Sandbox, clang, has_tools, in_parallel, quote, root, runs_costly_test, sample};

use crate::cases::{Case, find_cases};

/// Debian's name for the target, and qemu's.
type Target = (&'static str, &'static str);

const AARCH64: Target = ("aarch64-linux-gnu", "aarch64");
const ARM: Target = ("arm-linux-gnueabihf", "arm");
const RISC_V: Target = ("riscv64-linux-gnu", "riscv64");
const BIG_ENDIAN: Target = ("s390x-linux-gnu", "s390x");

#[test]
fn tail_calls_on_aarch64() {
    tail_calls(AARCH64);
}

#[test]
fn tail_calls_on_32_bit_arm() {
    if !runs_costly_test() {
        return;
    }
    tail_calls(ARM);
}

#[test]
fn tail_calls_on_risc_v() {
    if !runs_costly_test() {
        return;
    }
    tail_calls(RISC_V);
}

#[test]
fn closures_and_constants_on_a_32_bit_target() {
    run_cases(&["closures", "constexpr"], ARM, &[format!("{}-gcc -std=gnu2x -O0", ARM.0)]);
}

#[test]
fn closures_and_constants_on_a_big_endian_target() {
    run_cases(
        &["closures", "constexpr"],
        BIG_ENDIAN,
        &[format!("{}-gcc -std=gnu2x -O0", BIG_ENDIAN.0)],
    );
}

/// With `-g` no chain is a group: gcc makes jumps at `-O2`, and the rest have the open trampoline.
fn tail_calls(target: Target) {
    let gcc = format!("{}-gcc -std=gnu2x", target.0);
    // GNU ld 2.40 crashes on clang's debug information for RISC-V.
    let flags = format!("--target={} --ld-path=ld.lld-19 -std=gnu23 -O2 -g", target.0);
    let clang = clang().filter(|_| has_tools(&["ld.lld-19"]));
    let clang = clang.map(|cc| format!("--tail-calls=trampoline {cc} {flags}"));
    let builds: Vec<_> =
        [format!("{gcc} -O0 -g"), format!("{gcc} -O2 -g")].into_iter().chain(clang).collect();
    run_cases(&["tail-calls"], target, &builds);
}

fn run_cases(folders: &[&str], (triple, processor): Target, builds: &[String]) {
    if !has_tools(&[&format!("{triple}-gcc"), &format!("qemu-{processor}")]) {
        return;
    }
    let mut cases: Vec<Case> = folders
        .iter()
        .flat_map(|folder| find_cases(&root().join("fixtures/cases").join(folder)))
        .collect();
    cases.retain(|case| {
        case.field("out").next().is_some() && case.field("only").all(|it| it == "gcc")
    });
    // The sanitizers do not work under qemu.
    cases.retain(|case| {
        case.field("target").next().is_none() && !case.words("cflags").contains("-fsanitize")
    });
    cases.sort_by(|one, other| one.main.cmp(&other.main));
    let trials =
        sample(101, cases.iter().flat_map(|case| builds.iter().map(move |build| (case, build))));
    let failures = in_parallel(&trials, |(case, build)| {
        let sources = case.sources.iter().map(quote).collect::<Vec<_>>().join(" ");
        let (options, flags) = (case.words("options"), case.words("cflags"));
        let run = format!("qemu-{processor} -s 1048576 -L /usr/{triple} a.out");
        let ran = Sandbox::new().sh(&format!(
            "ulimit -t 120; plainc cc {options} {build} {flags} {sources} -lm && {run}"
        ));
        (ran.status != 0 || !ran.stdout.lines().eq(case.field("out"))).then(|| ran.to_string())
    });
    let failures: Vec<_> = failures.into_iter().flatten().collect();
    assert!(
        failures.is_empty(),
        "{}\n{} of {} failed",
        failures.join("\n"),
        failures.len(),
        trials.len()
    );
}
