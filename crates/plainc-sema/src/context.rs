//! Where in a unit something stands, and when the checker met it.

use plainc_syntax::Span;

use crate::id;

id!(SymbolId);
id!(FunctionId);

/// A moment in the checker's walk. What is complete earlier cannot depend on what is complete
/// later, except through a forward declaration, so this is the order for hoisted code.
pub type Sequence = u32;

/// Where something is declared.
#[derive(Clone, Copy, Debug)]
pub struct Home {
    /// An index into [`Ast::items`].
    pub item: usize,
    /// The innermost function or lambda whose tokens hold the declaration.
    pub function: Option<FunctionId>,
    pub file_scope: bool,
}

/// What may be written beside a statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Position {
    FileScope,
    BlockItem,
    /// In a block, after a label.
    Labeled,
    /// The body of an `if`, a loop or a `switch`.
    Substatement,
    /// The first clause of a `for`.
    ForClause,
    Member,
}

/// A statement or declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Anchor {
    pub span: Span,
    pub position: Position,
}

#[derive(Clone, Copy, Debug)]
pub struct Context {
    /// An index into the syntax tree's items.
    pub item: usize,
    pub function: Option<FunctionId>,
    /// The innermost statement, before which temporaries can be declared. There is none at file
    /// scope or in a parameter list.
    pub statement: Option<Anchor>,
    pub evaluated: bool,
    pub sequence: Sequence,
}
