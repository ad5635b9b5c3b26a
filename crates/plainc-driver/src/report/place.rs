//! A file, line and column in the user's text.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::file_text::{self, FileText, line_end, line_start};

/// A stretch of a file. Lines and columns count from 1, and a column counts characters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The file as the compiler names it, which a `#line` can change.
    pub file: String,
    /// The line of the first character.
    pub line: u32,
    /// The column of the first character.
    pub column: u32,
    /// The line of the last character.
    pub end_line: u32,
    /// The column after the last character.
    pub end_column: u32,
    /// The text to quote, and the bytes of it that are meant.
    pub(super) quoted: Option<(Arc<str>, Range<usize>)>,
    extent: Option<Extent>,
    /// A report keeps its fix in its primary place, since it can take no new field itself.
    pub(super) fix: Option<Box<Fix>>,
}

/// Bytes of a file as it is stored, whatever a `#line` says.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Extent {
    /// Canonical.
    pub path: PathBuf,
    /// Offsets from the start of the file.
    pub bytes: Range<usize>,
}

/// A change that mends a fault.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fix {
    /// What it does, for a menu.
    pub title: String,
    /// They do not overlap, and all refer to the text as it is.
    pub edits: Vec<Edit>,
}

/// One replacement in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edit {
    /// What to take out, which is empty for an insertion.
    pub place: Place,
    /// What to put there.
    pub text: String,
}

impl Place {
    /// The bytes `range` of `text`, whose first is known to be on `line`.
    pub(super) fn quoting(file: String, line: u32, text: Arc<str>, range: Range<usize>) -> Self {
        let column = |offset| text[line_start(&text, offset)..offset].chars().count() as u32 + 1;
        let end_line = line.saturating_add(text[range.clone()].matches('\n').count() as u32);
        let (column, end_column) = (column(range.start), column(range.end));
        Self {
            file,
            line,
            column,
            end_line,
            end_column,
            quoted: Some((text, range)),
            extent: None,
            fix: None,
        }
    }

    /// The same, in a file of the user's.
    pub(super) fn in_file(name: String, line: u32, file: &FileText, range: Range<usize>) -> Self {
        let extent = Some(Extent { path: file.path.clone(), bytes: file.stored(&range) });
        Self { extent, ..Self::quoting(name, line, file.text.clone(), range) }
    }

    /// Where the place is on disk, if its file could be read.
    pub fn extent(&self) -> Option<&Extent> {
        self.extent.as_ref()
    }

    pub(crate) fn rename(&mut self, file: String, path: impl Fn(&Path) -> PathBuf) {
        self.file = file;
        self.extent.iter_mut().for_each(|extent| extent.path = path(&extent.path));
    }

    /// Becomes these bytes of another text of its file, on the same line.
    pub(crate) fn move_to(&mut self, text: &[u8], bytes: Range<usize>) {
        let mut file = FileText::new(text);
        file.path = self.extent.take().map(|extent| extent.path).unwrap_or_default();
        let moved = Self::in_file(self.file.clone(), self.line, &file, file.decoded(&bytes));
        *self = Self { fix: self.fix.take(), ..moved };
    }

    /// The bytes `range` of a file in any encoding.
    pub(crate) fn in_bytes(file: String, bytes: &[u8], range: Range<usize>) -> Self {
        let parts = [&bytes[..range.start], &bytes[range.clone()], &bytes[range.end..]];
        let [before, own, after] = parts.map(file_text::decode);
        let line = before.matches('\n').count() as u32 + 1;
        let quoted = &before[line_start(&before, before.len())..];
        let range = quoted.len()..quoted.len() + own.len();
        let text = [quoted, &own, &after[..line_end(&after, 0)]].concat();
        Self::quoting(file, line, text.into(), range)
    }

    /// A place whose text is not at hand.
    pub fn unquoted(file: String, line: u32, column: u32) -> Self {
        Self {
            file,
            line,
            column,
            end_line: line,
            end_column: column,
            quoted: None,
            extent: None,
            fix: None,
        }
    }
}

impl std::fmt::Display for Place {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}:{}:{}", self.file, self.line, self.column)
    }
}
