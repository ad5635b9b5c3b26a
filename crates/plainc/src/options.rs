//! The options that several commands share.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

use clap::{Args, ColorChoice, ValueEnum, ValueHint, value_parser};
use plainc_driver::{
    Compiler, ConstexprLevel, Limits, NestedFunctions, Options, Purpose, TailCalls,
};

use crate::failure::Failure;

#[derive(Debug, Args)]
#[command(next_help_heading = "Messages")]
pub struct OutputArgs {
    /// The form of diagnostics, which go to standard error
    #[arg(long, global = true, value_name = "FORMAT", default_value = "human")]
    pub message_format: MessageFormat,

    /// When to use colours
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    pub color: ColorChoice,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum MessageFormat {
    /// With the lines of the source
    Human,
    /// file:line:column: error: message [code]
    #[allow(rustdoc::broken_intra_doc_links, reason = "this is help text")]
    Short,
    /// One JSON object on each line
    Json,
}

#[derive(Debug, Args)]
pub struct CompilerArgs {
    /// The C compiler, gcc or clang [default: $CC, then cc]
    #[arg(long, value_name = "COMPILER", value_hint = ValueHint::CommandName)]
    pub cc: Option<OsString>,
}

impl CompilerArgs {
    /// The words that start the compiler. As in a makefile, there may be several.
    pub fn words(&self) -> Result<Vec<OsString>, Failure> {
        let from_environment = || std::env::var_os("CC").filter(|value| !value.is_empty());
        let text = self.cc.clone().or_else(from_environment).unwrap_or("cc".into());
        if Path::new(&text).is_file() {
            return Ok(vec![text]);
        }
        match shlex::bytes::split(text.as_bytes()).filter(|words| !words.is_empty()) {
            Some(words) => Ok(words.into_iter().map(OsString::from_vec).collect()),
            None => Err(Failure::Usage(format!("`{}` is no compiler command", text.display()))),
        }
    }

    pub fn with_flags(&self, flags: &[OsString]) -> Result<Compiler, Failure> {
        Ok(Compiler::new(self.words()?.iter().chain(flags))?)
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Lowering")]
pub struct LoweringArgs {
    /// How `return goto` is guaranteed
    #[arg(long, value_name = "MODE", default_value = "auto")]
    tail_calls: TailCallMode,

    /// What becomes of GNU nested functions [default: keep for gcc, lower for clang]
    #[arg(long, value_name = "MODE")]
    nested_functions: Option<NestedMode>,

    /// The rules that a constexpr function must obey
    #[arg(long, value_name = "LEVEL", default_value = "relaxed")]
    constexpr: Level,

    /// The most full expressions that one constant may evaluate
    #[arg(long, value_name = "N", default_value_t = Limits::default().steps)]
    #[arg(value_parser = value_parser!(u64).range(1..))]
    constexpr_steps: u64,

    /// The most nested calls in one constant
    #[arg(long, value_name = "N", default_value_t = Limits::default().depth)]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    constexpr_depth: u32,

    /// The most mebibytes of live objects in one constant
    #[arg(long, value_name = "MIB", default_value_t = Limits::default().memory_mib)]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    constexpr_memory: u32,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum TailCallMode {
    /// The attribute or a proved jump where there is one, and trampolines elsewhere
    Auto,
    /// The compiler's `musttail` attribute
    Musttail,
    /// Always a trampoline
    Trampoline,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum NestedMode {
    /// Leave them to the compiler
    Keep,
    /// Make static functions of them, which are handed the objects that they use
    Lower,
    /// The same, and reach those through a thread-local frame where an address is taken
    ThreadLocal,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Level {
    /// Declarations and one `return`
    Clause6,
    /// Also local objects, assignments and control flow
    Clause7,
    /// Also pointers, static locals and any expression
    Relaxed,
}

impl LoweringArgs {
    pub fn nested_functions(&self) -> Option<NestedFunctions> {
        self.nested_functions.map(|mode| match mode {
            NestedMode::Keep => NestedFunctions::Keep,
            NestedMode::Lower => NestedFunctions::Lower,
            NestedMode::ThreadLocal => NestedFunctions::ThreadLocal,
        })
    }

    /// Gives the compiler the choices that are its to carry.
    pub fn apply_to(&self, compiler: Compiler) -> Compiler {
        self.nested_functions().into_iter().fold(compiler, Compiler::nested_functions)
    }

    pub fn options(&self, purpose: Purpose) -> Options {
        Options {
            tail_calls: match self.tail_calls {
                TailCallMode::Auto => TailCalls::Auto,
                TailCallMode::Musttail => TailCalls::Musttail,
                TailCallMode::Trampoline => TailCalls::Trampoline,
            },
            constexpr: match self.constexpr {
                Level::Clause6 => ConstexprLevel::Clause6,
                Level::Clause7 => ConstexprLevel::Clause7,
                Level::Relaxed => ConstexprLevel::Relaxed,
            },
            limits: Limits {
                steps: self.constexpr_steps,
                depth: self.constexpr_depth,
                memory_mib: self.constexpr_memory,
            },
            purpose,
            ..Options::default()
        }
    }
}
