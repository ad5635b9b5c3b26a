//! `plainc explain`

use clap::Args;
use plainc_driver::Code;

use crate::failure::{Failure, SUCCESS, Status};
use crate::terminal::Terminal;

/// A link to `docs/diagnostics.md`, so that the packaged crate has it too.
const REFERENCE: &str = include_str!("diagnostics.md");
const PREFIX: &str = "plainc::";

#[derive(Debug, Args)]
pub struct Explain {
    /// A code such as `capture::missing`; without one, the codes are listed
    code: Option<String>,
}

impl Explain {
    pub fn run(self, terminal: &Terminal) -> Status {
        let text = match &self.code {
            None => Code::ALL.iter().map(|code| format!("{code}\n")).collect(),
            Some(name) => explanation(name).ok_or_else(|| unknown(name))?,
        };
        terminal.print(text.as_bytes()).map(|()| SUCCESS)
    }
}

/// The code's section of the reference, with its examples indented.
fn explanation(name: &str) -> Option<String> {
    let name = name.trim_matches(['[', ']']);
    let heading = format!("{PREFIX}{}\n", name.strip_prefix(PREFIX).unwrap_or(name));
    let section = REFERENCE.split("\n### ").find(|section| section.starts_with(&heading))?;
    let mut text = String::new();
    let mut is_example = false;
    for line in section.split_inclusive('\n') {
        match line {
            "```c\n" | "```\n" => is_example = !is_example,
            _ if is_example && line != "\n" => text.extend(["    ", line]),
            _ => text.push_str(line),
        }
    }
    Some(text)
}

fn unknown(name: &str) -> Failure {
    let words: Vec<_> =
        name.split([':', '-', ' ']).filter(|word| word.len() > 2 && *word != "plainc").collect();
    let codes = Code::ALL.iter().map(|code| code.as_str());
    let near: Vec<_> = codes.filter(|code| words.iter().any(|word| code.contains(word))).collect();
    Failure::Usage(match &near[..] {
        [] => format!("there is no code `{name}`; `plainc explain` lists them"),
        _ => format!("there is no code `{name}`; these are like it:\n  {}", near.join("\n  ")),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reference_has_exactly_the_codes() {
        let mut headings: Vec<_> =
            REFERENCE.lines().filter_map(|it| it.strip_prefix("### ")).collect();
        let mut codes: Vec<_> = Code::ALL.iter().map(|code| code.as_str()).collect();
        headings.sort_unstable();
        codes.sort_unstable();
        assert_eq!(headings, codes);
    }
}
