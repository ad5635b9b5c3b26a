//! Feeds C text to the lexer, the scan and the parser.

mod errors;
mod lexer;
mod limits;
mod loose_syntax;
mod marks;
mod mutations;
mod slice;
mod soft_keywords;
mod spans;
mod support;
mod trees;
mod typedef_names;
