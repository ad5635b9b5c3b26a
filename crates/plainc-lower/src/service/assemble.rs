//! Finds out what has to be hoisted, and puts the unit together.

use plainc_render::Piece;
use plainc_sema::{Entity, Reference, Usage};
use plainc_syntax::{Span, TokenKind};

use super::{At, Fragment, Key};
use crate::lowering::Lowering;

impl Lowering<'_> {
    pub fn assemble(&mut self) -> Option<Vec<Piece>> {
        if self.edits.is_empty() {
            return None;
        }
        // Hoisting only takes code out of what was already looked at, so one look at each will do.
        let end = self.source.end();
        self.require_all(&Span::new(0, end).into(), None);
        let mut next = 0;
        while next < self.hoisting.chunks.len() {
            let code = std::mem::take(&mut self.hoisting.chunks[next].code);
            self.require_all(&code, Some(next));
            self.hoisting.chunks[next].code = code;
            next += 1;
        }
        self.remove_vacated();
        self.recount_survivors();
        self.mark_orphans_unused();
        self.mark_excused_unused();

        let mut order: Vec<usize> = (0..self.hoisting.chunks.len()).collect();
        order.sort_by_key(|&index| {
            let chunk = &self.hoisting.chunks[index];
            (chunk.item, chunk.after_item, chunk.sequence, chunk.rank)
        });
        let mut pieces = vec![Piece::Gap(0)];
        // The first token that is not written yet, and whether the gap before it is.
        let (mut written, mut has_gap) = (0, true);
        for index in order {
            let chunk = self.hoisting.chunks[index].clone();
            let item = self.program.ast.items[chunk.item].span;
            let place = if chunk.after_item { item.end } else { item.start };
            if written < place {
                pieces.extend((!has_gap).then_some(Piece::Gap(written)));
                pieces.extend(self.finish(&Span::new(written, place).into(), None));
                (written, has_gap) = (place, false);
            }
            if !chunk.after_item && !std::mem::replace(&mut has_gap, true) {
                pieces.push(Piece::Gap(place));
            }
            let (before, after) = self.pragma_bracket(&chunk);
            pieces.push(Piece::Hoisted(chunk.pos));
            pieces.extend(before.into_iter().map(Piece::Directive));
            pieces.extend(self.finish(&chunk.code, Some(index)));
            pieces.extend(after.into_iter().map(Piece::Directive));
            pieces.push(Piece::EndHoisted);
        }
        if written < end {
            pieces.extend((!has_gap).then_some(Piece::Gap(written)));
            pieces.extend(self.finish(&Span::new(written, end).into(), None));
        }
        pieces.push(Piece::Gap(end));
        if let Some(span) = self.edits.torn.get() {
            self.refuse(
                span,
                "two changes that plainc has to make here overlap",
                "split the declaration or the expression in two",
            );
        }
        Some(pieces)
    }

    /// Hoisting has taken some references out of the places where they were first seen.
    fn recount_survivors(&mut self) {
        if self.hoisting.chunks.is_empty() {
            return;
        }
        self.unused.surviving.clear();
        self.resolve(&Span::new(0, self.source.end()).into(), None);
        for index in 0..self.hoisting.chunks.len() {
            self.resolve(&self.hoisting.chunks[index].code.clone(), Some(index));
        }
    }

    fn require_all(&mut self, code: &Fragment, chunk: Option<usize>) {
        let (mut keys, mut keys_of_tokens) = (Vec::new(), Vec::new());
        for piece in self.resolve(code, chunk) {
            match piece {
                Piece::Text(text) => {
                    keys.extend(self.names.split(&text).filter_map(|(_, key)| key))
                }
                Piece::Tokens(span) if chunk.is_some() => {
                    // A definition does not need itself ahead of time.
                    let needed = self.program.references_in(span).iter().filter(|reference| {
                        reference.usage != Usage::Declaration || self.is_type_part(reference)
                    });
                    keys_of_tokens.extend(needed.map(|reference| Key::Visible(reference.entity)));
                }
                _ => {}
            }
        }
        keys_of_tokens.into_iter().for_each(|key| self.require(key, chunk));
        for key in keys {
            if let Key::Visible(Entity::Symbol(id)) | Key::Hoisted(Entity::Symbol(id)) = key {
                self.unused.mentioned.insert(id);
            }
            self.require(key, chunk);
        }
    }

    /// A tag or an enumerator that a moved declaration declares lands at file scope with it.
    fn is_type_part(&self, reference: &Reference) -> bool {
        match reference.entity {
            Entity::Symbol(id) => {
                matches!(self.program[id].kind, plainc_sema::SymbolKind::Enumerator(..))
            }
            Entity::Tag(_) => true,
        }
    }

    fn finish(&mut self, code: &Fragment, chunk: Option<usize>) -> Vec<Piece> {
        let mut pieces = self.resolve(code, chunk);
        for piece in &mut pieces {
            if let Piece::Text(text) = piece {
                *text = self
                    .names
                    .split(text)
                    .flat_map(|(plain, key)| [plain, key.map_or("", |key| self.name_of(key))])
                    .collect();
            }
        }
        pieces
    }

    /// Applies the edits, and then replaces each name that no longer means what it did.
    fn resolve(&mut self, code: &Fragment, chunk: Option<usize>) -> Vec<Piece> {
        let mut pieces = Vec::new();
        for piece in self.edits.flatten(code) {
            let Piece::Tokens(span) = piece else {
                pieces.push(piece);
                continue;
            };
            let mut next = span.start;
            for reference in self.program.references_in(span) {
                let pos = reference.pos;
                let Some(text) = self.replacement(reference, chunk).filter(|_| pos >= next) else {
                    continue;
                };
                if next < pos {
                    pieces.extend([Piece::Tokens(Span::new(next, pos)), Piece::Gap(pos)]);
                }
                pieces.push(Piece::Text(text));
                next = pos + 1;
                pieces.extend((next < span.end).then_some(Piece::Gap(next)));
            }
            pieces.extend((next < span.end).then_some(Piece::Tokens(Span::new(next, span.end))));
        }
        pieces
    }

    fn replacement(&mut self, reference: &Reference, chunk: Option<usize>) -> Option<String> {
        let (program, pos) = (self.program, reference.pos);
        let id = match reference.entity {
            Entity::Symbol(id) if program[id].is_automatic() => id,
            entity => {
                self.unused.surviving.insert(pos);
                let is_renamed = self.names.given.contains_key(&Key::Hoisted(entity));
                let is_use = reference.usage != Usage::Declaration;
                return is_renamed.then(|| {
                    if is_use {
                        self.marker(Key::Visible(entity))
                    } else {
                        self.name_of(Key::Hoisted(entity)).to_owned()
                    }
                });
            }
        };
        let new_name = self.names.given.get(&Key::Hoisted(reference.entity)).cloned();
        if reference.usage == Usage::Declaration {
            return new_name;
        }
        let symbol = &program[id];
        let declaration = chunk
            .map(|index| &self.hoisting.chunks[index])
            .filter(|chunk| chunk.function.is_none());
        let is_at_home = match declaration {
            // A hoisted declaration takes along only the parameters of its own prototypes.
            Some(chunk) => chunk.moved.unwrap_or(Span::new(chunk.pos, pos)).contains(symbol.pos),
            None => self.moved_owner(symbol.home.function) == self.moved_owner(reference.function),
        };
        let function = reference.function.filter(|_| declaration.is_none());
        if is_at_home {
            self.unused.surviving.insert(pos);
        }
        let at = At { item: symbol.home.item, pos: Some(pos), function, span: Span::token(pos) };
        let Some(place) = self.changed_place(id, at, is_at_home) else { return new_name };
        use TokenKind::*;
        let binds_tighter = matches!(
            self.source.kind(pos + 1),
            LBracket | LParen | Dot | Arrow | PlusPlus | MinusMinus
        );
        Some(if binds_tighter { place.operand() } else { place.value() })
    }
}
