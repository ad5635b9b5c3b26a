//! Chooses the headers to rewrite, and respells the directives that would go wrong in the output.

use std::rc::Rc;

use plainc_syntax::{Pos, Source};
use rustc_hash::{FxHashMap, FxHashSet};

use super::edits::{self, Edits, is_token, pos_of};
use super::element::{self, Verb, directives};
use super::sheet::{Index, Mark, Role, Sheet};
use super::truth::Truth;
use super::{Files, Headers, Settings};
use crate::inclusion::{InclusionId, Inclusions, MAIN, is_preamble};

pub(super) struct Unit<'a> {
    pub source: &'a Source,
    pub inclusions: &'a Inclusions,
    pub files: &'a dyn Files,
    pub settings: &'a Settings<'a>,
}

/// Directives to write differently. An empty text drops the line.
pub(super) type Respellings = FxHashMap<Index, Vec<u8>>;

impl Unit<'_> {
    pub fn name(&self, id: InclusionId) -> &[u8] {
        &self.source.files[self.inclusions[id].start.file as usize]
    }

    fn text(&self, id: InclusionId) -> Rc<Vec<u8>> {
        self.files.read(self.name(id)).unwrap_or_default()
    }

    fn users_inclusions(&self) -> impl Iterator<Item = InclusionId> {
        (0..self.inclusions.list.len())
            .filter(|&id| !self.inclusions[id].start.system && !is_preamble(self.name(id)))
    }

    /// The text of each of the user's files, once.
    pub fn users_texts(&self) -> Vec<Rc<Vec<u8>>> {
        let mut seen = FxHashSet::default();
        self.users_inclusions()
            .filter(|&id| seen.insert(self.name(id)))
            .map(|id| self.text(id))
            .collect()
    }

    /// Whether `-include` names the file, or it is the compiler's own preamble.
    pub fn is_forced(&self, inclusion: InclusionId) -> bool {
        let entry = &self.inclusions[inclusion];
        [entry.from.file, entry.start.file]
            .iter()
            .any(|&file| is_preamble(&self.source.files[file as usize]))
    }

    pub fn inclusion_of(&self, pos: Pos) -> InclusionId {
        self.inclusions.at(self.source, self.source.token(pos).start)
    }

    /// The inclusions whose text the output replaces.
    pub fn opened(&self, edits: &Edits, truth: Option<&Truth>) -> FxHashSet<InclusionId> {
        let mut opened = FxHashSet::from_iter([MAIN]);
        let end = edits::token(self.source.end());
        for &cut in edits.cuts.iter().filter(|&&cut| cut != 0 && cut != end) {
            // Every cut has a gap on one side and a token on the other.
            let mut id = self.inclusion_of(pos_of(cut) - u32::from(!is_token(cut)));
            while id != MAIN
                && self.inclusions[id].start.system
                && !edits.cut_within(self.inclusions[id].tokens)
            {
                id = self.inclusions[id].parent;
            }
            self.open(&mut opened, id);
        }
        for id in self.users_inclusions() {
            let needs_truth = |truth: &Truth| {
                let text = self.text(id);
                directives(&text).any(|(at, _)| truth.respell(&text[at.range()]).is_some())
            };
            let is_rewritten = match self.settings.headers {
                Headers::InPlace { is_rewritten } => is_rewritten(self.name(id)),
                Headers::Inlined => false,
            };
            if is_rewritten || truth.is_some_and(needs_truth) {
                self.open(&mut opened, id);
            }
        }
        if matches!(self.settings.headers, Headers::Inlined) && opened.len() > 1 {
            self.open_later_includers(&mut opened);
        }
        opened
    }

    fn open(&self, opened: &mut FxHashSet<InclusionId>, mut id: InclusionId) {
        while opened.insert(id) {
            id = self.inclusions[id].parent;
        }
    }

    /// Once inlined, a header with `#pragma once` no longer stops a second `#include` of it.
    /// So the headers that hold one are inlined as well, without it.
    fn open_later_includers(&self, opened: &mut FxHashSet<InclusionId>) {
        let mut includers: FxHashMap<Vec<u8>, Vec<InclusionId>> = FxHashMap::default();
        for id in self.users_inclusions() {
            for name in directives(&self.text(id)).filter_map(|(_, d)| d.header_name()) {
                includers.entry(base_name(&name).to_vec()).or_default().push(id);
            }
        }
        let mut unvisited: Vec<_> = opened.iter().copied().collect();
        while let Some(id) = unvisited.pop() {
            if id == MAIN || !directives(&self.text(id)).any(|(_, d)| d.is_pragma("once")) {
                continue;
            }
            for mut includer in includers.get(base_name(self.name(id))).cloned().unwrap_or_default()
            {
                let is_later =
                    self.inclusions[includer].offsets.end > self.inclusions[id].offsets.start;
                while is_later && opened.insert(includer) {
                    unvisited.push(includer);
                    includer = self.inclusions[includer].parent;
                }
            }
        }
    }

    pub fn respellings(&self, sheet: &Sheet, truth: Option<&Truth>) -> Respellings {
        let mut respellings = Respellings::default();
        if let Some(truth) = truth {
            let respelled = |index| Some((index, truth.respell(sheet.bytes(index))?));
            respellings.extend(sheet.marks.iter().filter_map(|mark| respelled(mark.index)));
        }
        if matches!(self.settings.headers, Headers::Inlined) {
            self.respell_inlined(sheet, &mut respellings);
        }
        respellings
    }

    fn respell_inlined(&self, sheet: &Sheet, respellings: &mut Respellings) {
        // The folder of each inlined header, as an `#include` in the main file would name it.
        let mut folders = FxHashMap::from_iter([(MAIN, Vec::new())]);
        let mut used_up: FxHashMap<&[u8], Vec<&[u8]>> = FxHashMap::default();
        let may_change = |mark: &&Mark| !matches!(mark.role, Role::Plain(verb) if !matches!(verb, Verb::Include | Verb::Pragma));
        for mark in sheet.marks.iter().filter(may_change) {
            let directive = sheet.directive(mark.index);
            let includer = match mark.role {
                Role::Open(id) => self.inclusions[id].parent,
                _ => mark.inclusion,
            };
            let is_about_header = directive.is_pragma("once")
                || directive.verb == Verb::Pragma && directive.operand(1) == b"system_header";
            if is_about_header && includer != MAIN {
                respellings.insert(mark.index, Vec::new());
            }
            let Some(name) = directive.header_name() else { continue };
            let is_relative = directive.operands.len() == 1 && !name.starts_with(b"/");
            let beside = is_relative
                .then(|| self.files.read(&[folder(self.name(includer)), &name].concat()).ok())
                .flatten();
            let prefix = folders.get(&includer).filter(|_| beside.is_some()).cloned();
            let path = [&prefix.unwrap_or_default()[..], &name].concat();

            let is_used_up = used_up.get(base_name(&name)).is_some_and(|texts| {
                beside.as_ref().is_none_or(|beside| texts.contains(&beside.as_slice()))
            });
            if let Role::Open(id) = mark.role {
                folders.insert(id, folder(&path).to_vec());
                if is_read_once(sheet.file_text(id)) {
                    used_up.entry(base_name(self.name(id))).or_default().push(sheet.file_text(id));
                }
            } else if is_used_up
                && !sheet.gives_tokens(mark.index)
                && !sheet.has_changes_at(mark.index)
            {
                respellings.insert(mark.index, Vec::new());
            } else if path != name {
                respellings.insert(mark.index, [b"#include \"", &path[..], b"\""].concat());
            }
        }
    }
}

fn is_read_once(text: &[u8]) -> bool {
    element::has_guard(text) || directives(text).any(|(_, directive)| directive.is_pragma("once"))
}

fn base_name(path: &[u8]) -> &[u8] {
    &path[folder(path).len()..]
}

/// With its last slash.
fn folder(path: &[u8]) -> &[u8] {
    &path[..memchr::memrchr(b'/', path).map_or(0, |slash| slash + 1)]
}
