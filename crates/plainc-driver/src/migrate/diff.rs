//! Shows changes as a unified diff, byte for byte in any encoding.

use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::{Duration, Instant};

use plainc_render::push_string_literal;
use similar::{
    Algorithm, ChangeTag, DiffOp, DiffTag, capture_diff_slices_deadline, group_diff_ops,
};

use super::Change;

const CONTEXT_LINES: usize = 3;
/// After this, the search for the shortest diff settles for a longer one.
const PATIENCE: Duration = Duration::from_secs(10);

const BOLD: &str = "1";
const RED: &str = "31";
const GREEN: &str = "32";
const CYAN: &str = "36";

impl Change {
    /// A diff that `patch -p1` applies in the folder `base`, which holds the file.
    pub fn diff(&self, base: &Path, color: bool) -> Vec<u8> {
        let mut out = Vec::new();
        let mut line = |style: Option<&str>, parts: &[&[u8]]| {
            let style = style.filter(|_| color);
            out.extend(style.map(|style| format!("\x1b[{style}m")).unwrap_or_default().bytes());
            out.extend(parts.concat());
            out.extend(style.map_or("\n", |_| "\x1b[0m\n").bytes());
        };
        let path = self.path.strip_prefix(base).unwrap_or(&self.path);
        line(Some(BOLD), &[b"--- ", &file_name("a", path)]);
        line(Some(BOLD), &[b"+++ ", &file_name("b", path)]);
        let (old, new) = (lines(&self.old), lines(&self.new));
        for hunk in group_diff_ops(operations(&old, &new), CONTEXT_LINES) {
            line(
                Some(CYAN),
                &[similar::udiff::UnifiedHunkHeader::new(&hunk).to_string().as_bytes()],
            );
            for change in hunk.iter().flat_map(|operation| operation.iter_changes(&old, &new)) {
                let (style, sign) = match change.tag() {
                    ChangeTag::Equal => (None, b" "),
                    ChangeTag::Delete => (Some(RED), b"-"),
                    ChangeTag::Insert => (Some(GREEN), b"+"),
                };
                let text = change.value();
                line(style, &[sign, text.strip_suffix(b"\n").unwrap_or(text)]);
                if !text.ends_with(b"\n") {
                    line(None, &[b"\\ No newline at end of file"]);
                }
            }
        }
        out
    }
}

/// As `patch` counts them: a lone carriage return ends none.
fn lines(text: &[u8]) -> Vec<&[u8]> {
    text.split_inclusive(|&byte| byte == b'\n').collect()
}

fn operations(old: &[&[u8]], new: &[&[u8]]) -> Vec<DiffOp> {
    capture_diff_slices_deadline(Algorithm::Patience, old, new, Some(Instant::now() + PATIENCE))
}

/// The indices of the lines that a text has gained.
pub(super) fn new_lines(old: &[u8], new: &[u8]) -> Vec<Range<usize>> {
    let edits =
        operations(&lines(old), &lines(new)).into_iter().filter(|it| it.tag() != DiffTag::Equal);
    edits.map(|edit| edit.new_range()).filter(|range| !range.is_empty()).collect()
}

/// As git writes it: quoted if need be, and with a tab after it if it holds a space.
fn file_name(side: &str, path: &Path) -> Vec<u8> {
    let name = Path::new(side).join(path);
    let name = name.as_os_str().as_bytes();
    if name.iter().any(|byte| byte.is_ascii_control() || b"\"\\".contains(byte))
        || name.ends_with(b" ")
    {
        let mut quoted = Vec::new();
        push_string_literal(&mut quoted, name);
        return quoted;
    }
    [name, if name.contains(&b' ') { b"\t" } else { b"" }].concat()
}

/// The first line of `old` that the two new texts treat differently, without its indentation.
pub(super) fn first_disagreement(old: &[u8], first: &[u8], second: &[u8]) -> Range<usize> {
    let old_lines = lines(old);
    let edits = |new| {
        let new = lines(new);
        let operations = operations(&old_lines, &new).into_iter();
        let edits = operations.filter(|operation| operation.tag() != DiffTag::Equal);
        edits
            .map(|edit| (edit.old_range().start, new[edit.new_range()].concat()))
            .collect::<Vec<_>>()
    };
    let (first, second) = (edits(first), edits(second));
    let shared = first.iter().zip(&second).take_while(|(a, b)| a == b).count();
    let line = first.get(shared).into_iter().chain(second.get(shared)).map(|edit| edit.0).min();
    let line = line.unwrap_or(0).min(old_lines.len().saturating_sub(1));
    let text = old_lines.get(line).copied().unwrap_or_default();
    let end = old_lines[..line].iter().map(|line| line.len()).sum::<usize>()
        + text.trim_ascii_end().len();
    end - text.trim_ascii().len()..end
}
