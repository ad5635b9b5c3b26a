//! The corners of C's type rules, on the host and on targets unlike it.

use plainc_tests::{OTHER_TARGETS, clang, compilers, root, sample};

use super::subject::Judge;

fn judge(command: &str, fixture: &str) {
    let counts = Judge::new(command).file(&root().join("fixtures/checker").join(fixture), 1);
    println!("{fixture}, {command}: {counts}");
    assert!(counts.untyped == 0 && counts.types > 100, "{command}: {counts}");
}

#[test]
fn on_the_host() {
    for compiler in compilers() {
        for flags in ["-std=gnu11", "-std=gnu2x", "-funsigned-char -fshort-enums -fshort-wchar"] {
            judge(&format!("{compiler} {flags}"), "types.c");
        }
    }
}

#[test]
fn on_other_targets() {
    let Some(clang) = clang() else { return };
    for target in sample(4, OTHER_TARGETS) {
        judge(&format!("{clang} -std=gnu2x --target={target}"), "types.c");
    }
}

#[test]
fn the_library_macros_and_builtins() {
    for compiler in compilers() {
        judge(&format!("{compiler} -std=gnu2x"), "library.c");
    }
}
