//! Respells the directives that would go wrong in the output, such as those of an inlined header.

use memchr::memmem;
use rustc_hash::FxHashMap;

use crate::inclusion::MAIN;
use crate::source_form::align::{AlignedText, DirectiveEffect, DirectiveState};
use crate::source_form::lex::{self, RawIndex, Verb, directives};
use crate::source_form::select::{Respeller, UnitFiles, base_name, folder};
use crate::source_form::settings::Headers;

#[derive(Default)]
pub(crate) struct Respellings {
    /// Directives to write differently. An empty text drops the line.
    pub texts: FxHashMap<RawIndex, Vec<u8>>,
    /// Some directive, respelled or not, may no longer do what it did.
    pub is_in_doubt: bool,
}

impl UnitFiles<'_> {
    pub fn respellings(&self, aligned: &AlignedText, respeller: Option<&Respeller>) -> Respellings {
        let mut respellings = Respellings::default();
        if let Some(respeller) = respeller {
            let respelled = |index| Some((index, respeller.respell(aligned.bytes(index))?));
            respellings.is_in_doubt = true;
            respellings
                .texts
                .extend(aligned.directive_states.iter().filter_map(|state| respelled(state.index)));
        }
        if matches!(self.settings.headers, Headers::Inlined) {
            self.respell_inlined(aligned, &mut respellings);
        }
        respellings
    }

    fn respell_inlined(&self, aligned: &AlignedText, respellings: &mut Respellings) {
        let is_moved = self.settings.is_in_working_directory;
        // Where an `#include "x.h"` of the output looks first.
        let home = if is_moved { b"" } else { folder(self.name(MAIN)) };
        respellings.is_in_doubt |= aligned
            .files
            .iter()
            .any(|&(id, _)| folder(self.name(id)) != home && asks_for_files(aligned.file_text(id)));
        // The folder of each inlined header, as an `#include` in the main file would name it.
        let mut folders = FxHashMap::from_iter([(MAIN, Vec::new())]);
        let mut used_up: FxHashMap<&[u8], Vec<&[u8]>> = FxHashMap::default();
        let may_change = |state: &&DirectiveState| !matches!(state.effect, DirectiveEffect::Plain(verb) if !matches!(verb, Verb::Include | Verb::Pragma));
        for state in aligned.directive_states.iter().filter(may_change) {
            if respellings.texts.contains_key(&state.index) {
                continue;
            }
            let directive = aligned.directive(state.index);
            let includer = match state.effect {
                DirectiveEffect::Open(id) => self.inclusions[id].parent,
                _ => state.inclusion,
            };
            let is_about_header = directive.is_pragma("once")
                || directive.verb == Verb::Pragma && directive.operand(1) == b"system_header";
            if is_about_header && includer != MAIN {
                respellings.texts.insert(state.index, Vec::new());
                respellings.is_in_doubt = true;
            }
            let own = folder(self.name(includer));
            let Some(name) = directive.header_name() else {
                respellings.is_in_doubt |= directive.verb == Verb::Include && own != home;
                continue;
            };
            let is_relative = directive.operands().len() == 1 && !name.starts_with(b"/");
            let read_in = |folder| self.files.read(&[folder, &name[..]].concat()).ok();
            let beside = is_relative.then(|| read_in(own)).flatten();
            let prefix =
                if is_moved { Some(own) } else { folders.get(&includer).map(Vec::as_slice) };
            let path = [prefix.filter(|_| beside.is_some()).unwrap_or_default(), &name].concat();
            let is_shadowed = is_relative && beside.is_none() && read_in(home).is_some();
            respellings.is_in_doubt |= is_shadowed
                || beside.is_some() && [home, &path].concat() != [own, &name].concat()
                || path.iter().any(|byte| b"\"\n\r?".contains(byte))
                || (includer != MAIN || path != name)
                    && is_other_than_include(aligned.bytes(state.index));

            let is_used_up = used_up.get(base_name(&name)).is_some_and(|texts| {
                beside.as_ref().is_none_or(|beside| texts.contains(&beside.as_slice()))
            });
            if let DirectiveEffect::Open(id) = state.effect {
                folders.insert(id, folder(&path).to_vec());
                if is_read_once(aligned.file_text(id)) {
                    used_up
                        .entry(base_name(self.name(id)))
                        .or_default()
                        .push(aligned.file_text(id));
                }
            } else if is_used_up
                && !aligned.gives_tokens(state.index)
                && !aligned.has_changes_at(state.index)
            {
                respellings.texts.insert(state.index, Vec::new());
            } else if is_shadowed {
                respellings.texts.insert(state.index, [b"#include <", &name[..], b">"].concat());
            } else if path != name {
                respellings.texts.insert(state.index, [b"#include \"", &path[..], b"\""].concat());
            }
        }
    }
}

fn is_read_once(text: &[u8]) -> bool {
    lex::has_guard(text) || directives(text).any(|(_, directive)| directive.is_pragma("once"))
}

/// Whether a file may look for others in ways that are not respelled.
fn asks_for_files(text: &[u8]) -> bool {
    ["__has_include", "embed"].iter().any(|word| {
        memmem::find_iter(text, word).any(|at| {
            let rest = text[at + word.len()..].trim_ascii_start();
            let operand = rest.strip_prefix(b"(").unwrap_or(rest).trim_ascii_start();
            let is_operator = text[..at].ends_with(b"__has_") || *word != "embed";
            (is_operator || text[..at].trim_ascii_end().ends_with(b"#"))
                && !operand.starts_with(b"<")
        })
    })
}

fn is_other_than_include(directive: &[u8]) -> bool {
    lex::tokens(directive).nth(1).is_some_and(|name| *name != *b"include")
}
