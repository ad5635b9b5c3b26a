//! Finds the lines that lie far from every edit, and can be copied without being taken apart.
//!
//! Such a stretch is one raw token and one alignment, so a large file costs little more than its
//! edits. It is whole lines without a directive, and starts and ends where no macro call can be
//! open.
//!
//! Invariant: skimming only saves time. A step that would need to see inside a stretch gives up,
//! and so does a failed check; the candidate is then made again from every token.

use std::ops::RangeInclusive;

use memchr::{memchr, memchr_iter};
use plainc_syntax::{Code, Diagnostic, Pos, Span, token_at};

use super::raw_token::{RawKind, block_comment_end, unsplice};
use crate::spelling::is_word_byte;

/// Gives up a skimmed candidate. No user sees this, since a thorough candidate follows.
pub(crate) fn skimming_refusal(pos: Pos) -> Diagnostic {
    Diagnostic::error(Code::CannotLower, Span::token(pos), "this code has to be read in full")
}

pub(crate) struct Stretch {
    pub length: usize,
    pub line_ends: u32,
}

/// Follows the raw tokens of one file, and says where a stretch stands.
#[derive(Default)]
pub(crate) struct Skimmer {
    /// Those still ahead, the next one last.
    edited_lines: Vec<RangeInclusive<u32>>,
    /// Since the last directive.
    open_parentheses: u32,
    /// No macro call can reach past the last token.
    is_between_calls: bool,
    starts_line: bool,
}

impl Skimmer {
    /// `edited_lines` are in order, and are never skimmed.
    pub fn new(edited_lines: impl DoubleEndedIterator<Item = RangeInclusive<u32>>) -> Self {
        Self { edited_lines: edited_lines.rev().collect(), ..Self::default() }
    }

    pub fn pass(&mut self, kind: RawKind, text: &[u8]) {
        self.starts_line = kind == RawKind::Newline;
        let is_spliced = kind == RawKind::Token && text.contains(&b'\\');
        let text = if is_spliced { unsplice(text).text } else { text.into() };
        match (kind, &*text) {
            (RawKind::Token, [b'(']) => self.open_parentheses += 1,
            (RawKind::Token, [b')']) => {
                self.open_parentheses = self.open_parentheses.saturating_sub(1)
            }
            (RawKind::Directive, _) => self.open_parentheses = 0,
            _ => {}
        }
        if matches!(kind, RawKind::Token | RawKind::Directive | RawKind::Stretch) {
            self.is_between_calls = kind == RawKind::Token && is_separator(text[0]);
        }
    }

    /// The stretch that starts `text`, which is on this line and has no splices.
    pub fn stretch(&mut self, text: &[u8], line: u32) -> Option<Stretch> {
        if !(self.starts_line && self.is_between_calls && self.open_parentheses == 0) {
            return None;
        }
        // One try for each separator keeps the search linear.
        self.is_between_calls = false;
        while self.edited_lines.pop_if(|edited_regions| *edited_regions.end() < line).is_some() {}
        let next_edited =
            self.edited_lines.last().map_or(u32::MAX, |edited_regions| *edited_regions.start());
        longest_stretch(text, next_edited.saturating_sub(line))
    }
}

fn is_separator(byte: u8) -> bool {
    matches!(byte, b';' | b',' | b'{' | b'}')
}

const IS_NOTABLE: [bool; 256] = {
    let mut table = [false; 256];
    let mut bytes: &[u8] = b"\n()\"'/#%?";
    while let [byte, rest @ ..] = bytes {
        table[*byte as usize] = true;
        bytes = rest;
    }
    table
};

/// Up to the end of the last line that ends in a separator outside parentheses.
fn longest_stretch(text: &[u8], max_lines: u32) -> Option<Stretch> {
    let mut longest = None;
    let (mut at, mut lines, mut open_parentheses) = (0, 0, 0_u32);
    // Where the code since the last comment or line end starts, and the last byte of code before.
    let (mut code_start, mut last_byte) = (0, None);
    while lines < max_lines {
        at += text[at..].iter().take_while(|&&byte| !IS_NOTABLE[byte as usize]).count();
        let last_on_line = || text[code_start..at].trim_ascii_end().last().copied().or(last_byte);
        at = match &text[at..] {
            [b'(', ..] => {
                open_parentheses += 1;
                at + 1
            }
            [b')', ..] if open_parentheses > 0 => {
                open_parentheses -= 1;
                at + 1
            }
            [b'\n', ..] => {
                if open_parentheses == 0 && last_on_line().is_some_and(is_separator) {
                    let length = at - usize::from(text[..at].ends_with(b"\r"));
                    longest = Some(Stretch { length, line_ends: lines });
                }
                (code_start, last_byte, lines) = (at + 1, None, lines + 1);
                at + 1
            }
            rest @ [b'/', b'/' | b'*', ..] => {
                let length = match rest[1] {
                    b'*' => block_comment_end(rest),
                    _ => memchr(b'\n', rest),
                };
                let Some(length) = length else { break };
                lines += memchr_iter(b'\n', &rest[..length]).count() as u32;
                (last_byte, code_start) = (last_on_line(), at + length);
                at + length
            }
            // After a word, a quote may open a raw string or separate digits.
            [b'"' | b'\'', ..] if !matches!(text[..at], [.., last] if is_word_byte(last)) => {
                token_at(text, at).1
            }
            [b'%', b':', ..] | [b'?', b'?', ..] => break,
            [b'/' | b'%' | b'?', ..] => at + 1,
            _ => break,
        };
    }
    longest
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stretch(text: &str, max_lines: u32) -> &str {
        &text[..longest_stretch(text.as_bytes(), max_lines).map_or(0, |it| it.length)]
    }

    #[test]
    fn a_stretch_ends_where_no_call_is_open() {
        assert_eq!(stretch("a;\r\nF(b,\r\nc,\r\n#if A\r\n", 9), "a;");
        assert_eq!(
            stretch("a; // (\nb(\")\"); /* ;\n#if */\nF\n", 9),
            "a; // (\nb(\")\"); /* ;\n#if */"
        );
        assert_eq!(stretch("a,\nb);\nc;\n", 9), "a,");
        assert_eq!(stretch("F // ;\n", 9), "");
    }

    #[test]
    fn a_stretch_holds_no_directive_and_no_edited_line() {
        for directive in ["#", "%:", "??=", "/**/ #"] {
            assert_eq!(stretch(&format!("a;\n{directive}define B ;\nc;\n"), 9), "a;");
        }
        assert_eq!(stretch("a;\nb;\nc;\n", 2), "a;\nb;");
        assert_eq!(stretch("a;\n/*\n*/ b;\n", 2), "a;");
        assert_eq!(stretch("a;\nR\"(\";\n)\";\n", 9), "a;");
    }
}
