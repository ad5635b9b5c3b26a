//! Standard input, under the name of a file.

use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use plainc_driver::{Driver, Input, Report, Result};

#[derive(Debug, Args)]
pub struct StdinArgs {
    /// Treat `-` as this file, in messages and in the search for headers
    #[arg(long, alias = "stdin-filename", value_name = "FILE", value_hint = ValueHint::FilePath)]
    stdin_name: Option<PathBuf>,
}

/// A lowered text, if one was asked for and can be had, and the findings.
pub type Output = (Option<Vec<u8>>, Vec<Report>);

impl StdinArgs {
    /// Runs `steps` on the file that the command line names.
    pub fn run_on(
        &self,
        operand: &Path,
        driver: &Driver,
        steps: impl FnOnce(&Driver, Input) -> Result<Output>,
    ) -> Result<Output> {
        match (Input::from_operand(operand)?, &self.stdin_name) {
            (Input::Text(text), Some(name)) => driver.with_unsaved(name, text, steps),
            (input, _) => steps(driver, input),
        }
    }
}
