//! The command line.

use std::env;
use std::ffi::{OsStr, OsString};

use clap::{Parser, Subcommand};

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

/// Spells out `plainc COMPILER ...` as `plainc cc COMPILER ...`.
pub fn with_command(mut words: Vec<OsString>) -> Vec<OsString> {
    if words.get(1).is_some_and(|first| names_a_compiler(first, words.get(2))) {
        words.insert(1, "cc".into());
    }
    words
}

/// A word that is neither a command nor a program is left to get a suggestion.
fn names_a_compiler(word: &OsStr, next: Option<&OsString>) -> bool {
    let name = word.to_string_lossy();
    if name == "cc" {
        // The system's compiler has the command's name, so its first argument has to tell.
        return next.is_some_and(|next| is_argument_of_compiler(&next.to_string_lossy()));
    }
    let search_path = env::var_os("PATH").unwrap_or_default();
    let is_program = || env::split_paths(&search_path).any(|folder| folder.join(word).is_file());
    let is_known = ["gcc", "clang"].iter().any(|family| name.contains(family));
    !(name.starts_with('-') || name == "help" || Command::has_subcommand(&name))
        && (is_known || name.contains('/') && !name.ends_with(".c") || is_program())
}

fn is_argument_of_compiler(word: &str) -> bool {
    let is_short_option = word.starts_with(['-', '@']) && !word.starts_with("--") && word != "-h";
    let extensions = [".c", ".o", ".a", ".s", ".S", ".i"];
    is_short_option
        || extensions.iter().any(|extension| word.ends_with(extension))
        || ["--version", "--target", "--sysroot"].iter().any(|option| word.starts_with(option))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn the_command_line_is_consistent() {
        super::Cli::command().debug_assert();
    }
}
