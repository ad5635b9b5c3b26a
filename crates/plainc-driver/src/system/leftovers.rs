//! The list of child processes and temporary files, for a signal to clear away.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::unfinished::Unfinished;

/// What would be left behind if the process ended now.
pub(super) struct Leftovers {
    pub files: Vec<Unfinished>,
    pub directories: Vec<PathBuf>,
    pub compilers: Vec<u32>,
    /// The user's program. While it runs, it decides what a signal means.
    pub program: Option<u32>,
}

static LEFTOVERS: Mutex<Leftovers> = Mutex::new(Leftovers {
    files: Vec::new(),
    directories: Vec::new(),
    compilers: Vec::new(),
    program: None,
});

/// Hold the guard while making a file or a process, so that no signal falls in between.
pub(super) fn leftovers() -> MutexGuard<'static, Leftovers> {
    LEFTOVERS.lock().unwrap_or_else(PoisonError::into_inner)
}
