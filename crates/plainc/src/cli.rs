//! The command line.

use clap::Parser;

use crate::commands::Command;
use crate::options::OutputArgs;

const EXIT_STATUS: &str = "\
Exit status: 0 if all is well; 1 for errors in the input; 2 for wrong use, or if plainc could not \
do its job. `cc` and `run` pass on the status of the compiler and the program.";

/// Lambdas, local functions, constexpr functions and tail calls for gcc and clang
#[derive(Debug, Parser)]
#[command(name = "plainc", version, after_help = EXIT_STATUS, max_term_width = 100)]
#[command(args_override_self = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,

    #[command(flatten)]
    pub output: OutputArgs,
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn the_command_line_is_consistent() {
        super::Cli::command().debug_assert();
    }
}
