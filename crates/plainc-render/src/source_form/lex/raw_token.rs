//! The tokens, blanks, comments and directives of a file, before any preprocessing.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memchr_iter, memchr2_iter};
use plainc_syntax::{decode_word, token_at};

use crate::spelling::is_word_byte;

/// An index into a list of raw tokens, which from alignment on is that of the whole unit.
pub(crate) type RawIndex = usize;

pub(crate) const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RawKind {
    Token,
    /// Blanks and line splices.
    Space,
    Comment,
    Newline,
    /// From the `#` up to the end of the logical line.
    Directive,
    /// Lines that are copied unseen, without the last line end. Only skimming makes them.
    Stretch,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct RawToken {
    pub kind: RawKind,
    pub start: u32,
    pub end: u32,
    /// The line that it starts on.
    pub line: u32,
}

impl RawToken {
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

pub(crate) fn raw_token_at(text: &[u8], at: usize) -> (RawKind, usize) {
    let is_blank = |byte: &&u8| matches!(byte, b' ' | b'\t' | 0x0b | 0x0c | 0);
    match &text[at..] {
        [b'\r', b'\n', ..] => (RawKind::Newline, at + 2),
        [b'\n', ..] => (RawKind::Newline, at + 1),
        rest if trigraph(rest).is_some() => (RawKind::Token, at + 3),
        rest @ [b'/', b'/', ..] => {
            let line = &rest[..memchr(b'\n', rest).unwrap_or(rest.len())];
            (RawKind::Comment, at + line.strip_suffix(b"\r").unwrap_or(line).len())
        }
        rest @ [b'/', b'*', ..] => {
            (RawKind::Comment, at + block_comment_end(rest).unwrap_or(rest.len()))
        }
        rest => match rest.iter().take_while(is_blank).count() {
            0 => {
                let end = token_at(text, at).1;
                // An unterminated literal runs to the end of the line, but not into it.
                (RawKind::Token, end - usize::from(text[end - 1] == b'\r'))
            }
            blanks => (RawKind::Space, at + blanks),
        },
    }
}

/// The length of the directive that starts `text`, without its line end.
pub(crate) fn directive_length(text: &[u8]) -> usize {
    let mut length = 0;
    while length < text.len() {
        match raw_token_at(text, length) {
            (RawKind::Newline, _) => break,
            (_, next) => length = next,
        }
    }
    length
}

/// The length of the `/*` comment that starts `text`, if it is closed.
fn block_comment_end(text: &[u8]) -> Option<usize> {
    let close = memchr_iter(b'/', text).find(|&at| at > 2 && text[at - 1] == b'*')?;
    Some(close + 1)
}

/// The punctuator that a trigraph stands for. Outside a literal it can be nothing else, whether
/// or not the dialect has trigraphs.
fn trigraph(text: &[u8]) -> Option<&'static [u8]> {
    let last = text.strip_prefix(b"??")?.first()?;
    let index = b"=()<>!'-".iter().position(|known| known == last)?;
    Some(&b"#[]{}|^~"[index..=index])
}

pub(crate) struct Unspliced<'a> {
    /// Without splices, and with `\n` for each lone `\r`.
    pub text: Cow<'a, [u8]>,
    /// Where in that text each splice stood, and its length.
    pub splices: Vec<(usize, usize)>,
}

pub(crate) fn unsplice(text: &[u8]) -> Unspliced<'_> {
    let mut joined = Vec::new();
    let mut splices = Vec::new();
    let mut copied = 0;
    for (at, length, replacement) in irregularities(text) {
        if at < copied {
            continue;
        }
        joined.reserve_exact(text.len() - joined.len());
        joined.extend_from_slice(&text[copied..at]);
        if replacement.is_empty() {
            splices.push((joined.len(), length));
        }
        joined.extend_from_slice(replacement);
        copied = at + length;
    }
    if copied == 0 {
        return Unspliced { text: text.into(), splices };
    }
    joined.extend_from_slice(&text[copied..]);
    Unspliced { text: joined.into(), splices }
}

/// How much of `text` comes before its first splice or lone `\r`.
pub(crate) fn plain_length(text: &[u8]) -> usize {
    irregularities(text).next().map_or(text.len(), |(at, ..)| at)
}

/// The offset and length of each splice and lone `\r`, and what stands for it. A splice may end in
/// such a `\r`.
fn irregularities(text: &[u8]) -> impl Iterator<Item = (usize, usize, &'static [u8])> {
    memchr2_iter(b'\\', b'\r', text).filter_map(|at| match text[at] {
        b'\r' => (text.get(at + 1) != Some(&b'\n')).then_some((at, 1, &b"\n"[..])),
        _ => Some((at, splice_length(&text[at..])?, &[][..])),
    })
}

/// gcc and clang allow blanks between the backslash and the end of the line.
fn splice_length(text: &[u8]) -> Option<usize> {
    let rest = text.strip_prefix(b"\\")?;
    let blanks = rest.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
    match rest[blanks..] {
        [b'\r', b'\n', ..] => Some(blanks + 3),
        [b'\r' | b'\n', ..] => Some(blanks + 2),
        _ => None,
    }
}

/// The number of line ends in `text`, of any convention.
pub(crate) fn count_lines(text: &[u8]) -> u32 {
    let is_lone_return = |&at: &usize| text[at] == b'\r' && text.get(at + 1) != Some(&b'\n');
    // Most texts are one token, for which setting up a vector search costs more than it saves.
    let count = if text.len() < 16 {
        (0..text.len()).filter(|at| text[*at] == b'\n' || is_lone_return(at)).count()
    } else {
        memchr_iter(b'\n', text).count() + memchr_iter(b'\r', text).filter(is_lone_return).count()
    };
    count as u32
}

/// One spelling for each token: without splices, and with universal character names decoded.
pub(crate) fn spelling(token: &[u8]) -> Cow<'_, [u8]> {
    if !token.contains(&b'\\') {
        return trigraph(token).unwrap_or(token).into();
    }
    let joined = unsplice(token).text;
    match decode_word(&joined).filter(|_| is_word(&joined)) {
        Some(word) => word.into_owned().into_bytes().into(),
        None => joined,
    }
}

/// Whether a token is an identifier or a keyword.
pub(crate) fn is_word(token: &[u8]) -> bool {
    matches!(token, [first, ..] if is_word_byte(*first) && !first.is_ascii_digit())
        && !matches!(token, [.., b'"' | b'\''])
}

/// The blanks at the start of `line`.
pub(crate) fn indentation(line: &[u8]) -> &[u8] {
    &line[..line.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count()]
}
