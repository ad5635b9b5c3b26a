//! The checked unit and the options, with the questions about them that many steps ask.
//! Nothing here changes while the unit is lowered.

use std::collections::{BTreeMap, BTreeSet};

use plainc_render::source_form::migration::Surroundings;
use plainc_sema::types::{Quals, Type, Types};
use plainc_sema::{
    Anchor, Context, Entity, Function, FunctionId, Handed, Namespace, Origin, Passing, Program,
    Site, SymbolId, SymbolKind, TailStatement, Usage,
};
use plainc_syntax::ast::Initializer;
use plainc_syntax::{Pos, Pragma, Source, Span, SpanIndex, Subject};
use plainc_target::Dialect;
use rustc_hash::FxHashMap;

use crate::options::Options;

pub(crate) struct Unit<'a> {
    pub program: &'a Program<'a>,
    pub source: &'a Source,
    pub types: &'a Types<'a>,
    pub dialect: Dialect,
    pub options: &'a Options,
    /// The pragmas that hold code, in the items that may be lowered, in token order.
    pub pragmas: Vec<PragmaSite<'a>>,
    /// The compiler is to check what lowering assumed.
    pub is_vouched: bool,
    /// The output is only read by clangd, and never run.
    pub is_for_editor: bool,
    pub migration: Option<&'a Surroundings<'a>>,
    /// For each function, the start and end of its outermost folded constants.
    folds: FxHashMap<Option<FunctionId>, BTreeMap<Pos, Pos>>,
    functions: SpanIndex<FunctionId>,
    tail_statements: SpanIndex<(FunctionId, usize)>,
    pub closure_calls: SpanIndex<()>,
}

impl<'a> Unit<'a> {
    pub fn new(program: &'a Program<'a>, options: &'a Options) -> Self {
        let mut folds: FxHashMap<_, BTreeMap<Pos, Pos>> = FxHashMap::default();
        // An enclosing fold is recorded after those within it.
        for (context, site) in program.sites.iter().rev() {
            if let Site::Fold { span, .. } = site {
                let known = folds.entry(context.function).or_default();
                if enclosing(known, *span).is_none() {
                    known.insert(span.start, span.end);
                }
            }
        }
        let pragmas = program.sites.iter().filter_map(|&(context, ref site)| {
            let Site::Pragma { index, statement } = *site else { return None };
            Some(PragmaSite { pragma: &program.ast.pragmas[index], context, statement })
        });
        let mut pragmas: Vec<_> = pragmas.collect();
        pragmas.sort_by_key(|site| site.pragma.directive);
        let ids = (0..program.functions.len() as u32).map(FunctionId);
        let tail_statements = ids.clone().flat_map(|id| {
            let statements = program[id].tail_statements.iter().enumerate();
            statements.map(move |(index, it)| (it.statement.span, (id, index)))
        });
        let closure_calls = program.sites.iter().filter_map(|(_, site)| match *site {
            Site::Call { span, .. } => Some((span, ())),
            _ => None,
        });
        Self {
            functions: ids.map(|id| (program[id].span, id)).collect(),
            tail_statements: tail_statements.collect(),
            closure_calls: closure_calls.collect(),
            pragmas,
            is_vouched: false,
            migration: None,
            program,
            source: program.source,
            types: &program.types,
            dialect: program.source.dialect(program.types.toolchain.dialect),
            options,
            is_for_editor: false,
            folds,
        }
    }

    /// Whether these tokens vanish into a folded constant.
    pub fn is_folded(&self, context: Context, span: Span) -> bool {
        self.fold_around(context, span).is_some()
    }

    /// The outermost folded constant that holds these tokens.
    pub fn fold_around(&self, context: Context, span: Span) -> Option<Span> {
        enclosing(self.folds.get(&context.function)?, span)
    }

    /// The pragmas that stand right before a token of `span`.
    pub fn pragmas_in(&self, span: Span) -> &[PragmaSite<'a>] {
        let first = self.pragmas.partition_point(|site| site.pragma.before < span.start);
        let end = self.pragmas.partition_point(|site| site.pragma.before < span.end);
        &self.pragmas[first..end.max(first)]
    }

    /// The functions of the items that may be lowered.
    pub fn functions(&self) -> impl Iterator<Item = FunctionId> + use<'a> {
        let program = self.program;
        let all = (0..program.functions.len() as u32).map(FunctionId);
        all.filter(move |&id| program.ast.items[program[id].context.item].marked)
    }

    pub fn functions_within(&self, span: Span) -> impl Iterator<Item = &'a Function<'a>> {
        let program = self.program;
        self.functions.within(span).map(move |&id| &program[id])
    }

    /// The function's innermost `return goto` that holds these tokens.
    pub fn tail_statement_around(&self, id: FunctionId, span: Span) -> Option<&'a TailStatement> {
        let &(_, index) = self.tail_statements.around(span).find(|(owner, _)| *owner == id)?;
        Some(&self.program[id].tail_statements[index])
    }

    /// The lambda or local function, if any, that code of this function ends up in.
    pub fn moved_owner(&self, function: Option<FunctionId>) -> Option<FunctionId> {
        std::iter::successors(function, |&id| self.program[id].context.function)
            .find(|&id| self.program[id].is_moved())
    }

    /// The type of the parameter through which a nested function is handed an object.
    pub fn handed_type(&self, handed: &Handed) -> Type {
        let own = self.program[handed.own].ty;
        if handed.passing == Passing::Address { self.types.pointer_to(own) } else { own }
    }

    /// The automatic objects, declared elsewhere, that these tokens evaluate or capture.
    pub fn outer_objects_used_in(&self, span: Span) -> BTreeSet<SymbolId> {
        let program = self.program;
        let in_pragmas = self
            .pragmas_in(Span::new(span.start + 1, span.end))
            .iter()
            .map(|site| site.pragma.tokens);
        let references =
            std::iter::once(span).chain(in_pragmas).flat_map(|span| program.references_in(span));
        let named = references.filter_map(|reference| match (reference.entity, reference.usage) {
            (Entity::Symbol(id), Usage::Evaluated | Usage::Stored) => Some(id),
            _ => None,
        });
        let closures = self.functions_within(span);
        let captured =
            closures.flat_map(|closure| &closure.captures).filter_map(|capture| capture.source);
        let is_within = |id: SymbolId| match program[id].kind {
            SymbolKind::Capture(_) => program[id]
                .home
                .function
                .is_some_and(|closure| span.encloses(program[closure].span)),
            _ => span.contains(program[id].pos),
        };
        named.chain(captured).filter(|&id| program[id].is_automatic() && !is_within(id)).collect()
    }

    /// The object that has exactly this lambda for its initialiser.
    pub fn initialized_by(&self, lambda: FunctionId) -> Option<SymbolId> {
        let (program, function) = (self.program, &self.program[lambda]);
        let before =
            Span::new(program.ast.items[function.context.item].span.start, function.span.start);
        let declared =
            program.references_in(before).iter().rfind(|it| it.usage == Usage::Declaration)?;
        let Entity::Symbol(id) = declared.entity else { return None };
        let &Origin::Declarator { declaration, index, .. } = program[id].origins.last()? else {
            return None;
        };
        let Some(Initializer::Expr(value)) = declaration.declarators[index].initializer else {
            return None;
        };
        (program.ast[value].span == function.span).then_some(id)
    }

    pub fn functions_of(&self, item: usize) -> &'a [Function<'a>] {
        let functions = &self.program.functions;
        let start = |item| functions.partition_point(|function| function.context.item < item);
        &functions[start(item)..start(item + 1)]
    }

    pub fn functions_move_in(&self, item: usize) -> bool {
        self.functions_of(item).iter().any(Function::is_moved)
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

    /// For what is made on demand, and so has a use, if perhaps one that a compiler discounts.
    pub fn precautionary_attribute(&self) -> &'static str {
        if self.migration.is_some() { "" } else { self.unused_attribute() }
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

#[derive(Clone, Copy)]
pub(crate) struct PragmaSite<'a> {
    pub pragma: &'a Pragma,
    pub context: Context,
    /// The statement after it, unless its block ends there.
    pub statement: Option<Anchor>,
}

impl PragmaSite<'_> {
    /// The statement that the pragma is about.
    pub fn governed(&self) -> Option<Span> {
        let governs = matches!(self.pragma.subject, Subject::Block | Subject::Statement);
        self.statement.filter(|_| governs).map(|statement| statement.span)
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

fn enclosing(folds: &BTreeMap<Pos, Pos>, span: Span) -> Option<Span> {
    let (&start, &end) = folds.range(..=span.start).next_back()?;
    (span.end <= end).then(|| Span::new(start, end))
}
