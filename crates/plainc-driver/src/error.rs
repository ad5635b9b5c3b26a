//! Why a step could not be done. Findings about the input are [`Report`](crate::Report)s instead.

use std::io;
use std::path::PathBuf;

/// The result of a step of the driver.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure that stops the work on a file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each variant means")]
pub enum Error {
    #[error("no C compiler was named")]
    NoCompiler,

    #[error("cannot find the C compiler `{name}`")]
    CompilerNotFound { name: String },

    #[error("cannot run `{name}`: {cause}")]
    Run { name: String, cause: io::Error },

    #[error("`{name}` was killed by signal {signal}")]
    Killed { name: String, signal: i32 },

    /// The compiler refused the flags, or could not preprocess the file.
    #[error("`{name}` failed with exit status {status}:\n{}", String::from_utf8_lossy(.messages).trim_end())]
    Rejected { name: String, status: u8, messages: Vec<u8> },

    #[error("cannot work with the compiler `{name}`: {reason}")]
    UnsupportedCompiler { name: String, reason: String },

    #[error("cannot read `{}`: {cause}", .path.display())]
    Read { path: PathBuf, cause: io::Error },

    #[error("cannot write `{}`: {cause}", .path.display())]
    Write { path: PathBuf, cause: io::Error },

    #[error("`{}` is encoded as {encoding}; convert it to UTF-8", .path.display())]
    Encoding { path: PathBuf, encoding: &'static str },

    #[error("`{}` is larger than {limit_mib} MiB once it is preprocessed", .path.display())]
    TooLarge { path: PathBuf, limit_mib: usize },

    #[error("with `-finput-charset`, compile `{}` in a command of its own", .path.display())]
    MixedEncodings { path: PathBuf },

    #[error("the response file `{}` includes itself", .path.display())]
    ResponseFileCycle { path: PathBuf },

    #[error("cannot rewrite `{}`: {reason}", .path.display())]
    Rewrite { path: PathBuf, reason: String },

    #[error("`{}` is no compilation database: {reason}", .path.display())]
    Database { path: PathBuf, reason: String },
}

impl Error {
    pub(crate) fn reading(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Read { path: path.into(), cause }
    }

    pub(crate) fn writing(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Write { path: path.into(), cause }
    }
}
