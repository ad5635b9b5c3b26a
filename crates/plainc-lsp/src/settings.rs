//! What the command line says to the server.

use std::ffi::OsString;
use std::path::PathBuf;

use plainc_driver::{Compiler, Driver, Options};

/// Sets plainc up for a compiler, given the options that stand between `plainc cc` and it.
pub type Configure =
    Box<dyn Fn(Compiler, &[String]) -> Result<(Driver, Options), String> + Send + Sync>;

pub struct Settings {
    /// By default it is searched for.
    pub clangd: Option<PathBuf>,
    pub clangd_arguments: Vec<OsString>,
    /// The folder of the compilation database. By default it is searched for above each file.
    pub database: Option<PathBuf>,
    /// The compiler for files whose flags name none.
    pub compiler: Vec<String>,
    pub configure: Configure,
}
