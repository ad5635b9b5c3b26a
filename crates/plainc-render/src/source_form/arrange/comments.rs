//! Finds the comments that belong to a declaration or a line.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::source_form::align::AlignedText;
use crate::source_form::lex::{RawIndex, RawKind};
use crate::source_form::segment::Segment;

/// The start of the lines that lead up to the raw token `first` with no blank line, code or
/// directive between. If `first` does not start its line, that is `first` itself.
///
/// Tokens in a gap are macros that expand to nothing, such as `EXPORT`.
pub(crate) fn leading_lines(
    aligned: &AlignedText,
    first: RawIndex,
    may_pass_tokens: bool,
) -> RawIndex {
    let gap_start = aligned.gap_start(first);
    let line_start = |end: RawIndex| {
        let mut at = end;
        while !aligned.starts_line(at) {
            at -= 1;
            if at < gap_start || aligned.kind(at) == Some(RawKind::Token) && !may_pass_tokens {
                return None;
            }
        }
        (at >= gap_start).then_some(at)
    };
    let Some(own_line) = line_start(first) else { return first };
    let mut start = own_line;
    while start > gap_start && aligned.kind(start - 1) == Some(RawKind::Newline) {
        let Some(above) = line_start(start - 1) else { break };
        if (above..start - 1).all(|index| aligned.kind(index) == Some(RawKind::Space)) {
            break;
        }
        // A comment at the very top is about the file.
        if aligned.kind(above - 1) == Some(RawKind::Directive) {
            return own_line;
        }
        start = above;
    }
    start
}

/// What follows on the line from `start`, if that is a comment or nothing.
pub(crate) fn trailing_comment(aligned: &AlignedText, start: RawIndex) -> Option<Range<RawIndex>> {
    let is_trivia =
        |&index: &RawIndex| matches!(aligned.kind(index), Some(RawKind::Space | RawKind::Comment));
    let end = (start..).find(|index| !is_trivia(index))?;
    (aligned.kind(end) == Some(RawKind::Newline)).then_some(start..end)
}

/// Where new lines come between some code and the comment on its line, puts them after the comment.
pub(crate) fn keep_trailing_comments(
    aligned: &AlignedText,
    mut segments: Vec<Segment>,
) -> Vec<Segment> {
    // The segments that new lines follow, by the raw token at which they end.
    let mut interrupted = FxHashMap::default();
    for at in 0..segments.len() {
        let Segment::Written(written) = segments[at].clone() else { continue };
        if let Some(earlier) = interrupted.remove(&written.start)
            && let Some(comment) =
                trailing_comment(aligned, written.start).filter(|it| it.end < written.end)
            && comment.clone().any(|index| aligned.kind(index) == Some(RawKind::Comment))
            && let Segment::Written(code) = &mut segments[earlier]
        {
            code.end = comment.end;
            segments[at] = Segment::Written(comment.end..written.end);
        }
        if let [Segment::Newline, ..] | [Segment::Indent, Segment::Newline, ..] = segments[at + 1..]
        {
            interrupted.insert(written.end, at);
        }
    }
    segments
}
