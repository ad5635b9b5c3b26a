//! Builds the [`Sheet`]: reads the user's files in step with the compiler's tokens.
//!
//! No condition is evaluated. Text counts as compiled where the compiler's next token comes from
//! its lines, and a macro call is retraced only to see how many tokens it gave.

use std::ops::Range;
use std::rc::Rc;

use plainc_syntax::{Code, Diagnostic, FileId, MarkerFlag, Pos, Source, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::element::{self, Directive, Element, Kind, Verb, count_lines, spelling, unquoted};
use super::expansion::{Expander, Expansion, Lead, Token};
use super::headers::Unit;
use super::macros::{Macros, Time, reported_change};
use super::paths::Paths;
use super::sheet::{
    Branch, BranchId, Index, Item, ItemKind, MacroChange, Mark, Role, Sheet, UNCONDITIONAL,
};
use super::skim::{self, Busy};
use crate::inclusion::{InclusionId, Inclusions, MAIN, is_preamble};

/// How many ways through the conditionals inside one macro call are tried.
const MAX_PATHS: usize = 256;

/// With `busy`, the lines that are far from it are skimmed.
pub(super) fn align(
    unit: &Unit,
    opened: &FxHashSet<InclusionId>,
    macros: &mut Macros,
    busy: Option<&Busy>,
) -> Result<Sheet, Diagnostic> {
    let everything = Branch { is_live: true, ..Branch::default() };
    let mut aligner = Aligner {
        unit,
        source: unit.source,
        inclusions: unit.inclusions,
        opened,
        macros,
        busy,
        saved_macros: FxHashMap::default(),
        sheet: Sheet { branches: vec![everything], ..Sheet::default() },
        branch: UNCONDITIONAL,
        next: 0,
        next_marker: 0,
    };
    let start = aligner.empty_directive(1);
    aligner.splice(MAIN, start)?;
    Ok(aligner.sheet)
}

struct Aligner<'a, 'r> {
    unit: &'r Unit<'r>,
    source: &'r Source,
    inclusions: &'r Inclusions,
    opened: &'r FxHashSet<InclusionId>,
    macros: &'r mut Macros<'a>,
    busy: Option<&'r Busy>,
    saved_macros: FxHashMap<Vec<u8>, Vec<Time>>,
    sheet: Sheet,
    branch: BranchId,
    /// The first token that no item gives yet.
    next: Pos,
    /// The first line marker that no directive has accounted for.
    next_marker: usize,
}

/// How far one file has been read.
struct Reader<'r> {
    inclusion: InclusionId,
    /// With their physical lines.
    elements: Vec<Element>,
    /// The first element that is not on the sheet yet.
    at: usize,
    /// The first element that may still start an item.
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
        self.elements[at].line.wrapping_add(self.line_shift)
    }
}

impl<'r> Aligner<'_, 'r> {
    fn splice(&mut self, inclusion: InclusionId, include: Index) -> Result<(), Diagnostic> {
        let entry = &self.inclusions[inclusion];
        let name = &self.source.files[entry.start.file as usize];
        let text = if is_preamble(name) { Ok(Rc::default()) } else { self.unit.files.read(name) };
        let text = text.map_err(|reason| self.error(reason))?;
        let base = self.sheet.text.len();
        if base + text.len() > Source::MAX_SIZE {
            return Err(self.error("the files to rewrite are too large".into()));
        }
        match base {
            0 => self.sheet.text = text.clone(),
            _ => Rc::make_mut(&mut self.sheet.text).extend_from_slice(&text),
        }
        self.sheet.files.push((inclusion, base..base + text.len()));
        let mut elements = match self.busy {
            Some(busy) => element::skim_file(&text, busy.skimmer(self.unit, inclusion)),
            None => element::split_file(&text),
        };
        self.sheet.elements.reserve(elements.len() + 1);
        for element in &mut elements {
            element.start += base as u32;
            element.end += base as u32;
        }
        let mut reader = Reader {
            inclusion,
            elements,
            at: 0,
            unclaimed: 0,
            taken: FxHashSet::default(),
            children: &entry.children,
            file: entry.start.file,
            line_shift: 0,
        };
        self.mark(include, Role::Open(inclusion), &reader);

        // Files that `-include` names come before the first line.
        while let Some(&child) =
            reader.children.first().filter(|&&child| self.unit.is_forced(child))
        {
            let index = self.empty_directive(1);
            self.include(&mut reader, child, index)?;
        }
        while let Some(element) = reader.elements.get(reader.at) {
            match element.kind {
                Kind::Directive => self.directive(&mut reader)?,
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
            .help(super::EXPANDED_FORM_HELP)
    }

    fn empty_directive(&mut self, line: u32) -> Index {
        self.sheet.elements.push(Element { kind: Kind::Directive, start: 0, end: 0, line });
        self.sheet.elements.len() - 1
    }

    fn mark(&mut self, index: Index, role: Role, reader: &Reader) {
        let (inclusion, file) = (reader.inclusion, reader.file);
        self.sheet.marks.push(Mark { index, role, branch: self.branch, inclusion, file });
    }

    fn push_element(&mut self, reader: &mut Reader) {
        let line = reader.line(reader.at);
        self.sheet.elements.push(Element { line, ..reader.elements[reader.at] });
        reader.at += 1;
    }

    fn push_item(&mut self, kind: ItemKind, elements: Range<Index>, end: Pos) {
        if end > self.next {
            self.sheet.items.push(Item { kind, elements, span: Span::new(self.next, end) });
            self.next = end;
            self.enliven();
        }
    }

    fn enliven(&mut self) {
        let mut branch = self.branch;
        while !std::mem::replace(&mut self.sheet.branches[branch].is_live, true) {
            branch = self.sheet.branches[branch].parent;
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

    /// The lines from the start of one element to the end of another.
    fn lines(&self, reader: &Reader, first: usize, last: usize) -> (u32, u32) {
        let more = match reader.elements[last..] {
            [last, next, ..] => next.line - last.line,
            _ => count_lines(&self.sheet.text[reader.elements[last].range()]),
        };
        let ends_line = reader.elements[last].kind == Kind::Newline;
        (reader.line(first), reader.line(last).wrapping_add(more - u32::from(ends_line)))
    }

    fn directive(&mut self, reader: &mut Reader<'r>) -> Result<(), Diagnostic> {
        let lines = self.lines(reader, reader.at, reader.at);
        let index = self.sheet.elements.len();
        self.push_element(reader);
        let text = self.sheet.bytes(index).to_vec();
        let directive = Directive::parse(&text);
        match directive.verb {
            Verb::If | Verb::Else | Verb::Endif => self.conditional(directive.verb, index),
            Verb::Include => {
                // gcc counts one line more after an `#include` that ends its file.
                let slack = u32::from(reader.at + 1 >= reader.elements.len());
                let entered = reader.children.first().filter(|&&child| {
                    let child = &self.inclusions[child];
                    child.tokens.start == self.next
                        && child.return_line.wrapping_sub(lines.1).wrapping_sub(1) <= slack
                });
                if let Some(&child) = entered {
                    return self.include(reader, child, index);
                }
            }
            Verb::Line => self.line_directive(reader, &directive, lines.1),
            Verb::Pragma => self.macro_pragma(reader, &directive, lines.1),
            Verb::Other if directive_embeds(&text) => {
                let end = self.end_of_tokens_from(reader, lines);
                self.push_item(ItemKind::Opaque, index..index + 1, end);
            }
            Verb::Define | Verb::Undef | Verb::Other => {}
        }
        if let Some(name) = directive.changed_macro() {
            let verb = directive.verb;
            self.sheet.changes.push(MacroChange { index, name: name.into(), verb, reported: None });
        }
        self.mark(index, Role::Plain(directive.verb), reader);
        Ok(())
    }

    fn conditional(&mut self, verb: Verb, head: Index) {
        let current = self.sheet.branches[self.branch];
        let id = self.sheet.branches.len();
        let branch = match verb {
            Verb::If => {
                let depth = current.depth + 1;
                Branch { parent: self.branch, first: id, head, depth, ..Branch::default() }
            }
            Verb::Else if self.branch != UNCONDITIONAL => {
                Branch { previous: Some(self.branch), head, is_live: false, ..current }
            }
            _ => return self.branch = current.parent,
        };
        self.sheet.branches.push(branch);
        self.branch = id;
    }

    fn include(
        &mut self,
        reader: &mut Reader<'r>,
        child: InclusionId,
        index: Index,
    ) -> Result<(), Diagnostic> {
        reader.children = &reader.children[1..];
        self.enliven();
        let entry = &self.inclusions[child];
        if self.opened.contains(&child) {
            self.splice(child, index)?;
            let close = self.empty_directive(self.sheet.elements[index].line);
            self.mark(close, Role::Close(child), reader);
        } else {
            self.mark(index, Role::Plain(Verb::Include), reader);
            self.push_item(ItemKind::Opaque, index..index + 1, entry.tokens.end);
            let directives = &self.source.directives;
            let within = directives
                [directives.partition_point(|d| d.start < entry.offsets.start)..]
                .iter()
                .take_while(|directive| directive.start < entry.offsets.end);
            for text in within.map(|directive| self.source.directive_text(directive)) {
                if let Some((verb, name)) = reported_change(text) {
                    let (name, reported) = (name.into(), Some(text.into()));
                    self.sheet.changes.push(MacroChange { index, name, verb, reported });
                }
            }
        }
        self.next_marker = self.source.markers.partition_point(|m| m.offset <= entry.offsets.end);
        Ok(())
    }

    /// A `#line` took effect if the compiler printed its marker before the next token.
    fn line_directive(&mut self, reader: &mut Reader, directive: &Directive, last_line: u32) {
        let number = std::str::from_utf8(directive.operand(0)).ok().and_then(|n| n.parse().ok());
        let name = unquoted(directive.operand(1)).filter(|name| !name.contains(&b'\\'));
        let markers = &self.source.markers;
        let first = markers.partition_point(|m| m.before < self.next).max(self.next_marker);
        let mut candidates = (first..markers.len())
            .take_while(|&at| markers[at].before == self.next)
            .filter(|&at| self.inclusions.of_marker[at] == reader.inclusion)
            .filter(|&at| markers[at].flag == MarkerFlag::None);
        let found = candidates.find(|&at| {
            let marker = markers[at];
            let file = &self.source.files[marker.file as usize];
            let is_new_place = marker.file != reader.file || marker.line > last_line;
            number.map_or(is_new_place, |number: u32| number == marker.line)
                && name.map_or(!is_preamble(file), |name| name == file)
        });
        if let Some(at) = found {
            let next_physical_line = last_line.wrapping_sub(reader.line_shift).wrapping_add(1);
            reader.line_shift = markers[at].line.wrapping_sub(next_physical_line);
            reader.file = markers[at].file;
            self.next_marker = at + 1;
        }
    }

    fn macro_pragma(&mut self, reader: &Reader, directive: &Directive, line: u32) {
        let Some(name) = directive.changed_macro() else { return };
        let is_later = |offset| {
            let location = self.source.location_of_offset(offset);
            location.file == reader.file && location.line > line
        };
        let reported = self.source.directives_before(Span::token(self.next));
        let later = reported.iter().map(|directive| directive.start).find(|&start| is_later(start));
        let now = later.unwrap_or(self.source.token(self.next).start);
        let saved = self.saved_macros.entry(name.to_vec()).or_default();
        if directive.is_pragma("push_macro") {
            saved.push(now);
        } else if let Some(then) = saved.pop() {
            self.macros.restore(name, then, now);
        }
    }

    /// Reads up to the next directive.
    fn text_lines(&mut self, reader: &mut Reader) -> Result<(), Diagnostic> {
        let start = reader.at;
        // The sheet's index of an element of this run is its own plus this.
        let shift = self.sheet.elements.len().wrapping_sub(start);
        while reader.elements.get(reader.at).is_some_and(|e| e.kind != Kind::Directive) {
            self.push_element(reader);
        }
        if !reader.taken.is_empty() && (start..reader.at).any(|at| reader.taken.contains(&at)) {
            self.enliven();
        }
        let is_stretch = |reader: &Reader, at: usize| reader.elements[at].kind == Kind::Stretch;
        let is_skimmed = (start..reader.at).any(|at| is_stretch(reader, at));
        self.sheet.is_skimmed |= is_skimmed;
        // The busy lines were chosen by the compiler's numbers, and no call may hold a stretch.
        let from = start.max(reader.unclaimed);
        let is_in_call = (start..from.min(reader.at)).any(|at| is_stretch(reader, at));
        if is_skimmed && (reader.line_shift != 0 || is_in_call) {
            return Err(skim::refusal(self.next));
        }
        let is_code = |&at: &usize| matches!(reader.elements[at].kind, Kind::Token | Kind::Stretch);
        let tokens: Vec<_> = (from..reader.at).filter(is_code).collect();
        let Some(&last) = tokens.last() else { return Ok(()) };
        // After a call that spans directives, clang still counts the line where it began.
        let first_line = if reader.unclaimed > start { 0 } else { reader.line(start) };
        let lines = (first_line, self.lines(reader, start, last).1);
        if !self.comes_from(self.next, reader, lines) {
            return Ok(());
        }
        let run = Run { start: from, shift, time: self.source.token(self.next).start };
        let mut rest = tokens.as_slice();
        while let Some(&first) = rest.first() {
            if is_stretch(reader, first) {
                self.stretch(reader, &run, first)?;
            } else if !self.item(reader, &run, rest) {
                if is_skimmed {
                    return Err(skim::refusal(self.next));
                }
                self.opaque_lines(reader, &run, first);
            }
            let claimed = rest.iter().take_while(|&&at| at < reader.unclaimed).count();
            if rest[..claimed].iter().skip(1).any(|&at| is_stretch(reader, at)) {
                return Err(skim::refusal(self.next));
            }
            rest = &rest[claimed..];
        }
        if reader.unclaimed <= reader.at && self.comes_from(self.next, reader, lines) {
            let is_renumbered = reader.elements.get(reader.at).is_some_and(|next| {
                Directive::parse(&self.sheet.text[next.range()]).verb == Verb::Line
            });
            if is_skimmed {
                return Err(skim::refusal(self.next));
            } else if !is_renumbered {
                self.opaque_lines(reader, &run, last);
            }
        }
        Ok(())
    }

    /// Takes all the tokens that come from the lines of the stretch `at`.
    fn stretch(&mut self, reader: &mut Reader, run: &Run, at: usize) -> Result<(), Diagnostic> {
        // A line end follows every stretch.
        let lines = (reader.line(at), reader.line(at + 1));
        let is_inside = |pos| self.comes_from(pos, reader, lines);
        // Doubles the step while it stays inside, then halves it.
        let (mut end, mut step) = (self.next, 32);
        while is_inside(end + step - 1) {
            (end, step) = (end + step, 2 * step);
        }
        while step > 1 {
            step /= 2;
            end += if is_inside(end + step - 1) { step } else { 0 };
        }
        if self.busy.is_none_or(|busy| !busy.within(Span::new(self.next, end)).is_empty()) {
            return Err(skim::refusal(self.next));
        }
        self.push_item(ItemKind::Stretch, run.indices(at..at + 1), end);
        reader.unclaimed = at + 1;
        Ok(())
    }

    /// Matches the token, or macro call, that starts `tokens`.
    fn item(&mut self, reader: &mut Reader, run: &Run, tokens: &[usize]) -> bool {
        let first = tokens[0];
        let text = spelling(&self.sheet.text[reader.elements[first].range()]);
        if !Expander::new(self.macros, run.time).may_expand(&text) {
            let matches =
                self.next < self.limit(reader) && text == spelling(self.source.bytes(self.next));
            if matches {
                self.push_item(ItemKind::Token, run.indices(first..first + 1), self.next + 1);
                reader.unclaimed = first + 1;
            }
            return matches;
        }
        let (last, call) = match self.retrace(reader, run, tokens) {
            Some(call) => (tokens[call.taken - 1], call),
            None => {
                let mut paths =
                    Paths::new(&self.sheet.text, &reader.elements, first).take(MAX_PATHS);
                let found = paths.find_map(|path| Some((self.retrace(reader, run, &path)?, path)));
                let Some((call, path)) = found else { return false };
                reader.taken.extend(&path[..call.taken]);
                (path[call.taken - 1], call)
            }
        };
        let variances = call.tokens.iter().zip(self.next..);
        self.sheet.variances.extend(variances.filter_map(|(t, pos)| Some((pos, t.variance?))));
        let kind = if call.is_call { ItemKind::Call } else { ItemKind::Token };
        self.push_item(kind, run.indices(first..last + 1), self.next + call.tokens.len() as Pos);
        reader.unclaimed = last + 1;
        true
    }

    fn retrace(&self, reader: &Reader, run: &Run, tokens: &[usize]) -> Option<Expansion> {
        let input = |n: usize| {
            let at = *tokens.get(n)?;
            let text = spelling(&self.sheet.text[reader.elements[at].range()]);
            Some(Token::new(text.into(), Lead::Space))
        };
        let expansion = Expander::new(self.macros, run.time).expand_first(&input)?;
        expansion.matches(self.source, self.next, self.limit(reader)).then_some(expansion)
    }

    /// Gives up on the line that holds the element `at`, and on any that a call joins to it.
    fn opaque_lines(&mut self, reader: &mut Reader, run: &Run, at: usize) {
        let elements = &reader.elements;
        let line_start = |at: usize| {
            (run.start..at)
                .rev()
                .find(|&n| elements[n].kind == Kind::Newline)
                .map_or(run.start, |n| n + 1)
        };
        let mut first = line_start(at);
        // A difference may show only after the line that caused it.
        let reported_line = self.source.location(self.next).line;
        while let Some(item) = self.sheet.items.last() {
            let start = item.elements.start.wrapping_sub(run.shift);
            let is_in_run = item.elements.start >= run.start.wrapping_add(run.shift);
            let is_affected = || {
                start + item.elements.len() > first
                    || self.next < self.limit(reader) && reader.line(start) >= reported_line
            };
            if !is_in_run || !is_affected() {
                break;
            }
            first = if start < first { line_start(start) } else { first };
            self.next = item.span.start;
            self.sheet.items.pop();
        }
        let kept = self.sheet.variances.partition_point(|&(pos, _)| pos < self.next);
        self.sheet.variances.truncate(kept);

        let first = (first..at).find(|&n| elements[n].kind == Kind::Token).unwrap_or(at);
        let (mut last, mut depth) = (at, 0);
        for (n, element) in elements.iter().enumerate().skip(first) {
            let text = &self.sheet.text[element.range()];
            match element.kind {
                Kind::Token => {
                    depth = (depth + i32::from(text == b"(") - i32::from(text == b")")).max(0);
                    last = last.max(n);
                }
                Kind::Newline if depth == 0 && n > at => break,
                Kind::Directive
                    if matches!(Directive::parse(text).verb, Verb::Include | Verb::Line) =>
                {
                    break;
                }
                _ => {}
            }
        }
        let end = self.end_of_tokens_from(reader, (0, self.lines(reader, first, last).1));
        self.push_item(ItemKind::Opaque, run.indices(first..last + 1), end);
        reader.unclaimed = last + 1;
    }
}

fn directive_embeds(text: &[u8]) -> bool {
    element::tokens(text).nth(1).is_some_and(|name| *name == *b"embed")
}

/// Text between two directives.
struct Run {
    start: usize,
    shift: usize,
    time: Time,
}

impl Run {
    fn indices(&self, elements: Range<usize>) -> Range<Index> {
        elements.start.wrapping_add(self.shift)..elements.end.wrapping_add(self.shift)
    }
}
