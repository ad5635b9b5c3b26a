//! The user's own files with plainc's edits in them: `lower` and `migrate`.

mod configurations;
mod lower;
mod migrate;
mod migrated_style;
mod random_edits;
mod source_map;
