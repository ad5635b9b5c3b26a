//! An editor, as a language server sees one.
//!
//! A place is named by the text around it, with `|` for the cursor: `"return p->|"`.

use std::collections::HashMap;
use std::io::BufReader;
use std::ops::Range;
use std::process::{Child, ChildStdin, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use lsp_server::{Message, Notification, Request, Response};
use serde_json::{Value, json};

use crate::Sandbox;

/// It only keeps a fault from hanging the suite.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Editor<'a> {
    sandbox: &'a Sandbox,
    server: Child,
    input: ChildStdin,
    messages: Receiver<Message>,
    last_id: i32,
    /// The text and the version of each open file.
    buffers: HashMap<String, (String, i64)>,
    /// The server's answer to `initialize`.
    pub capabilities: Value,
    /// Every notification so far.
    pub heard: Vec<Notification>,
}

impl<'a> Editor<'a> {
    /// Starts a server with a shell command, on the sandbox as its project.
    pub fn start(sandbox: &'a Sandbox, command: &str) -> Self {
        let mut command = sandbox.command(&format!("exec env {command}"));
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let input = server.stdin.take().unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, messages) = mpsc::channel();
        thread::spawn(move || {
            while Message::read(&mut output).unwrap().is_some_and(|it| sender.send(it).is_ok()) {}
        });
        let (buffers, capabilities, heard) = Default::default();
        let mut editor =
            Self { sandbox, server, input, messages, last_id: 0, buffers, capabilities, heard };
        let capabilities = json!({ "textDocument": {
            "hover": { "contentFormat": ["markdown"] },
            "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
            "codeAction": { "codeActionLiteralSupport": { "codeActionKind": { "valueSet": [] } } },
            "rename": { "prepareSupport": true },
            "publishDiagnostics": { "relatedInformation": true },
        } });
        let params =
            json!({ "processId": null, "rootUri": editor.uri(""), "capabilities": capabilities });
        editor.capabilities = editor.request("initialize", params).unwrap()["capabilities"].take();
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn uri(&self, name: &str) -> String {
        format!("file://{}", self.sandbox.path(name).display()).replace(' ', "%20")
    }

    pub fn text(&self, name: &str) -> String {
        self.buffers
            .get(name)
            .map_or_else(|| self.sandbox.read_text(name), |(text, _)| text.clone())
    }

    /// Opens a buffer with this text, whatever is on disk.
    pub fn open(&mut self, name: &str, text: &str) -> &mut Self {
        self.buffers.insert(name.into(), (text.into(), 1));
        self.forget_diagnostics(name);
        let language = if name.ends_with(".cpp") { "cpp" } else { "c" };
        let document =
            json!({ "uri": self.uri(name), "languageId": language, "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
        self
    }

    pub fn close(&mut self, name: &str) {
        self.buffers.remove(name);
        self.notify("textDocument/didClose", json!({ "textDocument": { "uri": self.uri(name) } }));
    }

    /// Replaces bytes of a buffer.
    pub fn edit(&mut self, name: &str, bytes: Range<usize>, new: &str) {
        let uri = self.uri(name);
        let (text, version) = self.buffers.get_mut(name).unwrap();
        let range =
            json!({ "start": position(text, bytes.start), "end": position(text, bytes.end) });
        text.replace_range(bytes, new);
        *version += 1;
        let changes = json!([{ "range": range, "text": new }]);
        let params = json!({ "textDocument": { "uri": uri, "version": version }, "contentChanges": changes });
        self.notify("textDocument/didChange", params);
    }

    pub fn insert(&mut self, name: &str, place: &str, new: &str) {
        let offset = self.offset(name, place);
        self.edit(name, offset..offset, new);
    }

    #[track_caller]
    pub fn offset(&self, name: &str, place: &str) -> usize {
        let start = self.text(name).find(&place.replacen('|', "", 1));
        start.unwrap_or_else(|| panic!("no {place:?} in {name}")) + place.find('|').unwrap_or(0)
    }

    /// The parameters of a request at an offset.
    pub fn at(&self, name: &str, offset: usize) -> Value {
        json!({ "textDocument": { "uri": self.uri(name) }, "position": position(&self.text(name), offset) })
    }

    /// Makes a request at a place, with these further parameters.
    #[track_caller]
    pub fn ask(&mut self, method: &str, name: &str, place: &str, further: Value) -> Value {
        let mut params = self.at(name, self.offset(name, place));
        params.as_object_mut().unwrap().extend(further.as_object().cloned().unwrap_or_default());
        self.request(&format!("textDocument/{method}"), params).unwrap()
    }

    /// The result, or the error's message.
    pub fn request(&mut self, method: &str, params: Value) -> Result<Value, String> {
        self.last_id += 1;
        self.send(Request { id: self.last_id.into(), method: method.into(), params }.into());
        loop {
            if let Some(response) = self.receive().filter(|it| it.id == self.last_id.into()) {
                return response.response_result.map_err(|error| error.message);
            }
        }
    }

    /// Waits for the diagnostics on a buffer as it is now.
    pub fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        self.diagnostics_when(name, |_| true)
    }

    /// The same, until they meet a condition, as they will once another file's change is seen.
    pub fn diagnostics_when(
        &mut self,
        name: &str,
        condition: impl Fn(&[Value]) -> bool,
    ) -> Vec<Value> {
        let (uri, version) = (self.uri(name), self.buffers[name].1);
        loop {
            let is_wanted =
                |it: &&Notification| it.params["uri"] == *uri && it.params["version"] == version;
            let latest = self
                .heard
                .iter()
                .rfind(is_wanted)
                .and_then(|it| it.params["diagnostics"].as_array());
            if let Some(diagnostics) = latest.filter(|it| condition(it)) {
                return diagnostics.clone();
            }
            self.receive();
        }
    }

    pub fn forget_diagnostics(&mut self, name: &str) {
        let uri = self.uri(name);
        self.heard.retain(|notification| notification.params["uri"] != *uri);
    }

    /// The bytes of a file that a range of the protocol means.
    pub fn bytes(&self, name: &str, range: &Value) -> Range<usize> {
        let text = self.text(name);
        let [start, end] = ["start", "end"].map(|end| {
            let mut offsets = (0..=text.len()).filter(|&offset| text.is_char_boundary(offset));
            let line = range[end]["line"].as_u64().unwrap() as usize;
            let line_start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
            offsets
                .find(|&it| it >= line_start && position(&text, it) == range[end])
                .expect("it is in the text")
        });
        start..end
    }

    /// The name of the file that a URI means.
    pub fn name(&self, uri: &str) -> String {
        uri.strip_prefix(&self.uri("")).unwrap_or(uri).replace("%20", " ")
    }

    /// Makes the changes of a `WorkspaceEdit`: in the buffers, or else on disk.
    pub fn apply(&mut self, edit: &Value) {
        for (uri, edits) in edit["changes"].as_object().expect("it has changes") {
            let name = self.name(uri);
            let edits = edits.as_array().unwrap().iter();
            let mut edits: Vec<_> = edits
                .map(|it| (self.bytes(&name, &it["range"]), it["newText"].as_str().unwrap()))
                .collect();
            edits.sort_by_key(|(bytes, _)| std::cmp::Reverse(bytes.start));
            for (bytes, new) in edits {
                if self.buffers.contains_key(&name) {
                    self.edit(&name, bytes, new);
                } else {
                    let mut text = self.text(&name);
                    text.replace_range(bytes, new);
                    self.sandbox.write(&name, text);
                }
            }
        }
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(Notification { method: method.into(), params }.into());
    }

    /// Ends the session in order, and gives the server's exit status.
    pub fn quit(mut self) -> Option<i32> {
        self.request("shutdown", Value::Null).unwrap();
        self.notify("exit", Value::Null);
        self.server.wait().unwrap().code()
    }

    fn send(&mut self, message: Message) {
        message.write(&mut self.input).expect("the server is running");
    }

    fn receive(&mut self) -> Option<Response> {
        match self.messages.recv_timeout(PATIENCE).expect("the server goes on") {
            Message::Response(response) => return Some(response),
            Message::Request(request) => self.send(Response::new_ok(request.id, ()).into()),
            Message::Notification(notification) => self.heard.push(notification),
        }
        None
    }
}

impl Drop for Editor<'_> {
    fn drop(&mut self) {
        let exit = Message::from(Notification { method: "exit".into(), params: Value::Null });
        if thread::panicking() || exit.write(&mut self.input).is_err() {
            let _ = self.server.kill();
        }
        let _ = self.server.wait();
    }
}

fn position(text: &str, offset: usize) -> Value {
    let before = &text[..offset];
    let line = before.rsplit('\n').next().unwrap_or_default();
    json!({ "line": before.matches('\n').count(), "character": line.encode_utf16().count() })
}
