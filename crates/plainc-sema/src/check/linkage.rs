//! The names whose addresses the linker may make null, or equal to another's, and the functions
//! that are the program's own whatever their names.
//!
//! A pragma or an attribute counts even if it comes after a use, so they are all gathered first.

use plainc_syntax::ast::{Ast, Attribute, Declarator, Derivation, ItemKind, StmtKind};
use plainc_syntax::{Name, Pos, Source, pragma_words};
use rustc_hash::FxHashSet;

use super::attribute_names::{is_harmless, name_of};
use crate::pragma::pragma_lines;

#[derive(Default)]
pub(super) struct Linkage {
    pub weak: FxHashSet<Name>,
    /// Each may be another name for some object or function.
    pub aliases: FxHashSet<Name>,
    /// Defined, or given another name, outside the system's headers.
    pub own_functions: FxHashSet<Name>,
}

impl Linkage {
    pub fn new(source: &Source, ast: &Ast) -> Self {
        let mut linkage = Self::default();
        for (_, line) in pragma_lines(source) {
            let words: Vec<&str> = pragma_words(&line).collect();
            match words[..] {
                ["weak", name, ..] => linkage.weak.extend(source.names.find(name)),
                ["redefine_extname", name, ..] => linkage.aliases.extend(source.names.find(name)),
                _ => {}
            }
        }
        for statement in &ast.stmts {
            match &statement.kind {
                StmtKind::Function(it) => {
                    let lists = [&it.specifiers.attributes, &it.attributes];
                    linkage.note(source, &it.declarator, lists, false)
                }
                StmtKind::Declaration(it) => it.declarators.iter().for_each(|entry| {
                    let lists = [&it.specifiers.attributes, &entry.attributes];
                    linkage.note(source, &entry.declarator, lists, entry.asm_label.is_some())
                }),
                _ => {}
            }
        }
        for item in &ast.items {
            let names: Vec<Pos> = match &item.kind {
                ItemKind::Opaque { names, .. } => names.clone(),
                &ItemKind::Parsed(statement) => match &ast[statement].kind {
                    StmtKind::Function(it) => it.declarator.name.into_iter().collect(),
                    StmtKind::Declaration(it) => {
                        let names = it.declarators.iter().filter_map(|entry| entry.declarator.name);
                        names.filter(|&pos| linkage.aliases.contains(&source.name(pos))).collect()
                    }
                    _ => Vec::new(),
                },
            };
            let own = names.into_iter().filter(|&pos| !source.is_from_system(pos));
            linkage.own_functions.extend(own.map(|pos| source.name(pos)));
        }
        linkage
    }

    fn note(
        &mut self,
        source: &Source,
        declarator: &Declarator,
        lists: [&Vec<Attribute>; 2],
        has_asm_label: bool,
    ) {
        let Some(name) = declarator.name.map(|pos| source.name(pos)) else { return };
        let inner = declarator.derivations.iter().filter_map(|derivation| match derivation {
            Derivation::Pointer { attributes, .. } | Derivation::Annotated { attributes, .. } => {
                Some(attributes)
            }
            _ => None,
        });
        self.aliases.extend(has_asm_label.then_some(name));
        for attribute in lists.into_iter().chain(inner).flatten() {
            match name_of(source, attribute) {
                "alias" | "ifunc" | "symver" => _ = self.aliases.insert(name),
                word if is_harmless(word) => {}
                // `weak`, `weakref`, `availability`, and whatever else may do what they do.
                _ => _ = self.weak.insert(name),
            }
        }
    }
}
