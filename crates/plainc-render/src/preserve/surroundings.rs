//! Finds the comments that belong to a declaration.

use std::ops::Range;

use super::element::Kind;
use super::sheet::{Index, Sheet};

/// The start of the lines that lead up to the element `first` with no blank line, code or
/// directive between. If `first` does not start its line, that is `first` itself.
///
/// Tokens in a gap are macros that expand to nothing, such as `EXPORT`.
pub(super) fn leading_lines(sheet: &Sheet, first: Index, may_pass_tokens: bool) -> Index {
    let gap_start = sheet.gap_start(first);
    let line_start = |end: Index| {
        let mut at = end;
        while !sheet.starts_line(at) {
            at -= 1;
            if at < gap_start || sheet.kind(at) == Some(Kind::Token) && !may_pass_tokens {
                return None;
            }
        }
        (at >= gap_start).then_some(at)
    };
    let Some(own_line) = line_start(first) else { return first };
    let mut start = own_line;
    while start > gap_start && sheet.kind(start - 1) == Some(Kind::Newline) {
        let Some(above) = line_start(start - 1) else { break };
        if (above..start - 1).all(|index| sheet.kind(index) == Some(Kind::Space)) {
            break;
        }
        // A comment at the very top is about the file.
        if sheet.kind(above - 1) == Some(Kind::Directive) {
            return own_line;
        }
        start = above;
    }
    start
}

/// What follows on the line from `start`, if that is a comment or nothing.
pub(super) fn trailing_comment(sheet: &Sheet, start: Index) -> Option<Range<Index>> {
    let is_trivia = |&index: &Index| matches!(sheet.kind(index), Some(Kind::Space | Kind::Comment));
    let end = (start..).find(|index| !is_trivia(index))?;
    (sheet.kind(end) == Some(Kind::Newline)).then_some(start..end)
}
