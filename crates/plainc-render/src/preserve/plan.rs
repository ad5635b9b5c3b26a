//! Follows the pieces through the [`Script`], and gives the output as fragments.

use std::collections::BTreeMap;
use std::ops::Range;

use plainc_syntax::{DirectiveKind, Pos, Source, Span};
use rustc_hash::FxHashMap;

use super::Concessions;
use super::assembly::Assembly;
use super::edits::{self, Atom, Edits, Step, is_token, pos_of};
use super::element::{Kind, split_directive};
use super::fragment::{self, Fragment};
use super::script::Script;
use super::sheet::{Index, Sheet};
use super::surroundings::{leading_lines, trailing_comment};
use crate::Piece;

/// A longer origin of a folded constant is cut short in its comment.
const MAX_REMARK: usize = 200;

pub(super) struct Planner<'a> {
    pub source: &'a Source,
    pub sheet: &'a Sheet,
    pub script: &'a Script,
    pub edits: &'a Edits<'a>,
    pub concessions: &'a Concessions,
}

/// The comments that go along with a declaration that leaves its block.
struct Companions {
    before: Range<Index>,
    after: Range<Index>,
}

impl Planner<'_> {
    /// Fails with the kept calls whose edits do not fit inside their arguments.
    pub fn plan(&self) -> Result<Vec<Fragment>, Vec<Span>> {
        let steps = &self.edits.steps;
        let companions = self.companions();
        let mut withheld: Vec<_> =
            companions.values().flat_map(|c| [c.before.clone(), c.after.clone()]).collect();
        withheld.retain(|range| !range.is_empty());
        withheld.sort_by_key(|range| range.start);

        let mut out = Assembly::new(self.sheet, &self.script.kept);
        let mut last_run = 0..0;
        // What stood right before an item, and waits for the declarations that go before it.
        let mut waiting = 0..0;
        let mut chunk = None;
        for (index, step) in steps.iter().enumerate() {
            if chunk.is_none() && !matches!(step, Step::New(Piece::Hoisted(_))) {
                out.push(Fragment::Written(std::mem::take(&mut waiting)));
            }
            match step {
                Step::Run(run) => {
                    for fragment in self.script.between(run).unwrap_or_default() {
                        out.push_without(fragment, &withheld);
                    }
                    last_run = if chunk.is_none() { run.clone() } else { last_run };
                }
                Step::New(Piece::Hoisted(pos)) => {
                    let follows_gap = index > 0 && matches!(steps[index - 1], Step::Run(_));
                    if follows_gap && is_token(last_run.end) {
                        waiting = self.lead_of_item(&mut out.fragments, index, last_run.end);
                    }
                    chunk = Some(companions.get(&index));
                    let (origin, before) = (self.element_of(*pos), pos_of(last_run.end));
                    out.push(Fragment::Hoisted { origin, before });
                    out.push(Fragment::Written(chunk.flatten().map_or(0..0, |c| c.before.clone())));
                }
                Step::New(Piece::EndHoisted) => {
                    let after = chunk.take().flatten().map_or(0..0, |c| c.after.clone());
                    out.push(Fragment::Written(after));
                    out.push(Fragment::EndHoisted);
                }
                Step::New(Piece::Text(text)) => self.text(&mut out, index, text.as_bytes()),
                Step::New(Piece::Folded(span)) => {
                    out.push(Fragment::Remark(self.quote(*span).into()))
                }
                Step::New(Piece::Comment(text)) => {
                    out.push(Fragment::Comment(text.as_bytes().into()))
                }
                Step::New(Piece::Directive(line)) => {
                    out.push(Fragment::Directive(line.as_bytes().into()));
                }
                Step::New(Piece::Newline) if out.fragments.last() == Some(&Fragment::Newline) => {
                    out.push(Fragment::BlankLine);
                }
                Step::New(Piece::Newline) => out.push(Fragment::Newline),
                Step::New(Piece::Indent) => out.push(Fragment::Indent),
                Step::New(Piece::Dedent) => out.push(Fragment::Dedent),
                Step::New(Piece::Tokens(_) | Piece::Gap(_)) => unreachable!("these are runs"),
            }
        }
        out.push(Fragment::Written(waiting));
        out.finish()
    }

    fn element_of(&self, pos: Pos) -> Index {
        self.sheet.item_of(pos).map_or(self.sheet.elements.len() - 1, |item| item.elements.start)
    }

    fn text(&self, out: &mut Assembly, step: usize, text: &[u8]) {
        let mut written = 0;
        if self.concessions.shielded_steps.contains(&step) {
            for element in split_directive(text) {
                let word = &text[element.range()];
                if self.concessions.shielded_words.contains(word) {
                    out.push(Fragment::Text(text[written..element.start as usize].into()));
                    let shielded = fragment::shielded(word, Fragment::Text(word.into()));
                    shielded.into_iter().for_each(|fragment| out.push(fragment));
                    written = element.end as usize;
                }
            }
        }
        out.push(Fragment::Text(text[written..].into()));
    }

    /// Takes an item's own comments off the end of `fragments`, and any `#if` that only a part of
    /// the item stands under, so that the declarations from step `first` on go above them.
    fn lead_of_item(&self, fragments: &mut [Fragment], first: usize, item: Atom) -> Range<Index> {
        let sheet = self.sheet;
        let written = fragments.iter_mut().rev().find(|f| !matches!(f, Fragment::Expanding(_)));
        let Some(Fragment::Written(written)) = written else { return 0..0 };
        let may_pass_tokens = !self.has_pragma_before(pos_of(item));
        let mut split = written.end;
        if may_pass_tokens {
            let mut is_open = false;
            let run = self.edits.steps[first..].iter().map_while(|step| match step {
                Step::New(Piece::Hoisted(pos)) => {
                    is_open = true;
                    Some(Some(*pos))
                }
                Step::New(Piece::EndHoisted) => std::mem::take(&mut is_open).then_some(None),
                _ => is_open.then_some(None),
            });
            for origin in run.flatten().map(|pos| sheet.branch_at(self.element_of(pos))) {
                while !sheet.is_within(origin, sheet.branch_at(split)) {
                    let head = sheet.branches[sheet.branches[sheet.branch_at(split)].first].head;
                    if head < sheet.gap_start(written.end) {
                        break;
                    }
                    split = head;
                }
            }
        }
        let split = leading_lines(sheet, split, may_pass_tokens).max(written.start);
        split..std::mem::replace(&mut written.end, split)
    }

    fn has_pragma_before(&self, pos: Pos) -> bool {
        let directives = self.source.directives_before(Span::token(pos));
        directives.iter().any(|directive| directive.kind == DirectiveKind::Pragma)
    }

    /// By the step that opens the hoisted declaration.
    fn companions(&self) -> FxHashMap<usize, Companions> {
        let steps = &self.edits.steps;
        // Of a prototype and a definition from one place, the later is the definition.
        let chunks: BTreeMap<_, _> = (steps.iter().enumerate())
            .filter_map(|(index, step)| match step {
                Step::New(Piece::Hoisted(pos)) => Some((*pos, index)),
                _ => None,
            })
            .collect();
        let moved = |pair: &[Step]| {
            let [Step::Run(before), Step::Run(after)] = pair else { return None };
            let span = Span::new(pos_of(before.end), pos_of(after.start));
            if !is_token(before.end) || is_token(after.start) || span.is_empty() {
                return None;
            }
            let (_, &chunk) = chunks.range(span.positions()).next()?;
            let (first, last) = (self.sheet.item_of(span.start)?, self.sheet.item_of(span.last())?);
            if first.span.start != span.start || last.span.end != span.end {
                return None;
            }
            let start = first.elements.start;
            let lead = leading_lines(self.sheet, start, !self.has_pragma_before(span.start));
            let after = trailing_comment(self.sheet, last.elements.end)?;
            Some((chunk, Companions { before: lead..start, after }))
        };
        steps.windows(2).filter_map(moved).collect()
    }

    /// The tokens on one line, as the user wrote them where that is known.
    fn quote(&self, span: Span) -> Vec<u8> {
        let written = self.script.between(&(edits::token(span.start)..edits::gap(span.end)));
        let mut text = written
            .and_then(|fragments| self.on_one_line(fragments))
            .unwrap_or_else(|| self.source.excerpt(span).into_bytes());
        if text.len() > MAX_REMARK {
            text.truncate(text[..MAX_REMARK].iter().rposition(|&byte| byte == b' ').unwrap_or(0));
            text.extend(b" ...");
        }
        text
    }

    fn on_one_line(&self, fragments: &[Fragment]) -> Option<Vec<u8>> {
        let mut text = Vec::new();
        let space = |text: &mut Vec<u8>| text.extend((!text.ends_with(b" ")).then_some(b' '));
        for fragment in fragments {
            match fragment {
                Fragment::Written(elements) => {
                    for index in elements.clone() {
                        match self.sheet.elements[index].kind {
                            Kind::Token => text.extend(&*self.sheet.spelling(index)),
                            Kind::Directive => return None,
                            _ => space(&mut text),
                        }
                    }
                }
                Fragment::Spelled(token) if !token.starts_with(b"/*") => text.extend(&**token),
                Fragment::Frame { .. } => return None,
                Fragment::Expanding(_) => {}
                _ => space(&mut text),
            }
        }
        Some(text)
    }
}
