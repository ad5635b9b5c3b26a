//! The main loop: the session's life cycle, the buffers' texts, and clangd's own life.

use std::collections::HashMap;
use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};
use std::{fs, thread};

use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use plainc_driver::{Scratch, write_atomically};
use serde_json::{Value, json};

use crate::clangd::{self, Clangd};
use crate::document::{Document, Shown};
use crate::session::{Session, State, notify_editor, send_to_editor};
use crate::settings::Settings;
use crate::text::Text;
use crate::translate::items;
use crate::{capabilities, features, flags, uri, worker};

/// clangd is given up once it has ended so often within [`CRASH_WINDOW`].
const MAX_CRASHES: usize = 5;
const CRASH_WINDOW: Duration = Duration::from_secs(60);
const HANDSHAKE_LIMIT: Duration = Duration::from_secs(30);

enum Event {
    /// `None` at the end of the input.
    Editor(Option<Message>),
    /// With the number of the start that it comes from.
    Clangd(u32, Option<Message>),
}

/// Serves one editor on standard input and output. Gives whether it shut the server down in order.
pub fn serve(settings: Settings) -> bool {
    let (events, inbox) = mpsc::channel();
    let from_editor = events.clone();
    thread::spawn(move || {
        loop {
            match Message::read(&mut io::stdin().lock()) {
                Ok(Some(message)) => _ = from_editor.send(Event::Editor(Some(message))),
                Err(cause) if cause.kind() == ErrorKind::InvalidData => {
                    eprintln!("plainc: {cause}")
                }
                _ => break,
            }
        }
        _ = from_editor.send(Event::Editor(None));
    });

    let initialize = loop {
        match inbox.recv() {
            Ok(Event::Editor(Some(Message::Request(it)))) if it.method == "initialize" => break it,
            Ok(Event::Editor(Some(Message::Request(it)))) => {
                refuse(it.id, ErrorCode::ServerNotInitialized, "the first request is `initialize`");
            }
            Ok(Event::Editor(Some(Message::Notification(it)))) if it.method == "exit" => {
                return false;
            }
            Ok(Event::Editor(Some(_))) => {}
            _ => return false,
        }
    };
    let session = Arc::new(Session::new(settings, initialize.params));
    let mut server = Server {
        session: session.clone(),
        events,
        crashes: Vec::new(),
        relayed: HashMap::new(),
        scratch: None,
        is_shut_down: false,
    };
    let started = server.start_clangd();
    let result = capabilities::for_editor(started.is_ok().then_some(&session.state().capabilities));
    send_to_editor(Response::new_ok(initialize.id, result));
    started.unwrap_or_else(|reason| do_without_clangd(&reason));

    thread::scope(|scope| {
        scope.spawn(|| worker::work(&session));
        // The worker has to be told of the end even if this thread panics.
        let _ending = Ending(&session);
        while inbox.recv().is_ok_and(|event| server.handle(event)) {}
    });
    server.is_shut_down
}

struct Ending<'a>(&'a Session);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.change(|state| (state.is_ending, state.clangd) = (true, None));
    }
}

struct Server {
    session: Arc<Session>,
    events: Sender<Event>,
    crashes: Vec<Instant>,
    /// clangd's requests that the editor is at work on, by the ids that the editor got.
    relayed: HashMap<RequestId, RequestId>,
    /// Stands in for the cache where there is none.
    scratch: Option<Scratch>,
    is_shut_down: bool,
}

impl Server {
    /// Gives whether to go on.
    fn handle(&mut self, event: Event) -> bool {
        match event {
            Event::Editor(None) => return false,
            Event::Editor(Some(Message::Notification(it))) if it.method == "exit" => return false,
            Event::Editor(Some(Message::Notification(it))) => {
                self.session.change(|state| editor_notifies(state, it));
            }
            Event::Editor(Some(Message::Request(request))) => self.editor_asks(request),
            Event::Editor(Some(Message::Response(response))) => {
                let state = self.session.state();
                if let (Some(id), Some(clangd)) = (self.relayed.remove(&response.id), &state.clangd)
                {
                    clangd.send(Response { id, ..response });
                }
            }
            Event::Clangd(start, _) if start != self.session.state().starts => {}
            Event::Clangd(start, Some(Message::Request(request))) => {
                self.clangd_asks(start, request)
            }
            Event::Clangd(_, Some(Message::Notification(it))) => self.clangd_notifies(it),
            Event::Clangd(_, Some(Message::Response(_))) => {}
            Event::Clangd(_, None) => self.restart_clangd(),
        }
        true
    }

    fn editor_asks(&mut self, request: Request) {
        match request.method.as_str() {
            _ if self.is_shut_down => {
                refuse(request.id, ErrorCode::InvalidRequest, "the server is shut down")
            }
            "initialize" => {
                refuse(request.id, ErrorCode::InvalidRequest, "the server is initialized")
            }
            "shutdown" => {
                self.is_shut_down = true;
                send_to_editor(Response::new_ok(request.id, ()));
            }
            _ => features::answer(&self.session, request),
        }
    }

    fn clangd_asks(&mut self, start: u32, mut request: Request) {
        let state = self.session.state();
        if request.method == "workspace/applyEdit" {
            let Some(edit) = state.views().translate_edit(&request.params["edit"]) else {
                let refusal =
                    json!({ "applied": false, "failureReason": "it would edit lowered code" });
                state
                    .clangd
                    .iter()
                    .for_each(|it| it.send(Response::new_ok(request.id.clone(), &refusal)));
                return;
            };
            request.params["edit"] = edit;
        }
        let id = RequestId::from(format!("clangd-{start}-{}", request.id));
        self.relayed.insert(id.clone(), request.id);
        send_to_editor(Request { id, ..request });
    }

    fn clangd_notifies(&self, Notification { method, mut params }: Notification) {
        let uri = params["uri"].as_str().or(params["textDocument"]["uri"].as_str());
        let Some(path) = uri.and_then(uri::to_path) else { return notify_editor(&method, params) };
        let mut state = self.session.state();
        let is_diagnostics = method == "textDocument/publishDiagnostics";
        let was_open = state.closed.contains_key(&path);
        match state.documents.get_mut(&path) {
            Some(document) if is_diagnostics => {
                if let Some(version) = params["version"].as_i64() {
                    document.shown.record_diagnostics(version, items(&params["diagnostics"]));
                    self.session.publish(&mut state, &path);
                }
            }
            Some(document) if document.version.is_some() => {
                let is_placed = state.views().translate(&mut params, &path);
                if is_placed {
                    notify_editor(&method, params);
                }
            }
            // On its own configuration.
            None if is_diagnostics && !was_open => notify_editor(&method, params),
            _ => {}
        }
    }

    fn start_clangd(&mut self) -> Result<(), String> {
        let session = self.session.clone();
        let program = session.settings.clangd.clone().or_else(clangd::find);
        let program = program.ok_or("there is no clangd on the PATH")?;
        let failed =
            |cause: &dyn std::fmt::Display| format!("cannot run `{}`: {cause}", program.display());

        let mut index_folder = OsString::from("--compile-commands-dir=");
        index_folder.push(self.write_database().map_err(|cause| failed(&cause))?);
        let mut arguments = session.settings.clangd_arguments.clone();
        // clangd refuses an option that it is given twice.
        for (name, value) in
            [("--log", "=error"), ("--use-dirty-headers", ""), ("--completion-parse", "=always")]
        {
            if !arguments.iter().any(|it| it.to_string_lossy().contains(&name[1..])) {
                arguments.push([name, value].concat().into());
            }
        }
        arguments.push(index_folder);

        let (events, start) = (self.events.clone(), session.state().starts + 1);
        let listen = move |message| _ = events.send(Event::Clangd(start, message));
        let mut clangd =
            Clangd::start(&program, &arguments, listen).map_err(|cause| failed(&cause))?;
        let (_, reply) =
            clangd.request("initialize", capabilities::for_clangd(session.editor.clone()));
        let reply =
            reply.recv_timeout(HANDSHAKE_LIMIT).map_err(|_| failed(&"it does not answer"))?;
        let capabilities = reply.map_err(|refusal| failed(&refusal.message))?;
        clangd.notify("initialized", json!({}));
        session.change(|state| {
            for document in state.documents.values_mut() {
                document.shown = Shown::default();
                document.show_lowered(&clangd);
            }
            (state.clangd, state.starts, state.capabilities) = (Some(clangd), start, capabilities);
        });
        Ok(())
    }

    fn restart_clangd(&mut self) {
        self.relayed.clear();
        self.crashes.retain(|crash| crash.elapsed() < CRASH_WINDOW);
        self.crashes.push(Instant::now());
        let restarted = if self.crashes.len() < MAX_CRASHES {
            self.start_clangd()
        } else {
            Err("clangd keeps ending".into())
        };
        let Err(reason) = restarted else { return };
        do_without_clangd(&reason);
        self.session.change(|state| {
            (state.clangd, state.starts) = (None, state.starts + 1);
            touch_all(state);
        });
    }

    /// clangd keeps its index beside the compilation database. So it gets a copy in plainc's cache,
    /// which also has the compilers in place of `plainc cc`. Gives that folder.
    fn write_database(&mut self) -> plainc_driver::Result<PathBuf> {
        let editor = &self.session.editor;
        let root = [&editor["rootUri"], &editor["workspaceFolders"][0]["uri"]];
        let root = root.into_iter().find_map(|uri| uri::to_path(uri.as_str()?));
        let root = root.or_else(|| fs::canonicalize(".").ok()).unwrap_or_default();
        // A database that cannot be read is reported on each file.
        let listing = self.session.flags().listing(&root).unwrap_or_default();
        let entries = listing.iter().filter_map(|(file, command)| {
            let for_clangd = worker::command_for_clangd(command, &command.compiler().ok()?, file, false, &[]);
            let (directory, arguments) = (&for_clangd["workingDirectory"], &for_clangd["compilationCommand"]);
            Some(json!({ "directory": directory, "file": file.to_string_lossy(), "arguments": arguments }))
        });
        let database = entries.collect::<Value>().to_string();

        let mut hasher = DefaultHasher::new();
        root.hash(&mut hasher);
        let cached = plainc_driver::editor::cache_directory().and_then(|cache| {
            let folder = cache.join(format!("clangd/{:016x}", hasher.finish()));
            fs::create_dir_all(&folder).ok()?;
            write_atomically(&folder.join(flags::DATABASE), database.as_bytes()).ok()?;
            Some(folder)
        });
        cached.map(Ok).unwrap_or_else(|| {
            let scratch = self.scratch.insert(Scratch::new()?);
            scratch.write(flags::DATABASE, database.as_bytes()).map(|_| scratch.path().into())
        })
    }
}

fn editor_notifies(state: &mut State, Notification { method, params }: Notification) {
    let named = &params["textDocument"];
    let uri = named["uri"].as_str().unwrap_or_default();
    let version = Some(named["version"].as_i64().unwrap_or_default());
    match (method.as_str(), uri::to_path(uri)) {
        ("initialized", _) => {}
        ("$/cancelRequest", _) => {
            let id = serde_json::from_value(params["id"].clone()).ok();
            if let (Some(id), Some(clangd)) =
                (id.and_then(|id| state.forwarded.get(&id)), &state.clangd)
            {
                clangd.notify(&method, json!({ "id": id }));
            }
        }
        ("textDocument/didOpen", Some(path)) => {
            let string = |key: &str| named[key].as_str().unwrap_or_default().to_owned();
            let document =
                Document::new(uri.into(), string("languageId"), version, Text::new(string("text")));
            state.open(path.clone(), document);
            state.touch_with_readers(&path);
        }
        ("textDocument/didChange", Some(path)) => {
            let Some(document) = state.documents.get_mut(&path) else { return };
            for change in items(&params["contentChanges"]) {
                let text = &document.text;
                let bytes = text.bytes_of(&change["range"]).unwrap_or(0..text.len());
                document.text =
                    Arc::new(text.replaced(bytes, change["text"].as_str().unwrap_or_default()));
            }
            document.version = version;
            state.touch_with_readers(&path);
        }
        ("textDocument/didClose", Some(path)) => {
            state.close(&path);
            state.touch_with_readers(&path);
            notify_editor(
                "textDocument/publishDiagnostics",
                json!({ "uri": uri, "diagnostics": [] }),
            );
        }
        (other, _) => {
            // A header or the flags may have changed on disk.
            if matches!(other, "textDocument/didSave" | "workspace/didChangeWatchedFiles") {
                touch_all(state);
            }
            state.clangd.iter().for_each(|clangd| clangd.notify(&method, params.clone()));
        }
    }
}

fn touch_all(state: &mut State) {
    let mut paths: Vec<_> =
        state.documents.iter().map(|(path, it)| (it.revision, path.clone())).collect();
    paths.sort();
    paths.iter().for_each(|(_, path)| state.touch(path));
}

fn refuse(id: RequestId, code: ErrorCode, message: &str) {
    send_to_editor(Response::new_err(id, code as i32, message.into()));
}

fn do_without_clangd(reason: &str) {
    let message = format!("plainc gives diagnostics alone: {reason}");
    notify_editor("window/showMessage", json!({ "type": 2, "message": message }));
}
