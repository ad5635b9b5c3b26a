//! A private directory for temporary files.

use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::leftovers::leftovers;
use super::signals::watch;
use super::unused_name::create_under_unused_name;
use crate::{Error, Result};

/// A temporary directory that goes away when it is dropped, or when a signal ends the process.
#[derive(Debug)]
pub struct Scratch(PathBuf);

impl Scratch {
    /// Makes the directory under `$TMPDIR`.
    pub fn new() -> Result<Self> {
        watch();
        let mut leftovers = leftovers();
        let folder = std::env::temp_dir();
        let ((), path) = create_under_unused_name(&folder, "plainc-", create_private)
            .map_err(Error::writing(folder))?;
        leftovers.directories.push(path.clone());
        Ok(Self(path))
    }

    /// Makes the directory at a path that only plainc uses, in the place of any that a killed run
    /// has left.
    pub(crate) fn at(path: &Path) -> Result<Self> {
        watch();
        let mut leftovers = leftovers();
        let path = std::path::absolute(path).map_err(Error::writing(path))?;
        let _ = fs::remove_dir_all(&path);
        create_private(&path).map_err(Error::writing(&path))?;
        leftovers.directories.push(path.clone());
        Ok(Self(path))
    }

    /// The directory's absolute path.
    pub fn path(&self) -> &Path {
        &self.0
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

fn create_private(path: &Path) -> io::Result<()> {
    fs::DirBuilder::new().mode(0o700).create(path)
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let mut leftovers = leftovers();
        let _ = fs::remove_dir_all(self.path());
        leftovers.directories.retain(|path| path != self.path());
    }
}
