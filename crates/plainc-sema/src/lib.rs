//! The checker and the constant evaluator.
//!
//! [`check`] walks the parsed items once, in source order. It resolves names, types every
//! expression, enforces the papers' constraints, and evaluates what C needs as a constant. The
//! result is a [`Program`]: what everything means, and the [`Site`]s that need lowering.
//!
//! Ordinary C errors are left to the compiler. What cannot be typed gets an unknown type, which
//! is harmless until a lowering has to spell it. This crate knows no files.
//!
//! This crate is part of plainc's implementation, and may change in any release. The supported
//! API is that of `plainc-driver` and `plainc-build`.

#![cfg_attr(not(feature = "editor"), allow(dead_code, reason = "the feature uses it"))]

mod advice;
mod check;
mod context;
mod defer;
mod eval;
mod float;
pub mod hir;
#[cfg(feature = "editor")]
pub mod index;
mod library;
mod lifted;
mod literal;
mod operator;
mod options;
mod pragma;
mod premise;
mod program;
mod site;
pub mod types;
mod value;

pub use advice::Misspelling;
pub use check::{attribute_name, check, check_with, find_keyword};
pub use context::*;
pub use defer::*;
pub use eval::mathematical_function;
pub use float::SoftFloat;
pub use lifted::{Handed, Lifted, Mention, Passing};
pub use options::{ConstexprLevel, Extras, Limits, NestedFunctions};
pub use pragma::{LayoutPragmas, Pack, PackPragmas, RoundingPragmas, Setting};
pub use premise::{Answer, Premise};
pub use program::*;
pub use site::*;
pub use value::{Base, Value};

/// Declares a handle that indexes a `Vec`.
macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
pub(crate) use id;
