//! Compiles a lowered file with the checks on what lowering assumed in it.
//!
//! That one run is nearly always the build. The plain text is compiled only where the checks would
//! confuse the compiler's messages.

use memchr::memmem;
use rustc_hash::FxHashSet;

use super::console::Console;
use super::job::Job;
use super::lowered_unit::LoweredUnit;
use super::stand_in::StandIn;
use crate::retell::Asker;
use crate::system::Captured;
use crate::{Analysis, Report, Result};

impl Job<'_> {
    /// The run that the user is to see, or plainc's own errors.
    pub fn run_vouched(
        &self,
        units: &[LoweredUnit],
        console: &Console,
    ) -> Result<Result<Captured, Vec<Report>>> {
        // The lowering that follows a failed attempt at jumps has not been reported on yet.
        if let Some(refused) = units.iter().find(|unit| unit.analysis.has_errors()) {
            let mut reports = refused.driver.reports_with_the_rest(&refused.analysis);
            reports.retain(Report::is_error);
            return Ok(Err(reports));
        }
        let mut is_confirmed = false;
        if let Some(stand_ins) = self.checked_stand_ins(units)? {
            let run = self.run_on(&stand_ins, &[], console)?;
            if can_stand(&run, &units[0].analysis) {
                return Ok(Ok(retold(run, &units[0], &stand_ins[0])));
            }
            for LoweredUnit { driver, analysis, .. } in units {
                let Some(vouched) = &analysis.lowered.vouched else { continue };
                let errors = driver.disagreements(vouched, &run.stderr)?;
                if !errors.is_empty() {
                    return Ok(Err(driver.place(&analysis.unit, &errors)));
                }
            }
            is_confirmed = run.status == 0;
        }

        let mut stand_ins = Vec::new();
        for unit @ LoweredUnit { driver, analysis, .. } in units {
            match self.stand_in(unit, &analysis.pieces())? {
                Ok(stand_in) => stand_ins.push(stand_in),
                Err(refusal) => return Ok(Err(driver.place(&analysis.unit, &[refusal]))),
            }
        }
        let run = self.run_on(&stand_ins, &[], console)?;
        if run.status == 0 && !is_confirmed {
            for LoweredUnit { driver, analysis, .. } in units {
                let errors = driver.objections(analysis)?;
                if !errors.is_empty() {
                    return Ok(Err(driver.place(&analysis.unit, &errors)));
                }
            }
        }
        Ok(Ok(retold(run, &units[0], &stand_ins[0])))
    }

    /// `None` if there are no checks, or if they would cost a unit its source form.
    fn checked_stand_ins(&self, units: &[LoweredUnit]) -> Result<Option<Vec<StandIn>>> {
        let mut stand_ins = Vec::new();
        for unit in units {
            let Some(vouched) = &unit.analysis.lowered.vouched else { return Ok(None) };
            match self.stand_in(unit, &vouched.pieces)? {
                Ok(stand_in) if stand_in.preprocessors_run.is_none() => stand_ins.push(stand_in),
                _ => return Ok(None),
            }
        }
        Ok(Some(stand_ins))
    }
}

/// The run, with its messages in the user's terms.
pub(super) fn retold(run: Captured, unit: &LoweredUnit, stand_in: &StandIn) -> Captured {
    let LoweredUnit { driver, analysis, .. } = unit;
    let stderr = driver.retell(
        &run.stderr,
        analysis,
        &stand_in.rendered,
        &analysis.lowered.names,
        Asker::User,
    );
    Captured { stderr, ..run }
}

/// Whether a run on checked text says what one on the plain text would. A check quotes an
/// expression on its first line, where it may draw its warning a second time.
pub(super) fn can_stand(run: &Captured, analysis: &Analysis) -> bool {
    let line_of = |pos| analysis.unit.source.location(pos).line;
    let first_line_of_subject = |line: u32| {
        let subjects = analysis.lowered.vouched.iter().flat_map(|vouched| vouched.subjects());
        let lines = subjects.map(|span| line_of(span.start)..=line_of(span.last()));
        lines.filter(|lines| lines.contains(&line)).map(|lines| *lines.start()).min()
    };
    let mut warnings = run.stderr.split(|&byte| byte == b'\n').filter_map(|message| {
        let (place, text) = message.split_at(memmem::find(message, b"warning: ")?);
        let mut parts = place.split(|&byte| byte == b':');
        let line = parts.find_map(|part| str::from_utf8(part).ok()?.parse().ok())?;
        Some((first_line_of_subject(line)?, text))
    });
    let mut seen = FxHashSet::default();
    run.status == 0 && warnings.all(|warning| seen.insert(warning))
}
