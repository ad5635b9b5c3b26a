//! Makes `#if true` work where `true` is no keyword.
//!
//! An older preprocessor takes `true` for 0, and silently picks the other branch. Where a user's
//! file may rely on it, the unit is preprocessed once more with `true` defined as a spelling of 1
//! that no program uses. That spelling then turns back into `true` in the output. The second
//! result counts only if it differs from the first.

use std::borrow::Cow;
use std::fs;

use memchr::{memmem, memrchr};
use plainc_syntax::{Source, TokenKind, token_at};

use super::files::files_read;
use crate::{Driver, Input};

/// One token, so that it also survives `#` and `##`.
const ONE: &str = "0x00000000000000000000000000000000000000001";

pub(super) fn define_true() -> String {
    format!("-Dtrue={ONE}")
}

pub(super) fn restore_true(text: Vec<u8>) -> Vec<u8> {
    let mut restored = Vec::with_capacity(text.len());
    let mut copied = 0;
    for start in memmem::find_iter(&text, ONE) {
        restored.extend_from_slice(&text[copied..start]);
        restored.extend_from_slice(b"true");
        copied = start + ONE.len();
    }
    restored.extend_from_slice(&text[copied..]);
    // `-g3` makes the preprocessor list its macros.
    if let Some(start) = memmem::find(&restored, b"\n#define true true\n") {
        restored.drain(start + 1..start + "\n#define true true".len());
    }
    restored
}

pub(super) fn differ(first: &Source, second: &Source) -> bool {
    fn tokens(source: &Source) -> impl Iterator<Item = &[u8]> {
        (0..source.end()).map(|pos| source.bytes(pos))
    }
    fn pragmas(source: &Source) -> impl Iterator<Item = &[u8]> {
        let lines = source.directives.iter().map(|directive| source.directive_text(directive));
        lines.filter(|line| line.starts_with(b"#pragma"))
    }
    !tokens(first).eq(tokens(second)) || !pragmas(first).eq(pragmas(second))
}

/// How the directives of a file use `true`. The greatest use decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    /// `#define DEBUG true`, which an `#if DEBUG` may reach.
    InMacro,
    InCondition,
    /// The program defines `true`, or asks whether it is defined.
    OwnMeaning,
}

impl Use {
    /// A unit with `<stdbool.h>` is not preprocessed again for each `#define DEBUG true`.
    fn relies_on_keyword(self, has_stdbool: bool) -> bool {
        self == Self::InCondition || (self == Self::InMacro && !has_stdbool)
    }
}

/// Whether a second run is worth its cost. It takes the first run's scanned output.
pub(super) fn may_need_true(driver: &Driver, input: &Input, source: &Source) -> bool {
    if driver.toolchain().dialect.c23_keywords {
        return false;
    }
    let compiler = &driver.compiler;
    let files = files_read(source, false)
        .map(|path| compiler.resolve(path))
        .filter(|path| path.is_file())
        .filter_map(|path| fs::read(path).ok().map(Cow::Owned));
    let flags = Cow::Owned(compiler.arguments.macro_definitions());
    let texts = std::iter::once(flags).chain(input.text().map(Cow::Borrowed)).chain(files);
    let has_stdbool = source.files.iter().any(|name| name.ends_with(b"/stdbool.h"));
    let greatest = texts.filter_map(|text| greatest_use(&text)).max();
    greatest.is_some_and(|it| it.relies_on_keyword(has_stdbool)) && !declares_true(source)
}

/// Whether one file, taken alone, may rely on `true` in a condition.
pub(crate) fn may_rely_on_true(text: &[u8], has_stdbool: bool) -> bool {
    greatest_use(text).is_some_and(|it| it.relies_on_keyword(has_stdbool))
}

/// The scan leaves `true` an identifier in a program with, say, `enum { false, true }`.
fn declares_true(source: &Source) -> bool {
    let Some(name) = source.names.find("true") else { return false };
    source.tokens.iter().any(|token| token.name == name && token.kind == TokenKind::Identifier)
}

fn greatest_use(text: &[u8]) -> Option<Use> {
    let is_word_byte = |at: usize| text.get(at).is_some_and(|&byte| is_in_word(byte));
    let mut searched = 0;
    let mut line_start = 0;
    let uses = memmem::find_iter(text, "true")
        .filter(|&at| !is_word_byte(at.wrapping_sub(1)) && !is_word_byte(at + "true".len()))
        .filter_map(|at| {
            line_start = logical_line_start(text, searched, at).unwrap_or(line_start);
            searched = at;
            use_after(&text[line_start..at])
        });
    uses.max()
}

/// The start of the line that holds `at`, splices included, if that is after `from`.
fn logical_line_start(text: &[u8], from: usize, mut at: usize) -> Option<usize> {
    loop {
        at = from + memrchr(b'\n', &text[from..at])?;
        if !matches!(text[..at], [.., b'\\'] | [.., b'\\', b'\r']) {
            return Some(at + 1);
        }
    }
}

/// What a `true` is that follows these bytes on its line.
fn use_after(line: &[u8]) -> Option<Use> {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii_start();
    let directive = line.strip_prefix(b"#").or_else(|| line.strip_prefix(b"%:"))?;
    if ends_in_comment_or_string(directive) {
        return None;
    }
    let mut words = directive.split(|&byte| !is_in_word(byte)).filter(|word| !word.is_empty());
    let (keyword, first) = (words.next()?, words.next());
    match (keyword, words.next_back().or(first)) {
        (b"define" | b"undef" | b"ifdef" | b"ifndef" | b"elifdef" | b"elifndef", None)
        | (b"if" | b"elif", Some(b"defined")) => Some(Use::OwnMeaning),
        (b"if" | b"elif", _) => Some(Use::InCondition),
        // The C library's own macros hold C++, such as `noexcept(true)`.
        (b"define", Some(_)) if !first?.starts_with(b"__") => Some(Use::InMacro),
        _ => None,
    }
}

fn ends_in_comment_or_string(mut text: &[u8]) -> bool {
    loop {
        let length = match text {
            [] => return false,
            [b'/', b'/', ..] => None,
            [b'/', b'*', rest @ ..] => memmem::find(rest, b"*/").map(|length| length + 4),
            [b'"', ..] => {
                Some(token_at(text, 0)).filter(|it| it.0 == TokenKind::String).map(|it| it.1)
            }
            _ => Some(token_at(text, 0).1),
        };
        let Some(length) = length else { return true };
        text = &text[length..];
    }
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uses_of_true_are_told_apart() {
        let cases = [
            ("int a = true;\n#if untrue || true_\n", None),
            ("#define A 1 /* true */\n#define B \"true\"\n#if 1 // true", None),
            ("#define DEBUG /* \" */ true", Some(Use::InMacro)),
            ("x\n  #  elif A && \\\r\n (true)", Some(Use::InCondition)),
            ("#if true\n#define true 1", Some(Use::OwnMeaning)),
            ("#if !defined(true)", Some(Use::OwnMeaning)),
        ];
        for (text, expected) in cases {
            assert_eq!(greatest_use(text.as_bytes()), expected, "{text}");
        }
    }
}
