//! What the driver knows of a build that decides how its tail calls are made.

use plainc_target::Platform;

/// The default suits a hosted target, and a compile whose result nobody inspects.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TailCallFacts {
    pub platform: Platform,
    /// A debugger or a profiler will look for the user's functions in the result.
    pub is_observed: bool,
    /// The command has no `-O`, or `-O0`.
    pub is_unoptimized: bool,
    /// `Some` if the driver will prove from gcc's own record that each [`JUMP_MARK`] leads to a
    /// jump. It lists the marks for which an earlier compile has not.
    pub unproved_jumps: Option<Vec<String>>,
}

/// Opens the assembler comment before a call that has to be a jump. A word for the calling
/// function follows, and then a space.
pub const JUMP_MARK: &str = "/* plainc jump ";
