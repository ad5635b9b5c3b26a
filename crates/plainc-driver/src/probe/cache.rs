//! Keeps the probe's answers on disk, or without the feature `serde` in memory.
//!
//! The cache is disposable. An entry that is missing, damaged or for another key is not used,
//! and one that cannot be written is not missed. Entries appear by renaming, so parallel jobs
//! see a whole one or none.

use std::ffi::{OsStr, OsString};
use std::fmt::{Debug, Write};
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
#[cfg(not(feature = "serde"))]
use std::{any::Any, collections::BTreeMap, sync::Mutex};

use crate::compiler::LAUNCHERS;
use crate::{Compiler, StagedFile};

/// The variables that make a compiler's driver run other programs or add flags.
const VARIABLES: &[&str] =
    &["GCC_EXEC_PREFIX", "COMPILER_PATH", "CCC_OVERRIDE_OPTIONS", "CCACHE_COMPILER", "CCACHE_PATH"];

/// Flags that name a file of further flags.
const INDIRECT_FLAGS: &[&str] = &["-specs", "--specs", "--config", "-B", "-wrapper"];

/// A change to the questions must not meet the old answers.
const QUESTIONS: u64 = fingerprint(&[
    include_bytes!("mod.rs"),
    include_bytes!("dialect.rs"),
    include_bytes!("target.rs"),
    include_bytes!("questions.rs"),
    include_bytes!("macros.rs"),
    include_bytes!("platform.rs"),
]);

pub(super) struct Entry {
    /// `None` where the user has no cache.
    directory: Option<PathBuf>,
    key: String,
    identifies_the_compiler: bool,
}

impl Entry {
    pub fn new(compiler: &Compiler, flags: &[OsString]) -> Self {
        let is_indirect = INDIRECT_FLAGS.iter().any(|name| compiler.arguments.has_prefix(name));
        let mut entry = Self {
            directory: directory(compiler),
            key: String::new(),
            identifies_the_compiler: false,
        };
        entry.add_to_key((env!("CARGO_PKG_VERSION"), QUESTIONS, &compiler.program, flags));
        entry.add_to_key(VARIABLES.iter().map(|name| compiler.variable(name)).collect::<Vec<_>>());
        if let Some(program) = find_program(compiler) {
            let identity = fs::metadata(&program).map(|file| (file.len(), file.modified().ok()));
            entry.add_to_key((&program, identity.ok()));
            entry.identifies_the_compiler =
                compiler.program.len() == 1 && !is_indirect && !is_script(&program);
        }
        entry
    }

    /// False where the compiler may change without a trace in the key, as behind a script.
    pub fn identifies_the_compiler(&self) -> bool {
        self.identifies_the_compiler
    }

    pub fn add_to_key(&mut self, part: impl Debug) {
        let _ = write!(self.key, "{part:?}");
    }
}

#[cfg(not(feature = "serde"))]
static ANSWERS: Mutex<BTreeMap<String, Box<dyn Any + Send>>> = Mutex::new(BTreeMap::new());

#[cfg(not(feature = "serde"))]
impl Entry {
    pub fn load<T: Any + Clone>(&self) -> Option<T> {
        ANSWERS.lock().ok()?.get(&self.key)?.downcast_ref().cloned()
    }

    pub fn store(&self, probed: &(impl Any + Clone + Send)) -> Option<()> {
        ANSWERS.lock().ok()?.insert(self.key.clone(), Box::new(probed.clone())).map(drop)
    }

    pub fn remove(&self) {
        let _ = ANSWERS.lock().map(|mut answers| answers.remove(&self.key));
    }
}

#[cfg(feature = "serde")]
impl Entry {
    /// An entry is a checksum of its file's name and the answer, a space, and the answer.
    pub fn load<T: serde::de::DeserializeOwned>(&self) -> Option<T> {
        let contents = fs::read_to_string(self.path()?).ok()?;
        let (checksum, answer) = contents.split_once(' ')?;
        (checksum == digest((self.name(), answer))).then(|| serde_json::from_str(answer).ok())?
    }

    pub fn store(&self, probed: &impl serde::Serialize) -> Option<()> {
        let (path, answer) = (self.path()?, serde_json::to_string(probed).ok()?);
        let contents = format!("{} {answer}", digest((self.name(), &answer)));
        fs::create_dir_all(path.parent()?).ok()?;
        StagedFile::new(&path, contents.as_bytes()).ok()?.commit().ok()
    }

    pub fn remove(&self) {
        self.path().inspect(|path| _ = fs::remove_file(path));
    }

    fn path(&self) -> Option<PathBuf> {
        Some(self.directory.as_ref()?.join(self.name()))
    }

    fn name(&self) -> String {
        format!("toolchain-{}", digest(&self.key))
    }
}

pub(crate) fn directory(compiler: &Compiler) -> Option<PathBuf> {
    let path = |name| compiler.variable(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    path("PLAINC_CACHE_DIR")
        .or_else(|| Some(path("XDG_CACHE_HOME")?.join("plainc")))
        .or_else(|| Some(path("HOME")?.join(".cache/plainc")))
}

fn digest(value: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

/// FNV-1a, which can run at compile time.
const fn fingerprint(mut texts: &[&[u8]]) -> u64 {
    let mut hash = 0xcbf2_9ce4_8422_2325_u64;
    while let [text, rest @ ..] = texts {
        let mut index = 0;
        while index < text.len() {
            hash = (hash ^ text[index] as u64).wrapping_mul(0x0100_0000_01b3);
            index += 1;
        }
        texts = rest;
    }
    hash
}

/// The file that does the compiling. A link to ccache that is named `gcc` is looked through.
fn find_program(compiler: &Compiler) -> Option<PathBuf> {
    let name = Path::new(&compiler.program[0]);
    let search_path = compiler.variable("PATH").unwrap_or_default();
    let has_directory = name.components().count() > 1;
    let on_path = std::env::split_paths(&search_path)
        .filter_map(|directory| Some(directory.join(name.file_name()?)));
    let is_launcher = |path: &Path| {
        path.file_name().and_then(OsStr::to_str).is_some_and(|name| LAUNCHERS.contains(&name))
    };
    (has_directory.then(|| name.to_owned()).into_iter().chain(on_path))
        .map(|path| compiler.resolve(path))
        .filter(|path| fs::metadata(path).is_ok_and(|it| it.is_file() && it.mode() & 0o111 != 0))
        .filter_map(|path| path.canonicalize().ok())
        .find(|path| !is_launcher(path))
}

fn is_script(program: &Path) -> bool {
    let mut start = [0; 2];
    File::open(program).and_then(|mut file| file.read_exact(&mut start)).is_err() || start == *b"#!"
}
