//! The example projects build, run, do nothing a second time, and rebuild when a header changes.

use std::path::Path;
use std::time::{Duration, SystemTime};
use std::{env, fs};

use plainc_tests::{
    LAMBDA, Sandbox, compilers, has_tools, quote, root, runs_costly_test, wait_until,
};

struct Recipe<'a> {
    header: &'a str,
    build: &'a str,
    program: &'a str,
}

fn copy_of(example: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let folder = quote(root().join("examples").join(example));
    let built = "--exclude=./build --exclude=./target --exclude=demo --exclude='*.[od]'";
    sandbox.ok(&format!("tar -c -C {folder} {built} . | tar -xm"));
    sandbox
}

fn exercise(sandbox: &Sandbox, Recipe { header, build, program }: Recipe) {
    let modified = || fs::metadata(sandbox.path(program)).unwrap().modified().unwrap();
    let run = quote(sandbox.path(program));
    sandbox.ok(build);
    sandbox.ok(&run).prints("10 20 30\n");

    let first = modified();
    sandbox.ok(build);
    assert_eq!(modified(), first, "the second `{build}` did something");

    // File times are coarser than the clock.
    wait_until("a later time", || SystemTime::now() > first + Duration::from_millis(50));
    sandbox.write(header, sandbox.read_text(header).replace("SCALE 10", "SCALE 7")).ok(build);
    sandbox.ok(&run).prints("7 14 21\n");
}

#[test]
fn make() {
    for cc in compilers().into_iter().filter(|_| has_tools(&["make"])) {
        let build = &format!("make CC={cc}");
        exercise(&copy_of("make"), Recipe { header: "scale.h", build, program: "demo" });
    }
}

const NINJA: Recipe = Recipe { header: "scale.h", build: "ninja -C build", program: "build/demo" };

#[test]
fn cmake() {
    for cc in compilers().into_iter().filter(|_| has_tools(&["cmake", "ninja"])) {
        let sandbox = copy_of("cmake");
        sandbox.ok(&format!("CC={cc} cmake -G Ninja -B build"));
        exercise(&sandbox, NINJA);
    }
}

#[test]
fn cmake_with_the_wrapper_as_its_compiler_and_a_precompiled_header() {
    if !runs_costly_test() {
        return;
    }
    for cc in compilers().into_iter().filter(|_| has_tools(&["cmake", "ninja"])) {
        let sandbox = copy_of("cmake");
        let project =
            sandbox.read_text("CMakeLists.txt").replace("set(CMAKE_C_COMPILER_LAUNCHER", "#");
        let further =
            "target_precompile_headers(demo PRIVATE pre.h)\ntarget_sources(demo PRIVATE plain.c)\n";
        sandbox.write("CMakeLists.txt", project + further).write("plain.c", "FILE *plain;\n");
        sandbox.write("pre.h", "#include <stdio.h>\n");
        sandbox.ok(&format!("CC='plainc cc {cc}' cmake -G Ninja -B build"));
        exercise(&sandbox, NINJA);

        sandbox.write("pre.h", format!("#include <stdio.h>\n{LAMBDA}"));
        sandbox
            .ok("ninja -C build -t clean >&2 && ninja -C build >&2 && build/demo")
            .prints("7 14 21\n");
    }
}

#[test]
fn meson() {
    for cc in compilers().into_iter().filter(|_| has_tools(&["meson", "ninja"])) {
        let sandbox = copy_of("meson");
        sandbox.ok(&format!("CC='plainc cc {cc}' meson setup build"));
        exercise(&sandbox, NINJA);
    }
}

#[test]
fn cargo() {
    if !runs_costly_test() {
        return;
    }
    // Kept between runs, so that plainc is built for the build script only once.
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("cargo-example");
    let sandbox = copy_of("cargo");
    let library = format!("{:?}", root().join("crates/plainc-build"));
    let manifest =
        sandbox.read_text("Cargo.toml").replace("\"../../crates/plainc-build\"", &library);
    sandbox
        .write("Cargo.toml", manifest)
        .write("Cargo.lock", fs::read(root().join("Cargo.lock")).unwrap());
    // The `plainc` of the sandbox is taken off the path, and the choice of compiler is made in the
    // build script, since `$CC` would also rebuild plainc's own parser.
    let cargo = |command| {
        format!(
            "PATH=${{PATH#*:}} CARGO_TARGET_DIR={} {} {command}",
            quote(&target),
            quote(env!("CARGO"))
        )
    };
    let (script, header) = (sandbox.read_text("build.rs"), sandbox.read_text("src/scale.h"));
    let program = target.join("debug/demo");
    for cc in compilers() {
        sandbox.write("build.rs", script.replace("new()", &format!("new().compiler({cc:?})")));
        sandbox.write("src/scale.h", &header);
        let program = program.to_str().unwrap();
        exercise(&sandbox, Recipe { header: "src/scale.h", build: &cargo("build"), program });
    }

    assert_settings_of_cc_hold(&sandbox, &cargo("build -vv"));

    sandbox.write("build.rs", script).write("src/scale.h", "#include <elsewhere.h>\n");
    sandbox.write("one/elsewhere.h", "#define SCALE 1\n#warning look here\n");
    sandbox.write("two/elsewhere.h", "#define SCALE 2\n");
    let run = |folder| sandbox.sh(&format!("C_INCLUDE_PATH=$PWD/{folder} {}", cargo("run")));
    run("one").prints("1 2 3\n").says("warning: demo@0.1.0: ").says("look here");
    run("two").prints("2 4 6\n");
    sandbox.write("src/sort.c", "int f(int x) { return [](void) { return x; }(); }\n");
    let refused = run("two");
    assert_ne!(
        refused.says("src/sort.c:1:41: error: ").says("[plainc::capture::missing]").status,
        0
    );
}

/// Each setting is made once directly, and once through `configure`.
fn assert_settings_of_cc_hold(sandbox: &Sandbox, build: &str) {
    let script = r#"
        fn main() {
            let new = |file| plainc_build::Build::new().file(file).clone();
            new("src/sort.c").compile("sort");
            new("a.S").asm_flag("-DONLY_ASSEMBLY").file("c.c").compile("a");
            new("a.S").configure(|cc| cc.asm_flag("-DONLY_ASSEMBLY")).compile("b");
            new("loud.c").compile("loud");
            new("silent.c").cargo_warnings(false).compile("silent");
            new("silent.c").configure(|cc| cc.cargo_warnings(false)).compile("d");
            new("unlisted.c").cargo_metadata(false).compile("unlisted");
            new("unlisted.c").configure(|cc| cc.cargo_metadata(false)).compile("unlisted");
        }
    "#;
    sandbox.write("build.rs", script).write("a.S", "#include \"for-assembly.h\"\n");
    sandbox.write("for-assembly.h", "#ifndef ONLY_ASSEMBLY\n#error lost\n#endif\n");
    sandbox
        .write("c.c", "#ifdef ONLY_ASSEMBLY\n#error leaked\n#endif\n")
        .write("unlisted.c", LAMBDA);
    sandbox.write("loud.c", "#warning shown\n").write("silent.c", "#warning hidden\n");
    let told = sandbox.ok(build).stdout;
    for wanted in ["changed=for-assembly.h", "changed=silent.c", "#warning shown"] {
        assert!(told.contains(wanted), "wanted {wanted:?} in {told}");
    }
    assert!(!told.contains("hidden") && !told.contains("unlisted"), "{told}");
}

/// The `cc` crate's own probes go through the wrapper too.
#[test]
fn the_cc_crate_takes_plainc_as_a_launcher() {
    for cc in compilers() {
        let sandbox = Sandbox::new();
        sandbox.write("a.c", LAMBDA);
        let this_program = quote(env::current_exe().unwrap());
        let settings = format!("CC_KNOWN_WRAPPER_CUSTOM=plainc CC='plainc {cc}' OUT_DIR=$PWD");
        let rest = "--ignored --exact examples::build_script_with_the_cc_crate --nocapture";
        let ran = sandbox.ok(&format!("{settings} {this_program} {rest} && test -s liba.a"));
        assert!(ran.stdout.contains(&format!("clang: {}, kept: true", cc != "gcc")), "{ran}");
    }
}

#[test]
#[ignore = "the test above runs it, in a process with variables of its own"]
fn build_script_with_the_cc_crate() {
    if env::var_os("CC_KNOWN_WRAPPER_CUSTOM").is_none() {
        return;
    }
    let triple = format!("{}-unknown-linux-gnu", env::consts::ARCH);
    let mut build = plainc_build::cc::Build::new();
    build.target(&triple).host(&triple).opt_level(0).debug(false).flag_if_supported("-fwrapv");
    build.file("a.c").compile("a");
    let tool = build.get_compiler();
    let is_kept = tool.args().iter().any(|flag| flag == "-fwrapv");
    println!("clang: {}, kept: {is_kept}", tool.is_like_clang());
}
