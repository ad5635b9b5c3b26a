//! Finds the files to migrate, and the command that compiles each.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::database::{Database, Recorded};
use crate::arguments::Language;
use crate::{Compiler, Error, NestedFunctions, Result};

/// The files and folders that the user names, and how their units are compiled.
#[derive(Debug)]
pub struct Project {
    /// Every C file and header, by canonical path, with the path that it was found by.
    pub(super) files: BTreeMap<PathBuf, PathBuf>,
    /// The canonical paths of the files that were named one by one.
    pub(super) named: BTreeSet<PathBuf>,
    /// Canonical.
    pub(super) folders: Vec<PathBuf>,
    pub(super) commands: Vec<Command>,
    /// Units of the database that stay as they are, and may still use the project's macros.
    pub(super) bystanders: BTreeSet<PathBuf>,
    pub(super) prefix: String,
}

/// One way of compiling one file.
#[derive(Clone, Debug)]
pub(super) struct Command {
    pub compiler: Compiler,
    /// As the compiler is given it.
    pub path: PathBuf,
    pub canonical: PathBuf,
    /// A compilation database says that the file is compiled on its own.
    pub is_listed: bool,
}

impl Project {
    /// Every `.c` file under `paths` is a unit that `compiler` compiles, and so is any file that
    /// is named itself. Hidden files and folders are passed over.
    pub fn find(paths: &[PathBuf], compiler: &Compiler) -> Result<Self> {
        let mut project = Self {
            files: BTreeMap::new(),
            named: BTreeSet::new(),
            folders: Vec::new(),
            commands: Vec::new(),
            bystanders: BTreeSet::new(),
            prefix: String::new(),
        };
        for path in paths {
            let canonical = fs::canonicalize(path).map_err(Error::reading(path))?;
            if canonical.is_dir() {
                project.walk(path)?;
                project.folders.push(canonical);
            } else if canonical.is_file() {
                project.files.insert(canonical.clone(), path.clone());
                project.named.insert(canonical);
            } else {
                return Err(Error::Rewrite {
                    path: path.clone(),
                    reason: "it is no regular file".into(),
                });
            }
        }
        let has_only_headers = project.files.values().all(|path| is_header(path));
        let units = project.files.iter().filter(|(canonical, path)| {
            has_only_headers || !is_header(path) || project.named.contains(*canonical)
        });
        let command = |(canonical, path): (&PathBuf, &PathBuf)| Command {
            compiler: compiler.clone(),
            path: path.clone(),
            canonical: canonical.clone(),
            is_listed: false,
        };
        project.commands = units.map(command).collect();
        Ok(project)
    }

    /// Starts each name that the migration makes up. By default nothing does.
    pub fn set_prefix(&mut self, prefix: impl Into<String>) {
        self.prefix = prefix.into();
    }

    /// Sets [`Compiler::nested_functions`] for each of the units that the project has by now.
    pub fn set_nested_functions(&mut self, mode: NestedFunctions) {
        self.commands.iter_mut().for_each(|command| command.compiler.nested_functions = Some(mode));
    }

    fn walk(&mut self, folder: &Path) -> Result<()> {
        let is_visible = |entry: &walkdir::DirEntry| {
            entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
        };
        for entry in WalkDir::new(folder).sort_by_file_name().into_iter().filter_entry(is_visible) {
            let entry = entry.map_err(|failure| Error::Read {
                path: failure.path().unwrap_or(folder).into(),
                cause: failure.into(),
            })?;
            let path = entry.path().strip_prefix(".").unwrap_or(entry.path());
            if matches!(Language::of_path(path), Language::C | Language::CHeader) && path.is_file()
            {
                let canonical = fs::canonicalize(path).map_err(Error::reading(path))?;
                // A file is compiled where it really is, rather than where a link to it is.
                if !entry.path_is_symlink() || !self.files.contains_key(&canonical) {
                    self.files.insert(canonical, path.into());
                }
            }
        }
        Ok(())
    }

    /// Takes the units and their commands from a `compile_commands.json`, or its folder. A file
    /// that it lacks stays a unit only if it was named itself.
    ///
    /// `program`, if any, replaces each command's compiler, and `flags` follow its arguments.
    pub fn use_database(
        &mut self,
        database: &Path,
        program: Option<&[OsString]>,
        flags: &[OsString],
    ) -> Result<()> {
        let database = Database::read(database)?;
        let (mut commands, mut reconstructed) = (Vec::new(), Vec::new());
        for entry in &database.entries {
            let Ok(canonical) = fs::canonicalize(entry.directory.join(&entry.file)) else {
                continue;
            };
            if !self.files.contains_key(&canonical) {
                self.bystanders.insert(canonical);
                continue;
            }
            let Recorded { mut compiler, is_reconstructed } = database.command(entry, flags)?;
            if compiler.is_for_cxx()
                || compiler.arguments.inputs().any(|it| it.language() == Language::Foreign)
            {
                continue;
            }
            if let Some(program) = program {
                let other = Compiler::new(program)?;
                compiler.program = other.program;
                compiler.arguments.0.splice(..0, other.arguments.0);
            }
            let list = if is_reconstructed { &mut reconstructed } else { &mut commands };
            list.push(Command { compiler, path: entry.file.clone(), canonical, is_listed: true });
        }
        let mut listed: BTreeSet<_> = commands.iter().map(|it| it.canonical.clone()).collect();
        reconstructed.retain(|it| !listed.contains(&it.canonical));
        listed.extend(reconstructed.iter().map(|it| it.canonical.clone()));
        commands.append(&mut reconstructed);
        self.commands
            .retain(|it| self.named.contains(&it.canonical) && !listed.contains(&it.canonical));
        self.commands.append(&mut commands);
        Ok(())
    }

    /// Whether there is no unit to migrate.
    pub fn is_empty(&self) -> bool {
        self.commands.is_empty()
    }

    /// Whether all the likely users of a file's macros are in the project.
    pub(super) fn encloses(&self, canonical: &Path) -> bool {
        self.folders.iter().any(|folder| canonical.starts_with(folder))
            || self.named.contains(canonical) && Language::of_path(canonical) == Language::C
    }
}

pub(super) fn is_header(path: &Path) -> bool {
    Language::of_path(path) == Language::CHeader
}
