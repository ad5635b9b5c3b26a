//! What the features share: edits, fresh names, spelling, temporaries and hoisting.
//!
//! Each service is a type with private state, built from the services below it; none knows a
//! feature. Those in [`Services`] collect what many features give them, so they take `&self`. A
//! service never calls back into a feature, so it is never entered while its state is borrowed.

mod assumption;
mod chunk;
mod diagnostics;
mod directive;
mod edit;
mod fragment;
mod hoist;
mod initializer;
mod key;
mod library;
mod names;
mod pragma;
mod prologue;
mod spell;
mod store;
mod temporary;
mod unused;

pub(crate) use self::assumption::{Assumption, Assumptions};
pub(crate) use self::chunk::Chunk;
pub(crate) use self::diagnostics::Diagnostics;
pub(crate) use self::directive::Directives;
pub(crate) use self::edit::{Edits, Layer};
pub(crate) use self::fragment::{Fragment, c_string, fragment, guarded, token_text};
pub(crate) use self::hoist::Hoisting;
pub(crate) use self::initializer::{complete_array_length, drop_initializer, zero_initializer};
pub(crate) use self::key::{Helper, Key};
pub(crate) use self::library::Library;
pub(crate) use self::names::Names;
pub(crate) use self::pragma::Pragmas;
pub(crate) use self::prologue::Prologues;
pub(crate) use self::spell::{Lvalue, Region, Speller};
pub(crate) use self::store::Stores;
pub(crate) use self::temporary::Temporaries;
pub(crate) use self::unused::{Unused, Uses};
use crate::unit::Unit;

/// The services on offer. A feature's constructor takes from here the ones that it uses, so its
/// fields list all that it can touch.
#[derive(Clone, Copy)]
pub(crate) struct Services<'a> {
    pub unit: &'a Unit<'a>,
    pub diagnostics: &'a Diagnostics,
    pub edits: &'a Edits,
    pub names: &'a Names<'a>,
    pub library: &'a Library<'a>,
    pub speller: &'a Speller<'a>,
    pub pragmas: &'a Pragmas<'a>,
    pub unused: &'a Unused<'a>,
    pub stores: &'a Stores<'a>,
    pub hoisting: &'a Hoisting<'a>,
    pub directives: &'a Directives<'a>,
    pub assumptions: &'a Assumptions,
}
