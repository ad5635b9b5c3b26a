//! Records where the text of an output file comes from, while its last line may still change.

use std::ops::Range;

use crate::source_form::align::AlignedText;
use crate::source_form::select::UnitFiles;
use crate::source_form::source_map::{Mapping, Relation, SourceMap};

/// Until [`Self::finish`], each original is a range of [`AlignedText::text`].
#[derive(Default)]
pub(crate) struct Mappings(Vec<Mapping>);

impl Mappings {
    /// Records the bytes of `output` from `start` on. Two copies become one if what lies between
    /// them is the same in both texts, so unchanged code is one mapping.
    pub fn push(
        &mut self,
        (output, start): (&[u8], usize),
        (text, original): (&[u8], Range<usize>),
        relation: Relation,
    ) {
        if let Some(last) = self.0.last_mut().filter(|last| last.relation == relation) {
            let between = &output[last.output.end..start];
            let continues = match relation {
                Relation::Copied => text.get(last.original.end..original.start) == Some(between),
                _ => last.original == original && !between.contains(&b'\n'),
            };
            if continues {
                (last.output.end, last.original.end) = (output.len(), original.end);
                return;
            }
        }
        self.0.push(Mapping { output: start..output.len(), file: 0, original, relation });
    }

    /// The output has been cut off at `length`.
    pub fn truncate(&mut self, length: usize) {
        while self.0.pop_if(|last| last.output.start >= length).is_some() {}
        if let Some(last) = self.0.last_mut().filter(|last| last.output.end > length) {
            split_off(last, length);
        }
    }

    /// `length` bytes have been put into the output at `at`.
    pub fn make_room(&mut self, at: usize, length: usize) {
        let mut first =
            self.0.len() - self.0.iter().rev().take_while(|it| it.output.end > at).count();
        if let Some(straddling) = self.0.get_mut(first).filter(|it| it.output.start < at) {
            let rest = split_off(straddling, at);
            first += 1;
            self.0.insert(first, rest);
        }
        for Mapping { output, .. } in &mut self.0[first..] {
            *output = output.start + length..output.end + length;
        }
    }

    pub fn finish(mut self, unit: &UnitFiles, aligned: &AlignedText) -> SourceMap {
        let mut names: Vec<Vec<u8>> = Vec::new();
        let mut number = |name: &[u8]| {
            names.iter().position(|known| known == name).unwrap_or_else(|| {
                names.push(name.to_vec());
                names.len() - 1
            })
        };
        let numbers: Vec<_> = aligned.files.iter().map(|(id, _)| number(unit.name(*id))).collect();
        for Mapping { file, original, .. } in &mut self.0 {
            let index = aligned.files.partition_point(|(_, own)| own.start <= original.start) - 1;
            let base = aligned.files[index].1.start;
            (*file, *original) = (numbers[index], original.start - base..original.end - base);
        }
        SourceMap::new(names, self.0)
    }
}

/// Ends a mapping at an offset of the output, and gives the rest.
fn split_off(mapping: &mut Mapping, at: usize) -> Mapping {
    let mut rest = mapping.clone();
    (mapping.output.end, rest.output.start) = (at, at);
    if mapping.relation == Relation::Copied {
        mapping.original.end = mapping.original.start + mapping.output.len();
        rest.original.start = mapping.original.end;
    }
    rest
}
