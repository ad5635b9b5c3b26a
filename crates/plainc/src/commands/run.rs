//! `plainc run`

use std::ffi::{OsStr, OsString};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::Command;

use clap::{Args, ValueHint};
use plainc_driver::{Driver, Family, Input, Messages, Purpose, Scratch, Wrapper, run_program};

use crate::failure::{Failure, SUCCESS, Status, killed_by};
use crate::options::{CompilerArgs, LoweringArgs};
use crate::terminal::Terminal;

#[derive(Debug, Args)]
pub struct Run {
    /// The C file; `-` is standard input
    #[arg(value_hint = ValueHint::FilePath)]
    file: PathBuf,

    /// Arguments for the program
    #[arg(value_name = "ARGS", last = true)]
    arguments: Vec<OsString>,

    /// Search a directory for headers
    #[arg(short = 'I', value_name = "DIR", value_hint = ValueHint::DirPath)]
    include_directories: Vec<OsString>,

    /// Define a macro
    #[arg(short = 'D', value_name = "NAME[=VALUE]")]
    definitions: Vec<OsString>,

    /// Search a directory for libraries
    #[arg(short = 'L', value_name = "DIR", value_hint = ValueHint::DirPath)]
    library_directories: Vec<OsString>,

    /// Link a library; libm always is
    #[arg(short = 'l', value_name = "LIBRARY")]
    libraries: Vec<OsString>,

    /// Optimise: -O0, -O1, -O2, -O3, -Os
    #[arg(short = 'O', value_name = "LEVEL", value_parser = ["0", "1", "2", "3", "s", "z", "g", "fast"])]
    #[arg(hide_possible_values = true)]
    optimization: Option<String>,

    /// The C standard [default: the newest that the compiler knows, with GNU extensions]
    #[arg(long, value_name = "STANDARD")]
    std: Option<String>,

    #[command(flatten)]
    compiler: CompilerArgs,

    #[command(flatten)]
    lowering: LoweringArgs,
}

impl Run {
    pub fn run(self, terminal: &Terminal) -> Status {
        let flags = self.compile_flags()?;
        let scratch = Scratch::new()?;
        let name = self.file.file_stem().filter(|&stem| stem != "-").unwrap_or(OsStr::new("a.out"));
        let program = scratch.path().join(name);

        let source =
            [OsStr::new("-x"), OsStr::new("c"), self.operand().as_os_str()].map(OsString::from);
        let output = [OsStr::new("-o"), program.as_os_str()].map(OsString::from);
        let words = flags.into_iter().chain(source).chain(output).chain(self.link_flags());
        let wrapper = Wrapper {
            options: self.lowering.options(Purpose::Compile),
            format: terminal.format(),
            messages: Messages::Print,
        };
        let compiled = wrapper
            .run(self.lowering.apply_to(self.compiler.with_flags(&words.collect::<Vec<_>>())?))?;
        if compiled.status != SUCCESS {
            return Ok(compiled.status);
        }
        let ended = run_program(Command::new(&program).arg0(name).args(&self.arguments))?;
        let Some(signal) = ended.signal() else {
            return Ok(ended.code().unwrap_or_default() as u8);
        };
        // As in a shell, an interrupt and a closed pipe go without saying.
        if !matches!(signal, libc::SIGINT | libc::SIGPIPE) {
            terminal.say(&format!("plainc: the program ended with {ended}\n"));
        }
        Ok(killed_by(signal))
    }

    fn compile_flags(&self) -> Result<Vec<OsString>, Failure> {
        let compiler = self.compiler.with_flags(&[])?;
        if self.file != Path::new("-") {
            Input::File(self.file.clone()).check_readable(&compiler)?;
        }
        let standard = match &self.std {
            Some(standard) => Some(standard.as_str()),
            None if compiler.names_a_standard() => None,
            None => Some(newest_standard(&Driver::new(compiler)?)),
        };
        let standard = standard.map(|name| format!("-std={name}").into());
        let optimization = self.optimization.as_ref().map(|level| format!("-O{level}").into());
        let preprocessor =
            each("-I", &self.include_directories).chain(each("-D", &self.definitions));
        Ok(standard.into_iter().chain(optimization).chain(preprocessor).collect())
    }

    fn link_flags(&self) -> impl Iterator<Item = OsString> {
        each("-L", &self.library_directories)
            .chain(each("-l", &self.libraries))
            .chain(["-lm".into()])
    }

    /// The file, spelled so that the compiler does not take it for a response file.
    fn operand(&self) -> PathBuf {
        match self.file.as_os_str().as_encoded_bytes() {
            [b'@', ..] | [b'-', _, ..] => Path::new(".").join(&self.file),
            _ => self.file.clone(),
        }
    }
}

/// The option joined to each of its values, so that no value can be taken for something else.
fn each(option: &'static str, values: &[OsString]) -> impl Iterator<Item = OsString> {
    let given = values.iter().filter(|value| !value.is_empty());
    given.map(move |value| [OsStr::new(option), value].into_iter().collect())
}

/// The newest published standard, by the name that this compiler has for it.
fn newest_standard(driver: &Driver) -> &'static str {
    let compiler = driver.toolchain().compiler;
    match (compiler.family, compiler.major) {
        (Family::Gcc, 14..) | (Family::Clang, 18..) => "gnu23",
        (_, 9..) => "gnu2x",
        _ => "gnu11",
    }
}
