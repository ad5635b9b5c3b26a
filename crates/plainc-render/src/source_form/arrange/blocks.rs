//! Spreads a block that stood on one line over several, once lowering has added lines to it,
//! or if it is a long one out of a macro.
//!
//! ```c
//! { return a + b; }
//! // becomes
//! {
//!     const int a = self->a;
//!     return a + b;
//! }
//! ```

use std::collections::BTreeMap;

use crate::source_form::align::AlignedText;
use crate::source_form::lex::{RawIndex, RawKind};
use crate::source_form::segment::{Segment, push_segment};

/// Several statements out of a one-line macro stay on one line up to this length.
const MAX_SPELLED_TOKENS: usize = 16;

/// Before this segment, or before this raw token of it.
type InsertionPoint = (usize, Option<RawIndex>);

#[derive(Default)]
struct Block {
    /// `None` for the file, or for a hoisted declaration.
    start: Option<InsertionPoint>,
    statement_ends: Vec<InsertionPoint>,
    open_parentheses: i32,
    spelled_tokens: usize,
    has_own_lines: bool,
    has_new_lines: bool,
}

struct Spreader<'a> {
    segments: &'a [Segment],
    enclosing: Vec<Block>,
    block: Block,
    insertions: BTreeMap<InsertionPoint, Vec<Segment>>,
}

pub(crate) fn spread(aligned: &AlignedText, segments: Vec<Segment>) -> Vec<Segment> {
    let mut spreader = Spreader {
        segments: &segments,
        enclosing: Vec::new(),
        block: Block::default(),
        insertions: BTreeMap::new(),
    };
    for (at, segment) in segments.iter().enumerate() {
        spreader.read(aligned, at, segment);
    }
    let mut insertions = spreader.insertions.into_iter().peekable();
    let mut spread = Vec::with_capacity(segments.len());
    for (at, mut segment) in segments.into_iter().enumerate() {
        while let Some(((_, raw_token), inserted)) =
            insertions.next_if(|((next, _), _)| *next == at)
        {
            if let (Segment::Written(rest), Some(raw_token)) = (&mut segment, raw_token) {
                push_segment(&mut spread, Segment::Written(rest.start..raw_token));
                rest.start = raw_token;
            }
            spread.extend(inserted);
        }
        push_segment(&mut spread, segment);
    }
    spread
}

impl Spreader<'_> {
    fn read(&mut self, aligned: &AlignedText, at: usize, segment: &Segment) {
        match segment {
            Segment::Written(raw_tokens) => {
                for index in raw_tokens.clone() {
                    let is_last = index + 1 == raw_tokens.end;
                    let after = if is_last { (at + 1, None) } else { (at, Some(index + 1)) };
                    match aligned.raw_tokens[index].kind {
                        RawKind::Token => {
                            self.token(aligned.bytes(index), (at, Some(index)), after)
                        }
                        RawKind::Newline | RawKind::Stretch => self.block.has_own_lines = true,
                        _ => {}
                    }
                }
            }
            Segment::Spelled(token) => {
                self.block.spelled_tokens += 1;
                self.token(token, (at, None), (at + 1, None));
            }
            Segment::Break(_) => self.block.has_own_lines = true,
            Segment::Newline | Segment::Comment(_) => self.block.has_new_lines = true,
            // New statements, where the user's code goes on.
            Segment::Text(text)
                if self.block.has_new_lines && matches!(**text, [.., b';'] | [b'}']) =>
            {
                if matches!(self.segments.get(at + 1), Some(Segment::Written(_))) {
                    self.end_statement((at + 1, None));
                }
            }
            Segment::Hoisted { .. } => self.enclosing.push(std::mem::take(&mut self.block)),
            Segment::EndHoisted => {
                while let Some(outer) = self.enclosing.pop() {
                    if std::mem::replace(&mut self.block, outer).start.is_none() {
                        break;
                    }
                }
            }
            _ => {}
        }
    }

    fn token(&mut self, token: &[u8], before: InsertionPoint, after: InsertionPoint) {
        match token {
            b"(" => self.block.open_parentheses += 1,
            b")" => self.block.open_parentheses -= 1,
            b";" => self.end_statement(after),
            b"{" | b"<%" => {
                let inner = Block { start: Some(after), ..Block::default() };
                self.enclosing.push(std::mem::replace(&mut self.block, inner));
            }
            b"}" | b"%>" => self.close(before),
            _ => {}
        }
    }

    fn end_statement(&mut self, after: InsertionPoint) {
        if self.block.open_parentheses <= 0 && self.block.start.is_some() {
            self.block.statement_ends.push(after);
        }
    }

    fn close(&mut self, end: InsertionPoint) {
        let Some(start) = self.block.start else { return };
        let mut inner =
            std::mem::replace(&mut self.block, self.enclosing.pop().unwrap_or_default());
        inner.has_new_lines |=
            inner.statement_ends.len() > 1 && inner.spelled_tokens > MAX_SPELLED_TOKENS;
        self.block.spelled_tokens += inner.spelled_tokens;
        self.block.has_own_lines |= inner.has_own_lines;
        self.block.has_new_lines |= inner.has_new_lines;
        if inner.has_new_lines && !inner.has_own_lines {
            inner.statement_ends.into_iter().for_each(|end| self.insert(end, [Segment::Newline]));
            self.insert(self.after_prologue(start), [Segment::Indent, Segment::Newline]);
            self.insert(end, [Segment::Dedent, Segment::Newline]);
        }
    }

    /// Declarations that lowering puts first in a block bring their own indentation.
    fn after_prologue(&self, start: InsertionPoint) -> InsertionPoint {
        let (mut at, None) = start else { return start };
        let mut depth = 0;
        while let Some(segment) = self.segments.get(at) {
            match segment {
                Segment::Indent => depth += 1,
                Segment::Dedent if depth > 0 => depth -= 1,
                Segment::Written(_) | Segment::Spelled(_) if depth > 0 => return start,
                _ if depth == 0 => break,
                _ => {}
            }
            at += 1;
        }
        (at, None)
    }

    fn insert<const N: usize>(&mut self, point: InsertionPoint, segments: [Segment; N]) {
        self.insertions.entry(point).or_default().extend(segments);
    }
}
