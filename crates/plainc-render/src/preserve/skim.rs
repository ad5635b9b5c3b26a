//! Finds the lines that lie far from every edit, and can be copied without being taken apart.
//!
//! Such a stretch is one element and one item, so a large file costs little more than its edits.
//! It is whole lines without a directive, and starts and ends where no macro call can be open.
//!
//! Invariant: skimming only saves time. A step that would need to see inside a stretch gives up,
//! and so does a failed check; the draft is then made again from every token.

use std::ops::{Range, RangeInclusive};

use memchr::{memchr, memchr_iter};
use plainc_syntax::{Code, Diagnostic, Pos, Span, token_at};

use super::edits::{self, Edits, Step, pos_of};
use super::element::{Kind, block_comment_end};
use super::headers::Unit;
use crate::Piece;
use crate::inclusion::InclusionId;
use crate::spelling::is_word_byte;

/// The tokens that edits touch, move or drop, with their neighbours.
pub(super) struct Busy {
    /// In order, and apart from each other.
    spans: Vec<Span>,
}

impl Busy {
    pub fn new(edits: &Edits, end: Pos) -> Self {
        let mut atoms = Vec::new();
        let mut is_hoisted = false;
        let mut reached = 0;
        for step in &edits.steps {
            match step {
                Step::Run(run) if is_hoisted => atoms.push(run.clone()),
                Step::Run(run) => {
                    // What the run jumps over, or goes back over.
                    atoms.extend((run.start > 0).then(|| ordered(reached, run.start)));
                    reached = run.end;
                }
                Step::New(Piece::Hoisted(pos)) => {
                    is_hoisted = true;
                    atoms.push(edits::token(*pos)..edits::gap(pos + 1));
                }
                Step::New(Piece::EndHoisted) => is_hoisted = false,
                Step::New(Piece::Folded(span)) => {
                    atoms.push(edits::token(span.start)..edits::gap(span.end));
                }
                Step::New(_) => {}
            }
        }
        atoms.push(reached..edits::token(end));
        atoms.sort_unstable_by_key(|atoms| atoms.start);
        let mut spans: Vec<Span> = Vec::new();
        for atoms in atoms {
            let span = Span::new(pos_of(atoms.start).saturating_sub(1), pos_of(atoms.end) + 1);
            match spans.last_mut() {
                Some(last) if span.start <= last.end => last.end = last.end.max(span.end),
                _ => spans.push(span),
            }
        }
        Self { spans }
    }

    /// Those of the spans that share a token with `span`, or enclose it.
    pub fn within(&self, span: Span) -> &[Span] {
        let later = &self.spans[self.spans.partition_point(|busy| busy.end <= span.start)..];
        &later[..later.partition_point(|busy| busy.start < span.end)]
    }

    pub fn skimmer(&self, unit: &Unit, file: InclusionId) -> Skimmer {
        let lines =
            |span: &Span| line_of(unit, file, span.start)..=line_of(unit, file, span.last());
        let spans = self.within(unit.inclusions[file].tokens);
        Skimmer { busy_lines: spans.iter().rev().map(lines).collect(), ..Skimmer::default() }
    }
}

/// Gives up a skimmed draft. No user sees this, since a thorough draft follows.
pub(super) fn refusal(pos: Pos) -> Diagnostic {
    Diagnostic::error(Code::CannotLower, Span::token(pos), "this code has to be read in full")
}

fn ordered<T: Ord + Copy>(a: T, b: T) -> Range<T> {
    a.min(b)..a.max(b)
}

/// The line of `file` that gives the token, itself or through an `#include`.
fn line_of(unit: &Unit, file: InclusionId, pos: Pos) -> u32 {
    let tokens = unit.inclusions[file].tokens;
    if !tokens.contains(pos) {
        return if pos < tokens.start { 0 } else { u32::MAX };
    }
    let (mut id, mut line) = (unit.inclusion_of(pos), unit.source.location(pos).line);
    while id > file {
        line = unit.inclusions[id].return_line.saturating_sub(1);
        id = unit.inclusions[id].parent;
    }
    line
}

/// Follows the elements of one file, and says where a stretch stands.
#[derive(Default)]
pub(super) struct Skimmer {
    /// Those still ahead, the next one last.
    busy_lines: Vec<RangeInclusive<u32>>,
    /// Since the last directive.
    open_parentheses: u32,
    /// No macro call can reach past the last token.
    is_between_calls: bool,
    starts_line: bool,
}

impl Skimmer {
    pub fn pass(&mut self, kind: Kind, text: &[u8]) {
        self.starts_line = kind == Kind::Newline;
        match (kind, text) {
            (Kind::Token, [b'(']) => self.open_parentheses += 1,
            (Kind::Token, [b')']) => {
                self.open_parentheses = self.open_parentheses.saturating_sub(1)
            }
            (Kind::Directive, _) => self.open_parentheses = 0,
            _ => {}
        }
        if matches!(kind, Kind::Token | Kind::Directive | Kind::Stretch) {
            self.is_between_calls = kind == Kind::Token && is_separator(text[0]);
        }
    }

    /// The length of the stretch that starts `text`, which is on this line and has no splices.
    pub fn stretch(&mut self, text: &[u8], line: u32) -> Option<usize> {
        if !(self.starts_line && self.is_between_calls && self.open_parentheses == 0) {
            return None;
        }
        // One try for each separator keeps the search linear.
        self.is_between_calls = false;
        while self.busy_lines.pop_if(|busy| *busy.end() < line).is_some() {}
        let next_busy = self.busy_lines.last().map_or(u32::MAX, |busy| *busy.start());
        longest_stretch(text, next_busy.saturating_sub(line))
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
fn longest_stretch(text: &[u8], max_lines: u32) -> Option<usize> {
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
                    longest = Some(at - usize::from(text[..at].ends_with(b"\r")));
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
        &text[..longest_stretch(text.as_bytes(), max_lines).unwrap_or(0)]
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
    fn a_stretch_holds_no_directive_and_no_busy_line() {
        for directive in ["#", "%:", "??=", "/**/ #"] {
            assert_eq!(stretch(&format!("a;\n{directive}define B ;\nc;\n"), 9), "a;");
        }
        assert_eq!(stretch("a;\nb;\nc;\n", 2), "a;\nb;");
        assert_eq!(stretch("a;\n/*\n*/ b;\n", 2), "a;");
        assert_eq!(stretch("a;\nR\"(\";\n)\";\n", 9), "a;");
    }
}
