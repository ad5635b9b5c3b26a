//! The user's compiler command: what runs it, where, and with which arguments.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::arguments::{Arguments, Language, expand_response_files};
use crate::system::Invocation;
use crate::{Error, Result};

/// Programs that stand before a compiler to cache or distribute its work.
pub(crate) const LAUNCHERS: &[&str] = &["ccache", "sccache", "buildcache", "distcc", "icecc"];

/// A C compiler and the user's flags.
///
/// Any compile command will do, such as one from `compile_commands.json`: each step takes the
/// arguments that concern it and leaves out the rest.
#[derive(Clone, Debug)]
pub struct Compiler {
    /// The command as it was given.
    pub(crate) words: Vec<OsString>,
    pub(crate) launchers: Vec<OsString>,
    /// `gcc`, or several words such as `zig cc`. Never empty.
    pub(crate) program: Vec<OsString>,
    pub(crate) arguments: Arguments,
    /// Empty for the current directory.
    pub(crate) directory: PathBuf,
    pub(crate) environment: Vec<(OsString, OsString)>,
}

impl Compiler {
    /// Reads a command such as `["ccache", "gcc", "-std=c17", "-Iinclude"]`.
    pub fn new(command: impl IntoIterator<Item = impl Into<OsString>>) -> Result<Self> {
        Self::in_directory("", command)
    }

    /// Like [`Self::new`], for a command that runs in another directory.
    pub fn in_directory(
        directory: impl Into<PathBuf>,
        command: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> Result<Self> {
        let directory = directory.into();
        let words = without_plainc(command.into_iter().map(Into::into).collect());
        let launcher_count = words.iter().take_while(|word| is_launcher(word)).count();
        let (launchers, rest) = words.split_at(launcher_count);
        let (program, rest) = match program_length(rest) {
            0 if launchers.is_empty() => return Err(Error::NoCompiler),
            // `distcc -c a.c` means `distcc cc -c a.c`.
            0 => (vec!["cc".into()], rest),
            length => (rest[..length].to_vec(), &rest[length..]),
        };
        let arguments = Arguments::parse(&expand_response_files(rest, &directory)?);
        let launchers = launchers.to_vec();
        Ok(Self { words, launchers, program, arguments, directory, environment: Vec::new() })
    }

    /// Sets a variable in the compiler's environment. `PLAINC_CACHE_DIR` is read from there too.
    pub fn env(mut self, name: impl Into<OsString>, value: impl Into<OsString>) -> Self {
        self.environment.push((name.into(), value.into()));
        self
    }

    /// Whether the command chooses a C standard itself.
    pub fn names_a_standard(&self) -> bool {
        ["-std=", "--std", "-ansi"].iter().any(|prefix| self.arguments.has_prefix(prefix))
    }

    /// Where a path of the command, or of the compiler's output, is to be found.
    pub fn resolve(&self, path: impl AsRef<Path>) -> PathBuf {
        self.directory.join(path)
    }

    /// `g++` and `clang++` read a `.c` file as C++.
    pub(crate) fn is_for_cxx(&self) -> bool {
        self.program.last().is_some_and(|word| file_name(word).contains("++"))
    }

    pub(crate) fn has_fatal_warnings(&self) -> bool {
        ["-Werror", "-pedantic-errors"].iter().any(|prefix| self.arguments.has_prefix(prefix))
    }

    pub(crate) fn variable(&self, name: &str) -> Option<OsString> {
        let own = self.environment.iter().rfind(|(own, _)| own == name);
        own.map(|(_, value)| value.clone()).or_else(|| std::env::var_os(name))
    }

    pub(crate) fn name(&self) -> String {
        self.program.join(OsStr::new(" ")).to_string_lossy().into_owned()
    }

    /// The compiler alone, with no arguments yet.
    pub(crate) fn bare<'a>(&self) -> Invocation<'a> {
        Invocation::new(self.command(&self.program))
    }

    /// The compiler behind its launchers, with no arguments yet.
    pub(crate) fn launched<'a>(&self) -> Invocation<'a> {
        Invocation::new(self.command(&[&self.launchers[..], &self.program].concat()))
    }

    /// The command as it was given.
    pub(crate) fn original<'a>(&self) -> Invocation<'a> {
        Invocation::new(self.command(&self.words))
    }

    fn command(&self, words: &[OsString]) -> Command {
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).envs(self.environment.iter().cloned());
        if !self.directory.as_os_str().is_empty() {
            command.current_dir(&self.directory);
        }
        command
    }
}

fn file_name(word: &OsStr) -> &str {
    Path::new(word).file_name().and_then(OsStr::to_str).unwrap_or_default()
}

fn is_launcher(word: &OsStr) -> bool {
    LAUNCHERS.contains(&file_name(word))
}

/// A build that is set up for plainc has `plainc cc [OPTIONS] gcc` in `$CC` and in its
/// compilation database. The compiler is what stands behind that.
fn without_plainc(mut words: Vec<OsString>) -> Vec<OsString> {
    while matches!(&words[..], [first, second, ..] if file_name(first) == "plainc" && second == "cc")
    {
        let mut length = 2;
        while let Some(option) = words.get(length).and_then(|word| word.to_str()) {
            length += match option {
                "--" => 1,
                _ if !option.starts_with("--") => break,
                _ if option.contains('=') => 1,
                _ => 2,
            };
        }
        words.drain(..length.min(words.len()));
    }
    words
}

/// The number of leading words that start the compiler: `env X=1 gcc a.c` has three.
fn program_length(words: &[OsString]) -> usize {
    let is_argument = |word: &OsString| {
        matches!(word.as_encoded_bytes(), [b'-' | b'@', ..])
            || Language::of_path(Path::new(word)) != Language::LinkerInput
    };
    let names_a_compiler = |word: &OsString| {
        let name =
            file_name(word).trim_end_matches(|c: char| c.is_ascii_digit() || "-.".contains(c));
        let tool = name.rsplit('-').next().unwrap_or(name);
        ["cc", "gcc", "clang", "c++", "g++", "clang++"].contains(&tool)
    };
    let leading = &words[..words.iter().take_while(|word| !is_argument(word)).count()];
    leading.iter().position(names_a_compiler).map_or(leading.len().min(1), |last| last + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(line: &str) -> [String; 3] {
        let compiler = Compiler::new(line.split(' ')).unwrap();
        [compiler.launchers, compiler.program, compiler.arguments.to_words()]
            .map(|words| words.join(OsStr::new(" ")).into_string().unwrap())
    }

    #[test]
    fn launchers_and_prefixes_are_told_from_arguments() {
        assert_eq!(split("gcc a.o cc -o x"), ["", "gcc", "a.o cc -o x"]);
        assert_eq!(split("mycc a.o b.c"), ["", "mycc", "a.o b.c"]);
        assert_eq!(split("ccache distcc clang-19 a.c"), ["ccache distcc", "clang-19", "a.c"]);
        assert_eq!(split("/bin/distcc -c a.c"), ["/bin/distcc", "cc", "-c a.c"]);
        assert_eq!(split("env X=1 arm-eabi-gcc-9.2 a.o"), ["", "env X=1 arm-eabi-gcc-9.2", "a.o"]);
    }

    #[test]
    fn plainc_itself_is_skipped() {
        let line = "/bin/plainc cc --constexpr clause7 --color=never gcc -O2";
        assert_eq!(split(line), ["", "gcc", "-O2"]);
        assert!(matches!(Compiler::new(["plainc", "cc"]), Err(Error::NoCompiler)));
    }
}
