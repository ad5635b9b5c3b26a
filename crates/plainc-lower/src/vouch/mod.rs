//! Has the compiler confirm what lowering took from plainc's model of it.
//!
//! A unit is lowered twice. The first run gives the plain pieces and notes its [`Assumption`]s. The
//! second gives the same code with a compile-time check for each, so that compiling it proves them.
//!
//! ```c
//! auto n = count();    // long n = __builtin_choose_expr(CHECK(typeof(count()) is long), (count()), 0);
//! ```

mod check;
mod facts;
mod footprint;
mod hosts;
mod types;

use plainc_render::Piece;
use plainc_syntax::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use self::facts::Facts;
use self::footprint::Footprint;
use self::hosts::Hosts;
use self::types::TypeChecks;
use crate::on_demand::OnDemand;
use crate::service::{Assumption, Prologues, Services};

/// A lowered unit with checks in it.
#[derive(Debug)]
pub struct Vouched {
    pub pieces: Vec<Piece>,
    /// What to tell the user if each check fails.
    claims: Vec<Diagnostic>,
}

impl Vouched {
    /// The errors for the checks that failed, going by the compiler's messages.
    pub fn disagreements(&self, messages: &[u8]) -> Vec<Diagnostic> {
        let mut failed: Vec<&Diagnostic> =
            check::failures(messages).filter_map(|index| self.claims.get(index)).collect();
        failed.sort_by_key(|claim| claim.primary.span);
        failed.dedup_by_key(|claim| claim.primary.span);
        failed.into_iter().cloned().collect()
    }

    /// The tokens that each check is about. There is at least one.
    pub fn subjects(&self) -> impl Iterator<Item = Span> {
        self.claims.iter().map(|claim| claim.primary.span)
    }
}

/// What the first run assumed, and then the checks that the second wrote for it.
pub(crate) struct Checks {
    assumed: Vec<Assumption>,
    claims: Vec<Diagnostic>,
}

impl Checks {
    pub fn new(assumed: Vec<Assumption>) -> Self {
        Self { assumed, claims: Vec::new() }
    }

    /// Gives the checks that have to go inside each folded constant.
    pub fn write<'a>(
        &mut self,
        services: Services<'a>,
        on_demand: &'a OnDemand<'a>,
        prologues: &mut Prologues,
    ) -> FxHashMap<Span, String> {
        let hosts = Hosts::new(services, on_demand);
        let (mut types, mut facts) =
            (TypeChecks::new(services, &hosts), Facts::new(services, &hosts));
        let mut footprint = Footprint::new(services.unit);
        for &assumption in &self.assumed {
            match assumption {
                Assumption::Deduced(value) => types.deduced(value),
                Assumption::Unqualified(operand) => types.unqualified(operand),
                Assumption::Captured { closure, source } => types.captured(closure, source),
                Assumption::Declared { symbol, used } => types.declared(symbol, used),
                Assumption::Literal { context, literal } => types.literal(context, literal),
                Assumption::Stated { lambda, tokens } => types.stated(lambda, tokens),
                Assumption::Result(function) => types.result(function),
                Assumption::Signature(function) => types.signature(function),
                Assumption::Shape { context, ty, used, bits } => {
                    footprint.add_shape(context, ty, used, bits)
                }
                Assumption::Folded(context, span) => footprint.add_constant(context, span),
                Assumption::Constant(symbol) => footprint.add_object(symbol),
            }
        }
        footprint.add_choices();
        facts.write(&footprint);
        let guards;
        (guards, self.claims) = hosts.write(prologues);
        guards
    }

    /// `None` if nothing needed a check after all.
    pub fn finish(self, pieces: Vec<Piece>) -> Option<Vouched> {
        (!self.claims.is_empty()).then_some(Vouched { pieces, claims: self.claims })
    }
}
