//! What a build costs with plainc in it.

use std::fs;
use std::path::Path;

use plainc_tests::{c_files, clang, has_tools, lua_sources, quote, root};

use crate::measure::Bench;

const CLOSURE: &str = "
int added(int scale)
{
    auto times = [scale](int x) { return x * scale; };
    return times(7);
}
";

const CLOSURE_BY_HAND: &str = "
struct times { int scale; };
static inline int times(const struct times *own, int x) { return x * own->scale; }
int added(int scale)
{
    struct times own = { scale };
    return times(&own, 7);
}
";

pub fn lua(bench: &mut Bench) {
    let sources = lua_sources();
    for folder in ["plain", "closure", "by-hand"] {
        bench.sandbox.ok(&format!("mkdir {folder} && cp {}/*.[ch] {folder}", quote(&sources)));
    }
    for file in c_files(&sources) {
        let (name, text) = (file.file_name().unwrap(), fs::read_to_string(&file).unwrap());
        bench.sandbox.write(Path::new("closure").join(name), format!("{text}{CLOSURE}"));
        bench.sandbox.write(Path::new("by-hand").join(name), format!("{text}{CLOSURE_BY_HAND}"));
    }
    let (plain, lowered) = (["plain"; 2], ["closure", "by-hand"]);
    compare(bench, "plain", "gcc -O0", plain, 1.06);
    compare(bench, "plain", "gcc -O0 -MMD", plain, 1.06);
    compare(bench, "a closure in each file", "gcc -O0", lowered, 1.22);
    if let Some(clang) = clang() {
        compare(bench, "plain", &format!("{clang} -O0 -MMD"), plain, 1.06);
        compare(bench, "a closure in each file", &format!("{clang} -O0"), lowered, 1.45);
    }
    if has_tools(&["ccache"]) {
        // ccache does not trust files that are as new as its own run.
        bench.sandbox.ok("sleep 2");
        compare(bench, "all hits", "ccache gcc -O0 -MMD", plain, 2.5);
    }
    compare(bench, "plain", "gcc -O2", plain, 1.08);
}

/// Compiles each file through the wrapper in the first folder, and without it in the second.
fn compare(bench: &mut Bench, what: &str, command: &str, folders: [&str; 2], target: f64) {
    let (mut ours, mut bare, mut preprocessing) = (0.0, 0.0, 0.0);
    let is_lowered = folders[0] != folders[1];
    for file in c_files(&lua_sources()) {
        let name = file.file_name().unwrap().display();
        let script = |prefix, folder| {
            format!("CCACHE_DIR=ccache exec {prefix} {command} -c {folder}/{name} -o lua.o")
        };
        let rounds = if command.contains("-O2") { 2 } else { 4 };
        let preprocess = format!("exec {command} -E -dD {}/{name}", folders[0]);
        let (wrapped, alone) = (script("plainc", folders[0]), script("", folders[1]));
        let [wrapped, alone, preprocessed, shell] = bench
            .measure(rounds, [&wrapped, &alone, if is_lowered { &preprocess } else { ":" }, ":"]);
        preprocessing += preprocessed.seconds - shell.seconds;
        ours += wrapped.seconds - shell.seconds;
        bare += alone.seconds - shell.seconds;
    }
    bench.ratio(&format!("{what} / bare {command}"), ours, bare, "s", target);
    if is_lowered {
        println!("    the compile and one -E alone: {:.2}", 1.0 + preprocessing / bare);
    }
}

/// A first build of `examples/cargo`, against the same project migrated and built with `cc`.
pub fn cargo(bench: &mut Bench) {
    let (example, lock) = (quote(root().join("examples/cargo")), quote(root().join("Cargo.lock")));
    for folder in ["ours", "peer"] {
        bench.sandbox.ok(&format!(
            "mkdir {folder} && tar -c -C {example} --exclude=./target . | tar -x -C {folder} && cp {lock} {folder}"
        ));
    }
    let (manifest, script) =
        (bench.sandbox.read_text("ours/Cargo.toml"), bench.sandbox.read_text("ours/build.rs"));
    let library = format!("{:?}", root().join("crates/plainc-build"));
    let dependency = manifest.lines().find(|line| line.starts_with("plainc-build")).unwrap();
    bench
        .sandbox
        .write("ours/Cargo.toml", manifest.replace("\"../../crates/plainc-build\"", &library));
    bench.sandbox.write("peer/Cargo.toml", manifest.replace(dependency, "cc = \"1\""));
    bench.sandbox.write("peer/build.rs", script.replace("plainc_build", "cc"));
    bench.sandbox.ok("plainc migrate --cc gcc --write peer/src");
    let build = |folder| {
        let cargo = quote(env!("CARGO"));
        format!(
            "cd {folder} && rm -rf target && {cargo} build --quiet --offline --jobs 2 --target-dir target"
        )
    };
    let [ours, peer] = bench.measure(1, [&build("ours"), &build("peer")]);
    let what = "a first build with two jobs / the same with the cc crate";
    bench.ratio(what, ours.elapsed, peer.elapsed, "s", 10.0);
    println!("    in CPU time: {:.1}", ours.seconds / peer.seconds);
}
