//! Finds the things that lie within a span, or around it, without a look at all the others.

use crate::{Pos, Span};

#[derive(Debug)]
pub struct SpanIndex<T> {
    /// In the order of their starts.
    entries: Vec<(Span, T)>,
    /// For each entry, the furthest end of it and those before it.
    reaches: Vec<Pos>,
}

impl<T> FromIterator<(Span, T)> for SpanIndex<T> {
    fn from_iter<I: IntoIterator<Item = (Span, T)>>(entries: I) -> Self {
        let mut entries: Vec<_> = entries.into_iter().collect();
        entries.sort_by_key(|(span, _)| span.start);
        let mut reaches: Vec<_> = entries.iter().map(|(span, _)| span.end).collect();
        for index in 1..reaches.len() {
            reaches[index] = reaches[index].max(reaches[index - 1]);
        }
        Self { entries, reaches }
    }
}

impl<T> SpanIndex<T> {
    /// Those that `outer` encloses.
    pub fn within(&self, outer: Span) -> impl Iterator<Item = &T> {
        let later = &self.entries[self.entries.partition_point(|it| it.0.start < outer.start)..];
        let started = later.iter().take_while(move |(span, _)| span.start <= outer.end);
        started.filter(move |(span, _)| outer.encloses(*span)).map(|(_, value)| value)
    }

    /// Those that enclose `inner`, the one that starts last first.
    pub fn around(&self, inner: Span) -> impl Iterator<Item = &T> {
        let started = self.entries.partition_point(|it| it.0.start <= inner.start);
        let reaching = (0..started).rev().take_while(move |&it| self.reaches[it] >= inner.end);
        let entries = reaching.map(|index| &self.entries[index]);
        entries.filter(move |(span, _)| span.encloses(inner)).map(|(_, value)| value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_what_a_look_at_all_would() {
        let spans = || (0..7).flat_map(|start| (start..7).map(move |end| Span::new(start, end)));
        for step in 1..9 {
            let kept: Vec<_> = spans().step_by(step).collect();
            let index: SpanIndex<_> = kept.iter().rev().map(|&span| (span, span)).collect();
            let sorted = |mut found: Vec<Span>| {
                found.sort();
                found
            };
            for span in spans() {
                let [within, around] = [|a: Span, b| a.encloses(b), |a, b: Span| b.encloses(a)]
                    .map(|fits| {
                        kept.iter().copied().filter(|&it| fits(span, it)).collect::<Vec<_>>()
                    });
                assert_eq!(sorted(index.within(span).copied().collect()), within);
                assert_eq!(sorted(index.around(span).copied().collect()), around);
            }
        }
    }
}
