//! Hashes of how a function type passes its values. Compatible types hash alike in every unit.

use std::fmt::Write;

use plainc_sema::FunctionId;
use plainc_sema::types::{Type, TypeKind, Types};
use plainc_syntax::with_stack;

use crate::unit::Unit;

/// Tells apart the chains that a function may join. An optimiser can make an ordinary function
/// jump to one of another type, which would misread the chain. Objects hold this number, so it
/// must never change.
pub(super) fn handshake(unit: &Unit, id: FunctionId) -> u64 {
    hash(unit, id, false)
}

/// Types that have this in common can be called by the same machine code.
pub(super) fn exact(unit: &Unit, id: FunctionId) -> u64 {
    hash(unit, id, true)
}

/// FNV-1a of a description.
fn hash(unit: &Unit, id: FunctionId, is_exact: bool) -> u64 {
    let Unit { program, types, .. } = *unit;
    let (function, signature) = (&program[id], types.signature(program[id].ty));
    let mut text = String::new();
    text.extend(signature.as_ref().and_then(|signature| signature.convention.as_deref()));
    let parameters = function.parameters.iter().map(|&parameter| program[parameter].ty);
    let parts = parameters.chain(signature.map(|signature| signature.result)).collect();
    describe_parts(types, function.ty, parts, is_exact, &mut text);
    text.bytes().fold(0xcbf2_9ce4_8422_2325, |hash: u64, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}

fn describe(types: &Types, ty: Type, is_exact: bool, text: &mut String) {
    let (parts, detail) = match types.kind(ty) {
        TypeKind::Record(tag) => {
            let fields = &types[tag].fields;
            let layout: Vec<_> = fields.iter().map(|field| (field.offset, field.width)).collect();
            (fields.iter().map(|field| field.ty).collect(), format!("{layout:?}"))
        }
        TypeKind::Array(element, _) => (vec![element], "array".into()),
        TypeKind::Complex(element) => (vec![element], "complex".into()),
        TypeKind::Vector { element, .. } => (vec![element], "vector".into()),
        TypeKind::Float(kind) => (Vec::new(), format!("{kind:?}")),
        _ => (Vec::new(), types.int_class(ty).map_or(0, |class| class.width).to_string()),
    };
    if is_exact {
        // A typedef's own alignment does not change how a value is passed; a structure's does.
        let align = types.record(ty).and_then(|tag| Some(types[tag].layout?.align));
        _ = write!(text, "{detail}@{}", align.unwrap_or(0));
    }
    describe_parts(types, ty, parts, is_exact, text);
}

fn describe_parts(types: &Types, ty: Type, parts: Vec<Type>, is_exact: bool, text: &mut String) {
    let class = match types.int_class(ty) {
        Some(class) if class.signed => "signed",
        Some(_) => "unsigned",
        None if types.is_arithmetic(ty) => "floating",
        None => "other",
    };
    _ = write!(text, "{class}{:?}(", types.size_of(ty));
    parts.into_iter().for_each(|part| with_stack(|| describe(types, part, is_exact, text)));
    text.push(')');
}
