//! What a user should know of a file before it is replaced.

use std::fs;
use std::process::Command;

use super::Change;
use crate::system::Invocation;

/// Why replacing a file may be against its owner's wishes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hazard {
    /// Nobody may write to it.
    ReadOnly,
    /// It is in a git repository that does not have this text.
    Uncommitted,
}

impl Change {
    /// The hazards of the file as it is now.
    pub fn hazards(&self) -> Vec<Hazard> {
        let is_read_only = fs::metadata(&self.path).is_ok_and(|it| it.permissions().readonly());
        let found =
            [(is_read_only, Hazard::ReadOnly), (self.is_uncommitted(), Hazard::Uncommitted)];
        found.into_iter().filter_map(|(holds, hazard)| holds.then_some(hazard)).collect()
    }

    fn is_uncommitted(&self) -> bool {
        let Some(folder) = self.path.parent() else { return false };
        let git = Invocation::new(Command::new("git")).arg("-C").arg(folder);
        let status = [
            "--no-optional-locks",
            "--literal-pathspecs",
            "status",
            "--porcelain",
            "--ignored",
            "--untracked-files=all",
            "--",
        ];
        let run = git.args(status).arg(&self.path).stdin(Some(b"")).capture();
        run.is_ok_and(|run| run.status == 0 && !run.stdout.is_empty())
    }
}
