//! What a migration does to whole files once every unit is rendered.

mod leftovers;
mod spent_macros;

pub use leftovers::{HiddenBy, Leftover, leftovers};
pub use spent_macros::{Revision, remove_spent_macros};
