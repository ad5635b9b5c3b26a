//! Exit statuses, and what leads to each.

use std::io;

use plainc_driver::Error;

pub const SUCCESS: u8 = 0;
/// The input has errors, or `--check` found work.
pub const FINDINGS: u8 = 1;
/// Wrong use, or plainc could not do its job.
pub const TROUBLE: u8 = 2;

/// The status that a shell gives to a process that a signal ended.
pub fn killed_by(signal: i32) -> u8 {
    (128 + signal) as u8
}

/// A command's exit status, or why it has none.
pub type Status = Result<u8, Failure>;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Driver(#[from] Error),

    #[error("{0}")]
    Usage(String),

    #[error("this is a bug in plainc; please report it, with the output of the compiler's `-E`")]
    Internal,
}

impl Failure {
    pub fn status(&self) -> u8 {
        match self {
            Self::Driver(Error::Encoding { .. } | Error::TooLarge { .. }) => FINDINGS,
            _ if self.is_closed_pipe() => SUCCESS,
            _ => TROUBLE,
        }
    }

    /// The reader has all that it wants, as in `plainc lower a.c | head`.
    pub fn is_closed_pipe(&self) -> bool {
        matches!(self, Self::Driver(Error::Write { cause, .. }) if cause.kind() == io::ErrorKind::BrokenPipe)
    }
}
