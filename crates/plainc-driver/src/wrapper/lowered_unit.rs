//! An input that is lowered for one target, at first with jumps where gcc may prove them.

use plainc_lower::TailCallFacts;

use crate::source_form::reserving_unseen_names;
use crate::tail_calls::JumpProof;
use crate::texts::{StoredFiles, Texts};
use crate::{Analysis, Driver, Options, Result, Unit};

pub(super) struct LoweredUnit<'a> {
    pub driver: &'a Driver,
    pub analysis: Analysis,
    /// While this is there, the lowering has jumps, and no object may come of it without a proof.
    proof: Option<JumpProof>,
    files: StoredFiles,
}

impl<'a> LoweredUnit<'a> {
    /// `may_jump` only if the unit is to go through [`Self::try_jumps`].
    pub fn new(
        driver: &'a Driver,
        unit: Unit,
        texts: &Texts,
        options: &Options,
        may_jump: bool,
    ) -> Self {
        let options = reserving_unseen_names(options, &unit, texts);
        let proof = may_jump.then(|| JumpProof::begin(driver, &unit, &options)).flatten();
        let analysis = driver.analyse_under(unit, options, &facts(driver, proof.as_ref()));
        let mut lowered = Self { driver, analysis, proof, files: texts.files.clone() };
        lowered.drop_jumps_if_refused();
        lowered
    }

    pub fn texts(&self) -> Texts<'_> {
        Texts::sharing(self.driver, &self.analysis.unit.input, self.files.clone())
    }

    /// The result of the first attempt that has one. Without any, the unit is left lowered with no
    /// jumps that need a proof, which may give it errors.
    pub fn try_jumps<T>(
        &mut self,
        mut attempt: impl FnMut(&Self, &mut JumpProof) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        while let Some(mut proof) = self.proof.take() {
            match attempt(self, &mut proof)? {
                Some(result) => return Ok(Some(result)),
                None => self.lower_again(proof.retry()),
            }
        }
        Ok(None)
    }

    fn lower_again(&mut self, proof: Option<JumpProof>) {
        let facts = facts(self.driver, proof.as_ref());
        self.analysis.lowered = self.driver.lowered(&self.analysis, &facts, None);
        self.proof = proof;
        self.drop_jumps_if_refused();
    }

    fn drop_jumps_if_refused(&mut self) {
        if self.proof.is_some() && self.analysis.has_errors() {
            self.lower_again(None);
        }
    }
}

fn facts(driver: &Driver, proof: Option<&JumpProof>) -> TailCallFacts {
    proof.map_or_else(|| driver.tail_call_facts(), |proof| proof.facts(driver))
}
