//! A token on its way through macro expansion, and where it came from.

use std::ops::Range;
use std::rc::Rc;

use plainc_syntax::{Pos, Source};

use crate::source_form::lex::{RawIndex, spelling};

/// What stands between a token and the one before.
#[derive(Clone, Debug)]
pub(crate) enum Spacing {
    Tight,
    Space,
    /// Raw tokens of the user's file.
    Written(Range<RawIndex>),
    /// Line breaks and comments of a macro definition.
    Layout(Rc<[Trivia]>),
}

/// What a macro definition has between two tokens.
#[derive(Clone, Debug)]
pub(crate) enum Trivia {
    Space,
    Comment(Rc<[u8]>),
    /// A line break, with the indentation of the next line.
    Break(Rc<[u8]>),
}

/// Why a token may differ from one run of the preprocessor to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Variance {
    /// It comes from the clock, or from how the compiler was started.
    Ambient,
    /// It comes from `__LINE__` or `__FILE__`.
    Location,
    /// It counts uses, or levels of inclusion.
    Counter,
}

#[derive(Clone, Debug)]
pub(crate) struct MacroToken {
    pub text: Rc<[u8]>,
    pub spacing: Spacing,
    /// Its raw token, if it is written in the user's code and not in a definition.
    pub written: Option<RawIndex>,
    /// The index of the input token that it is, or whose expansion made it.
    pub origin: usize,
    /// If this is set, `text` is only a stand-in.
    pub variance: Option<Variance>,
    pub is_stringized: bool,
    /// It names a macro that was being expanded, so it is never expanded itself.
    pub is_painted: bool,
}

impl MacroToken {
    pub fn new(text: Rc<[u8]>, spacing: Spacing) -> Self {
        Self {
            text,
            spacing,
            written: None,
            origin: 0,
            variance: None,
            is_stringized: false,
            is_painted: false,
        }
    }

    pub fn is(&self, text: &str) -> bool {
        *self.text == *text.as_bytes()
    }

    /// Whether the compiler's token at `pos` is this one.
    pub fn matches(&self, source: &Source, pos: Pos) -> bool {
        let actual = spelling(source.bytes(pos));
        let unspaced =
            |text: &[u8]| text.iter().filter(|&&b| b != b' ').copied().collect::<Vec<_>>();
        self.variance.is_some()
            || *self.text == *actual
            || self.is_stringized && unspaced(&self.text) == unspaced(&actual)
    }
}
