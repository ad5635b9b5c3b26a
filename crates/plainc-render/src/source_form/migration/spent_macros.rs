//! Removes the macros with extension syntax whose last use a migration has written out.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::leftovers::sign_in_definition;
use crate::source_form::lex::{
    RawDirective, RawKind, RawToken, Verb, is_word, spelling, split_file,
};

/// A file before and after a migration.
pub struct Revision {
    pub old: Vec<u8>,
    pub new: Vec<u8>,
    /// Whether every file that might use its macros is among the revisions.
    pub is_self_contained: bool,
}

/// A `#define` or an `#undef`.
struct Line {
    revision: usize,
    range: Range<usize>,
    name: Vec<u8>,
    /// The words after the name.
    mentions: Vec<Vec<u8>>,
    has_sign: bool,
    /// `None` for an `#undef`.
    key: Option<Vec<u8>>,
}

/// What tells one `#define` from another, however it is spaced.
pub fn definition_key(directive: &[u8]) -> Vec<u8> {
    RawDirective::parse(directive).operands().concat()
}

/// Removes each definition that holds extension syntax, itself or through other macros, and whose
/// last mention the migration has taken away. `compiled` has the keys of those that some unit saw.
///
/// Gives the revision and the name of each.
pub fn remove_spent_macros(
    revisions: &mut [Revision],
    compiled: &FxHashSet<Vec<u8>>,
) -> Vec<(usize, String)> {
    let (_, mentioned_before) = survey(revisions.iter().map(|revision| &revision.old[..]));
    let (lines, mut mentions) = survey(revisions.iter().map(|revision| &revision.new[..]));
    let mut by_name: FxHashMap<&[u8], Vec<&Line>> = FxHashMap::default();
    let mut mentioners: FxHashMap<&[u8], Vec<&[u8]>> = FxHashMap::default();
    for line in &lines {
        by_name.entry(&line.name).or_default().push(line);
        line.mentions.iter().for_each(|word| mentioners.entry(word).or_default().push(&line.name));
    }
    let mut tainted = FxHashSet::default();
    let mut unvisited: Vec<_> = lines.iter().filter(|l| l.has_sign).map(|l| &l.name[..]).collect();
    while let Some(name) = unvisited.pop() {
        if tainted.insert(name) {
            unvisited.extend(mentioners.get(name).into_iter().flatten());
        }
    }

    let ever_tainted = tainted.clone();
    // A namesake in another branch stays, and with it any `#undef`.
    let goes = |line: &Line| {
        line.key.as_ref().is_some_and(|key| compiled.contains(key))
            && (line.has_sign || line.mentions.iter().any(|word| ever_tainted.contains(&word[..])))
    };
    let mut spent: Vec<&Line> = Vec::new();
    unvisited.extend(&tainted);
    while let Some(name) = unvisited.pop() {
        let is_spent = mentioned_before.contains_key(name)
            && mentions.get(name).is_none_or(|&count| count == 0)
            && tainted.contains(name)
            && by_name[name].iter().all(|line| revisions[line.revision].is_self_contained);
        if is_spent {
            tainted.remove(name);
            let all_go = by_name[name].iter().all(|line| line.key.is_none() || goes(line));
            let gone = by_name[name].iter().filter(|line| all_go || goes(line));
            spent.extend(gone.clone());
            for word in gone.flat_map(|line| &line.mentions) {
                mentions.entry(word.clone()).and_modify(|count| *count -= 1);
                unvisited.push(word);
            }
        }
    }
    spent.sort_by_key(|line| (line.revision, line.range.start));
    for lines in spent.chunk_by(|a, b| a.revision == b.revision) {
        let text = &mut revisions[lines[0].revision].new;
        *text = without_lines(text, lines.iter().map(|line| line.range.clone()));
    }
    let definitions = spent.iter().filter(|line| line.key.is_some());
    definitions.map(|line| (line.revision, String::from_utf8_lossy(&line.name).into())).collect()
}

/// The definitions, and how often each word stands elsewhere than as the name in one.
fn survey<'a>(texts: impl Iterator<Item = &'a [u8]>) -> (Vec<Line>, FxHashMap<Vec<u8>, usize>) {
    let mut lines = Vec::new();
    let mut counts: FxHashMap<Vec<u8>, usize> = FxHashMap::default();
    let mut count = |word: &[u8]| match counts.get_mut(word) {
        Some(count) => *count += 1,
        None => drop(counts.insert(word.to_vec(), 1)),
    };
    for (revision, text) in texts.enumerate() {
        let raw_tokens = split_file(text);
        for (index, &raw_token) in raw_tokens.iter().enumerate() {
            let own = &text[raw_token.range()];
            if raw_token.kind == RawKind::Token && is_word(own) {
                count(&spelling(own));
            } else if raw_token.kind == RawKind::Directive {
                let directive = RawDirective::parse(own);
                let is_change = matches!(directive.verb, Verb::Define | Verb::Undef);
                let operands = directive.operands().iter().skip(usize::from(is_change));
                let mentions: Vec<_> =
                    operands.filter(|t| is_word(t)).map(|t| t.to_vec()).collect();
                mentions.iter().for_each(|word| count(word));
                if is_change {
                    let name = directive.operand(0).to_vec();
                    let has_sign = sign_in_definition(text, raw_token).is_some();
                    let range = with_own_comment(&raw_tokens, index);
                    let key = (directive.verb == Verb::Define).then(|| definition_key(own));
                    lines.push(Line { revision, range, name, mentions, has_sign, key });
                }
            }
        }
    }
    (lines, counts)
}

/// A directive, and the comment above it if blank lines set the two off from all else.
fn with_own_comment(raw_tokens: &[RawToken], directive: usize) -> Range<usize> {
    let is_visible = |raw_token: &&RawToken| raw_token.kind != RawKind::Space;
    let is_newline = |raw_token: &RawToken| raw_token.kind == RawKind::Newline;
    let own = raw_tokens[directive].range();
    let mut below = raw_tokens[directive + 1..].iter().filter(is_visible).take(2);
    let mut above = raw_tokens[..directive].iter().rev().filter(is_visible);
    let mut start = own.start;
    if below.all(is_newline) {
        while above.next().is_some_and(is_newline) {
            match above.next() {
                Some(comment) if comment.kind == RawKind::Comment => start = comment.range().start,
                Some(blank) if is_newline(blank) => return start..own.end,
                _ => break,
            }
        }
    }
    own
}

/// Takes out directives with their line ends, and leaves no two blank lines in their place.
fn without_lines(text: &[u8], directives: impl Iterator<Item = Range<usize>>) -> Vec<u8> {
    let after_line_end = |at: usize| match text[at..] {
        [b'\r', b'\n', ..] => at + 2,
        [b'\r' | b'\n', ..] => at + 1,
        _ => at,
    };
    let mut kept = Vec::with_capacity(text.len());
    let mut copied = 0;
    for directive in directives {
        kept.extend_from_slice(&text[copied..directive.start]);
        while matches!(kept.last(), Some(b' ' | b'\t')) {
            kept.pop();
        }
        copied = directive.end;
        if !kept.ends_with(b"*/") {
            copied = after_line_end(copied);
            if kept.is_empty() || kept.ends_with(b"\n\n") || kept.ends_with(b"\n\r\n") {
                copied = after_line_end(copied);
            }
        }
    }
    kept.extend_from_slice(&text[copied..]);
    kept
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source_form::lex::directives;

    #[test]
    fn only_macros_that_lost_their_last_use_are_removed() {
        let kept = "#define UNUSED [] {}\n#define TESTED [] {}\n#define PLAIN 1\n#ifdef TESTED\n#endif\n\n";
        let spent = "// About\n// INNER.\n#define INNER(x) [] { return x; }\n\n  #define OUTER \\\n INNER(PLAIN)\n\n";
        let mut revisions = [Revision {
            old: format!("{kept}{spent}f = OUTER, g = TESTED;\n#undef OUTER\n").into(),
            new: format!("{kept}{spent}f = a, g = b;\n#undef OUTER\n").into(),
            is_self_contained: true,
        }];
        let keys =
            directives(&revisions[0].old).map(|(_, directive)| directive.operands().concat());
        let compiled = keys.collect();
        remove_spent_macros(&mut revisions, &compiled);
        assert_eq!(String::from_utf8_lossy(&revisions[0].new), format!("{kept}f = a, g = b;\n"));
    }
}
