//! One finding, with its places.

use plainc_syntax::{Code, Severity};

use super::place::{Fix, Place};

/// A finding about the input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Report {
    /// The stable name of the rule.
    pub code: Code,
    /// Whether it stops the lowering.
    pub severity: Severity,
    /// What is wrong.
    pub message: String,
    /// The place that the user has to change.
    pub primary: Mark,
    /// Other places involved.
    pub related: Vec<Mark>,
    /// The way out.
    pub help: Option<String>,
}

impl Report {
    /// Whether this is more than a warning.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub(super) fn severity_name(&self) -> &'static str {
        if self.is_error() { "error" } else { "warning" }
    }

    /// The change that mends the fault, where plainc knows it.
    pub fn fix(&self) -> Option<&Fix> {
        self.primary.place.fix.as_deref()
    }

    pub(crate) fn for_each_place(&mut self, visit: &mut dyn FnMut(&mut Place)) {
        let edits = self.primary.place.fix.iter_mut().flat_map(|fix| &mut fix.edits);
        edits.for_each(|edit| visit(&mut edit.place));
        visit(&mut self.primary.place);
        self.related.iter_mut().for_each(|mark| visit(&mut mark.place));
    }
}

/// A place, and words about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mark {
    /// Where.
    pub place: Place,
    /// May be empty.
    pub text: String,
}
