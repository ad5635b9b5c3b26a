//! Code and comments: their indentation, their spacing and their line numbers.

use std::ops::Range;

use memchr::memchr;

use super::Writer;
use crate::expanded::column;
use crate::source_form::layout::output_file::Origin;
use crate::source_form::lex::{RawIndex, RawKind, indentation, split_directive};
use crate::source_form::settings::Headers;
use crate::source_form::source_map::Relation;

/// New text that would make a line longer, such as a folded table, is wrapped after its commas.
const WIDTH: usize = 100;
impl Writer<'_> {
    pub(super) fn written(&mut self, raw_tokens: Range<RawIndex>) {
        self.go_to(raw_tokens.start);
        if let Some(hoisting) = &mut self.hoisting {
            hoisting.has_begun = true;
        }
        for index in raw_tokens {
            self.raw_token(index);
            self.flow.cursor = index + 1;
        }
        self.flow.frontier = self.flow.frontier.max(self.flow.cursor);
    }

    pub(super) fn raw_token(&mut self, index: RawIndex) {
        match self.aligned.raw_tokens[index].kind {
            RawKind::Token => self.users_token(index),
            RawKind::Space => self.users_space(index),
            RawKind::Comment => self.users_comment(index),
            RawKind::Newline => self.users_newline(index),
            RawKind::Stretch => self.stretch(index),
            RawKind::Directive => {
                self.write_deferred();
                self.users_directive(index);
            }
        }
    }

    fn stretch(&mut self, index: RawIndex) {
        let stays_as_it_is = self.hoisting.is_none()
            && self.flow.depth == 0
            && self.flow.deferred.is_empty()
            && self.open_calls == 0
            && self.output.line().is_empty()
            && !(self.has_skipped || self.has_dropped_line)
            && self.origin_of(index).is_none_or(|origin| self.output.is_at(origin));
        if !stays_as_it_is {
            self.disturbed_stretch = Some(index);
        }
        let line = |index: RawIndex| self.aligned.raw_tokens[index].line;
        self.output
            .write_lines(self.aligned.bytes(index), line(index + 1).wrapping_sub(line(index)));
        self.map(self.aligned.bytes(index), index, Relation::Copied);
    }

    fn users_token(&mut self, index: RawIndex) {
        let text = self.aligned.bytes(index);
        if self.has_skipped {
            self.close_up_to(text);
        }
        // Punctuation needs neither its macros nor its own line number.
        let is_significant = !text.iter().all(u8::is_ascii_punctuation);
        if is_significant {
            self.write_deferred();
        }
        let own_origin = self.origin_of(index);
        let origin = own_origin.filter(|_| is_significant || self.output.is_at_line_start());
        let needs_own_line = |origin| {
            let is_strict = self.line_began_in_call || self.unit.settings.is_for_compiler;
            self.output.is_behind(origin) || is_strict && !self.output.is_at(origin)
        };
        if is_significant && !self.is_call_begun && origin.is_some_and(needs_own_line) {
            self.output.close_line();
        }
        match own_origin.filter(|_| self.unit.settings.is_for_compiler) {
            Some(origin) => {
                self.go_to_column_of(index);
                self.put_from(Some(origin), text);
            }
            None => self.put_from(origin, text),
        }
        self.map(text, index, Relation::Copied);
    }

    /// Pads the line, or starts another, so that the compiler sees the token in its own column.
    fn go_to_column_of(&mut self, index: RawIndex) {
        let before = &self.aligned.text[..self.aligned.raw_tokens[index].range().start];
        let Some(wanted) = column(before) else { return };
        self.output.end_closed_line();
        let may_add_directive = self.open_calls == 0 || !self.is_call_begun;
        if may_add_directive && column(self.output.line()).is_none_or(|actual| actual > wanted) {
            self.output.end_line();
        }
        // A blank in a macro's argument could show in a string that is made of it.
        let may_pad =
            may_add_directive || self.output.line().last().is_none_or(u8::is_ascii_whitespace);
        if let Some(actual) = column(self.output.line()).filter(|_| may_pad) {
            let rest = &before[before.len() - wanted.saturating_sub(actual)..];
            let blank = |&byte: &u8| if byte == b'\t' { byte } else { b' ' };
            self.output.write(&rest.iter().map(blank).collect::<Vec<_>>());
        }
        if self.output.line().is_empty() {
            self.flow.indent.clear();
        }
    }

    fn users_space(&mut self, index: RawIndex) {
        let text = self.aligned.bytes(index);
        if !self.aligned.starts_line(index) {
            let is_surplus = self.output.is_at_line_start()
                || self.is_at_seam && self.output.line().ends_with(b" ");
            if !is_surplus {
                self.output.write(text);
            }
        } else if self.output.is_at_line_start() {
            let (indent, rest) = text.split_at(indentation(text).len());
            self.start_users_line(indent);
            let is_whole_line = self.aligned.ends_line(index + 1);
            if !rest.is_empty() || is_whole_line {
                self.put(rest);
            }
        } else {
            self.space();
        }
    }

    pub(super) fn users_comment(&mut self, index: RawIndex) {
        let text = self.aligned.bytes(index);
        let (first, rest) = text.split_at(memchr(b'\n', text).map_or(text.len(), |end| end + 1));
        self.put(first);
        let mut is_verbatim = true;
        let (whole, by_line) =
            if self.flow.margin.is_empty() { (rest, &[][..]) } else { (&[][..], rest) };
        self.output.write(whole);
        for line in by_line.split_inclusive(|&byte| byte == b'\n') {
            let kept = self.without_margin(line);
            self.output.write(kept);
            is_verbatim &= kept.len() == line.len();
        }
        if is_verbatim {
            self.map(text, index, Relation::Copied);
        }
        if text.starts_with(b"//") {
            self.output.close_line();
        }
    }

    fn users_newline(&mut self, index: RawIndex) {
        self.write_deferred();
        if self.has_skipped {
            self.output.trim_line();
        }
        let is_empty = self.output.line().is_empty();
        let is_surplus_blank = self.has_dropped_line
            && self.output.previous_line().is_none_or(|line| matches!(line, [] | [.., b'{']));
        self.has_dropped_line = is_empty && self.has_skipped;
        if !(is_empty && (self.has_skipped || is_surplus_blank)) {
            self.output.newline(self.aligned.bytes(index));
        }
        (self.has_skipped, self.is_at_seam) = (false, false);
        self.start_users_line(indentation(self.aligned.bytes_after(index)));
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
        let (aligned, after) = (self.aligned, self.flow.cursor);
        if after == 0 || !matches!(aligned.bytes(after - 1), b"{" | b"<%") {
            return;
        }
        let first =
            (after..aligned.raw_tokens.len()).find(|&i| aligned.kind(i) == Some(RawKind::Token));
        let first = first
            .filter(|&first| aligned.raw_tokens[first].line != aligned.raw_tokens[after - 1].line);
        let indent =
            first.filter(|&first| aligned.bytes(first) != b"}").map(|i| aligned.indentation(i));
        if let Some(outer) = indent.and_then(|indent| indent.strip_suffix(self.indent_unit)) {
            self.flow.indent = self.without_margin(outer).to_vec();
        }
    }

    pub(super) fn spelled(&mut self, text: &[u8]) {
        self.go_to(self.flow.call);
        self.write_deferred();
        self.is_at_seam = true;
        self.put_from(self.origin_of(self.flow.call), text);
        self.map(text, self.flow.call, Relation::Expanded);
        self.is_at_seam = true;
    }

    pub(super) fn space(&mut self) {
        if !self.output.is_at_line_start() && !self.output.line().ends_with(b" ") {
            self.output.write(b" ");
        }
    }

    pub(super) fn start_new_text(&mut self) {
        // Without a number of its own, a new line would take breakpoints and counts from a later one.
        let needs_number = !self.is_new_line || self.unit.settings.is_for_compiler;
        self.put_from(self.origin_of(self.flow.cursor).filter(|_| needs_number), b"");
    }

    pub(super) fn new_text(&mut self, text: &[u8]) {
        let follows_blank = self.output.is_at_line_start() || self.output.line().ends_with(b" ");
        let text = if follows_blank { text.trim_ascii_start() } else { text };
        if text.is_empty() {
            return;
        }
        self.close_up_to(text);
        self.start_new_text();
        self.output.keep_apart_from(text);
        // A migration wraps its lines afterwards, to the file's own width.
        let is_migration = matches!(self.unit.settings.headers, Headers::InPlace { .. });
        if self.output.line().len() + text.len() <= WIDTH || self.open_calls > 0 || is_migration {
            self.output.write(text);
            self.map(text, self.flow.cursor, Relation::Generated);
        } else {
            self.wrap(text);
        }
        self.is_at_seam = true;
    }

    fn wrap(&mut self, text: &[u8]) {
        let raw_tokens = split_directive(text);
        let commas = raw_tokens.iter().filter(|raw_token| text[raw_token.range()] == *b",");
        let mut start = 0;
        for end in commas.map(|comma| comma.end as usize).chain([text.len()]) {
            let mut part = &text[start..end];
            let is_too_long = self.output.line().len() + part.len() > WIDTH;
            if start > 0 && is_too_long && !part.trim_ascii().is_empty() {
                self.output.close_line();
                part = part.trim_ascii_start();
            }
            let continuation = usize::from(start > 0);
            self.flow.depth += continuation;
            if self.unit.settings.is_for_compiler {
                self.start_new_text();
            }
            self.put(part);
            self.map(part, self.flow.cursor, Relation::Generated);
            self.flow.depth -= continuation;
            start = end;
        }
    }

    /// Leaves no blank where something before a `;` or a `,` was taken out.
    fn close_up_to(&mut self, text: &[u8]) {
        if matches!(text, [b';' | b',', ..]) && !self.output.line().trim_ascii().is_empty() {
            self.output.trim_line();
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
        self.output.close_line();
        self.comment(text);
        self.output.close_line();
    }

    fn put(&mut self, text: &[u8]) {
        self.put_from(None, text);
    }

    /// Writes text, after the indentation if it starts a line.
    pub(super) fn put_from(&mut self, origin: Option<Origin>, text: &[u8]) {
        self.output.end_closed_line();
        if self.output.line().is_empty() {
            self.line_began_in_call = self.is_call_begun;
        }
        if let Some(origin) = origin.filter(|_| !self.is_call_begun && !self.line_began_in_call) {
            self.output.claim(origin, &self.unit.source.files);
        }
        self.is_call_begun = self.open_calls > 0;
        if self.output.line().is_empty() {
            self.output.write(&self.flow.indent);
            (0..self.flow.depth).for_each(|_| self.output.write(self.indent_unit));
        } else if self.is_at_seam {
            self.output.keep_apart_from(text);
        }
        self.output.write(text);
        (self.has_skipped, self.has_dropped_line, self.is_at_seam) = (false, false, false);
    }

    /// Records that `written`, which ends the output, stands for the raw token at `index`.
    pub(super) fn map(&mut self, written: &[u8], index: RawIndex, relation: Relation) {
        let aligned = self.aligned;
        let original = match aligned.raw_tokens.get(index).map(|raw_token| raw_token.range()) {
            Some(range) if !range.is_empty() => range,
            // The ends of a file have no bytes of their own.
            _ => {
                let earlier = aligned.raw_tokens[..index.min(aligned.raw_tokens.len())].last();
                earlier.map_or(0..0, |raw_token| raw_token.range().end..raw_token.range().end)
            }
        };
        self.output.map(written.len(), &aligned.text, original, relation);
    }

    /// The place of a raw token, if the output has to say so.
    pub(super) fn origin_of(&self, index: RawIndex) -> Option<Origin> {
        if !self.unit.settings.line_directives {
            return None;
        }
        let (raw_token, state) =
            (self.aligned.raw_tokens.get(index)?, self.aligned.state_before(index));
        self.aligned.branches[state.branch].is_live.then_some((state.file, raw_token.line))
    }
}
