//! `plainc migrate`

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use plainc_driver::{Change, Hazard, Migration, Progress, Project, Purpose, TailCalls};

use crate::failure::{FINDINGS, Failure, SUCCESS, Status};
use crate::options::{CompilerArgs, LoweringArgs};
use crate::terminal::Terminal;

/// Moves to the start of the line and clears it.
const CLEAR_LINE: &str = "\r\x1b[K";

#[derive(Debug, Args)]
pub struct Migrate {
    /// C files, headers and folders
    #[arg(value_name = "PATH", required = true, value_hint = ValueHint::AnyPath)]
    paths: Vec<PathBuf>,

    /// Print the changes as a diff for `patch -p1` [default]
    #[arg(long, group = "mode")]
    diff: bool,

    /// List the files that would change, and exit with 1 if there are any
    #[arg(long, group = "mode")]
    check: bool,

    /// Rewrite the files: all of them, or on any error none
    #[arg(long, group = "mode")]
    write: bool,

    /// Take the units and their flags from this compile_commands.json, or its folder
    #[arg(short = 'p', long, value_name = "FILE", value_hint = ValueHint::AnyPath)]
    compile_commands: Option<PathBuf>,

    /// Start each name that is made up with this [default: nothing]
    #[arg(long, value_name = "TEXT", value_parser = start_of_name)]
    prefix: Option<String>,

    /// How many units to work on at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,

    /// Flags for the compiler, such as -I, -D and -std
    #[arg(value_name = "CFLAGS", last = true)]
    flags: Vec<OsString>,

    #[command(flatten)]
    compiler: CompilerArgs,

    #[command(flatten)]
    lowering: LoweringArgs,
}

impl Migrate {
    pub fn run(self, terminal: &Terminal) -> Status {
        let mut migration = self.plan(terminal)?;
        let reported = terminal.report(&migration.reports);
        let failures = migration.failures.drain(..).map(|failure| terminal.fail(failure.into()));
        let status = failures.fold(reported, u8::max);
        if status != SUCCESS {
            terminal.summarise("No file was changed, because of the errors above.");
            return Ok(status);
        }

        let changes = &migration.changes;
        let outcome = if self.write {
            let remarks: Vec<String> = changes.iter().filter_map(remark).collect();
            migration.write()?;
            remarks.iter().for_each(|remark| terminal.summarise(remark));
            "rewritten"
        } else if self.check {
            let names: String = changes.iter().map(|change| change.name() + "\n").collect();
            // The status matters more than a reader that has gone.
            terminal
                .print(names.as_bytes())
                .or_else(|it| it.is_closed_pipe().then_some(()).ok_or(it))?;
            "would change"
        } else {
            self.print_diff(&migration, terminal)?;
            "would change"
        };
        terminal.summarise(&format!(
            "{} checked, {} {outcome}, {}.",
            count(migration.units, "unit"),
            count(changes.len(), "file"),
            count(migration.reports.len(), "warning"),
        ));
        Ok(if self.check && !changes.is_empty() { FINDINGS } else { SUCCESS })
    }

    fn plan(&self, terminal: &Terminal) -> Result<Migration, Failure> {
        let options = self.lowering.options(Purpose::Migrate);
        if options.tail_calls == TailCalls::Musttail {
            let message = "migrated code has to suit every compiler, so it cannot use `musttail`";
            return Err(Failure::Usage(message.into()));
        }
        let mut project = Project::find(&self.paths, &self.compiler.with_flags(&self.flags)?)?;
        if let Some(database) = &self.compile_commands {
            let program = self.compiler.cc.is_some().then(|| self.compiler.words()).transpose()?;
            project.use_database(database, program.as_deref(), &self.flags)?;
        }
        project.set_prefix(self.prefix.clone().unwrap_or_default());
        if let Some(mode) = self.lowering.nested_functions() {
            project.set_nested_functions(mode);
        }
        if project.is_empty() {
            let listed =
                self.compile_commands.as_ref().map(|it| format!(" that `{}` lists", it.display()));
            return Err(Failure::Usage(format!(
                "these paths hold no C file{}",
                listed.unwrap_or_default()
            )));
        }

        let shows_progress = io::stderr().is_terminal() && terminal.is_for_people();
        let progress = |Progress { pass, done, total }| {
            if shows_progress {
                terminal.say(&format!("{CLEAR_LINE}{pass} {done}/{total}"));
            }
        };
        let migration = Migration::plan(&project, &options, self.jobs, &progress);
        if shows_progress {
            terminal.say(CLEAR_LINE);
        }
        Ok(migration?)
    }

    fn print_diff(&self, migration: &Migration, terminal: &Terminal) -> Result<(), Failure> {
        let holds_all =
            |folder: &&Path| migration.changes.iter().all(|it| it.path.starts_with(folder));
        // `patch` refuses a name with `..` in it, so the names start from a folder that holds all.
        let [here, first] =
            [Path::new("."), &self.paths[0]].map(|it| it.canonicalize().unwrap_or_default());
        let mut folders =
            [here.as_path()].into_iter().chain(first.ancestors().filter(|it| it.is_dir()));
        let base = folders.find(holds_all).unwrap_or(Path::new("/"));
        let color = terminal.has_color(&io::stdout());
        for change in &migration.changes {
            terminal.print(&change.diff(base, color))?;
        }
        if base != here {
            terminal.summarise(&format!("Apply the diff in `{}`.", base.display()));
        }
        Ok(())
    }
}

fn start_of_name(text: &str) -> Result<String, &'static str> {
    let is_valid = text.chars().all(|it| it.is_ascii_alphanumeric() || it == '_')
        && !text.starts_with(|it: char| it.is_ascii_digit());
    is_valid
        .then(|| text.into())
        .ok_or("a name in C has letters, digits and `_`, and starts with no digit")
}

fn remark(change: &Change) -> Option<String> {
    let wording = |hazard| match hazard {
        Hazard::ReadOnly => "was read-only",
        _ => "had uncommitted changes",
    };
    let facts: Vec<&str> = change.hazards().into_iter().map(wording).collect();
    (!facts.is_empty())
        .then(|| format!("`{}` {}, and is replaced.", change.name(), facts.join(" and ")))
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
