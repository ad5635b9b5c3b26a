//! Follows a file's `#line` directives through the line markers that they caused.

use plainc_render::is_preamble;
use plainc_syntax::{FileId, MarkerFlag, Source};

/// A `#line`, active or not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Renumbering {
    /// The line of the file after the directive.
    pub physical: u32,
    /// The number that the directive gives it.
    pub number: u32,
}

impl Renumbering {
    /// What holds before the first directive.
    pub const NONE: Self = Self { physical: 0, number: 0 };

    pub fn physical_line(self, number: u32) -> Option<u32> {
        self.physical.checked_add(number.checked_sub(self.number)?)
    }
}

/// For each line marker, the directive of `file` that is likely to be in force from there on. An
/// inactive one with the number of a later active one misleads this.
pub(super) fn likely_in_force(
    source: &Source,
    file: FileId,
    written: &[Renumbering],
) -> Vec<Renumbering> {
    let is_preamble = |id: FileId| is_preamble(&source.files[id as usize]);
    // Each file that is being read, and its directive in force.
    let mut open = vec![(0, Renumbering::NONE)];
    let in_force = source.markers.iter().enumerate().map(|(index, marker)| {
        match (marker.flag, open.last_mut()) {
            (MarkerFlag::Enter, _) => open.push((marker.file, Renumbering::NONE)),
            (MarkerFlag::Return, _) => _ = open.pop(),
            (MarkerFlag::None, Some((own, current))) if *own == file && index > 0 => {
                let before = source.location_of_offset(marker.offset - 1);
                // Any other marker skips blank lines, or repeats the line that it interrupts.
                let is_break =
                    before.file != marker.file || marker.line.saturating_add(1) < before.line;
                let reached = current.physical_line(marker.line).unwrap_or(0);
                let left = current.physical_line(before.line).unwrap_or(0);
                let later =
                    written.iter().skip_while(|it| it.physical < left.max(current.physical + 1));
                let mut fitting = later.filter(|it| it.number == marker.line);
                let next = fitting.next().filter(|it| is_break || it.physical <= reached);
                if !is_preamble(before.file) && !is_preamble(marker.file) {
                    *current = next.copied().unwrap_or(*current);
                }
            }
            _ => {}
        }
        open.last().map_or(Renumbering::NONE, |&(_, current)| current)
    });
    in_force.collect()
}
