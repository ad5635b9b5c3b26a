//! Compiles a lowered file: the user's own command, on a stand-in for the file.

use std::ffi::{OsStr, OsString};

use plainc_target::Family;

use super::console::Console;
use super::job::Job;
use super::lowered_unit::LoweredUnit;
use super::side_files;
use super::stand_in::{StandIn, without_frame};
use crate::arguments::{Arguments, Flag, Role};
use crate::system::{Captured, Provisional};
use crate::{Error, Result};

impl Job<'_> {
    /// Makes the text of the input, compiles it, and passes on what the compiler said.
    pub fn compile(&self, units: &mut [LoweredUnit], console: &mut Console) -> Result<u8> {
        let output = self.arguments.output_file().map(|path| self.driver.compiler.resolve(path));
        let output = Provisional::new(output);
        let outcome = match self.run_with_jumps(&mut units[0], console)? {
            Some(run) => Ok(run),
            None => self.run_vouched(units, console)?,
        };
        match outcome {
            Ok(run) => {
                if run.status == 0 {
                    output.keep();
                }
                console.relay(&run)
            }
            Err(refusals) => {
                console.say(self.format.render_beside(&self.driver.compiler, &refusals).as_bytes());
                Ok(1)
            }
        }
    }

    /// Runs the command on one stand-in for each target, with `further` options. It shows nothing,
    /// so it may be repeated.
    pub fn run_on(
        &self,
        stand_ins: &[StandIn],
        further: &[OsString],
        console: &Console,
    ) -> Result<Captured> {
        let (driver, mut arguments) = (self.driver, self.arguments.clone());
        // The preprocessor's run has written the dependency file, from the user's real files.
        arguments.remove_flags(|flag| {
            matches!(flag.role, Role::Dependencies | Role::Presentation)
                || flag.name().starts_with(b"-MJ")
        });
        match stand_ins {
            [only] => only.adapt(&mut arguments, self.input),
            _ if stand_ins.iter().all(|it| it.adapt_for_own_architecture(&mut arguments)) => {}
            _ => {
                let reason = "this file has to be compiled for one `-arch` at a time".into();
                return Err(Error::UnsupportedCompiler { name: driver.compiler.name(), reason });
            }
        }
        let stand_in = &stand_ins[0];
        if stand_in.stdin().is_some() && self.input.path != "-" {
            self.name_outputs(&mut arguments)?;
        }
        if driver.family() == Family::Clang {
            self.record_users_command(&mut arguments);
        }
        let run = if stand_in.suits_launcher {
            driver.compiler.launched()
        } else {
            driver.compiler.bare()
        };
        let run = run.without_dependency_variables().args(console.presentation_flags(driver));
        let mut run =
            run.args(arguments.to_words()).args(further).stdin(stand_in.stdin()).capture()?;
        run.stderr = without_frame(&run.stderr);
        if let Some(earlier) = &stand_in.preprocessors_run {
            run.stderr.splice(..0, earlier.stderr.iter().copied());
            run.status = run.status.max(earlier.status);
        }
        Ok(run)
    }

    /// The compiler would name them after standard input.
    fn name_outputs(&self, arguments: &mut Arguments) -> Result<()> {
        if let (None, Some(output)) = (self.arguments.output(), self.arguments.output_file()) {
            arguments.append(["-o".into(), output]);
        }
        if !self.is_part_of_link {
            arguments
                .append(side_files::Names::ask(self.driver, &self.arguments, self.input)?.flags);
        }
        Ok(())
    }

    /// clang would record our command, temporary paths and all. It is given the user's.
    fn record_users_command(&self, arguments: &mut Arguments) {
        let recorder = |flag: &Flag| match flag.name() {
            b"-frecord-command-line" | b"-frecord-gcc-switches" => Some("-record-command-line"),
            b"-grecord-command-line" | b"-grecord-gcc-switches" => Some("-dwarf-debug-flags"),
            _ => None,
        };
        arguments.remove_flags(|flag| recorder(flag).is_some());
        let compiler = &self.driver.compiler;
        for option in self.arguments.flags().filter_map(recorder) {
            let command = [compiler.program.clone(), compiler.arguments.to_words()].concat();
            arguments.append([
                "-Xclang".into(),
                option.into(),
                "-Xclang".into(),
                command.join(OsStr::new(" ")),
            ]);
        }
    }
}
