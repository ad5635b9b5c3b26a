//! Lowers a unit to plain C.
//!
//! Each module in `feature` turns the checker's findings into edits on token ranges, with the
//! help of the modules in `service`. Nothing reprints code that it does not change, so attributes,
//! pragmas and `asm` survive. Then whatever the edited code needs at file scope is hoisted, and
//! the edits are flattened into pieces for a renderer. `steps` has the order of it all.
//!
//! This crate is part of plainc's implementation, and may change in any release. The supported
//! API is that of `plainc-driver` and `plainc-build`.

#![cfg_attr(not(feature = "migrate"), allow(dead_code, reason = "the feature uses it"))]

mod assemble;
mod feature;
mod generated_names;
#[cfg(feature = "migrate")]
mod migration;
mod on_demand;
mod options;
mod service;
mod steps;
mod tail_call_facts;
mod unit;
mod vouch;

pub use generated_names::{GeneratedNames, Meaning};
pub use options::{Choices, Options, Purpose, TailCalls};
#[cfg(feature = "editor")]
pub use plainc_sema::index;
pub use plainc_sema::{ConstexprLevel, Limits, Misspelling, NestedFunctions};
pub use tail_call_facts::{JUMP_MARK, TailCallFacts};
pub use vouch::Vouched;

use plainc_render::Piece;
use plainc_sema::{Extras, check_with};
use plainc_syntax::ast::Ast;
use plainc_syntax::{Diagnostic, Source};
use plainc_target::Toolchain;

use crate::service::{Assumptions, Diagnostics};
use crate::unit::Unit;
use crate::vouch::Checks;

#[derive(Debug, Default)]
pub struct Lowered {
    /// `None` if nothing changes, or if there is an error.
    pub pieces: Option<Vec<Piece>>,
    /// The same unit with checks in it, if the pieces rest on anything that the compiler can check.
    pub vouched: Option<Vouched>,
    pub diagnostics: Vec<Diagnostic>,
    pub names: GeneratedNames,
    pub misspellings: Vec<Misspelling>,
    /// Only with [`Choices::is_for_editor`].
    #[cfg(feature = "editor")]
    pub index: index::Index,
}

/// Checks the parsed items and lowers the marked ones.
pub fn lower(source: &Source, ast: &Ast, toolchain: &Toolchain, options: &Options) -> Lowered {
    lower_with(source, ast, toolchain, options, &TailCallFacts::default(), Choices::default())
}

/// The same, for a build of which more is known.
pub fn lower_with(
    source: &Source,
    ast: &Ast,
    toolchain: &Toolchain,
    options: &Options,
    facts: &TailCallFacts,
    choices: Choices,
) -> Lowered {
    let type_macro = |span, item_start| choices.migration?.type_macro(span, item_start);
    let extras = Extras {
        nested_functions: choices.nested_functions,
        type_macro: choices.migration.map(|_| &type_macro as _),
    };
    let mut program = check_with(source, ast, toolchain, options.constexpr, options.limits, extras);
    let mut diagnostics = std::mem::take(&mut program.diagnostics);
    let (mut pieces, mut vouched, mut names) = (None, None, GeneratedNames::default());
    if !diagnostics.iter().any(Diagnostic::is_error) {
        let (found, assumptions) = (Diagnostics::default(), Assumptions::default());
        let mut unit = Unit::new(&program, options);
        (unit.migration, unit.is_for_editor) = (choices.migration, choices.is_for_editor);
        (pieces, names) = steps::lower_unit(&unit, facts, &found, &assumptions, None);
        diagnostics.extend(found.take());
        let assumed = assumptions.take();
        if choices.migration.is_none()
            && !choices.is_for_editor
            && !assumed.is_empty()
            && !diagnostics.iter().any(Diagnostic::is_error)
        {
            let mut checks = Checks::new(assumed);
            unit.is_vouched = true;
            let (checked, checked_names) =
                steps::lower_unit(&unit, facts, &found, &assumptions, Some(&mut checks));
            diagnostics.extend(found.take());
            names.0.extend(checked_names.0);
            vouched = checked.and_then(|pieces| checks.finish(pieces));
        }
    }
    diagnostics.sort_by_key(|diagnostic| (diagnostic.primary.span, diagnostic.code.as_str()));
    diagnostics.dedup_by_key(|diagnostic| (diagnostic.primary.span, diagnostic.code));
    let failed = diagnostics.iter().any(Diagnostic::is_error);
    Lowered {
        pieces: pieces.filter(|_| !failed),
        vouched: vouched.filter(|_| !failed),
        diagnostics,
        names,
        misspellings: program.misspellings(),
        #[cfg(feature = "editor")]
        index: if choices.is_for_editor && !failed {
            index::Index::of(&program)
        } else {
            index::Index::default()
        },
    }
}
