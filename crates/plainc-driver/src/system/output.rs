//! Writes a file completely or not at all.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::{Path, PathBuf};

use super::leftovers::leftovers;
use super::signals::watch;
use super::unfinished::Unfinished;
use super::unused_name::create_under_unused_name;
use crate::{Error, Result};

/// As many links as Linux follows.
const MAX_LINKS: usize = 40;

/// Replaces the file at `path` in one step. A device or a pipe is simply written to.
pub fn write_atomically(path: &Path, contents: &[u8]) -> Result<()> {
    let is_special = fs::metadata(path).is_ok_and(|found| !found.is_file());
    // `/dev/stdout` may lead to a regular file, which its opener goes on using.
    if is_special || path == Path::new("/dev/stdout") {
        return fs::write(path, contents).map_err(Error::writing(path));
    }
    StagedFile::new(path, contents)?.commit()
}

/// The new contents of a file, written beside it. Dropping it leaves the file as it was.
///
/// The file keeps its permissions, and a symbolic link keeps leading to it.
#[derive(Debug)]
pub struct StagedFile {
    staged: PathBuf,
    target: PathBuf,
}

impl StagedFile {
    /// Writes the contents, without touching `path` yet.
    pub fn new(path: &Path, contents: &[u8]) -> Result<Self> {
        let target = follow_links(path);
        let folder = target.parent().unwrap_or(Path::new(""));
        watch();
        let mut leftovers = leftovers();
        let (mut file, staged) =
            create_under_unused_name(folder, ".plainc-", |it| File::create_new(it))
                .map_err(Error::writing(path))?;
        leftovers.files.push(Unfinished::own(staged.clone()));
        drop(leftovers);

        let staged = Self { staged, target };
        file.write_all(contents).map_err(Error::writing(path))?;
        if let Ok(old) = fs::metadata(&staged.target) {
            // Only a privileged user can give a file away, and only such a one needs to.
            let _ = fchown(&file, Some(old.uid()), Some(old.gid()));
            file.set_permissions(old.permissions()).map_err(Error::writing(path))?;
        }
        Ok(staged)
    }

    /// Puts the contents in place.
    pub fn commit(self) -> Result<()> {
        self.rename()
    }

    /// Puts all the new contents in place, or none. Each comes with the old contents, to go back
    /// to if a later one fails. A signal waits until that is over.
    pub(crate) fn commit_all(files: &[(Self, Self)]) -> Result<()> {
        let _no_signals = leftovers();
        for (done, (new, _)) in files.iter().enumerate() {
            if let Err(failure) = new.rename() {
                let undone: Vec<_> = files[..done].iter().map(|(_, old)| old.rename()).collect();
                return undone.into_iter().collect::<Result<()>>().and(Err(failure));
            }
        }
        Ok(())
    }

    fn rename(&self) -> Result<()> {
        fs::rename(&self.staged, &self.target).map_err(Error::writing(&self.target))
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        let mut leftovers = leftovers();
        let _ = fs::remove_file(&self.staged);
        leftovers.files.retain(|file| file.path != self.staged);
    }
}

/// Guards a file that a compiler is about to write: what it writes is removed unless it is kept.
#[derive(Debug)]
pub(crate) struct Provisional(Option<Unfinished>);

impl Provisional {
    pub fn new(path: Option<PathBuf>) -> Self {
        let file = path.map(Unfinished::expected);
        watch();
        leftovers().files.extend(file.clone());
        Self(file)
    }

    pub fn keep(mut self) {
        self.release();
    }

    fn release(&mut self) {
        let own = self.0.take();
        leftovers().files.retain(|file| Some(file) != own.as_ref());
    }
}

impl Drop for Provisional {
    fn drop(&mut self) {
        self.0.iter().for_each(Unfinished::remove);
        self.release();
    }
}

/// Whether two paths lead to one regular file.
pub fn is_same_file(first: &Path, second: &Path) -> bool {
    let identity = |path: &Path| {
        path.metadata().ok().filter(|file| file.is_file()).map(|file| (file.dev(), file.ino()))
    };
    identity(first).is_some_and(|found| Some(found) == identity(second))
}

/// Unlike `canonicalize`, this follows a link to a file that does not exist yet.
fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }
    path
}

#[cfg(test)]
mod tests {
    use std::fs::Permissions;
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    #[test]
    fn links_and_permissions_survive() {
        let folder = tempfile::tempdir().unwrap();
        let (file, link) = (folder.path().join("file"), folder.path().join("link"));
        fs::write(&file, "old").unwrap();
        fs::set_permissions(&file, Permissions::from_mode(0o640)).unwrap();
        std::os::unix::fs::symlink("file", &link).unwrap();

        write_atomically(&link, b"new").unwrap();

        assert!(link.is_symlink());
        assert_eq!(fs::read(&file).unwrap(), b"new");
        assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
    }

    #[test]
    fn a_failure_among_several_files_restores_the_earlier_ones() {
        let folder = tempfile::tempdir().unwrap();
        let paths = ["first", "second"].map(|name| folder.path().join(name));
        fs::write(&paths[0], "old").unwrap();
        let stage = |path, text| StagedFile::new(path, text).unwrap();
        let files = paths.each_ref().map(|path| (stage(path, b"new"), stage(path, b"old")));
        fs::create_dir(&paths[1]).unwrap();

        assert!(StagedFile::commit_all(&files).is_err());
        assert_eq!(fs::read(&paths[0]).unwrap(), b"old");
    }

    #[test]
    fn a_dropped_file_leaves_nothing() {
        let folder = tempfile::tempdir().unwrap();
        drop(StagedFile::new(&folder.path().join("file"), b"new").unwrap());
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }
}
