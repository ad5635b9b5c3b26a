//! Attributes and `_Call_as`, together called annotations.

use super::scanner::Scanner;
use crate::TokenKind::*;
use crate::outline::Mark;
use crate::{Code, Diagnostic, Name, Pos, Span};

impl Scanner<'_> {
    #[inline]
    pub(super) fn annotations(&mut self) {
        while self.annotation_tail(self.pos).is_some() {
            self.annotation();
        }
    }

    /// Looks ahead, past the annotations that start at `pos`.
    #[inline]
    pub(super) fn after_annotations(&self, mut pos: Pos) -> Pos {
        while let Some(last) = self.annotation_tail(pos) {
            pos = if self.kind_at(last) == Convention { last + 1 } else { self.group_end(last) };
        }
        pos
    }

    /// If an annotation starts at `pos`, the position of its last part: its outermost bracket, or its
    /// only word.
    #[inline]
    fn annotation_tail(&self, pos: Pos) -> Option<Pos> {
        match self.kind_at(pos) {
            Attribute | Declspec | CallAs if self.kind_at(pos + 1) == LParen => Some(pos + 1),
            LBracket if self.kind_at(pos + 1) == LBracket => Some(pos),
            Convention => Some(pos),
            _ => None,
        }
    }

    fn annotation(&mut self) {
        let kind = self.kind();
        if kind == LBracket {
            return self.standard_attribute();
        }
        self.bump();
        match kind {
            Attribute => self.group(|this| this.parentheses(Self::attribute_list)),
            Declspec => self.group(Self::attribute_list),
            Convention => {}
            _ => {
                self.mark_with_dependents(Mark::Certain);
                self.group(Self::operands);
            }
        }
    }

    /// At `[[`.
    pub(super) fn standard_attribute(&mut self) {
        let opening = Span::new(self.pos, self.pos + 2);
        self.group(|this| {
            this.group(Self::attribute_list);
            if matches!(this.kind(), LParen | LBrace) {
                this.fault(
                    Diagnostic::error(Code::Syntax, opening, "`[[` always opens an attribute")
                        .here("this cannot be a `[` and then a lambda")
                        .help("put the lambda in parentheses: `a[([]{ ... })()]`"),
                );
            }
        });
    }

    fn attribute_list(&mut self) {
        loop {
            match self.kind() {
                LParen => {
                    // Any balanced tokens may stand here, also those that end an expression.
                    let end = self.group_end(self.pos);
                    self.group(Self::attribute_arguments);
                    self.pos = self.pos.max(end);
                }
                Comma | Colon => self.bump(),
                _ if self.name_at(self.pos) != Name::NONE => self.bump(),
                _ => return,
            }
        }
    }

    fn attribute_arguments(&mut self) {
        // The word in `mode(byte)` is the attribute's own, whatever the program calls `byte`.
        if self.at(Identifier) && matches!(self.next_kind(), Comma | RParen) {
            self.bump();
        }
        self.operands();
    }
}
