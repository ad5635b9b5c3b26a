//! One module for each command.

mod cc;
mod check;
mod explain;
mod lower;
mod lsp;
mod manual;
mod migrate;
mod run;

use clap::Subcommand;

use crate::failure::Status;
use crate::terminal::Terminal;

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Lower, compile and run one file
    Run(run::Run),
    /// Stand in front of gcc or clang: CC="plainc gcc" is short for CC="plainc cc gcc"
    Cc(cc::Cc),
    /// Write a file as plain C
    Lower(lower::Lower),
    /// Look for errors, and write nothing
    Check(check::Check),
    /// Rewrite files and folders to plain C for good
    Migrate(migrate::Migrate),
    /// Serve an editor: a language server in front of clangd
    Lsp(lsp::Lsp),
    /// Give the rule behind a diagnostic, with an example
    Explain(explain::Explain),
    /// Print a completion script for a shell
    Completions(manual::Completions),
    /// Print the manual page
    Man,
}

/// `command_line` describes all of plainc's options, for the manual.
pub fn run(command: Command, command_line: fn() -> clap::Command, terminal: &Terminal) -> Status {
    match command {
        Command::Run(command) => command.run(terminal),
        Command::Cc(command) => command.run(terminal),
        Command::Lower(command) => command.run(terminal),
        Command::Check(command) => command.run(terminal),
        Command::Migrate(command) => command.run(terminal),
        Command::Lsp(command) => command.run(),
        Command::Explain(command) => command.run(terminal),
        Command::Completions(command) => command.run(command_line(), terminal),
        Command::Man => manual::print_page(command_line(), terminal),
    }
}
