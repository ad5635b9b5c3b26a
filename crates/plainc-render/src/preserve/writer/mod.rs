//! Writes fragments as text.
//!
//! Invariant: before any of the user's text is written, the output is inside the conditionals
//! that the text was in, and has obeyed the macro definitions that it can depend on.

mod directives;
mod text;

use std::collections::BTreeSet;
use std::ops::Range;

use plainc_syntax::{Code, Diagnostic, Span};

use super::element::{Kind, indentation};
use super::fragment::Fragment;
use super::headers::{Respellings, Unit};
use super::page::Page;
use super::replay::{Replay, Replayer};
use super::sheet::{BranchId, Index, Sheet, UNCONDITIONAL};
use super::skim;
use crate::inclusion::{InclusionId, MAIN};

/// The state of the main text, or of one hoisted declaration.
#[derive(Default)]
struct Flow {
    /// The directives before this element have been obeyed.
    frontier: Index,
    /// The element after the last one written.
    cursor: Index,
    /// The macro call that spelled tokens stand for.
    call: Index,
    /// The indentation that the user's lines lose.
    margin: Vec<u8>,
    /// The indentation of the user's latest line, without that margin.
    indent: Vec<u8>,
    /// Open `Indent`s.
    depth: usize,
    /// Skipped elements that are still to be written, at the next good place.
    owed: Vec<directives::Owed>,
}

struct Hoisting {
    outer: Flow,
    outer_branch: BranchId,
    replay: Replay,
    /// Some of the user's text has been written.
    has_begun: bool,
}

pub(super) struct Writer<'a> {
    unit: &'a Unit<'a>,
    sheet: &'a Sheet,
    respellings: &'a Respellings,
    replayer: Replayer<'a>,
    indent_unit: &'a [u8],
    /// Comments, directives and inactive text that no fragment holds.
    orphans: BTreeSet<Index>,
    page: Page,
    /// The files that include the one being written, with the inclusion that each leads to.
    outer_pages: Vec<(Page, InclusionId)>,
    finished: Vec<(InclusionId, Vec<u8>)>,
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
    straddle: Option<Index>,
    /// Skimmed lines that cannot be copied as they are.
    disturbed_stretch: Option<Index>,
}

impl<'a> Writer<'a> {
    pub fn new(
        unit: &'a Unit<'a>,
        sheet: &'a Sheet,
        respellings: &'a Respellings,
        replayer: Replayer<'a>,
        indent_unit: &'a [u8],
    ) -> Self {
        Self {
            unit,
            sheet,
            respellings,
            replayer,
            indent_unit,
            orphans: BTreeSet::new(),
            page: Page::like(sheet.file_text(MAIN)),
            outer_pages: Vec::new(),
            finished: Vec::new(),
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
        fragments: &[Fragment],
    ) -> Result<Vec<(InclusionId, Vec<u8>)>, Diagnostic> {
        self.orphans = directives::orphans(self.sheet, fragments);
        for at in 0..fragments.len() {
            self.fragment(fragments, at);
        }
        self.go_to(self.sheet.elements.len());
        self.pay_owed();
        if let Some(index) = self.disturbed_stretch {
            return Err(skim::refusal(self.sheet.pos_near(index)));
        }
        let left_open = self.outer_pages.first().map(|_| self.flow.cursor);
        if let Some(index) = self.straddle.or(left_open) {
            let message = "this code starts in one file and ends in another";
            let span = Span::token(self.sheet.pos_near(index));
            return Err(
                Diagnostic::error(Code::CannotLower, span, message).help("move it into one file")
            );
        }
        self.finished.push((MAIN, self.page.into_text()));
        Ok(self.finished)
    }

    fn fragment(&mut self, fragments: &[Fragment], at: usize) {
        match &fragments[at] {
            Fragment::Written(elements) => self.written(elements.clone()),
            Fragment::Expanding(call) => self.flow.call = *call,
            Fragment::Spelled(token) => self.spelled(token),
            Fragment::Space => self.space(),
            Fragment::Break(indent) => {
                self.page.close_line();
                self.start_users_line(indent);
            }
            Fragment::Text(text) => self.new_text(text),
            Fragment::Remark(text) => {
                self.start_new_text();
                self.comment(text);
                self.page.write(b" ");
            }
            Fragment::Comment(text) => self.comment_line(text),
            Fragment::Directive(line) => {
                self.pay_owed();
                self.new_directive(line);
            }
            Fragment::Newline => {
                // One function ends, and another follows.
                if self.page.line() == b"}" && self.flow.depth == 0 {
                    self.page.blank_line();
                }
                self.page.close_line();
                self.is_new_line = true;
            }
            Fragment::BlankLine => self.page.blank_line(),
            Fragment::Indent => {
                if at > 0 && matches!(fragments[at - 1], Fragment::Written(_)) {
                    self.adopt_indent_of_block();
                }
                self.flow.depth += 1;
            }
            Fragment::Dedent => self.flow.depth = self.flow.depth.saturating_sub(1),
            Fragment::Hoisted { origin, before } => {
                let code = &fragments[at + 1..];
                let code =
                    &code[..code.iter().position(|f| *f == Fragment::EndHoisted).unwrap_or(0)];
                let time = self.unit.source.token(*before).start;
                let replay = self.replayer.replay(code, *origin, self.flow.frontier, time);
                if !(is_one_liner(code) && follows_one_liner(&fragments[..at])) {
                    self.page.blank_line();
                }
                self.begin_hoisted(code, *origin, replay);
            }
            Fragment::EndHoisted => self.end_hoisted(fragments.get(at + 1)),
            Fragment::EnterCall => {
                self.pay_owed();
                self.open_calls += 1;
            }
            Fragment::LeaveCall => {
                self.open_calls -= 1;
                self.is_call_begun = self.open_calls > 0;
            }
            Fragment::Frame { .. } => unreachable!("assembly removes frames"),
        }
    }

    fn begin_hoisted(&mut self, code: &[Fragment], origin: Index, replay: Replay) {
        self.pay_owed();
        self.page.end_line();
        replay.before.iter().for_each(|line| self.new_directive(line));
        let margin = self.margin_of(code).unwrap_or(self.sheet.indentation(origin)).to_vec();
        let flow = Flow { frontier: self.flow.frontier, call: origin, margin, ..Flow::default() };
        let outer = std::mem::replace(&mut self.flow, flow);
        self.hoisting =
            Some(Hoisting { outer, outer_branch: self.branch, replay, has_begun: false });
        if self.sheet.is_within(self.sheet.branch_at(origin), self.branch) {
            self.go_to(origin);
            self.pay_owed();
        }
        (self.flow.cursor, self.is_new_line) = (origin, false);
    }

    fn end_hoisted(&mut self, next: Option<&Fragment>) {
        self.pay_owed();
        let Some(Hoisting { outer, outer_branch, replay, .. }) = self.hoisting.take() else {
            return;
        };
        self.go_to_branch(outer_branch);
        replay.after.iter().for_each(|line| self.new_directive(line));
        self.flow = outer;
        (self.has_skipped, self.is_new_line) = (false, false);
        self.page.close_line();
        let is_followed_by_blank = |elements: &Range<Index>| {
            let first = elements.clone().find(|&index| self.sheet.kind(index) != Some(Kind::Space));
            first.is_some_and(|index| self.sheet.kind(index) == Some(Kind::Newline))
        };
        match next {
            None | Some(Fragment::Hoisted { .. }) => {}
            Some(Fragment::Written(elements)) if is_followed_by_blank(elements) => {}
            Some(_) => self.page.blank_line(),
        }
    }

    /// The indentation of the last line of `code`, if that line starts by closing a block.
    fn margin_of<'f>(&self, code: &'f [Fragment]) -> Option<&'f [u8]>
    where
        'a: 'f,
    {
        let sheet = self.sheet;
        let mut first_token: &[u8] = b"";
        for fragment in code.iter().rev() {
            let margin = match fragment {
                Fragment::Break(indent) => Some(&**indent),
                Fragment::Spelled(token) => {
                    first_token = token;
                    None
                }
                Fragment::Written(elements) => elements.clone().rev().find_map(|index| {
                    match sheet.elements[index].kind {
                        Kind::Token => first_token = sheet.bytes(index),
                        Kind::Newline => return Some(indentation(sheet.bytes_after(index))),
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

/// A prototype or the like, which needs no blank line to set it off from its kin.
fn is_one_liner(code: &[Fragment]) -> bool {
    let is_end =
        |fragment: &Fragment| matches!(fragment, Fragment::Text(text) if text.ends_with(b";"));
    code.last().is_some_and(is_end)
        && !code.iter().any(|fragment| matches!(fragment, Fragment::Newline | Fragment::Comment(_)))
}

fn follows_one_liner(before: &[Fragment]) -> bool {
    let Some((Fragment::EndHoisted, before)) = before.split_last() else { return false };
    let start = before.iter().rposition(|fragment| matches!(fragment, Fragment::Hoisted { .. }));
    start.is_some_and(|start| is_one_liner(&before[start + 1..]))
}
