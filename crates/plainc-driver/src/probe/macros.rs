//! The compiler's predefined macros, and the options that its front end really gets.

use std::ffi::OsString;

use plainc_target::{Compiler, Family};

/// The output of `-v -dM -E`.
pub(super) struct Macros {
    listing: String,
    /// The words of the `cc1` command, to which scripts, specs and configuration files have added.
    options: Vec<String>,
    /// Where the compiler looks for its own headers.
    pub system_folders: Vec<String>,
}

impl Macros {
    /// `flags` stand for the front end's options if the messages do not show its command.
    pub fn new(listing: &[u8], messages: &[u8], flags: &[OsString]) -> Self {
        let messages = String::from_utf8_lossy(messages);
        let is_command = |line: &&str| line.starts_with(' ') && line.contains("cc1 ");
        let options = match messages.lines().find(is_command) {
            Some(line) => line.split(' ').map(|word| word.trim_matches('"').into()).collect(),
            None => flags.iter().map(|flag| flag.to_string_lossy().into()).collect(),
        };
        let search = messages.lines().skip_while(|line| !line.starts_with("#include <...>"));
        let system_folders =
            search.skip(1).map_while(|line| Some(line.strip_prefix(' ')?.into())).collect();
        Self { listing: String::from_utf8_lossy(listing).into_owned(), options, system_folders }
    }

    /// All that can bear on an answer.
    pub fn identity(&self) -> (&str, Vec<&String>) {
        let options = self.options.iter().filter(|option| !option.contains("-compilation-dir"));
        (&self.listing, options.collect())
    }

    /// Whether the last of these options is one of `on`.
    pub fn last_option(&self, on: &[&str], off: &[&str]) -> bool {
        let mut options = self.options.iter().map(String::as_str);
        options
            .rfind(|option| on.contains(option) || off.contains(option))
            .is_some_and(|last| on.contains(&last))
    }

    /// What follows the prefix in the last option that has it.
    pub fn setting(&self, prefix: &str) -> Option<&str> {
        self.options.iter().rev().find_map(|option| option.strip_prefix(prefix))
    }

    pub fn value(&self, name: &str) -> Option<&str> {
        self.definitions().find(|(defined, _)| *defined == name).map(|(_, value)| value)
    }

    pub fn has(&self, name: &str) -> bool {
        self.value(name).is_some()
    }

    pub fn number(&self, name: &str) -> Option<i64> {
        self.value(name)?.trim_matches(['(', ')', 'L']).parse().ok()
    }

    pub fn compiler(&self) -> Option<Compiler> {
        let (family, major, minor) = if self.has("__clang__") {
            (Family::Clang, "__clang_major__", "__clang_minor__")
        } else {
            (Family::Gcc, "__GNUC__", "__GNUC_MINOR__")
        };
        let version = |name| u32::try_from(self.number(name)?).ok();
        Some(Compiler { family, major: version(major)?, minor: version(minor)? })
    }

    pub fn unreserved(&self) -> Vec<String> {
        let names = self.definitions().map(|(name, _)| name);
        names.filter(|name| !name.starts_with('_') && !name.contains('(')).map(Into::into).collect()
    }

    fn definitions(&self) -> impl Iterator<Item = (&str, &str)> {
        let definitions = self.listing.lines().filter_map(|line| line.strip_prefix("#define "));
        definitions.map(|definition| definition.split_once(' ').unwrap_or((definition, "")))
    }
}
