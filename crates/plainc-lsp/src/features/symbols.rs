//! The symbols of a document or a project. What lowering moved goes back into its function, and
//! what it made up is left out.

use std::ops::Range;
use std::sync::Arc;

use serde_json::Value;

use super::query::Query;
use crate::clangd::Reply;
use crate::translate::{Views, items};
use crate::uri;
use crate::view::{BUFFER, View};

const FUNCTION: u8 = 12;

pub fn outline(query: &Query, view: &Arc<View>) -> Reply {
    let mut symbols = query.ask_here(view, query.params.clone())?;
    if items(&symbols).first().is_some_and(|symbol| symbol.get("location").is_some()) {
        let views = query.views().with(&query.path, view);
        drop_generated(&mut symbols, &views);
        views.translate(&mut symbols, &query.path);
        let is_here = |symbol: &&Value| symbol["location"]["uri"] == views.uri(&query.path);
        return Ok(items(&symbols).iter().filter(is_here).cloned().collect());
    }
    let mut symbols: Vec<_> = items(&symbols).iter().filter_map(|it| translate(it, view)).collect();
    symbols.sort_by_key(|(bytes, _)| (bytes.start, usize::MAX - bytes.end));
    let mut tree: Vec<(Range<usize>, Value)> = Vec::new();
    for (bytes, symbol) in symbols {
        match tree.last_mut() {
            // A function that lowering wraps is there twice.
            Some((outer, same))
                if outer.contains(&bytes.start) && same["name"] == symbol["name"] => {}
            Some((outer, parent)) if parent["kind"] == FUNCTION && bytes.end <= outer.end => {
                parent["children"] = [items(&parent["children"]), &[symbol]].concat().into();
            }
            _ => tree.push((bytes, symbol)),
        }
    }
    Ok(tree.into_iter().map(|(_, symbol)| symbol).collect())
}

fn translate(symbol: &Value, view: &View) -> Option<(Range<usize>, Value)> {
    let name = view.names()?.restore(symbol["name"].as_str()?)?;
    let place = |key: &str| {
        let origin = view.rough_origin(&view.text.bytes_of(&symbol[key])?)?;
        (origin.file == BUFFER).then_some(origin.bytes)
    };
    let mut selection = place("selectionRange")?;
    let whole = place("range").unwrap_or(selection.clone());
    if view.source.get(selection.clone()) != Some(&name) {
        let is_it = |start: usize| view.source.word_at(start).len() == name.len();
        let found = view
            .source
            .get(whole.clone())?
            .match_indices(&name)
            .map(|(at, _)| whole.start + at)
            .find(|&at| is_it(at));
        selection = found.map_or(selection, |start| start..start + name.len());
    }
    let whole = whole.start.min(selection.start)..whole.end.max(selection.end);

    let mut symbol = symbol.clone();
    (symbol["range"], symbol["selectionRange"]) =
        (view.source.range(&whole), view.source.range(&selection));
    symbol["name"] = name.into();
    if let Some(Value::String(detail)) = symbol.get_mut("detail") {
        *detail = view.reword(detail);
    }
    if let Some(Value::Array(children)) = symbol.get_mut("children") {
        *children = children.iter().filter_map(|child| Some(translate(child, view)?.1)).collect();
    }
    Some((whole, symbol))
}

/// From a flat list of symbols, each with its location.
pub fn drop_generated(symbols: &mut Value, views: &Views) {
    let Value::Array(symbols) = symbols else { return };
    symbols.retain(|symbol| {
        let path = symbol["location"]["uri"].as_str().and_then(uri::to_path);
        let names = path.and_then(|path| views.lowered(&path)?.names());
        let words = ["name", "containerName"].into_iter().filter_map(|key| symbol[key].as_str());
        names.is_none_or(|names| words.into_iter().all(|word| names.restore(word).is_some()))
    });
}
