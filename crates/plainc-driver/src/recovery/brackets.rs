//! Closes open brackets where the indentation suggests that they end.

use plainc_syntax::TokenKind::{self, *};

use super::statements::{Braces, Statements};
use super::tokens::Tokens;

/// What has to change for the brackets to match.
#[derive(Default)]
pub(super) struct Balance {
    /// The index of a token, and the text to put after it.
    pub closers: Vec<(usize, std::string::String)>,
    /// Closing brackets that close nothing.
    pub strays: Vec<usize>,
}

fn closer(opener: TokenKind) -> Option<TokenKind> {
    match opener {
        LParen => Some(RParen),
        LBracket => Some(RBracket),
        LBrace => Some(RBrace),
        _ => None,
    }
}

/// `None` if the brackets match.
pub(super) fn balance(tokens: &Tokens) -> Option<Balance> {
    let start = first_unbalanced(tokens)?;
    // Indentation is only believed while a closer of that kind is lacking.
    let lacking = [LParen, LBracket, LBrace].map(|opener| {
        let step = |kind| i32::from(kind == opener) - i32::from(Some(kind) == closer(opener));
        (opener, tokens.list[start..].iter().map(|token| step(token.kind)).sum())
    });
    let statements = Statements::new(tokens);
    let mut balancer =
        Balancer { tokens, statements, lacking, open: Vec::new(), balance: Balance::default() };
    for index in start..=tokens.list.len() {
        balancer.close_before(index);
        match tokens.list.get(index).map(|token| token.depth_step()) {
            Some(1) => balancer.open.push(index),
            Some(-1) if balancer.wanted() == Some(tokens.kind(index)) => _ = balancer.open.pop(),
            Some(-1) => balancer.balance.strays.push(index),
            _ => {}
        }
    }
    Some(balancer.balance)
}

/// The outermost bracket that is open where matching first fails, or else the stray closer.
fn first_unbalanced(tokens: &Tokens) -> Option<usize> {
    let mut open: Vec<usize> = Vec::new();
    for (index, token) in tokens.list.iter().enumerate() {
        match token.depth_step() {
            1 => open.push(index),
            -1 if open.last().and_then(|&it| closer(tokens.kind(it))) == Some(token.kind) => {
                _ = open.pop()
            }
            -1 => return Some(open.first().copied().unwrap_or(index)),
            _ => {}
        }
    }
    open.first().copied()
}

struct Balancer<'a> {
    tokens: &'a Tokens<'a>,
    statements: Statements<'a>,
    lacking: [(TokenKind, i32); 3],
    open: Vec<usize>,
    balance: Balance,
}

impl Balancer<'_> {
    fn wanted(&self) -> Option<TokenKind> {
        closer(self.tokens.kind(*self.open.last()?))
    }

    fn close_before(&mut self, index: usize) {
        let mut text = std::string::String::new();
        let mut is_ended = matches!(self.tokens.kind_before(index), Semicolon | LBrace);
        while let Some(&opener) =
            self.open.last().filter(|&&opener| self.ends_before(opener, index))
        {
            let kind = self.tokens.kind(opener);
            let braces = (kind == LBrace).then(|| self.statements.braces(opener));
            if !is_ended && braces.is_some_and(|braces| braces != Braces::List) {
                text.push(';');
            }
            text.extend(closer(kind).and_then(TokenKind::spelling));
            is_ended = braces == Some(Braces::Block);
            self.lacking
                .iter_mut()
                .filter(|(own, _)| *own == kind)
                .for_each(|(_, count)| *count -= 1);
            self.open.pop();
        }
        if text.is_empty() {
            return;
        }
        let holds_statements = |&opener: &usize| {
            self.tokens.kind(opener) == LBrace && self.statements.braces(opener) != Braces::List
        };
        if !is_ended
            && self.open.last().is_none_or(holds_statements)
            && !matches!(self.tokens.kind(index), Semicolon | LBrace)
        {
            text.push(';');
        }
        self.balance.closers.push((index - 1, text));
    }

    fn ends_before(&self, opener: usize, index: usize) -> bool {
        let (tokens, opening) = (self.tokens, &self.tokens.list[opener]);
        let Some(next) = tokens.list.get(index) else { return true };
        let is_lacking =
            self.lacking.iter().any(|&(kind, count)| kind == opening.kind && count > 0);
        let is_own_closer = Some(next.kind) == closer(opening.kind);
        let is_label = tokens.kind(index + 1) == Colon || tokens.is_word(index, &["case"]);
        let is_outdented = next.starts_line
            && !is_label
            && next.kind != LBrace
            && (next.indent < opening.indent || (next.indent == opening.indent && !is_own_closer));
        let ends_statement = next.kind == Semicolon
            && opening.kind != LBrace
            && !tokens.is_word(opener.wrapping_sub(1), &["for"]);
        let closes_another = next.depth_step() < 0 && !is_own_closer;
        is_lacking && (is_outdented || ends_statement || closes_another)
    }
}
