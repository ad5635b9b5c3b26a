//! Chooses the changes that take one round's errors out of one file.

use std::ops::Range;

use plainc_syntax::Code;
use plainc_syntax::TokenKind::*;

use super::brackets::balance;
use super::repairs::{Change, Damage};
use super::statements::Statements;
use super::tokens::{Tokens, looks_extended, names_in};
use crate::Report;

pub(super) fn mend(text: &[u8], errors: &[&Report], is_coarse: bool) -> Vec<Change> {
    let tokens = &Tokens::new(text);
    let mut mender = Mender { tokens, statements: Statements::new(tokens), changes: Vec::new() };
    if !mender.mend_tokens() {
        errors.iter().for_each(|error| _ = mender.mend_error(error, is_coarse));
    }
    mender.changes
}

struct Mender<'a> {
    tokens: &'a Tokens<'a>,
    statements: Statements<'a>,
    changes: Vec<Change>,
}

impl Mender<'_> {
    /// Deals with open literals and brackets, next to which no error's place can be believed.
    fn mend_tokens(&mut self) -> bool {
        let tokens = self.tokens;
        let invalid = (0..tokens.list.len()).filter(|&index| tokens.kind(index) == Invalid);
        invalid.for_each(|index| self.blank(index..index + 1, true, false));
        if let Some(balance) = balance(tokens).filter(|_| self.changes.is_empty()) {
            balance.strays.into_iter().for_each(|index| self.blank(index..index + 1, true, false));
            for (last, closers) in balance.closers {
                self.drop_dangling(last + 1, true);
                self.append(last, &closers);
            }
            // Where an item ends cannot be told until its brackets match.
            self.changes
                .iter_mut()
                .filter_map(|it| it.damage.as_mut())
                .for_each(|it| it.item = None);
        }
        !self.changes.is_empty()
    }

    fn mend_error(&mut self, error: &Report, is_coarse: bool) -> Option<()> {
        let (tokens, bytes) = (self.tokens, &error.primary.place.extent()?.bytes);
        if let Some(line) =
            tokens.directives.iter().find(|it| (it.start..=it.end).contains(&bytes.start))
        {
            let damage = Damage { item: Some(line.clone()), ..Damage::default() };
            self.changes.push(Change::blank(tokens.text, line.clone(), true, damage));
            return Some(());
        }
        let index = tokens.at(bytes.start)?;
        let is_syntax = error.code == Code::Syntax;
        let fix = error.fix().filter(|_| error.code == Code::CaptureMissing);
        if is_coarse {
            let item = self.statements.all_around(index).last()?;
            self.blank(
                self.statements.body_of(&item).filter(|it| it.contains(&index)).unwrap_or(item),
                true,
                true,
            );
        } else if let Some(fix) = fix {
            for edit in &fix.edits {
                let (bytes, new) =
                    (edit.place.extent()?.bytes.clone(), edit.text.clone().into_bytes());
                self.changes.push(Change { bytes, new, was_plain_c: false, damage: None });
            }
        } else if !self.finish_expression(index, is_syntax) {
            let statement = self.statements.around(index);
            let has_semicolon = tokens.kind(statement.end - 1) == Semicolon && statement.len() > 1;
            self.blank(
                statement.start..statement.end - usize::from(has_semicolon),
                is_syntax,
                true,
            );
            if !has_semicolon {
                self.append(statement.end - 1, ";");
            }
        }
        Some(())
    }

    /// Keeps what is sound of a half-typed expression, and so the captures that it needs.
    fn finish_expression(&mut self, index: usize, is_syntax: bool) -> bool {
        let tokens = self.tokens;
        let lacks_semicolon = |next: usize| {
            (tokens.list[next].starts_line || tokens.kind(next) == RBrace)
                && self.statements.is_among_statements(next)
                && !matches!(tokens.kind_before(next), Semicolon | LBrace | End)
        };
        // `p->` at the end of a line has taken the first word of the next for its member.
        let statement = self.statements.around(index);
        let next_line = (statement.start + 1..=index).rfind(|&it| {
            tokens.list[it].starts_line && matches!(tokens.kind_before(it), Dot | Arrow)
        });
        if let Some(next) = next_line.or(Some(index).filter(|_| is_syntax)) {
            let has_gap = lacks_semicolon(next);
            let is_at_end = has_gap
                || matches!(tokens.kind(next), Semicolon | Comma | RParen | RBracket | RBrace);
            let is_shortened = is_at_end && self.drop_dangling(next, true);
            if has_gap {
                self.append(next - 1, ";");
            }
            return has_gap || is_shortened;
        }
        let is_member = matches!(tokens.kind_before(index), Dot | Arrow)
            && matches!(tokens.kind_before(index - 1), Identifier | RParen | RBracket);
        if is_member {
            self.blank(index - 1..index + 1, false, true);
        }
        is_member
    }

    /// Blanks the operators before a token, which lack their right operand.
    fn drop_dangling(&mut self, next: usize, is_syntax: bool) -> bool {
        let is_operator = |index: &usize| {
            let token = &self.tokens.list[*index];
            token.depth_step() == 0
                && !matches!(
                    token.kind,
                    Identifier
                        | Number
                        | Character
                        | String
                        | Semicolon
                        | Colon
                        | PlusPlus
                        | MinusMinus
                        | Ellipsis
                )
        };
        let start = (0..next).rev().take_while(is_operator).last();
        start.inspect(|&start| self.blank(start..next, is_syntax, true)).is_some()
    }

    /// If `may_return`, the editor may show clangd these tokens after all.
    fn blank(&mut self, blanked: Range<usize>, is_syntax: bool, may_return: bool) {
        let (text, bytes) = (self.tokens.text, self.tokens.bytes(&blanked));
        let has_braces =
            self.tokens.list[blanked.clone()].iter().any(|it| matches!(it.kind, LBrace | RBrace));
        let was_plain_c = may_return && !has_braces && !looks_extended(&text[bytes.clone()]);
        let damage = self.damage(&blanked, is_syntax);
        // The directives among the tokens stay.
        let mut change = Change::blank(text, bytes.clone(), was_plain_c, damage);
        for line in self.tokens.directives.iter().filter(|line| bytes.contains(&line.start)) {
            change.new[line.start - bytes.start..line.end - bytes.start]
                .copy_from_slice(&text[line.clone()]);
            change.was_plain_c = false;
        }
        self.changes.push(change);
    }

    fn append(&mut self, index: usize, text: &str) {
        let end = self.tokens.list[index].bytes.end;
        let follows_blank =
            self.changes.last().is_some_and(|last| last.bytes.end == end && last.damage.is_some());
        let damage = (!follows_blank)
            .then(|| Damage { lost: Vec::new(), ..self.damage(&(index..index + 1), true) });
        self.changes.push(Change { bytes: end..end, new: text.into(), was_plain_c: false, damage });
    }

    fn damage(&self, changed: &Range<usize>, is_syntax: bool) -> Damage {
        let names = |tokens: Range<usize>| names_in(&self.tokens.text[self.tokens.bytes(&tokens)]);
        let around: Vec<_> = self.statements.all_around(changed.start).collect();
        // In `auto f = [] { ... };`, the type of `f` depends on the body.
        let heads = around[..around.len() - 1].iter().flat_map(|statement| {
            let brace = statement.clone().find(|&index| self.tokens.kind(index) == LBrace);
            names(statement.start..brace.map_or(statement.end, |brace| brace + 1))
        });
        let item = around.last().cloned().unwrap_or(changed.clone());
        let is_in_body =
            self.statements.body_of(&item).is_some_and(|body| body.contains(&changed.start));
        let lost = names(changed.clone());
        let declared = if is_in_body { Vec::new() } else { names(item.clone()) };
        Damage {
            item: Some(self.tokens.bytes(&item)),
            is_syntax,
            reaches_other_items: !is_in_body,
            tainted: heads.chain(declared).chain(lost.clone()).collect(),
            lost,
        }
    }
}
