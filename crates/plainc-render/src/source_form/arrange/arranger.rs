//! Follows the pieces through the [`SegmentedText`], and gives the output as segments.

use std::collections::BTreeMap;
use std::ops::Range;

use plainc_syntax::{DirectiveKind, Pos, Source, Span};
use rustc_hash::FxHashMap;

use super::comments::{leading_lines, trailing_comment};
use super::kept_calls::CallAssembler;
use crate::Piece;
use crate::source_form::align::AlignedText;
use crate::source_form::edits::{self, Atom, Edits, Step, is_token, pos_of};
use crate::source_form::fallbacks::Fallbacks;
use crate::source_form::lex::{RawIndex, RawKind, split_directive};
use crate::source_form::segment::{Segment, SegmentedText, shielded};

/// A longer origin of a folded constant is cut short in its comment.
const MAX_REMARK: usize = 200;

pub(crate) struct Arranger<'a> {
    pub source: &'a Source,
    pub aligned: &'a AlignedText<'a>,
    pub segmented: &'a SegmentedText,
    pub edits: &'a Edits<'a>,
    pub fallbacks: &'a Fallbacks,
}

/// The comments that go along with a declaration that leaves its block.
struct Companions {
    before: Range<RawIndex>,
    after: Range<RawIndex>,
}

impl Arranger<'_> {
    /// Fails with the kept calls whose edits do not fit inside their arguments.
    pub fn arrange(&self) -> Result<Vec<Segment>, Vec<Span>> {
        let steps = &self.edits.steps;
        let companions = self.companions();
        let mut withheld: Vec<_> =
            companions.values().flat_map(|c| [c.before.clone(), c.after.clone()]).collect();
        withheld.retain(|range| !range.is_empty());
        withheld.sort_by_key(|range| range.start);

        let mut out = CallAssembler::new(self.aligned, &self.segmented.kept);
        let mut last_run = 0..0;
        // What stood right before an item, and waits for the declarations that go before it.
        let mut waiting = 0..0;
        let mut chunk = None;
        for (index, step) in steps.iter().enumerate() {
            if chunk.is_none() && !matches!(step, Step::New(Piece::Hoisted(_))) {
                out.push(Segment::Written(std::mem::take(&mut waiting)));
            }
            match step {
                Step::Run(run) => {
                    for segment in self.segmented.between(run).unwrap_or_default() {
                        out.push_without(segment, &withheld);
                    }
                    last_run = if chunk.is_none() { run.clone() } else { last_run };
                }
                Step::New(Piece::Hoisted(pos)) => {
                    let follows_gap = index > 0 && matches!(steps[index - 1], Step::Run(_));
                    if follows_gap && is_token(last_run.end) {
                        waiting = self.lead_of_item(&mut out.segments, index, last_run.end);
                    }
                    chunk = Some(companions.get(&index));
                    let (origin, before) = (self.raw_index_of(*pos), pos_of(last_run.end));
                    out.push(Segment::Hoisted { origin, before });
                    out.push(Segment::Written(chunk.flatten().map_or(0..0, |c| c.before.clone())));
                }
                Step::New(Piece::EndHoisted) => {
                    let after = chunk.take().flatten().map_or(0..0, |c| c.after.clone());
                    out.push(Segment::Written(after));
                    out.push(Segment::EndHoisted);
                }
                Step::New(Piece::Text(text)) => self.text(&mut out, index, text.as_bytes()),
                Step::New(Piece::Folded(span)) => {
                    out.push(Segment::Remark(self.quote(*span).into()))
                }
                Step::New(Piece::Comment(text)) => {
                    out.push(Segment::Comment(text.as_bytes().into()))
                }
                Step::New(Piece::Directive(line)) => {
                    out.push(Segment::Directive(line.as_bytes().into()));
                }
                Step::New(Piece::Newline) if out.segments.last() == Some(&Segment::Newline) => {
                    out.push(Segment::BlankLine);
                }
                Step::New(Piece::Newline) => out.push(Segment::Newline),
                Step::New(Piece::LineLike(pos)) => {
                    let indent = self.aligned.indentation(self.raw_index_of(*pos));
                    out.push(Segment::Break(indent.into()));
                    out.push(Segment::Newline);
                }
                Step::New(Piece::JumpsRewritten(_)) => {}
                Step::New(Piece::Indent) => out.push(Segment::Indent),
                Step::New(Piece::Dedent) => out.push(Segment::Dedent),
                Step::New(Piece::Tokens(_) | Piece::Gap(_) | Piece::WithoutPragma(_)) => {
                    unreachable!("these are no new steps")
                }
            }
        }
        out.push(Segment::Written(waiting));
        out.finish()
    }

    fn raw_index_of(&self, pos: Pos) -> RawIndex {
        self.aligned
            .alignment_of(pos)
            .map_or(self.aligned.raw_tokens.len() - 1, |found| found.raw_tokens.start)
    }

    fn text(&self, out: &mut CallAssembler, step: usize, text: &[u8]) {
        let mut written = 0;
        if self.fallbacks.shielded_steps.contains(&step) {
            for raw_token in split_directive(text) {
                let word = &text[raw_token.range()];
                if self.fallbacks.shielded_words.contains(word) {
                    out.push(Segment::Text(text[written..raw_token.start as usize].into()));
                    let shielded = shielded(word, Segment::Text(word.into()));
                    shielded.into_iter().for_each(|segment| out.push(segment));
                    written = raw_token.end as usize;
                }
            }
        }
        out.push(Segment::Text(text[written..].into()));
    }

    /// Takes an item's own comments off the end of `segments`, and any `#if` that only a part of
    /// the item stands under, so that the declarations from step `first` on go above them.
    fn lead_of_item(&self, segments: &mut [Segment], first: usize, item: Atom) -> Range<RawIndex> {
        let aligned = self.aligned;
        let written = segments.iter_mut().rev().find(|f| !matches!(f, Segment::Expanding(_)));
        let Some(Segment::Written(written)) = written else { return 0..0 };
        let may_pass_tokens = !self.has_pragma_before(pos_of(item));
        let mut split = written.end;
        if may_pass_tokens {
            let mut is_open = false;
            let run = self.edits.steps[first..].iter().map_while(|step| match step {
                Step::New(Piece::Hoisted(pos)) => {
                    is_open = true;
                    Some(Some(*pos))
                }
                Step::New(Piece::EndHoisted) => std::mem::take(&mut is_open).then_some(None),
                _ => is_open.then_some(None),
            });
            for origin in run.flatten().map(|pos| aligned.branch_at(self.raw_index_of(pos))) {
                while !aligned.is_within(origin, aligned.branch_at(split)) {
                    let head =
                        aligned.branches[aligned.branches[aligned.branch_at(split)].first].head;
                    if head < aligned.gap_start(written.end) {
                        break;
                    }
                    split = head;
                }
            }
        }
        let split = leading_lines(aligned, split, may_pass_tokens).max(written.start);
        split..std::mem::replace(&mut written.end, split)
    }

    fn has_pragma_before(&self, pos: Pos) -> bool {
        let directives = self.source.directives_before(Span::token(pos));
        directives.iter().any(|directive| directive.kind == DirectiveKind::Pragma)
    }

    /// By the step that opens the hoisted declaration.
    fn companions(&self) -> FxHashMap<usize, Companions> {
        let steps = &self.edits.steps;
        // Of a prototype and a definition from one place, the later is the definition.
        let chunks: BTreeMap<_, _> = (steps.iter().enumerate())
            .filter_map(|(index, step)| match step {
                Step::New(Piece::Hoisted(pos)) => Some((*pos, index)),
                _ => None,
            })
            .collect();
        let moved = |pair: &[Step]| {
            let [Step::Run(before), Step::Run(after)] = pair else { return None };
            let span = Span::new(pos_of(before.end), pos_of(after.start));
            if !is_token(before.end) || is_token(after.start) || span.is_empty() {
                return None;
            }
            let (_, &chunk) = chunks.range(span.positions()).next()?;
            let (first, last) =
                (self.aligned.alignment_of(span.start)?, self.aligned.alignment_of(span.last())?);
            if first.span.start != span.start || last.span.end != span.end {
                return None;
            }
            let start = first.raw_tokens.start;
            let lead = leading_lines(self.aligned, start, !self.has_pragma_before(span.start));
            let after = trailing_comment(self.aligned, last.raw_tokens.end)?;
            Some((chunk, Companions { before: lead..start, after }))
        };
        steps.windows(2).filter_map(moved).collect()
    }

    /// The tokens on one line, as the user wrote them where that is known.
    fn quote(&self, span: Span) -> Vec<u8> {
        let written = self.segmented.between(&(edits::token(span.start)..edits::gap(span.end)));
        let mut text = written
            .and_then(|segments| self.on_one_line(segments))
            .unwrap_or_else(|| self.source.excerpt(span).into_bytes());
        if text.len() > MAX_REMARK {
            text.truncate(text[..MAX_REMARK].iter().rposition(|&byte| byte == b' ').unwrap_or(0));
            text.extend(b" ...");
        }
        text
    }

    fn on_one_line(&self, segments: &[Segment]) -> Option<Vec<u8>> {
        let mut text = Vec::new();
        let space = |text: &mut Vec<u8>| text.extend((!text.ends_with(b" ")).then_some(b' '));
        for segment in segments {
            match segment {
                Segment::Written(raw_tokens) => {
                    for index in raw_tokens.clone() {
                        match self.aligned.raw_tokens[index].kind {
                            RawKind::Token => text.extend(&*self.aligned.spelling(index)),
                            RawKind::Directive => return None,
                            _ => space(&mut text),
                        }
                    }
                }
                Segment::Spelled(token) if !token.starts_with(b"/*") => text.extend(&**token),
                Segment::Frame { .. } => return None,
                Segment::Expanding(_) => {}
                _ => space(&mut text),
            }
        }
        Some(text)
    }
}
