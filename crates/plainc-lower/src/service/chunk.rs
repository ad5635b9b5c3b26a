//! A declaration or definition that lowering adds at file scope, and where it goes among the others.

use plainc_sema::{FunctionId, Sequence};
use plainc_syntax::{Pos, Span};

use super::fragment::Fragment;

/// One declaration or definition at file scope.
#[derive(Clone)]
pub(crate) struct Chunk {
    pub item: usize,
    pub after_item: bool,
    /// Orders the chunks of an item. At one moment, what others need has the lower rank.
    pub sequence: Sequence,
    pub rank: u8,
    /// The token that it is made from.
    pub pos: Pos,
    /// The user's tokens that it takes along.
    pub moved: Option<Span>,
    pub function: Option<FunctionId>,
    pub code: Fragment,
}

impl Chunk {
    pub fn generated(item: usize, sequence: Sequence, pos: Pos, code: impl Into<Fragment>) -> Self {
        Self {
            item,
            after_item: false,
            sequence,
            rank: 1,
            pos,
            moved: None,
            function: None,
            code: code.into(),
        }
    }

    pub fn moved(item: usize, sequence: Sequence, span: Span, code: impl Into<Fragment>) -> Self {
        Self { rank: 2, moved: Some(span), ..Self::generated(item, sequence, span.start, code) }
    }
}
