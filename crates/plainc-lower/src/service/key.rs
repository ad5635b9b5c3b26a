//! The things that generated code can name before their names are settled.

use plainc_sema::hir::ExprId;
use plainc_sema::types::TagId;
use plainc_sema::{Entity, FunctionId, SymbolId};
use plainc_syntax::Span;

/// Something that has, or gets, a name. A `usize` is the item that it is generated for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Key {
    /// One of the user's, where its own name would do.
    Visible(Entity),
    /// One of the user's, where only a name at file scope would do.
    Hoisted(Entity),
    /// One of the user's, in a check. That is no use of it.
    Quoted(Entity),
    /// A lambda's function.
    Function(FunctionId),
    /// A typedef for a file-scope tag that an inner one hides.
    Alias(TagId, usize),
    /// A file-scope copy of an automatic `constexpr` object.
    Constant(SymbolId),
    /// The array that stands for `__func__`.
    FunctionName(FunctionId),
    /// The object that stands for a string literal, or a compound literal with static storage.
    Literal(ExprId, usize),
    Helper(Helper, usize),
    /// The tag behind the type of `nullptr`.
    Nullptr(usize),
    /// Not a name: the lowered text of an expression, for a check to repeat.
    Quotation(Span),
    /// Not a name: the lowered text of a pragma.
    Words(Span),
}

/// A small function that stands in for `<string.h>`, which the user's code may not include.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Helper {
    Copy,
    Zero,
    CopyBits,
}

impl Helper {
    pub fn word(self) -> &'static str {
        match self {
            Helper::Copy => "copy",
            Helper::Zero => "zero",
            Helper::CopyBits => "copy_bits",
        }
    }
}
