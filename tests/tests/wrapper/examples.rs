//! The example projects build, run, do nothing a second time, and rebuild when a header changes.

use std::fs;
use std::path::Path;
use std::time::{Duration, SystemTime};

use plainc_tests::{LAMBDA, Sandbox, compilers, has_tools, quote, root, wait_until};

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
