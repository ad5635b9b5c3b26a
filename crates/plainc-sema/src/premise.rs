//! What the checker answered for itself, where the compiler will give an answer of its own.

use plainc_syntax::{Span, ast};

use crate::Context;

/// Tokens whose meaning plainc took from its model of the compiler.
#[derive(Clone, Copy, Debug)]
pub struct Premise<'a> {
    pub context: Context,
    pub span: Span,
    pub answer: Answer<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum Answer<'a> {
    /// The value of a size, an alignment, an offset, a test of types or a character constant.
    Value(i128),
    /// The number of elements of a string literal.
    Length(u128),
    /// Whether the condition of a `__builtin_choose_expr` holds. `whole` is the call.
    Truth { holds: bool, whole: Span },
    /// Which association the controlling operand of a generic selection picks.
    Selection { associations: &'a [ast::Association], selected: usize, whole: Span },
}
