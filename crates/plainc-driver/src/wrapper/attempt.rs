//! Compiles a file that looks like plain C at once, and shows afterwards that this was right.
//!
//! Preprocessing a file only to find nothing to lower costs a quarter of an unoptimised build.
//! But a compiler refuses nearly all that plainc lowers. What it takes with another meaning needs
//! one of a few words: `auto x = 1.5;` is an `int` before C23, and `#if true` is false. So the
//! result of an attempt stands if both of these hold:
//!
//! 1. The compiler succeeded without a message. It does warn of a declaration without a type, and
//!    of a call to an undeclared `typeof` or `alignof`, however the words came about.
//! 2. No file that it read, and no `-D`, has one of the words outside comments and strings. This
//!    covers the places where it holds its warnings back, such as system headers.
//!
//! Otherwise the unit is analysed as usual, and the result stands only if nothing changes.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use memchr::{memchr, memmem};
use plainc_syntax::{Source, extension_syntax, token_at};
use plainc_target::Family;

use super::console::Console;
use super::dependencies;
use crate::arguments::{InputFile, Language, Role, Stage};
use crate::preprocess::may_rely_on_true;
use crate::system::{Captured, Provisional};
use crate::{Driver, Result, Scratch, prerequisites};

const TELLTALE_WORDS: &[&str] = &["auto", "constexpr", "_Self", "_Call_as"];

/// In a larger file, preprocessing is a small part of the work, and a wasted attempt a large one.
const MAX_FILE_SIZE: u64 = 1 << 20;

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

        let mut arguments = arguments.clone();
        let mut further = console.presentation_flags(driver);
        let (listing, _scratch) = match dependencies::complete_listing(driver, input) {
            Some(listing) => (listing, None),
            None if arguments.words_for(&[Role::Dependencies]).next().is_some() => return Ok(None),
            None => {
                let Ok(scratch) = Scratch::new() else { return Ok(None) };
                let listing = scratch.path().join("listing");
                further.extend(["-MD".into(), "-MF".into(), OsString::from(&listing)]);
                (listing, Some(scratch))
            }
        };
        // Under `-w` the warnings are still needed here, though not for the user.
        let is_silenced = arguments.has("-w");
        arguments.remove_flags(|flag| {
            flag.role == Role::Presentation || (is_silenced && flag.role == Role::Warning)
        });

        let output = Provisional::new(Some(output));
        let mut run = compiler.bare().args(further).args(arguments.to_words()).capture()?;
        if run.status != 0 {
            return Ok(None);
        }
        let is_beyond_doubt = run.stderr.is_empty() && is_free_of_telltales(driver, &listing);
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
    let lacks_the_warnings = driver.toolchain().dialect.gnu89_inline
        || has_any(&[
            "-Wno-implicit-int",
            "-Wno-implicit-function",
            "-Wno-everything",
            "--no-warnings",
        ])
        || arguments.has("-Wno-implicit");
    let leaves_traces = !compiler.launchers.is_empty()
        || arguments.words_for(&[Role::SideOutput, Role::Verbosity]).next().is_some()
        || ["DEPENDENCIES_OUTPUT", "SUNPRO_DEPENDENCIES"]
            .iter()
            .any(|it| compiler.variable(it).is_some());
    // These record the command line, or may load a precompiled header.
    let is_special_to_clang = driver.family() == Family::Clang
        && has_any(&["-frecord-", "-grecord-", "-include", "--include", "-Xclang"]);
    !(lacks_the_warnings || leaves_traces || is_special_to_clang || has_any(&["-finput-charset"]))
}

/// A guess, to spare an attempt that is bound to be wasted.
fn looks_plain(file: &Path) -> bool {
    let is_small = fs::metadata(file).is_ok_and(|it| it.is_file() && it.len() <= MAX_FILE_SIZE);
    let text = is_small.then(|| fs::read(file).ok()).flatten();
    text.filter(|text| !has_telltale_word(text))
        .and_then(Source::new)
        .is_some_and(|source| extension_syntax(&source).is_empty())
}

/// Whether every file in the listing can be read, and none has a telltale.
fn is_free_of_telltales(driver: &Driver, listing: &Path) -> bool {
    let compiler = &driver.compiler;
    let read = |path: &Path| path.is_file().then(|| fs::read(path).ok()).flatten();
    let files = prerequisites(&read(listing).unwrap_or_default());
    let has_stdbool = files.iter().any(|file| file.ends_with("stdbool.h"));
    let knows_true = driver.toolchain().dialect.c23_keywords;
    let is_free = |text: Vec<u8>| {
        !has_telltale_word(&text) && (knows_true || !may_rely_on_true(&text, has_stdbool))
    };
    !files.is_empty()
        && is_free(compiler.arguments.macro_definitions())
        && files.iter().all(|file| read(&compiler.resolve(file)).is_some_and(is_free))
}

fn has_telltale_word(mut text: &[u8]) -> bool {
    if TELLTALE_WORDS.iter().all(|word| memmem::find(text, word.as_bytes()).is_none()) {
        return false;
    }
    loop {
        let length = match text {
            [] => return false,
            [b'/', b'/', ..] => memchr(b'\n', text).unwrap_or(text.len()),
            [b'/', b'*', rest @ ..] => memmem::find(rest, b"*/").map_or(2, |length| length + 4),
            _ => token_at(text, 0).1,
        };
        let (token, rest) = text.split_at(length);
        if TELLTALE_WORDS.iter().any(|word| word.as_bytes() == token) {
            return true;
        }
        text = rest;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_words_in_code_tell() {
        assert!(has_telltale_word(b"/* a */ #define LET auto"));
        assert!(!has_telltale_word(b"/* auto */ // auto\n automatic __auto_type \"auto\""));
    }
}
