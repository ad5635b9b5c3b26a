//! Sizes and alignments on the target.

use plainc_syntax::with_stack;
use plainc_target::{Family, FloatFormat, IntKind, Layout};

use super::{FloatKind, IntClass, Length, Quals, Type, TypeKind, Types};

/// No target has objects this large, and bit offsets below it cannot overflow.
pub(super) const MAX_SIZE: u64 = 1 << 56;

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

    /// The alignment of a member of this type.
    pub fn align_of(&self, ty: Type) -> Option<u64> {
        self.alignment(ty, |layout| layout.align)
    }

    /// `_Alignof`. gcc caps what it says of a type that the user has not aligned.
    pub fn stated_align_of(&self, ty: Type) -> Option<u64> {
        let capped = self.toolchain.compiler.family == Family::Gcc && self.user_align(ty).is_none();
        Some(self.align_of(ty)?.min(if capped { self.target().biggest_align } else { u64::MAX }))
    }

    /// The alignment that an attribute asks for, on a typedef or anywhere in a record.
    pub(super) fn user_align(&self, ty: Type) -> Option<u64> {
        let record = self.record(self.innermost_element(ty));
        self.typedef_align(ty).max(record.and_then(|tag| self[tag].user_align))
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

    pub(super) fn element_layout(&self, ty: Type) -> Option<Layout> {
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
            TypeKind::Vector { element, count, .. } => {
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
}
