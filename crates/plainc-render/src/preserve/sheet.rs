//! The user's text of a unit: the main file, with the headers that change spliced in.

use std::borrow::Cow;
use std::ops::Range;
use std::rc::Rc;

use plainc_syntax::{FileId, Pos, Span};

use super::element::{Directive, Element, Kind, Verb, indentation, spelling};
use super::expansion::{Lead, Token, Variance};
use crate::inclusion::InclusionId;

/// An index into [`Sheet::elements`].
pub(super) type Index = usize;

/// An index into [`Sheet::branches`].
pub(super) type BranchId = usize;

/// The text outside all conditionals.
pub(super) const UNCONDITIONAL: BranchId = 0;

/// One arm of a conditional.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Branch {
    pub parent: BranchId,
    /// The arm before it in the same conditional.
    pub previous: Option<BranchId>,
    /// The first arm of its conditional.
    pub first: BranchId,
    /// Its `#if`, `#elif` or `#else`.
    pub head: Index,
    pub depth: u32,
    /// It gave the compiler something. An arm that is taken but gives nothing is not live.
    pub is_live: bool,
}

/// What a directive does to the sheet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Plain(Verb),
    /// An `#include` whose file follows.
    Open(InclusionId),
    /// An empty element after the last of that file.
    Close(InclusionId),
}

/// A directive, and the state that it leaves.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    pub index: Index,
    pub role: Role,
    pub branch: BranchId,
    pub inclusion: InclusionId,
    /// As `#line` would have it.
    pub file: FileId,
}

/// A directive that changes a macro, written in the sheet or in a header that is not.
#[derive(Clone, Debug)]
pub(super) struct MacroChange {
    pub index: Index,
    pub name: Rc<[u8]>,
    pub verb: Verb,
    /// The compiler's report of it, if the element at `index` is an `#include`.
    pub reported: Option<Rc<[u8]>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ItemKind {
    Token,
    Call,
    /// Lines whose expansion could not be retraced, or a directive that gives tokens.
    Opaque,
    /// Lines that were skimmed.
    Stretch,
}

/// Elements that give some of the compiler's tokens. The rest give none.
#[derive(Clone, Debug)]
pub(super) struct Item {
    pub kind: ItemKind,
    pub elements: Range<Index>,
    pub span: Span,
}

#[derive(Debug, Default)]
pub(super) struct Sheet {
    /// The files, one after another. While there is only one, it is not copied.
    pub text: Rc<Vec<u8>>,
    /// In the order that the compiler reads them, and with the line numbers that it gives them.
    pub elements: Vec<Element>,
    pub marks: Vec<Mark>,
    pub branches: Vec<Branch>,
    pub changes: Vec<MacroChange>,
    /// In order; together they give all the unit's tokens.
    pub items: Vec<Item>,
    /// Where each spliced file, and the main one, lies in `text`.
    pub files: Vec<(InclusionId, Range<usize>)>,
    /// Tokens that depend on more than the text, in order.
    pub variances: Vec<(Pos, Variance)>,
    /// Whether any element is a stretch.
    pub is_skimmed: bool,
}

impl Sheet {
    pub fn kind(&self, index: Index) -> Option<Kind> {
        self.elements.get(index).map(|element| element.kind)
    }

    pub fn bytes(&self, index: Index) -> &[u8] {
        &self.text[self.elements[index].range()]
    }

    /// The bytes of the next element, if there is one.
    pub fn bytes_after(&self, index: Index) -> &[u8] {
        self.elements.get(index + 1).map_or(&[], |element| &self.text[element.range()])
    }

    pub fn spelling(&self, index: Index) -> Cow<'_, [u8]> {
        spelling(self.bytes(index))
    }

    pub fn directive(&self, index: Index) -> Directive<'_> {
        Directive::parse(self.bytes(index))
    }

    /// The token at `index`, which follows the one at `previous`.
    pub fn token(&self, index: Index, previous: Option<Index>) -> Token {
        let lead = match previous.map(|previous| previous + 1..index) {
            Some(between) if !between.is_empty() => Lead::Written(between),
            _ => Lead::Tight,
        };
        let mut token = Token::new(self.spelling(index).into(), lead);
        token.written = Some(index);
        token
    }

    /// The tokens among `elements` that the compiler saw.
    pub fn live_tokens(&self, elements: Range<Index>) -> Vec<Token> {
        let mut previous = None;
        let live = elements.filter(|&index| {
            self.elements[index].kind == Kind::Token && self.branches[self.branch_at(index)].is_live
        });
        live.map(|index| self.token(index, previous.replace(index))).collect()
    }

    /// The last directive before the element at `index`. The sheet starts with one.
    pub fn mark_before(&self, index: Index) -> Mark {
        self.marks[self.marks.partition_point(|mark| mark.index < index).saturating_sub(1)]
    }

    pub fn branch_at(&self, index: Index) -> BranchId {
        self.mark_before(index).branch
    }

    /// Whether `inner` is `outer` or lies within it.
    pub fn is_within(&self, mut inner: BranchId, outer: BranchId) -> bool {
        while self.branches[inner].depth > self.branches[outer].depth {
            inner = self.branches[inner].parent;
        }
        inner == outer
    }

    /// Indices into `changes`.
    pub fn changes_in(&self, range: Range<Index>) -> Range<usize> {
        let before = |index| self.changes.partition_point(|change| change.index < index);
        before(range.start)..before(range.end.max(range.start))
    }

    pub fn has_changes_at(&self, index: Index) -> bool {
        !self.changes_in(index..index + 1).is_empty()
    }

    /// The item that gives the token at `pos`.
    pub fn item_of(&self, pos: Pos) -> Option<&Item> {
        self.items.get(self.items.partition_point(|item| item.span.end <= pos))
    }

    /// The token that the element at `index` gives, or else the next one.
    pub fn pos_near(&self, index: Index) -> Pos {
        let later = self.items.partition_point(|item| item.elements.end <= index);
        self.items.get(later).or(self.items.last()).map_or(0, |item| item.span.start)
    }

    /// Whether the directive at `index` gives tokens.
    pub fn gives_tokens(&self, index: Index) -> bool {
        self.item_of(self.pos_near(index)).is_some_and(|item| item.elements.start == index)
    }

    /// Where the gap that holds, or ends at, the element at `index` starts.
    pub fn gap_start(&self, index: Index) -> Index {
        let earlier = self.items.partition_point(|item| item.elements.start < index);
        earlier.checked_sub(1).map_or(0, |item| self.items[item].elements.end.min(index))
    }

    pub fn starts_line(&self, index: Index) -> bool {
        index == 0 || matches!(self.elements[index - 1].kind, Kind::Newline | Kind::Directive)
    }

    /// Whether the element at `index` is the end of a line or of a file.
    pub fn ends_line(&self, index: Index) -> bool {
        self.elements.get(index).is_none_or(|e| e.kind == Kind::Newline || e.start == e.end)
    }

    /// The indentation of the line that holds the element at `index`.
    pub fn indentation(&self, index: Index) -> &[u8] {
        let Some(element) = self.elements.get(index) else { return b"" };
        // The numbers ascend between two directives, so a long line costs no long search.
        let from = (self.mark_before(index).index + 1).min(index);
        let first = from + self.elements[from..index].partition_point(|e| e.line < element.line);
        if self.starts_line(first) { indentation(self.bytes(first)) } else { b"" }
    }

    pub fn file_text(&self, inclusion: InclusionId) -> &[u8] {
        let found = self.files.binary_search_by_key(&inclusion, |(id, _)| *id);
        found.map_or(&[], |at| &self.text[self.files[at].1.clone()])
    }
}
