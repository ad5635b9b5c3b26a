//! One run of the compiler, or of the user's program.

use std::ffi::{OsStr, OsString};
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};

use plainc_syntax::Source;

use super::Scratch;
use super::leftovers::leftovers;
use super::pipes::communicate;
use crate::arguments::response_file_text;
use crate::{Error, Result};

/// Longer argument lists go through a response file. Every system takes this many bytes.
const MAX_ARGUMENT_BYTES: usize = 100_000;

pub(crate) struct Invocation<'a> {
    command: Command,
    arguments: Vec<OsString>,
    /// Without this, the compiler shares our standard input.
    stdin: Option<&'a [u8]>,
    /// Where a run that should write nothing is told to write.
    sink: Option<Scratch>,
}

#[derive(Debug, Default)]
pub(crate) struct Captured {
    pub status: u8,
    /// Cut off, with the compiler, just beyond [`Source::MAX_SIZE`].
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

impl<'a> Invocation<'a> {
    pub fn new(command: Command) -> Self {
        Self { command, arguments: Vec::new(), stdin: None, sink: None }
    }

    pub fn arg(self, word: impl AsRef<OsStr>) -> Self {
        self.args([word])
    }

    pub fn args(mut self, words: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.arguments.extend(words.into_iter().map(|word| word.as_ref().to_owned()));
        self
    }

    pub fn stdin(mut self, bytes: Option<&'a [u8]>) -> Self {
        self.stdin = bytes;
        self
    }

    /// Adds `-fsyntax-only`. Some compilers write an output all the same, and some options their
    /// side files, so those go to a temporary folder.
    pub fn only_checking(mut self) -> Self {
        self.sink = Scratch::new().ok();
        let output = self.sink.as_ref().map(|sink| ["-o".into(), sink.path().join("output")]);
        self.arg("-fsyntax-only").args(output.into_iter().flatten())
    }

    /// For a run that the user did not ask for: it leaves no dependency file, and its messages
    /// are in the language that we can read.
    pub fn privately(mut self) -> Self {
        self.command.env("LC_ALL", "C").env_remove("LANGUAGE");
        self.without_dependency_variables()
    }

    pub fn without_dependency_variables(self) -> Self {
        self.without_variables(&["DEPENDENCIES_OUTPUT", "SUNPRO_DEPENDENCIES"])
    }

    pub fn without_variables(mut self, names: &[&str]) -> Self {
        names.iter().for_each(|name| _ = self.command.env_remove(name));
        self
    }

    /// Runs the compiler and collects what it prints.
    pub fn capture(mut self) -> Result<Captured> {
        self.command.stdout(Stdio::piped()).stderr(Stdio::piped());
        self.run()
    }

    /// Runs the compiler on our own standard output and standard error.
    pub fn run(mut self) -> Result<Captured> {
        let _response_file = self.pass_arguments()?;
        if self.stdin.is_some() {
            self.command.stdin(Stdio::piped());
        }
        let mut child = {
            let mut leftovers = leftovers();
            let child = self.command.spawn().map_err(|cause| self.failure(cause))?;
            leftovers.compilers.push(child.id());
            child
        };
        let streams = communicate(&mut child, self.stdin.unwrap_or_default());
        let status = child.wait();
        leftovers().compilers.retain(|&id| id != child.id());

        let (stdout, stderr) = streams.map_err(|cause| self.failure(cause))?;
        let status = status.map_err(|cause| self.failure(cause))?;
        match status.signal() {
            Some(signal) if stdout.len() <= Source::MAX_SIZE => {
                Err(Error::Killed { name: name_of(&self.command), signal })
            }
            _ => Ok(Captured { status: status.code().unwrap_or(1) as u8, stdout, stderr }),
        }
    }

    /// Replaces this process by the compiler, so it returns only on failure.
    pub fn exec(mut self) -> Error {
        let cause = self.command.args(&self.arguments).exec();
        self.failure(cause)
    }

    fn pass_arguments(&mut self) -> Result<Option<Scratch>> {
        if self.arguments.iter().map(|word| word.len() + 1).sum::<usize>() <= MAX_ARGUMENT_BYTES {
            self.command.args(&self.arguments);
            return Ok(None);
        }
        let scratch = Scratch::new()?;
        let mut argument = OsString::from("@");
        argument.push(scratch.write("arguments", &response_file_text(&self.arguments))?);
        self.command.arg(argument);
        Ok(Some(scratch))
    }

    fn failure(&self, cause: io::Error) -> Error {
        let name = name_of(&self.command);
        let lost_folder = self.command.get_current_dir().filter(|folder| !folder.is_dir());
        if let Some(folder) = lost_folder {
            return Error::Read { path: folder.into(), cause };
        }
        match cause.kind() {
            io::ErrorKind::NotFound => Error::CompilerNotFound { name },
            _ => Error::Run { name, cause },
        }
    }
}

/// Runs the user's program, and passes signals on to it.
pub fn run_program(command: &mut Command) -> Result<ExitStatus> {
    let name = name_of(command);
    let child = {
        let mut leftovers = leftovers();
        command.spawn().inspect(|child| leftovers.program = Some(child.id()))
    };
    let status = child.and_then(|mut child| child.wait());
    leftovers().program = None;
    status.map_err(|cause| Error::Run { name, cause })
}

fn name_of(command: &Command) -> String {
    command.get_program().to_string_lossy().into_owned()
}
