//! A private directory for temporary files.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::signals::{leftovers, watch};
use crate::{Error, Result};

/// A temporary directory that goes away when it is dropped, or when a signal ends the process.
#[derive(Debug)]
pub struct Scratch(TempDir);

impl Scratch {
    /// Makes the directory under `$TMPDIR`.
    pub fn new() -> Result<Self> {
        watch();
        let mut leftovers = leftovers();
        let directory = tempfile::Builder::new().prefix("plainc-").tempdir();
        let directory =
            directory.map_err(|cause| Error::writing(std::env::temp_dir())(cause.kind().into()))?;
        leftovers.directories.push(directory.path().to_owned());
        Ok(Self(directory))
    }

    /// The directory's absolute path.
    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// Writes a file, and the folders that lead to it, and gives its path.
    pub fn write(&self, name: impl AsRef<Path>, contents: &[u8]) -> Result<PathBuf> {
        let path = self.path().join(name);
        fs::create_dir_all(path.parent().unwrap_or(self.path()))
            .and_then(|()| fs::write(&path, contents))
            .map_err(Error::writing(&path))?;
        Ok(path)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let mut leftovers = leftovers();
        let _ = fs::remove_dir_all(self.path());
        leftovers.directories.retain(|path| path != self.path());
    }
}
