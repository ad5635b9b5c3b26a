//! Writes a lambda's return type around the name and parameters of its function.
//!
//! ```c
//! [](int i) -> row * { ... }        // static inline row *plainc_f_lambda(int i) { ... }
//! [](long n) -> typeof(n) { ... }   // static inline long plainc_f_lambda(long n) { ... }
//! ```
//!
//! A stated type keeps the user's tokens where it can. One that names a parameter or a capture
//! cannot, since C puts it before those, so it is spelled as a deduced one is.

use plainc_sema::types::Spelling;
use plainc_sema::{Entity, Function, FunctionId, FunctionSyntax};
use plainc_syntax::{Span, TokenKind, ast};

use crate::service::{Assumption, Assumptions, Fragment, Speller, fragment};
use crate::unit::{At, Unit};

/// Notes the return types that plainc works out.
pub(crate) fn note_assumptions(unit: &Unit, assumptions: &Assumptions) {
    for id in unit.functions().filter(|&id| unit.program[id].is_lambda()) {
        let function = &unit.program[id];
        if let Some(value) = function.deduced_from {
            assumptions.note(Assumption::Deduced(value));
        } else if let Some(name) = stated(function).filter(|name| !can_move(unit, name)) {
            assumptions.note(Assumption::Stated { lambda: id, tokens: name.span });
        }
    }
}

/// Declares `declarator`, a name with its parameters, to return what the lambda does.
pub(crate) fn declare(
    unit: &Unit,
    speller: &Speller,
    id: FunctionId,
    declarator: Fragment,
) -> Fragment {
    let function = &unit.program[id];
    if let Some(name) = stated(function).filter(|name| can_move(unit, name)) {
        let ast::Declarator { span, name_place, .. } = name.declarator;
        let (before, after) = (Span::new(span.start, name_place), Span::new(name_place, span.end));
        let ends_in_word = !before.is_empty()
            && !matches!(unit.source.kind(before.last()), TokenKind::Star | TokenKind::LParen);
        let space = if ends_in_word { " " } else { "" };
        return fragment![name.specifiers.span, " ", before, space, declarator, after];
    }
    let result = unit.types.signature(function.ty).map_or(function.ty, |it| it.result);
    let item = function.context.item;
    speller.warn_of_target_type(result, At::file_scope(item, function.span), function.span);
    // It keeps the typedefs that are in scope where the lambda stands.
    let at = At { function: None, ..At::new(function.context, function.span) };
    let Spelling { specifiers, before, after } = speller.spell(result, at);
    fragment![specifiers, " ", before, declarator, after]
}

fn stated<'a>(function: &Function<'a>) -> Option<&'a ast::TypeName> {
    let FunctionSyntax::Lambda(lambda) = function.syntax else { return None };
    lambda.result.as_ref()
}

/// Whether the tokens mean the same in a function's header. There, an annotation that is about
/// the type could be taken for the function's.
fn can_move(unit: &Unit, name: &ast::TypeName) -> bool {
    let names_object = unit.program.references_in(name.span).iter().any(|reference| {
        matches!(reference.entity, Entity::Symbol(id) if unit.program[id].is_automatic())
    });
    let has_convention =
        name.span.positions().any(|pos| unit.source.kind(pos) == TokenKind::CallAs);
    !names_object && !has_convention && name.specifiers.attributes.is_empty()
}
