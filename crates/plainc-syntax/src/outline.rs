//! What the scan learns about a unit, and the parser needs to know.

use crate::{Diagnostic, Name, Pos, Pragma, Source, Span, TokenKind};

/// The top-level items of a unit. Their spans tile its tokens.
#[derive(Debug, Default)]
pub struct Outline {
    pub(crate) items: Vec<OutlineItem>,
    /// For each token, whether it is a typedef name that stands as a type specifier.
    pub(crate) type_names: Vec<bool>,
    /// What old forms of C leave out before a token, in source order.
    pub(crate) omissions: Vec<(Pos, Omission)>,
    /// In source order.
    pub(crate) pragmas: Vec<Pragma>,
    /// Within `[=]` lambdas, each name in an expression and the token that declares it.
    pub(crate) declarations_of_uses: Vec<(Pos, Pos)>,
    /// The name of each GNU nested function, where it is defined.
    pub nested_functions: Vec<Pos>,
}

impl Outline {
    /// If this is false, the unit is C that the compiler can be given as it is.
    pub fn needs_lowering(&self) -> bool {
        self.items.iter().any(|item| item.mark != Mark::None)
    }

    /// Marks the items that have GNU nested functions. Where the compiler would refuse those, it
    /// is left to say what else is wrong with an item.
    pub fn mark_nested_functions(&mut self, compiler_takes_them: bool) {
        let mark = if compiler_takes_them { Mark::Certain } else { Mark::Suspected };
        for &pos in &self.nested_functions {
            let index = self.items.partition_point(|item| item.span.end <= pos);
            self.items[index].mark = self.items[index].mark.max(mark);
        }
    }

    /// The tokens that declare an ordinary name at file scope.
    pub fn file_scope_names(&self) -> impl Iterator<Item = Pos> {
        self.items.iter().flat_map(|item| &item.names).copied()
    }

    /// What [`mentions`] finds in an item, its body and its pragmas.
    pub(crate) fn all_mentions<'a>(
        &'a self,
        source: &'a Source,
        item: &OutlineItem,
    ) -> impl Iterator<Item = Name> + 'a {
        let operands = self.pragmas[item.pragmas.clone()].iter().flat_map(Pragma::operands);
        let in_pragmas = operands.flat_map(|operand| operand.span.positions());
        mentions(source, &self.type_names, item.span)
            .chain(in_pragmas.map(|pos| source.name(pos)).filter(|&name| name != Name::NONE))
    }
}

#[derive(Debug, Default)]
pub(crate) struct OutlineItem {
    pub span: Span,
    /// Of a function definition, with the braces.
    pub body: Option<Span>,
    /// The ordinary names that it declares at file scope, enumerators included.
    pub names: Vec<Pos>,
    /// The tags that it defines or first declares at file scope.
    pub tags: Vec<Pos>,
    pub mark: Mark,
    /// Whatever mentions one of its names or tags may need lowering too.
    pub marks_dependents: bool,
    /// The `inline` of a declaration that has neither `static` nor `extern`.
    pub bare_inline: Option<Pos>,
    /// Those of the outline's pragmas that stand before or within it.
    pub pragmas: std::ops::Range<usize>,
    /// Errors that rule out parsing it.
    pub faults: Vec<Diagnostic>,
}

impl OutlineItem {
    /// The item without a function's body.
    pub fn header(&self) -> Span {
        Span::new(self.span.start, self.body.map_or(self.span.end, |body| body.start))
    }

    pub fn declared<'a>(&'a self, source: &'a Source) -> impl Iterator<Item = Name> + 'a {
        self.names.iter().chain(&self.tags).map(|&pos| source.name(pos))
    }
}

/// How sure the scan is that an item needs lowering.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Mark {
    #[default]
    None,
    /// The compiler may well take it as it is, so it is no error if plainc cannot parse it.
    Suspected,
    Certain,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Omission {
    /// `main() {}`
    Int,
    /// `{ [1] 2 }`
    Equals,
    /// `struct { int a }`
    Semicolon,
    /// Nothing shows where the parameter declarations of `int f(a) int a; {}` begin.
    OldStyleOpening,
}

/// The identifiers in `span` that could refer to a file-scope name or tag. It is blind to scopes.
pub(crate) fn mentions<'a>(
    source: &'a Source,
    type_names: &'a [bool],
    span: Span,
) -> impl Iterator<Item = Name> + 'a {
    let (range, mut previous) = (span.start as usize..span.end as usize, TokenKind::End);
    let tokens = source.tokens[range.clone()].iter().zip(&type_names[range]);
    tokens.filter_map(move |(token, is_type)| {
        // A lambda's return type follows an arrow too.
        let is_member = matches!(previous, TokenKind::Dot | TokenKind::Arrow) && !is_type;
        previous = token.kind;
        (token.kind == TokenKind::Identifier && !is_member).then_some(token.name)
    })
}
