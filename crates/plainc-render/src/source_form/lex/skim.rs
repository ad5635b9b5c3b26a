//! Finds the lines that lie far from every edit, and can be copied without being taken apart.
//!
//! Such a stretch is one raw token and one alignment, so a large file costs little more than its
//! edits. It is whole lines, and starts and ends where no macro call can be open. Where no code
//! moves past it, it may hold definitions of macros and whole conditionals, but no other directive.
//!
//! Invariant: skimming only saves time. A step that would need to see inside a stretch gives up,
//! and so does a failed check; the candidate is then made again from every token.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use memchr::memchr_iter;
use plainc_syntax::{Code, Diagnostic, Pos, Span};

use super::raw_token::{RawKind, directive_length, indentation, raw_token_at, unsplice};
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
    edited_lines: LinesAhead,
    /// No stretch holds a directive among these.
    crossed_lines: LinesAhead,
    /// Since the last directive.
    open_parentheses: u32,
    /// No macro call can reach past the last token.
    is_between_calls: bool,
    starts_line: bool,
}

impl Skimmer {
    /// The `edited` lines are never skimmed, nor are the directives among the `crossed` ones. Both
    /// are in order.
    pub fn new(edited: Vec<RangeInclusive<u32>>, crossed: Vec<RangeInclusive<u32>>) -> Self {
        let [edited_lines, crossed_lines] = [edited, crossed].map(|it| LinesAhead(it.into()));
        Self { edited_lines, crossed_lines, ..Self::default() }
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
        longest_stretch(text, self.edited_lines.distance(line), self.crossed_lines.distance(line))
    }
}

#[derive(Default)]
struct LinesAhead(VecDeque<RangeInclusive<u32>>);

impl LinesAhead {
    /// How many lines from `line` on are not among these. Earlier ones are forgotten.
    fn distance(&mut self, line: u32) -> u32 {
        while self.0.front().is_some_and(|lines| *lines.end() < line) {
            self.0.pop_front();
        }
        self.0.front().map_or(u32::MAX, |lines| lines.start().saturating_sub(line))
    }
}

fn is_separator(byte: u8) -> bool {
    matches!(byte, b';' | b',' | b'{' | b'}')
}

/// A stretch holds conditionals up to this depth, so that no text is scanned more often.
const MAX_DEPTH: u32 = 8;

/// What a byte of code does to the count of open parentheses. `None` if it may start a comment, a
/// literal or a directive.
const STEPS: [Option<i8>; 256] = {
    let mut table = [Some(0); 256];
    (table[b'(' as usize], table[b')' as usize]) = (Some(1), Some(-1));
    let mut bytes: &[u8] = b"\"'/#%?";
    while let [byte, rest @ ..] = bytes {
        table[*byte as usize] = None;
        bytes = rest;
    }
    table
};

/// Up to the end of the last line that ends in a separator outside parentheses and conditionals.
/// Only its first `lines_with_directives` lines may be directives.
fn longest_stretch(text: &[u8], max_lines: u32, lines_with_directives: u32) -> Option<Stretch> {
    let mut longest = None;
    let (mut at, mut lines, mut open_parentheses, mut depth) = (0, 0, 0_i32, 0);
    // The last byte of code on the line, or else the line end before it.
    let mut last = b'\n';
    while let Some(&byte) = text.get(at).filter(|_| lines < max_lines && open_parentheses >= 0) {
        if let Some(step) = STEPS[byte as usize] {
            if byte == b'\n' {
                if open_parentheses == 0 && depth == 0 && is_separator(last) {
                    let length = at - usize::from(text[..at].ends_with(b"\r"));
                    longest = Some(Stretch { length, line_ends: lines });
                }
                lines += 1;
            }
            open_parentheses += i32::from(step);
            last = if byte > b' ' || byte == b'\n' { byte } else { last };
            at += 1;
            continue;
        }
        let rest = &text[at..];
        let (kind, length) = match rest {
            [b'#', ..]
                if last == b'\n' && open_parentheses == 0 && lines < lines_with_directives =>
            {
                let Some(inner) = depth_after(rest, depth) else { break };
                depth = inner;
                (RawKind::Directive, directive_length(rest))
            }
            // After a word, a quote may open a raw string or separate digits.
            [b'"' | b'\'', ..] if matches!(text[..at], [.., last] if is_word_byte(last)) => break,
            [b'#', ..] | [b'%', b':', ..] | [b'?', b'?', ..] => break,
            _ => raw_token_at(rest, 0),
        };
        if kind != RawKind::Token {
            lines += memchr_iter(b'\n', &rest[..length]).count() as u32;
        }
        last = if kind == RawKind::Comment { last } else { byte };
        at += length;
    }
    longest
}

/// The depth of conditionals after a directive. `None` if a stretch cannot hold it.
fn depth_after(directive: &[u8], depth: u32) -> Option<u32> {
    let rest = &directive[1 + indentation(&directive[1..]).len()..];
    match &rest[..rest.iter().take_while(|&&byte| is_word_byte(byte)).count()] {
        b"define" | b"undef" => Some(depth),
        b"if" | b"ifdef" | b"ifndef" => (depth < MAX_DEPTH).then_some(depth + 1),
        b"else" | b"elif" => (depth > 0).then_some(depth),
        b"endif" => depth.checked_sub(1),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stretch(text: &str, max_lines: u32) -> &str {
        &text[..longest_stretch(text.as_bytes(), max_lines, 0).map_or(0, |it| it.length)]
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
    fn a_stretch_that_no_code_crosses_holds_definitions_and_whole_conditionals() {
        let stretch = |text: &str| {
            let found = longest_stretch(text.as_bytes(), 99, 99).unwrap();
            (text[..found.length].to_owned(), found.line_ends)
        };
        let whole = "a;\n#if A /*\n*/\nb;\n# else\n#define F (\n#endif\nc;";
        for rest in ["#if B\nd;", "#endif\nd;", "#else\nd;", "#include <e>\nd;", "#line 9\nd;"] {
            assert_eq!(stretch(&format!("{whole}\n{rest}\n")), (whole.into(), 7));
        }
        assert_eq!(stretch("a;\nF(\n#if 0\n);\n#endif\nb;\n").0, "a;");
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
