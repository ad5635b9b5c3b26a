//! Compiles a lowered file with its tail calls as jumps, where gcc's record [proves](JumpProof) them.

use std::slice;

use plainc_lower::Lowered;
use plainc_render::Piece;

use super::console::Console;
use super::job::Job;
use super::plan::LoweredUnit;
use super::stand_in::StandIn;
use super::vouching::can_stand;
use crate::Result;
use crate::retell::Asker;
use crate::system::Captured;
use crate::tail_calls::{JumpProof, Request};

impl Job<'_> {
    /// A run that succeeded, and whose output can be kept. `None` leaves the file to the ordinary
    /// compile, which also reports any error.
    pub fn run_with_jumps(
        &self,
        units: &[LoweredUnit],
        console: &Console,
    ) -> Result<Option<Captured>> {
        let [LoweredUnit { driver, analysis }] = units else { return Ok(None) };
        let Some(mut proof) = JumpProof::begin(driver, analysis) else { return Ok(None) };
        while let Some(Lowered { pieces: Some(plain), vouched, names, .. }) = proof.next_attempt() {
            let retold = |run: Captured, read: &StandIn| {
                let stderr =
                    driver.retell(&run.stderr, analysis, &read.rendered, &names, Asker::User);
                Captured { stderr, ..run }
            };
            if let Some(checked) = vouched.map(|it| it.pieces) {
                match self.stand_in(driver, analysis, &checked)? {
                    Ok(stand_in) if stand_in.preprocessors_run.is_none() => {
                        match self.run_proved(&mut proof, &checked, &stand_in, console)? {
                            Some(run) if can_stand(&run, analysis) => {
                                return Ok(Some(retold(run, &stand_in)));
                            }
                            Some(_) => {}
                            None => continue,
                        }
                    }
                    _ if driver.objections(analysis)?.is_empty() => {}
                    _ => break,
                }
            }
            let Ok(stand_in) = self.stand_in(driver, analysis, &plain)? else { break };
            if let Some(run) = self.run_proved(&mut proof, &plain, &stand_in, console)? {
                return Ok(Some(retold(run, &stand_in)));
            }
        }
        Ok(None)
    }

    fn run_proved(
        &self,
        proof: &mut JumpProof,
        pieces: &[Piece],
        stand_in: &StandIn,
        console: &Console,
    ) -> Result<Option<Captured>> {
        let has_launcher = !self.driver.compiler.launcher_names().is_empty();
        let mut job = self.clone();
        let request =
            Request::new(&mut job.arguments, self.driver, has_launcher && stand_in.suits_launcher)?;
        let mut run =
            job.run_on(slice::from_ref(stand_in), slice::from_ref(&request.flag), console)?;
        Ok(proof.accepts(pieces, request, &mut run).then_some(run))
    }
}
