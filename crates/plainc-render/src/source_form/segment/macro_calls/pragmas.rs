//! Writes pragmas in the place of the `_Pragma`s that made them, and leaves out those that go.

use std::ops::Range;

use plainc_syntax::{DirectiveKind, Location, Pos, Span};

use super::SegmentWriter;
use crate::source_form::lex::{RawIndex, RawKind, count_lines};
use crate::source_form::segment::kinds::Segment;

impl SegmentWriter<'_> {
    /// Writes what stands before the token at `pos` and gives no token.
    pub(super) fn gap(&mut self, raw_tokens: Range<RawIndex>, pos: Pos) {
        let (aligned, next) = (self.segmenter.aligned, Span::token(pos));
        if self.segmenter.edits.left_out_before(next).next().is_none() {
            return self.push(Segment::Written(raw_tokens));
        }
        let is_directive = |&index: &RawIndex| aligned.kind(index) == Some(RawKind::Directive);
        let is_trivia = |&index: &RawIndex| aligned.kind(index) != Some(RawKind::Token);
        let indices: Vec<_> = raw_tokens.collect();
        for run in indices.chunk_by(|a, b| !is_directive(a) && !is_directive(b)) {
            let mut code = run.iter().copied().filter(|it| is_directive(it) || !is_trivia(it));
            let code = code.next().map(|first| first..code.next_back().unwrap_or(first) + 1);
            let lost = code.filter(|code| self.loses_pragma(code.clone(), next));
            for &index in run {
                match &lost {
                    Some(code) if index == code.start => self.edge_pragmas(code.clone(), pos),
                    Some(_) if !is_trivia(&index) => {}
                    _ => self.push(Segment::Written(index..index + 1)),
                }
            }
        }
    }

    /// Whether these raw tokens make a pragma that is left out before one of the tokens `span`.
    pub(super) fn loses_pragma(&self, raw_tokens: Range<RawIndex>, span: Span) -> bool {
        let source = self.segmenter.source;
        let mut left_out = self.segmenter.edits.left_out_before(span);
        left_out.any(|offset| self.lines_of(raw_tokens.clone())(source.location_of_offset(offset)))
    }

    /// The pragmas that `_Pragma`s among these raw tokens put before `pos`.
    pub(super) fn edge_pragmas(&mut self, raw_tokens: Range<RawIndex>, pos: Pos) {
        self.pragmas_before(pos, self.lines_of(raw_tokens));
    }

    pub(super) fn pragmas_before(&mut self, pos: Pos, is_wanted: impl Fn(Location) -> bool) {
        let source = self.segmenter.source;
        for directive in source.directives_before(Span::token(pos)) {
            if directive.kind == DirectiveKind::Pragma
                && is_wanted(source.location_of_offset(directive.start))
                && !self.segmenter.edits.leaves_out(directive)
                && self.written_pragmas.insert(directive.start)
            {
                self.push(Segment::Directive(source.directive_text(directive).into()));
            }
        }
    }

    /// A test for the lines that these raw tokens stand on.
    fn lines_of(&self, raw_tokens: Range<RawIndex>) -> impl Fn(Location) -> bool + use<> {
        let (aligned, last) = (self.segmenter.aligned, raw_tokens.end - 1);
        let last_line = aligned.raw_tokens[last].line + count_lines(aligned.bytes(last));
        let lines = aligned.raw_tokens[raw_tokens.start].line..=last_line;
        let file = aligned.state_before(raw_tokens.start).file;
        move |at| at.file == file && lines.contains(&at.line)
    }
}
