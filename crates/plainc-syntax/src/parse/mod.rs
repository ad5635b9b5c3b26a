//! Parses the items that matter, one at a time.
//!
//! An item's tokens are written out as a [text] in which the scan has resolved every identifier.
//! tree-sitter parses that into a [tree], which is [converted](convert) to the [`Ast`].

mod convert;
mod errors;
mod inline;
mod slice;
mod text;
mod tree;

use crate::ast::{Ast, Item, ItemKind};
use crate::outline::{Mark, OutlineItem};
use crate::{Diagnostic, Outline, Source};
use convert::Converter;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// The marked items, and the declarations that they depend on.
    Demanded,
    /// Every item and body. All come out marked, and every syntax error is reported.
    Everything,
}

/// Parses a unit that [`scan`](crate::scan) has outlined.
pub fn parse(source: &Source, outline: &Outline, extent: Extent) -> (Ast, Vec<Diagnostic>) {
    let items: Vec<(&OutlineItem, Mark)> = match extent {
        Extent::Demanded => {
            slice::demanded(source, outline).map(|item| (item, item.mark)).collect()
        }
        Extent::Everything => outline.items.iter().map(|item| (item, Mark::Certain)).collect(),
    };
    if items.is_empty() {
        return Default::default();
    }
    let mut converter = Converter::new(source, outline);
    let mut diagnostics = Vec::new();
    let mut parsed = Vec::with_capacity(items.len());
    for (item, mark) in items {
        let skipped_body = item.body.filter(|_| mark == Mark::None);
        let span = item.span;
        parsed.push(match converter.item(item, skipped_body) {
            Ok(statement) => {
                if mark != Mark::None {
                    converter.pragmas(item);
                }
                Item { span, marked: mark != Mark::None, kind: ItemKind::Parsed(statement) }
            }
            Err(failure) => {
                let marked = mark == Mark::Certain;
                if marked {
                    diagnostics.extend(converter.explain(item, failure));
                }
                let (names, tags) = (item.names.clone(), item.tags.clone());
                Item { span, marked, kind: ItemKind::Opaque { names, tags } }
            }
        });
    }
    let inline_definitions = inline::definitions(source, outline);
    let mut declarations_of_uses = outline.declarations_of_uses.clone();
    declarations_of_uses.sort_unstable();
    (
        Ast { items: parsed, inline_definitions, declarations_of_uses, ..converter.finish() },
        diagnostics,
    )
}
