//! `plainc lsp` with the real clangd, and the other tools of an editor.

mod diagnostics;
mod features;
mod fixtures;
mod projects;
mod support;
mod tools;
mod typing;
