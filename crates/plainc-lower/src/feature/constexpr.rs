//! Lowers the `constexpr` keyword. The constants that need it are folded in `constant`.
//!
//! ```c
//! constexpr int twice(int x);   // static inline int twice(int x);
//! constexpr int *none = 0;      // static int *const none = 0;
//! ```
//!
//! A constexpr function gets internal linkage, so a header can define it and no unit has to
//! provide an external definition.

use std::cell::OnceCell;

use plainc_sema::hir::{ExprId, ExprKind, Init};
use plainc_sema::types::{Quals, Type};
use plainc_sema::{Context, Site, find_keyword};
use plainc_syntax::ast::{self, Derivation};
use plainc_syntax::{Span, SpanIndex, TokenKind};

use super::constant::string_literal;
use super::tail_call::TailCallLowering;
use crate::service::{
    Chunk, Diagnostics, Edits, Fragment, Hoisting, Key, Layer, Names, Services, Speller, Unused,
    fragment,
};
use crate::unit::{At, Unit};

pub(crate) struct Constexpr<'a> {
    unit: &'a Unit<'a>,
    diagnostics: &'a Diagnostics,
    edits: &'a Edits,
    names: &'a Names<'a>,
    speller: &'a Speller<'a>,
    unused: &'a Unused<'a>,
    hoisting: &'a Hoisting<'a>,
    tail_calls: &'a TailCallLowering<'a>,
    /// The numbers of the sites that can hold a literal.
    holders: OnceCell<SpanIndex<usize>>,
}

impl<'a> Constexpr<'a> {
    pub fn new(services: Services<'a>, tail_calls: &'a TailCallLowering<'a>) -> Self {
        let Services { unit, diagnostics, edits, names, speller, unused, hoisting, .. } = services;
        let holders = OnceCell::new();
        Self { unit, diagnostics, edits, names, speller, unused, hoisting, tail_calls, holders }
    }

    pub fn constexpr_function(&self, specifiers: &ast::Specifiers) {
        let keyword = |kind| find_keyword(self.unit.source, specifiers, kind);
        let Some(constexpr) = keyword(TokenKind::Constexpr) else { return };
        let needs_inline =
            keyword(TokenKind::Inline).is_none() && !self.tail_calls.forbids_inline(specifiers);
        let words = [
            keyword(TokenKind::Static).is_none().then_some("static"),
            needs_inline.then(|| self.unit.inline_keyword()),
        ];
        keyword(TokenKind::Extern).inspect(|&pos| self.edits.replace_token(pos, ""));
        self.put_first(
            specifiers,
            constexpr,
            words.into_iter().flatten().collect::<Vec<_>>().join(" "),
            "",
        );
        // Its calls may all be folded, in this unit or in another.
        self.unused.mark_specifiers_unused(specifiers);
    }

    /// Replaces the keyword. gcc wants a storage class before the other keywords.
    fn put_first(
        &self,
        specifiers: &ast::Specifiers,
        keyword: u32,
        storage: String,
        qualifier: &str,
    ) {
        let typed_first = specifiers.ty.is_some()
            && self.unit.source.kind(specifiers.span.start) != TokenKind::LBracket;
        let first = if typed_first { specifiers.span.start } else { specifiers.keywords[0] };
        let follows_storage = (first..keyword)
            .all(|pos| matches!(self.unit.source.kind(pos), TokenKind::Static | TokenKind::Extern));
        if follows_storage || storage.is_empty() {
            self.edits.replace_token(keyword, format!("{storage} {qualifier}").trim());
        } else {
            self.edits.wrap(Span::new(first, keyword + 1), Layer::Conversion, storage + " ", "");
            self.edits.replace_token(keyword, qualifier);
        }
    }

    /// Such an object is `const`, and at file scope it has internal linkage (C23 6.7.2, 6.2.2).
    pub fn constexpr_objects(
        &self,
        context: Context,
        declaration: &ast::Declaration,
        base: Type,
        inferred: bool,
        skippable: bool,
    ) {
        let specifiers = &declaration.specifiers;
        let Some(keyword) = find_keyword(self.unit.source, specifiers, TokenKind::Constexpr)
            .filter(|_| !self.unit.dialect.constexpr_objects)
        else {
            return;
        };
        // `const` belongs to the object: after the `*` of a pointer, or else among the specifiers.
        let (mut pointers, mut plain) = (0, 0);
        for declarator in declaration.declarators.iter().map(|entry| &entry.declarator) {
            let pointer = declarator.derivations.iter().find_map(|step| match step {
                Derivation::Pointer { qualifiers, .. } => Some(qualifiers),
                _ => None,
            });
            let star = declarator
                .span
                .positions()
                .take_while(|&pos| pos < declarator.name_place)
                .filter(|&pos| self.unit.source.kind(pos) == TokenKind::Star)
                .last();
            let (Some(qualifiers), Some(star)) = (pointer, star) else {
                plain += 1;
                continue;
            };
            pointers += 1;
            if !qualifiers.iter().any(|&pos| self.unit.source.kind(pos) == TokenKind::Const) {
                self.edits.replace_token(star, "*const ");
            }
        }
        let needs_const = plain > 0 && !base.quals.contains(Quals::CONST);
        if needs_const && pointers > 0 {
            self.diagnostics.refuse(declaration.span, "this compiler lacks `constexpr`, and `const` would mean something else for the pointers here", "declare the pointers separately");
        }
        let at_file_scope = context.function.is_none();
        let has_storage = [TokenKind::Static, TokenKind::Register]
            .into_iter()
            .any(|kind| find_keyword(self.unit.source, specifiers, kind).is_some());
        let needs_static = (at_file_scope || skippable) && !has_storage;
        self.put_first(
            specifiers,
            keyword,
            if needs_static { "static".into() } else { String::new() },
            if needs_const && !inferred { "const" } else { "" },
        );
        if at_file_scope {
            self.unused.mark_specifiers_unused(specifiers);
        }
    }

    /// `(constexpr T){...}` becomes `(const T){...}`, and `(static T){...}` an object at file scope.
    pub fn stored_literal(&self, context: Context, id: ExprId, name: &ast::TypeName) {
        let expr = &self.unit.program[id];
        if find_keyword(self.unit.source, &name.specifiers, TokenKind::Static).is_some()
            && context.function.is_some()
        {
            let object = self.names.marker(Key::Literal(id, context.item));
            self.edits.replace(expr.span, Layer::Expression, object);
        } else {
            let ty = self.speller.type_name(expr.ty, At::new(context, expr.span));
            self.edits.replace(name.span, Layer::Expression, ty);
        }
    }

    /// That of the first site which stores the literal, or folds it.
    fn context_of_literal(&self, id: ExprId) -> Option<Context> {
        let program = self.unit.program;
        let holders = self.holders.get_or_init(|| {
            let holder = |(number, (_, site)): (usize, &(Context, Site))| match *site {
                Site::StoredLiteral { expr, .. } => Some((program[expr].span, number)),
                Site::Fold { span, .. } => Some((span, number)),
                _ => None,
            };
            program.sites.iter().enumerate().filter_map(holder).collect()
        });
        let is_others = |number: usize| matches!(program.sites[number].1, Site::StoredLiteral { expr, .. } if expr != id);
        let first = holders.around(program[id].span).filter(|&&it| !is_others(it)).min()?;
        Some(program.sites[*first].0)
    }

    pub fn hoist_literal(&self, id: ExprId, item: usize) {
        let (expr, context) = (&self.unit.program[id], self.context_of_literal(id));
        let start = self.unit.program.ast.items[item].span.start;
        let (chunk, initializer) = match (&expr.kind, context) {
            (ExprKind::String(_), _) => {
                (Chunk::generated(item, 0, start, ""), string_literal(self.unit, id).into())
            }
            (ExprKind::CompoundLiteral { init: Init::List(list), .. }, Some(context)) => (
                Chunk { rank: 3, ..Chunk::moved(item, context.sequence, list.braces, "") },
                Fragment::from(list.braces),
            ),
            _ => {
                return self.diagnostics.refuse(
                    expr.span,
                    "plainc does not lower a thread-local compound literal",
                    "declare an object",
                );
            }
        };
        let name = self.names.fresh_global(item, "literal");
        let declaration =
            self.speller.spell(expr.ty, At::file_scope(item, expr.span)).declare(&name);
        self.names.give(Key::Literal(id, item), name);
        let code = fragment![
            self.unit.precautionary_attribute(),
            "static ",
            declaration,
            " = ",
            initializer,
            ";"
        ];
        self.hoisting.hoist(Chunk { code, ..chunk });
    }
}
