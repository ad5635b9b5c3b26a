//! Finds the mentions of a name.
//!
//! The index has every mention of a block-scope name, in capture lists too, so it answers for
//! those alone. For any other name clangd answers, and the index adds what lowering took away.

use std::collections::BTreeSet;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsp_server::ResponseError;
use plainc_driver::editor::looks_extended;
use serde_json::{Value, json};

use super::query::Query;
use crate::document::Document;
use crate::text::Text;
use crate::translate::{Location, Views};
use crate::uri;
use crate::view::{BUFFER, Origin, View};

/// If more files of the project hold a word, those that look plain are left to clangd's index.
const MAX_PLAIN_FILES: usize = 32;

/// Where to ask clangd about a word of the buffer. If lowering has taken it away, another mention
/// of the same thing will do, or the macro's definition.
pub fn shown_name(view: &View, word: &Range<usize>) -> Option<usize> {
    let own = view.shown(&Origin { file: BUFFER, bytes: word.clone() });
    let other = || {
        let entry = view.mention_of(word)?.entry;
        mentions_of(view, entry).find_map(|(origin, _)| view.shown(&origin))
    };
    let definition = || {
        let mut found =
            view.text.match_indices(view.source.get(word.clone()).filter(|it| !it.is_empty())?);
        let is_defined = |start: usize| view.text[..start].trim_end().ends_with("define");
        found
            .find(|&(start, _)| is_defined(start) && view.text.word_at(start).len() == word.len())
            .map(|(start, _)| start)
    };
    own.or_else(other).map(|shown| shown.start).or_else(definition)
}

/// Each with whether it declares.
pub fn mentions_of(view: &View, entry: usize) -> impl Iterator<Item = (Origin, bool)> {
    let own = view.mentions().filter(move |(_, mention)| mention.entry == entry);
    own.map(|(origin, mention)| (origin, mention.is_declaration))
}

pub fn local_entry(view: &View, word: &Range<usize>) -> Option<usize> {
    let entry = view.mention_of(word)?.entry;
    view.index()?.entries[entry].is_local.then_some(entry)
}

/// A search for all mentions of the name at the cursor.
pub struct Search<'q> {
    pub query: &'q Query,
    pub with_declarations: bool,
    /// Whether it goes beyond the document.
    pub is_wide: bool,
}

impl Search<'_> {
    /// `read` takes the locations out of an answer of clangd's.
    pub fn run(
        &self,
        view: &Arc<View>,
        read: impl Fn(&Value, &Views) -> Vec<Location>,
    ) -> Result<(Vec<Location>, Views), ResponseError> {
        let Self { query, .. } = *self;
        let word = query.word(view)?;
        let mut found = Vec::new();
        if let Some(entry) = local_entry(view, &word) {
            self.add_mentions(&mut found, &query.path, view, entry);
            return Ok((found, query.views()));
        }

        let _opened = self
            .is_wide
            .then(|| Opened::holding(query, view.is_lowered(), &view.source[word.clone()]));
        let views = query.views().with(&query.path, view);
        if let Some(shown) = shown_name(view, &word) {
            add(&mut found, read(&query.ask_at(view, shown)?, &views));
        }
        if let Some(mention) = view.mention_of(&word) {
            self.add_mentions(&mut found, &query.path, view, mention.entry);
        }
        let others = views.all_lowered().filter(|(path, _)| self.is_wide && *path != query.path);
        for (path, other) in
            others.filter(|(_, other)| other.source.has_word(&view.source[word.clone()]))
        {
            let known: Vec<_> = found.iter().filter_map(|it| it.origin_in(path, other)).collect();
            // To clangd, what an inlined header declares is another thing in each unit.
            let in_header = known.iter().filter(|origin| origin.file != BUFFER);
            if let Some(shown) = in_header.filter_map(|origin| other.shown(origin)).next() {
                add(&mut found, read(&query.ask_in(path, other, shown.start)?, &views));
            }
            if let Some((_, mention)) = other.mentions().find(|(origin, _)| known.contains(origin))
            {
                self.add_mentions(&mut found, path, other, mention.entry);
            }
        }
        Ok((found, views))
    }

    fn add_mentions(&self, found: &mut Vec<Location>, path: &Path, view: &View, entry: usize) {
        let wanted =
            mentions_of(view, entry).filter(|(_, declares)| self.with_declarations || !declares);
        add(found, wanted.map(|(origin, _)| Location::of(path, view, &origin)));
    }
}

fn add(found: &mut Vec<Location>, more: impl IntoIterator<Item = Location>) {
    for location in more {
        if !found.contains(&location) {
            found.push(location);
        }
    }
}

/// The files of the project that are open for one search. clangd's own index reads them unlowered,
/// and so misses what stands in their lambdas.
struct Opened<'q> {
    query: &'q Query,
    paths: Vec<PathBuf>,
}

impl<'q> Opened<'q> {
    fn holding(query: &'q Query, is_from_lowered: bool, word: &str) -> Self {
        let session = &query.session;
        let listing = session.flags().listing(&query.path).unwrap_or_default();
        let mut sources: BTreeSet<_> = listing.iter().map(|(path, _)| path.clone()).collect();
        sources.extend(session.state().closed.keys().cloned());
        let mut files: Vec<_> = (sources.iter())
            .filter(|path| !word.is_empty() && path.extension().is_some_and(|it| it == "c"))
            .filter_map(|path| Some((path, Text::of_bytes(&fs::read(path).ok()?))))
            .filter(|(_, text)| text.has_word(word))
            .collect();
        // A plain file may include a header that is not, but then so does the one that asks.
        if !is_from_lowered || files.len() > MAX_PLAIN_FILES {
            files.retain(|(_, text)| looks_extended(text.as_bytes()));
        }
        let mut paths = Vec::new();
        let open: Vec<_> = session.change(|state| {
            for (path, text) in
                files.into_iter().filter(|_| state.clangd.is_some()).collect::<Vec<_>>()
            {
                if !state.documents.contains_key(path) {
                    state.open(
                        path.clone(),
                        Document::new(uri::from_path(path), "c".into(), None, text),
                    );
                    paths.push(path.clone());
                }
            }
            let holding = state
                .documents
                .iter()
                .filter(|(path, it)| **path != query.path && it.text.has_word(word));
            holding.map(|(path, it)| (path.clone(), it.uri.clone(), it.revision)).collect()
        });
        // clangd has indexed a file by the time that it answers a question on it.
        for (path, uri, revision) in open {
            if let Some(lowered) = query.lowered(&path, revision) {
                let params = json!({ "textDocument": { "uri": uri } });
                let _ =
                    query.ask("textDocument/documentLink", params, Some((&path, &lowered.view)));
            }
        }
        Self { query, paths }
    }
}

impl Drop for Opened<'_> {
    fn drop(&mut self) {
        self.query.session.change(|state| {
            for path in &self.paths {
                // The editor may have opened it meanwhile.
                if state.documents.get(path).is_some_and(|document| document.version.is_none()) {
                    state.close(path);
                }
            }
        });
    }
}
