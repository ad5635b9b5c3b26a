//! Stage 3: chooses the files to rewrite, and the lines of them that have to be read.

mod edited_regions;
mod headers;
mod true_in_conditions;

pub(super) use edited_regions::EditedRegions;
pub(super) use headers::{UnitFiles, base_name, folder};
pub(super) use true_in_conditions::TrueRespeller;
