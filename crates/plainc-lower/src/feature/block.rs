//! One of clang's blocks copies the objects that it names when it is made. Where lowering reaches
//! an object through a pointer, the block would copy only that, so it is given a copy to copy.
//!
//! ```c
//! [&n] { later = ^{ use(n); }; }    // int t; later = (t = *n, ^{ use(t); });
//! ```

use plainc_sema::FunctionKind;

use super::update::ArraysRelocated;
use crate::service::{Fragment, Layer, Lvalue, Region, Services, Temporaries, fragment};
use crate::unit::At;

pub(crate) fn lower(services: Services, _: &ArraysRelocated, temporaries: &mut Temporaries) {
    let Services { unit, edits, speller, stores, .. } = services;
    let program = unit.program;
    for block in unit
        .functions()
        .map(|id| &program[id])
        .filter(|block| block.kind == FunctionKind::Block && block.context.evaluated)
    {
        let at = At::new(block.context, block.span);
        let mut copies = Fragment::default();
        for id in unit
            .outer_objects_used_in(block.span)
            .into_iter()
            .filter(|&id| !program[program.shared_object(id)].shared_with_blocks)
        {
            let Some(original @ Lvalue::Behind(_)) = speller.own_lvalue(id, at) else { continue };
            let ty = program[id].ty.unqualified();
            let name =
                temporaries.add(block.context, block.span, program.name_of(id), |name, at| {
                    speller.spell(ty, at).declare(name)
                });
            copies.push(fragment![
                stores.store((&name).into(), ty, original.value().into(), at),
                ", "
            ]);
            speller.add_stand_in(id, Region { tokens: block.span, pragmas_from: 0 }, name);
        }
        if !copies.is_empty() {
            edits.wrap(block.span, Layer::Expression, fragment!["(", copies], ")");
        }
    }
}
