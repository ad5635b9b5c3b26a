//! What `plainc lsp` needs of the driver. Unlike the rest of this crate, it may change at any time.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

pub use plainc_lower::index::{Entry, EntryKind, Index, Mention, Note};
pub use plainc_lower::{GeneratedNames, Misspelling};
use plainc_lower::{Lowered, Options};
use plainc_render::source_form::{Fallbacks, Headers, SourceMap};
use plainc_syntax::Diagnostic;

pub use crate::overlay::Overlay;
pub use crate::recovery::{
    Repair, Repairs, Splices, completion_probe, is_identifier, is_in_code, item_around,
    looks_extended, open_call,
};
use crate::report::{Files, Placer};
use crate::source_form::Rewrite;
pub use crate::system::canonical;
use crate::texts::path_of;
use crate::{Analysis, Code, Compiler, Driver, Family, Input, NestedFunctions, Report, Result};

/// What can be made of a buffer that may be half typed.
pub struct Recovered {
    pub shape: Shape,
    /// On the buffer as it is.
    pub reports: Vec<Report>,
    /// What had to be changed before it could be lowered.
    pub repairs: Repairs,
    /// The canonical paths of the user's files that the unit reads.
    pub files: Vec<PathBuf>,
}

pub enum Shape {
    /// Any C tool can take it as it is.
    Plain,
    Lowered(Box<EditorForm>),
    /// No repair has helped.
    Broken,
}

/// A source form that is only read. It is not verified, which would take a second preprocessing.
pub struct EditorForm {
    pub text: Vec<u8>,
    pub map: SourceMap,
    /// The files of the map, as repaired.
    pub sources: Vec<(PathBuf, Vec<u8>)>,
    pub names: GeneratedNames,
    pub misspellings: Vec<Misspelling>,
    /// Its places are the number of a source and bytes of it.
    pub index: Index<(usize, Range<usize>)>,
}

impl Overlay {
    /// The main file need not exist, but its folder must.
    pub fn for_editor(mut driver: Driver, main: &Path) -> Self {
        driver.is_for_editor = true;
        Self::new(driver, main)
    }

    /// Lowers the main file, with `texts` in place of the files at these canonical paths.
    pub fn lower(
        &mut self,
        texts: BTreeMap<PathBuf, Vec<u8>>,
        options: &Options,
        with_compiler_errors: bool,
    ) -> Result<Recovered> {
        self.show(texts)?;
        let options = &Options { purpose: plainc_lower::Purpose::Read, ..options.clone() };
        let (mut files, mut needs_lowering) = (Vec::new(), false);
        let mut recovery = self.recover(|overlay, driver, input| {
            let analysis = driver.analyse_for_clangd(input, options)?;
            files.extend(analysis.unit.users_files().map(|name| overlay.real_path(driver, name)));
            needs_lowering |= analysis.has_errors() || analysis.changes_anything();
            let mut reports = driver.reports(&analysis);
            if analysis.has_errors() {
                return Ok((reports, None));
            }
            if with_compiler_errors {
                reports.extend(driver.compiler_errors(&analysis)?);
            }
            match overlay.editor_form(driver, analysis)? {
                Ok(form) => Ok((reports, Some(form))),
                Err(refusals) => Ok(([reports, refusals].concat(), None)),
            }
        })?;
        let shape = match recovery.result {
            Some(form) if needs_lowering => Shape::Lowered(Box::new(form)),
            None if needs_lowering || looks_extended(&self.main_text()?) => Shape::Broken,
            _ => Shape::Plain,
        };
        if matches!(shape, Shape::Plain) && !with_compiler_errors {
            (recovery.reports, recovery.repairs) = Default::default();
        }
        Ok(Recovered { shape, reports: recovery.reports, repairs: recovery.repairs, files })
    }

    fn editor_form(
        &self,
        driver: &Driver,
        mut analysis: Analysis,
    ) -> Result<Result<EditorForm, Vec<Report>>> {
        let index = std::mem::take(&mut analysis.lowered.index);
        let (unit, rewrite) = (&analysis.unit, Rewrite::new(driver, &analysis));
        let (text, map) = if analysis.changes_anything() {
            let refused = |refusal: Diagnostic| Ok(Err(driver.place(unit, &[refusal])));
            match rewrite.candidate(Headers::Inlined, true, &mut Fallbacks::default()) {
                Ok(mut candidate) => {
                    candidate.files.pop().map(|it| (it.text, it.map)).expect("there is a main file")
                }
                Err(refusal) => return refused(refusal),
            }
        } else {
            let text = rewrite.texts.bytes(unit.input.name())?;
            let map =
                SourceMap::identity(unit.input.name().as_os_str().as_encoded_bytes(), text.len());
            (text, map)
        };
        let sources = map.files().iter().map(|name| path_of(name)).map(|name| {
            (
                self.real_path(driver, name),
                fs::read(driver.compiler.resolve(name)).unwrap_or_default(),
            )
        });
        let mut sources: Vec<_> = sources.collect();

        let mut placer = Placer::new(&unit.source, Files::new(&driver.compiler, &unit.input));
        let index = index.placed(|span| {
            let extent = placer.extent(span)?;
            let path = self.unmasked_path(&extent.path);
            let file = sources.iter().position(|(known, _)| *known == path).or_else(|| {
                sources.push((path, fs::read(&extent.path).ok()?));
                Some(sources.len() - 1)
            });
            Some((file?, extent.bytes))
        });
        let Lowered { names, misspellings, .. } = &analysis.lowered;
        let (names, misspellings) = (names.clone(), misspellings.clone());
        Ok(Ok(EditorForm { text, map, sources, names, misspellings, index }))
    }
}

impl Driver {
    /// clang has no nested functions, so those that gcc is left to compile are lowered too, unless
    /// they are beyond lowering.
    fn analyse_for_clangd(&self, input: &Input, options: &Options) -> Result<Analysis> {
        if self.nested_functions() == NestedFunctions::Keep && self.family() == Family::Gcc {
            let mut lifting = self.clone();
            lifting.compiler.nested_functions = Some(NestedFunctions::ThreadLocal);
            let analysis = lifting.analyse_for_rewriting(input, options)?;
            let mut errors = analysis.lowered.diagnostics.iter().filter(|it| it.is_error());
            let is_mistake = |code| {
                matches!(
                    code,
                    Code::Syntax | Code::Undeclared | Code::Compiler | Code::CaptureMissing
                )
            };
            if analysis.unit.outline.nested_functions.is_empty()
                || errors.all(|it| is_mistake(it.code))
            {
                return Ok(analysis);
            }
        }
        self.analyse_for_rewriting(input, options)
    }
}

impl Compiler {
    /// Whether the command compiles its files as C.
    pub fn is_for_c(&self) -> bool {
        let names_cxx = |word: &std::ffi::OsString| {
            word.as_encoded_bytes().ends_with(b"c++")
                || word.to_string_lossy().contains("std=c++")
                || word.to_string_lossy().contains("std=gnu++")
        };
        !self.is_for_cxx()
            && !self
                .arguments
                .to_words()
                .iter()
                .filter(|word| word.as_encoded_bytes().starts_with(b"-"))
                .any(names_cxx)
            && self
                .arguments
                .inputs()
                .all(|input| input.language() != crate::arguments::Language::Foreign)
    }

    /// The compiler, and the flags that bear on what a file means and what is said of it.
    pub fn words_for_analysis(&self) -> Vec<std::ffi::OsString> {
        use crate::arguments::Role::{Meaning, Preprocessor, Warning};
        let flags = self.arguments.words_for(&[Meaning, Preprocessor, Warning]);
        self.program.last().into_iter().chain(flags).cloned().collect()
    }
}

/// `None` where the user has no cache.
pub fn cache_directory() -> Option<PathBuf> {
    crate::probe::cache_directory(&Compiler::new(["cc"]).ok()?)
}
