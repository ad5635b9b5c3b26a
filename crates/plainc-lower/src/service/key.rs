//! The things that generated code can name before their names are settled.

use plainc_sema::hir::ExprId;
use plainc_sema::types::TagId;
use plainc_sema::{Entity, FunctionId, SymbolId};

/// Something that has, or gets, a name. A `usize` is the item that it is generated for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Key {
    /// One of the user's, where its own name would do.
    Visible(Entity),
    /// One of the user's, where only a name at file scope would do.
    Hoisted(Entity),
    /// A lambda's function.
    Function(FunctionId),
    /// A typedef for a file-scope tag that an inner one hides.
    Alias(TagId, usize),
    /// A file-scope copy of an automatic `constexpr` object.
    Constant(SymbolId),
    /// The array that stands for `__func__`.
    FunctionName(FunctionId),
    /// The object that stands for a `static` compound literal.
    Literal(ExprId, usize),
    Helper(Helper, usize),
    /// The tag behind the type of `nullptr`.
    Nullptr(usize),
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
