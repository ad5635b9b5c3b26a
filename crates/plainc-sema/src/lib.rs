//! The checker and the constant evaluator.

mod options;

pub use options::{ConstexprLevel, Limits};
