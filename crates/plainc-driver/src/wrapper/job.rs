//! Splits a command into runs of the compiler that succeed or fail on their own.

use super::console::Console;
use super::plan::Plan;
use super::precompiled;
use crate::arguments::{Argument, Arguments, InputFile, Language, Stage};
use crate::{Driver, Result, Unit};

/// A command with one output.
pub(super) struct Job<'a> {
    pub driver: &'a Driver,
    pub arguments: Arguments,
    /// One for each input of `arguments`.
    pub plans: Vec<&'a Plan>,
}

impl<'a> Job<'a> {
    /// The jobs of the driver's command. `plans` has one entry for each of its inputs.
    pub fn split(driver: &'a Driver, plans: &'a [Plan]) -> Vec<Self> {
        let arguments = &driver.compiler.arguments;
        let inputs: Vec<_> = arguments.inputs().collect();
        let only_headers = inputs.iter().all(|input| is_header(input));
        if arguments.output().is_some() || (arguments.stage() == Stage::Link && !only_headers) {
            // In `gcc a.c a.h`, the header must not add its definitions to the program.
            let is_idle =
                |index: usize| is_header(inputs[index]) && plans[index].analysis().is_some();
            return vec![Self::of(driver, plans, |index| only_headers || !is_idle(index))];
        }
        (0..plans.len()).map(|only| Self::of(driver, plans, |index| index == only)).collect()
    }

    /// The command with those of its inputs whose indices are wanted.
    fn of(driver: &'a Driver, plans: &'a [Plan], is_wanted: impl Fn(usize) -> bool) -> Self {
        let mut indices = 0..;
        let mut arguments = driver.compiler.arguments.clone();
        arguments
            .0
            .retain(|it| matches!(it, Argument::Flag(_)) || indices.next().is_some_and(&is_wanted));
        let plans = (0..plans.len()).filter(|&index| is_wanted(index)).map(|index| &plans[index]);
        Self { driver, arguments, plans: plans.collect() }
    }

    pub fn run(&self, console: &mut Console) -> Result<u8> {
        let refusal = self.plans.iter().find_map(|plan| match plan {
            Plan::Refused { status } => Some(*status),
            _ => None,
        });
        match (refusal, &self.plans[..]) {
            (Some(status), _) => Ok(status),
            _ if self.units().next().is_none() => {
                let run = self.driver.compiler.launched().args(self.arguments.to_words());
                console.show(run.stdin(self.stdin()))
            }
            (_, [Plan::Lowered(header)]) if self.arguments.inputs().all(is_header) => {
                precompiled::compile(self.driver, self.arguments.clone(), header, console)
            }
            _ => self.compile(console),
        }
    }

    /// The units that are lowered.
    pub fn units(&self) -> impl Iterator<Item = &Unit> {
        self.plans.iter().filter_map(|plan| Some(&plan.analysis()?.unit))
    }

    pub fn stdin(&self) -> Option<&[u8]> {
        self.plans.iter().find_map(|plan| plan.stdin())
    }
}

fn is_header(input: &InputFile) -> bool {
    input.language() == Language::CHeader
}
