//! What the user, and the command, may choose about lowering.

use plainc_render::source_form::migration::Surroundings;
use plainc_sema::{ConstexprLevel, Limits, NestedFunctions};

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

/// The choices that [`Options`] has no fields for.
#[derive(Clone, Copy, Default)]
pub struct Choices<'a> {
    pub nested_functions: NestedFunctions,
    /// With these, the output is to read as if a person wrote it. It has text that is filled in
    /// later, and no checks.
    pub migration: Option<&'a Surroundings<'a>>,
    /// Gives an index, and captures that have their variables' own types. The result compiles as
    /// the real one does, but is not fit to run.
    pub is_for_editor: bool,
}
