//! The state of the scan, and its steps over tokens and brackets.

use plainc_target::Dialect;
use rustc_hash::FxHashSet;

use super::scopes::{Binding, Scopes};
use super::soft_keywords::SoftKeywords;
use crate::TokenKind::{self, *};
use crate::brackets::GroupEnds;
use crate::outline::{Mark, Omission, OutlineItem};
use crate::{
    Code, Diagnostic, Name, Names, OperandRole, Outline, Pos, Pragma, Source, Span, Token,
    loose_syntax, with_stack,
};

/// How deep brackets of all kinds may nest in an item that is parsed.
pub const MAX_NESTING: usize = 4096;

pub(super) struct Scanner<'a> {
    pub tokens: &'a mut [Token],
    pub names: &'a Names,
    pub dialect: &'a Dialect,
    pub soft_keywords: SoftKeywords,
    pub scopes: Scopes,
    /// For each name, whether a tag of that name is declared at file scope.
    pub file_tags: Vec<bool>,
    /// The names in the declarations of objects that may be `static const`.
    pub static_constants: FxHashSet<Pos>,
    /// An array length of the declarator being scanned may be a constant to plainc alone.
    pub has_open_length: bool,
    pub pos: Pos,
    /// The item being scanned.
    pub item: OutlineItem,
    /// Inside the body of a top-level function.
    pub in_body: bool,
    /// How many `[=]` lambdas are open.
    pub copying_lambdas: usize,
    /// The position of the unit's `End` token. The tokens of pragmas follow it.
    end: Pos,
    /// The first pragma that is not scanned yet.
    next_pragma: usize,
    open_brackets: usize,
    group_ends: GroupEnds,
    outline: Outline,
}

impl<'a> Scanner<'a> {
    pub fn new(
        source: &'a mut Source,
        dialect: &'a Dialect,
        end: Pos,
        pragmas: Vec<Pragma>,
    ) -> Self {
        let Source { tokens, names, .. } = source;
        Self {
            soft_keywords: SoftKeywords::settle_native(tokens, names, dialect),
            outline: Outline {
                type_names: vec![false; tokens.len()],
                pragmas,
                ..Outline::default()
            },
            scopes: Scopes::new(names),
            file_tags: vec![false; names.count()],
            static_constants: FxHashSet::default(),
            has_open_length: false,
            tokens,
            names,
            dialect,
            pos: 0,
            item: OutlineItem::default(),
            in_body: false,
            copying_lambdas: 0,
            end,
            next_pragma: 0,
            open_brackets: 0,
            group_ends: GroupEnds::default(),
        }
    }

    pub fn unit(mut self) -> Outline {
        while !self.at(End) {
            let (start, first_pragma) = (self.pos, self.next_pragma);
            self.pragmas();
            self.advancing(Self::external_declaration);
            self.item.pragmas = first_pragma..self.next_pragma;
            self.item.span = Span::new(start, self.pos);
            self.outline.items.push(std::mem::take(&mut self.item));
        }
        self.outline
    }

    /// Scans the operands of the pragmas up to here, in the scope that is open.
    #[inline]
    pub fn pragmas(&mut self) {
        let here = self.pos;
        while let Some(pragma) = self
            .outline
            .pragmas
            .get(self.next_pragma)
            .filter(|pragma| pragma.before <= here && here <= self.end)
        {
            let operands = pragma.operands().filter(|operand| operand.role != OperandRole::Mixed);
            let starts: Vec<Pos> = operands.map(|operand| operand.span.start).collect();
            self.next_pragma += 1;
            for start in starts {
                self.pos = start;
                self.expression();
            }
            self.pos = here;
        }
    }

    // Tokens

    #[inline]
    pub fn kind_at(&self, pos: Pos) -> TokenKind {
        self.tokens.get(pos as usize).map_or(End, |token| token.kind)
    }

    #[inline]
    pub fn name_at(&self, pos: Pos) -> Name {
        self.tokens.get(pos as usize).map_or(Name::NONE, |token| token.name)
    }

    pub fn word_at(&self, pos: Pos) -> &'a str {
        self.names.spelling(self.name_at(pos))
    }

    #[inline]
    pub fn binding_at(&self, pos: Pos) -> Binding {
        self.scopes.get(self.name_at(pos))
    }

    #[inline]
    pub fn kind(&self) -> TokenKind {
        self.kind_at(self.pos)
    }

    #[inline]
    pub fn next_kind(&self) -> TokenKind {
        self.kind_at(self.pos + 1)
    }

    #[inline]
    pub fn at(&self, kind: TokenKind) -> bool {
        self.kind() == kind
    }

    #[inline]
    pub fn bump(&mut self) {
        self.pos += Pos::from(!self.at(End));
    }

    #[inline]
    pub fn eat(&mut self, kind: TokenKind) -> bool {
        let found = self.at(kind);
        self.pos += Pos::from(found);
        found
    }

    /// Runs `step`, and skips a token if it took none, so that a loop around it ends.
    #[inline]
    pub fn advancing(&mut self, step: impl FnOnce(&mut Self)) {
        let start = self.pos;
        step(self);
        if self.pos == start {
            self.bump();
        }
    }

    pub fn scoped(&mut self, inside: impl FnOnce(&mut Self)) {
        let scope = self.scopes.open();
        inside(self);
        self.scopes.close(scope);
    }

    // Brackets

    /// Scans from an opening bracket to its partner. What `inside` leaves over is skimmed as
    /// expressions. A bracket that is never closed ends at a `;` or another kind of closing one.
    pub fn group(&mut self, inside: impl FnOnce(&mut Self)) {
        if self.open_brackets == MAX_NESTING {
            return self.skip_too_deep();
        }
        let closer = self.kind().closer();
        self.bump();
        self.open_brackets += 1;
        with_stack(|| {
            inside(self);
            if Some(self.kind()) != closer {
                self.operands();
            }
        });
        self.open_brackets -= 1;
        if Some(self.kind()) == closer {
            self.bump();
        }
    }

    /// Looks ahead to the position after the partner of the bracket at `open`.
    pub fn group_end(&self, open: Pos) -> Pos {
        let end = self.group_ends.get(self.tokens, open);
        if open < self.end { end.min(self.end) } else { end }
    }

    /// Like [`Self::group`], if there is a `(`.
    pub fn parentheses(&mut self, inside: impl FnOnce(&mut Self)) {
        if self.at(LParen) {
            self.group(inside);
        }
    }

    #[cold]
    fn skip_too_deep(&mut self) {
        let skipped = Span::new(self.pos, self.group_end(self.pos));
        self.pos = skipped.end;
        let may_be_ours = |pos| self.kind_at(pos) == Auto || self.lacking_keyword(pos).is_some();
        if skipped.positions().any(may_be_ours)
            || !loose_syntax::within(self.tokens, self.names, skipped).is_empty()
        {
            self.mark_with_dependents(Mark::Certain);
        }
        if !self.item.faults.iter().any(|fault| fault.code == Code::NestingLimit) {
            let message = format!("brackets nest more than {MAX_NESTING} deep");
            self.item.faults.push(
                Diagnostic::error(Code::NestingLimit, Span::token(skipped.start), message)
                    .help("move the inner part into a variable or a function of its own"),
            );
        }
    }

    // Findings

    pub fn mark(&mut self, mark: Mark) {
        self.item.mark = self.item.mark.max(mark);
    }

    /// Marks for something that, outside a function's body, bears on the users of the item.
    pub fn mark_with_dependents(&mut self, mark: Mark) {
        self.mark(mark);
        self.item.marks_dependents |= !self.in_body;
    }

    /// Reports a mistake that only someone writing plainc's language makes.
    pub fn fault(&mut self, diagnostic: Diagnostic) {
        self.mark(Mark::Certain);
        self.item.faults.push(diagnostic);
    }

    pub fn take_type_name(&mut self) {
        self.outline.type_names[self.pos as usize] = true;
        self.bump();
    }

    pub fn note_nested_function(&mut self, name: Pos) {
        self.outline.nested_functions.push(name);
    }

    pub fn omitted(&mut self, omission: Omission) {
        self.outline.omissions.push((self.pos, omission));
    }

    /// Notes the use of an object, where it may decide what `[=]` captures.
    #[inline]
    pub fn note_use(&mut self) {
        if self.copying_lambdas > 0 {
            let declaration = self.scopes.declared_at(self.name_at(self.pos));
            self.outline.declarations_of_uses.push((self.pos, declaration));
        }
    }

    pub fn declare(&mut self, name: Pos, binding: Binding) {
        self.scopes.bind(self.name_at(name), binding, name);
        if self.scopes.at_file_scope() {
            self.item.names.push(name);
        }
    }
}
