//! The pieces, seen as runs of unchanged text with cuts between them.

use std::collections::BTreeSet;
use std::ops::Range;

use plainc_syntax::{Pos, Span};

use crate::Piece;

/// Gaps and tokens, numbered alternately. As a place, it is the start of that gap or token.
pub(crate) type Atom = u64;

pub(crate) fn gap(pos: Pos) -> Atom {
    2 * Atom::from(pos)
}

pub(crate) fn token(pos: Pos) -> Atom {
    gap(pos) + 1
}

pub(crate) fn pos_of(atom: Atom) -> Pos {
    (atom / 2) as Pos
}

pub(crate) fn is_token(atom: Atom) -> bool {
    atom % 2 == 1
}

#[derive(Clone, Debug)]
pub(crate) enum Step<'a> {
    Run(Range<Atom>),
    /// Never `Tokens` or `Gap`.
    New(&'a Piece),
}

pub(crate) struct Edits<'a> {
    pub steps: Vec<Step<'a>>,
    /// Where runs start and end.
    pub cuts: BTreeSet<Atom>,
}

impl<'a> Edits<'a> {
    pub fn new(pieces: &'a [Piece]) -> Self {
        let mut steps = Vec::new();
        for piece in pieces {
            let run = match piece {
                Piece::Tokens(span) if span.is_empty() => continue,
                Piece::Text(text) if text.is_empty() => continue,
                Piece::Tokens(span) => token(span.start)..gap(span.end),
                Piece::Gap(pos) => gap(*pos)..token(*pos),
                _ => {
                    steps.push(Step::New(piece));
                    continue;
                }
            };
            match steps.last_mut() {
                Some(Step::Run(last)) if last.end == run.start => last.end = run.end,
                _ => steps.push(Step::Run(run)),
            }
        }
        let runs = steps.iter().filter_map(|step| match step {
            Step::Run(run) => Some([run.start, run.end]),
            Step::New(_) => None,
        });
        Self { cuts: runs.flatten().collect(), steps }
    }

    /// Whether a cut lies between the first and the last of these tokens.
    pub fn cut_within(&self, span: Span) -> bool {
        !span.is_empty() && self.cuts.range(token(span.start) + 1..gap(span.end)).next().is_some()
    }
}
