//! Finds clangd, runs it, and exchanges messages with it.

use std::collections::HashMap;
use std::ffi::OsString;
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::{env, fs, thread};

use lsp_server::{Message, Notification, Request, RequestId, ResponseError};
use plainc_driver::Scratch;
use serde_json::Value;

pub type Reply = Result<Value, ResponseError>;

/// Who waits for each request. `None` once clangd has ended.
type Waiting = Arc<Mutex<Option<HashMap<RequestId, Sender<Reply>>>>>;

/// A running clangd. Dropping it ends the process.
pub struct Clangd {
    child: Child,
    /// A thread does the writing, so that a clangd that is stuck blocks nobody.
    outbox: Sender<Message>,
    waiting: Waiting,
    last_id: i32,
    /// Its `$TMPDIR`, since it leaves precompiled headers behind when it crashes or is killed.
    _scratch: Scratch,
}

impl Clangd {
    /// `listen` gets each request and notification, and then `None` when clangd has ended.
    pub fn start(
        program: &Path,
        arguments: &[OsString],
        listen: impl Fn(Option<Message>) + Send + 'static,
    ) -> io::Result<Self> {
        let scratch = Scratch::new().map_err(io::Error::other)?;
        let mut command = Command::new(program);
        command.env("TMPDIR", scratch.path());
        let mut child =
            command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let mut input = child.stdin.take().expect("it is piped");
        let mut output = BufReader::new(child.stdout.take().expect("it is piped"));

        let (outbox, messages) = mpsc::channel::<Message>();
        thread::spawn(move || messages.iter().try_for_each(|message| message.write(&mut input)));

        let waiting: Waiting = Arc::new(Mutex::new(Some(HashMap::new())));
        let shared = waiting.clone();
        thread::spawn(move || {
            let waiting = || shared.lock().unwrap_or_else(PoisonError::into_inner);
            while let Ok(Some(message)) = Message::read(&mut output) {
                let Message::Response(response) = message else {
                    listen(Some(message));
                    continue;
                };
                if let Some(asker) = waiting().as_mut().and_then(|it| it.remove(&response.id)) {
                    let _ = asker.send(response.response_result);
                }
            }
            *waiting() = None;
            listen(None);
        });
        Ok(Self { child, outbox, waiting, last_id: 0, _scratch: scratch })
    }

    /// The receiver is cut off if clangd ends before it answers.
    pub fn request(&mut self, method: &str, params: Value) -> (RequestId, Receiver<Reply>) {
        self.last_id += 1;
        let (id, (asker, reply)) = (RequestId::from(self.last_id), mpsc::channel());
        if let Some(waiting) = &mut *self.waiting.lock().unwrap_or_else(PoisonError::into_inner) {
            waiting.insert(id.clone(), asker);
        }
        self.send(Request { id: id.clone(), method: method.into(), params });
        (id, reply)
    }

    pub fn notify(&self, method: &str, params: Value) {
        self.send(Notification { method: method.into(), params });
    }

    /// If clangd has ended, the listener is about to hear of it.
    pub fn send(&self, message: impl Into<Message>) {
        let _ = self.outbox.send(message.into());
    }
}

impl Drop for Clangd {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// `clangd` on the `PATH`, or else the newest `clangd-N`.
pub fn find() -> Option<PathBuf> {
    let folders: Vec<_> = env::split_paths(&env::var_os("PATH")?).collect();
    let plain =
        folders.iter().map(|folder| folder.join("clangd")).find(|path| is_other_program(path));
    plain.or_else(|| {
        let entries = folders.iter().rev().filter_map(|folder| fs::read_dir(folder).ok()).flatten();
        let versioned = entries.filter_map(|entry| {
            let path = entry.ok()?.path();
            let version = path.file_name()?.to_str()?.strip_prefix("clangd")?;
            let version: u32 = version.trim_start_matches(['-', '_']).parse().ok()?;
            is_other_program(&path).then_some((version, path))
        });
        versioned.max_by_key(|(version, _)| *version).map(|(_, path)| path)
    })
}

/// A link named `clangd` may well lead back to plainc.
fn is_other_program(path: &Path) -> bool {
    path.is_file() && !env::current_exe().is_ok_and(|own| plainc_driver::is_same_file(path, &own))
}
