//! The text that the compiler gets for a lowered file, and what that changes in the command.
//!
//! It is the source form, so the compiler sees the user's macros, comments and pragmas under the
//! user's options. Only a unit that has none gets the [last resort](super::last_resort).

mod names;
mod parts;
mod route;

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use plainc_render::Piece;
use plainc_render::source_form::{Settings, deal_out};
use plainc_syntax::{Code, Diagnostic, Span};
use plainc_target::Family;

use super::job::{Job, replace_input};
use super::last_resort;
use super::lowered_unit::LoweredUnit;
use crate::arguments::{
    Argument, Arguments, Flag, InputFile, Language, Role, as_operand, search_beside,
};
use crate::source_form::{Rendered, Rewrite};
use crate::system::Captured;
use crate::{Analysis, Driver, Error, Input, Result, Scratch};
pub(super) use parts::without_frame;
use route::Route;

pub(super) struct StandIn {
    /// The text, with an empty source map if it is preprocessed.
    pub rendered: Rendered,
    /// Whether the user's launchers may run the compiler on it.
    pub suits_launcher: bool,
    /// The warnings that the compiler can no longer give, if the text is preprocessed.
    pub preprocessors_run: Option<Captured>,
    delivery: Delivery,
    /// Further options.
    flags: Vec<OsString>,
    architecture: Option<OsString>,
    _folder: Option<Scratch>,
}

enum Delivery {
    /// `file;copy`
    Remapped(OsString),
    StandardInput,
    Copy(PathBuf),
    Preprocessed(PathBuf),
}

impl Job<'_> {
    /// The stand-in for these pieces of a unit, or why there is none.
    pub fn stand_in(
        &self,
        lowered: &LoweredUnit,
        pieces: &[Piece],
    ) -> Result<Result<StandIn, Diagnostic>> {
        let LoweredUnit { driver, analysis, .. } = lowered;
        let unit = &analysis.unit;
        if self.input.language() == Language::PreprocessedC || self.arguments.has("-fpreprocessed")
        {
            return self.preprocessed(driver, analysis, pieces).map(Ok);
        }
        let found = match self.source_form(lowered, pieces) {
            Err(failure @ Error::Rewrite { .. }) => {
                Err(Diagnostic::error(Code::CannotLower, Span::token(0), failure.to_string()))
            }
            other => other?,
        };
        // The warnings in a system header would come out.
        let is_noisy = |it: &StandIn| it.rendered.inlines_system_header && self.is_pedantic();
        match found {
            Ok(stand_in) if !is_noisy(&stand_in) => Ok(Ok(stand_in)),
            _ => Ok(match last_resort::objection(self, unit) {
                None => Ok(self.preprocessed(driver, analysis, pieces)?),
                Some(objection) => found.map_err(|refusal| {
                    refusal.help(format!(
                        "move the directives or macro calls near it out of the code that is \
                         lowered; preprocessed text cannot be compiled instead, since {objection}"
                    ))
                }),
            }),
        }
    }

    fn is_pedantic(&self) -> bool {
        let names = self.arguments.words_for(&[Role::Warning]).filter_map(|word| word.to_str());
        let is_asking = |name: &&str| !name.starts_with("-Wno-");
        let endings = ["pedantic", "pedantic-errors", "everything", "gnu", "gnu-line-marker"];
        names.filter(is_asking).any(|name| endings.iter().any(|ending| name.ends_with(ending)))
    }

    /// The source form by the first route that is faithful, or the last refusal.
    fn source_form(
        &self,
        lowered: &LoweredUnit,
        pieces: &[Piece],
    ) -> Result<Result<StandIn, Diagnostic>> {
        let LoweredUnit { driver, analysis, .. } = lowered;
        let unit = &analysis.unit;
        let rewrite = Rewrite::of_pieces(lowered.texts(), analysis, pieces);
        let is_gcc = driver.family() == Family::Gcc;
        let mut routes = Route::choices(self, unit, is_gcc && rewrite.mentions("__TIMESTAMP__"))
            .into_iter()
            .peekable();
        loop {
            let (route, suits_launcher) = routes.next().expect("there is always a route");
            let settings = Settings {
                line_directives: true,
                is_for_compiler: true,
                is_in_working_directory: route == Route::StandardInput,
                marks_system_headers: !self.is_pedantic(),
                // gcc tells the main file by its name, except for this warning.
                marks_inclusions: match is_gcc {
                    true => self.arguments.has_prefix("-Wunused-macros") && !self.is_pedantic(),
                    false => route != Route::Parts,
                },
                ..rewrite.settings()
            };
            let deliver = |rendered| {
                self.deliver(driver, analysis, &rewrite, (route, suits_launcher), rendered)
            };
            let preprocess = |it: &Rendered| deliver(it.clone())?.tokens(driver, self.input);
            match rewrite.verified(&settings, route.is_in_doubt(driver, unit), preprocess)? {
                Ok(rendered) => return deliver(rendered).map(Ok),
                Err(refusal) if routes.peek().is_none() => return Ok(Err(refusal)),
                Err(_) => {}
            }
        }
    }

    fn deliver(
        &self,
        driver: &Driver,
        analysis: &Analysis,
        rewrite: &Rewrite,
        (route, suits_launcher): (Route, bool),
        rendered: Rendered,
    ) -> Result<StandIn> {
        let (name, is_gcc) = (as_operand(&self.input.path), driver.family() == Family::Gcc);
        let (mut flags, mut folder) = (Vec::new(), None);
        let delivery = if route == Route::StandardInput {
            if analysis.unit.input.text().is_none() {
                flags = names::prefix_maps(driver, OsStr::new(Input::STDIN_NAME), &name);
                if rewrite.mentions("__BASE_FILE__") {
                    flags.extend(names::base_file(driver, &name));
                }
            }
            Delivery::StandardInput
        } else {
            let dealt = (route == Route::Parts).then(|| deal_out(&rendered.text)).flatten();
            let main = dealt.as_ref().map_or(&rendered.text, |it| &it.frame);
            let (scratch, copy) = self.write_copy(main, suits_launcher)?;
            if let Some(dealt) = &dealt {
                flags = parts::write(driver, dealt, &scratch, Path::new(&name))?;
            }
            folder = Some(scratch);
            if route != Route::Copy {
                Delivery::Remapped([&name, copy.as_os_str()].join(OsStr::new(";")))
            } else {
                flags = names::prefix_maps(driver, copy.as_os_str(), &name);
                // Through `-iquote .`, gcc would call these `./x.h`.
                let is_in_cwd = |path: &Path| path.parent() == Some(Path::new(""));
                let headers = analysis
                    .unit
                    .headers()
                    .filter(|it| is_gcc && is_in_cwd(Path::new(&name)) && is_in_cwd(it));
                for header in headers {
                    flags.extend(names::prefix_maps(
                        driver,
                        Path::new(".").join(header).as_os_str(),
                        header.as_os_str(),
                    ));
                }
                // distcc would hand the options for the preprocessor to its worker too.
                flags.extend((suits_launcher && !is_gcc).then(|| "-Qunused-arguments".into()));
                Delivery::Copy(copy)
            }
        };
        // clang 15 began to warn of the markers around inlined headers.
        let minds_markers =
            !is_gcc && driver.toolchain().compiler.major >= 15 && self.is_pedantic();
        if minds_markers && rendered.map.files().len() > 1 {
            flags.push("-Wno-gnu-line-marker".into());
        }
        let architecture =
            driver.compiler.arguments.flags().find_map(Flag::architecture).map(Into::into);
        Ok(StandIn {
            rendered,
            suits_launcher,
            preprocessors_run: None,
            delivery,
            flags,
            architecture,
            _folder: folder,
        })
    }

    /// Writes the text under the input's file name, with its time, which `__TIMESTAMP__` gives.
    fn write_copy(&self, text: &[u8], is_for_launcher: bool) -> Result<(Scratch, PathBuf)> {
        let (compiler, input) = (&self.driver.compiler, Path::new(&self.input.path));
        let name = Path::new(input.file_name().unwrap_or(input.as_os_str()));
        // A cache needs the same path each time, and no other job has this one's output.
        let lasting = self
            .arguments
            .output_file()
            .filter(|it| is_for_launcher && !it.starts_with("/dev"))
            .map(|output| {
                let mut hasher = DefaultHasher::new();
                (output.file_name(), text).hash(&mut hasher);
                output.with_file_name(format!(".plainc{:016x}", hasher.finish()))
            });
        let (scratch, path) = match lasting
            .and_then(|path| Some((Scratch::at(&compiler.resolve(&path)).ok()?, path)))
        {
            Some((scratch, path)) => (scratch, path.join(name)),
            None => {
                let scratch = Scratch::new()?;
                let path = scratch.path().join(name);
                (scratch, path)
            }
        };
        let written = scratch.write(name, text)?;
        let time = fs::metadata(compiler.resolve(input)).and_then(|found| found.modified());
        time.and_then(|time| File::open(&written)?.set_modified(time))
            .map_err(Error::writing(written))?;
        Ok((scratch, path))
    }

    fn preprocessed(
        &self,
        driver: &Driver,
        analysis: &Analysis,
        pieces: &[Piece],
    ) -> Result<StandIn> {
        let (folder, text) = (Scratch::new()?, driver.compilable_pieces(analysis, pieces));
        // The suffix saves an `-x`, with which distcc would keep the job at home.
        let path =
            folder.write([self.input.stem(), OsStr::new(".i")].join(OsStr::new("")), &text)?;
        Ok(StandIn {
            rendered: Rendered { text, ..Rendered::default() },
            suits_launcher: true,
            preprocessors_run: last_resort::preprocessors_warnings(self, &analysis.unit)?,
            delivery: Delivery::Preprocessed(path),
            flags: last_resort::flags(self, &analysis.unit),
            architecture: None,
            _folder: Some(folder),
        })
    }
}

impl StandIn {
    pub fn stdin(&self) -> Option<&[u8]> {
        matches!(self.delivery, Delivery::StandardInput).then_some(&self.rendered.text)
    }

    /// Makes a command read the stand-in for `input`.
    pub fn adapt(&self, arguments: &mut Arguments, input: &InputFile) {
        arguments.remove_forced_includes(&self.rendered.inlined_forced_files);
        match &self.delivery {
            Delivery::Remapped(pair) => {
                arguments.append([
                    OsStr::new("-Xclang"),
                    OsStr::new("-remap-file"),
                    OsStr::new("-Xclang"),
                    pair,
                ]);
            }
            Delivery::StandardInput => {
                replace_input(arguments, input, OsStr::new("-"), Some(OsStr::new("c")))
            }
            Delivery::Copy(path) => {
                replace_input(arguments, input, path.as_os_str(), input.named_language.as_deref());
                arguments.0.splice(..0, Arguments::parse(&search_beside(Path::new(&input.path))).0);
            }
            Delivery::Preprocessed(path) => {
                replace_input(arguments, input, path.as_os_str(), None);
                // gcc also hands `-I` to the assembler.
                arguments.remove_flags(|flag| {
                    matches!(flag.role, Role::Preprocessor | Role::PreprocessedForm)
                        && !flag.name().starts_with(b"-I")
                });
            }
        }
        arguments.append(&self.flags);
    }

    /// The same for one of several `-arch` options. Gives `false` if that cannot be done.
    pub fn adapt_for_own_architecture(&self, arguments: &mut Arguments) -> bool {
        let (Delivery::Remapped(pair), Some(architecture)) = (&self.delivery, &self.architecture)
        else {
            return false;
        };
        // `-Xarch_` passes on a single word, and no `-Xclang`.
        let words = [("-Xarch_", architecture), ("-Wp,-remap-file,", pair)];
        arguments.remove_forced_includes(&self.rendered.inlined_forced_files);
        arguments.append(words.map(|(start, rest)| [OsStr::new(start), rest].join(OsStr::new(""))));
        !pair.as_encoded_bytes().contains(&b',')
    }

    /// What the preprocessor makes of it. `None` if it refuses.
    fn tokens(&self, driver: &Driver, input: &InputFile) -> Result<Option<Vec<u8>>> {
        let mut arguments = driver.compiler.arguments.clone();
        arguments
            .0
            .retain(|it| matches!(it, Argument::Flag(flag) if flag.role == Role::Preprocessor));
        arguments.0.push(Argument::Input(input.clone()));
        self.adapt(&mut arguments, input);
        let run = driver.private_run().args(arguments.to_words()).args(["-w", "-E"]);
        let run = run.stdin(self.stdin()).capture()?;
        Ok((run.status == 0).then_some(run.stdout))
    }
}
