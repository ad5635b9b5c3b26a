//! Writes lowered code as text.
//!
//! This crate is part of plainc's implementation, and may change in any release. The supported
//! API is that of `plainc-driver` and `plainc-build`.

#![cfg_attr(
    not(feature = "migrate"),
    allow(dead_code, unused_imports, reason = "the feature uses it")
)]

mod expanded;
mod inclusion;
mod piece;
pub mod source_form;
mod spelling;
mod standalone;

pub use expanded::expanded;
pub use inclusion::is_preamble;
pub use piece::Piece;
pub use spelling::push_string_literal;
pub use standalone::standalone;
