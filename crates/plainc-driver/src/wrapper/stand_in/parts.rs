//! Has clang read a text that was dealt out to parts, as its coverage mapping needs.

use std::ffi::OsString;
use std::path::Path;

use memchr::memmem;
use plainc_render::source_form::{FRAME_NAME, Parts};

use super::names;
use crate::arguments::search_beside;
use crate::texts::path_of;
use crate::{Driver, Result, Scratch};

/// Writes the parts, and gives the options by which the frame finds them and they get their names.
pub(super) fn write(
    driver: &Driver,
    dealt: &Parts,
    scratch: &Scratch,
    main: &Path,
) -> Result<Vec<OsString>> {
    let folder = Path::new("plainc-parts");
    let mut flags = vec!["-iquote".into(), scratch.path().join(folder).into()];
    flags.extend(search_beside(main));
    // A `#pragma pack` in the frame would seem to leak into a header.
    flags.push("-Wno-pragma-pack".into());
    // `__BASE_FILE__` gives the name of the frame.
    flags.extend(names::prefix_maps(driver, FRAME_NAME.as_ref(), main.as_os_str()));
    for part in &dealt.parts {
        let path = scratch.write(folder.join(&part.name), &part.text)?;
        flags.extend(names::prefix_maps(driver, path.as_os_str(), path_of(&part.file).as_os_str()));
    }
    Ok(flags)
}

/// The compiler's messages without the lines that say that the frame included a part.
pub(in crate::wrapper) fn without_frame(messages: &[u8]) -> Vec<u8> {
    let lines = messages.split_inclusive(|&byte| byte == b'\n');
    lines
        .filter(|line| memmem::find(line, FRAME_NAME.as_bytes()).is_none())
        .flatten()
        .copied()
        .collect()
}
