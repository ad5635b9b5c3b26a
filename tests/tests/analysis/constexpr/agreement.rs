//! A folded value is, bit for bit, what the compiled function gives.

use std::fmt::Write;

use plainc_tests::{
    OTHER_TARGETS, Sandbox, clang, compilers, root, runs_costly_test, sample, seeds,
};

use super::generator::{Features, Functions, functions};

const COMPARISON: &str = r#"
int printf(const char *, ...);
#define SIGN(x) _Generic((x), float: sign(x), double: sign(x), long double: sign(x), default: 0)
static int sign(long double x) { return !!__builtin_signbit(x); }
#define SAME(type, folded, computed) \
    if (folded != computed || SIGN((type)folded) != SIGN((type)computed)) \
        printf("%s differs\n", #folded);
"#;

/// A program that prints each scalar on which the two ways differ.
fn self_checking(Functions { text, scalars, arguments }: Functions) -> String {
    let mut text = text + COMPARISON + "int main(void) {\n";
    for (index, (n, x)) in arguments.iter().enumerate() {
        let call = format!("f{index}({n}, {x})");
        writeln!(text, "{{ static const struct state folded{index} = {call};").unwrap();
        writeln!(text, "volatile long long n = {n}; volatile double x = {x};").unwrap();
        writeln!(text, "struct state computed = f{index}(n, x);").unwrap();
        for (place, (ty, path)) in scalars.iter().enumerate() {
            writeln!(text, "SAME({ty}, folded{index}.{path}, computed.{path})").unwrap();
            // A scalar on its own is written differently from a member.
            if place % arguments.len() == index {
                let alone = format!("alone{index}_{place}");
                writeln!(text, "static {ty} {alone} = {call}.{path};").unwrap();
                writeln!(text, "SAME({ty}, {alone}, computed.{path})").unwrap();
            }
        }
        text += "}\n";
    }
    text + "printf(\"done\\n\"); }\n"
}

#[test]
fn random_functions_fold_to_what_they_return() {
    let sandbox = Sandbox::new();
    for compiler in compilers() {
        let bit_int = if compiler == "gcc" { 0 } else { 300 };
        let features =
            Features { int128: cfg!(target_pointer_width = "64"), bit_int, c_only: true };
        for seed in seeds(2) {
            let file = format!("seed-{seed}.c");
            sandbox.write(&file, self_checking(functions(seed, features)));
            let build = format!("plainc cc {compiler} -std=gnu2x -w -ffp-contract=off {file}");
            sandbox.ok(&format!("{build} && ./a.out")).prints("done\n");
        }
    }
}

/// Nothing can run here, so the judge is clang's own evaluator, with the same text as C++.
#[test]
fn random_functions_fold_for_other_targets_as_in_cxx() {
    if !runs_costly_test() {
        return;
    }
    let Some(clang) = clang() else { return };
    let sandbox = Sandbox::new();
    for (target, seed) in
        sample(4, OTHER_TARGETS).into_iter().flat_map(|it| seeds(1).map(move |seed| (it, seed)))
    {
        let is_small = ["avr", "msp430"].contains(target);
        let int128 = target.contains("64") || target.starts_with("s390x");
        let features = Features { int128, bit_int: if is_small { 0 } else { 128 }, c_only: false };
        let Functions { mut text, scalars, arguments } = functions(seed, features);
        for (index, (n, x)) in arguments.iter().enumerate() {
            writeln!(text, "constexpr struct state s{index} = f{index}({n}, {x});").unwrap();
            for (place, (ty, path)) in scalars.iter().enumerate() {
                writeln!(text, "{ty} result{index}_{place} = s{index}.{path};").unwrap();
            }
        }
        let name = format!("seed-{seed}");
        sandbox.write(format!("{name}.c"), &text);
        sandbox
            .write(format!("{name}.cc"), format!("#define _Bool bool\nextern \"C\" {{ {text} }}"));
        // Most arithmetic in PowerPC's own `long double` is refused.
        let flags = if target.starts_with("powerpc") { "-mlong-double-64" } else { "" };
        let compile = format!("{clang} --target={target} {flags} -w -S -emit-llvm -o -");
        let [folded, judged] = [
            format!("plainc cc {compile} -std=gnu2x {name}.c"),
            format!("{compile} -std=c++20 {name}.cc"),
        ]
        .map(|command| sandbox.ok(&command).stdout);
        let results = |module: &str| -> Vec<String> {
            module.lines().filter(|line| line.starts_with("@result")).map(String::from).collect()
        };
        let (folded, judged) = (results(&folded), results(&judged));
        assert_eq!([folded.len(), judged.len()], [scalars.len() * arguments.len(); 2]);
        for (folded, judged) in folded.iter().zip(&judged) {
            assert_eq!(folded, judged, "{target}, seed {seed}");
        }
    }
}

#[test]
fn arithmetic_that_the_target_leaves_open_is_refused() {
    let Some(clang) = clang() else { return };
    let sandbox = Sandbox::new();
    let check = |status, target, ty, divisor| {
        let text =
            format!("constexpr {ty} part({ty} n) {{ return 1 / n; }}\n{ty} a = part({divisor});");
        let command = format!("plainc cc {clang} --target={target} -fsyntax-only a.c");
        sandbox.write("a.c", text).exits(status, &command)
    };
    check(0, "powerpc-linux-gnu", "long double", 4);
    check(1, "powerpc-linux-gnu", "long double", 3).says("cannot be computed");
    check(1, "x86_64-linux-gnu", "_Float16", 3).says("cannot be computed");
}

#[test]
fn the_targets_data_model_decides() {
    let Some(clang) = clang() else { return };
    let sandbox = Sandbox::new();
    sandbox.copy_from(&root().join("fixtures/constexpr"));
    for target in sample(3, OTHER_TARGETS.iter().chain(&["x86_64-linux-gnu -funsigned-char"])) {
        sandbox.ok(&format!(
            "plainc cc {clang} -std=gnu2x -w -fsyntax-only --target={target} targets.c"
        ));
    }
    sandbox.write("sum.c", "constexpr int next(int n) { return n + 1; }\nint a = next(32767);");
    let check = |target| format!("plainc cc {clang} --target={target} -fsyntax-only sum.c");
    sandbox.ok(&check("i386-linux-gnu"));
    sandbox.exits(1, &check("msp430")).says("overflows");
}

#[test]
fn the_corners_of_the_language_fold_to_what_they_return() {
    let sandbox = Sandbox::new();
    sandbox.copy_from(&root().join("fixtures/constexpr"));
    for compiler in compilers() {
        let build = format!("plainc cc {compiler} -std=gnu2x -w -ffp-contract=off corners.c");
        sandbox.ok(&format!("{build} && ./a.out")).prints("done\n");
    }
}

#[test]
fn the_benchmarks_hold_their_assertions() {
    if !runs_costly_test() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.copy_from(&root().join("benches/constexpr"));
    sandbox.ok("plainc cc gcc -fsyntax-only collatz.c crc.c fibonacci.c sieve.c").is_quiet();
}
