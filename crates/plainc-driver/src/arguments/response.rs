//! `@file` arguments, as gcc and clang read them.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// Replaces each `@file` by the words in the file. Nested names too are relative to `directory`.
pub(crate) fn expand_response_files(words: &[OsString], directory: &Path) -> Result<Vec<OsString>> {
    let mut expanded = Vec::with_capacity(words.len());
    expand_into(&mut expanded, words, directory, &mut Vec::new())?;
    Ok(expanded)
}

fn expand_into(
    expanded: &mut Vec<OsString>,
    words: &[OsString],
    directory: &Path,
    open_files: &mut Vec<PathBuf>,
) -> Result<()> {
    for word in words {
        let path =
            word.as_bytes().strip_prefix(b"@").map(|name| directory.join(OsStr::from_bytes(name)));
        // For the compilers, a file that cannot be read leaves an ordinary word.
        let Some((Ok(text), path)) = path.map(|path| (fs::read(&path), path)) else {
            expanded.push(word.clone());
            continue;
        };
        if open_files.contains(&path) {
            return Err(Error::ResponseFileCycle { path });
        }
        open_files.push(path);
        expand_into(expanded, &split_words(&text), directory, open_files)?;
        open_files.pop();
    }
    Ok(())
}

/// Unlike in a shell, a backslash escapes within both kinds of quotes, and `#` is no comment.
pub(crate) fn split_words(text: &[u8]) -> Vec<OsString> {
    let mut words = Vec::new();
    let mut word: Option<Vec<u8>> = None;
    let mut quote = None;
    let mut bytes = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text).iter().copied();
    while let Some(byte) = bytes.next() {
        match (byte, quote) {
            (b'\\', _) => word.get_or_insert_default().extend(bytes.next()),
            (_, Some(open)) if byte == open => quote = None,
            (b'"' | b'\'', None) => {
                quote = Some(byte);
                word.get_or_insert_default();
            }
            (_, None) if byte.is_ascii_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(byte),
        }
    }
    words.into_iter().chain(word).map(OsString::from_vec).collect()
}

/// The text of a response file that gives exactly these words.
pub(crate) fn response_file_text(words: &[OsString]) -> Vec<u8> {
    let mut text = Vec::new();
    for word in words {
        text.push(b'"');
        for &byte in word.as_bytes() {
            if matches!(byte, b'"' | b'\\') {
                text.push(b'\\');
            }
            text.push(byte);
        }
        text.extend(b"\"\n");
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_and_backslashes_join_words() {
        let words = split_words(br#" a\ b "c 'd'" -DX='"\'"' #e "" "#);
        assert_eq!(words, ["a b", "c 'd'", r#"-DX="'""#, "#e", ""]);
    }

    #[test]
    fn written_words_are_read_back() {
        let words = ["a b", "\"", "\\", "'", "new\nline"].map(OsString::from);
        assert_eq!(split_words(&response_file_text(&words)), words);
    }

    #[test]
    fn files_nest_but_not_in_themselves() {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in [("outer", "a @inner @missing"), ("inner", "b"), ("loop", "@loop")] {
            fs::write(folder.path().join(name), text).unwrap();
        }
        let expand = |word: &str| expand_response_files(&[word.into()], folder.path());
        assert_eq!(expand("@outer").unwrap(), ["a", "b", "@missing"]);
        assert!(matches!(expand("@loop"), Err(Error::ResponseFileCycle { .. })));
    }
}
