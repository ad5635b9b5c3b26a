//! Searches a unit's files for what an older compiler could misread without a word.
//!
//! It misreads by taking a keyword of C23 for a name, with an implicit `int` or an implicit
//! declaration. It warns of both, except in a system header or after a pragma.

use std::cell::LazyCell;
use std::ffi::OsStr;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::{env, fs};

use memchr::memmem::{self, Finder};
use rustc_hash::FxHashMap;

use super::words::{directives, has_word, is_directive, splits_a_word};
use crate::Driver;
use crate::arguments::Flag;
use crate::preprocess::may_rely_on_true;

/// Plain C has no use for these, so they count anywhere.
static MISREAD_WORDS: LazyLock<[Finder; 7]> = LazyLock::new(|| {
    ["auto", "constexpr", "_Self", "_Call_as", "_Defer", "stddefer", "__STDC_DEFER_TS25755__"]
        .map(Finder::new)
});

/// A keyword that the dialect lacks, and the header that has it as a macro.
struct Keyword {
    word: [Finder<'static>; 1],
    header: Option<&'static str>,
}

struct File<'a> {
    path: &'a Path,
    name: &'a OsStr,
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
    files.push(File {
        path: Path::new(""),
        name: OsStr::new(""),
        text,
        is_users: true,
        is_projects: true,
    });

    let has_stdbool = files.iter().any(|file| file.name == "stdbool.h");
    let knows_true = driver.toolchain().dialect.c23_keywords;
    // A header that may be the system's cannot show that the program has a `true` of its own.
    let relies_on_true = |is_counted: fn(&&File) -> bool| {
        let texts: Vec<_> = files.iter().filter(is_counted).map(|file| &file.text[..]).collect();
        !knows_true && may_rely_on_true(&texts, has_stdbool)
    };
    let tells = |file: &File| {
        has_misread_word(&file.text) || splits_a_word(&file.text) || silences_warnings(file)
    };
    if files.iter().any(tells)
        || relies_on_true(|it| it.is_users)
        || relies_on_true(|it| it.is_projects)
    {
        return false;
    }
    let projects = || files.iter().filter(|file| file.is_projects);
    // `##` can make any word, and so can the C library's macro for it.
    let pastes = |file: &File| {
        ["##", "%:%:", "CONCAT"].iter().any(|it| memmem::find(&file.text, it.as_bytes()).is_some())
    };
    if projects().any(|file| !file.is_users) && projects().any(pastes) {
        return false;
    }
    let is_shadowing = LazyCell::new(|| system_includes_users_header(driver, &files));
    lacking_keywords(driver).all(|keyword| !may_go_unnoticed(&keyword, &files, &|| *is_shadowing))
}

/// What a system header includes is one too, wherever it lies.
fn system_includes_users_header(driver: &Driver, files: &[File]) -> bool {
    let searched: Vec<_> = folders(driver, &["-I", "-iquote"], "CPATH");
    let names: Vec<_> = (files[1..].iter().filter(|file| file.is_users))
        .flat_map(|file| searched.iter().filter_map(|it| plain(file.path).strip_prefix(it).ok()))
        .map(|name| name.as_os_str().as_encoded_bytes())
        .collect();
    let may_be_users = |operand: &[u8]| match operand {
        [b'<' | b'"', rest @ ..] => {
            rest.starts_with(b".") || names.iter().any(|name| rest.starts_with(name))
        }
        _ => true,
    };
    files.iter().filter(|file| !file.is_users).any(|file| {
        directives(&file.text)
            .filter_map(|line| line.strip_prefix(b"include_next").or(line.strip_prefix(b"include")))
            .any(|operand| may_be_users(operand.trim_ascii_start()))
    })
}

/// The folders that these options and this variable name.
fn folders(driver: &Driver, options: &[&str], variable: &str) -> Vec<PathBuf> {
    let value =
        |flag: &Flag| options.iter().find_map(|name| flag.value_of(name)).map(PathBuf::from);
    let listed = driver.compiler.variable(variable);
    let named = driver.compiler.arguments.flags().filter_map(value);
    named.chain(listed.iter().flat_map(env::split_paths)).map(|it| plain(&it).into()).collect()
}

fn plain(path: &Path) -> &Path {
    path.strip_prefix(".").unwrap_or(path)
}

fn read<'a>(driver: &Driver, paths: &'a [PathBuf]) -> Option<Vec<File<'a>>> {
    let compiler = &driver.compiler;
    let mut own = folders(driver, &["-I", "-iquote"], "CPATH");
    own.extend(paths.first()?.parent().map(|it| plain(it).into()));
    let added = folders(driver, &["-isystem", "-idirafter"], "C_INCLUDE_PATH");
    let built_in = driver.system_folders.iter().map(|it| plain(Path::new(it)).into()).collect();
    // gcc names a system header by its real path where that is shorter.
    let with_real_paths = |folders: Vec<PathBuf>| {
        let real = folders.iter().filter_map(|it| compiler.resolve(it).canonicalize().ok());
        [real.collect(), folders].concat()
    };
    let (added, built_in) = (with_real_paths(added), with_real_paths(built_in));
    let owners_of = |folder: &Path| {
        let nearness = |folders: &[PathBuf]| {
            let holds =
                |it: &&PathBuf| folder.starts_with(it) && folder.is_absolute() == it.is_absolute();
            folders.iter().filter(holds).map(|it| it.components().count()).max()
        };
        // A system folder stays one even if `-I` names it.
        let is_built_in =
            nearness(&built_in) > nearness(&added) && nearness(&built_in) >= nearness(&own);
        (nearness(&added).is_none() && nearness(&own) > nearness(&built_in), !is_built_in)
    };
    let mut owners = FxHashMap::default();
    let file = |(index, path): (usize, &'a PathBuf)| {
        let (folder, name) = (path.parent()?, path.file_name()?);
        let (is_users, is_projects) = match index {
            0 => (true, true),
            _ => *owners.entry(folder.as_os_str()).or_insert_with(|| owners_of(plain(folder))),
        };
        Some(File { path, name, text: text_of(&compiler.resolve(path))?, is_users, is_projects })
    };
    paths.iter().enumerate().map(file).collect()
}

/// Only a regular file is opened, since a pipe would block.
fn text_of(path: &Path) -> Option<Vec<u8>> {
    let size = fs::metadata(path).ok().filter(fs::Metadata::is_file)?.len();
    let mut text = vec![0; usize::try_from(size).ok()?];
    fs::File::open(path).ok()?.read_exact(&mut text).ok()?;
    Some(text)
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
        word: [Finder::new(word)],
        header: header.filter(|_| !is_old || word == "bool"),
    })
}

/// Whether the keyword may stand, as a mere name, where the compiler would not warn of it.
fn may_go_unnoticed(keyword: &Keyword, files: &[File], is_shadowing: &dyn Fn() -> bool) -> bool {
    let is_provider =
        |file: &File| !file.is_users && keyword.header.is_some_and(|it| file.name == it);
    let provider = files.iter().position(is_provider);
    files[..provider.unwrap_or(files.len())].iter().enumerate().any(|(index, file)| {
        let include =
            keyword.header.filter(|_| provider.is_some()).map(|name| format!("#include <{name}>"));
        let end = include.and_then(|line| memmem::find(&file.text, line.as_bytes()));
        // A macro of the user's may be expanded in a system header.
        has_word(&file.text[..end.unwrap_or(file.text.len())], &keyword.word, |line| {
            !file.is_users
                || provider.is_none() && is_directive(line, "define")
                || index > 0 && is_shadowing()
        })
    })
}

pub(super) fn has_misread_word(text: &[u8]) -> bool {
    has_word(text, &*MISREAD_WORDS, |_| true)
}

/// Whether a pragma or a line marker may turn off the warnings about implicit declarations.
fn silences_warnings(File { text, is_projects, .. }: &File) -> bool {
    let names: [&[u8]; 7] = [
        b"implicit\"",
        b"implicit)",
        b"implicit-int",
        b"implicit-function",
        b"all",
        b"most",
        b"everything",
    ];
    let names_the_warnings = |at: usize| {
        let rest = &text[at + "-W".len()..];
        text[..at].trim_ascii_end().last().is_some_and(|byte| b"\"(,".contains(byte))
            && names.iter().any(|name| rest.starts_with(name))
            && !rest.starts_with(b"alloc")
    };
    memmem::find_iter(text, "-W").any(names_the_warnings)
        || *is_projects
            && (memmem::find(text, b"system_header").is_some()
                || directives(text).any(|line| line.first().is_some_and(u8::is_ascii_digit)))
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
