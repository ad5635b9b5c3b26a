//! Lambdas, and the parts of C++'s lambdas that C's do not have.

use super::DeclaredIn;
use super::declarators::{Parameters, Shape};
use super::scanner::Scanner;
use super::scopes::Binding;
use crate::TokenKind::*;
use crate::outline::Mark;
use crate::{Code, Diagnostic, Pos, Span};

impl Scanner<'_> {
    /// At a `[` where an operand is due.
    pub(super) fn lambda(&mut self) {
        let copies = usize::from(self.next_kind() == Eq);
        self.scoped(|this| {
            this.group(Self::captures);
            if this.continues_lambda(this.pos) {
                this.mark_with_dependents(Mark::Certain);
                this.copying_lambdas += copies;
                this.after_captures();
                this.copying_lambdas -= copies;
            }
        });
    }

    /// At the `^` of one of clang's blocks: `^{...}`, `^(int x) {...}` or `^int (int x) {...}`.
    pub(super) fn block_literal(&mut self) {
        self.bump();
        self.specifiers(DeclaredIn::TypeName);
        let parameters = match self.declarator(DeclaredIn::TypeName).shape {
            Shape::Function(parameters) => parameters,
            _ => Parameters::default(),
        };
        let scope = self.scopes.reopen(parameters.scope);
        self.annotations();
        if self.at(LBrace) {
            self.block();
        }
        self.scopes.close(scope);
    }

    /// At a `[` that starts an element of an initialiser list.
    pub(super) fn at_lambda_not_designator(&self) -> bool {
        let first = self.pos + 1;
        match (self.kind_at(first), self.kind_at(first + 1)) {
            (RBracket | Eq, _) | (Amp, RBracket | Comma) | (Identifier, Comma | Eq) => true,
            (Amp, Identifier) => matches!(self.kind_at(first + 2), RBracket | Comma | Eq),
            // Old GNU C leaves out the `=` in `[RED] {1, 2}`.
            (Identifier, RBracket) => {
                let next = first + 2;
                self.binding_at(first) != Binding::Enumerator
                    && (self.kind_at(next) != Identifier || self.word_at(next) == "mutable")
                    && self.continues_lambda(next)
            }
            _ => false,
        }
    }

    fn continues_lambda(&self, pos: Pos) -> bool {
        let pos = self.after_annotations(pos);
        matches!(self.kind_at(pos), LParen | LBrace | Arrow | Less | Identifier)
    }

    fn captures(&mut self) {
        loop {
            if !self.eat(Eq) {
                self.capture();
            }
            if !self.eat(Comma) {
                return;
            }
        }
    }

    fn capture(&mut self) {
        let start = self.pos;
        let by_lvalue = self.eat(Amp);
        let name = self.pos + Pos::from(self.at(Star));
        if self.word_at(name) == "this" && self.binding_at(name) == Binding::Undeclared {
            self.pos = name + 1;
            if !self.at(Eq) {
                let help = "capture the pointer to the object by its own name";
                return self.cxx_only(start, "capturing `this`", help);
            }
        } else if self.at(Identifier) {
            if self.next_kind() != Eq {
                self.note_use();
            }
            self.bump();
        } else {
            return;
        }
        if self.eat(Eq) {
            self.expression();
            if by_lvalue {
                let word = self.word_at(name);
                let help = format!("capture a pointer, `[{word} = &object]`, and use `*{word}`");
                self.cxx_only(start, "an lvalue capture with an initialiser", &help);
            }
        }
        self.declare(name, Binding::Value);
    }

    fn after_captures(&mut self) {
        self.template_parameters();
        self.annotations();
        let parameters = if self.at(LParen) { self.parameters() } else { Parameters::default() };
        let scope = self.scopes.reopen(parameters.scope);
        self.annotations();
        while self.cxx_specifier() {
            self.annotations();
        }
        if self.eat(Arrow) {
            self.result_type();
        }
        if self.at(LBrace) {
            self.block();
        }
        self.scopes.close(scope);
    }

    /// A type name that defines no tag: a `{` after it opens the body.
    fn result_type(&mut self) {
        let mut first = self.after_annotations(self.pos);
        while self.kind_at(first).is_qualifier() {
            first = self.after_annotations(first + 1);
        }
        if !matches!(self.kind_at(first), Struct | Union | Enum) {
            return self.type_name();
        }
        while self.pos < first {
            self.advancing(Self::annotations);
        }
        self.bump();
        self.eat(Identifier);
        self.declarator(DeclaredIn::TypeName);
    }

    fn template_parameters(&mut self) {
        let start = self.pos;
        if self.eat(Less) {
            while matches!(self.kind(), Identifier | Comma | Ellipsis) || self.kind().is_specifier()
            {
                self.bump();
            }
            self.eat(Greater);
            let help = "declare the parameter as `auto x`, and write `typeof(x)` for its type";
            self.cxx_only(start, "a template parameter list", help);
        }
    }

    /// Reports one of the things that C++ allows between the parameters and the body.
    fn cxx_specifier(&mut self) -> bool {
        let start = self.pos;
        let word = self.word_at(start);
        let help = match word {
            "mutable" => {
                "value captures are `const`: copy one into a local variable to change it, \
                 or share the object with `[&name]`"
            }
            "noexcept" | "throw" => "remove it; C has no exceptions",
            "constexpr" | "consteval" => {
                "remove it; a function literal that obeys the rules is constexpr already"
            }
            "static" => "remove it; a lambda without captures is a plain function already",
            _ => return false,
        };
        self.bump();
        self.parentheses(Self::operands);
        self.cxx_only(start, &format!("`{word}` on a lambda"), help);
        true
    }

    /// Reports the tokens from `start` to the current one.
    fn cxx_only(&mut self, start: Pos, what: &str, help: &str) {
        let span = Span::new(start, self.pos);
        self.fault(
            Diagnostic::error(Code::CxxOnly, span, format!("{what} is C++ only")).help(help),
        );
    }
}
