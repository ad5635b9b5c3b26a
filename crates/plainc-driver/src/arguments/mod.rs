//! Reads a command line of gcc or clang, far enough to know what each argument is for.

mod passed_on;
mod response;
mod roles;

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

pub(crate) use response::{expand_response_files, response_file_text, split_words};
pub(crate) use roles::{Role, Stage};

/// What the compiler makes of an input file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Language {
    C,
    PreprocessedC,
    /// A header to precompile.
    CHeader,
    /// C++, assembly and whatever else is compiled but is not ours.
    Foreign,
    LinkerInput,
}

impl Language {
    fn named(name: &OsStr) -> Self {
        match name.as_bytes() {
            b"c" => Self::C,
            b"cpp-output" => Self::PreprocessedC,
            b"c-header" => Self::CHeader,
            _ => Self::Foreign,
        }
    }

    pub fn of_path(path: &Path) -> Self {
        match path.extension().map_or(&[][..], OsStrExt::as_bytes) {
            b"c" => Self::C,
            b"i" => Self::PreprocessedC,
            b"h" => Self::CHeader,
            b"s" | b"S" | b"sx" | b"asm" | b"cc" | b"cp" | b"cpp" | b"CPP" | b"cxx" | b"c++"
            | b"C" | b"ii" | b"hh" | b"hpp" | b"hxx" | b"H" | b"m" | b"mi" | b"mm" | b"M"
            | b"cu" | b"cl" | b"ll" | b"bc" | b"f" | b"F" | b"f90" | b"F90" => Self::Foreign,
            _ => Self::LinkerInput,
        }
    }

    pub fn is_c(self) -> bool {
        matches!(self, Self::C | Self::PreprocessedC | Self::CHeader)
    }
}

/// An option with its values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Flag {
    pub role: Role,
    /// Never empty.
    pub words: Vec<OsString>,
}

impl Flag {
    pub fn name(&self) -> &[u8] {
        self.words[0].as_bytes()
    }

    /// The value, whether joined or separate, if this is the option `name`.
    pub fn value_of(&self, name: &str) -> Option<&OsStr> {
        match (self.name().strip_prefix(name.as_bytes())?, self.words.get(1)) {
            (b"", Some(separate)) => Some(separate),
            (joined, _) if name.starts_with("--") => {
                joined.strip_prefix(b"=").map(OsStr::from_bytes)
            }
            (joined, _) => Some(OsStr::from_bytes(joined)),
        }
    }

    /// The value of `-arch`.
    pub fn architecture(&self) -> Option<&OsStr> {
        self.value_of("-arch").filter(|_| self.name() == b"-arch")
    }

    /// `-Xpreprocessor` and `-Wp,` reach the whole compiler, but only when it preprocesses.
    pub fn passes_more_than_macros(&self) -> bool {
        let is_other =
            |word: &[u8]| matches!(word, [b'-', letter, ..] if !b"DUIM".contains(letter));
        match (self.name().strip_prefix(b"-Wp,"), self.words.get(1)) {
            (Some(list), _) if self.role != Role::PreprocessedForm => {
                list.split(|&byte| byte == b',').any(is_other)
            }
            (_, Some(word)) => self.name() == b"-Xpreprocessor" && is_other(word.as_bytes()),
            _ => false,
        }
    }

    /// The file that any spelling of `-include` or `-include-pch` names.
    pub fn forced_include(&self) -> Option<&OsStr> {
        match &self.words[..] {
            [_, inner, _, file] => inner.as_bytes().starts_with(b"-include").then_some(file),
            _ => ["-include-pch", "-include", "--include"]
                .iter()
                .find_map(|name| self.value_of(name)),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct InputFile {
    /// `-` is standard input.
    pub path: OsString,
    /// The `-x` in force.
    pub named_language: Option<OsString>,
}

impl InputFile {
    pub fn language(&self) -> Language {
        match &self.named_language {
            Some(name) => Language::named(name),
            None => Language::of_path(Path::new(&self.path)),
        }
    }

    /// The name from which the compiler makes those of its outputs.
    pub fn stem(&self) -> &OsStr {
        Path::new(&self.path).file_stem().unwrap_or(&self.path)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Argument {
    Flag(Flag),
    Input(InputFile),
}

/// The arguments of one command, in order. `-x` is folded into the inputs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Arguments(pub Vec<Argument>);

impl Arguments {
    pub fn parse(mut words: &[OsString]) -> Self {
        let mut arguments = Vec::new();
        let mut named_language: Option<OsString> = None;
        let input = |path: &OsString, named_language: &Option<OsString>| {
            Argument::Input(InputFile {
                path: path.clone(),
                named_language: named_language.clone(),
            })
        };
        while let [word, rest @ ..] = words {
            if word == "--" {
                arguments.extend(rest.iter().map(|path| input(path, &named_language)));
                break;
            }
            if word == "-" || !word.as_bytes().starts_with(b"-") {
                arguments.push(input(word, &named_language));
                words = rest;
                continue;
            }
            let (role, length) = roles::classify(words);
            let (own, rest) = words.split_at(length);
            let flag = Flag { role, words: own.to_vec() };
            if role == Role::Language {
                let name = flag.value_of("-x").or_else(|| flag.value_of("--language"));
                named_language = name.filter(|&name| name != "none").map(OsStr::to_owned);
            } else {
                arguments.push(Argument::Flag(flag));
            }
            words = rest;
        }
        Self(arguments)
    }

    pub fn flags(&self) -> impl Iterator<Item = &Flag> {
        self.0.iter().filter_map(|argument| match argument {
            Argument::Flag(flag) => Some(flag),
            Argument::Input(_) => None,
        })
    }

    pub fn inputs(&self) -> impl Iterator<Item = &InputFile> {
        self.0.iter().filter_map(|argument| match argument {
            Argument::Input(input) => Some(input),
            Argument::Flag(_) => None,
        })
    }

    pub fn inputs_mut(&mut self) -> impl Iterator<Item = &mut InputFile> {
        self.0.iter_mut().filter_map(|argument| match argument {
            Argument::Input(input) => Some(input),
            Argument::Flag(_) => None,
        })
    }

    /// The words of the flags that have one of these roles.
    pub fn words_for<'a>(&'a self, roles: &'a [Role]) -> impl Iterator<Item = &'a OsString> {
        self.flags().filter(|flag| roles.contains(&flag.role)).flat_map(|flag| &flag.words)
    }

    pub fn has(&self, name: &str) -> bool {
        self.flags().any(|flag| flag.name() == name.as_bytes())
    }

    pub fn has_prefix(&self, prefix: &str) -> bool {
        self.flags().any(|flag| flag.name().starts_with(prefix.as_bytes()))
    }

    /// The macros that the flags define, as `#define` lines.
    pub fn macro_definitions(&self) -> Vec<u8> {
        let words = self.words_for(&[Role::Preprocessor]).map(|word| word.as_bytes());
        // Any word of these flags may hold a definition, as `-Wp,-DA=1` does.
        let lines = words.filter(|word| word.contains(&b'='));
        lines.flat_map(|word| [b"#define flag ", word, b"\n"].concat()).collect()
    }

    pub fn remove_flags(&mut self, unwanted: impl Fn(&Flag) -> bool) {
        self.0.retain(|argument| !matches!(argument, Argument::Flag(flag) if unwanted(flag)));
    }

    /// Adds options after all the others.
    pub fn append(&mut self, words: impl IntoIterator<Item = impl Into<OsString>>) {
        self.0.extend(Self::parse(&words.into_iter().map(Into::into).collect::<Vec<_>>()).0);
    }

    /// Takes out the `-include`s of these files, and any precompiled header that may hold them.
    pub fn remove_forced_includes(&mut self, files: &[Vec<u8>]) {
        let names: Vec<_> =
            files.iter().map(|it| Path::new(OsStr::from_bytes(it)).file_name()).collect();
        self.remove_flags(|flag| {
            let is_precompiled = flag.words.iter().any(|word| word == "-include-pch");
            is_precompiled && !names.is_empty()
                || flag
                    .forced_include()
                    .is_some_and(|it| names.contains(&Path::new(it).file_name()))
        });
    }

    /// Where the compiler stops: the earliest stage that is asked for.
    pub fn stage(&self) -> Stage {
        let stages = self.flags().filter_map(|flag| match flag.role {
            Role::Stage(stage) => Some(stage),
            _ => None,
        });
        stages.min().unwrap_or(Stage::Link)
    }

    pub fn output(&self) -> Option<&OsStr> {
        let flag = self.flags().filter(|flag| flag.role == Role::Output).last()?;
        flag.value_of("-o").or_else(|| flag.value_of("--output"))
    }

    /// The file that a command with one output writes, whether it is named or not.
    pub fn output_file(&self) -> Option<PathBuf> {
        let named_after_input = |suffix| {
            let stem = self.inputs().next()?.stem();
            Some([stem, OsStr::new(suffix)].into_iter().collect::<OsString>().into())
        };
        match (self.stage(), self.output()) {
            (Stage::Query | Stage::Preprocess | Stage::SyntaxOnly, _) => None,
            (_, Some(output)) => (output != "-").then(|| output.into()),
            (Stage::Assembly, None) if self.has("-emit-llvm") => named_after_input(".ll"),
            (Stage::Object, None) if self.has("-emit-llvm") => named_after_input(".bc"),
            (Stage::Assembly, None) => named_after_input(".s"),
            (Stage::Object, None) => named_after_input(".o"),
            (Stage::Link, None) => Some("a.out".into()),
        }
    }

    /// The command line again, with a `-x` wherever the language changes.
    pub fn to_words(&self) -> Vec<OsString> {
        let mut words = Vec::new();
        let mut in_force = &None;
        for argument in &self.0 {
            match argument {
                Argument::Flag(flag) => words.extend_from_slice(&flag.words),
                Argument::Input(input) => {
                    if input.named_language != *in_force {
                        in_force = &input.named_language;
                        words.extend(["-x".into(), in_force.clone().unwrap_or("none".into())]);
                    }
                    words.push(as_operand(&input.path));
                }
            }
        }
        words
    }
}

/// A path, spelled so that the compiler takes it for neither an option nor a response file.
pub(crate) fn as_operand(path: &OsStr) -> OsString {
    match path.as_bytes() {
        [b'-', _, ..] | [b'@', ..] => Path::new(".").join(path).into(),
        _ => path.to_owned(),
    }
}

/// The flags by which a copy of `file` finds the `#include "x.h"` that lies beside the original.
pub(crate) fn search_beside(file: &Path) -> [OsString; 2] {
    let folder = file.parent().filter(|&folder| folder != Path::new(""));
    ["-iquote".into(), folder.unwrap_or(Path::new(".")).into()]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Arguments {
        Arguments::parse(&line.split(' ').map(OsString::from).collect::<Vec<_>>())
    }

    #[test]
    fn values_of_options_are_not_inputs() {
        let arguments = parse("-include a.h -MT b.c -Xlinker c.c -o d.c --param e.c f.c");
        assert_eq!(arguments.inputs().map(|input| &input.path).collect::<Vec<_>>(), ["f.c"]);
        assert_eq!(arguments.output().unwrap(), "d.c");
    }

    #[test]
    fn a_named_language_holds_until_the_next() {
        let arguments = parse("a.c -xc b.txt - -x c++ c.c -x none d.i e.o");
        let languages: Vec<_> = arguments.inputs().map(InputFile::language).collect();
        use Language::*;
        assert_eq!(languages, [C, C, C, Foreign, PreprocessedC, LinkerInput]);
        let words = arguments.to_words().join(OsStr::new(" "));
        assert_eq!(words, "a.c -x c b.txt - -x c++ c.c -x none d.i e.o");
    }

    #[test]
    fn the_earliest_stage_wins() {
        assert_eq!(parse("a.c").stage(), Stage::Link);
        assert_eq!(parse("-c -S a.c -MD").stage(), Stage::Assembly);
        assert_eq!(parse("-c -MM a.c").stage(), Stage::Preprocess);
        assert_eq!(parse("-c a.c --version").stage(), Stage::Query);
    }

    #[test]
    fn an_option_without_its_value_is_left_to_the_compiler() {
        assert_eq!(parse("a.c -o").stage(), Stage::Query);
    }

    #[test]
    fn every_spelling_of_the_output_is_understood() {
        for line in ["-o x", "-ox", "--output x", "--output=x", "-o y -o x"] {
            assert_eq!(parse(line).output().unwrap(), "x", "{line}");
        }
    }
}
