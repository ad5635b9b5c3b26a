//! A directory to work in, and a shell that finds plainc.

use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fmt, fs};

use tempfile::TempDir;

use crate::plainc;

/// The variables by which the machine's own set-up would reach into a test.
const OUTSIDE_INFLUENCES: &[&str] =
    &["CC", "CFLAGS", "CPPFLAGS", "LDFLAGS", "MAKEFLAGS", "NO_COLOR", "GCC_COLORS", "LANGUAGE"];

/// An empty working directory, with a `$TMPDIR` of its own.
pub struct Sandbox(TempDir);

/// A finished command.
pub struct Ran {
    pub script: String,
    /// As a shell gives it: 128 and more for a signal.
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Default for Sandbox {
    fn default() -> Self {
        Self::new()
    }
}

impl Sandbox {
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().expect("a temporary directory"));
        fs::create_dir(sandbox.path("")).unwrap();
        fs::create_dir(sandbox.temporary_directory()).unwrap();
        sandbox
    }

    /// The absolute path of a file in the working directory.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join("work").join(name)
    }

    /// The `$TMPDIR` of the commands.
    pub fn temporary_directory(&self) -> PathBuf {
        self.0.path().join("temporary")
    }

    /// The `$PLAINC_CACHE_DIR` that all tests share.
    pub fn cache_directory() -> PathBuf {
        plainc().with_file_name("plainc-test-cache")
    }

    /// What the commands have left in `$TMPDIR`.
    pub fn leftovers(&self) -> Vec<PathBuf> {
        fs::read_dir(self.temporary_directory()).unwrap().map(|it| it.unwrap().path()).collect()
    }

    pub fn write(&self, name: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
        self
    }

    /// Writes an executable shell script.
    pub fn write_script(&self, name: &str, body: &str) -> &Self {
        // Another thread's fork could inherit the file while we held it open, and keep it busy.
        self.write("script.text", format!("#!/bin/sh\n{body}\n"));
        self.ok(&format!("install -m 755 script.text {} && rm script.text", quote(name)));
        self
    }

    /// Copies what is in `folder` to the working directory.
    pub fn copy_from(&self, folder: &Path) -> &Self {
        self.ok(&format!("cp -R {}/. .", quote(folder)));
        self
    }

    #[track_caller]
    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        let path = self.path(name);
        fs::read(&path).unwrap_or_else(|cause| panic!("{}: {cause}", path.display()))
    }

    #[track_caller]
    pub fn read_text(&self, name: impl AsRef<Path>) -> String {
        String::from_utf8_lossy(&self.read(name)).into_owned()
    }

    /// A command that runs `script` with `sh` in the working directory.
    pub fn command(&self, script: &str) -> Command {
        let binaries = plainc().parent().unwrap();
        let path = env::var_os("PATH").unwrap_or_default();
        let path = std::iter::once(binaries.to_owned()).chain(env::split_paths(&path));
        let mut command = Command::new("sh");
        command.args(["-c", script]).current_dir(self.path("")).stdin(Stdio::null());
        command.env("PATH", env::join_paths(path).unwrap()).env("LC_ALL", "C");
        command.env("TMPDIR", self.temporary_directory());
        command.env("PLAINC_CACHE_DIR", Self::cache_directory());
        OUTSIDE_INFLUENCES.iter().fold(&mut command, |command, name| command.env_remove(name));
        command
    }

    /// Runs a shell script, whatever its status.
    pub fn sh(&self, script: &str) -> Ran {
        let output = self.command(script).output().expect("sh runs");
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Ran {
            script: script.into(),
            status: output.status.code().or(output.status.signal().map(|it| 128 + it)).unwrap(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    /// Runs a shell script that must succeed.
    #[track_caller]
    pub fn ok(&self, script: &str) -> Ran {
        self.exits(0, script)
    }

    /// Runs a shell script that must end with this status.
    #[track_caller]
    pub fn exits(&self, status: i32, script: &str) -> Ran {
        let ran = self.sh(script);
        assert!(ran.status == status, "wanted status {status} from {ran}");
        ran
    }
}

impl Ran {
    /// Asserts that standard error holds `text`.
    #[track_caller]
    pub fn says(&self, text: &str) -> &Self {
        assert!(self.stderr.contains(text), "wanted {text:?} from {self}");
        self
    }

    /// Asserts that standard error is empty.
    #[track_caller]
    pub fn is_quiet(&self) -> &Self {
        assert!(self.stderr.is_empty(), "wanted no message from {self}");
        self
    }

    /// Asserts that standard output is exactly `text`.
    #[track_caller]
    pub fn prints(&self, text: &str) -> &Self {
        assert!(self.stdout == text, "wanted the output {text:?} from {self}");
        self
    }
}

impl fmt::Display for Ran {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { script, status, stdout, stderr } = self;
        write!(
            formatter,
            "`{script}`: status {status}\n--- out\n{stdout:.4000}--- error\n{stderr:.4000}"
        )
    }
}

/// A path or a word, as one word of a shell script.
pub fn quote(word: impl AsRef<Path>) -> String {
    let word = word.as_ref().to_str().expect("the word is UTF-8");
    shlex::try_quote(word).expect("the word has no null").into_owned()
}
