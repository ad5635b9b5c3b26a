//! Where a unit's text comes from.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use plainc_syntax::Source;

use crate::arguments::{Language, as_operand};
use crate::system::Invocation;
use crate::{Compiler, Error, Result};

/// The main file of a translation unit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Input {
    /// A path, relative to the compiler's directory.
    File(PathBuf),
    /// Text that the compiler gets on standard input.
    Text(Vec<u8>),
}

impl Input {
    /// What the compilers call standard input.
    pub(crate) const STDIN_NAME: &str = "<stdin>";

    /// The file that a command line names; `-` reads standard input.
    pub fn from_operand(operand: impl Into<PathBuf>) -> Result<Self> {
        let path = operand.into();
        if path != Path::new("-") {
            return Ok(Self::File(path));
        }
        Self::read_from(io::stdin(), Path::new(Self::STDIN_NAME))
    }

    fn read_from(reader: impl Read, name: &Path) -> Result<Self> {
        let mut text = Vec::new();
        let mut reader = reader.take(Source::MAX_SIZE as u64 + 1);
        reader.read_to_end(&mut text).map_err(Error::reading(name))?;
        if text.len() > Source::MAX_SIZE { Err(too_large(name)) } else { Ok(Self::Text(text)) }
    }

    /// A pipe, such as `/dev/stdin`, gives its text only once, so that is kept.
    pub(crate) fn rereadable(self, compiler: &Compiler) -> Result<Self> {
        let Self::File(name) = &self else { return Ok(self) };
        let path = compiler.resolve(name);
        let is_stream = fs::metadata(&path).is_ok_and(|it| !it.is_file() && !it.is_dir());
        if !is_stream || name == Path::new("/dev/null") {
            return Ok(self);
        }
        Self::read_from(File::open(path).map_err(Error::reading(name))?, name)
    }

    /// The name that messages use.
    pub fn name(&self) -> &Path {
        match self {
            Self::File(path) => path,
            Self::Text(_) => Path::new(Self::STDIN_NAME),
        }
    }

    pub(crate) fn text(&self) -> Option<&[u8]> {
        match self {
            Self::File(_) => None,
            Self::Text(text) => Some(text),
        }
    }

    /// Where no `-x` can say otherwise, any file is C.
    pub(crate) fn language(&self) -> Language {
        match Language::of_path(self.name()) {
            Language::PreprocessedC => Language::PreprocessedC,
            _ => Language::C,
        }
    }

    /// Adds the input to a command.
    pub(crate) fn pass_to<'a>(&'a self, run: Invocation<'a>, language: Language) -> Invocation<'a> {
        let run = run.arg("-x").arg(match language {
            Language::PreprocessedC => "cpp-output",
            Language::CHeader => "c-header",
            _ => "c",
        });
        match self {
            Self::File(path) => run.arg(as_operand(path.as_os_str())),
            Self::Text(text) => run.arg("-").stdin(Some(text)),
        }
    }

    /// Fails, in our own words, if the input is missing or is in an encoding that C cannot have.
    pub fn check_readable(&self, compiler: &Compiler) -> Result<()> {
        let mut start = Vec::new();
        match self {
            Self::Text(text) => start.extend(text.iter().take(4)),
            Self::File(path) => {
                let resolved = compiler.resolve(path);
                let found = fs::metadata(&resolved).map_err(Error::reading(path))?;
                if found.is_file() || found.is_dir() {
                    File::open(resolved)
                        .and_then(|file| file.take(4).read_to_end(&mut start))
                        .map_err(Error::reading(path))?;
                }
            }
        }
        let encoding = match start[..] {
            _ if compiler.arguments.has_prefix("-finput-charset=") => return Ok(()),
            [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] | [1..=255, 0, 0, 0] | [0, 0, 0, 1..=255] => {
                "UTF-32"
            }
            [0xff, 0xfe, ..]
            | [0xfe, 0xff, ..]
            | [1..=255, 0, 1..=255, 0]
            | [0, 1..=255, 0, 1..=255] => "UTF-16",
            _ => return Ok(()),
        };
        Err(Error::Encoding { path: self.name().into(), encoding })
    }
}

pub(crate) fn too_large(path: &Path) -> Error {
    Error::TooLarge { path: path.into(), limit_mib: Source::MAX_SIZE >> 20 }
}
