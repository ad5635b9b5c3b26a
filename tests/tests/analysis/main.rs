//! The parser, the checker and the evaluator, on real, random, huge and broken input.

mod checker;
mod constexpr;
mod limits;
mod mutations;
