//! Collects what lowering takes from plainc's model of the compiler, for `vouch` to have checked.

use std::cell::RefCell;

use plainc_sema::hir::ExprId;
use plainc_sema::types::Type;
use plainc_sema::{Context, Deduction, FunctionId, SymbolId};
use plainc_syntax::Span;

/// Something that the lowered code relies on, and that the compiler will not otherwise notice.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Assumption {
    /// The type of a value is written out.
    Deduced(Deduction),
    /// The type of an operand is written out, with no conversion but the loss of its qualifiers.
    Unqualified(Deduction),
    /// The type of an object is written in a closure.
    Captured { closure: FunctionId, source: SymbolId },
    /// The type of an object is written for these tokens.
    Declared { symbol: SymbolId, used: Span },
    /// The type of a compound literal is written for a temporary.
    Literal { context: Context, literal: ExprId },
    /// The type that these tokens state as a lambda's result is written out.
    Stated { lambda: FunctionId, tokens: Span },
    /// The return type of a function is written for a variable.
    Result(FunctionId),
    /// The type of a function is written out.
    Signature(FunctionId),
    /// The sizes and members of this type are written out for these tokens. With `bits`, so are
    /// the places of its bit-fields.
    Shape { context: Context, ty: Type, used: Span, bits: bool },
    /// The value of these tokens is written in their place.
    Folded(Context, Span),
    /// The value of an automatic `constexpr` object is written elsewhere.
    Constant(SymbolId),
}

#[derive(Default)]
pub(crate) struct Assumptions(RefCell<Vec<Assumption>>);

impl Assumptions {
    pub fn note(&self, assumption: Assumption) {
        self.0.borrow_mut().push(assumption);
    }

    pub fn so_far(&self) -> Vec<Assumption> {
        self.0.borrow().clone()
    }

    pub fn take(&self) -> Vec<Assumption> {
        self.0.take()
    }
}
