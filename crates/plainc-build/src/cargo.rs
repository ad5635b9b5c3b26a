//! The instructions that a build script gives to Cargo, one on each line.

use std::path::Path;

/// Which kinds of instruction the build script wants given.
pub struct Cargo {
    metadata: bool,
    warnings: bool,
    variables: bool,
}

impl Cargo {
    /// `cc` has no getters for these, and they may have been set through `Build::configure`. So
    /// they are read from its `Debug` form, and a setting that is not found there is on.
    pub fn as_set_in(build: &cc::Build) -> Self {
        let settings = format!("{build:?}");
        let output = settings.split_once("CargoOutput {").and_then(|it| it.1.split('}').next());
        let is_on = |name| !output.is_some_and(|it| it.contains(&format!(" {name}: false")));
        let metadata = is_on("metadata");
        let variables = metadata && !settings.contains(" emit_rerun_if_env_changed: false");
        Self { metadata, warnings: is_on("warnings"), variables }
    }

    pub fn watch_variable(&self, name: &str) {
        if self.variables {
            println!("cargo:rerun-if-env-changed={name}");
        }
    }

    /// A name that cannot stand on one line becomes that of a missing file, which is always new.
    pub fn watch_file(&self, path: &Path) {
        if self.metadata {
            let name = path.to_string_lossy().replace(['\n', '\r'], "?");
            println!("cargo:rerun-if-changed={name}");
        }
    }

    pub fn warn(&self, messages: &str) {
        if self.warnings {
            messages.lines().for_each(|line| println!("cargo:warning={line}"));
        }
    }
}
