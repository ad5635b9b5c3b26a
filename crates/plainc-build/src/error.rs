//! Why a library could not be built.

use std::fmt;
use std::path::PathBuf;

/// Why a library could not be built.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The input has errors.
    Compilation {
        /// The file that was being compiled.
        file: PathBuf,
        /// The diagnostics of plainc and the compiler.
        messages: String,
    },
    /// A file was added inside [`Build::configure`](crate::Build::configure), where plainc would not see it.
    FileAddedToCc(PathBuf),
    /// This is no build script, and [`Build::out_dir`](crate::Build::out_dir) was not called.
    NoOutDir,
    /// plainc could not do its part.
    Driver(plainc_driver::Error),
    /// `cc` could not do its part.
    Cc(cc::Error),
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Compilation { file, messages } => {
                write!(out, "could not compile `{}`:\n{}", file.display(), messages.trim_end())
            }
            Self::FileAddedToCc(file) => {
                write!(out, "`{}` must be added with `plainc_build::Build::file`", file.display())
            }
            Self::NoOutDir => write!(out, "`OUT_DIR` is not set"),
            Self::Driver(inner) => inner.fmt(out),
            Self::Cc(inner) => inner.fmt(out),
        }
    }
}

impl std::error::Error for Error {}

impl From<plainc_driver::Error> for Error {
    fn from(inner: plainc_driver::Error) -> Self {
        Self::Driver(inner)
    }
}

impl From<cc::Error> for Error {
    fn from(inner: cc::Error) -> Self {
        Self::Cc(inner)
    }
}
