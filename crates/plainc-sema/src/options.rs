//! What the user may choose about compile-time evaluation.

/// The rules that a constexpr function obeys. Each level contains the one before.
use plainc_syntax::{Pos, Span};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum ConstexprLevel {
    Clause6,
    Clause7,
    #[default]
    Relaxed,
}

/// Bounds on the evaluation of one constant expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// `--constexpr-steps`: full expressions evaluated.
    pub steps: u64,
    /// `--constexpr-depth`: nested calls.
    pub depth: u32,
    /// `--constexpr-memory`: mebibytes of live objects.
    pub memory_mib: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self { steps: 50_000_000, depth: 10_000, memory_mib: 64 }
    }
}

/// What becomes of a GNU nested function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NestedFunctions {
    /// It is left to the compiler.
    #[default]
    Keep,
    /// It becomes a `static` function that is handed the outer objects which it uses.
    Lower,
    /// The same, but one whose address is taken finds those through a thread-local object.
    ThreadLocal,
}

/// What only some runs of the checker do.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    pub nested_functions: NestedFunctions,
    /// The macro that gave these tokens of a type, in an item that starts at this position. It is
    /// then kept as a typedef would be.
    pub type_macro: Option<&'a dyn Fn(Span, Pos) -> Option<String>>,
}
