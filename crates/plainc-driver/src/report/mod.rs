//! Diagnostics as the user sees them: in the user's own files, and in three formats.

mod align;
mod compiler_messages;
mod compiler_style;
mod file_text;
mod finding;
mod format;
#[cfg(feature = "human-format")]
mod human;
mod json;
mod place;
mod placer;
mod renumbering;

pub(crate) use compiler_messages::{CompilerMessage, read_compiler_errors};
pub(crate) use compiler_style::CompilerStyle;
pub(crate) use file_text::Files;
pub use finding::{Mark, Report};
pub use format::Format;
pub use place::{Edit, Extent, Fix, Place};
pub(crate) use placer::{MAX_REPORTS, Placer};
