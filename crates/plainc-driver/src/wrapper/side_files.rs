//! The names of side files, such as `a.gcno`, `a.dwo` and those of `-save-temps`.
//!
//! The compiler's driver derives them from the input and the output, by rules that change with its
//! version. Where plainc changes one of those, it asks the driver for the names with `-###`.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use plainc_target::Family;

use crate::arguments::{Arguments, InputFile, Role, as_operand, split_words};
use crate::{Driver, Result};

/// Options that change the code, and also write or read a file that is named after the unit.
const PREFIXES: &[&str] = &[
    "-fprofile-",
    "-fauto-profile",
    "-fbranch-probabilities",
    "-gsplit-dwarf",
    "-fcompare-debug",
    "-fdiagnostics-format=",
    "-fdiagnostics-add-output",
    "-fdiagnostics-set-output",
    "-da",
];

pub(super) fn are_possible(arguments: &Arguments) -> bool {
    arguments.words_for(&[Role::SideOutput, Role::CoverageNotes]).next().is_some()
        || PREFIXES.iter().any(|prefix| arguments.has_prefix(prefix))
}

/// The options that give one input's side files the names that they have in a command.
#[derive(Default)]
pub(super) struct Names {
    pub flags: Vec<OsString>,
}

impl Names {
    pub fn ask(driver: &Driver, arguments: &Arguments, input: &InputFile) -> Result<Self> {
        if !are_possible(arguments) {
            return Ok(Self::default());
        }
        let run = driver.compiler.bare().privately().args(arguments.to_words()).arg("-###");
        let (steps, operand) = (run.stdin(Some(b"")).capture()?.stderr, as_operand(&input.path));
        // Under `-save-temps`, the step that reads the input only preprocesses it.
        let steps = steps.split(|&byte| byte == b'\n').filter(|line| line.starts_with(b" "));
        let steps = steps.map(split_words);
        let mut own = steps.skip_while(|words| !words.iter().skip(1).any(|word| *word == operand));
        let is_naming = |word: &OsString| word.as_bytes().starts_with(b"-dump");
        let words = own.find(|words| words.iter().any(is_naming)).unwrap_or_default();
        let options = words.windows(2).filter(|pair| {
            ["-dumpdir", "-dumpbase", "-dumpbase-ext"].iter().any(|name| pair[0] == *name)
        });
        let mut names = Self { flags: options.flatten().cloned().collect() };
        let takes_folder =
            driver.family() == Family::Gcc && driver.toolchain().compiler.major >= 11;
        if takes_folder && names.value("-dumpdir").is_none() {
            names.flags.extend(["-dumpdir".into(), OsString::new()]);
        }
        Ok(names)
    }

    fn value(&self, option: &str) -> Option<&OsStr> {
        self.flags.chunks(2).find(|pair| pair[0] == option).map(|pair| pair[1].as_os_str())
    }

    /// Where `-save-temps` has a command that links keep the object of `input`.
    pub fn kept_object(
        &self,
        driver: &Driver,
        arguments: &Arguments,
        input: &InputFile,
    ) -> Option<PathBuf> {
        let is_asked =
            |name: &[u8]| name.starts_with(b"-save-temps") || name.starts_with(b"--save-temps");
        let flag = arguments.flags().filter(|flag| is_asked(flag.name())).last()?;
        let name = [input.stem(), OsStr::new(".o")].join(OsStr::new(""));
        Some(match (driver.family(), arguments.output()) {
            (Family::Gcc, _) => {
                [self.value("-dumpdir").unwrap_or_default(), &name].join(OsStr::new("")).into()
            }
            (Family::Clang, Some(output)) if flag.name().ends_with(b"=obj") => {
                Path::new(output).with_file_name(name)
            }
            (Family::Clang, _) => name.into(),
        })
    }
}
