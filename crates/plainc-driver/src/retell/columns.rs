//! The units in which compilers count columns.

use plainc_target::Family;

use crate::Driver;

#[derive(Clone, Copy)]
pub(super) enum Columns {
    Bytes,
    /// Since version 11, gcc counts as a terminal would show the user's line.
    Displayed {
        tab_stop: usize,
    },
}

impl Columns {
    pub fn of(driver: &Driver) -> Self {
        let arguments = &driver.compiler.arguments;
        let is_displayed = driver.family() == Family::Gcc
            && driver.toolchain().compiler.major >= 11
            && !arguments.has("-fdiagnostics-column-unit=byte");
        let tab_stop = arguments
            .flags()
            .filter_map(|flag| flag.value_of("-ftabstop=")?.to_str()?.parse().ok());
        let tab_stop = tab_stop.last().filter(|stop| (1..=100).contains(stop)).unwrap_or(8);
        if is_displayed { Self::Displayed { tab_stop } } else { Self::Bytes }
    }

    /// The column, from 1, of an offset in a line. Beyond its end each byte is a column.
    pub fn of_bytes(self, line: &[u8], offset: usize) -> u32 {
        let Self::Displayed { tab_stop } = self else { return offset as u32 + 1 };
        let before = String::from_utf8_lossy(&line[..offset.min(line.len())]);
        let width = before.chars().fold(0, |width, character| match character {
            '\t' => width / tab_stop * tab_stop + tab_stop,
            _ => width + unicode_width::UnicodeWidthChar::width(character).unwrap_or(1),
        });
        (width + offset.saturating_sub(line.len())) as u32 + 1
    }

    pub fn to_bytes(self, line: &[u8], column: u32) -> usize {
        if matches!(self, Self::Bytes) || line.iter().all(|&byte| byte.is_ascii() && byte != b'\t')
        {
            return column.saturating_sub(1) as usize;
        }
        let mut starts =
            (0..).filter(|&offset| line.get(offset).is_none_or(|byte| byte & 0xc0 != 0x80));
        starts.find(|&offset| self.of_bytes(line, offset) >= column).unwrap_or_default()
    }
}
