//! Writes the inferred type in place of `auto` (C23, N2638 6.7.10).
//!
//! ```c
//! const auto n = strlen(s);    // const size_t n = strlen(s);
//! const auto f = abs;          // int (*const f)(int) = abs;
//! ```

use plainc_sema::types::{Quals, Type, TypeKind};
use plainc_sema::{Context, Deduction, find_keyword};
use plainc_syntax::{Span, TokenKind, ast};

use crate::service::{Assumption, Assumptions, Edits, Layer, Services, Speller};
use crate::unit::{At, Unit};

pub(crate) struct Inference<'a> {
    unit: &'a Unit<'a>,
    edits: &'a Edits,
    speller: &'a Speller<'a>,
    assumptions: &'a Assumptions,
}

impl<'a> Inference<'a> {
    pub fn new(services: Services<'a>) -> Self {
        let Services { unit, edits, speller, assumptions, .. } = services;
        Self { unit, edits, speller, assumptions }
    }

    pub fn inferred(
        &self,
        context: Context,
        specifiers: &ast::Specifiers,
        ty: Type,
        declarators: &[&ast::Declarator],
        standard: bool,
        from: &[Deduction],
    ) {
        let gnu = find_keyword(self.unit.source, specifiers, TokenKind::AutoType);
        let keyword = find_keyword(self.unit.source, specifiers, TokenKind::Auto).or(gnu);
        let (Some(keyword), Some(first)) = (keyword, declarators.first()) else { return };
        let is_constexpr = find_keyword(self.unit.source, specifiers, TokenKind::Constexpr)
            .is_some()
            && !self.unit.dialect.constexpr_objects;
        // A folded value may be written with a plainer type, or in braces.
        let equals = (standard || gnu.is_some())
            .then(|| {
                (first.span.end..self.unit.source.end())
                    .find(|&pos| self.unit.source.kind(pos) == TokenKind::Eq)
            })
            .flatten();
        let is_bare_list = self.unit.migration.is_some() && self.unit.types.closure(ty).is_some();
        let can_defer = !is_bare_list
            && equals.is_some_and(|pos| !self.unit.is_folded(context, Span::token(pos + 1)));
        if can_defer && (self.unit.dialect.auto_inference || gnu.is_some()) && !is_constexpr {
            return;
        }
        let qualifiers: Vec<_> = specifiers
            .keywords
            .iter()
            .filter_map(|&pos| Some((pos, qualifier(self.unit.source.kind(pos))?)))
            .collect();
        let mut quals = qualifiers.iter().fold(Quals::NONE, |all, &(_, one)| all | one);
        let is_object = first.derivations.is_empty();
        if is_constexpr && is_object {
            quals = quals | Quals::CONST;
        }
        let whole = Span::new(specifiers.span.start, first.span.end.max(specifiers.span.end));
        let at = At {
            span: context.statement.map_or(whole, |statement| statement.span),
            ..At::new(context, whole)
        };
        let spelling = match self.speller.try_spell(ty.with(quals), at) {
            Ok(spelling) => spelling,
            Err(_) if can_defer => return self.edits.replace_token(keyword, "__auto_type"),
            Err(reason) => self.speller.unspellable(reason, whole),
        };
        from.iter().for_each(|&value| self.assumptions.note(Assumption::Deduced(value)));
        if equals.is_some() {
            self.speller.warn_of_target_type(ty, At { span: whole, ..at }, at.span);
        }
        qualifiers.into_iter().for_each(|(pos, _)| self.edits.replace_token(pos, ""));
        self.edits.replace_token(keyword, spelling.specifiers);
        if spelling.before.is_empty() && spelling.after.is_empty() {
            return;
        }
        // `*p` binds less tightly than the suffix of an array or function type.
        let has_suffix =
            matches!(self.unit.types.kind(ty), TypeKind::Array(..) | TypeKind::Function(_));
        let (open, close) = if has_suffix { ("(", ")") } else { ("", "") };
        let (before, after) =
            (format!("{}{open}", spelling.before), format!("{close}{}", spelling.after));
        for declarator in declarators {
            if declarator.span.is_empty() {
                // A name, if one is added, goes between the two.
                self.edits.wrap(specifiers.span, Layer::Conversion, "", format!(" {before}"));
                self.edits.wrap(specifiers.span, Layer::Removal, "", &after);
            } else {
                self.edits.wrap(declarator.span, Layer::Statement, &before, &after);
            }
        }
    }

    pub fn unbrace(&self, braces: Span, value: Span) {
        self.edits.replace(braces, Layer::Expression, value);
    }
}

fn qualifier(kind: TokenKind) -> Option<Quals> {
    match kind {
        TokenKind::Const => Some(Quals::CONST),
        TokenKind::Volatile => Some(Quals::VOLATILE),
        TokenKind::Restrict => Some(Quals::RESTRICT),
        TokenKind::Atomic => Some(Quals::ATOMIC),
        _ => None,
    }
}
