//! Searches a unit's files for what an older compiler could misread without a word.
//!
//! It misreads by taking a keyword of C23 for a name, with an implicit `int` or an implicit
//! declaration. It warns of both, except in a system header or after a pragma.

use std::fs;
use std::path::{Path, PathBuf};

use memchr::{memchr, memchr_iter, memmem};
use plainc_syntax::token_at;

use crate::Driver;
use crate::arguments::Flag;
use crate::preprocess::may_rely_on_true;

/// Plain C has no use for these, so they count anywhere.
const MISREAD_WORDS: &[&str] = &["auto", "constexpr", "_Self", "_Call_as"];

/// A keyword that the dialect lacks, and the header that has it as a macro.
struct Keyword {
    word: &'static str,
    header: Option<&'static str>,
}

struct File<'a> {
    path: &'a Path,
    text: Vec<u8>,
    /// It is known not to be a system header.
    is_users: bool,
    /// It is not from the compiler's own folders.
    is_projects: bool,
}

/// `paths` are in the order in which they were first read, from the main file on.
pub(super) fn are_absent(driver: &Driver, paths: &[PathBuf]) -> bool {
    let Some(mut files) = read(driver, paths) else { return false };
    let text = driver.compiler.arguments.macro_definitions();
    files.push(File { path: Path::new(""), text, is_users: true, is_projects: true });

    let has_stdbool = paths.iter().any(|path| path.ends_with("stdbool.h"));
    let knows_true = driver.toolchain().dialect.c23_keywords;
    let own_texts: Vec<&[u8]> =
        files.iter().filter(|file| file.is_projects).map(|file| &file.text[..]).collect();
    if files.iter().any(|file| has_misread_word(&file.text) || splits_a_word(&file.text))
        || !knows_true && may_rely_on_true(&own_texts, has_stdbool)
    {
        return false;
    }
    let has_pragma = files.iter().any(|file| file.is_projects && silences_warnings(&file.text));
    let projects = || files.iter().filter(|file| file.is_projects);
    // `##` can make any word.
    let pastes = |file: &File| {
        ["##", "%:%:"].iter().any(|it| memmem::find(&file.text, it.as_bytes()).is_some())
    };
    if (has_pragma || projects().any(|file| !file.is_users)) && projects().any(pastes) {
        return false;
    }
    lacking_keywords(driver).all(|keyword| !may_go_unnoticed(&keyword, &files, has_pragma))
}

fn read<'a>(driver: &Driver, paths: &'a [PathBuf]) -> Option<Vec<File<'a>>> {
    let compiler = &driver.compiler;
    let folders = |options: &[&str], variable| -> Vec<PathBuf> {
        let value =
            |flag: &Flag| options.iter().find_map(|name| flag.value_of(name)).map(PathBuf::from);
        let listed = compiler
            .variable(variable)
            .map(|list| std::env::split_paths(&list).collect::<Vec<_>>());
        let named = compiler.arguments.flags().filter_map(value).chain(listed.unwrap_or_default());
        named.map(|folder| folder.strip_prefix(".").map_or(folder.clone(), Into::into)).collect()
    };
    let system = folders(&["-isystem", "-idirafter", "-iwithprefix"], "C_INCLUDE_PATH");
    let mut own = folders(&["-I", "-iquote"], "CPATH");
    own.extend(paths.first()?.parent().map(Into::into));
    // The compiler keeps one of its own folders a system folder, even if `-I` names it.
    own.retain(|folder| {
        folder.is_absolute() && folder.parent().is_some() && !folder.starts_with("/usr")
    });
    let file = |(index, path): (usize, &'a PathBuf)| {
        let resolved = compiler.resolve(path);
        let text = resolved.is_file().then(|| fs::read(resolved).ok())??;
        let plain = path.strip_prefix(".").unwrap_or(path);
        let is_in = |folders: &[PathBuf]| {
            folders
                .iter()
                .any(|it| plain.starts_with(it) && plain.is_absolute() == it.is_absolute())
        };
        let is_own = path.is_relative() || is_in(&own);
        let is_added_system = is_in(&system);
        Some(File {
            path,
            text,
            is_users: index == 0 || is_own && !is_added_system,
            is_projects: index == 0 || is_own || is_added_system,
        })
    };
    paths.iter().enumerate().map(file).collect()
}

fn lacking_keywords(driver: &Driver) -> impl Iterator<Item = Keyword> {
    let dialect = driver.toolchain().dialect;
    let keywords = [
        ("bool", Some("stdbool.h"), dialect.c23_keywords),
        ("static_assert", Some("assert.h"), dialect.c23_keywords),
        ("alignas", Some("stdalign.h"), dialect.c23_keywords),
        ("alignof", Some("stdalign.h"), dialect.c23_keywords),
        ("thread_local", Some("threads.h"), dialect.c23_keywords),
        ("typeof", None, dialect.typeof_keyword),
        ("typeof_unqual", None, dialect.typeof_unqual),
        ("asm", None, dialect.asm_keyword),
    ];
    // Before C11, the headers may lack those macros.
    let arguments = &driver.compiler.arguments;
    let is_old = arguments.has("-ansi")
        || arguments
            .flags()
            .filter_map(|it| it.value_of("-std="))
            .any(|it| it.to_string_lossy().contains('9') && !it.to_string_lossy().contains(":20"));
    let lacking = keywords.into_iter().filter(|(.., is_known)| !is_known);
    lacking.map(move |(word, header, _)| Keyword {
        word,
        header: header.filter(|_| !is_old || word == "bool"),
    })
}

/// Whether the keyword may stand, as a mere name, where the compiler would not warn of it.
fn may_go_unnoticed(keyword: &Keyword, files: &[File], has_pragma: bool) -> bool {
    let is_provider =
        |file: &File| !file.is_users && keyword.header.is_some_and(|it| file.path.ends_with(it));
    let provider = files.iter().position(is_provider);
    files[..provider.unwrap_or(files.len())].iter().any(|file| {
        let is_silenced = has_pragma || !file.is_users;
        let include =
            keyword.header.filter(|_| provider.is_some()).map(|name| format!("#include <{name}>"));
        let end = include.and_then(|line| memmem::find(&file.text, line.as_bytes()));
        // A macro of the user's may be expanded in a system header.
        has_word(&file.text[..end.unwrap_or(file.text.len())], &[keyword.word], |line| {
            is_silenced || provider.is_none() && is_directive(line, "define")
        })
    })
}

pub(super) fn has_misread_word(text: &[u8]) -> bool {
    has_word(text, MISREAD_WORDS, |_| true)
}

/// Whether one of the words stands in code, on a logical line that `counts`.
fn has_word(text: &[u8], words: &[&str], counts: impl Fn(&[u8]) -> bool) -> bool {
    let is_in_word = |at: usize| text.get(at).is_some_and(is_word_byte);
    let last_of = |word: &&str| {
        let found = memmem::find_iter(text, word);
        found.filter(|&at| !is_in_word(at.wrapping_sub(1)) && !is_in_word(at + word.len())).last()
    };
    let Some(last) = words.iter().filter_map(last_of).max() else { return false };
    let (mut at, mut line) = (0, 0);
    while at <= last {
        let rest = &text[at..];
        let length = match rest {
            [b'/', b'/', ..] => memchr(b'\n', rest).unwrap_or(rest.len()),
            [b'/', b'*', rest @ ..] => memmem::find(rest, b"*/").map_or(2, |length| length + 4),
            [b'\\', b'\n', ..] => 2,
            [b'\\', b'\r', b'\n', ..] => 3,
            [b'\n', ..] => {
                line = at + 1;
                1
            }
            [b' ' | b'\t', ..] => 1,
            _ => token_at(text, at).1 - at,
        };
        let is_wanted = words.iter().any(|word| word.as_bytes() == &rest[..length]);
        if is_wanted && !is_directive(&text[line..at], "include") && counts(&text[line..at]) {
            return true;
        }
        at += length;
    }
    false
}

fn is_directive(line: &[u8], name: &str) -> bool {
    let rest = line.trim_ascii_start().strip_prefix(b"#");
    rest.is_some_and(|rest| rest.trim_ascii_start().starts_with(name.as_bytes()))
}

fn is_word_byte(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || *byte == b'_'
}

/// Whether a line splice joins two halves of a word.
fn splits_a_word(text: &[u8]) -> bool {
    memchr_iter(b'\\', text).any(|at| {
        let next = match &text[at + 1..] {
            [b'\n', next, ..] | [b'\r', b'\n', next, ..] => next,
            _ => return false,
        };
        text[..at].last().is_some_and(is_word_byte) && (is_word_byte(next) || *next == b'\\')
    })
}

/// Whether a pragma in the text may turn off the warnings about implicit declarations.
fn silences_warnings(text: &[u8]) -> bool {
    let names = ["-Wimplicit", "-Wall", "-Wmost", "-Weverything", "system_header"];
    let is_other =
        |rest: &[u8]| rest.starts_with(b"-Wimplicit-fallthrough") || rest.starts_with(b"-Walloc");
    names.iter().any(|name| memmem::find_iter(text, name).any(|at| !is_other(&text[at..])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_words_in_code_tell() {
        assert!(has_misread_word(b"/* a */ #define LET auto"));
        assert!(!has_misread_word(b"/* auto */ // auto\n automatic __auto_type \"auto\""));
        assert!(!has_misread_word(b"# include <linux/auto.h>"));
    }
}
