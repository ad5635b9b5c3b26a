//! Makes messages more helpful, once the program is checked and known to be wrong.

mod captures;
mod spelling;
mod untyped;

pub use spelling::Misspelling;
