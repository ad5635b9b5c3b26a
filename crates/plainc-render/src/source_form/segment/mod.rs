//! Stage 5: splits the aligned text at every cut, opening the macro calls that hold one.

mod kinds;
mod macro_calls;

pub(super) use kinds::{Segment, macro_pragma, push_segment, shielded};
pub(super) use macro_calls::{KeptCall, SegmentedText, Segmenter};
