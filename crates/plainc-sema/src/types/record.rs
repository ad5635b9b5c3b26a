//! Places the members of a structure or union.
//!
//! There are four sets of rules: System V's, Microsoft's, and the imitations of Microsoft's that
//! gcc and clang have for `ms_struct` and MinGW. They differ in the corners of bit-fields.

use plainc_target::{Family, Layout};

use super::layout::MAX_SIZE;
use super::{Field, Length, TagId, TagKind, TypeKind, Types};

/// What attributes and pragmas say about one structure or union.
#[derive(Clone, Copy, Default)]
pub(crate) struct RecordOptions {
    pub packed: bool,
    pub align: Option<u64>,
    /// The cap of `#pragma pack`.
    pub pack: Option<u64>,
    pub ms_bit_fields: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Rules {
    SystemV,
    Microsoft,
    GccAsMicrosoft,
    ClangAsMicrosoft,
}

impl Types<'_> {
    /// Sets each field's offset and alignment. Gives `None` if a member's layout is unknown.
    pub(crate) fn lay_out(
        &self,
        kind: TagKind,
        fields: &mut [Field],
        options: RecordOptions,
    ) -> Option<Layout> {
        Some(self.build(kind, fields, options)?.0)
    }

    /// The same, and the tag keeps the result.
    pub(crate) fn lay_out_tag(&mut self, id: TagId, fields: &mut [Field], options: RecordOptions) {
        if let Some((layout, user_align)) = self.build(self[id].kind, fields, options) {
            (self[id].layout, self[id].user_align) = (Some(layout), user_align);
        }
    }

    fn build(
        &self,
        kind: TagKind,
        fields: &mut [Field],
        mut options: RecordOptions,
    ) -> Option<(Layout, Option<u64>)> {
        let target = self.target();
        let rules = match self.toolchain.compiler.family {
            _ if target.int_enums && target.ms_bit_fields => Rules::Microsoft,
            _ if !options.ms_bit_fields => Rules::SystemV,
            Family::Gcc => Rules::GccAsMicrosoft,
            Family::Clang => Rules::ClangAsMicrosoft,
        };
        if rules == Rules::Microsoft && options.pack > Some(target.pointer.size) {
            options.pack = target.default_pack;
        }
        let mut record = RecordBuilder {
            types: self,
            options,
            rules,
            is_union: kind == TagKind::Union,
            next: 0,
            align: 1,
            user_align: None,
            unit: None,
        };
        let mut end = 0;
        for field in &mut *fields {
            if record.is_union {
                record.next = 0;
                record.unit = record.unit.filter(|_| rules == Rules::Microsoft);
            }
            record.place(field)?;
            end = record.next.max(end);
            if end / 8 >= MAX_SIZE {
                return None;
            }
        }
        let align = record.align.max(options.align.unwrap_or(1));
        let mut size = end.div_ceil(8).next_multiple_of(align);
        if size == 0 && rules == Rules::Microsoft {
            size = if record.user_align.max(options.align) >= Some(4) { align } else { 4 };
        }
        let user_align = options.align.and(Some(align)).or(record.user_align);
        let mut layout = Layout::new(size, align);
        if self.toolchain.compiler.family == Family::Gcc
            && (size, align, user_align) == (8, 8, None)
            && target.long_long.align < 8
        {
            // On 32-bit x86, gcc aligns a record that it can hold as one `long long` like one.
            fields.iter().all(|field| self.is_scalar(field.ty)).then_some(())?;
            layout.align = target.long_long.align;
        }
        Some((layout, user_align))
    }
}

/// What decides a member's place. Sizes and alignments are in bytes.
#[derive(Clone, Copy)]
struct Member {
    size: u64,
    /// The alignment of its type.
    natural: u64,
    /// What an attribute on the member asks for.
    stated: Option<u64>,
    packed: bool,
    /// Its alignment, if it is no bit-field.
    align: u64,
}

/// The storage that adjacent bit-fields share in Microsoft's layout.
#[derive(Clone, Copy)]
struct Unit {
    size: u64,
    free_bits: u64,
}

struct RecordBuilder<'t, 'a> {
    types: &'t Types<'a>,
    options: RecordOptions,
    rules: Rules,
    is_union: bool,
    /// The first bit after the last member, or after its unit.
    next: u64,
    align: u64,
    user_align: Option<u64>,
    unit: Option<Unit>,
}

impl RecordBuilder<'_, '_> {
    fn place(&mut self, field: &mut Field) -> Option<()> {
        let member = self.member(field)?;
        field.align = Some(member.align);
        field.offset = match (field.width.map(u64::from), self.rules) {
            (Some(width), Rules::SystemV) => {
                self.system_v_bits(member, width, field.name.is_some())
            }
            (Some(width), Rules::Microsoft) => self.microsoft_bits(member, width),
            (Some(width), Rules::GccAsMicrosoft) => self.gcc_ms_bits(member, width),
            (Some(width), Rules::ClangAsMicrosoft) => self.clang_ms_bits(member, width),
            (None, _) => {
                if self.rules == Rules::GccAsMicrosoft {
                    self.gcc_ms_skip(member, true);
                } else {
                    self.skip_to(member.align);
                }
                self.unit = None;
                self.raise(member.align);
                self.take(member.size * 8)
            }
        };
        Some(())
    }

    fn member(&mut self, field: &Field) -> Option<Member> {
        let (types, stated) = (self.types, field.align);
        let flexible = matches!(types.element(field.ty), Some((_, Length::Incomplete)));
        let size = if flexible { 0 } else { types.size_of(field.ty)? };
        let element = types.innermost_element(field.ty);
        let mut natural = types.align_of(field.ty)?;
        match (self.rules, types.kind(element)) {
            (Rules::GccAsMicrosoft, _) => natural = types.preferred_align_of(field.ty)?,
            // A typedef cannot lower an alignment.
            (Rules::Microsoft, _) if !types.is_array(field.ty) => {
                natural = types.element_layout(element)?.align
            }
            (Rules::ClangAsMicrosoft, TypeKind::Int(_) | TypeKind::Float(_))
                if !flexible && !element.quals.contains(super::Quals::ATOMIC) =>
            {
                let size = types.size_of(element).filter(|size| size.is_power_of_two());
                natural = natural.max(size.unwrap_or(1));
            }
            _ => {}
        }
        let packed = field.packed || self.options.packed;
        let mut align = self.capped(if packed { 1 } else { natural }.max(stated.unwrap_or(1)));
        let user_align = stated.max(types.user_align(field.ty));
        if self.rules == Rules::Microsoft {
            // A stated alignment beats packing.
            align = align.max(user_align.unwrap_or(1));
        }
        if self.rules != Rules::Microsoft || field.width.is_none() {
            self.user_align = self.user_align.max(user_align);
        }
        Some(Member { size, natural, stated, packed, align })
    }

    fn capped(&self, align: u64) -> u64 {
        self.options.pack.map_or(align, |pack| align.min(pack))
    }

    fn skip_to(&mut self, align: u64) {
        self.next = self.next.next_multiple_of(align * 8);
    }

    fn raise(&mut self, align: u64) {
        self.align = self.align.max(align);
    }

    /// Gives the offset of the bits that are taken.
    fn take(&mut self, bits: u64) -> u64 {
        self.next += bits;
        self.next - bits
    }

    fn system_v_bits(&mut self, member: Member, width: u64, named: bool) -> u64 {
        let (target, pack) = (self.types.target(), self.options.pack);
        let is_gcc = self.types.toolchain.compiler.family == Family::Gcc;
        let natural = if target.bit_field_type_aligns { member.natural } else { 1 };
        let stated = member.stated.unwrap_or(1);
        let align = if width == 0 {
            // Neither `packed` nor `#pragma pack` touches a zero-width bit-field.
            let cap = target.default_pack.filter(|_| is_gcc);
            let align = cap.map_or(natural, |cap| natural.min(cap)).max(stated);
            self.skip_to(align);
            align
        } else {
            if is_gcc && member.stated.is_some() {
                self.skip_to(self.capped(stated));
            }
            let boundary = if is_gcc { natural } else { natural.max(stated) };
            let may_straddle = member.packed || pack.is_some() || !target.bit_field_type_aligns;
            if !may_straddle && self.next % (boundary * 8) + width > member.size * 8 {
                self.skip_to(boundary);
            } else if member.stated.is_some() && self.capped(stated) == stated {
                self.skip_to(stated);
            }
            self.capped(if member.packed && pack.is_none() { 1 } else { natural }.max(stated))
        };
        if named || target.unnamed_bit_fields_align {
            self.raise(align);
        }
        self.take(width)
    }

    /// Takes bits from the open unit, if its type has the same size and it has room.
    fn share_unit(&mut self, size: u64, width: u64) -> Option<u64> {
        let fits = |unit: &&mut Unit| unit.size == size && (1..=unit.free_bits).contains(&width);
        let unit = self.unit.as_mut().filter(fits).filter(|_| !self.is_union)?;
        unit.free_bits -= width;
        Some(self.next - unit.free_bits - width)
    }

    fn open_unit(&mut self, size: u64, width: u64) -> u64 {
        self.unit = (width > 0).then(|| Unit { size, free_bits: (size * 8).saturating_sub(width) });
        self.take(if width > 0 { size * 8 } else { 0 })
    }

    fn microsoft_bits(&mut self, member: Member, width: u64) -> u64 {
        if let Some(offset) = self.share_unit(member.size, width) {
            return offset;
        }
        if width == 0 && self.unit.is_none() {
            return self.next;
        }
        if self.is_union {
            self.open_unit(member.size, width);
            self.next = member.size * 8;
            return 0;
        }
        self.skip_to(member.align);
        self.raise(member.align);
        self.open_unit(member.size, width)
    }

    fn gcc_ms_bits(&mut self, member: Member, width: u64) -> u64 {
        if if width > 0 { !member.packed } else { self.unit.is_some() } {
            self.raise(self.capped(member.natural.max(member.stated.unwrap_or(1))));
        }
        if self.is_union {
            return self.take(width);
        }
        self.share_unit(member.size, width).unwrap_or_else(|| {
            let starts_run = self.unit.map_or(width > 0, |unit| unit.size != member.size);
            self.gcc_ms_skip(member, starts_run);
            self.open_unit(member.size, width)
        })
    }

    fn gcc_ms_skip(&mut self, member: Member, to_type: bool) {
        // gcc tests the stated alignment before it closes the open unit.
        let stated = self.capped(member.stated.unwrap_or(1));
        let last_bit = self.next - self.unit.map_or(0, |unit| unit.free_bits);
        if !last_bit.is_multiple_of(stated * 8) {
            self.skip_to(stated);
        }
        if to_type && !member.packed {
            self.skip_to(self.capped(member.natural));
        }
    }

    fn clang_ms_bits(&mut self, member: Member, width: u64) -> u64 {
        let ignored = width == 0 && self.unit.is_none();
        let align = if ignored { 1 } else { member.size }.max(member.stated.unwrap_or(1));
        let align = if width == 0 { align } else { self.capped(align) };
        if self.is_union {
            return self.take(if width == 0 { 8 } else { member.size * 8 });
        }
        self.raise(align);
        self.share_unit(member.size, width).unwrap_or_else(|| {
            if let Some(unit) = self.unit.filter(|unit| width == 0 && unit.size == member.size) {
                self.next -= unit.free_bits;
            }
            self.skip_to(align);
            self.open_unit(member.size, width)
        })
    }
}
