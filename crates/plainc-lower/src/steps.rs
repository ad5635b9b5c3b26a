//! The order of the steps that lower a unit.
//!
//! Most of it follows from types. A service or feature is built from those that it needs, so they
//! exist, and have made their plans, before it does. `Temporaries` and `Prologues` are used up by
//! writing them, so nothing can be added too late. Two things no type says:
//!
//! - Fresh names go to whoever asks first, so reordering the steps renames things in the output.
//! - Of two edits with one range and one `Layer`, the later encloses the earlier.

use plainc_render::Piece;
use plainc_sema::Site;

use crate::assemble::Assembler;
use crate::feature::c23::C23;
use crate::feature::closure::Closures;
use crate::feature::constant::Constants;
use crate::feature::constexpr::Constexpr;
use crate::feature::inference::Inference;
use crate::feature::inline::InlineDefinitions;
use crate::feature::lambda::Lambdas;
use crate::feature::local_function::LocalFunctions;
use crate::feature::nested::NestedFunctions;
use crate::feature::openmp::OpenMp;
use crate::feature::tail_call::TailCallLowering;
use crate::feature::update::Updates;
use crate::feature::{block, convention, defer, dialect, rounding};
use crate::generated_names::GeneratedNames;
#[cfg(feature = "migrate")]
use crate::migration::{configuration, outer_operand};
use crate::on_demand::OnDemand;
use crate::service::{
    Assumption, Assumptions, Diagnostics, Directives, Edits, Hoisting, Key, Library, Names,
    Pragmas, Prologues, Services, Speller, Stores, Temporaries, Unused,
};
use crate::tail_call_facts::TailCallFacts;
use crate::unit::Unit;
use crate::vouch::Checks;

/// Gives the pieces, unless nothing changes, and notes in `assumptions` what they rest on. With
/// `checks`, the pieces put what an earlier run assumed to the compiler.
pub(crate) fn lower_unit(
    unit: &Unit,
    facts: &TailCallFacts,
    diagnostics: &Diagnostics,
    assumptions: &Assumptions,
    checks: Option<&mut Checks>,
) -> (Option<Vec<Piece>>, GeneratedNames) {
    let edits = &Edits::default();
    let names = &Names::new(unit);
    let speller = &Speller::new(unit, diagnostics, names, assumptions);
    let directives = &Directives::new(unit, edits, names);
    let pragmas = &Pragmas::new(unit, diagnostics, directives);
    let unused = &Unused::new(unit, edits, pragmas);
    let library = &Library::new(unit);
    let stores = &Stores::new(unit, names, library, speller);
    let hoisting = &Hoisting::new(unit, diagnostics, edits, names, pragmas, unused);
    let services = Services {
        unit,
        diagnostics,
        edits,
        names,
        library,
        speller,
        pragmas,
        unused,
        stores,
        hoisting,
        directives,
        assumptions,
    };
    let mut temporaries = Temporaries::new(unit, diagnostics, edits, names, directives);
    let mut prologues = Prologues::new(unit, edits, pragmas);

    let closures = &Closures::plan(services, &mut prologues);
    let nested_functions = NestedFunctions::plan(services);
    let tail_calls = &TailCallLowering::plan(services, closures, facts);
    let lambdas = &Lambdas::new(services, closures, tail_calls);
    let local_functions = &LocalFunctions::new(services, tail_calls);
    let constexpr = &Constexpr::new(services, tail_calls);
    let constants = &Constants::new(services);
    let inference = &Inference::new(services);
    let c23 = &C23::new(services);
    let on_demand = &OnDemand::new(services, closures, lambdas, c23, constexpr, constants);

    lambdas.name_unnamed_parameters();
    c23.respell_keywords();
    defer::lower(services);
    let arrays_relocated = Updates::new(services, &mut temporaries).lower();
    OpenMp::new(services).lower(&arrays_relocated);
    block::lower(services, &arrays_relocated, &mut temporaries);
    for &(context, ref site) in &unit.program.sites {
        match *site {
            Site::Fold { span, ty, ref value, target_dependent, .. } => {
                assumptions.note(Assumption::Folded(context, span));
                constants.warn_of_target_value(span, ty, value, target_dependent);
            }
            Site::GenericTarget(target) => assumptions.note(Assumption::Deduced(target)),
            Site::Call { span, callee, callee_value, function } => {
                closures.call(context, span, callee, callee_value, function)
            }
            Site::IgnoredLambda { span, statement } => lambdas.ignore_lambda(span, statement),
            Site::SelfName { pos, function } => lambdas.self_name(context, pos, function),
            Site::FunctionName(span) => local_functions.function_name(context, span),
            Site::Inferred { specifiers, ty, ref declarators, standard, ref from } => {
                inference.inferred(context, specifiers, ty, declarators, standard, from)
            }
            Site::QualifiedArray(span) => c23.qualified_array(span),
            Site::Braced { braces, value } => inference.unbrace(braces, value),
            Site::VoidReturn { statement, value } => lambdas.void_return(statement, value),
            Site::ConstexprObjects { declaration, base, inferred, skippable } => {
                constexpr.constexpr_objects(context, declaration, base, inferred, skippable)
            }
            Site::ConstexprFunction(specifiers) => constexpr.constexpr_function(specifiers),
            Site::StoredLiteral { expr, ty } => constexpr.stored_literal(context, expr, ty),
            Site::EmptyInitializer { braces, ty, target } => {
                c23.empty_initializer(context, braces, ty, target)
            }
            Site::Nullptr { pos, typed } => c23.nullptr(context, pos, typed),
            Site::NullptrType(pos) => c23.nullptr_type(context, pos),
            Site::NullptrToPointer { span, ty } => c23.nullptr_to_pointer(context, span, ty),
            Site::TypeofUnqual { span, operand, from } => {
                c23.typeof_unqual(context, span, operand, from)
            }
            Site::TerseAssertion { span, condition } => c23.terse_assertion(span, condition),
            Site::Update { .. } | Site::Convention { .. } | Site::Pragma { .. } => {}
        }
    }
    lambdas.lower();
    closures.lower(&arrays_relocated, &mut temporaries);
    local_functions.lower();
    nested_functions.lower(&arrays_relocated, lambdas, &mut prologues);
    convention::lower(unit, edits);
    rounding::lower(unit, edits, &mut prologues);
    for id in unit
        .functions()
        .filter(|&id| !unit.program[id].tail_statements.is_empty() || tail_calls.has_trampoline(id))
    {
        assumptions.note(Assumption::Signature(id));
    }
    let guards = checks.map(|checks| checks.write(services, on_demand, &mut prologues));
    constants.lower(guards.unwrap_or_default());
    tail_calls.lower(&mut prologues);
    // A lambda's trampoline is there even if nothing calls the lambda.
    for id in
        unit.functions().filter(|&id| unit.program[id].is_lambda() && tail_calls.has_trampoline(id))
    {
        on_demand.provide(Key::Function(id));
    }
    InlineDefinitions::new(services, tail_calls).lower();

    #[cfg(feature = "migrate")]
    if let Some(surroundings) = unit.migration {
        outer_operand::lower(services);
        configuration::guard(services, surroundings);
    }

    temporaries.write();
    prologues.write();
    dialect::lower(unit, edits);
    (Assembler::new(services, on_demand).assemble(), names.generated())
}
