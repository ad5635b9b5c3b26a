//! Draws a report with miette.

use std::fmt::{self, Display};
use std::ops::Range;
use std::sync::Arc;

use miette::{
    Diagnostic, GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError,
    MietteSpanContents, SourceCode, SourceSpan, SpanContents,
};
use plainc_syntax::Severity;

use super::file_text::{line_end, line_start};
use super::{Mark, Report};

/// Of a longer line, only the part around the mark is shown.
const MAX_LINE_BYTES: usize = 300;
const CLIP_MARGIN_BYTES: usize = 50;

/// `None` if the text of one of its places is not at hand.
pub(super) fn render(report: &Report, color: bool) -> Option<String> {
    let theme = if color { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
    // Unwrapped messages can be searched for, and paths in them copied.
    let handler =
        GraphicalReportHandler::new_themed(theme).with_links(false).with_wrap_lines(false);
    let mut text = String::new();
    handler.render_report(&mut text, &Panel::of(report)?).ok()?;
    Some(text + "\n")
}

/// The marks that share one excerpt. miette draws one source for each diagnostic, so further
/// excerpts hang below the first as related ones.
#[derive(Debug)]
struct Panel<'r> {
    /// Only in the first panel.
    report: Option<&'r Report>,
    excerpt: Excerpt,
    labels: Vec<LabeledSpan>,
    further: Vec<Panel<'r>>,
}

impl<'r> Panel<'r> {
    fn of(report: &'r Report) -> Option<Self> {
        let mut panels: Vec<Panel> = Vec::new();
        for mark in std::iter::once(&report.primary).chain(&report.related) {
            let (excerpt, range) = Excerpt::around(mark)?;
            let text = Some(mark.text.clone()).filter(|text| !text.is_empty());
            let label = if panels.is_empty() {
                LabeledSpan::new_primary_with_span(text, range)
            } else {
                LabeledSpan::new_with_span(text, range)
            };
            match panels.iter_mut().find(|panel| panel.excerpt == excerpt) {
                Some(panel) => panel.labels.push(label),
                None => {
                    panels.push(Panel {
                        report: None,
                        excerpt,
                        labels: vec![label],
                        further: Vec::new(),
                    });
                }
            }
        }
        let first = panels.remove(0);
        Some(Panel { report: Some(report), further: panels, ..first })
    }
}

impl Display for Panel<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.report {
            Some(report) => formatter.write_str(&report.message),
            None => write!(formatter, "see also {}", self.excerpt.file),
        }
    }
}

impl std::error::Error for Panel<'_> {}

impl Diagnostic for Panel<'_> {
    fn code(&self) -> Option<Box<dyn Display + '_>> {
        Some(Box::new(self.report?.code))
    }

    fn severity(&self) -> Option<miette::Severity> {
        Some(match self.report.map(|report| report.severity) {
            Some(Severity::Error) => miette::Severity::Error,
            Some(Severity::Warning) => miette::Severity::Warning,
            None => miette::Severity::Advice,
        })
    }

    fn help(&self) -> Option<Box<dyn Display + '_>> {
        Some(Box::new(self.report?.help.as_ref()?))
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(&self.excerpt)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(self.labels.iter().cloned()))
    }

    fn related(&self) -> Option<Box<dyn Iterator<Item = &dyn Diagnostic> + '_>> {
        Some(Box::new(self.further.iter().map(|panel| panel as &dyn Diagnostic)))
    }
}

/// Text to quote, and how its lines and columns are to be numbered.
#[derive(Debug, PartialEq, Eq)]
struct Excerpt {
    file: String,
    text: Arc<str>,
    /// What to add to the number of a line of `text`.
    line_shift: isize,
    /// The characters that were clipped from the start of the only line.
    column_shift: usize,
}

impl Excerpt {
    fn around(mark: &Mark) -> Option<(Self, Range<usize>)> {
        let (text, range) = mark.place.quoted.clone()?;
        let (file, line) = (mark.place.file.clone(), mark.place.line as isize);
        let (own_start, own_end) = (line_start(&text, range.start), line_end(&text, range.start));
        let shown_start = line_start(&text, own_start.saturating_sub(1));
        let shown_end = line_end(&text, text.len().min(line_end(&text, range.end) + 1));
        if text[shown_start..shown_end].lines().all(|line| line.len() <= MAX_LINE_BYTES) {
            let line_shift = line - 1 - text[..range.start].matches('\n').count() as isize;
            return Some((Self { file, text, line_shift, column_shift: 0 }, range));
        }
        let boundary = |offset: usize| (0..=offset).rfind(|&offset| text.is_char_boundary(offset));
        let start = boundary(own_start.max(range.start.saturating_sub(CLIP_MARGIN_BYTES)))?;
        let end = boundary(own_end.min(range.start + 2 * CLIP_MARGIN_BYTES))?;
        let column_shift = text[own_start..start].chars().count();
        let clipped =
            Self { file, text: text[start..end].into(), line_shift: line - 1, column_shift };
        Some((clipped, range.start - start..range.end.min(end) - start))
    }
}

impl SourceCode for Excerpt {
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        lines_before: usize,
        lines_after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let found = self.text.read_span(span, lines_before, lines_after)?;
        // miette asks without context for the place in its heading, and would count bytes.
        let start = found.span().offset();
        let before = self.text.get(start.saturating_sub(found.column())..start).unwrap_or_default();
        Ok(Box::new(MietteSpanContents::new_named(
            self.file.clone(),
            found.data(),
            *found.span(),
            found.line().saturating_add_signed(self.line_shift),
            before.chars().count() + self.column_shift,
            found.line_count(),
        )))
    }
}
