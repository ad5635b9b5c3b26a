//! Learns from the run that compiles a file which headers it read, the system's too.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use memchr::memmem;
use plainc_target::Family;

use crate::arguments::{Flag, InputFile, Role};
use crate::system::Captured;
use crate::wrapper::dependencies;
use crate::{Driver, Scratch, prerequisites};

pub(super) enum Listing {
    /// The user's own `-MD` writes this file.
    Users(PathBuf),
    /// The command has no dependency file, so it is given one.
    Added(Scratch),
    /// `-MMD` leaves out system headers, and there can be only one such file. gcc's `-H` prints
    /// them all, except for these, which `-include` names.
    Printed(Vec<PathBuf>),
    /// clang's `-H` would add them to the dependency file too, so it prints a graph instead.
    Graph(Vec<PathBuf>),
}

impl Listing {
    pub fn choose(driver: &Driver, input: &InputFile) -> Option<Self> {
        let (compiler, arguments) = (&driver.compiler, &driver.compiler.arguments);
        if let Some(file) = dependencies::complete_listing(driver, input) {
            return Some(Self::Users(file));
        }
        if arguments.words_for(&[Role::Dependencies]).next().is_none() {
            return Scratch::new().ok().map(Self::Added);
        }
        let forced =
            arguments.flags().filter_map(|it| Flag::forced_include(it).or(it.value_of("-imacros")));
        let forced: Vec<_> = forced.map(PathBuf::from).collect();
        if driver.family() == Family::Clang {
            return Some(Self::Graph(forced));
        }
        // Nor does gcc print what those include.
        let is_leaf = |path: &PathBuf| {
            fs::read(compiler.resolve(path))
                .is_ok_and(|text| memmem::find(&text, b"include").is_none())
        };
        forced.iter().all(is_leaf).then_some(Self::Printed(forced))
    }

    pub fn flags(&self) -> Vec<OsString> {
        match self {
            Self::Users(_) => Vec::new(),
            Self::Added(folder) => vec!["-MD".into(), "-MF".into(), added_file(folder).into()],
            Self::Printed(_) => vec!["-H".into()],
            Self::Graph(_) => ["-Xclang", "-dependency-dot", "-Xclang", "-"].map(Into::into).into(),
        }
    }

    /// The main file and the headers, in the order in which they were first read; none if that is
    /// not known. A printed list is taken out of the run's output.
    pub fn files(self, driver: &Driver, input: &InputFile, run: &mut Captured) -> Vec<PathBuf> {
        let read = |path: &Path| path.is_file().then(|| fs::read(path).ok()).flatten();
        match self {
            Self::Users(file) => prerequisites(&read(&file).unwrap_or_default()),
            Self::Added(folder) => prerequisites(&read(&added_file(&folder)).unwrap_or_default()),
            Self::Printed(forced) => {
                let exists =
                    |name: &[u8]| driver.compiler.resolve(OsStr::from_bytes(name)).is_file();
                let (headers, rest) = take_printed_headers(&run.stderr, exists);
                let headers = headers.into_iter().map(|name| OsStr::from_bytes(name).into());
                let files =
                    [input.path.clone().into()].into_iter().chain(forced).chain(headers).collect();
                run.stderr = rest;
                files
            }
            Self::Graph(forced) => {
                let main = PathBuf::from(&input.path);
                let headers = take_graph(driver, &mut run.stdout);
                headers.map(|it| [vec![main], forced, it].concat()).unwrap_or_default()
            }
        }
    }
}

fn added_file(folder: &Scratch) -> PathBuf {
    folder.path().join("listing")
}

/// The files of a graph, whose nodes are like `header_1 [ shape="box", label="usr/include/a.h"];`.
/// A label has lost the system root, or the first `/`, so it stands for each file that it may be.
fn take_graph(driver: &Driver, output: &mut Vec<u8>) -> Option<Vec<PathBuf>> {
    let start = memmem::find(output, b"digraph \"dependencies\" {\n")?;
    let end = start + memmem::find(&output[start..], b"\n}\n")? + "\n}\n".len();
    let graph: Vec<_> = output.drain(start..end).collect();
    let flags = driver.compiler.arguments.flags();
    let roots = flags.filter_map(|flag| flag.value_of("--sysroot").or(flag.value_of("-isysroot")));
    let roots: Vec<_> = [OsStr::new(""), OsStr::new("/")].into_iter().chain(roots).collect();
    let mut files = Vec::new();
    for line in graph.split(|&byte| byte == b'\n') {
        let Some(label) = memmem::find(line, b"label=\"") else { continue };
        let mut name = line[label + "label=\"".len()..].strip_suffix(b"\"];")?.to_vec();
        name.retain(|&byte| byte != b'\\');
        let paths = roots
            .iter()
            .map(|root| PathBuf::from([root, OsStr::from_bytes(&name)].join(OsStr::new(""))));
        let mut paths = paths.filter(|path| driver.compiler.resolve(path).is_file()).peekable();
        paths.peek()?;
        files.extend(paths);
    }
    Some(files)
}

/// Each header once, and the other messages. `-H` prints a line such as `.. a.h` for each header.
/// gcc ends with a heading, in the user's language, over the names of those without a guard.
fn take_printed_headers(messages: &[u8], exists: impl Fn(&[u8]) -> bool) -> (Vec<&[u8]>, Vec<u8>) {
    let (mut headers, mut others) = (Vec::<&[u8]>::new(), Vec::new());
    let mut follows_name = false;
    for line in messages.split_inclusive(|&byte| byte == b'\n') {
        let text = line.strip_suffix(b"\n").unwrap_or(line);
        let depth = text.iter().take_while(|&&byte| byte == b'.').count();
        let is_name = match &text[depth..] {
            [b' ', name @ ..] if depth > 0 && headers.contains(&name) => false,
            [b' ', name @ ..] if depth > 0 && exists(name) => {
                headers.push(name);
                false
            }
            _ if headers.contains(&text) || exists(text) => true,
            _ => {
                others.push(line);
                false
            }
        };
        if is_name && !follows_name {
            others.pop();
        }
        follows_name = is_name;
    }
    (headers, others.concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_are_told_from_messages() {
        let printed = b". a.h\n.. b.h\nwarning\n... no file\n. b.h\nGuards may help:\nb.h\na.h\n";
        let (headers, rest) = take_printed_headers(printed, |name| name.ends_with(b".h"));
        assert_eq!(
            (headers, &rest[..]),
            (vec![&b"a.h"[..], b"b.h"], &b"warning\n... no file\n"[..])
        );
    }
}
