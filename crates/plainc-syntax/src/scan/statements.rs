//! Statements, as far as they bear on scopes and on where a declaration may start.

use super::DeclaredIn;
use super::constants::Constant;
use super::scanner::Scanner;
use crate::TokenKind::*;
use crate::outline::Mark;
use crate::with_stack;

impl Scanner<'_> {
    /// At `{`.
    pub(super) fn block(&mut self) {
        self.scoped(|this| {
            this.group(|this| {
                while !matches!(this.kind(), RBrace | End) {
                    this.advancing(Self::block_item);
                }
                this.pragmas();
            });
        });
    }

    fn block_item(&mut self) {
        self.prefixes();
        if self.starts_type(self.pos, DeclaredIn::Block) || self.at_static_assertion() {
            self.declaration(DeclaredIn::Block);
        } else {
            self.statement();
        }
    }

    /// Labels, annotations and `__extension__`.
    fn prefixes(&mut self) {
        loop {
            self.pragmas();
            self.annotations();
            match self.kind() {
                Identifier | Default if self.next_kind() == Colon => self.pos += 2,
                Extension => self.bump(),
                Case => {
                    self.bump();
                    self.constant(Constant::Integer, Self::expression);
                    self.eat(Colon);
                }
                _ => return,
            }
        }
    }

    fn statement(&mut self) {
        match self.kind() {
            LBrace => return self.block(),
            If | While | Switch | For | Do | Defer => return self.scoped(Self::control_statement),
            Asm => self.asm(),
            Goto | LocalLabel | Break | Continue => {
                self.bump();
                while self.eat(Identifier) && self.eat(Comma) {}
            }
            Return => {
                self.bump();
                if self.eat(Goto) {
                    self.mark(Mark::Certain);
                }
            }
            _ => {}
        }
        self.expression();
        while self.eat(Comma) {
            self.expression();
        }
        self.eat(Semicolon);
    }

    fn control_statement(&mut self) {
        let keyword = self.kind();
        self.bump();
        match keyword {
            If => self.if_chain(),
            For => {
                self.parentheses(|this| {
                    this.block_item();
                    this.operands();
                    this.eat(Semicolon);
                });
                self.substatement();
            }
            Do => {
                self.substatement();
                if self.eat(While) {
                    self.parentheses(Self::operands);
                    self.eat(Semicolon);
                }
            }
            Defer => {
                self.mark(Mark::Certain);
                self.substatement();
            }
            _ => {
                self.selection_header();
                self.substatement();
            }
        }
    }

    /// After `if`. The scopes of a chain of `else if` all end together, so one stands for them.
    fn if_chain(&mut self) {
        loop {
            self.selection_header();
            self.substatement();
            if !self.eat(Else) {
                return;
            }
            if !self.eat(If) {
                return self.substatement();
            }
        }
    }

    /// In C2y a declaration may come first.
    fn selection_header(&mut self) {
        self.parentheses(|this| {
            if this.starts_type(this.after_annotations(this.pos), DeclaredIn::TypeName)
                || this.at(Auto)
            {
                this.declaration(DeclaredIn::Block);
            }
        });
    }

    fn substatement(&mut self) {
        with_stack(|| self.scoped(Self::block_item));
    }

    /// At `asm`. Outside the operands' parentheses, its words are neither values nor keywords.
    pub(super) fn asm(&mut self) {
        self.bump();
        while matches!(self.kind(), Volatile | Inline | Goto | Identifier) {
            self.bump();
        }
        self.parentheses(|this| {
            loop {
                match this.kind() {
                    String | Identifier | Colon | Comma | LBracket | RBracket => this.bump(),
                    LParen => this.group(Self::operands),
                    _ => return,
                }
            }
        });
    }
}
