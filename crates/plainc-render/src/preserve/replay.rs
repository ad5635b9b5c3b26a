//! Works out which macro definitions hoisted code needs, and how to undo them afterwards.
//!
//! ```c
//! // before                           // after
//! int f(void) {                       #define STEP 2
//! #define STEP 2                      static int plainc_f_lambda(void) { return STEP; }
//!     return [] { return STEP; }();   #undef STEP
//! }                                   int f(void) { ...as before... }
//! ```

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::element::{self, Kind, Verb, is_word};
use super::fragment::{Fragment, macro_pragma};
use super::macros::{Macros, Time};
use super::sheet::{BranchId, Index, Sheet, UNCONDITIONAL};

/// The directives around one hoisted declaration.
#[derive(Default)]
pub(super) struct Replay {
    pub before: Vec<Vec<u8>>,
    /// The changes to repeat, where the declaration does not bring them along itself.
    pub changes: BTreeSet<usize>,
    pub after: Vec<Vec<u8>>,
}

pub(super) struct Replayer<'a> {
    sheet: &'a Sheet,
    macros: &'a Macros<'a>,
    /// Indices into the sheet's changes.
    by_name: FxHashMap<&'a [u8], Vec<usize>>,
}

impl<'a> Replayer<'a> {
    pub fn new(sheet: &'a Sheet, macros: &'a Macros<'a>) -> Self {
        let mut by_name: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (index, change) in sheet.changes.iter().enumerate() {
            by_name.entry(&*change.name).or_default().push(index);
        }
        Self { sheet, macros, by_name }
    }

    /// For `code` from `origin`, placed where the directives before `place` have been obeyed.
    pub fn replay(&self, code: &[Fragment], origin: Index, place: Index, time: Time) -> Replay {
        let sheet = self.sheet;
        let ranges = code.iter().filter_map(|fragment| match fragment {
            Fragment::Written(elements) => Some(elements.clone()),
            Fragment::Expanding(call) => Some(*call..*call),
            _ => None,
        });
        let end = ranges.clone().map(|range| range.end).fold(origin, Index::max);
        let passed = sheet.changes_in(place..end);
        if passed.is_empty() {
            return Replay::default();
        }
        let mut changes = self.needed(code, origin, passed);
        // An `#include` in the code moves with it for good, since its guard would stop a second.
        let (included, brought): (Vec<_>, Vec<_>) = ranges
            .flat_map(|range| sheet.changes_in(range))
            .partition(|&change| sheet.changes[change].reported.is_some());
        for change in included {
            changes.remove(&change);
        }
        let mut by_name: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        for change in changes.iter().copied().chain(brought) {
            by_name.entry(&sheet.changes[change].name).or_default().insert(change);
        }

        let mut replay = Replay { changes, ..Replay::default() };
        for (name, changes) in by_name {
            let mut changes = changes.iter().map(|&change| &sheet.changes[change]);
            let is_new = changes.clone().next().is_some_and(|first| {
                first.verb == Verb::Define
                    && sheet.branch_at(first.index) == sheet.branch_at(place)
                    && self.macros.get(name, time).is_none()
            });
            let pragmas = changes.clone().filter(|change| change.verb == Verb::Pragma);
            let open_pushes = pragmas.fold(0_usize, |open, change| {
                let is_push = sheet.directive(change.index).is_pragma("push_macro");
                if is_push { open + 1 } else { open.saturating_sub(1) }
            });
            replay.after.extend(vec![macro_pragma("pop_macro", name); open_pushes]);
            if !is_new {
                replay.before.push(macro_pragma("push_macro", name));
                replay.after.push(macro_pragma("pop_macro", name));
            } else if changes.next_back().is_none_or(|last| {
                last.verb != Verb::Undef || sheet.branch_at(last.index) != sheet.branch_at(place)
            }) {
                replay.after.push([b"#undef ", &**name].concat());
            }
        }
        replay
    }

    /// Those of the changes `passed` that the code, or a condition over it, can depend on.
    fn needed(&self, code: &[Fragment], origin: Index, passed: Range<usize>) -> BTreeSet<usize> {
        let sheet = self.sheet;
        let mut words = Words::default();
        words.add_conditions(sheet, sheet.branch_at(origin));
        for fragment in code {
            match fragment {
                Fragment::Written(elements) => {
                    words.add_conditions(sheet, sheet.branch_at(elements.start));
                    let is_code = |&index: &Index| sheet.elements[index].kind != Kind::Comment;
                    elements
                        .clone()
                        .filter(is_code)
                        .for_each(|index| words.add(sheet.bytes(index)));
                }
                Fragment::Spelled(token) => words.add(token),
                _ => {}
            }
        }
        let mut needed = BTreeSet::new();
        while let Some(word) = words.unvisited.pop() {
            self.macros.definitions(&word).for_each(|definition| words.add(definition));
            let all = self.by_name.get(&*word).map_or(&[][..], Vec::as_slice);
            let later = &all[all.partition_point(|&change| change < passed.start)..];
            for &change in later.iter().take_while(|&&change| change < passed.end) {
                let index = sheet.changes[change].index;
                words.add(sheet.changes[change].reported.as_deref().unwrap_or(sheet.bytes(index)));
                words.add_conditions(sheet, sheet.branch_at(index));
                needed.insert(change);
            }
        }
        if words.may_be_any {
            needed.extend(passed.filter(|&change| sheet.changes[change].reported.is_none()));
        }
        needed
    }
}

/// The changes among `passed` that matter to the code after them.
pub(super) fn lasting_changes(sheet: &Sheet, passed: Range<usize>) -> Vec<usize> {
    let written = passed.filter(|&change| sheet.changes[change].reported.is_none());
    let mut ends = FxHashMap::default();
    for change in written.clone().map(|change| &sheet.changes[change]) {
        let (_, last, has_pragma) = ends.entry(&change.name).or_insert((change, change, false));
        *last = change;
        *has_pragma |= change.verb == Verb::Pragma;
    }
    let is_local = |name| {
        let (first, last, has_pragma) = ends[name];
        (first.verb, last.verb, has_pragma) == (Verb::Define, Verb::Undef, false)
            && sheet.branch_at(first.index) == sheet.branch_at(last.index)
    };
    // A conditional change may depend on a local one.
    let has_lasting = written.clone().any(|change| !is_local(&sheet.changes[change].name));
    if has_lasting { written.collect() } else { Vec::new() }
}

#[derive(Default)]
struct Words {
    seen: FxHashSet<Rc<[u8]>>,
    unvisited: Vec<Rc<[u8]>>,
    branches: FxHashSet<BranchId>,
    /// `##` can make any name, and an included file can hold any.
    may_be_any: bool,
}

impl Words {
    fn add(&mut self, text: &[u8]) {
        for token in element::tokens(text) {
            self.may_be_any |= matches!(&*token, b"##" | b"%:%:" | b"include");
            if is_word(&token) && self.seen.insert((*token).into()) {
                self.unvisited.push(token.into());
            }
        }
    }

    fn add_conditions(&mut self, sheet: &Sheet, mut branch: BranchId) {
        while branch != UNCONDITIONAL && self.branches.insert(branch) {
            self.add(sheet.bytes(sheet.branches[branch].head));
            branch = sheet.branches[branch].previous.unwrap_or(sheet.branches[branch].parent);
        }
    }
}
