//! Writes a type in C.

use plainc_syntax::{Span, with_stack};
use plainc_target::IntKind;

use super::{Length, Quals, Signature, TagId, Type, TypeKind, Types, VlaId};
use crate::SymbolId;

/// Why a type cannot be written at some place.
#[derive(Clone, Copy, Debug)]
pub enum Unspellable {
    Unknown(Span),
    /// Nothing in scope holds one of its run-time lengths.
    Length(VlaId),
    AddressSpace,
    Undeduced,
}

/// Knows what names mean at the place where a type is written.
pub trait Namer {
    /// The typedef's name, or `None` to write what it stands for.
    fn typedef(&mut self, symbol: SymbolId) -> Option<String>;
    fn tag(&mut self, tag: TagId) -> String;
    /// An expression for a run-time length.
    fn length(&mut self, length: VlaId) -> Option<String>;
    /// Specifiers for the type of `nullptr`.
    fn nullptr(&mut self) -> String;
}

/// `specifiers before NAME after` declares `NAME`.
#[derive(Clone, Debug, Default)]
pub struct Spelling {
    pub specifiers: String,
    pub before: String,
    pub after: String,
}

impl Spelling {
    pub fn declare(&self, name: &str) -> String {
        let Self { specifiers, before, after } = self;
        let declarator = format!("{before}{name}");
        let declarator = declarator.trim_end();
        let space = if declarator.is_empty() { "" } else { " " };
        format!("{specifiers}{space}{declarator}{after}")
    }

    pub fn type_name(&self) -> String {
        self.declare("")
    }
}

fn int_keywords(kind: IntKind) -> &'static str {
    match kind {
        IntKind::Bool => "_Bool",
        IntKind::Char => "char",
        IntKind::SChar => "signed char",
        IntKind::UChar => "unsigned char",
        IntKind::Short => "short",
        IntKind::UShort => "unsigned short",
        IntKind::Int => "int",
        IntKind::UInt => "unsigned",
        IntKind::Long => "long",
        IntKind::ULong => "unsigned long",
        IntKind::LongLong => "long long",
        IntKind::ULongLong => "unsigned long long",
        // Unlike `__int128`, these draw no pedantic warning.
        IntKind::Int128 => "__int128_t",
        IntKind::UInt128 => "__uint128_t",
    }
}

impl Types<'_> {
    pub fn spell(&self, ty: Type, namer: &mut dyn Namer) -> Result<Spelling, Unspellable> {
        self.spell_in(ty, namer, false)
    }

    /// Writes a parameter of a prototype, where a run-time length is `*`.
    pub fn spell_parameter(
        &self,
        ty: Type,
        namer: &mut dyn Namer,
    ) -> Result<Spelling, Unspellable> {
        with_stack(|| self.spell_in(ty, namer, true))
    }

    fn spell_in(
        &self,
        mut ty: Type,
        namer: &mut dyn Namer,
        in_prototype: bool,
    ) -> Result<Spelling, Unspellable> {
        // What goes before the name, nearest first.
        let mut before: Vec<String> = Vec::new();
        let mut after = String::new();
        let mut behind_pointer = false;
        let specifiers = loop {
            let kind = self.written_kind(ty);
            let (suffix, convention, inner) = match kind {
                TypeKind::Alias { symbol, target, .. } => {
                    let name =
                        if ty.quals.contains(target.quals) { namer.typedef(symbol) } else { None };
                    match name {
                        Some(name) => {
                            break self.qualifiers(ty.quals.without(target.quals))? + &name;
                        }
                        None => ty = target.unqualified().with(ty.quals),
                    }
                    continue;
                }
                TypeKind::Pointer(pointee) => {
                    let sign = if pointee.quals.contains(Quals::BLOCK) { '^' } else { '*' };
                    before.push(format!("{sign}{}", self.qualifiers(ty.quals)?));
                    (ty, behind_pointer) = (pointee, true);
                    continue;
                }
                TypeKind::Array(element, length) => {
                    let length = match length {
                        Length::Incomplete => String::new(),
                        Length::Fixed(count) => count.to_string(),
                        Length::Variable(id) if !in_prototype => {
                            namer.length(id).ok_or(Unspellable::Length(id))?
                        }
                        Length::Variable(_) | Length::Unspecified => "*".into(),
                        Length::Unknown(cause) => return Err(Unspellable::Unknown(cause)),
                    };
                    (format!("[{length}]"), None, element.with(ty.quals))
                }
                TypeKind::Function(id) => {
                    let signature = self.signature_by_id(id);
                    let parameters = self.spell_parameters(&signature, namer)?;
                    (parameters, signature.convention.clone(), signature.result)
                }
                _ => break self.qualifiers(ty.quals)? + &self.spell_basic(kind, namer)?,
            };
            before.extend(convention.iter().map(|name| format!("__attribute__(({name})) ")));
            if std::mem::take(&mut behind_pointer) || convention.is_some() {
                before.push("(".into());
                after.push(')');
            }
            after += &suffix;
            ty = inner;
        };
        before.reverse();
        Ok(Spelling { specifiers, before: before.concat(), after })
    }

    fn spell_parameters(
        &self,
        signature: &Signature,
        namer: &mut dyn Namer,
    ) -> Result<String, Unspellable> {
        let mut list = Vec::new();
        for &parameter in &signature.parameters {
            list.push(self.spell_parameter(parameter, namer)?.type_name());
        }
        if signature.variadic {
            list.push("...".into());
        } else if list.is_empty() && signature.prototyped {
            list.push("void".into());
        }
        Ok(format!("({})", list.join(", ")))
    }

    fn spell_basic(&self, kind: TypeKind, namer: &mut dyn Namer) -> Result<String, Unspellable> {
        Ok(match kind {
            TypeKind::Unknown(cause) => return Err(Unspellable::Unknown(cause)),
            TypeKind::Void => "void".into(),
            TypeKind::Nullptr => namer.nullptr(),
            TypeKind::Int(IntKind::Bool) if self.toolchain.dialect.c23_keywords => "bool".into(),
            TypeKind::Int(kind) | TypeKind::WideBitField { declared: kind, .. } => {
                int_keywords(kind).into()
            }
            TypeKind::BitInt(class) => {
                format!("{}_BitInt({})", if class.signed { "" } else { "unsigned " }, class.width)
            }
            TypeKind::Float(kind) => kind.keyword(self.toolchain.compiler.family).into(),
            TypeKind::Complex(part) => self.spell_basic(self.kind(part), namer)? + " _Complex",
            TypeKind::Vector { element, count, swizzles: true } => {
                let element = self.spell_basic(self.kind(element), namer)?;
                format!("__typeof__({element} __attribute__((ext_vector_type({count}))))")
            }
            TypeKind::Vector { element, count, .. } => {
                let element = self.spell_basic(self.kind(element), namer)?;
                format!("{element} __attribute__((vector_size({count} * sizeof({element}))))")
            }
            TypeKind::Record(tag) | TypeKind::Enum(tag) => namer.tag(tag),
            TypeKind::Builtin { spelling, .. } => spelling.into(),
            _ => return Err(Unspellable::Undeduced),
        })
    }

    /// Each qualifier with a space after it.
    pub fn qualifiers(&self, quals: Quals) -> Result<String, Unspellable> {
        if quals.contains(Quals::VENDOR) {
            return Err(Unspellable::AddressSpace);
        }
        let restrict =
            if self.toolchain.dialect.c99_keywords { "restrict " } else { "__restrict " };
        let words = [
            (Quals::CONST, "const "),
            (Quals::VOLATILE, "volatile "),
            (Quals::RESTRICT, restrict),
            (Quals::ATOMIC, "_Atomic "),
        ];
        Ok(words.iter().filter(|(one, _)| quals.contains(*one)).map(|(_, word)| *word).collect())
    }
}
