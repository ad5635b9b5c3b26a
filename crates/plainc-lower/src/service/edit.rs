//! Edits on token ranges. They nest: an edit's replacement may hold ranges with edits of their own.
//!
//! There are no insertions, because a place between two tokens belongs to neither side when one
//! of them moves. To add text, an edit wraps a range instead.

use std::cell::{Cell, RefCell};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Bound;

use plainc_render::Piece;
use plainc_sema::{Anchor, Position};
use plainc_syntax::{Pos, Span, with_stack};

use super::fragment::{Fragment, fragment};

/// Of two edits on the same range, the later layer encloses the earlier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Layer {
    Token,
    Expression,
    Conversion,
    Fold,
    /// A check around an expression.
    Check,
    Statement,
    Prelude,
    Removal,
    /// A check after a statement, which stays when the statement is removed.
    StatementCheck,
    /// The pragmas before a statement, and what encloses them.
    Directives,
}

/// Sorts an enclosing edit before those within it.
type Order = (Pos, Reverse<Pos>, Reverse<Layer>, Reverse<usize>);

#[derive(Default)]
pub(crate) struct Edits {
    by_range: RefCell<BTreeMap<Order, Fragment>>,
    torn: Cell<Option<Span>>,
}

impl Edits {
    pub fn is_empty(&self) -> bool {
        self.by_range.borrow().is_empty()
    }

    /// An edit that a moved range cut in two. That is a fault of plainc's, and must not go unseen.
    pub fn torn(&self) -> Option<Span> {
        self.torn.get()
    }

    pub fn replace(&self, span: Span, layer: Layer, replacement: impl Into<Fragment>) {
        debug_assert!(!span.is_empty());
        let mut by_range = self.by_range.borrow_mut();
        let order = (span.start, Reverse(span.end), Reverse(layer), Reverse(by_range.len()));
        by_range.insert(order, replacement.into());
    }

    pub fn replace_token(&self, pos: Pos, replacement: impl Into<Fragment>) {
        self.replace(Span::token(pos), Layer::Token, replacement);
    }

    pub fn wrap(
        &self,
        span: Span,
        layer: Layer,
        before: impl Into<Fragment>,
        after: impl Into<Fragment>,
    ) {
        self.replace(span, layer, fragment![before, span, after]);
    }

    pub fn remove_statement(&self, statement: Anchor) {
        let is_optional = matches!(
            statement.position,
            Position::BlockItem | Position::FileScope | Position::Member
        );
        self.replace(statement.span, Layer::Removal, if is_optional { "" } else { ";" });
    }

    /// Whether any edit starts within the range.
    pub fn touches(&self, span: Span) -> bool {
        let first =
            (span.start, Reverse(Pos::MAX), Reverse(Layer::Directives), Reverse(usize::MAX));
        self.by_range.borrow().range(first..).next().is_some_and(|(order, _)| order.0 < span.end)
    }

    /// Applies the edits to each range of a fragment.
    pub fn flatten(&self, fragment: &Fragment) -> Vec<Piece> {
        let mut pieces = Vec::new();
        self.flatten_into(fragment, None, None, &mut pieces);
        pieces
    }

    /// An expression as it is lowered, but neither folded nor converted as a whole, and with no
    /// checks in it.
    pub fn flatten_quoted(&self, span: Span) -> Vec<Piece> {
        let mut pieces = Vec::new();
        self.flatten_into(&span.into(), None, Some(span), &mut pieces);
        pieces
    }

    fn flatten_into(
        &self,
        fragment: &Fragment,
        within: Option<Order>,
        quoted: Option<Span>,
        pieces: &mut Vec<Piece>,
    ) {
        for piece in &fragment.0 {
            match *piece {
                Piece::Tokens(span) => {
                    with_stack(|| self.flatten_range(span, within, quoted, pieces))
                }
                _ => pieces.push(piece.clone()),
            }
        }
    }

    fn flatten_range(
        &self,
        span: Span,
        within: Option<Order>,
        quoted: Option<Span>,
        pieces: &mut Vec<Piece>,
    ) {
        let first_at =
            |pos| (pos, Reverse(span.end), Reverse(Layer::Directives), Reverse(usize::MAX));
        // An edit that keeps its own range sees only the edits that it encloses.
        let mut from = match within {
            Some(order @ (start, Reverse(end), ..)) if Span::new(start, end) == span => {
                Bound::Excluded(order)
            }
            _ => Bound::Included(first_at(span.start)),
        };
        let mut next = span.start;
        let by_range = self.by_range.borrow();
        while let Some((&order, replacement)) = by_range.range((from, Bound::Unbounded)).next() {
            let (start, Reverse(end), Reverse(layer), _) = order;
            if start >= span.end {
                break;
            }
            let is_left_out = |quoted| {
                matches!(layer, Layer::Check | Layer::StatementCheck)
                    || (quoted == Span::new(start, end) && layer > Layer::Expression)
            };
            if quoted.is_some_and(is_left_out) {
                from = Bound::Excluded(order);
                continue;
            }
            if end > span.end {
                self.torn.set(Some(Span::new(start, end)));
                break;
            }
            if next < start {
                pieces.extend([Piece::Tokens(Span::new(next, start)), Piece::Gap(start)]);
            }
            self.flatten_into(replacement, Some(order), quoted, pieces);
            if end < span.end {
                pieces.push(Piece::Gap(end));
            }
            (next, from) = (end, Bound::Included(first_at(end)));
        }
        if next < span.end {
            pieces.push(Piece::Tokens(Span::new(next, span.end)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outer_edit_renders_the_edits_within_it() {
        let edits = Edits::default();
        edits.wrap(Span::new(1, 3), Layer::Conversion, "(", ")");
        edits.wrap(Span::new(1, 3), Layer::Expression, "[", "]");
        edits.replace_token(2, "x");
        let text = |text: &str| Piece::Text(text.into());
        let (tokens, gap) = (|pos| Piece::Tokens(Span::token(pos)), Piece::Gap);
        assert_eq!(
            edits.flatten(&Span::new(0, 4).into()),
            [
                tokens(0),
                gap(1),
                text("("),
                text("["),
                tokens(1),
                gap(2),
                text("x"),
                text("]"),
                text(")"),
                gap(3),
                tokens(3)
            ]
        );
    }
}
