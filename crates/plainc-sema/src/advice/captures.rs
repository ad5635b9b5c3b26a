//! Works out the captures that a lambda lacks, as an edit.

use plainc_syntax::TokenKind::{self, *};
use plainc_syntax::{Code, Fix, Pos, Span, ast};

use crate::{Entity, Function, FunctionId, FunctionKind, FunctionSyntax, Program, SymbolId};

impl Program<'_> {
    /// The fixes for one lambda are all the same, and add all that it lacks, so that applying
    /// several does no harm.
    pub(crate) fn offer_missing_captures(&mut self) {
        let missing = self.diagnostics.iter().enumerate().filter_map(|(index, diagnostic)| {
            let span = Some(diagnostic.primary.span)
                .filter(|_| diagnostic.code == Code::CaptureMissing)?;
            let reference = self.references_in(span).first()?;
            let Entity::Symbol(symbol) = reference.entity else { return None };
            Some((index, symbol, self.lambdas_lacking(symbol, reference.function, span.start)?))
        });
        let missing: Vec<_> = missing.collect();
        for (index, _, lambdas) in &missing {
            let mut added = Vec::new();
            let edits = lambdas.iter().filter_map(|lambda| {
                let FunctionSyntax::Lambda(syntax) = self[*lambda].syntax else { return None };
                let mut captures: Vec<_> = Vec::new();
                for (_, symbol, _) in missing.iter().filter(|(.., others)| others.contains(lambda))
                {
                    let capture = self.capture_for(*symbol, &self[*lambda]);
                    captures.extend(Some(capture).filter(|it| !captures.contains(it)));
                }
                added = captures.clone();
                let separator = if self[*lambda].kind == FunctionKind::Closure { ", " } else { "" };
                let closer = syntax.brackets.last();
                Some((Span::new(closer, closer), format!("{separator}{}", captures.join(", "))))
            });
            let edits = edits.collect();
            let title = format!("add `{}` to the captures", added.join(", "));
            self.diagnostics[*index].fix = Some(Box::new(Fix { title, edits }));
        }
    }

    /// The lambdas between a use and the declaration that do not let the object in. `None` if
    /// capturing it would not do.
    fn lambdas_lacking(
        &self,
        symbol: SymbolId,
        user: Option<FunctionId>,
        pos: Pos,
    ) -> Option<Vec<FunctionId>> {
        let around = std::iter::successors(user, |&id| self[id].context.function);
        let mut lacking = Vec::new();
        for id in around.take_while(|&id| Some(id) != self[symbol].home.function) {
            let FunctionSyntax::Lambda(syntax) = self[id].syntax else { return None };
            match syntax.default {
                Some(_) if self[id].braces.contains(pos) => {}
                None if self.may_become_a_closure(&self[id]) => lacking.push(id),
                _ => return None,
            }
        }
        Some(lacking).filter(|lacking| !lacking.is_empty())
    }

    /// A closure cannot stand where a function pointer is wanted.
    fn may_become_a_closure(&self, lambda: &Function) -> bool {
        if lambda.kind == FunctionKind::Closure || self.source.kind(lambda.span.end) == LParen {
            return true;
        }
        let is_lambda = |mut id: ast::ExprId| loop {
            match self.ast[id].kind {
                ast::ExprKind::Parenthesized(inner) => id = inner,
                ref kind => return matches!(kind, ast::ExprKind::Lambda(_)),
            }
        };
        let callee = self.ast.exprs.iter().find_map(|expr| match &expr.kind {
            ast::ExprKind::Call { callee, arguments } => {
                arguments.iter().any(|&it| self.ast[it].span == lambda.span).then_some(*callee)
            }
            _ => None,
        });
        let before = |distance| self.source.kind(lambda.span.start.saturating_sub(distance));
        let is_inferred = before(1) == Eq
            && [before(3), before(4)].iter().any(|it| matches!(it, Auto | AutoType));
        let is_returned = before(1) == Return
            && lambda.context.function.is_some_and(|outer| {
                self[outer].is_lambda()
                    || (self[outer].span.start..self[outer].braces.start)
                        .any(|it| self.source.kind(it) == Auto)
            });
        callee.map_or(is_inferred || is_returned, is_lambda)
    }

    /// `&name` if the body needs the object itself, and otherwise `name`.
    fn capture_for(&self, symbol: SymbolId, lambda: &Function) -> std::string::String {
        let uses = self.references_in(lambda.braces).iter();
        let mut uses = uses.filter(|reference| reference.entity == Entity::Symbol(symbol));
        let is_shared = self.types.is_array(self[symbol].ty)
            || uses.any(|reference| self.needs_the_object(reference.pos));
        format!("{}{}", if is_shared { "&" } else { "" }, self.name_of(symbol))
    }

    /// Whether the object named at `pos`, or a part of it, is changed or has its address taken.
    fn needs_the_object(&self, pos: Pos) -> bool {
        let is_rooted_here = |mut id: ast::ExprId| loop {
            let is_array = |id: ast::ExprId| {
                self.typed[id.0 as usize].is_some_and(|it| self.types.is_array(self[it].ty))
            };
            id = match self.ast[id].kind {
                ast::ExprKind::Parenthesized(inner)
                | ast::ExprKind::Member { base: inner, arrow: false } => inner,
                ast::ExprKind::Subscript(base, _) if is_array(base) => base,
                _ => return self.ast[id].span == Span::token(pos),
            };
        };
        self.ast.exprs.iter().filter(|expr| expr.span.contains(pos)).any(|expr| match expr.kind {
            ast::ExprKind::Prefix(Amp | PlusPlus | MinusMinus, operand)
            | ast::ExprKind::Postfix(_, operand) => is_rooted_here(operand),
            ast::ExprKind::Binary(operator, left, _) => assigns(operator) && is_rooted_here(left),
            _ => false,
        })
    }
}

fn assigns(operator: TokenKind) -> bool {
    matches!(
        operator,
        Eq | StarEq
            | SlashEq
            | PercentEq
            | PlusEq
            | MinusEq
            | ShlEq
            | ShrEq
            | AmpEq
            | CaretEq
            | PipeEq
    )
}
