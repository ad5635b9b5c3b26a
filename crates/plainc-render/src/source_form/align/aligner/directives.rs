//! Follows the conditionals, `#include`s, `#line`s and macro pragmas of the text being aligned.

use plainc_syntax::{Diagnostic, MarkerFlag, Span};

use super::{Aligner, Reader};
use crate::inclusion::{InclusionId, is_preamble};
use crate::source_form::align::aligned_text::{
    AlignmentKind, Branch, DirectiveEffect, MacroChange, UNCONDITIONAL,
};
use crate::source_form::lex::{self, RawDirective, RawIndex, Verb, unquoted};
use crate::source_form::macros::reported_change;

impl<'r> Aligner<'_, '_, 'r> {
    pub(super) fn directive(&mut self, reader: &mut Reader<'r>) -> Result<(), Diagnostic> {
        let lines = self.lines(reader, reader.at, reader.at);
        let index = self.aligned.raw_tokens.len();
        self.push_raw_token(reader);
        let text = self.aligned.bytes(index).to_vec();
        let directive = RawDirective::parse(&text);
        match directive.verb {
            Verb::If | Verb::Else | Verb::Endif => self.conditional(directive.verb, index),
            Verb::Include => {
                // gcc counts one line more after an `#include` that ends its file.
                let slack = u32::from(reader.at + 1 >= reader.raw_tokens.len());
                let entered = reader.children.first().filter(|&&child| {
                    let child = &self.inclusions[child];
                    child.tokens.start == self.next
                        && child.return_line.wrapping_sub(lines.1).wrapping_sub(1) <= slack
                });
                if let Some(&child) = entered {
                    return self.include(reader, child, index);
                }
            }
            Verb::Line => self.line_directive(reader, &directive, lines.1),
            Verb::Pragma => self.macro_pragma(reader, &directive, lines.1),
            Verb::Other if directive_embeds(&text) => {
                let end = self.end_of_tokens_from(reader, lines);
                self.push_alignment(AlignmentKind::Opaque, index..index + 1, end);
            }
            Verb::Define | Verb::Undef | Verb::Other => {}
        }
        if let Some(name) = directive.changed_macro() {
            let verb = directive.verb;
            self.aligned.changes.push(MacroChange {
                index,
                name: name.to_vec().into(),
                verb,
                reported: None,
            });
        }
        self.record_state(index, DirectiveEffect::Plain(directive.verb), reader);
        Ok(())
    }

    fn conditional(&mut self, verb: Verb, head: RawIndex) {
        let current = self.aligned.branches[self.branch];
        let id = self.aligned.branches.len();
        let branch = match verb {
            Verb::If => {
                let depth = current.depth + 1;
                Branch { parent: self.branch, first: id, head, depth, ..Branch::default() }
            }
            Verb::Else if self.branch != UNCONDITIONAL => {
                Branch { previous: Some(self.branch), head, is_live: false, ..current }
            }
            _ => return self.branch = current.parent,
        };
        self.aligned.branches.push(branch);
        self.branch = id;
    }

    pub(super) fn include(
        &mut self,
        reader: &mut Reader<'r>,
        child: InclusionId,
        index: RawIndex,
    ) -> Result<(), Diagnostic> {
        reader.children = &reader.children[1..];
        self.enliven();
        let entry = &self.inclusions[child];
        if self.opened.contains(&child) {
            self.splice(child, index)?;
            let close = self.empty_directive(self.aligned.raw_tokens[index].line);
            self.record_state(close, DirectiveEffect::Close(child), reader);
        } else {
            self.record_state(index, DirectiveEffect::Plain(Verb::Include), reader);
            self.push_alignment(AlignmentKind::Opaque, index..index + 1, entry.tokens.end);
            let directives = &self.source.directives;
            let within = directives
                [directives.partition_point(|d| d.start < entry.offsets.start)..]
                .iter()
                .take_while(|directive| directive.start < entry.offsets.end);
            for text in within.map(|directive| self.source.directive_text(directive)) {
                if let Some((verb, name)) = reported_change(text) {
                    let (name, reported) = (name.into(), Some(text));
                    self.aligned.changes.push(MacroChange { index, name, verb, reported });
                }
            }
        }
        self.next_marker = self.source.markers.partition_point(|m| m.offset <= entry.offsets.end);
        Ok(())
    }

    /// A `#line` took effect if the compiler printed its marker before the next token.
    fn line_directive(&mut self, reader: &mut Reader, directive: &RawDirective, last_line: u32) {
        let number = std::str::from_utf8(directive.operand(0)).ok().and_then(|n| n.parse().ok());
        let name = unquoted(directive.operand(1)).filter(|name| !name.contains(&b'\\'));
        let markers = &self.source.markers;
        let first = markers.partition_point(|m| m.before < self.next).max(self.next_marker);
        let mut candidates = (first..markers.len())
            .take_while(|&at| markers[at].before == self.next)
            .filter(|&at| self.inclusions.of_marker[at] == reader.inclusion)
            .filter(|&at| markers[at].flag == MarkerFlag::None);
        let found = candidates.find(|&at| {
            let marker = markers[at];
            let file = &self.source.files[marker.file as usize];
            let is_new_place = marker.file != reader.file || marker.line > last_line;
            number.map_or(is_new_place, |number: u32| number == marker.line)
                && name.map_or(!is_preamble(file), |name| name == file)
        });
        if let Some(at) = found {
            let next_physical_line = last_line.wrapping_sub(reader.line_shift).wrapping_add(1);
            reader.line_shift = markers[at].line.wrapping_sub(next_physical_line);
            reader.file = markers[at].file;
            self.next_marker = at + 1;
        }
    }

    fn macro_pragma(&mut self, reader: &Reader, directive: &RawDirective, line: u32) {
        let Some(name) = directive.changed_macro() else { return };
        let is_later = |offset| {
            let location = self.source.location_of_offset(offset);
            location.file == reader.file && location.line > line
        };
        let reported = self.source.directives_before(Span::token(self.next));
        let later = reported.iter().map(|directive| directive.start).find(|&start| is_later(start));
        let now = later.unwrap_or(self.source.token(self.next).start);
        let saved = self.saved_macros.entry(name.to_vec()).or_default();
        if directive.is_pragma("push_macro") {
            saved.push(now);
        } else if let Some(then) = saved.pop() {
            self.macros.restore(name, then, now);
        }
    }
}

fn directive_embeds(text: &[u8]) -> bool {
    lex::tokens(text).nth(1).is_some_and(|name| *name == *b"embed")
}
