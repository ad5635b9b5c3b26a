//! Matches the tokens and macro calls between two directives with the compiler's tokens.

use std::ops::Range;

use plainc_syntax::{Diagnostic, Pos, Span};

use super::{Aligner, Reader};
use crate::source_form::align::aligned_text::AlignmentKind;
use crate::source_form::align::conditional_paths::ConditionalPaths;
use crate::source_form::lex::{RawDirective, RawIndex, RawKind, Verb, skimming_refusal, spelling};
use crate::source_form::macros::{Expander, Expansion, MacroToken, Spacing, Time};

/// How many ways through the conditionals inside one macro call are tried.
const MAX_PATHS: usize = 256;

impl Aligner<'_, '_, '_> {
    /// Reads up to the next directive.
    pub(super) fn text_lines(&mut self, reader: &mut Reader) -> Result<(), Diagnostic> {
        let start = reader.at;
        // The aligned text's index of a raw token of this run is its own plus this.
        let shift = self.aligned.raw_tokens.len().wrapping_sub(start);
        while reader.raw_tokens.get(reader.at).is_some_and(|e| e.kind != RawKind::Directive) {
            self.push_raw_token(reader);
        }
        if !reader.taken.is_empty() && (start..reader.at).any(|at| reader.taken.contains(&at)) {
            self.enliven();
        }
        let is_stretch =
            |reader: &Reader, at: usize| reader.raw_tokens[at].kind == RawKind::Stretch;
        let is_skimmed = (start..reader.at).any(|at| is_stretch(reader, at));
        self.aligned.is_skimmed |= is_skimmed;
        // The edited lines were chosen by the compiler's numbers, and no call may hold a stretch.
        let from = start.max(reader.unclaimed);
        let is_in_call = (start..from.min(reader.at)).any(|at| is_stretch(reader, at));
        if is_skimmed && (reader.line_shift != 0 || is_in_call) {
            return Err(skimming_refusal(self.next));
        }
        let is_code =
            |&at: &usize| matches!(reader.raw_tokens[at].kind, RawKind::Token | RawKind::Stretch);
        let tokens: Vec<_> = (from..reader.at).filter(is_code).collect();
        let Some(&last) = tokens.last() else { return Ok(()) };
        // After a call that spans directives, clang still counts the line where it began.
        let first_line = if reader.unclaimed > start { 0 } else { reader.line(start) };
        let lines = (first_line, self.lines(reader, start, last).1);
        if !self.comes_from(self.next, reader, lines) {
            return Ok(());
        }
        let mut run = Run { start: from, shift, time: self.source.token(self.next).start };
        let mut rest = tokens.as_slice();
        while let Some(&first) = rest.first() {
            if is_stretch(reader, first) {
                self.stretch(reader, &run, first)?;
                // It may have defined macros.
                run.time = self.source.token(self.next).start;
            } else if !self.match_first(reader, &run, rest) {
                if is_skimmed {
                    return Err(skimming_refusal(self.next));
                }
                self.opaque_lines(reader, &run, first);
            }
            let claimed = rest.iter().take_while(|&&at| at < reader.unclaimed).count();
            if rest[..claimed].iter().skip(1).any(|&at| is_stretch(reader, at)) {
                return Err(skimming_refusal(self.next));
            }
            rest = &rest[claimed..];
        }
        if reader.unclaimed <= reader.at && self.comes_from(self.next, reader, lines) {
            let is_renumbered = reader.raw_tokens.get(reader.at).is_some_and(|next| {
                RawDirective::parse(&self.aligned.text[next.range()]).verb == Verb::Line
            });
            if is_skimmed {
                return Err(skimming_refusal(self.next));
            } else if !is_renumbered {
                self.opaque_lines(reader, &run, last);
            }
        }
        Ok(())
    }

    /// Takes all the tokens that come from the lines of the stretch `at`.
    fn stretch(&mut self, reader: &mut Reader, run: &Run, at: usize) -> Result<(), Diagnostic> {
        // A line end follows every stretch.
        let lines = (reader.line(at), reader.line(at + 1));
        let is_inside = |pos| self.comes_from(pos, reader, lines);
        // Doubles the step while it stays inside, then halves it.
        let (mut end, mut step) = (self.next, 32);
        while is_inside(end + step - 1) {
            (end, step) = (end + step, 2 * step);
        }
        while step > 1 {
            step /= 2;
            end += if is_inside(end + step - 1) { step } else { 0 };
        }
        if self.edited_regions.is_none_or(|edited_regions| {
            !edited_regions.within(Span::new(self.next, end)).is_empty()
        }) {
            return Err(skimming_refusal(self.next));
        }
        self.push_alignment(AlignmentKind::Stretch, run.indices(at..at + 1), end);
        reader.unclaimed = at + 1;
        Ok(())
    }

    /// Matches the token, or macro call, that starts `tokens`.
    fn match_first(&mut self, reader: &mut Reader, run: &Run, tokens: &[usize]) -> bool {
        let first = tokens[0];
        let text = spelling(&self.aligned.text[reader.raw_tokens[first].range()]);
        if !Expander::new(self.macros, run.time).may_expand(&text) {
            let matches =
                self.next < self.limit(reader) && text == spelling(self.source.bytes(self.next));
            if matches {
                self.push_alignment(
                    AlignmentKind::Token,
                    run.indices(first..first + 1),
                    self.next + 1,
                );
                reader.unclaimed = first + 1;
            }
            return matches;
        }
        let (last, call) = match self.retrace(reader, run, tokens) {
            Some(call) => (tokens[call.taken - 1], call),
            None => {
                let mut paths =
                    ConditionalPaths::new(&self.aligned.text, &reader.raw_tokens, first)
                        .take(MAX_PATHS);
                let found = paths.find_map(|path| Some((self.retrace(reader, run, &path)?, path)));
                let Some((call, path)) = found else { return false };
                reader.taken.extend(&path[..call.taken]);
                (path[call.taken - 1], call)
            }
        };
        let variances = call.tokens.iter().zip(self.next..);
        self.aligned.variances.extend(variances.filter_map(|(t, pos)| Some((pos, t.variance?))));
        let kind = if call.is_call { AlignmentKind::Call } else { AlignmentKind::Token };
        self.push_alignment(
            kind,
            run.indices(first..last + 1),
            self.next + call.tokens.len() as Pos,
        );
        reader.unclaimed = last + 1;
        true
    }

    fn retrace(&self, reader: &Reader, run: &Run, tokens: &[usize]) -> Option<Expansion> {
        let input = |n: usize| {
            let at = *tokens.get(n)?;
            let text = spelling(&self.aligned.text[reader.raw_tokens[at].range()]);
            Some(MacroToken::new(text.into(), Spacing::Space))
        };
        let expansion = Expander::new(self.macros, run.time).expand_first(&input)?;
        expansion.matches(self.source, self.next, self.limit(reader)).then_some(expansion)
    }

    /// Gives up on the line that holds the raw token `at`, and on any that a call joins to it.
    fn opaque_lines(&mut self, reader: &mut Reader, run: &Run, at: usize) {
        let raw_tokens = &reader.raw_tokens;
        let line_start = |at: usize| {
            (run.start..at)
                .rev()
                .find(|&n| raw_tokens[n].kind == RawKind::Newline)
                .map_or(run.start, |n| n + 1)
        };
        let mut first = line_start(at);
        // A difference may show only after the line that caused it.
        let reported_line = self.source.location(self.next).line;
        while let Some(alignment) = self.aligned.alignments.last() {
            let start = alignment.raw_tokens.start.wrapping_sub(run.shift);
            let is_in_run = alignment.raw_tokens.start >= run.start.wrapping_add(run.shift);
            let is_affected = || {
                start + alignment.raw_tokens.len() > first
                    || self.next < self.limit(reader) && reader.line(start) >= reported_line
            };
            if !is_in_run || !is_affected() {
                break;
            }
            first = if start < first { line_start(start) } else { first };
            self.next = alignment.span.start;
            self.aligned.alignments.pop();
        }
        let kept = self.aligned.variances.partition_point(|&(pos, _)| pos < self.next);
        self.aligned.variances.truncate(kept);

        let first = (first..at).find(|&n| raw_tokens[n].kind == RawKind::Token).unwrap_or(at);
        let (mut last, mut depth) = (at, 0);
        for (n, raw_token) in raw_tokens.iter().enumerate().skip(first) {
            let text = &self.aligned.text[raw_token.range()];
            match raw_token.kind {
                RawKind::Token => {
                    depth = (depth + i32::from(text == b"(") - i32::from(text == b")")).max(0);
                    last = last.max(n);
                }
                RawKind::Newline if depth == 0 && n > at => break,
                RawKind::Directive
                    if matches!(RawDirective::parse(text).verb, Verb::Include | Verb::Line) =>
                {
                    break;
                }
                _ => {}
            }
        }
        let end = self.end_of_tokens_from(reader, (0, self.lines(reader, first, last).1));
        self.push_alignment(AlignmentKind::Opaque, run.indices(first..last + 1), end);
        reader.unclaimed = last + 1;
    }
}

/// Text between two directives that are not in a stretch.
struct Run {
    start: usize,
    shift: usize,
    time: Time,
}

impl Run {
    fn indices(&self, raw_tokens: Range<usize>) -> Range<RawIndex> {
        raw_tokens.start.wrapping_add(self.shift)..raw_tokens.end.wrapping_add(self.shift)
    }
}
