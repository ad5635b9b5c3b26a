//! Respells the unit so that every cut falls between two segments.
//!
//! A macro call with a cut inside it is opened as little as will do. In order of preference:
//!
//! ```c
//! #define TWICE(x) ((x) + (x))
//! TWICE(total + N)      // as written
//! TWICE((*total) + N)   // kept, if the cuts are all inside arguments
//! ((f1 + N) + (f2 + N)) // unfolded by one level, with its arguments as written
//! ((f1 + 8) + (f2 + 8)) // the compiler's own tokens
//! ```

mod pragmas;

use std::ops::Range;
use std::rc::Rc;

use plainc_syntax::{Name, Pos, Source, Span, TokenKind, with_stack};
use rustc_hash::{FxHashMap, FxHashSet};

use super::kinds::{Segment, push_segment, shielded};
use crate::source_form::align::{AlignedText, Alignment, AlignmentKind};
use crate::source_form::edits::{self, Atom, Edits};
use crate::source_form::fallbacks::Fallbacks;
use crate::source_form::lex::RawIndex;
use crate::source_form::macros::{
    Arguments, Expander, Expansion, MacroToken, Macros, Spacing, Time, WrittenDefinitions,
    split_arguments,
};
use crate::source_form::settings::Files;

/// Calls nested deeper than this are written as the compiler expanded them. Each level retraces
/// those inside it, so this also bounds the work.
const MAX_DEPTH: usize = 64;

#[derive(Default)]
pub(crate) struct SegmentedText {
    segments: Vec<Segment>,
    at_cut: FxHashMap<Atom, usize>,
    pub kept: Vec<KeptCall>,
    /// The calls that are written as they were, in order.
    pub intact: Vec<Span>,
    /// The messages of `assert`s whose condition is edited in place.
    pub reworded: Vec<Pos>,
    /// Macros of system headers that had to be unfolded.
    pub unfolded_system_macros: Vec<(Span, Rc<[u8]>)>,
    pub unfolded_users_macros: Vec<(Pos, String)>,
}

/// A call that stays a call, though some of its arguments change.
pub(crate) struct KeptCall {
    pub span: Span,
    /// The text before, between and after the edited arguments.
    pub text: Vec<Vec<Segment>>,
    /// Which edited argument each occurrence in the expansion is.
    pub occurrences: Vec<usize>,
    /// For each edited argument, whether it is the variadic one.
    pub takes_commas: Vec<bool>,
}

impl SegmentedText {
    /// The segments between two cuts.
    pub fn between(&self, atoms: &Range<Atom>) -> Option<&[Segment]> {
        self.segments.get(*self.at_cut.get(&atoms.start)?..*self.at_cut.get(&atoms.end)?)
    }
}

pub(crate) struct Segmenter<'a> {
    pub source: &'a Source,
    pub aligned: &'a AlignedText<'a>,
    pub macros: &'a Macros<'a>,
    pub files: &'a dyn Files,
    pub edits: &'a Edits<'a>,
    pub fallbacks: &'a Fallbacks,
    pub indent_unit: &'a [u8],
    /// Whether an edit in the condition of an `assert` may show in its message.
    pub may_reword_asserts: bool,
}

impl Segmenter<'_> {
    pub fn segment(&self, written_definitions: &mut WrittenDefinitions) -> SegmentedText {
        let mut writer = SegmentWriter {
            segmenter: self,
            written_definitions,
            segmented: SegmentedText::default(),
            sealed: 0,
            expanding: None,
            indent: Vec::new(),
            time: 0,
            depth: 0,
            written_pragmas: FxHashSet::default(),
        };
        writer.boundary(edits::gap(0));
        let mut written = 0;
        for alignment in &self.aligned.alignments {
            writer.gap(written..alignment.raw_tokens.start, alignment.span.start);
            writer.alignment(alignment);
            written = alignment.raw_tokens.end;
        }
        writer.gap(written..self.aligned.raw_tokens.len(), self.source.end());
        writer.boundary(edits::token(self.source.end()));
        writer.segmented
    }

    fn touches(&self, span: Span) -> bool {
        self.edits.cut_within(span)
            || self.fallbacks.frozen.range(span.positions()).next().is_some()
    }
}

struct SegmentWriter<'a> {
    segmenter: &'a Segmenter<'a>,
    written_definitions: &'a mut WrittenDefinitions,
    segmented: SegmentedText,
    /// The segments before this one end at a cut, and may not grow.
    sealed: usize,
    /// The written call whose expansion is being spelled out.
    expanding: Option<RawIndex>,
    /// The indentation of the current line.
    indent: Vec<u8>,
    time: Time,
    depth: usize,
    /// The offsets of the pragmas that have been written in the place of their `_Pragma`s.
    written_pragmas: FxHashSet<u32>,
}

/// One token or one call, of those that some tokens consist of.
struct Part<'t> {
    tokens: &'t [MacroToken],
    expansion: Expansion,
    span: Span,
}

impl SegmentWriter<'_> {
    fn push(&mut self, segment: Segment) {
        if let Segment::Break(indent) = &segment {
            self.indent = indent.to_vec();
        }
        if self.segmented.segments.len() == self.sealed {
            self.segmented.segments.push(segment);
        } else {
            push_segment(&mut self.segmented.segments, segment);
        }
    }

    fn boundary(&mut self, atom: Atom) {
        if self.segmenter.edits.cuts.contains(&atom) {
            self.sealed = self.segmented.segments.len();
            self.segmented.at_cut.insert(atom, self.sealed);
            self.segmented.segments.extend(self.expanding.map(Segment::Expanding));
        }
    }

    /// Writes something that stands for all of `span`, and has no cut inside.
    fn whole(&mut self, span: Span, segments: impl IntoIterator<Item = Segment>) {
        if !span.is_empty() {
            self.boundary(edits::token(span.start));
        }
        segments.into_iter().for_each(|segment| self.push(segment));
        if !span.is_empty() {
            self.boundary(edits::gap(span.end));
        }
    }

    fn intact_call(&mut self, span: Span, mut text: Vec<Segment>) {
        let line = |index: RawIndex| self.segmenter.aligned.raw_tokens[index].line;
        let spans_lines = |segment: &Segment| match segment {
            Segment::Written(raw_tokens) => line(raw_tokens.start) != line(raw_tokens.end - 1),
            other => matches!(other, Segment::Break(_)),
        };
        if text.iter().any(spans_lines) {
            text.insert(0, Segment::EnterCall);
            text.push(Segment::LeaveCall);
        }
        self.segmented.intact.extend((!span.is_empty()).then_some(span));
        self.whole(span, text);
    }

    /// Writes the compiler's token at `pos`, from its raw token if it has one.
    fn token(&mut self, pos: Pos, written: Option<RawIndex>) {
        let source = self.segmenter.source;
        let text = || match source.name(pos) {
            Name::NONE => source.bytes(pos),
            _ => source.word_at(pos).as_bytes(),
        };
        let token = match written {
            Some(index) => Segment::Written(index..index + 1),
            None => Segment::Spelled(text().into()),
        };
        if self.segmenter.fallbacks.shielded.contains(&pos) {
            self.whole(Span::token(pos), shielded(text(), token));
        } else {
            self.whole(Span::token(pos), [token]);
        }
    }

    fn alignment(&mut self, alignment: &Alignment) {
        let Segmenter { source, aligned, .. } = self.segmenter;
        let first = alignment.raw_tokens.start;
        if alignment.kind == AlignmentKind::Token {
            return self.token(alignment.span.start, Some(first));
        }
        if alignment.kind == AlignmentKind::Stretch {
            return self.push(Segment::Written(alignment.raw_tokens.clone()));
        }
        let around = Span::new(alignment.span.start, alignment.span.end + 1);
        let loses_pragma = self.loses_pragma(alignment.raw_tokens.clone(), around);
        if !self.segmenter.touches(alignment.span) && !loses_pragma {
            return self
                .intact_call(alignment.span, vec![Segment::Written(alignment.raw_tokens.clone())]);
        }
        self.time = source.token(alignment.span.start).start;
        self.indent = aligned.indentation(first).to_vec();
        let tokens = aligned.live_tokens(alignment.raw_tokens.clone());
        let parts = (alignment.kind == AlignmentKind::Call && !loses_pragma)
            .then(|| self.parts(&tokens, alignment.span))
            .flatten();
        if !parts.is_some_and(|parts| parts.len() == 1 && self.open(&parts[0])) {
            self.expanding = Some(first);
            self.push(Segment::Expanding(first));
            self.edge_pragmas(alignment.raw_tokens.clone(), alignment.span.start);
            self.compilers_tokens(alignment.span);
            self.edge_pragmas(alignment.raw_tokens.clone(), alignment.span.end);
            self.expanding = None;
        }
    }

    /// Splits `tokens`, provided that they expand to the compiler's tokens `span`.
    fn parts<'t>(&self, mut tokens: &'t [MacroToken], span: Span) -> Option<Vec<Part<'t>>> {
        let mut parts = Vec::new();
        let mut start = span.start;
        while !tokens.is_empty() {
            let expander = Expander::new(self.segmenter.macros, self.time);
            let expansion = expander.expand_first(&|index| tokens.get(index).cloned())?;
            if !expansion.matches(self.segmenter.source, start, span.end) {
                return None;
            }
            let own = Span::new(start, start + expansion.tokens.len() as Pos);
            let (taken, rest) = tokens.split_at(expansion.taken);
            parts.push(Part { tokens: taken, expansion, span: own });
            (tokens, start) = (rest, own.end);
        }
        (start == span.end).then_some(parts)
    }

    /// Writes parts, without what leads up to the first.
    fn sequence(&mut self, parts: &[Part]) {
        self.depth += 1;
        for (index, part) in parts.iter().enumerate() {
            if index > 0 {
                spacing(&part.tokens[0]).into_iter().for_each(|segment| self.push(segment));
            }
            if !part.expansion.is_call {
                self.token(part.span.start, part.tokens[0].written);
            } else if !self.segmenter.touches(part.span) {
                self.intact_call(part.span, verbatim(part.tokens, 0..part.tokens.len(), false));
            } else if !with_stack(|| self.open(part)) {
                self.compilers_tokens(part.span);
            }
        }
        self.depth -= 1;
    }

    /// Writes a call that has a cut inside, or answers `false`.
    fn open(&mut self, call: &Part) -> bool {
        self.depth < MAX_DEPTH && (self.keep(call).is_some() || self.unfold(call).is_some())
    }

    fn keep(&mut self, call: &Part) -> Option<()> {
        if self.segmenter.fallbacks.unfolded.contains(&call.span) {
            return None;
        }
        let name = &call.tokens[0];
        let definition = self.segmenter.macros.get(&name.text, self.time)?;
        // Spelled out, `assert` would belong to one C library and no longer heed `NDEBUG`.
        let is_assert = self.segmenter.may_reword_asserts
            && name.is("assert")
            && self.segmenter.macros.is_from_system(&definition);

        let mut edited = Vec::new();
        let mut holes = Vec::new();
        let mut takes_commas = Vec::new();
        let arguments = split_arguments(&call.tokens[1..], Some(&definition));
        for (number, argument) in arguments.into_iter().enumerate() {
            let argument = argument.start + 1..argument.end + 1;
            let Some(spans) = self.occurrences(call, &argument, is_assert) else { continue };
            let is_edited = |span: &Span| {
                let around = edits::token(span.start)..=edits::gap(span.end);
                self.segmenter.touches(*span)
                    || self.segmenter.edits.cuts.range(around).next().is_some()
            };
            if spans.iter().any(is_edited) {
                for span in spans {
                    holes.push((
                        span,
                        edited.len(),
                        self.parts(&call.tokens[argument.clone()], span)?,
                    ));
                }
                edited.push(argument);
                takes_commas.push(definition.is_variadic_parameter(number));
            }
        }
        holes.sort_by_key(|&(span, ..)| span);
        let starts = [call.span.start].into_iter().chain(holes.iter().map(|(span, ..)| span.end));
        let ends = holes.iter().map(|(span, ..)| span.start).chain([call.span.end]);
        let fixed: Vec<_> = starts.zip(ends).map(|(start, end)| Span::new(start, end)).collect();
        if fixed.iter().any(|&span| self.segmenter.touches(span)) {
            return None;
        }

        let starts = [0].into_iter().chain(edited.iter().map(|argument| argument.end));
        let ends = edited.iter().map(|argument| argument.start).chain([call.tokens.len()]);
        let text = starts.zip(ends).map(|(start, end)| verbatim(call.tokens, start..end, true));
        let id = self.segmented.kept.len();
        self.segmented.kept.push(KeptCall {
            span: call.span,
            text: text.collect(),
            takes_commas,
            occurrences: holes.iter().map(|&(_, argument, _)| argument).collect(),
        });
        if is_assert {
            let tokens = call.expansion.tokens.iter().zip(call.span.positions());
            self.segmented
                .reworded
                .extend(tokens.filter(|(t, _)| t.is_stringized).map(|(_, pos)| pos));
        }
        for (step, &span) in fixed.iter().enumerate() {
            self.whole(span, [Segment::Frame { call: id, step }]);
            if let Some((_, _, parts)) = holes.get(step) {
                self.sequence(parts);
            }
        }
        Some(())
    }

    /// Where an argument stands in the expansion, provided that it always stands there whole.
    fn occurrences(
        &self,
        call: &Part,
        argument: &Range<usize>,
        may_respell: bool,
    ) -> Option<Vec<Span>> {
        let is_respelled =
            |(operand, by): &(usize, usize)| argument.contains(operand) && !argument.contains(by);
        if !may_respell && call.expansion.respelled.iter().any(is_respelled) {
            return None;
        }
        let mut expander = Expander::new(self.segmenter.macros, self.time);
        let length = expander.expand_all(&call.tokens[argument.clone()])?.len();
        let tokens = call.expansion.tokens.iter().zip(call.span.positions());
        let own: Vec<_> = tokens
            .filter(|(token, _)| argument.contains(&token.origin))
            .map(|(_, pos)| pos)
            .collect();
        let whole = |chunk: &[Pos]| {
            let span = Span::new(chunk[0], chunk[chunk.len() - 1] + 1);
            (chunk.len() == length && span.positions().len() == length).then_some(span)
        };
        own.chunks(length.max(1)).map(whole).collect()
    }

    fn unfold(&mut self, call: &Part) -> Option<()> {
        let Segmenter { source, macros, files, .. } = *self.segmenter;
        let (name, rest) = call.tokens.split_first()?;
        let reported = macros.get(&name.text, self.time)?;
        let definition =
            self.written_definitions.of(&reported, source, files).indented(&self.indent);
        let length = match definition.parameters {
            Some(_) => split_arguments(rest, None).last()?.end + 1,
            None => 0,
        };
        let (arguments, after) = rest.split_at(length);
        [Arguments::AsWritten, Arguments::Expanded].into_iter().find_map(|mode| {
            let mut expander = Expander::new(macros, self.time);
            let mut tokens = expander.substitute(name, &definition, arguments, mode)?;
            if tokens.iter().any(|token| token.variance.is_some()) {
                return None;
            }
            tokens.extend_from_slice(after);
            let parts = self.parts(&tokens, call.span)?;
            self.expansion(name, &parts);
            Some(())
        })?;
        if macros.is_from_system(&definition) {
            self.segmented.unfolded_system_macros.push((call.span, name.text.clone()));
        } else {
            let name = String::from_utf8_lossy(&name.text).into();
            self.segmented.unfolded_users_macros.push((call.span.start, name));
        }
        Some(())
    }

    fn expansion(&mut self, name: &MacroToken, parts: &[Part]) {
        let outer = (self.expanding, self.indent.clone());
        self.expanding = self.expanding.or(name.written);
        self.segmented.segments.extend(self.expanding.map(Segment::Expanding));
        self.sequence(parts);
        (self.expanding, self.indent) = outer;
    }

    /// The last resort: the tokens as they are, a statement to a line.
    fn compilers_tokens(&mut self, span: Span) {
        use TokenKind::*;
        let source = self.segmenter.source;
        let margin = self.indent.clone();
        let (mut blocks, mut open_parentheses) = (0_usize, 0);
        for pos in span.positions() {
            if pos > span.start {
                self.pragmas_before(pos, |_| true);
                let opens_block = source.kind(pos - 1) == LBrace
                    && pos - 1 > span.start
                    && matches!(source.kind(pos - 2), RParen | Do | Else);
                let ends_statement = source.kind(pos - 1) == Semicolon;
                if open_parentheses <= 0 && (opens_block || ends_statement) {
                    blocks += usize::from(opens_block);
                    blocks = blocks.saturating_sub(usize::from(source.kind(pos) == RBrace));
                    let indent = [&margin[..], &self.segmenter.indent_unit.repeat(blocks.min(16))];
                    self.push(Segment::Break(indent.concat().into()));
                } else if source.token(pos - 1).end < source.token(pos).start {
                    self.push(Segment::Space);
                }
            }
            self.token(pos, None);
            open_parentheses += i32::from(source.kind(pos) == LParen);
            open_parentheses -= i32::from(source.kind(pos) == RParen);
        }
        self.indent = margin;
    }
}

fn spacing(token: &MacroToken) -> Vec<Segment> {
    match &token.spacing {
        Spacing::Tight => Vec::new(),
        Spacing::Space => vec![Segment::Space],
        Spacing::Written(raw_tokens) => vec![Segment::Written(raw_tokens.clone())],
        Spacing::Layout(trivia) => trivia.iter().map(Segment::from).collect(),
    }
}

/// Some of a call's tokens as they stand, with what leads up to each but the call's name.
fn verbatim(tokens: &[MacroToken], range: Range<usize>, with_next_spacing: bool) -> Vec<Segment> {
    let mut segments = Vec::new();
    let next_spacing = tokens.get(range.end).filter(|_| with_next_spacing).map(spacing);
    for index in range {
        let token = &tokens[index];
        let own = match token.written {
            Some(raw_token) => Segment::Written(raw_token..raw_token + 1),
            None => Segment::Spelled(token.text.clone()),
        };
        let spacing = if index > 0 { spacing(token) } else { Vec::new() };
        spacing.into_iter().chain([own]).for_each(|part| push_segment(&mut segments, part));
    }
    next_spacing.into_iter().flatten().for_each(|part| push_segment(&mut segments, part));
    segments
}
