//! Keeps the compiler from calling something unused just because lowering took its uses away.

use plainc_sema::{Entity, SymbolId, SymbolKind, Usage};
use plainc_syntax::{Pos, TokenKind, ast};
use plainc_target::Family;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Layer;
use crate::lowering::Lowering;

#[derive(Default)]
pub(crate) struct Unused {
    /// The first token of each list of specifiers that has the attribute.
    marked: FxHashSet<Pos>,
    /// The references that reach the output.
    pub surviving: FxHashSet<Pos>,
    /// The symbols that generated code uses.
    pub mentioned: FxHashSet<SymbolId>,
}

impl Lowering<'_> {
    pub fn unused_attribute(&self) -> &'static str {
        // Older dialects take the standard form only as an extension.
        if self.dialect.standard_attributes && self.dialect.c23_keywords {
            "[[maybe_unused]] "
        } else {
            "__attribute__((unused)) "
        }
    }

    pub fn mark_specifiers_unused(&mut self, specifiers: &ast::Specifiers) {
        let names_it = |attribute: &ast::Attribute| {
            plainc_sema::attribute_name(self.source.word_at(attribute.name)).ends_with("unused")
        };
        if !specifiers.span.is_empty()
            && !specifiers.attributes.iter().any(names_it)
            && self.unused.marked.insert(specifiers.span.start)
        {
            // Nothing else may stand before a standard attribute.
            let is_bracketed = self.source.kind(specifiers.span.start) == TokenKind::LBracket;
            let attribute =
                if is_bracketed { "[[maybe_unused]] " } else { self.unused_attribute() };
            self.edits.wrap(specifiers.span, Layer::Prelude, attribute, "");
        }
    }

    pub fn mark_unused(&mut self, id: SymbolId) {
        if let Some(origin) = self.program[id].origins.last() {
            self.mark_specifiers_unused(origin.specifiers());
        }
    }

    /// gcc judges an unused variable by the pragmas at the end of its block, where g++, the home of
    /// lambdas, goes by those at its declaration.
    pub fn mark_excused_unused(&mut self) {
        let program = self.program;
        if self.types.toolchain.compiler.family != Family::Gcc {
            return;
        }
        for (id, symbol) in (0..).map(SymbolId).zip(&program.symbols) {
            let Some(owner) = symbol.home.function.filter(|&owner| program[owner].is_lambda())
            else {
                continue;
            };
            let settings = self.warning_settings(program[owner].braces, symbol.pos);
            if settings
                .iter()
                .rfind(|line| line.contains("\"-Wunused-variable\""))
                .is_some_and(|line| line.contains("ignored"))
            {
                self.mark_unused(id);
            }
        }
    }

    pub fn mark_orphans_unused(&mut self) {
        let program = self.program;
        // Whether each symbol has lost a use, and whether it has kept one that counts.
        let mut fates: FxHashMap<SymbolId, (bool, bool)> = FxHashMap::default();
        for reference in
            program.references.iter().filter(|reference| reference.usage != Usage::Declaration)
        {
            let Entity::Symbol(id) = reference.entity else { continue };
            let survives = self.unused.surviving.contains(&reference.pos);
            let counts = match reference.usage {
                Usage::Unevaluated => {
                    program[id].is_automatic() || program[id].kind == SymbolKind::Typedef
                }
                usage => usage == Usage::Evaluated,
            };
            let (lost, kept) = fates.entry(id).or_default();
            (*lost, *kept) = (*lost || !survives, *kept || (survives && counts));
        }
        let mut orphans: Vec<SymbolId> = fates
            .into_iter()
            .filter(|&(_, fate)| fate == (true, false))
            .map(|(id, _)| id)
            .collect();
        orphans.sort_unstable();
        for id in orphans {
            let symbol = &program[id];
            // Compilers do not warn of what a header declares and a unit does not use.
            let can_warn = !symbol.home.file_scope
                || (symbol.internal && self.source.location(symbol.pos).file == 0);
            if can_warn && !self.unused.mentioned.contains(&id) {
                self.mark_unused(id);
            }
        }
    }
}
