//! Completion: clangd's, without generated names, and with the local names that lowering has
//! renamed or left behind in the enclosing function.

use std::ops::Range;
use std::sync::Arc;

use plainc_driver::editor::{Entry, EntryKind, completion_probe, is_in_code};
use serde_json::{Value, json};

use super::query::Query;
use crate::clangd::Reply;
use crate::text::{Text, difference, is_in_word};
use crate::translate::items;
use crate::view::{BUFFER, Origin, View};

pub fn complete(query: &Query) -> Reply {
    // Finding nothing may be due to a capture, or a lambda, that only a new lowering brings.
    if let Some(view) = query.quick_view() {
        let list = clangds(query, &view, query.cursor(&view)?)?;
        if !is_empty(&list) {
            return with_locals(query, &view, list);
        }
    } else if let Some(list) = before_new_code(query).transpose()?.filter(|it| !is_empty(it)) {
        return Ok(list);
    }
    let view = &query.view()?;
    let cursor = query.cursor(view)?;
    let list = match clangds(query, view, cursor)? {
        list if is_empty(&list) && view.is_lowered() => by_probe(query, view, cursor)?,
        list => list,
    };
    with_locals(query, view, list)
}

fn is_empty(list: &Value) -> bool {
    items(&list["items"]).is_empty()
}

fn clangds(query: &Query, view: &Arc<View>, cursor: usize) -> Reply {
    let Some(shown) = view.shown_cursor(cursor) else { return Ok(Value::Null) };
    let mut list = query.ask_at(view, shown)?;
    if let Some(Value::Array(offered)) = list.get_mut("items").filter(|_| view.is_lowered()) {
        let typed = view.source.word_at(cursor).start..cursor;
        offered.retain_mut(|item| translate(item, view, &typed).is_some());
    }
    Ok(list)
}

/// Lowering may have taken away the cursor's place, or what gives it its meaning. So this asks in
/// a plain statement, which is put before the cursor's own.
fn by_probe(query: &Query, view: &View, cursor: usize) -> Reply {
    let typed = view.source.word_at(cursor).start..cursor;
    let before = view.source[..typed.start].trim_end().len().saturating_sub(1);
    let is_shown = view.shown(&Origin { file: BUFFER, bytes: before..cursor }).is_some();
    let probe = completion_probe(&view.source, typed.start).filter(|(_, lead)| {
        !(is_shown && lead.is_empty()) && is_in_code(view.source.as_bytes(), cursor)
    });
    let Some((start, lead)) = probe else { return Ok(Value::Null) };
    ask_in_probe(query, view, start, &lead, &view.source, &typed)
}

/// In code that has not been lowered yet, `p->` means what it would before that code, as long as
/// the code has no other mention of `p`.
fn before_new_code(query: &Query) -> Option<Reply> {
    let (view, text) = query.last_view_and_text()?;
    let cursor = text.offset(&query.params["position"])?;
    let (typed, (old, new)) = (text.word_at(cursor).start..cursor, difference(&view.source, text));
    let (_, lead) = completion_probe(text, typed.start)?;
    let between = Text::new(text.get(old.start..typed.start)?.strip_suffix(&lead)?.into());
    let mut words = lead.split(|letter| !is_in_word(letter)).filter(|word| !word.is_empty());
    let is_sound = view.is_lowered()
        && lead.ends_with(['.', '>'])
        && cursor <= old.start + new.len()
        && text[..old.start].trim_end().ends_with([';', '{'])
        && !between.contains('}')
        && !words.any(|word| between.has_word(word))
        && is_in_code(text.as_bytes(), cursor);
    is_sound.then(|| ask_in_probe(query, &view, old.start, &lead, text, &typed))
}

/// The completions of `typed` in `text`, if it stood after `lead` in a new statement at `start`.
fn ask_in_probe(
    query: &Query,
    view: &View,
    start: usize,
    lead: &str,
    text: &Text,
    typed: &Range<usize>,
) -> Reply {
    let probe = format!("{lead}{}", &text[typed.clone()]);
    let probed = Arc::new(view.with_insertion(start, &format!("{probe};")));
    let mut list = clangds(query, &probed, start + probe.len())?;
    for item in list.get_mut("items").and_then(Value::as_array_mut).into_iter().flatten() {
        item["textEdit"]["range"] = text.range(typed);
    }
    Ok(list)
}

fn with_locals(query: &Query, view: &View, list: Value) -> Reply {
    if !view.is_lowered() {
        return Ok(list);
    }
    let cursor = query.cursor(view)?;
    let typed = view.source.word_at(cursor).start..cursor;
    let locals = locals(view, &typed, query.params["context"]["triggerCharacter"].is_string());
    let is_local = |item: &Value| locals.iter().any(|local| local.name == name_of(item));
    let offered = items(&list["items"]).iter().filter(|item| !is_local(item)).cloned();
    let own = locals.iter().map(|local| {
        json!({
            "label": format!(" {}", local.name),
            "kind": match local.kind {
                EntryKind::Function => 3,
                EntryKind::Member => 5,
                EntryKind::Variable | EntryKind::Parameter => 6,
                EntryKind::Typedef => 8,
                EntryKind::Enumerator => 20,
                EntryKind::Tag => 22,
            },
            "detail": local.ty,
            "sortText": format!("0{}", local.name),
            "filterText": local.name,
            "insertText": local.name,
            "textEdit": { "range": view.source.range(&typed), "newText": local.name },
        })
    });
    Ok(
        json!({ "isIncomplete": list["isIncomplete"] == true, "items": own.chain(offered).collect::<Value>() }),
    )
}

/// The block-scope names that fit what is typed.
fn locals<'v>(view: &'v View, typed: &Range<usize>, is_triggered: bool) -> Vec<&'v Entry> {
    let before = view.source[..typed.start].trim_end();
    let Some(index) = view.index() else { return Vec::new() };
    if is_triggered
        || before.ends_with('.')
        || before.ends_with("->")
        || !is_in_code(view.source.as_bytes(), typed.start)
    {
        return Vec::new();
    }
    let wants_tag = matches!(
        &view.source[view.source.word_at(before.len()).start..before.len()],
        "struct" | "union" | "enum"
    );
    let typed = view.source[typed.clone()].to_lowercase();
    let mut locals: Vec<&Entry> = Vec::new();
    for entry in view.in_scope(before.len()).into_iter().map(|entry| &index.entries[entry]) {
        let name = entry.name.to_lowercase();
        let mut letters = name.chars();
        let fits = typed.chars().all(|wanted| letters.any(|letter| letter == wanted));
        if fits
            && (entry.kind == EntryKind::Tag) == wants_tag
            && !locals.iter().any(|it| it.name == entry.name)
        {
            locals.push(entry);
        }
    }
    locals
}

fn name_of(item: &Value) -> &str {
    let text = item["filterText"].as_str().or(item["label"].as_str()).unwrap_or_default();
    text.split(|letter| !is_in_word(letter)).find(|word| !word.is_empty()).unwrap_or_default()
}

/// `None` if the item is not to be offered.
fn translate(item: &mut Value, view: &View, typed: &Range<usize>) -> Option<()> {
    if view.is_generated(name_of(item)) {
        return None;
    }
    let place = |edit: &Value| {
        let origin =
            view.origin(&view.text.bytes_of(&edit["range"])?).filter(|it| it.file == BUFFER)?;
        Some(view.source.range(&origin.bytes))
    };
    if let Some(edit) = item.get_mut("textEdit") {
        edit["range"] = place(edit).unwrap_or_else(|| view.source.range(typed));
    }
    if let Some(Value::Array(edits)) = item.get_mut("additionalTextEdits") {
        edits.retain_mut(|edit| place(edit).map(|range| edit["range"] = range).is_some());
    }
    for path in [
        "/label",
        "/labelDetails/detail",
        "/detail",
        "/documentation",
        "/documentation/value",
        "/insertText",
        "/textEdit/newText",
    ] {
        if let Some(Value::String(text)) = item.pointer_mut(path) {
            *text = view.reword(text);
        }
    }
    Some(())
}
