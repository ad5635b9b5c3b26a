//! One run of the compiler, which compiles at most one input.

use std::ffi::OsStr;

use crate::arguments::{Arguments, InputFile, Language, Stage};
use crate::{Driver, Format};

/// A command, perhaps a part of the user's, with one input that is compiled.
#[derive(Clone)]
pub(super) struct Job<'a> {
    /// It has the user's whole command.
    pub driver: &'a Driver,
    pub arguments: Arguments,
    /// The one among the inputs of `arguments`. Any others are for the linker.
    pub input: &'a InputFile,
    /// Whether a later run links the output, which is then not the user's.
    pub is_part_of_link: bool,
    /// The form of plainc's own diagnostics.
    pub format: Format,
}

impl Job<'_> {
    /// Whether a launcher could cache this run, or send it elsewhere.
    pub fn suits_a_launcher(&self) -> bool {
        matches!(self.arguments.stage(), Stage::Assembly | Stage::Object)
            && !self.is_part_of_link
            && self.input.language() == Language::C
    }
}

/// Puts another file in the place of `input`.
pub(super) fn replace_input(
    arguments: &mut Arguments,
    input: &InputFile,
    path: &OsStr,
    named_language: Option<&OsStr>,
) {
    if let Some(own) = arguments.inputs_mut().find(|own| *own == input) {
        *own = InputFile { path: path.into(), named_language: named_language.map(Into::into) };
    }
}
