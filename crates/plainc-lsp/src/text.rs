//! A text, and the protocol's positions in it: lines, and columns in UTF-16 code units.

use std::ops::{Deref, Range};

use serde_json::{Value, json};

#[derive(Clone, Debug, Default)]
pub struct Text {
    string: String,
    line_starts: Vec<usize>,
}

impl Text {
    pub fn new(string: String) -> Self {
        let later = string.match_indices('\n').map(|(newline, _)| newline + 1);
        Self { line_starts: std::iter::once(0).chain(later).collect(), string }
    }

    /// Keeps every offset: a byte that is no UTF-8 becomes one `?`.
    pub fn of_bytes(bytes: &[u8]) -> Self {
        let mut string = String::with_capacity(bytes.len());
        for chunk in bytes.utf8_chunks() {
            string.push_str(chunk.valid());
            string.extend(chunk.invalid().iter().map(|_| '?'));
        }
        Self::new(string)
    }

    /// A position beyond the end of its line, or of the text, means that end.
    pub fn offset_at(&self, line: usize, character: usize) -> usize {
        let Some(&start) = self.line_starts.get(line) else { return self.len() };
        let end = self.line_starts.get(line + 1).map_or(self.len(), |next| next - 1);
        let content = self[start..end].trim_end_matches('\r');
        let mut units = 0;
        let reached = content.char_indices().find(|(_, letter)| {
            units += letter.len_utf16();
            units > character
        });
        start + reached.map_or(content.len(), |(offset, _)| offset)
    }

    pub fn line_and_character(&self, offset: usize) -> (usize, usize) {
        let offset = (0..=offset.min(self.len())).rfind(|&it| self.is_char_boundary(it));
        let offset = offset.unwrap_or_default();
        let line = self.line_starts.partition_point(|&start| start <= offset) - 1;
        (line, self[self.line_starts[line]..offset].encode_utf16().count())
    }

    pub fn offset(&self, position: &Value) -> Option<usize> {
        let number = |key: &str| usize::try_from(position[key].as_u64()?).ok();
        Some(self.offset_at(number("line")?, number("character")?))
    }

    pub fn bytes_of(&self, range: &Value) -> Option<Range<usize>> {
        let start = self.offset(&range["start"])?;
        Some(start..self.offset(&range["end"])?.max(start))
    }

    pub fn position(&self, offset: usize) -> Value {
        let (line, character) = self.line_and_character(offset);
        json!({ "line": line, "character": character })
    }

    pub fn range(&self, bytes: &Range<usize>) -> Value {
        json!({ "start": self.position(bytes.start), "end": self.position(bytes.end) })
    }

    /// The word that an offset is in, or touches. It may be empty.
    pub fn word_at(&self, offset: usize) -> Range<usize> {
        let start = self[..offset].trim_end_matches(is_in_word).len();
        start..self.len() - self[offset..].trim_start_matches(is_in_word).len()
    }

    pub fn has_word(&self, word: &str) -> bool {
        self.match_indices(word).any(|(start, _)| self.word_at(start).len() == word.len())
    }

    pub fn replaced(&self, bytes: Range<usize>, new: &str) -> Self {
        Self::new([&self[..bytes.start], new, &self[bytes.end..]].concat())
    }
}

impl Deref for Text {
    type Target = str;
    fn deref(&self) -> &str {
        &self.string
    }
}

pub fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || matches!(letter, '_' | '$')
}

/// The least that has to be replaced to make `new` of `old`, and what takes its place.
pub fn difference<'a>(old: &str, new: &'a str) -> (Range<usize>, &'a str) {
    let same = |(one, other): (char, char)| (one == other).then(|| one.len_utf8());
    let start: usize = old.chars().zip(new.chars()).map_while(same).sum();
    let ends = old[start..].chars().rev().zip(new[start..].chars().rev());
    let suffix: usize = ends.map_while(same).sum();
    (start..old.len() - suffix, &new[start..new.len() - suffix])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_utf16_units_and_stop_before_the_line_end() {
        let text = Text::new("é😀x\r\ny".into());
        assert_eq!(text.offset_at(0, 3), 6);
        assert_eq!(text.line_and_character(6), (0, 3));
        assert_eq!(text.offset_at(0, 2), 2);
        assert_eq!(text.offset_at(0, 99), 7);
        assert_eq!(text.offset_at(9, 0), text.len());
    }

    #[test]
    fn a_difference_keeps_characters_whole() {
        assert_eq!(difference("aéb", "aèb"), (1..3, "è"));
        assert_eq!(difference("aa", "aaa"), (2..2, "a"));
    }
}
