//! Runs the user's preprocessor, and scans what it prints.

mod conditions;
mod defer;
mod files;
mod true_uses;

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use plainc_syntax::{DirectiveKind, MarkerFlag, Outline, Source, scan};
use plainc_target::Family;

pub(crate) use defer::{DeferSupport, forget_header};
pub(crate) use files::users_texts;
pub(crate) use true_uses::may_rely_on_true;

use crate::arguments::{Language, Role};
use crate::system::Captured;
use crate::texts::Texts;
use crate::{Driver, Error, Input, NestedFunctions, Result, input};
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
}

impl Unit {
    /// The main file and every header that was read, relative to the compiler's directory.
    pub fn files(&self) -> Vec<PathBuf> {
        files_read(&self.source, true).map(Path::to_owned).collect()
    }

    /// Whether the preprocessor listed its macros, as a source form needs.
    pub(crate) fn has_macros(&self) -> bool {
        self.source.directives.iter().any(|directive| directive.kind == DirectiveKind::Other)
    }

    /// Every file that was included, once.
    pub(crate) fn headers(&self) -> impl Iterator<Item = &Path> {
        let mut entered = self.source.markers.iter().filter(|it| it.flag == MarkerFlag::Enter);
        let includes_itself = entered.any(|marker| marker.file == 0);
        files_read(&self.source, true)
            .skip(usize::from(!includes_itself && self.input.text().is_none()))
    }

    /// The main file and the headers that are not the system's.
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
        preprocess(&Texts::new(self, &input), language, Audience::Driver)
    }
}

/// Who reads the preprocessor's messages.
#[derive(Clone, Copy)]
pub(crate) enum Audience<'a> {
    Driver,
    /// The driver too, but it will edit the user's files, so it needs their macros. The run has
    /// these further flags.
    Rewriter(&'a [OsString]),
    /// The user, if the run fails. It writes the dependency file of the user's own command, keeps
    /// the macros of a source file, and has these further flags.
    User(&'a [OsString]),
}

/// Preprocesses the input of `texts`.
pub(crate) fn preprocess(texts: &Texts, language: Language, audience: Audience) -> Result<Unit> {
    let Texts { driver, input, .. } = *texts;
    let mut request = Request { driver, input, language, audience, defer: None };
    let mut pass = request.pass(&[], |text| text)?;
    if language != Language::PreprocessedC
        && defer::may_need_support(texts, &pass.source, &pass.run.stderr)
    {
        request.defer = Some(DeferSupport::new()?);
        let second = request.pass(&[], |text| text)?;
        if conditions::differ(&pass.source, &second.source) || pass.run.status != second.run.status
        {
            pass = second;
        } else {
            request.defer = None;
        }
    }
    let mut supplies_true_in_conditions = false;
    if language != Language::PreprocessedC && conditions::may_need_true(texts, &pass.source) {
        let second = request.pass(&[&conditions::define_true()], conditions::restore_true)?;
        if conditions::differ(&pass.source, &second.source) || pass.run.status != second.run.status
        {
            (pass, supplies_true_in_conditions) = (second, true);
        }
    }
    let Pass { source, outline, run } = pass;
    driver.require_success(run)?;
    Ok(Unit { input: input.clone(), source, outline, supplies_true_in_conditions })
}

struct Request<'a> {
    driver: &'a Driver,
    input: &'a Input,
    language: Language,
    audience: Audience<'a>,
    defer: Option<DeferSupport>,
}

/// What the preprocessor printed, scanned, even if it failed on the way.
struct Pass {
    source: Source,
    outline: Outline,
    run: Captured,
}

impl Request<'_> {
    fn pass(&self, further: &[&str], amend: fn(Vec<u8>) -> Vec<u8>) -> Result<Pass> {
        let mut run = self.run(further)?;
        let mut text = std::mem::take(&mut run.stdout);
        if self.defer.is_some() {
            text = defer::rename_header(text);
        }
        let mut source =
            Source::new(amend(text)).ok_or_else(|| input::too_large(self.input.name()))?;
        source.supplies_defer = self.defer.is_some();
        let mut outline = scan(&mut source, &self.driver.toolchain().dialect);
        if self.driver.nested_functions() != NestedFunctions::Keep {
            outline.mark_nested_functions(self.driver.family() == Family::Gcc);
        }
        Ok(Pass { source, outline, run })
    }

    fn run(&self, further: &[&str]) -> Result<Captured> {
        let Self { driver, input, language, audience, .. } = *self;
        if language == Language::PreprocessedC {
            return Ok(Captured {
                stdout: read_preprocessed(driver, input)?,
                ..Captured::default()
            });
        }
        let run = match audience {
            Audience::Driver => driver.private_run().arg("-w"),
            Audience::Rewriter(flags) => driver.private_run().args(["-w", "-dD"]).args(flags),
            // The warnings come from the run that compiles.
            Audience::User(flags) => driver
                .bare_run()
                .arg("-w")
                .args((language == Language::C).then_some("-dD"))
                .args(flags),
        };
        let flags = driver.compiler.arguments.words_for(&[Role::Preprocessor, Role::Warning]);
        let run = run.args(self.defer.iter().flat_map(|support| &support.flags));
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
