//! Keeps a constexpr function from fusing `a * b + c` at run time, where a constant that plainc
//! folded with it would then differ from the same call (C23 6.5.1, 7.12.2).

use plainc_sema::{FunctionId, FunctionSyntax};
use plainc_syntax::TokenKind;
use plainc_target::Family;

use crate::service::{Edits, Layer, Prologues};
use crate::unit::Unit;

pub(crate) fn lower(unit: &Unit, edits: &Edits, prologues: &mut Prologues) {
    for id in unit.functions().filter(|&id| unit.program[id].needs_separate_rounding) {
        match (unit.types.toolchain.compiler.family, unit.program[id].syntax) {
            (Family::Clang, _) => prologues.add_pragma(id, "#pragma STDC FP_CONTRACT OFF"),
            (Family::Gcc, FunctionSyntax::Definition(definition)) => {
                let specifiers = definition.specifiers.span;
                // Nothing else may stand before a standard attribute.
                match unit.source.kind(specifiers.start) {
                    TokenKind::LBracket => {
                        edits.wrap(specifiers, Layer::Statement, format!("[[gnu::{OPTION}]] "), "")
                    }
                    _ => edits.wrap(specifiers, Layer::Statement, attribute(unit, id), ""),
                }
            }
            (Family::Gcc, _) => {}
        }
    }
}

/// gcc ignores the pragma.
const OPTION: &str = "optimize(\"fp-contract=off\")";

/// What a function's definition has to start with.
pub(crate) fn attribute(unit: &Unit, id: FunctionId) -> String {
    let is_needed = unit.program[id].needs_separate_rounding
        && unit.types.toolchain.compiler.family == Family::Gcc;
    if is_needed { format!("__attribute__(({OPTION})) ") } else { String::new() }
}
