//! C's types, as small handles into a table.
//!
//! A typedef stays visible in a handle, so that output keeps the user's `size_t`;
//! [`Types::kind`] looks through it.

mod arithmetic;
mod compatible;
mod layout;
mod record;
mod spelling;
mod tag;

use std::cell::RefCell;
use std::rc::Rc;

use plainc_syntax::Span;
use plainc_target::{IntKind, Layout, Target, Toolchain};
use rustc_hash::FxHashMap;

pub use arithmetic::{FloatKind, IntClass};
pub(crate) use record::RecordOptions;
pub use spelling::{Namer, Spelling, Unspellable};
pub use tag::{Field, Tag, TagId, TagKind};

use crate::{SymbolId, id};

id!(SignatureId);
id!(
    /// One run-time array length. Types that share it have the same length.
    VlaId
);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Quals(u8);

impl Quals {
    pub const NONE: Quals = Quals(0);
    pub const CONST: Quals = Quals(1);
    pub const VOLATILE: Quals = Quals(2);
    pub const RESTRICT: Quals = Quals(4);
    pub const ATOMIC: Quals = Quals(8);
    /// An address space. It can be spelled only through the user's typedef.
    pub const VENDOR: Quals = Quals(16);
    /// On a function type: what points to it is one of clang's blocks, written with `^`.
    pub const BLOCK: Quals = Quals(32);

    pub fn contains(self, other: Quals) -> bool {
        self.0 & other.0 == other.0
    }

    pub fn without(self, other: Quals) -> Quals {
        Quals(self.0 & !other.0)
    }

    pub fn only(self, other: Quals) -> Quals {
        Quals(self.0 & other.0)
    }
}

impl std::ops::BitOr for Quals {
    type Output = Quals;
    fn bitor(self, other: Quals) -> Quals {
        Quals(self.0 | other.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    index: u32,
    /// All of them: those that a typedef brings, and for an array those of its elements.
    pub quals: Quals,
}

impl Type {
    pub fn with(self, quals: Quals) -> Type {
        Type { quals: self.quals | quals, ..self }
    }

    pub fn without(self, quals: Quals) -> Type {
        Type { quals: self.quals.without(quals), ..self }
    }

    pub fn unqualified(self) -> Type {
        Type { quals: Quals::NONE, ..self }
    }

    /// The type as a function's type counts a parameter or a result.
    pub fn only_atomic(self) -> Type {
        Type { quals: self.quals.only(Quals::ATOMIC), ..self }
    }

    pub fn is_const(self) -> bool {
        self.quals.contains(Quals::CONST)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Length {
    Incomplete,
    Fixed(u64),
    Variable(VlaId),
    /// `[*]`, or a run-time length in a prototype.
    Unspecified,
    /// The length depends on something that plainc cannot work out.
    Unknown(Span),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TypeKind {
    /// What could not be typed, and the place where knowledge ended.
    Unknown(Span),
    /// An `auto` that is still to be inferred.
    Undeduced,
    Void,
    Nullptr,
    Int(IntKind),
    BitInt(IntClass),
    /// gcc computes with a bit-field that is wider than `int` in the field's own width.
    WideBitField {
        declared: IntKind,
        width: u32,
    },
    Float(FloatKind),
    Complex(Type),
    Vector {
        element: Type,
        count: u64,
        /// clang's `ext_vector_type`.
        swizzles: bool,
    },
    Pointer(Type),
    /// The element is stored unqualified: use [`Types::element`].
    Array(Type, Length),
    Function(SignatureId),
    /// A structure, a union or a closure.
    Record(TagId),
    Enum(TagId),
    /// A compiler's own type, known only by how to write it.
    Builtin {
        spelling: &'static str,
        size: u64,
        align: u64,
    },
    /// A typedef. [`Types::kind`] never gives it.
    Alias {
        symbol: SymbolId,
        target: Type,
        align: Option<u64>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub result: Type,
    /// Adjusted, and without the qualifiers that do not count.
    pub parameters: Vec<Type>,
    pub variadic: bool,
    pub prototyped: bool,
    /// The attribute for a calling convention other than the target's default.
    pub convention: Option<Rc<str>>,
}

#[derive(Clone, Copy)]
struct Entry {
    kind: TypeKind,
    /// The entry that is left once typedefs are stripped.
    resolved: u32,
    variably_modified: bool,
}

#[derive(Default)]
struct Table {
    entries: Vec<Entry>,
    by_kind: FxHashMap<TypeKind, u32>,
    signatures: Vec<Rc<Signature>>,
}

/// Making a type needs no `&mut`, so that later stages can derive types too.
pub struct Types<'a> {
    pub toolchain: &'a Toolchain,
    pub tags: Vec<Tag>,
    table: RefCell<Table>,
}

impl<'a> Types<'a> {
    pub(crate) fn new(toolchain: &'a Toolchain) -> Self {
        Self { toolchain, tags: Vec::new(), table: RefCell::default() }
    }

    pub fn target(&self) -> &'a Target {
        &self.toolchain.target
    }

    pub fn make(&self, kind: TypeKind) -> Type {
        let quals = match kind {
            TypeKind::Alias { target, .. } => target.quals,
            _ => Quals::NONE,
        };
        if let Some(&index) = self.table.borrow().by_kind.get(&kind) {
            return Type { index, quals };
        }
        let variably_modified = match kind {
            TypeKind::Array(_, Length::Variable(_) | Length::Unspecified) => true,
            TypeKind::Array(inner, _)
            | TypeKind::Pointer(inner)
            | TypeKind::Alias { target: inner, .. } => self.is_variably_modified(inner),
            TypeKind::Function(id) => self.is_variably_modified(self.signature_by_id(id).result),
            _ => false,
        };
        let mut table = self.table.borrow_mut();
        let index = table.entries.len() as u32;
        let resolved = match kind {
            TypeKind::Alias { target, .. } => table.entries[target.index as usize].resolved,
            _ => index,
        };
        table.entries.push(Entry { kind, resolved, variably_modified });
        table.by_kind.insert(kind, index);
        Type { index, quals }
    }

    pub fn void(&self) -> Type {
        self.make(TypeKind::Void)
    }

    pub fn integer(&self, kind: IntKind) -> Type {
        self.make(TypeKind::Int(kind))
    }

    pub fn int(&self) -> Type {
        self.integer(IntKind::Int)
    }

    pub fn unknown(&self, cause: Span) -> Type {
        self.make(TypeKind::Unknown(cause))
    }

    pub fn pointer_to(&self, pointee: Type) -> Type {
        self.make(TypeKind::Pointer(pointee))
    }

    pub fn array_of(&self, element: Type, length: Length) -> Type {
        self.make(TypeKind::Array(element.unqualified(), length)).with(element.quals)
    }

    pub fn function(&self, signature: Signature) -> Type {
        let id = {
            let mut table = self.table.borrow_mut();
            table.signatures.push(Rc::new(signature));
            SignatureId(table.signatures.len() as u32 - 1)
        };
        self.make(TypeKind::Function(id))
    }

    pub(crate) fn builtin(&self, spelling: &'static str, layout: Layout) -> Type {
        self.make(TypeKind::Builtin { spelling, size: layout.size, align: layout.align })
    }

    /// What the type is, behind any typedefs.
    pub fn kind(&self, ty: Type) -> TypeKind {
        let table = self.table.borrow();
        table.entries[table.entries[ty.index as usize].resolved as usize].kind
    }

    /// The type as written: this may be an `Alias`.
    pub fn written_kind(&self, ty: Type) -> TypeKind {
        self.table.borrow().entries[ty.index as usize].kind
    }

    fn signature_by_id(&self, id: SignatureId) -> Rc<Signature> {
        self.table.borrow().signatures[id.index()].clone()
    }

    pub fn signature(&self, ty: Type) -> Option<Rc<Signature>> {
        match self.kind(ty) {
            TypeKind::Function(id) => Some(self.signature_by_id(id)),
            _ => None,
        }
    }

    pub fn pointee(&self, ty: Type) -> Option<Type> {
        match self.kind(ty) {
            TypeKind::Pointer(pointee) => Some(pointee),
            _ => None,
        }
    }

    /// The element type and length of an array.
    pub fn element(&self, ty: Type) -> Option<(Type, Length)> {
        match self.kind(ty) {
            TypeKind::Array(element, length) => Some((element.with(ty.quals), length)),
            _ => None,
        }
    }

    /// The type itself, or the innermost element of an array.
    pub fn innermost_element(&self, mut ty: Type) -> Type {
        while let Some((element, _)) = self.element(ty) {
            ty = element;
        }
        ty
    }

    pub fn record(&self, ty: Type) -> Option<TagId> {
        match self.kind(ty) {
            TypeKind::Record(tag) => Some(tag),
            _ => None,
        }
    }

    pub fn unknown_cause(&self, ty: Type) -> Option<Span> {
        match self.kind(ty) {
            TypeKind::Unknown(cause) => Some(cause),
            _ => None,
        }
    }

    pub fn is_unknown(&self, ty: Type) -> bool {
        self.unknown_cause(ty).is_some()
    }

    pub fn is_void(&self, ty: Type) -> bool {
        self.kind(ty) == TypeKind::Void
    }

    pub fn is_nullptr(&self, ty: Type) -> bool {
        self.kind(ty) == TypeKind::Nullptr
    }

    pub fn is_pointer(&self, ty: Type) -> bool {
        self.pointee(ty).is_some()
    }

    pub fn is_array(&self, ty: Type) -> bool {
        self.element(ty).is_some()
    }

    pub fn is_function(&self, ty: Type) -> bool {
        matches!(self.kind(ty), TypeKind::Function(_))
    }

    pub fn is_aggregate(&self, ty: Type) -> bool {
        matches!(self.kind(ty), TypeKind::Record(_) | TypeKind::Array(..) | TypeKind::Vector { .. })
    }

    pub fn is_scalar(&self, ty: Type) -> bool {
        self.is_arithmetic(ty) || self.is_pointer(ty) || self.is_nullptr(ty)
    }

    pub fn is_variably_modified(&self, ty: Type) -> bool {
        self.table.borrow().entries[ty.index as usize].variably_modified
    }

    /// The type that `ty` is derived from: its pointee, element or result.
    pub fn derived_from(&self, ty: Type) -> Option<Type> {
        match self.kind(ty) {
            TypeKind::Pointer(pointee) => Some(pointee),
            TypeKind::Array(element, _) => Some(element.with(ty.quals)),
            TypeKind::Function(id) => Some(self.signature_by_id(id).result),
            _ => None,
        }
    }

    /// The run-time lengths in a type, outermost first.
    pub fn variable_lengths(&self, ty: Type) -> Vec<VlaId> {
        std::iter::successors(Some(ty), |&ty| self.derived_from(ty))
            .take_while(|&ty| self.is_variably_modified(ty))
            .filter_map(|ty| match self.element(ty) {
                Some((_, Length::Variable(id))) => Some(id),
                _ => None,
            })
            .collect()
    }

    /// The type after lvalue, array-to-pointer or function-to-pointer conversion.
    pub fn value_type(&self, ty: Type) -> Type {
        match self.kind(ty) {
            TypeKind::Array(element, _) => self.pointer_to(element.with(ty.quals)),
            TypeKind::Function(_) => self.pointer_to(ty.unqualified()),
            // A typedef of something unknown might be an array.
            TypeKind::Unknown(cause) => self.unknown(cause),
            _ => ty.unqualified(),
        }
    }

    /// The type that `auto`, a capture or a `return` takes from a value.
    pub fn deduced(&self, ty: Type) -> Type {
        match self.kind(ty) {
            TypeKind::WideBitField { declared, .. } => self.integer(declared),
            _ => self.value_type(ty),
        }
    }

    /// Whether `=` can store to a whole object of this type.
    pub fn is_assignable(&self, ty: Type) -> bool {
        !self.is_array(ty) && !self.holds_const(ty)
    }

    /// Whether the type, or any member or element of it, is `const`.
    pub fn holds_const(&self, ty: Type) -> bool {
        ty.is_const()
            || self.record(self.innermost_element(ty)).is_some_and(|id| self[id].has_const)
    }
}
