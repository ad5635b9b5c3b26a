//! A view of the file system in which some files have new contents.
//!
//! gcc has no way to be told of files that are not on disk yet. So the folders that a unit reads
//! from are made again under a temporary root, filled with links to the real entries, and the
//! compiler runs there.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::arguments::Argument;
use crate::{Driver, Error, Input, Result, Scratch};

/// The options whose value leads to the user's headers. A name stands before its prefixes.
const HEADER_OPTIONS: &[&str] = &[
    "-I",
    "-iquote",
    "-isystem",
    "-idirafter",
    "-include",
    "-imacros",
    "--include-directory=",
    "--include=",
];

const HEADER_VARIABLES: &[&str] = &["CPATH", "C_INCLUDE_PATH"];

pub(crate) struct Mirror(Scratch);

impl Mirror {
    /// `replaced` has canonical paths. `read` has every path by which the compiler reaches a file
    /// of the user's, and the folders that it runs in.
    pub fn new<'a>(
        replaced: impl IntoIterator<Item = (&'a Path, &'a [u8])>,
        read: impl IntoIterator<Item = PathBuf>,
    ) -> Result<Self> {
        let mirror = Self(Scratch::new()?);
        let replaced: FxHashMap<_, _> = replaced.into_iter().collect();
        let mut spelled = FxHashSet::default();
        for path in read.into_iter().chain(replaced.keys().map(|path| path.to_path_buf())) {
            let path = std::path::absolute(&path).map_err(Error::reading(path))?;
            spelled.extend(path.ancestors().map(Path::to_owned));
        }
        let real: FxHashSet<_> =
            spelled.iter().filter_map(|path| fs::canonicalize(path).ok()).collect();
        let folders: FxHashSet<_> =
            real.iter().flat_map(|path| path.ancestors()).filter(|path| path.is_dir()).collect();

        let build = || -> io::Result<()> {
            folders.iter().try_for_each(|folder| fs::create_dir_all(mirror.path(folder)))?;
            // Before any link exists, so that nothing can be written through one.
            for (path, text) in &replaced {
                File::create_new(mirror.path(path))?.write_all(text)?;
            }
            // A folder that cannot be listed may still let the files that are read be opened.
            let listed = folders.iter().filter_map(|folder| fs::read_dir(folder).ok()).flatten();
            let entries =
                listed.filter_map(|entry| Some(entry.ok()?.path())).chain(real.iter().cloned());
            for entry in entries.collect::<FxHashSet<_>>() {
                if !folders.contains(entry.as_path()) && !replaced.contains_key(entry.as_path()) {
                    let target =
                        entry.is_symlink().then(|| fs::canonicalize(&entry).ok()).flatten();
                    let target = target.map_or(entry.clone(), |target| mirror.path(&target));
                    symlink(target, mirror.path(&entry))?;
                }
            }
            Ok(())
        };
        build().map_err(Error::writing(mirror.0.path()))?;
        Ok(mirror)
    }

    /// A relative path stays as it is.
    pub fn path(&self, path: &Path) -> PathBuf {
        path.strip_prefix("/").map_or(path.into(), |relative| self.0.path().join(relative))
    }

    pub fn input(&self, path: &Path) -> Input {
        Input::File(self.path(path))
    }

    /// The same compiler, looking into the mirror.
    pub fn driver(&self, original: &Driver) -> Result<Driver> {
        let mut driver = original.clone();
        let compiler = &mut driver.compiler;
        let directory = compiler.resolve(".");
        let directory = fs::canonicalize(&directory).map_err(Error::reading(directory))?;
        compiler.directory = self.path(&directory);
        for argument in &mut compiler.arguments.0 {
            let Argument::Flag(flag) = argument else { continue };
            let option =
                HEADER_OPTIONS.iter().find(|name| flag.name().starts_with(name.as_bytes()));
            match (option, &mut flag.words[..]) {
                (Some(name), [joined]) => {
                    let value =
                        self.path(Path::new(OsStr::from_bytes(&joined.as_bytes()[name.len()..])));
                    *joined = OsString::from_vec(
                        [name.as_bytes(), value.as_os_str().as_bytes()].concat(),
                    );
                }
                (Some(_), [_, value]) => *value = self.path(Path::new(value)).into(),
                _ => {}
            }
        }
        for &name in HEADER_VARIABLES {
            let Some(list) = compiler.variable(name) else { continue };
            let list =
                std::env::join_paths(std::env::split_paths(&list).map(|path| self.path(&path)));
            compiler.environment.extend(list.map(|list| (name.into(), list)));
        }
        Ok(driver)
    }

    /// The compiler's messages, with the real paths in them.
    pub fn unmask(&self, messages: &[u8]) -> String {
        String::from_utf8_lossy(messages).replace(&*self.0.path().to_string_lossy(), "")
    }
}
