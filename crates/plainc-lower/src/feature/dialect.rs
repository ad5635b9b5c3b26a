//! Lowered code has compound literals, designators and declarations among statements, which C89
//! lacks. Where the compiler would complain of those, `__extension__` excuses them.

use plainc_render::Piece;
use plainc_sema::Site;
use rustc_hash::FxHashSet;

use crate::service::{Edits, Fragment, Layer, fragment};
use crate::unit::Unit;

const KEYWORD: &str = "__extension__ ";

/// Excuses the functions that are edited, and the declarations with a folded constant.
pub(crate) fn lower(unit: &Unit, edits: &Edits) {
    if unit.dialect.c99_syntax {
        return;
    }
    let program = unit.program;
    let defined = unit.functions().map(|id| program[id].context.item);
    let folded = program
        .sites
        .iter()
        .filter(|(_, site)| matches!(site, Site::Fold { initializes: true, .. }))
        .map(|(context, _)| context.item);
    let items: FxHashSet<usize> = defined.chain(folded).collect();
    for span in items
        .into_iter()
        .map(|item| program.ast.items[item].span)
        .filter(|&span| edits.touches(span))
    {
        edits.wrap(span, Layer::Prelude, KEYWORD, "");
    }
}

/// Excuses a declaration or definition that lowering adds at file scope.
pub(crate) fn as_extension(unit: &Unit, code: &Fragment) -> Fragment {
    let is_pragma = |piece: &&Piece| {
        matches!(piece, Piece::Directive(_) | Piece::WithoutPragma(_) | Piece::Comment(_))
    };
    let (pragmas, rest) = code.0.split_at(code.0.iter().take_while(is_pragma).count());
    let keyword = if unit.dialect.c99_syntax || rest.is_empty() { "" } else { KEYWORD };
    fragment![Fragment(pragmas.to_vec()), keyword, Fragment(rest.to_vec())]
}
