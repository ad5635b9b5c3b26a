//! What plainc itself costs.

use plainc_tests::{c_files, clang, quote, sqlite_sources};

use crate::measure::Bench;

pub fn constexpr(bench: &mut Bench) {
    let Some(cc) = clang() else { return };
    for path in c_files(&bench.sandbox.path("constexpr")) {
        let (file, name) = (quote(&path), path.file_stem().unwrap_or_default().display());
        let clang =
            format!("{cc} -x c++ -std=c++20 -fsyntax-only -fconstexpr-steps=2000000000 {file}");
        let gcc = format!(
            "g++ -x c++ -std=c++20 -fsyntax-only -fconstexpr-ops-limit=4000000000 -fconstexpr-loop-limit=100000000 {file}"
        );
        let newer = format!("{clang} -fexperimental-new-constant-interpreter");
        let [ours, peers @ ..] = bench.measure(
            2,
            [&format!("plainc lower --expanded --cc gcc {file}"), &gcc, &clang, &newer],
        );
        let fastest = peers
            .into_iter()
            .min_by(|a, b| a.seconds.total_cmp(&b.seconds))
            .expect("there are peers");
        bench.ratio(
            &format!("{name}: CPU / the fastest C++ evaluator"),
            ours.seconds,
            fastest.seconds,
            "s",
            0.5,
        );
        bench.ratio(
            &format!("{name}: memory / the same"),
            ours.megabytes,
            fastest.megabytes,
            "MB",
            1.0,
        );
    }
}

pub fn overhead(bench: &mut Bench) {
    let sqlite = quote(sqlite_sources().join("sqlite3.c"));
    bench.sandbox.ok(&format!("cat {sqlite} overhead/after-sqlite.c > overhead/sqlite.c"));
    for name in ["headers", "sqlite"] {
        let lower = format!("plainc lower --expanded --cc gcc overhead/{name}.c");
        bench.sandbox.ok(&format!("{lower} -o lowered.c"));
        let [whole, preprocessor, compiler] = bench.measure(
            7,
            [&lower, &format!("gcc -E overhead/{name}.c"), "gcc -fsyntax-only lowered.c"],
        );
        bench.ratio(
            &format!("{name}: own CPU / gcc -fsyntax-only"),
            whole.seconds - preprocessor.seconds,
            compiler.seconds,
            "s",
            0.25,
        );
        bench.ratio(&format!("{name}: memory / 100 MB"), whole.megabytes, 100.0, "MB", 1.0);
        source_form_overhead(bench, name);
    }
}

/// Any run of the compiler after the first counts as plainc's own time.
fn source_form_overhead(bench: &mut Bench, name: &str) {
    let lower = format!("plainc lower --cc gcc overhead/{name}.c");
    bench.sandbox.ok(&format!("{lower} -o lowered.c"));
    let first_run = format!("gcc -w -E -dD overhead/{name}.c");
    let [whole, first_run, compiler] =
        bench.measure(7, [&lower, &first_run, "gcc -fsyntax-only lowered.c"]);
    bench.ratio(
        &format!("{name}, source form: own CPU / gcc -fsyntax-only"),
        whole.seconds - first_run.seconds,
        compiler.seconds,
        "s",
        0.25,
    );
    let what = format!("{name}, source form: memory / 100 MB");
    bench.ratio(&what, whole.megabytes, 100.0, "MB", 1.0);
}
