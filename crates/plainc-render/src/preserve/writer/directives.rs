//! Directives: those that are copied, those that a jump in the text makes up for, and includes.

use std::collections::BTreeSet;

use super::Writer;
use crate::inclusion::{InclusionId, MAIN};
use crate::preserve::Headers;
use crate::preserve::element::{Kind, Verb};
use crate::preserve::fragment::Fragment;
use crate::preserve::page::Page;
use crate::preserve::replay::lasting_changes;
use crate::preserve::sheet::{BranchId, Index, Mark, Role, Sheet};

/// Something that was skipped and must not be lost.
#[derive(Clone, Copy)]
pub(super) enum Owed {
    Change(usize),
    Orphan(Index),
}

/// The comments, directives and inactive text that none of `fragments` holds. Macro definitions
/// and conditionals are not among them: a jump repeats those wherever they are needed.
pub(super) fn orphans(sheet: &Sheet, fragments: &[Fragment]) -> BTreeSet<Index> {
    let mut written: Vec<_> = fragments
        .iter()
        .filter_map(|fragment| match fragment {
            Fragment::Written(elements) => Some((elements.start, elements.end)),
            _ => None,
        })
        .collect();
    written.sort_unstable();
    let is_worth_keeping = |&index: &Index| match sheet.elements[index].kind {
        Kind::Comment => true,
        Kind::Directive => match sheet.mark_before(index + 1).role {
            Role::Plain(Verb::Include | Verb::Other) => !sheet.gives_tokens(index),
            Role::Plain(Verb::Pragma) => !sheet.has_changes_at(index),
            Role::Plain(Verb::Line) => true,
            _ => false,
        },
        _ => !sheet.branches[sheet.branch_at(index)].is_live,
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
    pub(super) fn go_to(&mut self, index: Index) {
        if index != self.flow.cursor {
            (self.has_skipped, self.is_at_seam) = (true, true);
        }
        if index > self.flow.frontier {
            self.skip_to(index);
        }
        self.flow.cursor = index;
        let branch = self.sheet.branch_at(index);
        if branch != self.branch {
            self.pay_owed_from_anywhere();
            self.go_to_branch(branch);
        }
    }

    fn skip_to(&mut self, index: Index) {
        let sheet = self.sheet;
        let skipped = std::mem::replace(&mut self.flow.frontier, index)..index;
        let passed = sheet.changes_in(skipped.clone());
        let changes = match &self.hoisting {
            Some(hoisting) => hoisting.replay.changes.range(passed).copied().collect(),
            None => lasting_changes(sheet, passed),
        };
        let mut owed: Vec<_> = changes.into_iter().map(Owed::Change).collect();
        if self.hoisting.as_ref().is_none_or(|hoisting| hoisting.has_begun) {
            for orphan in self.orphans.range(skipped).copied().collect::<Vec<_>>() {
                self.orphans.remove(&orphan);
                owed.push(Owed::Orphan(orphan));
            }
        }
        owed.sort_by_key(|&owed| self.index_of(owed));
        self.flow.owed.append(&mut owed);
    }

    fn index_of(&self, owed: Owed) -> Index {
        match owed {
            Owed::Change(change) => self.sheet.changes[change].index,
            Owed::Orphan(index) => index,
        }
    }

    pub(super) fn pay_owed(&mut self) {
        if !self.flow.owed.is_empty() && self.open_calls == 0 {
            let branch = self.branch;
            self.pay_owed_from_anywhere();
            self.go_to_branch(branch);
        }
    }

    /// Ends in the conditional of the last thing owed.
    fn pay_owed_from_anywhere(&mut self) {
        let indent = self.flow.indent.clone();
        for owed in std::mem::take(&mut self.flow.owed) {
            let index = self.index_of(owed);
            self.go_to_branch(self.sheet.branch_at(index));
            match owed {
                Owed::Change(change) => match &self.sheet.changes[change].reported {
                    Some(line) => self.new_directive(line),
                    None => self.repeat_directive(index),
                },
                Owed::Orphan(_) if !self.sheet.branches[self.branch].is_live => self.element(index),
                Owed::Orphan(_) => self.live_orphan(index),
            }
        }
        self.flow.indent = indent;
    }

    fn live_orphan(&mut self, index: Index) {
        let text = self.sheet.bytes(index);
        if self.sheet.elements[index].kind == Kind::Comment {
            let follows_blank = self.page.line().ends_with(b" ");
            self.space();
            self.users_comment(text);
            if follows_blank {
                self.space();
            }
            self.has_skipped = true;
        } else if self.sheet.directive(index).verb == Verb::Pragma {
            // The code that it governed is gone.
            self.comment_line(text);
        } else {
            self.page.close_line();
            self.users_directive(index);
        }
    }

    pub(super) fn go_to_branch(&mut self, target: BranchId) {
        let branches = &self.sheet.branches;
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
            return self.renumberings.push(self.page.renumberings);
        }
        // Under other flags, the compiler skips the `#line`s of the arm that ends here.
        if self.renumberings.last() != Some(&self.page.renumberings) {
            self.page.presume(None);
        }
        if verb == Verb::Endif {
            self.renumberings.pop();
        }
    }

    pub(super) fn new_directive(&mut self, line: &[u8]) {
        self.page.end_line();
        self.page.write(line);
        self.page.close_line();
        self.has_skipped = false;
    }

    fn repeat_directive(&mut self, index: Index) {
        self.new_directive(
            self.respellings.get(&index).map_or(self.sheet.bytes(index), |text| text),
        );
    }

    pub(super) fn users_directive(&mut self, index: Index) {
        let mark = self.sheet.mark_before(index + 1);
        let is_inlined =
            self.hoisting.is_some() || matches!(self.unit.settings.headers, Headers::Inlined);
        match mark.role {
            Role::Open(MAIN) => {
                if let Some(origin) = self.origin_of(index + 1) {
                    self.page.claim(origin, &self.unit.source.files);
                }
            }
            Role::Open(id) if is_inlined => {
                self.comment_line(&[self.unit.name(id), b", inlined by plainc"].concat());
                self.page.end_line();
            }
            Role::Close(id) if is_inlined => {
                self.comment_line(&[b"end of ", self.unit.name(id)].concat())
            }
            Role::Open(id) => self.enter_file(index, id),
            Role::Close(id) => self.leave_file(index, id),
            Role::Plain(verb) => self.plain_directive(mark, verb),
        }
    }

    fn plain_directive(&mut self, mark: Mark, verb: Verb) {
        match verb {
            Verb::If | Verb::Else | Verb::Endif => {
                self.copy_directive(mark.index, false);
                self.enter_branch(mark.branch, verb);
            }
            Verb::Line => {
                self.copy_directive(mark.index, false);
                if let Some(origin) = self.origin_of(mark.index + 2) {
                    self.page.presume(Some((origin.0, origin.1.wrapping_sub(1))));
                }
            }
            _ => self.copy_directive(mark.index, true),
        }
    }

    fn copy_directive(&mut self, index: Index, needs_line_number: bool) {
        let text = self.respellings.get(&index).map_or(self.sheet.bytes(index), |text| text);
        if text.is_empty() {
            self.has_skipped |= self.respellings.contains_key(&index);
            return;
        }
        if self.is_at_seam || self.sheet.starts_line(index) {
            self.page.close_line();
        }
        self.put_from(self.origin_of(index).filter(|_| needs_line_number), text);
        self.page.close_line();
    }

    fn enter_file(&mut self, index: Index, id: InclusionId) {
        self.copy_directive(index, false);
        let outer = std::mem::replace(&mut self.page, Page::like(self.sheet.file_text(id)));
        self.outer_pages.push((outer, id));
        self.start_users_line(b"");
    }

    fn leave_file(&mut self, index: Index, id: InclusionId) {
        match self.outer_pages.pop() {
            Some((outer, entered)) if entered == id => {
                self.finished.push((id, std::mem::replace(&mut self.page, outer).into_text()));
                (self.has_skipped, self.has_dropped_line) = (false, false);
                self.start_users_line(b"");
            }
            _ => self.straddle = self.straddle.or(Some(index)),
        }
    }
}
