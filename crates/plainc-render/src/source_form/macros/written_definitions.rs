//! Finds a macro's definition in the user's file, where it still has its layout.

use std::rc::Rc;

use plainc_syntax::Source;
use rustc_hash::FxHashMap;

use super::definitions::{Macro, Time};
use crate::source_form::lex::{self, RawToken, Verb};
use crate::source_form::settings::Files;

/// Finds definitions as their authors laid them out, with line breaks and comments.
#[derive(Default)]
pub(crate) struct WrittenDefinitions {
    by_time: FxHashMap<Time, Rc<Macro>>,
    /// The `#define`s of each file read so far, in order.
    files: FxHashMap<u32, (Rc<Vec<u8>>, Vec<RawToken>)>,
}

impl WrittenDefinitions {
    /// `reported` itself, where its file does not show the same tokens.
    pub fn of(&mut self, reported: &Rc<Macro>, source: &Source, files: &dyn Files) -> Rc<Macro> {
        if let Some(known) = self.by_time.get(&reported.time) {
            return known.clone();
        }
        let location = source.location_of_offset(reported.time);
        let (text, defines) = self.files.entry(location.file).or_insert_with(|| {
            let text = files.read(&source.files[location.file as usize]).unwrap_or_default();
            let defines = lex::directives(&text).filter(|(_, d)| d.verb == Verb::Define);
            let defines = defines.map(|(raw_token, _)| raw_token).collect();
            (text, defines)
        });
        let written = defines[..defines.partition_point(|define| define.line <= location.line)]
            .last()
            .map(|define| Macro::parse(&text[define.range()], reported.time))
            .filter(|written| written.means_the_same_as(reported));
        let found = written.map_or_else(|| reported.clone(), Rc::new);
        self.by_time.insert(reported.time, found.clone());
        found
    }
}
