//! Puts the user's names and argument numbers into the compiler's sentences.

use memchr::memmem;
use plainc_lower::{GeneratedNames, Misspelling};

use crate::recovery::open_call;
use crate::report::CompilerMessage;

fn is_in_word(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || *byte == b'_'
}

pub(super) fn reword(text: &[u8], names: &GeneratedNames) -> Vec<u8> {
    let chunks = text.utf8_chunks();
    chunks
        .flat_map(|chunk| [names.reword(chunk.valid()).as_bytes(), chunk.invalid()].concat())
        .collect()
}

/// gcc's "argument 2 of 'f'" counts the closure's own address.
pub(super) fn renumber(heading: &[u8], names: &GeneratedNames) -> Vec<u8> {
    let renumbered = || {
        let (before, rest) = str::from_utf8(heading).ok()?.split_once("argument ")?;
        let (number, after) = rest.split_at(rest.find(|letter: char| !letter.is_ascii_digit())?);
        let plain = without_colors(after.as_bytes());
        let mut words =
            plain.split(|byte| !is_in_word(byte)).filter_map(|word| str::from_utf8(word).ok());
        let hidden = words
            .find_map(|word| Some(names.hidden_parameters(word)).filter(|&count| count > 0))?;
        let number = number.parse::<usize>().ok()?.checked_sub(hidden)?;
        Some(format!("{before}argument {number}{after}").into_bytes())
    };
    renumbered().unwrap_or_else(|| heading.to_vec())
}

/// Adds "did you mean" where the compiler would have, before the option that ends a warning.
pub(super) fn suggest(heading: &mut Vec<u8>, message: &CompilerMessage, known: &[Misspelling]) {
    let text = String::from_utf8_lossy(message.text);
    let Some(found) = known.iter().find(|it| it.completes(message.line, &text)) else { return };
    let end = memmem::rfind(heading, b" [").unwrap_or(heading.trim_ascii_end().len());
    heading.splice(end..end, format!("; did you mean '{}'?", found.meant).into_bytes());
}

/// The name in gcc's `a.c: In function 'f':`.
pub(super) fn function_named(line: &[u8]) -> Option<&[u8]> {
    let rest = &line[memmem::find(line, b"In function ")? + "In function ".len()..];
    rest.split(|byte| !is_in_word(byte)).find(|word| !word.is_empty())
}

/// gcc quotes a shared variable `x` as lowering has written it: `'*x'`.
pub(super) fn restore_captures(heading: &mut Vec<u8>, users_line: &[u8]) {
    let stars: Vec<_> = memchr::memchr_iter(b'*', heading).rev().collect();
    for star in stars {
        let name: Vec<_> = heading[star + 1..].iter().copied().take_while(is_in_word).collect();
        let before = without_colors(&heading[..star]);
        let opens_quote = before.ends_with(b" '") || before.ends_with("‘".as_bytes());
        let is_written = |text: &[u8]| memmem::find(users_line, text).is_some();
        if opens_quote
            && !name.is_empty()
            && is_written(&name)
            && !is_written(&[b"*", &name[..]].concat())
        {
            heading.remove(star);
        }
    }
}

/// "argument 2 of 'f': ", if an argument starts at this offset of a user's file.
pub(super) fn argument_at(text: &[u8], offset: usize) -> Option<String> {
    text.get(..offset)?.trim_ascii_end().last().filter(|byte| b"(,".contains(byte))?;
    let (parenthesis, commas) = open_call(text, offset)?;
    let callee = text[..parenthesis].trim_ascii_end().rsplit(|byte| !is_in_word(byte)).next()?;
    let callee = str::from_utf8(callee).ok().filter(|name| !name.is_empty());
    Some(format!(
        "argument {}{}: ",
        commas + 1,
        callee.map(|name| format!(" of '{name}'")).unwrap_or_default()
    ))
}

pub(super) fn replace(text: &mut Vec<u8>, old: &[u8], new: &[u8]) {
    if let Some(start) = memmem::find(text, old) {
        text.splice(start..start + old.len(), new.iter().copied());
    }
}

pub(super) fn without_colors(mut line: &[u8]) -> Vec<u8> {
    let mut plain = Vec::with_capacity(line.len());
    while let [first, rest @ ..] = line {
        line = match rest {
            [b'[', rest @ ..] if *first == 0x1b => {
                &rest[rest
                    .iter()
                    .position(u8::is_ascii_alphabetic)
                    .map_or(rest.len(), |end| end + 1)..]
            }
            _ => {
                plain.push(*first);
                rest
            }
        };
    }
    plain
}
