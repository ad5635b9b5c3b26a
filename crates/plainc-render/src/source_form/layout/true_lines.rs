//! Deals a text with `#line` directives out to files in which each line has its own number.
//!
//! clang's coverage mapping counts the lines of the file that it reads, whatever a `#line` says.
//! So wherever the numbers run backwards, as they do after hoisted code, a new *part* begins, and
//! is padded to start at its line. A *frame* includes the parts in order.
//!
//! The result is a guess like any other, and has to be verified.

use memchr::memrchr;

use crate::source_form::lex::{RawDirective, RawKind, RawToken, Verb, count_lines, split_file};

/// What the compiler calls the frame where it says that it includes a part.
pub const FRAME_NAME: &str = "<plainc frame>";

/// A text that is to be compiled as several files.
#[derive(Debug, Default)]
pub struct Parts {
    /// It stands for the main file, and has the directives between declarations.
    pub frame: Vec<u8>,
    pub parts: Vec<Part>,
}

#[derive(Debug)]
pub struct Part {
    /// The name by which the frame includes it.
    pub name: String,
    /// The user's file whose lines it has.
    pub file: Vec<u8>,
    pub text: Vec<u8>,
}

/// A logical line, other than a `#line`.
#[derive(Clone, Copy)]
struct Line<'a> {
    raw_tokens: &'a [RawToken],
    /// Between its quotes.
    file: &'a [u8],
    number: u32,
    kind: Kind,
    /// It starts outside all brackets, and outside the conditionals that began in them.
    is_outermost: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Blank,
    Code,
    Directive(Verb),
}

/// `None` if the text has a form that is not provided for.
pub fn deal_out(text: &[u8]) -> Option<Parts> {
    let raw_tokens = split_file(text);
    let lines = lines(text, &raw_tokens)?;
    let is_for_frame = |line: &Line| {
        let is_definition = |verb| matches!(verb, Verb::Define | Verb::Undef);
        line.is_outermost && matches!(line.kind, Kind::Directive(verb) if !is_definition(verb))
    };
    let continues = |line: &Line, next: &Line| {
        let is_later = next.file == line.file && next.number > line.number;
        !is_for_frame(line) && !is_for_frame(next) && (is_later || !next.is_outermost)
    };
    let mut dealt = Parts::default();
    for run in lines.chunk_by(continues) {
        let first = run[0];
        if is_for_frame(&first) {
            dealt.frame.extend(line_directive(first.number, first.file));
            dealt.frame.extend(first.raw_tokens.iter().flat_map(|it| &text[it.range()]));
            dealt.frame.push(b'\n');
        } else if run.iter().any(|line| line.kind != Kind::Blank) {
            let name = format!("plainc-part-{}.c", dealt.parts.len());
            dealt.frame.extend(line_directive(1, FRAME_NAME.as_bytes()));
            dealt.frame.extend(format!("#include \"{name}\"\n").bytes());
            dealt.parts.push(Part { name, file: first.file.into(), text: lay_out(text, run) });
        }
    }
    Some(dealt)
}

fn line_directive(number: u32, file: &[u8]) -> Vec<u8> {
    [format!("#line {number} \"").as_bytes(), file, b"\"\n"].concat()
}

fn lines<'a>(text: &'a [u8], raw_tokens: &'a [RawToken]) -> Option<Vec<Line<'a>>> {
    let (mut lines, mut file, mut number) = (Vec::new(), &b""[..], 1);
    // For each open conditional, the depth of brackets at its start.
    let (mut depth, mut conditionals) = (0_u32, Vec::new());
    for raw_tokens in raw_tokens.split(|it| it.kind == RawKind::Newline) {
        let bytes = |raw_token: &RawToken| &text[raw_token.range()];
        let directive = raw_tokens.iter().find(|it| it.kind == RawKind::Directive).map(bytes);
        let tokens = raw_tokens.iter().filter(|it| it.kind == RawKind::Token).map(bytes);
        let verb = directive.map(|it| RawDirective::parse(it).verb);
        if verb == Some(Verb::Line) {
            (number, file) = renumbering(directive?, file)?;
            continue;
        }
        let is_outermost = depth == 0 && conditionals.iter().all(|&start| start == 0);
        let kind = match verb {
            Some(verb) => Kind::Directive(verb),
            None if tokens.clone().next().is_some() => Kind::Code,
            None => Kind::Blank,
        };
        match verb {
            Some(Verb::If) => conditionals.push(if is_outermost { 0 } else { depth.max(1) }),
            // A function would be spread over two parts.
            Some(Verb::Else | Verb::Endif) if *conditionals.last()? == 0 && depth > 0 => {
                return None;
            }
            Some(Verb::Else) => depth = *conditionals.last()?,
            Some(Verb::Endif) => drop(conditionals.pop()),
            _ => {}
        }
        let mut previous = &b""[..];
        for token in tokens {
            match token {
                // The brace of `extern "C"` is for another language.
                b"{" if previous.starts_with(b"\"") => {}
                b"{" | b"(" | b"[" | b"<%" | b"<:" => depth += 1,
                b"}" | b")" | b"]" | b"%>" | b":>" => depth = depth.saturating_sub(1),
                _ => {}
            }
            previous = token;
        }
        if file.is_empty() && kind != Kind::Blank {
            return None;
        }
        lines.push(Line { raw_tokens, file, number, kind, is_outermost });
        number += 1 + raw_tokens.iter().map(|it| count_lines(bytes(it))).sum::<u32>();
    }
    Some(lines)
}

/// Reads a `#line` in the form that layout writes. A number that no file reaches is the user's own.
fn renumbering<'a>(directive: &'a [u8], file: &'a [u8]) -> Option<(u32, &'a [u8])> {
    const MAX_LINE: u32 = 1 << 20;
    let mut words = directive.strip_prefix(b"#line ")?.trim_ascii().splitn(2, |&byte| byte == b' ');
    let number = str::from_utf8(words.next()?).ok()?.parse().ok().filter(|&it| it < MAX_LINE)?;
    let Some(literal) = words.next() else { return Some((number, file)) };
    let name = literal.strip_prefix(b"\"")?.strip_suffix(b"\"")?;
    (!name.contains(&b'\\')).then_some((number, name))
}

/// Puts each line at its number. One for which there is no room joins the line before.
fn lay_out(text: &[u8], lines: &[Line]) -> Vec<u8> {
    let first = lines[0];
    let mut writer = PartWriter { out: Vec::new(), number: 1, is_closed: false };
    // With code on the first line, prefix maps alone give the part its name.
    if !(first.number == 1 && first.kind == Kind::Code) {
        writer.out.extend(line_directive(2, first.file));
        writer.number = 2;
    }
    for (line, has_room) in lines.iter().zip(rooms(text, lines)) {
        let is_reachable = line.number >= writer.number + u32::from(writer.is_closed);
        if line.kind == Kind::Blank && !(has_room && is_reachable) {
            continue;
        }
        if has_room {
            writer.go_to(line.number);
        }
        writer.put(text, line);
    }
    writer.out.push(b'\n');
    writer.out
}

/// Whether each line can go to its number without getting in the way of later code. Those that
/// lowering adds have the numbers of the user's next lines.
fn rooms(text: &[u8], lines: &[Line]) -> Vec<bool> {
    let mut limit = (u32::MAX, 0);
    let has_room = |line: &Line| {
        let place = (line.number, indentation(text, line));
        let has_room = line.file == lines[0].file
            && if line.kind == Kind::Code { place < limit } else { line.number < limit.0 };
        if has_room && line.kind == Kind::Code {
            limit = place;
        }
        has_room
    };
    let mut rooms: Vec<_> = lines.iter().rev().map(has_room).collect();
    rooms.reverse();
    rooms
}

fn indentation(text: &[u8], line: &Line) -> usize {
    let first = line.raw_tokens.first().filter(|it| it.kind == RawKind::Space);
    first.map_or(0, |it| text[it.range()].len())
}

struct PartWriter {
    out: Vec<u8>,
    /// Of the line being written.
    number: u32,
    /// It is a directive, so nothing can join it.
    is_closed: bool,
}

impl PartWriter {
    fn column(&self) -> usize {
        self.out.len() - memrchr(b'\n', &self.out).map_or(0, |end| end + 1)
    }

    /// clang would mark empty lines as no code, though hoisted code has them. It passes over
    /// spliced ones.
    fn go_to(&mut self, number: u32) {
        let Some(splices) = number.checked_sub(self.number + 1) else { return };
        self.out.extend(b" \\\n".repeat(splices as usize));
        self.out.extend(b" \n");
        (self.number, self.is_closed) = (number, false);
    }

    fn put(&mut self, text: &[u8], line: &Line) {
        let is_directive = matches!(line.kind, Kind::Directive(_));
        if self.is_closed || is_directive && self.column() > 0 {
            self.go_to(self.number + 1);
        }
        let is_joining = self.column() > 0;
        if is_joining {
            let blanks = indentation(text, line).saturating_sub(self.column()).max(1);
            self.out.extend(b" ".repeat(blanks));
        }
        for (index, raw_token) in line.raw_tokens.iter().enumerate() {
            let bytes = &text[raw_token.range()];
            let is_indentation = index == 0 && raw_token.kind == RawKind::Space;
            if !(is_joining && is_indentation || bytes.starts_with(b"//")) {
                self.out.extend(bytes);
                self.number += count_lines(bytes);
            }
        }
        self.is_closed = is_directive;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_line_gets_its_own_number() {
        let text = "#line 3 \"a.c\"\nint f() {\nint added;\n#line 4\nown; }\n#line 2\nint g;\n#if A\n#endif\n";
        let dealt = deal_out(text.as_bytes()).unwrap();
        let lines = |part: &Part| {
            let text = String::from_utf8_lossy(&part.text);
            text.lines().map(|line| line.trim().to_owned()).collect::<Vec<_>>()
        };
        assert_eq!(
            lines(&dealt.parts[0]),
            ["#line 2 \"a.c\"", "", "int f() { int added;", "own; }"]
        );
        assert_eq!(lines(&dealt.parts[1]), ["#line 2 \"a.c\"", "int g;"]);
        assert!(
            dealt.frame.ends_with(b"-1.c\"\n#line 3 \"a.c\"\n#if A\n#line 4 \"a.c\"\n#endif\n")
        );
    }
}
