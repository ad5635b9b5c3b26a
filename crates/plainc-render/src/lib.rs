//! Writes lowered code as text.

mod piece;

pub use piece::Piece;
