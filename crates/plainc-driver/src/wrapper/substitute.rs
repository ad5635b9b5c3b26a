//! The user's command, with other files in the places of the sources that were lowered.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use memchr::memmem;
use plainc_target::Family;

use super::job::Job;
use crate::arguments::{Arguments, Flag, InputFile, Language, Role, search_beside};
use crate::{Analysis, Driver, Error, Result, Scratch};

const COVERAGE_MAP: &str = "-fcoverage-prefix-map=";

/// The command on the lowered units as `.i` files.
pub(super) fn expanded_command(job: &Job, scratch: &Scratch) -> Result<Vec<OsString>> {
    let Job { driver, arguments: original, plans } = job;
    let is_clang = driver.family() == Family::Clang;
    let mut arguments = original.clone();
    let mut further = if is_clang { clang_flags(driver, original) } else { Vec::new() };
    for (index, (input, plan)) in arguments.inputs_mut().zip(plans).enumerate() {
        let Some(analysis) = plan.analysis() else { continue };
        // The suffix saves an `-x`, with which distcc would keep the job at home.
        let path = scratch.write(stand_in(index, input, ".i"), &driver.compilable(analysis))?;
        if is_clang {
            further.extend(clang_flags_for_unit(original, analysis, &path));
        }
        (input.path, input.named_language) = (path.into(), None);
    }

    let remains = |language| arguments.inputs().any(|input| input.language() == language);
    let (has_foreign, has_c) = (remains(Language::Foreign), remains(Language::C));
    // The preprocessor has made UTF-8 of the text, which must not be decoded a second time.
    if (has_foreign || has_c)
        && arguments.has_prefix("-finput-charset=")
        && let Some(unit) = job.units().find(|unit| !unit.source.text.is_ascii())
    {
        return Err(Error::MixedEncodings { path: unit.input.name().into() });
    }
    arguments.remove_flags(|flag| match flag.role {
        // The preprocessor's runs have written those of all the C sources.
        Role::Dependencies => !has_foreign,
        // gcc also hands `-I` to the assembler.
        Role::Preprocessor if !is_clang && flag.name().starts_with(b"-I") => false,
        Role::Preprocessor | Role::PreprocessedForm => !has_foreign && !has_c,
        _ => is_clang && (cc1_recorder(flag).is_some() || flag.name().starts_with(b"-MJ")),
    });
    Ok([arguments.to_words(), further].concat())
}

/// The command on the lowered files in source form, which writes only into `scratch`. `texts` has
/// one entry for each input, and `None` for one that stays.
pub(super) fn source_form_command(
    original: &Arguments,
    texts: &[Option<Vec<u8>>],
    scratch: &Scratch,
) -> Result<Vec<OsString>> {
    let mut arguments = original.clone();
    let mut searches: Vec<OsString> = Vec::new();
    for (index, (input, text)) in arguments.inputs_mut().zip(texts).enumerate() {
        let Some(text) = text else { continue };
        searches.extend(search_beside(Path::new(&input.path)));
        input.path = scratch.write(stand_in(index, input, ".c"), text)?.into();
        input.named_language = None;
    }
    arguments.remove_flags(|flag| {
        matches!(flag.role, Role::Output | Role::Dependencies | Role::SideOutput)
            || flag.name() == b"-Winvalid-pch"
    });
    let output = original.output_file().is_some() || original.output().is_some();
    let output = output.then(|| ["-o".into(), scratch.path().join("output").into()]);
    Ok(searches
        .into_iter()
        .chain(arguments.to_words())
        .chain(output.into_iter().flatten())
        .collect())
}

/// The same stem gives the same names to the outputs.
fn stand_in(index: usize, input: &InputFile, suffix: &str) -> PathBuf {
    Path::new(&index.to_string()).join([input.stem(), OsStr::new(suffix)].join(OsStr::new("")))
}

fn clang_flags(driver: &Driver, arguments: &Arguments) -> Vec<OsString> {
    let mut flags = Vec::new();
    if (15..=19).contains(&driver.toolchain().compiler.major) {
        flags.push("-Wno-gnu-line-marker".into());
    }
    // For a `.i` file, options such as `-isysroot` go unused. Those for the linker are the user's.
    if arguments.words_for(&[Role::Linker]).next().is_none() {
        flags.push("-Qunused-arguments".into());
    }
    // clang would record our command, temporary paths and all. It is given the user's.
    for option in arguments.flags().filter_map(cc1_recorder) {
        let command = [driver.compiler.program.clone(), arguments.to_words()].concat();
        flags.extend([option.into(), command.join(OsStr::new(" "))].map(past_the_driver).concat());
    }
    // The paths of `__builtin_FILE` and of coverage are still to be mapped.
    for option in ["-fmacro-prefix-map=", COVERAGE_MAP] {
        let maps = prefix_maps(arguments, option);
        flags.extend(maps.flat_map(|map| past_the_driver(joined(option, map))));
    }
    flags
}

/// The option by which clang's driver has the command line recorded, if `flag` asks for that.
fn cc1_recorder(flag: &Flag) -> Option<&'static str> {
    match flag.name() {
        b"-frecord-command-line" | b"-frecord-gcc-switches" => Some("-record-command-line"),
        b"-grecord-command-line" | b"-grecord-gcc-switches" => Some("-dwarf-debug-flags"),
        _ => None,
    }
}

fn clang_flags_for_unit(arguments: &Arguments, analysis: &Analysis, path: &Path) -> Vec<OsString> {
    let mut flags = Vec::new();
    // This is the one output for which clang ignores line markers.
    if arguments.has("-fcoverage-mapping") {
        let name = analysis.unit.input.name().as_os_str();
        let mapped = prefix_maps(arguments, COVERAGE_MAP).filter_map(|map| apply(map, name)).last();
        let map = [path.as_os_str(), mapped.as_deref().unwrap_or(name)].join(OsStr::new("="));
        flags.extend(past_the_driver(joined(COVERAGE_MAP, &map)));
    }
    // The assembler's `.include` and `.incbin` search the `-I` folders.
    if memmem::find(&analysis.unit.source.text, b".inc").is_some() {
        for folder in arguments.flags().filter_map(|flag| flag.value_of("-I")) {
            flags.extend(past_the_driver(joined("-I", folder)));
        }
    }
    flags
}

/// The `OLD=NEW` values of `option`, and of `-ffile-prefix-map`, which implies it.
fn prefix_maps<'a>(arguments: &'a Arguments, option: &'a str) -> impl Iterator<Item = &'a OsStr> {
    arguments
        .flags()
        .filter_map(move |flag| flag.value_of(option).or(flag.value_of("-ffile-prefix-map=")))
}

fn apply(map: &OsStr, path: &OsStr) -> Option<OsString> {
    let mut halves = map.as_bytes().splitn(2, |&byte| byte == b'=');
    let rest = path.as_bytes().strip_prefix(halves.next()?)?;
    Some(OsString::from_vec([halves.next()?, rest].concat()))
}

/// clang's driver withholds many options from the compiler when the input is a `.i` file.
fn past_the_driver(word: OsString) -> [OsString; 2] {
    ["-Xclang".into(), word]
}

fn joined(option: &str, value: &OsStr) -> OsString {
    [OsStr::new(option), value].into_iter().collect()
}
