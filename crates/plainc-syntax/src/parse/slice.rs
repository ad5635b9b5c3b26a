//! Chooses the items to parse.

use crate::outline::{Mark, OutlineItem, mentions};
use crate::{Outline, Source};

/// The marked items and, transitively, every declaration of a name or tag that a chosen item
/// mentions, in source order. The body of an unmarked function does not count.
pub(super) fn demanded<'a>(
    source: &Source,
    outline: &'a Outline,
) -> impl Iterator<Item = &'a OutlineItem> {
    let items = &outline.items;
    let mut is_chosen: Vec<bool> = items.iter().map(|item| item.mark != Mark::None).collect();
    let mut pending: Vec<usize> = (0..items.len()).filter(|&index| is_chosen[index]).collect();
    let mut declaring = vec![Vec::new(); source.names.count()];
    for (index, item) in items.iter().enumerate() {
        for name in item.declared(source) {
            declaring[name.index()].push(index);
        }
    }
    // Operators have these types without naming them.
    let implied = ["size_t", "ptrdiff_t"].map(|word| source.names.find(word));
    while let Some(index) = pending.pop() {
        let item = &items[index];
        let mentioned: &mut dyn Iterator<Item = _> = match item.mark {
            Mark::None => &mut mentions(source, &outline.type_names, item.header()),
            _ => &mut outline.all_mentions(source, item),
        };
        for name in mentioned.chain(implied.into_iter().flatten()) {
            for needed in std::mem::take(&mut declaring[name.index()]) {
                if !std::mem::replace(&mut is_chosen[needed], true) {
                    pending.push(needed);
                }
            }
        }
    }
    items.iter().zip(is_chosen).filter_map(|(item, is_chosen)| is_chosen.then_some(item))
}
