//! Lowers a unit to plain C.

mod options;

pub use options::{Options, Purpose, TailCalls};
pub use plainc_sema::{ConstexprLevel, Limits};

use plainc_render::Piece;
use plainc_syntax::ast::Ast;
use plainc_syntax::{Diagnostic, Source};
use plainc_target::Toolchain;

#[derive(Debug, Default)]
pub struct Lowered {
    /// `None` if nothing changes, or if there is an error.
    pub pieces: Option<Vec<Piece>>,
    pub diagnostics: Vec<Diagnostic>,
}

/// Checks the parsed items and lowers the marked ones.
pub fn lower(_source: &Source, _ast: &Ast, _toolchain: &Toolchain, _options: &Options) -> Lowered {
    Lowered::default()
}
