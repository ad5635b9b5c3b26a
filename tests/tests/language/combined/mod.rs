//! Random programs that nest every feature in every other and in macros. Each way of building
//! one must print what the generator worked out itself. `PLAINC_SEEDS=0..200` runs more.

mod generator;

use plainc_tests::{Sandbox, clang, in_parallel, runs_costly_test, seeds};

#[test]
fn every_build_prints_the_expected_values() {
    if !runs_costly_test() {
        return;
    }
    let strict = "-Wall -Wextra -Werror -pedantic-errors";
    let sanitized = "-fsanitize=address,undefined -fno-sanitize-recover=all";
    let mut builds = vec![
        ("gcc", "", format!("-std=c17 -O1 {strict}")),
        ("gcc", "", format!("-std=c2x {sanitized}")),
    ];
    if let Some(cc) = clang() {
        builds.push((cc, "", format!("-std=c23 {strict}")));
        builds.push((cc, "--tail-calls=trampoline", format!("-std=c17 {strict} {sanitized}")));
    }
    in_parallel(&seeds(6).collect::<Vec<_>>(), |&seed| {
        let (program, expected) = generator::program(seed);
        let (sandbox, file) = (Sandbox::new(), format!("seed-{seed}.c"));
        sandbox.write(&file, &program);
        if let Some(folder) = std::env::var_os("PLAINC_KEEP") {
            std::fs::write(std::path::Path::new(&folder).join(&file), &program).unwrap();
        }
        for (cc, options, flags) in &builds {
            let options = format!("--nested-functions lower {options}");
            sandbox
                .ok(&format!("plainc cc {options} {cc} {flags} {file} && ./a.out"))
                .prints(&expected);
            let lower = format!("plainc lower {options} --cc {cc} {file} -o lowered.c -- {flags}");
            sandbox.ok(&format!("{lower} && {cc} {flags} lowered.c && ./a.out")).prints(&expected);
        }
    });
}
