//! Text that a migration fills in once its new files are verified.
//!
//! A macro's name, an `#include` or a conditional would give other tokens than the pieces have.
//! So until then each stands in a word or a comment that means nothing to the preprocessor.

use memchr::memmem;

use crate::Piece;
use crate::source_form::lex::{RawDirective, RawKind, Verb, has_guard, split_file};

const WORD: &str = "plainc_later_";
const LINE: &str = "/* plainc later: ";
const INCLUDE: &str = "/* plainc later: #include <";

/// Besides `<stddef.h>`.
const DEFINE_NULL: &[&[u8]] = &[b"stdio.h", b"stdlib.h", b"string.h", b"time.h"];

pub fn word(name: &str) -> String {
    format!("{WORD}{name}")
}

pub fn line(text: &str) -> Piece {
    Piece::Comment(format!("{}{text}", &LINE["/* ".len()..]))
}

/// It joins the file's other `#include`s, unless it is among them.
pub fn include(header: &str) -> Piece {
    line(&format!("#include <{header}>"))
}

pub(crate) fn is_include(comment: &[u8]) -> bool {
    comment.starts_with(&INCLUDE.as_bytes()["/* ".len()..])
}

/// Of two texts that differ only in what they want included, the one that wants more.
pub fn reconcile<'t>(one: &'t [u8], other: &'t [u8]) -> Option<&'t [u8]> {
    let code = |text: &'t [u8]| {
        let lines = text.split(|&byte| byte == b'\n');
        lines.filter(|line| !line.starts_with(INCLUDE.as_bytes()) && !line.trim_ascii().is_empty())
    };
    code(one).eq(code(other)).then_some(if one.len() < other.len() { other } else { one })
}

pub fn fill(text: &[u8]) -> Vec<u8> {
    let ending: &[u8] = if memmem::find(text, b"\r\n").is_some() { b"\r\n" } else { b"\n" };
    let mut filled = Vec::with_capacity(text.len());
    let mut includes = Includes { guards: usize::from(has_guard(text)), ..Includes::default() };
    let mut copied = 0;
    for raw_token in split_file(text).into_iter().filter(|it| it.kind != RawKind::Space) {
        let (range, own) = (raw_token.range(), &text[raw_token.range()]);
        if range.start < copied {
            continue;
        }
        filled.extend_from_slice(&text[copied..range.start]);
        copied = range.end;
        let inside = |start: &str, end: &str| {
            own.strip_prefix(start.as_bytes())?.strip_suffix(end.as_bytes())
        };
        if let Some(header) = inside(INCLUDE, "> */") {
            let follows_blank = filled.is_empty() || filled.ends_with(&ending.repeat(2));
            if includes.add(header, &mut filled, ending) {
                // What follows is set off by a blank line.
                let is_set_off = text[copied..].starts_with(&ending.repeat(2));
                filled.extend_from_slice(if is_set_off || !includes.is_unconditional() {
                    b""
                } else {
                    ending
                });
            } else {
                for _ in 0..1 + usize::from(follows_blank) {
                    copied += if text[copied..].starts_with(ending) { ending.len() } else { 0 };
                }
            }
        } else {
            filled.extend_from_slice(inside(LINE, " */").or(inside(WORD, "")).unwrap_or(own));
            includes.pass(raw_token.kind, own, filled.len());
        }
    }
    filled.extend_from_slice(&text[copied..]);
    filled
}

/// What the text so far includes in every configuration.
#[derive(Default)]
struct Includes {
    guards: usize,
    conditionals: usize,
    braces: usize,
    names: Vec<Vec<u8>>,
    /// Where the last one ends, or the last of the system's if there is any.
    end: Option<usize>,
    has_system: bool,
}

impl Includes {
    fn is_unconditional(&self) -> bool {
        self.conditionals <= self.guards && self.braces == 0
    }

    fn pass(&mut self, kind: RawKind, text: &[u8], end: usize) {
        match (kind, text) {
            (RawKind::Token, b"{") if self.conditionals <= self.guards => self.braces += 1,
            (RawKind::Token, b"}") if self.conditionals <= self.guards => {
                self.braces = self.braces.saturating_sub(1)
            }
            (RawKind::Directive, _) => {
                let directive = RawDirective::parse(text);
                match directive.verb {
                    Verb::If => self.conditionals += 1,
                    Verb::Endif => self.conditionals = self.conditionals.saturating_sub(1),
                    Verb::Include if self.is_unconditional() => {
                        let is_system = directive.operand(0) == b"<";
                        self.names.extend(directive.header_name());
                        self.end = Some(end).filter(|_| is_system || !self.has_system).or(self.end);
                        self.has_system |= is_system;
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }

    /// Gives whether the directive had to go at the very end of `text`.
    fn add(&mut self, header: &[u8], text: &mut Vec<u8>, ending: &[u8]) -> bool {
        let serves = |name: &Vec<u8>| {
            name == header || header == b"stddef.h" && DEFINE_NULL.contains(&&name[..])
        };
        if self.names.iter().any(serves) {
            return false;
        }
        let (directive, earlier) = ([b"#include <", header, b">"].concat(), self.end);
        let (at, inserted) = match earlier {
            Some(end) => (end, [ending, &directive].concat()),
            None => (text.len(), directive),
        };
        if earlier.is_some() || self.is_unconditional() {
            self.names.push(header.to_vec());
            self.end = Some(at + inserted.len());
        }
        text.splice(at..at, inserted);
        earlier.is_none()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(text: &str) -> String {
        let text = text.replace("@<", INCLUDE).replace(">@", "> */").replace('$', WORD);
        String::from_utf8(fill(text.as_bytes())).unwrap()
    }

    #[test]
    fn an_include_joins_the_others_once() {
        assert_eq!(
            filled(
                "#include <a.h>\n#include \"b.h\"\n\n@<string.h>@\n\nf($NULL);\n\n@<stddef.h>@\n\ng();\n"
            ),
            "#include <a.h>\n#include <string.h>\n#include \"b.h\"\n\nf(NULL);\n\ng();\n"
        );
        assert_eq!(
            filled("#if A\n@<string.h>@\n#endif\n@<string.h>@\n@<stdbool.h>@\n"),
            "#if A\n#include <string.h>\n#endif\n#include <string.h>\n#include <stdbool.h>\n\n"
        );
    }
}
