//! Compares what the compiler makes of the output with what the pieces stand for.

use plainc_syntax::{Pos, Source, Span, TokenKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::identical::is_identical;
use super::token_sequence::{Cause, Entry, TokenSequence};
use crate::source_form::lex::is_word;
use crate::source_form::macros::Variance;

/// After a difference, so many tokens have to agree before another one is believed.
const RESYNCHRONISED: usize = 6;

/// What the pieces stand for, and how far the output may depart from it.
pub(crate) struct Expectation<'a> {
    pub sequence: TokenSequence<'a>,
    pub variances: FxHashMap<Pos, Variance>,
    /// The tokens whose macros were not retraced, in order.
    pub untraced: Vec<Span>,
    pub keeps_lines: bool,
}

impl Expectation<'_> {
    /// The indices of the entries at which `output` goes astray. One may be past the last.
    /// `None` if it is too large.
    pub fn differences(&self, output: Vec<u8>) -> Option<Vec<usize>> {
        if output.len() <= Source::MAX_SIZE && is_identical(&self.sequence, &output) {
            return Some(Vec::new());
        }
        let output = Source::new(output)?;
        let (expected, actual) = (&self.sequence, &TokenSequence::of_source(&output));
        let agrees = |at: usize, other: usize| match (expected.get(at), actual.get(other)) {
            (Some(entry), Some(found)) => {
                entry.text == found.text || self.may_become(&entry, &found.text)
            }
            (entry, found) => entry.is_none() && found.is_none(),
        };
        let mut differences = Vec::new();
        let (mut at, mut other) = (0, 0);
        while at < expected.len() || other < actual.len() {
            if agrees(at, other) {
                (at, other) = (at + 1, other + 1);
                continue;
            }
            differences.push(at);
            let later = expected.next_statement(at + 1).zip(actual.next_statement(other + 1));
            let agree_from = |&(at, other): &(usize, usize)| {
                (0..RESYNCHRONISED).all(|n| agrees(at + n, other + n))
            };
            match [(at + 1, other + 1)].into_iter().chain(later).find(agree_from) {
                Some(resumed) => (at, other) = resumed,
                None => break,
            }
        }
        Some(if differences.is_empty() { self.clashing_names(actual) } else { differences })
    }

    fn may_become(&self, entry: &Entry, found: &[u8]) -> bool {
        let Cause::Token(pos) = entry.cause else { return false };
        let is_same_kind = is_word(&entry.text) == is_word(found)
            && entry.text.ends_with(b"\"") == found.ends_with(b"\"")
            && entry.text[0].is_ascii_digit() == found[0].is_ascii_digit();
        is_same_kind
            && match self.variances.get(&pos) {
                Some(Variance::Ambient) => true,
                Some(Variance::Location) => !self.keeps_lines,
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
        let text = self.sequence.source.bytes(pos);
        let file = &self.sequence.source.files[self.sequence.source.location(pos).file as usize];
        let name = file.rsplit(|&byte| byte == b'/').next().unwrap_or(file);
        let names_file = |text: &[u8]| memchr::memmem::find(text, name).is_some();
        let is_time = |text: &[u8]| {
            matches!(text, [b'"', _, _, b':', _, _, b':', _, _, b'"'])
                || matches!(text, [b'"', _, _, _, b' ', _, _, b' ', b'2', _, _, _, b'"'])
        };
        self.sequence.source.kind(pos) == TokenKind::String
            && (names_file(text) && names_file(found) || is_time(text) && is_time(found))
    }

    /// A name pasted from `__LINE__` or `__COUNTER__` may change, provided that it changes
    /// everywhere, and to a name of its own.
    fn clashing_names(&self, actual: &TokenSequence) -> Vec<usize> {
        if self.variances.is_empty() {
            return Vec::new();
        }
        let words = || {
            let pairs = self.sequence.entries(0..actual.len()).zip(actual.entries(0..actual.len()));
            pairs
                .map(|(old, new)| (old.text, new.text))
                .enumerate()
                .filter(|(_, (old, _))| is_word(old))
        };
        let renamed: Vec<_> = words().filter(|(_, (old, new))| old != new).collect();
        if renamed.is_empty() {
            return Vec::new();
        }
        let involved: FxHashSet<_> =
            renamed.iter().flat_map(|(_, (old, new))| [old, new]).collect();
        let pairs: FxHashSet<_> =
            words().map(|(_, pair)| pair).filter(|(old, _)| involved.contains(old)).collect();
        let (mut images, mut origins) = (FxHashMap::default(), FxHashMap::default());
        for (old, new) in &pairs {
            *images.entry(old).or_insert(0) += 1;
            *origins.entry(new).or_insert(0) += 1;
        }
        let clashing = renamed.iter().filter(|(_, (old, new))| images[old] > 1 || origins[new] > 1);
        clashing.map(|(at, _)| *at).collect()
    }
}
