//! Small rules of C's spelling that both renderers need.

use std::io::Write;

/// Whether a token that ends in `left` could run into one that starts with `right`.
///
/// Errs towards `true`: a space too many is harmless.
pub(crate) fn may_fuse(left: u8, right: u8) -> bool {
    let in_word =
        |byte: u8| byte.is_ascii_alphanumeric() || b"_$\\".contains(&byte) || byte >= 0x80;
    match (left, right) {
        (b'e' | b'E' | b'p' | b'P', b'+' | b'-') => true,
        (b'0'..=b'9' | b'.', b'.') | (b'.', b'0'..=b'9') => true,
        _ if in_word(left) => in_word(right) || right == b'"' || right == b'\'',
        (b'+' | b'-' | b'&' | b'|' | b'<' | b'>' | b'#' | b'/' | b'?', _) if left == right => true,
        (_, b'=') => b"+-*/%&|^<>=!".contains(&left),
        (b'-' | b':' | b'%', b'>') | (b'<' | b'%', b':') | (b'<' | b':', b'%') => true,
        (b'/', b'*') => true,
        _ => false,
    }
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
                if fuses && !(is_number && left.ends_with(['.', 'e'])) {
                    let last = left.as_bytes()[left.len() - 1];
                    assert!(may_fuse(last, right.as_bytes()[0]), "{left} {right}");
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
