//! What a GNU nested function needs in order to stand at file scope.

use plainc_syntax::Pos;

use crate::{Anchor, FunctionId, Sequence, SymbolId};

#[derive(Debug, Default)]
pub struct Lifted {
    /// The outer objects that it uses, itself or through those that it calls.
    pub objects: Vec<Handed>,
    /// Its address is taken, so it finds them through a thread-local object, not its parameters.
    pub is_thread_local: bool,
    /// Such a function may be named when its definition has not been passed.
    pub may_be_skipped: bool,
    pub mentions: Vec<Mention>,
    /// Its `auto` declarations.
    pub prototypes: Vec<Anchor>,
    /// The `auto` of its definition, if that is a storage class.
    pub auto: Option<Pos>,
    /// By this moment all its objects are declared.
    pub ready: Sequence,
}

#[derive(Clone, Copy, Debug)]
pub struct Handed {
    pub object: SymbolId,
    /// What stands for the object in the function.
    pub own: SymbolId,
    pub passing: Passing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    /// It cannot change during a call.
    Value,
    /// It is an array that is only ever used as a pointer to its elements.
    Elements,
    Address,
}

/// A token that names the function.
#[derive(Clone, Copy, Debug)]
pub struct Mention {
    pub pos: Pos,
    /// The function that it stands in.
    pub user: FunctionId,
    /// The `(` of the call, if it is called by name.
    pub call: Option<Pos>,
}
