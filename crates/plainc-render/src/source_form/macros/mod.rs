//! Stage 2: the unit's macro definitions, and an expander that retraces their calls.

mod definitions;
mod expansion;
mod token;
mod written_definitions;

pub(super) use definitions::{Macros, Time, reported_change};
pub(super) use expansion::{Arguments, Expander, Expansion, split_arguments};
pub(super) use token::{MacroToken, Spacing, Trivia, Variance};
pub(super) use written_definitions::WrittenDefinitions;
