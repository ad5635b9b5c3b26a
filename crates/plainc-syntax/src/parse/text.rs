//! The text that tree-sitter is given: one token a line, with every identifier resolved.
//!
//! `T *p = (T *)q;` becomes `@t * @n = ( @t * ) @n ;`. Literals lose their values, and attributes
//! their arguments, which need not be C and are parsed apart.

use tree_sitter_plainc::resolved;

use crate::TokenKind::*;
use crate::brackets::group_end;
use crate::outline::Omission;
use crate::{Name, Outline, Pos, Source, Span};

/// No token of the grammar is spelled like this.
const STRAY: &str = "`";

#[derive(Default)]
pub(super) struct Text {
    /// Each token follows a newline, so a row is the number of tokens up to that point.
    pub bytes: Vec<u8>,
    /// The source token that each token of the text stands for.
    pub origins: Vec<Pos>,
}

impl Text {
    /// The tokens of `span`, with nothing between the braces of `skipped_body`.
    pub fn of_item(
        source: &Source,
        outline: &Outline,
        span: Span,
        skipped_body: Option<Span>,
    ) -> Self {
        let mut text = Self::default();
        if let Some(body) = skipped_body {
            text.write(source, outline, Span::new(span.start, body.start + 1));
            text.push("}", body.last());
        } else {
            text.write(source, outline, span);
        }
        text
    }

    /// The attribute `name(arguments)` as the statement `name(arguments);`.
    pub fn of_attribute(source: &Source, outline: &Outline, parentheses: Span) -> Self {
        let mut text = Self::default();
        text.push(resolved::NAME, parentheses.start - 1);
        text.write(source, outline, parentheses);
        text.push(";", parentheses.last());
        text
    }

    /// The operand of a pragma as a statement.
    pub fn of_operand(source: &Source, outline: &Outline, span: Span) -> Self {
        let mut text = Self::default();
        text.write(source, outline, span);
        text.push(";", span.last());
        text
    }

    /// The bytes of the first `count` tokens.
    pub fn prefix(&self, count: usize) -> &[u8] {
        let end = memchr::memchr_iter(b'\n', &self.bytes).nth(count);
        &self.bytes[..end.unwrap_or(self.bytes.len())]
    }

    fn push(&mut self, token: &str, origin: Pos) {
        self.bytes.push(b'\n');
        self.bytes.extend_from_slice(token.as_bytes());
        self.origins.push(origin);
    }

    fn write(&mut self, source: &Source, outline: &Outline, span: Span) {
        let from = |pos| outline.omissions.partition_point(|&(before, _)| before < pos);
        let mut omissions = &outline.omissions[from(span.start)..];
        let mut pos = span.start;
        while pos < span.end {
            while let [(before, omission), rest @ ..] = omissions
                && *before <= pos
            {
                if *before == pos {
                    self.supply(*omission, pos);
                }
                omissions = rest;
            }
            self.push(spelling(source, outline, pos), pos);
            pos += 1;
            if opens_attribute_list(source, pos) {
                pos = self.write_attribute_list(source, Span::new(pos, span.end));
            }
        }
    }

    fn supply(&mut self, omission: Omission, before: Pos) {
        match omission {
            Omission::Int => self.push(resolved::IMPLIED_INT, before),
            Omission::OldStyleOpening => self.push(resolved::OLD_STYLE, before),
            Omission::Equals => self.push("=", before),
            // It ends a node, whose span must not reach into the next token.
            Omission::Semicolon => self.push(";", before - 1),
        }
    }

    /// Writes the list that starts `rest`, and returns its end.
    fn write_attribute_list(&mut self, source: &Source, rest: Span) -> Pos {
        let mut pos = rest.start;
        while pos < rest.end {
            match source.kind(pos) {
                // A keyword too, as in `__attribute__((const))`.
                _ if source.name(pos) != Name::NONE => self.push(resolved::NAME, pos),
                Comma => self.push(",", pos),
                Colon if source.kind(pos + 1) == Colon => {
                    self.push("::", pos);
                    pos += 1;
                }
                LParen => {
                    let end = source
                        .tokens
                        .get(..rest.end as usize)
                        .and_then(|tokens| group_end(tokens, pos));
                    let close = end.unwrap_or(rest.end) - 1;
                    self.push("(", pos);
                    let is_closed = end.is_some() && source.kind(close) == RParen;
                    self.push(if is_closed { ")" } else { STRAY }, close);
                    pos = close;
                }
                _ => break,
            }
            pos += 1;
        }
        pos
    }
}

/// Whether `pos` follows `[[`, `__attribute__((` or `__declspec(`.
fn opens_attribute_list(source: &Source, pos: Pos) -> bool {
    let before = |distance| source.kind(pos.wrapping_sub(distance));
    match before(1) {
        LBracket => before(2) == LBracket,
        LParen => before(2) == Declspec || (before(2) == LParen && before(3) == Attribute),
        _ => false,
    }
}

fn spelling(source: &Source, outline: &Outline, pos: Pos) -> &'static str {
    match source.kind(pos) {
        Identifier if outline.type_names[pos as usize] => resolved::TYPE,
        Identifier => resolved::NAME,
        // The grammar lets users' files have `true` and `nullptr` as names.
        Number | Character | True | False | Nullptr => "0",
        String => "\"\"",
        // A stray `#` must not open a directive.
        Hash | HashHash => STRAY,
        kind => kind.spelling().unwrap_or(STRAY),
    }
}
