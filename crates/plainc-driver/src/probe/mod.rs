//! Asks the compiler, with the user's flags, what its target is and which C it takes.
//!
//! Two runs do it: `-v -dM -E` lists the predefined macros and options, and `-fsyntax-only` answers the
//! [questions]. Neither needs headers, a back end or a linker, and no target code runs.

mod cache;
mod dialect;
mod macros;
mod platform;
mod questions;
mod target;

use std::ffi::OsString;

use plainc_target::{Family, Toolchain};

pub(crate) use cache::directory as cache_directory;

use crate::arguments::{Flag, Role};
use crate::{Compiler, Error, Result};
use cache::Entry;
use macros::Macros;
use questions::Questions;

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Probed {
    pub toolchain: Toolchain,
    /// Predefined macros that a program may undefine and use as names, such as `unix`.
    pub unreserved_macros: Vec<String>,
    pub platform: plainc_target::Platform,
    /// With no warning flags, it objects to a missing type and to an undeclared function.
    pub warns_of_implicit_declarations: bool,
    pub system_folders: Vec<String>,
}

/// The answer from the cache, or else from the compiler.
pub(crate) fn probe(compiler: &Compiler) -> Result<Probed> {
    let flags = relevant_flags(compiler);
    let (entry, macros) = entry(compiler, &flags)?;
    if let Some(probed) = entry.load() {
        return Ok(probed);
    }
    let macros = macros.map_or_else(|| list_macros(compiler, &flags), Ok)?;
    let probed = ask(compiler, &flags, &macros)?;
    entry.store(&probed);
    Ok(probed)
}

/// Drops the cached answer, which a check has shown to be stale.
pub(crate) fn forget(compiler: &Compiler) -> Result<()> {
    entry(compiler, &relevant_flags(compiler))?.0.remove();
    Ok(())
}

/// The compiler's entry in the cache, and its macros if it took them to tell which entry that is.
fn entry(compiler: &Compiler, flags: &[OsString]) -> Result<(Entry, Option<Macros>)> {
    let mut entry = Entry::new(compiler, flags);
    let mut macros = None;
    if !entry.identifies_the_compiler() {
        entry.add_to_key(macros.insert(list_macros(compiler, flags)?).identity());
    }
    Ok((entry, macros))
}

/// The flags that can change an answer. Leaving out the others lets a whole build share one.
fn relevant_flags(compiler: &Compiler) -> Vec<OsString> {
    let mut words = Vec::new();
    for flag in compiler.arguments.flags() {
        match flag.role {
            Role::Meaning if !is_irrelevant(flag) => words.extend_from_slice(&flag.words),
            Role::Warning => words.extend(as_dialect_warning(flag).map(OsString::from)),
            // `-Xpreprocessor -fopenmp` is how Apple's clang is given OpenMP.
            Role::Preprocessor
                if flag.words.iter().any(|word| word.as_encoded_bytes().ends_with(b"-fopenmp")) =>
            {
                words.extend_from_slice(&flag.words)
            }
            _ => {}
        }
    }
    words
}

/// Flags that differ from file to file, and those that would disturb the questions.
fn is_irrelevant(flag: &Flag) -> bool {
    const PREFIXES: &[&str] = &[
        "-g",
        "-O",
        "-undef",
        "-frandom-seed",
        "-fdebug-",
        "-ffile-",
        "-fmacro-prefix-map",
        "-fcoverage-",
        "-fprofile-",
        "-fpreprocessed",
    ];
    let is_listed = PREFIXES.iter().any(|prefix| flag.name().starts_with(prefix.as_bytes()));
    is_listed && !matches!(flag.name(), b"-gcc-toolchain" | b"-Ofast")
}

/// A flag that asks for, or turns off, complaints about extensions, as a mere warning: among the
/// questions, an error means something else.
fn as_dialect_warning(flag: &Flag) -> Option<String> {
    let name = str::from_utf8(flag.name()).ok()?.replacen("-Werror=", "-W", 1);
    if name.trim_start_matches('-').starts_with("pedantic") || name == "-Weverything" {
        return Some("-pedantic".into());
    }
    let is_about_dialect =
        ["pedantic", "-extensions", "-empty-initializer", "-write-strings", "Wwrite-strings"]
            .iter()
            .any(|ending| name.ends_with(ending));
    (is_about_dialect && !name.starts_with("-Wno-error")).then_some(name)
}

fn list_macros(compiler: &Compiler, flags: &[OsString]) -> Result<Macros> {
    let list = |verbose: Option<&str>| {
        let run = compiler.bare().privately().without_variables(&["CPATH", "C_INCLUDE_PATH"]);
        let run = run.args(flags).args(verbose);
        run.args(["-dM", "-E", "-x", "c", "-"]).stdin(Some(b"")).capture()
    };
    let listing = list(Some("-v"))?;
    if listing.status == 0 {
        return Ok(Macros::new(&listing.stdout, &listing.stderr, flags));
    }
    // The user should read the complaint alone.
    let messages = list(None)?.stderr;
    Err(Error::Rejected { name: compiler.name(), status: listing.status, messages })
}

fn ask(compiler: &Compiler, flags: &[OsString], macros: &Macros) -> Result<Probed> {
    let unsupported =
        |reason: &str| Error::UnsupportedCompiler { name: compiler.name(), reason: reason.into() };
    let identity = macros.compiler().ok_or_else(|| unsupported("it is neither gcc nor clang"))?;
    if macros.number("__CHAR_BIT__") != Some(8) {
        return Err(unsupported("its target's bytes do not have 8 bits"));
    }
    let read = |questions: &mut Questions| Toolchain {
        compiler: identity,
        target: target::ask(questions, macros),
        dialect: dialect::ask(questions, macros),
    };
    let warns = |questions: &mut Questions| {
        !questions.accepts("static untyped; untyped++;") & !questions.accepts("undeclared();")
    };

    let mut questions = Questions::default();
    read(&mut questions);
    warns(&mut questions);
    let text = questions.text();
    let every_message: &[&str] = match identity.family {
        Family::Clang => &["-ferror-limit=0", "-fno-caret-diagnostics"],
        Family::Gcc => &["-fmax-errors=0", "-fno-diagnostics-show-caret"],
    };
    let sitting = compiler.bare().privately().args(flags).args(every_message);
    let sitting = sitting.only_checking().args(["-x", "c", "-"]).stdin(Some(text.as_bytes()));
    let messages = String::from_utf8_lossy(&sitting.capture()?.stderr).into_owned();
    if !questions.mark(&messages) {
        let last = messages.lines().last().unwrap_or("it printed nothing");
        return Err(unsupported(&format!(
            "it did not answer the questions on its target ({last})"
        )));
    }
    Ok(Probed {
        toolchain: read(&mut questions),
        unreserved_macros: macros.unreserved(),
        platform: platform::read(macros),
        warns_of_implicit_declarations: warns(&mut questions),
        system_folders: macros.system_folders.clone(),
    })
}
