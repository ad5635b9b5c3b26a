//! Recognises C tokens, and the directives between them.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memmem};

use crate::TokenKind::{self, *};
use crate::names::eight_bytes;

const WORD_BYTE: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0;
    while byte < 256 {
        let b = byte as u8;
        table[byte] = b.is_ascii_alphanumeric() || b == b'_' || b == b'$' || b >= 0x80;
        byte += 1;
    }
    table
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lexeme {
    /// A word of ASCII letters, digits and `_`, which needs no decoding.
    PlainWord,
    /// Any other token. Every word is an `Identifier`.
    Token(TokenKind),
    /// From the `#` to the end of the line.
    Directive,
}

/// Reads preprocessed text, and keeps nothing of it.
#[derive(Clone, Debug)]
pub struct Lexer<'t> {
    text: &'t [u8],
    at: usize,
    starts_line: bool,
}

impl<'t> Lexer<'t> {
    pub fn new(text: &'t [u8]) -> Self {
        Self { text, at: 0, starts_line: true }
    }

    /// Goes on from `end`, where the caller knows that a token ends.
    pub fn resume_after(&mut self, end: usize) {
        (self.at, self.starts_line) = (end, false);
    }

    /// The next token or directive, and where it is.
    #[inline(always)]
    pub fn next_lexeme(&mut self) -> Option<(Lexeme, Range<usize>)> {
        let text = self.text;
        let line_end = |from| memchr(b'\n', &text[from..]).map_or(text.len(), |n| from + n);
        let mut start = self.at;
        let (lexeme, end) = loop {
            // Most gaps are one space, and skipping it without a branch saves a misprediction.
            start += usize::from(*text.get(start)? == b' ');
            match *text.get(start)? {
                b'a'..=b'z' | b'A'..=b'Z' | b'_' => break plain_word(text, start),
                b' ' | b'\t' | b'\r' | 0x0b | 0x0c => start += 1,
                b'\n' => {
                    self.starts_line = true;
                    start += 1 + leading_spaces(eight_bytes(text, start + 1));
                }
                b'#' if self.starts_line => break (Lexeme::Directive, line_end(start)),
                b'/' if text.get(start + 1) == Some(&b'/') => start = line_end(start),
                b'/' if text.get(start + 1) == Some(&b'*') => {
                    let length = memmem::find(&text[start + 2..], b"*/");
                    start = length.map_or(text.len(), |length| start + length + 4);
                }
                byte if LONE_PUNCTUATOR[byte as usize] != Invalid => {
                    break (Lexeme::Token(LONE_PUNCTUATOR[byte as usize]), start + 1);
                }
                _ => {
                    let (kind, end) = token_at(text, start);
                    break (Lexeme::Token(kind), end);
                }
            }
        };
        self.resume_after(end);
        Some((lexeme, start..end))
    }
}

/// The commonest punctuators, which start no longer one. `Invalid` for any other byte.
const LONE_PUNCTUATOR: [TokenKind; 256] = {
    let mut table = [Invalid; 256];
    let bytes = b"(),;[]{}";
    let mut index = 0;
    while index < bytes.len() {
        table[bytes[index] as usize] = punctuator(&[bytes[index]]).0;
        index += 1;
    }
    table
};

/// A one in each of eight bytes.
const ONES: u64 = u64::MAX / 255;

#[inline]
fn leading_spaces(bytes: u64) -> usize {
    (bytes ^ (ONES * u64::from(b' '))).trailing_zeros() as usize / 8
}

/// How many of eight bytes, from the lowest, are ASCII letters, digits or `_`.
#[inline]
fn leading_word_bytes(bytes: u64) -> usize {
    // The top bit of each byte takes the answer, so nothing carries into the next byte.
    let within = |ascii: u64, first: u8, last: u8| {
        (ascii + ONES * u64::from(0x80 - first)) & !(ascii + ONES * u64::from(0x7f - last))
    };
    let ascii = bytes & (ONES * 0x7f);
    let is_letter = within(ascii | (ONES * 0x20), b'a', b'z');
    let is_in_word = is_letter | within(ascii, b'0', b'9') | within(ascii, b'_', b'_');
    ((!is_in_word | bytes) & (ONES * 0x80)).trailing_zeros() as usize / 8
}

#[inline]
fn plain_word(text: &[u8], start: usize) -> (Lexeme, usize) {
    let mut end = start;
    loop {
        let length = leading_word_bytes(eight_bytes(text, end));
        end += length;
        if length < 8 {
            break;
        }
    }
    if let Some(b'"' | b'\'' | b'\\' | b'$' | 0x80..) = text.get(end) {
        let (kind, end) = word(text, start);
        return (Lexeme::Token(kind), end);
    }
    (Lexeme::PlainWord, end)
}

/// The kind and end of the token that starts at `text[start]`, which is neither white space nor
/// a comment. Every word is an `Identifier`. The text holds no line splices.
#[inline]
pub fn token_at(text: &[u8], start: usize) -> (TokenKind, usize) {
    match &text[start..] {
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Number, number_end(text, start)),
        [b'"' | b'\'', ..] => quoted(text, start),
        [first, ..] if WORD_BYTE[*first as usize] => word(text, start),
        [b'\\', b'u' | b'U', ..] => word(text, start),
        rest => {
            let (kind, length) = punctuator(rest);
            (kind, start + length)
        }
    }
}

#[inline]
fn word(text: &[u8], start: usize) -> (TokenKind, usize) {
    let mut end = start;
    loop {
        while end < text.len() && WORD_BYTE[text[end] as usize] {
            end += 1;
        }
        match (&text[end..], &text[start..end]) {
            ([b'\\', b'u' | b'U', ..], _) => end += 2,
            ([b'"' | b'\'', ..], b"L" | b"u" | b"U" | b"u8") => return quoted(text, end),
            ([b'"', ..], b"R" | b"LR" | b"uR" | b"UR" | b"u8R") => {
                return raw_string_end(text, end).map_or((Identifier, end), |end| (String, end));
            }
            _ => return (Identifier, end),
        }
    }
}

/// GNU C has the raw strings of C++: `R"tag(text)tag"`.
fn raw_string_end(text: &[u8], quote: usize) -> Option<usize> {
    let rest = &text[quote + 1..];
    let tag = &rest[..rest.iter().take(17).position(|&byte| byte == b'(')?];
    if tag.iter().any(|byte| byte.is_ascii_whitespace() || b")\\".contains(byte)) {
        return None;
    }
    let closing = [b")", tag, b"\""].concat();
    Some(quote + 1 + memmem::find(rest, &closing)? + closing.len())
}

fn number_end(text: &[u8], start: usize) -> usize {
    let mut end = start + 1;
    loop {
        end += match &text[end..] {
            [b'e' | b'E' | b'p' | b'P', b'+' | b'-', ..] => 2,
            [b'\'', next, ..] if next.is_ascii_alphanumeric() => 1,
            [byte, ..] if *byte == b'.' || WORD_BYTE[*byte as usize] => 1,
            _ => return end,
        };
    }
}

fn quoted(text: &[u8], open: usize) -> (TokenKind, usize) {
    let quote = text[open];
    let mut end = open + 1;
    loop {
        match &text[end..] {
            [] | [b'\n', ..] => return (Invalid, end),
            [b'\\', next, ..] if *next != b'\n' => end += 2,
            [byte, ..] if *byte == quote => {
                return (if quote == b'"' { String } else { Character }, end + 1);
            }
            _ => end += 1,
        }
    }
}

#[inline]
const fn punctuator(rest: &[u8]) -> (TokenKind, usize) {
    match rest {
        [b'(', ..] => (LParen, 1),
        [b')', ..] => (RParen, 1),
        [b',', ..] => (Comma, 1),
        [b';', ..] => (Semicolon, 1),
        [b'[', ..] => (LBracket, 1),
        [b']', ..] => (RBracket, 1),
        [b'{', ..] => (LBrace, 1),
        [b'}', ..] => (RBrace, 1),
        [b'~', ..] => (Tilde, 1),
        [b'?', ..] => (Question, 1),
        [b'.', b'.', b'.', ..] => (Ellipsis, 3),
        [b'.', ..] => (Dot, 1),
        [b'-', b'>', ..] => (Arrow, 2),
        [b'-', b'-', ..] => (MinusMinus, 2),
        [b'-', b'=', ..] => (MinusEq, 2),
        [b'-', ..] => (Minus, 1),
        [b'+', b'+', ..] => (PlusPlus, 2),
        [b'+', b'=', ..] => (PlusEq, 2),
        [b'+', ..] => (Plus, 1),
        [b'*', b'=', ..] => (StarEq, 2),
        [b'*', ..] => (Star, 1),
        [b'/', b'=', ..] => (SlashEq, 2),
        [b'/', ..] => (Slash, 1),
        [b'%', b':', b'%', b':', ..] => (HashHash, 4),
        [b'%', b':', ..] => (Hash, 2),
        [b'%', b'>', ..] => (RBrace, 2),
        [b'%', b'=', ..] => (PercentEq, 2),
        [b'%', ..] => (Percent, 1),
        [b'&', b'&', ..] => (AmpAmp, 2),
        [b'&', b'=', ..] => (AmpEq, 2),
        [b'&', ..] => (Amp, 1),
        [b'|', b'|', ..] => (PipePipe, 2),
        [b'|', b'=', ..] => (PipeEq, 2),
        [b'|', ..] => (Pipe, 1),
        [b'^', b'=', ..] => (CaretEq, 2),
        [b'^', ..] => (Caret, 1),
        [b'!', b'=', ..] => (BangEq, 2),
        [b'!', ..] => (Bang, 1),
        [b'=', b'=', ..] => (EqEq, 2),
        [b'=', ..] => (Eq, 1),
        [b'<', b'<', b'=', ..] => (ShlEq, 3),
        [b'<', b'<', ..] => (Shl, 2),
        [b'<', b'=', ..] => (LessEq, 2),
        [b'<', b':', ..] => (LBracket, 2),
        [b'<', b'%', ..] => (LBrace, 2),
        [b'<', ..] => (Less, 1),
        [b'>', b'>', b'=', ..] => (ShrEq, 3),
        [b'>', b'>', ..] => (Shr, 2),
        [b'>', b'=', ..] => (GreaterEq, 2),
        [b'>', ..] => (Greater, 1),
        [b':', b'>', ..] => (RBracket, 2),
        [b':', ..] => (Colon, 1),
        [b'#', b'#', ..] => (HashHash, 2),
        [b'#', ..] => (Hash, 1),
        _ => (Invalid, 1),
    }
}

/// A word with its universal character names decoded, or `None` if it is no valid UTF-8.
pub fn decode_word(word: &[u8]) -> Option<Cow<'_, str>> {
    let mut rest = std::str::from_utf8(word).ok()?;
    if !rest.contains('\\') {
        return Some(rest.into());
    }
    let mut decoded = std::string::String::new();
    while let Some((before, escape)) = rest.split_once('\\') {
        let end = if escape.starts_with('u') { 5 } else { 9 };
        decoded.push_str(before);
        decoded.push(char::from_u32(u32::from_str_radix(escape.get(1..end)?, 16).ok()?)?);
        rest = &escape[end..];
    }
    Some((decoded + rest).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_way_ends_a_word_where_the_full_one_does() {
        for length in 1..20 {
            for byte in 0..=u8::MAX {
                let text = [&b"L".repeat(length)[..], &[byte], b"u00e9 x"].concat();
                for text in [&text[..], &text[..=length]] {
                    assert_eq!(plain_word(text, 0).1, token_at(text, 0).1, "{text:?}");
                }
            }
        }
    }
}
