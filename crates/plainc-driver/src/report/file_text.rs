//! The user's files, decoded for display and split into tokens as they stand.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use plainc_syntax::{TokenKind, token_at};

use super::renumbering::Renumbering;
use crate::system::canonical;
use crate::{Compiler, Input};

/// Reads each file once.
pub(crate) struct Files<'a> {
    compiler: &'a Compiler,
    input: &'a Input,
    read: HashMap<Vec<u8>, Option<Rc<FileText>>>,
}

impl<'a> Files<'a> {
    pub fn new(compiler: &'a Compiler, input: &'a Input) -> Self {
        Self { compiler, input, read: HashMap::new() }
    }

    /// The file that the compiler calls `name`, unless it is gone or is a pipe.
    pub(super) fn get(&mut self, name: &[u8]) -> Option<Rc<FileText>> {
        let path = self.compiler.resolve(OsStr::from_bytes(name));
        let read = || match self.input.text() {
            Some(text) if name == Input::STDIN_NAME.as_bytes() => Some(text.to_vec()),
            _ => path.is_file().then(|| fs::read(&path).ok())?,
        };
        let file =
            |bytes: Vec<u8>| Rc::new(FileText { path: canonical(&path), ..FileText::new(&bytes) });
        self.read.entry(name.to_vec()).or_insert_with(|| read().map(file)).clone()
    }
}

pub(super) struct FileText {
    /// Canonical.
    pub path: PathBuf,
    /// As they are stored.
    pub bytes: Vec<u8>,
    pub text: Arc<str>,
    /// Those of directives are left out.
    pub tokens: Vec<FileToken>,
    pub renumberings: Vec<Renumbering>,
    line_starts: Vec<usize>,
    /// Offsets in `text` and in the stored file, after each character whose lengths there differ.
    shifts: Vec<(usize, usize)>,
}

pub(super) struct FileToken {
    /// Without splices.
    pub spelling: String,
    pub is_word: bool,
    pub range: Range<usize>,
    pub line: u32,
    /// No newline stands between it and the token before, except in a splice or a comment.
    pub continues_line: bool,
}

impl FileText {
    pub fn new(bytes: &[u8]) -> Self {
        let (text, shifts) = decode_with_shifts(bytes);
        let text: Arc<str> = text.into();
        let newlines = text.match_indices('\n').map(|(newline, _)| newline + 1);
        let line_starts = std::iter::once(0).chain(newlines).collect();
        let mut file = Self {
            path: PathBuf::new(),
            bytes: bytes.to_vec(),
            text,
            tokens: Vec::new(),
            renumberings: Vec::new(),
            line_starts,
            shifts,
        };
        file.lex();
        file
    }

    /// The bytes of the stored file for bytes of `text`.
    pub fn stored(&self, range: &Range<usize>) -> Range<usize> {
        let [start, end] = [range.start, range.end].map(|offset| {
            let last = self.shifts[..self.shifts.partition_point(|it| it.0 <= offset)].last();
            last.map_or(offset, |(decoded, stored)| stored + offset - decoded)
        });
        start..end
    }

    /// The other way.
    pub fn decoded(&self, range: &Range<usize>) -> Range<usize> {
        let [start, end] = [range.start, range.end].map(|offset| {
            let last = self.shifts[..self.shifts.partition_point(|it| it.1 <= offset)].last();
            let offset = last.map_or(offset, |(decoded, stored)| decoded + offset - stored);
            (0..=offset.min(self.text.len()))
                .rfind(|&it| self.text.is_char_boundary(it))
                .unwrap_or(0)
        });
        start..end
    }

    pub fn stored_line(&self, number: u32) -> Option<Range<usize>> {
        let start = *self.line_starts.get(number.checked_sub(1)? as usize)?;
        Some(self.stored(&(start..line_end(&self.text, start))))
    }

    pub fn line_of(&self, offset: usize) -> u32 {
        self.line_starts.partition_point(|&start| start <= offset) as u32
    }

    /// The token, or else the character, at a column that counts bytes.
    pub fn range_at(&self, line: u32, column: u32) -> Option<Range<usize>> {
        let line_start = *self.line_starts.get(line.checked_sub(1)? as usize)?;
        let line_end = line_end(&self.text, line_start);
        let wanted = line_end.min(line_start + column.saturating_sub(1) as usize);
        let start = (line_start..=wanted).rfind(|&offset| self.text.is_char_boundary(offset))?;
        let token = self.tokens.binary_search_by_key(&start, |token| token.range.start);
        let character = self.text[start..line_end].chars().next().map_or(0, char::len_utf8);
        Some(token.map_or(start..start + character, |index| self.tokens[index].range.clone()))
    }

    fn lex(&mut self) {
        let spliced = Spliced::new(&self.text);
        let mut line = Vec::new();
        let mut at = 0;
        loop {
            let rest = &spliced.text[at..];
            at += match rest.as_bytes() {
                [] => return self.add_line(&mut line, self.text.len()),
                [b'\n', ..] => {
                    self.add_line(&mut line, spliced.original_offset(at));
                    1
                }
                [b' ' | b'\t', ..] => 1,
                [b'/', b'/', ..] => rest.find('\n').unwrap_or(rest.len()),
                [b'/', b'*', ..] => rest[2..].find("*/").map_or(rest.len(), |length| length + 4),
                bytes => {
                    let (kind, length) = token_at(bytes, 0);
                    let start = spliced.original_offset(at);
                    line.push(FileToken {
                        spelling: rest[..length].into(),
                        is_word: kind == TokenKind::Identifier,
                        range: start..spliced.original_offset(at + length - 1) + 1,
                        line: self.line_of(start),
                        continues_line: !line.is_empty(),
                    });
                    length
                }
            };
        }
    }

    fn add_line(&mut self, tokens: &mut Vec<FileToken>, end: usize) {
        let mut spellings = tokens.iter().map(|token| token.spelling.as_str());
        if !matches!(spellings.next(), Some("#" | "%:")) {
            return self.tokens.append(tokens);
        }
        let number = spellings.find(|&word| word != "line").and_then(|word| word.parse().ok());
        let physical = self.line_of(end) + 1;
        self.renumberings.extend(number.map(|number| Renumbering { physical, number }));
        tokens.clear();
    }
}

/// A text without its backslash-newline pairs.
struct Spliced {
    text: String,
    /// The offset in `text` of each pair that was removed.
    splices: Vec<usize>,
}

impl Spliced {
    fn new(original: &str) -> Self {
        let splices = original.match_indices("\\\n").enumerate();
        let splices = splices.map(|(earlier, (offset, _))| offset - 2 * earlier).collect();
        Self { text: original.replace("\\\n", ""), splices }
    }

    fn original_offset(&self, offset: usize) -> usize {
        offset + 2 * self.splices.partition_point(|&splice| splice <= offset)
    }
}

/// Text that is safe to print, with `\n` for every line end. Bytes that are no UTF-8 are read as
/// Latin-1, so each is one column.
pub(super) fn decode(bytes: &[u8]) -> String {
    decode_with_shifts(bytes).0
}

fn decode_with_shifts(bytes: &[u8]) -> (String, Vec<(usize, usize)>) {
    let content = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let characters = content.utf8_chunks().flat_map(|chunk| {
        let valid = chunk.valid().chars().map(|character| (character, character.len_utf8()));
        valid.chain(chunk.invalid().iter().map(|&byte| (byte.into(), 1)))
    });
    let mut characters = characters.peekable();
    let mut text = String::with_capacity(bytes.len());
    let mut stored = bytes.len() - content.len();
    let mut shifts = vec![(0, stored)];
    while let Some((character, mut length)) = characters.next() {
        let shown = match character {
            '\r' => {
                length += usize::from(characters.next_if_eq(&('\n', 1)).is_some());
                '\n'
            }
            '\n' | '\t' => character,
            _ if character.is_ascii_control() => ' ',
            _ if character.is_control() => char::REPLACEMENT_CHARACTER,
            _ => character,
        };
        text.push(shown);
        stored += length;
        if shown.len_utf8() != length {
            shifts.push((text.len(), stored));
        }
    }
    (text, shifts)
}

pub(super) fn line_start(text: &str, offset: usize) -> usize {
    text[..offset].rfind('\n').map_or(0, |newline| newline + 1)
}

pub(super) fn line_end(text: &str, offset: usize) -> usize {
    text[offset..].find('\n').map_or(text.len(), |length| offset + length)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tokens_keep_their_physical_places() {
        let file =
            FileText::new(b"\xef\xbb\xbf#define A \\\r\n b\r\n/* \xe9\n */ lo\\\nng x\n#line 9\n");
        let tokens: Vec<_> = (file.tokens.iter())
            .map(|token| (&*token.spelling, &file.text[token.range.clone()], token.line))
            .collect();
        assert_eq!(tokens, [("long", "lo\\\nng", 4), ("x", "x", 5)]);
        assert_eq!(file.renumberings, [Renumbering { physical: 7, number: 9 }]);
    }
}
