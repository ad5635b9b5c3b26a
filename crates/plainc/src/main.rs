//! The `plainc` command.

mod cli;
mod commands;
mod failure;
mod options;
mod stdin;
mod terminal;

use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use cli::Cli;
use failure::Failure;
use terminal::Terminal;

fn main() -> ExitCode {
    let cli = Cli::parse_from(cli::with_command(std::env::args_os().collect()));
    plainc_driver::clean_up_on_signals();
    let terminal = Terminal::new(&cli.output);
    let run = || {
        commands::run(cli.command, Cli::command, &terminal).unwrap_or_else(|it| terminal.fail(it))
    };
    // By the time a panic arrives here, it has been printed and the temporary files are gone.
    let status = panic::catch_unwind(AssertUnwindSafe(run));
    ExitCode::from(status.unwrap_or_else(|_| terminal.fail(Failure::Internal)))
}
