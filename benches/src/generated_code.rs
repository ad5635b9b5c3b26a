//! How fast the lowered code runs.

use plainc_tests::clang;

use crate::measure::Bench;

/// Builds two programs, checks that they print the same, and compares their CPU time.
fn race(bench: &mut Bench, what: &str, ours: &str, peer: &str, target: f64) {
    let printed = bench.sandbox.ok(&format!("{peer} -O2 -o peer && ./peer")).stdout;
    bench.sandbox.ok(&format!("plainc cc {ours} -O2 -o ours && ./ours")).prints(&printed);
    let [ours, peer] = bench.measure(9, ["exec ./ours", "exec ./peer"]);
    bench.ratio(what, ours.seconds, peer.seconds, "s", target);
}

pub fn closures(bench: &mut Bench) {
    let kernel = "closures/kernel.c";
    race(
        bench,
        "sort, map and fold: gcc / g++",
        &format!("gcc {kernel}"),
        &format!("g++ -x c++ {kernel}"),
        1.05,
    );
    if let Some(cc) = clang() {
        race(
            bench,
            "sort, map and fold: clang / clang++",
            &format!("{cc} {kernel}"),
            &format!("{cc} -x c++ {kernel}"),
            1.05,
        );
    }
}

pub fn tail_calls(bench: &mut Bench) {
    let interpreter = "tail-calls/interpreter.c";
    race(
        bench,
        "interpreter: gcc / an explicit trampoline",
        &format!("gcc {interpreter}"),
        &format!("gcc -DTRAMPOLINE {interpreter}"),
        1.0,
    );
    if let Some(cc) = clang() {
        race(
            bench,
            "interpreter: clang / musttail",
            &format!("{cc} {interpreter}"),
            &format!("{cc} -DMUSTTAIL {interpreter}"),
            1.05,
        );
    }
    for cc in plainc_tests::compilers() {
        for kind in ["self", "mutual"] {
            let file = format!("tail-calls/{kind}.c");
            race(
                bench,
                &format!("{kind} recursion: {cc} / a loop"),
                &format!("{cc} {file}"),
                &format!("{cc} -DLOOP {file}"),
                1.1,
            );
        }
    }
}
