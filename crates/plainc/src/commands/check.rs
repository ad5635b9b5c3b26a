//! `plainc check`

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, ValueHint};
use plainc_driver::{Driver, Purpose};

use crate::failure::{SUCCESS, Status};
use crate::options::{CompilerArgs, LoweringArgs};
use crate::stdin::StdinArgs;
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
    stdin: StdinArgs,

    #[command(flatten)]
    compiler: CompilerArgs,

    #[command(flatten)]
    lowering: LoweringArgs,
}

impl Check {
    pub fn run(self, terminal: &Terminal) -> Status {
        let driver = Driver::new(self.lowering.apply_to(self.compiler.with_flags(&self.flags)?))?;
        let options = self.lowering.options(Purpose::Compile);
        let check = |driver: &Driver, input| Ok((None, driver.check(input, &options)?));
        let statuses =
            self.files.iter().map(|path| match self.stdin.run_on(path, &driver, check) {
                Ok((_, reports)) => terminal.report(&reports),
                Err(failure) => terminal.fail(failure.into()),
            });
        Ok(statuses.max().unwrap_or(SUCCESS))
    }
}
