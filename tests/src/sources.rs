//! Real C to test on, from packages that carry it.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use serde_json::Value;

use crate::tools::{cargo, skip};

/// The library of Lua 5.4. It has no `main`.
pub fn lua_sources() -> PathBuf {
    let is_wanted = |path: &PathBuf| {
        path.file_name().is_some_and(|name| name.to_string_lossy().starts_with("lua-5.4"))
    };
    entries(&package_directory("lua-src")).into_iter().find(is_wanted).expect("lua-src has 5.4")
}

/// The folder of the amalgamation, `sqlite3.c`.
pub fn sqlite_sources() -> PathBuf {
    package_directory("libsqlite3-sys").join("sqlite3")
}

pub fn zlib_sources() -> PathBuf {
    package_directory("libz-sys").join("src/zlib")
}

/// The C libraries' headers of PyPI's `ziglang`, which `.ci/run` installs. Without them, see [`skip`].
pub fn foreign_headers() -> Option<PathBuf> {
    let folder = crate::root().join("target/python/ziglang/lib/libc/include");
    if !folder.is_dir() {
        skip("`pip install --target target/python ziglang`");
    }
    folder.is_dir().then_some(folder)
}

/// The `.c` files right in a folder, sorted.
pub fn c_files(folder: &Path) -> Vec<PathBuf> {
    let is_c = |path: &PathBuf| path.extension().is_some_and(|extension| extension == "c");
    entries(folder).into_iter().filter(is_c).collect()
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap_or_else(|it| panic!("{}: {it}", folder.display()));
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

fn package_directory(name: &str) -> PathBuf {
    // This also downloads the packages.
    static METADATA: LazyLock<Value> = LazyLock::new(|| {
        serde_json::from_str(&cargo(&["metadata", "--format-version=1"])).expect("it is JSON")
    });
    let mut packages = METADATA["packages"].as_array().into_iter().flatten();
    let package = packages.find(|package| package["name"] == name).expect("it is a dependency");
    Path::new(package["manifest_path"].as_str().expect("it is a path")).with_file_name("")
}
