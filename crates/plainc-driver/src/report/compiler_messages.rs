//! Reads the errors of gcc and clang, so that they can be passed on in any format.

use plainc_syntax::{Code, Severity};

use super::file_text::{Files, decode, line_start};
use super::{Mark, Place, Report};

/// A note that is about gcc, and not about the program.
const GCC_ASIDE: &str = "each undeclared identifier is reported only once";

/// The errors that have a place, each with its notes.
pub(crate) fn read_compiler_errors(messages: &[u8], files: &mut Files) -> Vec<Report> {
    let mut reports: Vec<Report> = Vec::new();
    let mut follows_error = false;
    for message in messages.split(|&byte| byte == b'\n').filter_map(CompilerMessage::parse) {
        let text = decode(message.text);
        match (message.kind, reports.last_mut()) {
            (Kind::Error, _) => reports.push(Report {
                code: Code::Compiler,
                severity: Severity::Error,
                message: text,
                primary: Mark { place: message.place(files), text: String::new() },
                related: Vec::new(),
                help: None,
            }),
            (Kind::Note, Some(error)) if follows_error && !text.starts_with(GCC_ASIDE) => {
                error.related.push(Mark { place: message.place(files), text });
            }
            _ => {}
        }
        follows_error =
            message.kind == Kind::Error || (follows_error && message.kind == Kind::Note);
    }
    reports
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Error,
    Warning,
    Note,
}

/// `file:line:column: kind: text`, where the column may be missing.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct CompilerMessage<'a> {
    pub file: &'a [u8],
    pub line: u32,
    pub column: Option<u32>,
    kind: Kind,
    pub text: &'a [u8],
}

impl<'a> CompilerMessage<'a> {
    pub fn is_note(&self) -> bool {
        self.kind == Kind::Note
    }

    pub fn parse(line: &'a [u8]) -> Option<Self> {
        let kinds = [
            (": error: ", Kind::Error),
            (": fatal error: ", Kind::Error),
            (": sorry, unimplemented: ", Kind::Error),
            (": warning: ", Kind::Warning),
            (": note: ", Kind::Note),
        ];
        let found = kinds.into_iter().filter_map(|(word, kind)| {
            memchr::memmem::find(line, word.as_bytes()).map(|start| (start, word.len(), kind))
        });
        let (start, length, kind) = found.min_by_key(|&(start, ..)| start)?;
        let (rest, last) = split_number(&line[..start])?;
        let (file, line_number, column) = split_number(rest)
            .map_or((rest, last, None), |(file, number)| (file, number, Some(last)));
        Some(Self { file, line: line_number, column, kind, text: &line[start + length..] })
    }

    fn place(&self, files: &mut Files) -> Place {
        let (name, column) = (decode(self.file), self.column.unwrap_or(1));
        let file = files.get(self.file).filter(|file| file.renumberings.is_empty());
        match file.and_then(|file| Some((file.range_at(self.line, column)?, file))) {
            Some((range, file)) => Place::in_file(name, self.line, &file, range),
            None => Place::unquoted(name, self.line, column),
        }
    }
}

impl Files<'_> {
    /// The token at an offset of a stored file, its stored line, and the offset in that. Where the
    /// file renumbers its lines, the compiler's own `message` knows best what this one is called.
    pub fn place_at(
        &mut self,
        name: &[u8],
        offset: usize,
        message: &CompilerMessage,
    ) -> Option<(Place, Vec<u8>, usize)> {
        let file = self.get(name)?;
        let blanks =
            file.bytes.get(offset..)?.iter().take_while(|byte| b" \t".contains(byte)).count();
        let start = file.decoded(&(offset + blanks..offset + blanks)).start;
        let physical = file.line_of(start);
        let line = file.stored_line(physical)?;
        let range = file.range_at(physical, (start - line_start(&file.text, start)) as u32 + 1)?;
        let (name, number) = if file.renumberings.is_empty() {
            (name, physical)
        } else {
            (message.file, message.line)
        };
        let offset = (offset + blanks).checked_sub(line.start)?;
        Some((
            Place::in_file(decode(name), number, &file, range),
            file.bytes[line].to_vec(),
            offset,
        ))
    }

    /// A line of a file as it is stored, without its end.
    pub fn line(&mut self, name: &[u8], number: u32) -> Option<Vec<u8>> {
        let file = self.get(name)?;
        Some(file.bytes[file.stored_line(number)?].to_vec())
    }

    pub fn bytes(&mut self, name: &[u8]) -> Option<Vec<u8>> {
        Some(self.get(name)?.bytes.clone())
    }
}

fn split_number(text: &[u8]) -> Option<(&[u8], u32)> {
    let colon = memchr::memrchr(b':', text)?;
    Some((&text[..colon], str::from_utf8(&text[colon + 1..]).ok()?.parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_placed_messages_are_read() {
        let parse = |line: &'static str| CompilerMessage::parse(line.as_bytes());
        assert_eq!(
            parse("a:b.c:3:7: fatal error: x: note: y"),
            Some(CompilerMessage {
                file: b"a:b.c",
                line: 3,
                column: Some(7),
                kind: Kind::Error,
                text: b"x: note: y"
            })
        );
        assert_eq!(
            parse("a.c:3: error: unterminated #if").map(|it| (it.line, it.column)),
            Some((3, None))
        );
        assert_eq!(parse("gcc: error: unrecognized option"), None);
    }
}
