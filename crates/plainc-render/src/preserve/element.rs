//! Splits a file, as its author wrote it, into elements that cover every byte.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memchr_iter, memchr2_iter};
use plainc_syntax::{decode_word, token_at};

use super::skim::Skimmer;
use crate::spelling::is_word_byte;

pub(super) const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Token,
    /// Blanks and line splices.
    Space,
    Comment,
    Newline,
    /// From the `#` up to the end of the logical line.
    Directive,
    /// Lines that are copied unseen, without the last line end. Only a [`Skimmer`] makes them.
    Stretch,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Element {
    pub kind: Kind,
    pub start: u32,
    pub end: u32,
    /// The line that it starts on.
    pub line: u32,
}

impl Element {
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The elements of a file, without its byte-order mark.
pub(super) fn split_file(text: &[u8]) -> Vec<Element> {
    split(text, true, None)
}

/// The same, with one element for each stretch that `skimmer` finds.
pub(super) fn skim_file(text: &[u8], skimmer: Skimmer) -> Vec<Element> {
    split(text, true, Some(skimmer))
}

/// The elements inside one directive.
pub(super) fn split_directive(text: &[u8]) -> Vec<Element> {
    split(text, false, None)
}

fn split(text: &[u8], finds_directives: bool, mut skimmer: Option<Skimmer>) -> Vec<Element> {
    let Unspliced { text: joined, splices } = unsplice(text);
    let mut splices = splices.into_iter().peekable();
    let mut elements = Vec::with_capacity(text.len().min(16));
    let mut at = if text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
    let (mut start, mut spliced_bytes, mut line) = (at, 0, 1);
    let mut starts_line = finds_directives;
    while at < joined.len() {
        let next_splice = splices.peek().map_or(joined.len(), |&(offset, _)| offset);
        let stretch = skimmer.as_mut().and_then(|it| it.stretch(&joined[at..next_splice], line));
        let (mut kind, mut end) = match stretch {
            Some(length) => (Kind::Stretch, at + length),
            None => element_at(&joined, at),
        };
        if starts_line && matches!(&joined[at..end], b"#" | b"%:" | b"??=") {
            kind = Kind::Directive;
            while end < joined.len() {
                match element_at(&joined, end) {
                    (Kind::Newline, _) => break,
                    (_, next) => end = next,
                }
            }
        }
        if let Some(skimmer) = &mut skimmer {
            skimmer.pass(kind, &joined[at..end]);
        }
        match kind {
            Kind::Newline => starts_line = finds_directives,
            Kind::Token => starts_line = false,
            _ => {}
        }
        // A splice between two elements goes with the blank one, if there is one.
        let takes_next_splice = matches!(kind, Kind::Space | Kind::Directive);
        let limit = end + usize::from(takes_next_splice || end == joined.len());
        while let Some((_, length)) = splices.next_if(|&(offset, _)| offset < limit) {
            spliced_bytes += length;
        }
        let raw_end = end + spliced_bytes;
        elements.push(Element { kind, start: start as u32, end: raw_end as u32, line });
        line += count_lines(&text[start..raw_end]);
        (at, start) = (end, raw_end);
    }
    if start < text.len() {
        elements.push(Element {
            kind: Kind::Space,
            start: start as u32,
            end: text.len() as u32,
            line,
        });
    }
    elements
}

fn element_at(text: &[u8], at: usize) -> (Kind, usize) {
    let is_blank = |byte: &&u8| matches!(byte, b' ' | b'\t' | 0x0b | 0x0c | 0);
    match &text[at..] {
        [b'\r', b'\n', ..] => (Kind::Newline, at + 2),
        [b'\n', ..] => (Kind::Newline, at + 1),
        rest if trigraph(rest).is_some() => (Kind::Token, at + 3),
        rest @ [b'/', b'/', ..] => {
            let line = &rest[..memchr(b'\n', rest).unwrap_or(rest.len())];
            (Kind::Comment, at + line.strip_suffix(b"\r").unwrap_or(line).len())
        }
        rest @ [b'/', b'*', ..] => {
            (Kind::Comment, at + block_comment_end(rest).unwrap_or(rest.len()))
        }
        rest => match rest.iter().take_while(is_blank).count() {
            0 => {
                let end = token_at(text, at).1;
                // An unterminated literal runs to the end of the line, but not into it.
                (Kind::Token, end - usize::from(text[end - 1] == b'\r'))
            }
            blanks => (Kind::Space, at + blanks),
        },
    }
}

/// The length of the `/*` comment that starts `text`, if it is closed.
pub(super) fn block_comment_end(text: &[u8]) -> Option<usize> {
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

struct Unspliced<'a> {
    /// Without splices, and with `\n` for each lone `\r`.
    text: Cow<'a, [u8]>,
    /// Where in that text each splice stood, and its length.
    splices: Vec<(usize, usize)>,
}

fn unsplice(text: &[u8]) -> Unspliced<'_> {
    let mut joined = Vec::new();
    let mut splices = Vec::new();
    let mut copied = 0;
    for at in memchr2_iter(b'\\', b'\r', text) {
        if at < copied {
            continue;
        }
        let (length, replacement): (_, &[u8]) = match (text[at], splice_length(&text[at..])) {
            (b'\r', _) if text.get(at + 1) != Some(&b'\n') => (1, b"\n"),
            (_, Some(length)) => (length, b""),
            _ => continue,
        };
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
pub(super) fn count_lines(text: &[u8]) -> u32 {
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
pub(super) fn spelling(token: &[u8]) -> Cow<'_, [u8]> {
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
pub(super) fn is_word(token: &[u8]) -> bool {
    matches!(token, [first, ..] if is_word_byte(*first) && !first.is_ascii_digit())
        && !matches!(token, [.., b'"' | b'\''])
}

/// The spellings of the tokens of one line.
pub(super) fn tokens(line: &[u8]) -> impl Iterator<Item = Cow<'_, [u8]>> {
    let tokens = split_directive(line).into_iter().filter(|element| element.kind == Kind::Token);
    tokens.map(|element| spelling(&line[element.range()]))
}

/// The blanks at the start of `line`.
pub(super) fn indentation(line: &[u8]) -> &[u8] {
    &line[..line.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count()]
}

/// What a directive does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verb {
    /// `#if`, `#ifdef` and `#ifndef`.
    If,
    /// `#else` and every form of `#elif`.
    Else,
    Endif,
    Define,
    Undef,
    Include,
    Line,
    Pragma,
    Other,
}

pub(super) struct Directive<'a> {
    pub verb: Verb,
    pub operands: Vec<Cow<'a, [u8]>>,
}

impl<'a> Directive<'a> {
    pub fn parse(text: &'a [u8]) -> Self {
        let mut operands = tokens(text).skip(1).peekable();
        // `# 12 "file"` has no name.
        let name = operands.next_if(|name| !name[0].is_ascii_digit());
        let verb = match name.as_deref() {
            Some(b"if" | b"ifdef" | b"ifndef") => Verb::If,
            Some(b"else" | b"elif" | b"elifdef" | b"elifndef") => Verb::Else,
            Some(b"endif") => Verb::Endif,
            Some(b"define") => Verb::Define,
            Some(b"undef") => Verb::Undef,
            Some(b"include" | b"include_next" | b"import") => Verb::Include,
            Some(b"pragma") => Verb::Pragma,
            Some(b"line") => Verb::Line,
            None if operands.peek().is_some() => Verb::Line,
            _ => Verb::Other,
        };
        Self { verb, operands: operands.collect() }
    }

    pub fn operand(&self, index: usize) -> &[u8] {
        self.operands.get(index).map_or(&[], |operand| operand)
    }

    pub fn is_pragma(&self, name: &str) -> bool {
        self.verb == Verb::Pragma && self.operand(0) == name.as_bytes()
    }

    /// The macro that it defines, undefines, saves or restores.
    pub fn changed_macro(&self) -> Option<&[u8]> {
        match self.verb {
            Verb::Define | Verb::Undef => Some(self.operand(0)),
            _ if self.is_pragma("push_macro") || self.is_pragma("pop_macro") => {
                unquoted(self.operand(2))
            }
            _ => None,
        }
    }

    /// The name in `#include "name"` or `#include <name>`.
    pub fn header_name(&self) -> Option<Vec<u8>> {
        match (self.verb, self.operands.as_slice()) {
            (Verb::Include, [name]) => unquoted(name).map(<[u8]>::to_vec),
            (Verb::Include, [open, name @ .., _]) if **open == *b"<" => Some(name.concat()),
            _ => None,
        }
    }
}

pub(super) fn unquoted(literal: &[u8]) -> Option<&[u8]> {
    literal.strip_prefix(b"\"")?.strip_suffix(b"\"")
}

/// The directives of a file, each with its element.
pub(super) fn directives(text: &[u8]) -> impl Iterator<Item = (Element, Directive<'_>)> {
    let found = split_file(text).into_iter().filter(|element| element.kind == Kind::Directive);
    found.map(|element| (element, Directive::parse(&text[element.range()])))
}

/// Whether a file starts as one with an include guard does.
pub(super) fn has_guard(text: &[u8]) -> bool {
    let mut found = directives(text).map(|(_, directive)| directive);
    found.next().zip(found.next()).is_some_and(|(test, define)| {
        (test.verb, define.verb) == (Verb::If, Verb::Define)
            && test.operands.iter().any(|word| **word == *define.operand(0))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pieces(text: &str) -> Vec<(Kind, &str, u32)> {
        let elements = split_file(text.as_bytes()).into_iter();
        elements.map(|element| (element.kind, &text[element.range()], element.line)).collect()
    }

    #[test]
    fn splices_stay_inside_their_elements() {
        assert_eq!(
            pieces("ret\\\r\nurn \\\n1// a\\\nb\r"),
            [
                (Kind::Token, "ret\\\r\nurn", 1),
                (Kind::Space, " \\\n", 2),
                (Kind::Token, "1", 3),
                (Kind::Comment, "// a\\\nb", 3),
                (Kind::Newline, "\r", 4),
            ]
        );
        assert_eq!(spelling(b"ret\\\r\nurn"), &b"return"[..]);
    }

    #[test]
    fn a_directive_runs_to_the_end_of_its_logical_line() {
        assert_eq!(
            pieces("\u{feff}/**/%: error don't /*\r\na # b"),
            [
                (Kind::Comment, "/**/", 1),
                (Kind::Directive, "%: error don't /*", 1),
                (Kind::Newline, "\r\n", 1),
                (Kind::Token, "a", 2),
                (Kind::Space, " ", 2),
                (Kind::Token, "#", 2),
                (Kind::Space, " ", 2),
                (Kind::Token, "b", 2),
            ]
        );
    }

    #[test]
    fn elements_cover_every_byte_of_any_text() {
        let alphabet = b"\\\r\n /*#\"a";
        for mut number in 0..alphabet.len().pow(5) {
            let text = [(); 5].map(|()| {
                let byte = alphabet[number % alphabet.len()];
                number /= alphabet.len();
                byte
            });
            let elements = split_file(&text);
            let covered: Vec<u8> = elements.iter().flat_map(|e| text[e.range()].to_vec()).collect();
            assert_eq!(covered, text);
        }
    }
}
