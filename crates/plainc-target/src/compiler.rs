//! Which compiler it is, and which C it takes.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Family {
    Gcc,
    Clang,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Compiler {
    pub family: Family,
    pub major: u32,
    pub minor: u32,
}

/// The spellings that the compiler takes under the user's flags, without a diagnostic.
/// plainc supplies those that are `false`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default))]
pub struct Dialect {
    /// `bool`, `true`, `false`, `static_assert`, `alignas`, `alignof` and `thread_local`.
    pub c23_keywords: bool,
    pub nullptr: bool,
    pub typeof_keyword: bool,
    pub typeof_unqual: bool,
    /// `asm` without underscores.
    pub asm_keyword: bool,
    /// `inline` and `restrict` without underscores.
    pub c99_keywords: bool,
    /// `auto x = 1;` infers a type.
    pub auto_inference: bool,
    /// `constexpr` objects exist, and they, their members and casts of them are constants.
    pub constexpr_objects: bool,
    /// `{}` initialises a structure, a union or an array of fixed length.
    pub empty_aggregate_initializer: bool,
    /// `{}` also initialises a scalar or a variable length array.
    pub empty_initializer: bool,
    /// `_Static_assert(x)` needs no message.
    pub terse_static_assert: bool,
    /// `[[maybe_unused]]` and its kin.
    pub standard_attributes: bool,
    /// A definition may leave a parameter unnamed.
    pub unnamed_parameters: bool,
    /// `f()` means `f(void)`.
    pub empty_parameters_are_void: bool,
    /// `u8"text"` is an array of `unsigned char`.
    pub unsigned_utf8_strings: bool,
    /// `inline` has its GNU C89 meaning.
    pub gnu89_inline: bool,
    /// `__attribute__((musttail))` is known, and honoured on this target.
    pub musttail: bool,
    /// Compound literals, designators and declarations among statements draw no complaint.
    pub c99_syntax: bool,
    /// Two definitions of a tag with the same members are compatible (C23 6.2.7).
    pub compatible_tags: bool,
    /// `#pragma STDC FENV_ROUND` changes the value of a floating constant.
    pub rounding_pragma: bool,
    /// Every OpenMP directive counts.
    pub openmp: bool,
    /// OpenMP's `simd` directives count, as they do alone under `-fopenmp-simd`.
    pub openmp_simd: bool,
    pub openacc: bool,
}
