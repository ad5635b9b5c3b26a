//! A tree-sitter grammar for C23 and GNU C, with lambdas, functional update and tail calls.
//!
//! ```
//! let mut parser = tree_sitter::Parser::new();
//! parser.set_language(&tree_sitter_plainc::LANGUAGE.into()).unwrap();
//! let tree = parser.parse("auto twice = [](int x) { return 2 * x; };", None).unwrap();
//! assert!(!tree.root_node().has_error());
//! ```

#![expect(unsafe_code, reason = "the generated parser is C")]

use tree_sitter_language::LanguageFn;

unsafe extern "C" {
    fn tree_sitter_plainc() -> *const ();
}

// SAFETY: tree-sitter generated the function, which returns a static `TSLanguage`.
pub const LANGUAGE: LanguageFn = unsafe { LanguageFn::from_raw(tree_sitter_plainc) };

pub const HIGHLIGHTS_QUERY: &str = include_str!("../../queries/highlights.scm");

/// Tokens for a caller that knows what each identifier is. They are no part of C, and a text
/// that has them in place of all its identifiers has only one reading.
pub mod resolved {
    /// A typedef name, where it stands as a type specifier.
    pub const TYPE: &str = "@t";
    /// Any other identifier.
    pub const NAME: &str = "@n";
    /// Stands for the specifiers of a declaration that has none: `main() {}`.
    pub const IMPLIED_INT: &str = "@i";
    /// Opens the parameter declarations of `int f(a) int a; {}`.
    pub const OLD_STYLE: &str = "@o";
}
