//! `plainc check`

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use plainc_driver::{Driver, Input, Options, Purpose, Report};

use crate::failure::{SUCCESS, Status};
use crate::options::{CompilerArgs, LoweringArgs};
use crate::terminal::Terminal;

#[derive(Debug, Args)]
pub struct Check {
    /// The C files; `-` is standard input
    #[arg(value_name = "FILE", required = true, value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,

    /// Flags for the compiler, such as -I, -D and -std
    #[arg(value_name = "CFLAGS", last = true)]
    flags: Vec<OsString>,

    #[command(flatten)]
    compiler: CompilerArgs,

    #[command(flatten)]
    lowering: LoweringArgs,
}

impl Check {
    pub fn run(self, terminal: &Terminal) -> Status {
        let driver = Driver::new(self.compiler.with_flags(&self.flags)?)?;
        let options = self.lowering.options(Purpose::Compile);
        let statuses = self.files.iter().map(|path| match check(&driver, path, &options) {
            Ok(reports) => terminal.report(&reports),
            Err(failure) => terminal.fail(failure.into()),
        });
        Ok(statuses.max().unwrap_or(SUCCESS))
    }
}

fn check(driver: &Driver, path: &Path, options: &Options) -> plainc_driver::Result<Vec<Report>> {
    let input = Input::from_operand(path)?;
    let analysis = match driver.preprocess(input.clone()) {
        Ok(unit) => driver.analyse(unit, options),
        Err(failure) => return driver.reports_of(failure, &input),
    };
    let mut reports = driver.reports(&analysis);
    if !analysis.has_errors() {
        reports.extend(driver.compiler_errors(&analysis)?);
    }
    Ok(reports)
}
