//! The tokens of a file as it is typed, with no preprocessing and no need to be complete.

use std::ops::Range;

use memchr::{memchr, memmem, memrchr};
use plainc_syntax::TokenKind::{self, *};
use plainc_syntax::{Source, extension_syntax, token_at};

/// Words that the lexer takes for names, because older programs may declare them.
const NEWER_KEYWORDS: &[&str] = &[
    "alignas",
    "alignof",
    "bool",
    "constexpr",
    "false",
    "inline",
    "nullptr",
    "restrict",
    "static_assert",
    "thread_local",
    "true",
    "typeof",
    "typeof_unqual",
];

#[derive(Clone, Debug)]
pub(super) struct Token {
    /// A keyword is an `Identifier`.
    pub kind: TokenKind,
    pub bytes: Range<usize>,
    /// The column of the first token of its line.
    pub indent: usize,
    pub starts_line: bool,
}

/// Without directives, and without the branches that would upset the count of brackets.
pub(super) struct Tokens<'a> {
    pub text: &'a [u8],
    pub list: Vec<Token>,
    pub directives: Vec<Range<usize>>,
    comments: Vec<Range<usize>>,
}

/// An open `#if`.
struct Conditional {
    /// How many tokens came before its present branch.
    start: usize,
    is_skipped: bool,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        let mut tokens =
            Self { text, list: Vec::new(), directives: Vec::new(), comments: Vec::new() };
        let mut open: Vec<Conditional> = Vec::new();
        let mut directive = None;
        let (mut indent, mut starts_line) = (0, true);
        let mut at = if text.starts_with(b"\xef\xbb\xbf") { 3 } else { 0 };
        loop {
            let rest = &text[at..];
            let start = at;
            at += match rest {
                [] | [b'\n', ..] => {
                    directive.take().inspect(|&start| tokens.add_directive(start..at, &mut open));
                    if rest.is_empty() {
                        return tokens;
                    }
                    starts_line = true;
                    1
                }
                [b'\\', b'\n', ..] => 2,
                [b'\\', b'\r', b'\n', ..] => 3,
                [b' ' | b'\t' | b'\r' | 0x0b | 0x0c, ..] => 1,
                [b'/', b'/', ..] => memchr(b'\n', rest).unwrap_or(rest.len()),
                [b'/', b'*', inner @ ..] => {
                    memmem::find(inner, b"*/").map_or(rest.len(), |it| it + 4)
                }
                _ => {
                    let (kind, end) = token_at(text, at);
                    if starts_line {
                        let line = &text[memrchr(b'\n', &text[..at]).map_or(0, |it| it + 1)..at];
                        indent = line.iter().fold(0, |it, &byte| {
                            if byte == b'\t' { it / 8 * 8 + 8 } else { it + 1 }
                        });
                        directive = (kind == Hash).then_some(at);
                    }
                    if directive.is_none() && !open.iter().any(|it| it.is_skipped) {
                        tokens.list.push(Token { kind, bytes: at..end, indent, starts_line });
                    }
                    starts_line = false;
                    end - at
                }
            };
            if matches!(rest, [b'/', b'/' | b'*', ..]) {
                tokens.comments.push(start..at + usize::from(rest[1] == b'/'));
            }
        }
    }

    fn add_directive(&mut self, bytes: Range<usize>, open: &mut Vec<Conditional>) {
        let line = std::string::String::from_utf8_lossy(&self.text[bytes.start + 1..bytes.end]);
        let words: Vec<_> = line.split_whitespace().take(2).collect();
        let start = self.list.len();
        match (&words[..], open.last_mut()) {
            (["if", "0"] | ["ifdef", "__cplusplus"], _) => {
                open.push(Conditional { start, is_skipped: true })
            }
            ([first, ..], _) if first.starts_with("if") => {
                open.push(Conditional { start, is_skipped: false })
            }
            // Each branch may open the same block in its own way.
            ([first, ..], Some(conditional)) if first.starts_with("el") => {
                let depth: i32 = self.list[conditional.start..].iter().map(Token::depth_step).sum();
                conditional.is_skipped = depth != 0;
            }
            (["endif", ..], _) => _ = open.pop(),
            _ => {}
        }
        self.directives.push(bytes);
    }

    /// `End` beyond either end.
    pub fn kind(&self, index: usize) -> TokenKind {
        self.list.get(index).map_or(End, |token| token.kind)
    }

    pub fn kind_before(&self, index: usize) -> TokenKind {
        self.kind(index.wrapping_sub(1))
    }

    pub fn is_word(&self, index: usize, words: &[&str]) -> bool {
        let spelling = self.list.get(index).map(|token| &self.text[token.bytes.clone()]);
        words.iter().any(|word| Some(word.as_bytes()) == spelling)
    }

    /// The first token that ends after an offset, or else the last.
    pub fn at(&self, offset: usize) -> Option<usize> {
        let index = self.list.partition_point(|token| token.bytes.end <= offset);
        Some(index.min(self.list.len().checked_sub(1)?))
    }

    pub fn bytes(&self, tokens: &Range<usize>) -> Range<usize> {
        self.list[tokens.start].bytes.start..self.list[tokens.end - 1].bytes.end
    }
}

impl Token {
    pub fn depth_step(&self) -> i32 {
        i32::from(matches!(self.kind, LParen | LBracket | LBrace))
            - i32::from(matches!(self.kind, RParen | RBracket | RBrace))
    }
}

/// Whether a text has syntax that cannot be plain C. Its macros and headers may bring more.
pub fn looks_extended(text: &[u8]) -> bool {
    let tokens = Tokens::new(text);
    let words = tokens.list.iter().map(|token| &text[token.bytes.clone()]);
    let code = words.collect::<Vec<_>>().join(&b' ');
    Source::new(code).is_some_and(|source| !extension_syntax(&source).is_empty())
}

/// The words of a text, without the keywords.
pub(super) fn names_in(text: &[u8]) -> Vec<std::string::String> {
    let Some(source) = Source::new(text.to_vec()) else { return Vec::new() };
    let names = (0..source.end())
        .filter(|&pos| source.kind(pos) == Identifier)
        .map(|pos| source.word_at(pos));
    names.filter(|name| !NEWER_KEYWORDS.contains(name)).map(Into::into).collect()
}

/// Whether a program may declare this word.
pub fn is_identifier(word: &str) -> bool {
    names_in(word.as_bytes()) == [word]
}

/// Whether an offset is outside comments, literals and directives.
pub fn is_in_code(text: &[u8], offset: usize) -> bool {
    let tokens = Tokens::new(&text[..offset]);
    let is_open = |token: &Token| token.kind == Invalid && token.bytes.end == offset;
    let is_in_comment = |it: &Range<usize>| {
        it.end > offset || (it.end == offset && !text[it.clone()].ends_with(b"*/"))
    };
    !tokens.list.last().is_some_and(is_open)
        && !tokens.comments.last().is_some_and(is_in_comment)
        && tokens.directives.last().is_none_or(|directive| directive.end < offset)
}

/// The offset of the innermost parenthesis that is open at `offset`, and the commas since.
pub fn open_call(text: &[u8], offset: usize) -> Option<(usize, usize)> {
    let (mut depth, mut commas) = (0, 0);
    for token in Tokens::new(&text[..offset]).list.iter().rev() {
        match token.kind {
            LParen if depth == 0 => return Some((token.bytes.start, commas)),
            Semicolon | LBrace if depth == 0 => return None,
            LBracket if depth == 0 => commas = 0,
            Comma if depth == 0 => commas += 1,
            _ => depth -= token.depth_step(),
        }
    }
    None
}
