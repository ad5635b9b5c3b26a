//! Lets the tools that make a `compile_commands.json` record the user's own command.

use std::ffi::OsStr;
use std::fs;

use memchr::memmem;

use crate::arguments::Role;
use crate::system::Provisional;
use crate::{Compiler, Driver, Error, Result, write_atomically};

/// bear 3 and bear 4 set one of these for the commands that they watch.
const WATCHERS_VARIABLES: &[&str] = &["INTERCEPT_REPORT_DESTINATION", "BEAR_INTERCEPT"];

/// Whether bear records every run of the compiler.
pub(super) fn is_watched(command: &Compiler) -> bool {
    WATCHERS_VARIABLES.iter().any(|name| command.variable(name).is_some())
}

/// Runs the command as it was given, only so that bear sees it. bear passes over the runs on
/// stand-ins, whose files are gone by the time that it writes its list.
pub(super) fn show_to_watcher(command: &Compiler) -> Result<()> {
    if is_watched(command) {
        let _output =
            Provisional::new(command.arguments.output_file().map(|it| command.resolve(it)));
        let mut arguments = command.arguments.clone();
        // The dependency file is written already, and a failing run would remove it.
        arguments.remove_flags(|flag| flag.role == Role::Dependencies);
        command
            .bare()
            .without_dependency_variables()
            .args(arguments.to_words())
            .stdin(Some(b""))
            .capture()?;
    }
    Ok(())
}

/// clang's `-MJ` describes the user's own command, which its driver can do without compiling.
pub(super) fn write_entry(driver: &Driver, command: &Compiler) -> Result<()> {
    const DRY_RUN: &str = "-fdriver-only";
    let Some(file) = command.arguments.flags().filter_map(|flag| flag.value_of("-MJ")).last()
    else {
        return Ok(());
    };
    let run = command.bare().args(command.arguments.to_words()).arg(DRY_RUN).stdin(Some(b""));
    driver.require_success(run.capture()?)?;
    let path = command.resolve(file);
    if file == OsStr::new("-") || !path.is_file() {
        return Ok(());
    }
    let mut entries = fs::read(&path).map_err(Error::reading(&path))?;
    let word = format!(", \"{DRY_RUN}\"");
    while let Some(start) = memmem::find(&entries, word.as_bytes()) {
        entries.drain(start..start + word.len());
    }
    write_atomically(&path, &entries)
}
