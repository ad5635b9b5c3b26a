//! Breaks the new lines that are wider than the file's own.
//!
//! A line is broken only at a blank or where a function's parameters begin. So no token changes, and
//! nor does a string that a macro makes of its argument.

use std::ops::{Range, RangeInclusive};

use crate::source_form::layout::indent_unit;
use crate::source_form::lex::{RawKind, indentation, split_file};

/// A file's longest line gives its width, within these bounds.
const WIDTHS: RangeInclusive<usize> = 72..=120;
const TAB_WIDTH: usize = 8;

/// A token or a comment, with the blanks before it.
#[derive(Clone, Copy)]
struct Atom<'t> {
    blanks: &'t [u8],
    text: &'t [u8],
}

/// `changed` has the indices of the lines of `new` that `old` lacks.
pub fn wrap_lines(old: &[u8], new: &[u8], changed: &[Range<usize>]) -> Vec<u8> {
    let longest = old.split(|&byte| byte == b'\n').map(|line| columns(line.trim_ascii_end())).max();
    let width = longest.unwrap_or(0).clamp(*WIDTHS.start(), *WIDTHS.end());
    let raw_tokens = split_file(new);
    let mut wrapped = Vec::with_capacity(new.len());
    wrapped.extend_from_slice(
        &new[..raw_tokens.first().map_or(new.len(), |first| first.range().start)],
    );
    for line in raw_tokens.split_inclusive(|raw_token| raw_token.kind == RawKind::Newline) {
        let whole = &new[line[0].range().start..line[line.len() - 1].range().end];
        let (text, ending) = whole.split_at(whole.trim_ascii_end().len());
        let index = line[0].line as usize - 1;
        let is_new = changed
            .get(changed.partition_point(|it| it.end <= index))
            .is_some_and(|it| it.contains(&index));
        let is_code = line.iter().all(|it| it.kind != RawKind::Directive) && !text.contains(&b'\n');
        if !is_new || !is_code || columns(text) <= width {
            wrapped.extend_from_slice(whole);
            continue;
        }
        let mut end = line[0].range().start;
        let visible = line.iter().filter(|it| matches!(it.kind, RawKind::Token | RawKind::Comment));
        let atoms = visible.map(|it| {
            let blanks = &new[std::mem::replace(&mut end, it.range().end)..it.range().start];
            Atom { blanks, text: &new[it.range()] }
        });
        let mut lines = Lines { width, unit: indent_unit(old), lines: Vec::new() };
        lines.statements(&atoms.collect::<Vec<_>>(), indentation(text));
        let separator: &[u8] = if ending.ends_with(b"\r\n") { b"\r\n" } else { b"\n" };
        wrapped.extend(lines.lines.join(separator));
        wrapped.extend_from_slice(ending);
    }
    wrapped
}

struct Lines<'t> {
    width: usize,
    unit: &'t [u8],
    lines: Vec<Vec<u8>>,
}

impl Lines<'_> {
    /// A comment at the end stays on its line, however long that makes it.
    fn fits(&self, atoms: &[Atom], indent: &[u8]) -> bool {
        let code = atoms
            .iter()
            .rposition(|atom| !atom.text.starts_with(b"/*") && !atom.text.starts_with(b"//"));
        columns(&joined(&atoms[..code.map_or(0, |last| last + 1)], indent)) <= self.width
    }

    /// A block that does not fit gets a line for each statement.
    fn statements(&mut self, mut atoms: &[Atom], indent: &[u8]) {
        while let Some(body) = first_block(atoms).filter(|_| !self.fits(atoms, indent)) {
            self.expression(&atoms[..body.start], indent);
            let (inner, depths) = ([indent, self.unit].concat(), depths(atoms));
            let mut start = body.start;
            for end in body.start + 1..=body.end {
                let goes_on = matches!(atoms[end].text, b"else" | b";" | b",")
                    || atoms[end].blanks.is_empty();
                let is_closed = match atoms[end - 1].text {
                    b";" => true,
                    b"}" => atoms[end - 2].text == b";" && atoms[start].text != b"do",
                    _ => false,
                };
                if end == body.end || is_closed && !goes_on && depths[end] == depths[body.start] {
                    plainc_syntax::with_stack(|| self.statements(&atoms[start..end], &inner));
                    start = end;
                }
            }
            atoms = &atoms[body.end..];
        }
        self.expression(atoms, indent);
    }

    fn expression(&mut self, atoms: &[Atom], indent: &[u8]) {
        let (depths, mut start, mut margin) = (depths(atoms), 0, indent.to_vec());
        // The column after each open bracket.
        let mut openings: Vec<usize> = Vec::new();
        let mut indent = indent.to_vec();
        while let Some((end, is_body)) = self.best_break(&atoms[start..], &depths[start..], &margin)
        {
            let line = &atoms[start..start + end];
            for (index, atom) in line.iter().enumerate() {
                match atom.text {
                    b"(" | b"[" => openings.push(columns(&joined(&line[..=index], &margin))),
                    b"{" => openings.push(columns(&joined(&line[..=index], &margin)) + 1),
                    b")" | b"]" | b"}" => _ = openings.pop(),
                    _ => {}
                }
            }
            self.lines.push(joined(line, &margin));
            start += end;
            if is_body {
                indent.extend_from_slice(self.unit);
            }
            margin = match openings
                .last()
                .copied()
                .filter(|&column| column <= self.width / 2 && !self.unit.contains(&b'\t'))
            {
                _ if is_body => indent.clone(),
                _ if atoms[start - 1].text == b"(" => {
                    let margin = [&indent[..], &self.unit.repeat(2)].concat();
                    openings.last_mut().into_iter().for_each(|column| *column = columns(&margin));
                    margin
                }
                Some(column) => vec![b' '; column],
                None => {
                    [&indent[..], &self.unit.repeat(1 + usize::from(!openings.is_empty()))].concat()
                }
            };
        }
        self.lines.push(joined(&atoms[start..], &margin));
    }

    /// How many atoms stay on the first line, and whether the rest is the body of an `if` or a loop.
    fn best_break(&self, atoms: &[Atom], depths: &[i32], margin: &[u8]) -> Option<(usize, bool)> {
        if self.fits(&atoms[..atoms.len().min(self.width + 1)], margin) {
            return None;
        }
        let is_control = matches!(atoms[0].text, b"if" | b"for" | b"while" | b"else");
        let header_end =
            (2..atoms.len()).find(|&at| atoms[at - 1].text == b")" && depths[at] == depths[0]);
        let mut best: Option<(i32, usize, bool)> = None;
        let mut column = columns(margin) + columns(atoms[0].text);
        for at in 1..atoms.len() {
            if column > self.width && best.is_some() {
                break;
            }
            let is_body = is_control && Some(at) == header_end;
            let opens_parameters = atoms[0].text == b"static"
                && atoms[at - 1].text == b"("
                && depths[at] == 1
                && atoms[..at].iter().all(|atom| atom.text != b"=");
            let cost = match (atoms[at - 1].text, atoms[at].text) {
                (_, b"{") if atoms[at - 1].text == b")" => 40,
                (before, _) if before.starts_with(b"/*") => 30,
                _ if is_body => -10,
                _ if opens_parameters => 12,
                (b"," | b";" | b"&&" | b"||", _) => 0,
                (_, b"?" | b":") => 1,
                (b"+" | b"-" | b"|" | b"==" | b"!=", _) => 2,
                (b"=" | b"*" | b"/" | b"&" | b"<" | b">" | b"<=" | b">=", _) => 6,
                _ => 20,
            };
            // A line that is left nearly empty gains little.
            let cost =
                cost + 3 * depths[at] + if column < self.width / 3 && !is_body { 8 } else { 0 };
            if (opens_parameters || !atoms[at].blanks.is_empty())
                && best.is_none_or(|(least, ..)| cost <= least)
            {
                best = Some((cost, at, is_body));
            }
            column += atoms[at].blanks.len() + columns(atoms[at].text);
        }
        best.map(|(_, at, is_body)| (at, is_body))
    }
}

/// The atoms within the first pair of braces that holds statements and is outside all brackets.
fn first_block(atoms: &[Atom]) -> Option<Range<usize>> {
    let depths = depths(atoms);
    let mut openings = (0..atoms.len()).filter(|&at| atoms[at].text == b"{" && depths[at] <= 0);
    openings.find_map(|open| {
        let close = (open + 1..atoms.len()).find(|&at| depths[at + 1] == depths[open])?;
        let has_blanks = !atoms[open + 1].blanks.is_empty() && !atoms[close].blanks.is_empty();
        (has_blanks && atoms[open..close].iter().any(|atom| atom.text == b";"))
            .then_some(open + 1..close)
    })
}

/// How many brackets are open before each atom, and after the last.
fn depths(atoms: &[Atom]) -> Vec<i32> {
    let steps = atoms.iter().scan(0, |depth, atom| {
        *depth += i32::from(matches!(atom.text, b"(" | b"[" | b"{"))
            - i32::from(matches!(atom.text, b")" | b"]" | b"}"));
        Some(*depth)
    });
    std::iter::once(0).chain(steps).collect()
}

fn joined(atoms: &[Atom], indent: &[u8]) -> Vec<u8> {
    let parts = atoms.iter().flat_map(|atom| [atom.blanks, atom.text]).skip(1);
    std::iter::once(indent).chain(parts).flatten().copied().collect()
}

fn columns(text: &[u8]) -> usize {
    text.iter().fold(0, |column, &byte| match byte {
        b'\t' => (column / TAB_WIDTH + 1) * TAB_WIDTH,
        // The rest of a character in UTF-8.
        0x80..0xc0 => column,
        _ => column + 1,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_are_spread_and_lists_are_aligned() {
        let new = "static void each(struct entry *items, size_t count, struct visit_captures visit) \
                   { for (size_t i = 0; i < count; i++) visit_one_of_them(&visit, &items[i]); done(); } // note\n";
        let wanted = "\
static void each(struct entry *items, size_t count,
                 struct visit_captures visit) {
    for (size_t i = 0; i < count; i++)
        visit_one_of_them(&visit, &items[i]);
    done();
} // note
";
        let wrapped = wrap_lines(b"", new.as_bytes(), std::slice::from_ref(&(0..1)));
        assert_eq!(String::from_utf8_lossy(&wrapped), wanted);
    }
}
