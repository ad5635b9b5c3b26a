//! Writes lowered code as text.

mod expanded;
mod inclusion;
mod piece;
pub mod preserve;
mod spelling;
mod standalone;

pub use expanded::expanded;
pub use piece::Piece;
pub use spelling::push_string_literal;
pub use standalone::standalone;
