//! A compiler that has been probed, and the commands that plainc runs it with.

use plainc_target::{Family, Platform, Toolchain};

use crate::arguments::Role;
use crate::probe::probe;
use crate::system::{Captured, Invocation};
use crate::{Compiler, Error, NestedFunctions, Result};

/// A compiler, and what it has told of its target and its dialect.
///
/// One driver serves any number of files and threads.
#[derive(Clone, Debug)]
pub struct Driver {
    pub(crate) compiler: Compiler,
    toolchain: Toolchain,
    pub(crate) unreserved_macros: Vec<String>,
    pub(crate) warns_of_implicit_declarations: bool,
    pub(crate) system_folders: Vec<String>,
    pub(crate) platform: Platform,
    /// What it lowers is only read by clangd.
    pub(crate) is_for_editor: bool,
}

impl Driver {
    /// Questions the compiler, or finds its answers in the cache.
    pub fn new(mut compiler: Compiler) -> Result<Self> {
        let unsupported = |reason: &str| Error::UnsupportedCompiler {
            name: compiler.name(),
            reason: reason.into(),
        };
        if compiler.is_in_cl_mode() {
            return Err(unsupported(
                "plainc does not read the options of clang's `cl` mode; use clang's own, with `--target=x86_64-pc-windows-msvc`",
            ));
        }
        if compiler.for_each_architecture().len() > 1 {
            return Err(unsupported("one text cannot serve several `-arch` options; name one"));
        }
        let probed = probe(&compiler)?;
        if probed.toolchain.compiler.family == Family::Gcc {
            compiler.arguments.separate_dependency_options();
        }
        Ok(Self {
            compiler,
            toolchain: probed.toolchain,
            unreserved_macros: probed.unreserved_macros,
            warns_of_implicit_declarations: probed.warns_of_implicit_declarations,
            system_folders: probed.system_folders,
            platform: probed.platform,
            is_for_editor: false,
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

    pub(crate) fn family(&self) -> Family {
        self.toolchain.compiler.family
    }

    pub(crate) fn nested_functions(&self) -> NestedFunctions {
        self.compiler.nested_functions.unwrap_or(match self.family() {
            Family::Gcc => NestedFunctions::Keep,
            Family::Clang => NestedFunctions::Lower,
        })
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
