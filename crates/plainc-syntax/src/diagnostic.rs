//! A finding about the input, placed by tokens. The driver maps it to the user's files.

use crate::{Code, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub span: Span,
    /// May be empty.
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub code: Code,
    pub severity: Severity,
    pub message: String,
    /// The line that the user has to change.
    pub primary: Label,
    /// Other places involved, in reading order; for an evaluation, the call chain.
    pub related: Vec<Label>,
    /// The way out.
    pub help: Option<String>,
    pub fix: Option<Box<Fix>>,
}

/// A change that mends the fault.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fix {
    pub title: String,
    /// Tokens, and the text to put in their place.
    pub edits: Vec<(Span, String)>,
}

impl Diagnostic {
    pub fn error(code: Code, span: Span, message: impl Into<String>) -> Self {
        Self {
            code,
            severity: Severity::Error,
            message: message.into(),
            primary: Label { span, text: String::new() },
            related: Vec::new(),
            help: None,
            fix: None,
        }
    }

    pub fn warning(code: Code, span: Span, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(code, span, message) }
    }

    /// Words for the primary place.
    pub fn here(mut self, text: impl Into<String>) -> Self {
        self.primary.text = text.into();
        self
    }

    pub fn label(mut self, span: Span, text: impl Into<String>) -> Self {
        self.related.push(Label { span, text: text.into() });
        self
    }

    pub fn help(mut self, text: impl Into<String>) -> Self {
        self.help = Some(text.into());
        self
    }

    /// Offers to write `text` in place of these tokens.
    pub fn replace(mut self, span: Span, text: &str) -> Self {
        let (title, edits) = (format!("write `{text}`"), vec![(span, text.into())]);
        self.fix = Some(Box::new(Fix { title, edits }));
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}
