//! Takes the places and names in clangd's messages back to the user's files.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value, json};

use crate::uri;
use crate::view::{BUFFER, Origin, View};

/// The keys whose strings may hold generated names.
const WORDED: &[&str] = &["name", "containerName", "detail", "message", "title", "tooltip"];

/// The view that clangd has of each file, at one moment. Any other file it reads as it is.
#[derive(Clone)]
pub struct Views {
    views: HashMap<PathBuf, Arc<View>>,
    /// The editor's own spellings.
    uris: HashMap<PathBuf, String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    /// Only the user's own text will do, as for an edit.
    Exact,
    /// Generated text leads to what it replaces.
    Rough,
}

/// A range of the protocol, in a file of the user's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    pub path: PathBuf,
    pub range: Value,
}

impl Views {
    pub fn new(views: HashMap<PathBuf, Arc<View>>, uris: HashMap<PathBuf, String>) -> Self {
        Self { views, uris }
    }

    pub fn with(mut self, path: &Path, view: &Arc<View>) -> Self {
        self.views.insert(path.into(), view.clone());
        self
    }

    pub fn lowered(&self, path: &Path) -> Option<&Arc<View>> {
        self.views.get(path).filter(|view| view.is_lowered())
    }

    /// The views of the open documents that are lowered.
    pub fn all_lowered(&self) -> impl Iterator<Item = (&Path, &Arc<View>)> {
        self.uris.keys().filter_map(|path| Some((path.as_path(), self.lowered(path)?)))
    }

    pub fn uri(&self, path: &Path) -> String {
        self.uris.get(path).cloned().unwrap_or_else(|| uri::from_path(path))
    }

    pub fn to_json(&self, location: &Location) -> Value {
        json!({ "uri": self.uri(&location.path), "range": location.range })
    }

    /// Where a range of clangd's, in the file at `path`, is for the user.
    pub fn locate(&self, path: &Path, range: &Value, precision: Precision) -> Option<Location> {
        let Some(view) = self.lowered(path) else {
            return Some(Location { path: path.into(), range: range.clone() });
        };
        let shown = view.text.bytes_of(range)?;
        let origin = match precision {
            Precision::Exact => view.origin(&shown),
            Precision::Rough => view.rough_origin(&shown),
        };
        Some(Location::of(path, view, &origin?))
    }

    /// The same for an object with a `uri` and a `range`.
    pub fn locate_json(&self, location: &Value, precision: Precision) -> Option<Location> {
        self.locate(&uri::to_path(location["uri"].as_str()?)?, &location["range"], precision)
    }

    /// Maps every range in a message about the file at `path`, and rewords its names. What has no
    /// place is taken out of its list. Gives `false` if that is so for the message itself.
    pub fn translate(&self, value: &mut Value, path: &Path) -> bool {
        if is_range(value) {
            let location = self.locate(path, value, Precision::Rough).filter(|it| it.path == path);
            return location.map(|location| *value = location.range).is_some();
        }
        let path_in = |value: &Value| uri::to_path(value["uri"].as_str()?);
        let own = [&*value, &value["location"], &value["from"]].into_iter().find_map(path_in);
        let path = own.as_deref().unwrap_or(path);
        let object = match value {
            Value::Array(items) => {
                items.retain_mut(|item| self.translate(item, path));
                return true;
            }
            Value::Object(object) => object,
            _ => return true,
        };
        // An object with a `uri` may lead into a header that was inlined.
        let has_uri = object.contains_key("uri");
        let mut is_placed = true;
        let mut home = None;
        object.retain(|key, member| {
            match member {
                Value::String(text) if WORDED.contains(&key.as_str()) => {
                    *text = self.lowered(path).map_or(text.clone(), |view| view.reword(text));
                }
                _ if has_uri && is_range(member) => {
                    match self.locate(path, member, Precision::Rough) {
                        Some(location) => (*member, home) = (location.range, Some(location.path)),
                        None => is_placed = false,
                    }
                }
                _ if key == "data" => {}
                _ if key == "parent" => return self.translate(member, path),
                _ => is_placed &= self.translate(member, path),
            }
            true
        });
        object.extend(home.map(|home| ("uri".into(), self.uri(&home).into())));
        is_placed
    }

    /// A `WorkspaceEdit` on the user's files, unless it touches or would write generated text.
    pub fn translate_edit(&self, edit: &Value) -> Option<Value> {
        let mut changes = json!({});
        for (path, edit) in text_edits(edit) {
            let location = self.locate(&path, &edit["range"], Precision::Exact)?;
            let new = edit["newText"].as_str()?;
            let new = match self.lowered(&path).and_then(|view| view.names()) {
                Some(names) => names.restore(new)?,
                None => new.into(),
            };
            self.add_edit(&mut changes, &location, &new);
        }
        Some(json!({ "changes": changes }))
    }

    /// Adds to the `changes` of a `WorkspaceEdit`.
    pub fn add_edit(&self, changes: &mut Value, location: &Location, new: &str) {
        let edit = json!({ "range": location.range, "newText": new });
        match &mut changes[self.uri(&location.path)] {
            Value::Array(edits) if edits.contains(&edit) => {}
            Value::Array(edits) => edits.push(edit),
            none => *none = json!([edit]),
        }
    }
}

impl Location {
    /// `view` is that of the file at `path`.
    pub fn of(path: &Path, view: &View, origin: &Origin) -> Self {
        let path = view.header(origin.file).map_or(path, |(path, _)| path);
        Self { path: path.into(), range: view.file_text(origin.file).range(&origin.bytes) }
    }

    /// The other way, if the view holds this file.
    pub fn origin_in(&self, path: &Path, view: &View) -> Option<Origin> {
        let file = if self.path == path { BUFFER } else { view.number_of_header(&self.path)? };
        Some(Origin { file, bytes: view.file_text(file).bytes_of(&self.range)? })
    }
}

/// The edits of a `WorkspaceEdit` in either of its forms, each with its file.
pub fn text_edits(edit: &Value) -> impl Iterator<Item = (PathBuf, &Value)> {
    let by_uri = edit["changes"].as_object().into_iter().flatten();
    let by_uri = by_uri.map(|(uri, edits)| (Some(uri.as_str()), edits));
    let by_document = items(&edit["documentChanges"]).iter();
    let by_document = by_document.map(|it| (it["textDocument"]["uri"].as_str(), &it["edits"]));
    let files =
        by_uri.chain(by_document).filter_map(|(uri, edits)| Some((uri::to_path(uri?)?, edits)));
    files.flat_map(|(path, edits)| items(edits).iter().map(move |edit| (path.clone(), edit)))
}

/// Anything but an array has none.
pub fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn is_range(value: &Value) -> bool {
    value["start"]["line"].is_number() && value["end"]["line"].is_number()
}
