//! Decides what is to be done with one input of a command.

use std::ffi::OsString;

use super::console::Console;
use super::dependencies;
use crate::arguments::InputFile;
use crate::preprocess::{Audience, preprocess};
use crate::{Analysis, Driver, Error, Format, Input, Options, Result};

pub(super) enum Plan {
    /// The compiler takes it as it is, with this text if it is standard input.
    Untouched {
        stdin: Option<Vec<u8>>,
    },
    Lowered(Box<Analysis>),
    /// The messages have been given.
    Refused {
        status: u8,
    },
}

impl Plan {
    /// Analyses the input, if it is C, and gives plainc's own messages on it.
    pub fn make(
        options: &Options,
        format: Format,
        driver: &Driver,
        file: &InputFile,
        console: &mut Console,
    ) -> Result<Self> {
        let compiler = &driver.compiler;
        // The compiler has its own words for a missing file.
        if !file.language().is_c() || (file.path != "-" && !compiler.resolve(&file.path).exists()) {
            return Ok(Self::Untouched { stdin: None });
        }
        let input = Input::from_operand(&file.path)?.rereadable(compiler)?;
        let flags = preprocessor_flags(driver, file, console);
        let unit = match preprocess(driver, input, file.language(), Audience::User(&flags)) {
            Err(Error::Rejected { status, messages, .. }) => {
                console.say(&messages);
                return Ok(Self::Refused { status });
            }
            other => other?,
        };

        let analysis = driver.analyse(unit, options);
        let mut reports = driver.reports(&analysis);
        reports.retain(|report| report.is_error() || !compiler.arguments.has("-w"));
        console.say(format.render(&reports).as_bytes());
        let input = &analysis.unit.input;
        let was_a_pipe = input.text().is_some() && file.path != "-";
        Ok(if analysis.has_errors() {
            console.say(&analysis.unit.messages);
            Self::Refused { status: 1 }
        } else if analysis.changes_anything() || was_a_pipe {
            dependencies::print_if_asked(driver, file, input, console)?;
            Self::Lowered(Box::new(analysis))
        } else {
            Self::Untouched { stdin: input.text().map(<[u8]>::to_vec) }
        })
    }

    pub fn stdin(&self) -> Option<&[u8]> {
        match self {
            Self::Untouched { stdin } => stdin.as_deref(),
            _ => None,
        }
    }

    pub fn analysis(&self) -> Option<&Analysis> {
        match self {
            Self::Lowered(analysis) => Some(analysis),
            _ => None,
        }
    }
}

/// What the preprocessor needs so that its messages and its dependency file are the command's.
fn preprocessor_flags(driver: &Driver, file: &InputFile, console: &Console) -> Vec<OsString> {
    let arguments = &driver.compiler.arguments;
    let mut flags = console.presentation_flags(driver);
    flags.extend(arguments.has("-H").then(|| "-H".into()));
    flags.extend(dependencies::flags(driver, file));
    flags
}
