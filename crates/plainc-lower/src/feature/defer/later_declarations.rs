//! Keeps what a block declares after a `defer` out of that statement's way, once it has moved to
//! the end of the block.
//!
//! A name that would hide another is renamed. Braces go around the rest of the block only where
//! nothing else will do, because they also end the lifetimes of the objects in it: for a `cleanup`
//! attribute, which has to run first, for a variably modified type, whose scope no `goto` may
//! enter, and for a name that has to stay.

use plainc_sema::{DeferringBlock, Defers, Entity, Namespace, SymbolKind, Usage};
use plainc_syntax::ast::StmtKind;
use plainc_syntax::{Name, Pos, Span, TokenKind};
use rustc_hash::FxHashSet;

use crate::service::{Key, Names};
use crate::unit::Unit;

/// For each `defer` of the block, the later item before which a brace has to open, if any.
pub(super) fn set_aside(
    unit: &Unit,
    names: &Names,
    defers: &Defers,
    block: &DeferringBlock,
) -> Vec<Option<Span>> {
    let (program, ast) = (unit.program, unit.program.ast);
    let StmtKind::Block { items, .. } = &ast[block.id].kind else { return Vec::new() };
    let mut statements = block.statements.iter().map(|&index| &defers.statements[index]).peekable();
    let start = statements.peek().map_or(0, |first| first.statement.span.start);
    let (mut braces, mut used) = (Vec::new(), FxHashSet::default());
    for &item in items {
        let span = ast[item].span;
        if let Some(deferred) = statements.next_if(|next| next.statement.span.end == span.end) {
            add_outer_names(unit, deferred.body, &mut used);
            braces.push(None);
            continue;
        }
        let Some(brace @ None) = braces.last_mut().filter(|_| may_declare(unit, item)) else {
            continue;
        };
        let declarations =
            program.references_in(span).iter().filter(|it| it.usage == Usage::Declaration);
        for reference in declarations {
            let (entity, name) = (reference.entity, unit.source.name(reference.pos));
            let (space, first) = match entity {
                Entity::Symbol(id) => (Namespace::Ordinary, program[id].pos),
                Entity::Tag(id) => (Namespace::Tag, unit.types[id].pos),
            };
            if first < span.start
                || program.block_scope_meaning(name, space, block.braces.last()) != Some(entity)
            {
                continue;
            }
            let hides =
                || used.contains(&(name, space)) || may_be_generated(unit, name, space, start);
            let Entity::Symbol(id) = entity else {
                *brace = brace.or(hides().then_some(span));
                continue;
            };
            let symbol = &program[id];
            if symbol.has_cleanup
                || symbol.shared_with_blocks
                || unit.types.is_variably_modified(symbol.ty)
                || (symbol.has_linkage && hides())
            {
                *brace = Some(span);
            } else if hides() && names.given(Key::Hoisted(entity)).is_none() {
                names.give(
                    Key::Hoisted(entity),
                    names.fresh_local(symbol.home.item, program.name_of(id)),
                );
            }
        }
    }
    braces
}

/// The other statements are blocks of their own.
fn may_declare(unit: &Unit, item: plainc_syntax::ast::StmtId) -> bool {
    match unit.program.ast[item].kind {
        StmtKind::Labeled { body, .. } => body.is_some_and(|body| may_declare(unit, body)),
        StmtKind::Block { .. }
        | StmtKind::If { .. }
        | StmtKind::Switch { .. }
        | StmtKind::Selection { .. }
        | StmtKind::While { .. }
        | StmtKind::DoWhile { .. }
        | StmtKind::For { .. } => false,
        _ => true,
    }
}

/// Adds the names that a deferred block takes from outside.
fn add_outer_names(unit: &Unit, body: Span, used: &mut FxHashSet<(Name, Namespace)>) {
    let (program, source) = (unit.program, unit.source);
    let pragmas = unit.pragmas_in(body).iter().map(|site| site.pragma.tokens);
    let mut own = FxHashSet::default();
    for pos in std::iter::once(body).chain(pragmas).flat_map(Span::positions) {
        let is_member = matches!(source.kind(pos - 1), TokenKind::Dot | TokenKind::Arrow);
        let space = match program.references_in(Span::token(pos)).first() {
            Some(reference) if reference.usage == Usage::Declaration => {
                own.insert(reference.entity);
                continue;
            }
            Some(reference) if own.contains(&reference.entity) => continue,
            Some(reference) if matches!(reference.entity, Entity::Tag(_)) => Namespace::Tag,
            None if is_member || source.kind(pos) != TokenKind::Identifier => continue,
            _ => Namespace::Ordinary,
        };
        used.insert((source.name(pos), space));
    }
}

/// Whether lowering may write this name, as it is meant at `pos`, where the user has not: in a
/// type, in an array's length, in an address constant, for `_Self`, or as an object that a nested
/// function is handed.
fn may_be_generated(unit: &Unit, name: Name, space: Namespace, pos: Pos) -> bool {
    let program = unit.program;
    let outer = program.block_scope_meaning(name, space, pos);
    if space == Namespace::Tag {
        return outer.is_some()
            || unit.types.tags.iter().any(|tag| tag.home.file_scope && tag.name == Some(name));
    }
    let global = program.globals.get(&name).map(|&id| Entity::Symbol(id));
    let Some(Entity::Symbol(id)) = outer.or(global) else { return false };
    let symbol = &program[id];
    let is_librarys = symbol.home.file_scope && unit.source.is_from_system(symbol.pos);
    symbol.kind == SymbolKind::Typedef
        || unit.types.is_variably_modified(symbol.ty)
        || !(symbol.is_automatic() || is_librarys)
        || (symbol.is_automatic()
            && unit.functions_of(symbol.home.item).iter().any(|it| it.lifted.is_some()))
}
