//! Writes reports as gcc and clang write their own, which editors and CI logs can parse.

use std::fmt::Write;

use super::file_text::{line_end, line_start};
use super::finding::Report;
use super::format::Format;
use super::place::Place;
use crate::Compiler;

const BOLD: &str = "1";
const RED: &str = "1;31";
const GREEN: &str = "1;32";
const MAGENTA: &str = "1;35";
const CYAN: &str = "1;36";
/// Of a longer line, only the part around the mark is shown.
const MAX_LINE_LENGTH: usize = 300;
const CLIP_MARGIN: usize = 50;

/// What the compiler's options say of the look of messages.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CompilerStyle {
    pub has_color: bool,
    pub quotes_lines: bool,
}

impl Format {
    /// Like [`Self::render`], among the messages of a compile command. There the form for people is
    /// the compiler's, and follows its options.
    pub(crate) fn render_beside(self, compiler: &Compiler, reports: &[Report]) -> String {
        let Self::Human { color } = self else { return self.render(reports) };
        let by_default = color && compiler.variable("GCC_COLORS").is_none_or(|it| !it.is_empty());
        let mut style = CompilerStyle { has_color: by_default, quotes_lines: true };
        for flag in compiler.arguments.flags() {
            match flag.name() {
                b"-fdiagnostics-color" | b"-fdiagnostics-color=always" | b"-fcolor-diagnostics" => {
                    style.has_color = true
                }
                b"-fno-diagnostics-color"
                | b"-fdiagnostics-color=never"
                | b"-fno-color-diagnostics" => style.has_color = false,
                b"-fdiagnostics-color=auto" => style.has_color = by_default,
                b"-fdiagnostics-show-caret" | b"-fcaret-diagnostics" => style.quotes_lines = true,
                b"-fno-diagnostics-show-caret" | b"-fno-caret-diagnostics" => {
                    style.quotes_lines = false
                }
                b"-fdiagnostics-plain-output" => {
                    style = CompilerStyle { has_color: false, quotes_lines: false }
                }
                _ => {}
            }
        }
        style.render(reports)
    }
}

impl CompilerStyle {
    fn render(self, reports: &[Report]) -> String {
        let mut text = String::new();
        for report in reports {
            let Report { code, primary, .. } = report;
            let kind = if report.is_error() { ("error", RED) } else { ("warning", MAGENTA) };
            text += &self.heading(&primary.place, kind, &format!("{} [{code}]", report.message));
            text += &self.quote(&primary.place, &primary.text);
            for mark in &report.related {
                text += &self.heading(&mark.place, ("note", CYAN), &mark.text);
                text += &self.quote(&mark.place, "");
            }
            text.extend(
                report.help.iter().map(|help| self.heading(&primary.place, ("note", CYAN), help)),
            );
        }
        text
    }

    fn heading(self, place: &Place, (kind, color): (&str, &str), message: &str) -> String {
        let (place, kind) =
            (self.paint(BOLD, &format!("{place}:")), self.paint(color, &format!("{kind}:")));
        format!("{place} {kind} {}\n", message.replace('\n', " "))
    }

    /// The line of a place, with a caret and a label under it.
    pub fn quote(self, place: &Place, label: &str) -> String {
        let Some((text, range)) = place.quoted.as_ref().filter(|_| self.quotes_lines) else {
            return String::new();
        };
        let end = line_end(text, range.start);
        let [mut before, own, mut after] = [
            line_start(text, range.start)..range.start,
            range.start..range.end.min(end),
            range.end.min(end)..end,
        ]
        .map(|it| &text[it]);
        let own = first_characters(own, MAX_LINE_LENGTH);
        if before.len() + own.len() + after.len() > MAX_LINE_LENGTH {
            before = &before
                [before.char_indices().nth_back(CLIP_MARGIN).map_or(0, |(start, _)| start)..];
            after = first_characters(after, CLIP_MARGIN);
        }
        // With the same tabs, the caret is in the right column whatever their width.
        let margin: String = before.chars().map(|it| if it == '\t' { it } else { ' ' }).collect();
        let caret = format!("^{} {label}", "~".repeat(own.chars().count().saturating_sub(1)));
        let number = format!("{:>5}", place.line);
        let mut quote = format!("{number} | {before}{own}{after}\n");
        let _ = writeln!(
            quote,
            "{:1$} | {margin}{2}",
            "",
            number.len(),
            self.paint(GREEN, caret.trim_end())
        );
        quote
    }

    fn paint(self, color: &str, text: &str) -> String {
        if self.has_color { format!("\x1b[{color}m{text}\x1b[0m") } else { text.into() }
    }
}

fn first_characters(text: &str, count: usize) -> &str {
    &text[..text.char_indices().nth(count).map_or(text.len(), |(end, _)| end)]
}
