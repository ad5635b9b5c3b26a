//! The work on one unit: proposing new texts, and checking the unit against everybody's.
//!
//! A job keeps no preprocessed text between its steps, so a large project takes little memory.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use plainc_lower::Options;
use plainc_render::source_form::migration::{
    FileSurvey, ProjectSurvey, Search, Style, Surroundings, SurveyedFile, definition_key,
};
use plainc_render::source_form::{Candidate, Fallbacks, Headers, Verdict};
use plainc_syntax::{Code, Diagnostic, Severity, Span};

use super::change::{Change, conflict, shown};
use super::project::{Command, is_header};
use crate::arguments::{Language, Role};
use crate::source_form::{Mirror, Rewrite};
use crate::texts::path_of;
use crate::{Analysis, Driver, Error, Input, Mark, NestedFunctions, Place, Report, Result, Unit};

pub(super) struct Job<'a> {
    pub command: &'a Command,
    options: &'a Options,
    survey: &'a ProjectSurvey,
    style: Style,
    driver: Option<Driver>,
    fallbacks: Fallbacks,
    /// The user's files that the unit reads: by the paths that reach them, and canonical.
    pub read: BTreeMap<PathBuf, PathBuf>,
    /// The keys of the user's macro definitions that the unit compiles.
    pub definitions: Vec<Vec<u8>>,
    pub proposals: Vec<Change>,
    pub reports: Vec<Report>,
    pub failure: Option<Error>,
    /// The proposals have changed since they were last checked.
    pub is_unsettled: bool,
}

impl<'a> Job<'a> {
    pub fn new(
        command: &'a Command,
        options: &'a Options,
        survey: &'a ProjectSurvey,
        prefix: &str,
    ) -> Self {
        let is_hosted = !["-ffreestanding", "-nostdinc", "-nostdlibinc"]
            .iter()
            .any(|it| command.compiler.arguments.has(it));
        Self {
            command,
            options,
            survey,
            style: Style { prefix: prefix.into(), is_hosted, written_out: Vec::new() },
            definitions: Vec::new(),
            driver: None,
            fallbacks: Fallbacks::default(),
            read: BTreeMap::new(),
            proposals: Vec::new(),
            reports: Vec::new(),
            failure: None,
            is_unsettled: false,
        }
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some() || self.reports.iter().any(Report::is_error)
    }

    fn input(&self) -> Input {
        Input::File(self.command.path.clone())
    }

    pub fn propose(&mut self) {
        let mut compiler = self.command.compiler.clone();
        if is_header(&self.command.path) {
            // A header on its own has `#pragma once` in the main file, and unused functions.
            compiler.arguments.remove_flags(|flag| flag.role == Role::Warning);
        }
        match Driver::new(compiler) {
            Ok(driver) => self.driver = Some(driver),
            Err(failure) => self.failure = Some(failure),
        }
        self.attempt(|job, driver| {
            let mut analysis = driver.analyse_for_rewriting(&job.input(), job.options)?;
            driver.vouch(&mut analysis)?;
            let read = analysis.unit.users_files().map(|path| driver.compiler.resolve(path));
            job.read = read
                .filter_map(|path| Some((path.clone(), fs::canonicalize(path).ok()?)))
                .collect();
            job.definitions = definitions(&analysis.unit);
            if !analysis.has_errors() {
                job.lower_for_people(driver, &mut analysis);
            }
            job.reports = driver.reports(&analysis);
            job.reports.extend(kept_nested_functions(driver, &analysis.unit));
            if analysis.has_errors() || !analysis.changes_anything() {
                return Ok(());
            }
            job.propose_for(driver, &analysis)?;
            if !job.style.written_out.is_empty() && !job.has_failed() {
                job.lower_for_people(driver, &mut analysis);
                job.reports.extend(driver.reports(&analysis));
                job.propose_for(driver, &analysis)?;
            }
            Ok(())
        });
    }

    /// Also notes the macros that are written out, though a build can change them.
    fn propose_for(&mut self, driver: &Driver, analysis: &Analysis) -> Result<()> {
        let rewrite = Rewrite::new(driver, analysis);
        let candidate = self.candidate(driver, analysis, &rewrite, &BTreeMap::new())?;
        let mut written_out = candidate.map(|it| it.written_out).unwrap_or_default();
        let surroundings = self.surroundings(driver, &analysis.unit);
        written_out.retain(|(pos, name)| {
            let mut search = Search::new(&surroundings, *pos, Span::token(*pos));
            search.expansion_of(name, *pos);
            !search.found.is_empty()
        });
        self.style.written_out = written_out;
        Ok(())
    }

    /// Lowers the unit again, with what the rest of the project has to say on names and macros.
    fn lower_for_people(&self, driver: &Driver, analysis: &mut Analysis) {
        if analysis.unit.outline.needs_lowering() {
            let facts = driver.tail_call_facts();
            analysis.lowered =
                driver.lowered(analysis, &facts, Some(&self.surroundings(driver, &analysis.unit)));
        }
    }

    fn surroundings<'u>(&'u self, driver: &Driver, unit: &'u Unit) -> Surroundings<'u> {
        let surveyed = |name: &Vec<u8>| {
            let path = self.read.get(&driver.compiler.resolve(path_of(name)))?;
            let known = self.survey.file(path);
            let (is_in_project, is_shared) = (known.is_some(), self.survey.is_shared(path));
            let survey =
                known.or_else(|| Some(Arc::new(FileSurvey::new(&fs::read(path).ok()?))))?;
            Some(SurveyedFile { survey, is_shared, is_in_project })
        };
        let files = unit.source.files.iter().map(surveyed).collect();
        Surroundings::new(&unit.source, &unit.outline, self.survey, files, &self.style)
    }

    /// Checks that, in the mirror, the unit means what it did.
    pub fn check(&mut self, changes: &BTreeMap<PathBuf, Change>, mirror: &Mirror) {
        self.is_unsettled = false;
        self.attempt(|job, driver| {
            let mirrored = mirror.driver(driver)?;
            let input = mirror.input(&job.command.path);
            if job.read.values().any(|path| changes.contains_key(path)) {
                let mut analysis = driver.analyse_for_rewriting(&job.input(), job.options)?;
                job.lower_for_people(driver, &mut analysis);
                let rewrite = Rewrite::new(driver, &analysis);
                let Some(candidate) = job.candidate(driver, &analysis, &rewrite, changes)? else {
                    return Ok(());
                };
                match candidate
                    .verify(mirrored.plain_tokens(&input, &analysis.unit)?, &mut job.fallbacks)
                {
                    Verdict::Faithful => {}
                    Verdict::Retry => {
                        job.is_unsettled = true;
                        return job.candidate(driver, &analysis, &rewrite, changes).map(drop);
                    }
                    Verdict::Unfaithful(refusal) => {
                        let reports = driver.place(&analysis.unit, &[refusal]);
                        job.reports
                            .extend(job.foreign_change(changes).map_or(reports, |it| vec![it]));
                    }
                }
            }
            Ok(())
        });
    }

    pub fn compile(&mut self, mirror: &Mirror) {
        self.attempt(|job, driver| job.compile_in(driver, mirror));
    }

    fn attempt(&mut self, step: impl FnOnce(&mut Self, &Driver) -> Result<()>) {
        let Some(driver) = self.driver.take() else { return };
        if let Err(failure) = step(self, &driver) {
            match driver.reports_of(failure, &self.input()) {
                Ok(reports) => self.reports.extend(reports),
                Err(failure) => self.failure = Some(failure),
            }
        }
        self.driver = Some(driver);
    }

    /// Renews the proposals. Gives `None` after reporting why there are none.
    fn candidate<'r>(
        &mut self,
        driver: &Driver,
        analysis: &Analysis,
        rewrite: &'r Rewrite,
        changes: &BTreeMap<PathBuf, Change>,
    ) -> Result<Option<Candidate<'r>>> {
        let canonical = |name: &[u8]| {
            let path = driver.compiler.resolve(path_of(name));
            fs::canonicalize(&path).map_err(Error::reading(path))
        };
        let is_rewritten =
            |name: &[u8]| canonical(name).is_ok_and(|path| changes.contains_key(&path));
        let headers = Headers::InPlace { is_rewritten: &is_rewritten };
        let candidate = match rewrite.candidate(headers, false, &mut self.fallbacks) {
            Ok(candidate) => candidate,
            Err(refusal) => {
                self.reports.extend(driver.place(&analysis.unit, &[refusal]));
                return Ok(None);
            }
        };
        self.reports.extend(driver.place(&analysis.unit, &candidate.warnings));
        self.proposals.clear();
        for file in &candidate.files {
            let (old, new) =
                (rewrite.texts.bytes(path_of(&file.name))?, rewrite.texts.encode(file.clone())?);
            if old != new {
                let unit = self.command.canonical.clone();
                self.proposals.push(Change { path: canonical(&file.name)?, old, new, unit });
            }
        }
        Ok(Some(candidate))
    }

    /// Blames a file that this unit reads, and that only another unit wants changed.
    fn foreign_change(&self, changes: &BTreeMap<PathBuf, Change>) -> Option<Report> {
        let read = self.read.values().filter_map(|path| changes.get(path));
        let mut foreign =
            read.filter(|change| self.proposals.iter().all(|own| own.path != change.path));
        // A change that is its file's own only removes a macro.
        let change = foreign.find(|change| change.unit != change.path)?;
        Some(conflict(change, &change.old, &self.command.canonical))
    }

    fn compile_in(&mut self, driver: &Driver, mirror: &Mirror) -> Result<()> {
        let (mirrored, input) = (mirror.driver(driver)?, mirror.input(&self.command.path));
        let flags = mirrored.compiler.arguments.words_for(&[Role::Preprocessor, Role::Warning]);
        let check = mirrored.private_run().args(flags).only_checking();
        let checked = input.pass_to(check, Language::C).capture()?;
        if checked.status == 0 {
            return Ok(());
        }
        // An error that was there before is best shown on the lines that the user knows.
        let analysis = driver.analyse_for_rewriting(&self.input(), self.options)?;
        let own_errors = driver.compiler_errors(&analysis)?;
        if own_errors.is_empty() {
            self.reports
                .push(does_not_compile(&self.command.path, &mirror.unmask(&checked.stderr)));
        }
        self.reports.extend(own_errors);
        Ok(())
    }

    /// The reports, with file names that hold in the current directory.
    pub fn take_reports(&mut self) -> Vec<Report> {
        let mut reports = std::mem::take(&mut self.reports);
        for report in reports.iter_mut().filter(|report| report.code != Code::Conflict) {
            for mark in report.related.iter_mut().chain([&mut report.primary]) {
                if let Ok(path) = fs::canonicalize(self.command.compiler.resolve(&mark.place.file))
                {
                    mark.place.file = shown(&path);
                }
            }
        }
        reports
    }
}

fn definitions(unit: &Unit) -> Vec<Vec<u8>> {
    let source = &unit.source;
    let is_users = |offset| {
        let location = source.location_of_offset(offset);
        !location.system && !source.files[location.file as usize].starts_with(b"<")
    };
    let lines = source
        .directives
        .iter()
        .filter(|it| is_users(it.start))
        .map(|it| source.directive_text(it));
    lines.filter(|line| line.starts_with(b"#define ")).map(definition_key).collect()
}

/// Whoever has not chosen what becomes of them may not know that there is a choice.
fn kept_nested_functions(driver: &Driver, unit: &Unit) -> Vec<Report> {
    let is_by_default = driver.compiler.nested_functions.is_none()
        && driver.nested_functions() == NestedFunctions::Keep;
    let mut names = unit
        .outline
        .nested_functions
        .iter()
        .filter(|&&pos| is_by_default && !unit.source.is_from_system(pos));
    let warning = names.next().map(|&first| {
        let message = match names.count() {
            0 => "this GNU nested function stays as it is".into(),
            more => {
                format!("this GNU nested function, and {more} more in its unit, stay as they are")
            }
        };
        let help = "`--nested-functions lower` makes standard C of them, and `keep` silences this";
        Diagnostic::warning(Code::Leftover, Span::token(first), message).help(help)
    });
    driver.place(unit, warning.as_slice())
}

fn does_not_compile(path: &Path, messages: &str) -> Report {
    let first_error = messages.lines().find(|line| line.contains("error")).unwrap_or(messages);
    let place = Place::unquoted(path.to_string_lossy().into_owned(), 1, 1);
    Report {
        code: Code::Compiler,
        severity: Severity::Error,
        message: format!("this unit would not compile once it is migrated: {first_error}"),
        primary: Mark { place, text: String::new() },
        related: Vec::new(),
        help: Some("that line number is one of the new text, which is much like what `plainc lower --no-line-directives` shows".into()),
    }
}
