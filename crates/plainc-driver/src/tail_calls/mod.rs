//! What a compile command means for its tail calls, and the proof that gcc has made them jumps.

mod flags;
mod proof;
mod record;

use plainc_lower::TailCallFacts;

use crate::Driver;
pub(crate) use proof::{JumpProof, Request};

impl Driver {
    /// The facts for a compile whose jumps nobody will prove.
    pub(crate) fn tail_call_facts(&self) -> TailCallFacts {
        let arguments = &self.compiler.arguments;
        let mut platform = self.platform;
        platform.is_freestanding |= flags::has_no_startup(arguments);
        TailCallFacts {
            platform,
            is_observed: flags::is_observed(arguments),
            is_unoptimized: flags::level(arguments) == b"0",
            unproved_jumps: None,
        }
    }
}
