//! The words, macros and conditionals of a project's files, in every branch.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::source_form::lex::{
    RawDirective, RawKind, RawToken, Verb, has_guard, is_word, spelling, split_file,
};
use crate::source_form::select::base_name;

type Word = Arc<str>;

#[derive(Debug, Default)]
pub struct FileSurvey {
    /// Each word with its line, in order. The names after `.` and `->` are left out.
    words: Vec<(u32, Word)>,
    /// The first and last line of each word.
    pub(super) extents: FxHashMap<Word, (u32, u32)>,
    /// Without the include guard.
    pub(super) conditionals: Vec<Conditional>,
    definitions: Vec<Definition>,
    /// The base names of what it includes.
    included: Vec<Vec<u8>>,
    has_own_bool: bool,
}

/// From an `#if` to its `#endif`.
#[derive(Debug)]
pub(super) struct Conditional {
    pub lines: RangeInclusive<u32>,
    /// The words of all its conditions.
    pub words: Vec<Word>,
}

#[derive(Debug)]
struct Definition {
    name: Word,
    words: Vec<Word>,
    /// It has the operator `#`.
    quotes: bool,
}

impl FileSurvey {
    pub fn new(text: &[u8]) -> Self {
        let (mut survey, mut open) = (Self::default(), Vec::new());
        let raw_tokens = split_file(text);
        let mut previous: &[u8] = b"";
        for raw_token in &raw_tokens {
            let own = &text[raw_token.range()];
            match raw_token.kind {
                RawKind::Token => {
                    if is_word(own) && !matches!(previous, b"." | b"->") {
                        survey.add(&spelling(own), raw_token.line);
                    }
                    // `typedef int bool;`
                    survey.has_own_bool |= (previous, own) == (b"bool", b";");
                    previous = own;
                }
                RawKind::Directive => {
                    survey.directive(&RawDirective::parse(own), raw_token.line, &mut open)
                }
                _ => {}
            }
        }
        if is_guarded(text, &raw_tokens, &survey.conditionals) {
            survey.conditionals.pop();
        }
        survey
    }

    fn add(&mut self, word: &[u8], line: u32) -> Word {
        let word = String::from_utf8_lossy(word);
        let word: Word = self
            .extents
            .get_key_value(&*word)
            .map_or_else(|| word.as_ref().into(), |it| it.0.clone());
        self.extents.entry(word.clone()).or_insert((line, line)).1 = line;
        self.words.push((line, word.clone()));
        word
    }

    fn directive(&mut self, directive: &RawDirective, line: u32, open: &mut Vec<Conditional>) {
        if directive.verb == Verb::Include {
            return self
                .included
                .extend(directive.header_name().map(|name| base_name(&name).to_vec()));
        }
        let operands = directive.operands().iter();
        let mut words: Vec<Word> =
            operands.filter(|it| is_word(it)).map(|it| self.add(it, line)).collect();
        match directive.verb {
            Verb::If => open.push(Conditional { lines: line..=line, words }),
            Verb::Else => open.last_mut().into_iter().for_each(|it| it.words.append(&mut words)),
            Verb::Endif => {
                let close = |it: Conditional| Conditional { lines: *it.lines.start()..=line, ..it };
                self.conditionals.extend(open.pop().map(close));
            }
            Verb::Define if !words.is_empty() => {
                let name = words.remove(0);
                self.has_own_bool |= matches!(&*name, "bool" | "true" | "false");
                let quotes =
                    directive.operands().iter().any(|token| matches!(&**token, b"#" | b"%:"));
                self.definitions.push(Definition { name, words, quotes });
            }
            _ => {}
        }
    }

    pub(super) fn words_on(&self, lines: RangeInclusive<u32>) -> impl Iterator<Item = &str> {
        let first = self.words.partition_point(|(line, _)| line < lines.start());
        self.words[first..]
            .iter()
            .take_while(move |(line, _)| line <= lines.end())
            .map(|(_, word)| &**word)
    }

    pub(super) fn conditionals_around(&self, line: u32) -> impl Iterator<Item = &Conditional> {
        self.conditionals.iter().filter(move |it| it.lines.contains(&line))
    }
}

/// `#ifndef WIDTH` and `#define WIDTH 70` start as a guard does, but do not hold the whole file.
fn is_guarded(text: &[u8], raw_tokens: &[RawToken], conditionals: &[Conditional]) -> bool {
    let mut code =
        raw_tokens.iter().filter(|it| matches!(it.kind, RawKind::Token | RawKind::Directive));
    let (Some(first), Some(define), Some(last)) = (code.next(), code.next(), code.next_back())
    else {
        return false;
    };
    has_guard(text)
        && conditionals.last().is_some_and(|it| it.lines == (first.line..=last.line))
        && (code.next().is_some()
            || RawDirective::parse(&text[define.range()]).operands().len() == 1)
}

#[derive(Debug, Default)]
pub struct ProjectSurvey {
    /// By canonical path.
    files: FxHashMap<PathBuf, Arc<FileSurvey>>,
    included: FxHashSet<Vec<u8>>,
    /// In how many files each word stands, and how many of those are shared.
    pub(super) counts: FxHashMap<Word, (u32, u32)>,
    /// Each macro, with the words of all its definitions.
    pub(super) macros: FxHashMap<Word, FxHashSet<Word>>,
    /// The macros that may make a string of an argument, blanks and all.
    quoting: FxHashSet<Word>,
    pub(super) has_own_bool: bool,
}

impl ProjectSurvey {
    pub fn new(files: impl IntoIterator<Item = (PathBuf, FileSurvey)>) -> Self {
        let files: FxHashMap<_, _> =
            files.into_iter().map(|(path, it)| (path, Arc::new(it))).collect();
        let included = files.values().flat_map(|file| file.included.iter().cloned()).collect();
        let mut project = Self { included, ..Self::default() };
        let (mut users, mut pending) = (FxHashMap::<_, Vec<_>>::default(), Vec::new());
        for (path, file) in &files {
            let is_shared = u32::from(project.is_shared(path));
            for word in file.extents.keys() {
                let (all, shared) = project.counts.entry(word.clone()).or_default();
                (*all, *shared) = (*all + 1, *shared + is_shared);
            }
            for Definition { name, words, quotes } in &file.definitions {
                project.macros.entry(name.clone()).or_default().extend(words.iter().cloned());
                words.iter().for_each(|word| users.entry(word).or_default().push(name));
                pending.extend(quotes.then_some(name));
            }
            project.has_own_bool |= file.has_own_bool;
        }
        while let Some(name) = pending.pop() {
            if project.quoting.insert(name.clone()) {
                pending.extend(users.get(name).into_iter().flatten());
            }
        }
        Self { files, ..project }
    }

    pub fn file(&self, path: &Path) -> Option<Arc<FileSurvey>> {
        self.files.get(path).cloned()
    }

    /// Whether other files may include this one.
    pub fn is_shared(&self, path: &Path) -> bool {
        path.extension().is_none_or(|extension| extension != "c")
            || path.file_name().is_some_and(|name| self.included.contains(name.as_encoded_bytes()))
    }

    /// Whether two texts differ only in blanks and comments, and not where a macro could see that.
    pub fn means_the_same(&self, one: &[u8], other: &[u8]) -> bool {
        self.significant(one) == self.significant(other)
    }

    fn significant(&self, text: &[u8]) -> Vec<Vec<u8>> {
        let (mut parts, mut quoted_depth) = (Vec::<Vec<u8>>::new(), None);
        for raw_token in split_file(text) {
            let own = &text[raw_token.range()];
            match (raw_token.kind, quoted_depth) {
                (RawKind::Directive, _) => {
                    parts.push(crate::source_form::lex::tokens(own).collect::<Vec<_>>().join(&b' '))
                }
                (RawKind::Token, _) => {
                    let is_quoting =
                        str::from_utf8(own).is_ok_and(|word| self.quoting.contains(word));
                    quoted_depth = match (quoted_depth, own) {
                        (Some(depth), b"(") => Some(depth + 1),
                        (Some(1), b")") => None,
                        (Some(depth @ 2..), b")") => Some(depth - 1),
                        (None | Some(0), _) => is_quoting.then_some(0u32),
                        (depth, _) => depth,
                    };
                    parts.push(own.to_vec());
                }
                (_, Some(1..)) if parts.last().is_some_and(|last| !last.is_empty()) => {
                    parts.push(Vec::new())
                }
                _ => {}
            }
        }
        parts
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_default_is_no_include_guard() {
        let count = |text: &str| FileSurvey::new(text.as_bytes()).conditionals.len();
        assert_eq!(count("#ifndef A_H\n#define A_H\nint a;\n#endif\n"), 0);
        assert_eq!(count("#ifndef WIDTH\n#define WIDTH 70\n#endif\n"), 1);
        assert_eq!(count("#ifndef WIDTH\n#define WIDTH 70\n#endif\nint a;\n"), 1);
    }

    #[test]
    fn blanks_count_only_where_they_are_quoted() {
        let header = FileSurvey::new(b"#define S(x) #x\n#define SHOW(x) puts(S(x))\n");
        let project = ProjectSurvey::new([("a.h".into(), header)]);
        assert!(project.means_the_same(b"f(a+b); SHOW(a  + b);", b"f(a + b);\nSHOW(a +\n b);"));
        assert!(!project.means_the_same(b"SHOW(a+b);", b"SHOW(a + b);"));
    }
}
