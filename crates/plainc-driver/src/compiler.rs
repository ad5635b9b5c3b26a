//! The user's compiler command: what runs it, where, and with which arguments.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::arguments::{Arguments, Flag, Language, expand_response_files};
use crate::system::Invocation;
use crate::{Error, NestedFunctions, Result};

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
    pub(crate) nested_functions: Option<NestedFunctions>,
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
        Ok(Self {
            words,
            launchers,
            program,
            arguments,
            directory,
            environment: Vec::new(),
            nested_functions: None,
        })
    }

    /// Sets a variable in the compiler's environment. `PLAINC_CACHE_DIR` is read from there too.
    pub fn env(mut self, name: impl Into<OsString>, value: impl Into<OsString>) -> Self {
        self.environment.push((name.into(), value.into()));
        self
    }

    /// Sets what becomes of GNU nested functions. By default they are kept for gcc, which has them,
    /// and lowered for clang.
    pub fn nested_functions(mut self, mode: NestedFunctions) -> Self {
        self.nested_functions = Some(mode);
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

    /// The same command once for each of several `-arch` options, or else just this one.
    pub fn for_each_architecture(&self) -> Vec<Self> {
        let mut names = Vec::new();
        for name in self.arguments.flags().filter_map(Flag::architecture) {
            names.extend((!names.contains(&name)).then_some(name));
        }
        let only = |&name: &&OsStr| {
            let mut compiler = self.clone();
            compiler
                .arguments
                .remove_flags(|flag| flag.architecture().is_some_and(|it| it != name));
            compiler
        };
        if names.len() > 1 { names.iter().map(only).collect() } else { vec![self.clone()] }
    }

    /// The names of the launchers, also of one that poses as the compiler through a link.
    pub(crate) fn launcher_names(&self) -> Vec<String> {
        let search_path = self.variable("PATH").unwrap_or_default();
        let posing = std::env::split_paths(&search_path)
            .map(|folder| self.resolve(folder.join(&self.program[0])))
            .find(|path| path.is_file())
            .and_then(|path| path.canonicalize().ok());
        let words = self
            .launchers
            .iter()
            .map(OsString::as_os_str)
            .chain(posing.as_deref().map(Path::as_os_str));
        words.filter(|word| is_launcher(word)).map(|word| file_name(word).into()).collect()
    }

    /// clang takes Microsoft's options under another name, or when it is told to.
    pub(crate) fn is_in_cl_mode(&self) -> bool {
        self.arguments.has("--driver-mode=cl")
            || self.program.last().is_some_and(|word| file_name(word).starts_with("clang-cl"))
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

/// A build that is set up for plainc has `plainc [cc [OPTIONS]] gcc` in `$CC` and in its
/// compilation database. The compiler is what stands behind that.
fn without_plainc(mut words: Vec<OsString>) -> Vec<OsString> {
    while matches!(&words[..], [first, _, ..] if file_name(first) == "plainc") {
        // As a launcher, plainc may stand before the compiler that is named `cc`.
        let is_command =
            words[1] == "cc" && !words.get(2).is_some_and(|it| is_compilers_argument(it));
        let mut length = 1 + usize::from(is_command);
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

/// Whether the word after `plainc cc` can be neither an option of plainc nor a compiler.
fn is_compilers_argument(word: &OsStr) -> bool {
    match word.as_encoded_bytes() {
        [b'-', b'-', ..] => false,
        [b'-' | b'@', ..] => true,
        _ => Language::of_path(Path::new(word)) != Language::LinkerInput,
    }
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
        assert_eq!(split("plainc ccache gcc -O2"), ["ccache", "gcc", "-O2"]);
        assert_eq!(split("plainc cc -c a.c"), ["", "cc", "-c a.c"]);
        assert!(matches!(Compiler::new(["plainc", "cc"]), Err(Error::NoCompiler)));
    }
}
