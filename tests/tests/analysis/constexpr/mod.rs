//! Compile-time evaluation, through the plainc binary.

mod agreement;
mod generator;
mod limits;
mod mathematics;
mod undefined;
