//! Finds out what has to be hoisted, and puts the unit together.

use std::collections::BTreeSet;

use plainc_render::Piece;
use plainc_sema::{Entity, FunctionId, Reference, Usage};
use plainc_syntax::{Pos, Pragma, Span, TokenKind};

use crate::feature::dialect;
use crate::on_demand::OnDemand;
use crate::service::{
    Chunk, Diagnostics, Directives, Edits, Fragment, Hoisting, Key, Layer, Library, Names, Pragmas,
    Services, Speller, Unused, Uses, token_text,
};
use crate::unit::{At, Unit};

pub(crate) struct Assembler<'a> {
    unit: &'a Unit<'a>,
    diagnostics: &'a Diagnostics,
    edits: &'a Edits,
    names: &'a Names<'a>,
    library: &'a Library<'a>,
    speller: &'a Speller<'a>,
    pragmas: &'a Pragmas<'a>,
    unused: &'a Unused<'a>,
    hoisting: &'a Hoisting<'a>,
    directives: &'a Directives<'a>,
    on_demand: &'a OnDemand<'a>,
    uses: Uses,
}

impl<'a> Assembler<'a> {
    pub fn new(services: Services<'a>, on_demand: &'a OnDemand<'a>) -> Self {
        let Services {
            unit,
            diagnostics,
            edits,
            names,
            library,
            speller,
            pragmas,
            unused,
            hoisting,
            directives,
            ..
        } = services;
        Self {
            unit,
            diagnostics,
            edits,
            names,
            library,
            speller,
            pragmas,
            unused,
            hoisting,
            directives,
            on_demand,
            uses: Uses::default(),
        }
    }

    /// `None` if nothing changes.
    pub fn assemble(mut self) -> Option<Vec<Piece>> {
        if self.edits.is_empty() && !self.directives.has_changes() && !self.library.is_wanted() {
            return None;
        }
        let mut chunks = self.hoist_what_is_needed();
        chunks.splice(..0, self.library.take_chunks());
        self.keep_function_pragmas(&chunks);
        let directives = self.directives;
        directives.write(|pragma| self.is_reworded(pragma));
        self.recount_survivors(&chunks);
        self.unused.mark_orphans_unused(&self.uses);
        self.unused.mark_excused_unused();
        self.unused.mark_only_what_needs_it(&self.uses);
        let pieces = self.interleave(chunks);
        if let Some(span) = self.edits.torn() {
            self.diagnostics.refuse(
                span,
                "two changes that plainc has to make here overlap",
                "split the declaration or the expression in two",
            );
        }
        Some(pieces)
    }

    /// Hoisting only takes code out of what was already looked at, so one look at each will do.
    fn hoist_what_is_needed(&mut self) -> Vec<Chunk> {
        self.require_all(&Span::new(0, self.unit.source.end()).into(), None);
        self.require_for_pragmas(Span::new(0, self.unit.source.end()), None);
        let hoisting = self.hoisting;
        for chunk in (0..).map_while(|index| hoisting.chunk(index)) {
            self.require_all(&chunk.code, Some(&chunk));
            if let Some(id) = chunk.function {
                self.require_for_pragmas(self.unit.program[id].braces, Some(&chunk));
            }
        }
        hoisting.remove_vacated();
        hoisting.take_chunks()
    }

    /// Looks at the pragmas among these tokens that go where the chunk does, or else stay.
    fn require_for_pragmas(&mut self, span: Span, chunk: Option<&Chunk>) {
        let (unit, owner) = (self.unit, chunk.and_then(|chunk| chunk.function));
        for site in unit
            .pragmas_in(span)
            .iter()
            .filter(|site| unit.moved_owner(site.context.function) == owner)
        {
            self.require_all(&self.directives.code_of(site.pragma), chunk);
        }
    }

    /// Chunks would otherwise come between a function and the pragmas that are about it.
    fn keep_function_pragmas(&self, chunks: &[Chunk]) {
        let preceded: BTreeSet<usize> =
            chunks.iter().filter(|chunk| !chunk.after_item).map(|chunk| chunk.item).collect();
        for item in preceded.into_iter().map(|item| self.unit.program.ast.items[item].span) {
            let pragmas = self.pragmas.take_function_pragmas(item.start);
            if !pragmas.is_empty() {
                self.edits.wrap(item, Layer::Directives, pragmas, "");
            }
        }
    }

    fn is_reworded(&mut self, pragma: &Pragma) -> bool {
        self.resolve(&pragma.tokens.into(), None) != [Piece::Tokens(pragma.tokens)]
    }

    /// Hoisting has taken some references out of the code where they were first seen.
    fn recount_survivors(&mut self, chunks: &[Chunk]) {
        if chunks.is_empty() {
            return;
        }
        self.uses.surviving.clear();
        self.resolve(&Span::new(0, self.unit.source.end()).into(), None);
        for chunk in chunks {
            self.resolve(&chunk.code, Some(chunk));
        }
    }

    /// The items, with each chunk before or after its own.
    fn interleave(&mut self, mut chunks: Vec<Chunk>) -> Vec<Piece> {
        chunks.sort_by_key(|chunk| (chunk.item, chunk.after_item, chunk.sequence, chunk.rank));
        let end = self.unit.source.end();
        let mut pieces = vec![Piece::Gap(0)];
        // The first token that is not written yet, and whether the gap before it is.
        let (mut written, mut has_gap) = (0, true);
        for chunk in &chunks {
            let item = self.unit.program.ast.items[chunk.item].span;
            let boundary = if chunk.after_item { item.end } else { item.start };
            if written < boundary {
                pieces.extend((!has_gap).then_some(Piece::Gap(written)));
                pieces.extend(self.finish(&Span::new(written, boundary).into(), None));
                (written, has_gap) = (boundary, false);
            }
            if !chunk.after_item && !std::mem::replace(&mut has_gap, true) {
                pieces.push(Piece::Gap(boundary));
            }
            let (before, after) = self.pragmas.pragma_bracket(chunk);
            pieces.push(Piece::Hoisted(chunk.pos));
            pieces.extend(before.into_iter().map(Piece::Directive));
            pieces.extend(self.finish(&dialect::as_extension(self.unit, &chunk.code), Some(chunk)));
            pieces.extend(after.into_iter().map(Piece::Directive));
            pieces.push(Piece::EndHoisted);
        }
        if written < end {
            pieces.extend((!has_gap).then_some(Piece::Gap(written)));
            pieces.extend(self.finish(&Span::new(written, end).into(), None));
        }
        pieces.push(Piece::Gap(end));
        pieces
    }

    /// Provides what a marker or a reference stands for, to a chunk or else to an item.
    fn require(&self, key: Key, user: Option<&Chunk>) {
        match (key, user) {
            (Key::Quoted(entity), _) => self.require(Key::Visible(entity), user),
            (Key::Visible(_), None) => {}
            (Key::Visible(entity), Some(user)) if self.travels_with(entity, user.function) => {}
            (Key::Visible(Entity::Tag(tag)) | Key::Hoisted(Entity::Tag(tag)), _)
                if self.unit.types[tag].closure.is_some() =>
            {
                self.on_demand.provide(Key::Hoisted(Entity::Tag(tag)))
            }
            (Key::Visible(entity) | Key::Hoisted(entity), _) => {
                let early =
                    user.filter(|user| !user.after_item).map(|user| (user.item, user.sequence));
                self.hoisting.require_entity(entity, early, matches!(key, Key::Hoisted(_)));
            }
            _ => self.on_demand.provide(key),
        }
    }

    /// Whether the entity is declared in the body, or is a parameter, of a moved function.
    fn travels_with(&self, entity: Entity, function: Option<FunctionId>) -> bool {
        let (pos, is_object) = match entity {
            Entity::Symbol(id) => (self.unit.program[id].pos, self.unit.program[id].is_automatic()),
            Entity::Tag(id) => (self.unit.types[id].pos, false),
        };
        is_object
            || function.is_some_and(|id| {
                self.unit.program[id].braces.contains(pos)
                    && self.unit.moved_owner(self.unit.program.home(entity).function) == Some(id)
            })
    }

    fn finish(&mut self, code: &Fragment, chunk: Option<&Chunk>) -> Vec<Piece> {
        let mut pieces = self.resolve(code, chunk);
        for piece in &mut pieces {
            if let Piece::Text(text) | Piece::Directive(text) = piece {
                *text = self.names.settle(text);
            }
        }
        pieces
    }

    fn require_all(&mut self, code: &Fragment, chunk: Option<&Chunk>) {
        let (mut keys, mut keys_of_tokens) = (Vec::new(), Vec::new());
        for piece in self.resolve(code, chunk) {
            match piece {
                Piece::Text(text) | Piece::Directive(text) => {
                    keys.extend(self.names.keys_in(&text))
                }
                Piece::Tokens(span) if chunk.is_some() => {
                    // A definition does not need itself ahead of time.
                    let needed = self.unit.program.references_in(span).iter().filter(|reference| {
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
                self.uses.mentioned.insert(id);
            }
            self.require(key, chunk);
        }
    }

    /// A tag or an enumerator that a moved declaration declares lands at file scope with it.
    fn is_type_part(&self, reference: &Reference) -> bool {
        match reference.entity {
            Entity::Symbol(id) => {
                matches!(self.unit.program[id].kind, plainc_sema::SymbolKind::Enumerator(..))
            }
            Entity::Tag(_) => true,
        }
    }

    /// Applies the edits, and then replaces each name that no longer means what it did.
    fn resolve(&mut self, code: &Fragment, chunk: Option<&Chunk>) -> Vec<Piece> {
        self.rename(self.edits.flatten(code), chunk)
    }

    fn rename(&mut self, flattened: Vec<Piece>, chunk: Option<&Chunk>) -> Vec<Piece> {
        let mut pieces = Vec::new();
        for mut piece in flattened {
            if let Piece::Text(text) | Piece::Directive(text) = &mut piece {
                let names = self.names;
                *text = names.expand(text, |key| self.repeated_text(key, chunk));
            }
            let Piece::Tokens(span) = piece else {
                pieces.push(piece);
                continue;
            };
            let mut next = span.start;
            for reference in self.unit.program.references_in(span) {
                let pos = reference.pos;
                let Some(text) = self.replacement(reference, chunk).filter(|_| pos >= next) else {
                    continue;
                };
                if next < pos {
                    pieces.extend([Piece::Tokens(Span::new(next, pos)), Piece::Gap(pos)]);
                }
                let arrow = (pos + 1 < span.end).then(|| self.as_arrow(&text, pos)).flatten();
                next = pos + 1 + u32::from(arrow.is_some());
                pieces.push(Piece::Text(arrow.unwrap_or(text)));
                pieces.extend((next < span.end).then_some(Piece::Gap(next)));
            }
            pieces.extend((next < span.end).then_some(Piece::Tokens(Span::new(next, span.end))));
        }
        pieces
    }

    /// In migrated code, `p->` for the `(*p)` at `pos` and the `.` after it.
    fn as_arrow(&self, text: &str, pos: Pos) -> Option<String> {
        let surroundings =
            self.unit.migration.filter(|_| self.unit.source.kind(pos + 1) == TokenKind::Dot)?;
        let pointer =
            text.strip_prefix("(*")?.strip_suffix(')').filter(|it| !it.starts_with('('))?;
        surroundings.is_written_plainly(pos).then(|| format!("{pointer}->"))
    }

    /// The lowered tokens that a marker stands for, as one line of text.
    fn repeated_text(&mut self, key: Key, chunk: Option<&Chunk>) -> Option<String> {
        let pieces = match key {
            Key::Words(span) => self.resolve(&span.into(), chunk),
            Key::Quotation(span) => {
                let uses = std::mem::take(&mut self.uses);
                let pieces = self.rename(self.edits.flatten_quoted(span), chunk);
                self.uses = uses;
                pieces
            }
            _ => return None,
        };
        let (source, mut text) = (self.unit.source, String::new());
        let space = |pos: Pos| {
            if pos > 0 && source.token(pos - 1).end == source.token(pos).start { "" } else { " " }
        };
        // Words and new text could fuse where the tokens that they replace did not.
        let is_spaced = matches!(key, Key::Quotation(_));
        for piece in pieces {
            match piece {
                Piece::Text(part) => text.push_str(&part),
                Piece::Gap(pos) => text.push_str(space(pos)),
                Piece::Tokens(span) => {
                    for pos in span.positions() {
                        text.push_str(if pos == span.start { "" } else { space(pos) });
                        text.push_str(&self.word(pos));
                    }
                }
                _ => text.push(' '),
            }
            text.extend(is_spaced.then_some(' '));
        }
        Some(if is_spaced { self.names.expand(&text, |key| self.as_quoted(key)) } else { text })
    }

    /// A token's text; for a name, a marker, so that what it names is provided.
    fn word(&self, pos: Pos) -> String {
        let reference = self.unit.program.references_in(Span::token(pos)).first();
        match reference.filter(|reference| reference.usage != Usage::Declaration) {
            Some(reference) => self.names.marker(Key::Visible(reference.entity)),
            None => token_text(self.unit.source.bytes(pos)),
        }
    }

    fn as_quoted(&self, key: Key) -> Option<String> {
        let Key::Visible(entity) = key else { return None };
        Some(self.names.marker(Key::Quoted(entity)))
    }

    fn replacement(&mut self, reference: &Reference, chunk: Option<&Chunk>) -> Option<String> {
        let (program, pos) = (self.unit.program, reference.pos);
        let id = match reference.entity {
            Entity::Symbol(id) if program[id].is_automatic() => id,
            entity => {
                self.uses.surviving.insert(pos);
                let is_renamed = self.names.given(Key::Hoisted(entity)).is_some();
                let is_use = reference.usage != Usage::Declaration;
                return is_renamed.then(|| {
                    if is_use {
                        self.names.marker(Key::Visible(entity))
                    } else {
                        self.names.name_of(Key::Hoisted(entity))
                    }
                });
            }
        };
        let new_name = self.names.given(Key::Hoisted(reference.entity));
        if reference.usage == Usage::Declaration {
            return new_name;
        }
        let symbol = &program[id];
        let declaration = chunk.filter(|chunk| chunk.function.is_none());
        let is_at_home = match declaration {
            // A hoisted declaration takes along only the parameters of its own prototypes.
            Some(chunk) => chunk.moved.unwrap_or(Span::new(chunk.pos, pos)).contains(symbol.pos),
            None => {
                self.unit.moved_owner(symbol.home.function)
                    == self.unit.moved_owner(reference.function)
            }
        };
        let function = reference.function.filter(|_| declaration.is_none());
        if is_at_home {
            self.uses.surviving.insert(pos);
        }
        let at = At { item: symbol.home.item, pos: Some(pos), function, span: Span::token(pos) };
        let Some(lvalue) = self.speller.changed_lvalue(id, at, is_at_home) else { return new_name };
        use TokenKind::*;
        let binds_tighter = matches!(
            self.unit.source.kind(pos + 1),
            LBracket | LParen | Dot | Arrow | PlusPlus | MinusMinus
        );
        Some(if binds_tighter { lvalue.operand() } else { lvalue.value() })
    }
}
