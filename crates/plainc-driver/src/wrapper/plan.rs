//! Decides what is to be done with one input of a command.

use super::console::Console;
use super::dependencies;
use super::lowered_unit::LoweredUnit;
use crate::arguments::{InputFile, Language};
use crate::preprocess::{Audience, preprocess};
use crate::texts::Texts;
use crate::{Driver, Error, Format, Input, Options, Result};

pub(super) enum Plan<'a> {
    /// The compiler takes it as it is, with this text if it is standard input.
    Untouched { stdin: Option<Vec<u8>> },
    /// There is one for each `-arch`, so nearly always one.
    Lowered(Vec<LoweredUnit<'a>>),
    /// The messages have been given.
    Refused { status: u8 },
}

impl<'a> Plan<'a> {
    /// Analyses the input for each driver's target, if it is C, and gives plainc's own messages.
    pub fn make(
        options: &Options,
        format: Format,
        drivers: &'a [Driver],
        file: &InputFile,
        console: &mut Console,
    ) -> Result<Self> {
        let compiler = &drivers[0].compiler;
        // The compiler has its own words for a missing file.
        if !file.language().is_c() || (file.path != "-" && !compiler.resolve(&file.path).exists()) {
            return Ok(Self::Untouched { stdin: None });
        }
        let input = Input::from_operand(&file.path)?.rereadable(compiler)?;
        let (mut units, mut reports) = (Vec::new(), Vec::new());
        for driver in drivers {
            let flags =
                [console.presentation_flags(driver), dependencies::flags(driver, file)].concat();
            let texts = Texts::new(driver, &input);
            let unit = match preprocess(&texts, file.language(), Audience::User(&flags)) {
                Err(Error::Rejected { status, messages, .. }) => {
                    console.say(&messages);
                    return Ok(Self::Refused { status });
                }
                other => other?,
            };
            if unit.source.supplies_defer {
                dependencies::forget_supplied_header(driver, file)?;
            }
            let may_jump = drivers.len() == 1 && file.language() != Language::CHeader;
            let unit = LoweredUnit::new(driver, unit, &texts, options, may_jump);
            let mut own = driver.reports_with_the_rest(&unit.analysis);
            own.retain(|it| {
                !reports.contains(it) && (it.is_error() || !compiler.arguments.has("-w"))
            });
            reports.append(&mut own);
            units.push(unit);
        }
        console.say(format.render_beside(compiler, &reports).as_bytes());

        let was_a_pipe = input.text().is_some() && file.path != "-";
        Ok(if units.iter().any(|unit| unit.analysis.has_errors()) {
            Self::Refused { status: 1 }
        } else if units.iter().any(|unit| unit.analysis.changes_anything()) || was_a_pipe {
            dependencies::print_if_asked(&drivers[0], file, &input, console)?;
            Self::Lowered(units)
        } else {
            Self::Untouched { stdin: input.text().map(<[u8]>::to_vec) }
        })
    }

    pub fn stdin(&self) -> Option<&[u8]> {
        match self {
            Self::Untouched { stdin } => stdin.as_deref(),
            _ => None,
        }
    }
}
