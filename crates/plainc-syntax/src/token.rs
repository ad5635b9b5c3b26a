//! Tokens, and places among them.

use crate::Name;

/// The index of a token in its [`Source`](crate::Source).
pub type Pos = u32;

/// The tokens `start..end`. An empty span is the place before token `start`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: Pos,
    pub end: Pos,
}

impl Span {
    pub const fn new(start: Pos, end: Pos) -> Self {
        Self { start, end }
    }

    pub const fn token(pos: Pos) -> Self {
        Self::new(pos, pos + 1)
    }

    pub const fn is_empty(self) -> bool {
        self.start >= self.end
    }

    pub const fn last(self) -> Pos {
        self.end.saturating_sub(1)
    }

    pub const fn contains(self, pos: Pos) -> bool {
        self.start <= pos && pos < self.end
    }

    pub const fn encloses(self, inner: Span) -> bool {
        self.start <= inner.start && inner.end <= self.end
    }

    pub fn positions(self) -> std::ops::Range<Pos> {
        self.start..self.end
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: TokenKind,
    /// The spelling of an identifier or keyword, with universal character names decoded.
    pub name: Name,
    /// Byte offsets in the preprocessed text.
    pub start: u32,
    pub end: u32,
}

macro_rules! token_kinds {
    (
        punctuators { $($punctuator:ident $symbol:literal)* }
        keywords { $($keyword:ident $($spelling:literal)+,)* }
    ) => {
        /// Digraphs and the vendors' spellings of a keyword share the kind of the standard one.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum TokenKind {
            Identifier,
            /// A preprocessing number: an integer or floating constant.
            Number,
            Character,
            String,
            /// A stray byte or an unterminated literal.
            Invalid,
            /// Stands after the last token.
            End,
            $($punctuator,)*
            $($keyword,)*
        }

        impl TokenKind {
            /// Every word that is a keyword in all dialects.
            pub const KEYWORDS: &[(&str, TokenKind)] =
                &[$($(($spelling, TokenKind::$keyword),)+)*];

            /// The usual spelling of a punctuator or keyword.
            pub fn spelling(self) -> Option<&'static str> {
                match self {
                    $(Self::$punctuator => Some($symbol),)*
                    $(Self::$keyword => Some([$($spelling),+][0]),)*
                    _ => None,
                }
            }
        }
    };
}

// Words that are keywords only in some dialects (`bool`, `typeof`, `asm`, `_Float32`, ...) are
// lexed as identifiers. The scan gives them their kind where the program does not declare them.
token_kinds! {
    punctuators {
        LParen "(" RParen ")" LBracket "[" RBracket "]" LBrace "{" RBrace "}"
        Dot "." Arrow "->" PlusPlus "++" MinusMinus "--" Amp "&" Star "*" Plus "+" Minus "-"
        Tilde "~" Bang "!" Slash "/" Percent "%" Shl "<<" Shr ">>" Less "<" Greater ">"
        LessEq "<=" GreaterEq ">=" EqEq "==" BangEq "!=" Caret "^" Pipe "|" AmpAmp "&&"
        PipePipe "||" Question "?" Colon ":" Semicolon ";" Ellipsis "..." Eq "=" StarEq "*="
        SlashEq "/=" PercentEq "%=" PlusEq "+=" MinusEq "-=" ShlEq "<<=" ShrEq ">>=" AmpEq "&="
        CaretEq "^=" PipeEq "|=" Comma "," Hash "#" HashHash "##"
        Constexpr "constexpr" True "true" False "false" Nullptr "nullptr"
        // `_Float32`, `__bf16`, `_Decimal64` and their kin; the token's name tells which.
        ExtendedFloat "_Float32"
        // Microsoft's `__int8` to `__int64`; the token's name tells which. To the grammar it is `int`.
        SizedInt "int"
    }
    keywords {
        Auto "auto",
        Break "break",
        Case "case",
        Char "char",
        Const "const" "__const" "__const__",
        Continue "continue",
        Default "default",
        Do "do",
        Double "double",
        Else "else",
        Enum "enum",
        Extern "extern",
        Float "float",
        For "for",
        Goto "goto",
        If "if",
        Inline "__inline__" "__inline" "__forceinline",
        Int "int",
        Long "long",
        Register "register",
        Restrict "__restrict__" "__restrict",
        Return "return",
        Short "short",
        Signed "signed" "__signed" "__signed__",
        Sizeof "sizeof",
        Static "static",
        Struct "struct",
        Switch "switch",
        Typedef "typedef",
        Union "union",
        Unsigned "unsigned",
        Void "void",
        Volatile "volatile" "__volatile" "__volatile__",
        While "while",
        Alignas "_Alignas",
        Alignof "_Alignof",
        Atomic "_Atomic",
        BitInt "_BitInt",
        Bool "_Bool",
        Complex "_Complex" "__complex" "__complex__",
        Countof "_Countof",
        Generic "_Generic",
        Noreturn "_Noreturn",
        StaticAssert "_Static_assert",
        ThreadLocal "_Thread_local" "__thread",
        Typeof "__typeof__" "__typeof",
        TypeofUnqual "__typeof_unqual__" "__typeof_unqual",
        CallAs "_Call_as",
        SelfFunction "_Self",
        Asm "__asm__" "__asm",
        Attribute "__attribute__" "__attribute",
        AutoType "__auto_type",
        Declspec "__declspec",
        Defer "_Defer",
        Extension "__extension__",
        GnuAlignof "__alignof__" "__alignof",
        Imag "__imag__" "__imag",
        Int128 "__int128" "__int128__",
        LocalLabel "__label__",
        Real "__real__" "__real",
        // Qualifiers that plainc carries along without giving them a meaning.
        VendorQualifier "_Nonnull" "_Nullable" "_Null_unspecified" "_Nullable_result"
            "__seg_fs" "__seg_gs" "__unaligned" "__ptr32" "__ptr64" "__sptr" "__uptr" "__w64",
        // Calling conventions, where the compiler has them as keywords.
        Convention "__cdecl" "__stdcall" "__fastcall" "__thiscall" "__vectorcall" "__regcall"
            "__pascal",
    }
}

impl TokenKind {
    /// For an opening bracket, the one that closes it.
    pub(crate) fn closer(self) -> Option<Self> {
        match self {
            Self::LParen => Some(Self::RParen),
            Self::LBracket => Some(Self::RBracket),
            Self::LBrace => Some(Self::RBrace),
            _ => None,
        }
    }

    pub(crate) fn is_qualifier(self) -> bool {
        use TokenKind::*;
        matches!(self, Const | Volatile | Restrict | Atomic | VendorQualifier)
    }

    /// A type specifier that is one keyword.
    pub(crate) fn is_basic_type(self) -> bool {
        use TokenKind::*;
        matches!(self, Void | Bool | Char | Short | Int | Long | Int128 | Signed | Unsigned)
            || matches!(self, Float | Double | ExtendedFloat | SizedInt | Complex | AutoType)
    }

    /// A keyword that starts a declaration specifier other than an attribute or `_Call_as`.
    pub(crate) fn is_specifier(self) -> bool {
        use TokenKind::*;
        self.is_qualifier()
            || self.is_basic_type()
            || matches!(self, Typedef | Extern | Static | Auto | Register | ThreadLocal | Constexpr)
            || matches!(self, Struct | Union | Enum | Typeof | TypeofUnqual | BitInt)
            || matches!(self, Inline | Noreturn | Alignas)
    }
}
