//! Chooses the files whose text the output replaces.

use std::rc::Rc;

use plainc_syntax::{Pos, Source};
use rustc_hash::{FxHashMap, FxHashSet};

use super::respeller::Respeller;
use crate::inclusion::{InclusionId, Inclusions, MAIN, is_preamble};
use crate::source_form::edits::{self, Edits, is_token, pos_of};
use crate::source_form::lex::directives;
use crate::source_form::settings::{Files, Headers, Settings};

pub(crate) struct UnitFiles<'a> {
    pub source: &'a Source,
    pub inclusions: &'a Inclusions,
    pub files: &'a dyn Files,
    pub settings: &'a Settings<'a>,
}

impl UnitFiles<'_> {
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

    /// The files that `-include` names, in order.
    pub fn forced_files(&self) -> impl Iterator<Item = InclusionId> {
        (1..self.inclusions.list.len())
            .filter(|&id| self.is_forced(id) && !is_preamble(self.name(id)))
    }

    pub fn inclusion_of(&self, pos: Pos) -> InclusionId {
        self.inclusions.at(self.source, self.source.token(pos).start)
    }

    /// The inclusions whose text the output replaces.
    pub fn opened(&self, edits: &Edits, respeller: Option<&Respeller>) -> FxHashSet<InclusionId> {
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
        for &(_, offset) in &edits.left_out {
            self.open(&mut opened, self.inclusions.at(self.source, offset));
        }
        for id in self.users_inclusions() {
            let needs_respelling = |respeller: &Respeller| {
                let text = self.text(id);
                directives(&text).any(|(at, _)| respeller.respell(&text[at.range()]).is_some())
            };
            let is_rewritten = match self.settings.headers {
                Headers::InPlace { is_rewritten } => is_rewritten(self.name(id)),
                Headers::Inlined => false,
            };
            if is_rewritten || respeller.is_some_and(needs_respelling) {
                self.open(&mut opened, id);
            }
        }
        if matches!(self.settings.headers, Headers::Inlined) && opened.len() > 1 {
            // The files that `-include` names have to keep their order.
            let later: Vec<_> = self.forced_files().skip_while(|id| !opened.contains(id)).collect();
            later.into_iter().for_each(|id| self.open(&mut opened, id));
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
}

pub(crate) fn base_name(path: &[u8]) -> &[u8] {
    &path[folder(path).len()..]
}

/// With its last slash.
pub(crate) fn folder(path: &[u8]) -> &[u8] {
    &path[..memchr::memrchr(b'/', path).map_or(0, |slash| slash + 1)]
}
