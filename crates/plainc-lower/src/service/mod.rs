//! What the features share: edits, fresh names, spelling, temporaries and hoisting.

mod assemble;
mod body;
mod edit;
mod fragment;
mod generate;
mod hoist;
mod names;
mod place;
mod pragma;
mod spell;
mod store;
mod temporary;
mod unused;

pub(crate) use body::Bodies;
pub(crate) use edit::{Edits, Layer};
pub(crate) use fragment::{Fragment, c_string, fragment};
pub(crate) use hoist::{Chunk, Hoisting};
pub(crate) use names::{Key, Names};
pub(crate) use place::{Place, Places};
pub(crate) use spell::At;
pub(crate) use store::Helper;
pub(crate) use temporary::Temporaries;
pub(crate) use unused::Unused;
