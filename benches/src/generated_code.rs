//! How fast the lowered code runs.

use plainc_tests::clang;

use crate::measure::Bench;

/// Builds two programs, ours through `plainc cc`, and compares them.
fn race(bench: &mut Bench, what: &str, ours: &str, peer: &str, target: f64) {
    compare(bench, what, &format!("plainc cc {ours} -O2"), &format!("{peer} -O2"), target);
}

/// Runs two builds, checks that their programs print the same, and compares their CPU time.
fn compare(bench: &mut Bench, what: &str, ours: &str, peer: &str, target: f64) {
    let printed = bench.sandbox.ok(&format!("{peer} -o peer && ./peer")).stdout;
    bench.sandbox.ok(&format!("{ours} -o ours && ./ours")).prints(&printed);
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
    for (name, files) in [("interpreter", interpreter), ("nested chains", "tail-calls/calls/*.c")] {
        let peer = format!("gcc -DPLAIN {files}");
        race(bench, &format!("{name}: gcc / a plain return"), &format!("gcc {files}"), &peer, 1.05);
        let builds = [format!("plainc cc gcc {files} -O2 -o ours"), format!("{peer} -O2 -o peer")];
        let preprocess = format!("gcc -O2 -E -dD {files}");
        let [ours, peers, preprocessing] = bench.measure(25, [&builds[0], &builds[1], &preprocess]);
        bench.ratio(&format!("{name}: building it"), ours.seconds, peers.seconds, "s", 1.3);
        println!(
            "    the build and one -E alone: {:.2}",
            1.0 + preprocessing.seconds / peers.seconds
        );
        let ours = format!("--tail-calls=trampoline gcc {files}");
        race(bench, &format!("{name}: gcc's trampoline / a plain return"), &ours, &peer, 3.0);
    }
    let (nested, what) = ("tail-calls/calls/*.c", "nested chains at -O0: gcc / a plain return");
    compare(bench, what, &format!("plainc cc gcc {nested}"), &format!("gcc -DPLAIN {nested}"), 3.0);
    let migrated = format!(
        "cp {interpreter} kept.c && plainc migrate --cc gcc kept.c --write && gcc -O2 kept.c"
    );
    let what = "interpreter: migrated / a plain return";
    compare(bench, what, &migrated, &format!("gcc -O2 -DPLAIN {interpreter}"), 3.0);
    race(
        bench,
        "interpreter: gcc's trampoline / a hand-written one",
        &format!("--tail-calls=trampoline gcc {interpreter}"),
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
    for cc in ["gcc"].into_iter().chain(clang()) {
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
