//! Renders pieces onto the user's own files.
//!
//! | step | module | gives |
//! | --- | --- | --- |
//! | choose the files that change | `headers` | a set of inclusions |
//! | find the lines that no edit is near | `skim` | stretches to copy unseen |
//! | match their text with the compiler's tokens | `align` | the `sheet` |
//! | open the macro calls that hold a cut | `script` | the unit as fragments |
//! | follow the pieces | `plan`, `blocks` | the output as fragments |
//! | lay it out, and keep directives in force | `writer` | text |
//! | compare it, preprocessed, with the pieces | `identity`, `verify`, `draft` | a verdict |
//!
//! Invariant: the last step alone vouches for the meaning. The others may guess.

mod align;
mod assembly;
mod blocks;
mod draft;
mod edits;
mod element;
mod expansion;
mod fragment;
mod headers;
mod identity;
mod macros;
mod page;
mod paths;
mod plan;
mod replay;
mod residue;
mod script;
mod sheet;
mod skim;
mod stream;
mod surroundings;
mod truth;
mod verify;
mod writer;

use std::rc::Rc;

use plainc_syntax::{Code, Diagnostic, Source, Span};
use rustc_hash::FxHashSet;

pub use draft::{Concessions, Draft, Rewritten, Verdict};
pub use residue::{Leftover, Revision, Shelter, leftovers, remove_spent_macros};

use self::edits::Edits;
use self::element::Kind;
use self::expansion::Variance;
use self::fragment::Fragment;
use self::headers::Unit;
use self::macros::{Layouts, Macros};
use self::plan::Planner;
use self::replay::Replayer;
use self::script::{Scribe, Script};
use self::sheet::{ItemKind, Sheet};
use self::skim::Busy;
use self::stream::Stream;
use self::truth::Truth;
use self::verify::Expectation;
use self::writer::Writer;
use crate::Piece;
use crate::inclusion::{InclusionId, Inclusions, MAIN, is_preamble};

const EXPANDED_FORM_HELP: &str = "move the directives or macro calls near it out of the code \
    that is lowered; `plainc cc` and `plainc lower --expanded` take it as it is";

/// The files that a unit was made from.
pub trait Files {
    /// The text of the file that the compiler calls `name`, or why there is none.
    fn read(&self, name: &[u8]) -> Result<Rc<Vec<u8>>, String>;
}

/// What becomes of a header that changes.
#[derive(Clone, Copy)]
pub enum Headers<'a> {
    /// Its text replaces the `#include`.
    Inlined,
    /// It is rewritten as a file of its own.
    InPlace {
        /// Whether another unit changes the file of this name, and so the lines that are in it.
        is_rewritten: &'a dyn Fn(&[u8]) -> bool,
    },
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub headers: Headers<'a>,
    /// Whether `#line` directives keep the original names and numbers. Only for inlined headers.
    pub line_directives: bool,
    /// Whether tokens also keep their columns, at the cost of looks. Only with `line_directives`.
    pub keeps_columns: bool,
    /// Whether the preprocessor has to be given `1` for `true`.
    pub respells_true: bool,
}

/// Makes the edits in the user's own text. `source` was preprocessed with `-dD`.
pub fn preserving<'a>(
    source: &'a Source,
    pieces: &'a [Piece],
    files: &dyn Files,
    settings: &Settings,
    concessions: &mut Concessions,
) -> Result<Draft<'a>, Diagnostic> {
    let edits = Edits::new(pieces);
    let inclusions = Inclusions::new(source);
    let unit = Unit { source, inclusions: &inclusions, files, settings };
    // Where lines may move, the check has to be told of every `__LINE__`.
    if settings.line_directives && concessions.may_skim() {
        let busy = Busy::new(&edits, source.end());
        match draft(source, &unit, &edits, Some(&busy), concessions) {
            Ok(draft) => return Ok(draft),
            Err(_) => *concessions = Concessions::thorough(),
        }
    }
    draft(source, &unit, &edits, None, concessions)
}

fn draft<'a>(
    source: &'a Source,
    unit: &Unit,
    edits: &Edits,
    busy: Option<&Busy>,
    concessions: &mut Concessions,
) -> Result<Draft<'a>, Diagnostic> {
    let Unit { files, settings, .. } = *unit;
    let mut macros = Macros::new(source);
    let truth = settings.respells_true.then(|| Truth::new(&unit.users_texts(), &macros));
    let opened = unit.opened(edits, truth.as_ref());
    check_rewritable(unit, &opened, edits)?;
    let sheet = align::align(unit, &opened, &mut macros, busy)?;
    let indent_unit = page::indent_unit(&sheet.text);

    let mut layouts = Layouts::default();
    let (script, fragments) = loop {
        let (sheet, macros) = (&sheet, &macros);
        let scribe = Scribe { source, sheet, macros, files, edits, concessions, indent_unit };
        let script = scribe.script(&mut layouts);
        match (Planner { source, sheet, script: &script, edits, concessions }).plan() {
            Ok(fragments) => break (script, blocks::spread(sheet, fragments)),
            Err(misfits) => concessions.unfolded.extend(misfits),
        }
    };
    let respellings = unit.respellings(&sheet, truth.as_ref());
    let writer =
        Writer::new(unit, &sheet, &respellings, Replayer::new(&sheet, &macros), indent_unit);
    let written = writer.write(&fragments)?.into_iter();
    let written = written.map(|(id, text)| Rewritten { name: unit.name(id).to_vec(), text });

    let is_directive = |index| sheet.kind(index) == Some(Kind::Directive);
    let untraced = sheet.items.iter().filter(|item| item.kind == ItemKind::Opaque);
    let included: FxHashSet<_> = untraced
        .clone()
        .filter(|item| is_directive(item.elements.start))
        .map(|item| item.span)
        .collect();
    let reworded = script.reworded.iter().map(|&pos| (pos, Variance::Ambient));
    Ok(Draft {
        files: written.filter(|file| !is_preamble(&file.name)).collect(),
        warnings: warnings(&sheet, &script, &fragments),
        expectation: Expectation {
            stream: Stream::of_edits(source, edits),
            variances: sheet.variances.iter().copied().chain(reworded).collect(),
            untraced: untraced.map(|item| item.span).collect(),
            keeps_lines: settings.line_directives,
        },
        macros,
        is_skimmed: sheet.is_skimmed,
        intact: script.intact.iter().copied().filter(|span| !included.contains(span)).collect(),
        kept: script.kept.iter().map(|call| call.span).collect(),
    })
}

fn check_rewritable(
    unit: &Unit,
    opened: &FxHashSet<InclusionId>,
    edits: &Edits,
) -> Result<(), Diagnostic> {
    let problem = |id: InclusionId| match unit.settings.headers {
        Headers::Inlined if id != MAIN && unit.is_forced(id) => Some((
            "this needs lowering, but `-include` would bring it back as it is",
            "name the header in an `#include` instead, or use `plainc lower --expanded`",
        )),
        Headers::InPlace { .. } if unit.inclusions[id].start.system && !unit.is_forced(id) => {
            Some((
                "this needs lowering, but it is in a system header, which is never rewritten",
                "if the header is your own, name its folder with `-I` and not `-isystem`",
            ))
        }
        _ => None,
    };
    let first = opened.iter().filter_map(|&id| Some((id, problem(id)?))).min();
    let Some((id, (message, help))) = first else { return Ok(()) };
    let start = unit.inclusions[id].tokens.start;
    let cut =
        edits.cuts.range(edits::token(start)..).next().map_or(start, |&cut| edits::pos_of(cut));
    Err(Diagnostic::error(Code::CannotLower, Span::token(cut), message).help(help))
}

fn warnings(sheet: &Sheet, script: &Script, fragments: &[Fragment]) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for (span, name) in &script.unfolded_system_macros {
        let name = String::from_utf8_lossy(name);
        let message = format!("`{name}` is written out as this system's headers define it");
        let help = format!("move the code that is lowered out of the call of `{name}`");
        warnings.push(Diagnostic::warning(Code::TargetDependent, *span, message).help(help));
    }
    let mut is_hoisted = false;
    for fragment in fragments {
        match fragment {
            Fragment::Hoisted { .. } => is_hoisted = true,
            Fragment::EndHoisted => is_hoisted = false,
            Fragment::Written(elements) if is_hoisted => {
                let is_inactive = |&index: &usize| {
                    sheet.kind(index) == Some(Kind::Token)
                        && !sheet.branches[sheet.branch_at(index)].is_live
                };
                warnings.extend(elements.clone().find(is_inactive).map(|index| {
                    let message =
                        "an inactive branch before this moved with its function, unchecked";
                    let span = Span::token(sheet.pos_near(index));
                    Diagnostic::warning(Code::TargetDependent, span, message)
                        .help("check that it uses no captures or local names that were renamed")
                }));
            }
            _ => {}
        }
    }
    warnings
}
