//! Searches a file's text quickly, without preprocessing it. In doubt, a word is found.

use memchr::memmem::{self, Finder};
use memchr::{memchr, memchr_iter};
use plainc_syntax::token_at;

/// Whether one of the words stands in code that C may see, on a logical line that `counts`.
pub(super) fn has_word(text: &[u8], words: &[Finder], counts: impl Fn(&[u8]) -> bool) -> bool {
    let is_in_word = |at: usize| text.get(at).is_some_and(is_word_byte);
    let mut places = Vec::new();
    for word in words {
        let is_whole =
            |&at: &usize| !is_in_word(at.wrapping_sub(1)) && !is_in_word(at + word.needle().len());
        places.extend(word.find_iter(text).filter(is_whole));
    }
    places.sort_unstable();
    let mut places = places.into_iter().peekable();
    let (mut at, mut line, mut starts_line) = (0, 0, true);
    let mut branches = Branches::default();
    while let Some(&next) = places.peek() {
        if next < at {
            places.next();
            continue;
        }
        if !starts_line {
            at += dull_length(&text[at..next]);
        }
        let rest = &text[at..];
        let length = match rest {
            [b'/', b'/', ..] => memchr(b'\n', rest).unwrap_or(rest.len()),
            [b'/', b'*', rest @ ..] => memmem::find(rest, b"*/").map_or(2, |length| length + 4),
            [b'\\', b'\n', ..] => 2,
            [b'\\', b'\r', b'\n', ..] => 3,
            [b'\n', ..] => {
                (line, starts_line) = (at + 1, true);
                1
            }
            [b' ' | b'\t', ..] => 1,
            _ => {
                let (token, after) = rest.split_at(token_at(text, at).1 - at);
                if std::mem::take(&mut starts_line) && matches!(token, b"#" | b"%:" | b"?") {
                    branches.follow(&after[..memchr(b'\n', after).unwrap_or(after.len())]);
                }
                token.len()
            }
        };
        if at == next
            && !branches.are_for_cxx()
            && !is_directive(&text[line..at], "include")
            && counts(&text[line..at])
        {
            return true;
        }
        at += length;
    }
    false
}

/// How much of `text` can be passed over, since it opens no comment, literal or line.
fn dull_length(text: &[u8]) -> usize {
    let is_notable = |byte: &u8| matches!(byte, b'\n' | b'/' | b'\\' | b'"' | b'\'');
    let Some(notable) = text.iter().position(is_notable) else { return text.len() };
    // A quote may belong to the word or the number before it.
    let is_in_token = |byte: &u8| is_word_byte(byte) || matches!(byte, b'.' | b'$' | 0x80..);
    text[..notable].iter().rposition(|byte| !is_in_token(byte)).map_or(0, |before| before + 1)
}

pub(super) fn is_directive(line: &[u8], name: &str) -> bool {
    let rest = line.trim_ascii_start().strip_prefix(b"#");
    rest.is_some_and(|rest| rest.trim_ascii_start().starts_with(name.as_bytes()))
}

fn is_word_byte(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || *byte == b'_'
}

/// Whether a line splice joins two halves of a word.
pub(super) fn splits_a_word(text: &[u8]) -> bool {
    memchr_iter(b'\\', text).any(|at| {
        let next = match &text[at + 1..] {
            [b'\n', next, ..] | [b'\r', b'\n', next, ..] => next,
            _ => return false,
        };
        text[..at].last().is_some_and(is_word_byte) && (is_word_byte(next) || *next == b'\\')
    })
}

/// The text from the name of each directive on, and from what looks like one in a comment.
pub(super) fn directives(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let starts_line = |&at: &usize| {
        let before = text[..at].iter().rfind(|byte| !matches!(byte, b' ' | b'\t'));
        before.is_none_or(|byte| b"\n\r/".contains(byte))
    };
    memchr_iter(b'#', text).filter(starts_line).map(|at| text[at + 1..].trim_ascii_start())
}

/// Follows the conditionals on `__cplusplus`, behind which C libraries use `bool` and its kin.
#[derive(Default)]
struct Branches {
    /// For each open conditional, whether this branch is for C++, and whether the later ones are.
    open: Vec<(bool, bool)>,
    /// Some directive could not be read.
    is_lost: bool,
}

impl Branches {
    /// `directive` is what follows the `#` on its first line.
    fn follow(&mut self, directive: &[u8]) {
        self.is_lost |= matches!(directive.trim_ascii_start(), [b'/' | b'\\' | b'?', ..]);
        let mut words = directive.split(|byte| !is_word_byte(byte)).filter(|it| !it.is_empty());
        let name = words.next().unwrap_or_default();
        if !(name.starts_with(b"if") || name.starts_with(b"el") || name == b"endif") {
            return;
        }
        let mut text = directive.to_vec();
        text.retain(|byte| !byte.is_ascii_whitespace());
        let is_one_of = |forms: &[&str]| {
            let is_comment = |rest: &[u8]| {
                rest.starts_with(b"/*") && memmem::find(rest, b"*/") == Some(rest.len() - 2)
            };
            let mut rests = forms.iter().filter_map(|form| text.strip_prefix(form.as_bytes()));
            rests.any(|rest| rest.is_empty() || is_comment(rest))
        };
        let needs_cxx =
            is_one_of(&["ifdef__cplusplus", "ifdefined__cplusplus", "ifdefined(__cplusplus)"]);
        let needs_c =
            is_one_of(&["ifndef__cplusplus", "if!defined__cplusplus", "if!defined(__cplusplus)"]);
        match (name, self.open.last_mut()) {
            (b"if" | b"ifdef" | b"ifndef", _) => self.open.push((needs_cxx, needs_c)),
            (b"endif", _) => drop(self.open.pop()),
            (_, Some((this, later))) => *this = *later,
            (_, None) => {}
        }
    }

    fn are_for_cxx(&self) -> bool {
        !self.is_lost && self.open.iter().any(|&(is_for_cxx, _)| is_for_cxx)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_branches_for_cxx_do_not_count() {
        let finds = |text: &str| has_word(text.as_bytes(), &[Finder::new("bool")], |_| true);
        assert!(!finds("#if defined __cplusplus\n# if A\n# else\n# endif\nbool\n#endif\n"));
        assert!(!finds("#ifndef __cplusplus /* C */\n#else\nbool\n#endif\n"));
        assert!(finds("#ifdef __cplusplus\n#else\nbool\n#endif\n"));
        assert!(finds("#ifdef __cplusplus\n/* */ #endif\nbool\n"));
        assert!(finds("#if defined __cplusplus || A\nbool\n#endif\n"));
    }

    #[test]
    fn a_quote_is_read_with_the_token_that_it_is_in() {
        let finds = |text: &str| has_word(text.as_bytes(), &[Finder::new("bool")], |_| true);
        assert!(finds("a = 1'000; bool b = 'c';"));
        assert!(finds("a = R\"(\")\"; bool b = \"c\";"));
        assert!(finds("a = b / '\"'; bool c;"));
        assert!(!finds("a = L\"bool\" /* bool */ + R\"(\" bool )\"; // bool"));
    }
}
