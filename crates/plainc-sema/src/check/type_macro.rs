//! Keeps a type that the user wrote as a macro apart from what it expands to, as a typedef is.

use plainc_syntax::{Name, Span, ast};

use super::Checker;
use super::specifier::names_basic_type;
use crate::SymbolKind;
use crate::types::{Type, TypeKind};

impl Checker<'_> {
    pub(super) fn under_its_macro(&mut self, ty: Type, syntax: &ast::Specifiers) -> Type {
        let Some(name) = self.type_macro(syntax) else { return ty };
        if let Some(&known) = self.type_macros.get(&name) {
            return known;
        }
        let symbol = self.new_symbol(Name::NONE, syntax.span.start, SymbolKind::Typedef, ty);
        let alias = self.types.make(TypeKind::Alias { symbol, target: ty, align: None });
        (self[symbol].ty, self[symbol].as_macro) = (alias, Some(name.clone()));
        self.type_macros.insert(name, alias);
        alias
    }

    fn type_macro(&self, syntax: &ast::Specifiers) -> Option<String> {
        let type_macro = self.extras.type_macro?;
        let is_of_type =
            |pos: &u32| !syntax.keywords.contains(pos) || names_basic_type(self.source.kind(*pos));
        let mut positions = syntax.span.positions().filter(is_of_type);
        let first = positions.next()?;
        let span = Span::new(first, positions.last().unwrap_or(first) + 1);
        let mut named = self.references.iter().rev().take_while(|it| span.contains(it.pos));
        let is_usable_anywhere = span.positions().all(|pos| self.source.name(pos) != Name::NONE)
            && named.all(|reference| self.home(reference.entity).file_scope);
        is_usable_anywhere.then(|| type_macro(span, self.ast.items[self.item].span.start))?
    }
}
