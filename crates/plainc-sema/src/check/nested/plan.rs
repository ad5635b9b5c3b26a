//! What is gathered on the nested functions of one item, until they can be lifted.

use std::collections::{BTreeMap, BTreeSet};

use crate::{FunctionId, Lifted, SymbolId};

/// How much the checker had found before an item.
#[derive(Clone, Copy)]
pub(crate) struct ItemStart {
    pub functions: usize,
    pub references: usize,
    pub exprs: usize,
    pub sites: usize,
}

/// What is known of one nested function so far.
#[derive(Default)]
pub(super) struct Plan {
    pub objects: BTreeSet<SymbolId>,
    pub lifted: Lifted,
}

pub(super) type Plans = BTreeMap<FunctionId, Plan>;
