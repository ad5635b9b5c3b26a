//! Many questions to a compiler in one `-fsyntax-only` run.
//!
//! A question is a function on a line of its own, and the answer is whether the compiler
//! complains of that line. A number is one question for each bit.
//!
//! ```c
//! static void q7(void) { __extension__ typedef char t[sizeof(long) >> 3 & 1 ? 1 : -1]; }
//! ```
//!
//! The code that asks runs twice: first to collect the questions, when every answer is no, and
//! again after [`Questions::mark`]. So no question may depend on an answer.

use std::collections::HashMap;
use std::fmt::Write;

const FILE_NAME: &str = "plainc-question";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Accepted,
    Warned,
    Refused,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Question {
    body: String,
    /// Judge by the standard, even if the user's flags do not.
    pedantic: bool,
}

#[derive(Default)]
pub(super) struct Questions {
    questions: Vec<Question>,
    verdicts: Option<HashMap<Question, Verdict>>,
}

impl Questions {
    /// Whether these statements compile, if need be as an extension.
    pub fn compiles(&mut self, body: &str) -> bool {
        self.verdict(body, false) != Verdict::Refused
    }

    /// Whether these statements compile without a word under the user's flags.
    pub fn accepts(&mut self, body: &str) -> bool {
        self.verdict(body, false) == Verdict::Accepted
    }

    /// Whether these statements compile without a word under `-pedantic` too.
    pub fn accepts_strictly(&mut self, body: &str) -> bool {
        self.verdict(body, true) == Verdict::Accepted
    }

    /// Whether a constant expression is valid and true after these declarations.
    pub fn holds(&mut self, declarations: &str, condition: &str) -> bool {
        self.compiles(&format!("{declarations} typedef char t[({condition}) ? 1 : -1];"))
    }

    /// The value of a constant expression below 2<sup>16</sup>, or 0 if it is invalid.
    pub fn number(&mut self, declarations: &str, value: &str) -> u64 {
        self.bits(declarations, value, 16)
    }

    /// The same for a value below 2<sup>6</sup>.
    pub fn small_number(&mut self, declarations: &str, value: &str) -> u64 {
        self.bits(declarations, value, 6)
    }

    fn bits(&mut self, declarations: &str, value: &str, count: u32) -> u64 {
        let mut is_set = |bit| self.holds(declarations, &format!("({value}) >> {bit} & 1"));
        (0..count).map(|bit| u64::from(is_set(bit)) << bit).sum()
    }

    fn verdict(&mut self, body: &str, pedantic: bool) -> Verdict {
        let question = Question { body: body.into(), pedantic };
        match &self.verdicts {
            Some(verdicts) => verdicts[&question],
            None => {
                self.questions.push(question);
                Verdict::Refused
            }
        }
    }

    /// The C text. It ends with two questions whose answers are known, to show that the compiler
    /// kept its footing to the end.
    pub fn text(&mut self) -> String {
        self.holds("", "1");
        self.holds("", "0");
        let mut text = String::new();
        for (number, Question { body, pedantic }) in (1..).zip(&self.questions) {
            let (before, after) = if *pedantic { PEDANTIC } else { ("", "") };
            let _ = writeln!(text, "{before}#line {number} \"{FILE_NAME}\"");
            let _ = writeln!(text, "void q{number}(void); void q{number}(void) {{ {body} }}");
            let _ = writeln!(text, "#line 1 \"between\"\n{after}");
        }
        text
    }

    /// Reads the compiler's messages. Gives `false` if they cannot be trusted.
    pub fn mark(&mut self, messages: &str) -> bool {
        let mut verdicts = vec![Verdict::Accepted; self.questions.len()];
        for (number, verdict) in messages.lines().filter_map(complaint) {
            if let Some(so_far) = number.checked_sub(1).and_then(|index| verdicts.get_mut(index)) {
                *so_far = verdict.max(*so_far);
            }
        }
        self.verdicts = Some(self.questions.drain(..).zip(verdicts).collect());
        self.holds("", "1") && !self.holds("", "0")
    }
}

const PEDANTIC: (&str, &str) = (
    "#pragma GCC diagnostic push\n#pragma GCC diagnostic warning \"-Wpedantic\"\n",
    "#pragma GCC diagnostic pop",
);

/// `plainc-question:7:40: error: ...`, or `plainc-question(7,40): error: ...` in Microsoft's form.
fn complaint(line: &str) -> Option<(usize, Verdict)> {
    let rest = line.split_once(FILE_NAME)?.1.get(1..)?;
    let digits = rest.find(|c: char| !c.is_ascii_digit())?;
    let kinds = [
        ("error: ", Verdict::Refused),
        ("sorry, unimplemented: ", Verdict::Refused),
        ("warning: ", Verdict::Warned),
    ];
    let (_, verdict) = kinds.into_iter().find(|(kind, _)| rest.contains(kind))?;
    Some((rest[..digits].parse().ok()?, verdict))
}
