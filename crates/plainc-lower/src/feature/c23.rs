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

use plainc_sema::types::{Length, Quals, Type, TypeKind};
use plainc_sema::{Context, Initialized, Position};
use plainc_syntax::{Pos, Span, TokenKind};
use plainc_target::Family;

use crate::lowering::Lowering;
use crate::service::{At, Chunk, Helper, Key, Layer, c_string, fragment};

/// The same in every unit, so that the types of two units are compatible.
const NULLPTR_TAG: &str = "plainc_nullptr";

impl Lowering<'_> {
    pub fn respell_keywords(&mut self) {
        use TokenKind::*;
        let (source, dialect) = (self.source, self.dialect);
        let items = self.program.ast.items.iter().filter(|item| item.marked);
        // Where the value is converted at once, nothing can tell a `_Bool` from an `int`.
        let infers = source
            .tokens
            .iter()
            .any(|token| token.kind == AutoType && !source.location_of_offset(token.start).system);
        let is_converted = |pos: Pos| match source.kind(pos.saturating_sub(1)) {
            Eq => !infers,
            before => matches!(before, Return | Question | EqEq | BangEq),
        };
        for pos in items.flat_map(|item| item.span.positions()) {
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
            if lacking && !source.word_at(pos).starts_with('_') {
                self.edits.replace_token(pos, spelling);
            }
        }
    }

    pub fn terse_assertion(&mut self, span: Span, condition: Span) {
        let message = c_string(self.source.excerpt(condition).bytes().map(u32::from).take(200));
        if span.encloses(condition) {
            self.edits.wrap(condition, Layer::Statement, "", format!(", {message}"));
        }
    }

    pub fn typeof_unqual(&mut self, context: Context, span: Span, operand: Type) {
        let keyword = if self.dialect.typeof_keyword { "typeof" } else { "__typeof__" };
        if operand.quals == Quals::NONE && !self.types.is_unknown(operand) {
            return self.edits.replace_token(span.start, keyword);
        }
        let spelling = self.spell(operand.unqualified(), At::new(context, span));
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
    pub fn qualified_array(&mut self, span: Span) {
        if self.types.toolchain.compiler.family == Family::Gcc && !self.dialect.standard_attributes
        {
            self.edits.wrap(span, Layer::Statement, "(void *)(", ")");
        }
    }

    pub fn nullptr_specifier(&mut self, item: usize) -> String {
        match self.dialect.nullptr {
            true => "__typeof__(nullptr)".into(),
            false => format!("__typeof__(struct {} *)", self.marker(Key::Nullptr(item))),
        }
    }

    /// Without this, a first mention in a block or a prototype would declare a new type.
    pub fn declare_nullptr_tag(&mut self, item: usize) {
        self.names.given.insert(Key::Nullptr(item), NULLPTR_TAG.into());
        self.hoist(Chunk::generated(
            item,
            0,
            self.program.ast.items[item].span.start,
            format!("struct {NULLPTR_TAG};"),
        ));
    }

    pub fn nullptr_type(&mut self, context: Context, pos: Pos) {
        let specifier = self.nullptr_specifier(context.item);
        self.edits.replace_token(pos, specifier);
    }

    pub fn nullptr(&mut self, context: Context, pos: Pos, typed: bool) {
        if !self.dialect.nullptr {
            let pointee = if typed {
                format!("struct {}", self.marker(Key::Nullptr(context.item)))
            } else {
                "void".into()
            };
            self.edits.replace_token(pos, format!("(({pointee} *)0)"));
        }
    }

    pub fn nullptr_to_pointer(&mut self, context: Context, span: Span, ty: Type) {
        if !self.dialect.nullptr {
            let pointer = self.type_name(self.storage_type(ty), At::new(context, span));
            self.edits.wrap(span, Layer::Conversion, "((void)(", format!("), ({pointer})0)"));
        }
    }

    pub fn empty_initializer(
        &mut self,
        context: Context,
        braces: Span,
        ty: Type,
        target: Option<Initialized>,
    ) {
        let is_vla = self.types.is_array(ty)
            && self.types.is_variably_modified(ty)
            && self.types.size_of(ty).is_none();
        let is_fixed_aggregate =
            (self.types.is_aggregate(ty) || self.types.is_unknown(ty)) && !is_vla;
        if if is_fixed_aggregate {
            self.dialect.empty_aggregate_initializer
        } else {
            self.dialect.empty_initializer
        } {
            return;
        }
        match target {
            Some(Initialized::Declarator { symbol, declaration, index, statement }) if is_vla => {
                let (name, zero) =
                    (self.program.name_of(symbol), self.helper(Helper::Zero, context.item));
                let call = fragment![
                    zero,
                    "(",
                    self.bytes_of(name.into(), ty),
                    format!(", sizeof {name})")
                ];
                let is_last = index + 1 == declaration.declarators.len()
                    && statement.position != Position::ForClause;
                // Elsewhere in a declaration, only another declarator can run code.
                let code = match is_last {
                    true => fragment!["; ", call],
                    false => fragment![
                        ", *",
                        self.fresh_local(context.item, "zeroed"),
                        " __attribute__((unused)) = ",
                        call
                    ],
                };
                self.drop_initializer(&declaration.declarators[index], braces, code);
            }
            _ if self.types.size_of(ty) == Some(0) => {}
            Some(_) => self.edits.replace(braces, Layer::Expression, "{0}"),
            None if self.types.is_aggregate(ty) => {
                self.edits.replace(braces, Layer::Expression, self.zero_initializer(ty))
            }
            None => self.edits.replace(
                braces,
                Layer::Expression,
                if self.types.is_unknown(ty) { "{0}" } else { "0" },
            ),
        }
    }

    /// Nested in another list, `{0}` draws warnings of missing braces and members.
    pub fn zero_initializer(&self, ty: Type) -> String {
        match self.types.kind(ty) {
            TypeKind::Array(_, Length::Fixed(0)) => "{}".into(),
            TypeKind::Array(element, _) | TypeKind::Vector { element, .. } => {
                format!("{{{}}}", self.zero_initializer(element))
            }
            TypeKind::Record(tag) => {
                match self.types[tag].fields.iter().find(|field| !field.is_padding()) {
                    Some(field) => match field.name {
                        Some(name) => format!(
                            "{{.{} = {}}}",
                            self.source.names.spelling(name),
                            self.zero_initializer(field.ty)
                        ),
                        // A designator reaches through an anonymous member.
                        None => self.zero_initializer(field.ty),
                    },
                    None => "{0}".into(),
                }
            }
            _ => "0".into(),
        }
    }
}
