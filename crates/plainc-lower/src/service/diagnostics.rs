//! Collects the errors and warnings that lowering finds.

use std::cell::RefCell;

use plainc_syntax::{Code, Diagnostic, Span};

#[derive(Default)]
pub(crate) struct Diagnostics(RefCell<Vec<Diagnostic>>);

impl Diagnostics {
    pub fn push(&self, diagnostic: Diagnostic) {
        self.0.borrow_mut().push(diagnostic);
    }

    /// Reports valid code that plainc cannot lower, and the way out.
    pub fn refuse(&self, span: Span, message: impl Into<String>, help: &str) {
        self.push(Diagnostic::error(Code::CannotLower, span, message).help(help));
    }

    pub fn take(&self) -> Vec<Diagnostic> {
        self.0.take()
    }
}
