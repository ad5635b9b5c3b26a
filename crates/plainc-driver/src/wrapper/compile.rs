//! Runs the user's command with lowered units in the places of their sources.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use plainc_target::Family;

use super::Plan;
use super::console::Console;
use crate::arguments::{Arguments, Language, Role};
use crate::{Analysis, Driver, Result, Scratch};

/// The warnings that a compiler holds back in macros, or for a comment, and so gives wrongly on
/// preprocessed text.
fn warnings_that_need_the_source(family: Family) -> &'static [&'static str] {
    match family {
        Family::Gcc => &["-Wno-tautological-compare", "-Wno-implicit-fallthrough"],
        Family::Clang => &[
            "-Wno-parentheses-equality",
            "-Wno-self-assign",
            "-Wno-tautological-compare",
            "-Wno-#pragma-messages",
        ],
    }
}

/// `plans` has one entry for each input of `arguments`.
pub(super) fn compile(
    driver: &Driver,
    arguments: &Arguments,
    plans: &[&Plan],
    console: &mut Console,
) -> Result<u8> {
    let scratch = Scratch::new()?;
    let words = with_expanded_units(driver, arguments, plans, &scratch)?;
    for analysis in plans.iter().filter_map(|plan| plan.analysis()) {
        console.say(&analysis.unit.messages);
    }
    let run = driver.compiler.launched().args(&words);
    let run = run.args(warnings_that_need_the_source(driver.family()));
    console.show(run.stdin(plans.iter().find_map(|plan| plan.stdin())))
}

fn with_expanded_units(
    driver: &Driver,
    arguments: &Arguments,
    plans: &[&Plan],
    scratch: &Scratch,
) -> Result<Vec<OsString>> {
    let mut arguments = arguments.clone();
    let mut further = Vec::new();
    for (index, (input, plan)) in arguments.inputs_mut().zip(plans).enumerate() {
        let Some(analysis) = plan.analysis() else { continue };
        // The same stem gives the same names to the outputs, and `.i` saves an `-x`, which distcc
        // would refuse to send away.
        let mut name = PathBuf::from(index.to_string()).join(input.stem()).into_os_string();
        name.push(".i");
        let path = scratch.write(name, &driver.compilable(analysis))?;
        further.extend(clang_flags(driver, analysis, &path));
        (input.path, input.named_language) = (path.into(), None);
    }

    let remains = |language| arguments.inputs().any(|input| input.language() == language);
    let (has_foreign, has_c) = (remains(Language::Foreign), remains(Language::C));
    arguments.remove_flags(|flag| match flag.role {
        // The preprocessor's runs have written those of all the C sources.
        Role::Dependencies => !has_foreign,
        // gcc also hands `-I` to the assembler.
        Role::Preprocessor if driver.family() == Family::Gcc && flag.name().starts_with(b"-I") => {
            false
        }
        Role::Preprocessor | Role::PreprocessedForm => !has_foreign && !has_c,
        _ => false,
    });
    Ok([arguments.to_words(), further].concat())
}

fn clang_flags(driver: &Driver, _analysis: &Analysis, _path: &Path) -> Vec<OsString> {
    let compiler = driver.toolchain().compiler;
    let mut flags = Vec::new();
    if compiler.family == Family::Clang && (15..20).contains(&compiler.major) {
        flags.push("-Wno-gnu-line-marker".into());
    }
    flags
}
