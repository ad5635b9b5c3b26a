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

use std::cell::RefCell;
use std::collections::BTreeMap;

use plainc_render::Piece;
use plainc_sema::types::{TagId, TagKind};
use plainc_sema::{
    Anchor, Entity, FunctionId, Origin, Sequence, SymbolId, SymbolKind, first_derivation,
};
use plainc_syntax::ast::{self, Derivation, TypeSpecifier};
use plainc_syntax::{Pos, Span, TokenKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::chunk::Chunk;
use super::diagnostics::Diagnostics;
use super::edit::{Edits, Layer};
use super::fragment::{Fragment, fragment};
use super::initializer::complete_array_length;
use super::key::Key;
use super::names::Names;
use super::pragma::Pragmas;
use super::unused::Unused;
use crate::unit::Unit;

pub(crate) struct Hoisting<'a> {
    unit: &'a Unit<'a>,
    diagnostics: &'a Diagnostics,
    edits: &'a Edits,
    names: &'a Names<'a>,
    pragmas: &'a Pragmas<'a>,
    unused: &'a Unused<'a>,
    chunks: RefCell<Vec<Chunk>>,
    provided: RefCell<FxHashSet<Key>>,
    /// The chunk that declares each symbol ahead of its definition.
    forward: RefCell<FxHashMap<SymbolId, usize>>,
    /// For each declaration, which of its declarators have left it.
    vacated: RefCell<BTreeMap<Anchor, Vec<(Span, bool)>>>,
}

impl<'a> Hoisting<'a> {
    pub fn new(
        unit: &'a Unit<'a>,
        diagnostics: &'a Diagnostics,
        edits: &'a Edits,
        names: &'a Names<'a>,
        pragmas: &'a Pragmas<'a>,
        unused: &'a Unused<'a>,
    ) -> Self {
        Self {
            unit,
            diagnostics,
            edits,
            names,
            pragmas,
            unused,
            chunks: RefCell::default(),
            provided: RefCell::default(),
            forward: RefCell::default(),
            vacated: RefCell::default(),
        }
    }

    pub fn hoist(&self, chunk: Chunk) {
        self.chunks.borrow_mut().push(chunk);
    }

    /// The chunks are numbered in the order of their making.
    pub fn chunk(&self, index: usize) -> Option<Chunk> {
        self.chunks.borrow().get(index).cloned()
    }

    pub fn take_chunks(&self) -> Vec<Chunk> {
        self.chunks.take()
    }

    /// True just once for each key: the caller is then the one to provide it.
    pub fn claim(&self, key: Key) -> bool {
        self.provided.borrow_mut().insert(key)
    }

    /// Defines a lambda or a local function at file scope.
    pub fn hoist_function(&self, id: FunctionId, code: Fragment) {
        let function = &self.unit.program[id];
        let chunk = Chunk::moved(function.context.item, function.completed, function.span, code);
        self.hoist(Chunk { function: Some(id), ..chunk });
    }

    /// Makes one of the user's entities available at file scope. `early` is the item and moment of
    /// a user that comes before its item.
    pub fn require_entity(&self, entity: Entity, early: Option<(usize, Sequence)>, forced: bool) {
        let (program, home) = (self.unit.program, self.unit.program.home(entity));
        let is_in_users_item =
            |pos| early.is_some_and(|(item, _)| program.ast.items[item].span.contains(pos));
        match entity {
            Entity::Tag(id) => {
                let tag = &self.unit.types[id];
                let pos = tag.definition.map_or(tag.pos, |definition| definition.start);
                let is_marked = program.ast.items.get(home.item).is_some_and(|item| item.marked);
                if !home.file_scope
                    || is_in_users_item(pos)
                    || (forced && is_marked && tag.definition.is_some())
                {
                    self.hoist_tag(id);
                } else if tag.name.is_none() && self.claim(Key::Hoisted(entity)) {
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

    fn rename(&self, entity: Entity, item: usize, word: &str) -> String {
        let name = self.names.moved_name(entity, item, word);
        self.names.give(Key::Hoisted(entity), name.clone());
        name
    }

    fn hoist_tag(&self, id: TagId) {
        let (program, entity) = (self.unit.program, Entity::Tag(id));
        if !self.claim(Key::Hoisted(entity)) {
            return;
        }
        let tag = &self.unit.types[id];
        let pos = tag.definition.map_or(tag.pos, |definition| definition.start);
        let item = program.ast.items.partition_point(|item| item.span.end <= pos);
        let word = tag
            .name
            .or(tag.typedef.map(|typedef| program[typedef].name))
            .map_or("type", |name| self.unit.source.names.spelling(name));
        if tag.fields.iter().any(|field| self.unit.types.is_variably_modified(field.ty)) {
            let message =
                "this type has to move to file scope, but a member's type is variably modified";
            self.diagnostics.refuse(
                Span::token(pos),
                message,
                "keep objects of the type out of lambdas and local functions",
            );
        }
        let twins = self.twins(id);
        if !tag.home.file_scope && twins.iter().any(|&twin| self.unit.types[twin].home.file_scope) {
            return self.repeat_definition(id, &twins, item);
        }
        let name = match self.names.given(Key::Hoisted(entity)) {
            Some(name) => name,
            None if tag.home.file_scope && tag.name.is_some() => word.to_owned(),
            None => self.rename_tags(&twins, item, word),
        };
        let specifier = format!("{} {name}", tag.kind.keyword());
        for &statement in tag
            .lone_declarations
            .iter()
            .filter(|statement| program.ast.items[item].span.encloses(statement.span))
        {
            self.edits.remove_statement(statement);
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

    /// A tag, then the others that may be compatible with it (C23 6.2.7) as long as they share its name.
    fn twins(&self, id: TagId) -> Vec<TagId> {
        let types = self.unit.types;
        let count = if self.unit.dialect.compatible_tags { types.tags.len() as u32 } else { 0 };
        let is_twin = |&other: &TagId| {
            let mut pairs = types[other].fields.iter().zip(&types[id].fields);
            other != id
                && types[other].definition.is_some()
                && types.may_be_twins(id, other)
                && pairs.all(|(a, b)| a.width == b.width && types.may_match(a.ty, b.ty))
        };
        std::iter::once(id).chain((0..count).map(TagId).filter(is_twin)).collect()
    }

    /// Gives twins one new name, and their enumerators one each.
    fn rename_tags(&self, twins: &[TagId], item: usize, word: &str) -> String {
        let (types, name) =
            (self.unit.types, self.names.moved_name(Entity::Tag(twins[0]), item, word));
        twins
            .iter()
            .for_each(|&twin| self.names.give(Key::Hoisted(Entity::Tag(twin)), name.clone()));
        let mut renamed: FxHashMap<&str, String> = FxHashMap::default();
        let local = twins.iter().filter(|&&twin| !types[twin].home.file_scope);
        for &enumerator in local.flat_map(|&twin| &types[twin].enumerators) {
            let own = self.unit.program.name_of(enumerator);
            let name = renamed
                .entry(own)
                .or_insert_with(|| self.names.moved_name(Entity::Symbol(enumerator), item, own));
            self.names.give(Key::Hoisted(Entity::Symbol(enumerator)), name.clone());
        }
        name
    }

    /// A tag with a twin at file scope keeps its name and its place. File scope gets a copy,
    /// unless the twin is there in time.
    fn repeat_definition(&self, id: TagId, twins: &[TagId], item: usize) {
        let tag = &self.unit.types[id];
        let Some(body) = tag.definition else { return };
        let mut homes = twins.iter().map(|&twin| self.unit.types[twin].home);
        if !homes.any(|home| home.file_scope && home.item < item) {
            self.hoist(Chunk::moved(
                item,
                tag.completed.unwrap_or(tag.declared),
                body,
                fragment![body, ";"],
            ));
        }
    }

    /// Moves a typedef, a static object or a local function, with all its declarations.
    pub fn hoist_symbol(&self, id: SymbolId) {
        let (symbol, entity) = (&self.unit.program[id], Entity::Symbol(id));
        if !self.claim(Key::Hoisted(entity)) {
            return;
        }
        if !symbol.home.file_scope {
            self.rename(entity, symbol.home.item, self.unit.program.name_of(id));
        }
        if self.unit.types.is_variably_modified(symbol.ty) {
            let message = format!(
                "`{}` has to move to file scope, but its type is variably modified",
                self.unit.program.name_of(id)
            );
            self.diagnostics.refuse(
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
                self.diagnostics.refuse(
                    Span::new(pos, pos + 2),
                    "this object has to move to file scope, away from the label",
                    "keep the table out of lambdas and local functions",
                );
            }
            let code = self
                .pragmas
                .take_function_pragmas(statement.span.start)
                .and(self.declarator_alone(declaration, entry.span));
            self.hoist(Chunk {
                pos: declaration.span.start,
                ..Chunk::moved(symbol.home.item, completed, entry.span, code)
            });
            let all = || declaration.declarators.iter().map(|entry| (entry.span, false)).collect();
            self.vacated.borrow_mut().entry(statement).or_insert_with(all)[index].1 = true;
        }
    }

    fn takes_label_address(&self, pos: Pos, function: Option<FunctionId>) -> bool {
        use TokenKind::*;
        function.is_some()
            && self.unit.source.kind(pos) == AmpAmp
            && matches!(self.unit.source.kind(pos - 1), Eq | Comma | LBrace | LParen | Minus)
    }

    /// The declaration with just this part of its declarators.
    fn declarator_alone(&self, declaration: &ast::Declaration, part: Span) -> Fragment {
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
    fn repeated_specifiers(&self, specifiers: &ast::Specifiers) -> Span {
        let defines = matches!(
            &specifiers.ty,
            Some(TypeSpecifier::Tag(_) | TypeSpecifier::Typeof { .. } | TypeSpecifier::Atomic(_))
        );
        if defines
            && specifiers
                .span
                .positions()
                .any(|pos| self.unit.source.kind(pos) == TokenKind::LBrace)
        {
            let tags = (0..).map(TagId).zip(&self.unit.types.tags);
            let outermost = tags
                .filter_map(|(id, tag)| {
                    Some((tag.definition.filter(|&body| specifiers.span.encloses(body))?.start, id))
                })
                .min();
            outermost.inspect(|&(_, id)| self.hoist_tag(id));
        }
        specifiers.span
    }

    /// A block-scope `extern` stays, since it may hide an outer name (C23 6.2.2), and file scope
    /// gets a copy.
    fn copy_extern(&self, id: SymbolId) {
        let (program, symbol) = (self.unit.program, &self.unit.program[id]);
        let Some(&Origin::Declarator { declaration, index, completed, .. }) = symbol.origins.last()
        else {
            return;
        };
        if !self.claim(Key::Hoisted(Entity::Symbol(id))) {
            return;
        }
        if program.globals.get(&symbol.name).is_some_and(|&global| !program[global].has_linkage) {
            let message = format!(
                "`{}` has to be declared at file scope, where that name means something else",
                program.name_of(id)
            );
            self.diagnostics.refuse(
                Span::token(symbol.pos),
                message,
                "declare it inside the lambda or local function that uses it",
            );
        }
        if symbol.kind != SymbolKind::Function {
            self.unused.mark_unused(id);
        }
        let part = declaration.declarators[index].span;
        let code = fragment![self.repeated_specifiers(&declaration.specifiers), " ", part, ";"];
        self.hoist(Chunk::moved(symbol.home.item, completed, part, code));
    }

    /// Declares a function or object before a chunk that needs it sooner than it is defined.
    fn declare_ahead(&self, id: SymbolId, moment: Sequence) {
        let symbol = &self.unit.program[id];
        let Some(&origin) = symbol.origins.first() else { return };
        let declared = if let Origin::Declarator { completed, .. } = origin {
            completed
        } else {
            symbol.completed
        };
        if !symbol.home.file_scope && declared <= moment {
            return;
        }
        if let Some(&index) = self.forward.borrow().get(&id) {
            let chunk = &mut self.chunks.borrow_mut()[index];
            chunk.sequence = chunk.sequence.min(moment);
            return;
        }
        let (specifiers, declarator) = match origin {
            Origin::Definition(definition) => {
                (&definition.specifiers, self.prototype_declarator(&definition.declarator))
            }
            Origin::Declarator { declaration, index, .. } => {
                let entry = &declaration.declarators[index];
                complete_array_length(self.unit, self.edits, id, &entry.declarator);
                // Without the initialiser, this is a tentative definition (C23 6.9.3).
                let end = entry.asm_label.map_or(entry.declarator.span.end, |label| label.end);
                (&declaration.specifiers, Span::new(entry.span.start, end).into())
            }
            Origin::Parameter(_) => return,
        };
        let code = fragment![self.repeated_specifiers(specifiers), " ", declarator, ";"];
        self.forward.borrow_mut().insert(id, self.chunks.borrow().len());
        self.hoist(Chunk::generated(symbol.home.item, moment, symbol.pos, code));
    }

    /// Only a definition may have an identifier list (C17 6.7.6.3).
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

    /// Takes the hoisted declarators out of their declarations.
    pub fn remove_vacated(&self) {
        for (statement, declarators) in self.vacated.take() {
            let Some(last_kept) = declarators.iter().rposition(|&(_, gone)| !gone) else {
                self.edits.remove_statement(statement);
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
