//! Definitions, references and renaming.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use lsp_server::ErrorCode;
use plainc_driver::editor::{EntryKind, is_identifier};
use serde_json::{Value, json};

use super::query::{Query, failure};
use super::search::{Search, local_entry, mentions_of, shown_name};
use crate::clangd::Reply;
use crate::text::Text;
use crate::translate::{Location, Precision, items, text_edits};
use crate::view::{BUFFER, View};

pub fn go_to(query: &Query, view: &Arc<View>) -> Reply {
    let (word, views) = (query.word(view)?, query.views().with(&query.path, view));
    let declarations = |entry| {
        let declared = mentions_of(view, entry).filter(|(_, is_declaration)| *is_declaration);
        declared.map(|(origin, _)| Location::of(&query.path, view, &origin)).collect::<Vec<_>>()
    };
    let mut found = match local_entry(view, &word) {
        Some(entry) if query.method.ends_with("/definition") => {
            Vec::from_iter(declarations(entry).pop())
        }
        Some(entry) if query.method.ends_with("/declaration") => declarations(entry),
        _ => {
            let shown = shown_name(view, &word).map(|shown| query.ask_at(view, shown));
            let answer = shown.transpose()?.unwrap_or_default();
            items(&answer).iter().filter_map(|it| views.locate_json(it, Precision::Rough)).collect()
        }
    };
    if found.is_empty()
        && let Some(mention) = view.mention_of(&word)
    {
        found = declarations(mention.entry);
    }
    found.extend(included_file(view, query.cursor(view)?).filter(|_| found.is_empty()));
    Ok(found.iter().map(|location| views.to_json(location)).collect())
}

/// An inlined header has taken the place of its `#include`.
fn included_file(view: &View, cursor: usize) -> Option<Location> {
    let (line, _) = view.source.line_and_character(cursor);
    let name = view
        .source
        .lines()
        .nth(line)
        .filter(|it| it.contains("include"))?
        .split(['"', '<', '>'])
        .nth(1)?;
    let name = Path::new(name).file_name()?;
    let (path, text) =
        (1..).map_while(|file| view.header(file)).find(|(path, _)| path.ends_with(name))?;
    Some(Location { path: path.clone(), range: text.range(&(0..0)) })
}

pub fn references(query: &Query, view: &Arc<View>) -> Reply {
    let with_declarations = query.params["context"]["includeDeclaration"] != false;
    let search = Search { query, with_declarations, is_wide: true };
    let (found, views) = search.run(view, |answer, views| {
        items(answer).iter().filter_map(|it| views.locate_json(it, Precision::Exact)).collect()
    })?;
    Ok(found.iter().map(|location| views.to_json(location)).collect())
}

pub fn highlights(query: &Query, view: &Arc<View>) -> Reply {
    let search = Search { query, with_declarations: true, is_wide: false };
    let (found, _) = search.run(view, |answer, views| {
        let ranges = items(answer).iter().map(|highlight| &highlight["range"]);
        ranges.filter_map(|range| views.locate(&query.path, range, Precision::Exact)).collect()
    })?;
    Ok(found
        .iter()
        .filter(|it| it.path == query.path)
        .map(|it| json!({ "range": it.range, "kind": 1 }))
        .collect())
}

pub fn prepare_rename(query: &Query, view: &Arc<View>) -> Reply {
    let word = query.word(view)?;
    let can = local_entry(view, &word).is_some()
        || !shown_name(view, &word).map_or(Ok(Value::Null), |it| query.ask_at(view, it))?.is_null();
    Ok(if can { view.source.range(&word) } else { Value::Null })
}

pub fn rename(query: &Query, view: &Arc<View>) -> Reply {
    let new = query.params["newName"].as_str().unwrap_or_default();
    let refusal = |message: String| Err(failure(ErrorCode::RequestFailed, message));
    let word = query.word(view)?;
    let (old, local) = (&view.source[word.clone()], local_entry(view, &word));
    if let Some(entry) = local {
        if !is_identifier(new) {
            return refusal(format!("`{new}` is no name that C allows"));
        }
        if clashes(view, entry, new) {
            return refusal(format!("`{new}` already means something else in this scope"));
        }
    }
    let search = Search { query, with_declarations: true, is_wide: true };
    let (found, views) = search.run(view, |answer, views| {
        let edits = text_edits(answer);
        edits
            .filter_map(|(path, edit)| views.locate(&path, &edit["range"], Precision::Exact))
            .collect()
    })?;

    let state = query.session.state();
    let mut lowered =
        state.documents.iter().filter_map(|(path, it)| Some((path, it.lowered.as_ref()?)));
    let broken = lowered.find(|(path, it)| {
        let is_searched = **path == query.path || local.is_none();
        is_searched
            && if it.is_readable { it.repairs.hides(old) } else { it.view.source.has_word(old) }
    });
    if let Some((path, _)) = broken {
        return refusal(format!(
            "an error in `{}` hides a mention of `{old}`; mend that first",
            path.display()
        ));
    }
    let mut changes = json!({});
    for location in &found {
        let text = match state.documents.get(&location.path).filter(|it| it.version.is_some()) {
            _ if location.path == query.path => view.source.clone(),
            Some(document) => document.text.clone(),
            None => Arc::new(Text::of_bytes(&fs::read(&location.path).unwrap_or_default())),
        };
        // clangd's index may be behind the file.
        if text.bytes_of(&location.range).is_some_and(|bytes| text[bytes] == *old) {
            views.add_edit(&mut changes, location, new);
        }
    }
    Ok(json!({ "changes": changes }))
}

/// Whether the new name would hide something that is used in the entry's scope, or be hidden.
fn clashes(view: &View, renamed: usize, new: &str) -> bool {
    let Some(index) = view.index() else { return false };
    let space = |entry: usize| match index.entries[entry].kind {
        kind @ (EntryKind::Tag | EntryKind::Member) => Some(kind),
        _ => None,
    };
    let is_rival = |entry: usize| {
        entry != renamed && index.entries[entry].name == new && space(entry) == space(renamed)
    };
    view.mentions().filter(|(origin, _)| origin.file == BUFFER).any(|(origin, mention)| {
        let around = || view.in_scope(origin.bytes.start).into_iter();
        (is_rival(mention.entry) && around().any(|entry| entry == renamed))
            || (mention.entry == renamed && around().any(is_rival))
    })
}
