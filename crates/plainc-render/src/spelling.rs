//! Small rules of C's spelling that both renderers need.

use std::io::Write;

/// Whether the token at the end of `text` could run into one that starts with `right`.
///
/// Errs towards `true`: a space too many is harmless.
pub(crate) fn may_fuse(text: &[u8], right: u8) -> bool {
    let Some(&left) = text.last() else { return false };
    let ends_in_number = || {
        let length = text.iter().rev().take_while(|&&byte| is_word_byte(byte)).count();
        let (before, word) = text.split_at(text.len() - length);
        word[0].is_ascii_digit() || matches!(before, [.., b'0'..=b'9', b'.'])
    };
    match (left, right) {
        (b'e' | b'E' | b'p' | b'P', b'+' | b'-') => ends_in_number(),
        (b'.', b'.' | b'0'..=b'9') => true,
        (_, b'.') if is_word_byte(left) => ends_in_number(),
        _ if is_word_byte(left) => is_word_byte(right) || right == b'"' || right == b'\'',
        (b'+' | b'-' | b'&' | b'|' | b'<' | b'>' | b'#' | b'/' | b'?', _) if left == right => true,
        (_, b'=') => b"+-*/%&|^<>=!".contains(&left),
        (b'-' | b':' | b'%', b'>') | (b'<' | b'%', b':') | (b'<' | b':', b'%') => true,
        (b'/', b'*') => true,
        _ => false,
    }
}

pub(crate) fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"_$\\".contains(&byte) || byte >= 0x80
}

/// Appends `bytes` as a string literal that means those bytes in every dialect and encoding.
pub fn push_string_literal(out: &mut Vec<u8>, bytes: &[u8]) {
    let is_utf8 = std::str::from_utf8(bytes).is_ok();
    out.push(b'"');
    for &byte in bytes {
        match byte {
            b'"' | b'\\' => out.extend([b'\\', byte]),
            // Two question marks could start a trigraph.
            b'?' if out.ends_with(b"?") => out.extend(b"\\077"),
            b' '..=b'~' => out.push(byte),
            0x80.. if is_utf8 => out.push(byte),
            _ => write!(out, "\\{byte:03o}").expect("writing to memory cannot fail"),
        }
    }
    out.push(b'"');
}

#[cfg(test)]
mod tests {
    use plainc_syntax::token_at;

    use super::*;

    #[test]
    fn tokens_that_fuse_are_kept_apart() {
        let tokens = "a L u8 1 1e 1. .5 'c' \"s\" ( ) [ ] { } . -> ++ -- & * + - ~ ! / % << >> < > \
                      <= == ^ | && || ? : ; ... = += , # ## <: :> <% %> %:";
        for left in tokens.split(' ') {
            for right in tokens.split(' ') {
                let joined = [left, right].concat();
                let opens_comment = joined.starts_with("//") || joined.starts_with("/*");
                let fuses = opens_comment || token_at(joined.as_bytes(), 0).1 != left.len();
                let is_number = left.starts_with(|c: char| c.is_ascii_digit()) || left == ".5";
                // A number runs on through points and letters, which no valid program puts there.
                if fuses && !(is_number && left.ends_with('.')) {
                    assert!(may_fuse(left.as_bytes(), right.as_bytes()[0]), "{left} {right}");
                }
            }
        }
    }

    #[test]
    fn a_path_stays_text() {
        let mut out = Vec::new();
        push_string_literal(&mut out, b"a\"b\\c\n??/\xe9");
        assert_eq!(out, br#""a\"b\\c\012?\077/\351""#);
    }
}
