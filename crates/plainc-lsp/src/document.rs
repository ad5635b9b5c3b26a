//! An open buffer, its latest lowering, and what clangd has been shown of it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use plainc_driver::Report;
use plainc_driver::editor::Repairs;
use serde_json::{Value, json};

use crate::clangd::Clangd;
use crate::text::Text;
use crate::uri;
use crate::view::View;

/// Grows with each change that calls for a new lowering, in any document.
pub type Revision = u64;

pub struct Document {
    pub uri: String,
    pub language: String,
    /// The editor's number. `None` if the server has opened the file for a search of its own.
    pub version: Option<i64>,
    pub text: Arc<Text>,
    pub revision: Revision,
    pub lowered: Option<Arc<Lowered>>,
    pub shown: Shown,
    /// The diagnostics that the editor has, each with its quick fixes.
    pub published: Vec<(Value, Vec<Value>)>,
    /// The version that they are about.
    pub published_version: Option<i64>,
}

/// What came of lowering one revision.
pub struct Lowered {
    pub revision: Revision,
    pub version: Option<i64>,
    pub view: Arc<View>,
    /// Whether the view is C, so that clangd's diagnostics on it mean something.
    pub is_readable: bool,
    /// Whether it is C for gcc, which takes nested functions, and other branches than clang does.
    pub is_for_gcc: bool,
    pub reports: Vec<Report>,
    /// Why plainc could not do its job.
    pub failure: Option<String>,
    pub repairs: Repairs,
    /// The user's files that the unit reads.
    pub files: Vec<PathBuf>,
    /// In the form of clangd's `compilationDatabaseChanges`.
    pub command: Option<Value>,
}

/// What the running clangd has of a document.
#[derive(Default)]
pub struct Shown {
    last_version: i64,
    text: Option<Arc<Text>>,
    command: Option<Value>,
    /// The versions that it may yet diagnose.
    versions: Vec<(i64, Arc<Text>)>,
    /// The last text that it was asked to diagnose.
    awaited: Option<Arc<Text>>,
    /// The last text that it did. It says nothing if it is asked about the same again.
    diagnosed: Option<(Arc<Text>, Vec<Value>)>,
}

impl Document {
    pub fn new(uri: String, language: String, version: Option<i64>, text: Text) -> Self {
        let (text, shown, published) = (Arc::new(text), Shown::default(), Vec::new());
        Self {
            uri,
            language,
            version,
            text,
            revision: 0,
            lowered: None,
            shown,
            published,
            published_version: None,
        }
    }

    pub fn needs_lowering(&self) -> bool {
        self.lowered.as_ref().is_none_or(|lowered| lowered.revision < self.revision)
    }

    pub fn reads(&self, path: &Path) -> bool {
        self.lowered.as_ref().is_some_and(|lowered| lowered.files.iter().any(|it| it == path))
    }

    /// Shows clangd the latest lowering, and asks for its diagnostics.
    pub fn show_lowered(&mut self, clangd: &Clangd) {
        let Some(lowered) = self.lowered.clone() else { return };
        let (shown, text) = (&mut self.shown, &lowered.view.text);
        if lowered.command.is_some()
            && shown.command != lowered.command
            && let Some(path) = uri::spelled_path(&self.uri)
        {
            (shown.command, shown.diagnosed) = (lowered.command.clone(), None);
            shown.versions.clear();
            let changes = json!({ path.to_string_lossy(): shown.command });
            let settings = json!({ "settings": { "compilationDatabaseChanges": changes } });
            clangd.notify("workspace/didChangeConfiguration", settings);
        }
        self.send(clangd, text, true);
    }

    /// Shows clangd a text for the sake of one request. Gives whether that changed anything.
    pub fn show(&mut self, clangd: &Clangd, text: &Arc<Text>) -> bool {
        let differs = self.shown.text.as_ref().is_none_or(|shown| shown[..] != text[..]);
        if differs {
            self.send(clangd, text, false);
        }
        differs
    }

    fn send(&mut self, clangd: &Clangd, text: &Arc<Text>, wants_diagnostics: bool) {
        let awaited = self.shown.awaited.as_ref();
        let is_up_to_date = awaited.is_some_and(|it| self.shown.diagnostics_on(it).is_some());
        if wants_diagnostics {
            self.shown.awaited = Some(text.clone());
        }
        self.shown.last_version += 1;
        self.shown.versions.push((self.shown.last_version, text.clone()));
        let mut document = json!({ "uri": self.uri, "version": self.shown.last_version });
        if self.shown.text.replace(text.clone()).is_none() {
            document["languageId"] = self.language.as_str().into();
            document["text"] = text[..].into();
            return clangd.notify("textDocument/didOpen", json!({ "textDocument": document }));
        }
        let mut change =
            json!({ "textDocument": document, "contentChanges": [{ "text": text[..] }] });
        // Lowering has taken the place of clangd's pause for further typing. But a clangd that is
        // behind must stay free to skip a version.
        if !wants_diagnostics || is_up_to_date {
            change["wantDiagnostics"] = wants_diagnostics.into();
        }
        clangd.notify("textDocument/didChange", change);
    }

    pub fn close(&mut self, clangd: &Clangd) {
        if std::mem::take(&mut self.shown).text.is_some() {
            clangd.notify("textDocument/didClose", json!({ "textDocument": { "uri": self.uri } }));
        }
    }
}

impl Shown {
    pub fn record_diagnostics(&mut self, version: i64, diagnostics: &[Value]) {
        self.versions.retain(|(own, _)| *own >= version);
        if let Some((_, text)) = self.versions.first().filter(|(own, _)| *own == version) {
            self.diagnosed = Some((text.clone(), diagnostics.to_vec()));
        }
    }

    /// `None` until clangd has looked at this text.
    pub fn diagnostics_on(&self, text: &Text) -> Option<&[Value]> {
        self.diagnosed.as_ref().filter(|(own, _)| own[..] == text[..]).map(|(_, found)| &found[..])
    }
}
