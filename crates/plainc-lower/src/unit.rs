//! The checked unit and the options, with the questions about them that many steps ask.
//! Nothing here changes while the unit is lowered.

use std::collections::BTreeMap;

use plainc_sema::types::{Quals, Type, Types};
use plainc_sema::{Context, Entity, FunctionId, Namespace, Program, Site};
use plainc_syntax::{Pos, Source, Span};
use plainc_target::Dialect;
use rustc_hash::FxHashMap;

use crate::options::Options;

pub(crate) struct Unit<'a> {
    pub program: &'a Program<'a>,
    pub source: &'a Source,
    pub types: &'a Types<'a>,
    pub dialect: Dialect,
    pub options: &'a Options,
    /// For each function, the start and end of its outermost folded constants.
    folds: FxHashMap<Option<FunctionId>, BTreeMap<Pos, Pos>>,
}

impl<'a> Unit<'a> {
    pub fn new(program: &'a Program<'a>, options: &'a Options) -> Self {
        let mut folds: FxHashMap<_, BTreeMap<Pos, Pos>> = FxHashMap::default();
        // An enclosing fold is recorded after those within it.
        for (context, site) in program.sites.iter().rev() {
            if let Site::Fold { span, .. } = site {
                let known = folds.entry(context.function).or_default();
                if !encloses(known, *span) {
                    known.insert(span.start, span.end);
                }
            }
        }
        Self {
            program,
            source: program.source,
            types: &program.types,
            dialect: program.types.toolchain.dialect,
            options,
            folds,
        }
    }

    /// Whether these tokens vanish into a folded constant.
    pub fn is_folded(&self, context: Context, span: Span) -> bool {
        self.folds.get(&context.function).is_some_and(|folds| encloses(folds, span))
    }

    /// The functions of the items that may be lowered.
    pub fn functions(&self) -> impl Iterator<Item = FunctionId> + use<'a> {
        let program = self.program;
        let all = (0..program.functions.len() as u32).map(FunctionId);
        all.filter(move |&id| program.ast.items[program[id].context.item].marked)
    }

    /// The lambda or local function, if any, that code of this function ends up in.
    pub fn moved_owner(&self, function: Option<FunctionId>) -> Option<FunctionId> {
        std::iter::successors(function, |&id| self.program[id].context.function)
            .find(|&id| self.program[id].is_moved())
    }

    pub fn functions_move_in(&self, item: usize) -> bool {
        let functions = &self.program.functions;
        let own =
            functions[functions.partition_point(|function| function.context.item < item)..].iter();
        own.take_while(|function| function.context.item == item).any(|function| function.is_moved())
    }

    /// Whether the entity's own name means it at this place.
    /// An inner declaration hides an outer one of the same name space (C23 6.2.1).
    pub fn is_visible(&self, entity: Entity, at: At) -> bool {
        let (name, space) = match entity {
            Entity::Symbol(symbol) => (Some(self.program[symbol].name), Namespace::Ordinary),
            Entity::Tag(tag) => (self.types[tag].name, Namespace::Tag),
        };
        match (
            name.zip(at.pos)
                .and_then(|(name, pos)| self.program.block_scope_meaning(name, space, pos)),
            entity,
        ) {
            (Some(Entity::Symbol(found)), Entity::Symbol(wanted)) => {
                self.program.linked(found) == self.program.linked(wanted)
            }
            (Some(found), _) => found == entity,
            (None, _) => self.program.home(entity).file_scope,
        }
    }

    /// The type in which to keep a value away from its scope: a variably modified pointer is
    /// kept as `void *`.
    pub fn storage_type(&self, ty: Type) -> Type {
        match self.types.pointee(ty).filter(|_| self.types.is_variably_modified(ty)) {
            Some(pointee) => self.types.pointer_to(
                self.types.void().with(pointee.quals.only(Quals::CONST | Quals::VOLATILE)),
            ),
            None => ty.unqualified(),
        }
    }

    pub fn inline_keyword(&self) -> &'static str {
        if self.dialect.c99_keywords { "inline" } else { "__inline__" }
    }

    pub fn unused_attribute(&self) -> &'static str {
        // Older dialects take the standard form only as an extension.
        if self.dialect.standard_attributes && self.dialect.c23_keywords {
            "[[maybe_unused]] "
        } else {
            "__attribute__((unused)) "
        }
    }
}

/// Where new code goes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct At {
    pub item: usize,
    /// The token whose scope applies; `None` for file scope, before the item.
    pub pos: Option<Pos>,
    pub function: Option<FunctionId>,
    /// What to blame if the type cannot be written.
    pub span: Span,
}

impl At {
    pub fn new(context: Context, span: Span) -> Self {
        Self { item: context.item, pos: Some(span.start), function: context.function, span }
    }

    pub fn file_scope(item: usize, span: Span) -> Self {
        Self { item, pos: None, function: None, span }
    }
}

fn encloses(folds: &BTreeMap<Pos, Pos>, span: Span) -> bool {
    folds.range(..=span.start).next_back().is_some_and(|(_, &end)| span.end <= end)
}
