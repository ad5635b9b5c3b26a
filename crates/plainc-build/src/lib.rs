//! Compiles C in plainc's language from a build script, with no `plainc` binary.
//!
//! ```no_run
//! // in `main` of build.rs
//! plainc_build::Build::new()
//!     .file("src/sort.c")
//!     .compile("sort");
//! ```
//!
//! [`cc`] chooses the compiler and its flags for Cargo's target and profile, from the variables
//! that it always reads, and makes the library. Cargo is told every file and variable that was
//! read, and shows the diagnostics as warnings.

#![warn(missing_docs)]

mod cargo;
mod error;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::{env, fs};

pub use cc;
use plainc_driver::{Compiler, Format, Messages, Options, Wrapper, prerequisites};
pub use plainc_driver::{ConstexprLevel, Limits, NestedFunctions, TailCalls};

use self::cargo::Cargo;
pub use self::error::Error;

/// The variables that the compiler reads itself, and that change what it makes.
const COMPILER_VARIABLES: &[&str] = &[
    "CPATH",
    "C_INCLUDE_PATH",
    "SOURCE_DATE_EPOCH",
    "GCC_EXEC_PREFIX",
    "COMPILER_PATH",
    "CCC_OVERRIDE_OPTIONS",
    "CCACHE_COMPILER",
    "CCACHE_PATH",
];

/// A static library to build. Its methods are those of [`cc::Build`], and plainc's options.
#[derive(Clone, Debug, Default)]
pub struct Build {
    cc: cc::Build,
    files: Vec<PathBuf>,
    out_dir: Option<PathBuf>,
    options: Options,
    nested_functions: Option<NestedFunctions>,
}

macro_rules! forward_to_cc {
    ($($method:ident($($name:ident: $type:ty),*);)*) => {$(
        #[doc = concat!("See [`cc::Build::", stringify!($method), "`].")]
        pub fn $method(&mut self, $($name: $type),*) -> &mut Self {
            self.cc.$method($($name),*);
            self
        }
    )*};
}

impl Build {
    /// A library with no files yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a source file. One that is not C goes to the compiler as it is.
    pub fn file(&mut self, path: impl AsRef<Path>) -> &mut Self {
        self.files([path])
    }

    /// Adds source files.
    pub fn files(&mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> &mut Self {
        self.files.extend(paths.into_iter().map(|path| path.as_ref().to_owned()));
        self
    }

    /// Sets how `return goto` is guaranteed.
    pub fn tail_calls(&mut self, mode: TailCalls) -> &mut Self {
        self.options.tail_calls = mode;
        self
    }

    /// Sets what becomes of GNU nested functions. By default they are kept for gcc, and lowered for clang.
    pub fn nested_functions(&mut self, mode: NestedFunctions) -> &mut Self {
        self.nested_functions = Some(mode);
        self
    }

    /// Sets the rules that a constexpr function must obey.
    pub fn constexpr(&mut self, level: ConstexprLevel) -> &mut Self {
        self.options.constexpr = level;
        self
    }

    /// Sets the bounds on the evaluation of one constant.
    pub fn constexpr_limits(&mut self, limits: Limits) -> &mut Self {
        self.options.limits = limits;
        self
    }

    /// See [`cc::Build::out_dir`].
    pub fn out_dir(&mut self, directory: impl AsRef<Path>) -> &mut Self {
        self.cc.out_dir(&directory);
        self.out_dir = Some(directory.as_ref().into());
        self
    }

    /// See [`cc::Build::define`].
    pub fn define<'a>(&mut self, name: &str, value: impl Into<Option<&'a str>>) -> &mut Self {
        self.cc.define(name, value);
        self
    }

    forward_to_cc! {
        include(directory: impl AsRef<Path>);
        includes(directories: impl IntoIterator<Item = impl AsRef<Path>>);
        flag(flag: impl AsRef<OsStr>);
        flags(flags: impl IntoIterator<Item = impl AsRef<OsStr>>);
        flag_if_supported(flag: impl AsRef<OsStr>);
        asm_flag(flag: impl AsRef<OsStr>);
        cargo_metadata(enabled: bool);
        cargo_warnings(enabled: bool);
        std(standard: &str);
        warnings(enabled: bool);
        extra_warnings(enabled: bool);
        warnings_into_errors(enabled: bool);
        opt_level(level: u32);
        opt_level_str(level: &str);
        debug(enabled: bool);
        pic(enabled: bool);
        target(triple: &str);
        host(triple: &str);
        compiler(path: impl AsRef<Path>);
        archiver(path: impl AsRef<Path>);
        object(path: impl AsRef<Path>);
    }

    /// Reaches the other settings of [`cc::Build`].
    pub fn configure(
        &mut self,
        change: impl FnOnce(&mut cc::Build) -> &mut cc::Build,
    ) -> &mut Self {
        change(&mut self.cc);
        self
    }

    /// Builds `lib{name}.a` and has Cargo link it. On failure, says why and ends the process.
    pub fn compile(&self, name: &str) {
        if let Err(error) = self.try_compile(name) {
            eprintln!("error: {error}");
            std::process::exit(1);
        }
    }

    /// Builds `lib{name}.a` and has Cargo link it.
    pub fn try_compile(&self, name: &str) -> Result<(), Error> {
        if let Some(file) = self.cc.get_files().next() {
            return Err(Error::FileAddedToCc(file.into()));
        }
        let out_dir = self.out_dir.clone().or_else(|| Some(env::var_os("OUT_DIR")?.into()));
        let directory = out_dir.ok_or(Error::NoOutDir)?.join("plainc").join(name);
        fs::create_dir_all(&directory)
            .map_err(|cause| plainc_driver::Error::Write { path: directory.clone(), cause })?;
        let cargo = Cargo::as_set_in(&self.cc);
        COMPILER_VARIABLES.iter().for_each(|name| cargo.watch_variable(name));

        let tool = self.cc.try_get_compiler()?;
        let mut library = self.cc.clone();
        for (number, file) in self.files.iter().enumerate() {
            // Files in different folders may share a name.
            let stem = file.file_stem().unwrap_or_default().to_string_lossy();
            let object = directory.join(format!("{number}-{stem}.o"));
            let made = if is_assembly(file) {
                self.assemble(file, &object)
            } else {
                self.compile_file(&tool, file, &object, &cargo)
            };
            cargo.watch_file(file);
            // A file that is not preprocessed has none.
            let rule = fs::read(object.with_extension("d")).unwrap_or_default();
            prerequisites(&rule).iter().for_each(|path| cargo.watch_file(path));
            made?;
            library.object(object);
        }
        Ok(library.try_compile(name)?)
    }

    /// `cc` does this itself, since it alone knows the `asm_flag`s.
    fn assemble(&self, file: &Path, object: &Path) -> Result<(), Error> {
        let mut build = self.cc.clone();
        if file.extension() == Some(OsStr::new("S")) {
            build.asm_flag("-MD").asm_flag("-MF").asm_flag(object.with_extension("d"));
        }
        let made = build.file(as_operand(file)).try_compile_intermediates();
        let made =
            made.map_err(|it| Error::Compilation { file: file.into(), messages: it.to_string() })?;
        let moved = made.iter().try_for_each(|path| fs::rename(path, object));
        Ok(moved.map_err(|cause| plainc_driver::Error::Write { path: object.into(), cause })?)
    }

    fn compile_file(
        &self,
        tool: &cc::Tool,
        file: &Path,
        object: &Path,
        cargo: &Cargo,
    ) -> Result<(), Error> {
        let mut command = tool.to_command();
        command.args(["-MD", "-MF"]).arg(object.with_extension("d"));
        command.arg("-o").arg(object).arg("-c").arg(as_operand(file));

        let mut compiler =
            Compiler::new(std::iter::once(command.get_program()).chain(command.get_args()))?
                // A build script writes nowhere but in its own folder.
                .env("PLAINC_CACHE_DIR", object.with_file_name("cache"));
        compiler = self.nested_functions.into_iter().fold(compiler, Compiler::nested_functions);
        for (name, value) in command.get_envs() {
            compiler = compiler.env(name, value.unwrap_or_default());
        }
        let wrapper = Wrapper {
            options: self.options.clone(),
            format: Format::Short,
            messages: Messages::Collect,
        };
        let outcome = wrapper.run(compiler)?;

        let messages = String::from_utf8_lossy(&outcome.messages).into_owned();
        cargo.warn(&messages);
        match outcome.status {
            0 => Ok(()),
            _ => Err(Error::Compilation { file: file.into(), messages }),
        }
    }
}

fn is_assembly(file: &Path) -> bool {
    file.extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("s") || it.eq_ignore_ascii_case("asm"))
}

/// The path, spelled so that the compiler does not take it for an option.
fn as_operand(file: &Path) -> PathBuf {
    let looks_like_option = file.as_os_str().as_encoded_bytes().starts_with(b"-");
    if looks_like_option { Path::new(".").join(file) } else { file.into() }
}
