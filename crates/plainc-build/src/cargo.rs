//! The instructions that a build script gives to Cargo, one on each line.

use std::path::Path;

pub fn watch_variable(name: &str) {
    println!("cargo:rerun-if-env-changed={name}");
}

/// A name that cannot stand on one line becomes that of a missing file, which is always new.
pub fn watch_file(path: &Path) {
    println!("cargo:rerun-if-changed={}", path.to_string_lossy().replace(['\n', '\r'], "?"));
}

pub fn warn(messages: &str) {
    for line in messages.lines() {
        println!("cargo:warning={line}");
    }
}
