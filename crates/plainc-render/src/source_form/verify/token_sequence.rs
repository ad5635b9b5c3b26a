//! What the compiler proper reads: a sequence of tokens and pragmas.

use std::borrow::Cow;
use std::ops::Range;

use plainc_syntax::{Directive, DirectiveKind, Pos, Source, Span};

use crate::Piece;
use crate::source_form::edits::{self, Atom, Edits, Step, pos_of};
use crate::source_form::lex::{self, RawDirective, Verb, spelling};

/// A token, or a whole pragma.
pub(crate) struct Entry<'a> {
    pub text: Cow<'a, [u8]>,
    pub cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    Token(Pos),
    /// It stands before this token.
    Pragma(Pos),
    /// The new text of this step.
    Text(usize),
}

pub(crate) struct TokenSequence<'a> {
    pub source: &'a Source,
    /// The position of a token of the source, or else the source's end plus an index into `others`.
    slots: Vec<u32>,
    others: Vec<(Box<[u8]>, Cause)>,
}

impl<'a> TokenSequence<'a> {
    fn new(source: &'a Source) -> Self {
        Self { source, slots: Vec::with_capacity(source.tokens.len()), others: Vec::new() }
    }

    pub fn of_source(source: &'a Source) -> Self {
        let mut sequence = Self::new(source);
        sequence.push_atoms(0..edits::token(source.end()), |_| true);
        sequence
    }

    /// What the pieces stand for.
    pub fn of_edits(source: &'a Source, edits: &Edits) -> Self {
        let mut sequence = Self::new(source);
        for (index, step) in edits.steps.iter().enumerate() {
            match step {
                Step::Run(atoms) => sequence.push_atoms(atoms.clone(), |it| !edits.leaves_out(it)),
                Step::New(Piece::Text(text)) => {
                    for token in lex::tokens(text.as_bytes()) {
                        sequence.push_other(token.into(), Cause::Text(index));
                    }
                }
                Step::New(Piece::Directive(line)) => {
                    sequence.push_pragma(line.as_bytes(), Cause::Text(index))
                }
                Step::New(_) => {}
            }
        }
        sequence
    }

    fn push_atoms(&mut self, atoms: Range<Atom>, is_kept: impl Fn(&Directive) -> bool) {
        let source = self.source;
        let gaps = Span::new(pos_of(atoms.start + 1), pos_of(atoms.end + 1));
        let directives = source.directives_before(gaps).iter();
        let pragmas = directives.filter(|d| d.kind == DirectiveKind::Pragma && is_kept(d));
        let (mut next, end) = (pos_of(atoms.start), pos_of(atoms.end));
        for pragma in pragmas {
            self.slots.extend(next..pragma.before);
            next = pragma.before;
            self.push_pragma(source.directive_text(pragma), Cause::Pragma(next));
        }
        self.slots.extend(next..end);
    }

    fn push_pragma(&mut self, line: &[u8], cause: Cause) {
        if let Some(text) = canonical_pragma(line) {
            self.push_other(text.into(), cause);
        }
    }

    fn push_other(&mut self, text: Box<[u8]>, cause: Cause) {
        self.slots.push(self.source.end() + self.others.len() as u32);
        self.others.push((text, cause));
    }

    pub fn len(&self) -> usize {
        self.slots.len()
    }

    pub fn get(&self, index: usize) -> Option<Entry<'_>> {
        let slot = *self.slots.get(index)?;
        Some(match slot.checked_sub(self.source.end()).map(|other| &self.others[other as usize]) {
            Some((text, cause)) => Entry { text: Cow::Borrowed(text), cause: *cause },
            None => Entry { text: spelling(self.source.bytes(slot)), cause: Cause::Token(slot) },
        })
    }

    pub fn entries(&self, range: Range<usize>) -> impl DoubleEndedIterator<Item = Entry<'_>> {
        (range.start..range.end.min(self.len())).filter_map(|index| self.get(index))
    }

    /// The entries from `index` on, for as long as they are the tokens that follow `pos`.
    pub fn successors(&self, index: usize, pos: Pos) -> impl Iterator<Item = Pos> {
        let pairs = self.slots[index..].iter().zip(pos + 1..self.source.end());
        pairs.map_while(|(&slot, next)| (slot == next).then_some(next))
    }

    /// The index of the first `;` or brace from `start` on.
    pub fn next_statement(&self, start: usize) -> Option<usize> {
        let is_end = |entry: Entry| matches!(&*entry.text, b";" | b"{" | b"}");
        self.entries(start..self.len()).position(is_end).map(|length| start + length)
    }
}

/// A pragma in one spelling. `None` for one that is for the preprocessor alone, or no pragma.
pub(crate) fn canonical_pragma(line: &[u8]) -> Option<Vec<u8>> {
    let directive = RawDirective::parse(line);
    let is_for_preprocessor = directive.changed_macro().is_some() || directive.is_pragma("once");
    (directive.verb == Verb::Pragma && !is_for_preprocessor)
        .then(|| [b"#pragma ", &directive.operands().join(&b' ')[..]].concat())
}
