//! Stage 4: matches the raw tokens of those files with the compiler's tokens.

mod aligned_text;
mod aligner;
mod conditional_paths;

pub(super) use aligned_text::{
    AlignedText, Alignment, AlignmentKind, BranchId, DirectiveEffect, DirectiveState, MacroChange,
    UNCONDITIONAL,
};
pub(super) use aligner::align;
