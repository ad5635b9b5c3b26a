//! What the caller gives, and chooses, for a source form.

use std::rc::Rc;

pub(crate) const EXPANDED_FORM_HELP: &str = "move the directives or macro calls near it out of the code \
    that is lowered; `plainc lower --expanded` takes it as it is";

/// The files that a unit was made from.
pub trait Files {
    /// The text of the file that the compiler calls `name`, or why there is none.
    fn read(&self, name: &[u8]) -> Result<Rc<Vec<u8>>, String>;
}

/// What becomes of a header that changes.
#[derive(Clone, Copy, Default)]
pub enum Headers<'a> {
    /// Its text replaces the `#include`.
    #[default]
    Inlined,
    /// It is rewritten as a file of its own.
    InPlace {
        /// Whether another unit changes the file of this name, and so the lines that are in it.
        is_rewritten: &'a dyn Fn(&[u8]) -> bool,
    },
}

#[derive(Clone, Copy, Default)]
pub struct Settings<'a> {
    pub headers: Headers<'a>,
    /// Whether `#line` directives keep the original names and numbers. Only for inlined headers.
    pub line_directives: bool,
    /// Whether only the compiler reads the text. Tokens then keep their columns, and `assert` its
    /// message, at the cost of looks. Only with `line_directives`.
    pub is_for_compiler: bool,
    /// Whether `#include "x.h"` in the output looks in the working directory first, as it does on
    /// standard input, and not beside the main file.
    pub is_in_working_directory: bool,
    /// Whether line markers, which `-pedantic` objects to, keep an inlined system header one.
    pub marks_system_headers: bool,
    /// Whether such markers also keep any other from counting as the main file, where a compiler
    /// warns of more that is unused.
    pub marks_inclusions: bool,
    /// Whether the preprocessor has to be given `1` for `true`.
    pub respells_true: bool,
}
