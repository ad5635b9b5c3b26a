//! Answers the editor's requests. On a plain file, most go straight to clangd.

mod actions;
mod completion;
mod hover;
mod navigation;
mod query;
mod search;
mod signature;
mod symbols;
mod tokens;

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::thread;

use lsp_server::{ErrorCode, Request, Response};
use serde_json::{Value, json};

use self::query::{Query, failure};
use crate::clangd::Reply;
use crate::session::{Session, send_to_editor};
use crate::translate::items;
use crate::view::{BUFFER, View};

/// Notes the text that the request is about, and answers it from another thread.
pub fn answer(session: &Arc<Session>, request: Request) {
    let query = Query::new(session.clone(), request);
    thread::spawn(move || {
        let reply = panic::catch_unwind(AssertUnwindSafe(|| dispatch(&query)));
        let bug =
            || Err(failure(ErrorCode::InternalError, "this is a bug in plainc; please report it"));
        let response_result = reply.unwrap_or_else(|_| bug());
        send_to_editor(Response { id: query.id.clone(), response_result });
    });
}

fn dispatch(query: &Query) -> Reply {
    let method = query.method.strip_prefix("textDocument/").unwrap_or(&query.method);
    if !query.is_on_a_document() {
        let mut result = query.ask(&query.method, query.params.clone(), None)?;
        if method == "workspace/symbol" {
            symbols::drop_generated(&mut result, &query.views());
        }
        query.views().translate(&mut result, &query.item_path());
        return Ok(result);
    }
    match method {
        "completion" => return completion::complete(query),
        "signatureHelp" => return signature::help(query),
        _ => {}
    }
    let view = &query.view()?;
    match method {
        "codeAction" => actions::list(query, view),
        "definition" | "declaration" | "typeDefinition" | "implementation" => {
            navigation::go_to(query, view)
        }
        "references" => navigation::references(query, view),
        "rename" => navigation::rename(query, view),
        _ if !view.is_lowered() => forward(query, view),
        "prepareRename" => navigation::prepare_rename(query, view),
        "documentHighlight" => navigation::highlights(query, view),
        "hover" => hover::describe(query, view),
        "documentSymbol" => symbols::outline(query, view),
        "semanticTokens/full" | "semanticTokens/full/delta" => tokens::all(query, view),
        "inlayHint" | "clangd/inlayHints" => inlay_hints(query, view),
        // These need no parse, and have to be about the user's own text.
        "formatting" | "rangeFormatting" | "rangesFormatting" | "onTypeFormatting"
        | "foldingRange" => {
            query.ask_here(&Arc::new(View::plain(view.source.clone())), query.params.clone())
        }
        _ => forward(query, view),
    }
}

/// Maps the positions on the way in, and whatever comes back on the way out.
fn forward(query: &Query, view: &Arc<View>) -> Reply {
    let mut params = query.params.clone();
    let positions = match (params.get("position").is_some(), &mut params) {
        (true, params) => std::slice::from_mut(&mut params["position"]),
        (_, params) => {
            params.get_mut("positions").and_then(Value::as_array_mut).map_or(&mut [][..], |it| it)
        }
    };
    for position in positions.iter_mut().filter(|_| view.is_lowered()) {
        let shown = view.source.offset(position).and_then(|offset| {
            let renamed = view.shown_renamed(&view.source.word_at(offset));
            renamed.or_else(|| view.shown_offset(BUFFER, offset))
        });
        let Some(shown) = shown else { return Ok(Value::Null) };
        *position = view.text.position(shown);
    }
    let mut result = query.ask_here(view, params)?;
    let is_placed = query.views().with(&query.path, view).translate(&mut result, &query.path);
    Ok(if is_placed { result } else { Value::Null })
}

/// Code that moves leaves the range that the editor asks for, so clangd is asked for all.
fn inlay_hints(query: &Query, view: &Arc<View>) -> Reply {
    let wanted = view.source.bytes_of(&query.params["range"]).unwrap_or(0..view.source.len());
    let mut params = query.params.clone();
    params["range"] = view.text.range(&(0..view.text.len()));
    let hints = query.ask_here(view, params)?;
    let hints = items(&hints).iter().filter_map(|hint| {
        let shown = view.text.offset(&hint["position"])?;
        // A type's hint follows the user's text, and any other comes before it.
        let is_type = hint["kind"] == 1;
        let beside = if is_type { shown.checked_sub(1)?..shown } else { shown..shown + 1 };
        let origin = view.origin(&beside).filter(|origin| origin.file == BUFFER)?;
        let offset = if is_type { origin.bytes.end } else { origin.bytes.start };
        let parts = items(&hint["label"]).iter().filter_map(|part| part["value"].as_str());
        let label = hint["label"].as_str().map_or_else(|| parts.collect(), String::from);
        let is_wanted =
            (wanted.start..=wanted.end).contains(&offset) && view.reword(&label) == label;
        let mut hint = hint.clone();
        (hint["position"], hint["label"]) = (view.source.position(offset), json!(label));
        hint.as_object_mut()?.remove("range");
        is_wanted.then_some(hint)
    });
    Ok(hints.collect())
}
