//! Compiles lowered units, with the messages that the bare compiler would give.
//!
//! The code always comes from the expanded form, which is exactly what plainc checked. But that
//! form has lost the comments, the macros and the columns, so the compiler's messages on it are not
//! to be trusted: it warns of a fall-through that was marked, and of `x == x` inside a macro.
//!
//! So the expanded form is compiled first, and most often the compiler says nothing. If it speaks,
//! the source form, as `plainc lower` writes it, is compiled for its messages alone.

use plainc_target::Family;

use super::console::Console;
use super::job::Job;
use super::substitute::{expanded_command, source_form_command};
use crate::arguments::{Role, Stage};
use crate::system::{Captured, Invocation, Provisional};
use crate::{Result, Scratch};

impl Job<'_> {
    /// Runs a job of which at least one source is lowered.
    pub fn compile(&self, console: &mut Console) -> Result<u8> {
        let compiler = &self.driver.compiler;
        let scratch = Scratch::new()?;
        let command = expanded_command(self, &scratch)?;
        let expanded = || compiler.launched().args(&command).stdin(self.stdin());

        let output = Provisional::new(self.arguments.output_file().map(|it| compiler.resolve(it)));
        let first = expanded().capture()?;
        let succeeded = first.status == 0 && self.units().all(|unit| unit.status == 0);
        let is_quiet = split_messages(&first.stderr).1.is_empty()
            && self.units().all(|unit| unit.messages.is_empty());
        let status = if succeeded && is_quiet {
            console.relay(&first)?
        } else {
            // The source form may fail for reasons of its own, so it cannot overrule a success.
            let verdict = self.compile_source_form(&scratch, console)?;
            match verdict.filter(|verdict| verdict.status == 0 || !succeeded) {
                None => self.compile_without_source_form(expanded(), console)?,
                Some(verdict) if verdict.status != 0 => console.relay(&verdict)?,
                Some(verdict) => {
                    console.say(&verdict.stderr);
                    // If `-Werror` stopped the first run, it was over nothing.
                    let mut last =
                        if first.status == 0 { first } else { expanded().arg("-w").capture()? };
                    if last.status == 0 {
                        last.stderr = split_messages(&last.stderr).0;
                    }
                    console.relay(&last)?
                }
            }
        };
        if status == 0 {
            output.keep();
            self.write_database_entry()?;
        }
        Ok(status)
    }

    fn compile_without_source_form(&self, run: Invocation, console: &mut Console) -> Result<u8> {
        self.units().for_each(|unit| console.say(&unit.messages));
        match self.units().map(|unit| unit.status).max() {
            Some(status @ 1..) => Ok(status),
            _ => console.show(run.args(warnings_that_need_the_source(self.driver.family()))),
        }
    }

    /// `None` if some unit has no source form.
    fn compile_source_form(
        &self,
        scratch: &Scratch,
        console: &Console,
    ) -> Result<Option<Captured>> {
        let mut texts = Vec::new();
        for plan in &self.plans {
            match plan.analysis().map(|analysis| self.driver.source_text(analysis)) {
                Some(None) => return Ok(None),
                text => texts.push(text.flatten()),
            }
        }
        let mut arguments = self.arguments.clone();
        arguments.remove_flags(|flag| flag.role == Role::Presentation);
        let run = self.driver.compiler.bare().without_dependency_variables();
        let run = run.args(console.presentation_flags(self.driver));
        let run = run.args(source_form_command(&arguments, &texts, scratch)?);
        run.stdin(self.stdin()).capture().map(Some)
    }

    /// clang's `-MJ` describes the user's own command, which its driver can do without compiling.
    fn write_database_entry(&self) -> Result<()> {
        if self.arguments.has_prefix("-MJ") && self.arguments.stage() < Stage::Link {
            let run = self.driver.compiler.bare().args(self.arguments.to_words());
            self.driver.require_success(run.arg("-fdriver-only").capture()?)?;
        }
        Ok(())
    }
}

/// The lines of launchers, such as `distcc[12] Warning: ...`, and all the others.
fn split_messages(messages: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let is_launchers = |line: &&[u8]| {
        crate::compiler::LAUNCHERS
            .iter()
            .any(|name| matches!(line.strip_prefix(name.as_bytes()), Some([b'[' | b':', ..])))
    };
    let (launchers, others): (Vec<_>, Vec<_>) =
        messages.split_inclusive(|&byte| byte == b'\n').partition(is_launchers);
    (launchers.concat(), others.concat())
}

/// The last resort: turn off what the compiler holds back in macros, or for a comment.
fn warnings_that_need_the_source(family: Family) -> &'static [&'static str] {
    match family {
        Family::Gcc => &["-Wno-tautological-compare", "-Wno-implicit-fallthrough"],
        Family::Clang => &[
            "-Wno-parentheses-equality",
            "-Wno-self-assign",
            "-Wno-tautological-compare",
            "-Wno-unused-value",
            // The preprocessor has given these.
            "-Wno-#pragma-messages",
        ],
    }
}
