//! `plainc lsp`: a language server that stands in front of clangd.
//!
//! clangd never sees the extensions. It is shown a *view* of each buffer, which is its lowered
//! text, and positions are mapped both ways. What lowering takes away, such as a capture list or
//! a folded constant, is answered from the checker's index. No module knows a feature of the
//! language.
//!
//! | thread | does |
//! | --- | --- |
//! | `server` | takes the editor's and clangd's messages in order, and restarts clangd |
//! | `worker` | lowers the buffers that have changed, newest first |
//! | one for each request, in `features` | waits for a view, asks clangd, and maps the answer |
//!
//! This crate is part of plainc's implementation. It has no stable interface: depend on
//! `plainc-driver` or `plainc-build`.

mod capabilities;
mod clangd;
mod diagnostics;
mod document;
mod features;
mod flags;
mod server;
mod session;
mod settings;
mod text;
mod translate;
mod uri;
mod view;
mod worker;

pub use server::serve;
pub use settings::{Configure, Settings};
