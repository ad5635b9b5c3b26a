//! Reads a compilation database, as bear, CMake, Meson and clang's `-MJ` write it.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::arguments::{Arguments, Role};
use crate::{Compiler, Error, Result};

const FILE_NAME: &str = "compile_commands.json";

pub(super) struct Database {
    path: PathBuf,
    pub entries: Vec<Entry>,
}

#[derive(Deserialize)]
pub(super) struct Entry {
    pub directory: PathBuf,
    pub file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// The command of an entry.
pub(super) struct Recorded {
    pub compiler: Compiler,
    /// It was made up from a step that the compiler's driver ran. The driver's own is better.
    pub is_reconstructed: bool,
}

impl Database {
    /// `path` is the file, or its folder.
    pub fn read(path: &Path) -> Result<Self> {
        let path = if path.is_dir() { path.join(FILE_NAME) } else { path.into() };
        let text = fs::read(&path).map_err(Error::reading(&path))?;
        let mut entries: Vec<Entry> = serde_json::from_slice(&as_array(&text))
            .map_err(|it| Error::Database { path: path.clone(), reason: it.to_string() })?;
        for entry in &mut entries {
            entry.directory = path.with_file_name("").join(&entry.directory);
        }
        Ok(Self { path, entries })
    }

    /// `flags` follow the entry's own.
    pub fn command(&self, entry: &Entry, flags: &[OsString]) -> Result<Recorded> {
        let words = entry.arguments.clone().or_else(|| shlex::split(entry.command.as_ref()?));
        let words = words.unwrap_or_default();
        let variables: Vec<_> = words.iter().map_while(|word| as_assignment(word)).collect();
        let [program, arguments @ ..] = &words[variables.len()..] else {
            let file = entry.file.display();
            let reason = format!("the entry for `{file}` has no readable command");
            return Err(Error::Database { path: self.path.clone(), reason });
        };
        let reconstructed = drivers_command(program, arguments);
        let is_reconstructed = reconstructed.is_some();
        let words = reconstructed.unwrap_or_else(|| words[variables.len()..].to_vec());
        let words = words.into_iter().map(OsString::from).chain(flags.iter().cloned());
        let compiler = Compiler::in_directory(&entry.directory, words)?;
        let compiler =
            variables.into_iter().fold(compiler, |it, (name, value)| it.env(name, value));
        Ok(Recorded { compiler, is_reconstructed })
    }
}

/// `-MJ` ends each entry with a comma, and leaves the brackets to the user.
fn as_array(text: &[u8]) -> Vec<u8> {
    let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text).trim_ascii_end();
    let (start, rest) = match text.strip_suffix(b"]") {
        _ if text.trim_ascii_start().starts_with(b"{") => (&b"["[..], text),
        Some(rest) => (&b""[..], rest.trim_ascii_end()),
        None => return text.into(),
    };
    [start, rest.strip_suffix(b",").unwrap_or(rest), b"]"].concat()
}

/// `NAME=value`, as a shell takes it before a command.
fn as_assignment(word: &str) -> Option<(&str, &str)> {
    let is_name = |name: &str| {
        name.starts_with(|first: char| !first.is_ascii_digit())
            && name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_')
    };
    word.split_once('=').filter(|(name, _)| is_name(name))
}

/// For `clang -cc1` or gcc's `cc1`, a command of the driver with the same macros, headers, dialect
/// and target.
fn drivers_command(program: &str, arguments: &[String]) -> Option<Vec<String>> {
    let is_clang = arguments.first().is_some_and(|first| first == "-cc1");
    if !is_clang && !Path::new(program).ends_with("cc1") {
        return None;
    }
    let mut command = vec![if is_clang { program } else { "gcc" }.to_owned()];
    let is_option = |word: &String| word.starts_with('-');
    // A feature that is turned off looks like an option.
    let options = arguments.chunk_by(|name, next| !is_option(next) || name == "-target-feature");
    let passed_on = |words: &[String]| -> Vec<String> {
        let prefix = is_clang.then(|| "-Xclang".to_owned());
        words.iter().flat_map(|word| prefix.clone().into_iter().chain([word.clone()])).collect()
    };
    for words in options {
        let parsed = Arguments::parse(&words.iter().map(OsString::from).collect::<Vec<_>>());
        let (role, length) = parsed.flags().next().map(|it| (it.role, it.words.len())).unzip();
        let own = &words[..length.unwrap_or(0)];
        match (words[0].as_str(), role) {
            ("-triple", _) => command.extend(words.get(1).map(|it| format!("--target={it}"))),
            ("-x", _) => command.extend_from_slice(words),
            ("-target-cpu" | "-target-feature" | "-target-abi", _) => {
                command.extend(passed_on(words));
            }
            ("-nostdsysteminc", _) => command.push("-nostdlibinc".into()),
            (_, Some(Role::Preprocessor)) | ("-isysroot" | "-nostdinc" | "-nobuiltininc", _) => {
                command.extend_from_slice(own);
            }
            (name, _) if name.starts_with("-std=") || name.starts_with("-O") => {
                command.push(name.into());
            }
            // In clang's step, a word that follows one of these is its value.
            (name, Some(Role::Meaning))
                if ["-f", "-m", "-pthread"].iter().any(|it| name.starts_with(it))
                    && (words.len() == 1 || !is_clang) =>
            {
                command.extend(passed_on(own));
            }
            _ => {}
        }
    }
    Some(command)
}
