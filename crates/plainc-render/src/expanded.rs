//! Renders pieces as preprocessed text.
//!
//! Invariant: before any of the source's bytes are copied, line markers bring the output to the
//! file, line and include stack that those bytes had. The markers among them then stay true.

use std::collections::BTreeMap;

use memchr::memrchr;
use plainc_syntax::{Location, Pos, Source};

use crate::Piece;
use crate::inclusion::{InclusionId, Inclusions, MAIN};
use crate::spelling::{may_fuse, push_string_literal};

/// Columns beyond this are not kept, so that many edits on one long line cost linear space.
const MAX_KEPT_COLUMN: usize = 200;

/// The lowered unit as a `.i` file, whose line markers point at the user's files.
pub fn expanded(source: &Source, pieces: &[Piece]) -> Vec<u8> {
    let mut writer = Writer::new(source);
    for piece in pieces {
        if let Piece::WithoutPragma(index) = piece {
            writer.left_out.insert(source.directives[*index].start, source.directives[*index].end);
        }
    }
    for piece in pieces {
        match piece {
            Piece::Tokens(span) if span.is_empty() => {}
            Piece::Tokens(span) => {
                writer.copy(source.token(span.start).start, source.token(span.last()).end);
            }
            Piece::Gap(pos) => writer.copy(gap_start(source, *pos), source.token(*pos).start),
            Piece::Text(text) => writer.text(text.as_bytes()),
            Piece::Directive(line) => writer.directive(line),
            Piece::Hoisted(pos) => {
                writer.wanted = writer.line_of(source.token(*pos).start);
                writer.end_line();
            }
            Piece::Newline | Piece::LineLike(_) | Piece::EndHoisted => writer.end_line(),
            Piece::Folded(_)
            | Piece::Comment(_)
            | Piece::JumpsRewritten(_)
            | Piece::Indent
            | Piece::Dedent
            | Piece::WithoutPragma(_) => {}
        }
    }
    writer.end_line();
    writer.out
}

fn gap_start(source: &Source, pos: Pos) -> u32 {
    pos.checked_sub(1).map_or(0, |previous| source.token(previous).end)
}

/// A line of a file, in one entry into that file.
#[derive(Clone, Copy, PartialEq, Eq)]
struct IncludedLine {
    inclusion: InclusionId,
    location: Location,
}

struct Writer<'a> {
    source: &'a Source,
    inclusions: Inclusions,
    out: Vec<u8>,
    /// Where the compiler believes the end of `out` to be.
    actual: IncludedLine,
    /// Where new text belongs.
    wanted: IncludedLine,
    /// The source offset that `out` ends with, if it ends with copied bytes.
    copied_to: Option<u32>,
    /// The start and the end of each pragma that is not copied.
    left_out: BTreeMap<u32, u32>,
}

impl<'a> Writer<'a> {
    fn new(source: &'a Source) -> Self {
        let start = IncludedLine { inclusion: MAIN, location: source.location_of_offset(0) };
        Self {
            source,
            inclusions: Inclusions::new(source),
            out: Vec::with_capacity(source.text.len() + source.text.len() / 8),
            actual: start,
            wanted: start,
            copied_to: Some(0),
            left_out: BTreeMap::new(),
        }
    }

    fn line_of(&self, offset: u32) -> IncludedLine {
        IncludedLine {
            inclusion: self.inclusions.at(self.source, offset),
            location: self.source.location_of_offset(offset),
        }
    }

    fn line_of_include(&self, id: InclusionId) -> IncludedLine {
        IncludedLine { inclusion: self.inclusions[id].parent, location: self.inclusions[id].from }
    }

    fn copy(&mut self, start: u32, end: u32) {
        let bytes = &self.source.text[start as usize..end as usize];
        if self.copied_to != Some(start) {
            self.wanted = self.line_of(start);
            let Some(&first) = bytes.first() else { return };
            self.go_to_wanted_line();
            if first != b'\n' {
                self.go_to_column_of(start);
            }
            self.keep_apart_from(first);
        }
        let mut copied = start as usize;
        for (&from, &to) in self.left_out.range(start..end) {
            self.out.extend_from_slice(&self.source.text[copied..from as usize]);
            copied = to as usize;
        }
        self.out.extend_from_slice(&self.source.text[copied..end as usize]);
        self.actual = self.line_of(end);
        self.wanted = self.actual;
        self.copied_to = Some(end);
    }

    fn text(&mut self, text: &[u8]) {
        let Some(&first) = text.first() else { return };
        self.go_to_wanted_line();
        self.keep_apart_from(first);
        self.out.extend_from_slice(text);
        self.copied_to = None;
    }

    fn directive(&mut self, line: &str) {
        self.end_line();
        self.text(line.as_bytes());
        self.end_line();
    }

    fn keep_apart_from(&mut self, next: u8) {
        if may_fuse(&self.out, next) {
            self.out.push(b' ');
        }
    }

    fn end_line(&mut self) {
        if self.out.last().is_some_and(|&last| last != b'\n') {
            self.out.push(b'\n');
            self.actual.location.line = self.actual.location.line.saturating_add(1);
            self.copied_to = None;
        }
    }

    fn go_to_column_of(&mut self, offset: u32) {
        let Some(wanted) = column(&self.source.text[..offset as usize]) else { return };
        let actual = column(&self.out).filter(|&actual| actual <= wanted).unwrap_or_else(|| {
            self.end_line();
            self.go_to_wanted_line();
            0
        });
        self.out.resize(self.out.len() + wanted - actual, b' ');
    }

    /// Leaves and enters files one at a time, since gcc ignores markers that do not nest.
    fn go_to_wanted_line(&mut self) {
        let mut to_enter = Vec::new();
        let mut ancestor = self.wanted.inclusion;
        while ancestor != self.actual.inclusion {
            if self.inclusions[self.actual.inclusion].depth >= self.inclusions[ancestor].depth {
                self.marker(self.line_of_include(self.actual.inclusion), " 2");
            } else {
                to_enter.push(ancestor);
                ancestor = self.inclusions[ancestor].parent;
            }
        }
        for inclusion in to_enter.into_iter().rev() {
            self.marker(self.line_of_include(inclusion), "");
            self.marker(
                IncludedLine { inclusion, location: self.inclusions[inclusion].start },
                " 1",
            );
        }
        if self.actual != self.wanted {
            self.marker(self.wanted, "");
        }
    }

    /// `# 12 "file.h" 1 3`
    fn marker(&mut self, at: IncludedLine, flag: &str) {
        let Location { file, line, system } = at.location;
        self.end_line();
        self.out.extend(format!("# {line} ").bytes());
        push_string_literal(&mut self.out, &self.source.files[file as usize]);
        self.out.extend(flag.bytes());
        self.out.extend(if system { &b" 3\n"[..] } else { b"\n" });
        self.actual = at;
    }
}

/// The length of the last line of `text`, if that is a column worth keeping.
pub(crate) fn column(text: &[u8]) -> Option<usize> {
    let tail = &text[text.len().saturating_sub(MAX_KEPT_COLUMN)..];
    match memrchr(b'\n', tail) {
        Some(newline) => Some(tail.len() - newline - 1),
        None => (tail.len() == text.len()).then_some(tail.len()),
    }
}

#[cfg(test)]
mod tests {
    use plainc_syntax::Span;

    use super::*;

    fn tokens(start: Pos, end: Pos) -> Piece {
        Piece::Tokens(Span::new(start, end))
    }

    fn render(text: &str, pieces: &[Piece]) -> String {
        String::from_utf8(expanded(&Source::new(text.into()).unwrap(), pieces)).unwrap()
    }

    #[test]
    fn unchanged_text_is_copied() {
        let text = "# 1 \"a.c\"\nint /* c */ a;\n#pragma once\n";
        let pieces = [Piece::Gap(0), tokens(0, 1), Piece::Gap(1), tokens(1, 3), Piece::Gap(3)];
        assert_eq!(render(text, &pieces), text);
    }

    #[test]
    fn tokens_after_a_replacement_keep_their_line_and_column() {
        let pieces = [Piece::Gap(0), Piece::Text("_Bool".into()), Piece::Gap(1), tokens(1, 3)];
        assert_eq!(
            render("# 7 \"a.c\"\nbool b;\n", &pieces),
            "# 7 \"a.c\"\n_Bool\n# 7 \"a.c\"\n     b;\n"
        );
    }

    #[test]
    fn code_moved_out_of_an_include_keeps_the_stack_nested() {
        let text = "# 1 \"a.c\"\na\n# 1 \"b.h\" 1 3\nb\n# 3 \"a.c\" 2\nc\n";
        let pieces =
            [Piece::Gap(0), Piece::Hoisted(1), tokens(1, 2), Piece::EndHoisted, tokens(0, 1)];
        assert_eq!(
            render(text, &pieces),
            "# 1 \"a.c\"\n# 2 \"a.c\"\n# 1 \"b.h\" 1 3\nb\n# 2 \"a.c\" 2\n# 1 \"a.c\"\na\n"
        );
    }
}
