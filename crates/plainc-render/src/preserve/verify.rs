//! Compares what the compiler makes of the output with what the pieces stand for.

use std::borrow::Cow;

use plainc_syntax::{DirectiveKind, Pos, Source, Span, TokenKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::edits::{Edits, Step, is_token, pos_of};
use super::element::{self, Directive, is_word, spelling};
use super::expansion::Variance;
use crate::Piece;

/// After a difference, so many tokens have to agree before another one is believed.
const RESYNCHRONISED: usize = 6;

/// A token, or a whole pragma.
#[derive(Clone)]
pub(super) struct Entry<'a> {
    pub text: Cow<'a, [u8]>,
    pub cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    Token(Pos),
    /// It stands before this token.
    Pragma(Pos),
    /// The new text of this step.
    Text(usize),
}

/// What the pieces stand for.
pub(super) struct Expectation<'a> {
    pub source: &'a Source,
    pub entries: Vec<Entry<'a>>,
    pub variances: FxHashMap<Pos, Variance>,
    /// The tokens of headers that were not retraced, in order.
    pub untraced: Vec<Span>,
    pub keeps_lines: bool,
}

pub(super) fn expected<'a>(source: &'a Source, edits: &Edits<'a>) -> Vec<Entry<'a>> {
    let mut entries = Vec::with_capacity(source.tokens.len());
    for (index, step) in edits.steps.iter().enumerate() {
        let cause = Cause::Text(index);
        match step {
            Step::Run(atoms) => push_atoms(&mut entries, source, atoms.clone()),
            Step::New(Piece::Text(text)) => {
                entries.extend(element::tokens(text.as_bytes()).map(|text| Entry { text, cause }));
            }
            Step::New(Piece::Directive(line)) => {
                entries.extend(pragma(line.as_bytes()).map(|text| Entry { text, cause }));
            }
            Step::New(_) => {}
        }
    }
    entries
}

fn push_atoms<'a>(entries: &mut Vec<Entry<'a>>, source: &'a Source, atoms: std::ops::Range<u64>) {
    let gaps = Span::new(pos_of(atoms.start + 1), pos_of(atoms.end + 1));
    let directives = source.directives_before(gaps).iter();
    let mut pragmas = directives.filter(|d| d.kind == DirectiveKind::Pragma).peekable();
    for atom in atoms {
        let pos = pos_of(atom);
        if is_token(atom) {
            entries.push(Entry { text: spelling(source.bytes(pos)), cause: Cause::Token(pos) });
            continue;
        }
        while let Some(directive) = pragmas.next_if(|directive| directive.before == pos) {
            let text = pragma(source.directive_text(directive));
            entries.extend(text.map(|text| Entry { text, cause: Cause::Pragma(pos) }));
        }
    }
}

/// One spelling for a pragma that matters to the compiler proper.
fn pragma(line: &[u8]) -> Option<Cow<'static, [u8]>> {
    let directive = Directive::parse(line);
    let is_for_preprocessor = directive.changed_macro().is_some() || directive.is_pragma("once");
    (directive.verb == element::Verb::Pragma && !is_for_preprocessor)
        .then(|| [b"#pragma ", &directive.operands.join(&b' ')[..]].concat().into())
}

impl Expectation<'_> {
    /// The indices of the entries at which `output` goes astray. It may be one past the last.
    pub fn differences(&self, output: &Source) -> Vec<usize> {
        let mut actual = Vec::with_capacity(output.tokens.len());
        push_atoms(&mut actual, output, 0..super::edits::token(output.end()));
        let expected = &self.entries;
        let agrees = |at: usize, other: usize| match (expected.get(at), actual.get(other)) {
            (Some(entry), Some(found)) => {
                entry.text == found.text || self.may_become(entry, &found.text)
            }
            (entry, found) => entry.is_none() && found.is_none(),
        };
        let next_statement = |entries: &[Entry], from: usize| {
            let is_end = |entry: &Entry| matches!(&*entry.text, b";" | b"{" | b"}");
            entries.get(from..)?.iter().position(is_end).map(|length| from + length)
        };

        let mut differences = Vec::new();
        let mut words = Vec::new();
        let (mut at, mut other) = (0, 0);
        while at < expected.len() || other < actual.len() {
            if agrees(at, other) {
                words.extend(is_word(&expected[at].text).then_some((at, &*actual[other].text)));
                (at, other) = (at + 1, other + 1);
                continue;
            }
            differences.push(at);
            let later = next_statement(expected, at + 1).zip(next_statement(&actual, other + 1));
            let agree_from = |&(at, other): &(usize, usize)| {
                (0..RESYNCHRONISED).all(|n| agrees(at + n, other + n))
            };
            match [(at + 1, other + 1)].into_iter().chain(later).find(agree_from) {
                Some(resumed) => (at, other) = resumed,
                None => break,
            }
        }
        if differences.is_empty() { self.clashing_names(&words) } else { differences }
    }

    fn may_become(&self, entry: &Entry, found: &[u8]) -> bool {
        let Cause::Token(pos) = entry.cause else { return false };
        let is_same_kind = is_word(&entry.text) == is_word(found)
            && entry.text.ends_with(b"\"") == found.ends_with(b"\"")
            && entry.text[0].is_ascii_digit() == found[0].is_ascii_digit();
        is_same_kind
            && match self.variances.get(&pos) {
                Some(Variance::Ambient) => true,
                Some(Variance::Place) => !self.keeps_lines,
                Some(Variance::Counter) => is_word(found),
                None => self.is_untraced(pos) && self.is_path_or_time(pos, found),
            }
    }

    fn is_untraced(&self, pos: Pos) -> bool {
        let later = self.untraced.partition_point(|span| span.end <= pos);
        self.untraced.get(later).is_some_and(|span| span.contains(pos))
    }

    /// Whether the token, and its counterpart, look like `__FILE__` or like the date or time.
    fn is_path_or_time(&self, pos: Pos, found: &[u8]) -> bool {
        let text = self.source.bytes(pos);
        let file = &self.source.files[self.source.location(pos).file as usize];
        let name = file.rsplit(|&byte| byte == b'/').next().unwrap_or(file);
        let names_file = |text: &[u8]| memchr::memmem::find(text, name).is_some();
        let is_time = |text: &[u8]| {
            matches!(text, [b'"', _, _, b':', _, _, b':', _, _, b'"'])
                || matches!(text, [b'"', _, _, _, b' ', _, _, b' ', b'2', _, _, _, b'"'])
        };
        self.source.kind(pos) == TokenKind::String
            && (names_file(text) && names_file(found) || is_time(text) && is_time(found))
    }

    /// A name pasted from `__LINE__` or `__COUNTER__` may change, provided that it changes
    /// everywhere, and to a name of its own. `words` pairs entries with what they became.
    fn clashing_names(&self, words: &[(usize, &[u8])]) -> Vec<usize> {
        let old = |at: usize| &*self.entries[at].text;
        let renamed: Vec<_> = words.iter().filter(|&&(at, new)| old(at) != new).collect();
        let involved: FxHashSet<_> =
            renamed.iter().flat_map(|&&(at, new)| [old(at), new]).collect();
        let (mut forward, mut backward) = (FxHashMap::default(), FxHashMap::default());
        let mut clashing = FxHashSet::default();
        for &(at, new) in words {
            if (involved.contains(old(at)) || involved.contains(new))
                && (*forward.entry(old(at)).or_insert(new) != new)
                    | (*backward.entry(new).or_insert(old(at)) != old(at))
            {
                clashing.extend([old(at), new]);
            }
        }
        let clashes = |at: usize, new: &[u8]| clashing.contains(old(at)) || clashing.contains(new);
        renamed.iter().filter(|&&&(at, new)| clashes(at, new)).map(|&&(at, _)| at).collect()
    }
}
