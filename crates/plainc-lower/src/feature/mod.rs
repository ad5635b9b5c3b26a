//! One module for each feature of the language.

mod c23;
mod closure;
mod constant;
mod constexpr;
mod convention;
mod inference;
mod inline;
mod lambda;
mod local_function;
mod tail_call;
mod update;

pub(crate) use closure::Closures;
pub(crate) use tail_call::TailPlan;
