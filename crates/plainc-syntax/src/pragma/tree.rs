//! A pragma that holds code, taken apart into clauses and operands.

use crate::{Pos, Source, Span};

#[derive(Clone, Debug)]
pub struct Pragma {
    /// An index into [`Source::directives`].
    pub directive: usize,
    /// The first token after it.
    pub before: Pos,
    /// What follows `#pragma`.
    pub tokens: Span,
    pub vendor: Vendor,
    pub subject: Subject,
    /// Each word after the vendor's, the directive's own names first.
    pub clauses: Vec<Clause>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vendor {
    OpenMp,
    OpenAcc,
    /// `unroll`, `GCC ivdep`, `clang loop` and their kin.
    LoopHint,
}

/// What a pragma is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// It stands alone, as `barrier` does.
    Nothing,
    /// The next statement, whatever it is.
    Block,
    /// The next statement, which must keep its form: a loop, or the update under `atomic`.
    Statement,
    /// The next function.
    Function,
    /// The static objects that it lists, as in `threadprivate`.
    Objects,
    /// The rest of its block, as with `declare reduction`.
    Scope,
}

/// A word, with what its parentheses hold.
#[derive(Clone, Debug)]
pub struct Clause {
    pub span: Span,
    pub operands: Vec<Operand>,
}

#[derive(Clone, Debug)]
pub struct Operand {
    pub span: Span,
    pub role: OperandRole,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OperandRole {
    Value,
    /// An object in a list.
    Item,
    /// What stands before the `[first : count]` of an array section in a list.
    SectionBase,
    /// Types and expressions with names of the directive's own among them.
    Mixed,
}

impl Pragma {
    /// The clause, or the part of the directive's name, that is this word.
    pub fn clause(&self, source: &Source, word: &str) -> Option<&Clause> {
        self.clauses.iter().find(|clause| source.word_at(clause.span.start) == word)
    }

    /// The first word of the directive's name.
    pub fn name<'s>(&self, source: &'s Source) -> &'s str {
        self.clauses.first().map_or("", |clause| source.word_at(clause.span.start))
    }

    pub fn operands(&self) -> impl Iterator<Item = &Operand> {
        self.clauses.iter().flat_map(|clause| &clause.operands)
    }
}
