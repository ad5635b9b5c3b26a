//! Rewrites a source tree to plain C for good.
//!
//! Each unit proposes new texts for the files that it reads. The proposals are merged, and every
//! unit is then preprocessed in a [`Mirror`] that has them all. Last, the texts are polished, and
//! every unit is compiled against those.
//!
//! Invariant: a [`Migration`] has changes only if every unit passed both checks.

mod change;
mod database;
mod diff;
mod hazard;
mod job;
mod leftovers;
mod polish;
mod project;

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{fs, io, thread};

use plainc_lower::{Options, Purpose, TailCalls};
use plainc_render::source_form::later;
use plainc_render::source_form::migration::{FileSurvey, ProjectSurvey};
use rayon::ThreadPoolBuilder;
use rayon::prelude::*;

pub use change::Change;
pub use hazard::Hazard;
pub use project::Project;

use self::change::conflict;
use self::job::Job;
use self::leftovers::Tree;
use crate::source_form::Mirror;
use crate::{Error, Report, Result, StagedFile};

/// As much as a main thread has, so that a unit fares here as it does in `plainc lower`.
const STACK_SIZE: usize = 8 << 20;

/// How far a pass over the units has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// What the pass does, as one word.
    pub pass: &'static str,
    /// Units finished.
    pub done: usize,
    /// Units in all.
    pub total: usize,
}

/// All that migrating a project would do.
#[derive(Debug, Default)]
pub struct Migration {
    /// Sorted by path. Empty if there is an error or a failure.
    pub changes: Vec<Change>,
    /// Findings about the input, each once.
    pub reports: Vec<Report>,
    /// What kept a unit from being looked at.
    pub failures: Vec<Error>,
    /// The number of units.
    pub units: usize,
}

impl Migration {
    /// Works out and checks the changes, by default on one thread for each core. It writes nothing.
    pub fn plan(
        project: &Project,
        options: &Options,
        threads: Option<NonZeroUsize>,
        progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<Self> {
        let threads = threads.or(thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
        let pool = ThreadPoolBuilder::new()
            .num_threads(threads.min(project.commands.len()))
            .stack_size(STACK_SIZE);
        let pool = pool
            .build()
            .map_err(|it| Error::Run { name: "a thread".into(), cause: io::Error::other(it) })?;
        pool.install(|| Self::plan_in_pool(project, options, progress))
    }

    fn plan_in_pool(
        project: &Project,
        options: &Options,
        progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<Self> {
        let options = Options {
            purpose: Purpose::Migrate,
            tail_calls: TailCalls::Trampoline,
            ..options.clone()
        };
        let survey = survey(project);
        let mut jobs: Vec<_> = project
            .commands
            .iter()
            .map(|it| Job::new(it, &options, &survey, &project.prefix))
            .collect();
        in_parallel(&mut jobs, "Lowering", progress, Job::propose);
        drop_included_units(&mut jobs);

        let mut migration = Self { units: jobs.len(), ..Self::default() };
        while !jobs.iter().any(Job::has_failed) {
            let mut changes = match merge(&jobs) {
                Ok(changes) => changes,
                Err(conflicts) => {
                    migration.reports = conflicts;
                    break;
                }
            };
            let read = jobs.iter().flat_map(|job| job.read.values()).cloned().collect();
            let compiled = jobs.iter().flat_map(|job| &job.definitions).cloned().collect();
            let tree = Tree::without_spent_macros(project, read, &compiled, &mut changes)?;
            if !changes.is_empty() {
                let mirror = mirror(&jobs, &changes)?;
                in_parallel(&mut jobs, "Checking", progress, |job| job.check(&changes, &mirror));
            }
            if jobs.iter().any(|job| job.is_unsettled || job.has_failed()) {
                continue;
            }
            changes.par_iter_mut().for_each(|(_, change)| polish::polish(change, &survey));
            changes.retain(|_, change| change.old != change.new);
            if !changes.is_empty() {
                let mirror = mirror(&jobs, &changes)?;
                in_parallel(&mut jobs, "Compiling", progress, |job| job.compile(&mirror));
            }
            if !jobs.iter().any(Job::has_failed) {
                migration.changes = changes.into_values().collect();
                migration.reports = tree.reports();
            }
            break;
        }
        migration.collect_findings(jobs);
        Ok(migration)
    }

    fn collect_findings(&mut self, mut jobs: Vec<Job>) {
        self.reports.extend(jobs.iter_mut().flat_map(Job::take_reports));
        let key = |report: &Report| {
            let place = &report.primary.place;
            (place.file.clone(), place.line, place.column, report.message.clone())
        };
        self.reports.sort_by_cached_key(key);
        self.reports.dedup_by_key(|report| key(report));
        let mut seen = BTreeSet::new();
        let failures = jobs.into_iter().filter_map(|job| job.failure);
        self.failures = failures.filter(|failure| seen.insert(failure.to_string())).collect();
    }

    /// Replaces all the files, or none.
    pub fn write(&self) -> Result<()> {
        let stage = |Change { path, old, new, .. }: &Change| {
            Ok((StagedFile::new(path, new)?, StagedFile::new(path, old)?))
        };
        let staged = self.changes.iter().map(stage).collect::<Result<Vec<_>>>()?;
        for Change { path, old, .. } in &self.changes {
            if fs::read(path).map_err(Error::reading(path))? != *old {
                let reason = "it changed while plainc was working".into();
                return Err(Error::Rewrite { path: path.clone(), reason });
            }
        }
        StagedFile::commit_all(&staged)
    }
}

/// A file that cannot be read is reported by whatever needs it.
fn survey(project: &Project) -> ProjectSurvey {
    let paths: Vec<_> = project.files.keys().chain(&project.bystanders).collect();
    let surveyed = paths
        .par_iter()
        .filter_map(|&path| Some((path.clone(), FileSurvey::new(&fs::read(path).ok()?))));
    ProjectSurvey::new(surveyed.collect::<Vec<_>>())
}

fn in_parallel<'a>(
    jobs: &mut [Job<'a>],
    pass: &'static str,
    progress: &(dyn Fn(Progress) + Sync),
    step: impl Fn(&mut Job<'a>) + Sync,
) {
    let (finished, total) = (AtomicUsize::new(0), jobs.len());
    progress(Progress { pass, done: 0, total });
    jobs.par_iter_mut().with_max_len(1).for_each(|job| {
        step(job);
        progress(Progress { pass, done: finished.fetch_add(1, Ordering::Relaxed) + 1, total });
    });
}

/// A header, or a `.c` file that cannot stand alone, is migrated by the units that include it.
fn drop_included_units(jobs: &mut Vec<Job>) {
    let included: BTreeSet<_> = (jobs.iter())
        .flat_map(|job| job.read.values().filter(|&path| *path != job.command.canonical))
        .cloned()
        .collect();
    let stands_alone = |job: &Job| !included.contains(&job.command.canonical);
    if jobs.iter().any(stands_alone) {
        jobs.retain(|job| stands_alone(job) || job.command.is_listed);
    }
}

fn merge(jobs: &[Job]) -> Result<BTreeMap<PathBuf, Change>, Vec<Report>> {
    let mut changes = BTreeMap::new();
    let mut conflicts = BTreeMap::new();
    for proposal in jobs.iter().flat_map(|job| &job.proposals) {
        let first = changes.entry(proposal.path.clone()).or_insert_with(|| proposal.clone());
        if let Some(text) = later::reconcile(&first.new, &proposal.new) {
            first.new = text.to_vec();
        } else {
            conflicts
                .entry(&proposal.path)
                .or_insert_with(|| conflict(first, &proposal.new, &proposal.unit));
        }
    }
    if conflicts.is_empty() { Ok(changes) } else { Err(conflicts.into_values().collect()) }
}

fn mirror(jobs: &[Job], changes: &BTreeMap<PathBuf, Change>) -> Result<Mirror> {
    let read = jobs
        .iter()
        .flat_map(|job| job.read.keys().cloned().chain([job.command.compiler.resolve(".")]));
    let replaced = changes.values().map(|change| (change.path.as_path(), change.new.as_slice()));
    Mirror::new(replaced, read.collect::<BTreeSet<_>>())
}
