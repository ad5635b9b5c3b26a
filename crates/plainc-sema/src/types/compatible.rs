//! Compatible and composite types.

use plainc_syntax::with_stack;

use super::{FloatKind, Length, Signature, TagId, Type, TypeKind, Types};

impl Types<'_> {
    /// Whether two types are compatible, or `None` if something unknown decides that.
    pub fn compare(&self, left: Type, right: Type) -> Option<bool> {
        with_stack(|| self.compare_kinds(left, right))
    }

    /// Whether two types are compatible, as far as is known.
    pub fn may_match(&self, left: Type, right: Type) -> bool {
        self.compare(left, right) != Some(false)
    }

    pub fn compatible(&self, left: Type, right: Type) -> bool {
        self.compare(left, right) == Some(true)
    }

    fn compare_kinds(&self, left: Type, right: Type) -> Option<bool> {
        use TypeKind::*;
        match (self.kind(left), self.kind(right)) {
            (Unknown(_), _) | (_, Unknown(_)) => {
                let same_typedef = left == right && matches!(self.written_kind(left), Alias { .. });
                same_typedef.then_some(true)
            }
            _ if left.quals != right.quals => Some(false),
            (a, b) if a == b => Some(true),
            (Enum(tag), Int(kind)) | (Int(kind), Enum(tag)) => Some(self[tag].underlying? == kind),
            (Pointer(a), Pointer(b)) | (Complex(a), Complex(b)) => self.compare(a, b),
            (Vector { element: a, count: m, .. }, Vector { element: b, count: n, .. })
                if m == n =>
            {
                self.compare(a, b)
            }
            (Array(a, m), Array(b, n)) => both(self.compare(a, b), same_length(m, n)),
            (Function(a), Function(b)) => {
                self.compare_signatures(&self.signature_by_id(a), &self.signature_by_id(b))
            }
            (Record(a), Record(b)) | (Enum(a), Enum(b)) if self.may_be_twins(a, b) => None,
            _ => Some(false),
        }
    }

    /// C23 makes two definitions with one tag and the same members compatible. Compilers differ
    /// on when they do, so plainc leaves such a pair open.
    pub fn may_be_twins(&self, left: TagId, right: TagId) -> bool {
        let (left, right) = (&self[left], &self[right]);
        self.toolchain.dialect.compatible_tags
            && left.name.is_some()
            && (left.name, left.kind, left.layout) == (right.name, right.kind, right.layout)
            && left.fields.iter().map(|field| field.name).eq(right.fields.iter().map(|f| f.name))
            && left.enumerators.len() == right.enumerators.len()
    }

    fn compare_signatures(&self, left: &Signature, right: &Signature) -> Option<bool> {
        if left.convention != right.convention {
            return Some(false);
        }
        let parameters = match (left.prototyped, right.prototyped) {
            (false, false) => Some(true),
            (true, true) => {
                let same_shape = left.variadic == right.variadic
                    && left.parameters.len() == right.parameters.len();
                let pairs = left.parameters.iter().zip(&right.parameters);
                pairs.map(|(&a, &b)| self.compare(a, b)).fold(Some(same_shape), both)
            }
            (true, false) => Some(self.survives_promotion(left)),
            (false, true) => Some(self.survives_promotion(right)),
        };
        both(parameters, self.compare(left.result, right.result))
    }

    fn survives_promotion(&self, signature: &Signature) -> bool {
        !signature.variadic
            && signature.parameters.iter().all(|&ty| {
                self.float_kind(ty) != Some(FloatKind::Float)
                    && self.may_match(self.promoted(ty, None), ty)
            })
    }

    /// The type that knows all that two compatible types know. It is `left` wherever it can be.
    pub(crate) fn composite(&self, left: Type, right: Type) -> Type {
        with_stack(|| match (self.kind(left), self.kind(right)) {
            (TypeKind::Unknown(_), _) => right,
            (TypeKind::Pointer(a), TypeKind::Pointer(b)) => match self.composite(a, b) {
                pointee if pointee == a => left,
                pointee => self.pointer_to(pointee).with(left.quals),
            },
            (TypeKind::Array(a, m), TypeKind::Array(b, n)) => {
                let length = match (m, n) {
                    (Length::Fixed(_), _) | (_, Length::Incomplete) => m,
                    (_, Length::Fixed(_)) | (Length::Incomplete | Length::Unspecified, _) => n,
                    _ => m,
                };
                match self.composite(a, b) {
                    element if element == a && length == m => left,
                    element => self.array_of(element.with(left.quals), length),
                }
            }
            (TypeKind::Function(a), TypeKind::Function(b)) => {
                let (a, b) = (self.signature_by_id(a), self.signature_by_id(b));
                let mut merged = if a.prototyped { (*a).clone() } else { (*b).clone() };
                merged.result = self.composite(a.result, b.result);
                merged.convention = a.convention.clone().or_else(|| b.convention.clone());
                for (parameter, &other) in merged.parameters.iter_mut().zip(&b.parameters) {
                    *parameter = self.composite(*parameter, other);
                }
                if merged == *a { left } else { self.function(merged) }
            }
            _ => left,
        })
    }
}

fn both(left: Option<bool>, right: Option<bool>) -> Option<bool> {
    match (left, right) {
        (Some(false), _) | (_, Some(false)) => Some(false),
        _ => left.and(right),
    }
}

fn same_length(left: Length, right: Length) -> Option<bool> {
    match (left, right) {
        (Length::Fixed(m), Length::Fixed(n)) => Some(m == n),
        (Length::Unknown(_), Length::Fixed(_) | Length::Unknown(_))
        | (Length::Fixed(_), Length::Unknown(_)) => None,
        _ => Some(true),
    }
}
