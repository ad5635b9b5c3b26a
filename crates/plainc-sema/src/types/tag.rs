//! Structures, unions, enumerations, and the structures behind closures.

use std::ops::{Index, IndexMut};

use plainc_syntax::{Name, Pos, Span};
use plainc_target::{IntKind, Layout};
use rustc_hash::FxHashMap;

use super::{Type, TypeKind, Types};
use crate::{FunctionId, Home, Sequence, SymbolId, id};

id!(TagId);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TagKind {
    Struct,
    Union,
    Enum,
}

impl TagKind {
    pub fn keyword(self) -> &'static str {
        match self {
            TagKind::Struct => "struct",
            TagKind::Union => "union",
            TagKind::Enum => "enum",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: Option<Name>,
    pub ty: Type,
    /// In bits.
    pub offset: u64,
    /// Of a bit-field.
    pub width: Option<u32>,
    pub packed: bool,
    /// What `alignas` or `aligned` asks for; after layout, the member's alignment.
    pub align: Option<u64>,
}

impl Field {
    pub(crate) fn new(name: Option<Name>, ty: Type) -> Self {
        Self { name, ty, offset: 0, width: None, packed: false, align: None }
    }

    /// An unnamed bit-field takes no initialiser and holds no value.
    pub fn is_padding(&self) -> bool {
        self.name.is_none() && self.width.is_some()
    }
}

#[derive(Debug)]
pub struct Tag {
    pub kind: TagKind,
    pub name: Option<Name>,
    /// The name in its first declaration, or the keyword if it has none.
    pub pos: Pos,
    pub home: Home,
    pub declared: Sequence,
    pub completed: Option<Sequence>,
    /// The specifier that has the body.
    pub definition: Option<Span>,
    /// Where a name would go in the definition.
    pub name_place: Pos,
    /// Declarations of nothing but this tag: `struct s;` or `struct s { ... };`.
    pub lone_declarations: Vec<crate::Anchor>,
    /// The first typedef of exactly this type.
    pub typedef: Option<SymbolId>,
    /// The lambda that this structure holds the captures of.
    pub closure: Option<FunctionId>,
    pub fields: Vec<Field>,
    /// For each member's name, its field, or the anonymous field that holds it.
    pub(crate) field_by_name: FxHashMap<Name, u32>,
    /// `None` while incomplete, or if it depends on something unknown.
    pub layout: Option<Layout>,
    /// The alignment that it owes to attributes and `alignas`, on it or on members at any depth.
    pub(super) user_align: Option<u64>,
    pub has_const: bool,
    /// Some member, at any depth, is volatile, atomic or restrict-qualified.
    pub(crate) has_volatile: bool,
    /// It is or holds a closure.
    pub(crate) has_closure: bool,
    /// The order of its bytes or the places of its bit-fields, at any depth, may not be what
    /// plainc thinks, because of a pragma, an attribute or an option that it does not model.
    pub bytes_in_doubt: bool,
    /// A value of any member's type may be passed for it.
    pub transparent: bool,
    pub enumerators: Vec<SymbolId>,
    /// The integer type that an enumeration is compatible with.
    pub underlying: Option<IntKind>,
}

impl Tag {
    pub(crate) fn new(
        kind: TagKind,
        name: Option<Name>,
        pos: Pos,
        home: Home,
        now: Sequence,
    ) -> Self {
        Self {
            kind,
            name,
            pos,
            home,
            declared: now,
            completed: None,
            definition: None,
            name_place: pos,
            lone_declarations: Vec::new(),
            typedef: None,
            closure: None,
            fields: Vec::new(),
            field_by_name: FxHashMap::default(),
            layout: None,
            user_align: None,
            has_const: false,
            has_volatile: false,
            has_closure: false,
            bytes_in_doubt: false,
            transparent: false,
            enumerators: Vec::new(),
            underlying: None,
        }
    }
}

impl Index<TagId> for Types<'_> {
    type Output = Tag;
    fn index(&self, id: TagId) -> &Tag {
        &self.tags[id.index()]
    }
}

impl IndexMut<TagId> for Types<'_> {
    fn index_mut(&mut self, id: TagId) -> &mut Tag {
        &mut self.tags[id.index()]
    }
}

impl Types<'_> {
    pub(crate) fn add_tag(&mut self, tag: Tag) -> TagId {
        self.tags.push(tag);
        TagId(self.tags.len() as u32 - 1)
    }

    pub fn tag_type(&self, id: TagId) -> Type {
        self.make(if self[id].kind == TagKind::Enum {
            TypeKind::Enum(id)
        } else {
            TypeKind::Record(id)
        })
    }

    pub fn closure(&self, ty: Type) -> Option<FunctionId> {
        self[self.record(ty)?].closure
    }

    pub fn field(&self, tag: TagId, index: u32) -> &Field {
        &self[tag].fields[index as usize]
    }

    /// The fields that lead to a member, through any anonymous structures and unions.
    pub fn find_member(&self, mut tag: TagId, name: Name) -> Option<Vec<(TagId, u32)>> {
        let mut path = Vec::new();
        loop {
            let index = *self[tag].field_by_name.get(&name)?;
            path.push((tag, index));
            let field = self.field(tag, index);
            if field.name.is_some() {
                return Some(path);
            }
            tag = self.record(field.ty)?;
        }
    }

    /// Gives a record its members, and works out what follows from them, apart from the layout.
    pub(crate) fn set_fields(&mut self, id: TagId, mut fields: Vec<Field>) {
        // A member of incomplete or function type is the compiler's to report. Without such
        // members, no type holds itself except through a pointer.
        for field in &mut fields {
            let element = self.innermost_element(field.ty);
            let is_incomplete = |inner: TagId| inner == id || self[inner].completed.is_none();
            if self.is_function(element) || self.record(element).is_some_and(is_incomplete) {
                field.ty = self.unknown(Span::token(self[id].pos));
            }
        }
        let mut by_name = FxHashMap::default();
        let (mut has_const, mut has_volatile, mut has_closure) = (false, false, false);
        let mut bytes_in_doubt = self[id].bytes_in_doubt;
        for (index, field) in (0..).zip(&fields) {
            let inner = self.record(self.innermost_element(field.ty)).map(|tag| &self[tag]);
            has_const |= self.holds_const(field.ty);
            has_volatile |= field.ty.quals.without(super::Quals::CONST) != super::Quals::NONE
                || inner.is_some_and(|tag| tag.has_volatile);
            has_closure |= inner.is_some_and(|tag| tag.has_closure);
            bytes_in_doubt |= inner.is_some_and(|tag| tag.bytes_in_doubt);
            match (field.name, inner) {
                (Some(name), _) => by_name.extend([(name, index)]),
                (None, Some(tag)) => by_name.extend(tag.field_by_name.keys().map(|&n| (n, index))),
                (None, None) => {}
            }
        }
        let tag = &mut self[id];
        if tag.closure.is_none() {
            tag.field_by_name = by_name;
        }
        tag.bytes_in_doubt = bytes_in_doubt;
        tag.has_closure = has_closure || tag.closure.is_some();
        (tag.fields, tag.has_const, tag.has_volatile) = (fields, has_const, has_volatile);
    }
}
