//! The files that a preprocessed text came from.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;

use plainc_syntax::{MarkerFlag, Source};

use crate::texts::Texts;

/// What line markers call the `<stddefer.h>` that plainc supplies.
pub(super) const SUPPLIED_HEADER: &[u8] = b"<plainc>/stddefer.h";

/// The texts of the main file and of the headers that are not the system's.
pub(crate) fn users_texts(texts: &Texts, source: &Source) -> Vec<Rc<Vec<u8>>> {
    let given = texts.input.text().map(|_| texts.input.name());
    let files = files_read(source, false).filter(|&path| Some(path) != given);
    given.into_iter().chain(files).filter_map(|path| texts.stored(path).ok()).collect()
}

/// Each file once. Names that only a `#line` gives, and `<built-in>`, are no files.
pub(super) fn files_read(
    source: &Source,
    with_system_headers: bool,
) -> impl Iterator<Item = &Path> {
    let mut is_read = vec![false; source.files.len()];
    is_read[0] = true;
    for marker in source.markers.iter().filter(|marker| marker.flag == MarkerFlag::Enter) {
        is_read[marker.file as usize] |= with_system_headers || !marker.system;
    }
    let names = source.files.iter().zip(is_read).filter(|(_, is_read)| *is_read);
    names
        .filter(|(name, _)| !matches!(name[..], [b'<', .., b'>']) && *name != SUPPLIED_HEADER)
        .map(|(name, _)| Path::new(OsStr::from_bytes(name)))
}
