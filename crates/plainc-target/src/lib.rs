//! What plainc knows of the user's compiler and its target.
//!
//! Plain data: the driver fills it in by asking the compiler, with the user's flags. No other
//! crate may assume anything about the host.
//!
//! This crate is part of plainc's implementation, and may change in any release. The supported
//! API is that of `plainc-driver` and `plainc-build`.

mod compiler;
mod platform;
mod target;

pub use compiler::{Compiler, Dialect, Family};
pub use platform::{Cpu, Platform};
pub use target::{Arch, FloatFormat, IntKind, Layout, Target, TargetOptions, VaList};

/// Everything that the probe finds out.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Toolchain {
    pub compiler: Compiler,
    pub dialect: Dialect,
    pub target: Target,
}
