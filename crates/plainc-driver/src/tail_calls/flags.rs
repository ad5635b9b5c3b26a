//! What a command's flags mean for its tail calls.

use plainc_target::{Cpu, Family};

use crate::Driver;
use crate::arguments::{Arguments, Flag, Stage};

/// The flags that have the program count its own functions.
const PROFILING: &[&str] = &[
    "--coverage",
    "-coverage",
    "-fprofile-arcs",
    "-ftest-coverage",
    "-fprofile-instr-generate",
    "-fcoverage-mapping",
    "-finstrument-functions",
    "-pg",
    "-p",
];

/// With these gcc makes few jumps, or has a use of its own for the record.
const OBSTACLES: &[&str] =
    &["-fsanitize=", "-finstrument-functions", "-fcompare-debug", "-fdump-final-insns"];

/// Whether a debugger or a profiler will look for the user's functions.
pub(super) fn is_observed(arguments: &Arguments) -> bool {
    let levels = arguments.flags().filter_map(|flag| flag.name().strip_prefix(b"-g"));
    let levels = levels.filter(|rest| !rest.starts_with(b"no-") && !rest.starts_with(b"cc-"));
    levels.last().is_some_and(|rest| rest != b"0" && rest != b"gdb0")
        || PROFILING.iter().any(|flag| arguments.has(flag))
}

/// Whether the program starts without the code that sets up thread-local storage.
pub(super) fn has_no_startup(arguments: &Arguments) -> bool {
    (arguments.has("-nostdlib") || arguments.has("-nostartfiles"))
        && !(arguments.has("-shared") || arguments.has("-r"))
}

/// What follows the last `-O`.
pub(super) fn level(arguments: &Arguments) -> &[u8] {
    arguments.flags().filter_map(|flag| flag.name().strip_prefix(b"-O")).last().unwrap_or(b"0")
}

/// Whether an attempt at jumps may pay. A wrong guess costs time, since only the record is proof.
pub(super) fn can_prove_jumps(driver: &Driver) -> bool {
    let arguments = &driver.compiler.arguments;
    let makes_jumps = match (level(arguments), switch(arguments, "optimize-sibling-calls")) {
        (b"0" | b"g", _) => false,
        (_, Some(is_on)) => is_on,
        (level, None) => !matches!(level, b"" | b"1"),
    };
    driver.family() == Family::Gcc
        && driver.platform.cpu != Cpu::Thumb1
        && arguments.stage() > Stage::SyntaxOnly
        && makes_jumps
        && switch(arguments, "lto") != Some(true)
        && !OBSTACLES.iter().any(|prefix| arguments.has_prefix(prefix))
        && driver.compiler.variable("GCC_COMPARE_DEBUG").is_none()
}

/// What the last of `-fNAME`, `-fNAME=VALUE` and `-fno-NAME` says.
fn switch(arguments: &Arguments, name: &str) -> Option<bool> {
    let says = |flag: &Flag| {
        let word = flag.name().strip_prefix(b"-f")?.split(|&byte| byte == b'=').next()?;
        let negated = word.strip_prefix(b"no-");
        (negated.unwrap_or(word) == name.as_bytes()).then_some(negated.is_none())
    };
    arguments.flags().filter_map(says).last()
}
