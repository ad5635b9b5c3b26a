//! Follows `#pragma STDC FENV_ROUND` (C23 7.6.2) and `FENV_ACCESS` through a unit.

use plainc_syntax::{Pos, Source, Span, TokenKind, pragma_words};
use plainc_target::Toolchain;
use rustc_apfloat::Round;

use super::lines::pragma_lines;

pub struct RoundingPragmas {
    /// The tokens that each pragma reaches, in order, so that a later one overrides an earlier.
    regions: Vec<(Span, Round)>,
    /// The program may change the rounding mode as it runs.
    pub(crate) is_dynamic: bool,
}

impl RoundingPragmas {
    pub(crate) fn new(source: &Source, toolchain: &Toolchain) -> Self {
        let mut found =
            Self { regions: Vec::new(), is_dynamic: toolchain.target.options.dynamic_rounding };
        for (directive, line) in pragma_lines(source) {
            match pragma_words(&line).collect::<Vec<_>>()[..] {
                ["STDC", "FENV_ACCESS", "ON"] | ["fenv_access", "on"] => found.is_dynamic = true,
                ["STDC", "FENV_ROUND", mode] if toolchain.dialect.rounding_pragma => {
                    let mode = match mode {
                        "FE_DOWNWARD" => Round::TowardNegative,
                        "FE_UPWARD" => Round::TowardPositive,
                        "FE_TOWARDZERO" => Round::TowardZero,
                        "FE_TONEARESTFROMZERO" => Round::NearestTiesToAway,
                        _ => Round::NearestTiesToEven,
                    };
                    found.regions.push((rest_of_block(source, directive.before), mode));
                }
                _ => {}
            }
        }
        found
    }

    pub(crate) fn at(&self, pos: Pos) -> Round {
        let region = self.regions.iter().rfind(|(span, _)| span.contains(pos));
        region.map_or(Round::NearestTiesToEven, |&(_, mode)| mode)
    }

    /// Whether a decimal constant means its nearest value wherever it is written.
    pub fn is_always_nearest(&self) -> bool {
        self.regions.is_empty()
    }
}

fn rest_of_block(source: &Source, start: Pos) -> Span {
    let mut depth = 0;
    let end = (start..source.end()).find(|&pos| {
        depth += i32::from(source.kind(pos) == TokenKind::LBrace)
            - i32::from(source.kind(pos) == TokenKind::RBrace);
        depth < 0
    });
    Span::new(start, end.unwrap_or(source.end()))
}
