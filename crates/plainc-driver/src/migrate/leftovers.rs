//! Removes or reports the extension syntax that no unit compiled.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::ops::Range;
use std::path::PathBuf;

use plainc_render::source_form::migration::{
    HiddenBy, Leftover, Revision, leftovers, remove_spent_macros,
};
use plainc_syntax::{Code, Severity};
use rustc_hash::FxHashSet;

use super::Project;
use super::change::{Change, shown};
use super::project::is_header;
use crate::{Error, Mark, Place, Report, Result};

/// More leftovers than this in one file would only bury the others.
const MAX_PER_FILE: usize = 50;

/// Every file that the migration has to do with, as it was and as it will be.
pub(super) struct Tree<'a> {
    project: &'a Project,
    read: BTreeSet<PathBuf>,
    paths: Vec<PathBuf>,
    revisions: Vec<Revision>,
    /// The revision and the name of each macro that is removed.
    removed: Vec<(usize, String)>,
}

impl<'a> Tree<'a> {
    /// Adds the removal of spent macros to `changes`. `read` has the files that units read.
    pub fn without_spent_macros(
        project: &'a Project,
        read: BTreeSet<PathBuf>,
        compiled: &FxHashSet<Vec<u8>>,
        changes: &mut BTreeMap<PathBuf, Change>,
    ) -> Result<Self> {
        let paths: BTreeSet<_> =
            project.files.keys().chain(&read).chain(&project.bystanders).collect();
        let paths: Vec<_> = paths.into_iter().filter(|path| path.is_file()).cloned().collect();
        let revision = |path: &PathBuf| {
            let (old, new) = match changes.get(path) {
                Some(change) => (change.old.clone(), change.new.clone()),
                None => {
                    fs::read(path).map(|old| (old.clone(), old)).map_err(Error::reading(path))?
                }
            };
            Ok(Revision {
                old,
                new,
                is_self_contained: read.contains(path) && project.encloses(path),
            })
        };
        let mut revisions = paths.iter().map(revision).collect::<Result<Vec<_>>>()?;
        let removed = if changes.is_empty() {
            Vec::new()
        } else {
            remove_spent_macros(&mut revisions, compiled)
        };
        for (path, Revision { old, new, .. }) in paths.iter().zip(&revisions) {
            if old != new {
                let unit = changes.get(path).map_or(path, |change| &change.unit).clone();
                let change =
                    Change { path: path.clone(), old: old.clone(), new: new.clone(), unit };
                changes.insert(path.clone(), change);
            }
        }
        Ok(Self { project, read, paths, revisions, removed })
    }

    pub fn reports(&self) -> Vec<Report> {
        let removals = self.removed.iter().filter_map(|(index, name)| self.removal(*index, name));
        removals.chain(self.leftovers()).collect()
    }

    fn removal(&self, index: usize, name: &str) -> Option<Report> {
        let (path, old) =
            (Some(&self.paths[index]).filter(|it| is_header(it))?, &self.revisions[index].old);
        let is_defined = |&at: &usize| old[..at].trim_ascii_end().ends_with(b"define");
        let start = memchr::memmem::find_iter(old, name).find(is_defined).unwrap_or(0);
        let place = Place::in_bytes(shown(path), old, start..start + name.len());
        Some(Report {
            code: Code::Leftover,
            severity: Severity::Warning,
            message: format!("the macro `{name}` is removed from this header"),
            primary: Mark {
                place,
                text: "it held extension syntax, and every use is written out".into(),
            },
            related: Vec::new(),
            help: Some("code outside the files that you named may still use it".into()),
        })
    }

    fn leftovers(&self) -> Vec<Report> {
        let mut reports = Vec::new();
        for (path, revision) in self.paths.iter().zip(&self.revisions) {
            let is_read = self.read.contains(path);
            if !is_read && !self.project.files.contains_key(path) {
                continue;
            }
            let found = leftovers(&revision.new);
            let shown_count = if is_read { MAX_PER_FILE } else { 1 };
            for Leftover { range, hidden_by } in found.into_iter().take(shown_count) {
                let (message, help) = wording(is_read.then_some(hidden_by));
                let place = match in_old_text(revision, range.clone()) {
                    Some(range) => Place::in_bytes(shown(path), &revision.old, range),
                    None => Place::in_bytes(shown(path), &revision.new, range),
                };
                reports.push(Report {
                    code: Code::Leftover,
                    severity: Severity::Warning,
                    message,
                    primary: Mark { place, text: "this is not plain C".into() },
                    related: Vec::new(),
                    help: Some(help.into()),
                });
            }
        }
        reports
    }
}

/// `None` stands for a file that no unit reads.
fn wording(hidden_by: Option<HiddenBy>) -> (String, &'static str) {
    match hidden_by {
        Some(HiddenBy::Macro(name)) => (
            format!("the macro `{name}` still holds extension syntax"),
            "every use that was compiled is written out; delete it once nothing else needs it",
        ),
        Some(HiddenBy::Conditional) => (
            "an inactive branch still holds extension syntax".into(),
            "migrate once more, with flags under which the branch is compiled",
        ),
        Some(HiddenBy::Unknown) => (
            "an argument that its macro drops still holds extension syntax".into(),
            "migrate once more, with flags under which the macro uses its argument",
        ),
        None => (
            "no unit reads this file, so it still holds extension syntax".into(),
            "name the file itself, with the flags that it needs",
        ),
    }
}

/// Where the same bytes stood before, since every other report counts the old lines.
fn in_old_text(revision: &Revision, range: Range<usize>) -> Option<Range<usize>> {
    let Revision { old, new, .. } = revision;
    let end = range.end + new[range.end..].iter().take_while(|&&byte| byte != b'\n').count();
    let rest_of_line = &new[range.start..end];
    let earlier = memchr::memmem::find_iter(&new[..range.start], rest_of_line).count();
    let start = memchr::memmem::find_iter(old, rest_of_line).nth(earlier)?;
    Some(start..start + range.len())
}
