//! The text of one check, and how its failure shows in the compiler's messages.
//!
//! A check that fails is a generic selection with no match. Both compilers then print the type of
//! the operand, which holds the check's number, whatever their language and message format.

use memchr::memmem;

/// How a failed check's type reads up to its number. The check itself writes the length as a sum,
/// so a compiler that quotes the line does not show this for the checks that hold.
const FAILED: &str = "[7919])[";

/// An integer constant expression with the value 1, which compiles only if `condition` holds.
pub(super) fn text(condition: &str, index: usize) -> String {
    let failure = format!("(char (*(*)[7918 + 1])[{}])0", index + 1);
    format!("__extension__ _Generic(__builtin_choose_expr({condition}, 0, {failure}), int: 1)")
}

/// The indices of the checks that failed.
pub(super) fn failures(messages: &[u8]) -> impl Iterator<Item = usize> {
    memmem::find_iter(messages, FAILED).filter_map(|start| {
        let digits = messages[start + FAILED.len()..].split(|&byte| byte == b']').next()?;
        str::from_utf8(digits).ok()?.parse::<usize>().ok()?.checked_sub(1)
    })
}
