//! Runs the user's preprocessor, and scans what it prints.

mod conditions;
mod files;

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use plainc_syntax::{Outline, Source, scan};

pub(crate) use conditions::may_rely_on_true;

use crate::arguments::{Language, Role};
use crate::system::Captured;
use crate::{Driver, Error, Input, Result, input};
use files::files_read;

/// A preprocessed translation unit.
#[derive(Debug)]
pub struct Unit {
    /// Where it came from.
    pub input: Input,
    /// Its text and tokens.
    pub source: Source,
    /// Its top-level items.
    pub outline: Outline,
    /// An `#if` relies on `true` being 1, which this compiler does not know. `source` is what a
    /// C23 preprocessor gives, so the file itself must not be compiled as it stands.
    pub supplies_true_in_conditions: bool,
    /// What the preprocessor wrote to standard error.
    pub(crate) messages: Vec<u8>,
    /// Its exit status, which is not 0 if `-Werror` made an error of a warning.
    pub(crate) status: u8,
}

impl Unit {
    /// The main file and every header that was read, relative to the compiler's directory.
    pub fn files(&self) -> Vec<PathBuf> {
        files_read(&self.source, true).map(Path::to_owned).collect()
    }

    /// The same, without system headers.
    pub(crate) fn users_files(&self) -> impl Iterator<Item = &Path> {
        files_read(&self.source, false)
    }
}

impl Driver {
    /// Runs the compiler's preprocessor and finds the parts that may need lowering.
    ///
    /// A missing header or an `#error` gives [`Error::Rejected`]; see [`Self::reports_of`].
    pub fn preprocess(&self, input: Input) -> Result<Unit> {
        let language = input.language();
        let input = input.rereadable(&self.compiler)?;
        input.check_readable(&self.compiler)?;
        preprocess(self, input, language, Audience::Driver)
    }
}

/// Who reads the preprocessor's messages.
#[derive(Clone, Copy)]
pub(crate) enum Audience<'a> {
    Driver,
    /// The driver too, but it will edit the user's files, so it needs their macros. The run has
    /// these further flags.
    Rewriter(&'a [OsString]),
    /// The run stands in for a part of the user's own command, and has these further flags.
    User(&'a [OsString]),
}

pub(crate) fn preprocess(
    driver: &Driver,
    input: Input,
    language: Language,
    audience: Audience,
) -> Result<Unit> {
    let request = Request { driver, input: &input, language, audience };
    let mut pass = request.pass(&[], |text| text)?;
    let mut supplies_true_in_conditions = false;
    if language != Language::PreprocessedC
        && conditions::may_need_true(driver, &input, &pass.source)
    {
        let second = request.pass(&[&conditions::define_true()], conditions::restore_true)?;
        if conditions::differ(&pass.source, &second.source) || pass.is_whole != second.is_whole {
            (pass, supplies_true_in_conditions) = (second, true);
        }
    }
    let Pass { source, outline, run, is_whole } = pass;
    let Captured { status, stderr: messages, .. } =
        if is_whole { run } else { driver.require_success(run)? };
    Ok(Unit { input, source, outline, supplies_true_in_conditions, messages, status })
}

struct Request<'a> {
    driver: &'a Driver,
    input: &'a Input,
    language: Language,
    audience: Audience<'a>,
}

/// What the preprocessor printed, scanned, even if it failed on the way.
struct Pass {
    source: Source,
    outline: Outline,
    run: Captured,
    is_whole: bool,
}

impl Request<'_> {
    fn pass(&self, further: &[&str], amend: fn(Vec<u8>) -> Vec<u8>) -> Result<Pass> {
        let mut run = self.run(further)?;
        let (mut text, mut is_whole) = (std::mem::take(&mut run.stdout), run.status == 0);
        // It is too early to fail over a warning: gcc's `-E` ignores the pragmas that turn one off.
        let shows_warnings = matches!(self.audience, Audience::User(_));
        if !is_whole && shows_warnings && self.driver.compiler.has_fatal_warnings() {
            let quiet = self.run(&[further, &["-w"]].concat())?;
            (text, is_whole) = (quiet.stdout, quiet.status == 0);
        }
        let mut source =
            Source::new(amend(text)).ok_or_else(|| input::too_large(self.input.name()))?;
        let outline = scan(&mut source, &self.driver.toolchain().dialect);
        Ok(Pass { source, outline, run, is_whole })
    }

    fn run(&self, further: &[&str]) -> Result<Captured> {
        let Self { driver, input, language, audience } = *self;
        if language == Language::PreprocessedC {
            return Ok(Captured {
                stdout: read_preprocessed(driver, input)?,
                ..Captured::default()
            });
        }
        let run = match audience {
            Audience::Driver => driver.private_run().arg("-w"),
            Audience::Rewriter(flags) => driver.private_run().args(["-w", "-dD"]).args(flags),
            Audience::User(flags) => driver.bare_run().args(flags),
        };
        let flags = driver.compiler.arguments.words_for(&[Role::Preprocessor, Role::Warning]);
        input.pass_to(run.args(further).args(flags).arg("-E"), language).capture()
    }
}

/// gcc prints nothing when it is asked to preprocess a `.i` file.
fn read_preprocessed(driver: &Driver, input: &Input) -> Result<Vec<u8>> {
    let path = input.name();
    let text = match input.text() {
        Some(text) => text.to_vec(),
        None => fs::read(driver.compiler.resolve(path)).map_err(Error::reading(path))?,
    };
    if matches!(text[..], [b'#', b' ', b'0'..=b'9', ..]) {
        return Ok(text);
    }
    let mut marked = b"# 1 ".to_vec();
    plainc_render::push_string_literal(&mut marked, path.as_os_str().as_bytes());
    marked.push(b'\n');
    marked.extend(text);
    Ok(marked)
}
