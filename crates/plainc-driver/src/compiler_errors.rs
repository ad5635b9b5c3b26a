//! The errors that the compiler finds, as reports.

use crate::arguments::{Role, search_beside};
use crate::report::{Files, read_compiler_errors};
use crate::retell::Asker;
use crate::source_form::Rendered;
use crate::system::Captured;
use crate::{Analysis, Driver, Error, Input, Report, Result, Scratch};

impl Driver {
    /// Has the compiler look for the ordinary C errors, which plainc leaves to it, and for
    /// those of [`Self::vouch`].
    pub fn compiler_errors(&self, analysis: &Analysis) -> Result<Vec<Report>> {
        let input = &analysis.unit.input;
        let check = || self.private_run().only_checking().arg("-w");
        let flags = || self.compiler.arguments.words_for(&[Role::Preprocessor]);
        let errors_of = |run: Captured, read: &Rendered| {
            let stderr =
                self.retell(&run.stderr, analysis, read, &analysis.lowered.names, Asker::Plainc);
            match self.require_success(Captured { stderr, ..run }) {
                Ok(_) => Ok(Vec::new()),
                Err(failure) => self.reports_of(failure, input),
            }
        };
        let unmapped = &Rendered::default();
        if !analysis.changes_anything() {
            return errors_of(
                input.pass_to(check().args(flags()), input.language()).capture()?,
                unmapped,
            );
        }
        let check_pieces = |pieces: &[_]| {
            let expanded = self.compilable_pieces(analysis, pieces);
            check().args(["-x", "cpp-output", "-"]).stdin(Some(&expanded)).capture()
        };
        if let Some(vouched) = &analysis.lowered.vouched {
            if check_pieces(&vouched.pieces)?.status == 0 {
                return Ok(Vec::new());
            }
            let objections = self.objections(analysis)?;
            if !objections.is_empty() {
                return Ok(self.place(&analysis.unit, &objections));
            }
        }
        let errors = errors_of(check_pieces(&analysis.pieces())?, unmapped)?;
        if errors.is_empty() {
            return Ok(errors);
        }

        // The source form has the last word: it keeps the user's columns and macros, which clang
        // also needs for some pragmas.
        let Some(form) = self.source_text(analysis) else { return Ok(errors) };
        let scratch = Scratch::new()?;
        let run = check().args(search_beside(input.name())).args(flags());
        errors_of(run.arg(scratch.write("lowered.c", &form.text)?).capture()?, &form)
    }

    /// The compiler's errors, if it refused `input` and said where. Any other failure comes back.
    pub fn reports_of(&self, failure: Error, input: &Input) -> Result<Vec<Report>> {
        let Error::Rejected { messages, .. } = &failure else { return Err(failure) };
        let reports = read_compiler_errors(messages, &mut Files::new(&self.compiler, input));
        if reports.is_empty() { Err(failure) } else { Ok(reports) }
    }
}
