//! Stage 8: compares the output, preprocessed again, with the pieces.

mod candidate;
mod expectation;
mod identical;
mod token_sequence;

pub use candidate::{Candidate, Rewritten, Verdict};
pub(super) use expectation::Expectation;
pub(super) use token_sequence::TokenSequence;
