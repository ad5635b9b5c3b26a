//! Marks plain C that may be a constant to plainc alone: a read of a `static` object, or a call of
//! the library, in a place where C needs a constant.

use super::scanner::Scanner;
use crate::Pos;
use crate::TokenKind::*;
use crate::outline::Mark;

const LIBRARY_FUNCTIONS: &str = "memcpy memmove memset memcmp memchr strlen strcmp strncmp strchr \
    strrchr strstr abs labs llabs imaxabs ceil floor trunc round roundeven rint nearbyint lround \
    llround lrint llrint fabs copysign fmin fmax fdim fmod remainder fma ldexp scalbn sqrt cbrt \
    hypot pow exp exp2 exp10 expm1 log log2 log10 log1p sin cos tan asin acos atan atan2 sinh cosh \
    tanh asinh acosh atanh";

/// Whether a constant may be able to call a function of this name, or its `float` or builtin form.
pub fn is_library_function(name: &str) -> bool {
    let name = name.strip_prefix("__builtin_").unwrap_or(name);
    let is_form_of = |function| matches!(name.strip_prefix(function), Some("" | "f"));
    LIBRARY_FUNCTIONS.split_ascii_whitespace().any(is_form_of)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Constant {
    Integer,
    /// Of a static object. Compilers read a `static const` object there, unless through a pointer.
    Initializer,
}

impl Scanner<'_> {
    /// Runs `scan` over a constant, and marks the item if the compiler may not take it for one.
    pub(super) fn constant(&mut self, kind: Constant, scan: impl FnOnce(&mut Self)) {
        let start = self.pos;
        scan(self);
        if self.exceeds_c(kind, start) {
            self.mark(Mark::Suspected);
        }
    }

    /// Looks at the tokens from `start` to the current one.
    pub(super) fn exceeds_c(&self, kind: Constant, start: Pos) -> bool {
        let mut pos = start;
        while pos < self.pos && self.item.mark == Mark::None {
            match self.kind_at(pos) {
                Sizeof | Alignof | GnuAlignof | Countof | Typeof | TypeofUnqual | Dot | Arrow => {
                    pos = self.after_operand(pos + 1)
                }
                Identifier if self.word_at(pos) == "__builtin_offsetof" => {
                    pos = self.after_operand(pos + 1)
                }
                Identifier if self.is_read_or_called(kind, pos) => return true,
                _ => pos += 1,
            }
        }
        false
    }

    fn is_read_or_called(&self, kind: Constant, pos: Pos) -> bool {
        let next = self.kind_at(pos + 1);
        if next == LParen && is_library_function(self.word_at(pos)) {
            return true;
        }
        if !self.static_constants.contains(&self.scopes.declared_at(self.name_at(pos))) {
            return false;
        }
        let before = (0..pos).rev().map(|pos| self.kind_at(pos)).find(|&kind| kind != LParen);
        match kind {
            Constant::Integer => true,
            Constant::Initializer => {
                before == Some(Star) || (before != Some(Amp) && matches!(next, LBracket | Arrow))
            }
        }
    }

    /// The end of the name or the parentheses that start an operand.
    fn after_operand(&self, mut pos: Pos) -> Pos {
        while matches!(self.kind_at(pos), Star | Amp) {
            pos += 1;
        }
        if self.kind_at(pos) == LParen { self.group_end(pos) } else { pos + 1 }
    }
}
