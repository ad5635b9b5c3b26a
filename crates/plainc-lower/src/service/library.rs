//! Lets migrated code name what the standard headers have, as a person's would.

use std::cell::RefCell;
use std::collections::BTreeSet;

use plainc_render::source_form::later;

use super::chunk::Chunk;
use crate::unit::Unit;

pub(crate) struct Library<'a> {
    unit: &'a Unit<'a>,
    wanted: RefCell<BTreeSet<(usize, &'static str)>>,
}

impl<'a> Library<'a> {
    pub fn new(unit: &'a Unit<'a>) -> Self {
        Self { unit, wanted: RefCell::default() }
    }

    pub fn null(&self, item: usize) -> Option<String> {
        self.include("stddef.h", item).then(|| later::word("NULL"))
    }

    /// A function of `<string.h>`.
    pub fn string_function(&self, name: &str, item: usize) -> Option<String> {
        let is_hosted = self.unit.migration.is_some_and(|it| it.style.is_hosted);
        (is_hosted && self.include("string.h", item)).then(|| later::word(name))
    }

    /// Whether `bool`, `true` and `false` can be written in an item.
    pub fn has_bool(&self, item: usize) -> bool {
        self.unit.migration.is_some_and(|it| it.may_include_stdbool())
            && (self.unit.dialect.c23_keywords || self.include("stdbool.h", item))
    }

    fn include(&self, header: &'static str, item: usize) -> bool {
        self.unit
            .migration
            .inspect(|_| _ = self.wanted.borrow_mut().insert((item, header)))
            .is_some()
    }

    /// The `#include`s that are wanted so far.
    pub fn take_chunks(&self) -> Vec<Chunk> {
        let chunk = |(item, header): (usize, &str)| {
            let span = self.unit.program.ast.items[item].span;
            let is_lacking = !self.unit.migration?.has_header_before(header, span);
            is_lacking.then(|| Chunk {
                rank: 0,
                ..Chunk::generated(item, 0, span.start, later::include(header))
            })
        };
        self.wanted.take().into_iter().filter_map(chunk).collect()
    }

    pub fn is_wanted(&self) -> bool {
        !self.wanted.borrow().is_empty()
    }
}
