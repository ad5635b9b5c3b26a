//! Stage 8: compares the output, preprocessed again, with the pieces.

mod candidate;
mod expectation;
mod identical;
mod necessity;
mod token_sequence;

pub use candidate::{Candidate, Rewritten, Verdict};
pub(super) use expectation::Expectation;
pub(super) use necessity::could_expand_differently;
pub(super) use token_sequence::TokenSequence;
