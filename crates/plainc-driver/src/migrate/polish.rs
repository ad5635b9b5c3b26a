//! Gives a verified text its last form: filled in, and laid out as the project's other code is.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use plainc_render::source_form::later;
use plainc_render::source_form::migration::{ProjectSurvey, wrap_lines};

use super::{Change, diff};
use crate::system::Invocation;

const STYLE_FILES: [&str; 2] = [".clang-format", "_clang-format"];

pub(super) fn polish(change: &mut Change, survey: &ProjectSurvey) {
    let filled = later::fill(&change.new);
    let changed = diff::new_lines(&change.old, &filled);
    let lines = changed.iter().map(|range| format!("--lines={}:{}", range.start + 1, range.end));
    // clang-format can also be told to add braces and to reorder words.
    let formatted = (!changed.is_empty())
        .then(|| clang_format(&change.path, &filled, lines))
        .flatten()
        .filter(|text| survey.means_the_same(&filled, text));
    change.new = formatted.unwrap_or_else(|| wrap_lines(&change.old, &filled, &changed));
}

/// `None` if the project has no style, or the machine no tool that can follow it.
fn clang_format(path: &Path, text: &[u8], lines: impl Iterator<Item = String>) -> Option<Vec<u8>> {
    static PROGRAM: LazyLock<Option<PathBuf>> = LazyLock::new(|| {
        let search_path = std::env::var_os("PATH")?;
        let versions = (11..=40).rev().map(|version| format!("clang-format-{version}"));
        let mut names = std::iter::once("clang-format".to_owned()).chain(versions);
        names.find_map(|name| {
            std::env::split_paths(&search_path).map(|it| it.join(&name)).find(|it| it.is_file())
        })
    });
    path.ancestors()
        .skip(1)
        .find(|folder| STYLE_FILES.iter().any(|name| folder.join(name).is_file()))?;
    let run = Invocation::new(Command::new(PROGRAM.as_ref()?));
    let run = run.args(["--style=file", "--sort-includes=false", "--assume-filename"]).arg(path);
    let run = run.args(lines).stdin(Some(text)).capture().ok()?;
    (run.status == 0).then_some(run.stdout)
}
