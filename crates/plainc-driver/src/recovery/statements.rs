//! Finds the statement around a token, by brackets and semicolons alone.

use std::ops::Range;

use plainc_syntax::TokenKind::*;

use super::tokens::Tokens;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Braces {
    /// A compound statement, or the body of a function.
    Block,
    /// A body in the midst of a statement: a lambda's, or a structure's.
    Body,
    /// An initialiser, or a list of enumerators.
    List,
}

pub(super) struct Statements<'a> {
    pub tokens: &'a Tokens<'a>,
    /// For each bracket, its partner.
    partners: Vec<Option<usize>>,
    /// For each token, the innermost bracket that is open before it.
    parents: Vec<Option<usize>>,
}

/// The bytes of the top-level item that holds an offset, if its brackets match.
pub fn item_around(text: &[u8], offset: usize) -> Option<Range<usize>> {
    let tokens = Tokens::new(text);
    let item = Statements::new(&tokens).all_around(tokens.at(offset)?).last()?;
    let depth: i32 = tokens.list[item.clone()].iter().map(|token| token.depth_step()).sum();
    (depth == 0).then(|| tokens.bytes(&item))
}

impl<'a> Statements<'a> {
    pub fn new(tokens: &'a Tokens<'a>) -> Self {
        let (mut partners, mut parents) = (vec![None; tokens.list.len()], Vec::new());
        let mut open = Vec::new();
        for (index, token) in tokens.list.iter().enumerate() {
            parents.push(open.last().copied());
            match token.depth_step() {
                1 => open.push(index),
                -1 => {
                    partners[index] = open.pop();
                    partners[index].inspect(|&opener| partners[opener] = Some(index));
                }
                _ => {}
            }
        }
        Self { tokens, partners, parents }
    }

    pub fn partner(&self, bracket: usize) -> Option<usize> {
        self.partners[bracket]
    }

    /// The innermost bracket that is open before a token.
    pub fn parent(&self, index: usize) -> Option<usize> {
        self.parents[index]
    }

    /// What the `{` at this index opens.
    pub fn braces(&self, mut index: usize) -> Braces {
        let tokens = self.tokens;
        let is_before = |index: usize, distance, words: &[&str]| {
            tokens.is_word(index.wrapping_sub(distance), words)
        };
        // Only a list can have a list right in it.
        while matches!(tokens.kind_before(index), LBrace | Semicolon) {
            match self.parents[index].filter(|&parent| tokens.kind(parent) == LBrace) {
                Some(parent)
                    if tokens.kind_before(index) == LBrace
                        && tokens.kind_before(parent) == LBrace =>
                {
                    index = parent
                }
                Some(parent) if tokens.kind_before(parent) == Eq => return Braces::List,
                _ => return Braces::Block,
            }
        }
        match tokens.kind_before(index) {
            Eq | Comma => Braces::List,
            RBracket | LParen => Braces::Body,
            RParen => {
                let opener = self.partners[index - 1].unwrap_or_default();
                match tokens.kind_before(opener) {
                    RBracket => Braces::Body,
                    Identifier if !is_before(opener, 1, &["return", "goto"]) => Braces::Block,
                    RParen if self.parents[index].is_none() => Braces::Block,
                    _ => Braces::List,
                }
            }
            Identifier if is_before(index, 1, &["enum"]) || is_before(index, 2, &["enum"]) => {
                Braces::List
            }
            Identifier
                if matches!(tokens.kind_before(index - 1), Identifier | Arrow | Star)
                    || is_before(index, 1, &["struct", "union"]) =>
            {
                Braces::Body
            }
            Star => Braces::Body,
            _ => Braces::Block,
        }
    }

    /// Whether a statement may stand right in the bracket that is open before this token.
    pub fn is_among_statements(&self, index: usize) -> bool {
        self.parents[index].is_none_or(|parent| self.holds_statements(parent))
    }

    fn holds_statements(&self, opener: usize) -> bool {
        self.tokens.kind(opener) == LBrace && self.braces(opener) != Braces::List
    }

    /// The innermost statement or declaration that holds a token. For a closing brace, that is the
    /// statement before it, if that lacks its end.
    pub fn around(&self, mut index: usize) -> Range<usize> {
        let is_unfinished = |index: usize| {
            !matches!(self.tokens.kind_before(index), LBrace | Semicolon | End)
                && !self.ends_statement(index - 1)
        };
        if self.tokens.kind(index) == RBrace
            && self.is_among_statements(index)
            && is_unfinished(index)
        {
            index -= 1;
        }
        if self.tokens.list[index].depth_step() < 0 {
            index = self.partners[index].unwrap_or(index);
        }
        while let Some(parent) =
            self.parents[index].filter(|&parent| !self.holds_statements(parent))
        {
            index = parent;
        }
        let parent = self.parents[index];
        let limit =
            parent.and_then(|parent| self.partners[parent]).unwrap_or(self.tokens.list.len());
        let mut start = parent.map_or(0, |parent| parent + 1);
        let mut at = start;
        while at < limit {
            at = self.partners[at].filter(|&partner| partner > at).unwrap_or(at) + 1;
            if self.ends_statement(at - 1) && !self.continues(start, at) {
                if at > index {
                    break;
                }
                start = at;
            }
        }
        start..at.min(limit).max(index + 1)
    }

    fn ends_statement(&self, index: usize) -> bool {
        match self.tokens.kind(index) {
            Semicolon => true,
            RBrace => {
                self.partners[index].is_some_and(|opener| self.braces(opener) == Braces::Block)
            }
            _ => false,
        }
    }

    fn continues(&self, start: usize, next: usize) -> bool {
        self.tokens.is_word(next, &["else"])
            || (self.tokens.is_word(start, &["do"]) && self.tokens.is_word(next, &["while"]))
    }

    /// The statements that hold a token, from the innermost to the top-level item.
    pub fn all_around(&self, index: usize) -> impl Iterator<Item = Range<usize>> {
        std::iter::successors(Some(self.around(index)), |inner| {
            Some(self.around(self.parents[inner.start]?))
        })
    }

    /// What is between the braces, if these tokens define a function.
    pub fn body_of(&self, item: &Range<usize>) -> Option<Range<usize>> {
        let opener =
            self.partners[item.end - 1].filter(|_| self.tokens.kind(item.end - 1) == RBrace)?;
        Some(opener + 1..item.end - 1).filter(|body| !body.is_empty())
    }
}
