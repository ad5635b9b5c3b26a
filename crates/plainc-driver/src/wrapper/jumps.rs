//! Compiles a lowered file with its tail calls as jumps, where gcc's record [proves](JumpProof) them.

use std::slice;

use plainc_lower::Vouched;
use plainc_render::Piece;

use super::console::Console;
use super::job::Job;
use super::lowered_unit::LoweredUnit;
use super::stand_in::StandIn;
use super::vouching::{can_stand, retold};
use crate::Result;
use crate::system::Captured;
use crate::tail_calls::{JumpProof, Request};

impl Job<'_> {
    /// A run that succeeded, and whose output can be kept. `None` leaves the file to the ordinary
    /// compile, which also reports any error.
    pub fn run_with_jumps(
        &self,
        unit: &mut LoweredUnit,
        console: &Console,
    ) -> Result<Option<Captured>> {
        unit.try_jumps(|unit, proof| self.attempt(unit, proof, console))
    }

    fn attempt(
        &self,
        unit: &LoweredUnit,
        proof: &mut JumpProof,
        console: &Console,
    ) -> Result<Option<Captured>> {
        let LoweredUnit { driver, analysis, .. } = unit;
        if let Some(Vouched { pieces, .. }) = &analysis.lowered.vouched {
            match self.stand_in(unit, pieces)? {
                Ok(stand_in) if stand_in.preprocessors_run.is_none() => {
                    match self.run_proved(proof, pieces, &stand_in, console)? {
                        Some(run) if can_stand(&run, analysis) => {
                            return Ok(Some(retold(run, unit, &stand_in)));
                        }
                        Some(_) => {}
                        None => return Ok(None),
                    }
                }
                _ if driver.objections(analysis)?.is_empty() => {}
                _ => {
                    proof.give_up();
                    return Ok(None);
                }
            }
        }
        let pieces = analysis.pieces();
        let Ok(stand_in) = self.stand_in(unit, &pieces)? else {
            proof.give_up();
            return Ok(None);
        };
        let run = self.run_proved(proof, &pieces, &stand_in, console)?;
        Ok(run.map(|run| retold(run, unit, &stand_in)))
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
