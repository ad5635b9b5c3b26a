//! Takes a unit through the stages.

use plainc_syntax::{Code, Diagnostic, Source, Span};
use rustc_hash::FxHashSet;

use super::align::{AlignedText, AlignmentKind, align};
use super::arrange::{Arranger, keep_trailing_comments, make_up_for_counters, spread};
use super::edits::{self, Edits};
use super::fallbacks::Fallbacks;
use super::layout::{Replayer, Writer, indent_unit};
use super::lex::RawKind;
use super::macros::{Macros, Variance, WrittenDefinitions};
use super::segment::{Segment, SegmentedText, Segmenter};
use super::select::{DeferRespeller, EditedRegions, Respeller, TrueRespeller, UnitFiles};
use super::settings::{Files, Headers, Settings};
use super::verify::{Candidate, Expectation, Rewritten, TokenSequence, could_expand_differently};
use crate::Piece;
use crate::inclusion::{InclusionId, Inclusions, is_preamble};

/// Makes the edits in the user's own text. `source` was preprocessed with `-dD`.
pub fn render<'a>(
    source: &'a Source,
    pieces: &'a [Piece],
    files: &dyn Files,
    settings: &Settings,
    fallbacks: &mut Fallbacks,
) -> Result<Candidate<'a>, Diagnostic> {
    let edits = Edits::new(source, pieces);
    let inclusions = Inclusions::new(source);
    let unit = UnitFiles { source, inclusions: &inclusions, files, settings };
    // Where lines may move, the check has to be told of every `__LINE__`.
    if settings.line_directives && fallbacks.may_skim() {
        let edited_regions = EditedRegions::new(&edits, source.end());
        match render_once(source, &unit, &edits, Some(&edited_regions), fallbacks) {
            Ok(candidate) => return Ok(candidate),
            Err(_) => *fallbacks = Fallbacks::thorough(),
        }
    }
    render_once(source, &unit, &edits, None, fallbacks)
}

fn render_once<'a>(
    source: &'a Source,
    unit: &UnitFiles,
    edits: &Edits,
    edited_regions: Option<&EditedRegions>,
    fallbacks: &mut Fallbacks,
) -> Result<Candidate<'a>, Diagnostic> {
    let UnitFiles { files, settings, .. } = *unit;
    let mut macros = Macros::new(source);
    let respeller = Respeller {
        for_true: settings.respells_true.then(|| TrueRespeller::new(&unit.users_texts(), &macros)),
        for_defer: source.supplies_defer.then(|| DeferRespeller::new(source)),
    };
    let opened = unit.opened(edits, respeller.if_needed());
    check_rewritable(unit, &opened, edits)?;
    let aligned = align(unit, &opened, &mut macros, edited_regions)?;
    let indent_unit = indent_unit(&aligned.text);

    let mut written_definitions = WrittenDefinitions::default();
    let (segmented, segments) = loop {
        let (aligned, macros) = (&aligned, &macros);
        let segmenter = Segmenter {
            source,
            aligned,
            macros,
            files,
            edits,
            fallbacks,
            indent_unit,
            may_reword_asserts: !settings.is_for_compiler,
        };
        let segmented = segmenter.segment(&mut written_definitions);
        match (Arranger { source, aligned, segmented: &segmented, edits, fallbacks }).arrange() {
            Ok(segments) => {
                let segments = keep_trailing_comments(aligned, spread(aligned, segments));
                break (segmented, make_up_for_counters(aligned, fallbacks, segments));
            }
            Err(misfits) => fallbacks.unfolded.extend(misfits),
        }
    };
    let respellings = unit.respellings(&aligned, respeller.if_needed());
    let writer =
        Writer::new(unit, &aligned, &respellings, Replayer::new(&aligned, &macros), indent_unit);
    let written = writer.write(&segments)?.into_iter();
    let written =
        written.map(|(id, text, map)| Rewritten { name: unit.name(id).to_vec(), text, map });

    let is_directive = |index| aligned.kind(index) == Some(RawKind::Directive);
    let untraced =
        aligned.alignments.iter().filter(|alignment| alignment.kind == AlignmentKind::Opaque);
    let included: FxHashSet<_> = untraced
        .clone()
        .filter(|alignment| is_directive(alignment.raw_tokens.start))
        .map(|alignment| alignment.span)
        .collect();
    let reworded = segmented.reworded.iter().map(|&pos| (pos, Variance::Ambient));
    let forced = unit.forced_files().filter(|id| opened.contains(id));
    let inlined_forced_files: Vec<_> = forced.map(|id| unit.name(id).to_vec()).collect();
    let inlines_system_header =
        opened.iter().any(|&id| unit.inclusions[id].start.system && !is_preamble(unit.name(id)));
    let is_in_doubt = !settings.line_directives
        || fallbacks.rounds > 0
        || respellings.is_in_doubt
        || inlines_system_header
        || !inlined_forced_files.is_empty()
        || could_expand_differently(source, &aligned, &macros, edits, &segments);
    Ok(Candidate {
        is_in_doubt,
        inlined_forced_files,
        inlines_system_header,
        files: written.filter(|file| !is_preamble(&file.name)).collect(),
        warnings: [warnings(&aligned, &segmented, &segments), inactive_jumps(&aligned, edits)]
            .concat(),
        written_out: segmented.unfolded_users_macros.clone(),
        expectation: Expectation {
            sequence: TokenSequence::of_edits(source, edits),
            variances: aligned.variances.iter().copied().chain(reworded).collect(),
            untraced: untraced.map(|alignment| alignment.span).collect(),
            keeps_lines: settings.line_directives,
        },
        macros,
        is_skimmed: aligned.is_skimmed,
        intact: segmented.intact.iter().copied().filter(|span| !included.contains(span)).collect(),
        kept: segmented.kept.iter().map(|call| call.span).collect(),
    })
}

fn check_rewritable(
    unit: &UnitFiles,
    opened: &FxHashSet<InclusionId>,
    edits: &Edits,
) -> Result<(), Diagnostic> {
    let is_system = |&id: &InclusionId| unit.inclusions[id].start.system && !unit.is_forced(id);
    let first = opened.iter().copied().filter(is_system).min();
    let (Some(id), Headers::InPlace { .. }) = (first, unit.settings.headers) else { return Ok(()) };
    let message = "this needs lowering, but it is in a system header, which is never rewritten";
    let help = "if the header is your own, name its folder with `-I` and not `-isystem`";
    let start = unit.inclusions[id].tokens.start;
    let cut =
        edits.cuts.range(edits::token(start)..).next().map_or(start, |&cut| edits::pos_of(cut));
    Err(Diagnostic::error(Code::CannotLower, Span::token(cut), message).help(help))
}

/// In another configuration these would skip what the live ones now run on their way.
fn inactive_jumps(aligned: &AlignedText, edits: &Edits) -> Vec<Diagnostic> {
    let rewritten = edits.steps.iter().filter_map(|step| match step {
        edits::Step::New(Piece::JumpsRewritten(span)) => Some(
            aligned.alignment_of(span.start - 1)?.raw_tokens.end
                ..aligned.alignment_of(span.end)?.raw_tokens.start,
        ),
        _ => None,
    });
    let jumps = rewritten.flatten().filter(|&index| {
        aligned.kind(index) == Some(RawKind::Token)
            && matches!(aligned.bytes(index), b"return" | b"goto" | b"break" | b"continue")
            && !aligned.branches[aligned.branch_at(index)].is_live
    });
    let warning = |index| {
        let keyword = String::from_utf8_lossy(aligned.bytes(index));
        let message =
            format!("an inactive branch before this has a `{keyword}` in the scope of a `defer`");
        Diagnostic::warning(Code::TargetDependent, Span::token(aligned.pos_near(index)), message)
            .help(
                "if it leaves that scope, make it go to the deferred code's label as the others do",
            )
    };
    jumps.map(warning).collect()
}

fn warnings(
    aligned: &AlignedText,
    segmented: &SegmentedText,
    segments: &[Segment],
) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for (span, name) in &segmented.unfolded_system_macros {
        let name = String::from_utf8_lossy(name);
        let message = format!("`{name}` is written out as this system's headers define it");
        let help = format!("move the code that is lowered out of the call of `{name}`");
        warnings.push(Diagnostic::warning(Code::TargetDependent, *span, message).help(help));
    }
    let mut is_hoisted = false;
    for segment in segments {
        match segment {
            Segment::Hoisted { .. } => is_hoisted = true,
            Segment::EndHoisted => is_hoisted = false,
            Segment::Written(raw_tokens) if is_hoisted => {
                let is_inactive = |&index: &usize| {
                    aligned.kind(index) == Some(RawKind::Token)
                        && !aligned.branches[aligned.branch_at(index)].is_live
                };
                warnings.extend(raw_tokens.clone().find(is_inactive).map(|index| {
                    let message =
                        "an inactive branch before this moved with its function, unchecked";
                    let span = Span::token(aligned.pos_near(index));
                    Diagnostic::warning(Code::TargetDependent, span, message)
                        .help("check that it uses no captures or local names that were renamed")
                }));
            }
            _ => {}
        }
    }
    warnings
}
