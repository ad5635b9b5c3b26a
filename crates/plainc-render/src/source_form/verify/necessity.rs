//! Decides whether a candidate has to be preprocessed again.
//!
//! Most edits put new words and punctuation among tokens that no macro made, and move code between
//! two directives. Such a text expands as the user's did, since each macro call is copied whole
//! and meets the same definitions. Anything else counts as a doubt, which only the compiler settles.

use std::borrow::Cow;

use plainc_syntax::{DirectiveKind, Pos, Source, Span};

use crate::Piece;
use crate::source_form::align::{AlignedText, AlignmentKind, DirectiveEffect};
use crate::source_form::edits::{Edits, Step, pos_of};
use crate::source_form::lex::{self, RawDirective, RawIndex, RawKind, Verb, is_word, spelling};
use crate::source_form::macros::Macros;
use crate::source_form::segment::Segment;
use crate::source_form::select::EditedRegions;

/// For a text with `#line` directives.
pub(crate) fn could_expand_differently(
    source: &Source,
    aligned: &AlignedText,
    macros: &Macros,
    edits: &Edits,
    segments: &[Segment],
) -> bool {
    let regions = EditedRegions::new(edits, source.end());
    is_alignment_a_guess(aligned)
        || opens_a_call_with_macros(source, aligned, macros, edits, segments)
        || jumps_over_a_directive(aligned, segments)
        || could_start_a_call(source, macros, edits)
        || source.directives.iter().any(|directive| {
            directive.kind == DirectiveKind::Pragma
                && !regions.within(Span::token(directive.before)).is_empty()
        })
        || aligned.variances.iter().any(|&(pos, _)| is_on_edited_line(source, &regions, pos))
}

/// Some lines were not retraced, or a `#line` of the user's makes their numbers ambiguous.
fn is_alignment_a_guess(aligned: &AlignedText) -> bool {
    let mut untraced = aligned.alignments.iter().filter(|it| it.kind == AlignmentKind::Opaque);
    untraced.any(|it| aligned.kind(it.raw_tokens.start) != Some(RawKind::Directive))
        || aligned.directive_states.iter().any(|it| it.effect == DirectiveEffect::Plain(Verb::Line))
}

/// A call that is written out with no macro left in it is as safe as any other run of words.
fn opens_a_call_with_macros(
    source: &Source,
    aligned: &AlignedText,
    macros: &Macros,
    edits: &Edits,
    segments: &[Segment],
) -> bool {
    let holders = edits.cuts.iter().filter_map(|&cut| aligned.alignment_of(pos_of(cut)));
    let mut opened: Vec<_> = holders.filter(|alignment| edits.cut_within(alignment.span)).collect();
    opened.dedup_by_key(|call| call.span);
    let is_risky = |token: &[u8]| {
        is_word(token) && (macros.knows(token) || is_built_in(token)) || token.starts_with(b"#")
    };
    let is_in_opened = |index: &RawIndex| {
        let later = opened.partition_point(|call| call.raw_tokens.end <= *index);
        opened.get(later).is_some_and(|call| call.raw_tokens.contains(index))
    };
    let writes_a_macro = |segment: &Segment| match segment {
        Segment::Spelled(token) => is_risky(token),
        Segment::Written(raw_tokens) => {
            raw_tokens.clone().filter(is_in_opened).any(|index| is_risky(&aligned.spelling(index)))
        }
        _ => false,
    };
    let follows_a_macro = |span: Span| span.start > 0 && is_risky(source.bytes(span.start - 1));
    !opened.is_empty()
        && (opened.iter().any(|call| follows_a_macro(call.span))
            || segments.iter().any(writes_a_macro))
}

/// The code on the two sides of a directive may see different macros, or different conditions.
fn jumps_over_a_directive(aligned: &AlignedText, segments: &[Segment]) -> bool {
    let directives_before = |end| aligned.directive_states.partition_point(|it| it.index < end);
    let mut reached = 0;
    let jumps = segments.iter().any(|segment| match segment {
        Segment::Written(next) => {
            directives_before(std::mem::replace(&mut reached, next.end))
                != directives_before(next.start)
        }
        _ => false,
    });
    jumps || directives_before(reached) != aligned.directive_states.len()
}

/// A new word may be a macro, and so may a word of the user's that now has a `(` after it.
fn could_start_a_call(source: &Source, macros: &Macros, edits: &Edits) -> bool {
    let is_macro = |token: &[u8]| is_word(token) && (macros.knows(token) || is_built_in(token));
    let mut last: Cow<[u8]> = Cow::default();
    edits.steps.iter().any(|step| match step {
        Step::Run(run) if pos_of(run.start) < pos_of(run.end) => {
            let before = std::mem::replace(&mut last, spelling(source.bytes(pos_of(run.end) - 1)));
            source.bytes(pos_of(run.start)) == b"(" && is_macro(&before)
        }
        Step::New(Piece::Text(text)) => lex::tokens(text.as_bytes()).any(|token| {
            let before = std::mem::replace(&mut last, token);
            is_macro(&last) || *last == *b"(" && is_macro(&before)
        }),
        Step::New(Piece::Directive(line)) => {
            let directive = RawDirective::parse(line.as_bytes());
            directive.verb != Verb::Pragma
                || directive.changed_macro().is_some()
                || directive.operands().iter().any(|token| is_macro(token))
        }
        _ => false,
    })
}

/// The macros and operators that `-dD` does not list.
fn is_built_in(word: &[u8]) -> bool {
    let is_shouted = word.starts_with(b"__") && !word.iter().any(u8::is_ascii_lowercase);
    is_shouted || word == b"_Pragma" || word.starts_with(b"__has_") || word.starts_with(b"__is_")
}

fn is_on_edited_line(source: &Source, regions: &EditedRegions, pos: Pos) -> bool {
    let is_on_line = |&other: &Pos| source.location(other) == source.location(pos);
    let before = regions.within(Span::new(0, pos)).last().map(|span| span.last().min(pos));
    let after = regions.within(Span::new(pos, source.end())).first().map(|it| it.start.max(pos));
    before.iter().chain(&after).any(is_on_line)
}
