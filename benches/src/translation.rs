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
    // `times` prints what the script and its children have used, as in `0m0.120s`.
    let timed = r#"exec bash -c 'gcc "$@"; status=$?; times >>times; exit $status' gcc "$@""#;
    bench.sandbox.write_script("timed-gcc", timed);
    for name in ["sqlite", "headers"] {
        for (form, flag) in [("source form", ""), ("expanded", "--expanded")] {
            let lower =
                format!("plainc lower {flag} --cc ./timed-gcc overhead/{name}.c -o lowered.c");
            let (mut own, mut whole, mut peer) = (f64::MAX, f64::MAX, f64::MAX);
            let mut memory = 0.0;
            for _ in 0..10 {
                bench.sandbox.write("times", "");
                let [all, check] = bench.measure(1, [&lower, "gcc -fsyntax-only lowered.c"]);
                let compilers: f64 =
                    bench.sandbox.read_text("times").split_whitespace().map(seconds).sum();
                memory = all.megabytes;
                own = own.min(all.seconds - compilers);
                (whole, peer) = (whole.min(all.seconds), peer.min(check.seconds));
            }
            bench.ratio(
                &format!("{name}, {form}: own CPU / gcc -fsyntax-only"),
                own,
                peer,
                "s",
                0.25,
            );
            bench.ratio(&format!("{name}, {form}: memory / 100 MB"), memory, 100.0, "MB", 1.0);
            println!("    with its runs of the compiler: {:.2}", whole / peer);
        }
    }
}

fn seconds(time: &str) -> f64 {
    let (minutes, seconds) = time.trim_end_matches('s').split_once('m').expect("a time");
    let number = |text: &str| text.parse::<f64>().expect("a number");
    60.0 * number(minutes) + number(seconds)
}
