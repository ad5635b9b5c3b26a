//! What the user, and the command, may choose about lowering.

use plainc_sema::{ConstexprLevel, Limits};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TailCalls {
    /// The attribute or a proved jump where there is one, and trampolines elsewhere.
    #[default]
    Auto,
    Musttail,
    Trampoline,
}

/// What becomes of the output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    /// The probed compiler compiles it at once.
    #[default]
    Compile,
    /// People read it too, so `assert` is not expanded just to rename its function.
    Read,
    /// It replaces the source for good, so it should suit other compilers, targets and units.
    Migrate,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Options {
    pub tail_calls: TailCalls,
    pub constexpr: ConstexprLevel,
    pub limits: Limits,
    pub purpose: Purpose,
    /// Words to keep generated names away from, beyond the unit's own: macro names, and words in
    /// inactive branches. Only those that start with `plainc_` matter.
    pub reserved_names: Vec<String>,
}
