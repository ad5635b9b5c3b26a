//! Finds plainc's syntax in tokens that need not be balanced or complete, such as the body of a
//! macro or an inactive branch. With no context to go by, it reports only what cannot be plain C.

use crate::TokenKind::{self, *};
use crate::{Name, Names, Pos, Source, Span, Token};

/// The tokens that give away a lambda, a local or `constexpr` function, a functional update,
/// `return goto`, `defer`, `_Self` or `_Call_as`, in source order. The source need not have been scanned.
pub fn extension_syntax(source: &Source) -> Vec<Span> {
    within(&source.tokens, &source.names, Span::new(0, source.end()))
}

pub(crate) fn within(tokens: &[Token], names: &Names, span: Span) -> Vec<Span> {
    let loose = LooseTokens::new(&tokens[span.start as usize..span.end as usize], names);
    let place = |index| span.start + index as Pos;
    (0..loose.tokens.len())
        .filter_map(|start| Some(Span::new(place(start), place(loose.sign_end(start)?))))
        .collect()
}

struct LooseTokens<'a> {
    tokens: &'a [Token],
    defer: Option<Name>,
    constexpr: Option<Name>,
    /// For an opening bracket, its partner.
    closers: Vec<Option<u32>>,
    /// For any token, the innermost bracket that is open before it.
    enclosing: Vec<Option<u32>>,
}

impl<'a> LooseTokens<'a> {
    fn new(tokens: &'a [Token], names: &Names) -> Self {
        let mut closers = vec![None; tokens.len()];
        let mut enclosing = Vec::with_capacity(tokens.len());
        let mut open: Vec<usize> = Vec::new();
        for (index, token) in tokens.iter().enumerate() {
            enclosing.push(open.last().map(|&opener| opener as u32));
            if token.kind.closer().is_some() {
                open.push(index);
            } else if let Some(opener) =
                open.pop_if(|opener| tokens[*opener].kind.closer() == Some(token.kind))
            {
                closers[opener] = Some(index as u32);
            }
        }
        let [defer, constexpr] = ["defer", "constexpr"].map(|word| names.find(word));
        Self { tokens, defer, constexpr, closers, enclosing }
    }

    fn kind(&self, index: usize) -> TokenKind {
        self.tokens.get(index).map_or(End, |token| token.kind)
    }

    fn kind_before(&self, index: usize) -> TokenKind {
        self.kind(index.wrapping_sub(1))
    }

    fn enclosing(&self, index: usize) -> Option<usize> {
        self.enclosing[index].map(|opener| opener as usize)
    }

    /// The token after the brackets that open at `index`, if they are of that kind and closed.
    fn after(&self, opener: TokenKind, index: usize) -> Option<usize> {
        (self.kind(index) == opener).then(|| Some(self.closers[index]? as usize + 1))?
    }

    /// The end of the sign that starts at `index`, if one does.
    fn sign_end(&self, index: usize) -> Option<usize> {
        let is_sign = match self.kind(index) {
            Return if self.kind(index + 1) == Goto => return Some(index + 2),
            LBracket => {
                return self.after(LBracket, index).filter(|&end| self.is_lambda(index, end));
            }
            SelfFunction | CallAs | Defer => true,
            Identifier if Some(self.tokens[index].name) == self.defer => {
                matches!(self.kind_before(index), Semicolon | LBrace | RBrace | End)
                    && (self.kind(index + 1) == LBrace
                        || (self.kind(index + 1), self.kind(index + 2)) == (Identifier, LParen))
            }
            Semicolon => self.ends_update_base(index),
            Static => self.is_in_function_body(index) && self.starts_definition(index),
            Identifier | Constexpr => {
                Some(self.tokens[index].name) == self.constexpr && self.starts_definition(index)
            }
            _ => false,
        };
        is_sign.then_some(index + 1)
    }

    fn is_lambda(&self, start: usize, end: usize) -> bool {
        let (first, second) = (self.kind(start + 1), self.kind(start + 2));
        if matches!((first, second), (Eq | Amp, RBracket | Comma)) {
            return true;
        }
        if !matches!((first, second), (RBracket, _) | (Amp, Identifier))
            && !matches!((first, second), (Identifier, RBracket | Comma | Eq))
        {
            return false;
        }
        let before = self.kind_before(start);
        // No function returns an array of functions, but `int (*f(void))[] {}` is a definition.
        let has_parameters = self.after(LParen, end).is_some_and(|next| self.kind(next) == LBrace);
        let arrow = self.after(LParen, end).unwrap_or(end);
        let has_result = self.kind(arrow) == Arrow
            && self.after_return_type(arrow + 1).is_some_and(|next| self.kind(next) == LBrace);
        let has_bare_body = self.kind(end) == LBrace && !matches!(before, RParen | RBracket);
        // Old GNU C has `{ [RED] {1, 2} }`, but with no statement in the braces.
        let may_be_designator = matches!(before, LBrace | Comma)
            && (first, second) == (Identifier, RBracket)
            && self.after(LBrace, end).is_none_or(|after| self.kind(after - 2) != Semicolon);
        has_parameters || has_result || (has_bare_body && !may_be_designator)
    }

    /// At a semicolon: `; .x`, `; [i] =`, or one that stands directly in `= { }`.
    fn ends_update_base(&self, index: usize) -> bool {
        let next = index + 1;
        (self.kind(next) == Dot && self.kind(next + 1) == Identifier)
            || self.after(LBracket, next).is_some_and(|after| self.kind(after) == Eq)
            || self.enclosing(index).is_some_and(|open| {
                self.kind_before(open) == Eq && self.after(LBrace, open).is_some()
            })
    }

    fn is_in_function_body(&self, index: usize) -> bool {
        self.enclosing(index).is_some_and(|open| {
            self.kind_before(open) == RParen && self.after(LBrace, open).is_some()
        })
    }

    /// The first token from `start` on that is no specifier, name or `*`, if one is near.
    fn after_return_type(&self, start: usize) -> Option<usize> {
        const LONGEST_RETURN_TYPE: usize = 15;
        let is_part = |kind: TokenKind| matches!(kind, Identifier | Star) || kind.is_specifier();
        (start..start + LONGEST_RETURN_TYPE).find(|&index| !is_part(self.kind(index)))
    }

    /// Whether the specifier at `index` is followed by something like `int *f(void) {`.
    fn starts_definition(&self, index: usize) -> bool {
        self.after_return_type(index + 1)
            .filter(|&open| open > index + 2 && self.kind_before(open) == Identifier)
            .and_then(|open| self.after(LParen, open))
            .is_some_and(|next| self.kind(next) == LBrace)
    }
}
