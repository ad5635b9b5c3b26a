//! The ways to have a compiler read plainc's text in the place of the user's file.

use std::fs;
use std::path::Path;

use plainc_target::Family;

use crate::arguments::Flag;
use crate::wrapper::job::Job;
use crate::wrapper::{database, last_resort};
use crate::{Driver, Unit, is_same_file};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Route {
    /// clang is told that the file has other contents. Nothing else changes.
    Remapped,
    /// The same, with the text in parts whose lines have their own numbers, for clang's coverage
    /// mapping.
    Parts,
    /// gcc has no such option. On standard input the text has no folder and no name of its own,
    /// so its `#include`s are respelled to give each header the name that it had.
    StandardInput,
    /// A temporary file, with `-iquote` for the headers beside the user's file. Launchers need a
    /// file.
    Copy,
}

impl Route {
    /// Those to try, best first, each with whether the launchers can take it.
    pub fn choices(job: &Job, unit: &Unit, needs_file_time: bool) -> Vec<(Self, bool)> {
        if unit.input.text().is_some() {
            return vec![(Self::StandardInput, false)];
        }
        let (compiler, family) = (&job.driver.compiler, job.driver.family());
        let direct = match family {
            // The option has no way to escape its separator, and bear would put it on record.
            Family::Clang
                if job.input.path.as_encoded_bytes().contains(&b';')
                    || database::is_watched(compiler) =>
            {
                None
            }
            Family::Clang => Some(Self::Remapped),
            Family::Gcc if needs_file_time || job.arguments.has_prefix("-fcompare-debug") => None,
            Family::Gcc => Some(Self::StandardInput),
        };
        let launchers = if job.suits_a_launcher() { compiler.launcher_names() } else { Vec::new() };
        let sends_preprocessed_text =
            launchers.iter().any(|name| name == "distcc" || name == "icecc");
        let launched = match direct {
            _ if launchers.is_empty() => None,
            _ if sends_preprocessed_text && last_resort::objection(job, unit).is_some() => None,
            Some(Self::Remapped) if launchers == ["ccache"] => direct,
            _ => Some(Self::Copy),
        };
        let unlaunched = direct.into_iter().chain([Self::Copy]).map(|route| (route, false));
        let parts =
            (direct == Some(Self::Remapped) && needs_parts(job)).then_some((Self::Parts, false));
        parts.into_iter().chain(launched.map(|route| (route, true))).chain(unlaunched).collect()
    }

    /// Whether the route itself could make some `#include` find another text.
    pub fn is_in_doubt(self, driver: &Driver, unit: &Unit) -> bool {
        let compiler = &driver.compiler;
        let main = compiler.resolve(unit.input.name());
        let has_odd_search =
            ["-I-", "-traditional", "-remap"].iter().any(|it| compiler.arguments.has_prefix(it));
        has_odd_search
            || match self {
                Self::StandardInput => false,
                Self::Parts => true,
                Self::Remapped => unit.headers().any(|path| {
                    path.file_name() == main.file_name()
                        && is_same_file(&compiler.resolve(path), &main)
                }),
                // `-iquote` serves the `#include`s of every header, and not only the main file's.
                Self::Copy => {
                    unit.headers()
                        .any(|path| has_namesake(&compiler.resolve(path), &main.with_file_name("")))
                        || unit.users_files().any(|path| asks_for_files(&compiler.resolve(path)))
                }
            }
    }
}

/// A list of files to instrument, or to leave alone, would not know the parts by their names.
fn needs_parts(job: &Job) -> bool {
    let is_asking = |flag: &Flag| flag.name().ends_with(b"coverage-mapping");
    let last = job.arguments.flags().filter(|flag| is_asking(flag)).last();
    last.is_some_and(|flag| flag.name() == b"-fcoverage-mapping")
        && job.arguments.flags().filter_map(Flag::architecture).count() < 2
        && !last_resort::LISTS_OF_FILES.iter().any(|name| job.arguments.has_prefix(name))
}

/// Whether `folder` has another file under a name by which `header` may have been included.
fn has_namesake(header: &Path, folder: &Path) -> bool {
    let names = header.ancestors().skip(1).filter_map(|start| header.strip_prefix(start).ok());
    names
        .map(|name| folder.join(name))
        .any(|other| other.is_file() && !is_same_file(&other, header))
}

fn asks_for_files(path: &Path) -> bool {
    fs::read(path).is_ok_and(|text| memchr::memmem::find(&text, b"__has_include").is_some())
}
