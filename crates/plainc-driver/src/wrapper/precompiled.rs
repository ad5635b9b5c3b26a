//! Precompiles a header that needs lowering.
//!
//! Every unit that includes such a header needs lowering too, and is compiled from its own
//! preprocessed text. So the precompiled header is never loaded. It is made all the same, since the
//! build expects it and the header's errors, and since clang's `-E` reads the header's name in it.

use std::ffi::OsString;
use std::path::Path;

use plainc_target::Family;

use super::console::Console;
use crate::arguments::{Arguments, Role};
use crate::{Analysis, Driver, Result, Scratch};

pub(super) fn compile(
    driver: &Driver,
    mut arguments: Arguments,
    header: &Analysis,
    console: &mut Console,
) -> Result<u8> {
    let scratch = Scratch::new()?;
    let lowered = scratch.write("lowered.h", &driver.expanded(header))?;
    let name = header.unit.input.name().as_os_str();
    // Its warnings come with each unit that includes it.
    let mut further: Vec<OsString> = vec!["-w".into(), "-undef".into()];
    match driver.family() {
        Family::Clang => {
            let remapping = [name, lowered.as_os_str()].join(";".as_ref() as &std::ffi::OsStr);
            further.extend(["-Xclang".into(), "-remap-file".into(), "-Xclang".into(), remapping]);
        }
        Family::Gcc => {
            if arguments.output().is_none() {
                let mut output = name.to_owned();
                output.push(".gch");
                further.extend(["-o".into(), output]);
            }
            arguments.inputs_mut().for_each(|input| input.path = Path::new(&lowered).into());
        }
    }
    arguments.remove_flags(|flag| matches!(flag.role, Role::Preprocessor | Role::Dependencies));
    console.show(driver.compiler.bare().args(arguments.to_words()).args(further))
}
