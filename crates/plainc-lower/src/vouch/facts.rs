//! The checks on what folded constants rest on: sizes, alignments, offsets, signedness, precision,
//! character values and generic selections.

use plainc_sema::types::{FloatKind, TagId, TagKind, Type, TypeKind};
use plainc_sema::{Answer, Entity, Premise, Setting};
use plainc_syntax::{Code, Diagnostic, Span, TokenKind, with_stack};
use plainc_target::{Family, FloatFormat, IntKind};
use rustc_hash::FxHashSet;

use super::footprint::{Footprint, User};
use super::hosts::{Host, Hosts};
use super::types::can_quote;
use crate::service::{Key, Names, Services, Speller, token_text};
use crate::unit::{At, Unit};

/// Records that hold one another many times over have no end of members.
const MOST_OFFSETS: usize = 1000;

pub(super) struct Facts<'h, 'a> {
    unit: &'a Unit<'a>,
    names: &'a Names<'a>,
    speller: &'a Speller<'a>,
    hosts: &'h Hosts<'a>,
    /// The conditions that name nothing, which one check settles for the whole unit.
    settled: FxHashSet<String>,
}

impl<'h, 'a> Facts<'h, 'a> {
    pub fn new(services: Services<'a>, hosts: &'h Hosts<'a>) -> Self {
        let Services { unit, names, speller, .. } = services;
        Self { unit, names, speller, hosts, settled: FxHashSet::default() }
    }

    pub fn write(&mut self, footprint: &Footprint) {
        let (types, target) = (self.unit.types, self.unit.types.target());
        footprint.premises.iter().for_each(|&(premise, user)| self.premise(premise, user));
        footprint.types.iter().for_each(|&(ty, user)| self.scalar(ty, user));
        if let Some(user) = footprint.double_user {
            let ty = types.float(if target.single_precision_constants {
                FloatKind::Float
            } else {
                FloatKind::Double
            });
            self.has_type("1.0", ty, user, "the type of a floating constant");
        }
        if let Some(user) = footprint.difference_user {
            self.has_type(
                "(char *)1 - (char *)1",
                types.integer(target.ptrdiff_type),
                user,
                "the type of a difference of pointers",
            );
        }
        let Some(user) = footprint.byte_user else { return };
        self.byte_order(user);
        let records =
            footprint.types.iter().filter_map(|&(ty, user)| Some((types.record(ty)?, user)));
        let members: FxHashSet<TagId> = records
            .clone()
            .flat_map(|(tag, _)| &types[tag].fields)
            .filter_map(|field| types.record(types.innermost_element(field.ty)))
            .collect();
        for (tag, user) in records.filter(|(tag, _)| !members.contains(tag)) {
            self.layout(tag, user);
        }
    }

    fn premise(&mut self, premise: &Premise, user: User) {
        let Premise { context, span, answer } = *premise;
        let (source, types) = (self.unit.source, self.unit.types);
        let (quotation, excerpt) = (self.names.marker(Key::Quotation(span)), source.excerpt(span));
        let (condition, belief) = match answer {
            Answer::Value(value) => (
                format!(
                    "({quotation}) == {value}{}",
                    if value > i128::from(i64::MAX) { "u" } else { "" }
                ),
                format!("that `{excerpt}` is {value}"),
            ),
            Answer::Length(count) => (
                format!("sizeof({quotation}) / sizeof *({quotation}) == {count}"),
                format!("that `{excerpt}` has {count} elements"),
            ),
            Answer::Truth { holds, .. } => (
                format!("!({quotation}) == {}", u8::from(!holds)),
                format!("that `{excerpt}` is {holds}"),
            ),
            Answer::Selection { associations, selected, .. } => {
                let arms = associations.iter().enumerate().map(|(index, association)| {
                    let name = association.ty.as_ref().map_or("default".into(), |name| {
                        self.names.marker(Key::Quotation(name.span))
                    });
                    format!(", {name}: {}", u8::from(index == selected))
                });
                (
                    format!("_Generic({quotation}{})", arms.collect::<String>()),
                    format!("which association `{excerpt}` selects"),
                )
            }
        };
        match source.kind(span.start) {
            TokenKind::Sizeof | TokenKind::Alignof | TokenKind::GnuAlignof
                if matches!(answer, Answer::Value(_)) =>
            {
                self.has_type(
                    "sizeof(int)",
                    types.integer(types.target().size_type),
                    user,
                    "the type of a size",
                )
            }
            TokenKind::String | TokenKind::Character => self.character_set(span, user),
            _ => {}
        }
        let whole = match answer {
            Answer::Selection { whole, .. } => whole,
            _ => span,
        };
        let is_plain = |pos| {
            !matches!(
                source.kind(pos),
                TokenKind::Identifier | TokenKind::LBrace | TokenKind::SelfFunction
            )
        };
        let is_at_file_scope = || {
            context.function.is_none()
                && whole.positions().all(|pos| source.kind(pos) != TokenKind::LBrace)
                && self
                    .unit
                    .program
                    .references_in(whole)
                    .iter()
                    .all(|reference| self.unit.program.home(reference.entity).file_scope)
        };
        let claim = self.claim(user, &belief);
        let claim = if user.span.encloses(span) {
            claim
        } else {
            claim.label(span, "plainc works this out otherwise than the compiler")
        };
        if whole.positions().all(is_plain) {
            if self
                .settled
                .insert(whole.positions().map(|pos| token_text(source.bytes(pos)) + " ").collect())
            {
                self.hosts.add(
                    Host::AfterItem(user.context.item),
                    user.context.item,
                    &condition,
                    claim,
                );
            }
        } else if is_at_file_scope() {
            self.hosts.add(
                Host::AfterItem(user.context.item),
                user.context.item,
                &condition,
                claim,
            );
        } else if can_quote(self.unit, context, span) {
            self.hosts.add_at(context, whole, &condition, claim);
        }
    }

    /// The type and the code of a letter with the prefix of this literal.
    fn character_set(&mut self, literal: Span, user: User) {
        let (types, target) = (self.unit.types, self.unit.types.target());
        let has_prefix = |prefix: &str| {
            literal
                .positions()
                .any(|pos| self.unit.source.bytes(pos).starts_with(prefix.as_bytes()))
        };
        let is_wide = has_prefix("L");
        let byte =
            if self.unit.dialect.unsigned_utf8_strings { IntKind::UChar } else { IntKind::Char };
        let units = [
            ("u8", byte),
            ("u", target.char16_type),
            ("U", target.char32_type),
            ("L", target.wchar_type),
        ];
        if let Some((prefix, kind)) = units.into_iter().find(|(prefix, _)| has_prefix(prefix)) {
            let element = format!("((void)0, *{prefix}\"A\")");
            self.has_type(
                &element,
                types.integer(kind),
                user,
                "the type of a literal's characters",
            );
        }
        let is_foreign = if is_wide {
            target.options.foreign_wide_charset
        } else {
            target.options.foreign_narrow_charset
        };
        let prefix = if is_wide { "L" } else { "" };
        if !is_foreign {
            self.general(
                format!("{prefix}'A' == 65 && {prefix}'[' == 91 && {prefix}'~' == 126"),
                user,
                "that characters have their ASCII codes",
            );
        }
    }

    fn scalar(&mut self, ty: Type, user: User) {
        let (types, target) = (self.unit.types, self.unit.types.target());
        let at = At::file_scope(user.context.item, user.span);
        let Some(size) = types.size_of(ty) else { return };
        let shape = |name: &str| match types.int_class(ty) {
            Some(class) => format!(
                "sizeof({name}) == {size} && (({name})-1 > ({name})0) == {}",
                u8::from(!class.signed)
            ),
            None => format!("sizeof({name}) == {size}"),
        };
        let belief = format!("the size and range of `{}`", self.unit.program.describe(ty));
        match types.kind(ty) {
            TypeKind::Int(IntKind::Bool) => {}
            TypeKind::Int(_) | TypeKind::Float(_) => {
                let Some(name) = self.speller.compatible_type_name(ty, at) else { return };
                self.general(shape(&name), user, &belief);
                match types.float_kind(ty) {
                    Some(FloatKind::LongDouble) => {
                        self.precision(target.long_double_format, &name, user)
                    }
                    Some(FloatKind::Double) => self.precision(target.double_format, &name, user),
                    _ => {}
                }
            }
            TypeKind::Pointer(_) => {
                self.general(format!("sizeof(void *) == {size}"), user, "the size of a pointer")
            }
            TypeKind::Enum(tag) if types[tag].name.is_some() || types[tag].typedef.is_some() => {
                self.about_tag(tag, user, &belief, |name| vec![shape(name)])
            }
            TypeKind::Enum(_) if self.settled.insert("enum".into()) => {
                let enumerator = self.names.fresh_global(at.item, "check");
                self.general(
                    format!(
                        "(sizeof(enum {{ {enumerator} }}) == 1) == {}",
                        u8::from(target.short_enums)
                    ),
                    user,
                    "the size of an enumeration",
                )
            }
            TypeKind::Record(tag)
                if types[tag].fields.iter().any(|field| field.width.is_some()) =>
            {
                let member = self.names.fixed_local("bits");
                let value =
                    format!("+((struct {{ int {member} : sizeof(int) * 8; }} *)0)->{member}");
                // gcc's type for the unsigned one is not compatible with `unsigned`.
                let condition = format!(
                    "__builtin_types_compatible_p(__typeof__({value}), int) == {}",
                    u8::from(target.plain_bit_fields_signed)
                );
                self.general(condition, user, "the signedness of a bit-field");
            }
            _ => {}
        }
    }

    /// So many nines are less than one, and one more rounds up to it.
    fn precision(&mut self, format: FloatFormat, name: &str, user: User) {
        let nines = match format {
            FloatFormat::Single => 7,
            FloatFormat::Double => 16,
            FloatFormat::X87 => 19,
            FloatFormat::Quad => 34,
            _ => return,
        };
        if self.unit.program.rounding.is_always_nearest() {
            let number = format!("(int)({name})0.{}", "9".repeat(nines));
            // With two casts it is no integer constant expression, unless it is put this way.
            let condition =
                format!("__builtin_constant_p(1) ? {number}L == 0 && {number}9L == 1 : 0");
            self.general(condition, user, &format!("the precision of `{name}`"));
        }
    }

    /// No constant expression shows the order of bytes, but the unit's own macros name it.
    fn byte_order(&mut self, user: User) {
        let (program, target) = (self.unit.program, self.unit.types.target());
        let order = program.macro_value("__BYTE_ORDER__");
        if order.is_some_and(|order| order.contains("BIG") != target.big_endian) {
            self.general("0".into(), user, "the order of bytes");
        }
        let member = self.names.fixed_local("bits");
        if program.layout_pragmas.is_ever_in_doubt()
            || program.layout_pragmas.at(Setting::MsStruct, self.unit.source.end()).is_some()
        {
            return;
        }
        let mixed = format!(
            "(sizeof(struct {{ char {member} : 1; long {member}_2 : 1; }}) > sizeof(long)) == {}",
            u8::from(target.ms_bit_fields)
        );
        self.general(mixed, user, "the places of bit-fields");
        let alignment = |width| format!("__alignof__(struct {{ int {member}{width}; }})");
        let wanted = match target.default_pack {
            _ if !target.bit_field_type_aligns => "1".into(),
            // Beside a cap, gcc's `packed` does not lower the alignment of a bit-field.
            Some(cap) if target.options.packed_records => cap.min(target.int.align).to_string(),
            _ => alignment(""),
        };
        self.general(
            format!("{} == {wanted}", alignment(" : 1")),
            user,
            "the places of bit-fields",
        );
        // gcc refuses the address of a scalar that is stored in reverse.
        if self.unit.types.toolchain.compiler.family == Family::Gcc
            && !target.options.reverse_storage_order
        {
            self.general(
                format!("sizeof(&((struct {{ int {member}; }} *)0)->{member}) > 0"),
                user,
                "the order of bytes in a structure",
            );
        }
    }

    fn layout(&mut self, tag: TagId, user: User) {
        let types = self.unit.types;
        let Some(layout) = types[tag].layout.filter(|_| types[tag].closure.is_none()) else {
            return;
        };
        let mut offsets = Vec::new();
        self.member_offsets(tag, "", 0, &mut offsets);
        // The members of a union start where it does.
        if offsets.is_empty()
            && types[tag].kind == TagKind::Union
            && types[tag]
                .fields
                .iter()
                .all(|field| types.record(types.innermost_element(field.ty)).is_none())
        {
            return;
        }
        let belief = format!("the layout of `{}`", self.unit.program.describe(types.tag_type(tag)));
        self.about_tag(tag, user, &belief, |name| {
            let offsets = offsets
                .iter()
                .map(|(path, offset)| format!("__builtin_offsetof({name}, {path}) == {offset}"));
            offsets.chain([format!("sizeof({name}) == {}", layout.size)]).collect()
        });
    }

    /// The designator and byte offset of each member, at any depth, that does not come first.
    fn member_offsets(&self, tag: TagId, prefix: &str, start: u64, found: &mut Vec<(String, u64)>) {
        let types = self.unit.types;
        for field in types[tag].fields.iter().filter(|field| field.width.is_none()) {
            let (mut path, offset) = (prefix.to_owned(), start + field.offset / 8);
            if let Some(name) = field.name {
                path.push_str(self.unit.source.names.spelling(name));
                found.extend((field.offset > 0).then(|| (path.clone(), offset)));
                let depth = std::iter::successors(types.element(field.ty), |&(element, _)| {
                    types.element(element)
                })
                .count();
                path.push_str(&"[0]".repeat(depth));
                path.push('.');
            }
            let inner = types.record(types.innermost_element(field.ty));
            if let Some(inner) =
                inner.filter(|&inner| types[inner].closure.is_none() && found.len() < MOST_OFFSETS)
            {
                with_stack(|| self.member_offsets(inner, &path, offset, found));
            }
        }
    }

    /// Checks conditions on a tag's name: in the constant if it is in scope there, and else at file scope.
    fn about_tag(
        &self,
        tag: TagId,
        user: User,
        belief: &str,
        conditions: impl Fn(&str) -> Vec<String>,
    ) {
        let (types, item) = (self.unit.types, user.context.item);
        let here = At::new(user.context, user.span);
        let is_local = !types[tag].home.file_scope
            && self.unit.fold_around(user.context, user.span).is_some()
            && self.unit.is_visible(Entity::Tag(tag), here);
        let at =
            if is_local { here } else { At { item: item + 1, ..At::file_scope(item, user.span) } };
        let Some(name) = self.speller.compatible_type_name(types.tag_type(tag), at) else { return };
        let (condition, claim) = (conditions(&name).join(" && "), self.claim(user, belief));
        match is_local {
            true => self.hosts.add_at(user.context, user.span, &condition, claim),
            false => self.hosts.add(Host::AfterItem(item), item, &condition, claim),
        }
    }

    fn has_type(&mut self, expression: &str, ty: Type, user: User, belief: &str) {
        if let Some(name) =
            self.speller.compatible_type_name(ty, At::file_scope(user.context.item, user.span))
        {
            self.general(
                format!("__builtin_types_compatible_p(__typeof__({expression}), {name})"),
                user,
                belief,
            );
        }
    }

    fn general(&mut self, condition: String, user: User, belief: &str) {
        if self.settled.insert(condition.clone()) {
            self.hosts.add(
                Host::AfterItem(user.context.item),
                user.context.item,
                &condition,
                self.claim(user, belief),
            );
        }
    }

    fn claim(&self, user: User, belief: &str) -> Diagnostic {
        Diagnostic::error(Code::CannotLower, user.span, format!("lowering this rests on something that the compiler does not confirm: {belief}"))
            .help("an option or a pragma that plainc does not know may be the cause; drop it, or compute the value at run time")
    }
}
