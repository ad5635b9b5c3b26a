//! From preprocessed text to syntax trees: tokens, top-level items, and parsing on demand.
//!
//! This crate knows no types and does no I/O. Every place is a token index, so that later
//! stages can edit the text without reprinting it.
//!
//! This crate is part of plainc's implementation, and may change in any release. The supported
//! API is that of `plainc-driver` and `plainc-build`.

pub mod ast;
mod brackets;
mod code;
mod diagnostic;
mod lexer;
mod loose_syntax;
mod marker;
mod names;
mod outline;
mod parse;
mod pragma;
mod scan;
mod source;
mod span_index;
mod stack;
mod token;

pub use code::Code;
pub use diagnostic::{Diagnostic, Fix, Label, Severity};
pub use lexer::{Lexeme, Lexer, decode_word, token_at};
pub use loose_syntax::extension_syntax;
pub use marker::{MarkerFlag, WrittenMarker, unescape_file_name};
pub use names::{Name, Names};
pub use outline::Outline;
pub use parse::{Extent, parse};
pub use pragma::{Clause, Operand, OperandRole, Pragma, Subject, Vendor, pragma_words};
pub use scan::{MAX_NESTING, is_library_function, scan};
pub use source::{Directive, DirectiveKind, FileId, LineMarker, Location, Source};
pub use span_index::SpanIndex;
pub use stack::with_stack;
pub use token::{Pos, Span, Token, TokenKind};
