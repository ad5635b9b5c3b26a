//! Works out which macro definitions hoisted code needs, and how to undo them afterwards.
//!
//! ```c
//! // before                           // after
//! int f(void) {                       #define STEP 2
//! #define STEP 2                      static int plainc_f_lambda(void) { return STEP; }
//!     return [] { return STEP; }();   #undef STEP
//! }                                   int f(void) { ...as before... }
//! ```

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::source_form::align::{AlignedText, BranchId, MacroChange, UNCONDITIONAL};
use crate::source_form::lex::{self, RawIndex, RawKind, Verb, is_word};
use crate::source_form::macros::{Macros, Time};
use crate::source_form::segment::{Segment, macro_pragma};

/// The directives around one hoisted declaration.
#[derive(Default)]
pub(crate) struct Replay {
    pub before: Vec<Vec<u8>>,
    /// The changes to repeat, where the declaration does not bring them along itself.
    pub changes: BTreeSet<usize>,
    pub after: Vec<Vec<u8>>,
}

pub(crate) struct Replayer<'a> {
    aligned: &'a AlignedText<'a>,
    macros: &'a Macros<'a>,
    /// Indices into the aligned text's changes. Most code moves past none, and never needs them.
    by_name: OnceCell<FxHashMap<&'a [u8], Vec<usize>>>,
}

impl<'a> Replayer<'a> {
    pub fn new(aligned: &'a AlignedText<'a>, macros: &'a Macros<'a>) -> Self {
        Self { aligned, macros, by_name: OnceCell::new() }
    }

    fn changes_to(&self, name: &[u8]) -> &[usize] {
        let by_name = self.by_name.get_or_init(|| {
            let mut by_name: FxHashMap<_, Vec<_>> = FxHashMap::default();
            for (index, change) in self.aligned.changes.iter().enumerate() {
                by_name.entry(&*change.name).or_default().push(index);
            }
            by_name
        });
        by_name.get(name).map_or(&[], Vec::as_slice)
    }

    /// For `code` from `origin`, placed where the directives before `place` have been obeyed.
    pub fn replay(
        &self,
        code: &[Segment],
        origin: RawIndex,
        destination: RawIndex,
        time: Time,
    ) -> Replay {
        let aligned = self.aligned;
        let end = ranges(code).map(|range| range.end).fold(origin, RawIndex::max);
        let passed = aligned.changes_in(destination..end);
        if passed.is_empty() {
            return Replay::default();
        }
        let mut changes = self.needed(code, origin, passed, time);
        // An `#include` in the code moves with it for good, since its guard would stop a second.
        let (included, brought): (Vec<_>, Vec<_>) = ranges(code)
            .flat_map(|range| aligned.changes_in(range))
            .partition(|&change| aligned.changes[change].reported.is_some());
        for change in included {
            changes.remove(&change);
        }
        let mut by_name: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        for change in changes.iter().copied().chain(brought) {
            by_name.entry(&aligned.changes[change].name).or_default().insert(change);
        }

        let mut replay = Replay { changes, ..Replay::default() };
        for (name, changes) in by_name {
            let mut changes = changes.iter().map(|&change| &aligned.changes[change]);
            let is_new = changes.clone().next().is_some_and(|first| {
                first.verb == Verb::Define
                    && aligned.branch_at(first.index) == aligned.branch_at(destination)
                    && self.macros.get(name, time).is_none()
            });
            let pragmas = changes.clone().filter(|change| change.verb == Verb::Pragma);
            let open_pushes = pragmas.fold(0_usize, |open, change| {
                let is_push = aligned.directive(change.index).is_pragma("push_macro");
                if is_push { open + 1 } else { open.saturating_sub(1) }
            });
            replay.after.extend(vec![macro_pragma("pop_macro", name); open_pushes]);
            if !is_new {
                replay.before.push(macro_pragma("push_macro", name));
                replay.after.push(macro_pragma("pop_macro", name));
            } else if changes.next_back().is_none_or(|last| {
                last.verb != Verb::Undef
                    || aligned.branch_at(last.index) != aligned.branch_at(destination)
            }) {
                replay.after.push([b"#undef ", &**name].concat());
            }
        }
        replay
    }

    /// Those of the changes `passed` that the code, or a condition over it, can depend on.
    fn needed(
        &self,
        code: &[Segment],
        origin: RawIndex,
        passed: Range<usize>,
        time: Time,
    ) -> BTreeSet<usize> {
        let aligned = self.aligned;
        let start = ranges(code).map(|range| range.start).fold(origin, RawIndex::min);
        let mut words = Words::default();
        words.add_conditions(aligned, aligned.branch_at(origin));
        for segment in code {
            match segment {
                Segment::Written(raw_tokens) => {
                    words.add_conditions(aligned, aligned.branch_at(raw_tokens.start));
                    let is_code =
                        |&index: &RawIndex| aligned.raw_tokens[index].kind != RawKind::Comment;
                    raw_tokens
                        .clone()
                        .filter(is_code)
                        .for_each(|index| words.add(aligned.bytes(index), start));
                }
                Segment::Spelled(token) => words.add(token, start),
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
                let MacroChange { index, reported, .. } = &aligned.changes[change];
                words.add(reported.unwrap_or(aligned.bytes(*index)), used_at);
                words.add_conditions(aligned, aligned.branch_at(*index));
                needed.insert(change);
            }
            if words.may_be_any && !std::mem::replace(&mut has_all_names, true) {
                let written =
                    aligned.changes[passed.clone()].iter().filter(|it| it.reported.is_none());
                written.for_each(|change| words.add_word(&change.name, start));
            }
        }
        needed
    }

    /// The changes to a macro among `passed`, back to the last `#undef` that is sure to be
    /// obeyed before the raw token `used_at`.
    fn deciding(&self, name: &[u8], used_at: RawIndex, passed: &Range<usize>) -> &[usize] {
        let aligned = self.aligned;
        let all = self.changes_to(name);
        let before = |end| all.partition_point(|&change| change < end);
        let own = &all[before(passed.start)..before(passed.end)];
        // A `pop_macro` reaches back past any `#undef`.
        let earlier = own.iter().map(|&change| &aligned.changes[change]).enumerate().rev();
        let reset =
            earlier.take_while(|(_, change)| change.verb != Verb::Pragma).find(|(_, change)| {
                change.verb == Verb::Undef
                    && change.index < used_at
                    && aligned
                        .is_within(aligned.branch_at(used_at), aligned.branch_at(change.index))
            });
        &own[reset.map_or(0, |(at, _)| at)..]
    }
}

/// Where in the aligned text the parts of some code come from.
fn ranges(code: &[Segment]) -> impl Iterator<Item = Range<RawIndex>> {
    code.iter().filter_map(|segment| match segment {
        Segment::Written(raw_tokens) => Some(raw_tokens.clone()),
        Segment::Expanding(call) => Some(*call..*call),
        _ => None,
    })
}

/// The changes among `passed` that matter to the code after them.
pub(crate) fn lasting_changes(aligned: &AlignedText, passed: Range<usize>) -> Vec<usize> {
    let written = passed.filter(|&change| aligned.changes[change].reported.is_none());
    let mut ends = FxHashMap::default();
    for change in written.clone().map(|change| &aligned.changes[change]) {
        let (_, last, has_pragma) = ends.entry(&change.name).or_insert((change, change, false));
        *last = change;
        *has_pragma |= change.verb == Verb::Pragma;
    }
    let is_local = |name| {
        let (first, last, has_pragma) = ends[name];
        (first.verb, last.verb, has_pragma) == (Verb::Define, Verb::Undef, false)
            && aligned.branch_at(first.index) == aligned.branch_at(last.index)
    };
    // A conditional change may depend on a local one.
    let has_lasting = written.clone().any(|change| !is_local(&aligned.changes[change].name));
    if has_lasting { written.collect() } else { Vec::new() }
}

/// Words that may be macros, each with the first raw token at which its meaning matters.
#[derive(Default)]
struct Words {
    seen: FxHashMap<Rc<[u8]>, RawIndex>,
    unvisited: Vec<(Rc<[u8]>, RawIndex)>,
    branches: FxHashSet<BranchId>,
    /// `##` can make any name, and an included file can hold any.
    may_be_any: bool,
}

impl Words {
    fn add(&mut self, text: &[u8], used_at: RawIndex) {
        for token in lex::tokens(text) {
            self.may_be_any |= matches!(&*token, b"##" | b"%:%:" | b"include");
            if is_word(&token) {
                self.add_word(&token, used_at);
            }
        }
    }

    fn add_word(&mut self, word: &[u8], used_at: RawIndex) {
        if self.seen.get(word).is_none_or(|&earliest| used_at < earliest) {
            self.seen.insert(word.into(), used_at);
            self.unvisited.push((word.into(), used_at));
        }
    }

    fn add_conditions(&mut self, aligned: &AlignedText, mut branch: BranchId) {
        while branch != UNCONDITIONAL && self.branches.insert(branch) {
            let arm = aligned.branches[branch];
            self.add(aligned.bytes(arm.head), arm.head);
            branch = arm.previous.unwrap_or(arm.parent);
        }
    }
}
