//! Reads the errors of gcc and clang, so that they can be passed on in any format.

use plainc_syntax::{Code, Severity};

use super::file_text::{Files, decode};
use super::{Mark, Place, Report};

/// A note that is about gcc, and not about the program.
const GCC_ASIDE: &str = "each undeclared identifier is reported only once";

/// The errors that have a place, each with its notes.
pub(crate) fn read_compiler_errors(messages: &[u8], files: &mut Files) -> Vec<Report> {
    let mut reports: Vec<Report> = Vec::new();
    let mut follows_error = false;
    for message in messages.split(|&byte| byte == b'\n').filter_map(Message::parse) {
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

/// `file:line:column: kind: text`, where the column counts bytes and may be missing.
#[derive(Debug, PartialEq, Eq)]
struct Message<'a> {
    file: &'a [u8],
    line: u32,
    column: u32,
    kind: Kind,
    text: &'a [u8],
}

impl<'a> Message<'a> {
    fn parse(line: &'a [u8]) -> Option<Self> {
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
        let (file, line_number, column) =
            split_number(rest).map_or((rest, last, 1), |(file, number)| (file, number, last));
        Some(Self { file, line: line_number, column, kind, text: &line[start + length..] })
    }

    fn place(&self, files: &mut Files) -> Place {
        let name = decode(self.file);
        let file = files.get(self.file).filter(|file| file.renumberings.is_empty());
        match file.and_then(|file| Some((file.range_at(self.line, self.column)?, file))) {
            Some((range, file)) => Place::quoting(name, self.line, file.text.clone(), range),
            None => Place::unquoted(name, self.line, self.column),
        }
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
        let parse = |line: &'static str| Message::parse(line.as_bytes());
        assert_eq!(
            parse("a:b.c:3:7: fatal error: x: note: y"),
            Some(Message {
                file: b"a:b.c",
                line: 3,
                column: 7,
                kind: Kind::Error,
                text: b"x: note: y"
            })
        );
        assert_eq!(
            parse("a.c:3: error: unterminated #if").map(|it| (it.line, it.column)),
            Some((3, 1))
        );
        assert_eq!(parse("gcc: error: unrecognized option"), None);
    }
}
