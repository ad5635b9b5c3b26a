//! What the user may choose about compile-time evaluation.

/// The rules that a constexpr function obeys. Each level contains the one before.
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
