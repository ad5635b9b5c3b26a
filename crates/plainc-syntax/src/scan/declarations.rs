//! Declarations and function definitions.

use super::DeclaredIn;
use super::constants::Constant;
use super::declarators::{Declarator, Parameters, Shape};
use super::scanner::Scanner;
use super::scopes::Binding;
use super::specifiers::Specifiers;
use crate::Span;
use crate::TokenKind::*;
use crate::outline::{Mark, Omission};

impl Scanner<'_> {
    pub(super) fn external_declaration(&mut self) {
        while self.eat(Extension) {}
        if self.at(Asm) {
            self.asm();
            self.eat(Semicolon);
        } else {
            self.declaration(DeclaredIn::File);
        }
    }

    pub(super) fn at_static_assertion(&self) -> bool {
        self.at(StaticAssert)
            || (self.lacking_keyword(self.pos) == Some(StaticAssert)
                && self.next_kind() == LParen
                && self.kind_at(self.group_end(self.pos + 1)) != LBrace)
    }

    pub(super) fn declaration(&mut self, place: DeclaredIn) {
        if self.at_static_assertion() {
            return self.static_assertion();
        }
        let specifiers = self.specifiers(place);
        if place == DeclaredIn::File {
            if !specifiers.any && matches!(self.kind(), Identifier | Star | LParen) {
                self.omitted(Omission::Int);
            }
            let has_linkage_keyword = specifiers.is_static || specifiers.is_extern;
            self.item.bare_inline = specifiers.inline.filter(|_| !has_linkage_keyword);
        }
        loop {
            let start = self.pos;
            let outer = std::mem::take(&mut self.has_open_length);
            let declarator = self.declarator(place);
            self.declarator_suffix();
            let is_static = specifiers.is_static || place == DeclaredIn::File;
            if std::mem::replace(&mut self.has_open_length, outer)
                && (is_static || place == DeclaredIn::Member || self.at(Eq))
            {
                self.mark(Mark::Suspected);
            }
            self.note_declarator(&specifiers, &declarator, place);
            let is_function = matches!(declarator.shape, Shape::Function(_));
            let parameters = match declarator.shape {
                Shape::Function(parameters) => parameters,
                _ => Parameters::default(),
            };
            let is_old_style = parameters.is_identifier_list
                && self.starts_type(self.pos, DeclaredIn::OldStyleParameter);
            if matches!(place, DeclaredIn::File | DeclaredIn::Block)
                && (is_old_style || self.at(LBrace))
            {
                let is_nested = is_function && place == DeclaredIn::Block && !specifiers.is_static;
                if let Some(name) = declarator.name.filter(|_| is_nested) {
                    self.note_nested_function(name);
                }
                return self.function_definition(parameters, place);
            }
            if self.eat(Colon) {
                self.constant(Constant::Integer, Self::initializer);
            } else if is_static && self.eat(Eq) {
                self.constant(Constant::Initializer, Self::initializer);
            } else if self.eat(Eq) {
                self.initializer();
            }
            match self.kind() {
                Comma => self.bump(),
                Semicolon => return self.bump(),
                RBrace if place == DeclaredIn::Member => return self.omitted(Omission::Semicolon),
                LBrace if place == DeclaredIn::Member => return self.block(),
                LBrace | RBrace | RParen | RBracket | End => return,
                // A vendor's syntax, as in `int __far f(void)`. More names may follow it.
                _ if self.pos == start => self.bump(),
                _ => {}
            }
        }
    }

    fn declarator_suffix(&mut self) {
        self.annotations();
        if self.at(Asm) {
            self.asm();
            self.annotations();
        }
    }

    fn note_declarator(
        &mut self,
        specifiers: &Specifiers,
        declarator: &Declarator,
        place: DeclaredIn,
    ) {
        let Some(name) = declarator.name.filter(|_| place != DeclaredIn::Member) else { return };
        let is_function = matches!(declarator.shape, Shape::Function(_));
        let may_be_function = is_function
            || (matches!(declarator.shape, Shape::Underived) && specifiers.may_be_function);
        if specifiers.is_typedef {
            return self.declare(name, Binding::Typedef { may_be_function });
        }
        self.declare(name, Binding::Value);
        if specifiers.is_static && !is_function {
            self.static_constants.insert(name);
        }
        let is_local_static = specifiers.is_static && place == DeclaredIn::Block;
        if is_function && (is_local_static || specifiers.is_constexpr || specifiers.infers_type()) {
            self.mark(Mark::Certain);
        } else if may_be_function && is_local_static && !self.at(Eq) {
            self.mark(Mark::Suspected);
        }
    }

    /// What follows the declarator.
    fn function_definition(&mut self, parameters: Parameters, place: DeclaredIn) {
        let scope = self.scopes.reopen(parameters.scope);
        if !self.at(LBrace) {
            self.omitted(Omission::OldStyleOpening);
            while self.starts_type(self.after_annotations(self.pos), DeclaredIn::OldStyleParameter)
            {
                self.advancing(|this| this.declaration(DeclaredIn::OldStyleParameter));
            }
        }
        if self.at(LBrace) && place == DeclaredIn::File {
            let start = self.pos;
            self.in_body = true;
            self.block();
            self.in_body = false;
            self.item.body = Some(Span::new(start, self.pos));
        } else if self.at(LBrace) {
            self.block();
        }
        self.scopes.close(scope);
    }

    fn static_assertion(&mut self) {
        if self.at(Identifier) {
            self.adopt_keyword(StaticAssert);
        }
        self.bump();
        self.parentheses(|this| {
            this.constant(Constant::Integer, Self::expression);
            if this.at(RParen) && !this.dialect.terse_static_assert {
                this.mark(Mark::Suspected);
            }
        });
        self.eat(Semicolon);
    }
}
