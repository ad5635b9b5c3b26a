//! The errors that the compiler finds, as reports.

use crate::arguments::{Role, search_beside};
use crate::report::{Files, read_compiler_errors};
use crate::system::Invocation;
use crate::{Analysis, Driver, Error, Input, Report, Result, Scratch};

impl Driver {
    /// Has the compiler look for the ordinary C errors, which plainc leaves to it.
    pub fn compiler_errors(&self, analysis: &Analysis) -> Result<Vec<Report>> {
        let input = &analysis.unit.input;
        let check = || self.private_run().only_checking().arg("-w");
        let flags = || self.compiler.arguments.words_for(&[Role::Preprocessor]);
        let errors_of = |run: Invocation| match self.require_success(run.capture()?) {
            Ok(_) => Ok(Vec::new()),
            Err(failure) => self.reports_of(failure, input),
        };
        if !analysis.changes_anything() {
            return errors_of(input.pass_to(check().args(flags()), input.language()));
        }
        let expanded = self.compilable(analysis);
        let errors = errors_of(check().args(["-x", "cpp-output", "-"]).stdin(Some(&expanded)))?;
        if errors.is_empty() {
            return Ok(errors);
        }

        // The source form has the last word: it keeps the user's columns and macros, which clang
        // also needs for some pragmas.
        let Some(text) = self.source_text(analysis) else { return Ok(errors) };
        let scratch = Scratch::new()?;
        let run = check().args(search_beside(input.name())).args(flags());
        errors_of(run.arg(scratch.write("lowered.c", &text)?))
    }

    /// The compiler's errors, if it refused `input` and said where. Any other failure comes back.
    pub fn reports_of(&self, failure: Error, input: &Input) -> Result<Vec<Report>> {
        let Error::Rejected { messages, .. } = &failure else { return Err(failure) };
        let reports = read_compiler_errors(messages, &mut Files::new(&self.compiler, input));
        if reports.is_empty() { Err(failure) } else { Ok(reports) }
    }
}
