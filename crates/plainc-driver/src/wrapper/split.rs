//! Splits a command so that each run of the compiler compiles one input, as its driver would.

use std::path::PathBuf;

use plainc_target::Family;

use super::console::Console;
use super::job::{Job, replace_input};
use super::plan::Plan;
use super::{dependencies, precompiled, side_files};
use crate::arguments::{Argument, Arguments, InputFile, Language, Role, Stage};
use crate::{Driver, Format, Result, Scratch};

/// Runs the command. `plans` has one entry for each of its inputs.
pub(super) fn run(
    driver: &Driver,
    arguments: &Arguments,
    plans: &mut [Plan],
    format: Format,
    console: &mut Console,
) -> Result<u8> {
    let inputs: Vec<_> = arguments.inputs().collect();
    let all = 0..plans.len();
    let mut command = Command { driver, arguments, inputs, plans, format };
    let has_language = |index: &usize, language| command.inputs[*index].language() == language;
    let compiled: Vec<_> =
        all.clone().filter(|it| !has_language(it, Language::LinkerInput)).collect();
    let mut sources = compiled.clone();
    sources.retain(|index| !has_language(index, Language::CHeader));
    match (arguments.stage(), arguments.output(), &compiled[..]) {
        (Stage::Link, ..) if !sources.is_empty() => command.link(&sources, console),
        (_, Some(_), &[only]) => command.run(only, arguments.clone(), false, console),
        // The compiler has its own words for several outputs with one name.
        (Stage::Assembly | Stage::Object, Some(_), _) => {
            console.show(driver.compiler.bare().args(arguments.to_words()))
        }
        // Like the compiler, go on to the other files after an error in one.
        _ => all
            .map(|index| command.run(index, command.with(|it| it == index), false, console))
            .try_fold(0, |worst, status| Ok(status?.max(worst))),
    }
}

struct Command<'a, 'p> {
    driver: &'a Driver,
    arguments: &'a Arguments,
    inputs: Vec<&'a InputFile>,
    plans: &'a mut [Plan<'p>],
    format: Format,
}

impl Command<'_, '_> {
    /// The command with those of its inputs whose indices are wanted.
    fn with(&self, is_wanted: impl Fn(usize) -> bool) -> Arguments {
        let (mut arguments, mut indices) = (self.arguments.clone(), 0..);
        arguments
            .0
            .retain(|it| matches!(it, Argument::Flag(_)) || indices.next().is_some_and(&is_wanted));
        arguments
    }

    /// Compiles the sources to objects, except that the last is left to the run that links.
    fn link(&mut self, sources: &[usize], console: &mut Console) -> Result<u8> {
        // In `gcc a.c a.h`, a lowered header must not add its definitions to the program.
        let mut link = self.with(|index| {
            sources.contains(&index) || matches!(self.plans[index], Plan::Untouched { .. })
        });
        let is_refused = |plan: &Plan| matches!(plan, Plan::Refused { .. });
        let mut worst = u8::from(self.plans.iter().any(is_refused));
        let last = sources[sources.len() - 1];
        // gcc would name the side files after the stand-in.
        let can_ride =
            self.driver.family() == Family::Clang || !side_files::are_possible(self.arguments);
        let mut folders = Vec::new();
        for &index in sources {
            if index == last && can_ride && worst == 0 {
                return self.run(index, link, false, console);
            }
            folders.push(Scratch::new()?);
            let (arguments, object) = self.compile_only(index, &folders[folders.len() - 1])?;
            worst = worst.max(self.run(index, arguments, true, console)?);
            replace_input(&mut link, self.inputs[index], object.as_os_str(), None);
            link.append(self.quietly());
        }
        match worst {
            0 => console.show(self.driver.compiler.bare().args(link.to_words())),
            _ => Ok(worst),
        }
    }

    /// The command that makes the object of one input of a link, and the path of that object.
    fn compile_only(&self, index: usize, folder: &Scratch) -> Result<(Arguments, PathBuf)> {
        let input = self.inputs[index];
        let names = side_files::Names::ask(self.driver, self.arguments, input)?;
        let temporary = || folder.path().join(input.stem()).with_extension("o");
        let object =
            names.kept_object(self.driver, self.arguments, input).unwrap_or_else(temporary);
        let mut arguments = self.with(|it| it == index);
        arguments.remove_flags(|flag| {
            matches!(flag.role, Role::Output | Role::Dependencies)
                || flag.name().starts_with(b"-MJ")
        });
        arguments.append(["-c".into(), "-o".into(), object.clone()]);
        arguments.append(names.flags);
        // The preprocessor's run has written those of a C source.
        if !input.language().is_c() {
            arguments.append(dependencies::flags(self.driver, input));
        }
        arguments.append(self.quietly());
        Ok((arguments, object))
    }

    /// Each part of a command has options that only another part uses.
    fn quietly(&self) -> Option<&'static str> {
        (self.driver.family() == Family::Clang).then_some("-Qunused-arguments")
    }

    /// Runs `arguments`, of which only the input `index` is compiled.
    fn run(
        &mut self,
        index: usize,
        arguments: Arguments,
        is_part_of_link: bool,
        console: &mut Console,
    ) -> Result<u8> {
        let Self { driver, format, .. } = *self;
        let input = self.inputs[index];
        match &mut self.plans[index] {
            Plan::Refused { status } => Ok(*status),
            Plan::Untouched { stdin } => console.show(
                driver.compiler.launched().args(arguments.to_words()).stdin(stdin.as_deref()),
            ),
            Plan::Lowered(units) if input.language() == Language::CHeader => {
                precompiled::compile(driver, arguments, &units[0].analysis, console)
            }
            Plan::Lowered(units) => {
                Job { driver, arguments, input, is_part_of_link, format }.compile(units, console)
            }
        }
    }
}
