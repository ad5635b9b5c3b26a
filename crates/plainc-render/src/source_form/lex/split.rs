//! Splits a file, as its author wrote it, into raw tokens that cover every byte.

use std::borrow::Cow;

use super::raw_token::{
    BYTE_ORDER_MARK, RawKind, RawToken, Unspliced, count_lines, raw_token_at, spelling, unsplice,
};
use super::skim::Skimmer;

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

fn split(text: &[u8], finds_directives: bool, mut skimmer: Option<Skimmer>) -> Vec<RawToken> {
    let Unspliced { text: joined, splices } = unsplice(text);
    let mut splices = splices.into_iter().peekable();
    let mut raw_tokens = Vec::with_capacity(text.len().min(16));
    let mut at = if text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
    let (mut start, mut spliced_bytes, mut line) = (at, 0, 1);
    let mut starts_line = finds_directives;
    while at < joined.len() {
        let next_splice = splices.peek().map_or(joined.len(), |&(offset, _)| offset);
        let stretch = skimmer.as_mut().and_then(|it| it.stretch(&joined[at..next_splice], line));
        let (mut kind, mut end) = match stretch {
            Some(length) => (RawKind::Stretch, at + length),
            None => raw_token_at(&joined, at),
        };
        if starts_line && matches!(&joined[at..end], b"#" | b"%:" | b"??=") {
            kind = RawKind::Directive;
            while end < joined.len() {
                match raw_token_at(&joined, end) {
                    (RawKind::Newline, _) => break,
                    (_, next) => end = next,
                }
            }
        }
        if let Some(skimmer) = &mut skimmer {
            skimmer.pass(kind, &joined[at..end]);
        }
        match kind {
            RawKind::Newline => starts_line = finds_directives,
            RawKind::Token => starts_line = false,
            _ => {}
        }
        // A splice between two raw tokens goes with the blank one, if there is one.
        let takes_next_splice = matches!(kind, RawKind::Space | RawKind::Directive);
        let limit = end + usize::from(takes_next_splice || end == joined.len());
        while let Some((_, length)) = splices.next_if(|&(offset, _)| offset < limit) {
            spliced_bytes += length;
        }
        let raw_end = end + spliced_bytes;
        raw_tokens.push(RawToken { kind, start: start as u32, end: raw_end as u32, line });
        line += match kind {
            _ if raw_end - start > end - at => count_lines(&text[start..raw_end]),
            RawKind::Newline => 1,
            // Only a raw string has lines.
            RawKind::Space | RawKind::Token if joined[end - 1] != b'"' => 0,
            _ => count_lines(&text[start..raw_end]),
        };
        (at, start) = (end, raw_end);
    }
    if start < text.len() {
        raw_tokens.push(RawToken {
            kind: RawKind::Space,
            start: start as u32,
            end: text.len() as u32,
            line,
        });
    }
    raw_tokens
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
