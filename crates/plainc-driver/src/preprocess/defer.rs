//! Supplies `<stddefer.h>` and `__STDC_DEFER_TS25755__` (TS 25755) to a compiler that lacks them.
//!
//! A unit that mentions either is preprocessed once more with both, and that result counts if it
//! differs from the first. The header is in a temporary folder, whose path goes nowhere else.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use memchr::{memmem, memrchr};
use plainc_syntax::Source;

use super::files::{SUPPLIED_HEADER, users_texts};
use crate::texts::Texts;
use crate::{Result, Scratch};

const MACRO: &str = "__STDC_DEFER_TS25755__";
const NAME: &str = "stddefer.h";
const PATH: &str = "plainc-supplied/stddefer.h";
const HEADER: &str = "#define __STDC_VERSION_STDDEFER_H__ 202602L\n#define defer _Defer\n";

/// The flags that supply both, for as long as this lives.
pub(crate) struct DeferSupport {
    _folder: Scratch,
    pub flags: [OsString; 3],
}

impl DeferSupport {
    pub fn new() -> Result<Self> {
        let folder = Scratch::new()?;
        let header = folder.write(PATH, HEADER.as_bytes())?;
        let flags =
            [format!("-D{MACRO}=1").into(), "-idirafter".into(), header.with_file_name("").into()];
        Ok(Self { _folder: folder, flags })
    }
}

/// Whether a second run is worth its cost, going by the output and the messages of the first.
pub(super) fn may_need_support(texts: &Texts, source: &Source, messages: &[u8]) -> bool {
    let mentions =
        |text: &[u8]| [NAME, MACRO].iter().any(|it| memmem::find(text, it.as_bytes()).is_some());
    mentions(messages)
        || source.files.iter().any(|name| name.ends_with(NAME.as_bytes()))
        || users_texts(texts, source).iter().any(|text| mentions(text))
}

/// Gives the header a fixed name in the line markers.
pub(super) fn rename_header(text: Vec<u8>) -> Vec<u8> {
    let (mut renamed, mut copied) = (Vec::with_capacity(text.len()), 0);
    for at in memmem::find_iter(&text, format!("{PATH}\"").as_bytes()) {
        let line = memrchr(b'\n', &text[..at]).map_or(0, |newline| newline + 1);
        let quote =
            memchr::memchr(b'"', &text[line..at]).filter(|_| text[line..].starts_with(b"# "));
        if let Some(quote) = quote.filter(|_| line >= copied) {
            renamed.extend_from_slice(&text[copied..=line + quote]);
            renamed.extend_from_slice(SUPPLIED_HEADER);
            copied = at + PATH.len();
        }
    }
    renamed.extend_from_slice(&text[copied..]);
    renamed
}

/// Takes the header out of a dependency file, since make would miss it.
pub(crate) fn forget_header(dependency_file: &Path) -> std::io::Result<()> {
    if !dependency_file.is_file() {
        return Ok(());
    }
    let mut text = fs::read(dependency_file)?;
    let length = text.len();
    while let Some(at) = memmem::find(&text, PATH.as_bytes()) {
        let is_separator =
            |&it: &usize| text[it] == b'\n' || (text[it] == b' ' && !text[..it].ends_with(b"\\"));
        let start = (0..at).rev().find(is_separator).map_or(0, |separator| separator + 1);
        // `-MP` also makes it the target of an empty rule.
        let end = at + PATH.len();
        let end = end + usize::from(text.get(end) == Some(&b':'));
        text.drain(start..end);
    }
    if text.len() < length { fs::write(dependency_file, text) } else { Ok(()) }
}
