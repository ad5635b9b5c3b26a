//! `plainc cc`

use std::ffi::OsString;

use clap::{Args, ValueHint};
use plainc_driver::{Compiler, Error, Messages, Purpose, Wrapper};

use crate::failure::{Failure, Status, killed_by};
use crate::options::LoweringArgs;
use crate::terminal::Terminal;

#[derive(Debug, Args)]
#[command(override_usage = "plainc cc [OPTIONS] COMPILER [ARGS]...")]
pub struct Cc {
    /// The compiler and its arguments
    #[arg(value_name = "COMPILER", required = true, trailing_var_arg = true)]
    #[arg(value_hint = ValueHint::CommandWithArguments)]
    command: Vec<OsString>,

    #[command(flatten)]
    lowering: LoweringArgs,
}

impl Cc {
    pub fn run(self, terminal: &Terminal) -> Status {
        let wrapper = Wrapper {
            options: self.lowering.options(Purpose::Compile),
            format: terminal.format(),
            messages: Messages::PrintAndExec,
        };
        match wrapper.run(self.lowering.apply_to(Compiler::new(self.command)?)) {
            Ok(outcome) => Ok(outcome.status),
            Err(failure @ Error::Killed { signal, .. }) => {
                terminal.fail(Failure::Driver(failure));
                Ok(killed_by(signal))
            }
            Err(failure) => Err(failure.into()),
        }
    }
}
