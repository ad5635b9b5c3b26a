//! Writes lowered code as text.

mod expanded;
mod piece;
mod spelling;
mod standalone;

pub use expanded::expanded;
pub use piece::Piece;
pub use spelling::push_string_literal;
pub use standalone::standalone;
