//! One request of the editor's: the text that it is about, and its way to clangd.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsp_server::{ErrorCode, Request, RequestId, ResponseError};
use serde_json::{Value, json};

use crate::clangd::Reply;
use crate::document::{Lowered, Revision};
use crate::session::Session;
use crate::text::Text;
use crate::translate::Views;
use crate::uri;
use crate::view::View;

pub struct Query {
    pub session: Arc<Session>,
    pub id: RequestId,
    pub method: String,
    pub params: Value,
    /// Empty if the request names no document.
    pub path: PathBuf,
    /// The document when the request came. The user may have typed on since.
    state: Option<(Arc<Text>, Revision)>,
}

impl Query {
    pub fn new(session: Arc<Session>, Request { id, method, params }: Request) -> Self {
        let path =
            params["textDocument"]["uri"].as_str().and_then(uri::to_path).unwrap_or_default();
        let state = session.state().documents.get(&path).map(|it| (it.text.clone(), it.revision));
        session.state().busy_requests.insert(id.clone());
        Self { session, id, method, params, path, state }
    }

    pub fn is_on_a_document(&self) -> bool {
        self.state.is_some()
    }

    /// The file of the item that a request on a hierarchy names.
    pub fn item_path(&self) -> PathBuf {
        self.params["item"]["uri"].as_str().and_then(uri::to_path).unwrap_or_default()
    }

    pub fn views(&self) -> Views {
        self.session.state().views()
    }

    pub fn cursor(&self, view: &View) -> Result<usize, ResponseError> {
        let cursor = view.source.offset(&self.params["position"]);
        cursor.ok_or_else(|| failure(ErrorCode::InvalidParams, "the request has no position"))
    }

    pub fn word(&self, view: &View) -> Result<Range<usize>, ResponseError> {
        Ok(view.source.word_at(self.cursor(view)?))
    }

    /// The view of the latest lowering, and the text that the request is about.
    pub fn last_view_and_text(&self) -> Option<(Arc<View>, &Arc<Text>)> {
        let lowered = self.session.state().documents.get(&self.path)?.lowered.clone()?;
        Some((lowered.view.clone(), &self.state.as_ref()?.0))
    }

    /// The latest lowering, patched, if that is likely to do. It does not wait.
    pub fn quick_view(&self) -> Option<Arc<View>> {
        let (view, text) = self.last_view_and_text()?;
        Some(view.patched(text)).filter(|view| view.is_faithful)
    }

    /// The view of the request's text, once that or a later one is lowered.
    pub fn view(&self) -> Result<Arc<View>, ResponseError> {
        let modified = || failure(ErrorCode::ContentModified, "the document has changed");
        let (text, revision) = self.state.as_ref().ok_or_else(modified)?;
        let lowered = self.lowered(&self.path, *revision).ok_or_else(modified)?;
        let view = lowered.view.patched(text);
        if view.is_faithful || lowered.revision == *revision { Ok(view) } else { Err(modified()) }
    }

    /// Waits for the lowering of a revision, or of a later one. `None` if the file is closed first.
    pub fn lowered(&self, path: &Path, revision: Revision) -> Option<Arc<Lowered>> {
        self.session.change(|state| state.busy_requests.remove(&self.id));
        let mut state = self.session.when(|state| {
            let document = state.documents.get(path);
            document.is_none_or(|it| it.lowered.as_ref().is_some_and(|it| it.revision >= revision))
        });
        state.busy_requests.insert(self.id.clone());
        state.documents.get(path)?.lowered.clone()
    }

    /// Puts the editor's own request to clangd, with these parameters.
    pub fn ask_here(&self, view: &Arc<View>, params: Value) -> Reply {
        self.ask(&self.method, params, Some((&self.path, view)))
    }

    /// The same, at an offset of the shown text.
    pub fn ask_at(&self, view: &Arc<View>, shown: usize) -> Reply {
        self.ask_in(&self.path, view, shown)
    }

    /// The same, in any open document.
    pub fn ask_in(&self, path: &Path, view: &Arc<View>, shown: usize) -> Reply {
        let mut params = self.params.clone();
        params["textDocument"] = json!({ "uri": self.views().uri(path) });
        params["position"] = view.text.position(shown);
        self.ask(&self.method, params, Some((path, view)))
    }

    /// Asks clangd while it is shown this view. If it ends meanwhile, the next one is asked.
    /// Without clangd the answer is null.
    pub fn ask(&self, method: &str, params: Value, about: Option<(&Path, &Arc<View>)>) -> Reply {
        for _ in 0..2 {
            let mut guard = self.session.state();
            let (start, state) = (guard.starts, &mut *guard);
            let Some(clangd) = &mut state.clangd else { return Ok(Value::Null) };
            let mut shown =
                about.and_then(|(path, view)| Some((state.documents.get_mut(path)?, view)));
            let is_detour =
                shown.as_mut().is_some_and(|(document, view)| document.show(clangd, &view.text));
            let (id, reply) = clangd.request(method, params.clone());
            // clangd works in order, so the request keeps the text that it was made on.
            if let Some((document, _)) = shown.filter(|(it, _)| is_detour && !it.needs_lowering()) {
                document.show_lowered(clangd);
            }
            state.forwarded.insert(self.id.clone(), id);
            drop(guard);

            let reply = reply.recv();
            self.session.state().forwarded.remove(&self.id);
            match reply {
                Ok(reply) => return reply,
                Err(_) => drop(self.session.when(|state| state.starts > start)),
            }
        }
        Err(failure(ErrorCode::RequestFailed, "clangd ended while it worked on this"))
    }
}

impl Drop for Query {
    fn drop(&mut self) {
        self.session.change(|state| state.busy_requests.remove(&self.id));
    }
}

pub fn failure(code: ErrorCode, message: impl Into<String>) -> ResponseError {
    ResponseError { code: code as i32, message: message.into(), data: None }
}
