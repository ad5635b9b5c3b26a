//! The source form: the user's own files, with the pieces' edits made in them.
//!
//! Each stage is a folder, and uses only the stages before it.
//!
//! | stage | gives |
//! | --- | --- |
//! | `lex` | *raw tokens*: a file's tokens, blanks, comments and directives |
//! | `macros` | what each macro call expands to |
//! | `select` | the files that change, and the lines that no edit is near |
//! | `align` | the *aligned text*: which raw tokens gave which of the compiler's tokens |
//! | `segment` | that text as *segments*, which begin and end at the edits |
//! | `arrange` | the segments in the order of the output |
//! | `layout` | the text, and its [`SourceMap`] |
//! | `verify` | a [`Verdict`] on that [`Candidate`] |
//!
//! Invariant: the last stage alone vouches for the meaning, by the compiler's word or because no
//! edit could change an expansion. The others may guess.

mod align;
mod arrange;
mod edits;
mod fallbacks;
pub mod later;
mod layout;
mod lex;
mod macros;
pub mod migration;
mod render;
mod segment;
mod select;
mod settings;
mod source_map;
mod verify;

pub use fallbacks::Fallbacks;
pub use layout::{FRAME_NAME, Part, Parts, deal_out};
pub use render::render;
pub use settings::{Files, Headers, Settings};
pub use source_map::{Mapping, Relation, SourceMap};
pub use verify::{Candidate, Rewritten, Verdict};
