//! Recognises one C token.

use std::borrow::Cow;

use memchr::memmem;

use crate::TokenKind::{self, *};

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
fn punctuator(rest: &[u8]) -> (TokenKind, usize) {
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
