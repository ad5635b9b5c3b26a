//! The record of what was changed in the user's texts, and of what that may have broken.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use memchr::{memchr, memrchr};

use super::statements::Statements;
use super::tokens::{Tokens, names_in};
use crate::Report;

/// One change, to the text as the repairs before it left it. None adds or removes a line.
#[derive(Clone, Debug)]
pub struct Repair {
    /// An offset.
    pub start: usize,
    /// What stood there.
    pub old: Vec<u8>,
    /// What took its place.
    pub new: Vec<u8>,
    /// Whether clangd can make sense of `old`, and of what follows it.
    pub was_plain_c: bool,
}

/// All the repairs to the files of a unit.
#[derive(Clone, Debug, Default)]
pub struct Repairs(BTreeMap<PathBuf, RepairedFile>);

#[derive(Clone, Debug, Default)]
struct RepairedFile {
    original: Vec<u8>,
    repairs: Vec<Repair>,
    splices: Splices,
    /// Placed in the original.
    damages: Vec<Damage>,
}

/// A change to the text of one round.
pub(super) struct Change {
    pub bytes: Range<usize>,
    pub new: Vec<u8>,
    pub was_plain_c: bool,
    /// `None` if the program is then what the user meant.
    pub damage: Option<Damage>,
}

/// Where messages can no longer be believed.
#[derive(Clone, Debug, Default)]
pub(super) struct Damage {
    /// The top-level item that was changed. `None` if it is to be found after the change.
    pub item: Option<Range<usize>>,
    /// Then nothing that is said of the item can.
    pub is_syntax: bool,
    pub reaches_other_items: bool,
    /// The names that may have lost their declaration, their type or their only use.
    pub tainted: Vec<String>,
    /// The names that were blanked.
    pub lost: Vec<String>,
}

impl Change {
    pub fn blank(text: &[u8], bytes: Range<usize>, was_plain_c: bool, damage: Damage) -> Self {
        let new =
            text[bytes.clone()].iter().map(|&it| if it.is_ascii_whitespace() { it } else { b' ' });
        Self { new: new.collect(), bytes, was_plain_c, damage: Some(damage) }
    }
}

impl Repairs {
    /// In the order in which they were made.
    pub fn of_file(&self, path: &Path) -> impl DoubleEndedIterator<Item = &Repair> {
        self.0.get(path).into_iter().flat_map(|file| &file.repairs)
    }

    /// Whether a mention of this name was blanked.
    pub fn hides(&self, name: &str) -> bool {
        self.0
            .values()
            .flat_map(|file| &file.damages)
            .any(|it| it.lost.iter().any(|lost| lost == name))
    }

    /// Whether a message on an offset of the file at `path`, whose text as given is `text`, may be
    /// due to a repair and not to the user.
    pub fn may_have_caused(&self, path: &Path, text: &[u8], offset: usize, is_error: bool) -> bool {
        let (before, after) = text.split_at(offset.min(text.len()));
        let line = memrchr(b'\n', before).map_or(0, |it| it + 1)
            ..before.len() + memchr(b'\n', after).unwrap_or(after.len());
        let names = if self.0.is_empty() { Vec::new() } else { names_in(&text[line]) };
        self.0.iter().any(|(own, file)| {
            file.damages.iter().any(|damage| {
                let is_within = own == path
                    && damage.item.as_ref().is_some_and(|it| (it.start..=it.end).contains(&offset));
                let is_tainted = names.iter().any(|name| damage.tainted.contains(name));
                match is_within {
                    true => {
                        damage.is_syntax || !is_error || is_tainted || damage.tainted.is_empty()
                    }
                    false => is_tainted && (damage.reaches_other_items || !is_error),
                }
            })
        })
    }

    /// Of changes that overlap, the outermost is made.
    pub(super) fn apply(&mut self, path: &Path, text: &mut Vec<u8>, mut changes: Vec<Change>) {
        let file = self.0.entry(path.into());
        let file = file
            .or_insert_with(|| RepairedFile { original: text.clone(), ..RepairedFile::default() });
        changes.sort_by_key(|change| {
            (change.bytes.start, !change.bytes.is_empty(), usize::MAX - change.bytes.end)
        });
        changes.dedup_by(|later, kept| {
            later.bytes.start < kept.bytes.end || later.bytes == kept.bytes
        });

        let earlier = file.splices.clone();
        let mut shift = 0isize;
        let mut unplaced = Vec::new();
        for Change { bytes, new, was_plain_c, damage } in changes {
            let start = bytes.start.saturating_add_signed(shift);
            let old: Vec<_> =
                text.splice(start..start + bytes.len(), new.iter().copied()).collect();
            shift += new.len() as isize - old.len() as isize;
            file.splices.push(start..start + old.len(), new.len());
            file.repairs.push(Repair { start, old, new, was_plain_c });
            match damage {
                Some(Damage { item: Some(ref item), .. }) => {
                    let item = Some(earlier.back(item));
                    file.damages.extend(damage.map(|damage| Damage { item, ..damage }));
                }
                _ => unplaced.extend(damage.map(|damage| (start, damage))),
            }
        }
        let tokens = Tokens::new(if unplaced.is_empty() { &[] } else { text });
        let statements = Statements::new(&tokens);
        for (start, damage) in unplaced {
            let item = tokens
                .at(start.saturating_sub(1))
                .and_then(|index| statements.all_around(index).last());
            let is_function = item.as_ref().is_some_and(|item| statements.body_of(item).is_some());
            let item = item.map(|item| file.splices.back(&tokens.bytes(&item)));
            file.damages.push(Damage { item, reaches_other_items: !is_function, ..damage });
        }
    }

    /// A report on the repaired texts as one on the originals, unless a repair may have caused it.
    pub(super) fn take_back(&self, report: &Report) -> Option<Report> {
        let mut report = report.clone();
        report.for_each_place(&mut |place| {
            let Some(extent) = place.extent() else { return };
            let Some(file) = self.0.get(&extent.path) else { return };
            place.move_to(&file.original, file.splices.back(&extent.bytes));
        });
        let Some(extent) = report.primary.place.extent().filter(|_| !self.0.is_empty()) else {
            return Some(report);
        };
        let text = self
            .0
            .get(&extent.path)
            .map_or_else(|| fs::read(&extent.path).unwrap_or_default(), |it| it.original.clone());
        (!self.may_have_caused(&extent.path, &text, extent.bytes.start, report.is_error()))
            .then_some(report)
    }
}

/// A series of replacements, by which to follow a place from the first text to the last, or back.
#[derive(Clone, Debug, Default)]
pub struct Splices(Vec<(usize, usize, usize)>);

impl Splices {
    /// The bytes `old` have been replaced by so many others.
    pub fn push(&mut self, old: Range<usize>, new_length: usize) {
        self.0.push((old.start, old.len(), new_length));
    }

    /// From the first text to the last.
    pub fn forward(&self, bytes: &Range<usize>) -> Range<usize> {
        self.0
            .iter()
            .fold(bytes.clone(), |bytes, &(start, old, new)| follow(bytes, start, old, new))
    }

    /// From the last text to the first.
    pub fn back(&self, bytes: &Range<usize>) -> Range<usize> {
        self.0
            .iter()
            .rfold(bytes.clone(), |bytes, &(start, old, new)| follow(bytes, start, new, old))
    }
}

/// What is inserted at either end of a stretch stays outside it.
fn follow(bytes: Range<usize>, start: usize, old: usize, new: usize) -> Range<usize> {
    let moved = |offset: usize| {
        if offset >= start + old { offset - old + new } else { offset.min(start + new) }
    };
    let first = moved(bytes.start);
    first..if bytes.end <= start { bytes.end } else { moved(bytes.end) }.max(first)
}
