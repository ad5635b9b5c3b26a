//! Finds the tokens and lines that are near an edit, and so cannot be skimmed.

use std::ops::Range;

use plainc_syntax::{Pos, Span};

use super::headers::UnitFiles;
use crate::Piece;
use crate::inclusion::InclusionId;
use crate::source_form::edits::{self, Atom, Edits, Step, pos_of};
use crate::source_form::lex::Skimmer;

/// The tokens that edits touch, move or drop, with their neighbours.
pub(crate) struct EditedRegions {
    /// In order, and apart from each other.
    spans: Vec<Span>,
    /// The same for the tokens that hoisted code moves past.
    crossed: Vec<Span>,
}

impl EditedRegions {
    pub fn new(edits: &Edits, end: Pos) -> Self {
        let (mut atoms, mut crossed) = (Vec::new(), Vec::new());
        let mut is_hoisted = false;
        let mut reached = 0;
        for step in &edits.steps {
            match step {
                Step::Run(run) if is_hoisted => {
                    atoms.push(run.clone());
                    crossed.push(run.start.min(reached)..run.end.max(reached));
                }
                Step::Run(run) => {
                    // What the run jumps over, or goes back over.
                    atoms.extend((run.start > 0).then(|| ordered(reached, run.start)));
                    reached = run.end;
                }
                Step::New(Piece::Hoisted(pos)) => {
                    is_hoisted = true;
                    atoms.push(edits::token(*pos)..edits::gap(pos + 1));
                    crossed.push(ordered(reached, edits::token(*pos)));
                }
                Step::New(Piece::EndHoisted) => is_hoisted = false,
                Step::New(Piece::Folded(span)) => {
                    atoms.push(edits::token(span.start)..edits::gap(span.end));
                }
                Step::New(_) => {}
            }
        }
        atoms.push(reached..edits::token(end));
        atoms.extend(edits.left_out.iter().map(|&(pos, _)| edits::gap(pos)..edits::token(pos)));
        Self { spans: with_neighbours(atoms), crossed: with_neighbours(crossed) }
    }

    /// Those of the spans that share a token with `span`, or enclose it.
    pub fn within(&self, span: Span) -> &[Span] {
        overlapping(&self.spans, span)
    }

    pub fn skimmer(&self, unit: &UnitFiles, file: InclusionId) -> Skimmer {
        let lines = |spans: &[Span]| {
            let own = overlapping(spans, unit.inclusions[file].tokens).iter();
            own.map(|it| line_of(unit, file, it.start)..=line_of(unit, file, it.last())).collect()
        };
        let respells_directives = unit.settings.respells_true || unit.source.supplies_defer;
        let crossed = if respells_directives { vec![0..=u32::MAX] } else { lines(&self.crossed) };
        Skimmer::new(lines(&self.spans), crossed)
    }
}

/// The tokens of these ranges and those next to them, as spans in order that do not touch.
fn with_neighbours(mut ranges: Vec<Range<Atom>>) -> Vec<Span> {
    ranges.sort_unstable_by_key(|atoms| atoms.start);
    let mut spans: Vec<Span> = Vec::new();
    for atoms in ranges {
        let span = Span::new(pos_of(atoms.start).saturating_sub(1), pos_of(atoms.end) + 1);
        match spans.last_mut() {
            Some(last) if span.start <= last.end => last.end = last.end.max(span.end),
            _ => spans.push(span),
        }
    }
    spans
}

fn overlapping(spans: &[Span], span: Span) -> &[Span] {
    let later = &spans[spans.partition_point(|other| other.end <= span.start)..];
    &later[..later.partition_point(|other| other.start < span.end)]
}

fn ordered<T: Ord + Copy>(a: T, b: T) -> Range<T> {
    a.min(b)..a.max(b)
}

/// The line of `file` that gives the token, itself or through an `#include`.
fn line_of(unit: &UnitFiles, file: InclusionId, pos: Pos) -> u32 {
    let tokens = unit.inclusions[file].tokens;
    if !tokens.contains(pos) {
        return if pos < tokens.start { 0 } else { u32::MAX };
    }
    let (mut id, mut line) = (unit.inclusion_of(pos), unit.source.location(pos).line);
    while id > file {
        line = unit.inclusions[id].return_line.saturating_sub(1);
        id = unit.inclusions[id].parent;
    }
    line
}
