//! Declarators and parameter lists.

use super::DeclaredIn;
use super::constants::Constant;
use super::scanner::Scanner;
use super::scopes::{Binding, ClosedScope};
use crate::Pos;
use crate::TokenKind::*;

#[derive(Default)]
pub(super) struct Declarator {
    pub name: Option<Pos>,
    pub shape: Shape,
}

/// What the derivation nearest to the name makes of it.
#[derive(Default)]
pub(super) enum Shape {
    #[default]
    Underived,
    Function(Parameters),
    PointerOrArray,
}

#[derive(Default)]
pub(super) struct Parameters {
    pub scope: ClosedScope,
    pub is_identifier_list: bool,
}

impl Declarator {
    fn derive(&mut self, shape: Shape) {
        if matches!(self.shape, Shape::Underived) {
            self.shape = shape;
        }
    }
}

impl Scanner<'_> {
    pub(super) fn declarator(&mut self, place: DeclaredIn) -> Declarator {
        let is_pointer = self.pointers(place);
        let mut declarator = Declarator::default();
        if place != DeclaredIn::TypeName && self.eat(Identifier) {
            declarator.name = Some(self.pos - 1);
        } else if self.at(LParen) && !self.opens_parameters(place) {
            self.group(|this| declarator = this.declarator(place));
        }
        loop {
            match (self.kind(), self.next_kind()) {
                (LBracket, LBracket) => self.standard_attribute(),
                (LBracket, _) => {
                    self.group(Self::array_length);
                    declarator.derive(Shape::PointerOrArray);
                }
                (LParen, _) => declarator.derive(Shape::Function(self.parameters())),
                _ => break,
            }
        }
        if is_pointer {
            declarator.derive(Shape::PointerOrArray);
        }
        declarator
    }

    fn pointers(&mut self, place: DeclaredIn) -> bool {
        let mut is_pointer = false;
        loop {
            self.annotations();
            match self.kind() {
                // `^` is the block pointer of clang.
                Star | Caret => is_pointer = true,
                Identifier
                    if self.lacking_keyword(self.pos) == Some(Restrict)
                        && (place == DeclaredIn::TypeName
                            || self.continues_specifiers(self.pos + 1)) =>
                {
                    self.adopt_keyword(Restrict);
                }
                kind if kind.is_qualifier() => {}
                _ => return is_pointer,
            }
            self.bump();
        }
    }

    /// Where the name is optional, `(T)` is a parameter list and `(x)` a declarator.
    fn opens_parameters(&self, place: DeclaredIn) -> bool {
        matches!(place, DeclaredIn::Parameter | DeclaredIn::TypeName) && {
            let first = self.after_annotations(self.pos + 1);
            matches!(self.kind_at(first), RParen | Ellipsis)
                || self.starts_type(first, DeclaredIn::TypeName)
        }
    }

    fn array_length(&mut self) {
        while self.at(Static) || self.kind().is_qualifier() {
            self.bump();
        }
        let start = self.pos;
        self.expression();
        self.has_open_length |= self.exceeds_c(Constant::Integer, start);
    }

    pub(super) fn parameters(&mut self) -> Parameters {
        let (scope, has_open_length) = (self.scopes.open(), self.has_open_length);
        let is_identifier_list = self.at_identifier_list();
        self.group(|this| {
            loop {
                if !this.eat(Ellipsis) {
                    this.parameter(is_identifier_list);
                }
                // A semicolon ends a forward declaration of GNU C: `f(int n; char a[n], int n)`.
                if !this.eat(Comma) && !this.eat(Semicolon) {
                    break;
                }
            }
        });
        self.has_open_length = has_open_length;
        Parameters { scope: self.scopes.close_and_keep(scope), is_identifier_list }
    }

    fn parameter(&mut self, is_bare_name: bool) {
        if !is_bare_name {
            self.specifiers(DeclaredIn::Parameter);
        }
        if let Some(name) = self.declarator(DeclaredIn::Parameter).name {
            self.declare(name, Binding::Value);
        }
        self.annotations();
    }

    fn at_identifier_list(&self) -> bool {
        let (mut has_keyword, mut has_reserved) = (false, false);
        let mut pos = self.pos + 1;
        loop {
            if self.kind_at(pos) != Identifier
                || !matches!(self.kind_at(pos + 1), Comma | RParen)
                || matches!(self.binding_at(pos), Binding::Typedef { .. })
            {
                return false;
            }
            has_keyword |= self.is_known_type(pos) || self.word_at(pos) == "nullptr_t";
            has_reserved |= self.is_reserved(pos);
            pos += 2;
            if self.kind_at(pos - 1) == RParen {
                break;
            }
        }
        // `f(bool)` and `f(__vendor_t)` are prototypes, unless what follows shows otherwise.
        !(has_keyword || has_reserved)
            || self.starts_type(pos, DeclaredIn::OldStyleParameter)
            || (!has_keyword && self.kind_at(pos) == LBrace)
    }

    pub(super) fn type_name(&mut self) {
        self.specifiers(DeclaredIn::TypeName);
        self.declarator(DeclaredIn::TypeName);
    }
}
