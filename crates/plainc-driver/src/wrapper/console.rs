//! Where the messages of a command go.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};

use crate::arguments::Role;
use crate::system::{Captured, Invocation};
use crate::{Driver, Error, Result};

/// Where a [`Wrapper`](crate::Wrapper) sends its messages and the compiler's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Messages {
    /// Into [`Outcome::messages`](crate::Outcome::messages).
    Collect,
    /// To standard error.
    Print,
    /// To standard error. If there is nothing to lower, the process becomes the compiler, and the
    /// call does not return.
    PrintAndExec,
}

pub(super) struct Console {
    messages: Messages,
    collected: Vec<u8>,
}

impl Console {
    pub fn new(messages: Messages) -> Self {
        Self { messages, collected: Vec::new() }
    }

    pub fn into_collected(self) -> Vec<u8> {
        self.collected
    }

    pub fn say(&mut self, text: &[u8]) {
        match self.messages {
            Messages::Collect => self.collected.extend_from_slice(text),
            // There is nowhere left to tell of a broken standard error.
            _ => _ = io::stderr().write_all(text),
        }
    }

    /// Passes on what a compiler printed, and gives its status.
    pub fn relay(&mut self, run: &Captured) -> Result<u8> {
        self.say(&run.stderr);
        let mut stdout = io::stdout();
        let printed = stdout.write_all(&run.stdout).and_then(|()| stdout.flush());
        printed.map(|()| run.status).map_err(Error::writing("<stdout>"))
    }

    /// Runs a command whose messages are for the user, and gives its status.
    pub fn show(&mut self, run: Invocation) -> Result<u8> {
        let finished = if self.messages == Messages::Collect { run.capture()? } else { run.run()? };
        self.relay(&finished)
    }

    /// The same, for a command after which nothing is left to do.
    pub fn hand_over(&mut self, run: Invocation, stdin: Option<&[u8]>) -> Result<u8> {
        match (self.messages, stdin) {
            (Messages::PrintAndExec, None) => Err(run.exec()),
            _ => self.show(run.stdin(stdin)),
        }
    }

    /// The user's flags on how messages look, for a run whose messages are shown only later. The
    /// compiler then sees a pipe, and must be told that the terminal has colours.
    pub fn presentation_flags(&self, driver: &Driver) -> Vec<OsString> {
        let variable = |name| driver.compiler.variable(name);
        let has_colors = self.messages != Messages::Collect
            && io::stderr().is_terminal()
            && variable("TERM").is_some_and(|name| name != "dumb")
            && variable("NO_COLOR").is_none_or(|value| value.is_empty());
        let own = driver.compiler.arguments.words_for(&[Role::Presentation]);
        let own = own.filter(|&word| word != "-fdiagnostics-color=auto").cloned();
        has_colors.then(|| "-fdiagnostics-color=always".into()).into_iter().chain(own).collect()
    }
}
