//! Output that has yet to be checked, and what to give up when the check fails.

use std::collections::BTreeSet;

use plainc_syntax::{Code, Diagnostic, Pos, Span};
use rustc_hash::FxHashSet;

use super::element::is_word;
use super::expansion::Variance;
use super::macros::Macros;
use super::stream::Cause;
use super::verify::Expectation;

/// Each round mends at least one difference, and nearly always all of them.
const MAX_ROUNDS: u32 = 32;
/// How many tokens before a difference a call may start and still be blamed for it.
const MAX_CALL_LENGTH: usize = 64;

/// What earlier drafts of a unit have shown cannot stay as the user wrote it.
#[derive(Clone, Debug, Default)]
pub struct Concessions {
    /// Tokens to write as the compiler gave them, not through the macros that made them.
    pub(super) frozen: BTreeSet<Pos>,
    /// Calls whose arguments may not be edited in place.
    pub(super) unfolded: FxHashSet<Span>,
    /// Words that a macro of the same name would replace.
    pub(super) shielded: FxHashSet<Pos>,
    /// The same for new text.
    pub(super) shielded_steps: FxHashSet<usize>,
    pub(super) shielded_words: FxHashSet<Vec<u8>>,
    /// No lines are skimmed.
    reads_everything: bool,
    rounds: u32,
}

impl Concessions {
    /// No concessions yet, but drafts are made from every token, without skimming any lines.
    pub fn thorough() -> Self {
        Self { reads_everything: true, ..Self::default() }
    }

    /// Only a first draft may, since a concession can fall on any line.
    pub(super) fn may_skim(&self) -> bool {
        !self.reads_everything && self.rounds == 0
    }
}

/// The new text of one file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rewritten {
    /// As the compiler names it.
    pub name: Vec<u8>,
    pub text: Vec<u8>,
}

/// The user's files with the edits made. Nobody should see them before [`Self::verify`] agrees.
pub struct Draft<'a> {
    /// The main file comes last. A header comes once for each time that it is rewritten in place.
    pub files: Vec<Rewritten>,
    /// Ways in which the text now depends on this compiler or these flags.
    pub warnings: Vec<Diagnostic>,
    pub(super) expectation: Expectation<'a>,
    pub(super) macros: Macros<'a>,
    pub(super) is_skimmed: bool,
    pub(super) intact: Vec<Span>,
    pub(super) kept: Vec<Span>,
}

/// The outcome of [`Draft::verify`].
#[derive(Debug)]
pub enum Verdict {
    Faithful,
    /// The concessions have grown, so another draft may do better.
    Retry,
    Unfaithful(Diagnostic),
}

impl Draft<'_> {
    /// Judges the compiler's `-E` output for these files; `None` if it refused them.
    pub fn verify(&self, output: Option<Vec<u8>>, concessions: &mut Concessions) -> Verdict {
        let differences = output.and_then(|output| self.expectation.differences(output));
        let has_conceded = match &differences {
            Some(differences) if differences.is_empty() => return Verdict::Faithful,
            // Nothing can be mended in lines that were not read.
            _ if self.is_skimmed => {
                *concessions = Concessions::thorough();
                return Verdict::Retry;
            }
            Some(differences) => {
                let before = concessions.clone();
                let conceded =
                    differences.iter().filter(|&&at| self.mend(at, &before, concessions));
                conceded.count() > 0
            }
            None => {
                concessions.unfolded.extend(&self.kept);
                !self.kept.is_empty()
            }
        };
        concessions.rounds += 1;
        if has_conceded && concessions.rounds < MAX_ROUNDS {
            return Verdict::Retry;
        }
        let first = differences.map_or(self.first_edit(), |differences| differences[0]);
        let message = "this code would not mean the same in the rewritten file";
        Verdict::Unfaithful(
            Diagnostic::error(Code::CannotLower, Span::token(self.pos_near(first)), message)
                .here("the preprocessor gives other tokens here")
                .help(super::EXPANDED_FORM_HELP),
        )
    }

    fn first_edit(&self) -> usize {
        let stream = &self.expectation.stream;
        stream
            .entries(0..stream.len())
            .position(|entry| matches!(entry.cause, Cause::Text(_)))
            .unwrap_or(0)
    }

    fn pos_near(&self, at: usize) -> Pos {
        let stream = &self.expectation.stream;
        let mut entries = stream.entries(at..stream.len()).chain(stream.entries(0..at).rev());
        let found = entries.find_map(|entry| match entry.cause {
            Cause::Token(pos) | Cause::Pragma(pos) => Some(pos),
            Cause::Text(_) => None,
        });
        found.unwrap_or(0)
    }

    /// Makes the mildest concession that the draft was made without. A macro that now gives
    /// more tokens shows only at the entry after its own, and a name that is now taken for a
    /// function-like macro may show only among its arguments.
    fn mend(&self, at: usize, before: &Concessions, concessions: &mut Concessions) -> bool {
        let stream = &self.expectation.stream;
        let is_loose_call = |&name: &usize| {
            let cause = stream.get(name).map(|entry| entry.cause);
            stream.get(name + 1).is_some_and(|next| *next.text == *b"(")
                && !matches!(cause, Some(Cause::Token(pos)) if self.is_in_intact_call(pos))
        };
        let callers = (at.saturating_sub(MAX_CALL_LENGTH)..at.saturating_sub(1)).rev();
        let suspects =
            [at].into_iter().chain(at.checked_sub(1)).chain(callers.filter(is_loose_call));
        let mut suspects = suspects.filter_map(|at| stream.get(at));
        let is_mended = suspects.any(|entry| {
            let is_macro = is_word(&entry.text) && self.macros.knows(&entry.text);
            match entry.cause {
                Cause::Token(pos) | Cause::Pragma(pos) if self.is_in_intact_call(pos) => {
                    self.freeze(pos, concessions);
                    !before.frozen.contains(&pos)
                }
                Cause::Token(pos) if is_macro && !before.shielded.contains(&pos) => {
                    concessions.frozen.insert(pos);
                    concessions.shielded.insert(pos);
                    true
                }
                Cause::Text(step) if is_macro => {
                    concessions.shielded_steps.insert(step);
                    concessions.shielded_words.insert(entry.text.to_vec());
                    !before.shielded_steps.contains(&step)
                        || !before.shielded_words.contains(&*entry.text)
                }
                _ => false,
            }
        });
        is_mended || {
            let pos = self.pos_near(at);
            let innermost = self.kept.iter().rfind(|span| span.start <= pos && pos <= span.end);
            concessions.unfolded.extend(innermost);
            innermost.is_some()
        }
    }

    fn is_in_intact_call(&self, pos: Pos) -> bool {
        let later = self.intact.partition_point(|span| span.end <= pos);
        self.intact.get(later).is_some_and(|span| span.contains(pos))
    }

    fn freeze(&self, pos: Pos, concessions: &mut Concessions) {
        let variances = &self.expectation.variances;
        // Taking out one `__COUNTER__` would renumber those after it.
        if concessions.frozen.insert(pos) && variances.get(&pos) == Some(&Variance::Counter) {
            let counters = variances.iter().filter(|(_, variance)| **variance == Variance::Counter);
            concessions.frozen.extend(counters.map(|(pos, _)| pos));
        }
    }
}
