//! A preprocessed translation unit: its tokens, and the directives between them.

use memchr::{memchr, memchr_iter, memmem};
use rustc_hash::FxHashMap;

use crate::lexer::{decode_word, token_at};
use crate::{Name, Names, Pos, Span, Token, TokenKind};

/// An index into [`Source::files`].
pub type FileId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MarkerFlag {
    None,
    /// The start of an included file.
    Enter,
    /// Back in a file after an `#include`.
    Return,
}

/// `# 12 "file.h" 1 3`
#[derive(Clone, Copy, Debug)]
pub struct LineMarker {
    /// The first token after the marker.
    pub before: Pos,
    /// The byte offset of the line that the marker describes.
    pub offset: u32,
    pub file: FileId,
    pub line: u32,
    pub flag: MarkerFlag,
    pub system: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DirectiveKind {
    Pragma,
    /// `#define`, `#ident` and whatever else the preprocessor leaves in.
    Other,
}

/// A directive line other than a line marker.
#[derive(Clone, Copy, Debug)]
pub struct Directive {
    pub kind: DirectiveKind,
    /// The first token after the directive.
    pub before: Pos,
    /// Byte offsets, from the `#` to the end of the line.
    pub start: u32,
    pub end: u32,
}

/// Where a token came from, as the line markers tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location {
    pub file: FileId,
    pub line: u32,
    pub system: bool,
}

#[derive(Debug)]
pub struct Source {
    pub text: Vec<u8>,
    /// Ends with one [`TokenKind::End`].
    pub tokens: Vec<Token>,
    pub names: Names,
    /// File names as the line markers give them, unescaped. The first is the main file.
    pub files: Vec<Vec<u8>>,
    pub markers: Vec<LineMarker>,
    pub directives: Vec<Directive>,
    newlines: std::cell::OnceCell<Vec<u32>>,
}

impl Source {
    /// The size of the largest preprocessed text, in bytes.
    pub const MAX_SIZE: usize = 1 << 30;

    /// Splits preprocessed text into tokens. Gives `None` for text over [`Self::MAX_SIZE`].
    pub fn new(text: Vec<u8>) -> Option<Self> {
        if text.len() > Self::MAX_SIZE {
            return None;
        }
        let mut source = Self {
            text: Vec::new(),
            // Real C has four or five bytes to a token. Room that is never touched costs nothing.
            tokens: Vec::with_capacity((text.len() / 3).min(1 << 24)),
            names: Names::default(),
            files: Vec::new(),
            markers: Vec::new(),
            directives: Vec::new(),
            newlines: Default::default(),
        };
        source.lex(&text);
        source.text = text;
        Some(source)
    }

    fn lex(&mut self, text: &[u8]) {
        // Keywords are interned first, so a name's number tells whether it is one.
        for (spelling, _) in TokenKind::KEYWORDS {
            self.names.intern(spelling.as_bytes());
        }
        let mut file_ids = FxHashMap::default();
        let line_end = |from| memchr(b'\n', &text[from..]).map_or(text.len(), |n| from + n);
        let mut at = 0;
        let mut starts_line = true;
        while at < text.len() {
            match &text[at..] {
                [b' ' | b'\t' | b'\r' | 0x0b | 0x0c, ..] => at += 1,
                [b'\n', ..] => {
                    at += 1;
                    starts_line = true;
                }
                [b'#', ..] if starts_line => {
                    let end = line_end(at);
                    self.directive(&text[at..end], at as u32, &mut file_ids);
                    at = end;
                }
                [b'/', b'/', ..] => at = line_end(at),
                [b'/', b'*', rest @ ..] => {
                    at = memmem::find(rest, b"*/").map_or(text.len(), |n| at + n + 4);
                }
                _ => {
                    let (kind, end) = token_at(text, at);
                    let (kind, name) = match kind {
                        TokenKind::Identifier => self.word(&text[at..end]),
                        _ => (kind, Name::NONE),
                    };
                    self.tokens.push(Token { kind, name, start: at as u32, end: end as u32 });
                    at = end;
                    starts_line = false;
                }
            }
        }
        let end = text.len() as u32;
        self.tokens.push(Token { kind: TokenKind::End, name: Name::NONE, start: end, end });
        if self.files.is_empty() {
            self.files.push(b"<stdin>".to_vec());
        }
    }

    #[inline]
    fn word(&mut self, word: &[u8]) -> (TokenKind, Name) {
        let name = if word.iter().all(|&byte| byte < 0x80 && byte != b'\\') {
            self.names.intern(word)
        } else if let Some(decoded) = decode_word(word) {
            self.names.intern(decoded.as_bytes())
        } else {
            return (TokenKind::Invalid, Name::NONE);
        };
        let keyword = TokenKind::KEYWORDS.get(name.index() - 1);
        (keyword.map_or(TokenKind::Identifier, |&(_, kind)| kind), name)
    }

    fn directive<'t>(
        &mut self,
        line: &'t [u8],
        start: u32,
        file_ids: &mut FxHashMap<&'t [u8], FileId>,
    ) {
        let before = self.tokens.len() as Pos;
        let end = start + line.len() as u32;
        let body = line[1..].trim_ascii();
        let body = body.strip_prefix(b"line ").unwrap_or(body);
        let digits = body.iter().take_while(|byte| byte.is_ascii_digit()).count();
        if digits == 0 {
            let is_pragma = body.starts_with(b"pragma");
            let kind = if is_pragma { DirectiveKind::Pragma } else { DirectiveKind::Other };
            self.directives.push(Directive { kind, before, start, end });
            return;
        }
        let line = body[..digits]
            .iter()
            .fold(0u32, |n, digit| n.saturating_mul(10).saturating_add(u32::from(digit - b'0')));
        let rest = body[digits..].trim_ascii_start();
        let (file, flags) = match rest.iter().rposition(|&byte| byte == b'"') {
            Some(close) if close > 0 => {
                let escaped = &rest[1..close];
                let file = *file_ids.entry(escaped).or_insert_with(|| {
                    self.files.push(unescape_file_name(escaped));
                    self.files.len() as FileId - 1
                });
                (file, &rest[close + 1..])
            }
            _ => (self.markers.last().map_or(0, |marker| marker.file), &[][..]),
        };
        let flag = match flags.trim_ascii_start().first() {
            Some(b'1') => MarkerFlag::Enter,
            Some(b'2') => MarkerFlag::Return,
            _ => MarkerFlag::None,
        };
        let system = flags.contains(&b'3');
        self.markers.push(LineMarker { before, offset: end + 1, file, line, flag, system });
    }

    /// The position of the [`TokenKind::End`] token.
    pub fn end(&self) -> Pos {
        self.tokens.len() as Pos - 1
    }

    /// The token at `pos`; past the end, the [`TokenKind::End`] token.
    #[inline]
    pub fn token(&self, pos: Pos) -> Token {
        self.tokens[pos.min(self.end()) as usize]
    }

    #[inline]
    pub fn kind(&self, pos: Pos) -> TokenKind {
        self.token(pos).kind
    }

    #[inline]
    pub fn name(&self, pos: Pos) -> Name {
        self.token(pos).name
    }

    /// The spelling of an identifier or keyword.
    pub fn word_at(&self, pos: Pos) -> &str {
        self.names.spelling(self.name(pos))
    }

    pub fn bytes(&self, pos: Pos) -> &[u8] {
        let token = self.token(pos);
        &self.text[token.start as usize..token.end as usize]
    }

    /// The tokens on one line, with a space wherever the text has a gap.
    pub fn excerpt(&self, span: Span) -> String {
        let mut excerpt = String::new();
        for pos in span.positions() {
            if pos > span.start && self.token(pos - 1).end < self.token(pos).start {
                excerpt.push(' ');
            }
            excerpt.push_str(&String::from_utf8_lossy(self.bytes(pos)));
        }
        excerpt
    }

    pub fn directive_text(&self, directive: &Directive) -> &[u8] {
        self.text[directive.start as usize..directive.end as usize].trim_ascii_end()
    }

    /// The directives that stand right before a token of `span`.
    pub fn directives_before(&self, span: Span) -> &[Directive] {
        let first = self.directives.partition_point(|directive| directive.before < span.start);
        let end = self.directives.partition_point(|directive| directive.before < span.end);
        &self.directives[first..end.max(first)]
    }

    pub fn location(&self, pos: Pos) -> Location {
        self.location_of_offset(self.token(pos).start)
    }

    pub fn location_of_offset(&self, offset: u32) -> Location {
        let newlines = self
            .newlines
            .get_or_init(|| memchr_iter(b'\n', &self.text).map(|n| n as u32).collect());
        let lines_before = |offset| newlines.partition_point(|&newline| newline < offset) as u32;
        match self.markers[..self.markers.partition_point(|marker| marker.offset <= offset)].last()
        {
            Some(marker) => Location {
                file: marker.file,
                line: marker
                    .line
                    .saturating_add(lines_before(offset) - lines_before(marker.offset)),
                system: marker.system,
            },
            None => Location { file: 0, line: lines_before(offset) + 1, system: false },
        }
    }
}

fn unescape_file_name(mut escaped: &[u8]) -> Vec<u8> {
    let mut name = Vec::with_capacity(escaped.len());
    loop {
        let (byte, length) = match *escaped {
            [] => return name,
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', ..] => {
                (((a - b'0') << 6) | ((b - b'0') << 3) | (c - b'0'), 4)
            }
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', byte, ..] => (byte, 2),
            [byte, ..] => (byte, 1),
        };
        name.push(byte);
        escaped = &escaped[length..];
    }
}
