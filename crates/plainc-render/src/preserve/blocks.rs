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

use super::element::Kind;
use super::fragment::{self, Fragment};
use super::sheet::{Index, Sheet};

/// Several statements out of a one-line macro stay on one line up to this length.
const MAX_SPELLED_TOKENS: usize = 16;

/// Before this fragment, or before this element of it.
type Place = (usize, Option<Index>);

#[derive(Default)]
struct Block {
    /// `None` for the file, or for a hoisted declaration.
    start: Option<Place>,
    statement_ends: Vec<Place>,
    open_parentheses: i32,
    spelled_tokens: usize,
    has_own_lines: bool,
    has_new_lines: bool,
}

struct Spreader<'a> {
    fragments: &'a [Fragment],
    enclosing: Vec<Block>,
    block: Block,
    insertions: BTreeMap<Place, Vec<Fragment>>,
}

pub(super) fn spread(sheet: &Sheet, fragments: Vec<Fragment>) -> Vec<Fragment> {
    let mut spreader = Spreader {
        fragments: &fragments,
        enclosing: Vec::new(),
        block: Block::default(),
        insertions: BTreeMap::new(),
    };
    for (at, fragment) in fragments.iter().enumerate() {
        spreader.read(sheet, at, fragment);
    }
    let mut insertions = spreader.insertions.into_iter().peekable();
    let mut spread = Vec::with_capacity(fragments.len());
    for (at, mut fragment) in fragments.into_iter().enumerate() {
        while let Some(((_, element), inserted)) = insertions.next_if(|((next, _), _)| *next == at)
        {
            if let (Fragment::Written(rest), Some(element)) = (&mut fragment, element) {
                fragment::push(&mut spread, Fragment::Written(rest.start..element));
                rest.start = element;
            }
            spread.extend(inserted);
        }
        fragment::push(&mut spread, fragment);
    }
    spread
}

impl Spreader<'_> {
    fn read(&mut self, sheet: &Sheet, at: usize, fragment: &Fragment) {
        match fragment {
            Fragment::Written(elements) => {
                for index in elements.clone() {
                    let is_last = index + 1 == elements.end;
                    let after = if is_last { (at + 1, None) } else { (at, Some(index + 1)) };
                    match sheet.elements[index].kind {
                        Kind::Token => self.token(sheet.bytes(index), (at, Some(index)), after),
                        Kind::Newline | Kind::Stretch => self.block.has_own_lines = true,
                        _ => {}
                    }
                }
            }
            Fragment::Spelled(token) => {
                self.block.spelled_tokens += 1;
                self.token(token, (at, None), (at + 1, None));
            }
            Fragment::Break(_) => self.block.has_own_lines = true,
            Fragment::Newline | Fragment::Comment(_) => self.block.has_new_lines = true,
            // New statements, where the user's code goes on.
            Fragment::Text(text)
                if self.block.has_new_lines && matches!(**text, [.., b';'] | [b'}']) =>
            {
                if matches!(self.fragments.get(at + 1), Some(Fragment::Written(_))) {
                    self.end_statement((at + 1, None));
                }
            }
            Fragment::Hoisted { .. } => self.enclosing.push(std::mem::take(&mut self.block)),
            Fragment::EndHoisted => {
                while let Some(outer) = self.enclosing.pop() {
                    if std::mem::replace(&mut self.block, outer).start.is_none() {
                        break;
                    }
                }
            }
            _ => {}
        }
    }

    fn token(&mut self, token: &[u8], before: Place, after: Place) {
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

    fn end_statement(&mut self, after: Place) {
        if self.block.open_parentheses <= 0 && self.block.start.is_some() {
            self.block.statement_ends.push(after);
        }
    }

    fn close(&mut self, end: Place) {
        let Some(start) = self.block.start else { return };
        let mut inner =
            std::mem::replace(&mut self.block, self.enclosing.pop().unwrap_or_default());
        inner.has_new_lines |=
            inner.statement_ends.len() > 1 && inner.spelled_tokens > MAX_SPELLED_TOKENS;
        self.block.spelled_tokens += inner.spelled_tokens;
        self.block.has_own_lines |= inner.has_own_lines;
        self.block.has_new_lines |= inner.has_new_lines;
        if inner.has_new_lines && !inner.has_own_lines {
            inner.statement_ends.into_iter().for_each(|end| self.insert(end, [Fragment::Newline]));
            self.insert(self.after_prologue(start), [Fragment::Indent, Fragment::Newline]);
            self.insert(end, [Fragment::Dedent, Fragment::Newline]);
        }
    }

    /// Declarations that lowering puts first in a block bring their own indentation.
    fn after_prologue(&self, start: Place) -> Place {
        let (mut at, None) = start else { return start };
        let mut depth = 0;
        while let Some(fragment) = self.fragments.get(at) {
            match fragment {
                Fragment::Indent => depth += 1,
                Fragment::Dedent if depth > 0 => depth -= 1,
                Fragment::Written(_) | Fragment::Spelled(_) if depth > 0 => return start,
                _ if depth == 0 => break,
                _ => {}
            }
            at += 1;
        }
        (at, None)
    }

    fn insert<const N: usize>(&mut self, place: Place, fragments: [Fragment; N]) {
        self.insertions.entry(place).or_default().extend(fragments);
    }
}
