//! Expressions and initialisers. Precedence does not matter here, only whether an operand or an
//! operator comes next: that tells a cast from a call, and a lambda from a subscript.

use super::DeclaredIn;
use super::constants::Constant;
use super::scanner::Scanner;
use super::scopes::Binding;
use crate::TokenKind::*;
use crate::outline::{Mark, Omission};

impl Scanner<'_> {
    /// Stops at a `,` or `:` that no `?` accounts for, a `;` or a closing bracket.
    pub(super) fn expression(&mut self) {
        let mut open_conditionals = 0usize;
        let mut wants_operand = true;
        loop {
            wants_operand = match self.kind() {
                Identifier => self.identifier(),
                Comma | Colon if open_conditionals == 0 => return,
                Semicolon | RParen | RBracket | RBrace | End => return,
                LParen if wants_operand => self.cast_or_operand(),
                LParen => {
                    self.group(Self::operands);
                    false
                }
                LBracket if wants_operand && self.next_kind() != LBracket => {
                    self.lambda();
                    false
                }
                LBracket => {
                    self.subscript();
                    false
                }
                Caret if wants_operand => {
                    self.block_literal();
                    false
                }
                // A statement expression, or a vendor's statement such as `__try {}`.
                LBrace => return self.block(),
                // They may follow the width of a bit-field.
                Attribute | CallAs if self.next_kind() == LParen => {
                    self.annotations();
                    wants_operand
                }
                kind => {
                    self.bump();
                    match kind {
                        Question => open_conditionals += 1,
                        Colon => open_conditionals -= 1,
                        SelfFunction => self.mark(Mark::Certain),
                        _ => {}
                    }
                    match kind {
                        Dot | Arrow => !self.eat(Identifier),
                        AmpAmp if wants_operand => !self.eat(Identifier),
                        PlusPlus | MinusMinus => wants_operand,
                        Number | Character | String | True | False | Nullptr | SelfFunction => {
                            false
                        }
                        _ => true,
                    }
                }
            };
        }
    }

    /// Types and expressions between commas and colons: arguments, associations, a condition.
    pub(super) fn operands(&mut self) {
        loop {
            if self.at_type_name() {
                self.type_name();
            }
            self.expression();
            match self.kind() {
                Semicolon | RParen | RBracket | RBrace | End => return,
                Comma | Colon => self.bump(),
                _ => {}
            }
        }
    }

    #[inline]
    fn at_type_name(&self) -> bool {
        self.starts_type(self.after_annotations(self.pos), DeclaredIn::TypeName)
    }

    /// Returns whether an operand comes next.
    #[inline]
    fn identifier(&mut self) -> bool {
        match self.binding_at(self.pos) {
            Binding::Value => {
                self.note_use();
                self.bump();
            }
            Binding::Enumerator => self.bump(),
            // Out of place; so marked, it is a syntax error.
            Binding::Typedef { .. } => self.take_type_name(),
            Binding::Undeclared => return self.undeclared_identifier(),
        }
        false
    }

    fn undeclared_identifier(&mut self) -> bool {
        let pos = self.pos;
        match self.lacking_keyword(pos) {
            Some(keyword @ (True | False | Nullptr)) => self.adopt_keyword(keyword),
            Some(Alignof) if self.next_kind() == LParen => self.adopt_keyword(Alignof),
            _ => {}
        }
        self.bump();
        if self.word_at(pos) == "__builtin_offsetof" {
            self.parentheses(|this| {
                this.type_name();
                // A member, whatever else has its name.
                if this.eat(Comma) && this.eat(Identifier) {
                    this.designators();
                }
            });
        }
        self.kind_at(pos) == Alignof
    }

    /// At a `(` where an operand is due. Returns whether one still is.
    fn cast_or_operand(&mut self) -> bool {
        let before = self.kind_at(self.pos.wrapping_sub(1));
        let is_measured = matches!(before, Sizeof | Alignof | GnuAlignof | Countof);
        let mut is_type = false;
        self.group(|this| {
            if this.at_type_name() {
                is_type = true;
                this.type_name();
            } else if this.at_cast_to_builtin_type() {
                is_type = true;
                this.take_type_name();
            }
        });
        if is_type && self.at(LBrace) {
            self.initializer_list();
            return false;
        }
        is_type && !is_measured
    }

    /// At the undeclared `X` of `(X)y`.
    fn at_cast_to_builtin_type(&self) -> bool {
        self.at(Identifier)
            && self.next_kind() == RParen
            && self.binding_at(self.pos) == Binding::Undeclared
            && matches!(self.kind_at(self.pos + 2), Identifier | Number | Character | LBrace)
    }

    fn subscript(&mut self) {
        if self.next_kind() == LBracket {
            self.standard_attribute();
        } else {
            self.group(Self::expression);
        }
    }

    pub(super) fn initializer(&mut self) {
        if self.at(LBrace) { self.initializer_list() } else { self.expression() }
    }

    fn initializer_list(&mut self) {
        let dialect = self.dialect;
        if self.next_kind() == RBrace
            && !(dialect.empty_initializer && dialect.empty_aggregate_initializer)
        {
            self.mark(Mark::Suspected);
        }
        self.group(|this| {
            this.initializer_entry();
            let has_base = this.eat(Semicolon);
            let is_designated = matches!(this.kind(), Dot | LBracket);
            while !matches!(this.kind(), RBrace | Semicolon | End) {
                this.advancing(Self::initializer_entry);
            }
            // A list that lacks its `}` also runs into a semicolon.
            if has_base && (is_designated || this.at(RBrace)) {
                this.mark(Mark::Certain);
            }
        });
    }

    fn initializer_entry(&mut self) {
        match self.kind() {
            Identifier if self.next_kind() == Colon => self.pos += 2,
            LBracket if !self.at_lambda_not_designator() => {
                self.constant(Constant::Integer, Self::subscript);
                if !matches!(self.kind(), Eq | Dot | LBracket) {
                    self.omitted(Omission::Equals);
                }
                self.designators();
            }
            Dot => self.designators(),
            _ => {}
        }
        self.eat(Eq);
        self.initializer();
    }

    fn designators(&mut self) {
        loop {
            if self.at(LBracket) {
                self.subscript();
            } else if !(self.eat(Dot) && self.eat(Identifier)) {
                return;
            }
        }
    }
}
