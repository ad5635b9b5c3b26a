//! The user's text of a unit: the main file, with the headers that change spliced in.

use std::borrow::Cow;
use std::ops::Range;
use std::rc::Rc;

use plainc_syntax::{FileId, Pos, Span};

use crate::inclusion::InclusionId;
use crate::source_form::lex::{
    RawDirective, RawIndex, RawKind, RawToken, Verb, indentation, spelling,
};
use crate::source_form::macros::{MacroToken, Spacing, Variance};

/// An index into [`AlignedText::branches`].
pub(crate) type BranchId = usize;

/// The text outside all conditionals.
pub(crate) const UNCONDITIONAL: BranchId = 0;

/// One arm of a conditional.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Branch {
    pub parent: BranchId,
    /// The arm before it in the same conditional.
    pub previous: Option<BranchId>,
    /// The first arm of its conditional.
    pub first: BranchId,
    /// Its `#if`, `#elif` or `#else`.
    pub head: RawIndex,
    pub depth: u32,
    /// It gave the compiler something. An arm that is taken but gives nothing is not live.
    pub is_live: bool,
}

/// What a directive does to the aligned text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DirectiveEffect {
    Plain(Verb),
    /// An `#include` whose file follows.
    Open(InclusionId),
    /// An empty raw token after the last of that file.
    Close(InclusionId),
}

/// A directive, and the state that it leaves.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DirectiveState {
    pub index: RawIndex,
    pub effect: DirectiveEffect,
    pub branch: BranchId,
    pub inclusion: InclusionId,
    /// As `#line` would have it.
    pub file: FileId,
}

/// A directive that changes a macro, written in the aligned text or in a header that is not.
#[derive(Clone, Debug)]
pub(crate) struct MacroChange<'a> {
    pub index: RawIndex,
    pub name: Cow<'a, [u8]>,
    pub verb: Verb,
    /// The compiler's report of it, if the raw token at `index` is an `#include`.
    pub reported: Option<&'a [u8]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AlignmentKind {
    Token,
    Call,
    /// Lines whose expansion could not be retraced, or a directive that gives tokens.
    Opaque,
    /// Lines that were skimmed.
    Stretch,
}

/// Raw tokens that give some of the compiler's tokens. The rest give none.
#[derive(Clone, Debug)]
pub(crate) struct Alignment {
    pub kind: AlignmentKind,
    pub raw_tokens: Range<RawIndex>,
    pub span: Span,
}

#[derive(Debug, Default)]
pub(crate) struct AlignedText<'a> {
    /// The files, one after another. While there is only one, it is not copied.
    pub text: Rc<Vec<u8>>,
    /// In the order that the compiler reads them, and with the line numbers that it gives them.
    pub raw_tokens: Vec<RawToken>,
    pub directive_states: Vec<DirectiveState>,
    pub branches: Vec<Branch>,
    pub changes: Vec<MacroChange<'a>>,
    /// In order; together they give all the unit's tokens.
    pub alignments: Vec<Alignment>,
    /// Where each spliced file, and the main one, lies in `text`.
    pub files: Vec<(InclusionId, Range<usize>)>,
    /// Tokens that depend on more than the text, in order.
    pub variances: Vec<(Pos, Variance)>,
    /// Whether any raw token is a stretch.
    pub is_skimmed: bool,
}

impl AlignedText<'_> {
    pub fn kind(&self, index: RawIndex) -> Option<RawKind> {
        self.raw_tokens.get(index).map(|raw_token| raw_token.kind)
    }

    pub fn bytes(&self, index: RawIndex) -> &[u8] {
        &self.text[self.raw_tokens[index].range()]
    }

    /// The bytes of the next raw token, if there is one.
    pub fn bytes_after(&self, index: RawIndex) -> &[u8] {
        self.raw_tokens.get(index + 1).map_or(&[], |raw_token| &self.text[raw_token.range()])
    }

    pub fn spelling(&self, index: RawIndex) -> Cow<'_, [u8]> {
        spelling(self.bytes(index))
    }

    pub fn directive(&self, index: RawIndex) -> RawDirective<'_> {
        RawDirective::parse(self.bytes(index))
    }

    /// The token at `index`, which follows the one at `previous`.
    pub fn token(&self, index: RawIndex, previous: Option<RawIndex>) -> MacroToken {
        let spacing = match previous.map(|previous| previous + 1..index) {
            Some(between) if !between.is_empty() => Spacing::Written(between),
            _ => Spacing::Tight,
        };
        let mut token = MacroToken::new(self.spelling(index).into(), spacing);
        token.written = Some(index);
        token
    }

    /// The tokens among `raw_tokens` that the compiler saw.
    pub fn live_tokens(&self, raw_tokens: Range<RawIndex>) -> Vec<MacroToken> {
        let mut previous = None;
        let live = raw_tokens.filter(|&index| {
            self.raw_tokens[index].kind == RawKind::Token
                && self.branches[self.branch_at(index)].is_live
        });
        live.map(|index| self.token(index, previous.replace(index))).collect()
    }

    /// The last directive before the raw token at `index`. The aligned text starts with one.
    pub fn state_before(&self, index: RawIndex) -> DirectiveState {
        self.directive_states
            [self.directive_states.partition_point(|state| state.index < index).saturating_sub(1)]
    }

    pub fn branch_at(&self, index: RawIndex) -> BranchId {
        self.state_before(index).branch
    }

    /// Whether `inner` is `outer` or lies within it.
    pub fn is_within(&self, mut inner: BranchId, outer: BranchId) -> bool {
        while self.branches[inner].depth > self.branches[outer].depth {
            inner = self.branches[inner].parent;
        }
        inner == outer
    }

    /// Indices into `changes`.
    pub fn changes_in(&self, range: Range<RawIndex>) -> Range<usize> {
        let before = |index| self.changes.partition_point(|change| change.index < index);
        before(range.start)..before(range.end.max(range.start))
    }

    pub fn has_changes_at(&self, index: RawIndex) -> bool {
        !self.changes_in(index..index + 1).is_empty()
    }

    /// The alignment that gives the token at `pos`.
    pub fn alignment_of(&self, pos: Pos) -> Option<&Alignment> {
        self.alignments.get(self.alignments.partition_point(|alignment| alignment.span.end <= pos))
    }

    /// The token that the raw token at `index` gives, or else the next one.
    pub fn pos_near(&self, index: RawIndex) -> Pos {
        let later = self.alignments.partition_point(|alignment| alignment.raw_tokens.end <= index);
        self.alignments
            .get(later)
            .or(self.alignments.last())
            .map_or(0, |alignment| alignment.span.start)
    }

    /// Whether the directive at `index` gives tokens.
    pub fn gives_tokens(&self, index: RawIndex) -> bool {
        self.alignment_of(self.pos_near(index))
            .is_some_and(|alignment| alignment.raw_tokens.start == index)
    }

    /// Where the gap that holds, or ends at, the raw token at `index` starts.
    pub fn gap_start(&self, index: RawIndex) -> RawIndex {
        let earlier =
            self.alignments.partition_point(|alignment| alignment.raw_tokens.start < index);
        earlier
            .checked_sub(1)
            .map_or(0, |alignment| self.alignments[alignment].raw_tokens.end.min(index))
    }

    pub fn starts_line(&self, index: RawIndex) -> bool {
        index == 0
            || matches!(self.raw_tokens[index - 1].kind, RawKind::Newline | RawKind::Directive)
    }

    /// Whether the raw token at `index` is the end of a line or of a file.
    pub fn ends_line(&self, index: RawIndex) -> bool {
        self.raw_tokens.get(index).is_none_or(|e| e.kind == RawKind::Newline || e.start == e.end)
    }

    /// The indentation of the line that holds the raw token at `index`.
    pub fn indentation(&self, index: RawIndex) -> &[u8] {
        let Some(raw_token) = self.raw_tokens.get(index) else { return b"" };
        // The numbers ascend between two directives, so a long line costs no long search.
        let from = (self.state_before(index).index + 1).min(index);
        let first =
            from + self.raw_tokens[from..index].partition_point(|e| e.line < raw_token.line);
        if self.starts_line(first) { indentation(self.bytes(first)) } else { b"" }
    }

    pub fn file_text(&self, inclusion: InclusionId) -> &[u8] {
        let found = self.files.binary_search_by_key(&inclusion, |(id, _)| *id);
        found.map_or(&[], |at| &self.text[self.files[at].1.clone()])
    }
}
