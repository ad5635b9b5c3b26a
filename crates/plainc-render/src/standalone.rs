//! Makes preprocessed text fit to be saved as a `.c` file.
//!
//! There, `-pedantic-errors` refuses the compilers' own line markers. clang can be told to take
//! them. gcc cannot, so it gets `#line`, and pragmas that keep system headers as quiet as the
//! markers' flag did.

use memchr::memrchr;
use plainc_syntax::{MarkerFlag, Source, TokenKind};
use plainc_target::Family;

use crate::spelling::push_string_literal;

const CLANG_PREAMBLE: &str = "\
    #pragma clang diagnostic ignored \"-Wunknown-warning-option\"\n\
    #pragma clang diagnostic ignored \"-Wgnu-line-marker\"\n";

/// What gcc finds in the headers of common C libraries when it does not know them as such.
const SYSTEM_HEADER_WARNINGS: &[&str] = &[
    "pragmas",
    "pedantic",
    "attributes",
    "cast-align",
    "cast-qual",
    "conversion",
    "long-long",
    "missing-prototypes",
    "nested-externs",
    "padded",
    "redundant-decls",
    "shadow",
    "sign-compare",
    "sign-conversion",
    "strict-prototypes",
    "unused-const-variable",
    "unused-function",
    "unused-parameter",
];

/// The same unit, in a form that compiles under strict flags as a `.c` file.
///
/// For clang this form suits a `.i` file too, where clang 15 to 19 would otherwise need
/// `-Wno-gnu-line-marker`. For gcc it does not: there a `.i` file takes [`expanded`] text as it is.
///
/// [`expanded`]: crate::expanded
pub fn standalone(preprocessed: Vec<u8>, family: Family) -> Vec<u8> {
    match family {
        Family::Clang => [CLANG_PREAMBLE.as_bytes(), &preprocessed].concat(),
        Family::Gcc if preprocessed.len() > Source::MAX_SIZE => preprocessed,
        Family::Gcc => with_line_directives(&Source::new(preprocessed).expect("within the size")),
    }
}

fn with_line_directives(source: &Source) -> Vec<u8> {
    let mut out = Vec::with_capacity(source.text.len());
    let mut copied = 0;
    let mut scanned = 0;
    let mut open_braces = 0;
    let mut is_quiet = false;
    for marker in &source.markers {
        let end = (marker.offset as usize).min(source.text.len());
        let start = memrchr(b'\n', &source.text[..end - 1]).map_or(0, |newline| newline + 1);
        out.extend_from_slice(&source.text[copied..start]);
        copied = end;

        for token in &source.tokens[scanned..marker.before as usize] {
            open_braces += i64::from(token.kind == TokenKind::LBrace);
            open_braces -= i64::from(token.kind == TokenKind::RBrace);
        }
        scanned = marker.before as usize;
        // gcc takes a diagnostic pragma only between declarations.
        let follows_declaration = marker.before.checked_sub(1).is_none_or(|previous| {
            matches!(source.kind(previous), TokenKind::Semicolon | TokenKind::RBrace)
        });
        let changes_file = marker.flag != MarkerFlag::None;
        if changes_file && open_braces == 0 && follows_declaration && marker.system != is_quiet {
            is_quiet = marker.system;
            push_quiet_pragmas(&mut out, is_quiet);
        }
        out.extend(format!("#line {} ", marker.line.max(1)).bytes());
        push_string_literal(&mut out, &source.files[marker.file as usize]);
        out.push(b'\n');
    }
    out.extend_from_slice(&source.text[copied..]);
    out
}

fn push_quiet_pragmas(out: &mut Vec<u8>, is_quiet: bool) {
    if is_quiet {
        out.extend(b"#pragma GCC diagnostic push\n");
        for warning in SYSTEM_HEADER_WARNINGS {
            out.extend(format!("#pragma GCC diagnostic ignored \"-W{warning}\"\n").bytes());
        }
    } else {
        out.extend(b"#pragma GCC diagnostic pop\n");
    }
}
