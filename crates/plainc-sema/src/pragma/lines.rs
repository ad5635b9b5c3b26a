//! Reads the directives that the preprocessor has left in a unit.

use std::borrow::Cow;

use plainc_syntax::{Directive, DirectiveKind, Source};

pub(crate) fn pragma_lines(source: &Source) -> impl Iterator<Item = (&Directive, Cow<'_, str>)> {
    let pragmas = source.directives.iter().filter(|it| it.kind == DirectiveKind::Pragma);
    pragmas.map(|it| (it, String::from_utf8_lossy(source.directive_text(it))))
}

/// The body of an object-like macro at a byte offset: `Some(None)` if there is no such macro, and
/// `None` if the unit was preprocessed without its definitions.
pub(crate) fn macro_value<'s>(
    source: &'s Source,
    name: &str,
    offset: u32,
) -> Option<Option<&'s str>> {
    let earlier = &source.directives[..source.directives.partition_point(|it| it.start < offset)];
    let mut has_definitions = false;
    for line in earlier.iter().rev().filter_map(|it| str::from_utf8(source.directive_text(it)).ok())
    {
        let mut words = line.splitn(3, ' ');
        match (words.next(), words.next()) {
            (Some("#define"), Some(word)) if word == name => {
                return Some(Some(words.next().unwrap_or("")));
            }
            (Some("#undef"), Some(word)) if word == name => return Some(None),
            (keyword, _) => has_definitions |= keyword == Some("#define"),
        }
    }
    has_definitions.then_some(None)
}
