//! Standard output and standard error.

use std::io::{self, IsTerminal, Write};

use clap::ColorChoice;
use plainc_driver::{Error, Format, Report};

use crate::failure::{FINDINGS, Failure, SUCCESS};
use crate::options::{MessageFormat, OutputArgs};

pub struct Terminal {
    color: ColorChoice,
    message_format: MessageFormat,
}

impl Terminal {
    pub fn new(args: &OutputArgs) -> Self {
        Self { color: args.color, message_format: args.message_format }
    }

    pub fn has_color(&self, stream: &impl IsTerminal) -> bool {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
        match self.color {
            ColorChoice::Always => true,
            ColorChoice::Never => false,
            ColorChoice::Auto => {
                stream.is_terminal()
                    && variable("NO_COLOR").is_none()
                    && variable("TERM").is_none_or(|name| name != "dumb")
            }
        }
    }

    pub fn format(&self) -> Format {
        match self.message_format {
            MessageFormat::Human => Format::Human { color: self.has_color(&io::stderr()) },
            MessageFormat::Short => Format::Short,
            MessageFormat::Json => Format::Json,
        }
    }

    /// Writes a command's result to standard output.
    pub fn print(&self, bytes: &[u8]) -> Result<(), Failure> {
        let mut stdout = io::stdout().lock();
        let written = stdout.write_all(bytes).and_then(|()| stdout.flush());
        Ok(written.map_err(|cause| Error::Write { path: "<stdout>".into(), cause })?)
    }

    /// Writes to standard error. If that is broken, there is nowhere left to say so.
    pub fn say(&self, text: &str) {
        let _ = io::stderr().write_all(text.as_bytes());
    }

    /// Whether standard error may hold more than diagnostics.
    pub fn is_for_people(&self) -> bool {
        !matches!(self.message_format, MessageFormat::Json)
    }

    /// Writes a closing line to standard error, unless a program reads that.
    pub fn summarise(&self, line: &str) {
        if self.is_for_people() {
            self.say(&format!("{line}\n"));
        }
    }

    /// Shows the reports, and gives the exit status that they call for.
    pub fn report(&self, reports: &[Report]) -> u8 {
        self.say(&self.format().render(reports));
        if reports.iter().any(Report::is_error) { FINDINGS } else { SUCCESS }
    }

    /// Shows the failure, and gives the exit status that it calls for.
    pub fn fail(&self, failure: Failure) -> u8 {
        if !failure.is_closed_pipe() {
            let mut message = failure.to_string();
            if matches!(failure, Failure::Driver(Error::CompilerNotFound { .. })) {
                message += "; install gcc or clang, or name another compiler";
            }
            self.say(&self.format().render_failure(&message));
        }
        failure.status()
    }
}
