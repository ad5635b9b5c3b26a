//! Compiling preprocessed text, for a `.i` file and for a unit that has no source form.
//!
//! That text has lost the macros, the comments and the options of the preprocessor. So it is used
//! only where the compiler is known to make the same code of it.

use std::ffi::{OsStr, OsString};

use memchr::memmem;
use plainc_syntax::DirectiveKind;
use plainc_target::Family;
use rustc_hash::FxHashSet;

use super::job::Job;
use crate::arguments::{Flag, Language, Role};
use crate::preprocess::DeferSupport;
use crate::system::Captured;
use crate::{Result, Unit};

/// clang matches the lists that these name with the file that it reads, and not with line markers.
pub(super) const LISTS_OF_FILES: &[&str] = &[
    "-fsanitize-ignorelist",
    "-fsanitize-blacklist",
    "-fsanitize-coverage-allowlist",
    "-fsanitize-coverage-ignorelist",
    "-fprofile-list",
    "-fxray-attr-list",
    "-fxray-always-instrument",
    "-fxray-never-instrument",
];

/// Why the unit's preprocessed text might mean something else.
pub(super) fn objection(job: &Job, unit: &Unit) -> Option<String> {
    let is_clang = job.driver.family() == Family::Clang;
    let is_lost = |flag: &&Flag| {
        let is_file_bound = LISTS_OF_FILES
            .iter()
            .chain(&["-fcoverage-mapping"])
            .any(|it| flag.name().starts_with(it.as_bytes()));
        is_clang && is_file_bound || flag.passes_more_than_macros()
    };
    if let Some(flag) = job.arguments.flags().find(is_lost) {
        return Some(format!(
            "`{}` would not act on it",
            flag.words.join(OsStr::new(" ")).display()
        ));
    }
    let pragma = is_clang.then(|| pragma_with_a_macro(unit)).flatten()?;
    Some(format!("clang needs a macro for `{pragma}`"))
}

/// clang expands the macros in many pragmas, but not under `-E`.
fn pragma_with_a_macro(unit: &Unit) -> Option<String> {
    fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
        let is_in_word =
            |byte: &u8| byte.is_ascii_alphanumeric() || b"_$".contains(byte) || *byte >= 0x80;
        line.split(move |byte| !is_in_word(byte)).filter(|word| !word.is_empty())
    }
    let source = &unit.source;
    let lines = |kind| {
        source
            .directives
            .iter()
            .filter(move |it| it.kind == kind)
            .map(|it| source.directive_text(it))
    };
    let macros: FxHashSet<_> =
        lines(DirectiveKind::Other).filter_map(|line| words(line).nth(1)).collect();
    let found = lines(DirectiveKind::Pragma)
        .find(|line| words(line).skip(1).any(|it| macros.contains(it)))?;
    Some(String::from_utf8_lossy(found).into_owned())
}

/// A run of the preprocessor for its warnings alone.
pub(super) fn preprocessors_warnings(job: &Job, unit: &Unit) -> Result<Option<Captured>> {
    if job.input.language() == Language::PreprocessedC {
        return Ok(None);
    }
    let flags = job.arguments.words_for(&[Role::Preprocessor, Role::Warning, Role::Presentation]);
    let run = job.driver.bare_run().without_dependency_variables().args(flags).arg("-E");
    let run = run.args(unit.supplies_true_in_conditions.then_some("-Dtrue=1"));
    let defer = unit.source.supplies_defer.then(DeferSupport::new).transpose()?;
    let run = run.args(defer.iter().flat_map(|support| &support.flags));
    let run = unit.input.pass_to(run, Language::C).capture()?;
    Ok(Some(Captured { stdout: Vec::new(), ..run }))
}

/// What the command needs besides, for the unit as a `.i` file.
pub(super) fn flags(job: &Job, unit: &Unit) -> Vec<OsString> {
    let (family, arguments) = (job.driver.family(), &job.arguments);
    let mut flags: Vec<OsString> = Vec::new();
    if job.input.language() != Language::PreprocessedC {
        flags.extend(warnings_that_need_the_source(family).iter().map(Into::into));
    }
    if family == Family::Gcc {
        return flags;
    }
    flags.push("-Qunused-arguments".into());
    if (15..=19).contains(&job.driver.toolchain().compiler.major) {
        flags.push("-Wno-gnu-line-marker".into());
    }
    // clang's driver withholds these when the input is a `.i` file. `__builtin_FILE` needs the
    // first, and the assembler's `.include` and `.incbin` search the folders.
    let has_assembly = memmem::find(&unit.source.text, b".inc").is_some();
    for flag in arguments.flags() {
        let map = flag.value_of("-fmacro-prefix-map=").or(flag.value_of("-ffile-prefix-map="));
        let folder = flag.value_of("-I").filter(|_| has_assembly);
        for (option, value) in [("-fmacro-prefix-map=", map), ("-I", folder)] {
            let word = value.map(|value| [OsStr::new(option), value].into_iter().collect());
            flags.extend(word.map(|word| ["-Xclang".into(), word]).into_iter().flatten());
        }
    }
    flags
}

/// Turns off what the compiler holds back in macros, or for a comment.
fn warnings_that_need_the_source(family: Family) -> &'static [&'static str] {
    match family {
        Family::Gcc => {
            &["-Wno-tautological-compare", "-Wno-implicit-fallthrough", "-Wno-unused-macros"]
        }
        Family::Clang => &[
            "-Wno-parentheses-equality",
            "-Wno-self-assign",
            "-Wno-tautological-compare",
            "-Wno-unused-value",
            // The preprocessor has given these.
            "-Wno-#pragma-messages",
        ],
    }
}
