//! Lowered programs build without warnings, run, and do what the papers say.

mod cases;
mod combined;
mod cross;
mod enclosing;
mod tail_calls;
mod tour;
