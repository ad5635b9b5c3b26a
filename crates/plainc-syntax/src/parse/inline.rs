//! Finds C's "inline definitions", which may not refer to anything that has internal linkage.

use rustc_hash::FxHashMap;

use crate::ast::InlineDefinition;
use crate::{Name, Outline, Pos, Source};

pub(super) fn definitions(source: &Source, outline: &Outline) -> Vec<InlineDefinition> {
    let mut definitions: Vec<InlineDefinition> = (outline.items.iter())
        .filter_map(|item| {
            let (keyword, body) = (item.bare_inline?, item.body?);
            // Enumerators that the return type declares come before the function's own name.
            let name = source.name(*item.names.last()?);
            let definition = InlineDefinition { name, body, declarations: Vec::new() };
            (!source.is_from_system(keyword)).then_some(definition)
        })
        .collect();
    let mut keywords: FxHashMap<Name, Vec<Option<Pos>>> =
        definitions.iter().map(|definition| (definition.name, Vec::new())).collect();
    for item in &outline.items {
        for &name in &item.names {
            if let Some(keywords) = keywords.get_mut(&source.name(name)) {
                keywords.push(item.bare_inline);
            }
        }
    }
    definitions.retain_mut(|definition| {
        let all = keywords.remove(&definition.name).and_then(|found| found.into_iter().collect());
        definition.declarations = all.unwrap_or_default();
        definition.declarations.dedup();
        !definition.declarations.is_empty()
    });
    definitions
}
