//! A file, line and column in the user's text.

use std::ops::Range;
use std::sync::Arc;

use super::file_text::{self, line_end, line_start};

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
}

impl Place {
    /// The bytes `range` of `text`, whose first is known to be on `line`.
    pub(super) fn quoting(file: String, line: u32, text: Arc<str>, range: Range<usize>) -> Self {
        let column = |offset| text[line_start(&text, offset)..offset].chars().count() as u32 + 1;
        let end_line = line.saturating_add(text[range.clone()].matches('\n').count() as u32);
        let (column, end_column) = (column(range.start), column(range.end));
        Self { file, line, column, end_line, end_column, quoted: Some((text, range)) }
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
        Self { file, line, column, end_line: line, end_column: column, quoted: None }
    }
}

impl std::fmt::Display for Place {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}:{}:{}", self.file, self.line, self.column)
    }
}
