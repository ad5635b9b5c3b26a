//! In migrated code, excuses only what a compiler would call unused, and in standard C if it can.

use std::collections::{BTreeMap, BTreeSet};

use plainc_render::Piece;
use plainc_sema::{Entity, FunctionKind, FunctionSyntax, SymbolId, SymbolKind, Usage};
use plainc_syntax::ast::StmtKind;
use plainc_syntax::{Pos, Span, TokenKind};
use rustc_hash::FxHashMap;

use super::{Unused, Uses};
use crate::service::edit::Layer;
use crate::service::fragment::{Fragment, fragment};
use crate::unit::At;

impl Unused<'_> {
    pub fn mark_only_what_needs_it(&self, uses: &Uses) {
        let (program, Some(surroundings)) = (self.unit.program, self.unit.migration) else {
            return;
        };
        let mut declared: FxHashMap<Pos, Vec<SymbolId>> = FxHashMap::default();
        for (id, symbol) in (0..).map(SymbolId).zip(&program.symbols) {
            symbol
                .origins
                .iter()
                .for_each(|it| declared.entry(it.specifiers().span.start).or_default().push(id));
        }
        let used = self.evaluated(uses);
        let mut discarded: BTreeMap<Span, BTreeSet<SymbolId>> = BTreeMap::new();
        for specifiers in self.doubtful.take() {
            // A function with tail calls may have lost the keyword.
            let is_inline = specifiers.positions().any(|pos| {
                self.unit.source.kind(pos) == TokenKind::Inline
                    && !self.edits.touches(Span::token(pos))
            });
            let mut needs_attribute = |&id: &SymbolId| {
                let symbol = &program[id];
                if !symbol.home.file_scope || symbol.kind == SymbolKind::Typedef {
                    return true;
                }
                let is_left_out = !uses.surviving.contains(&symbol.pos)
                    && symbol.definition.is_some_and(|it| {
                        let header = Span::new(program[it].span.start, program[it].braces.start);
                        program.references_in(header).iter().all(|it| {
                            it.entity != Entity::Symbol(id) || !uses.surviving.contains(&it.pos)
                        })
                    });
                if is_left_out {
                    return false;
                }
                // Each unit may use other parts of a header, but none is warned of these.
                if surroundings.is_shared(program.ast.items[symbol.home.item].span) {
                    return !(symbol.constexpr || is_inline || symbol.ty.is_const());
                }
                if used[symbol.name.index()] || uses.mentioned.contains(&id) {
                    return false;
                }
                let has_standard_attribute = self.unit.unused_attribute().starts_with('[');
                let host = self.place_to_discard(id).filter(|_| !has_standard_attribute);
                host.inspect(|&statement| _ = discarded.entry(statement).or_default().insert(id))
                    .is_none()
            };
            if declared
                .get(&specifiers.start)
                .is_none_or(|ids| ids.iter().any(&mut needs_attribute))
            {
                self.write_attribute(specifiers);
            }
        }
        for (statement, ids) in discarded {
            let subject = if ids.len() == 1 { "this" } else { "these" };
            let mut code =
                Fragment::from(Piece::Comment(format!("Nothing else uses {subject} at run time.")));
            ids.into_iter().for_each(|id| {
                code.push(fragment!["(void)", program.name_of(id), ";", Piece::Newline])
            });
            self.edits.wrap(statement, Layer::Prelude, code, "");
        }
    }

    /// For each name, whether the output evaluates what it means at file scope, outside its own body.
    fn evaluated(&self, uses: &Uses) -> Vec<bool> {
        let (program, source) = (self.unit.program, self.unit.source);
        let mut used = vec![false; source.names.count()];
        for reference in program.references.iter().filter(|it| it.usage == Usage::Evaluated) {
            if let Entity::Symbol(id) = reference.entity
                && program[id].home.file_scope
                && uses.surviving.contains(&reference.pos)
                && program[id]
                    .definition
                    .is_none_or(|own| !program[own].span.contains(reference.pos))
            {
                used[program[id].name.index()] = true;
            }
        }
        // Nothing changes in the other items, so whatever their bodies name, they still do.
        let (mut marked, mut depth) =
            (program.ast.items.iter().filter(|it| it.marked).peekable(), 0);
        for pos in 0..source.end() {
            marked.next_if(|item| item.span.end <= pos);
            depth += i32::from(source.kind(pos) == TokenKind::LBrace)
                - i32::from(source.kind(pos) == TokenKind::RBrace);
            if depth > 0 && marked.peek().is_none_or(|item| pos < item.span.start) {
                used[source.name(pos).index()] = true;
            }
        }
        used
    }

    /// The first statement of the last function that can take a `(void)name;`.
    fn place_to_discard(&self, id: SymbolId) -> Option<Span> {
        let (program, source, symbol) =
            (self.unit.program, self.unit.source, &self.unit.program[id]);
        let hosts = self.unit.functions().filter_map(|host| {
            let function = &program[host];
            let FunctionSyntax::Definition(definition) = function.syntax else { return None };
            let StmtKind::Block { items, .. } = &program.ast[definition.body?].kind else {
                return None;
            };
            let is_statement = |kind: &StmtKind| {
                !matches!(
                    kind,
                    StmtKind::Declaration(_)
                        | StmtKind::Function(_)
                        | StmtKind::LocalLabels(_)
                        | StmtKind::StaticAssert { .. }
                )
            };
            let first =
                items.iter().map(|&it| &program.ast[it]).find(|it| is_statement(&it.kind))?.span;
            let is_fit = function.kind == FunctionKind::File
                && function.span.start > symbol.pos
                && source.location(first.start).file == source.location(symbol.pos).file
                && function.symbol.is_some_and(|it| !program[it].constexpr)
                && definition
                    .specifiers
                    .keywords
                    .iter()
                    .all(|&pos| source.kind(pos) != TokenKind::Inline)
                && source.directives_before(Span::token(first.start)).is_empty()
                && self.unit.is_visible(Entity::Symbol(id), At::new(function.context, first));
            is_fit.then_some(first)
        });
        hosts.last()
    }
}
