//! `file:` URIs, and the paths by which documents are told apart.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use plainc_driver::editor::canonical;

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// The canonical path, since the editor, clangd and the compiler may each spell it another way.
pub fn to_path(uri: &str) -> Option<PathBuf> {
    spelled_path(uri).map(|path| canonical(&path))
}

pub fn spelled_path(uri: &str) -> Option<PathBuf> {
    let rest = uri.strip_prefix("file:")?;
    let path = rest.strip_prefix("//").map_or(Some(rest), |rest| rest.get(rest.find('/')?..))?;
    Some(OsString::from_vec(percent_decode_str(path).collect()).into())
}

pub fn from_path(path: &Path) -> String {
    format!("file://{}", percent_encode(path.as_os_str().as_bytes(), ESCAPED))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn odd_paths_survive() {
        let path = Path::new("/no such/é #1%.c");
        assert_eq!(from_path(path), "file:///no%20such/%C3%A9%20%231%25.c");
        assert_eq!(to_path(&from_path(path)).unwrap(), path);
        assert_eq!(to_path("file://localhost/no%20such").unwrap(), Path::new("/no such"));
        assert_eq!(to_path("untitled:1"), None);
    }
}
