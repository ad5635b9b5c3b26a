//! Finds the command that compiles a file, in `compile_commands.json` or `compile_flags.txt`.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use plainc_driver::Compiler;
use plainc_driver::editor::canonical;
use serde::Deserialize;

pub const DATABASE: &str = "compile_commands.json";
const FLAGS: &str = "compile_flags.txt";

/// The way that one file is compiled.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Command {
    pub directory: PathBuf,
    pub words: Vec<String>,
}

impl Command {
    pub fn compiler(&self) -> plainc_driver::Result<Compiler> {
        Compiler::in_directory(&self.directory, &self.words)
    }

    /// The words between `plainc cc` and the compiler.
    pub fn plainc_options(&self) -> &[String] {
        let is_plainc =
            |word: &String| Path::new(word).file_name().is_some_and(|it| it == "plainc");
        let Some(start) = self.words.iter().position(is_plainc) else { return &[] };
        let rest = &self.words[start + 1..];
        let rest = if rest.first().is_some_and(|word| word == "cc") { &rest[1..] } else { rest };
        let mut length = 0;
        while let Some(option) = rest.get(length).filter(|it| it.starts_with("--") && *it != "--") {
            length += if option.contains('=') { 1 } else { 2 };
        }
        &rest[..length.min(rest.len())]
    }
}

/// The files that a database lists, by their canonical paths.
pub type Listing = Vec<(PathBuf, Command)>;

pub struct Flags {
    /// The one folder to look in, if the user has named it.
    folder: Option<PathBuf>,
    /// The compiler for `compile_flags.txt`.
    compiler: Vec<String>,
    /// The flags for a file that has none.
    fallback: Vec<String>,
    read: HashMap<PathBuf, (Option<SystemTime>, Arc<Listing>)>,
}

impl Flags {
    pub fn new(folder: Option<PathBuf>, compiler: Vec<String>, fallback: Vec<String>) -> Self {
        Self { folder, compiler, fallback, read: HashMap::new() }
    }

    /// A file that is not listed, such as a header, borrows the command of the nearest that is.
    pub fn command(&mut self, file: &Path, is_c: bool) -> Result<Command, String> {
        let beside = file.parent().unwrap_or(file);
        let with_flags = |compiler: &[String], directory: &Path, flags: Vec<String>| Command {
            directory: directory.ancestors().find(|it| it.is_dir()).unwrap_or(directory).into(),
            words: [compiler, &flags].concat(),
        };
        if let Some(path) = self.find(beside).filter(|path| path.ends_with(FLAGS)) {
            let text = fs::read_to_string(&path).map_err(|cause| unreadable(&path, cause))?;
            let flags = text.lines().map(str::trim).filter(|line| !line.is_empty());
            let folder = path.parent().unwrap_or(beside);
            return Ok(with_flags(&self.compiler, folder, flags.map(Into::into).collect()));
        }
        let listing = self.listing(beside)?;
        let closeness = |(listed, _): &&(PathBuf, Command)| {
            let shared = listed.iter().zip(file).take_while(|(one, other)| one == other).count();
            let is_same_language = listed.extension().is_some_and(|it| it == "c") == is_c;
            (listed == file, is_same_language, listed.file_stem() == file.file_stem(), shared)
        };
        Ok(match listing.iter().rev().max_by_key(closeness) {
            Some((_, command)) => command.clone(),
            None => with_flags(&self.compiler, beside, self.fallback.clone()),
        })
    }

    /// The database for the files of a folder, read again if it has changed.
    pub fn listing(&mut self, folder: &Path) -> Result<Arc<Listing>, String> {
        let Some(path) = self.find(folder).filter(|path| path.ends_with(DATABASE)) else {
            return Ok(Arc::default());
        };
        let modified = fs::metadata(&path).and_then(|found| found.modified()).ok();
        if let Some((_, listing)) = self.read.get(&path).filter(|(then, _)| *then == modified) {
            return Ok(listing.clone());
        }
        let listing = Arc::new(read_database(&path)?);
        self.read.insert(path, (modified, listing.clone()));
        Ok(listing)
    }

    /// In the order that clangd has.
    fn find(&self, folder: &Path) -> Option<PathBuf> {
        let within = |folder: &Path| {
            let paths =
                [folder.join(DATABASE), folder.join("build").join(DATABASE), folder.join(FLAGS)];
            paths.into_iter().find(|path| path.is_file())
        };
        self.folder.as_deref().map_or_else(|| folder.ancestors().find_map(within), within)
    }
}

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

fn read_database(path: &Path) -> Result<Listing, String> {
    let text = fs::read_to_string(path).map_err(|cause| unreadable(path, cause))?;
    let entries: Vec<Entry> = serde_json::from_str(text.trim_start_matches('\u{feff}'))
        .map_err(|cause| unreadable(path, cause))?;
    let commands = entries.into_iter().filter_map(|entry| {
        let directory = path.with_file_name("").join(entry.directory);
        let words = entry.arguments.or_else(|| shlex::split(&entry.command?))?;
        // bear also lists what clang's driver runs, and what plainc runs on its own files.
        let is_internal = words.get(1).is_some_and(|word| word == "-cc1");
        let file = fs::canonicalize(directory.join(entry.file)).ok().filter(|_| !is_internal)?;
        Some((file, Command { directory: canonical(&directory), words }))
    });
    Ok(commands.collect())
}

fn unreadable(path: &Path, cause: impl std::fmt::Display) -> String {
    format!("cannot read `{}`: {cause}", path.display())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_options_before_the_compiler_are_plaincs() {
        let options = |line: &str| {
            let words = line.split(' ').map(Into::into).collect();
            Command { directory: PathBuf::new(), words }.plainc_options().join(" ")
        };
        assert_eq!(
            options("/bin/plainc cc --constexpr clause7 --a=b gcc --x"),
            "--constexpr clause7 --a=b"
        );
        assert_eq!(options("plainc gcc --sysroot /x"), "");
        assert_eq!(options("gcc --sysroot /x"), "");
    }

    #[test]
    fn a_header_borrows_the_command_of_its_namesake() {
        let folder = tempfile::tempdir().unwrap();
        let root = canonical(folder.path());
        let entry = |name: &str| {
            fs::write(root.join(name), "").unwrap();
            serde_json::json!({ "directory": ".", "file": name, "command": format!("cc {name}") })
        };
        let database = serde_json::json!([entry("a.c"), entry("b.cpp"), entry("b.c")]);
        fs::write(root.join(DATABASE), database.to_string()).unwrap();
        let mut flags = Flags::new(None, Vec::new(), Vec::new());
        assert_eq!(flags.command(&root.join("include/b.h"), true).unwrap().words, ["cc", "b.c"]);
        assert_eq!(flags.command(&root.join("new.c"), true).unwrap().words, ["cc", "a.c"]);
    }
}
