//! Writes segments as text.
//!
//! Invariant: before any of the user's text is written, the output is inside the conditionals
//! that the text was in, and has obeyed the macro definitions that it can depend on.

mod directives;
mod markers;
mod text;

use std::collections::BTreeSet;
use std::ops::Range;

use plainc_syntax::{Code, Diagnostic, Span};

use crate::inclusion::{InclusionId, MAIN};
use crate::source_form::align::{AlignedText, BranchId, UNCONDITIONAL};
use crate::source_form::later;
use crate::source_form::layout::macro_replay::{Replay, Replayer};
use crate::source_form::layout::output_file::{Origin, OutputFile};
use crate::source_form::layout::respelling::Respellings;
use crate::source_form::lex::{RawIndex, RawKind, indentation, skimming_refusal};
use crate::source_form::segment::Segment;
use crate::source_form::select::UnitFiles;
use crate::source_form::source_map::SourceMap;

/// The state of the main text, or of one hoisted declaration.
#[derive(Default)]
struct Flow {
    /// The directives before this raw token have been obeyed.
    frontier: RawIndex,
    /// The raw token after the last one written.
    cursor: RawIndex,
    /// The macro call that spelled tokens stand for.
    call: RawIndex,
    /// The indentation that the user's lines lose.
    margin: Vec<u8>,
    /// The indentation of the user's latest line, without that margin.
    indent: Vec<u8>,
    /// Open `Indent`s.
    depth: usize,
    /// Skipped raw tokens that are still to be written, at the next good place.
    deferred: Vec<directives::Deferred>,
}

struct Hoisting {
    outer: Flow,
    outer_branch: BranchId,
    replay: Replay,
    /// Some of the user's text has been written.
    has_begun: bool,
}

pub(crate) struct Writer<'a> {
    unit: &'a UnitFiles<'a>,
    aligned: &'a AlignedText<'a>,
    respellings: &'a Respellings,
    replayer: Replayer<'a>,
    indent_unit: &'a [u8],
    /// Comments, directives and inactive text that no segment holds.
    orphans: BTreeSet<RawIndex>,
    output: OutputFile,
    /// The files that include the one being written, with the inclusion that each leads to.
    outer_outputs: Vec<(OutputFile, InclusionId)>,
    finished: Vec<(InclusionId, OutputFile)>,
    /// The inlined headers that a line marker has entered, each with the place of its `#include`.
    marked_inclusions: Vec<(InclusionId, Origin)>,
    flow: Flow,
    hoisting: Option<Hoisting>,
    branch: BranchId,
    /// For each open conditional, how many `#line`s came before it.
    renumberings: Vec<usize>,
    /// Macro calls, in whose arguments no directive may be added.
    open_calls: usize,
    /// The name of the outermost of them has been written.
    is_call_begun: bool,
    /// So no `#line` may go before the line, even once the call has ended.
    line_began_in_call: bool,
    /// Text has been left out since anything was last written.
    has_skipped: bool,
    /// The last line held only text that was left out.
    has_dropped_line: bool,
    /// The line was started by lowering, so it has no place in the user's file.
    is_new_line: bool,
    /// The two sides of the last edit may run into each other.
    is_at_seam: bool,
    /// An edit runs from one file into another.
    straddle: Option<RawIndex>,
    /// Skimmed lines that cannot be copied as they are.
    disturbed_stretch: Option<RawIndex>,
}

impl<'a> Writer<'a> {
    pub fn new(
        unit: &'a UnitFiles<'a>,
        aligned: &'a AlignedText<'a>,
        respellings: &'a Respellings,
        replayer: Replayer<'a>,
        indent_unit: &'a [u8],
    ) -> Self {
        Self {
            unit,
            aligned,
            respellings,
            replayer,
            indent_unit,
            orphans: BTreeSet::new(),
            output: OutputFile::like(aligned.file_text(MAIN)),
            outer_outputs: Vec::new(),
            finished: Vec::new(),
            marked_inclusions: Vec::new(),
            flow: Flow::default(),
            hoisting: None,
            branch: UNCONDITIONAL,
            renumberings: Vec::new(),
            open_calls: 0,
            is_call_begun: false,
            line_began_in_call: false,
            has_skipped: false,
            has_dropped_line: false,
            is_new_line: false,
            is_at_seam: false,
            straddle: None,
            disturbed_stretch: None,
        }
    }

    /// The text of each file written, the main one last.
    pub fn write(
        mut self,
        segments: &[Segment],
    ) -> Result<Vec<(InclusionId, Vec<u8>, SourceMap)>, Diagnostic> {
        self.orphans = directives::orphans(self.aligned, segments);
        for at in 0..segments.len() {
            self.segment(segments, at);
        }
        self.go_to(self.aligned.raw_tokens.len());
        self.write_deferred();
        if let Some(index) = self.disturbed_stretch {
            return Err(skimming_refusal(self.aligned.pos_near(index)));
        }
        let left_open = self.outer_outputs.first().map(|_| self.flow.cursor);
        if let Some(index) = self.straddle.or(left_open) {
            let message = "this code starts in one file and ends in another";
            let span = Span::token(self.aligned.pos_near(index));
            return Err(
                Diagnostic::error(Code::CannotLower, span, message).help("move it into one file")
            );
        }
        self.finished.push((MAIN, self.output));
        let finish = |(id, output): (_, OutputFile)| {
            let (text, mappings) = output.finish();
            (id, text, mappings.finish(self.unit, self.aligned))
        };
        Ok(self.finished.into_iter().map(finish).collect())
    }

    fn segment(&mut self, segments: &[Segment], at: usize) {
        match &segments[at] {
            Segment::Written(raw_tokens) => self.written(raw_tokens.clone()),
            Segment::Expanding(call) => self.flow.call = *call,
            Segment::Spelled(token) => self.spelled(token),
            Segment::Space => self.space(),
            Segment::Break(indent) => {
                self.output.close_line();
                self.start_users_line(indent);
            }
            Segment::Text(text) => self.new_text(text),
            Segment::Remark(text) => {
                self.start_new_text();
                self.comment(text);
                self.output.write(b" ");
            }
            Segment::Comment(text) => self.comment_line(text),
            Segment::Directive(line) => {
                self.write_deferred();
                self.new_directive(line);
            }
            Segment::Newline => {
                // One function ends, and another follows.
                if self.output.line() == b"}" && self.flow.depth == 0 {
                    self.output.blank_line();
                }
                self.output.close_line();
                self.is_new_line = true;
            }
            Segment::BlankLine => self.output.blank_line(),
            Segment::Indent => {
                if at > 0 && matches!(segments[at - 1], Segment::Written(_)) {
                    self.adopt_indent_of_block();
                }
                self.flow.depth += 1;
            }
            Segment::Dedent => self.flow.depth = self.flow.depth.saturating_sub(1),
            Segment::Hoisted { origin, before } => {
                let code = &segments[at + 1..];
                let code =
                    &code[..code.iter().position(|f| *f == Segment::EndHoisted).unwrap_or(0)];
                let time = self.unit.source.token(*before).start;
                let replay = self.replayer.replay(code, *origin, self.flow.frontier, time);
                if !(is_include(code) || is_one_liner(code) && follows_one_liner(&segments[..at])) {
                    self.output.blank_line();
                }
                self.begin_hoisted(code, *origin, replay);
            }
            Segment::EndHoisted => self
                .end_hoisted(segments.get(at + 1).filter(|_| !is_include(&segments[at - 1..at]))),
            Segment::EnterCall => {
                self.write_deferred();
                self.open_calls += 1;
            }
            Segment::LeaveCall => {
                self.open_calls -= 1;
                self.is_call_begun = self.open_calls > 0;
            }
            Segment::Frame { .. } => unreachable!("assembly removes frames"),
        }
    }

    fn begin_hoisted(&mut self, code: &[Segment], origin: RawIndex, replay: Replay) {
        self.write_deferred();
        self.output.end_line();
        replay.before.iter().for_each(|line| self.new_directive(line));
        let margin = self.margin_of(code).unwrap_or(self.aligned.indentation(origin)).to_vec();
        let flow = Flow { frontier: self.flow.frontier, call: origin, margin, ..Flow::default() };
        let outer = std::mem::replace(&mut self.flow, flow);
        self.hoisting =
            Some(Hoisting { outer, outer_branch: self.branch, replay, has_begun: false });
        if self.aligned.is_within(self.aligned.branch_at(origin), self.branch) {
            self.go_to(origin);
            self.write_deferred();
        }
        (self.flow.cursor, self.is_new_line) = (origin, false);
    }

    fn end_hoisted(&mut self, next: Option<&Segment>) {
        self.write_deferred();
        let Some(Hoisting { outer, outer_branch, replay, .. }) = self.hoisting.take() else {
            return;
        };
        self.go_to_branch(outer_branch);
        replay.after.iter().for_each(|line| self.new_directive(line));
        self.flow = outer;
        (self.has_skipped, self.is_new_line) = (false, false);
        self.output.close_line();
        let is_followed_by_blank = |raw_tokens: &Range<RawIndex>| {
            let first =
                raw_tokens.clone().find(|&index| self.aligned.kind(index) != Some(RawKind::Space));
            first.is_some_and(|index| self.aligned.kind(index) == Some(RawKind::Newline))
        };
        match next {
            None | Some(Segment::Hoisted { .. }) => {}
            Some(Segment::Written(raw_tokens)) if is_followed_by_blank(raw_tokens) => {}
            Some(_) => self.output.blank_line(),
        }
    }

    /// The indentation of the last line of `code`, if that line starts by closing a block.
    fn margin_of<'f>(&self, code: &'f [Segment]) -> Option<&'f [u8]>
    where
        'a: 'f,
    {
        let aligned = self.aligned;
        let mut first_token: &[u8] = b"";
        for segment in code.iter().rev() {
            let margin = match segment {
                Segment::Break(indent) => Some(&**indent),
                Segment::Spelled(token) => {
                    first_token = token;
                    None
                }
                Segment::Written(raw_tokens) => raw_tokens.clone().rev().find_map(|index| {
                    match aligned.raw_tokens[index].kind {
                        RawKind::Token => first_token = aligned.bytes(index),
                        RawKind::Newline => return Some(indentation(aligned.bytes_after(index))),
                        _ => {}
                    }
                    None
                }),
                _ => None,
            };
            if margin.is_some() {
                return margin.filter(|_| matches!(first_token, b"}" | b"%>"));
            }
        }
        None
    }
}

/// It will move to the other `#include`s, and should leave no blank line behind.
fn is_include(code: &[Segment]) -> bool {
    matches!(code, [Segment::Comment(text)] if later::is_include(text))
}

/// A prototype or the like, which needs no blank line to set it off from its kin.
fn is_one_liner(code: &[Segment]) -> bool {
    let is_end = |segment: &Segment| matches!(segment, Segment::Text(text) if text.ends_with(b";"));
    code.last().is_some_and(is_end)
        && !code.iter().any(|segment| matches!(segment, Segment::Newline | Segment::Comment(_)))
}

fn follows_one_liner(before: &[Segment]) -> bool {
    let Some((Segment::EndHoisted, before)) = before.split_last() else { return false };
    let start = before.iter().rposition(|segment| matches!(segment, Segment::Hoisted { .. }));
    start.is_some_and(|start| is_one_liner(&before[start + 1..]))
}
