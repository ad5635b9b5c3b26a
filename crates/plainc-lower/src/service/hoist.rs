//! Moves declarations to file scope, just before their item, for the code that has moved there.
//!
//! ```c
//! // before
//! int ticket(void) {
//!     static int last;
//!     return [] { return ++last; }();
//! }
//! // after
//! static int plainc_ticket_last;
//! static inline int plainc_ticket_lambda(void) { return ++plainc_ticket_last; }
//! int ticket(void) { return plainc_ticket_lambda(); }
//! ```
//!
//! Invariant: each name still denotes the entity it did before. Types and objects are moved,
//! never copied: two `last`s would be two counters.

use std::collections::BTreeMap;

use plainc_render::Piece;
use plainc_sema::types::{Length, TagId, TagKind};
use plainc_sema::{
    Anchor, Entity, FunctionId, Origin, Position, Sequence, SymbolId, SymbolKind, first_derivation,
};
use plainc_syntax::ast::{self, ArrayLength, Derivation, TypeSpecifier};
use plainc_syntax::{Pos, Span, TokenKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Fragment, Key, Layer, fragment};
use crate::lowering::Lowering;

/// One declaration or definition at file scope.
#[derive(Clone)]
pub(crate) struct Chunk {
    pub item: usize,
    pub after_item: bool,
    /// Orders the chunks of an item. At one moment, what others need has the lower rank.
    pub sequence: Sequence,
    pub rank: u8,
    /// The place that it is made from.
    pub pos: Pos,
    /// The user's tokens that it takes along.
    pub moved: Option<Span>,
    pub function: Option<FunctionId>,
    pub code: Fragment,
}

impl Chunk {
    pub fn generated(item: usize, sequence: Sequence, pos: Pos, code: impl Into<Fragment>) -> Self {
        Self {
            item,
            after_item: false,
            sequence,
            rank: 1,
            pos,
            moved: None,
            function: None,
            code: code.into(),
        }
    }

    pub fn moved(item: usize, sequence: Sequence, span: Span, code: impl Into<Fragment>) -> Self {
        Self { rank: 2, moved: Some(span), ..Self::generated(item, sequence, span.start, code) }
    }
}

#[derive(Default)]
pub(crate) struct Hoisting {
    pub chunks: Vec<Chunk>,
    provided: FxHashSet<Key>,
    /// The chunk that declares each symbol ahead of its definition.
    forward: FxHashMap<SymbolId, usize>,
    /// For each declaration, which of its declarators have left it.
    vacated: BTreeMap<Anchor, Vec<(Span, bool)>>,
}

impl<'a> Lowering<'a> {
    pub fn hoist(&mut self, chunk: Chunk) {
        self.hoisting.chunks.push(chunk);
    }

    /// Provides what a marker or a reference stands for, to the chunk at `user` or to an item.
    pub fn require(&mut self, key: Key, user: Option<usize>) {
        let user = user
            .map(|index| &self.hoisting.chunks[index])
            .map(|chunk| (chunk.item, chunk.sequence, chunk.after_item, chunk.function));
        match (key, user) {
            (Key::Visible(_), None) => {}
            (Key::Visible(entity), Some((_, _, _, function)))
                if self.travels_with(entity, function) => {}
            (Key::Visible(entity) | Key::Hoisted(entity), _) => {
                let early = user
                    .filter(|&(_, _, after_item, _)| !after_item)
                    .map(|(item, sequence, ..)| (item, sequence));
                self.require_entity(entity, early, matches!(key, Key::Hoisted(_)));
            }
            _ if self.hoisting.provided.insert(key) => self.generate(key),
            _ => {}
        }
    }

    /// Whether the entity is declared in the body, or is a parameter, of a moved function.
    fn travels_with(&self, entity: Entity, function: Option<FunctionId>) -> bool {
        let (pos, is_object) = match entity {
            Entity::Symbol(id) => (self.program[id].pos, self.program[id].is_automatic()),
            Entity::Tag(id) => (self.types[id].pos, false),
        };
        is_object
            || function.is_some_and(|id| {
                self.program[id].braces.contains(pos)
                    && self.moved_owner(self.program.home(entity).function) == Some(id)
            })
    }

    /// `early` is the item and moment of a user that comes before its item.
    fn require_entity(&mut self, entity: Entity, early: Option<(usize, Sequence)>, forced: bool) {
        let (program, home) = (self.program, self.program.home(entity));
        let is_in_users_item =
            |pos| early.is_some_and(|(item, _)| program.ast.items[item].span.contains(pos));
        match entity {
            Entity::Tag(id) => {
                let tag = &self.types[id];
                let pos = tag.definition.map_or(tag.pos, |definition| definition.start);
                let is_marked = program.ast.items.get(home.item).is_some_and(|item| item.marked);
                if let Some(closure) = tag.closure {
                    self.require_closure(closure, id);
                } else if !home.file_scope
                    || is_in_users_item(pos)
                    || (forced && is_marked && tag.definition.is_some())
                {
                    self.hoist_tag(id);
                } else if tag.name.is_none() && self.hoisting.provided.insert(Key::Hoisted(entity))
                {
                    let name = self.rename(entity, home.item, "type");
                    self.edits.wrap(
                        Span::token(tag.name_place),
                        Layer::Token,
                        format!("{name} "),
                        "",
                    );
                }
            }
            Entity::Symbol(id) => {
                let symbol = &program[id];
                match symbol.kind {
                    _ if home.file_scope && !is_in_users_item(symbol.pos) => {}
                    SymbolKind::Enumerator(tag, _) => self.hoist_tag(tag),
                    SymbolKind::Typedef => self.hoist_symbol(id),
                    _ if symbol.has_linkage && !home.file_scope => self.copy_extern(id),
                    _ => {
                        if !home.file_scope {
                            self.hoist_symbol(id);
                        }
                        early
                            .filter(|&(item, _)| item == home.item)
                            .inspect(|&(_, moment)| self.declare_ahead(id, moment));
                    }
                }
            }
        }
    }

    fn rename(&mut self, entity: Entity, item: usize, word: &str) -> String {
        let name = self.fresh_global(item, word);
        self.names.given.insert(Key::Hoisted(entity), name.clone());
        name
    }

    fn require_closure(&mut self, closure: FunctionId, tag: TagId) {
        if self.hoisting.provided.insert(Key::Hoisted(Entity::Tag(tag))) {
            let function = &self.program[closure];
            let name = self.rename(
                Entity::Tag(tag),
                function.context.item,
                &self.function_word(closure, "closure"),
            );
            let code = self.closure_structure(closure, &name);
            let chunk = Chunk::generated(
                function.context.item,
                function.completed,
                function.span.start,
                code,
            );
            self.hoist(Chunk { rank: 0, ..chunk });
            self.require(Key::Function(closure), None);
        }
    }

    fn hoist_tag(&mut self, id: TagId) {
        let (program, entity) = (self.program, Entity::Tag(id));
        if !self.hoisting.provided.insert(Key::Hoisted(entity)) {
            return;
        }
        let tag = &self.types[id];
        let pos = tag.definition.map_or(tag.pos, |definition| definition.start);
        let item = program.ast.items.partition_point(|item| item.span.end <= pos);
        let word = tag
            .name
            .or(tag.typedef.map(|typedef| program[typedef].name))
            .map_or("type", |name| self.source.names.spelling(name));
        let name = if tag.home.file_scope && tag.name.is_some() {
            word.to_owned()
        } else {
            self.rename(entity, item, word)
        };
        let specifier = format!("{} {name}", tag.kind.keyword());
        for &enumerator in tag.enumerators.iter().filter(|_| !tag.home.file_scope) {
            self.rename(Entity::Symbol(enumerator), item, program.name_of(enumerator));
        }
        for &statement in tag
            .lone_declarations
            .iter()
            .filter(|statement| program.ast.items[item].span.encloses(statement.span))
        {
            self.remove_statement(statement);
        }

        let is_named_inside = |body: Span| {
            program
                .references_in(body)
                .iter()
                .filter(|reference| reference.entity == entity)
                .count()
                > 1
        };
        if tag.kind != TagKind::Enum
            && tag.definition.is_none_or(|body| tag.pos < body.start || is_named_inside(body))
        {
            self.hoist(Chunk::generated(item, tag.declared, tag.pos, format!("{specifier};")));
        }
        let Some(body) = tag.definition else { return };
        let between = if tag.name.is_some() {
            Piece::Gap(tag.name_place).into()
        } else {
            Fragment::from(format!(" {name} "))
        };
        let code = fragment![
            Span::new(body.start, tag.name_place),
            between,
            Span::new(tag.name_place, body.end),
            ";"
        ];
        self.hoist(Chunk::moved(item, tag.completed.unwrap_or(tag.declared), body, code));
        self.edits.replace(body, Layer::Expression, specifier);
    }

    /// Moves a typedef, a static object or a local function, with all its declarations.
    pub fn hoist_symbol(&mut self, id: SymbolId) {
        let (symbol, entity) = (&self.program[id], Entity::Symbol(id));
        if !self.hoisting.provided.insert(Key::Hoisted(entity)) {
            return;
        }
        if !symbol.home.file_scope {
            self.rename(entity, symbol.home.item, self.program.name_of(id));
        }
        if self.types.is_variably_modified(symbol.ty) {
            let message = format!(
                "`{}` has to move to file scope, but its type is variably modified",
                self.program.name_of(id)
            );
            self.refuse(
                Span::token(symbol.pos),
                message,
                "give it a type without a run-time length",
            );
        }
        for origin in &symbol.origins {
            let &Origin::Declarator { declaration, index, statement, completed } = origin else {
                continue;
            };
            let entry = &declaration.declarators[index];
            if let Some(pos) = entry
                .span
                .positions()
                .find(|&pos| self.takes_label_address(pos, symbol.home.function))
            {
                self.refuse(
                    Span::new(pos, pos + 2),
                    "this object has to move to file scope, away from the label",
                    "keep the table out of lambdas and local functions",
                );
            }
            let code = self.declarator_alone(declaration, entry.span);
            self.hoist(Chunk {
                pos: declaration.span.start,
                ..Chunk::moved(symbol.home.item, completed, entry.span, code)
            });
            let all = || declaration.declarators.iter().map(|entry| (entry.span, false)).collect();
            self.hoisting.vacated.entry(statement).or_insert_with(all)[index].1 = true;
        }
    }

    fn takes_label_address(&self, pos: Pos, function: Option<FunctionId>) -> bool {
        use TokenKind::*;
        function.is_some()
            && self.source.kind(pos) == AmpAmp
            && matches!(self.source.kind(pos - 1), Eq | Comma | LBrace | LParen | Minus)
    }

    /// The declaration with just this part of its declarators.
    fn declarator_alone(&mut self, declaration: &ast::Declaration, part: Span) -> Fragment {
        let specifiers = declaration.specifiers.span;
        if declaration.declarators.len() == 1
            && part.end == declaration.span.last()
            && !specifiers.is_empty()
        {
            return fragment![specifiers, Piece::Gap(part.start), part, ";"];
        }
        fragment![self.repeated_specifiers(&declaration.specifiers), " ", part, ";"]
    }

    /// Specifiers that are written twice must not define their type twice.
    fn repeated_specifiers(&mut self, specifiers: &ast::Specifiers) -> Span {
        let defines = matches!(
            &specifiers.ty,
            Some(TypeSpecifier::Tag(_) | TypeSpecifier::Typeof { .. } | TypeSpecifier::Atomic(_))
        );
        if defines
            && specifiers.span.positions().any(|pos| self.source.kind(pos) == TokenKind::LBrace)
        {
            let tags = (0..).map(TagId).zip(&self.types.tags);
            let outermost = tags
                .filter_map(|(id, tag)| {
                    Some((tag.definition.filter(|&body| specifiers.span.encloses(body))?.start, id))
                })
                .min();
            outermost.inspect(|&(_, id)| self.hoist_tag(id));
        }
        specifiers.span
    }

    /// A block-scope `extern` stays, since it may hide an outer name, and file scope gets a copy.
    fn copy_extern(&mut self, id: SymbolId) {
        let (program, symbol) = (self.program, &self.program[id]);
        let Some(&Origin::Declarator { declaration, index, completed, .. }) = symbol.origins.last()
        else {
            return;
        };
        if !self.hoisting.provided.insert(Key::Hoisted(Entity::Symbol(id))) {
            return;
        }
        if program.globals.get(&symbol.name).is_some_and(|&global| !program[global].has_linkage) {
            let message = format!(
                "`{}` has to be declared at file scope, where that name means something else",
                program.name_of(id)
            );
            self.refuse(
                Span::token(symbol.pos),
                message,
                "declare it inside the lambda or local function that uses it",
            );
        }
        if symbol.kind != SymbolKind::Function {
            self.mark_unused(id);
        }
        let part = declaration.declarators[index].span;
        let code = fragment![self.repeated_specifiers(&declaration.specifiers), " ", part, ";"];
        self.hoist(Chunk::moved(symbol.home.item, completed, part, code));
    }

    /// Declares a function or object before a chunk that needs it sooner than it is defined.
    fn declare_ahead(&mut self, id: SymbolId, moment: Sequence) {
        let symbol = &self.program[id];
        let Some(&origin) = symbol.origins.first() else { return };
        let declared = if let Origin::Declarator { completed, .. } = origin {
            completed
        } else {
            symbol.completed
        };
        if !symbol.home.file_scope && declared <= moment {
            return;
        }
        if let Some(&index) = self.hoisting.forward.get(&id) {
            let chunk = &mut self.hoisting.chunks[index];
            chunk.sequence = chunk.sequence.min(moment);
            return;
        }
        let (specifiers, declarator) = match origin {
            Origin::Definition(definition) => {
                (&definition.specifiers, self.prototype_declarator(&definition.declarator))
            }
            Origin::Declarator { declaration, index, .. } => {
                let entry = &declaration.declarators[index];
                self.complete_array_length(id, &entry.declarator);
                // Without the initialiser, this is a tentative definition.
                let end = entry.asm_label.map_or(entry.declarator.span.end, |label| label.end);
                (&declaration.specifiers, Span::new(entry.span.start, end).into())
            }
            Origin::Parameter(_) => return,
        };
        let code = fragment![self.repeated_specifiers(specifiers), " ", declarator, ";"];
        self.hoisting.forward.insert(id, self.hoisting.chunks.len());
        self.hoist(Chunk::generated(symbol.home.item, moment, symbol.pos, code));
    }

    fn prototype_declarator(&self, declarator: &ast::Declarator) -> Fragment {
        match first_derivation(declarator) {
            Some(Derivation::Function(list)) if !list.identifiers.is_empty() => {
                fragment![
                    Span::new(declarator.span.start, list.parentheses.start + 1),
                    Span::new(list.parentheses.last(), declarator.span.end)
                ]
            }
            _ => declarator.span.into(),
        }
    }

    /// Writes into `a[]` the length that its initialiser gives it.
    pub fn complete_array_length(&mut self, id: SymbolId, declarator: &ast::Declarator) {
        if let Some(Derivation::Array { brackets, length: ArrayLength::Omitted, .. }) =
            first_derivation(declarator)
            && let Some((_, Length::Fixed(count))) = self.types.element(self.program[id].ty)
        {
            self.edits.replace(*brackets, Layer::Expression, format!("[{count}]"));
        }
    }

    pub fn remove_statement(&mut self, statement: Anchor) {
        let is_optional = matches!(
            statement.position,
            Position::BlockItem | Position::FileScope | Position::Member
        );
        self.edits.replace(statement.span, Layer::Removal, if is_optional { "" } else { ";" });
    }

    /// Takes the hoisted declarators out of their declarations.
    pub fn remove_vacated(&mut self) {
        for (statement, declarators) in std::mem::take(&mut self.hoisting.vacated) {
            let Some(last_kept) = declarators.iter().rposition(|&(_, gone)| !gone) else {
                self.remove_statement(statement);
                continue;
            };
            for (index, &(span, _)) in declarators.iter().enumerate().filter(|(_, (_, gone))| *gone)
            {
                let with_comma = if index < last_kept {
                    Span::new(span.start, span.end + 1)
                } else {
                    Span::new(span.start - 1, span.end)
                };
                self.edits.replace(with_comma, Layer::Removal, "");
            }
        }
    }
}
