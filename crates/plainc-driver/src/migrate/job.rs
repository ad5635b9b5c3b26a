//! The work on one unit: proposing new texts, and checking the unit against everybody's.
//!
//! A job keeps no preprocessed text between its steps, so a large project takes little memory.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use plainc_lower::Options;
use plainc_render::source_form::{Candidate, Fallbacks, Headers, Verdict};
use plainc_syntax::{Code, Severity};

use super::change::{Change, conflict, shown};
use super::project::{Command, is_header};
use crate::arguments::{Language, Role};
use crate::source_form::{Mirror, Rewrite, path_of};
use crate::{Analysis, Driver, Error, Input, Mark, Place, Report, Result};

pub(super) struct Job<'a> {
    pub command: &'a Command,
    options: &'a Options,
    driver: Option<Driver>,
    fallbacks: Fallbacks,
    /// The user's files that the unit reads: by the paths that reach them, and canonical.
    pub read: BTreeMap<PathBuf, PathBuf>,
    pub proposals: Vec<Change>,
    pub reports: Vec<Report>,
    pub failure: Option<Error>,
    /// The proposals have changed since they were last checked.
    pub is_unsettled: bool,
}

impl<'a> Job<'a> {
    pub fn new(command: &'a Command, options: &'a Options) -> Self {
        Self {
            command,
            options,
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
            job.reports = driver.reports(&analysis);
            if analysis.has_errors() || !analysis.changes_anything() {
                return Ok(());
            }
            job.candidate(driver, &analysis, &Rewrite::new(driver, &analysis), &BTreeMap::new())
                .map(drop)
        });
    }

    /// Checks that, in the mirror, the unit means what it did and compiles.
    pub fn check(&mut self, changes: &BTreeMap<PathBuf, Change>, mirror: &Mirror) {
        self.is_unsettled = false;
        self.attempt(|job, driver| {
            let mirrored = mirror.driver(driver)?;
            let input = mirror.input(&job.command.path);
            if job.read.values().any(|path| changes.contains_key(path)) {
                let analysis = driver.analyse_for_rewriting(&job.input(), job.options)?;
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
                        return Ok(());
                    }
                }
            }
            job.compile(driver, &mirrored, &input, mirror)
        });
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

    fn compile(
        &mut self,
        driver: &Driver,
        mirrored: &Driver,
        input: &Input,
        mirror: &Mirror,
    ) -> Result<()> {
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

fn does_not_compile(path: &Path, messages: &str) -> Report {
    let first_error = messages.lines().find(|line| line.contains("error")).unwrap_or(messages);
    let place = Place::unquoted(path.to_string_lossy().into_owned(), 1, 1);
    Report {
        code: Code::Compiler,
        severity: Severity::Error,
        message: format!("this unit would not compile once it is migrated: {first_error}"),
        primary: Mark { place, text: String::new() },
        related: Vec::new(),
        help: Some("that line number is one of the new text, which `plainc lower --no-line-directives` shows".into()),
    }
}
