//! Finds where a bracket closes, counting all kinds of bracket alike.

use std::cell::OnceCell;

use crate::TokenKind::*;
use crate::{Pos, Token};

/// The position after the partner of the bracket at `open`, if it has one among `tokens`.
pub(crate) fn group_end(tokens: &[Token], open: Pos) -> Option<Pos> {
    let mut depth = 0;
    for (pos, token) in (open..).zip(&tokens[open as usize..]) {
        match token.kind {
            LParen | LBracket | LBrace => depth += 1,
            RParen | RBracket | RBrace if depth <= 1 => return Some(pos + 1),
            RParen | RBracket | RBrace => depth -= 1,
            _ => {}
        }
    }
    None
}

/// Looks ahead in constant time. Nearly all groups are short, so the table is rarely built.
#[derive(Default)]
pub(crate) struct GroupEnds(OnceCell<Vec<Pos>>);

impl GroupEnds {
    const SHORT: usize = 128;

    /// Like [`group_end`], but a group that is never closed ends at the last token.
    pub fn get(&self, tokens: &[Token], open: Pos) -> Pos {
        let near = &tokens[..tokens.len().min(open as usize + Self::SHORT)];
        group_end(near, open).unwrap_or_else(|| self.0.get_or_init(|| table(tokens))[open as usize])
    }
}

fn table(tokens: &[Token]) -> Vec<Pos> {
    let mut ends = vec![tokens.len() as Pos - 1; tokens.len()];
    let mut open = Vec::new();
    for (pos, token) in (0..).zip(tokens) {
        if token.kind.closer().is_some() {
            open.push(pos as usize);
        } else if matches!(token.kind, RParen | RBracket | RBrace)
            && let Some(opener) = open.pop()
        {
            ends[opener] = pos + 1;
        }
    }
    ends
}
