//! The Rust API of `plainc-driver` and `plainc-build` 0.1.0, as the strictest caller could use it.
//!
//! The check is that this compiles: each function with its exact type, each exhaustive type taken
//! apart without a wildcard, and each trait. A release adds to this file, and nothing else edits it.

#![allow(dead_code, clippy::type_complexity, reason = "it is only compiled")]

use std::ffi::{OsStr, OsString};
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io;
use std::num::NonZeroUsize;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};

use plainc_build::{Build, cc};
use plainc_driver::*;

macro_rules! implements {
    ($($type:ty),+ => $($bounds:tt)+) => {{
        fn holds<T: $($bounds)+>() {}
        $(holds::<$type>();)+
    }};
}

/// Names every field of a structure, with its type.
macro_rules! fields {
    ($type:ident { $($name:ident: $field:ty),+ } $($rest:tt)?) => {
        let _ = |it: $type| {
            let $type { $($name,)+ $($rest)? } = it;
            $(let _: $field = $name;)+
        };
    };
}

/// Names every variant of an enumeration.
macro_rules! variants {
    ($type:ident: $($variant:pat),+) => {
        let _ = |it: $type| {
            use $type::*;
            match it { $($variant)|+ => {} }
        };
    };
}

fn traits() {
    implements!(Code, ConstexprLevel, Family, Format, Limits, Messages, Purpose, Severity, TailCalls => Copy + Eq);
    implements!(Input, Mark, Options, Place, Report => Clone + Eq);
    implements!(Build, Change, Compiler, Driver, Outcome, Toolchain, Wrapper => Clone);
    implements!(Build, ConstexprLevel, Limits, Migration, Options, Outcome, Purpose, TailCalls => Default);
    implements!(Code, Place => Display);
    implements!(Code => Hash);
    implements!(ConstexprLevel => Ord);
    implements!(Progress => Copy);
    implements!(Toolchain => PartialEq);
    implements!(Family, Toolchain => serde::Serialize + serde::de::DeserializeOwned);
    implements!(Error, plainc_build::Error => std::error::Error + Send + Sync + 'static);
    implements!(plainc_build::Error => From<Error> + From<cc::Error>);
    implements!(Analysis, Unit => Debug + Send + Unpin + UnwindSafe);
    implements!(Build, Migration => Debug + Send + Sync + Unpin);
    implements!(
        Change, Code, Compiler, ConstexprLevel, Driver, Family, Format, Input, Limits, Mark,
        Messages, Options, Outcome, Place, Preserved, Progress, Project, Purpose, Report, Scratch,
        Severity, StagedFile, TailCalls, Toolchain, Wrapper
        => Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe
    );
}

fn structures() {
    fields!(Analysis { unit: Unit, lowered: _ }..);
    fields!(Change { path: PathBuf, old: Vec<u8>, new: Vec<u8> } ..);
    fields!(Limits { steps: u64, depth: u32, memory_mib: u32 });
    fields!(Mark { place: Place, text: String });
    fields!(Migration { changes: Vec<Change>, reports: Vec<Report>, failures: Vec<Error>, units: usize });
    fields!(Options { tail_calls: TailCalls, constexpr: ConstexprLevel, limits: Limits, purpose: Purpose, reserved_names: Vec<String> });
    fields!(Outcome { status: u8, messages: Vec<u8> });
    fields!(Place { file: String, line: u32, column: u32, end_line: u32, end_column: u32 }..);
    fields!(Preserved { text: Option<Vec<u8>>, reports: Vec<Report> });
    fields!(Progress { pass: &'static str, done: usize, total: usize });
    fields!(Report { code: Code, severity: Severity, message: String, primary: Mark, related: Vec<Mark>, help: Option<String> });
    fields!(Toolchain { compiler: _, dialect: _, target: _ });
    fields!(Unit { input: Input, source: _, outline: _, supplies_true_in_conditions: bool }..);
    fields!(Wrapper { options: Options, format: Format, messages: Messages });
}

fn enumerations() {
    variants!(ConstexprLevel: Clause6, Clause7, Relaxed);
    variants!(Family: Gcc, Clang);
    variants!(Format: Human { color: true | false }, Short, Json);
    variants!(Input: File(PathBuf { .. }), Text(Vec::<u8> { .. }));
    variants!(Messages: Collect, Print, PrintAndExec);
    variants!(Purpose: Compile, Read, Migrate);
    variants!(Severity: Error, Warning);
    variants!(TailCalls: Auto, Musttail, Trampoline);
    variants!(Code:
        Syntax, CxxOnly, NestingLimit, Compiler, CaptureMissing, CaptureNotAutomatic, CaptureArray,
        CaptureRegister, CaptureRedundant, CaptureType, CaptureModified, CaptureEscapes,
        ClosureConversion, ClosureAssigned, LambdaAddress, GenericContext, GenericMismatch,
        ReturnMismatch, ReturnNotDeduced, SelfMisused, JumpOutOfBody, VariablyModified, Undeclared,
        LocalAutomatic, LocalUndefined, LocalRedeclared, AutoInference, AutoParameter,
        NullptrConversion, UpdateBase, UpdateIndex, ConstexprObject, ConstexprRule,
        ConstexprRedeclared, NotConstant, UndefinedBehavior, EvaluationLimit, ExcessPrecision,
        StaticAssertion, TailOperand, TailSignature, TailCleanup, TailUnsupported, TailDangling,
        Convention, UnknownType, CannotLower, TargetDependent, InlineMadeStatic, Leftover, Conflict
    );
}

fn errors(text: fn() -> String, path: fn() -> PathBuf, cause: fn() -> io::Error) {
    let _ = [
        Error::NoCompiler,
        Error::CompilerNotFound { name: text() },
        Error::Run { name: text(), cause: cause() },
        Error::Killed { name: text(), signal: 0_i32 },
        Error::Rejected { name: text(), status: 0_u8, messages: Vec::<u8>::new() },
        Error::UnsupportedCompiler { name: text(), reason: text() },
        Error::Read { path: path(), cause: cause() },
        Error::Write { path: path(), cause: cause() },
        Error::Encoding { path: path(), encoding: "" },
        Error::TooLarge { path: path(), limit_mib: 0_usize },
        Error::MixedEncodings { path: path() },
        Error::ResponseFileCycle { path: path() },
        Error::Rewrite { path: path(), reason: text() },
        Error::Database { path: path(), reason: text() },
    ];
    let _ = [
        plainc_build::Error::Compilation { file: path(), messages: text() },
        plainc_build::Error::FileAddedToCc(path()),
        plainc_build::Error::NoOutDir,
        plainc_build::Error::Driver(Error::NoCompiler),
    ];
    let _: fn(cc::Error) -> plainc_build::Error = plainc_build::Error::Cc;
    let _: Result<(), u8> = std::result::Result::Err(0);
}

fn functions() {
    let _: fn() = clean_up_on_signals;
    let _: fn(&Path, &Path) -> bool = is_same_file;
    let _: fn(&[u8]) -> Vec<PathBuf> = prerequisites;
    let _: fn(&mut Command) -> Result<ExitStatus> = run_program;
    let _: fn(&Path, &[u8]) -> Result<()> = write_atomically;
    let _: fn(&Analysis) -> bool = Analysis::has_errors;
    let _: fn(&Analysis) -> bool = Analysis::changes_anything;
    let _: fn(&Change) -> String = Change::name;
    let _: fn(&Change, &Path, bool) -> Vec<u8> = Change::diff;
    let _: &[Code] = Code::ALL;
    let _: fn(Code) -> &'static str = Code::as_str;
    let _: fn(&Compiler) -> bool = Compiler::names_a_standard;
    let _: fn(Compiler) -> Result<Driver> = Driver::new;
    let _: fn(&Driver) -> &Compiler = Driver::compiler;
    let _: fn(&Driver) -> &Toolchain = Driver::toolchain;
    let _: fn(&Driver, Input) -> Result<Unit> = Driver::preprocess;
    let _: fn(&Driver, Unit, &Options) -> Analysis = Driver::analyse;
    let _: fn(&Driver, &Analysis) -> Vec<Report> = Driver::reports;
    let _: fn(&Driver, &Analysis) -> Vec<u8> = Driver::expanded;
    let _: fn(&Driver, &Analysis) -> Vec<u8> = Driver::expanded_as_preprocessed;
    let _: fn(&Driver, &Analysis) -> Result<Vec<Report>> = Driver::compiler_errors;
    let _: fn(&Driver, Error, &Input) -> Result<Vec<Report>> = Driver::reports_of;
    let _: fn(&Driver, Input, &Options, bool) -> Result<Preserved> = Driver::preserved;
    let _: fn(Format, &[Report]) -> String = Format::render;
    let _: fn(Format, &str) -> String = Format::render_failure;
    let _: fn(&Input) -> &Path = Input::name;
    let _: fn(&Input, &Compiler) -> Result<()> = Input::check_readable;
    let _: fn(
        &Project,
        &Options,
        Option<NonZeroUsize>,
        &(dyn Fn(Progress) + Sync),
    ) -> Result<Migration> = Migration::plan;
    let _: fn(&Migration) -> Result<()> = Migration::write;
    let _: fn(String, u32, u32) -> Place = Place::unquoted;
    let _: fn(&[PathBuf], &Compiler) -> Result<Project> = Project::find;
    let _: fn(&mut Project, &Path, Option<&[OsString]>, &[OsString]) -> Result<()> =
        Project::use_database;
    let _: fn(&Project) -> bool = Project::is_empty;
    let _: fn(&Report) -> bool = Report::is_error;
    let _: fn() -> Result<Scratch> = Scratch::new;
    let _: fn(&Scratch) -> &Path = Scratch::path;
    let _: fn(&Path, &[u8]) -> Result<StagedFile> = StagedFile::new;
    let _: fn(StagedFile) -> Result<()> = StagedFile::commit;
    let _: fn(&Unit) -> Vec<PathBuf> = Unit::files;
    let _: fn(&Wrapper, Compiler) -> Result<Outcome> = Wrapper::run;
}

/// Each argument has nothing but the bound that the release asks for.
fn generic_functions<W: Into<OsString>, I: IntoIterator<Item = W>>(
    (word, words): (fn() -> W, fn() -> I),
    owned: fn() -> Box<dyn AsRef<Path>>,
    path: impl Into<PathBuf> + Copy,
    (compiler, scratch): (Compiler, Scratch),
) {
    let _: Result<Compiler> = Compiler::new(words());
    let _: Result<Compiler> = Compiler::in_directory(path, words());
    let _: PathBuf = compiler.resolve(&*owned());
    let _: Compiler = compiler.env(word(), word());
    let _: Result<Input> = Input::from_operand(path);
    let _: Result<PathBuf> = scratch.write(&*owned(), &b""[..]);
}

/// What callers can read of the inner crates' types, though they cannot name them.
fn inner_types(driver: &Driver, analysis: &Analysis) {
    let Toolchain { compiler, dialect, target } = driver.toolchain();
    let _: (Family, u32, u32) = (compiler.family, compiler.major, compiler.minor);
    let _: &[bool] = &[
        dialect.c23_keywords,
        dialect.nullptr,
        dialect.typeof_keyword,
        dialect.typeof_unqual,
        dialect.asm_keyword,
        dialect.c99_keywords,
        dialect.auto_inference,
        dialect.constexpr_objects,
        dialect.empty_aggregate_initializer,
        dialect.empty_initializer,
        dialect.terse_static_assert,
        dialect.standard_attributes,
        dialect.unnamed_parameters,
        dialect.empty_parameters_are_void,
        dialect.unsigned_utf8_strings,
        dialect.gnu89_inline,
        dialect.musttail,
    ];
    let _: &[bool] = &[
        target.windows,
        target.big_endian,
        target.char_is_signed,
        target.ms_bit_fields,
        target.unnamed_bit_fields_align,
        target.bit_field_type_aligns,
        target.plain_bit_fields_signed,
        target.short_enums,
        target.int_enums,
        target.ms_anonymous_members,
        target.excess_precision,
        target.single_precision_constants,
        target.utf8_strings,
    ];
    let layouts = [
        target.short,
        target.int,
        target.long,
        target.long_long,
        target.pointer,
        target.float,
        target.double,
        target.long_double,
        target.va_list,
    ];
    let _: [u64; 3] = [layouts[0].size, layouts[0].align, layouts[0].preferred_align];
    let _ = (
        target.arch,
        target.int128,
        target.wide_bit_int_align,
        target.double_format,
        target.long_double_format,
        target.va_list_kind,
        target.size_type,
        target.ptrdiff_type,
        target.wchar_type,
        target.char16_type,
        target.char32_type,
        target.attribute_align,
        target.biggest_align,
        target.max_vector_align,
        target.max_atomic_align,
        target.default_pack,
    );
    let _: Vec<Report> = driver.place(&analysis.unit, &analysis.lowered.diagnostics);
    let _: bool = analysis.lowered.pieces.is_some();
    let _: (&Vec<u8>, &Vec<Vec<u8>>) = (&analysis.unit.source.text, &analysis.unit.source.files);
    let _: bool = analysis.unit.outline.needs_lowering();
}

fn build_script<P: AsRef<Path> + Copy, F: AsRef<OsStr> + Copy>(path: P, flag: F) {
    let _: fn() -> Build = Build::new;
    let _: fn(&Build, &str) = Build::compile;
    let _: fn(&Build, &str) -> Result<(), plainc_build::Error> = Build::try_compile;
    let _: fn(&mut Build, plainc_build::TailCalls) -> &mut Build = Build::tail_calls;
    let _: fn(&mut Build, plainc_build::ConstexprLevel) -> &mut Build = Build::constexpr;
    let _: fn(&mut Build, plainc_build::Limits) -> &mut Build = Build::constexpr_limits;
    let _: fn(&mut Build, u32) -> &mut Build = Build::opt_level;
    let _: [for<'a> fn(&'a mut Build, &str) -> &'a mut Build; 4] =
        [Build::std, Build::opt_level_str, Build::target, Build::host];
    let _: [fn(&mut Build, bool) -> &mut Build; 5] = [
        Build::warnings,
        Build::extra_warnings,
        Build::warnings_into_errors,
        Build::debug,
        Build::pic,
    ];
    let mut build = Build::new();
    build.file(path).files([path]).include(path).includes([path]).out_dir(path);
    build
        .compiler(path)
        .archiver(path)
        .object(path)
        .flag(flag)
        .flags([flag])
        .flag_if_supported(flag);
    build.define("A", None).define("B", "1").define("C", Some("1"));
    build.tail_calls(TailCalls::Auto).configure(|cc: &mut cc::Build| cc.cargo_metadata(false));
}

#[test]
fn the_codes_keep_their_texts() {
    let released = "
        syntax::invalid syntax::cxx_only limit::nesting compiler::error capture::missing
        capture::not_automatic capture::array capture::register capture::redundant capture::type
        capture::modified capture::escapes closure::conversion closure::assigned lambda::address
        generic::context generic::mismatch return::mismatch return::not_deduced self::misused
        jump::out_of_body scope::variably_modified scope::undeclared local::automatic
        local::undefined local::redeclared auto::inference auto::parameter nullptr::conversion
        update::base update::index constexpr::object constexpr::rule constexpr::redeclared
        constexpr::not_constant constexpr::undefined constexpr::limit constexpr::excess_precision
        constexpr::assertion tail::operand tail::signature tail::cleanup tail::unsupported
        tail::dangling call_as::convention lower::unknown_type lower::unsupported
        migrate::target_dependent migrate::inline_made_static migrate::leftover migrate::conflict";
    for text in released.split_whitespace().map(|text| format!("plainc::{text}")) {
        assert!(Code::ALL.iter().any(|code| code.as_str() == text), "{text} is gone");
    }
}
