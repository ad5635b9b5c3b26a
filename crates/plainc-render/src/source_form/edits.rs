//! The pieces, seen as runs of unchanged text with cuts between them.

use std::collections::BTreeSet;
use std::ops::Range;

use plainc_syntax::{Directive, Pos, Source, Span};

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
    /// Never `Tokens`, `Gap` or `WithoutPragma`.
    New(&'a Piece),
}

pub(crate) struct Edits<'a> {
    pub steps: Vec<Step<'a>>,
    /// Where runs start and end.
    pub cuts: BTreeSet<Atom>,
    /// The pragmas that are left out, by the token after each and by its offset.
    pub left_out: BTreeSet<(Pos, u32)>,
}

impl<'a> Edits<'a> {
    pub fn new(source: &Source, pieces: &'a [Piece]) -> Self {
        let (mut steps, mut left_out) = (Vec::new(), BTreeSet::new());
        for (index, piece) in pieces.iter().enumerate() {
            let run = match piece {
                Piece::Tokens(span) if span.is_empty() => continue,
                Piece::Text(text) if text.is_empty() => continue,
                Piece::Tokens(span) => token(span.start)..gap(span.end),
                Piece::Gap(pos) => gap(*pos)..token(*pos),
                // A name that keeps its spelling is no edit, and must not open a macro call.
                Piece::Text(text)
                    if is_unchanged(source, text, steps.last(), pieces.get(index + 1)) =>
                {
                    if let Some(Step::Run(last)) = steps.last_mut() {
                        last.end += 1;
                    }
                    continue;
                }
                Piece::WithoutPragma(index) => {
                    left_out.insert((
                        source.directives[*index].before,
                        source.directives[*index].start,
                    ));
                    continue;
                }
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
        Self { cuts: runs.flatten().collect(), steps, left_out }
    }

    pub fn leaves_out(&self, pragma: &Directive) -> bool {
        self.left_out.contains(&(pragma.before, pragma.start))
    }

    /// The offsets of the pragmas that are left out before any of these tokens.
    pub fn left_out_before(&self, span: Span) -> impl Iterator<Item = u32> {
        self.left_out.range((span.start, 0)..(span.end, 0)).map(|&(_, offset)| offset)
    }

    /// Whether a cut lies between the first and the last of these tokens.
    pub fn cut_within(&self, span: Span) -> bool {
        !span.is_empty() && self.cuts.range(token(span.start) + 1..gap(span.end)).next().is_some()
    }
}

/// Whether `text` stands between the gaps around a token that is spelled the same.
fn is_unchanged(source: &Source, text: &str, before: Option<&Step>, after: Option<&Piece>) -> bool {
    let (Some(Step::Run(before)), Some(&Piece::Gap(next))) = (before, after) else { return false };
    before.end + 1 == gap(next) && source.bytes(next - 1) == text.as_bytes()
}
