//! Makes `#if true` work where `true` is no keyword.
//!
//! An older preprocessor takes `true` for 0, and silently picks the other branch. Where a user's
//! file may rely on it, the unit is preprocessed once more with `true` defined as a spelling of 1
//! that no program uses. That spelling then turns back into `true` in the output. The second
//! result counts only if it differs from the first.

use memchr::memmem;
use plainc_syntax::{Source, TokenKind};

use super::files::users_texts;
use super::true_uses::may_rely_on_true;
use crate::texts::Texts;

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

/// Whether a second run is worth its cost. It takes the first run's scanned output.
pub(super) fn may_need_true(texts: &Texts, source: &Source) -> bool {
    if texts.driver.toolchain().dialect.c23_keywords {
        return false;
    }
    let (flags, files) =
        (texts.driver.compiler.arguments.macro_definitions(), users_texts(texts, source));
    let texts: Vec<&[u8]> =
        [&flags[..]].into_iter().chain(files.iter().map(|it| &it[..])).collect();
    let has_stdbool = source.files.iter().any(|name| name.ends_with(b"/stdbool.h"));
    may_rely_on_true(&texts, has_stdbool) && !declares_true(source)
}

/// The scan leaves `true` an identifier in a program with, say, `enum { false, true }`.
fn declares_true(source: &Source) -> bool {
    let Some(name) = source.names.find("true") else { return false };
    source.tokens.iter().any(|token| token.name == name && token.kind == TokenKind::Identifier)
}
