//! Compiles a file that looks like plain C at once, and shows afterwards that this was right.
//!
//! Preprocessing a file only to find nothing to lower costs a quarter of an unoptimised build.
//! But a compiler refuses nearly all that plainc lowers. What it takes with another meaning needs
//! one of a few words: `auto x = 1.5;` is an `int` before C23, and `#if true` is false. So the
//! result of an attempt stands if both of these hold:
//!
//! 1. The compiler succeeded with at most [everyday warnings](messages). It does warn of a
//!    declaration without a type, and of a call to an undeclared `typeof` or `alignof`, however the
//!    words came about.
//! 2. The files that it read have no [telltale](telltales) of such a word in a place where it
//!    holds its warnings back, such as a system header.
//!
//! Otherwise the unit is analysed as usual, and the result stands only if nothing changes.

mod listing;
mod messages;
mod telltales;
mod words;

use std::ffi::OsStr;
use std::fs;
use std::path::Path;

use memchr::memmem;
use plainc_syntax::{Source, extension_syntax};
use plainc_target::Family;

use super::console::Console;
use crate::arguments::{Flag, InputFile, Language, Role, Stage};
use crate::system::{Captured, Provisional};
use crate::{Driver, NestedFunctions, Result};
use listing::Listing;

/// In a larger file, preprocessing is a small part of the work, and a wasted attempt a large one.
const MAX_FILE_SIZE: u64 = 1 << 20;

/// Options that turn off the warnings about implicit declarations.
const SILENCERS: &[&str] = &[
    "-Wno-implicit",
    "-Wno-implicit-int",
    "-Wno-implicit-function-declaration",
    "-Wno-all",
    "-Wno-most",
    "-Wno-everything",
];

/// Those that may do so, send them elsewhere, or make system headers in ways that are not followed.
const SILENCING_PREFIXES: &[&str] = &[
    "--no-warn",
    "--warn",
    "-fdiagnostics-format",
    "-fdiagnostics-set-output",
    "--system-header-prefix",
    "--include-directory-after",
    "--include-with-prefix",
    "-isystem-after",
    "-iwith",
    "-iframework",
    "-ivfsoverlay",
    "-working-directory",
];

/// A successful run of the user's command on the user's file. Dropping it removes the output.
pub(super) struct Attempt {
    output: Provisional,
    run: Captured,
    is_beyond_doubt: bool,
}

impl Attempt {
    /// `None` if the command does not lend itself to an attempt, or if the compiler refused it.
    pub fn make(driver: &Driver, console: &Console) -> Result<Option<Self>> {
        let (compiler, arguments) = (&driver.compiler, &driver.compiler.arguments);
        let (Some(input), Some(output)) = (only_source(driver), arguments.output_file()) else {
            return Ok(None);
        };
        let output = compiler.resolve(output);
        let can_be_taken_back = output == Path::new("/dev/null")
            || fs::symlink_metadata(&output).ok().is_none_or(|found| found.is_file());
        if !can_be_taken_back
            || !flags_allow_it(driver)
            || !looks_plain(&compiler.resolve(&input.path))
        {
            return Ok(None);
        }

        let Some(listing) = Listing::choose(driver, input) else { return Ok(None) };
        let mut arguments = arguments.clone();
        // Under `-w` the warnings are still needed here, though not for the user.
        let is_silenced = arguments.has("-w");
        arguments.remove_flags(|flag| {
            flag.role == Role::Presentation || (is_silenced && flag.role == Role::Warning)
        });

        let output = Provisional::new(Some(output));
        let run =
            compiler.launched().args(console.presentation_flags(driver)).args(listing.flags());
        let mut run = run.args(arguments.to_words()).capture()?;
        if run.status != 0 {
            return Ok(None);
        }
        let files = listing.files(driver, input, &mut run);
        let is_beyond_doubt =
            messages::are_everyday(&run.stderr) && telltales::are_absent(driver, &files);
        if is_silenced {
            run.stderr.clear();
        }
        Ok(Some(Self { output, run, is_beyond_doubt }))
    }

    pub fn is_beyond_doubt(&self) -> bool {
        self.is_beyond_doubt
    }

    /// Lets the result stand, and gives the exit status.
    pub fn accept(self, console: &mut Console) -> Result<u8> {
        self.output.keep();
        console.relay(&self.run)
    }
}

fn only_source(driver: &Driver) -> Option<&InputFile> {
    let arguments = &driver.compiler.arguments;
    let mut inputs = arguments.inputs();
    let input = inputs.next().filter(|input| input.language() == Language::C && input.path != "-");
    input.filter(|_| {
        inputs.next().is_none() && matches!(arguments.stage(), Stage::Assembly | Stage::Object)
    })
}

fn flags_allow_it(driver: &Driver) -> bool {
    let (compiler, arguments) = (&driver.compiler, &driver.compiler.arguments);
    let has_any = |prefixes: &[&str]| prefixes.iter().any(|prefix| arguments.has_prefix(prefix));
    let lacks_the_warnings = !driver.warns_of_implicit_declarations
        || SILENCERS.iter().any(|name| arguments.has(name))
        || has_any(SILENCING_PREFIXES)
        || arguments.flags().any(Flag::passes_more_than_macros);
    // The other launchers preprocess the file themselves, and may keep its headers to themselves.
    let leaves_traces = compiler.launchers.iter().any(|word| !Path::new(word).ends_with("ccache"))
        || arguments.words_for(&[Role::SideOutput, Role::Verbosity]).next().is_some()
        || ["DEPENDENCIES_OUTPUT", "SUNPRO_DEPENDENCIES"]
            .iter()
            .any(|it| compiler.variable(it).is_some());
    // These record the command line, or may load a precompiled header.
    let is_precompiled = |header: &OsStr| {
        [".gch", ".pch"]
            .iter()
            .any(|it| compiler.resolve([header, OsStr::new(it)].join(OsStr::new(""))).exists())
    };
    let is_special_to_clang = driver.family() == Family::Clang
        && (has_any(&["-frecord-", "-grecord-", "-include-pch", "-Xclang"])
            || arguments.flags().filter_map(Flag::forced_include).any(is_precompiled));
    let hides_nested_functions =
        driver.family() == Family::Gcc && driver.nested_functions() != NestedFunctions::Keep;
    !(lacks_the_warnings
        || hides_nested_functions
        || leaves_traces
        || is_special_to_clang
        || has_any(&["-finput-charset"]))
}

/// A guess, to spare an attempt that is bound to be wasted.
fn looks_plain(file: &Path) -> bool {
    let is_small = fs::metadata(file).is_ok_and(|it| it.is_file() && it.len() <= MAX_FILE_SIZE);
    let text = is_small.then(|| fs::read(file).ok()).flatten();
    // The scan does not look into the definitions of macros.
    let has_marker = |text: &[u8]| {
        ["return goto", "[](", "[&]", "[=]"]
            .iter()
            .any(|it| memmem::find(text, it.as_bytes()).is_some())
    };
    text.filter(|text| !has_marker(text) && !telltales::has_misread_word(text))
        .and_then(Source::new)
        .is_some_and(|source| extension_syntax(&source).is_empty())
}
