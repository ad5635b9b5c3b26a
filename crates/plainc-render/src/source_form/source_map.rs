//! Leads from the output to the user's text, and back.

use std::ops::Range;

/// How a part of the output came from the user's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Relation {
    /// Byte for byte, though perhaps moved or repeated.
    Copied,
    /// It is out of the definition of a macro. The original is the name in the user's call.
    Expanded,
    /// Lowering wrote it. The original is what it replaces, which is empty for an insertion.
    Generated,
}

/// A part of the output, and the part of a user's file that it stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mapping {
    /// Bytes of the output.
    pub output: Range<usize>,
    /// An index into [`SourceMap::files`].
    pub file: usize,
    /// Bytes of that file.
    pub original: Range<usize>,
    /// What the two have to do with each other.
    pub relation: Relation,
}

/// The relation between one output file and the user's files, in both directions.
///
/// Offsets count bytes of the texts as the compiler reads them, which under `-finput-charset` is
/// as UTF-8. An offset lies between two bytes, like a cursor, so the end of a mapping belongs to
/// it unless another starts there. `#line` directives and new blanks are in no mapping.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceMap {
    files: Vec<Vec<u8>>,
    mappings: Vec<Mapping>,
}

impl SourceMap {
    pub(crate) fn new(files: Vec<Vec<u8>>, mut mappings: Vec<Mapping>) -> Self {
        widen_to_replaced_text(&mut mappings);
        Self { files, mappings }
    }

    /// The map of a file that is its own output.
    pub fn identity(name: &[u8], length: usize) -> Self {
        let (output, original) = (0..length, 0..length);
        let whole = Mapping { output, file: 0, original, relation: Relation::Copied };
        Self { files: vec![name.to_vec()], mappings: vec![whole] }
    }

    /// The user's files, as the compiler names them. The first is the main file.
    pub fn files(&self) -> &[Vec<u8>] {
        &self.files
    }

    /// In the order of the output, where they do not overlap.
    pub fn mappings(&self) -> &[Mapping] {
        &self.mappings
    }

    /// The mapping that holds an offset of the output.
    pub fn at_output(&self, offset: usize) -> Option<&Mapping> {
        let started = self.mappings.partition_point(|mapping| mapping.output.start <= offset);
        self.mappings[..started].last().filter(|mapping| offset <= mapping.output.end)
    }

    /// The mappings that hold an offset of a user's file. Moved code may have several.
    pub fn at_original(&self, file: usize, offset: usize) -> impl Iterator<Item = &Mapping> {
        self.mappings.iter().filter(move |mapping| {
            mapping.file == file
                && (mapping.original.start..=mapping.original.end).contains(&offset)
        })
    }

    /// The file and the offset that an offset of the output stands for. In text that is not
    /// copied, that is the start of its original.
    pub fn to_original(&self, offset: usize) -> Option<(usize, usize)> {
        let mapping = self.at_output(offset)?;
        Some((mapping.file, mapping.original.start + mapping.within(offset - mapping.output.start)))
    }

    /// Where an offset of a user's file went: into its first copy, or else to the start of what
    /// replaces it.
    pub fn to_output(&self, file: usize, offset: usize) -> Option<usize> {
        let rank = |it: &&Mapping| (offset == it.original.end, it.relation != Relation::Copied);
        let mapping = self.at_original(file, offset).min_by_key(rank)?;
        Some(mapping.output.start + mapping.within(offset - mapping.original.start))
    }
}

impl Mapping {
    /// A distance from the start of one side, as a distance from the start of the other.
    fn within(&self, distance: usize) -> usize {
        if self.relation == Relation::Copied { distance } else { 0 }
    }
}

/// Layout knows only where new text starts in the user's file. It replaces all from there to the
/// next text that is copied anywhere.
fn widen_to_replaced_text(mappings: &mut [Mapping]) {
    let copies = mappings.iter().filter(|mapping| mapping.relation == Relation::Copied);
    let mut copies: Vec<_> =
        copies.map(|it| (it.file, it.original.start, it.original.end)).collect();
    copies.sort_unstable();
    for mapping in mappings.iter_mut().filter(|mapping| mapping.relation == Relation::Generated) {
        let (file, start) = (mapping.file, mapping.original.start);
        let (earlier, later) =
            copies.split_at(copies.partition_point(|it| (it.0, it.1) <= (file, start)));
        let is_copied = earlier.last().is_some_and(|it| it.0 == file && start < it.2);
        mapping.original.end = match later.first() {
            _ if is_copied => start,
            Some(&(own, next, _)) if own == file => next,
            _ => mapping.original.end,
        };
    }
}
