//! The steps that a file goes through.

use plainc_lower::{Lowered, Options, lower};
use plainc_render::Piece;
use plainc_syntax::{Diagnostic, Extent, Span, parse};
use plainc_target::{Family, Toolchain};

use crate::arguments::{Language, Role, search_beside};
use crate::preprocess::{Audience, preprocess};
use crate::probe::probe;
use crate::report::{Files, Placer, read_compiler_errors};
use crate::system::{Captured, Invocation};
use crate::{Compiler, Error, Input, Report, Result, Scratch, Unit};

/// A compiler, and what it has told of its target and its dialect.
///
/// One driver serves any number of files and threads.
#[derive(Clone, Debug)]
pub struct Driver {
    pub(crate) compiler: Compiler,
    toolchain: Toolchain,
    unreserved_macros: Vec<String>,
}

/// A unit that has been checked and lowered.
#[derive(Debug)]
pub struct Analysis {
    /// The text that the edits and the diagnostics refer to.
    pub unit: Unit,
    /// The edits and the diagnostics.
    pub lowered: Lowered,
    options: Options,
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

    fn preprocessed_text(&self) -> Vec<u8> {
        let source = &self.unit.source;
        let end = source.end();
        let unchanged = [Piece::Gap(0), Piece::Tokens(Span::new(0, end)), Piece::Gap(end)];
        match &self.lowered.pieces {
            Some(pieces) => plainc_render::expanded(source, pieces),
            None if end == 0 => source.text.clone(),
            None => plainc_render::expanded(source, &unchanged),
        }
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
        input.check_readable(&self.compiler)?;
        let language = input.language();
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

    /// The compiler's errors, if it refused `input` and said where. Any other failure comes back.
    pub fn reports_of(&self, failure: Error, input: &Input) -> Result<Vec<Report>> {
        let Error::Rejected { messages, .. } = &failure else { return Err(failure) };
        let reports = read_compiler_errors(messages, &mut Files::new(&self.compiler, input));
        if reports.is_empty() { Err(failure) } else { Ok(reports) }
    }

    /// The lowered unit with its macros and headers expanded, fit to be saved as a `.c` file.
    pub fn expanded(&self, analysis: &Analysis) -> Vec<u8> {
        let text = self.without_predefined_macros(analysis, analysis.preprocessed_text());
        plainc_render::standalone(text, self.family())
    }

    /// The same for a `.i` file, in which gcc takes its own line markers but no `#line`.
    pub fn expanded_as_preprocessed(&self, analysis: &Analysis) -> Vec<u8> {
        match self.family() {
            Family::Gcc => analysis.preprocessed_text(),
            Family::Clang => self.expanded(analysis),
        }
    }

    /// Has the compiler look for the ordinary C errors, which plainc leaves to it.
    pub fn compiler_errors(&self, analysis: &Analysis) -> Result<Vec<Report>> {
        let input = &analysis.unit.input;
        let check = || self.private_run().args(["-fsyntax-only", "-w"]);
        let flags = || self.compiler.arguments.words_for(&[Role::Preprocessor]);
        let errors_of = |run: Invocation| match self.require_success(run.capture()?) {
            Ok(_) => Ok(Vec::new()),
            Err(failure) => self.reports_of(failure, input),
        };
        if !analysis.changes_anything() && input.can_be_read_twice(&self.compiler) {
            return errors_of(input.pass_to(check().args(flags()), input.language()));
        }
        let expanded = self.compilable(analysis);
        let errors = errors_of(check().args(["-x", "cpp-output", "-"]).stdin(Some(&expanded)))?;
        if errors.is_empty() {
            return Ok(errors);
        }

        // The source form gives the same errors with the user's columns and macros.
        let Some(text) = self.source_form(analysis) else { return Ok(errors) };
        let scratch = Scratch::new()?;
        let run = check().args(search_beside(input.name())).args(flags());
        let better = errors_of(run.arg(scratch.write("lowered.c", &text)?))?;
        Ok(if better.is_empty() { errors } else { better })
    }

    /// The lowered file with its macros and comments, if it can be had.
    pub(crate) fn source_form(&self, analysis: &Analysis) -> Option<Vec<u8>> {
        let input = &analysis.unit.input;
        if input.language() != Language::C || !input.can_be_read_twice(&self.compiler) {
            return None;
        }
        self.preserved(input.clone(), &analysis.options, true).ok()?.text
    }

    /// The lowered unit as a `.i` file.
    pub(crate) fn compilable(&self, analysis: &Analysis) -> Vec<u8> {
        let text = analysis.preprocessed_text();
        // clang 19 expands its predefined macros in a `.i` file too.
        if self.family() == Family::Clang {
            self.without_predefined_macros(analysis, text)
        } else {
            text
        }
    }

    /// A program may have undefined `unix` and used it as a name, and must keep it so.
    fn without_predefined_macros(&self, analysis: &Analysis, text: Vec<u8>) -> Vec<u8> {
        let names = &analysis.unit.source.names;
        let used = self.unreserved_macros.iter().filter(|name| names.find(name).is_some());
        let directives: String = used.map(|name| format!("#undef {name}\n")).collect();
        if directives.is_empty() {
            return text;
        }
        // The first line marker names the unit, and must stay first.
        let first_line = text.split_inclusive(|&byte| byte == b'\n').next();
        let marker = first_line.filter(|line| line.starts_with(b"# ")).unwrap_or_default();
        [marker, directives.as_bytes(), &text].concat()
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
        let counts_display_columns =
            self.family() == Family::Gcc && self.toolchain.compiler.major >= 11;
        self.bare_run()
            .privately()
            // With `-g3`, gcc's `-E` would keep the macros' definitions.
            .arg("-g0")
            .args(counts_display_columns.then_some("-fdiagnostics-column-unit=byte"))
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
