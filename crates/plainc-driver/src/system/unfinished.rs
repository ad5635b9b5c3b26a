//! Tells a file that a run has written from the one that was there before.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// A file that may be half written, or wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Unfinished {
    pub path: PathBuf,
    earlier: Option<Version>,
}

impl Unfinished {
    /// A file that plainc has made itself.
    pub fn own(path: PathBuf) -> Self {
        Self { path, earlier: None }
    }

    /// A file that is about to be written, or written over.
    pub fn expected(path: PathBuf) -> Self {
        Self { earlier: Version::of(&path), path }
    }

    /// Spares an earlier file that is untouched, and anything like `/dev/null`.
    pub fn remove(&self) {
        if Version::of(&self.path).is_some_and(|now| Some(now) != self.earlier) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// Tells one content of a regular file from the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Version {
    inode: u64,
    size: u64,
    changed: (i64, i64),
}

impl Version {
    fn of(path: &Path) -> Option<Self> {
        let file = fs::symlink_metadata(path).ok().filter(fs::Metadata::is_file)?;
        Some(Self {
            inode: file.ino(),
            size: file.len(),
            changed: (file.ctime(), file.ctime_nsec()),
        })
    }
}
