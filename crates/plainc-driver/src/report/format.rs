//! Writes reports as text.

use std::fmt::Write;

use super::{Report, json};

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
            Self::Json => json::report(report) + "\n",
        };
        reports.iter().map(render_one).collect()
    }

    /// A failure that has no place in the input, such as a missing compiler.
    pub fn render_failure(self, message: &str) -> String {
        match self {
            Self::Human { color: true } => format!("plainc: \x1b[1;31merror:\x1b[0m {message}\n"),
            Self::Human { color: false } | Self::Short => format!("plainc: error: {message}\n"),
            Self::Json => json::failure(message) + "\n",
        }
    }
}

fn short(report: &Report) -> String {
    let Report { code, primary, .. } = report;
    let one_line = |text: &str| text.replace('\n', " ");
    let (severity, message) = (report.severity_name(), one_line(&report.message));
    let mut text = format!("{}: {severity}: {message} [{code}]\n", primary.place);
    for mark in [primary].into_iter().chain(&report.related).filter(|mark| !mark.text.is_empty()) {
        let _ = writeln!(text, "{}: note: {}", mark.place, one_line(&mark.text));
    }
    if let Some(help) = &report.help {
        let _ = writeln!(text, "{}: note: help: {}", primary.place, one_line(help));
    }
    text
}
