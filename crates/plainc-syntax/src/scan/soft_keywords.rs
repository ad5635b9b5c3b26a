//! Words that are keywords only in some dialects.
//!
//! Where the dialect has one, it is a keyword everywhere. Where it does not, it becomes one only
//! if the program has not declared it and it stands where its own name could not.

use plainc_target::Dialect;

use super::scanner::Scanner;
use super::scopes::Binding;
use crate::TokenKind::{self, *};
use crate::outline::Mark;
use crate::{Names, Pos, Token};

/// Which of these a compiler has varies with its version and target, and glibc declares some.
const EXTENDED_FLOATS: [&str; 15] = [
    "_Float16",
    "_Float32",
    "_Float64",
    "_Float128",
    "_Float32x",
    "_Float64x",
    "_Float128x",
    "__float128",
    "__float80",
    "__fp16",
    "__bf16",
    "__ibm128",
    "_Decimal32",
    "_Decimal64",
    "_Decimal128",
];

/// For each name, the keyword that it spells, if the dialect lacks that keyword.
pub(super) struct SoftKeywords(Vec<Option<TokenKind>>);

impl SoftKeywords {
    /// Gives their kind to the words that the dialect has, and returns the others.
    pub fn settle_native(tokens: &mut [Token], names: &Names, dialect: &Dialect) -> Self {
        let words = [
            ("bool", Bool, dialect.c23_keywords),
            ("true", True, dialect.c23_keywords),
            ("false", False, dialect.c23_keywords),
            ("static_assert", StaticAssert, dialect.c23_keywords),
            ("alignas", Alignas, dialect.c23_keywords),
            ("alignof", Alignof, dialect.c23_keywords),
            ("thread_local", ThreadLocal, dialect.c23_keywords),
            ("nullptr", Nullptr, dialect.nullptr),
            ("typeof", Typeof, dialect.typeof_keyword),
            ("typeof_unqual", TypeofUnqual, dialect.typeof_unqual),
            ("constexpr", Constexpr, dialect.constexpr_objects),
            ("asm", Asm, dialect.asm_keyword),
            ("inline", Inline, dialect.c99_keywords),
            ("restrict", Restrict, dialect.c99_keywords),
        ];
        let floats = EXTENDED_FLOATS.map(|spelling| (spelling, ExtendedFloat, false));
        let integers =
            ["__int8", "__int16", "__int32", "__int64"].map(|word| (word, SizedInt, false));
        let mut native = vec![None; names.count()];
        let mut lacking = native.clone();
        for (spelling, kind, is_native) in words.into_iter().chain(floats).chain(integers) {
            if let Some(name) = names.find(spelling) {
                let table = if is_native { &mut native } else { &mut lacking };
                table[name.index()] = Some(kind);
            }
        }
        if native.iter().any(Option::is_some) {
            for token in tokens {
                token.kind = native[token.name.index()].unwrap_or(token.kind);
            }
        }
        Self(lacking)
    }
}

impl Scanner<'_> {
    /// The keyword that the word at `pos` spells, if neither dialect nor program gives it meaning.
    #[inline]
    pub(super) fn lacking_keyword(&self, pos: Pos) -> Option<TokenKind> {
        let keyword = self.soft_keywords.0[self.name_at(pos).index()];
        keyword.filter(|_| self.binding_at(pos) == Binding::Undeclared)
    }

    /// Turns the current word into the keyword that the dialect lacks.
    pub(super) fn adopt_keyword(&mut self, keyword: TokenKind) {
        self.tokens[self.pos as usize].kind = keyword;
        match keyword {
            // plainc does not supply these; the compiler has them after all, or will say so.
            ExtendedFloat | SizedInt | Inline | Restrict => {}
            Nullptr | Constexpr => self.mark_with_dependents(Mark::Certain),
            _ => self.mark(Mark::Certain),
        }
    }

    /// Whether the word at `pos` is a function of implicit `int`: `typeof(x) {` or `typeof(x);`.
    pub(super) fn is_implicit_function(&self, pos: Pos) -> bool {
        self.kind_at(pos + 1) == LParen
            && matches!(self.kind_at(self.group_end(pos + 1)), LBrace | Semicolon)
    }

    /// Whether a declaration goes on at `pos` in a way that it cannot after the declared name.
    pub(super) fn continues_specifiers(&self, pos: Pos) -> bool {
        let pos = self.after_annotations(pos);
        match self.kind_at(pos) {
            Identifier | Star => true,
            LParen => self.kind_at(pos + 1) == Star,
            kind => kind.is_specifier(),
        }
    }
}
