//! Follows the pragmas, other than `pack`, that may change how a record is laid out.
//!
//! Sizes and offsets are confirmed by the compiler whatever the pragmas are. No check can tell it
//! the order of bytes or the places of bit-fields, so under a pragma that plainc does not model,
//! those are in doubt.

use plainc_syntax::{Pos, Source, Span, pragma_words};
use plainc_target::Family;

use super::lines::pragma_lines;

/// A state that a pragma sets for the declarations after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    MsStruct,
    StorageOrder,
    /// `#pragma clang section`, `#pragma GCC visibility`, `#pragma clang attribute` and the like,
    /// which plainc cannot carry to another place.
    Fixed,
}

impl Setting {
    /// The pragma for the state in which a unit starts.
    pub fn initial(self) -> Option<&'static str> {
        match self {
            Setting::MsStruct => Some("#pragma ms_struct off"),
            Setting::StorageOrder => Some("#pragma scalar_storage_order default"),
            Setting::Fixed => None,
        }
    }
}

pub struct LayoutPragmas {
    /// The token after each pragma that changes a setting, and its line.
    changes: Vec<(Pos, Setting, String)>,
    /// The first token after a pragma that plainc has never heard of.
    unknown_from: Option<Pos>,
}

impl LayoutPragmas {
    pub(crate) fn new(source: &Source, family: Family) -> Self {
        let mut found = Self { changes: Vec::new(), unknown_from: None };
        for (directive, line) in pragma_lines(source) {
            let words: Vec<&str> = pragma_words(&line).collect();
            let setting = match words[..] {
                ["ms_struct", ..] if family == Family::Clang => Some(Setting::MsStruct),
                ["scalar_storage_order", ..] if family == Family::Gcc => {
                    Some(Setting::StorageOrder)
                }
                ["clang", "section" | "attribute", ..]
                | ["GCC", "visibility", ..]
                | ["data_seg" | "bss_seg" | "const_seg" | "code_seg", ..] => Some(Setting::Fixed),
                _ => None,
            };
            found
                .changes
                .extend(setting.map(|setting| (directive.before, setting, line.to_string())));
            if !is_modelled_or_harmless(&words, family) {
                found.unknown_from.get_or_insert(directive.before);
            }
        }
        found
    }

    /// The last pragma of this kind before a token.
    pub fn at(&self, setting: Setting, pos: Pos) -> Option<&str> {
        let earlier = &self.changes[..self.changes.partition_point(|change| change.0 <= pos)];
        earlier.iter().rfind(|change| change.1 == setting).map(|change| change.2.as_str())
    }

    /// Whether the setting is the same at the last token of `span` as at the first.
    pub fn is_undone(&self, setting: Setting, span: Span) -> bool {
        if setting != Setting::Fixed {
            let state = |pos| self.at(setting, pos).or(setting.initial());
            return state(span.start) == state(span.last());
        }
        let within = self
            .changes
            .iter()
            .filter(|&&(pos, kind, _)| kind == setting && span.start < pos && pos < span.end);
        let depths = within.map(|(_, _, line)| {
            pragma_words(line).find_map(|word| match word {
                "push" => Some(1),
                "pop" => Some(-1),
                _ => None,
            })
        });
        depths.sum::<Option<i32>>() == Some(0)
    }

    pub(crate) fn is_ms_struct(&self, pos: Pos) -> bool {
        self.at(Setting::MsStruct, pos).is_some_and(|line| line.ends_with("on"))
    }

    /// Whether the bytes of a record that ends at this token may lie otherwise than plainc thinks.
    pub fn casts_doubt(&self, pos: Pos) -> bool {
        self.unknown_from.is_some_and(|from| from <= pos)
            || self.at(Setting::StorageOrder, pos).is_some_and(|line| !line.ends_with("default"))
    }

    pub fn is_ever_in_doubt(&self) -> bool {
        self.unknown_from.is_some()
            || self.changes.iter().any(|change| change.1 == Setting::StorageOrder)
    }
}

fn is_modelled_or_harmless(words: &[&str], family: Family) -> bool {
    const OF_RECORDS: [&str; 5] = ["pack", "ms", "sso", "ms_struct", "record"];
    match words {
        ["ms_struct" | "options" | "align", ..] => family == Family::Clang,
        ["GCC", "optimize" | "target", rest @ ..] | ["clang", "attribute", rest @ ..] => {
            !rest.iter().any(|word| OF_RECORDS.contains(word))
        }
        [
            "GCC" | "clang",
            "diagnostic"
            | "system_header"
            | "poison"
            | "warning"
            | "error"
            | "dependency"
            | "visibility"
            | "push_options"
            | "pop_options"
            | "reset_options"
            | "unroll"
            | "nounroll"
            | "ivdep"
            | "novector"
            | "pch_preprocess"
            | "loop"
            | "fp"
            | "optimize"
            | "section"
            | "assume_nonnull"
            | "module"
            | "deprecated"
            | "final"
            | "restrict_expansion"
            | "arc_cf_code_audited"
            | "unsafe_buffer_usage",
            ..,
        ] => true,
        []
        | [
            "pack"
            | "scalar_storage_order"
            | "STDC"
            | "omp"
            | "acc"
            | "once"
            | "mark"
            | "region"
            | "endregion"
            | "message"
            | "warning"
            | "weak"
            | "redefine_extname"
            | "unused"
            | "unroll"
            | "nounroll"
            | "unroll_and_jam"
            | "nounroll_and_jam"
            | "push_macro"
            | "pop_macro"
            | "comment"
            | "intrinsic"
            | "function"
            | "float_control"
            | "fenv_access"
            | "ident",
            ..,
        ] => true,
        _ => false,
    }
}
