//! Names for temporary files. The `tempfile` crate would add five crates to a build script.

use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::path::{self, Path, PathBuf};

const MAX_TRIES: usize = 100;

/// Calls `create`, which must refuse an existing path, on random names that start with `prefix`.
/// Gives the absolute path too.
pub(super) fn create_under_unused_name<T>(
    folder: &Path,
    prefix: &str,
    create: impl Fn(&Path) -> io::Result<T>,
) -> io::Result<(T, PathBuf)> {
    for _ in 0..MAX_TRIES {
        // The keys of each `RandomState` are new, and come from the system's randomness.
        let number = RandomState::new().hash_one(prefix) as u32;
        let path = path::absolute(folder.join(format!("{prefix}{number:08x}")))?;
        match create(&path) {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {}
            outcome => return outcome.map(|made| (made, path)),
        }
    }
    Err(ErrorKind::AlreadyExists.into())
}
