//! What only a migration does, so that its result reads well and suits other configurations.

pub(crate) mod configuration;
pub(crate) mod outer_operand;
