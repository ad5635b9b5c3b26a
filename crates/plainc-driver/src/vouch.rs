//! Has the compiler judge the checks on what lowering assumed of it.
//!
//! The wrapper compiles them along with the code. Everything else asks here, in a run of its own.

use plainc_lower::Vouched;
use plainc_render::Piece;
use plainc_render::source_form::Settings;
use plainc_syntax::{Code, Diagnostic};
use plainc_target::Family;

use crate::arguments::{Flag, Language, Role, search_beside};
use crate::probe::{forget, probe};
use crate::source_form::Rewrite;
use crate::system::{Captured, Invocation};
use crate::texts::Texts;
use crate::{Analysis, Driver, Result, Scratch};

impl Driver {
    /// Has the compiler confirm the types that plainc inferred, and the facts that its constants
    /// rest on. A disagreement becomes an error of the analysis. Ordinary C errors do not.
    ///
    /// Call it before [`Self::expanded`]. The other ways to a lowered text do it themselves.
    pub fn vouch(&self, analysis: &mut Analysis) -> Result<()> {
        let objections = self.objections(analysis)?;
        analysis.refuse(objections);
        Ok(())
    }

    /// The errors for the checks that do not hold.
    pub(crate) fn objections(&self, analysis: &Analysis) -> Result<Vec<Diagnostic>> {
        let Some(vouched) = &analysis.lowered.vouched else { return Ok(Vec::new()) };
        let run = self.check_syntax(analysis, &vouched.pieces)?;
        if run.status == 0 {
            return Ok(Vec::new());
        }
        let disagreements = self.disagreements(vouched, &run.stderr)?;
        // Code that does not compile means nothing wrong, and its errors are the build's to give.
        if !disagreements.is_empty() || self.check_syntax(analysis, &analysis.pieces())?.status != 0
        {
            return Ok(disagreements);
        }
        Ok(vec![unconfirmed(vouched, &run.stderr)])
    }

    /// The errors for the checks that the compiler's messages show to have failed.
    pub(crate) fn disagreements(
        &self,
        vouched: &Vouched,
        messages: &[u8],
    ) -> Result<Vec<Diagnostic>> {
        let found = vouched.disagreements(messages);
        if found.is_empty() {
            return Ok(found);
        }
        forget(&self.compiler)?;
        if probe(&self.compiler)?.toolchain == *self.toolchain() {
            return Ok(found);
        }
        let help = "what plainc had stored about this compiler was out of date; it is renewed, so try again";
        Ok(found.into_iter().map(|error| error.help(help)).collect())
    }

    /// The source form is preferred, since some pragmas and options do not act on preprocessed text.
    fn check_syntax(&self, analysis: &Analysis, pieces: &[Piece]) -> Result<Captured> {
        let (unit, input) = (&analysis.unit, &analysis.unit.input);
        let check_preprocessed = || {
            let text = self.compilable_pieces(analysis, pieces);
            self.quiet_check().args(["-x", "cpp-output", "-"]).stdin(Some(&text)).capture()
        };
        if input.language() == Language::C && unit.has_macros() {
            // To gcc that text means the same, and it is far cheaper to make and to read.
            if self.family() == Family::Gcc
                && !self.compiler.arguments.flags().any(Flag::passes_more_than_macros)
                && let run @ Captured { status: 0, .. } = check_preprocessed()?
            {
                return Ok(run);
            }
            let rewrite = Rewrite::of_pieces(Texts::new(self, input), analysis, pieces);
            let settings =
                Settings { line_directives: true, is_for_compiler: true, ..rewrite.settings() };
            let preprocess = |it: &_| self.tokens_in_place(it, unit);
            if let Ok(Ok(rendered)) = rewrite.verified(&settings, false, preprocess) {
                let mut arguments = self.compiler.arguments.clone();
                arguments.remove_forced_includes(&rendered.inlined_forced_files);
                let scratch = Scratch::new()?;
                let run = self.quiet_check().args(search_beside(input.name()));
                let run = run.args(arguments.words_for(&[Role::Preprocessor]));
                return run.arg(scratch.write("lowered.c", &rendered.text)?).capture();
            }
        }
        check_preprocessed()
    }

    fn quiet_check<'a>(&self) -> Invocation<'a> {
        self.private_run().only_checking().arg("-w")
    }
}

fn unconfirmed(vouched: &Vouched, messages: &[u8]) -> Diagnostic {
    let messages = String::from_utf8_lossy(messages);
    let reason = messages.lines().find_map(|line| Some(line.split_once("error: ")?.1));
    let message = "the compiler cannot confirm what plainc assumes in lowering this file";
    Diagnostic::error(Code::CannotLower, vouched.subjects().next().unwrap_or_default(), message)
        .help(format!("it says of one of plainc's checks: {}", reason.unwrap_or("nothing")))
}
