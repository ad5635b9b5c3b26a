//! The attributes that change a type, a layout or a rule.

use std::rc::Rc;

use num_traits::ToPrimitive;
use plainc_syntax::ast::{self, Attribute, TypeOrExpr};
use plainc_syntax::{Code, Diagnostic, Span};
use plainc_target::{Arch, IntKind};

use super::Checker;
use super::attribute_names::{attribute_name, is_about_warnings, is_harmless};
use crate::SymbolKind;
use crate::types::{FloatKind, Quals, Type, TypeKind};

/// The attribute for a calling convention; `None` is the target's default.
pub(super) type Convention = Option<Rc<str>>;

#[derive(Clone, Default)]
pub(super) struct Attributes<'a> {
    pub packed: bool,
    pub align: Option<u64>,
    /// Something here changes the layout in a way that plainc does not follow.
    pub unknown: Option<Span>,
    pub vector_bytes: Option<u64>,
    pub vector_count: Option<u64>,
    pub mode: Option<(&'a str, Span)>,
    pub convention: Convention,
    pub address_space: bool,
    pub cleanup: Option<Span>,
    pub ms_struct: Option<bool>,
    pub overloadable: bool,
    pub transparent: bool,
    /// clang's `__block`: blocks share the object instead of copying it.
    pub shared_with_blocks: bool,
    /// Its elements have names, as in `v.xy`.
    pub swizzles: bool,
    /// Something here may be part of a type, and writing the type without it would lose that.
    pub marks_type: bool,
    /// plainc has never heard of something here.
    pub unfamiliar: bool,
}

impl Attributes<'_> {
    pub fn raise_align(&mut self, align: Option<u64>, span: Span) {
        match align {
            Some(0) => {}
            Some(align) if align.is_power_of_two() && align < 1 << 32 => {
                self.align = self.align.max(Some(align))
            }
            _ => self.unknown = Some(span),
        }
    }
}

impl<'a> Checker<'a> {
    pub(super) fn attributes(&mut self, list: &'a [Attribute], found: &mut Attributes<'a>) {
        for attribute in list {
            let (name, span) = (attribute_name(self.word(attribute.name)), attribute.span);
            let value = self.attribute_arguments(attribute, name);
            if attribute.standard && attribute.prefix.is_none() {
                continue;
            }
            found.marks_type |= !is_about_warnings(name) && !matches!(name, "mode" | "vector_size");
            found.unfamiliar |= !is_harmless(name);
            let has_arguments = span.end > attribute.name + 3;
            let arch = self.types.target().arch;
            match name {
                "packed" => found.packed = true,
                "aligned" | "align" if has_arguments => found.raise_align(value, span),
                "aligned" => found.raise_align(Some(self.types.target().attribute_align), span),
                "vector_size" if value.is_some() => found.vector_bytes = value,
                "ext_vector_type" | "neon_vector_type" if value.is_some() => {
                    (found.vector_count, found.swizzles) = (value, name == "ext_vector_type")
                }
                "mode" => found.mode = Some((attribute_name(self.word(attribute.name + 2)), span)),
                "vector_size"
                | "ext_vector_type"
                | "neon_vector_type"
                | "neon_polyvector_type"
                | "matrix_type"
                | "scalar_storage_order"
                | "randomize_layout"
                | "copy"
                | "altivec" => found.unknown = Some(span),
                "address_space" => found.address_space = true,
                "cleanup" => found.cleanup = Some(span),
                "ms_struct" | "gcc_struct" => found.ms_struct = Some(name == "ms_struct"),
                "overloadable" => found.overloadable = true,
                "transparent_union" => found.transparent = true,
                "blocks" => found.shared_with_blocks = true,
                "ms_abi" | "sysv_abi" if arch == Arch::X86_64 => {
                    found.convention = self.x86_64_convention(name)
                }
                "stdcall" | "fastcall" | "thiscall" | "regparm" | "sseregparm"
                    if arch != Arch::X86 => {}
                "stdcall" | "fastcall" | "thiscall" | "regparm" | "sseregparm" | "vectorcall"
                | "regcall" | "pcs" | "preserve_most" | "preserve_all" | "preserve_none"
                | "swiftcall" | "aarch64_vector_pcs" => {
                    let arguments = self.source.excerpt(Span::new(attribute.name + 1, span.end));
                    found.convention = Some(format!("{name}{arguments}").into());
                }
                _ => {}
            }
        }
    }

    /// Checks the arguments, since they may name what lowering moves. Gives the first as a number.
    fn attribute_arguments(&mut self, attribute: &'a Attribute, name: &str) -> Option<u64> {
        // These hold settings, as in `introduced = 11.0`, which only look like C.
        if matches!(name, "availability" | "external_source_symbol") {
            return None;
        }
        let mut first = None;
        for (index, argument) in attribute.arguments.iter().enumerate() {
            let id = match argument {
                TypeOrExpr::Type(ty) => {
                    self.type_name(ty);
                    continue;
                }
                TypeOrExpr::Expr(id) => *id,
            };
            let syntax = &self.program.ast[id];
            if matches!(syntax.kind, ast::ExprKind::Identifier) {
                // Any other bare word belongs to the attribute, as in `format(printf, 1, 2)`.
                let names_code = self.lookup(syntax.span.start).is_some_and(|symbol| {
                    self[symbol].constexpr
                        || matches!(
                            self[symbol].kind,
                            SymbolKind::Enumerator(..) | SymbolKind::Function
                        )
                });
                if !names_code || (index == 0 && matches!(name, "format" | "mode" | "access")) {
                    continue;
                }
            }
            let value = self.in_constant(|checker| checker.rvalue(id));
            if self.types.is_integer(self.ty(value)) {
                let number =
                    self.required_integer(value, syntax.span).and_then(|number| number.to_u64());
                first = if index == 0 { number } else { first };
            }
        }
        first
    }

    fn x86_64_convention(&self, attribute: &str) -> Convention {
        let default = if self.types.target().windows { "ms_abi" } else { "sysv_abi" };
        (attribute != default).then(|| attribute.into())
    }

    pub(super) fn call_as(&mut self, qualifier: &ast::CallAs) -> Convention {
        let is_x86_64 = self.types.target().arch == Arch::X86_64;
        let message =
            match self.integer_constant(qualifier.value).map(|value| (value.to_u8(), value)) {
                Some((Some(1), _)) if is_x86_64 => return self.x86_64_convention("sysv_abi"),
                Some((Some(2), _)) if is_x86_64 => return self.x86_64_convention("ms_abi"),
                Some((_, value)) => format!("this target has no calling convention {value}"),
                None => "the argument of `_Call_as` is not an integer constant".into(),
            };
        self.report(
            Diagnostic::error(Code::Convention, qualifier.span, message)
                .help("on x86-64, `_Call_as(1)` is the System V convention and `_Call_as(2)` the Microsoft one"),
        );
        None
    }

    /// Applies the attributes that make a new basic type.
    pub(super) fn apply_to_base(&self, mut ty: Type, attributes: &Attributes) -> Type {
        let types = &self.types;
        if let Some((mode, span)) = attributes.mode {
            ty = self.with_mode(ty, mode).unwrap_or_else(|| types.unknown(span)).with(ty.quals);
        }
        let element_size = || types.size_of(ty).filter(|&size| size > 0);
        let count =
            attributes.vector_count.or_else(|| Some(attributes.vector_bytes? / element_size()?));
        if let Some(count) = count.filter(|_| types.is_arithmetic(ty)) {
            ty = types
                .make(TypeKind::Vector {
                    element: types.make(types.kind(ty)),
                    count,
                    swizzles: attributes.swizzles,
                })
                .with(ty.quals);
        }
        if attributes.address_space { ty.with(Quals::VENDOR) } else { ty }
    }

    fn with_mode(&self, ty: Type, mode: &str) -> Option<Type> {
        let types = &self.types;
        let float = |letter| match letter {
            "H" => Some(FloatKind::Float16),
            "S" => Some(FloatKind::Float),
            "D" => Some(FloatKind::Double),
            "X" => Some(FloatKind::LongDouble),
            "T" if types.target().long_double_format == plainc_target::FloatFormat::Quad => {
                Some(FloatKind::LongDouble)
            }
            "T" => Some(FloatKind::Float128),
            _ => None,
        };
        let size = match mode {
            "QI" | "byte" => 1,
            "HI" => 2,
            "SI" => 4,
            "DI" => 8,
            "TI" => 16,
            "word" | "pointer" | "unwind_word" if types.target().arch != Arch::Other => {
                types.target().pointer.size
            }
            _ => {
                let complex = || {
                    Some(
                        types.make(TypeKind::Complex(types.float(float(mode.strip_suffix('C')?)?))),
                    )
                };
                return mode
                    .strip_suffix('F')
                    .and_then(float)
                    .map(|kind| types.float(kind))
                    .or_else(complex);
            }
        };
        let (signed, target) = (types.int_class(ty)?.signed, types.target());
        // Of two types with one size clang takes `short`, except on AVR, which aligns nothing.
        if !self.is_gcc() && size == target.short.size && target.int.align > 1 {
            return Some(types.integer(if signed { IntKind::Short } else { IntKind::UShort }));
        }
        Some(types.integer(types.int_of_size(size, signed)?))
    }

    /// Gives the convention to a function type, or to the one that a pointer points to.
    pub(super) fn with_convention(&self, ty: Type, convention: &Convention) -> Option<Type> {
        let types = &self.types;
        if let Some(pointee) = types.pointee(ty).filter(|&pointee| types.is_function(pointee)) {
            return Some(
                types.pointer_to(self.with_convention(pointee, convention)?).with(ty.quals),
            );
        }
        let signature = types.signature(ty)?;
        if signature.convention == *convention {
            return Some(ty);
        }
        Some(types.function(crate::types::Signature {
            convention: convention.clone(),
            ..(*signature).clone()
        }))
    }
}
