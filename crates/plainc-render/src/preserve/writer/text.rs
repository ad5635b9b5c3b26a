//! Code and comments: their indentation, their spacing and their line numbers.

use std::ops::Range;

use super::Writer;
use crate::expanded::column;
use crate::preserve::element::{Kind, indentation, split_directive};
use crate::preserve::page::Origin;
use crate::preserve::sheet::Index;

/// New text that would make a line longer, such as a folded table, is wrapped after its commas.
const WIDTH: usize = 100;
impl Writer<'_> {
    pub(super) fn written(&mut self, elements: Range<Index>) {
        self.go_to(elements.start);
        if let Some(hoisting) = &mut self.hoisting {
            hoisting.has_begun = true;
        }
        for index in elements {
            self.element(index);
            self.flow.cursor = index + 1;
        }
        self.flow.frontier = self.flow.frontier.max(self.flow.cursor);
    }

    pub(super) fn element(&mut self, index: Index) {
        let text = self.sheet.bytes(index);
        match self.sheet.elements[index].kind {
            Kind::Token => self.users_token(index),
            Kind::Space => self.users_space(index),
            Kind::Comment => self.users_comment(text),
            Kind::Newline => self.users_newline(index),
            Kind::Stretch => self.stretch(index),
            Kind::Directive => {
                self.pay_owed();
                self.users_directive(index);
            }
        }
    }

    fn stretch(&mut self, index: Index) {
        let stays_as_it_is = self.hoisting.is_none()
            && self.flow.depth == 0
            && self.flow.owed.is_empty()
            && self.open_calls == 0
            && self.page.line().is_empty()
            && !(self.has_skipped || self.has_dropped_line)
            && self.origin_of(index).is_none_or(|origin| self.page.is_at(origin));
        if !stays_as_it_is {
            self.disturbed_stretch = Some(index);
        }
        let line = |index: Index| self.sheet.elements[index].line;
        self.page.write_lines(self.sheet.bytes(index), line(index + 1).wrapping_sub(line(index)));
    }

    fn users_token(&mut self, index: Index) {
        let text = self.sheet.bytes(index);
        if self.has_skipped {
            self.close_up_to(text);
        }
        // Punctuation needs neither its macros nor its own line number.
        let is_significant = !text.iter().all(u8::is_ascii_punctuation);
        if is_significant {
            self.pay_owed();
        }
        let own_origin = self.origin_of(index);
        let origin = own_origin.filter(|_| is_significant || self.page.is_at_line_start());
        let needs_own_line = |origin| {
            self.page.is_behind(origin) || self.line_began_in_call && !self.page.is_at(origin)
        };
        if is_significant && !self.is_call_begun && origin.is_some_and(needs_own_line) {
            self.page.close_line();
        }
        match own_origin.filter(|_| self.unit.settings.keeps_columns) {
            Some(origin) => {
                self.go_to_column_of(index);
                self.put_from(Some(origin), text);
            }
            None => self.put_from(origin, text),
        }
    }

    /// Pads the line, or starts another, so that the compiler sees the token in its own column.
    fn go_to_column_of(&mut self, index: Index) {
        let before = &self.sheet.text[..self.sheet.elements[index].range().start];
        let Some(wanted) = column(before) else { return };
        self.page.end_closed_line();
        let may_add_directive = self.open_calls == 0 || !self.is_call_begun;
        if may_add_directive && column(self.page.line()).is_none_or(|actual| actual > wanted) {
            self.page.end_line();
        }
        // A blank in a macro's argument could show in a string that is made of it.
        let may_pad =
            may_add_directive || self.page.line().last().is_none_or(u8::is_ascii_whitespace);
        if let Some(actual) = column(self.page.line()).filter(|_| may_pad) {
            let rest = &before[before.len() - wanted.saturating_sub(actual)..];
            let blank = |&byte: &u8| if byte == b'\t' { byte } else { b' ' };
            self.page.write(&rest.iter().map(blank).collect::<Vec<_>>());
        }
        if self.page.line().is_empty() {
            self.flow.indent.clear();
        }
    }

    fn users_space(&mut self, index: Index) {
        let text = self.sheet.bytes(index);
        if !self.sheet.starts_line(index) {
            let is_surplus =
                self.page.is_at_line_start() || self.is_at_seam && self.page.line().ends_with(b" ");
            if !is_surplus {
                self.page.write(text);
            }
        } else if self.page.is_at_line_start() {
            let (indent, rest) = text.split_at(indentation(text).len());
            self.start_users_line(indent);
            let is_whole_line = self.sheet.ends_line(index + 1);
            if !rest.is_empty() || is_whole_line {
                self.put(rest);
            }
        } else {
            self.space();
        }
    }

    pub(super) fn users_comment(&mut self, text: &[u8]) {
        let mut lines = text.split_inclusive(|&byte| byte == b'\n');
        self.put(lines.next().unwrap_or_default());
        for line in lines {
            self.page.write(self.without_margin(line));
        }
        if text.starts_with(b"//") {
            self.page.close_line();
        }
    }

    fn users_newline(&mut self, index: Index) {
        self.pay_owed();
        if self.has_skipped {
            self.page.trim_line();
        }
        let is_empty = self.page.line().is_empty();
        let is_surplus_blank = self.has_dropped_line
            && self.page.previous_line().is_none_or(|line| matches!(line, [] | [.., b'{']));
        self.has_dropped_line = is_empty && self.has_skipped;
        if !(is_empty && (self.has_skipped || is_surplus_blank)) {
            self.page.newline(self.sheet.bytes(index));
        }
        (self.has_skipped, self.is_at_seam) = (false, false);
        self.start_users_line(indentation(self.sheet.bytes_after(index)));
    }

    pub(super) fn start_users_line(&mut self, indent: &[u8]) {
        self.flow.indent = self.without_margin(indent).to_vec();
        self.is_new_line = false;
    }

    fn without_margin<'t>(&self, line: &'t [u8]) -> &'t [u8] {
        &line[line.iter().zip(&self.flow.margin).take_while(|(a, b)| a == b).count()..]
    }

    /// After a `{`, new lines go where the block's own lines are, however the `{` is indented.
    pub(super) fn adopt_indent_of_block(&mut self) {
        let (sheet, after) = (self.sheet, self.flow.cursor);
        if after == 0 || !matches!(sheet.bytes(after - 1), b"{" | b"<%") {
            return;
        }
        let first = (after..sheet.elements.len()).find(|&i| sheet.kind(i) == Some(Kind::Token));
        let first =
            first.filter(|&first| sheet.elements[first].line != sheet.elements[after - 1].line);
        let indent =
            first.filter(|&first| sheet.bytes(first) != b"}").map(|i| sheet.indentation(i));
        if let Some(outer) = indent.and_then(|indent| indent.strip_suffix(self.indent_unit)) {
            self.flow.indent = self.without_margin(outer).to_vec();
        }
    }

    pub(super) fn spelled(&mut self, text: &[u8]) {
        self.go_to(self.flow.call);
        self.pay_owed();
        self.is_at_seam = true;
        self.put_from(self.origin_of(self.flow.call), text);
        self.is_at_seam = true;
    }

    pub(super) fn space(&mut self) {
        if !self.page.is_at_line_start() && !self.page.line().ends_with(b" ") {
            self.page.write(b" ");
        }
    }

    pub(super) fn start_new_text(&mut self) {
        self.put_from(self.origin_of(self.flow.cursor).filter(|_| !self.is_new_line), b"");
    }

    pub(super) fn new_text(&mut self, text: &[u8]) {
        let follows_blank = self.page.is_at_line_start() || self.page.line().ends_with(b" ");
        let text = if follows_blank { text.trim_ascii_start() } else { text };
        if text.is_empty() {
            return;
        }
        self.close_up_to(text);
        self.start_new_text();
        self.page.keep_apart_from(text);
        if self.page.line().len() + text.len() <= WIDTH || self.open_calls > 0 {
            self.page.write(text);
        } else {
            self.wrap(text);
        }
        self.is_at_seam = true;
    }

    fn wrap(&mut self, text: &[u8]) {
        let elements = split_directive(text);
        let commas = elements.iter().filter(|element| text[element.range()] == *b",");
        let mut start = 0;
        for end in commas.map(|comma| comma.end as usize).chain([text.len()]) {
            let mut part = &text[start..end];
            let is_too_long = self.page.line().len() + part.len() > WIDTH;
            if start > 0 && is_too_long && !part.trim_ascii().is_empty() {
                self.page.close_line();
                part = part.trim_ascii_start();
            }
            let continuation = usize::from(start > 0);
            self.flow.depth += continuation;
            self.put(part);
            self.flow.depth -= continuation;
            start = end;
        }
    }

    /// Leaves no blank where something before a `;` or a `,` was taken out.
    fn close_up_to(&mut self, text: &[u8]) {
        if matches!(text, [b';' | b',', ..]) && !self.page.line().trim_ascii().is_empty() {
            self.page.trim_line();
        }
    }

    /// Writes `text` as a block comment, whatever it holds.
    pub(super) fn comment(&mut self, text: &[u8]) {
        let mut comment = b"/* ".to_vec();
        for &byte in text.trim_ascii() {
            if matches!((comment.last(), byte), (Some(b'*'), b'/') | (Some(b'/'), b'*')) {
                comment.push(b' ');
            }
            comment.push(if byte.is_ascii_control() { b' ' } else { byte });
        }
        comment.extend(b" */");
        self.is_at_seam = true;
        self.put(&comment);
    }

    pub(super) fn comment_line(&mut self, text: &[u8]) {
        self.page.close_line();
        self.comment(text);
        self.page.close_line();
    }

    fn put(&mut self, text: &[u8]) {
        self.put_from(None, text);
    }

    /// Writes text, after the indentation if it starts a line.
    pub(super) fn put_from(&mut self, origin: Option<Origin>, text: &[u8]) {
        self.page.end_closed_line();
        if self.page.line().is_empty() {
            self.line_began_in_call = self.is_call_begun;
        }
        if let Some(origin) = origin.filter(|_| !self.is_call_begun && !self.line_began_in_call) {
            self.page.claim(origin, &self.unit.source.files);
        }
        self.is_call_begun = self.open_calls > 0;
        if self.page.line().is_empty() {
            self.page.write(&self.flow.indent);
            (0..self.flow.depth).for_each(|_| self.page.write(self.indent_unit));
        } else if self.is_at_seam {
            self.page.keep_apart_from(text);
        }
        self.page.write(text);
        (self.has_skipped, self.has_dropped_line, self.is_at_seam) = (false, false, false);
    }

    /// The place of an element, if the output has to say so.
    pub(super) fn origin_of(&self, index: Index) -> Option<Origin> {
        if !self.unit.settings.line_directives {
            return None;
        }
        let (element, mark) = (self.sheet.elements.get(index)?, self.sheet.mark_before(index));
        self.sheet.branches[mark.branch].is_live.then_some((mark.file, element.line))
    }
}
