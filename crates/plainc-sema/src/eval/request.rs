//! What is asked of the evaluator, and what it answers beside a value.

use plainc_syntax::Span;

use crate::SymbolId;
use crate::hir::Init;
use crate::types::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    NotConstant,
    Undefined,
    /// A domain or range error of a mathematical function.
    OutOfRange,
    /// The option that raises the limit.
    Limit(&'static str),
    /// plainc cannot tell; the compiler might.
    Unsupported,
}

#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub cause: Cause,
    pub message: String,
}

impl Fault {
    pub(super) fn not_constant(message: impl Into<String>) -> Self {
        Self { cause: Cause::NotConstant, message: message.into() }
    }

    pub(super) fn undefined(message: impl Into<String>) -> Self {
        Self { cause: Cause::Undefined, message: message.into() }
    }

    pub(super) fn out_of_range(message: impl Into<String>) -> Self {
        Self { cause: Cause::OutOfRange, message: message.into() }
    }

    pub(super) fn unsupported(message: impl Into<String>) -> Self {
        Self { cause: Cause::Unsupported, message: message.into() }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub fault: Fault,
    pub span: Span,
    /// The calls in progress with their arguments, outermost first.
    pub calls: Vec<(Span, String)>,
}

/// What a result depends on, beyond the source.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traits {
    /// A size, an alignment or an offset went into it.
    pub measures: bool,
    pub float_arithmetic: bool,
    /// It has floating arithmetic or a conversion to a floating type.
    pub rounds: bool,
    /// Such arithmetic is in a function, which may also run at run time.
    pub rounds_in_function: bool,
    /// It names a `static const` object.
    pub names_static: bool,
    pub calls_library: bool,
}

impl Traits {
    /// Whether C itself would not take it as a constant, though it has no syntax of plainc's.
    pub fn is_beyond_c(self) -> bool {
        self.names_static || self.calls_library
    }

    pub(super) fn add(&mut self, other: Traits) {
        self.measures |= other.measures;
        self.float_arithmetic |= other.float_arithmetic;
        self.rounds |= other.rounds;
        self.rounds_in_function |= other.rounds_in_function;
        self.names_static |= other.names_static;
        self.calls_library |= other.calls_library;
    }
}

pub(crate) struct Request<'i> {
    pub ty: Type,
    pub init: &'i Init,
    pub span: Span,
    /// Let signed arithmetic wrap, as compilers do in plain constants such as `1 << 31`.
    pub wrapping: bool,
    /// Keep the result as the value of this object.
    pub defines: Option<SymbolId>,
}
