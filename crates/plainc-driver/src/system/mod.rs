//! Processes, temporary files and output files: all that must be left tidy, whatever happens.

mod invocation;
mod output;
mod scratch;
mod signals;
mod unfinished;

pub use invocation::run_program;
pub(crate) use invocation::{Captured, Invocation};
pub(crate) use output::Provisional;
pub use output::{StagedFile, is_same_file, write_atomically};
pub use scratch::Scratch;
pub use signals::clean_up_on_signals;
