//! Finds the token of the lowered text that a message means, and where that came from.
//!
//! The compiler counts lines as the `#line` directives tell it to, so several lines of the text may
//! have one number: those of a lambda and of the statement that it stood in, say.

use std::ops::Range;

use memchr::memmem;
use plainc_render::source_form::{Relation, SourceMap};
use plainc_syntax::{WrittenMarker, token_at, unescape_file_name};

use crate::report::CompilerMessage;

pub(super) struct LoweredText<'a> {
    text: &'a [u8],
    map: &'a SourceMap,
    names: Vec<Vec<u8>>,
    lines: Vec<Line>,
}

struct Line {
    /// An index into the names.
    file: usize,
    number: u32,
    /// What it would be without the directives.
    true_number: u32,
    bytes: Range<usize>,
}

/// A place in a file of the source map.
pub(super) struct Spot<'a> {
    pub file: usize,
    pub offset: usize,
    pub relation: Relation,
    /// The compiler meant an `=` of lowering's, and this is the value after it.
    pub is_stored_value: bool,
    /// The line of the lowered text.
    pub line: &'a [u8],
}

impl<'a> LoweredText<'a> {
    pub fn new(text: &'a [u8], map: &'a SourceMap) -> Self {
        let mut names = Vec::from_iter(map.files().first().cloned());
        let mut lines = Vec::new();
        let (mut start, mut number) = (0, 1);
        let all = text.split_inclusive(|&byte| byte == b'\n').filter(|_| !map.files().is_empty());
        for (true_number, line) in (1..).zip(all) {
            let directive = line.trim_ascii();
            match directive.starts_with(b"#").then(|| WrittenMarker::parse(directive)).flatten() {
                Some(marker) => {
                    names.extend(marker.file.map(unescape_file_name));
                    number = marker.line;
                }
                None => {
                    let bytes = start
                        ..start + line.len()
                            - line.iter().rev().take_while(|it| b"\r\n".contains(it)).count();
                    lines.push(Line { file: names.len() - 1, number, true_number, bytes });
                    number = number.saturating_add(1);
                }
            }
            start += line.len();
        }
        Self { text, map, names, lines }
    }

    pub fn file_name(&self, file: usize) -> &'a [u8] {
        &self.map.files()[file]
    }

    /// Where the body of the function of this name starts.
    pub fn definition(&self, name: &[u8]) -> Option<usize> {
        let is_in_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
        memmem::find_iter(self.text, name).find(|&start| {
            let after = self.text[start + name.len()..].trim_ascii_start();
            let end = after.iter().find(|byte| b"{;".contains(byte));
            !self.text[..start].last().is_some_and(is_in_word)
                && after.starts_with(b"(")
                && end == Some(&b'{')
        })
    }

    /// `column` counts bytes from 0. `quoted` is the line as the compiler showed it, and `function`
    /// the start of the function that it said the message is in. Where all that leaves several
    /// lines, `choose` gets their true numbers.
    pub fn find(
        &self,
        message: &CompilerMessage,
        column: usize,
        quoted: Option<&[u8]>,
        function: Option<usize>,
        choose: impl FnOnce(&[u32]) -> Option<u32>,
    ) -> Option<Spot<'a>> {
        let lines = self
            .lines
            .iter()
            .filter(|it| it.number == message.line && self.names[it.file] == message.file);
        let mut lines: Vec<_> = lines.filter(|line| column <= line.bytes.len()).collect();
        let fitness = |line: &&Line| {
            let (text, offset) = (&self.text[line.bytes.clone()], line.bytes.start + column);
            let token = token_starting_at(text, column);
            (
                quoted.is_some_and(|quoted| is_same_code(quoted, text)),
                token.is_some(),
                token.is_some_and(|token| {
                    token.len() > 1 && memmem::find(message.text, token).is_some()
                }),
                function.is_some_and(|start| start <= line.bytes.end && !message.is_note()),
                token == Some(b"="),
                self.map.at_output(offset).is_some_and(|it| it.relation == Relation::Copied),
            )
        };
        let best = lines.iter().map(fitness).max()?;
        lines.retain(|line| fitness(line) == best);
        let numbers: Vec<_> = lines.iter().map(|line| line.true_number).collect();
        let chosen = if numbers.len() > 1 { choose(&numbers) } else { None };
        let line = lines.iter().find(|line| Some(line.true_number) == chosen).unwrap_or(&lines[0]);

        let (text, mut offset) = (&self.text[line.bytes.clone()], line.bytes.start + column);
        let relation = self.map.at_output(offset)?.relation;
        let stored = self.stored_value(offset).filter(|_| relation == Relation::Generated);
        let is_stored_value = stored.is_some() || self.follows_generated_assignment(offset);
        offset = stored.unwrap_or(offset);
        let (file, offset) = self.map.to_original(offset)?;
        Some(Spot { file, offset, relation, is_stored_value, line: text })
    }

    /// In an assignment or a declaration of lowering's, only the value is the user's.
    fn stored_value(&self, offset: usize) -> Option<usize> {
        let length = self.text[offset..].iter().position(|byte| b"=;,{}(\n".contains(byte))?;
        let mappings = self.map.mappings();
        let next = &mappings[mappings.partition_point(|it| it.output.start <= offset + length)..]
            .first()?;
        let between = &self.text[offset + length..next.output.start];
        let mut code =
            between.split(|&byte| byte == b'\n').filter(|line| !line.starts_with(b"#")).flatten();
        let is_value = code.next() == Some(&b'=') && code.all(u8::is_ascii_whitespace);
        let is_generated = self.map.at_output(offset + length)?.relation == Relation::Generated;
        (is_value && is_generated).then_some(next.output.start)
    }

    fn follows_generated_assignment(&self, offset: usize) -> bool {
        let mappings = self.map.mappings();
        let before = mappings[..mappings.partition_point(|it| it.output.start < offset)].last();
        before.is_some_and(|it| {
            it.relation == Relation::Generated
                && it.output.end <= offset
                && self.text[it.output.clone()].trim_ascii_end().ends_with(b" =")
        })
    }
}

fn token_starting_at(line: &[u8], column: usize) -> Option<&[u8]> {
    let mut at = 0;
    while at < column {
        at = if line[at].is_ascii_whitespace() { at + 1 } else { token_at(line, at).1 };
    }
    let starts = at == column && line.get(at).is_some_and(|byte| !byte.is_ascii_whitespace());
    starts.then(|| &line[at..token_at(line, at).1])
}

/// A compiler expands tabs when it quotes.
pub(super) fn is_same_code(one: &[u8], other: &[u8]) -> bool {
    let code = |text| <[u8]>::iter(text).filter(|byte| !byte.is_ascii_whitespace());
    code(one).eq(code(other))
}
