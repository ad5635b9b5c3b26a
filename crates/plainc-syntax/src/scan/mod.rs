//! One pass over a unit's tokens that follows declarations, statements and scopes, and only skims
//! expressions. It builds no tree and rejects nothing: on what it does not know, it moves on.
//!
//! Because it knows every scope, it also settles what the grammar alone cannot: which identifiers
//! are typedef names, and which of `bool`, `typeof` and their kin are the program's own names.

mod attributes;
mod constants;
mod declarations;
mod declarators;
mod dependents;
mod expressions;
mod lambdas;
mod scanner;
mod scopes;
mod soft_keywords;
mod specifiers;
mod statements;

use plainc_target::Dialect;

use crate::{Outline, Source, pragma};
pub use constants::is_library_function;
pub use scanner::MAX_NESTING;
use scanner::Scanner;

/// Splits the unit into items, marks those that may need lowering, and gives the words that are
/// keywords only in some dialects their [`TokenKind`](crate::TokenKind).
pub fn scan(source: &mut Source, dialect: &Dialect) -> Outline {
    let end = source.end();
    let pragmas = pragma::collect(source, &source.dialect(*dialect));
    let mut outline = Scanner::new(source, dialect, end, pragmas).unit();
    source.set_pragma_tokens_aside(end);
    dependents::mark(source, &mut outline);
    outline
}

/// Where a declaration or a type name stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum DeclaredIn {
    File,
    Block,
    Member,
    Parameter,
    /// Between the declarator and the body of `int f(a) int a; {}`.
    OldStyleParameter,
    TypeName,
}
