//! The user's own files with plainc's edits in them: `lower` and `migrate`.

mod lower;
mod migrate;
mod random_edits;
mod source_map;
