//! Mutated cases go from the scanner to the source form without a panic.
//!
//! `fuzz` does the same under the guidance of coverage, from the inputs that `PLAINC_KEEP=folder`
//! stores.

mod mutate;
mod translate;

use std::panic::catch_unwind;
use std::path::Path;
use std::{env, fs};

use fastrand::Rng;
use plainc_tests::{Sandbox, quote, root, sample, seeds};

use self::mutate::mutate;
use self::translate::{SEPARATOR, translate};

/// What the cases need most of the headers that they lose.
const PRELUDE: &str = "typedef unsigned long size_t, uint32_t; int printf(const char *, ...);
#define defer _Defer
#define NULL ((void *)0)
#define assert(test) ((test) ? (void)0 : (void)printf(#test, __func__, __LINE__))
";

#[test]
fn no_mutated_case_panics() {
    let inputs = inputs();
    assert!(inputs.len() > 100);
    if let Some(folder) = env::var_os("PLAINC_KEEP") {
        for (number, input) in inputs.iter().enumerate() {
            fs::write(Path::new(&folder).join(format!("case-{number}")), input).unwrap();
        }
    }
    let (mut lowered, mut failures) = (0, Vec::new());
    for seed in seeds(3000) {
        let mut random = Rng::with_seed(seed);
        let [text, other] = [(); 2].map(|()| random.choice(&inputs).unwrap());
        let input = mutate(text, other, &mut random);
        match catch_unwind(|| translate(&input)) {
            Ok(was_lowered) => lowered += u32::from(was_lowered),
            Err(_) => failures.push(format!("seed {seed}:\n{}", String::from_utf8_lossy(&input))),
        }
    }
    println!("{lowered} mutants were lowered");
    assert!(failures.is_empty(), "{} panics; the first is {}", failures.len(), failures[0]);
    assert!(lowered > 0, "no mutant got as far as a source form");
}

/// Each case without its headers, twice: with its macros expanded, and as it is written, before
/// its preprocessed text.
fn inputs() -> Vec<Vec<u8>> {
    let sandbox = Sandbox::new();
    let folder = quote(root().join("fixtures/cases"));
    let files = sandbox.ok(&format!("find {folder} -name '*.c' | sort")).stdout;
    let script = format!(
        "for file in {}; do
            grep -v 'include *[<\"]' \"$file\" | cat prelude - | tee text
            echo @@; gcc -E -dD -nostdinc -x c - <text; echo @@@
        done",
        sample(5, files.lines().map(quote)).join(" ")
    );
    let printed = sandbox.write("prelude", PRELUDE).ok(&script).stdout;
    let both_forms = |case: &str| {
        let (text, preprocessed) = case.split_once("@@\n").unwrap();
        let lines = preprocessed.split_inclusive('\n');
        let expanded: String =
            lines.clone().filter(|it| !it.starts_with('#') || it.starts_with("#pragma")).collect();
        // The compiler's own macros would be most of each input.
        let own: String =
            lines.filter(|it| !it.starts_with("#define _") && !it.contains("<built-in>")).collect();
        [expanded.into(), [text.as_bytes(), own.as_bytes()].join(&SEPARATOR)]
    };
    printed.split_terminator("@@@\n").flat_map(both_forms).collect()
}
