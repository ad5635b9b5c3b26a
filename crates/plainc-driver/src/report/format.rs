//! Writes reports as text.

use std::fmt::Write;

use plainc_syntax::Severity;
use serde_json::{Value, json};

use super::{Mark, Place, Report};

/// How reports are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// With the lines of the source.
    Human {
        /// Whether to use a terminal's colours.
        color: bool,
    },
    /// The compilers' own form: `file:line:column: error: message [code]`.
    Short,
    /// One JSON object on each line.
    Json,
}

impl Format {
    /// The reports, each ending in a newline.
    pub fn render(self, reports: &[Report]) -> String {
        let render_one = |report| match self {
            #[cfg(feature = "human-format")]
            Self::Human { color } => {
                super::human::render(report, color).unwrap_or_else(|| short(report))
            }
            #[cfg(not(feature = "human-format"))]
            Self::Human { .. } => short(report),
            Self::Short => short(report),
            Self::Json => format!("{}\n", json(report)),
        };
        reports.iter().map(render_one).collect()
    }

    /// A failure that has no place in the input, such as a missing compiler.
    pub fn render_failure(self, message: &str) -> String {
        match self {
            Self::Human { color: true } => format!("plainc: \x1b[1;31merror:\x1b[0m {message}\n"),
            Self::Human { color: false } | Self::Short => format!("plainc: error: {message}\n"),
            Self::Json => format!("{}\n", json!({ "severity": "error", "message": message })),
        }
    }
}

fn severity_name(severity: Severity) -> &'static str {
    match severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
    }
}

fn short(report: &Report) -> String {
    let Report { code, primary, .. } = report;
    let one_line = |text: &str| text.replace('\n', " ");
    let (severity, message) = (severity_name(report.severity), one_line(&report.message));
    let mut text = format!("{}: {severity}: {message} [{code}]\n", primary.place);
    for mark in [primary].into_iter().chain(&report.related).filter(|mark| !mark.text.is_empty()) {
        let _ = writeln!(text, "{}: note: {}", mark.place, one_line(&mark.text));
    }
    if let Some(help) = &report.help {
        let _ = writeln!(text, "{}: note: help: {}", primary.place, one_line(help));
    }
    text
}

fn json(report: &Report) -> Value {
    let mut object = json_mark(&report.primary);
    object["code"] = report.code.as_str().into();
    object["severity"] = severity_name(report.severity).into();
    object["message"] = report.message.as_str().into();
    object["related"] = report.related.iter().map(json_mark).collect();
    object["help"] = report.help.as_deref().into();
    if let Some(fix) = report.fix() {
        let edits = fix.edits.iter().map(|edit| {
            let mut object = json_place(&edit.place);
            object["text"] = edit.text.as_str().into();
            object
        });
        object["fix"] = json!({ "title": fix.title, "edits": edits.collect::<Value>() });
    }
    object
}

fn json_mark(Mark { place, text }: &Mark) -> Value {
    let mut object = json_place(place);
    object["label"] = Some(text.as_str()).filter(|text| !text.is_empty()).into();
    object
}

fn json_place(place: &Place) -> Value {
    json!({
        "file": place.file,
        "line": place.line,
        "column": place.column,
        "end_line": place.end_line,
        "end_column": place.end_column,
    })
}
