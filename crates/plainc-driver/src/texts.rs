//! The user's files, in the encoding that the compiler's output has.
//!
//! Without `-finput-charset` the compiler passes bytes through, and so do we. With it, the
//! compiler prints UTF-8, so files are decoded on the way in and encoded again on the way out.

use std::cell::RefCell;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;

use plainc_render::source_form::{Files, Rewritten};
use rustc_hash::FxHashMap;

use crate::encoding::Encoding;
use crate::{Driver, Error, Input, Result};

/// Texts by the names that the compiler has for their files.
type Cache = RefCell<FxHashMap<OsString, Rc<Vec<u8>>>>;

/// The files that have been read. Its clones share them.
#[derive(Clone, Default)]
pub(crate) struct StoredFiles(Rc<Cache>);

/// Reads each file once.
pub(crate) struct Texts<'a> {
    pub driver: &'a Driver,
    pub input: &'a Input,
    /// The name of an encoding other than UTF-8.
    charset: Option<String>,
    pub files: StoredFiles,
    decoded: Cache,
}

impl<'a> Texts<'a> {
    pub fn new(driver: &'a Driver, input: &'a Input) -> Self {
        Self::sharing(driver, input, StoredFiles::default())
    }

    pub fn sharing(driver: &'a Driver, input: &'a Input, files: StoredFiles) -> Self {
        let flags = driver.compiler.arguments.flags();
        let name = flags.filter_map(|flag| flag.value_of("-finput-charset=")).last();
        let charset = name.map(|name| name.to_string_lossy().to_lowercase());
        let charset = charset.filter(|name| name != "utf-8" && name != "utf8");
        Self { driver, input, charset, files, decoded: Cache::default() }
    }

    /// The file as it is stored.
    pub fn bytes(&self, path: &Path) -> Result<Vec<u8>> {
        match self.input.text() {
            Some(text) if path == self.input.name() => Ok(text.to_vec()),
            _ => {
                let resolved = self.driver.compiler.resolve(path);
                if !fs::metadata(&resolved).map_err(Error::reading(path))?.is_file() {
                    return Err(refusal(path, "it is no regular file".into()));
                }
                fs::read(resolved).map_err(Error::reading(path))
            }
        }
    }

    /// The same, kept for later.
    pub fn stored(&self, path: &Path) -> Result<Rc<Vec<u8>>> {
        cached(&self.files.0, path, || self.bytes(path).map(Rc::new))
    }

    fn decode(&self, path: &Path) -> Result<Rc<Vec<u8>>> {
        let bytes = self.stored(path)?;
        let Some(name) = &self.charset else { return Ok(bytes) };
        let text = encoding(name, path)?.decode(&bytes).ok_or_else(|| {
            refusal(path, format!("it would not keep its bytes as {name}; convert it to UTF-8"))
        })?;
        Ok(Rc::new(text.into_bytes()))
    }

    /// The bytes to store for a new text.
    pub fn encode(&self, file: Rewritten) -> Result<Vec<u8>> {
        let path = path_of(&file.name);
        let Some(name) = &self.charset else { return Ok(file.text) };
        let bytes = encoding(name, path)?.encode(&String::from_utf8_lossy(&file.text));
        bytes.ok_or_else(|| refusal(path, format!("a name in it cannot be written as {name}")))
    }
}

fn encoding(name: &str, path: &Path) -> Result<Encoding> {
    Encoding::named(name).ok_or_else(|| {
        refusal(path, format!("plainc does not know the encoding {name}; convert it to UTF-8"))
    })
}

fn cached(
    cache: &Cache,
    path: &Path,
    make: impl FnOnce() -> Result<Rc<Vec<u8>>>,
) -> Result<Rc<Vec<u8>>> {
    if let Some(text) = cache.borrow().get(path.as_os_str()) {
        return Ok(text.clone());
    }
    let text = make()?;
    cache.borrow_mut().insert(path.into(), text.clone());
    Ok(text)
}

fn refusal(path: &Path, reason: String) -> Error {
    Error::Rewrite { path: path.into(), reason }
}

impl Files for Texts<'_> {
    fn read(&self, name: &[u8]) -> Result<Rc<Vec<u8>>, String> {
        let path = path_of(name);
        cached(&self.decoded, path, || self.decode(path)).map_err(|failure| failure.to_string())
    }
}

/// A file's name in the compiler's output.
pub(crate) fn path_of(name: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(name))
}
