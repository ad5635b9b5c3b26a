//! Dependency files.
//!
//! The preprocessor's run reads the user's real files, so that is the run that writes them. But it
//! has `-E` and no `-o`, from which the compiler would derive other names. So the file and the
//! target are spelled out as the user's own command would have had them.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use plainc_target::Family;

use super::console::Console;
use crate::arguments::{Arguments, Flag, InputFile, Role, Stage};
use crate::preprocess::forget_header;
use crate::{Driver, Error, Input, Result};

/// The flags that make a run with `-E` write the command's dependency file for `input`.
pub(super) fn flags(driver: &Driver, input: &InputFile) -> Vec<OsString> {
    let arguments = &driver.compiler.arguments;
    if goes_to_stdout(arguments) {
        return Vec::new();
    }
    let mut flags: Vec<_> = arguments.words_for(&[Role::Dependencies]).cloned().collect();
    // Of a longer list, clang takes only the first word.
    let is_long_list = |flag: &Flag| {
        (flag.name().starts_with(b"-Wp,-MD") || flag.name().starts_with(b"-Wp,-MMD"))
            && flag.name().iter().filter(|&&byte| byte == b',').count() != 2
    };
    let needs_name = is_asked_of_the_driver(arguments)
        || driver.family() == Family::Clang && arguments.flags().any(is_long_list);
    if needs_name && named_file(arguments).is_none() {
        flags.extend(["-MF".into(), default_file(driver, input).into()]);
    }
    flags.extend(target_flags(driver));
    flags
}

/// Takes the `<stddefer.h>` that plainc supplied out of the dependency file for `input`.
pub(super) fn forget_supplied_header(driver: &Driver, input: &InputFile) -> Result<()> {
    let arguments = &driver.compiler.arguments;
    let passed_on =
        arguments.flags().filter_map(|flag| flag.name().strip_prefix(b"-Wp,-MD,")).last();
    let passed_on = passed_on.and_then(|list| list.split(|&byte| byte == b',').next());
    let named = named_file(arguments).or(passed_on.map(OsStr::from_bytes)).map(PathBuf::from);
    let file =
        named.or_else(|| is_asked_of_the_driver(arguments).then(|| default_file(driver, input)));
    let Some(file) = file.filter(|_| !goes_to_stdout(arguments)) else { return Ok(()) };
    forget_header(&driver.compiler.resolve(&file)).map_err(Error::writing(file))
}

/// With `-MF -` the rule would mix with the preprocessed text, so it takes a run of its own.
pub(super) fn print_if_asked(
    driver: &Driver,
    file: &InputFile,
    input: &Input,
    console: &mut Console,
) -> Result<()> {
    let arguments = &driver.compiler.arguments;
    if goes_to_stdout(arguments) && is_asked_of_the_driver(arguments) {
        let flags = arguments.words_for(&[Role::Preprocessor, Role::Dependencies]);
        let flags = flags.map(|word| match word.as_encoded_bytes() {
            b"-MD" => OsStr::new("-M"),
            b"-MMD" => OsStr::new("-MM"),
            _ => word,
        });
        let run = driver.bare_run().args(flags).args(target_flags(driver)).arg("-w");
        console.show(input.pass_to(run, file.language()))?;
    }
    Ok(())
}

/// The file in which the command itself lists every header, the system's too.
pub(super) fn complete_listing(driver: &Driver, input: &InputFile) -> Option<PathBuf> {
    let arguments = &driver.compiler.arguments;
    let is_complete = arguments.has("-MD")
        && !["-MMD", "-Wp,-M", "-Xpreprocessor"].iter().any(|it| arguments.has_prefix(it));
    let file = named_file(arguments).map_or_else(|| default_file(driver, input), PathBuf::from);
    (is_complete && !goes_to_stdout(arguments)).then(|| driver.compiler.resolve(file))
}

fn is_asked_of_the_driver(arguments: &Arguments) -> bool {
    let names = ["-MD", "-MMD", "--write-dependencies", "--write-user-dependencies"];
    names.iter().any(|name| arguments.has(name))
}

fn named_file(arguments: &Arguments) -> Option<&OsStr> {
    arguments.flags().filter_map(|flag| flag.value_of("-MF")).last()
}

fn goes_to_stdout(arguments: &Arguments) -> bool {
    named_file(arguments).is_some_and(|file| file == "-" || file == "/dev/stdout")
}

/// The target is the output, unless one is named. gcc's driver does not see into `-Wp,-MD,file`.
fn target_flags(driver: &Driver) -> Vec<OsString> {
    let arguments = &driver.compiler.arguments;
    let is_asked = is_asked_of_the_driver(arguments)
        || (driver.family() == Family::Clang && arguments.has_prefix("-Wp,-M"));
    let is_named = arguments.has_prefix("-MT") || arguments.has_prefix("-MQ");
    match arguments.output() {
        Some(output) if is_asked && !is_named => vec!["-MQ".into(), output.into()],
        _ => Vec::new(),
    }
}

fn default_file(driver: &Driver, input: &InputFile) -> PathBuf {
    let arguments = &driver.compiler.arguments;
    if let Some(output) = arguments.output() {
        return Path::new(output).with_extension("d");
    }
    // gcc 11 and later name a side output of a link after `a.out` too, except for a lone `a.c`.
    let is_named_after_program = driver.family() == Family::Gcc
        && driver.toolchain().compiler.major >= 11
        && matches!(arguments.stage(), Stage::Link | Stage::SyntaxOnly)
        && !(input.stem() == "a" && arguments.inputs().count() == 1);
    let directory = arguments.flags().filter_map(|flag| flag.value_of("-dumpdir")).last();
    let prefix = directory.unwrap_or(OsStr::new(if is_named_after_program { "a-" } else { "" }));
    [prefix, input.stem(), OsStr::new(".d")].join(OsStr::new("")).into()
}
