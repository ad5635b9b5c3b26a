//! `plainc lsp`

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Parser, ValueHint};
use plainc_driver::{Driver, Purpose};
use plainc_lsp::Settings;

use crate::failure::{FINDINGS, SUCCESS, Status};
use crate::options::{CompilerArgs, LoweringArgs, OutputArgs};

#[derive(Debug, Args)]
pub struct Lsp {
    /// The clangd to stand in front of [default: clangd, then the newest clangd-N, on the PATH]
    #[arg(long, value_name = "PATH", value_hint = ValueHint::CommandName)]
    clangd: Option<PathBuf>,

    /// The folder of compile_commands.json or compile_flags.txt [default: the nearest above a file]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    compile_commands_dir: Option<PathBuf>,

    /// Options for clangd, such as --clang-tidy
    #[arg(value_name = "CLANGD_OPTIONS", last = true)]
    clangd_options: Vec<OsString>,

    /// Some editors pass it to every server
    #[arg(long, hide = true)]
    stdio: bool,

    #[command(flatten)]
    compiler: CompilerArgs,

    #[command(flatten)]
    lowering: LoweringArgs,
}

/// What may stand between `plainc cc` and the compiler.
#[derive(Parser)]
#[command(no_binary_name = true, args_override_self = true)]
struct Prefix {
    #[command(flatten)]
    lowering: LoweringArgs,

    #[command(flatten)]
    output: OutputArgs,
}

impl Lsp {
    pub fn run(self) -> Status {
        let compiler = self.compiler.words()?;
        let own = self.lowering;
        let settings = Settings {
            clangd: self.clangd,
            clangd_arguments: self.clangd_options,
            database: self.compile_commands_dir,
            compiler: compiler.iter().map(|word| word.to_string_lossy().into_owned()).collect(),
            configure: Box::new(move |compiler, words| {
                let prefix =
                    Prefix::try_parse_from(words).map_err(|failure| failure.to_string())?;
                let lowering = if words.is_empty() { &own } else { &prefix.lowering };
                let driver = Driver::new(lowering.apply_to(compiler))
                    .map_err(|failure| failure.to_string())?;
                Ok((driver, lowering.options(Purpose::Read)))
            }),
        };
        // The protocol asks for status 1 if the editor has not asked for a shutdown.
        Ok(if plainc_lsp::serve(settings) { SUCCESS } else { FINDINGS })
    }
}
