//! Leads from tokens of the preprocessed text back to the user's files.

use std::ops::Range;
use std::rc::Rc;

use plainc_syntax::{
    Diagnostic, FileId, Label, Location, MarkerFlag, Pos, Source, Span, TokenKind,
};
use rustc_hash::FxHashMap;

use super::align::{origin, parenthesis_step};
use super::file_text::{FileText, FileToken, Files, decode, line_end};
use super::renumbering::{Renumbering, likely_in_force};
use super::{Edit, Extent, Fix, Mark, Place, Report};

/// After so many reports on one unit, the rest are counted but not shown.
pub(crate) const MAX_REPORTS: usize = 50;
/// A longer construct is marked on its first line only.
const MAX_MARKED_LINES: usize = 4;

pub(crate) struct Placer<'a> {
    source: &'a Source,
    files: Files<'a>,
    /// From each of these tokens on, the file that is being read, whatever a `#line` calls it.
    physical_files: Vec<(Pos, FileId)>,
    /// For each file that has been looked at, the `#line` that is likely in force after each marker.
    renumberings: FxHashMap<FileId, Vec<Renumbering>>,
    /// The latest line that was looked at: its tokens, and their spellings.
    line: (Range<Pos>, Vec<String>),
}

impl<'a> Placer<'a> {
    pub fn new(source: &'a Source, files: Files<'a>) -> Self {
        let mut open = Vec::new();
        let physical_files = source.markers.iter().map(|marker| {
            match marker.flag {
                MarkerFlag::Enter => open.push(marker.file),
                MarkerFlag::Return => _ = open.pop(),
                MarkerFlag::None => {}
            }
            (marker.before, open.last().copied().unwrap_or(0))
        });
        let (physical_files, renumberings) = (physical_files.collect(), FxHashMap::default());
        Self { source, files, physical_files, renumberings, line: Default::default() }
    }

    pub fn reports(mut self, diagnostics: &[Diagnostic]) -> Vec<Report> {
        // Errors are kept before warnings, and then shown in their own order.
        let mut kept: Vec<usize> = (0..diagnostics.len()).collect();
        kept.sort_by_key(|&index| !diagnostics[index].is_error());
        kept.truncate(MAX_REPORTS);
        kept.sort_unstable();

        let mut reports: Vec<_> =
            kept.iter().map(|&index| self.report(&diagnostics[index])).collect();
        // A macro that uses its argument twice has each mistake in it twice.
        let mut seen = Vec::new();
        reports.retain(|report| {
            !seen.contains(report) && {
                seen.push(report.clone());
                true
            }
        });
        if let (Some(last), left_out @ 1..) = (reports.last_mut(), diagnostics.len() - kept.len()) {
            let text = format!("{left_out} more diagnostics are not shown");
            last.related.push(Mark { place: last.primary.place.clone(), text });
        }
        reports
    }

    fn report(&mut self, diagnostic: &Diagnostic) -> Report {
        let mut primary = self.mark(&diagnostic.primary);
        primary.place.fix = diagnostic.fix.as_ref().and_then(|fix| {
            let edits = fix.edits.iter().map(|(span, text)| self.edit(*span, text));
            Some(Box::new(Fix { title: fix.title.clone(), edits: edits.collect::<Option<_>>()? }))
        });
        Report {
            code: diagnostic.code,
            severity: diagnostic.severity,
            message: diagnostic.message.clone(),
            primary,
            related: diagnostic.related.iter().map(|label| self.mark(label)).collect(),
            help: diagnostic.help.clone(),
        }
    }

    /// `None` if the tokens come out of a macro's definition, which other code may share.
    fn edit(&mut self, span: Span, text: &str) -> Option<Edit> {
        let (file, mut range, line) = self.find(span.start)?;
        if file.text[range.clone()] != self.spelling(span.start) {
            return None;
        }
        range.end = if span.is_empty() { range.start } else { self.find(span.last())?.1.end };
        Some(Edit {
            place: Place::in_file(self.file_name(span.start), line, &file, range),
            text: text.into(),
        })
    }

    /// The bytes that tokens came from, however many lines they are.
    pub fn extent(&mut self, span: Span) -> Option<Extent> {
        let (file, range, _) = self.find_all(span.start, span.last().max(span.start))?;
        Some(Extent { path: file.path.clone(), bytes: file.stored(&range) })
    }

    fn mark(&mut self, label: &Label) -> Mark {
        // The end of the text has no line of its own, so the last token stands for it.
        let last_token = self.source.end().saturating_sub(1);
        let first = label.span.start.min(last_token);
        let last = label.span.last().clamp(first, last_token);
        let place = self.in_file(first, last).unwrap_or_else(|| self.in_preprocessed_line(first));
        Mark { place, text: label.text.clone() }
    }

    fn find_all(&mut self, first: Pos, last: Pos) -> Option<(Rc<FileText>, Range<usize>, u32)> {
        let (file, mut range, line) = self.find(first)?;
        if last > first
            && let Some((last_file, last_range, _)) = self.find(last)
            && Rc::ptr_eq(&file, &last_file)
        {
            range.end = range.end.max(last_range.end);
        }
        Some((file, range, line))
    }

    fn in_file(&mut self, first: Pos, last: Pos) -> Option<Place> {
        let (file, mut range, line) = self.find_all(first, last)?;
        if file.text[range.clone()].lines().nth(MAX_MARKED_LINES).is_some() {
            let first_line = &file.text[range.start..line_end(&file.text, range.start)];
            range.end = range.start + first_line.trim_end().len();
        }
        Some(Place::in_file(self.file_name(first), line, &file, range))
    }

    /// The file and the bytes that a token came from, and the number of their first line.
    fn find(&mut self, pos: Pos) -> Option<(Rc<FileText>, Range<usize>, u32)> {
        let file = self.files.get(&self.source.files[self.physical_file(pos) as usize])?;
        let (location, likely) = (self.source.location(pos), self.likely_renumbering(pos, &file));
        if !self.line.0.contains(&pos) {
            let line = self.tokens_of_line(pos, location);
            self.line = (line.clone(), line.map(|pos| self.spelling(pos)).collect());
        }
        let (line, expanded) = &self.line;
        let next = Some(self.source.location(line.end))
            .filter(|next| line.end < self.source.end() && next.file == location.file);
        let line_count = next.and_then(|next| next.line.checked_sub(location.line));

        // Some `#line` may be inactive, so the tokens have the first word on which is in force.
        let renumberings = file.renumberings.iter().rev().chain([&Renumbering::NONE]);
        let candidates = renumberings.filter_map(|&renumbering| {
            let physical = renumbering.physical_line(location.line)?;
            let written = written_tokens(&file.tokens, physical, line_count);
            let found = &written[origin(written, expanded, (pos - line.start) as usize)?];
            let shared = written.iter().take(64).filter(|token| expanded.contains(&token.spelling));
            let range = found[0].range.start..found[found.len() - 1].range.end;
            let is_same = written.iter().map(|token| &token.spelling).eq(expanded);
            let shared = shared.count();
            let fit =
                (is_same, renumbering == likely && 2 * shared >= written.len().min(64), shared);
            Some((fit, range, location.line.saturating_add(found[0].line - physical)))
        });
        let (_, range, line) = candidates.max_by_key(|(fit, ..)| *fit)?;
        Some((file, range, line))
    }

    fn likely_renumbering(&mut self, pos: Pos, file: &FileText) -> Renumbering {
        let passed = self.physical_files.partition_point(|&(start, _)| start <= pos);
        if file.renumberings.is_empty() || passed == 0 {
            return Renumbering::NONE;
        }
        let (source, id) = (self.source, self.physical_file(pos));
        let in_force = self.renumberings.entry(id);
        in_force.or_insert_with(|| likely_in_force(source, id, &file.renumberings))[passed - 1]
    }

    fn physical_file(&self, pos: Pos) -> FileId {
        let started = self.physical_files.partition_point(|&(start, _)| start <= pos);
        self.physical_files[..started].last().map_or(0, |&(_, file)| file)
    }

    fn tokens_of_line(&self, pos: Pos, location: Location) -> Range<Pos> {
        let is_elsewhere = |&other: &Pos| {
            let other = self.source.location(other);
            (other.file, other.line) != (location.file, location.line)
        };
        let start = (0..pos).rfind(is_elsewhere).map_or(0, |before| before + 1);
        start..(pos..self.source.end()).find(is_elsewhere).unwrap_or(self.source.end())
    }

    /// gcc prints the letters of an identifier as universal character names.
    fn spelling(&self, pos: Pos) -> String {
        match self.source.kind(pos) {
            TokenKind::Identifier => self.source.word_at(pos).into(),
            _ => decode(self.source.bytes(pos)),
        }
    }

    /// Where the user's file cannot be read again, the preprocessed line is the best there is.
    fn in_preprocessed_line(&self, pos: Pos) -> Place {
        let (text, token) = (&self.source.text, self.source.token(pos));
        let before = text[..token.start as usize].rsplit(|&byte| byte == b'\n').next();
        let after = text[token.end as usize..].split(|&byte| byte == b'\n').next();
        let [before, own, after] = [before, Some(self.source.bytes(pos)), after]
            .map(|part| decode(part.unwrap_or_default()));
        let range = before.len()..before.len() + own.len();
        let line = self.source.location(pos).line;
        Place::quoting(self.file_name(pos), line, (before + &own + &after).into(), range)
    }

    fn file_name(&self, pos: Pos) -> String {
        decode(&self.source.files[self.source.location(pos).file as usize])
    }
}

/// The tokens that the preprocessor may have put on `line`: its own, and those that a macro
/// call, a splice or a comment joins to it. The next line of output is `line_count` lines on.
fn written_tokens(tokens: &[FileToken], line: u32, line_count: Option<u32>) -> &[FileToken] {
    let rest = &tokens[tokens.partition_point(|token| token.line < line)..];
    let mut depth = 0;
    let belongs = |token: &&FileToken| {
        let is_joined = depth > 0 || token.continues_line || token.spelling == "(";
        depth = (depth + parenthesis_step(&token.spelling)).max(0);
        token.line == line
            || (is_joined && line_count.is_none_or(|count| token.line - line < count))
    };
    &rest[..rest.iter().take_while(belongs).count()]
}
