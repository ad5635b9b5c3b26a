//! Lowers the buffers that have changed. While it works on one state, the next few pile up, and
//! only the last of them is lowered.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use plainc_driver::editor::{Overlay, Repairs, Shape};
use plainc_driver::{Compiler, Family, Options};
use serde_json::{Value, json};

use crate::document::{Lowered, Revision};
use crate::flags::Command;
use crate::session::{Session, State};
use crate::text::Text;
use crate::view::View;

/// An editor asks for completions within this time of telling of the keystroke.
const REQUEST_DELAY: Duration = Duration::from_millis(5);
const LONGEST_YIELD: Duration = Duration::from_millis(200);
const DEFER_MACRO: &str = "__STDC_DEFER_TS25755__";

/// One state of one buffer.
struct Job {
    path: PathBuf,
    is_c: bool,
    revision: Revision,
    version: Option<i64>,
    text: Arc<Text>,
    /// The other buffers that the unit may read.
    headers: Vec<(PathBuf, Arc<Text>)>,
    has_clangd: bool,
}

/// What is kept from one keystroke to the next.
struct Setup {
    path: PathBuf,
    command: Command,
    overlay: Overlay,
    options: Options,
}

pub fn work(session: &Session) {
    let mut setup = None;
    loop {
        drop(session.when(|state| state.documents.values().any(|it| it.needs_lowering())));
        // The request that comes with a keystroke has the cores first.
        thread::sleep(REQUEST_DELAY);
        let state = session.when_or_after(LONGEST_YIELD, |state| state.busy_requests.is_empty());
        if state.is_ending {
            return;
        }
        let Some(job) = Job::next(&state) else { continue };
        drop(state);

        let mut lowered = job.unchanged();
        let attempt = || job.lower(session, &mut setup, &mut lowered);
        let outcome = panic::catch_unwind(AssertUnwindSafe(attempt));
        if let Err(failure) =
            outcome.unwrap_or(Err("this is a bug in plainc; please report it".into()))
        {
            (lowered.failure, setup) = (Some(failure), None);
            lowered.is_readable = !plainc_driver::editor::looks_extended(job.text.as_bytes());
        }
        session.change(|state| job.finish(session, state, lowered));
    }
}

impl Job {
    fn next(state: &State) -> Option<Self> {
        let waiting = state.documents.iter().filter(|(_, document)| document.needs_lowering());
        let (path, document) = waiting.max_by_key(|(_, document)| document.revision)?;
        let may_be_read = |other: &Path| match &document.lowered {
            Some(lowered) if lowered.files.iter().any(|file| file == other) => true,
            _ => other.extension().is_none_or(|extension| extension != "c"),
        };
        let headers =
            state.documents.iter().filter(|(other, _)| *other != path && may_be_read(other));
        let extension = path.extension().unwrap_or_default();
        Some(Self {
            path: path.clone(),
            // Many editors call every `.h` file C++. Its command has the last word.
            is_c: document.language == "c" || extension == "c" || extension == "h",
            revision: document.revision,
            version: document.version,
            text: document.text.clone(),
            headers: headers.map(|(path, other)| (path.clone(), other.text.clone())).collect(),
            has_clangd: state.clangd.is_some(),
        })
    }

    fn unchanged(&self) -> Lowered {
        Lowered {
            revision: self.revision,
            version: self.version,
            view: Arc::new(View::plain(self.text.clone())),
            is_readable: true,
            is_for_gcc: false,
            reports: Vec::new(),
            failure: None,
            repairs: Repairs::default(),
            files: Vec::new(),
            command: None,
        }
    }

    fn lower(
        &self,
        session: &Session,
        setup: &mut Option<Setup>,
        lowered: &mut Lowered,
    ) -> Result<(), String> {
        let command = session.flags().command(&self.path, self.is_c)?;
        let compiler = command.compiler().map_err(|failure| failure.to_string())?;
        let is_c = self.is_c && compiler.is_for_c();
        lowered.command = Some(command_for_clangd(&command, &compiler, &self.path, is_c, &[]));
        if !is_c {
            return Ok(());
        }
        let Setup { overlay, options, .. } = match setup {
            Some(setup) if setup.path == self.path && setup.command == command => setup,
            _ => {
                let configure = &session.settings.configure;
                let (driver, options) = configure(compiler.clone(), command.plainc_options())?;
                let (path, overlay) = (self.path.clone(), Overlay::for_editor(driver, &self.path));
                setup.insert(Setup { path, command: command.clone(), overlay, options })
            }
        };
        lowered.is_for_gcc = overlay.toolchain().compiler.family == Family::Gcc;
        // clangd's default is C17, and a newer compiler's is C23.
        if overlay.toolchain().dialect.c23_keywords && !compiler.names_a_standard() {
            lowered.command =
                Some(command_for_clangd(&command, &compiler, &self.path, true, &["-std=gnu2x"]));
        }

        let texts = self.headers.iter().map(|(path, text)| (path, text));
        let texts = texts.chain([(&self.path, &self.text)]);
        let texts: BTreeMap<_, _> =
            texts.map(|(path, text)| (path.clone(), text.as_bytes().to_vec())).collect();
        let recovered =
            overlay.lower(texts, options, !self.has_clangd).map_err(|it| it.to_string())?;
        match recovered.shape {
            Shape::Plain => {}
            Shape::Lowered(form) => {
                lowered.view = Arc::new(View::lowered(*form, &self.path, &recovered.repairs));
            }
            Shape::Broken => lowered.is_readable = false,
        }
        // A verified source form has this macro of plainc's written out, but a view may not.
        let command = lowered.command.as_mut().filter(|_| lowered.view.text.has_word(DEFER_MACRO));
        if let Some(words) = command.and_then(|it| it["compilationCommand"].as_array_mut()) {
            words.insert(1, format!("-D{DEFER_MACRO}=1").into());
        }
        (lowered.reports, lowered.repairs, lowered.files) =
            (recovered.reports, recovered.repairs, recovered.files);
        Ok(())
    }

    fn finish(&self, session: &Session, state: &mut State, mut lowered: Lowered) {
        let Some(document) = state.documents.get_mut(&self.path) else { return };
        // With nothing that can be lowered, the last view is still the best guide to the rest.
        if let Some(last) = document.lowered.as_ref().filter(|_| !lowered.is_readable) {
            lowered.view = last.view.patched(&self.text);
        }
        document.lowered = Some(Arc::new(lowered));
        state.clangd.iter().for_each(|clangd| document.show_lowered(clangd));
        state.show_readers_again(&self.path);
        session.publish(state, &self.path);
    }
}

/// The command without plainc, the launchers and the outputs, and for this very file.
pub fn command_for_clangd(
    command: &Command,
    compiler: &Compiler,
    file: &Path,
    is_c: bool,
    further: &[&str],
) -> Value {
    let words = compiler.words_for_analysis();
    let mut words: Vec<_> = words.iter().map(|word| word.to_string_lossy()).collect();
    // gcc has warnings that clang has not.
    words.extend(["-Wno-unknown-warning-option"].iter().chain(further).map(|&word| word.into()));
    if is_c {
        let is_source = file.extension().is_some_and(|extension| extension == "c");
        words.push(if is_source { "-xc" } else { "-xc-header" }.into());
    }
    words.push(file.to_string_lossy());
    json!({ "workingDirectory": command.directory.to_string_lossy(), "compilationCommand": words })
}
