//! Supplies the C23 spellings that the compiler lacks.
//!
//! ```c
//! bool ready = true;          // _Bool ready = 1;
//! struct point origin = {};   // struct point origin = {0};
//! int *p = nullptr;           // int *p = ((void *)0);
//! ```
//!
//! The type of `nullptr` becomes a pointer to an incomplete structure, so that `_Generic` tells it
//! from `void *`. The keyword has that type only where a program could notice.

use std::cell::LazyCell;

use plainc_sema::types::{Quals, Type};
use plainc_sema::{Context, Deduction, Initialized, Position};
use plainc_syntax::{Pos, Span, TokenKind};
use plainc_target::Family;

use crate::service::{
    Assumption, Assumptions, Chunk, Edits, Hoisting, Key, Layer, Library, Names, Services, Speller,
    Stores, c_string, drop_initializer, fragment, zero_initializer,
};
use crate::unit::{At, Unit};

/// The same in every unit, so that the types of two units are compatible.
const NULLPTR_TAG: &str = "nullptr";

pub(crate) struct C23<'a> {
    unit: &'a Unit<'a>,
    edits: &'a Edits,
    names: &'a Names<'a>,
    library: &'a Library<'a>,
    speller: &'a Speller<'a>,
    stores: &'a Stores<'a>,
    hoisting: &'a Hoisting<'a>,
    assumptions: &'a Assumptions,
}

impl<'a> C23<'a> {
    pub fn new(services: Services<'a>) -> Self {
        let Services {
            unit, edits, names, library, speller, stores, hoisting, assumptions, ..
        } = services;
        Self { unit, edits, names, library, speller, stores, hoisting, assumptions }
    }

    pub fn respell_keywords(&self) {
        use TokenKind::*;
        let (source, dialect) = (self.unit.source, self.unit.dialect);
        let items = self.unit.program.ast.items.iter().filter(|item| item.marked);
        // Where the value is converted at once, nothing can tell a `_Bool` from an `int`.
        let infers = LazyCell::new(|| {
            (0..source.end()).any(|pos| source.kind(pos) == AutoType && !source.is_from_system(pos))
        });
        let is_converted = |pos: Pos| match source.kind(pos.saturating_sub(1)) {
            Eq => !*infers,
            before => matches!(before, Return | Question | EqEq | BangEq),
        };
        let pragmas = self.unit.pragmas.iter().map(|site| site.pragma.tokens);
        for pos in items.map(|item| item.span).chain(pragmas).flat_map(Span::positions) {
            let (lacking, spelling) = match source.kind(pos) {
                Bool => (!dialect.c23_keywords, "_Bool"),
                True if is_converted(pos) => (!dialect.c23_keywords, "1"),
                False if is_converted(pos) => (!dialect.c23_keywords, "0"),
                True => (!dialect.c23_keywords, "((_Bool)1)"),
                False => (!dialect.c23_keywords, "((_Bool)0)"),
                StaticAssert => (!dialect.c23_keywords, "_Static_assert"),
                Alignas => (!dialect.c23_keywords, "_Alignas"),
                Alignof => (!dialect.c23_keywords, "_Alignof"),
                ThreadLocal => (!dialect.c23_keywords, "_Thread_local"),
                Typeof => (!dialect.typeof_keyword, "__typeof__"),
                _ => continue,
            };
            if lacking
                && !source.word_at(pos).starts_with('_')
                && !self.is_left_to_stdbool(pos, *infers)
            {
                self.edits.replace_token(pos, spelling);
            }
        }
    }

    /// In `<stdbool.h>`, `true` is an `int`, which shows only where its type is asked for.
    fn is_left_to_stdbool(&self, pos: Pos, infers: bool) -> bool {
        use TokenKind::*;
        let (source, items) = (self.unit.source, &self.unit.program.ast.items);
        let shows_its_type = || {
            let earlier = (0..pos).rev().map(|pos| source.kind(pos));
            let mut statement =
                earlier.take_while(|kind| !matches!(kind, Semicolon | LBrace | RBrace));
            statement.any(|kind| {
                matches!(kind, Sizeof | Typeof | TypeofUnqual | Generic | GnuAlignof)
                    || infers && kind == AutoType
            })
        };
        let item = items.partition_point(|item| item.span.end <= source.position_in_unit(pos));
        let is_plain = match source.kind(pos) {
            Bool => true,
            True | False => self.unit.migration.is_some() && !shows_its_type(),
            _ => false,
        };
        is_plain && self.library.has_bool(item)
    }

    /// Before C23 a static assertion needs a message (C17 6.7.10).
    pub fn terse_assertion(&self, span: Span, condition: Span) {
        let message =
            c_string(self.unit.source.excerpt(condition).bytes().map(u32::from).take(200));
        if span.encloses(condition) {
            self.edits.wrap(condition, Layer::Statement, "", format!(", {message}"));
        }
    }

    /// `typeof_unqual` is `typeof` without the qualifiers (C23 6.7.3.6).
    pub fn typeof_unqual(
        &self,
        context: Context,
        span: Span,
        operand: Type,
        from: Option<Deduction>,
    ) {
        let keyword = if self.unit.dialect.typeof_keyword { "typeof" } else { "__typeof__" };
        if operand.quals == Quals::NONE && !self.unit.types.is_unknown(operand) {
            return self.edits.replace_token(span.start, keyword);
        }
        from.inspect(|&operand| self.assumptions.note(Assumption::Unqualified(operand)));
        let spelling = self.speller.spell(operand.unqualified(), At::new(context, span));
        if let Some(operand) =
            from.filter(|_| self.unit.is_vouched && !self.unit.types.is_variably_modified(operand))
        {
            // The operand holds the check.
            let pointer = format!("), (__typeof__({}) *)0))", spelling.type_name());
            return self.edits.replace(
                span,
                Layer::Expression,
                fragment!["__typeof__(*((void)sizeof(__typeof__(", operand.tokens, ") *", pointer],
            );
        }
        let is_plain = spelling.before.is_empty() && spelling.after.is_empty();
        self.edits.replace(
            span,
            Layer::Expression,
            if is_plain {
                spelling.specifiers
            } else {
                format!("{keyword}({})", spelling.type_name())
            },
        );
    }

    /// Only gcc objects, and only in the strict modes that lack `[[attributes]]` too.
    pub fn qualified_array(&self, span: Span) {
        if self.unit.types.toolchain.compiler.family == Family::Gcc
            && !self.unit.dialect.standard_attributes
        {
            self.edits.wrap(span, Layer::Statement, "(void *)(", ")");
        }
    }

    /// Without this, a first mention in a block or a prototype would declare a new type.
    pub fn declare_nullptr_tag(&self, item: usize) {
        let tag = format!("{}{NULLPTR_TAG}", self.names.prefix());
        let tag = if tag == NULLPTR_TAG { tag + "_type" } else { tag };
        self.names.give(Key::Nullptr(item), tag.clone());
        self.hoisting.hoist(Chunk::generated(
            item,
            0,
            self.unit.program.ast.items[item].span.start,
            format!("struct {tag};"),
        ));
    }

    pub fn nullptr_type(&self, context: Context, pos: Pos) {
        let specifier = self.speller.nullptr_specifier(context.item);
        self.edits.replace_token(pos, specifier);
    }

    pub fn nullptr(&self, context: Context, pos: Pos, typed: bool) {
        if self.unit.dialect.nullptr {
            return;
        }
        if let Some(null) = (!typed).then(|| self.library.null(context.item)).flatten() {
            self.edits.replace_token(pos, null);
        } else {
            let pointee = if typed {
                format!("struct {}", self.names.marker(Key::Nullptr(context.item)))
            } else {
                "void".into()
            };
            self.edits.replace_token(pos, format!("(({pointee} *)0)"));
        }
    }

    pub fn nullptr_to_pointer(&self, context: Context, span: Span, ty: Type) {
        if !self.unit.dialect.nullptr {
            let pointer =
                self.speller.type_name(self.unit.storage_type(ty), At::new(context, span));
            self.edits.wrap(span, Layer::Conversion, "((void)(", format!("), ({pointer})0)"));
        }
    }

    /// `{}` gives any object, a variable length array too, its default value (C23 6.7.11).
    pub fn empty_initializer(
        &self,
        context: Context,
        braces: Span,
        ty: Type,
        target: Option<Initialized>,
    ) {
        let is_vla = self.unit.types.is_array(ty)
            && self.unit.types.is_variably_modified(ty)
            && self.unit.types.size_of(ty).is_none();
        let is_fixed_aggregate =
            (self.unit.types.is_aggregate(ty) || self.unit.types.is_unknown(ty)) && !is_vla;
        if if is_fixed_aggregate {
            self.unit.dialect.empty_aggregate_initializer
        } else {
            self.unit.dialect.empty_initializer
        } {
            return;
        }
        match target {
            Some(Initialized::Declarator { symbol, declaration, index, statement }) if is_vla => {
                let name = self.unit.program.name_of(symbol);
                let bytes = self.stores.bytes_of(name.into(), ty);
                let call = self.stores.zero_bytes(bytes, format!("sizeof {name}"), context.item);
                let is_last = index + 1 == declaration.declarators.len()
                    && statement.position != Position::ForClause;
                // Elsewhere in a declaration, only another declarator can run code.
                let code = match is_last {
                    true => fragment!["; ", call],
                    false => fragment![
                        ", *",
                        self.names.fresh_local(context.item, "zeroed"),
                        " __attribute__((unused)) = ",
                        call
                    ],
                };
                drop_initializer(self.edits, &declaration.declarators[index], braces, code);
            }
            _ if self.unit.types.size_of(ty) == Some(0) => {}
            Some(_) => self.edits.replace(braces, Layer::Expression, "{0}"),
            None if self.unit.types.is_aggregate(ty) => {
                self.edits.replace(braces, Layer::Expression, zero_initializer(self.unit, ty))
            }
            None => self.edits.replace(
                braces,
                Layer::Expression,
                if self.unit.types.is_unknown(ty) { "{0}" } else { "0" },
            ),
        }
    }
}
