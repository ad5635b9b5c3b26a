//! The line markers around an inlined header, which tell the compiler what `#line` cannot.

use super::Writer;
use crate::inclusion::InclusionId;
use crate::source_form::lex::RawIndex;
use crate::spelling::push_string_literal;

impl Writer<'_> {
    /// `index` is that of the `#include`.
    pub(super) fn mark_entry(&mut self, id: InclusionId, index: RawIndex) {
        let header = &self.unit.inclusions[id];
        let is_users = !header.start.system && !self.unit.inclusions[header.parent].start.system;
        let is_wanted = self.unit.settings.marks_inclusions && is_users && self.open_calls == 0;
        match self.origin_of(index).filter(|_| is_wanted) {
            Some(origin) => {
                self.output.end_line();
                self.output.claim(origin, &self.unit.source.files);
                self.marker(1, self.unit.name(id), " 1");
                self.marked_inclusions.push((id, origin));
            }
            None => self.system_marker(id, " 3"),
        }
    }

    pub(super) fn mark_return(&mut self, id: InclusionId) {
        match self.marked_inclusions.pop_if(|(entered, _)| *entered == id) {
            Some((_, (file, line))) => {
                self.marker(line.saturating_add(1), &self.unit.source.files[file as usize], " 2")
            }
            None => self.system_marker(id, ""),
        }
    }

    /// Turns the status of a system header on or off. A `#line` leaves it as it is.
    fn system_marker(&mut self, id: InclusionId, flag: &str) {
        let header = &self.unit.inclusions[id];
        let is_outermost =
            self.unit.is_forced(id) || !self.unit.inclusions[header.parent].start.system;
        if header.start.system && is_outermost && self.unit.settings.marks_system_headers {
            self.marker(1, self.unit.name(id), flag);
        }
    }

    fn marker(&mut self, line: u32, name: &[u8], flag: &str) {
        let mut marker = format!("# {line} ").into_bytes();
        push_string_literal(&mut marker, name);
        self.new_directive(&[&marker, flag.as_bytes()].concat());
        self.output.presume(None);
    }
}
