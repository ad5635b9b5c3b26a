//! `plainc lower`

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use plainc_driver::{Driver, Input, Purpose, is_same_file, write_atomically};

use crate::cli::{CompilerArgs, LoweringArgs};
use crate::failure::{Failure, SUCCESS, Status};
use crate::terminal::Terminal;

#[derive(Debug, Args)]
pub struct Lower {
    /// The C file; `-` is standard input
    #[arg(value_hint = ValueHint::FilePath)]
    file: PathBuf,

    /// Where to write [default: standard output]
    #[arg(short, long, value_name = "OUT", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,

    /// Write the preprocessed form, with headers and macros expanded
    #[arg(long)]
    expanded: bool,

    /// Flags for the compiler, such as -I, -D and -std
    #[arg(value_name = "CFLAGS", last = true)]
    flags: Vec<OsString>,

    #[command(flatten)]
    compiler: CompilerArgs,

    #[command(flatten)]
    lowering: LoweringArgs,
}

impl Lower {
    pub fn run(self, terminal: &Terminal) -> Status {
        let output = self.output.as_deref().filter(|&path| path != Path::new("-"));
        if let Some(output) = output.filter(|output| is_same_file(output, &self.file)) {
            return Err(Failure::Usage(format!(
                "`{}` is the input; to rewrite a file for good, use `plainc migrate --write`",
                output.display()
            )));
        }
        let driver = Driver::new(self.compiler.with_flags(&self.flags)?)?;
        let input = Input::from_operand(&self.file)?;
        let unit = match driver.preprocess(input.clone()) {
            Ok(unit) => unit,
            Err(failure) => return Ok(terminal.report(&driver.reports_of(failure, &input)?)),
        };
        let analysis = driver.analyse(unit, &self.lowering.options(Purpose::Compile));
        let status = terminal.report(&driver.reports(&analysis));
        if status != SUCCESS {
            return Ok(status);
        }
        let text = driver.expanded(&analysis);
        match output {
            Some(path) => write_atomically(path, &text)?,
            None => terminal.print(&text)?,
        }
        Ok(SUCCESS)
    }
}
