//! Chooses the plainest way to hand an object to nested functions that keeps its meaning.

use plainc_syntax::{Pos, Span, SpanIndex, TokenKind};
use rustc_hash::FxHashSet;

use super::plan::{ItemStart, Plans};
use crate::check::Checker;
use crate::hir::{ExprId, ExprKind};
use crate::types::Quals;
use crate::{Entity, FunctionId, Origin, Passing, SymbolId, Usage};

/// How an item treats its objects.
pub(super) struct Habits {
    /// A copy would not do for these.
    changing: FxHashSet<SymbolId>,
    /// Nor would a pointer to their elements for these.
    used_whole: FxHashSet<SymbolId>,
}

impl Habits {
    pub fn new(checker: &Checker, start: ItemStart, plans: &Plans) -> Self {
        let (mut changing, mut used_whole) = (FxHashSet::default(), FxHashSet::default());
        let name_in = |id: ExprId| match checker[id].kind {
            ExprKind::Symbol { reference, .. } => reference.map(|index| index as usize),
            _ => None,
        };
        let calls = plans.values().flat_map(|plan| &plan.lifted.mentions).filter_map(|it| it.call);
        let calls: FxHashSet<Pos> = calls.collect();
        let (mut loaded, mut decayed) = (FxHashSet::default(), FxHashSet::default());
        let (mut arguments, mut stores) = (Vec::new(), Vec::new());
        for expr in &checker.exprs[start.exprs..] {
            match expr.kind {
                ExprKind::Load(inner) => loaded.extend(name_in(inner)),
                ExprKind::Decay(inner) => decayed.extend(name_in(inner)),
                ExprKind::Assign(target, _) | ExprKind::Modify { target, .. } => {
                    stores.extend(checker.root(target).map(|root| (root.symbol, expr.span)))
                }
                ExprKind::Call { callee, .. } if calls.contains(&checker[callee].span.end) => {
                    arguments.push((expr.span, ()))
                }
                _ => {}
            }
        }
        // A copy is read beside the call's own arguments, in no order.
        let arguments = SpanIndex::from_iter(arguments);
        let races = |span: Span| {
            !is_full_expression(checker, span) || arguments.around(span).next().is_some()
        };
        changing.extend(stores.into_iter().filter(|&(_, span)| races(span)).map(|(id, _)| id));

        let is_in_nested = |user: Option<FunctionId>, id: SymbolId| {
            let mut outwards = std::iter::successors(user, |&id| checker[id].context.function);
            outwards
                .any(|function| plans.contains_key(&function) && checker.is_outside(id, function))
        };
        let source = checker.source;
        let has_asm = checker.ast.items[checker.item]
            .span
            .positions()
            .any(|pos| source.kind(pos) == TokenKind::Asm);
        for (index, reference) in checker.references.iter().enumerate().skip(start.references) {
            let Entity::Symbol(id) = reference.entity else { continue };
            if !checker[id].is_automatic() || !is_in_nested(reference.function, id) {
                continue;
            }
            let is_builtins =
                has_asm || source.word_at(reference.pos - 2).starts_with("__builtin_va");
            let is_read = loaded.contains(&index) || reference.usage == Usage::Unevaluated;
            changing.extend((is_builtins || !is_read).then_some(id));
            used_whole.extend((is_builtins || !decayed.contains(&index)).then_some(id));
        }
        let captures = checker.functions[start.functions..].iter().flat_map(|it| &it.captures);
        used_whole.extend(captures.filter_map(|capture| capture.source));
        for plan in plans.values().filter(|plan| plan.lifted.is_thread_local) {
            changing.extend(&plan.objects);
        }
        let shared = plans.values().flat_map(|plan| &plan.objects);
        changing.extend(shared.filter(|&&id| checker[id].address_taken));
        Self { changing, used_whole }
    }

    pub fn passing(&self, checker: &Checker, id: SymbolId) -> Passing {
        let (types, symbol) = (&checker.types, &checker[id]);
        let is_initialized = match symbol.origins.last() {
            Some(&Origin::Declarator { declaration, index, .. }) => {
                declaration.declarators[index].initializer.is_some()
            }
            _ => true,
        };
        let is_steady = symbol.ty.quals.only(Quals::VOLATILE | Quals::ATOMIC) == Quals::NONE
            && !symbol.shared_with_blocks;
        let is_builtin =
            |ty| types.record(ty).is_some_and(|tag| types[tag].home.item == usize::MAX);
        match types.element(symbol.ty) {
            Some((element, _)) if !self.used_whole.contains(&id) && !is_builtin(element) => {
                Passing::Elements
            }
            None if types.is_scalar(symbol.ty)
                && is_initialized
                && is_steady
                && !self.changing.contains(&id) =>
            {
                Passing::Value
            }
            _ => Passing::Address,
        }
    }
}

/// A statement of its own, or a clause of a `for`.
fn is_full_expression(checker: &Checker, span: Span) -> bool {
    use TokenKind::*;
    let kind = |pos| checker.source.kind(pos);
    match (kind(span.start - 1), kind(span.end)) {
        (Semicolon | LBrace | RBrace | RParen | Else, Semicolon) | (Semicolon, RParen) => true,
        (LParen, Semicolon) => kind(span.start - 2) == For,
        _ => false,
    }
}
