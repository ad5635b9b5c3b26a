//! The compiler's predefined macros.

use plainc_target::{Compiler, Family};

/// The output of `-dM -E`.
pub(super) struct Macros(String);

impl Macros {
    pub fn new(listing: &[u8]) -> Self {
        Self(String::from_utf8_lossy(listing).into_owned())
    }

    pub fn text(&self) -> &str {
        &self.0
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
        let definitions = self.0.lines().filter_map(|line| line.strip_prefix("#define "));
        definitions.map(|definition| definition.split_once(' ').unwrap_or((definition, "")))
    }
}
