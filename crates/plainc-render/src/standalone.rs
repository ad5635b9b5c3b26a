//! Makes preprocessed text fit to be saved as a `.c` file.
//!
//! There, `-pedantic-errors` refuses the compilers' own line markers. clang can be told to take
//! them. gcc cannot, so it gets `#line`, and pragmas that keep system headers as quiet as the
//! markers' flag did.

use std::io::Write;

use memchr::{memchr_iter, memrchr, memrchr3};
use plainc_syntax::{Lexeme, Lexer, MarkerFlag, TokenKind, WrittenMarker, unescape_file_name};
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
        Family::Gcc => with_line_directives(&preprocessed),
    }
}

fn with_line_directives(text: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(text.len() + text.len() / 8);
    let mut copied = 0;
    let mut is_quiet = false;
    let (mut escaped_file, mut file_literal) = (None, b"\"<stdin>\"".to_vec());
    let mut nesting = Nesting { open_braces: 0, follows_declaration: true };
    let mut lexer = Lexer::new(text);
    let mut simple_end = 0;
    while let Some((lexeme, range)) = lexer.next_lexeme() {
        if lexeme != Lexeme::Directive {
            nesting.pass(lexeme);
            if range.start >= simple_end {
                simple_end = range.end + simple_length(&text[range.end..]);
                lexer.resume_after(range.end + nesting.pass_simple(&text[range.end..simple_end]));
            }
            continue;
        }
        let Some(marker) = WrittenMarker::parse(&text[range.clone()]) else { continue };
        let line_start = memrchr(b'\n', &text[..range.start]).map_or(0, |newline| newline + 1);
        out.extend_from_slice(&text[copied..line_start]);
        copied = text.len().min(range.end + 1);

        // gcc takes a diagnostic pragma only between declarations.
        let takes_pragma = nesting.open_braces == 0 && nesting.follows_declaration;
        if marker.flag != MarkerFlag::None && takes_pragma && marker.system != is_quiet {
            is_quiet = marker.system;
            push_quiet_pragmas(&mut out, is_quiet);
        }
        if let Some(escaped) = marker.file.filter(|_| marker.file != escaped_file) {
            escaped_file = marker.file;
            file_literal.clear();
            push_string_literal(&mut file_literal, &unescape_file_name(escaped));
        }
        write!(out, "#line {} ", marker.line.max(1)).expect("writing to memory cannot fail");
        out.extend_from_slice(&file_literal);
        out.push(b'\n');
    }
    out.extend_from_slice(&text[copied..]);
    out
}

struct Nesting {
    open_braces: i64,
    follows_declaration: bool,
}

impl Nesting {
    fn pass(&mut self, token: Lexeme) {
        self.open_braces += i64::from(token == Lexeme::Token(TokenKind::LBrace));
        self.open_braces -= i64::from(token == Lexeme::Token(TokenKind::RBrace));
        self.follows_declaration =
            matches!(token, Lexeme::Token(TokenKind::Semicolon | TokenKind::RBrace));
    }

    /// Passes simple code up to a byte that surely ends a token, and gives the length passed.
    fn pass_simple(&mut self, code: &[u8]) -> usize {
        let Some(last) = memrchr3(b';', b',', b')', code) else { return 0 };
        let count = |brace| memchr_iter(brace, &code[..last]).count() as i64;
        self.open_braces += count(b'{') - count(b'}');
        self.follows_declaration = code[last] == b';';
        last + 1
    }
}

/// How much of `text` is simple: without literals, comments, directives and digraphs, so that
/// its braces can be counted without finding its tokens.
fn simple_length(text: &[u8]) -> usize {
    let needs_lexing = |&byte: &u8| b"\"'/#%".iter().fold(false, |is, &it| is | (it == byte));
    // A chunk is tested without branches, which lets the compiler use vector instructions.
    let is_simple = |chunk: &&[u8]| !chunk.iter().fold(false, |has, byte| has | needs_lexing(byte));
    let length = 32 * text.chunks_exact(32).take_while(is_simple).count();
    length + text[length..].iter().take_while(|byte| !needs_lexing(byte)).count()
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

#[cfg(test)]
mod tests {
    use super::*;

    fn is_quieted_after(code: &str) -> bool {
        let text = format!("# 1 \"a.c\"\n{code}\n# 1 \"b.h\" 1 3\nint b;\n");
        let out = String::from_utf8(standalone(text.into(), Family::Gcc)).unwrap();
        assert!(out.contains(code) && out.ends_with("#line 1 \"b.h\"\nint b;\n"), "{out}");
        out.contains("diagnostic push")
    }

    #[test]
    fn only_real_braces_keep_a_pragma_out() {
        let between = ["", "int f(void) { g(1, 2); }", "a = 1'0, b = '{'; /* { */", "f() <% a; }"];
        for code in between.into_iter().chain(["a, b = R\"(\n# 5 \"c\"\n{)\";"]) {
            assert!(is_quieted_after(code), "{code}");
        }
        for code in ["int f(void) { a; b;", "int a, b", "f() { g(\"}\");", "f() <% a;", "f(a)"] {
            assert!(!is_quieted_after(code), "{code}");
        }
    }
}
