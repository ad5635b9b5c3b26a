//! The steps that a file goes through.

use plainc_lower::{Lowered, Options, lower};
use plainc_syntax::{Diagnostic, Extent, parse};
use plainc_target::{Family, Toolchain};

use crate::arguments::Role;
use crate::preprocess::{Audience, preprocess};
use crate::probe::probe;
use crate::report::{Files, Placer};
use crate::system::{Captured, Invocation};
use crate::{Compiler, Error, Input, Report, Result, Unit};

/// A compiler, and what it has told of its target and its dialect.
///
/// One driver serves any number of files and threads.
#[derive(Clone, Debug)]
pub struct Driver {
    pub(crate) compiler: Compiler,
    toolchain: Toolchain,
    pub(crate) unreserved_macros: Vec<String>,
}

/// A unit that has been checked and lowered.
#[derive(Debug)]
pub struct Analysis {
    /// The text that the edits and the diagnostics refer to.
    pub unit: Unit,
    /// The edits and the diagnostics.
    pub lowered: Lowered,
    pub(crate) options: Options,
}

impl Analysis {
    /// Whether the unit is refused. It then has no lowered form.
    pub fn has_errors(&self) -> bool {
        self.lowered.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// Whether the compiler would misread, or refuse, the file as it stands.
    pub fn changes_anything(&self) -> bool {
        self.lowered.pieces.is_some() || self.unit.supplies_true_in_conditions
    }
}

impl Driver {
    /// Questions the compiler, or finds its answers in the cache.
    pub fn new(compiler: Compiler) -> Result<Self> {
        let probed = probe(&compiler)?;
        Ok(Self {
            compiler,
            toolchain: probed.toolchain,
            unreserved_macros: probed.unreserved_macros,
        })
    }

    /// The command that this driver runs.
    pub fn compiler(&self) -> &Compiler {
        &self.compiler
    }

    /// What the compiler has told.
    pub fn toolchain(&self) -> &Toolchain {
        &self.toolchain
    }

    /// Runs the compiler's preprocessor and finds the parts that may need lowering.
    ///
    /// A missing header or an `#error` gives [`Error::Rejected`]; see [`Self::reports_of`].
    pub fn preprocess(&self, input: Input) -> Result<Unit> {
        let language = input.language();
        let input = input.rereadable(&self.compiler)?;
        input.check_readable(&self.compiler)?;
        preprocess(self, input, language, Audience::Driver)
    }

    /// Parses, checks and lowers. It does no I/O.
    pub fn analyse(&self, unit: Unit, options: &Options) -> Analysis {
        if !unit.outline.needs_lowering() {
            return Analysis { unit, lowered: Lowered::default(), options: options.clone() };
        }
        let (ast, mut diagnostics) = parse(&unit.source, &unit.outline, Extent::Demanded);
        let mut lowered = lower(&unit.source, &ast, &self.toolchain, options);
        diagnostics.append(&mut lowered.diagnostics);
        diagnostics.sort_by_key(|diagnostic| diagnostic.primary.span.start);
        diagnostics.dedup();
        let pieces = lowered.pieces.filter(|_| !diagnostics.iter().any(Diagnostic::is_error));
        Analysis { unit, lowered: Lowered { pieces, diagnostics }, options: options.clone() }
    }

    /// The diagnostics of an analysis, placed in the user's files.
    pub fn reports(&self, analysis: &Analysis) -> Vec<Report> {
        self.place(&analysis.unit, &analysis.lowered.diagnostics)
    }

    /// Places any diagnostics about a unit in the user's files.
    pub fn place(&self, unit: &Unit, diagnostics: &[Diagnostic]) -> Vec<Report> {
        Placer::new(&unit.source, Files::new(&self.compiler, &unit.input)).reports(diagnostics)
    }

    pub(crate) fn family(&self) -> Family {
        self.toolchain.compiler.family
    }

    /// The compiler with the flags that give the program its meaning.
    pub(crate) fn bare_run<'a>(&self) -> Invocation<'a> {
        let run = self.compiler.bare().args(self.compiler.arguments.words_for(&[Role::Meaning]));
        run.args((self.family() == Family::Clang).then_some("-Qunused-arguments"))
    }

    /// The same, with messages in the form that [`Self::reports_of`] reads.
    pub(crate) fn private_run<'a>(&self) -> Invocation<'a> {
        let bare_messages: &[&str] = match (self.family(), self.toolchain.compiler.major) {
            (Family::Clang, _) => &["-fno-caret-diagnostics"],
            (Family::Gcc, ..11) => &["-fno-diagnostics-show-caret"],
            (Family::Gcc, _) => &["-fno-diagnostics-show-caret", "-fdiagnostics-column-unit=byte"],
        };
        // With `-g3`, gcc's `-E` would keep the macros' definitions.
        self.bare_run().privately().args(bare_messages).arg("-g0")
    }

    pub(crate) fn require_success(&self, run: Captured) -> Result<Captured> {
        match run.status {
            0 => Ok(run),
            status => {
                Err(Error::Rejected { name: self.compiler.name(), status, messages: run.stderr })
            }
        }
    }
}
