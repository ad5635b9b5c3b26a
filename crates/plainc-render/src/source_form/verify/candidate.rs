//! Output that has yet to be checked, and what to give up when the check fails.

use plainc_syntax::{Code, Diagnostic, Pos, Span};

use super::expectation::Expectation;
use super::token_sequence::Cause;
use crate::source_form::fallbacks::Fallbacks;
use crate::source_form::lex::is_word;
use crate::source_form::macros::Macros;
use crate::source_form::settings::EXPANDED_FORM_HELP;
use crate::source_form::source_map::SourceMap;

/// Each round mends at least one difference, and nearly always all of them.
const MAX_ROUNDS: u32 = 32;
/// How many tokens before a difference a call may start and still be blamed for it.
const MAX_CALL_LENGTH: usize = 64;

/// The new text of one file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rewritten {
    /// As the compiler names it.
    pub name: Vec<u8>,
    pub text: Vec<u8>,
    pub map: SourceMap,
}

/// The user's files with the edits made. If there is any doubt, nobody should see them
/// before [`Self::verify`] agrees.
pub struct Candidate<'a> {
    /// The main file comes last. A header comes once for each time that it is rewritten in place.
    pub files: Vec<Rewritten>,
    /// Ways in which the text now depends on this compiler or these flags.
    pub warnings: Vec<Diagnostic>,
    /// The calls of the user's macros that are written out.
    pub written_out: Vec<(Pos, String)>,
    /// Whether the edits touch anything that could change an expansion.
    pub is_in_doubt: bool,
    /// The inlined files that `-include` names. The output has to be compiled without those flags.
    pub inlined_forced_files: Vec<Vec<u8>>,
    /// Whether a system header is among the files that are inlined.
    pub inlines_system_header: bool,
    pub(crate) expectation: Expectation<'a>,
    pub(crate) macros: Macros<'a>,
    pub(crate) is_skimmed: bool,
    pub(crate) intact: Vec<Span>,
    pub(crate) kept: Vec<Span>,
}

/// The outcome of [`Candidate::verify`].
#[derive(Debug)]
pub enum Verdict {
    Faithful,
    /// The fallbacks have grown, so another candidate may do better.
    Retry,
    Unfaithful(Diagnostic),
}

impl Candidate<'_> {
    /// Judges the compiler's `-E` output for these files; `None` if it refused them.
    pub fn verify(&self, output: Option<Vec<u8>>, fallbacks: &mut Fallbacks) -> Verdict {
        let differences = output.and_then(|output| self.expectation.differences(output));
        let has_fallen_back = match &differences {
            Some(differences) if differences.is_empty() => return Verdict::Faithful,
            // Nothing can be mended in lines that were not read.
            _ if self.is_skimmed => {
                *fallbacks = Fallbacks::thorough();
                return Verdict::Retry;
            }
            Some(differences) => {
                let before = fallbacks.clone();
                let mended = differences.iter().filter(|&&at| self.mend(at, &before, fallbacks));
                mended.count() > 0
            }
            None => {
                fallbacks.unfolded.extend(&self.kept);
                !self.kept.is_empty()
            }
        };
        fallbacks.rounds += 1;
        if has_fallen_back && fallbacks.rounds < MAX_ROUNDS {
            return Verdict::Retry;
        }
        let first = differences.map_or(self.first_edit(), |differences| differences[0]);
        let message = "this code would not mean the same in the rewritten file";
        Verdict::Unfaithful(
            Diagnostic::error(Code::CannotLower, Span::token(self.pos_near(first)), message)
                .here("the preprocessor gives other tokens here")
                .help(EXPANDED_FORM_HELP),
        )
    }

    fn first_edit(&self) -> usize {
        let sequence = &self.expectation.sequence;
        sequence
            .entries(0..sequence.len())
            .position(|entry| matches!(entry.cause, Cause::Text(_)))
            .unwrap_or(0)
    }

    fn pos_near(&self, at: usize) -> Pos {
        let sequence = &self.expectation.sequence;
        let mut entries = sequence.entries(at..sequence.len()).chain(sequence.entries(0..at).rev());
        let found = entries.find_map(|entry| match entry.cause {
            Cause::Token(pos) | Cause::Pragma(pos) => Some(pos),
            Cause::Text(_) => None,
        });
        found.unwrap_or(0)
    }

    /// Makes the mildest fallback that the candidate was made without. A macro that now gives
    /// more tokens shows only at the entry after its own, and a name that is now taken for a
    /// function-like macro may show only among its arguments.
    fn mend(&self, at: usize, before: &Fallbacks, fallbacks: &mut Fallbacks) -> bool {
        let sequence = &self.expectation.sequence;
        let is_loose_call = |&name: &usize| {
            let cause = sequence.get(name).map(|entry| entry.cause);
            sequence.get(name + 1).is_some_and(|next| *next.text == *b"(")
                && !matches!(cause, Some(Cause::Token(pos)) if self.is_in_intact_call(pos))
        };
        let callers = (at.saturating_sub(MAX_CALL_LENGTH)..at.saturating_sub(1)).rev();
        let suspects =
            [at].into_iter().chain(at.checked_sub(1)).chain(callers.filter(is_loose_call));
        let mut suspects = suspects.filter_map(|at| sequence.get(at));
        let is_mended = suspects.any(|entry| {
            let is_macro = is_word(&entry.text) && self.macros.knows(&entry.text);
            match entry.cause {
                Cause::Token(pos) | Cause::Pragma(pos) if self.is_in_intact_call(pos) => {
                    fallbacks.frozen.insert(pos);
                    !before.frozen.contains(&pos)
                }
                Cause::Token(pos) if is_macro && !before.shielded.contains(&pos) => {
                    fallbacks.frozen.insert(pos);
                    fallbacks.shielded.insert(pos);
                    true
                }
                Cause::Text(step) if is_macro => {
                    fallbacks.shielded_steps.insert(step);
                    fallbacks.shielded_words.insert(entry.text.to_vec());
                    !before.shielded_steps.contains(&step)
                        || !before.shielded_words.contains(&*entry.text)
                }
                _ => false,
            }
        });
        is_mended || {
            let pos = self.pos_near(at);
            let innermost = self.kept.iter().rfind(|span| span.start <= pos && pos <= span.end);
            fallbacks.unfolded.extend(innermost);
            innermost.is_some()
        }
    }

    fn is_in_intact_call(&self, pos: Pos) -> bool {
        let later = self.intact.partition_point(|span| span.end <= pos);
        self.intact.get(later).is_some_and(|span| span.contains(pos))
    }
}
