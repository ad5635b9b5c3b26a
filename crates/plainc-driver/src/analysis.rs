//! Checks and lowers a preprocessed unit.

use std::borrow::Cow;

use plainc_lower::{Choices, Lowered, Options, TailCallFacts, lower_with};
use plainc_render::Piece;
use plainc_render::source_form::migration::Surroundings;
use plainc_syntax::ast::Ast;
use plainc_syntax::{Diagnostic, Extent, Span, parse};

use crate::report::{Files, Placer};
use crate::{Driver, Report, Unit};

/// A unit that has been checked and lowered.
#[derive(Debug)]
pub struct Analysis {
    /// The text that the edits and the diagnostics refer to.
    pub unit: Unit,
    /// The edits and the diagnostics.
    pub lowered: Lowered,
    pub(crate) options: Options,
    /// Kept for a further lowering, since parsing is the larger part of one.
    parsed: Option<Parsed>,
}

#[derive(Debug)]
struct Parsed {
    ast: Ast,
    diagnostics: Vec<Diagnostic>,
}

impl Parsed {
    /// `None` if the unit needs no lowering.
    fn of(unit: &Unit) -> Option<Self> {
        unit.outline.needs_lowering().then(|| {
            let (ast, diagnostics) = parse(&unit.source, &unit.outline, Extent::Demanded);
            Self { ast, diagnostics }
        })
    }
}

impl Analysis {
    /// Whether the unit is refused. It then has no lowered form.
    pub fn has_errors(&self) -> bool {
        self.lowered.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// Whether the compiler would misread, or refuse, the file as it stands.
    pub fn changes_anything(&self) -> bool {
        self.lowered.pieces.is_some()
            || self.unit.supplies_true_in_conditions
            || self.unit.source.supplies_defer
    }

    /// Adds errors that were found after lowering.
    pub(crate) fn refuse(&mut self, errors: Vec<Diagnostic>) {
        if !errors.is_empty() {
            self.lowered.diagnostics.extend(errors);
            (self.lowered.pieces, self.lowered.vouched) = (None, None);
        }
    }

    /// The lowered unit, or the whole unit if nothing changes.
    pub(crate) fn pieces(&self) -> Cow<'_, [Piece]> {
        match (&self.lowered.pieces, self.unit.source.end()) {
            (Some(pieces), _) => pieces.into(),
            // With no tokens, the first gap is also the last.
            (None, 0) => vec![Piece::Gap(0)].into(),
            (None, end) => {
                vec![Piece::Gap(0), Piece::Tokens(Span::new(0, end)), Piece::Gap(end)].into()
            }
        }
    }
}

impl Driver {
    /// Parses, checks and lowers. It does no I/O.
    pub fn analyse(&self, unit: Unit, options: &Options) -> Analysis {
        self.analyse_under(unit, options.clone(), &self.tail_call_facts())
    }

    pub(crate) fn analyse_under(
        &self,
        unit: Unit,
        options: Options,
        facts: &TailCallFacts,
    ) -> Analysis {
        let parsed = Parsed::of(&unit);
        let lowered = self.lower_parsed(&unit, parsed.as_ref(), &options, facts, None);
        Analysis { unit, lowered, options, parsed }
    }

    /// A new lowering of the analysis's unit.
    pub(crate) fn lowered(
        &self,
        Analysis { unit, options, parsed, .. }: &Analysis,
        facts: &TailCallFacts,
        migration: Option<&Surroundings>,
    ) -> Lowered {
        self.lower_parsed(unit, parsed.as_ref(), options, facts, migration)
    }

    fn lower_parsed(
        &self,
        unit: &Unit,
        parsed: Option<&Parsed>,
        options: &Options,
        facts: &TailCallFacts,
        migration: Option<&Surroundings>,
    ) -> Lowered {
        let Some(Parsed { ast, diagnostics }) = parsed else { return Lowered::default() };
        let mut diagnostics = diagnostics.clone();
        let choices = Choices {
            nested_functions: self.nested_functions(),
            migration,
            is_for_editor: self.is_for_editor,
        };
        let mut lowered = lower_with(&unit.source, ast, self.toolchain(), options, facts, choices);
        diagnostics.append(&mut lowered.diagnostics);
        diagnostics.sort_by_key(|diagnostic| diagnostic.primary.span.start);
        diagnostics.dedup();
        let pieces =
            lowered.pieces.take().filter(|_| !diagnostics.iter().any(Diagnostic::is_error));
        let vouched = lowered.vouched.take().filter(|_| pieces.is_some());
        Lowered { pieces, vouched, diagnostics, ..lowered }
    }

    /// The diagnostics of an analysis, placed in the user's files.
    pub fn reports(&self, analysis: &Analysis) -> Vec<Report> {
        self.place(&analysis.unit, &analysis.lowered.diagnostics)
    }

    /// Places any diagnostics about a unit in the user's files.
    pub fn place(&self, unit: &Unit, diagnostics: &[Diagnostic]) -> Vec<Report> {
        Placer::new(&unit.source, Files::new(&self.compiler, &unit.input)).reports(diagnostics)
    }
}
