//! Signature help. A call of a closure or a local function is no longer one by that name in the
//! view, so the index answers for it.

use std::sync::Arc;

use plainc_driver::editor::open_call;
use serde_json::{Value, json};

use super::query::Query;
use crate::clangd::Reply;
use crate::text::is_in_word;
use crate::translate::items;
use crate::view::{BUFFER, View};

pub fn help(query: &Query) -> Reply {
    match query.quick_view().map(|view| help_in(query, &view)).transpose()? {
        Some(help) if !items(&help["signatures"]).is_empty() => Ok(help),
        _ => help_in(query, &query.view()?),
    }
}

fn help_in(query: &Query, view: &Arc<View>) -> Reply {
    let cursor = query.cursor(view)?;
    if let Some(help) = from_index(view, cursor) {
        return Ok(help);
    }
    let Some(shown) = view.shown_cursor(cursor) else { return Ok(Value::Null) };
    let mut help = query.ask_at(view, shown)?;
    if view.is_lowered()
        && let Some(signature) = help["signatures"].get(0)
    {
        let label = signature["label"].as_str().unwrap_or_default();
        if view.reword(label) != label {
            help = without_generated(
                view,
                signature,
                help["activeParameter"].as_u64().unwrap_or(0) as usize,
            );
        }
    }
    Ok(help)
}

fn from_index(view: &View, cursor: usize) -> Option<Value> {
    let index = view.index()?;
    let (parenthesis, argument) = open_call(view.source.as_bytes(), cursor)?;
    let callee = view.source.word_at(view.source[..parenthesis].trim_end().len());
    let is_member =
        ["->", "."].iter().any(|it| view.source[..callee.start].trim_end().ends_with(it));
    let mut visible = view.in_scope(callee.start).into_iter().map(|entry| &index.entries[entry]);
    let local = visible.find(|entry| !is_member && entry.name == view.source[callee.clone()]);
    // A call that is folded is gone from the view.
    let folded = || {
        let entry = &index.entries[view.mention_of(&callee)?.entry];
        view.shown_offset(BUFFER, parenthesis + 1).is_none().then_some(entry)
    };
    let entry = local.or_else(folded)?;
    let signature = entry.signature.as_ref()?;
    Some(describe(&entry.name, &signature.parameters, &signature.result, argument))
}

/// For a closure that is not called by its name, as in `(*p)(1)`.
fn without_generated(view: &View, signature: &Value, active: usize) -> Value {
    let label = signature["label"].as_str().unwrap_or_default();
    let units: Vec<u16> = label.encode_utf16().collect();
    let parameters =
        items(&signature["parameters"]).iter().filter_map(|parameter| match &parameter["label"] {
            Value::String(text) => Some(text.clone()),
            ends => Some(String::from_utf16_lossy(
                units.get(ends[0].as_u64()? as usize..ends[1].as_u64()? as usize)?,
            )),
        });
    let parameters: Vec<_> = parameters.collect();
    let name = label.split(|letter| !is_in_word(letter)).next().unwrap_or_default();
    let hidden = view.names().map_or(0, |names| names.hidden_parameters(name));
    let own: Vec<_> = parameters.iter().skip(hidden).map(|it| view.reword(it)).collect();
    let result = label.rsplit_once(" -> ").map_or("", |(_, result)| result);
    describe(&view.reword(name), &own, &view.reword(result), active.saturating_sub(hidden))
}

/// In the form that clangd has.
fn describe(name: &str, parameters: &[String], result: &str, active: usize) -> Value {
    let label = format!("{name}({}) -> {result}", parameters.join(", "));
    let parameters: Value = parameters.iter().map(|label| json!({ "label": label })).collect();
    json!({
        "signatures": [{ "label": label, "parameters": parameters }],
        "activeSignature": 0,
        "activeParameter": active,
    })
}
