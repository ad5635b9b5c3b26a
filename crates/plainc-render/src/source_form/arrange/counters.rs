//! Keeps the later uses of `__COUNTER__` at their values once some are written out.

use std::collections::BTreeMap;

use crate::source_form::align::AlignedText;
use crate::source_form::fallbacks::Fallbacks;
use crate::source_form::macros::Variance;
use crate::source_form::segment::{Segment, push_segment};

/// Each advances the counter by one.
const STEP: [&str; 2] =
    ["#if __COUNTER__ /* stands for a use that is written out above */", "#endif"];

/// Steps the counter on before the line of the next use that stays. One call counts as one use.
pub(crate) fn make_up_for_counters(
    aligned: &AlignedText,
    fallbacks: &Fallbacks,
    segments: Vec<Segment>,
) -> Vec<Segment> {
    let mut is_frozen = BTreeMap::new();
    for &(pos, _) in aligned.variances.iter().filter(|it| it.1 == Variance::Counter) {
        if let Some(call) = aligned.alignment_of(pos) {
            *is_frozen.entry(call.raw_tokens.start).or_default() |= fallbacks.frozen.contains(&pos);
        }
    }
    let (mut steps, mut owed) = (BTreeMap::<_, usize>::new(), 0);
    for (call, is_frozen) in is_frozen {
        if is_frozen {
            owed += 1;
        } else if owed > 0 {
            let line = (0..=call).rev().find(|&index| aligned.starts_line(index)).unwrap_or(0);
            *steps.entry(line).or_default() += std::mem::take(&mut owed);
        }
    }
    if steps.is_empty() {
        return segments;
    }
    let mut padded = Vec::with_capacity(segments.len());
    for mut segment in segments {
        while let Segment::Written(rest) = &mut segment
            && let Some((&line, &count)) = steps.range(rest.clone()).next()
        {
            steps.remove(&line);
            push_segment(
                &mut padded,
                Segment::Written(std::mem::replace(&mut rest.start, line)..line),
            );
            padded.extend(
                STEP.repeat(count).into_iter().map(|it| Segment::Directive(it.as_bytes().into())),
            );
        }
        push_segment(&mut padded, segment);
    }
    padded
}
