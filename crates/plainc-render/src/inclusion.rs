//! The tree of `#include`s that a unit's line markers describe.

use plainc_syntax::{Location, MarkerFlag, Source, Span};

/// An index into [`Inclusions::list`].
pub(crate) type InclusionId = usize;

/// The main file.
pub(crate) const MAIN: InclusionId = 0;

/// One entry into a file.
#[derive(Clone, Debug)]
pub(crate) struct Inclusion {
    pub parent: InclusionId,
    pub children: Vec<InclusionId>,
    pub depth: u32,
    /// The place of the `#include`.
    pub from: Location,
    /// The line of the parent that follows the `#include`.
    pub return_line: u32,
    pub start: Location,
    /// Those of its children too.
    pub tokens: Span,
    /// Its part of the preprocessed text.
    pub offsets: std::ops::Range<u32>,
}

#[derive(Debug)]
pub(crate) struct Inclusions {
    /// In the order of entry.
    pub list: Vec<Inclusion>,
    /// The inclusion that each of the source's markers leaves current.
    pub of_marker: Vec<InclusionId>,
}

impl Inclusions {
    pub fn new(source: &Source) -> Self {
        let start = Location { file: 0, line: 1, system: false };
        let main = Inclusion {
            parent: MAIN,
            children: Vec::new(),
            depth: 0,
            from: start,
            return_line: 0,
            start,
            tokens: Span::new(0, source.end()),
            offsets: 0..u32::MAX,
        };
        let mut list = vec![main];
        let mut of_marker = Vec::with_capacity(source.markers.len());
        let mut current = MAIN;
        for marker in &source.markers {
            match marker.flag {
                MarkerFlag::Enter => {
                    let entered = list.len();
                    list[current].children.push(entered);
                    list.push(Inclusion {
                        parent: current,
                        children: Vec::new(),
                        depth: list[current].depth + 1,
                        from: source.location_of_offset(marker.offset - 1),
                        return_line: 0,
                        start: Location { file: marker.file, line: 1, system: marker.system },
                        tokens: Span::new(marker.before, source.end()),
                        offsets: marker.offset..u32::MAX,
                    });
                    current = entered;
                }
                MarkerFlag::Return if current != MAIN => {
                    let left = &mut list[current];
                    left.return_line = marker.line;
                    left.tokens.end = marker.before;
                    left.offsets.end = marker.offset;
                    current = left.parent;
                }
                MarkerFlag::Return | MarkerFlag::None => {}
            }
            of_marker.push(current);
        }
        Self { list, of_marker }
    }

    /// The innermost inclusion that holds this offset of the preprocessed text.
    pub fn at(&self, source: &Source, offset: u32) -> InclusionId {
        let markers = source.markers.partition_point(|marker| marker.offset <= offset);
        markers.checked_sub(1).map_or(MAIN, |last| self.of_marker[last])
    }
}

impl std::ops::Index<InclusionId> for Inclusions {
    type Output = Inclusion;

    fn index(&self, id: InclusionId) -> &Inclusion {
        &self.list[id]
    }
}

/// Whether a line marker's name stands for the compiler's own definitions and not for a file.
pub fn is_preamble(name: &[u8]) -> bool {
    matches!(name, b"<built-in>" | b"<command-line>" | b"<command line>")
}
