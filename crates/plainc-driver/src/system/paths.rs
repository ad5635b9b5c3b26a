//! One spelling for each file.

use std::fs;
use std::path::{Path, PathBuf};

/// The path without links, as far as it exists.
pub fn canonical(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let mut existing = path
        .ancestors()
        .filter_map(|start| Some((fs::canonicalize(start).ok()?, path.strip_prefix(start).ok()?)));
    existing.next().map_or(path.clone(), |(start, rest)| start.join(rest).components().collect())
}
