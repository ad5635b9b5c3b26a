//! Lowered programs build without warnings, run, and do what the papers say.

mod cases;
mod combined;
mod cookbook;
mod cross;
mod declarations;
mod defer;
mod enclosing;
mod openmp;
mod options;
mod tail_calls;
mod tour;
mod vouching;
