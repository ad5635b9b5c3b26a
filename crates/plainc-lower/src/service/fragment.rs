//! New code under construction: text, mixed with ranges of the user's tokens.

use std::fmt::Write;

use plainc_render::Piece;
use plainc_syntax::Span;

/// Its `Tokens` still await the edits within them, and its `Text` may hold name markers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fragment(pub Vec<Piece>);

/// Joins text, spans, pieces and fragments.
macro_rules! fragment {
    ($($part:expr),* $(,)?) => { $crate::service::Fragment::default()$(.and($part))* };
}
pub(crate) use fragment;

impl Fragment {
    pub fn and(mut self, part: impl Into<Fragment>) -> Self {
        self.push(part);
        self
    }

    pub fn push(&mut self, part: impl Into<Fragment>) {
        let part = part.into();
        if self.is_empty() && part.0.len() == 1 {
            return *self = part;
        }
        for piece in part.0 {
            match (self.0.last_mut(), piece) {
                (Some(Piece::Text(last)), Piece::Text(text)) => last.push_str(&text),
                (_, piece) => self.0.push(piece),
            }
        }
    }

    /// The same for a short text, without a fragment of its own.
    pub fn push_str(&mut self, text: &str) {
        match self.0.last_mut() {
            Some(Piece::Text(last)) => last.push_str(text),
            _ => self.push(text),
        }
    }

    /// Adds a part on a new line.
    pub fn line(&mut self, part: impl Into<Fragment>) {
        self.0.push(Piece::Newline);
        self.push(part);
    }

    /// The text of a fragment that holds none of the user's tokens.
    pub fn text(&self) -> String {
        let texts =
            self.0.iter().map(|piece| if let Piece::Text(text) = piece { text } else { "" });
        texts.collect()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn join(parts: impl IntoIterator<Item = impl Into<Fragment>>, separator: &str) -> Self {
        let mut joined = Self::default();
        for (index, part) in parts.into_iter().enumerate() {
            joined = joined.and(if index == 0 { "" } else { separator }).and(part);
        }
        joined
    }

    /// Each part on a line of its own, one level deeper.
    pub fn indented(lines: impl IntoIterator<Item = impl Into<Fragment>>) -> Self {
        let mut indented = Self::from(Piece::Indent);
        lines.into_iter().for_each(|line| indented.line(line));
        indented.and(Piece::Dedent)
    }

    pub fn block(lines: impl IntoIterator<Item = impl Into<Fragment>>) -> Self {
        fragment!["{", Self::indented(lines), Piece::Newline, "}"]
    }

    /// Lines of C, indented by four spaces a level. Empty lines are left out.
    pub fn lines(text: &str) -> Self {
        let (mut lines, mut depth) = (Self::default(), 0);
        for line in text.lines().filter(|line| !line.trim().is_empty()) {
            let wanted = (line.len() - line.trim_start().len()) / 4;
            (wanted..depth).for_each(|_| lines.push(Piece::Dedent));
            (depth..wanted).for_each(|_| lines.push(Piece::Indent));
            depth = wanted;
            if lines.is_empty() { lines.push(line.trim()) } else { lines.line(line.trim()) }
        }
        (0..depth).fold(lines, |lines, _| lines.and(Piece::Dedent))
    }
}

impl From<Piece> for Fragment {
    fn from(piece: Piece) -> Self {
        Self(vec![piece])
    }
}

impl From<String> for Fragment {
    fn from(text: String) -> Self {
        if text.is_empty() { Self::default() } else { Piece::Text(text).into() }
    }
}

impl From<&str> for Fragment {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<&String> for Fragment {
    fn from(text: &String) -> Self {
        text.clone().into()
    }
}

impl From<Span> for Fragment {
    fn from(span: Span) -> Self {
        if span.is_empty() { Self::default() } else { Piece::Tokens(span).into() }
    }
}

/// An expression of the same type, value and kind as `code`, that the compiler takes only if it
/// takes `guard`.
pub(crate) fn guarded(guard: &str, code: impl Into<Fragment>) -> Fragment {
    fragment![format!("__builtin_choose_expr({guard}, ("), code, "), 0)"]
}

/// A token as new text. Only a literal can hold bytes that are not UTF-8, or the control characters
/// that markers are made of, and there an escape means the same.
pub(crate) fn token_text(token: &[u8]) -> String {
    let mut text = String::new();
    let escape = |text: &mut String, byte: u8| _ = write!(text, "\\{byte:03o}");
    for chunk in token.utf8_chunks() {
        for letter in chunk.valid().chars() {
            if letter.is_ascii_control() {
                escape(&mut text, letter as u8)
            } else {
                text.push(letter)
            }
        }
        chunk.invalid().iter().for_each(|&byte| escape(&mut text, byte));
    }
    text
}

/// A string literal of these code units, in ASCII.
pub(crate) fn c_string(units: impl IntoIterator<Item = u32>) -> String {
    let (mut text, mut after_hex) = (String::from('"'), false);
    for unit in units {
        let plain = char::from_u32(unit).filter(|letter| (' '..='~').contains(letter));
        if std::mem::take(&mut after_hex) && plain.is_some_and(|letter| letter.is_ascii_hexdigit())
        {
            text.push_str("\" \"");
        }
        _ = match plain {
            // Two question marks could start a trigraph.
            Some('?') if text.ends_with('?') => write!(text, "\\?"),
            Some(letter @ ('"' | '\\')) => write!(text, "\\{letter}"),
            Some(letter) => write!(text, "{letter}"),
            None if unit == u32::from('\n') => write!(text, "\\n"),
            None if unit < 0x100 => write!(text, "\\{unit:03o}"),
            None => {
                after_hex = true;
                write!(text, "\\x{unit:x}")
            }
        };
    }
    text + "\""
}

#[cfg(test)]
mod tests {
    use super::c_string;

    #[test]
    fn strings_stay_one_literal_of_the_same_units() {
        assert_eq!(c_string("a\"\\??/\u{1}7".chars().map(u32::from)), r#""a\"\\?\?/\0017""#);
        assert_eq!(c_string([0x3a3, u32::from('a')]), r#""\x3a3" "a""#);
    }
}
