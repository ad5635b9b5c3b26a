//! Lowers a unit in spite of its errors, so that the compiler or clangd can look at the rest.
//!
//! The user's text is repaired, in a copy, until plainc accepts it. Repairs know brackets and
//! statements, and no feature of the language. The least that will do is tried first:
//!
//! 1. Close the brackets that are open.
//! 2. Apply a certain fix, or drop the end of a half-typed expression: `return p->` is `return p;`.
//! 3. Blank the statement that has the error, and at last the whole function.

mod brackets;
mod mend;
mod probe;
mod repairs;
mod statements;
mod tokens;

use std::collections::BTreeMap;
use std::path::PathBuf;

pub use probe::completion_probe;
pub use repairs::{Repair, Repairs, Splices};
pub use statements::item_around;
pub use tokens::{is_identifier, is_in_code, looks_extended, open_call};

use self::mend::mend;
use crate::overlay::Overlay;
use crate::{Driver, Error, Input, Report, Result};

/// Each round costs a preprocessing.
const MAX_ROUNDS: usize = 8;
/// From this round on, an error costs its whole function.
const FIRST_COARSE_ROUND: usize = 5;

pub(crate) struct Recovery<R> {
    /// What the last attempt gave, if it got through.
    pub result: Option<R>,
    /// On the texts as they were given.
    pub reports: Vec<Report>,
    pub repairs: Repairs,
}

impl Overlay {
    /// Repairs the texts until `attempt` gives a result. Each attempt's reports are kept, except
    /// for those that a repair may have caused.
    pub(crate) fn recover<R>(
        &mut self,
        mut attempt: impl FnMut(&Self, &Driver, &Input) -> Result<(Vec<Report>, Option<R>)>,
    ) -> Result<Recovery<R>> {
        let given = self.texts();
        let mut recovery =
            Recovery { result: None, reports: Vec::new(), repairs: Repairs::default() };
        for round in 0..MAX_ROUNDS {
            let mut outcome = self.run(&mut attempt)?;
            if round == 0 && matches!(outcome, Err(Error::Rejected { .. })) {
                self.refresh();
                outcome = self.run(&mut attempt)?;
            }
            let (mut reports, result) = match outcome {
                Err(failure) => {
                    (self.run(|_, driver, input| driver.reports_of(failure, input))??, None)
                }
                Ok(outcome) => outcome,
            };
            self.unmask(&mut reports);
            for report in reports.iter().filter_map(|report| recovery.repairs.take_back(report)) {
                let is_same = |it: &Report| {
                    it.message == report.message
                        && it.primary.place.extent() == report.primary.place.extent()
                };
                if !recovery.reports.iter().any(is_same) {
                    recovery.reports.push(report);
                }
            }
            recovery.result = result;
            if recovery.result.is_some() || !self.repair(&reports, round, &mut recovery.repairs)? {
                break;
            }
        }
        self.show(given)?;
        Ok(recovery)
    }

    /// Gives whether anything changed.
    fn repair(&mut self, reports: &[Report], round: usize, repairs: &mut Repairs) -> Result<bool> {
        let mut by_file: BTreeMap<PathBuf, Vec<&Report>> = BTreeMap::new();
        for error in reports.iter().filter(|report| report.is_error()) {
            let Some(extent) = error.primary.place.extent() else { continue };
            by_file.entry(extent.path.clone()).or_default().push(error);
        }
        let (mut texts, mut has_changed) = (self.texts(), false);
        for (path, errors) in by_file {
            let mut text = self.text(&path)?;
            let changes = mend(&text, &errors, round >= FIRST_COARSE_ROUND);
            has_changed |= !changes.is_empty();
            repairs.apply(&path, &mut text, changes);
            texts.insert(path, text);
        }
        self.show(texts).map(|()| has_changed)
    }
}
