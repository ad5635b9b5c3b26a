//! Finds plainc, the compilers and further tools.

use std::env;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use crate::variety::is_full_matrix;

/// Newest first. The tests use C23 as clang 19 has it.
const CLANGS: &[&str] = &["clang-22", "clang-21", "clang-20", "clang-19", "clang"];

/// The binary under test: `$PLAINC`, or else a fresh build in the tests' own profile.
pub fn plainc() -> &'static Path {
    static PATH: LazyLock<PathBuf> = LazyLock::new(|| match env::var_os("PLAINC") {
        Some(path) => std::path::absolute(path).expect("$PLAINC is a path"),
        None => build_plainc(),
    });
    &PATH
}

fn build_plainc() -> PathBuf {
    let profile = if cfg!(debug_assertions) { "--profile=test" } else { "--profile=release" };
    // With no package named, the dependencies have the features that they had for the tests.
    let messages = cargo(&["build", "--bin=plainc", profile, "--message-format=json"]);
    let executable = |line| {
        let message: serde_json::Value = serde_json::from_str(line).ok()?;
        Some(message["executable"].as_str()?.into())
    };
    messages.lines().find_map(executable).expect("Cargo names the binary")
}

/// The standard output of a Cargo command on this workspace.
pub(crate) fn cargo(arguments: &[&str]) -> String {
    let mut command = Command::new(env!("CARGO"));
    // Build scripts that watch the variables which Cargo sets for a test would run again.
    for (name, _) in env::vars_os() {
        if name.to_str().is_some_and(|name| {
            ["CARGO_PKG_", "CARGO_MANIFEST_"].iter().any(|it| name.starts_with(it))
        }) {
            command.env_remove(name);
        }
    }
    let output = command.args(arguments).current_dir(crate::root()).output().expect("Cargo runs");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).expect("Cargo prints UTF-8")
}

/// The compilers for a test that holds for any: gcc, and in the full matrix clang too.
pub fn compilers() -> Vec<&'static str> {
    std::iter::once("gcc").chain(is_full_matrix().then(clang).flatten()).collect()
}

/// The name of a clang that knows C23. Without one, see [`skip`].
pub fn clang() -> Option<&'static str> {
    static FOUND: LazyLock<Option<&str>> = LazyLock::new(|| {
        CLANGS.iter().copied().find(|name| {
            let arguments = ["-std=c23", "-fsyntax-only", "-x", "c", "/dev/null"];
            Command::new(name).args(arguments).output().is_ok_and(|it| it.status.success())
        })
    });
    if FOUND.is_none() {
        skip("clang");
    }
    *FOUND
}

/// The name under which a tool of clang's, such as `clangd`, is installed. Without it, see [`skip`].
pub fn clang_tool(tool: &str) -> Option<String> {
    let path = env::var_os("PATH").unwrap_or_default();
    let mut names = CLANGS.iter().map(|clang| clang.replace("clang", tool));
    let found = names.find(|name| env::split_paths(&path).any(|it| it.join(name).is_file()));
    found.or_else(|| {
        skip(tool);
        None
    })
}

/// Whether all these programs are installed. If one is not, see [`skip`].
pub fn has_tools(names: &[&str]) -> bool {
    let path = env::var_os("PATH").unwrap_or_default();
    let is_missing = |name: &&&str| !env::split_paths(&path).any(|it| it.join(name).is_file());
    names.iter().find(is_missing).inspect(|name| skip(name)).is_none()
}

/// Says that the test, or a part of it, is skipped for want of something. Under `CI=true`, fails.
pub fn skip(missing: &str) {
    assert!(env::var_os("CI").is_none_or(|value| value != "true"), "CI must have {missing}");
    say_skipped(missing);
}

/// A costly test that has no sample runs only in the full matrix, and otherwise says so.
pub fn runs_costly_test() -> bool {
    is_full_matrix() || {
        say_skipped("PLAINC_FULL=1");
        false
    }
}

fn say_skipped(missing: &str) {
    let thread = std::thread::current();
    // Not `eprintln!`, which the test runner would hide.
    let test = thread.name().unwrap_or("a test");
    let _ = writeln!(io::stderr(), "skipped: the part of {test} that needs {missing}");
}
