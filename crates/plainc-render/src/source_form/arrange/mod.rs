//! Stage 6: puts the segments in the order of the pieces, with the new text among them.

mod arranger;
mod blocks;
mod comments;
mod counters;
mod kept_calls;

pub(super) use arranger::Arranger;
pub(super) use blocks::spread;
pub(super) use comments::keep_trailing_comments;
pub(super) use counters::make_up_for_counters;
