//! The quick half of the check: whether the output has exactly the expected tokens and pragmas.
//!
//! It nearly always has, mostly in the very bytes of the first run, and equal bytes are equal
//! tokens. So only what differs is lexed, and nothing is stored.

use plainc_syntax::{DirectiveKind, Lexeme, Lexer, Pos, Source};

use super::token_sequence::{Cause, TokenSequence, canonical_pragma};
use crate::source_form::lex::spelling;

/// The most bytes to compare at once, since an edit may follow at any token.
const WINDOW: usize = 1024;

pub(crate) fn is_identical(expected: &TokenSequence, output: &[u8]) -> bool {
    let source = expected.source;
    let pragmas = source.directives.iter().filter(|it| it.kind == DirectiveKind::Pragma);
    let pragmas: Vec<_> = pragmas.map(|pragma| pragma.start as usize).collect();
    let mut lexer = Lexer::new(output);
    let mut at = 0;
    while let Some((lexeme, range)) = lexer.next_lexeme() {
        let found = &output[range.clone()];
        let found = match lexeme {
            Lexeme::Directive if !found[1..].trim_ascii_start().starts_with(b"pragma") => continue,
            Lexeme::Directive => match canonical_pragma(found.trim_ascii_end()) {
                Some(pragma) => pragma.into(),
                None => continue,
            },
            _ => spelling(found),
        };
        let Some(entry) = expected.get(at).filter(|entry| entry.text == found) else {
            return false;
        };
        at += 1;
        if let Cause::Token(pos) = entry.cause {
            let start = source.token(pos).end as usize;
            // The edits may have dropped a pragma that the bytes still have.
            let pragma = pragmas.get(pragmas.partition_point(|&pragma| pragma < start));
            let limit = pragma.map_or(source.text.len(), |&pragma| pragma).min(start + WINDOW);
            let equal_end = start + common_length(&source.text[start..limit], &output[range.end..]);
            let last = last_settled(source, pos, expected.successors(at, pos), equal_end);
            at += (last - pos) as usize;
            lexer.resume_after(range.end + (source.token(last).end as usize - start));
        }
    }
    at == expected.len()
}

/// The last of the `successors` of `pos` that the bytes before `end` settle, or else `pos`.
/// Only white space shows that a token goes no further.
fn last_settled(
    source: &Source,
    pos: Pos,
    successors: impl Iterator<Item = Pos>,
    end: usize,
) -> Pos {
    let end_of = |pos: Pos| source.tokens[pos as usize].end as usize;
    let last_equal = successors.take_while(|&pos| end_of(pos) < end).last().unwrap_or(pos);
    let is_settled = |&pos: &Pos| matches!(source.text[end_of(pos)], b' ' | b'\n');
    (pos + 1..=last_equal).rfind(is_settled).unwrap_or(pos)
}

fn common_length(a: &[u8], b: &[u8]) -> usize {
    let chunks = a.as_chunks::<16>().0.iter().zip(b.as_chunks::<16>().0);
    let length = 16 * chunks.take_while(|(a, b)| a == b).count();
    length + a[length..].iter().zip(&b[length..]).take_while(|(a, b)| a == b).count()
}

#[cfg(test)]
mod tests {
    use plainc_syntax::Span;

    use super::*;
    use crate::Piece;
    use crate::source_form::edits::Edits;

    #[test]
    fn it_agrees_with_a_comparison_of_every_token() {
        let text = "a b+ +c 1e +2 \"s t\";\n#pragma p q\n# 3 \"f\"\nd - > e /* f */ g\n";
        let source = Source::new(text.into()).unwrap();
        let expected = TokenSequence::of_source(&source);
        let texts = |sequence: &TokenSequence| -> Vec<_> {
            sequence.entries(0..sequence.len()).map(|entry| entry.text.to_vec()).collect()
        };
        for at in 0..text.len() {
            for (removed, added) in [(1, ""), (0, " "), (0, "\n"), (0, "x"), (1, "#"), (0, "=")] {
                let output = [&text[..at], added, &text[at + removed..]].concat();
                let lexed = Source::new(output.clone().into()).unwrap();
                let is_same = texts(&TokenSequence::of_source(&lexed)) == texts(&expected);
                assert_eq!(is_identical(&expected, output.as_bytes()), is_same, "{output}");
            }
        }
    }

    #[test]
    fn equal_bytes_do_not_hide_what_the_edits_dropped() {
        let text = "a b\n#pragma p\nc d e\n";
        let source = Source::new(text.into()).unwrap();
        let tokens = |start, end| Piece::Tokens(Span::new(start, end));
        for (pieces, wanted) in [
            ([tokens(0, 2), tokens(2, 5)], "a b c d e"),
            ([tokens(0, 3), tokens(4, 5)], "a b\n#pragma p\nc e"),
        ] {
            let expected = TokenSequence::of_edits(&source, &Edits::new(&source, &pieces));
            assert!(!is_identical(&expected, text.as_bytes()));
            assert!(is_identical(&expected, wanted.as_bytes()));
        }
    }
}
