//! Collects fragments, and puts kept calls together again from their arguments' occurrences.

use std::ops::Range;

use plainc_syntax::Span;

use super::element;
use super::fragment::{self, Fragment};
use super::script::KeptCall;
use super::sheet::{Index, Sheet};

pub(super) struct Assembly<'a> {
    sheet: &'a Sheet,
    kept: &'a [KeptCall],
    pub fragments: Vec<Fragment>,
    open: Vec<OpenCall>,
    misfits: Vec<Span>,
}

struct OpenCall {
    call: usize,
    /// The next step of its frame.
    step: usize,
    /// What came before the call.
    outer: Vec<Fragment>,
    arguments: Vec<Option<Vec<Fragment>>>,
}

impl<'a> Assembly<'a> {
    pub fn new(sheet: &'a Sheet, kept: &'a [KeptCall]) -> Self {
        Self { sheet, kept, fragments: Vec::new(), open: Vec::new(), misfits: Vec::new() }
    }

    pub fn push(&mut self, fragment: Fragment) {
        match fragment {
            Fragment::Frame { call, step } => self.frame(call, step),
            Fragment::Text(text) if text.is_empty() => {}
            Fragment::Directive(_) | Fragment::Hoisted { .. } | Fragment::EndHoisted => {
                self.abandon(0);
                self.fragments.push(fragment);
            }
            _ => fragment::push(&mut self.fragments, fragment),
        }
    }

    pub fn push_without(&mut self, fragment: &Fragment, withheld: &[Range<Index>]) {
        let Fragment::Written(elements) = fragment else { return self.push(fragment.clone()) };
        let mut start = elements.start;
        let later = &withheld[withheld.partition_point(|range| range.end <= start)..];
        for range in later.iter().take_while(|range| range.start < elements.end) {
            self.push(Fragment::Written(start..range.start));
            start = range.end;
        }
        self.push(Fragment::Written(start..elements.end));
    }

    /// Gives up the open calls from this depth on.
    fn abandon(&mut self, depth: usize) {
        let kept = self.kept;
        self.misfits.extend(self.open.drain(depth..).map(|open| kept[open.call].span));
    }

    fn frame(&mut self, call: usize, step: usize) {
        let kept = &self.kept[call];
        if step == 0 {
            let outer = std::mem::take(&mut self.fragments);
            let arguments = vec![None; kept.text.len() - 1];
            return self.open.push(OpenCall { call, step: 1, outer, arguments });
        }
        let Some(depth) = self.open.iter().rposition(|open| open.call == call) else {
            return self.misfits.push(kept.span);
        };
        self.abandon(depth + 1);
        let content = std::mem::take(&mut self.fragments);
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
        self.fragments = outer;
        self.fragments.push(Fragment::EnterCall);
        let mut arguments = arguments.into_iter();
        for text in &kept.text {
            let argument = arguments.next().flatten().unwrap_or_default();
            text.iter()
                .cloned()
                .chain(argument)
                .for_each(|f| fragment::push(&mut self.fragments, f));
        }
        self.fragments.push(Fragment::LeaveCall);
    }

    /// Whether the parentheses balance, with no comma outside them unless that is allowed.
    fn is_one_argument(&self, content: &[Fragment], takes_commas: bool) -> bool {
        let sheet = self.sheet;
        let mut depth = 0;
        let mut fits = |token: &[u8]| {
            depth += i32::from(token == b"(") - i32::from(token == b")");
            depth > 0 || depth == 0 && (takes_commas || token != b",")
        };
        let all_fit = content.iter().all(|fragment| match fragment {
            Fragment::Written(elements) => elements.clone().all(|index| fits(sheet.bytes(index))),
            Fragment::Spelled(token) => fits(token),
            Fragment::Text(text) => element::tokens(text).all(|token| fits(&token)),
            _ => true,
        });
        all_fit && depth == 0
    }

    /// Fails with the kept calls whose edits do not fit inside their arguments.
    pub fn finish(mut self) -> Result<Vec<Fragment>, Vec<Span>> {
        self.abandon(0);
        if self.misfits.is_empty() { Ok(self.fragments) } else { Err(self.misfits) }
    }
}
