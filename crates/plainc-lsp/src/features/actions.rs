//! Code actions: the quick fixes of the published diagnostics, and clangd's refactorings.

use std::sync::Arc;

use serde_json::{Value, json};

use super::query::Query;
use crate::clangd::Reply;
use crate::translate::items;
use crate::view::View;

pub fn list(query: &Query, view: &Arc<View>) -> Reply {
    let context = &query.params["context"];
    let only = items(&context["only"]);
    let mut actions = Vec::new();
    if only.is_empty() || only.iter().any(|kind| kind == "quickfix") {
        actions = quick_fixes(query, view);
    }
    // A refactoring of lowered text would be one of code that the user does not have.
    if !view.is_lowered() {
        let mut params = query.params.clone();
        params["context"]["diagnostics"] = json!([]);
        actions.extend_from_slice(items(&query.ask_here(view, params)?));
    }
    Ok(actions.into())
}

fn quick_fixes(query: &Query, view: &View) -> Vec<Value> {
    let wanted = view.source.bytes_of(&query.params["range"]).unwrap_or_default();
    let named = items(&query.params["context"]["diagnostics"]);
    let is_meant = |diagnostic: &Value| {
        let own = view.source.bytes_of(&diagnostic["range"]).unwrap_or_default();
        (own.start <= wanted.end && wanted.start <= own.end)
            || named.iter().any(|other| other["range"] == diagnostic["range"])
    };
    let state = query.session.state();
    // An edit that was made for another state of the buffer would land in the wrong place.
    let document = state.documents.get(&query.path).filter(|it| it.published_version == it.version);
    let published = document.iter().flat_map(|document| &document.published);
    let fixes =
        published.filter(|(diagnostic, _)| is_meant(diagnostic)).flat_map(|(diagnostic, fixes)| {
            fixes.iter().cloned().map(move |mut fix| {
                fix["diagnostics"] = json!([diagnostic]);
                fix
            })
        });
    fixes.collect()
}
