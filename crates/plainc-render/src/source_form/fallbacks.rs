//! What a unit gives up of its own spelling, once a check has shown that it must.

use std::collections::BTreeSet;

use plainc_syntax::{Pos, Span};
use rustc_hash::FxHashSet;

/// What earlier candidates of a unit have shown cannot stay as the user wrote it.
#[derive(Clone, Debug, Default)]
pub struct Fallbacks {
    /// Tokens to write as the compiler gave them, not through the macros that made them.
    pub(crate) frozen: BTreeSet<Pos>,
    /// Calls whose arguments may not be edited in place.
    pub(crate) unfolded: FxHashSet<Span>,
    /// Words that a macro of the same name would replace.
    pub(crate) shielded: FxHashSet<Pos>,
    /// The same for new text.
    pub(crate) shielded_steps: FxHashSet<usize>,
    pub(crate) shielded_words: FxHashSet<Vec<u8>>,
    /// No lines are skimmed.
    reads_everything: bool,
    pub(crate) rounds: u32,
}

impl Fallbacks {
    /// No fallbacks yet, but candidates are made from every token, without skimming any lines.
    pub fn thorough() -> Self {
        Self { reads_everything: true, ..Self::default() }
    }

    /// Only a first candidate may, since a fallback can fall on any line.
    pub(crate) fn may_skim(&self) -> bool {
        !self.reads_everything && self.rounds == 0
    }
}
