//! Keeps the compiler from calling something unused just because lowering took its uses away.

mod migrated;

use std::cell::RefCell;

use plainc_sema::{Entity, SymbolId, SymbolKind, Usage};
use plainc_syntax::{Pos, Span, TokenKind, ast};
use plainc_target::Family;
use rustc_hash::{FxHashMap, FxHashSet};

use super::edit::{Edits, Layer};
use super::pragma::Pragmas;
use crate::unit::Unit;

pub(crate) struct Unused<'a> {
    unit: &'a Unit<'a>,
    edits: &'a Edits,
    pragmas: &'a Pragmas<'a>,
    /// The first token of each list of specifiers that has the attribute.
    marked: RefCell<FxHashSet<Pos>>,
    /// In migrated code, the lists that get it only if they turn out to need it.
    doubtful: RefCell<Vec<Span>>,
}

impl<'a> Unused<'a> {
    pub fn new(unit: &'a Unit<'a>, edits: &'a Edits, pragmas: &'a Pragmas<'a>) -> Self {
        Self { unit, edits, pragmas, marked: RefCell::default(), doubtful: RefCell::default() }
    }

    pub fn mark_specifiers_unused(&self, specifiers: &ast::Specifiers) {
        let names_it = |attribute: &ast::Attribute| {
            plainc_sema::attribute_name(self.unit.source.word_at(attribute.name))
                .ends_with("unused")
        };
        if !specifiers.span.is_empty()
            && !specifiers.attributes.iter().any(names_it)
            && self.marked.borrow_mut().insert(specifiers.span.start)
        {
            match self.unit.migration {
                Some(_) => self.doubtful.borrow_mut().push(specifiers.span),
                None => self.write_attribute(specifiers.span),
            }
        }
    }

    fn write_attribute(&self, specifiers: Span) {
        // Nothing else may stand before a standard attribute.
        let is_bracketed = self.unit.source.kind(specifiers.start) == TokenKind::LBracket;
        let attribute =
            if is_bracketed { "[[maybe_unused]] " } else { self.unit.unused_attribute() };
        self.edits.wrap(specifiers, Layer::Prelude, attribute, "");
    }

    pub fn mark_unused(&self, id: SymbolId) {
        if let Some(origin) = self.unit.program[id].origins.last() {
            self.mark_specifiers_unused(origin.specifiers());
        }
    }

    /// gcc judges an unused variable by the pragmas at the end of its block, where g++, the home of
    /// lambdas, goes by those at its declaration.
    pub fn mark_excused_unused(&self) {
        let program = self.unit.program;
        if self.unit.types.toolchain.compiler.family != Family::Gcc {
            return;
        }
        for (id, symbol) in (0..).map(SymbolId).zip(&program.symbols) {
            let Some(owner) = symbol.home.function.filter(|&owner| program[owner].is_lambda())
            else {
                continue;
            };
            let settings = self.pragmas.warning_settings(program[owner].braces, symbol.pos);
            if settings
                .iter()
                .rfind(|line| line.contains("\"-Wunused-variable\""))
                .is_some_and(|line| line.contains("ignored"))
            {
                self.mark_unused(id);
            }
        }
    }

    /// Marks what has lost a use to lowering, and kept none that counts.
    pub fn mark_orphans_unused(&self, uses: &Uses) {
        let program = self.unit.program;
        // Whether each symbol has lost a use, and whether it has kept one that counts.
        let mut fates: FxHashMap<SymbolId, (bool, bool)> = FxHashMap::default();
        for reference in
            program.references.iter().filter(|reference| reference.usage != Usage::Declaration)
        {
            let Entity::Symbol(id) = reference.entity else { continue };
            let survives = uses.surviving.contains(&reference.pos);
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
                || (symbol.internal && self.unit.source.location(symbol.pos).file == 0);
            if can_warn && !uses.mentioned.contains(&id) {
                self.mark_unused(id);
            }
        }
    }
}

/// The uses that the output holds.
#[derive(Default)]
pub(crate) struct Uses {
    /// The user's references that reach it.
    pub surviving: FxHashSet<Pos>,
    /// The symbols that generated code names.
    pub mentioned: FxHashSet<SymbolId>,
}
