//! Builds the [`AlignedText`]: reads the user's files in step with the compiler's tokens.
//!
//! No condition is evaluated. Text counts as compiled where the compiler's next token comes from
//! its lines, and a macro call is retraced only to see how many tokens it gave.

mod directives;
mod text_lines;

use std::ops::Range;
use std::rc::Rc;

use plainc_syntax::{Code, Diagnostic, FileId, Pos, Source, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::inclusion::{InclusionId, Inclusions, MAIN, is_preamble};
use crate::source_form::align::aligned_text::{
    AlignedText, Alignment, AlignmentKind, Branch, BranchId, DirectiveEffect, DirectiveState,
    UNCONDITIONAL,
};
use crate::source_form::lex::{self, RawIndex, RawKind, RawToken, count_lines};
use crate::source_form::macros::{Macros, Time};
use crate::source_form::select::{EditedRegions, UnitFiles};
use crate::source_form::settings::EXPANDED_FORM_HELP;

/// With `edited_regions`, the lines that are far from it are skimmed.
pub(crate) fn align<'s>(
    unit: &UnitFiles<'s>,
    opened: &FxHashSet<InclusionId>,
    macros: &mut Macros,
    edited_regions: Option<&EditedRegions>,
) -> Result<AlignedText<'s>, Diagnostic> {
    let everything = Branch { is_live: true, ..Branch::default() };
    let mut aligner = Aligner {
        unit,
        source: unit.source,
        inclusions: unit.inclusions,
        opened,
        macros,
        edited_regions,
        saved_macros: FxHashMap::default(),
        aligned: AlignedText { branches: vec![everything], ..AlignedText::default() },
        branch: UNCONDITIONAL,
        next: 0,
        next_marker: 0,
    };
    let start = aligner.empty_directive(1);
    aligner.splice(MAIN, start)?;
    Ok(aligner.aligned)
}

struct Aligner<'a, 's, 'r> {
    unit: &'r UnitFiles<'s>,
    source: &'s Source,
    inclusions: &'r Inclusions,
    opened: &'r FxHashSet<InclusionId>,
    macros: &'r mut Macros<'a>,
    edited_regions: Option<&'r EditedRegions>,
    saved_macros: FxHashMap<Vec<u8>, Vec<Time>>,
    aligned: AlignedText<'s>,
    branch: BranchId,
    /// The first token that no alignment gives yet.
    next: Pos,
    /// The first line marker that no directive has accounted for.
    next_marker: usize,
}

/// How far one file has been read.
struct Reader<'r> {
    inclusion: InclusionId,
    /// With their physical lines.
    raw_tokens: Vec<RawToken>,
    /// The first raw token that is not on the aligned text yet.
    at: usize,
    /// The first raw token that may still start an alignment.
    unclaimed: usize,
    /// Tokens that a macro call took from beyond a directive.
    taken: FxHashSet<usize>,
    children: &'r [InclusionId],
    /// The effect of `#line`.
    file: FileId,
    line_shift: u32,
}

impl Reader<'_> {
    fn line(&self, at: usize) -> u32 {
        self.raw_tokens[at].line.wrapping_add(self.line_shift)
    }
}

impl<'r> Aligner<'_, '_, 'r> {
    fn splice(&mut self, inclusion: InclusionId, include: RawIndex) -> Result<(), Diagnostic> {
        let entry = &self.inclusions[inclusion];
        let name = &self.source.files[entry.start.file as usize];
        let text = if is_preamble(name) { Ok(Rc::default()) } else { self.unit.files.read(name) };
        let text = text.map_err(|reason| self.error(reason))?;
        let base = self.aligned.text.len();
        if base + text.len() > Source::MAX_SIZE {
            return Err(self.error("the files to rewrite are too large".into()));
        }
        match base {
            0 => self.aligned.text = text.clone(),
            _ => Rc::make_mut(&mut self.aligned.text).extend_from_slice(&text),
        }
        self.aligned.files.push((inclusion, base..base + text.len()));
        let mut raw_tokens = match self.edited_regions {
            Some(edited_regions) => {
                lex::skim_file(&text, edited_regions.skimmer(self.unit, inclusion))
            }
            None => lex::split_file(&text),
        };
        self.aligned.raw_tokens.reserve(raw_tokens.len() + 1);
        for raw_token in &mut raw_tokens {
            raw_token.start += base as u32;
            raw_token.end += base as u32;
        }
        let mut reader = Reader {
            inclusion,
            raw_tokens,
            at: 0,
            unclaimed: 0,
            taken: FxHashSet::default(),
            children: &entry.children,
            file: entry.start.file,
            line_shift: 0,
        };
        self.record_state(include, DirectiveEffect::Open(inclusion), &reader);

        // Files that `-include` names come before the first line.
        while let Some(&child) =
            reader.children.first().filter(|&&child| self.unit.is_forced(child))
        {
            let index = self.empty_directive(1);
            self.include(&mut reader, child, index)?;
        }
        while let Some(raw_token) = reader.raw_tokens.get(reader.at) {
            match raw_token.kind {
                RawKind::Directive => self.directive(&mut reader)?,
                _ => self.text_lines(&mut reader)?,
            }
        }
        if self.next != entry.tokens.end {
            let name = String::from_utf8_lossy(name);
            return Err(self.error(format!("cannot find this code in the text of `{name}`")));
        }
        Ok(())
    }

    fn error(&self, message: String) -> Diagnostic {
        Diagnostic::error(Code::CannotLower, Span::token(self.next), message)
            .help(EXPANDED_FORM_HELP)
    }

    fn empty_directive(&mut self, line: u32) -> RawIndex {
        self.aligned.raw_tokens.push(RawToken { kind: RawKind::Directive, start: 0, end: 0, line });
        self.aligned.raw_tokens.len() - 1
    }

    fn record_state(&mut self, index: RawIndex, effect: DirectiveEffect, reader: &Reader) {
        let (inclusion, file) = (reader.inclusion, reader.file);
        self.aligned.directive_states.push(DirectiveState {
            index,
            effect,
            branch: self.branch,
            inclusion,
            file,
        });
    }

    fn push_raw_token(&mut self, reader: &mut Reader) {
        let line = reader.line(reader.at);
        self.aligned.raw_tokens.push(RawToken { line, ..reader.raw_tokens[reader.at] });
        reader.at += 1;
    }

    fn push_alignment(&mut self, kind: AlignmentKind, raw_tokens: Range<RawIndex>, end: Pos) {
        if end > self.next {
            self.aligned.alignments.push(Alignment {
                kind,
                raw_tokens,
                span: Span::new(self.next, end),
            });
            self.next = end;
            self.enliven();
        }
    }

    fn enliven(&mut self) {
        let mut branch = self.branch;
        while !std::mem::replace(&mut self.aligned.branches[branch].is_live, true) {
            branch = self.aligned.branches[branch].parent;
        }
    }

    /// The end of the tokens that this file gives before its next `#include`.
    fn limit(&self, reader: &Reader) -> Pos {
        match reader.children.first() {
            Some(&child) => self.inclusions[child].tokens.start,
            None => self.inclusions[reader.inclusion].tokens.end,
        }
    }

    fn comes_from(&self, pos: Pos, reader: &Reader, lines: (u32, u32)) -> bool {
        pos < self.limit(reader) && {
            let location = self.source.location(pos);
            location.file == reader.file && (lines.0..=lines.1).contains(&location.line)
        }
    }

    /// The end of the run of tokens, from the next one, that come from these lines.
    fn end_of_tokens_from(&self, reader: &Reader, lines: (u32, u32)) -> Pos {
        (self.next..).find(|&pos| !self.comes_from(pos, reader, lines)).unwrap_or(self.next)
    }

    /// The lines from the start of one raw token to the end of another.
    fn lines(&self, reader: &Reader, first: usize, last: usize) -> (u32, u32) {
        let more = match reader.raw_tokens[last..] {
            [last, next, ..] => next.line - last.line,
            _ => count_lines(&self.aligned.text[reader.raw_tokens[last].range()]),
        };
        let ends_line = reader.raw_tokens[last].kind == RawKind::Newline;
        (reader.line(first), reader.line(last).wrapping_add(more - u32::from(ends_line)))
    }
}
