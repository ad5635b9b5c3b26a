//! Stage 7: writes the segments as lines, and keeps directives and line numbers in force.

mod macro_replay;
mod mappings;
mod output_file;
mod respelling;
mod true_lines;
mod writer;

pub(super) use macro_replay::Replayer;
pub(super) use output_file::indent_unit;
pub use true_lines::{FRAME_NAME, Part, Parts, deal_out};
pub(super) use writer::Writer;
