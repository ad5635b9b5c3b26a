//! Every error of a unit in one run: plainc's, and the compiler's for the code that those leave intact.

use std::path::Path;

use plainc_lower::Options;

use crate::arguments::Language;
use crate::overlay::Overlay;
use crate::report::MAX_REPORTS;
use crate::{Analysis, Driver, Input, Report, Result};

impl Driver {
    /// What `plainc check` reports: plainc's diagnostics, and the compiler's errors.
    pub fn check(&self, input: Input, options: &Options) -> Result<Vec<Report>> {
        let analysis = match self.preprocess(input.clone()) {
            Ok(unit) => self.analyse(unit, options),
            Err(failure) => return self.reports_of(failure, &input),
        };
        let mut reports = self.reports_with_the_rest(&analysis);
        if !analysis.has_errors() {
            reports.extend(self.compiler_errors(&analysis)?);
        }
        Ok(reports)
    }

    /// Like [`Self::reports`]. If they refuse the unit, the compiler will never see it, so the
    /// errors in the rest of it are added.
    pub(crate) fn reports_with_the_rest(&self, analysis: &Analysis) -> Vec<Report> {
        let mut reports = self.reports(analysis);
        let is_preprocessed = analysis.unit.input.language() == Language::PreprocessedC;
        if !analysis.has_errors() || is_preprocessed || reports.len() >= MAX_REPORTS {
            return reports;
        }
        let file = |report: &Report| {
            Path::new(&report.primary.place.file).file_name().map(ToOwned::to_owned)
        };
        let position = |report: &Report| (report.primary.place.line, report.primary.place.column);
        // They are a courtesy, so if they cannot be had there are none.
        for further in self.after_repairs(analysis, reports.clone()).unwrap_or_default() {
            let mut beside =
                reports.iter().enumerate().filter(|(_, it)| file(it) == file(&further));
            match beside.find(|(_, it)| position(it) >= position(&further)) {
                _ if !further.is_error() || reports.len() >= MAX_REPORTS => {}
                Some((_, known)) if position(known) == position(&further) => {}
                Some((index, _)) => reports.insert(index, further),
                None => reports.push(further),
            }
        }
        reports
    }

    fn after_repairs(&self, analysis: &Analysis, refusals: Vec<Report>) -> Result<Vec<Report>> {
        let input = &analysis.unit.input;
        let mut overlay = Overlay::new(self.clone(), input.name());
        let text = input.text().map(|text| (overlay.main_path(), text.to_vec()));
        overlay.show(text.into_iter().collect())?;
        let mut first_round = Some(refusals);
        let recovery = overlay.recover(|_, driver, input| {
            if let Some(refusals) = first_round.take() {
                return Ok((refusals, None));
            }
            let analysis = driver.analyse(driver.preprocess(input.clone())?, &analysis.options);
            let mut reports = driver.reports(&analysis);
            let is_accepted = !analysis.has_errors();
            if is_accepted {
                reports.extend(driver.compiler_errors(&analysis)?);
            }
            Ok((reports, is_accepted.then_some(())))
        });
        Ok(recovery?.reports)
    }
}
