//! One module for each feature of the language. Each is a type that holds its own state, and the
//! services and other features that it uses.

pub(crate) mod block;
pub(crate) mod c23;
pub(crate) mod closure;
pub(crate) mod constant;
pub(crate) mod constexpr;
pub(crate) mod convention;
pub(crate) mod defer;
pub(crate) mod dialect;
pub(crate) mod inference;
pub(crate) mod inline;
pub(crate) mod lambda;
pub(crate) mod local_function;
pub(crate) mod nested;
pub(crate) mod openmp;
pub(crate) mod return_type;
pub(crate) mod rounding;
pub(crate) mod tail_call;
pub(crate) mod update;
