//! Semantic tokens: clangd's, put back in the buffer's order, and the index's for block-scope
//! names and for those that lowering took away.

use std::collections::BTreeMap;
use std::sync::Arc;

use plainc_driver::editor::EntryKind;
use serde_json::{Value, json};

use super::query::Query;
use crate::clangd::Reply;
use crate::translate::items;
use crate::view::{BUFFER, View};

struct Token {
    end: usize,
    kind: u64,
    modifiers: u64,
}

pub fn all(query: &Query, view: &Arc<View>) -> Reply {
    let params = json!({ "textDocument": query.params["textDocument"] });
    let answer =
        query.ask("textDocument/semanticTokens/full", params, Some((&query.path, view)))?;
    let mut tokens = decode(view, items(&answer["data"]));
    let legend =
        query.session.state().capabilities["capabilities"]["semanticTokensProvider"]["legend"]
            .clone();
    add_mentions(view, &legend, &mut tokens);
    Ok(json!({ "data": encode(view, &tokens) }))
}

/// By their starts in the buffer.
fn decode(view: &View, data: &[Value]) -> BTreeMap<usize, Token> {
    let numbers: Vec<_> = data.iter().filter_map(Value::as_u64).collect();
    let (mut line, mut character) = (0, 0);
    let tokens = numbers.chunks_exact(5).filter_map(|token| {
        line += token[0] as usize;
        character = token[1] as usize + if token[0] == 0 { character } else { 0 };
        let shown = view.text.offset_at(line, character)
            ..view.text.offset_at(line, character + token[2] as usize);
        let bytes = view.origin(&shown).filter(|origin| origin.file == BUFFER)?.bytes;
        Some((bytes.start, Token { end: bytes.end, kind: token[3], modifiers: token[4] }))
    });
    tokens.collect()
}

fn add_mentions(view: &View, legend: &Value, tokens: &mut BTreeMap<usize, Token>) {
    let Some(index) = view.index() else { return };
    let number = |list: &str, name: &str| {
        items(&legend[list]).iter().position(|it| it == name).map(|it| it as u64)
    };
    let flag = |name: &str, is_set: bool| {
        number("tokenModifiers", name).filter(|_| is_set).map_or(0, |bit| 1 << bit)
    };
    for (origin, mention) in view.mentions().filter(|(origin, _)| origin.file == BUFFER) {
        let entry = &index.entries[mention.entry];
        let kind = match entry.kind {
            EntryKind::Variable => "variable",
            EntryKind::Parameter => "parameter",
            EntryKind::Function => "function",
            EntryKind::Member => "property",
            EntryKind::Enumerator => "enumMember",
            EntryKind::Typedef => "type",
            EntryKind::Tag => "class",
        };
        let is_needed = mention.capture.is_some() || !tokens.contains_key(&origin.bytes.start);
        if let Some(kind) = number("tokenTypes", kind).filter(|_| is_needed) {
            let modifiers = flag("declaration", mention.is_declaration)
                | flag("readonly", entry.is_constexpr && entry.kind == EntryKind::Variable)
                | flag("functionScope", entry.is_local);
            tokens.insert(origin.bytes.start, Token { end: origin.bytes.end, kind, modifiers });
        }
    }
}

fn encode(view: &View, tokens: &BTreeMap<usize, Token>) -> Vec<u64> {
    let mut data = Vec::with_capacity(tokens.len() * 5);
    let (mut last_line, mut last_character, mut last_end) = (0, 0, 0);
    for (&start, token) in tokens {
        let (line, character) = view.source.line_and_character(start);
        let (end_line, end_character) = view.source.line_and_character(token.end);
        if start < last_end || end_line != line {
            continue;
        }
        let step = character - if line == last_line { last_character } else { 0 };
        data.extend([line - last_line, step, end_character - character].map(|it| it as u64));
        data.extend([token.kind, token.modifiers]);
        (last_line, last_character, last_end) = (line, character, token.end);
    }
    data
}
