//! Declaration specifiers and type names.

use num_traits::ToPrimitive;
use plainc_syntax::ast::{self, TypeOrExpr, TypeSpecifier};
use plainc_syntax::{Pos, Source, Span, TokenKind, with_stack};
use plainc_target::IntKind;

use super::Checker;
use super::attribute::{Attributes, Convention};
use crate::types::{FloatKind, IntClass, Quals, Type, TypeKind};
use crate::{Entity, Site, SymbolKind, Usage};

/// What a list of specifiers says.
#[derive(Clone)]
pub(super) struct Specified<'a> {
    pub syntax: &'a ast::Specifiers,
    /// `Undeduced` under `auto` or `__auto_type`.
    pub ty: Type,
    pub attributes: Attributes<'a>,
    pub conventions: Vec<(Span, Convention)>,
}

/// The position of a keyword among the specifiers.
pub fn find_keyword(source: &Source, specifiers: &ast::Specifiers, kind: TokenKind) -> Option<Pos> {
    specifiers.keywords.iter().copied().find(|&pos| source.kind(pos) == kind)
}

pub(super) fn names_basic_type(kind: TokenKind) -> bool {
    use TokenKind::*;
    matches!(
        kind,
        Void | Bool
            | Char
            | Short
            | Int
            | Long
            | Signed
            | Unsigned
            | Float
            | Double
            | Complex
            | Int128
            | SizedInt
            | ExtendedFloat
    )
}

impl<'a> Checker<'a> {
    pub(super) fn keyword(&self, specifiers: &ast::Specifiers, kind: TokenKind) -> Option<Pos> {
        find_keyword(self.source, specifiers, kind)
    }

    pub(super) fn has(&self, specified: &Specified, kind: TokenKind) -> bool {
        self.keyword(specified.syntax, kind).is_some()
    }

    /// Whether `auto` stands for a type here, rather than for a storage class.
    pub(super) fn infers(&self, specifiers: &ast::Specifiers) -> bool {
        specifiers.ty.is_none()
            && self.keyword(specifiers, TokenKind::Auto).is_some()
            && !specifiers.keywords.iter().any(|&pos| names_basic_type(self.source.kind(pos)))
    }

    /// `alone` says that no declarator follows, so that `struct s;` declares a new tag.
    pub(super) fn specifiers(&mut self, syntax: &'a ast::Specifiers, alone: bool) -> Specified<'a> {
        let ty = match &syntax.ty {
            Some(specifier) => with_stack(|| self.type_specifier(specifier, syntax, alone)),
            None if self.infers(syntax) || self.keyword(syntax, TokenKind::AutoType).is_some() => {
                self.types.make(TypeKind::Undeduced)
            }
            None => self.basic_type(syntax).unwrap_or_else(|| self.types.unknown(syntax.span)),
        };
        let mut attributes = Attributes::default();
        self.attributes(&syntax.attributes, &mut attributes);
        for alignment in &syntax.alignments {
            let align = match alignment {
                TypeOrExpr::Type(name) => {
                    let ty = self.unevaluated(|checker| checker.type_name(name));
                    self.types.stated_align_of(ty)
                }
                TypeOrExpr::Expr(id) => self.integer_constant(*id).and_then(|align| align.to_u64()),
            };
            attributes.raise_align(align, syntax.span);
        }
        let conventions = self.conventions(&syntax.conventions);
        Specified {
            syntax,
            ty: self.under_its_macro(ty, syntax).with(self.qualifiers(&syntax.keywords)),
            attributes,
            conventions,
        }
    }

    pub(super) fn conventions(&mut self, qualifiers: &[ast::CallAs]) -> Vec<(Span, Convention)> {
        qualifiers.iter().map(|qualifier| (qualifier.span, self.call_as(qualifier))).collect()
    }

    pub(super) fn qualifiers(&self, keywords: &[Pos]) -> Quals {
        keywords.iter().fold(Quals::NONE, |quals, &pos| {
            quals
                | match self.source.kind(pos) {
                    TokenKind::Const => Quals::CONST,
                    TokenKind::Volatile => Quals::VOLATILE,
                    TokenKind::Restrict => Quals::RESTRICT,
                    TokenKind::Atomic => Quals::ATOMIC,
                    TokenKind::VendorQualifier
                        if matches!(self.word(pos), "__seg_fs" | "__seg_gs" | "__ptr32") =>
                    {
                        Quals::VENDOR
                    }
                    _ => Quals::NONE,
                }
        })
    }

    fn basic_type(&self, syntax: &ast::Specifiers) -> Option<Type> {
        use TokenKind::*;
        let types = &self.types;
        let has = |kind| self.keyword(syntax, kind).is_some();
        let sized = self.keyword(syntax, SizedInt).map(|pos| self.word(pos));
        let longs = syntax.keywords.iter().filter(|&&pos| self.source.kind(pos) == Long).count();
        let integer =
            |signed, unsigned| types.integer(if has(Unsigned) { unsigned } else { signed });
        let real = if let Some(pos) = self.keyword(syntax, ExtendedFloat) {
            types.float(FloatKind::from_keyword(self.word(pos))?)
        } else if has(Void) {
            types.void()
        } else if has(Bool) {
            types.integer(IntKind::Bool)
        } else if has(Float) {
            types.float(FloatKind::Float)
        } else if has(Double) {
            types.float(if longs > 0 { FloatKind::LongDouble } else { FloatKind::Double })
        } else if has(Char) || sized == Some("__int8") {
            integer(if has(Signed) { IntKind::SChar } else { IntKind::Char }, IntKind::UChar)
        } else if has(Short) || sized == Some("__int16") {
            integer(IntKind::Short, IntKind::UShort)
        } else if has(Int128) {
            integer(IntKind::Int128, IntKind::UInt128)
        } else if longs > 1 || sized == Some("__int64") {
            integer(IntKind::LongLong, IntKind::ULongLong)
        } else if longs == 1 {
            integer(IntKind::Long, IntKind::ULong)
        } else if has(Complex) && !(has(Int) || has(Signed) || has(Unsigned)) {
            types.float(FloatKind::Double)
        } else {
            integer(IntKind::Int, IntKind::UInt)
        };
        Some(if has(Complex) { types.make(TypeKind::Complex(real)) } else { real })
    }

    fn type_specifier(
        &mut self,
        specifier: &'a TypeSpecifier,
        all: &ast::Specifiers,
        alone: bool,
    ) -> Type {
        match specifier {
            TypeSpecifier::Typedef(pos) => self.typedef_name(*pos),
            TypeSpecifier::Tag(tag) => self.tag_specifier(tag, alone),
            TypeSpecifier::Atomic(name) => self.type_name(name).with(Quals::ATOMIC),
            TypeSpecifier::BitInt { span, width } => {
                let signed = self.keyword(all, TokenKind::Unsigned).is_none();
                match self.integer_constant(*width).and_then(|width| width.to_u32()) {
                    Some(width @ 1..=MAX_BIT_INT_WIDTH) => {
                        self.types.make(TypeKind::BitInt(IntClass { width, signed }))
                    }
                    _ => self.types.unknown(*span),
                }
            }
            TypeSpecifier::Typeof { span, operand } => {
                let (ty, expr) =
                    self.measured_operand(operand, |types, ty| types.is_variably_modified(ty));
                expr.into_iter().for_each(|expr| self.observe_type(expr));
                if self.source.kind(span.start) == TokenKind::Typeof {
                    return ty;
                }
                if !self.dialect().typeof_unqual && self.word(span.start) == "typeof_unqual" {
                    let from = expr
                        .map(|expr| self.deduction(expr, Span::new(span.start + 2, span.last())));
                    self.site(Site::TypeofUnqual { span: *span, operand: ty, from });
                }
                ty.unqualified()
            }
        }
    }

    fn typedef_name(&mut self, pos: Pos) -> Type {
        let Some(symbol) = self.lookup(pos) else {
            if self.word(pos) != "nullptr_t" {
                self.note_unresolved(pos);
                return self.types.unknown(Span::token(pos));
            }
            self.site(Site::NullptrType(pos));
            return self.types.make(TypeKind::Nullptr);
        };
        self.refer(pos, Entity::Symbol(symbol), Usage::Unevaluated);
        self.refuse_outer_state(symbol, pos);
        match self[symbol].kind {
            SymbolKind::Typedef => self[symbol].ty,
            SymbolKind::Opaque => {
                self.types.make(TypeKind::Alias { symbol, target: self[symbol].ty, align: None })
            }
            _ => self.types.unknown(Span::token(pos)),
        }
    }

    pub(super) fn type_name(&mut self, name: &'a ast::TypeName) -> Type {
        let specified = self.specifiers(&name.specifiers, false);
        if self.types.kind(specified.ty) == TypeKind::Undeduced {
            self.refuse_misplaced_auto(&name.specifiers, "a type name");
            return self.types.unknown(name.span);
        }
        let declared = self.declarator(&specified, &name.declarator, &[], false);
        self.refuse_variably_modified(declared.ty, name.span);
        // In a type name, gcc makes such attributes part of the type, and no typedef holds them.
        let Attributes { marks_type, convention, address_space, .. } = declared.attributes;
        if marks_type && self.is_gcc() && convention.is_none() && !address_space {
            return self.types.unknown(name.span);
        }
        declared.ty
    }
}

/// The largest `BITINT_MAXWIDTH` of any compiler.
const MAX_BIT_INT_WIDTH: u32 = 1 << 23;
