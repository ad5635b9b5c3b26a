//! What the pragmas of a unit have put in force at each token.

mod layout;
mod lines;
mod pack;
mod rounding;

pub use layout::{LayoutPragmas, Setting};
pub(crate) use lines::{macro_value, pragma_lines};
pub use pack::{Pack, PackPragmas};
pub use rounding::RoundingPragmas;
