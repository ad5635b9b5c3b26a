//! Stands in front of the compiler: `plainc cc`.
//!
//! Each C source of the command is preprocessed and analysed. If none changes, the original
//! command runs on the original files. Otherwise [`compile`] runs it with a [stand-in](stand_in)
//! for each lowered file. A file that looks like plain C may skip the analysis: see [`shortcut`].

mod compile;
mod console;
mod database;
mod dependencies;
mod job;
mod jumps;
mod last_resort;
mod lowered_unit;
mod plan;
mod precompiled;
mod shortcut;
mod side_files;
mod split;
mod stand_in;
mod vouching;

use std::path::Path;

use crate::arguments::{InputFile, Stage};
use crate::{Compiler, Driver, Error, Format, Options, Result, is_same_file};
use console::Console;
pub use console::Messages;
use plan::Plan;
use shortcut::Attempt;

/// Runs compile commands as the compiler would, if it knew plainc's language.
#[derive(Clone, Debug)]
pub struct Wrapper {
    /// How to lower.
    pub options: Options,
    /// The form of plainc's own diagnostics.
    pub format: Format,
    /// Where those and the compiler's go.
    pub messages: Messages,
}

/// What came of a command.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The compiler's exit status, or 1 if plainc found errors.
    pub status: u8,
    /// With [`Messages::Collect`], all that would have gone to standard error.
    pub messages: Vec<u8>,
}

impl Wrapper {
    /// Runs the command. It fails only where plainc cannot do its own part.
    pub fn run(&self, command: Compiler) -> Result<Outcome> {
        let mut console = Console::new(self.messages);
        let status = match self.dispatch(command, &mut console) {
            Err(Error::Rejected { status, messages, .. }) => {
                console.say(&messages);
                status
            }
            other => other?,
        };
        Ok(Outcome { status, messages: console.into_collected() })
    }

    fn dispatch(&self, command: Compiler, console: &mut Console) -> Result<u8> {
        if !compiles_c(&command) {
            return console.hand_over(command.original(), None);
        }
        let drivers = command.for_each_architecture().into_iter().map(Driver::new);
        let drivers = drivers.collect::<Result<Vec<_>>>()?;
        let attempt = match &drivers[..] {
            [driver] if !database::is_watched(&command) => Attempt::make(driver, console)?,
            _ => None,
        };
        let attempt = match attempt {
            Some(attempt) if attempt.is_beyond_doubt() => return attempt.accept(console),
            doubtful => doubtful,
        };
        let plan = |input| Plan::make(&self.options, self.format, &drivers, input, console);
        let mut plans = command.arguments.inputs().map(plan).collect::<Result<Vec<_>>>()?;
        if plans.iter().all(|plan| matches!(plan, Plan::Untouched { .. })) {
            let stdin = plans.iter().find_map(Plan::stdin);
            return match attempt {
                Some(attempt) => attempt.accept(console),
                None => console.hand_over(command.original(), stdin),
            };
        }
        drop(attempt);

        database::show_to_watcher(&command)?;
        let whole = if let [only] = &drivers[..] { &only.compiler } else { &command };
        let status = split::run(&drivers[0], &whole.arguments, &mut plans, self.format, console)?;
        if self.messages == Messages::PrintAndExec {
            // The process is about to end, which frees them at no cost.
            std::mem::forget(plans);
        }
        if status == 0 {
            database::write_entry(&drivers[0], &command)?;
        }
        Ok(status)
    }
}

fn compiles_c(command: &Compiler) -> bool {
    let is_c = |input: &InputFile| {
        input.language().is_c() && (input.named_language.is_some() || !command.is_for_cxx())
    };
    let arguments = &command.arguments;
    // The compiler refuses `-o a.c a.c`, but would not see it once a lowered file stood for `a.c`.
    let is_refused =
        arguments.output().is_some_and(|it| overwrites_an_input(command, &command.resolve(it)));
    arguments.stage() > Stage::Preprocess && arguments.inputs().any(is_c) && !is_refused
}

fn overwrites_an_input(command: &Compiler, output: &Path) -> bool {
    command.arguments.inputs().any(|input| is_same_file(output, &command.resolve(&input.path)))
}
