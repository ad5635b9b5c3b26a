//! The `defer` statements of a function (TS 25755), and the jumps that run them.

use plainc_syntax::{Pos, Span, ast};

use crate::{Anchor, Deduction};

#[derive(Debug, Default)]
pub struct Defers {
    pub blocks: Vec<DeferringBlock>,
    /// Each comes after its [`Deferred::outer`].
    pub statements: Vec<Deferred>,
    /// In source order.
    pub exits: Vec<Exit>,
    /// The keywords of those that are the whole body of another statement, and so run at once.
    pub immediate: Vec<Pos>,
}

/// A compound statement with `defer` statements among its items.
#[derive(Debug)]
pub struct DeferringBlock {
    pub id: ast::StmtId,
    pub braces: Span,
    pub role: BlockRole,
    /// `false` only if control certainly never reaches the closing brace.
    pub reaches_end: bool,
    /// Indices into [`Defers::statements`], in source order.
    pub statements: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub enum BlockRole {
    /// Reaching its end goes where this jump does: it is the body of a function, loop or `switch`.
    Body(Destination),
    /// It is a statement expression, with its value unless that is `void`.
    Expression(Option<Deduction>),
    Other,
}

#[derive(Debug)]
pub struct Deferred {
    pub statement: Anchor,
    pub body: Span,
    /// An index into [`Defers::blocks`].
    pub block: usize,
    /// The innermost one whose scope holds this one.
    pub outer: Option<usize>,
    /// How many there are through `outer`.
    pub depth: usize,
}

/// A jump that leaves the scope of at least one.
#[derive(Debug)]
pub struct Exit {
    pub statement: Anchor,
    /// The keyword, up to and with the semicolon.
    pub jump: Span,
    pub destination: Destination,
    /// It runs this one, and then each `outer` up to and with `last`.
    pub first: usize,
    pub last: usize,
}

/// Each holds the first token of the loop or `switch`, or the label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Destination {
    Return,
    Break(Pos),
    Continue(Pos),
    Goto(Pos),
}

impl Exit {
    /// What a `return` returns.
    pub fn value(&self) -> Option<Span> {
        let operand = Span::new(self.jump.start + 1, self.jump.last());
        (self.destination == Destination::Return && !operand.is_empty()).then_some(operand)
    }
}
