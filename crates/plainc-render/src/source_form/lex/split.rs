//! Splits a file, as its author wrote it, into raw tokens that cover every byte.

use std::borrow::Cow;

use memchr::{memchr_iter, memchr2};

use super::raw_token::{
    BYTE_ORDER_MARK, RawKind, RawToken, Unspliced, count_lines, directive_length, plain_length,
    raw_token_at, spelling, unsplice,
};
use super::skim::{Skimmer, Stretch};

/// The raw tokens of a file, without its byte-order mark.
pub(crate) fn split_file(text: &[u8]) -> Vec<RawToken> {
    split(text, true, None)
}

/// The same, with one raw token for each stretch that `skimmer` finds.
pub(crate) fn skim_file(text: &[u8], skimmer: Skimmer) -> Vec<RawToken> {
    split(text, true, Some(skimmer))
}

/// The raw tokens inside one directive.
pub(crate) fn split_directive(text: &[u8]) -> Vec<RawToken> {
    split(text, false, None)
}

/// No raw token depends on more bytes after it than these, except the `R` before a raw string.
const LOOKAHEAD: usize = 4;

fn split(text: &[u8], finds_directives: bool, mut skimmer: Option<Skimmer>) -> Vec<RawToken> {
    let mut raw_tokens = Vec::with_capacity(text.len().min(16));
    let mut start = if text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
    let (mut line, mut starts_line) = (1, finds_directives);
    // Up to here the text can be read as it stands, which spares a large file a copy.
    let mut plain_end = start + plain_length(&text[start..]);
    while start < text.len() {
        if plain_end < start {
            plain_end = start + plain_length(&text[start..]);
        }
        let plain = &text[start..plain_end];
        let found = match skimmer.as_mut().and_then(|it| it.stretch(plain, line)) {
            Some(Stretch { length, line_ends }) => {
                Found { kind: RawKind::Stretch, length, line_ends }
            }
            None => Found::in_plain(plain, starts_line, plain_end == text.len())
                .unwrap_or_else(|| Found::among_splices(&text[start..], starts_line, plain.len())),
        };
        let end = start + found.length;
        if let Some(skimmer) = &mut skimmer {
            skimmer.pass(found.kind, &text[start..end]);
        }
        match found.kind {
            RawKind::Newline => starts_line = finds_directives,
            RawKind::Token => starts_line = false,
            _ => {}
        }
        raw_tokens.push(RawToken { kind: found.kind, start: start as u32, end: end as u32, line });
        (start, line) = (end, line + found.line_ends);
    }
    raw_tokens
}

/// The first raw token of some text.
struct Found {
    kind: RawKind,
    length: usize,
    line_ends: u32,
}

impl Found {
    /// For text without splices. Unless that `is_all`, gives `None` where what follows could matter.
    #[inline]
    fn in_plain(text: &[u8], starts_line: bool, is_all: bool) -> Option<Self> {
        if text.is_empty() {
            return None;
        }
        let (mut kind, mut length) = raw_token_at(text, 0);
        if starts_line && matches!(&text[..length], b"#" | b"%:" | b"??=") {
            (kind, length) = (RawKind::Directive, directive_length(text));
        }
        let (own, rest) = text.split_at(length);
        let opens_raw_string =
            matches!((own, rest), (b"R" | b"LR" | b"uR" | b"UR" | b"u8R", [b'"', ..]));
        let may_go_on = rest.len() < LOOKAHEAD || opens_raw_string;
        let line_ends = match kind {
            RawKind::Newline => 1,
            // Only a raw string has lines.
            RawKind::Space | RawKind::Token if !own.ends_with(b"\"") => 0,
            _ => memchr_iter(b'\n', own).count() as u32,
        };
        (is_all || !may_go_on).then_some(Self { kind, length, line_ends })
    }

    /// Joins more and more lines, beyond the first `known` bytes, until they hold it whole.
    #[cold]
    fn among_splices(text: &[u8], starts_line: bool, known: usize) -> Self {
        let least = text.len().min(2 * known + LOOKAHEAD);
        let line_end = match memchr2(b'\n', b'\r', &text[least..]).map(|rest| least + rest) {
            Some(end) if text[end..].starts_with(b"\r\n") => end + 2,
            Some(end) => end + 1,
            None => text.len(),
        };
        let Unspliced { text: joined, splices } = unsplice(&text[..line_end]);
        let (kind, end) = match Self::in_plain(&joined, starts_line, line_end == text.len()) {
            Some(found) => (found.kind, found.length),
            None if line_end < text.len() => {
                return Self::among_splices(text, starts_line, line_end);
            }
            None => (RawKind::Space, 0),
        };
        // A splice between two raw tokens goes with the blank one, if there is one.
        let takes_next_splice = matches!(kind, RawKind::Space | RawKind::Directive);
        let limit = end + usize::from(takes_next_splice || end == joined.len());
        let taken = splices.iter().take_while(|&&(offset, _)| offset < limit);
        let length = end + taken.map(|(_, length)| length).sum::<usize>();
        Self { kind, length, line_ends: count_lines(&text[..length]) }
    }
}

/// The spellings of the tokens of one line.
pub(crate) fn tokens(line: &[u8]) -> impl Iterator<Item = Cow<'_, [u8]>> {
    let tokens =
        split_directive(line).into_iter().filter(|raw_token| raw_token.kind == RawKind::Token);
    tokens.map(|raw_token| spelling(&line[raw_token.range()]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pieces(text: &str) -> Vec<(RawKind, &str, u32)> {
        let raw_tokens = split_file(text.as_bytes()).into_iter();
        raw_tokens
            .map(|raw_token| (raw_token.kind, &text[raw_token.range()], raw_token.line))
            .collect()
    }

    #[test]
    fn splices_stay_inside_their_raw_tokens() {
        assert_eq!(
            pieces("ret\\\r\nurn \\\n1// a\\\nb\r"),
            [
                (RawKind::Token, "ret\\\r\nurn", 1),
                (RawKind::Space, " \\\n", 2),
                (RawKind::Token, "1", 3),
                (RawKind::Comment, "// a\\\nb", 3),
                (RawKind::Newline, "\r", 4),
            ]
        );
        assert_eq!(spelling(b"ret\\\r\nurn"), &b"return"[..]);
    }

    #[test]
    fn a_directive_runs_to_the_end_of_its_logical_line() {
        assert_eq!(
            pieces("\u{feff}/**/%: error don't /*\r\na # b"),
            [
                (RawKind::Comment, "/**/", 1),
                (RawKind::Directive, "%: error don't /*", 1),
                (RawKind::Newline, "\r\n", 1),
                (RawKind::Token, "a", 2),
                (RawKind::Space, " ", 2),
                (RawKind::Token, "#", 2),
                (RawKind::Space, " ", 2),
                (RawKind::Token, "b", 2),
            ]
        );
    }

    #[test]
    fn reading_in_place_finds_what_joining_all_the_lines_does() {
        let parts = [
            "\\\n",
            "\\  \r\n",
            "\r",
            "\n",
            "\r\n",
            " ",
            "/",
            "*",
            "\"",
            "'",
            "R\"(",
            ")\"",
            "%:",
            ".",
            "??",
            "=",
            "1e",
            "+",
            "a",
            "long_name",
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let text: String =
                (0..random.usize(..24)).map(|_| parts[random.usize(..parts.len())]).collect();
            let mut line = 1;
            for raw_token in split_directive(text.as_bytes()) {
                let rest = &text.as_bytes()[raw_token.range().start..];
                let whole = Found::among_splices(rest, false, rest.len());
                let found = (raw_token.kind, raw_token.range().len(), raw_token.line);
                assert_eq!(found, (whole.kind, whole.length, line), "{text:?}");
                line += whole.line_ends;
            }
        }
    }

    #[test]
    fn raw_tokens_cover_every_byte_of_any_text() {
        let alphabet = b"\\\r\n /*#\"a";
        for mut number in 0..alphabet.len().pow(5) {
            let text = [(); 5].map(|()| {
                let byte = alphabet[number % alphabet.len()];
                number /= alphabet.len();
                byte
            });
            let raw_tokens = split_file(&text);
            let covered: Vec<u8> =
                raw_tokens.iter().flat_map(|e| text[e.range()].to_vec()).collect();
            assert_eq!(covered, text);
        }
    }
}
