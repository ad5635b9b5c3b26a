//! Rewrites of initialisers that several features need.

use plainc_sema::types::{Length, Type, TypeKind};
use plainc_sema::{SymbolId, first_derivation};
use plainc_syntax::Span;
use plainc_syntax::ast::{self, ArrayLength, Derivation};

use super::edit::{Edits, Layer};
use super::fragment::{Fragment, fragment};
use crate::unit::Unit;

/// Nested in another list, `{0}` draws warnings of missing braces and members.
pub(crate) fn zero_initializer(unit: &Unit, ty: Type) -> String {
    match unit.types.kind(ty) {
        TypeKind::Array(_, Length::Fixed(0)) => "{}".into(),
        TypeKind::Array(element, _) | TypeKind::Vector { element, .. } => {
            format!("{{{}}}", zero_initializer(unit, element))
        }
        TypeKind::Record(tag) => {
            match unit.types[tag].fields.iter().find(|field| !field.is_padding()) {
                Some(field) => match field.name {
                    Some(name) => format!(
                        "{{.{} = {}}}",
                        unit.source.names.spelling(name),
                        zero_initializer(unit, field.ty)
                    ),
                    // A designator reaches through an anonymous member.
                    None => zero_initializer(unit, field.ty),
                },
                None => "{0}".into(),
            }
        }
        _ => "0".into(),
    }
}

/// Puts `rest` in place of `= { ... }`.
pub(crate) fn drop_initializer(
    edits: &Edits,
    entry: &ast::InitDeclarator,
    braces: Span,
    rest: impl Into<Fragment>,
) {
    edits.replace(
        entry.span,
        Layer::Statement,
        fragment![Span::new(entry.span.start, braces.start - 1), rest],
    );
}

/// Writes into `a[]` the length that its initialiser gives it (C23 6.7.11).
pub(crate) fn complete_array_length(
    unit: &Unit,
    edits: &Edits,
    id: SymbolId,
    declarator: &ast::Declarator,
) {
    if let Some(Derivation::Array { brackets, length: ArrayLength::Omitted, .. }) =
        first_derivation(declarator)
        && let Some((_, Length::Fixed(count))) = unit.types.element(unit.program[id].ty)
    {
        edits.replace(*brackets, Layer::Expression, format!("[{count}]"));
    }
}
