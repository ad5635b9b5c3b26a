//! Stage 3: chooses the files to rewrite, and the lines of them that have to be read.

mod defer_directives;
mod edited_regions;
mod headers;
mod respeller;
mod true_in_conditions;

pub(super) use defer_directives::DeferRespeller;
pub(super) use edited_regions::EditedRegions;
pub(super) use headers::{UnitFiles, base_name, folder};
pub(super) use respeller::Respeller;
pub(super) use true_in_conditions::TrueRespeller;
