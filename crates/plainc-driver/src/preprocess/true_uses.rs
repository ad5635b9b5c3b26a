//! Tells from the text of a unit's files whether an `#if` may come to read `true`.

use memchr::{memchr, memmem, memrchr};
use plainc_syntax::token_at;
use rustc_hash::{FxHashMap, FxHashSet};

/// Whether a condition in `files` may read `true`, directly or through macros, and the program
/// gives the word no meaning of its own.
pub(crate) fn may_rely_on_true(files: &[&[u8]], has_stdbool: bool) -> bool {
    let mentions_true =
        |file: &&[u8]| may_be_in_a_directive(file) && directives(file).any(|it| it.contains(&TRUE));
    if !files.iter().any(mentions_true) {
        return false;
    }
    let mut bodies: FxHashMap<&[u8], Vec<&[u8]>> = FxHashMap::default();
    let mut pending = Vec::new();
    for directive in files.iter().flat_map(|file| directives(file)) {
        match directive[..] {
            [b"define" | b"undef" | b"ifdef" | b"ifndef" | b"elifdef" | b"elifndef", TRUE, ..] => {
                return false;
            }
            [b"define", name, ref body @ ..] => bodies.entry(name).or_default().extend(body),
            [b"if" | b"elif", ref condition @ ..] => {
                let mut words = condition.iter().copied().filter(|&token| token != b"(").peekable();
                while let Some(word) = words.next() {
                    match word {
                        b"defined" if words.next() == Some(TRUE) => return false,
                        _ => pending.push(word),
                    }
                }
            }
            _ => {}
        }
    }
    let is_in_macro = bodies.values().any(|body| body.contains(&TRUE));
    // The conditions of system headers are not among these, and may read any macro.
    if is_in_macro && !has_stdbool {
        return true;
    }
    let mut reached = FxHashSet::default();
    while let Some(token) = pending.pop() {
        // `##` can make the name of any macro.
        if token == TRUE || is_in_macro && matches!(token, b"##" | b"%:%:") {
            return true;
        }
        pending.extend(bodies.get(token).filter(|_| reached.insert(token)).into_iter().flatten());
    }
    false
}

const TRUE: &[u8] = b"true";

/// Judges each `true` by its own line, to spare a large file from being read token by token.
fn may_be_in_a_directive(text: &[u8]) -> bool {
    let mut line = 0..0;
    memmem::find_iter(text, TRUE).any(|at| {
        if at < line.end {
            return false;
        }
        let start = memrchr(b'\n', &text[..at]).map_or(0, |end| end + 1);
        line = start..memchr(b'\n', &text[at..]).map_or(text.len(), |length| at + length);
        let (before, own) = (text[..start].trim_ascii_end(), &text[line.clone()]);
        // A splice or a comment may carry a directive over from an earlier line.
        let after_comment = memmem::find(own, b"*/").map(|end| &own[end..]);
        before.ends_with(b"\\")
            || before.ends_with(b"??/")
            || after_comment.is_some_and(|rest| memmem::find(rest, TRUE).is_some())
            || directives(own).any(|it| it.contains(&TRUE))
    })
}

/// The tokens after the `#` of each directive.
fn directives(text: &[u8]) -> impl Iterator<Item = Vec<&[u8]>> {
    let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
    let mut at = 0;
    std::iter::from_fn(move || {
        while at < text.len() {
            let mut line = std::iter::from_fn(|| next_on_line(text, &mut at)).fuse();
            match line.next() {
                Some(b"#" | b"%:") => return Some(line.collect()),
                _ => line.for_each(drop),
            }
        }
        None
    })
}

/// The next token of a logical line. `None` steps over the line's end.
fn next_on_line<'t>(text: &'t [u8], at: &mut usize) -> Option<&'t [u8]> {
    loop {
        let rest = &text[*at..];
        *at += match rest {
            [] => return None,
            [b'\n', ..] => {
                *at += 1;
                return None;
            }
            [b'/', b'/', ..] => memchr(b'\n', rest).unwrap_or(rest.len()),
            [b'/', b'*', inner @ ..] => memmem::find(inner, b"*/").map_or(rest.len(), |n| n + 4),
            [b'\\', b'\n', ..] => 2,
            [b'\\', b'\r', b'\n', ..] => 3,
            [byte, ..] if byte.is_ascii_whitespace() => 1,
            _ => {
                let start = *at;
                *at = token_at(text, start).1;
                return Some(&text[start..*at]);
            }
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_true_that_a_condition_can_reach_counts() {
        // The text, and the answers without and with `<stdbool.h>`.
        let cases = [
            ("int a = true;\n#if untrue || true_\n", [false, false]),
            ("#define A 1 /* true */\n#define B \"true\"\n#if 1 // true", [false, false]),
            ("#define DEBUG /* \" */ true", [true, false]),
            ("#define __A true\n#define B __A\n#if B", [true, true]),
            ("#define A_1 true\n#define ON(n) A_ ## n\n#if ON(1)", [true, true]),
            ("x\n  #  elif A && \\\r\n (true)", [true, true]),
            ("/* on */ #if 1 && /* two\nlines */ true", [true, true]),
            ("#if true\n#define true 1", [false, false]),
            ("#if !defined(true)", [false, false]),
        ];
        for (text, expected) in cases {
            let found = [false, true].map(|has| may_rely_on_true(&[text.as_bytes()], has));
            assert_eq!(found, expected, "{text}");
        }
    }
}
