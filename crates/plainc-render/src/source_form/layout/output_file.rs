//! One output file: its lines, and the `#line` directives that keep their numbers true.

use std::ops::Range;

use memchr::{memchr_iter, memchr2, memrchr2};
use plainc_syntax::FileId;

use super::mappings::Mappings;
use crate::source_form::lex::{BYTE_ORDER_MARK, count_lines, indentation};
use crate::source_form::source_map::Relation;
use crate::spelling::{may_fuse, push_string_literal};

/// A file and a line of it, as the compiler should name them.
pub(crate) type Origin = (FileId, u32);

/// The line end that a file uses first.
pub(crate) fn line_ending(text: &[u8]) -> &'static [u8] {
    match memchr2(b'\r', b'\n', text).map(|at| &text[at..]) {
        Some([b'\r', b'\n', ..]) => b"\r\n",
        Some([b'\r', ..]) => b"\r",
        _ => b"\n",
    }
}

/// The step by which a file, or the start of a long one, indents the line after a `{` most often.
pub(crate) fn indent_unit(text: &[u8]) -> &[u8] {
    let step_after = |brace: usize| {
        let rest = &text[brace + 1..];
        let blanks = rest.iter().position(|byte| !byte.is_ascii_whitespace())?;
        let next = &rest[memrchr2(b'\n', b'\r', &rest[..blanks])? + 1..];
        let opener = &text[memrchr2(b'\n', b'\r', &text[..brace]).map_or(0, |end| end + 1)..];
        indentation(next).strip_prefix(indentation(opener))
    };
    let steps = memchr_iter(b'{', text).filter_map(step_after).take(2000);
    let mut steps: Vec<_> = steps.filter(|step| (1..=8).contains(&step.len())).collect();
    steps.sort_unstable();
    steps.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).map_or(b"    ", |same| same[0])
}

pub(crate) struct OutputFile {
    out: Vec<u8>,
    mappings: Mappings,
    ending: &'static [u8],
    /// Where the text starts, after any byte-order mark.
    text_start: usize,
    /// Where the current logical line starts.
    line_start: usize,
    /// Line ends inside its comments and splices.
    inner_lines: u32,
    /// Nothing more may go on it.
    is_closed: bool,
    /// What the compiler takes it for, if that is certain.
    presumed: Option<Origin>,
    /// It has code whose place is known.
    is_claimed: bool,
    /// How many `#line`s have been written.
    pub renumberings: usize,
}

impl OutputFile {
    /// A file in the conventions of the file `model`.
    pub fn like(model: &[u8]) -> Self {
        let mut out = Vec::with_capacity(model.len() + model.len() / 8);
        if model.starts_with(BYTE_ORDER_MARK) {
            out.extend(BYTE_ORDER_MARK);
        }
        Self {
            ending: line_ending(model),
            text_start: out.len(),
            line_start: out.len(),
            out,
            mappings: Mappings::default(),
            inner_lines: 0,
            is_closed: false,
            presumed: None,
            is_claimed: false,
            renumberings: 0,
        }
    }

    pub fn finish(self) -> (Vec<u8>, Mappings) {
        (self.out, self.mappings)
    }

    /// Records that the last `length` bytes stand for the part `original` of `text`.
    pub fn map(&mut self, length: usize, text: &[u8], original: Range<usize>, relation: Relation) {
        if length > 0 {
            self.mappings.push((&self.out, self.out.len() - length), (text, original), relation);
        }
    }

    pub fn line(&self) -> &[u8] {
        &self.out[self.line_start..]
    }

    /// Whether the next text will start a line.
    pub fn is_at_line_start(&self) -> bool {
        self.is_closed || self.line().is_empty()
    }

    pub fn write(&mut self, text: &[u8]) {
        self.write_lines(text, count_lines(text));
    }

    /// For text whose line ends have been counted.
    pub fn write_lines(&mut self, text: &[u8], line_ends: u32) {
        self.inner_lines += line_ends;
        self.out.extend_from_slice(text);
    }

    pub fn keep_apart_from(&mut self, next: &[u8]) {
        if next.first().is_some_and(|&first| may_fuse(self.line(), first)) {
            self.out.push(b' ');
        }
    }

    pub fn trim_line(&mut self) {
        let blanks = self.line().iter().rev().take_while(|b| matches!(b, b' ' | b'\t')).count();
        self.out.truncate(self.out.len() - blanks);
        self.mappings.truncate(self.out.len());
    }

    /// The line ends at the user's next line end, or else before the next text.
    pub fn close_line(&mut self) {
        self.is_closed = !self.line().is_empty();
    }

    pub fn end_closed_line(&mut self) {
        if self.is_closed {
            self.end_line();
        }
    }

    /// Ends the line, unless it is empty.
    pub fn end_line(&mut self) {
        self.trim_line();
        if !self.line().is_empty() {
            self.newline(self.ending);
        }
        self.is_closed = false;
    }

    pub fn newline(&mut self, ending: &[u8]) {
        self.write(ending);
        self.presumed = self.presumed.map(|(file, n)| (file, n.saturating_add(self.inner_lines)));
        self.line_start = self.out.len();
        (self.inner_lines, self.is_closed, self.is_claimed) = (0, false, false);
    }

    /// The last complete line, without blanks at either end.
    pub fn previous_line(&self) -> Option<&[u8]> {
        let text = &self.out[self.text_start..self.line_start];
        let text = text.strip_suffix(b"\r\n").or(text.split_last().map(|(_, text)| text))?;
        let start = memrchr2(b'\n', b'\r', text).map_or(0, |end| end + 1);
        Some(text[start..].trim_ascii())
    }

    /// Leaves one blank line, unless the file has none but that.
    pub fn blank_line(&mut self) {
        self.end_line();
        if self.previous_line().is_some_and(|line| !line.is_empty() && !line.starts_with(b"#line "))
        {
            self.newline(self.ending);
        }
    }

    /// Records what the compiler will take the current line for.
    pub fn presume(&mut self, origin: Option<Origin>) {
        self.presumed = origin.map(|(file, line)| (file, line.wrapping_sub(self.inner_lines)));
    }

    pub fn is_at(&self, (file, line): Origin) -> bool {
        self.presumed == Some((file, line.wrapping_sub(self.inner_lines)))
    }

    /// Whether the line has code from somewhere before `origin`.
    pub fn is_behind(&self, (file, line): Origin) -> bool {
        self.is_claimed
            && self
                .presumed
                .is_some_and(|(own, start)| own != file || start + self.inner_lines < line)
    }

    /// Makes the compiler take the line for `origin`, unless other code on it has done so.
    pub fn claim(&mut self, (file, line): Origin, names: &[Vec<u8>]) {
        let wanted = (file, line.saturating_sub(self.inner_lines).max(1));
        if std::mem::replace(&mut self.is_claimed, true) || self.presumed == Some(wanted) {
            return;
        }
        let mut directive = format!("#line {}", wanted.1).into_bytes();
        if self.presumed.is_none_or(|(presumed, _)| presumed != file) {
            directive.push(b' ');
            push_string_literal(&mut directive, &names[file as usize]);
        }
        directive.extend(self.ending);
        let at = self.line_start;
        self.line_start += directive.len();
        self.mappings.make_room(at, directive.len());
        self.out.splice(at..at, directive);
        self.presumed = Some(wanted);
        self.renumberings += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_commonest_step_is_the_unit() {
        assert_eq!(indent_unit(b"f() {\r\n\tif (a) {\r\n\r\n\t\tb;\r\n\t}\r\n}"), b"\t");
        assert_eq!(indent_unit(b"a {\n  b {\n    c {\n          d\n"), b"  ");
        assert_eq!(indent_unit(b"int a;"), b"    ");
    }
}
