//! A tail call of the function itself, as a `goto`.
//!
//! ```c
//! // before
//! long sum(long n, long total) { return goto n == 0 ? total : sum(n - 1, total + n); }
//! // after
//! long sum(long n, long total) {
//!     plainc_again:;
//!     if (n == 0) {
//!         return total;
//!     } else {
//!         long plainc_n = n - 1;
//!         total = total + n;
//!         n = plainc_n;
//!         goto plainc_again;
//!     }
//! }
//! ```

use plainc_sema::{Entity, FunctionId, TailCall};
use plainc_syntax::Span;

use crate::service::{Fragment, Layer, Prologues, Services, fragment};
use crate::unit::At;

pub(super) fn label(services: Services, id: FunctionId, prologues: &mut Prologues) {
    let Services { unit, edits, names, .. } = services;
    let label = names.fixed_local("again");
    if unit.dialect.c99_keywords {
        return prologues.add(id, format!("{label}:;"));
    }
    // Declarations come before statements (C89 3.6.2), so the body gets a block of its own.
    prologues.add(id, format!("{label}: {{"));
    edits.wrap(Span::token(unit.program[id].braces.last()), Layer::Statement, "} ", "");
}

/// Every argument is computed before any parameter changes.
pub(super) fn jump_back(services: Services, id: FunctionId, call: &TailCall) -> Vec<Fragment> {
    let Services { unit, names, speller, .. } = services;
    let program = unit.program;
    let at = At { function: Some(id), ..At::new(program[id].context, call.span) };
    let is_same = |parameter, argument: Span| {
        argument.end == argument.start + 1
            && program
                .references_in(argument)
                .iter()
                .any(|it| it.entity == Entity::Symbol(parameter))
    };
    let pairs = program[id].parameters.iter().copied().zip(call.arguments.iter().copied());
    let changed: Vec<_> =
        pairs.filter(|&(parameter, argument)| !is_same(parameter, argument)).collect();
    let (mut lines, mut assignments) = (Vec::new(), Vec::new());
    for (index, &(parameter, argument)) in changed.iter().enumerate() {
        let name = speller.lvalue_of(parameter, at).value();
        if index + 1 == changed.len() {
            lines.push(fragment![name, " = ", argument, ";"]);
        } else {
            let temporary = names.fresh_local(at.item, program.name_of(parameter));
            let declaration = speller.spell(program[parameter].ty.unqualified(), at);
            lines.push(fragment![declaration.declare(&temporary), " = ", argument, ";"]);
            assignments.push(format!("{name} = {temporary};").into());
        }
    }
    [lines, assignments, vec![format!("goto {};", names.fixed_local("again")).into()]].concat()
}
