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
use super::sheet::{BranchId, Index, MacroChange, Sheet, UNCONDITIONAL};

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
        let end = ranges(code).map(|range| range.end).fold(origin, Index::max);
        let passed = sheet.changes_in(place..end);
        if passed.is_empty() {
            return Replay::default();
        }
        let mut changes = self.needed(code, origin, passed, time);
        // An `#include` in the code moves with it for good, since its guard would stop a second.
        let (included, brought): (Vec<_>, Vec<_>) = ranges(code)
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
    fn needed(
        &self,
        code: &[Fragment],
        origin: Index,
        passed: Range<usize>,
        time: Time,
    ) -> BTreeSet<usize> {
        let sheet = self.sheet;
        let start = ranges(code).map(|range| range.start).fold(origin, Index::min);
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
                        .for_each(|index| words.add(sheet.bytes(index), start));
                }
                Fragment::Spelled(token) => words.add(token, start),
                _ => {}
            }
        }
        let mut needed = BTreeSet::new();
        let mut has_all_names = false;
        while let Some((word, used_at)) = words.unvisited.pop() {
            for token in self.macros.get(&word, time).iter().flat_map(|known| &known.body) {
                words.add(&token.text, used_at);
            }
            for &change in self.deciding(&word, used_at, &passed) {
                let MacroChange { index, reported, .. } = &sheet.changes[change];
                words.add(reported.as_deref().unwrap_or(sheet.bytes(*index)), used_at);
                words.add_conditions(sheet, sheet.branch_at(*index));
                needed.insert(change);
            }
            if words.may_be_any && !std::mem::replace(&mut has_all_names, true) {
                let written =
                    sheet.changes[passed.clone()].iter().filter(|it| it.reported.is_none());
                written.for_each(|change| words.add_word(&change.name, start));
            }
        }
        needed
    }

    /// The changes to a macro among `passed`, back to the last `#undef` that is sure to be
    /// obeyed before the element `used_at`.
    fn deciding(&self, name: &[u8], used_at: Index, passed: &Range<usize>) -> &[usize] {
        let sheet = self.sheet;
        let all = self.by_name.get(name).map_or(&[][..], Vec::as_slice);
        let before = |end| all.partition_point(|&change| change < end);
        let own = &all[before(passed.start)..before(passed.end)];
        // A `pop_macro` reaches back past any `#undef`.
        let earlier = own.iter().map(|&change| &sheet.changes[change]).enumerate().rev();
        let reset =
            earlier.take_while(|(_, change)| change.verb != Verb::Pragma).find(|(_, change)| {
                change.verb == Verb::Undef
                    && change.index < used_at
                    && sheet.is_within(sheet.branch_at(used_at), sheet.branch_at(change.index))
            });
        &own[reset.map_or(0, |(at, _)| at)..]
    }
}

/// Where in the sheet the parts of some code come from.
fn ranges(code: &[Fragment]) -> impl Iterator<Item = Range<Index>> {
    code.iter().filter_map(|fragment| match fragment {
        Fragment::Written(elements) => Some(elements.clone()),
        Fragment::Expanding(call) => Some(*call..*call),
        _ => None,
    })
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

/// Words that may be macros, each with the first element at which its meaning matters.
#[derive(Default)]
struct Words {
    seen: FxHashMap<Rc<[u8]>, Index>,
    unvisited: Vec<(Rc<[u8]>, Index)>,
    branches: FxHashSet<BranchId>,
    /// `##` can make any name, and an included file can hold any.
    may_be_any: bool,
}

impl Words {
    fn add(&mut self, text: &[u8], used_at: Index) {
        for token in element::tokens(text) {
            self.may_be_any |= matches!(&*token, b"##" | b"%:%:" | b"include");
            if is_word(&token) {
                self.add_word(&token, used_at);
            }
        }
    }

    fn add_word(&mut self, word: &[u8], used_at: Index) {
        if self.seen.get(word).is_none_or(|&earliest| used_at < earliest) {
            self.seen.insert(word.into(), used_at);
            self.unvisited.push((word.into(), used_at));
        }
    }

    fn add_conditions(&mut self, sheet: &Sheet, mut branch: BranchId) {
        while branch != UNCONDITIONAL && self.branches.insert(branch) {
            let arm = sheet.branches[branch];
            self.add(sheet.bytes(arm.head), arm.head);
            branch = arm.previous.unwrap_or(arm.parent);
        }
    }
}
