//! Structure, union and enumeration specifiers.

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use plainc_syntax::ast::{self, StmtKind, TagBody, TagSpecifier, TypeSpecifier};
use plainc_syntax::{Pos, TokenKind};
use plainc_target::IntKind;

use super::Checker;
use super::attribute::Attributes;
use crate::eval::low_bits;
use crate::types::{Field, RecordOptions, TagId, TagKind, Type};
use crate::{Entity, Pack, Position, SymbolKind, Usage};

impl<'a> Checker<'a> {
    pub(super) fn tag_kind(&self, keyword: Pos) -> TagKind {
        match self.source.kind(keyword) {
            TokenKind::Enum => TagKind::Enum,
            TokenKind::Union => TagKind::Union,
            _ => TagKind::Struct,
        }
    }

    pub(super) fn tag_specifier(&mut self, syntax: &'a TagSpecifier, alone: bool) -> Type {
        let kind = self.tag_kind(syntax.span.start);
        let declares = alone || syntax.body.is_some();
        let earlier = syntax.name.and_then(|pos| self.lookup_tag(pos, declares));
        let id = earlier.unwrap_or_else(|| self.new_tag(kind, syntax.name, syntax.span.start));
        if let Some(pos) = syntax.name {
            self.refer(
                pos,
                Entity::Tag(id),
                if declares { Usage::Declaration } else { Usage::Unevaluated },
            );
        }
        if let Some(specifiers) = &syntax.underlying {
            let ty = self.specifiers(specifiers, false).ty;
            self.types[id].underlying = self.types.int_kind(ty);
        }
        let mut attributes = Attributes::default();
        let Some(body) = &syntax.body else {
            self.attributes(&syntax.attributes, &mut attributes);
            return self.types.tag_type(id);
        };
        // C23 lets a definition be repeated; the first one stands.
        let defined = if self.types[id].definition.is_some() {
            self.new_tag(kind, None, syntax.span.start)
        } else {
            id
        };
        let tag = &mut self.types[defined];
        tag.definition = Some(syntax.span);
        // `enum : int { ... }` has its name before the colon.
        let before_body =
            syntax.underlying.as_ref().map_or(body.braces.start, |base| base.span.start - 1);
        tag.name_place = syntax.name.unwrap_or(before_body);
        if kind == TagKind::Enum {
            self.attributes(&syntax.attributes, &mut attributes);
            self.enumeration(defined, body, syntax.underlying.is_some(), &attributes);
        } else {
            let (fields, known) = self.members(defined, body);
            self.attributes(&syntax.attributes, &mut attributes);
            let in_doubt = attributes.unfamiliar
                || self.types.target().options.reverse_storage_order
                || [body.braces.start, body.braces.last()]
                    .iter()
                    .any(|&pos| self.layout_pragmas.casts_doubt(pos));
            let tag = &mut self.types[defined];
            (tag.bytes_in_doubt, tag.transparent) =
                (tag.bytes_in_doubt || in_doubt, attributes.transparent);
            self.record(defined, body, fields, known.then_some(&attributes));
        }
        self.types[defined].completed = Some(self.tick());
        self.types.tag_type(id)
    }

    /// The fields, and whether all that bears on their layout is known.
    fn members(&mut self, id: TagId, body: &'a TagBody) -> (Vec<Field>, bool) {
        let (mut fields, mut known) = (Vec::new(), true);
        for &member in &body.members {
            let StmtKind::Declaration(declaration) = &self.program.ast[member].kind else {
                self.statement(member, Position::Member);
                continue;
            };
            let specified = self.specifiers(&declaration.specifiers, false);
            if self.infers(&declaration.specifiers) {
                self.refuse_misplaced_auto(&declaration.specifiers, "a member");
            }
            if declaration.declarators.is_empty()
                && self.is_anonymous_member(&declaration.specifiers, specified.ty)
            {
                let Attributes { packed, align, .. } = specified.attributes;
                fields.push(Field { packed, align, ..Field::new(None, specified.ty) });
            }
            for member in &declaration.declarators {
                let declared = self.with_fixed_lengths(true, |checker| {
                    checker.declarator(&specified, &member.declarator, &member.attributes, false)
                });
                self.require_fixed_lengths(&declared);
                let name = member.declarator.name.map(|pos| self.source.name(pos));
                let width = member
                    .width
                    .map(|width| self.integer_constant(width).and_then(|width| width.to_u32()));
                let mut ty = declared.ty;
                if let Some(width) = width {
                    ty = self.bit_field_type(ty, &declaration.specifiers);
                    let fits =
                        |width| self.types.int_class(ty).is_some_and(|class| width <= class.width);
                    known &=
                        width.is_some_and(|width| fits(width) && (width > 0 || name.is_none()));
                }
                let Attributes { packed, align, unknown, .. } = declared.attributes;
                known &= unknown.is_none();
                self.types[id].bytes_in_doubt |= declared.attributes.unfamiliar;
                fields.push(Field {
                    packed,
                    align,
                    width: width.flatten(),
                    ..Field::new(name, ty)
                });
            }
        }
        (fields, known)
    }

    fn is_anonymous_member(&self, specifiers: &ast::Specifiers, ty: Type) -> bool {
        let untagged =
            matches!(&specifiers.ty, Some(TypeSpecifier::Tag(tag)) if tag.name.is_none());
        self.types.record(ty).is_some() && (untagged || self.types.target().ms_anonymous_members)
    }

    fn bit_field_type(&self, ty: Type, specifiers: &ast::Specifiers) -> Type {
        let types = &self.types;
        if types.target().plain_bit_fields_signed
            || self.keyword(specifiers, TokenKind::Signed).is_some()
        {
            return ty;
        }
        let unsigned = types.size_of(ty).and_then(|size| types.int_of_size(size, false));
        unsigned
            .filter(|_| !types.is_bool(ty))
            .map_or(ty, |kind| types.integer(kind).with(ty.quals))
    }

    fn record(
        &mut self,
        id: TagId,
        body: &TagBody,
        mut fields: Vec<Field>,
        attributes: Option<&Attributes>,
    ) {
        let target = self.types.target();
        // gcc reads the pragma's state at the closing brace, and clang at the opening one.
        let pack = match self.pack.at(if self.is_gcc() {
            body.braces.last()
        } else {
            body.braces.start
        }) {
            // gcc ignores the pragma under `-fpack-struct`.
            _ if target.options.packed_records => Some(target.default_pack),
            Pack::Default => Some(target.default_pack),
            Pack::Bytes(bytes) => Some(Some(bytes)),
            Pack::Unknown => None,
        };
        if let (Some(attributes), Some(pack)) = (attributes.filter(|a| a.unknown.is_none()), pack) {
            let ms_bit_fields = attributes.ms_struct.unwrap_or(
                target.ms_bit_fields || self.layout_pragmas.is_ms_struct(body.braces.start),
            );
            let options = RecordOptions {
                packed: attributes.packed || target.options.packed_records,
                align: attributes.align,
                pack,
                ms_bit_fields,
            };
            self.types.lay_out_tag(id, &mut fields, options);
        }
        self.types.set_fields(id, fields);
    }

    fn enumeration(&mut self, id: TagId, body: &TagBody, fixed: bool, attributes: &Attributes) {
        let (own_type, int) = (self.types.tag_type(id), self.types.int());
        let int_class = self.types.class_of_kind(IntKind::Int);
        let mut values: Vec<Option<BigInt>> = Vec::new();
        let (mut last_type, mut measured) = (int, false);
        for enumerator in &body.enumerators {
            let value = match enumerator.value {
                Some(syntax) => {
                    let expr = self.in_constant(|checker| checker.rvalue(syntax));
                    let value = self.required_integer(expr, self.ast[syntax].span);
                    (last_type, measured) = (self.ty(expr), self.last_traits.measures);
                    value
                }
                None => values
                    .last()
                    .map_or(Some(BigInt::ZERO), |last| last.as_ref().map(|last| last + 1)),
            };
            let wraps = self.types.target().int_enums && !fixed;
            let value = value.map(|value| if wraps { int_class.wrap_big(&value) } else { value });
            let ty = match &value {
                _ if fixed => own_type,
                Some(value) if !int_class.holds(value) => last_type,
                _ => int,
            };
            let symbol = self.declare(
                enumerator.name,
                SymbolKind::Enumerator(id, value.as_ref().map(low_bits)),
                ty,
            );
            if measured {
                self.machine.measured.insert(symbol);
            }
            self.types[id].enumerators.push(symbol);
            values.push(value);
        }
        let Some(values) = values.into_iter().collect::<Option<Vec<BigInt>>>().filter(|_| !fixed)
        else {
            return;
        };
        if attributes.mode.is_none() && attributes.align.is_none() {
            self.types[id].underlying = self.underlying_type(&values, attributes.packed);
        }
        if values.iter().all(|value| int_class.holds(value)) {
            return;
        }
        // Before C23, only the values that `int` cannot hold took the enumeration's type.
        let all = self.types.toolchain.compiler.major >= if self.is_gcc() { 13 } else { 20 };
        let underlying = self.types[id].underlying.filter(|_| !self.is_gcc());
        let wide = underlying.map_or(own_type, |kind| self.types.integer(kind));
        for (symbol, value) in self.types[id].enumerators.clone().into_iter().zip(&values) {
            if all || !int_class.holds(value) {
                self[symbol].ty = wide;
            }
        }
    }

    fn underlying_type(&self, values: &[BigInt], packed: bool) -> Option<IntKind> {
        use IntKind::*;
        let target = self.types.target();
        if target.int_enums {
            return Some(Int);
        }
        let negative = values.iter().any(|value| *value < BigInt::ZERO);
        let kinds = if negative {
            [SChar, Short, Int, Long, LongLong]
        } else {
            [UChar, UShort, UInt, ULong, ULongLong]
        };
        let narrow = if packed || target.short_enums { 0 } else { 2 };
        let holds_all = |&kind: &IntKind| {
            values.iter().all(|value| self.types.class_of_kind(kind).holds(value))
        };
        kinds.into_iter().skip(narrow).find(holds_all)
    }
}
