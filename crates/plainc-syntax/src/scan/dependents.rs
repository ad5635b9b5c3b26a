//! Marks the items that use what a lowering will change.
//!
//! `int table[size];` is plain C to look at, but needs lowering after `constexpr int size = 4;`,
//! and so may whatever takes `sizeof table`.

use crate::Source;
use crate::outline::{Mark, Outline, mentions};

pub(super) fn mark(source: &Source, outline: &mut Outline) {
    let items = &mut outline.items;
    let mut pending: Vec<usize> =
        (0..items.len()).filter(|&item| items[item].marks_dependents).collect();
    if pending.is_empty() {
        return;
    }
    // It can travel backwards, as from a structure to an earlier typedef of its tag.
    let mut headers_mentioning = vec![Vec::new(); source.names.count()];
    for (index, item) in items.iter().enumerate() {
        for name in mentions(source, &outline.type_names, item.header()) {
            headers_mentioning[name.index()].push(index);
        }
    }
    let mut is_changed = vec![false; source.names.count()];
    while let Some(index) = pending.pop() {
        for name in items[index].declared(source).collect::<Vec<_>>() {
            is_changed[name.index()] = true;
            for user in std::mem::take(&mut headers_mentioning[name.index()]) {
                if !std::mem::replace(&mut items[user].marks_dependents, true) {
                    pending.push(user);
                }
            }
        }
    }
    for index in 0..items.len() {
        let item = &outline.items[index];
        if item.mark == Mark::None
            && outline.all_mentions(source, item).any(|name| is_changed[name.index()])
        {
            outline.items[index].mark = Mark::Suspected;
        }
    }
}
