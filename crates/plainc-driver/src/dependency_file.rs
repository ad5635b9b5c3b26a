//! Reads the make rule that `-MD` writes.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use memchr::memmem;

/// The files that the first rule of a dependency file depends on.
pub fn prerequisites(text: &[u8]) -> Vec<PathBuf> {
    let mut rest = memmem::find(text, b": ").map_or(&[][..], |colon| &text[colon + 1..]);
    let mut names = vec![Vec::new()];
    loop {
        let (byte, length) = match *rest {
            [] | [b'\n', ..] => break,
            [b'\\', b'\n', ..] => (None, 2),
            [b' ' | b'\t', ..] => (None, 1),
            [b'\\', escaped @ (b' ' | b'\t' | b'#' | b':'), ..] | [b'$', escaped @ b'$', ..] => {
                (Some(escaped), 2)
            }
            [byte, ..] => (Some(byte), 1),
        };
        match (byte, names.last_mut()) {
            (Some(byte), Some(name)) => name.push(byte),
            _ => names.push(Vec::new()),
        }
        rest = &rest[length..];
    }
    let names = names.into_iter().filter(|name| !name.is_empty());
    names.map(|name| OsString::from_vec(name).into()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_are_undone_and_later_rules_are_left() {
        let found = prerequisites(b"object: a.c my\\ dir/b.h \\\n  c$$\\#.h\n\nb.h:\n");
        assert_eq!(found, ["a.c", "my dir/b.h", "c$#.h"].map(PathBuf::from));
    }
}
