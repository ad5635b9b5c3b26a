//! Collects segments, and puts kept calls together again from their arguments' occurrences.

use std::ops::Range;

use plainc_syntax::Span;

use crate::source_form::align::AlignedText;
use crate::source_form::lex::{self, RawIndex};
use crate::source_form::segment::{KeptCall, Segment, push_segment};

pub(crate) struct CallAssembler<'a> {
    aligned: &'a AlignedText<'a>,
    kept: &'a [KeptCall],
    pub segments: Vec<Segment>,
    open: Vec<OpenCall>,
    misfits: Vec<Span>,
}

struct OpenCall {
    call: usize,
    /// The next step of its frame.
    step: usize,
    /// What came before the call.
    outer: Vec<Segment>,
    arguments: Vec<Option<Vec<Segment>>>,
}

impl<'a> CallAssembler<'a> {
    pub fn new(aligned: &'a AlignedText<'a>, kept: &'a [KeptCall]) -> Self {
        Self { aligned, kept, segments: Vec::new(), open: Vec::new(), misfits: Vec::new() }
    }

    pub fn push(&mut self, segment: Segment) {
        match segment {
            Segment::Frame { call, step } => self.frame(call, step),
            Segment::Text(text) if text.is_empty() => {}
            Segment::Directive(_) | Segment::Hoisted { .. } | Segment::EndHoisted => {
                self.abandon(0);
                self.segments.push(segment);
            }
            _ => push_segment(&mut self.segments, segment),
        }
    }

    pub fn push_without(&mut self, segment: &Segment, withheld: &[Range<RawIndex>]) {
        let Segment::Written(raw_tokens) = segment else { return self.push(segment.clone()) };
        let mut start = raw_tokens.start;
        let later = &withheld[withheld.partition_point(|range| range.end <= start)..];
        for range in later.iter().take_while(|range| range.start < raw_tokens.end) {
            self.push(Segment::Written(start..range.start));
            start = range.end;
        }
        self.push(Segment::Written(start..raw_tokens.end));
    }

    /// Gives up the open calls from this depth on.
    fn abandon(&mut self, depth: usize) {
        let kept = self.kept;
        self.misfits.extend(self.open.drain(depth..).map(|open| kept[open.call].span));
    }

    fn frame(&mut self, call: usize, step: usize) {
        let kept = &self.kept[call];
        if step == 0 {
            let outer = std::mem::take(&mut self.segments);
            let arguments = vec![None; kept.text.len() - 1];
            return self.open.push(OpenCall { call, step: 1, outer, arguments });
        }
        let Some(depth) = self.open.iter().rposition(|open| open.call == call) else {
            return self.misfits.push(kept.span);
        };
        self.abandon(depth + 1);
        let content = std::mem::take(&mut self.segments);
        let fits = self.is_one_argument(&content, kept.takes_commas[kept.occurrences[step - 1]]);
        let open = &mut self.open[depth];
        let argument = &mut open.arguments[kept.occurrences[step - 1]];
        if !fits || open.step != step || argument.as_ref().is_some_and(|first| *first != content) {
            self.misfits.push(kept.span);
        }
        *argument = Some(content);
        open.step += 1;
        if step < kept.occurrences.len() {
            return;
        }
        let OpenCall { outer, arguments, .. } = self.open.remove(depth);
        self.segments = outer;
        self.segments.push(Segment::EnterCall);
        let mut arguments = arguments.into_iter();
        for text in &kept.text {
            let argument = arguments.next().flatten().unwrap_or_default();
            text.iter().cloned().chain(argument).for_each(|f| push_segment(&mut self.segments, f));
        }
        self.segments.push(Segment::LeaveCall);
    }

    /// Whether the parentheses balance, with no comma outside them unless that is allowed.
    fn is_one_argument(&self, content: &[Segment], takes_commas: bool) -> bool {
        let aligned = self.aligned;
        let mut depth = 0;
        let mut fits = |token: &[u8]| {
            depth += i32::from(token == b"(") - i32::from(token == b")");
            depth > 0 || depth == 0 && (takes_commas || token != b",")
        };
        let all_fit = content.iter().all(|segment| match segment {
            Segment::Written(raw_tokens) => {
                raw_tokens.clone().all(|index| fits(aligned.bytes(index)))
            }
            Segment::Spelled(token) => fits(token),
            Segment::Text(text) => lex::tokens(text).all(|token| fits(&token)),
            _ => true,
        });
        all_fit && depth == 0
    }

    /// Fails with the kept calls whose edits do not fit inside their arguments.
    pub fn finish(mut self) -> Result<Vec<Segment>, Vec<Span>> {
        self.abandon(0);
        if self.misfits.is_empty() { Ok(self.segments) } else { Err(self.misfits) }
    }
}
