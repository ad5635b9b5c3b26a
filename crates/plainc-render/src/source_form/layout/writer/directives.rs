//! Directives: those that are copied, those that a jump in the text makes up for, and includes.

use std::collections::BTreeSet;

use super::Writer;
use crate::inclusion::{InclusionId, MAIN, is_preamble};
use crate::source_form::align::{AlignedText, BranchId, DirectiveEffect, DirectiveState};
use crate::source_form::layout::macro_replay::lasting_changes;
use crate::source_form::layout::output_file::OutputFile;
use crate::source_form::lex::{RawIndex, RawKind, Verb};
use crate::source_form::segment::Segment;
use crate::source_form::settings::Headers;
use crate::source_form::source_map::Relation;

/// Something that was skipped and must not be lost.
#[derive(Clone, Copy)]
pub(super) enum Deferred {
    Change(usize),
    Orphan(RawIndex),
}

/// The comments, directives and inactive text that none of `segments` holds. Macro definitions
/// and conditionals are not among them: a jump repeats those wherever they are needed.
pub(super) fn orphans(aligned: &AlignedText, segments: &[Segment]) -> BTreeSet<RawIndex> {
    let mut written: Vec<_> = segments
        .iter()
        .filter_map(|segment| match segment {
            Segment::Written(raw_tokens) => Some((raw_tokens.start, raw_tokens.end)),
            _ => None,
        })
        .collect();
    written.sort_unstable();
    let is_worth_keeping = |&index: &RawIndex| match aligned.raw_tokens[index].kind {
        RawKind::Comment => true,
        RawKind::Directive => match aligned.state_before(index + 1).effect {
            DirectiveEffect::Plain(Verb::Include | Verb::Other) => !aligned.gives_tokens(index),
            DirectiveEffect::Plain(Verb::Pragma) => !aligned.has_changes_at(index),
            DirectiveEffect::Plain(Verb::Line) => true,
            _ => false,
        },
        _ => !aligned.branches[aligned.branch_at(index)].is_live,
    };
    let mut orphans = BTreeSet::new();
    let mut covered = 0;
    for (start, end) in written {
        orphans.extend((covered..start).filter(is_worth_keeping));
        covered = covered.max(end);
    }
    orphans
}

impl Writer<'_> {
    /// Prepares for the user's text from `index` on.
    pub(super) fn go_to(&mut self, index: RawIndex) {
        if index != self.flow.cursor {
            (self.has_skipped, self.is_at_seam) = (true, true);
        }
        if index > self.flow.frontier {
            self.skip_to(index);
        }
        self.flow.cursor = index;
        let branch = self.aligned.branch_at(index);
        if branch != self.branch {
            self.write_deferred_from_anywhere();
            self.go_to_branch(branch);
        }
    }

    fn skip_to(&mut self, index: RawIndex) {
        let aligned = self.aligned;
        let skipped = std::mem::replace(&mut self.flow.frontier, index)..index;
        let passed = aligned.changes_in(skipped.clone());
        let changes = match &self.hoisting {
            Some(hoisting) => hoisting.replay.changes.range(passed).copied().collect(),
            None => lasting_changes(aligned, passed),
        };
        let mut deferred: Vec<_> = changes.into_iter().map(Deferred::Change).collect();
        if self.hoisting.as_ref().is_none_or(|hoisting| hoisting.has_begun) {
            for orphan in self.orphans.range(skipped).copied().collect::<Vec<_>>() {
                self.orphans.remove(&orphan);
                deferred.push(Deferred::Orphan(orphan));
            }
        }
        deferred.sort_by_key(|&deferred| self.index_of(deferred));
        self.flow.deferred.append(&mut deferred);
    }

    fn index_of(&self, deferred: Deferred) -> RawIndex {
        match deferred {
            Deferred::Change(change) => self.aligned.changes[change].index,
            Deferred::Orphan(index) => index,
        }
    }

    pub(super) fn write_deferred(&mut self) {
        if !self.flow.deferred.is_empty() && self.open_calls == 0 {
            let branch = self.branch;
            self.write_deferred_from_anywhere();
            self.go_to_branch(branch);
        }
    }

    /// Ends in the conditional of the last thing deferred.
    fn write_deferred_from_anywhere(&mut self) {
        let indent = self.flow.indent.clone();
        for deferred in std::mem::take(&mut self.flow.deferred) {
            let index = self.index_of(deferred);
            self.go_to_branch(self.aligned.branch_at(index));
            match deferred {
                Deferred::Change(change) => match &self.aligned.changes[change].reported {
                    Some(line) => self.new_directive(line),
                    None => self.repeat_directive(index),
                },
                Deferred::Orphan(_) if !self.aligned.branches[self.branch].is_live => {
                    self.raw_token(index)
                }
                Deferred::Orphan(_) => self.live_orphan(index),
            }
        }
        self.flow.indent = indent;
    }

    fn live_orphan(&mut self, index: RawIndex) {
        let text = self.aligned.bytes(index);
        if self.aligned.raw_tokens[index].kind == RawKind::Comment {
            let follows_blank = self.output.line().ends_with(b" ");
            self.space();
            self.users_comment(index);
            if follows_blank {
                self.space();
            }
            self.has_skipped = true;
        } else if self.aligned.directive(index).verb == Verb::Pragma {
            // The code that it governed is gone.
            self.comment_line(text);
        } else {
            self.output.close_line();
            self.users_directive(index);
        }
    }

    pub(super) fn go_to_branch(&mut self, target: BranchId) {
        let branches = &self.aligned.branches;
        // The arms that lead from an open one to the target, innermost first.
        let mut heads = Vec::new();
        let mut arm = target;
        while arm != self.branch {
            let (open, wanted) = (branches[self.branch], branches[arm]);
            let is_later_arm = open.first == wanted.first && self.branch < arm;
            if wanted.depth > open.depth || is_later_arm {
                heads.push(arm);
                arm = wanted.previous.unwrap_or(wanted.parent);
            } else {
                self.new_directive(b"#endif");
                self.enter_branch(open.parent, Verb::Endif);
            }
        }
        for arm in heads.into_iter().rev() {
            self.repeat_directive(branches[arm].head);
            self.enter_branch(arm, branches[arm].previous.map_or(Verb::If, |_| Verb::Else));
        }
    }

    fn enter_branch(&mut self, branch: BranchId, verb: Verb) {
        self.branch = branch;
        if verb == Verb::If {
            return self.renumberings.push(self.output.renumberings);
        }
        // Under other flags, the compiler skips the `#line`s of the arm that ends here.
        if self.renumberings.last() != Some(&self.output.renumberings) {
            self.output.presume(None);
        }
        if verb == Verb::Endif {
            self.renumberings.pop();
        }
    }

    pub(super) fn new_directive(&mut self, line: &[u8]) {
        self.output.end_line();
        self.output.write(line);
        self.output.close_line();
        self.has_skipped = false;
    }

    fn repeat_directive(&mut self, index: RawIndex) {
        self.new_directive(
            self.respellings.texts.get(&index).map_or(self.aligned.bytes(index), |text| text),
        );
    }

    pub(super) fn users_directive(&mut self, index: RawIndex) {
        let state = self.aligned.state_before(index + 1);
        let is_inlined =
            self.hoisting.is_some() || matches!(self.unit.settings.headers, Headers::Inlined);
        match state.effect {
            DirectiveEffect::Open(MAIN) => {
                if let Some(origin) = self.origin_of(index + 1) {
                    self.output.claim(origin, &self.unit.source.files);
                }
            }
            DirectiveEffect::Open(id) | DirectiveEffect::Close(id)
                if is_inlined && is_preamble(self.unit.name(id)) => {}
            DirectiveEffect::Open(id) if is_inlined => {
                self.comment_line(&[self.unit.name(id), b", inlined by plainc"].concat());
                self.mark_entry(id, index);
                self.output.end_line();
            }
            DirectiveEffect::Close(id) if is_inlined => {
                self.comment_line(&[b"end of ", self.unit.name(id)].concat());
                self.mark_return(id);
            }
            DirectiveEffect::Open(id) => self.enter_file(index, id),
            DirectiveEffect::Close(id) => self.leave_file(index, id),
            DirectiveEffect::Plain(verb) => self.plain_directive(state, verb),
        }
    }

    fn plain_directive(&mut self, state: DirectiveState, verb: Verb) {
        match verb {
            Verb::If | Verb::Else | Verb::Endif => {
                self.copy_directive(state.index, false);
                self.enter_branch(state.branch, verb);
            }
            Verb::Line => {
                self.copy_directive(state.index, false);
                if let Some(origin) = self.origin_of(state.index + 2) {
                    self.output.presume(Some((origin.0, origin.1.wrapping_sub(1))));
                }
            }
            _ => self.copy_directive(state.index, true),
        }
    }

    fn copy_directive(&mut self, index: RawIndex, needs_line_number: bool) {
        let text =
            self.respellings.texts.get(&index).map_or(self.aligned.bytes(index), |text| text);
        if text.is_empty() {
            self.has_skipped |= self.respellings.texts.contains_key(&index);
            return;
        }
        if self.is_at_seam || self.aligned.starts_line(index) {
            self.output.close_line();
        }
        self.put_from(self.origin_of(index).filter(|_| needs_line_number), text);
        if !self.respellings.texts.contains_key(&index) {
            self.map(text, index, Relation::Copied);
        }
        self.output.close_line();
    }

    fn enter_file(&mut self, index: RawIndex, id: InclusionId) {
        self.copy_directive(index, false);
        let outer =
            std::mem::replace(&mut self.output, OutputFile::like(self.aligned.file_text(id)));
        self.outer_outputs.push((outer, id));
        self.start_users_line(b"");
    }

    fn leave_file(&mut self, index: RawIndex, id: InclusionId) {
        match self.outer_outputs.pop() {
            Some((outer, entered)) if entered == id => {
                self.finished.push((id, std::mem::replace(&mut self.output, outer)));
                (self.has_skipped, self.has_dropped_line) = (false, false);
                self.start_users_line(b"");
            }
            _ => self.straddle = self.straddle.or(Some(index)),
        }
    }
}
