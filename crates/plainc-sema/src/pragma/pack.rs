//! Follows `#pragma pack`, and clang's `#pragma options align`, through a unit.

use plainc_syntax::{Pos, Source, Span, pragma_words};
use plainc_target::Family;

use super::lines::{macro_value, pragma_lines};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pack {
    Default,
    Bytes(u64),
    /// The pragma names a macro, which only the compiler expands.
    Unknown,
}

/// How many macros may stand between a name and its number.
const MACRO_DEPTH: usize = 8;

#[derive(Clone, Copy)]
struct Change {
    before: Pos,
    pack: Pack,
    /// How many values are pushed.
    depth: usize,
}

pub struct PackPragmas {
    changes: Vec<Change>,
}

impl PackPragmas {
    pub(crate) fn new(source: &Source, family: Family) -> Self {
        let mut changes = vec![Change { before: 0, pack: Pack::Default, depth: 0 }];
        let mut pushed: Vec<(Option<String>, Pack)> = Vec::new();
        let mut pack = Pack::Default;
        for (directive, text) in pragma_lines(source) {
            let Some(mut arguments) =
                pack_arguments(&text).or_else(|| alignment_option(&text, family))
            else {
                continue;
            };
            // clang expands macros here, but its preprocessed text shows them as they were written.
            let mut is_known = true;
            for argument in arguments.iter_mut().filter(|_| family == Family::Clang) {
                for _ in 0..MACRO_DEPTH {
                    if matches!(*argument, "" | "push" | "pop" | "show")
                        || argument.parse::<u64>().is_ok()
                    {
                        break;
                    }
                    let value = macro_value(source, argument, directive.start);
                    is_known &= value.is_some()
                        && argument.chars().all(|it| it.is_alphanumeric() || it == '_');
                    *argument = value.flatten().unwrap_or(argument);
                }
            }
            let number = arguments.iter().find_map(|argument| argument.parse::<u64>().ok());
            let label = arguments.get(1).filter(|word| word.parse::<u64>().is_err());
            match arguments[0] {
                "" => pack = Pack::Default,
                "push" => pushed.push((label.map(|label| label.to_string()), pack)),
                "pop" => {
                    let is_wanted = |name: &Option<String>| {
                        label.is_none() || name.as_deref() == label.copied()
                    };
                    if let Some(index) = pushed.iter().rposition(|(name, _)| is_wanted(name)) {
                        pack = pushed[index].1;
                        pushed.truncate(index);
                    }
                }
                "show" => {}
                _ if number.is_none() => pack = Pack::Unknown,
                _ => {}
            }
            match number {
                Some(0) => pack = Pack::Default,
                Some(bytes @ (1 | 2 | 4 | 8 | 16)) => pack = Pack::Bytes(bytes),
                _ => {}
            }
            if !is_known && number.is_none() && arguments[0] != "pop" {
                pack = Pack::Unknown;
            }
            changes.push(Change { before: directive.before, pack, depth: pushed.len() });
        }
        Self { changes }
    }

    fn index_at(&self, pos: Pos) -> usize {
        self.changes.partition_point(|change| change.before <= pos) - 1
    }

    /// The setting in force at a token.
    pub fn at(&self, pos: Pos) -> Pack {
        self.changes[self.index_at(pos)].pack
    }

    /// Whether the pragmas within `span` leave no trace on what follows it.
    pub fn is_balanced(&self, span: Span) -> bool {
        let changes =
            &self.changes[self.index_at(span.start)..=self.index_at(span.last().max(span.start))];
        let (first, last) = (changes[0], changes[changes.len() - 1]);
        (first.pack, first.depth) == (last.pack, last.depth)
            && changes.iter().all(|change| change.depth >= first.depth)
    }
}

fn pack_arguments(line: &str) -> Option<Vec<&str>> {
    let rest = line.strip_prefix('#')?.trim_start().strip_prefix("pragma")?.trim_start();
    let (inside, _) = rest.strip_prefix("pack")?.trim_start().strip_prefix('(')?.split_once(')')?;
    Some(inside.split(',').map(str::trim).collect())
}

/// `#pragma options align=packed`, as the arguments of the `#pragma pack` that does the same.
fn alignment_option(line: &str, family: Family) -> Option<Vec<&'static str>> {
    let words: Vec<&str> = pragma_words(line).filter(|_| family == Family::Clang).collect();
    let (["options", "align", kind] | ["align", kind]) = words[..] else { return None };
    Some(match kind {
        "reset" => vec!["pop"],
        "packed" => vec!["push", "1"],
        "native" | "natural" | "power" => vec!["push", "0"],
        _ => vec!["push", "?"],
    })
}
