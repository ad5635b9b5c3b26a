//! `plainc lower`

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use plainc_driver::{Driver, Input, Purpose, is_same_file, write_atomically};

use crate::failure::{Failure, SUCCESS, Status};
use crate::options::{CompilerArgs, LoweringArgs};
use crate::stdin::{Output, StdinArgs};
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

    /// Leave out the `#line` directives that keep the original file names and line numbers
    #[arg(long, conflicts_with = "expanded")]
    no_line_directives: bool,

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

impl Lower {
    pub fn run(self, terminal: &Terminal) -> Status {
        let output = self.output.as_deref().filter(|&path| path != Path::new("-"));
        if let Some(output) = output.filter(|output| is_same_file(output, &self.file)) {
            return Err(Failure::Usage(format!(
                "`{}` is the input; to rewrite a file for good, use `plainc migrate --write`",
                output.display()
            )));
        }
        let driver = Driver::new(self.lowering.apply_to(self.compiler.with_flags(&self.flags)?))?;
        let (text, reports) = self.stdin.run_on(&self.file, &driver, |driver, input| {
            if self.expanded {
                return self.expand(driver, input);
            }
            let options = self.lowering.options(Purpose::Read);
            let preserved = driver.preserved(input, &options, !self.no_line_directives)?;
            Ok((preserved.text, preserved.reports))
        })?;
        let status = terminal.report(&reports);
        let Some(text) = text else { return Ok(status) };
        match output {
            Some(path) => write_atomically(path, &text)?,
            None => terminal.print(&text)?,
        }
        Ok(SUCCESS)
    }

    fn expand(&self, driver: &Driver, input: Input) -> plainc_driver::Result<Output> {
        let unit = match driver.preprocess(input.clone()) {
            Ok(unit) => unit,
            Err(failure) => return Ok((None, driver.reports_of(failure, &input)?)),
        };
        let mut analysis = driver.analyse(unit, &self.lowering.options(Purpose::Compile));
        driver.vouch(&mut analysis)?;
        let is_preprocessed =
            self.output.as_ref().and_then(|it| it.extension()).is_some_and(|it| it == "i");
        let expand =
            if is_preprocessed { Driver::expanded_as_preprocessed } else { Driver::expanded };
        let text = (!analysis.has_errors()).then(|| expand(driver, &analysis));
        Ok((text, driver.reports(&analysis)))
    }
}
