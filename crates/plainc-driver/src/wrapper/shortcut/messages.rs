//! Tells the everyday warnings of plain C from those that a misreading may have caused.

use memchr::memmem;

/// The starts of options whose warnings say nothing about the dialect. Options are not translated.
const EVERYDAY: &[&str] = &[
    "#pragma-messages",
    "#warnings",
    "array-bounds",
    "cast-",
    "comment",
    "conversion",
    "cpp",
    "deprecated-declarations",
    "discarded-qualifiers",
    "format",
    "implicit-fallthrough",
    "maybe-uninitialized",
    "misleading-indentation",
    "missing-field-initializers",
    "missing-prototypes",
    "parentheses",
    "pointer-sign",
    "shadow",
    "sign-",
    "stringop-",
    "switch",
    "type-limits",
    "uninitialized",
    "unused-",
];

/// Whether each message about a line is a note, or a warning of an everyday kind.
pub(super) fn are_everyday(messages: &[u8]) -> bool {
    let names_a_line = |line: &&[u8]| {
        line.split(|&byte| byte == b':')
            .skip(1)
            .any(|part| part.first().is_some_and(u8::is_ascii_digit))
    };
    let has = |line: &[u8], text: &str| memmem::find(line, text.as_bytes()).is_some();
    let is_everyday = |line: &[u8]| {
        let option = memmem::rfind(line, b"-W").map(|at| &line[at + "-W".len()..]);
        option.is_some_and(|it| EVERYDAY.iter().any(|name| it.starts_with(name.as_bytes())))
            || !has(line, "warning") && (has(line, "note: ") || has(line, " from "))
    };
    messages.split(|&byte| byte == b'\n').filter(names_a_line).all(is_everyday)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_message_is_a_doubt() {
        let everyday = "In file included from a.c:1:\na.h:2:5: warning: idle [-Wunused-variable]\n";
        assert!(are_everyday(format!("{everyday}a.h:1:1: note: here\n").as_bytes()));
        for other in ["a.c:3:1: warning: no type", "a.c:3: Warnung: Typ [-Wimplicit-int]"] {
            assert!(!are_everyday(format!("{everyday}{other}\n").as_bytes()));
        }
    }
}
