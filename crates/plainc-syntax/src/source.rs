//! A preprocessed translation unit: its tokens, and the directives between them.

use std::cell::OnceCell;
use std::ops::Range;

use memchr::{memchr_iter, memmem};
use plainc_target::Dialect;
use rustc_hash::FxHashMap;

use crate::lexer::{Lexeme, Lexer, decode_word};
use crate::marker::{MarkerFlag, WrittenMarker, unescape_file_name};
use crate::{Name, Names, Pos, Span, Token, TokenKind};

/// An index into [`Source::files`].
pub type FileId = u32;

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
    /// The tokens of the [pragmas](crate::Pragma) that hold code. Their positions follow the others'.
    pragma_tokens: Vec<Token>,
    pub names: Names,
    /// File names as the line markers give them, unescaped. The first is the main file.
    pub files: Vec<Vec<u8>>,
    pub markers: Vec<LineMarker>,
    pub directives: Vec<Directive>,
    /// The preprocessor was given `<stddefer.h>` and the macro of TS 25755, and that made a difference.
    pub supplies_defer: bool,
    lines: OnceCell<Lines>,
}

#[derive(Debug)]
struct Lines {
    /// The offset of each line end.
    ends: Vec<u32>,
    /// For each line marker, how many of those come before its line.
    before_markers: Vec<u32>,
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
            pragma_tokens: Vec::new(),
            names: Names::default(),
            files: Vec::new(),
            markers: Vec::new(),
            directives: Vec::new(),
            supplies_defer: false,
            lines: OnceCell::new(),
        };
        source.lex(&text);
        source.text = text;
        Some(source)
    }

    fn lex(&mut self, text: &[u8]) {
        for (spelling, _) in TokenKind::KEYWORDS {
            self.names.intern(spelling.as_bytes());
        }
        let mut file_ids = FxHashMap::default();
        let mut lexer = Lexer::new(text);
        while let Some((lexeme, range)) = lexer.next_lexeme() {
            let start = range.start as u32;
            match lexeme {
                Lexeme::Directive => self.directive(&text[range], start, &mut file_ids),
                _ => self.tokens.push(token(&mut self.names, text, lexeme, range)),
            }
        }
        let end = text.len() as u32;
        self.tokens.push(Token { kind: TokenKind::End, name: Name::NONE, start: end, end });
        if self.files.is_empty() {
            self.files.push(b"<stdin>".to_vec());
        }
    }

    fn directive<'t>(
        &mut self,
        line: &'t [u8],
        start: u32,
        file_ids: &mut FxHashMap<&'t [u8], FileId>,
    ) {
        let before = self.tokens.len() as Pos;
        let end = start + line.len() as u32;
        let Some(WrittenMarker { line, file, flag, system }) = WrittenMarker::parse(line) else {
            let is_pragma = line[1..].trim_ascii_start().starts_with(b"pragma");
            let kind = if is_pragma { DirectiveKind::Pragma } else { DirectiveKind::Other };
            self.directives.push(Directive { kind, before, start, end });
            return;
        };
        let file = match file {
            Some(escaped) => *file_ids.entry(escaped).or_insert_with(|| {
                self.files.push(unescape_file_name(escaped));
                self.files.len() as FileId - 1
            }),
            None => self.markers.last().map_or(0, |marker| marker.file),
        };
        self.markers.push(LineMarker { before, offset: end + 1, file, line, flag, system });
    }

    /// Appends what follows the `#pragma` of a directive to `tokens`, between `End` tokens.
    pub(crate) fn append_tokens_of(&mut self, directive: Directive) -> Span {
        // Looking a few tokens past the end of the unit must still find `End`.
        const PADDING: usize = 4;
        let text = &self.text[..directive.end as usize];
        let end = Token { start: directive.end, end: directive.end, ..self.token(self.end()) };
        self.tokens.extend([end; PADDING]);
        let start = self.tokens.len() as Pos;
        let mut lexer = Lexer::new(text);
        lexer.resume_after(directive.start as usize + 1);
        for (lexeme, range) in std::iter::from_fn(|| lexer.next_lexeme()).skip(1) {
            self.tokens.push(token(&mut self.names, text, lexeme, range));
        }
        self.tokens.push(end);
        Span::new(start, self.end())
    }

    /// Takes the appended tokens out of `tokens` again. They keep their positions.
    pub(crate) fn set_pragma_tokens_aside(&mut self, end: Pos) {
        self.pragma_tokens.extend(self.tokens.drain(end as usize + 1..));
    }

    /// The token of the unit that `pos` is, or that the pragma which holds it stands before.
    pub fn position_in_unit(&self, pos: Pos) -> Pos {
        if pos <= self.end() {
            return pos;
        }
        let offset = self.token(pos).start;
        self.tokens.partition_point(|token| token.start < offset).min(self.end() as usize) as Pos
    }

    /// The position of the [`TokenKind::End`] token.
    pub fn end(&self) -> Pos {
        self.tokens.len() as Pos - 1
    }

    /// The token at `pos`; where there is none, the [`TokenKind::End`] token.
    #[inline]
    pub fn token(&self, pos: Pos) -> Token {
        match self.tokens.get(pos as usize) {
            Some(&token) => token,
            None => *self
                .pragma_tokens
                .get(pos as usize - self.tokens.len())
                .unwrap_or(&self.tokens[self.end() as usize]),
        }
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

    /// The text of each directive that has these bytes in it.
    pub fn directives_holding(&self, bytes: &str) -> Vec<&[u8]> {
        let (finder, mut rest) = (memmem::Finder::new(bytes), &self.directives[..]);
        let mut found = Vec::new();
        while let [first, ..] = rest
            && let Some(distance) = finder.find(&self.text[first.start as usize..])
        {
            let at = first.start + distance as u32;
            let passed;
            (passed, rest) = rest.split_at(rest.partition_point(|it| it.start <= at));
            found.extend(passed.last().filter(|it| at < it.end).map(|it| self.directive_text(it)));
        }
        found
    }

    /// Whether the compiler defines this macro by itself. `None` if the text lists no such macros.
    fn predefines(&self, name: &str) -> Option<bool> {
        let is_built_in = |marker: &&LineMarker| self.files[marker.file as usize] == b"<built-in>";
        let start = self.markers.iter().find(is_built_in)?.offset;
        let is_later = |marker: &&LineMarker| marker.offset > start && !is_built_in(marker);
        let end = self.markers.iter().find(is_later)?.offset;
        let lines = self.directives.iter().take_while(|directive| directive.start < end);
        let defines = |name: &str| {
            let start = format!("#define {name} ");
            lines.clone().any(|line| self.directive_text(line).starts_with(start.as_bytes()))
        };
        defines("__CHAR_BIT__").then(|| defines(name))
    }

    /// The dialect, put right where the unit's own macros show that the probe was misled.
    pub fn dialect(&self, probed: Dialect) -> Dialect {
        Dialect {
            openmp: self.predefines("_OPENMP").unwrap_or(probed.openmp),
            openacc: self.predefines("_OPENACC").unwrap_or(probed.openacc),
            ..probed
        }
    }

    /// The directives that stand right before a token of `span`.
    pub fn directives_before(&self, span: Span) -> &[Directive] {
        let first = self.directives.partition_point(|directive| directive.before < span.start);
        let end = self.directives.partition_point(|directive| directive.before < span.end);
        &self.directives[first..end.max(first)]
    }

    /// Whether the token is from a system header. It costs less than its [location](Self::location).
    pub fn is_from_system(&self, pos: Pos) -> bool {
        let offset = self.token(pos).start;
        let passed = &self.markers[..self.markers.partition_point(|it| it.offset <= offset)];
        passed.last().is_some_and(|marker| marker.system)
    }

    pub fn location(&self, pos: Pos) -> Location {
        self.location_of_offset(self.token(pos).start)
    }

    pub fn location_of_offset(&self, offset: u32) -> Location {
        let ends_before = |ends: &[u32], offset| ends.partition_point(|&end| end < offset) as u32;
        let Lines { ends, before_markers } = self.lines.get_or_init(|| {
            let ends: Vec<_> = memchr_iter(b'\n', &self.text).map(|end| end as u32).collect();
            let before_markers = self.markers.iter().map(|it| ends_before(&ends, it.offset));
            Lines { before_markers: before_markers.collect(), ends }
        });
        let passed = self.markers.partition_point(|marker| marker.offset <= offset);
        let Some(index) = passed.checked_sub(1) else {
            return Location { file: 0, line: ends_before(ends, offset) + 1, system: false };
        };
        let LineMarker { file, line, system, .. } = self.markers[index];
        let next = before_markers.get(passed).map_or(ends.len(), |&count| count as usize);
        let since = ends_before(&ends[before_markers[index] as usize..next], offset);
        Location { file, line: line.saturating_add(since), system }
    }
}

#[inline(always)]
fn token(names: &mut Names, text: &[u8], lexeme: Lexeme, range: Range<usize>) -> Token {
    let (start, end) = (range.start as u32, range.end as u32);
    let (kind, name) = match lexeme {
        Lexeme::PlainWord => with_kind(names.intern_at(text, range)),
        Lexeme::Token(TokenKind::Identifier) => match decode_word(&text[range]) {
            Some(word) => with_kind(names.intern(word.as_bytes())),
            None => (TokenKind::Invalid, Name::NONE),
        },
        Lexeme::Token(kind) => (kind, Name::NONE),
        Lexeme::Directive => (TokenKind::Invalid, Name::NONE),
    };
    Token { kind, name, start, end }
}

/// Keywords are interned first, so a name's number tells whether it is one.
#[inline]
fn with_kind(name: Name) -> (TokenKind, Name) {
    let keyword = TokenKind::KEYWORDS.get(name.index() - 1);
    (keyword.map_or(TokenKind::Identifier, |&(_, kind)| kind), name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_directives_count_as_holding_a_word() {
        let text = "it\n#define A it it\n# 1 \"it.h\"\nit\n#define B\n\"it\"\n#undef it";
        let source = Source::new(text.into()).unwrap();
        assert_eq!(source.directives_holding("it"), [&b"#define A it it"[..], b"#undef it"]);
    }
}
