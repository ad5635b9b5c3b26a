//! Stands in front of the compiler: `plainc cc`.
//!
//! Each C source of the command is preprocessed and analysed. If none changes, the original
//! command runs on the original files. Otherwise [`compile`] runs it with the lowered units in
//! their places. A file that looks like plain C may skip the analysis: see [`attempt`].

mod attempt;
mod compile;
mod console;
mod dependencies;
mod precompiled;
mod substitute;

use std::ffi::OsString;
use std::path::Path;

use crate::arguments::{Argument, Arguments, InputFile, Language, Role, Stage};
use crate::preprocess::{Audience, preprocess};
use crate::{Analysis, Compiler, Driver, Error, Format, Input, Options, Result, is_same_file};
use attempt::Attempt;
use compile::Job;
use console::Console;
pub use console::Messages;

/// Runs compile commands as the compiler would, if it knew plainc's language.
#[derive(Clone, Debug)]
pub struct Wrapper {
    /// How to lower.
    pub options: Options,
    /// The form of plainc's own diagnostics.
    pub format: Format,
    /// Where those and the compiler's go.
    pub messages: Messages,
}

/// What came of a command.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The compiler's exit status, or 1 if plainc found errors.
    pub status: u8,
    /// With [`Messages::Collect`], all that would have gone to standard error.
    pub messages: Vec<u8>,
}

/// What is to be done with one input of the command.
enum Plan {
    /// The compiler takes it as it is, with this text if it is standard input.
    Untouched {
        stdin: Option<Vec<u8>>,
    },
    Lowered(Box<Analysis>),
    /// The messages have been given.
    Refused {
        status: u8,
    },
}

impl Wrapper {
    /// Runs the command. It fails only where plainc cannot do its own part.
    pub fn run(&self, command: Compiler) -> Result<Outcome> {
        let mut console = Console::new(self.messages);
        let status = match self.dispatch(command, &mut console) {
            Err(Error::Rejected { status, messages, .. }) => {
                console.say(&messages);
                status
            }
            other => other?,
        };
        Ok(Outcome { status, messages: console.into_collected() })
    }

    fn dispatch(&self, command: Compiler, console: &mut Console) -> Result<u8> {
        if !compiles_c(&command) {
            return console.hand_over(command.original(), None);
        }
        let driver = Driver::new(command)?;
        let arguments = &driver.compiler.arguments;
        let attempt = match Attempt::make(&driver, console)? {
            Some(attempt) if attempt.is_beyond_doubt() => return attempt.accept(console),
            doubtful => doubtful,
        };
        let plans = arguments.inputs().map(|input| self.plan(&driver, input, console));
        let plans = plans.collect::<Result<Vec<_>>>()?;
        if plans.iter().all(|plan| matches!(plan, Plan::Untouched { .. })) {
            let stdin = plans.iter().find_map(Plan::stdin);
            return match attempt {
                Some(attempt) => attempt.accept(console),
                None => console.hand_over(driver.compiler.original(), stdin),
            };
        }
        drop(attempt);

        // Like the compiler, go on to the other files after an error in one.
        let mut worst = 0;
        for (arguments, plans) in jobs(arguments, &plans) {
            worst = worst.max(run_job(&driver, arguments, &plans, console)?);
        }
        Ok(worst)
    }

    fn plan(&self, driver: &Driver, file: &InputFile, console: &mut Console) -> Result<Plan> {
        let compiler = &driver.compiler;
        // The compiler has its own words for a missing file.
        if !file.language().is_c() || (file.path != "-" && !compiler.resolve(&file.path).exists()) {
            return Ok(Plan::Untouched { stdin: None });
        }
        let input = Input::from_operand(&file.path)?;
        let flags = preprocessor_flags(driver, file, console);
        let unit = match preprocess(driver, input, file.language(), Audience::User(&flags)) {
            Err(Error::Rejected { status, messages, .. }) => {
                console.say(&messages);
                return Ok(Plan::Refused { status });
            }
            other => other?,
        };

        let analysis = driver.analyse(unit, &self.options);
        let mut reports = driver.reports(&analysis);
        reports.retain(|report| report.is_error() || !compiler.arguments.has("-w"));
        console.say(self.format.render(&reports).as_bytes());
        let input = &analysis.unit.input;
        Ok(if analysis.has_errors() {
            console.say(&analysis.unit.messages);
            Plan::Refused { status: 1 }
        } else if analysis.changes_anything() || !input.can_be_read_twice(compiler) {
            dependencies::print_if_asked(driver, file, input, console)?;
            Plan::Lowered(Box::new(analysis))
        } else {
            Plan::Untouched { stdin: input.text().map(<[u8]>::to_vec) }
        })
    }
}

impl Plan {
    fn stdin(&self) -> Option<&[u8]> {
        match self {
            Self::Untouched { stdin } => stdin.as_deref(),
            _ => None,
        }
    }

    fn analysis(&self) -> Option<&Analysis> {
        match self {
            Self::Lowered(analysis) => Some(analysis),
            _ => None,
        }
    }
}

fn compiles_c(command: &Compiler) -> bool {
    let is_c = |input: &InputFile| {
        input.language().is_c() && (input.named_language.is_some() || !command.is_for_cxx())
    };
    let arguments = &command.arguments;
    // The compiler refuses `-o a.c a.c`, but would not see it once a lowered file stood for `a.c`.
    let is_refused =
        arguments.output().is_some_and(|it| overwrites_an_input(command, &command.resolve(it)));
    arguments.stage() > Stage::Preprocess && arguments.inputs().any(is_c) && !is_refused
}

fn overwrites_an_input(command: &Compiler, output: &Path) -> bool {
    command.arguments.inputs().any(|input| is_same_file(output, &command.resolve(&input.path)))
}

/// What the preprocessor needs so that its messages and its dependency file are the command's.
fn preprocessor_flags(driver: &Driver, file: &InputFile, console: &Console) -> Vec<OsString> {
    let arguments = &driver.compiler.arguments;
    let mut flags = console.presentation_flags(driver);
    flags.extend(arguments.has("-H").then(|| "-H".into()));
    flags.extend(dependencies::flags(driver, file));
    flags
}

/// Splits a command into one for each input, where the inputs have outputs of their own.
fn jobs<'p>(arguments: &Arguments, plans: &'p [Plan]) -> Vec<(Arguments, Vec<&'p Plan>)> {
    let only_headers = arguments.inputs().all(|input| input.language() == Language::CHeader);
    let shares_output = arguments.stage() == Stage::Link && !only_headers;
    if shares_output || arguments.flags().any(|flag| flag.role == Role::Output) {
        // In `gcc a.c a.h`, the header adds nothing to the program.
        let mut plans = plans.iter();
        let (mut needed, mut needed_plans) = (arguments.clone(), Vec::new());
        needed.0.retain(|argument| {
            let Argument::Input(input) = argument else { return true };
            let plan = plans.next().expect("each input has a plan");
            let is_idle =
                !only_headers && input.language() == Language::CHeader && plan.analysis().is_some();
            needed_plans.extend((!is_idle).then_some(plan));
            !is_idle
        });
        return vec![(needed, needed_plans)];
    }
    let flags = || arguments.flags().cloned().map(Argument::Flag);
    let alone =
        |input: &InputFile| Arguments(flags().chain([Argument::Input(input.clone())]).collect());
    arguments.inputs().zip(plans).map(|(input, plan)| (alone(input), vec![plan])).collect()
}

/// `plans` has one entry for each input of `arguments`.
fn run_job(
    driver: &Driver,
    arguments: Arguments,
    plans: &[&Plan],
    console: &mut Console,
) -> Result<u8> {
    let refusal = plans.iter().find_map(|plan| match plan {
        Plan::Refused { status } => Some(*status),
        _ => None,
    });
    let is_header = arguments.inputs().all(|input| input.language() == Language::CHeader);
    match (refusal, plans) {
        (Some(status), _) => Ok(status),
        (None, [Plan::Untouched { stdin }]) => console
            .show(driver.compiler.launched().args(arguments.to_words()).stdin(stdin.as_deref())),
        (None, [Plan::Lowered(header)]) if is_header => {
            precompiled::compile(driver, arguments, header, console)
        }
        _ => Job { driver, arguments: &arguments, plans }.run(console),
    }
}
