//! Hover: the index describes what lowering changes the type of, and clangd all else.

use std::ops::Range;
use std::sync::Arc;

use plainc_driver::editor::{Entry, EntryKind, Mention, Note};
use serde_json::{Value, json};

use super::query::Query;
use super::search::{mentions_of, shown_name};
use crate::clangd::Reply;
use crate::translate::items;
use crate::view::{BUFFER, Origin, View};

pub fn describe(query: &Query, view: &Arc<View>) -> Reply {
    let (cursor, word) = (query.cursor(view)?, query.word(view)?);
    let formats =
        items(&query.session.editor["capabilities"]["textDocument"]["hover"]["contentFormat"]);
    let mut page = Page {
        is_markdown: formats.first().is_some_and(|it| it == "markdown"),
        paragraphs: Vec::new(),
    };
    let mention = view.mention_of(&word).or_else(|| inferred_by(view, &word));
    let entry = mention.zip(view.index()).map(|(mention, index)| &index.entries[mention.entry]);

    match mention.zip(entry) {
        Some((mention, entry))
            if entry.is_transformed
                || mention.capture.is_some()
                || (entry.kind == EntryKind::Variable && is_declared_anew(view, mention.entry)) =>
        {
            page.add_entry(entry, mention)
        }
        _ => {
            let shown = if word.is_empty() {
                view.shown_offset(BUFFER, cursor)
            } else {
                shown_name(view, &word)
            };
            let answer =
                shown.map(|shown| query.ask_at(view, shown)).transpose()?.unwrap_or_default();
            match (answer["contents"]["value"].as_str(), mention.zip(entry)) {
                (Some(text), _) => page.paragraphs.push(in_users_words(view, text, entry)),
                (None, Some((mention, entry))) => page.add_entry(entry, mention),
                (None, None) => {}
            }
        }
    }
    let mut range = word.clone();
    if let Some((bytes, note)) =
        note_at(view, cursor).filter(|(_, note)| note.is_value || entry.is_none())
    {
        if !note.is_value {
            page.paragraphs.clear();
        }
        if page.paragraphs.is_empty() {
            range = bytes;
        }
        page.add_code(&note.code);
        page.paragraphs.extend(note.remark.clone());
    }
    if page.paragraphs.is_empty() {
        return Ok(Value::Null);
    }
    let kind = if page.is_markdown { "markdown" } else { "plaintext" };
    Ok(
        json!({ "contents": { "kind": kind, "value": page.paragraphs.join("\n\n") }, "range": view.source.range(&range) }),
    )
}

/// The declaration after an `auto` that lowering has replaced.
fn inferred_by<'v>(view: &'v View, word: &Range<usize>) -> Option<&'v Mention> {
    let is_replaced = view.shown(&Origin { file: BUFFER, bytes: word.clone() }).is_none();
    let rest = view.source[word.end..].trim_start_matches([' ', '\t', '*']);
    let name = view.source.word_at(view.source.len() - rest.len());
    view.mention_of(&name).filter(|_| is_replaced && view.source[word.clone()] == *"auto")
}

/// Whether clangd would quote an initialiser that the user never wrote.
fn is_declared_anew(view: &View, entry: usize) -> bool {
    mentions_of(view, entry).filter(|(_, declares)| *declares).any(|(Origin { file, bytes }, _)| {
        let length = view.file_text(file)[bytes.start..].find(';').unwrap_or_default();
        view.shown(&Origin { file, bytes: bytes.start..bytes.start + length + 1 }).is_none()
    })
}

/// The innermost lambda's header, or the outermost constant, that holds the cursor.
fn note_at(view: &View, cursor: usize) -> Option<(Range<usize>, &Note)> {
    let notes = view.index()?.notes.iter().map(|(place, note)| (view.current(place), note));
    let notes = notes.filter(|(origin, _)| origin.file == BUFFER && origin.bytes.contains(&cursor));
    // The place of a lambda out of a macro is the whole call.
    let notes = notes.filter(|(origin, note)| {
        note.is_value || view.source[origin.bytes.start..].starts_with('[')
    });
    let rank = |bytes: &Range<usize>, note: &Note| {
        if note.is_value { (1, usize::MAX - bytes.len()) } else { (0, bytes.len()) }
    };
    notes.map(|(origin, note)| (origin.bytes, note)).min_by_key(|(bytes, note)| rank(bytes, note))
}

fn in_users_words(view: &View, text: &str, entry: Option<&Entry>) -> String {
    let text = view.reword(text);
    if !entry.is_some_and(|entry| entry.is_constexpr) {
        return text;
    }
    let text = text.replace("__attribute__((unused)) ", "").replace(" __attribute__((unused))", "");
    text.replace("static inline ", "constexpr ").replace("static const ", "constexpr ")
}

struct Page {
    is_markdown: bool,
    paragraphs: Vec<String>,
}

impl Page {
    fn add_code(&mut self, code: &str) {
        self.paragraphs.push(if self.is_markdown {
            format!("```c\n{code}\n```")
        } else {
            code.into()
        });
    }

    fn add_entry(&mut self, entry: &Entry, mention: &Mention) {
        self.add_code(&entry.declaration);
        self.paragraphs.extend(mention.capture.map(|how| format!("Captured {how}.")));
        self.paragraphs.extend(entry.remark.clone());
    }
}
