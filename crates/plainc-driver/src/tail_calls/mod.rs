//! What a compile command means for its tail calls.

use plainc_lower::TailCallFacts;

use crate::Driver;
use crate::arguments::Arguments;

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

impl Driver {
    /// The facts for a compile whose jumps nobody will prove.
    pub(crate) fn tail_call_facts(&self) -> TailCallFacts {
        let arguments = &self.compiler.arguments;
        let mut platform = self.platform;
        // Nothing would set up thread-local storage for such a program.
        platform.is_freestanding |= (arguments.has("-nostdlib") || arguments.has("-nostartfiles"))
            && !(arguments.has("-shared") || arguments.has("-r"));
        let is_profiled = PROFILING.iter().any(|flag| arguments.has(flag));
        let is_observed = is_profiled || has_debug_information(arguments);
        TailCallFacts { platform, is_observed, unproved_jumps: None }
    }
}

fn has_debug_information(arguments: &Arguments) -> bool {
    let levels = arguments.flags().filter_map(|flag| flag.name().strip_prefix(b"-g"));
    let levels = levels.filter(|rest| !rest.starts_with(b"no-") && !rest.starts_with(b"cc-"));
    levels.last().is_some_and(|rest| rest != b"0" && rest != b"gdb0")
}
