//! Why a step could not be done. Findings about the input are [`Report`](crate::Report)s instead.

use std::path::PathBuf;
use std::{fmt, io};

/// The result of a step of the driver.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure that stops the work on a file.
#[derive(Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each variant means")]
pub enum Error {
    NoCompiler,
    CompilerNotFound {
        name: String,
    },
    Run {
        name: String,
        cause: io::Error,
    },
    Killed {
        name: String,
        signal: i32,
    },
    /// The compiler refused the flags, or could not preprocess the file.
    Rejected {
        name: String,
        status: u8,
        messages: Vec<u8>,
    },
    UnsupportedCompiler {
        name: String,
        reason: String,
    },
    Read {
        path: PathBuf,
        cause: io::Error,
    },
    Write {
        path: PathBuf,
        cause: io::Error,
    },
    Encoding {
        path: PathBuf,
        encoding: &'static str,
    },
    TooLarge {
        path: PathBuf,
        limit_mib: usize,
    },

    /// No longer arises.
    MixedEncodings {
        path: PathBuf,
    },
    ResponseFileCycle {
        path: PathBuf,
    },
    Rewrite {
        path: PathBuf,
        reason: String,
    },
    Database {
        path: PathBuf,
        reason: String,
    },
}

// By hand, since a derive would add its parser to the first build of every build script.
impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoCompiler => write!(out, "no C compiler was named"),
            Self::CompilerNotFound { name } => write!(out, "cannot find the C compiler `{name}`"),
            Self::Run { name, cause } => write!(out, "cannot run `{name}`: {cause}"),
            Self::Killed { name, signal } => write!(out, "`{name}` was killed by signal {signal}"),
            Self::Rejected { name, status, messages } => {
                let messages = String::from_utf8_lossy(messages);
                write!(out, "`{name}` failed with exit status {status}:\n{}", messages.trim_end())
            }
            Self::UnsupportedCompiler { name, reason } => {
                write!(out, "cannot work with the compiler `{name}`: {reason}")
            }
            Self::Read { path, cause } => write!(out, "cannot read `{}`: {cause}", path.display()),
            Self::Write { path, cause } => {
                write!(out, "cannot write `{}`: {cause}", path.display())
            }
            Self::Encoding { path, encoding } => {
                write!(out, "`{}` is encoded as {encoding}; convert it to UTF-8", path.display())
            }
            Self::TooLarge { path, limit_mib } => write!(
                out,
                "`{}` is larger than {limit_mib} MiB once it is preprocessed",
                path.display()
            ),
            Self::MixedEncodings { path } => write!(
                out,
                "with `-finput-charset`, compile `{}` in a command of its own",
                path.display()
            ),
            Self::ResponseFileCycle { path } => {
                write!(out, "the response file `{}` includes itself", path.display())
            }
            Self::Rewrite { path, reason } => {
                write!(out, "cannot rewrite `{}`: {reason}", path.display())
            }
            Self::Database { path, reason } => {
                write!(out, "`{}` is no compilation database: {reason}", path.display())
            }
        }
    }
}

impl std::error::Error for Error {}

impl Error {
    pub(crate) fn reading(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Read { path: path.into(), cause }
    }

    pub(crate) fn writing(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Write { path: path.into(), cause }
    }
}
