//! What a unit wants one file to become, and the report when two units disagree.

use std::fs;
use std::path::{Path, PathBuf};

use plainc_syntax::{Code, Severity};

use super::diff;
use crate::{Mark, Place, Report};

/// The new text of one file.
#[derive(Clone, Debug)]
pub struct Change {
    /// Canonical.
    pub path: PathBuf,
    /// The bytes that it has.
    pub old: Vec<u8>,
    /// The bytes that it gets.
    pub new: Vec<u8>,
    /// The unit that asked for them.
    pub(super) unit: PathBuf,
}

impl Change {
    /// The path, relative to the current directory if it lies there.
    pub fn name(&self) -> String {
        shown(&self.path)
    }
}

/// `unit` wants the text `wanted` for a file that has another change.
pub(super) fn conflict(change: &Change, wanted: &[u8], unit: &Path) -> Report {
    let name = change.name();
    let message = if change.unit == unit {
        format!("`{name}` would lower differently each time that `{}` reads it", shown(unit))
    } else {
        format!(
            "`{name}` would lower differently for `{}` and for `{}`",
            shown(&change.unit),
            shown(unit)
        )
    };
    let line = diff::first_disagreement(&change.old, &change.new, wanted);
    Report {
        code: Code::Conflict,
        severity: Severity::Error,
        message,
        primary: Mark {
            place: Place::in_bytes(name, &change.old, line),
            text: "from about here".into(),
        },
        related: Vec::new(),
        help: Some(
            "write out what depends on each unit's macros or flags, or move it out of the file"
                .into(),
        ),
    }
}

/// A canonical path, relative to the current directory if it lies there.
pub(super) fn shown(path: &Path) -> String {
    let here = fs::canonicalize(".").unwrap_or_default();
    path.strip_prefix(here).unwrap_or(path).to_string_lossy().into_owned()
}
