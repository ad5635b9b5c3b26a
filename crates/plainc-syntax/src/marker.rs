//! Reads the line markers of preprocessed text.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MarkerFlag {
    None,
    /// The start of an included file.
    Enter,
    /// Back in a file after an `#include`.
    Return,
}

/// `# 12 "file.h" 1 3`, or a `#line`, as it is written.
#[derive(Clone, Copy, Debug)]
pub struct WrittenMarker<'t> {
    pub line: u32,
    /// What stands between the quotes; see [`unescape_file_name`].
    pub file: Option<&'t [u8]>,
    pub flag: MarkerFlag,
    pub system: bool,
}

impl<'t> WrittenMarker<'t> {
    /// Takes a directive from its `#` on. Gives `None` if it is no line marker.
    pub fn parse(directive: &'t [u8]) -> Option<Self> {
        let body = directive[1..].trim_ascii();
        let body = body.strip_prefix(b"line ").unwrap_or(body);
        let digits = body.iter().take_while(|byte| byte.is_ascii_digit()).count();
        if digits == 0 {
            return None;
        }
        let line = body[..digits]
            .iter()
            .fold(0u32, |n, digit| n.saturating_mul(10).saturating_add(u32::from(digit - b'0')));
        let rest = body[digits..].trim_ascii_start();
        let (file, flags) = match rest.iter().rposition(|&byte| byte == b'"') {
            Some(close) if close > 0 => (Some(&rest[1..close]), &rest[close + 1..]),
            _ => (None, &[][..]),
        };
        let flag = match flags.trim_ascii_start().first() {
            Some(b'1') => MarkerFlag::Enter,
            Some(b'2') => MarkerFlag::Return,
            _ => MarkerFlag::None,
        };
        Some(Self { line, file, flag, system: flags.contains(&b'3') })
    }
}

/// The name that a marker's string stands for.
pub fn unescape_file_name(mut escaped: &[u8]) -> Vec<u8> {
    let mut name = Vec::with_capacity(escaped.len());
    loop {
        let (byte, length) = match *escaped {
            [] => return name,
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', ..] => {
                (((a - b'0') << 6) | ((b - b'0') << 3) | (c - b'0'), 4)
            }
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', byte, ..] => (byte, 2),
            [byte, ..] => (byte, 1),
        };
        name.push(byte);
        escaped = &escaped[length..];
    }
}
