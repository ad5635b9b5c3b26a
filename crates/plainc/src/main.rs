//! The `plainc` command.

mod cli;
mod commands;
mod failure;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

use cli::Cli;
use terminal::Terminal;

fn main() -> ExitCode {
    let cli = Cli::parse();
    plainc_driver::clean_up_on_signals();
    let terminal = Terminal::new(&cli.output);
    ExitCode::from(commands::run(cli.command, &terminal).unwrap_or_else(|it| terminal.fail(it)))
}
