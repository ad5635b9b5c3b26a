//! Precompiles a header that needs lowering.
//!
//! Every unit that includes such a header needs lowering too, and is compiled from its own
//! preprocessed text, so there is nothing to gain. But the build expects the header's errors and a
//! file, and no compiler may take that file for the header, whose macros it would lack.

use std::ffi::{OsStr, OsString};

use plainc_target::Family;

use super::console::Console;
use crate::arguments::{Arguments, Role};
use crate::{Analysis, Driver, Result, Scratch, write_atomically};

/// gcc passes over a `.gch` that it cannot read, and includes the header itself.
const PLACEHOLDER: &[u8] = b"plainc lowers this header anew for each file that includes it.\n";

pub(super) fn compile(
    driver: &Driver,
    mut arguments: Arguments,
    header: &Analysis,
    console: &mut Console,
) -> Result<u8> {
    let name = header.unit.input.name().as_os_str();
    // The header's warnings come with each unit that includes it.
    match driver.family() {
        Family::Gcc => {
            let text = driver.compilable(header);
            let check = driver.bare_run().args(["-w", "-x", "cpp-output", "-"]).only_checking();
            let status = console.show(check.stdin(Some(&text)))?;
            if status == 0 && !arguments.has("-fsyntax-only") {
                let default: OsString = [name, OsStr::new(".gch")].into_iter().collect();
                let output = driver.compiler.resolve(arguments.output().unwrap_or(&default));
                write_atomically(&output, PLACEHOLDER)?;
            }
            Ok(status)
        }
        // clang's `-E` wants a real one, but takes only the header's name from it.
        Family::Clang => {
            let scratch = Scratch::new()?;
            let lowered = scratch.write("lowered.h", &driver.expanded(header))?;
            let remapping = [name, lowered.as_os_str()].join(OsStr::new(";"));
            arguments.remove_flags(|it| matches!(it.role, Role::Preprocessor | Role::Dependencies));
            let run = driver.compiler.bare().args(arguments.to_words()).args(["-w", "-undef"]);
            console.show(run.args(["-Xclang", "-remap-file", "-Xclang"]).arg(remapping))
        }
    }
}
