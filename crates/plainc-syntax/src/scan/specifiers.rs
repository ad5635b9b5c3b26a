//! Declaration specifiers, where each identifier is a keyword, a type or the declared name.

use super::DeclaredIn;
use super::constants::Constant;
use super::scanner::Scanner;
use super::scopes::Binding;
use crate::Pos;
use crate::TokenKind::{self, *};
use crate::outline::Mark;

#[derive(Clone, Copy, Default)]
pub(super) struct Specifiers {
    /// There is something other than annotations.
    pub any: bool,
    /// A type specifier other than `_Complex`.
    pub has_type: bool,
    pub is_complex: bool,
    pub is_typedef: bool,
    pub is_static: bool,
    pub is_extern: bool,
    pub is_auto: bool,
    pub is_constexpr: bool,
    pub inline: Option<Pos>,
    pub may_be_function: bool,
}

impl Specifiers {
    pub fn infers_type(&self) -> bool {
        self.is_auto && !self.has_type
    }
}

enum Word {
    Keyword(TokenKind),
    Type,
    /// Not a specifier.
    Name,
}

impl Scanner<'_> {
    pub(super) fn specifiers(&mut self, place: DeclaredIn) -> Specifiers {
        let mut seen = Specifiers::default();
        loop {
            self.annotations();
            match self.kind() {
                Identifier => match self.classify(self.pos, &seen, place) {
                    Word::Keyword(keyword) => self.adopt_keyword(keyword),
                    Word::Type => self.typedef_name(&mut seen),
                    Word::Name => break,
                },
                kind if kind.is_specifier() => self.keyword_specifier(kind, &mut seen),
                _ => break,
            }
            seen.any = true;
        }
        if seen.is_auto {
            let is_ours = !self.dialect.auto_inference || place == DeclaredIn::Parameter;
            let is_certain = is_ours && seen.infers_type();
            self.mark_with_dependents(if is_certain { Mark::Certain } else { Mark::Suspected });
        }
        seen
    }

    fn keyword_specifier(&mut self, kind: TokenKind, seen: &mut Specifiers) {
        let pos = self.pos;
        self.bump();
        match kind {
            Typedef => seen.is_typedef = true,
            Static => seen.is_static = true,
            Extern => seen.is_extern = true,
            Auto => seen.is_auto = true,
            Inline => seen.inline = Some(pos),
            Complex => seen.is_complex = true,
            Constexpr => {
                seen.is_constexpr = true;
                self.mark_with_dependents(Mark::Suspected);
            }
            Struct | Union | Enum => {
                seen.has_type = true;
                self.tag_specifier(kind);
            }
            Typeof | TypeofUnqual | BitInt | Atomic if self.at(LParen) => {
                seen.has_type = true;
                seen.may_be_function = matches!(kind, Typeof | TypeofUnqual);
                self.group(Self::operands);
            }
            Alignas => self.constant(Constant::Integer, |this| this.parentheses(Self::operands)),
            _ => seen.has_type |= kind.is_basic_type(),
        }
    }

    fn typedef_name(&mut self, seen: &mut Specifiers) {
        seen.has_type = true;
        match self.binding_at(self.pos) {
            Binding::Typedef { may_be_function } => seen.may_be_function = may_be_function,
            _ if self.word_at(self.pos) == "nullptr_t" => self.mark_with_dependents(Mark::Certain),
            _ if self.is_reserved(self.pos) => {
                self.scopes.add_builtin_typedef(self.name_at(self.pos));
            }
            _ => {}
        }
        self.take_type_name();
    }

    /// What follows `struct`, `union` or `enum`.
    fn tag_specifier(&mut self, keyword: TokenKind) {
        self.annotations();
        let name = self.pos;
        let is_named = self.eat(Identifier);
        if keyword == Enum && self.at(Colon) && self.starts_type(self.pos + 1, DeclaredIn::TypeName)
        {
            self.bump();
            crate::with_stack(|| self.specifiers(DeclaredIn::TypeName));
        }
        if is_named && self.scopes.at_file_scope() {
            let index = self.name_at(name).index();
            let is_first = !std::mem::replace(&mut self.file_tags[index], true);
            if is_first || self.at(LBrace) {
                self.item.tags.push(name);
            }
        }
        if self.at(LBrace) {
            self.group(if keyword == Enum { Self::enumerators } else { Self::members });
        }
    }

    fn members(&mut self) {
        while !matches!(self.kind(), RBrace | End) {
            while self.eat(Extension) {}
            self.advancing(|this| this.declaration(DeclaredIn::Member));
        }
    }

    fn enumerators(&mut self) {
        while self.at(Identifier) {
            let name = self.pos;
            self.bump();
            self.annotations();
            if self.eat(Eq) {
                self.constant(Constant::Integer, Self::expression);
            }
            self.declare(name, Binding::Enumerator);
            self.eat(Comma);
        }
    }

    /// Whether specifiers other than annotations start at `pos`. With [`DeclaredIn::TypeName`], an
    /// expression could start there too.
    #[inline]
    pub(super) fn starts_type(&self, pos: Pos, place: DeclaredIn) -> bool {
        match self.kind_at(pos) {
            Identifier => !matches!(self.classify(pos, &Specifiers::default(), place), Word::Name),
            kind => kind.is_specifier(),
        }
    }

    #[inline]
    fn classify(&self, pos: Pos, seen: &Specifiers, place: DeclaredIn) -> Word {
        if let Some(keyword) = self.lacking_keyword(pos) {
            let fits = self.keyword_fits(keyword, pos, seen, place);
            return if fits { Word::Keyword(keyword) } else { Word::Name };
        }
        let is_type = !seen.has_type
            && !seen.is_complex
            && match self.binding_at(pos) {
                Binding::Value | Binding::Enumerator => false,
                Binding::Typedef { .. } => !(seen.is_auto && self.is_inferred_name(pos, place)),
                Binding::Undeclared => self.is_undeclared_type(pos, seen, place),
            };
        if is_type { Word::Type } else { Word::Name }
    }

    /// `auto T = 1`, `[](auto T)` and `auto T(int x)` declare `T`; `auto T x` does not.
    fn is_inferred_name(&self, pos: Pos, place: DeclaredIn) -> bool {
        let next = self.after_annotations(pos + 1);
        match self.kind_at(next) {
            Eq => true,
            Comma | RParen | LBracket => place == DeclaredIn::Parameter,
            LParen => self.kind_at(next + 1) == RParen || self.is_known_type(next + 1),
            _ => false,
        }
    }

    pub(super) fn is_known_type(&self, pos: Pos) -> bool {
        self.kind_at(pos).is_specifier()
            || matches!(self.binding_at(pos), Binding::Typedef { .. })
            || matches!(self.lacking_keyword(pos), Some(Bool | ExtendedFloat | SizedInt))
    }

    /// Whether a word that the dialect lacks is that keyword here, and not the name being declared.
    fn keyword_fits(
        &self,
        keyword: TokenKind,
        pos: Pos,
        seen: &Specifiers,
        place: DeclaredIn,
    ) -> bool {
        let next = self.kind_at(pos + 1);
        match keyword {
            Bool | ExtendedFloat => !seen.has_type && !self.is_implicit_int(pos, place),
            SizedInt => {
                matches!(place, DeclaredIn::Parameter | DeclaredIn::TypeName)
                    || self.continues_specifiers(pos + 1)
            }
            Typeof | TypeofUnqual | Alignas
                if matches!(place, DeclaredIn::File | DeclaredIn::Block)
                    && self.is_implicit_function(pos) =>
            {
                false
            }
            Typeof | TypeofUnqual => next == LParen && !seen.has_type,
            Alignas if next == LParen => {
                !seen.has_type || self.continues_specifiers(self.group_end(pos + 1))
            }
            Constexpr | ThreadLocal | Inline | Restrict => {
                (place == DeclaredIn::TypeName && seen.any) || self.continues_specifiers(pos + 1)
            }
            _ => false,
        }
    }

    /// Whether the word at `pos` is being declared with no type before it: `static bool = 1;`.
    fn is_implicit_int(&self, pos: Pos, place: DeclaredIn) -> bool {
        match self.kind_at(pos + 1) {
            _ if matches!(place, DeclaredIn::Parameter | DeclaredIn::TypeName) => false,
            Eq | Semicolon | Comma => true,
            LParen => self.kind_at(pos + 2) == RParen || self.is_known_type(pos + 2),
            _ => false,
        }
    }

    /// Whether an undeclared name can only be a type that the compiler has built in.
    fn is_undeclared_type(&self, pos: Pos, seen: &Specifiers, place: DeclaredIn) -> bool {
        let next = self.kind_at(pos + 1);
        if next == Identifier || next.is_specifier() {
            return true;
        }
        if seen.is_auto {
            return false;
        }
        let is_certain = match (place, next) {
            (DeclaredIn::TypeName, Star) => {
                matches!(self.kind_at(pos + 2), RParen | Comma | Const | Volatile)
            }
            (_, Star) => true,
            (DeclaredIn::File | DeclaredIn::Member | DeclaredIn::Parameter, LParen) => {
                self.kind_at(pos + 2) == Star
            }
            // In `f(const x)`, the `x` is an `int`.
            (DeclaredIn::Parameter, _) => !seen.any || self.is_reserved(pos),
            (DeclaredIn::TypeName, _) => seen.any,
            _ => false,
        };
        is_certain || (self.word_at(pos) == "nullptr_t" && !self.is_implicit_int(pos, place))
    }

    /// Whether the word is the implementation's to define.
    pub(super) fn is_reserved(&self, pos: Pos) -> bool {
        self.word_at(pos).starts_with("__")
    }
}
