//! Sizes, alignments and member offsets on the target.

use plainc_syntax::with_stack;
use plainc_target::{Arch, Family, FloatFormat, IntKind, Layout};

use super::{Field, FloatKind, IntClass, Length, Quals, TagKind, Type, TypeKind, Types};

/// What attributes and pragmas say about one structure or union.
#[derive(Clone, Copy, Default)]
pub(crate) struct RecordOptions {
    pub packed: bool,
    pub align: Option<u64>,
    /// The cap of `#pragma pack`.
    pub pack: Option<u64>,
    pub ms_bit_fields: bool,
}

/// No target has objects this large, and bit offsets below it cannot overflow.
const MAX_SIZE: u64 = 1 << 56;

impl Types<'_> {
    /// `None` for a type that is incomplete, of variable size, or unknown.
    pub fn size_of(&self, ty: Type) -> Option<u64> {
        match self.element(ty) {
            Some((element, Length::Fixed(count))) => with_stack(|| self.size_of(element))?
                .checked_mul(count)
                .filter(|&size| size < MAX_SIZE),
            Some(_) => None,
            None => Some(self.element_layout(ty)?.size),
        }
    }

    /// `_Alignof`
    pub fn align_of(&self, ty: Type) -> Option<u64> {
        self.alignment(ty, |layout| layout.align)
    }

    /// `__alignof__`
    pub(crate) fn preferred_align_of(&self, ty: Type) -> Option<u64> {
        self.alignment(ty, |layout| layout.preferred_align)
    }

    fn alignment(&self, ty: Type, pick: fn(Layout) -> u64) -> Option<u64> {
        self.typedef_align(ty)
            .or_else(|| Some(pick(self.element_layout(self.innermost_element(ty))?)))
    }

    /// The alignment that an `aligned` typedef sets, for the type or for its elements.
    pub(crate) fn typedef_align(&self, mut ty: Type) -> Option<u64> {
        loop {
            ty = match self.written_kind(ty) {
                TypeKind::Alias { align: Some(align), .. } => return Some(align),
                TypeKind::Alias { target: inner, .. } | TypeKind::Array(inner, _) => inner,
                _ => return None,
            };
        }
    }

    fn element_layout(&self, ty: Type) -> Option<Layout> {
        let target = self.target();
        let plain = match self.kind(ty) {
            // GNU C gives these a size, for pointer arithmetic.
            TypeKind::Void | TypeKind::Function(_) => Layout::new(1, 1),
            TypeKind::Pointer(_) | TypeKind::Nullptr => target.pointer,
            TypeKind::Int(kind) | TypeKind::WideBitField { declared: kind, .. } => {
                target.int_layout(kind)
            }
            TypeKind::Enum(tag) => target.int_layout(self[tag].underlying?),
            TypeKind::BitInt(class) => self.bit_int_layout(class),
            TypeKind::Float(kind) => self.float_layout(kind),
            TypeKind::Complex(part) => {
                let part = self.element_layout(part)?;
                Layout { size: part.size * 2, ..part }
            }
            TypeKind::Vector { element, count } => {
                let size =
                    self.size_of(element)?.checked_mul(count)?.checked_next_power_of_two()?;
                Layout::new(size, size.min(target.max_vector_align))
            }
            TypeKind::Record(tag) => self[tag].layout?,
            TypeKind::Builtin { size, align, .. } => Layout::new(size, align),
            _ => return None,
        };
        Some(if ty.quals.contains(Quals::ATOMIC) { self.atomic_layout(plain) } else { plain })
    }

    /// clang pads a small atomic type to a power of two; gcc only aligns one that is.
    fn atomic_layout(&self, plain: Layout) -> Layout {
        let size = plain.size.next_power_of_two();
        let pads = self.toolchain.compiler.family == Family::Clang;
        if size <= self.target().max_atomic_align && (pads || size == plain.size) {
            Layout::new(size, size.max(plain.align))
        } else {
            plain
        }
    }

    fn bit_int_layout(&self, class: IntClass) -> Layout {
        let target = self.target();
        let bytes = u64::from(class.width.div_ceil(8));
        let standard =
            [IntKind::Char, IntKind::Short, IntKind::Int, IntKind::Long, IntKind::LongLong];
        let fitting =
            standard.into_iter().map(|kind| target.int_layout(kind)).find(|l| l.size >= bytes);
        match fitting {
            Some(layout) if layout.align < layout.size => {
                Layout::new(bytes.next_multiple_of(layout.align), layout.align)
            }
            Some(layout) => layout,
            None => {
                let align = target.wide_bit_int_align;
                Layout::new(bytes.next_multiple_of(align), align)
            }
        }
    }

    fn float_layout(&self, kind: FloatKind) -> Layout {
        let target = self.target();
        match (kind, self.format_of_kind(kind)) {
            (FloatKind::Decimal(width), _) => {
                Layout::new(u64::from(width / 8), u64::from(width / 8))
            }
            (FloatKind::LongDouble, _) => target.long_double,
            (_, Some(FloatFormat::Half | FloatFormat::BFloat)) => Layout::new(2, 2),
            (FloatKind::Float | FloatKind::Float32, _) => target.float,
            (_, format) if format == Some(target.double_format) => target.double,
            (_, format) if format == Some(target.long_double_format) => target.long_double,
            _ => Layout::new(16, 16),
        }
    }

    /// Sets each field's offset and alignment. Gives `None` if a member's layout is unknown.
    pub(crate) fn lay_out(
        &self,
        kind: TagKind,
        fields: &mut [Field],
        options: RecordOptions,
    ) -> Option<Layout> {
        let mut record =
            RecordBuilder { types: self, options, next: 0, end: 0, align: 1, unit: None };
        for field in fields {
            if kind == TagKind::Union {
                (record.next, record.unit) = (0, None);
            }
            record.place(field, kind)?;
            record.end = record.end.max(record.next);
            if record.end / 8 >= MAX_SIZE {
                return None;
            }
        }
        let align = record.align.max(options.align.unwrap_or(1));
        let size = record.end.div_ceil(8).next_multiple_of(align);
        // Microsoft's compiler has no empty structures.
        let size = if size == 0 && self.target().int_enums { 4.max(align) } else { size };
        Some(Layout::new(size, align))
    }
}

/// Offsets are in bits, alignments in bytes.
struct RecordBuilder<'t, 'a> {
    types: &'t Types<'a>,
    options: RecordOptions,
    next: u64,
    end: u64,
    align: u64,
    /// The size and the free bits of the storage unit that Microsoft's layout has open.
    unit: Option<(u64, u64)>,
}

impl RecordBuilder<'_, '_> {
    fn place(&mut self, field: &mut Field, kind: TagKind) -> Option<()> {
        let flexible = matches!(self.types.element(field.ty), Some((_, Length::Incomplete)));
        let size = if flexible { 0 } else { self.types.size_of(field.ty)? };
        let mut natural = self.types.align_of(field.ty)?;
        if self.options.ms_bit_fields && self.types.target().arch == Arch::X86 {
            natural = self.types.preferred_align_of(field.ty)?;
        }
        let packed = field.packed || self.options.packed;
        let wanted = if packed { 1 } else { natural }.max(field.align.unwrap_or(1));
        let mut align = self.capped(wanted);
        if self.types.target().int_enums {
            // With Microsoft's compiler a stated alignment beats `#pragma pack`.
            align = align.max(field.align.unwrap_or(1));
        }
        match field.width {
            Some(width) if self.options.ms_bit_fields => {
                self.place_ms_bits(field, width.into(), size, align, kind);
            }
            Some(width) => self.place_bits(field, width.into(), size, natural, packed),
            None => {
                field.offset = self.next.next_multiple_of(align * 8);
                (self.next, self.unit) = (field.offset + size * 8, None);
                self.align = self.align.max(align);
            }
        }
        field.align = Some(align);
        Some(())
    }

    fn capped(&self, align: u64) -> u64 {
        self.options.pack.map_or(align, |pack| align.min(pack))
    }

    fn place_bits(&mut self, field: &mut Field, width: u64, size: u64, natural: u64, packed: bool) {
        let target = self.types.target();
        let natural = if target.bit_field_type_aligns { natural } else { 1 };
        let stated = field.align.unwrap_or(1);
        let align = if width == 0 {
            // Neither `packed` nor `#pragma pack` touches a zero-width bit-field.
            let align = target.default_pack.map_or(natural, |pack| natural.min(pack)).max(stated);
            self.next = self.next.next_multiple_of(align * 8);
            align
        } else {
            if field.align.is_some() {
                self.next = self.next.next_multiple_of(self.capped(stated) * 8);
            }
            let may_straddle =
                packed || self.options.pack.is_some() || !target.bit_field_type_aligns;
            if !may_straddle && self.next % (natural * 8) + width > size * 8 {
                self.next = self.next.next_multiple_of(natural * 8);
            }
            let unaligned = packed && self.options.pack.is_none();
            self.capped(if unaligned { 1 } else { natural }.max(stated))
        };
        field.offset = self.next;
        self.next += width;
        if field.name.is_some() || target.unnamed_bit_fields_align {
            self.align = self.align.max(align);
        }
    }

    /// Neighbours share a storage unit only if their types have one size.
    fn place_ms_bits(
        &mut self,
        field: &mut Field,
        width: u64,
        size: u64,
        align: u64,
        kind: TagKind,
    ) {
        match self.unit {
            None if width == 0 => field.offset = self.next,
            Some((unit, free)) if unit == size && (1..=free).contains(&width) => {
                field.offset = self.next - free;
                self.unit = Some((unit, free - width));
            }
            _ => {
                field.offset = self.next.next_multiple_of(align * 8);
                self.next = field.offset + if width == 0 { 0 } else { size * 8 };
                self.unit = (width > 0).then(|| (size, (size * 8).saturating_sub(width)));
                if kind == TagKind::Struct || self.types.toolchain.compiler.family == Family::Gcc {
                    self.align = self.align.max(align);
                }
            }
        }
    }
}
