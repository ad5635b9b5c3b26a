//! Carries changes of the buffer over to a view, without lowering it again.
//!
//! That is how completion keeps up with typing, and how clangd comes to see half-typed code that
//! was taken out so that the rest could be lowered.

use std::ops::Range;
use std::sync::Arc;

use plainc_driver::editor::Repair;

use super::{BUFFER, Origin, Part, View};
use crate::text::{Text, difference};

impl View {
    /// The view for another state of the buffer.
    pub fn patched(self: &Arc<Self>, source: &Arc<Text>) -> Arc<Self> {
        let (bytes, new) = difference(&self.source, source);
        if bytes.is_empty() && new.is_empty() {
            return self.clone();
        }
        // Every body has braces, and only lowering can tell where a new one belongs.
        let keeps_bodies =
            !self.source[bytes.clone()].contains(['{', '}']) && !new.contains(['{', '}']);
        let mut view = if self.is_lowered() {
            let mut view = Self::clone(self);
            view.splice(bytes, new, true);
            view
        } else {
            Self::plain(source.clone())
        };
        view.is_faithful &= keeps_bodies;
        Arc::new(view)
    }

    /// The view if this text were typed at an offset of the buffer.
    pub fn with_insertion(&self, offset: usize, text: &str) -> Self {
        let mut view = self.clone();
        view.splice(offset..offset, text, true);
        view
    }

    /// Where to put clangd's cursor for the editor's, which may be among blanks that are not shown.
    pub fn shown_cursor(&self, cursor: usize) -> Option<usize> {
        let by_anchor =
            self.anchor(&(cursor..cursor)).filter(|anchor| anchor.is_certain).and_then(|anchor| {
                let shown = &self.parts[anchor.part].shown;
                match anchor {
                    Anchor { is_after: false, .. } => Some(shown.start),
                    Anchor { gap: "", .. } => Some(shown.end),
                    _ => self.text[shown.end..]
                        .starts_with([' ', '\t', '\r', '\n'])
                        .then_some(shown.end + 1),
                }
            });
        by_anchor.or_else(|| self.shown_offset(BUFFER, cursor))
    }

    /// What a repair added stays in the text. What it took out comes back if clangd can read it.
    pub(super) fn undo(&mut self, repair: &Repair) {
        let bytes = repair.start..repair.start + repair.new.len();
        self.splice(bytes, &Text::of_bytes(&repair.old), repair.was_plain_c);
    }

    /// clangd ignores them, and they would keep it from reusing the headers that it has parsed.
    pub(super) fn remove_line_directives(&mut self) {
        let mut text = String::with_capacity(self.text.len());
        let mut end = 0;
        let keep = |text: &mut String, gap: &str| {
            text.extend(gap.split_inclusive('\n').filter(|line| !line.starts_with("#line ")));
        };
        for part in &mut self.parts {
            keep(&mut text, &self.text[end..part.shown.start]);
            end = part.shown.end;
            let start = text.len();
            text.push_str(&self.text[part.shown.clone()]);
            part.shown = start..text.len();
        }
        keep(&mut text, &self.text[end..]);
        self.text = Arc::new(Text::new(text));
    }

    /// Replaces bytes of the buffer and, if `is_shown`, their copy.
    fn splice(&mut self, bytes: Range<usize>, new: &str, is_shown: bool) {
        self.split_at(bytes.start);
        self.split_at(bytes.end);
        let anchor = self.anchor(&bytes).filter(|_| is_shown && !new.is_empty());

        let mut text = String::with_capacity(self.text.len() + new.len() + 1);
        let mut parts = Vec::with_capacity(self.parts.len() + 1);
        let (mut end, mut removed) = (0, 0);
        let moved = |offset: usize| offset.max(bytes.end) + new.len() - bytes.len();
        for (index, part) in self.parts.iter().enumerate() {
            text.push_str(&self.text[end..part.shown.start]);
            end = part.shown.end;
            let Part { shown, mut origin, mut is_copy } = part.clone();
            let mut content = &self.text[shown];
            let own = &mut origin.bytes;
            if origin.file == BUFFER && own.end > bytes.start {
                if own.start >= bytes.end {
                    *own = moved(own.start)..moved(own.end);
                } else if is_copy {
                    if is_shown {
                        removed += non_blanks(std::mem::take(&mut content));
                    }
                    (*own, is_copy) = (bytes.start..bytes.start, false);
                } else {
                    *own = own.start.min(bytes.start)..moved(own.end);
                }
            }
            let own = (content, origin, is_copy);
            let typed = (new, Origin { file: BUFFER, bytes: bytes.start..moved(0) }, true);
            let (pair, separator) = match anchor.filter(|anchor| anchor.part == index) {
                None => ([Some(own), None], ""),
                Some(Anchor { is_after: true, gap, .. }) => ([Some(own), Some(typed)], gap),
                Some(Anchor { gap, .. }) => ([Some(typed), Some(own)], gap),
            };
            for (second, (content, origin, is_copy)) in pair.into_iter().flatten().enumerate() {
                text.extend((second == 1).then_some(separator));
                if !content.is_empty() {
                    parts.push(Part {
                        shown: text.len()..text.len() + content.len(),
                        origin,
                        is_copy,
                    });
                    text.push_str(content);
                }
            }
        }
        text.push_str(&self.text[end..]);

        self.is_faithful &= removed == non_blanks(&self.source[bytes.clone()])
            && (non_blanks(new) == 0 || anchor.is_some_and(|anchor| anchor.is_certain));
        (self.text, self.parts) = (Arc::new(Text::new(text)), parts);
        self.splices.push(bytes.clone(), new.len());
        self.source = Arc::new(self.source.replaced(bytes, new));
    }

    /// Makes the copies end, and start, at an offset of the buffer.
    fn split_at(&mut self, offset: usize) {
        for index in (0..self.parts.len()).rev() {
            let part = &mut self.parts[index];
            let own = part.origin.bytes.clone();
            if part.is_copy && part.origin.file == BUFFER && own.start < offset && offset < own.end
            {
                let mut rest = part.clone();
                let middle = part.shown.start + offset - own.start;
                (part.shown.end, part.origin.bytes.end) = (middle, offset);
                (rest.shown.start, rest.origin.bytes.start) = (middle, offset);
                self.parts.insert(index + 1, rest);
            }
        }
    }

    /// The copy beside which to show what replaces these bytes. A new statement goes with the
    /// code after it, which stands after whatever lowering puts at the start of a body.
    fn anchor(&self, bytes: &Range<usize>) -> Option<Anchor> {
        let before = self.source[..bytes.start].trim_end();
        let next = self.source.len() - self.source[bytes.start..].trim_start().len();
        let copies = || {
            let parts = self.parts.iter().enumerate();
            let copies = parts.filter(|(_, part)| part.is_copy && part.origin.file == BUFFER);
            copies.map(|(index, part)| (index, &part.origin.bytes))
        };
        let anchor = |(part, distance): (usize, usize), is_after| Anchor {
            part,
            is_after,
            gap: if distance == 0 { "" } else { "\n" },
            is_certain: true,
        };
        let left = copies()
            .filter(|(_, own)| (before.len()..=bytes.start).contains(&own.end))
            .map(|(part, own)| (part, bytes.start - own.end));
        let right = copies()
            .filter(|(_, own)| (bytes.start..=next.max(bytes.end)).contains(&own.start))
            .map(|(part, own)| (part, own.start.saturating_sub(bytes.end)));
        let left = left.min_by_key(|&(_, distance)| distance).map(|it| anchor(it, true));
        let right = right.min_by_key(|&(_, distance)| distance).map(|it| anchor(it, false));
        let starts_statement = before.is_empty() || before.ends_with(['{', '}', ';']);
        let (best, other) = if starts_statement { (right, left) } else { (left, right) };
        best.or(other.map(|anchor| Anchor { is_certain: false, ..anchor }))
    }
}

#[derive(Clone, Copy)]
struct Anchor {
    part: usize,
    is_after: bool,
    /// What keeps the new text apart from that part.
    gap: &'static str,
    is_certain: bool,
}

fn non_blanks(text: &str) -> usize {
    text.bytes().filter(|byte| !byte.is_ascii_whitespace()).count()
}
