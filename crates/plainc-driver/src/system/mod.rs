//! Processes, temporary files and output files: all that must be left tidy, whatever happens.

mod invocation;
mod leftovers;
mod output;
mod paths;
mod pipes;
mod scratch;
#[cfg(feature = "signals")]
mod signals;
#[cfg(not(feature = "signals"))]
mod signals {
    pub(super) fn watch() {}
}
mod unfinished;
mod unused_name;

pub use invocation::run_program;
pub(crate) use invocation::{Captured, Invocation};
pub(crate) use output::Provisional;
pub use output::{StagedFile, is_same_file, write_atomically};
pub use paths::canonical;
pub use scratch::Scratch;
#[cfg(feature = "signals")]
pub use signals::clean_up_on_signals;
