//! Writes reports as JSON. A crate for that would be a tenth of the first build of `plainc-build`.

use std::fmt::Write;

use super::{Edit, Mark, Place, Report};

/// A key, and its value as JSON.
type Member = (&'static str, String);

pub(super) fn report(report: &Report) -> String {
    let mut members = mark(&report.primary);
    members.extend([
        ("code", string(report.code.as_str())),
        ("severity", string(report.severity_name())),
        ("message", string(&report.message)),
        ("related", array(report.related.iter().map(|it| object(mark(it))).collect())),
        ("help", string_or_null(report.help.as_deref())),
    ]);
    if let Some(fix) = report.fix() {
        let edits = array(fix.edits.iter().map(edit).collect());
        members.push(("fix", object(vec![("title", string(&fix.title)), ("edits", edits)])));
    }
    object(members)
}

pub(super) fn failure(message: &str) -> String {
    object(vec![("severity", string("error")), ("message", string(message))])
}

fn edit(edit: &Edit) -> String {
    let mut members = place(&edit.place);
    members.push(("text", string(&edit.text)));
    object(members)
}

fn mark(mark: &Mark) -> Vec<Member> {
    let mut members = place(&mark.place);
    members.push(("label", string_or_null(Some(&*mark.text).filter(|text| !text.is_empty()))));
    members
}

fn place(place: &Place) -> Vec<Member> {
    vec![
        ("file", string(&place.file)),
        ("line", place.line.to_string()),
        ("column", place.column.to_string()),
        ("end_line", place.end_line.to_string()),
        ("end_column", place.end_column.to_string()),
    ]
}

/// With its keys in order.
fn object(members: Vec<Member>) -> String {
    let mut members: Vec<_> =
        members.iter().map(|(key, value)| format!("\"{key}\":{value}")).collect();
    members.sort_unstable();
    format!("{{{}}}", members.join(","))
}

fn array(values: Vec<String>) -> String {
    format!("[{}]", values.join(","))
}

fn string_or_null(text: Option<&str>) -> String {
    text.map_or_else(|| "null".into(), string)
}

fn string(text: &str) -> String {
    let mut quoted = String::from('"');
    for letter in text.chars() {
        _ = match letter {
            '"' | '\\' => write!(quoted, "\\{letter}"),
            '\u{8}' => write!(quoted, "\\b"),
            '\u{c}' => write!(quoted, "\\f"),
            '\n' => write!(quoted, "\\n"),
            '\r' => write!(quoted, "\\r"),
            '\t' => write!(quoted, "\\t"),
            ..' ' => write!(quoted, "\\u{:04x}", u32::from(letter)),
            _ => write!(quoted, "{letter}"),
        };
    }
    quoted + "\""
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_character_is_written_as_serde_json_writes_it() {
        let message: String = ('\0'..'\u{100}').chain(['\u{2028}', '\u{1f600}']).collect();
        let expected = serde_json::json!({ "message": message, "severity": "error" });
        assert_eq!(failure(&message), expected.to_string());
    }
}
