//! Respells the directives that would go wrong in the output, such as those of an inlined header.

use crate::inclusion::MAIN;
use crate::source_form::align::{AlignedText, DirectiveEffect, DirectiveState};
use crate::source_form::lex::{self, RawIndex, Verb, directives};
use crate::source_form::select::{TrueRespeller, UnitFiles, base_name, folder};
use crate::source_form::settings::Headers;
use rustc_hash::FxHashMap;

/// Directives to write differently. An empty text drops the line.
pub(crate) type Respellings = FxHashMap<RawIndex, Vec<u8>>;

impl UnitFiles<'_> {
    pub fn respellings(
        &self,
        aligned: &AlignedText,
        true_respeller: Option<&TrueRespeller>,
    ) -> Respellings {
        let mut respellings = Respellings::default();
        if let Some(true_respeller) = true_respeller {
            let respelled = |index| Some((index, true_respeller.respell(aligned.bytes(index))?));
            respellings
                .extend(aligned.directive_states.iter().filter_map(|state| respelled(state.index)));
        }
        if matches!(self.settings.headers, Headers::Inlined) {
            self.respell_inlined(aligned, &mut respellings);
        }
        respellings
    }

    fn respell_inlined(&self, aligned: &AlignedText, respellings: &mut Respellings) {
        // The folder of each inlined header, as an `#include` in the main file would name it.
        let mut folders = FxHashMap::from_iter([(MAIN, Vec::new())]);
        let mut used_up: FxHashMap<&[u8], Vec<&[u8]>> = FxHashMap::default();
        let may_change = |state: &&DirectiveState| !matches!(state.effect, DirectiveEffect::Plain(verb) if !matches!(verb, Verb::Include | Verb::Pragma));
        for state in aligned.directive_states.iter().filter(may_change) {
            let directive = aligned.directive(state.index);
            let includer = match state.effect {
                DirectiveEffect::Open(id) => self.inclusions[id].parent,
                _ => state.inclusion,
            };
            let is_about_header = directive.is_pragma("once")
                || directive.verb == Verb::Pragma && directive.operand(1) == b"system_header";
            if is_about_header && includer != MAIN {
                respellings.insert(state.index, Vec::new());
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
                respellings.insert(state.index, Vec::new());
            } else if path != name {
                respellings.insert(state.index, [b"#include \"", &path[..], b"\""].concat());
            }
        }
    }
}

fn is_read_once(text: &[u8]) -> bool {
    lex::has_guard(text) || directives(text).any(|(_, directive)| directive.is_pragma("once"))
}
