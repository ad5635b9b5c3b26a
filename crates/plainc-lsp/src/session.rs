//! The state that the threads share.

use std::collections::{HashMap, HashSet};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use lsp_server::{Message, Notification, RequestId};
use serde_json::{Value, json};

use crate::clangd::Clangd;
use crate::diagnostics;
use crate::document::{Document, Revision};
use crate::flags::Flags;
use crate::settings::Settings;
use crate::translate::Views;
use crate::view::View;

pub struct Session {
    pub settings: Settings,
    /// The editor's `initialize`.
    pub editor: Value,
    flags: Mutex<Flags>,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
pub struct State {
    /// By canonical path.
    pub documents: HashMap<PathBuf, Document>,
    /// The last views of closed documents, whose positions linger in clangd's index.
    pub closed: HashMap<PathBuf, Arc<View>>,
    /// `None` if there is none, or if it keeps ending.
    pub clangd: Option<Clangd>,
    /// How often clangd has been started.
    pub starts: u32,
    /// clangd's answer to `initialize`.
    pub capabilities: Value,
    /// The editor's requests that clangd is at work on, and its own numbers for them.
    pub forwarded: HashMap<RequestId, RequestId>,
    /// The requests that are being answered, and do not wait for a lowering.
    pub busy_requests: HashSet<RequestId>,
    pub is_ending: bool,
    last_revision: Revision,
}

impl Session {
    pub fn new(settings: Settings, editor: Value) -> Self {
        let options = &editor["initializationOptions"];
        let folder = options["compilationDatabasePath"].as_str().map(PathBuf::from);
        let fallback = serde_json::from_value(options["fallbackFlags"].clone()).unwrap_or_default();
        let folder = settings.database.clone().or(folder);
        let folder = folder.map(|folder| std::path::absolute(&folder).unwrap_or(folder));
        let flags = Mutex::new(Flags::new(folder, settings.compiler.clone(), fallback));
        Self { settings, editor, flags, state: Mutex::default(), changed: Condvar::new() }
    }

    /// A request that panics fails alone.
    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn flags(&self) -> MutexGuard<'_, Flags> {
        self.flags.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the state, and wakes those who wait for that.
    pub fn change<R>(&self, change: impl FnOnce(&mut State) -> R) -> R {
        let result = change(&mut self.state());
        self.changed.notify_all();
        result
    }

    /// The state, once the condition holds or the session is ending.
    pub fn when(&self, condition: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        let waited = self.changed.wait_while(self.state(), |it| !it.is_ending && !condition(it));
        waited.unwrap_or_else(PoisonError::into_inner)
    }

    /// The same, or once this time has passed.
    pub fn when_or_after(
        &self,
        limit: Duration,
        condition: impl Fn(&State) -> bool,
    ) -> MutexGuard<'_, State> {
        let waited = self
            .changed
            .wait_timeout_while(self.state(), limit, |it| !it.is_ending && !condition(it));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    /// Sends the editor a document's diagnostics, if they are all at hand.
    pub fn publish(&self, state: &mut State, path: &Path) {
        let views = state.views();
        let has_clangd = state.clangd.is_some();
        let Some(document) = state.documents.get_mut(path) else { return };
        let Some(lowered) = document.lowered.as_ref().filter(|it| it.version.is_some()) else {
            return;
        };
        let clangds = match document.shown.diagnostics_on(&lowered.view.text) {
            _ if !has_clangd || !lowered.is_readable => &[][..],
            Some(found) => found,
            None => return,
        };
        document.published = diagnostics::combine(path, lowered, clangds, &views);
        document.published_version = lowered.version;
        let wants = |what: &str| {
            self.editor["capabilities"]["textDocument"]["publishDiagnostics"][what] == true
        };
        let diagnostics = document.published.iter().map(|(diagnostic, fixes)| {
            let mut diagnostic = diagnostic.clone();
            if wants("codeActionsInline") {
                diagnostic["codeActions"] = fixes.clone().into();
            }
            diagnostic
        });
        let diagnostics: Vec<_> = diagnostics.collect();
        notify_editor(
            "textDocument/publishDiagnostics",
            json!({ "uri": document.uri, "version": lowered.version, "diagnostics": diagnostics }),
        );
    }
}

impl State {
    /// Asks for a new lowering of a document.
    pub fn touch(&mut self, path: &Path) {
        self.last_revision += 1;
        if let Some(document) = self.documents.get_mut(path) {
            document.revision = self.last_revision;
        }
    }

    /// The same, for it and for the documents that read it. It is lowered first.
    pub fn touch_with_readers(&mut self, path: &Path) {
        let readers = self.documents.iter().filter(|(_, document)| document.reads(path));
        let readers: Vec<_> = readers.map(|(path, _)| path.clone()).collect();
        readers.iter().for_each(|reader| self.touch(reader));
        self.touch(path);
    }

    /// clangd looks at a changed header only when it is shown the file that includes it. A reader
    /// that waits to be lowered is about to be shown anyway.
    pub fn show_readers_again(&mut self, path: &Path) {
        let Some(clangd) = &self.clangd else { return };
        for (own, document) in &mut self.documents {
            if own != path && document.reads(path) && !document.needs_lowering() {
                document.show_lowered(clangd);
            }
        }
    }

    pub fn open(&mut self, path: PathBuf, document: Document) {
        self.close(&path);
        self.documents.insert(path.clone(), document);
        self.touch(&path);
    }

    pub fn close(&mut self, path: &Path) {
        let Some(mut document) = self.documents.remove(path) else { return };
        self.clangd.iter().for_each(|clangd| document.close(clangd));
        self.closed.extend(document.lowered.map(|lowered| (path.into(), lowered.view.clone())));
    }

    pub fn views(&self) -> Views {
        let open = self.documents.iter();
        let open =
            open.filter_map(|(path, it)| Some((path.clone(), it.lowered.as_ref()?.view.clone())));
        let uris = self.documents.iter().map(|(path, it)| (path.clone(), it.uri.clone()));
        Views::new(self.closed.clone().into_iter().chain(open).collect(), uris.collect())
    }
}

/// If the editor has gone, the server is about to read the end of its input.
pub fn send_to_editor(message: impl Into<Message>) {
    let _ = message.into().write(&mut io::stdout().lock());
}

pub fn notify_editor(method: &str, params: Value) {
    send_to_editor(Notification { method: method.into(), params });
}
