//! Writes a type for an operand of `typeof` or `sizeof` that names an object which moved code has
//! left behind. Otherwise it would read `*(T *)0`.
//!
//! ```c
//! [](const void *a) { const typeof(*items) *x = a; }   // const struct item *x = a;
//! ```

use plainc_sema::{Context, Deduction, Entity, Reference, Usage};
use plainc_syntax::ast::{ExprKind, TypeOrExpr};
use plainc_syntax::{Span, TokenKind};

use crate::service::{Assumption, Layer, Services};
use crate::unit::At;

pub(crate) fn lower(Services { unit, edits, speller, assumptions, .. }: Services) {
    let (program, source) = (unit.program, unit.source);
    let is_left_behind = |reference: &&Reference| match reference.entity {
        Entity::Symbol(id) if reference.usage == Usage::Unevaluated => {
            program[id].is_automatic()
                && unit.moved_owner(program[id].home.function)
                    != unit.moved_owner(reference.function)
        }
        _ => false,
    };
    for (expr, &typed) in program.ast.exprs.iter().zip(&program.typed) {
        let is_in_typeof = expr.span.start >= 2
            && source.kind(expr.span.start - 2) == TokenKind::Typeof
            && (source.kind(expr.span.start - 1), source.kind(expr.span.end))
                == (TokenKind::LParen, TokenKind::RParen);
        let (whole, tokens, operand) = match expr.kind {
            _ if is_in_typeof => {
                (Span::new(expr.span.start - 2, expr.span.end + 1), expr.span, typed)
            }
            ExprKind::Measure(TypeOrExpr::Expr(operand))
                if source.kind(expr.span.start) == TokenKind::Sizeof =>
            {
                (expr.span, program.ast[operand].span, program.typed[operand.0 as usize])
            }
            _ => continue,
        };
        let outer = program.references_in(tokens).iter().find(is_left_behind);
        let (Some(outer), Some(value)) = (outer, operand) else { continue };
        let Some(function) = outer.function.filter(|&it| !tokens.encloses(program[it].span)) else {
            continue;
        };
        let context =
            Context { function: Some(function), evaluated: false, ..program[function].context };
        let ty = program[value].ty;
        let is_captured = program[function]
            .captures
            .iter()
            .any(|it| it.source.map(Entity::Symbol) == Some(outer.entity));
        if is_captured || unit.types.is_variably_modified(ty) {
            continue;
        }
        let Ok(spelling) = speller.try_spell(ty, At::new(context, whole)) else { continue };
        assumptions.note(Assumption::Unqualified(Deduction { context, tokens, value }));
        let text = match source.kind(whole.start) {
            TokenKind::Sizeof => format!("sizeof({})", spelling.type_name()),
            _ if spelling.before.is_empty()
                && spelling.after.is_empty()
                && ty == ty.unqualified() =>
            {
                spelling.specifiers
            }
            _ if unit.dialect.typeof_keyword => {
                format!("{}({})", source.word_at(whole.start), spelling.type_name())
            }
            _ => format!("__typeof__({})", spelling.type_name()),
        };
        edits.replace(whole, Layer::Expression, text);
    }
}
