//! The ways through the conditionals that stand among the arguments of a macro call.

use crate::source_form::lex::{RawDirective, RawKind, RawToken, Verb};

/// Yields the tokens of the call for each choice of arms, as indices of raw tokens.
pub(crate) struct ConditionalPaths<'a> {
    text: &'a [u8],
    raw_tokens: &'a [RawToken],
    name: usize,
    /// The arm to take in each conditional, in the order met. `None` after the last path.
    choices: Option<Vec<usize>>,
}

/// A conditional that is open on the way.
struct Open {
    /// Which choice governs it, unless it lies in an arm that is not taken.
    choice: Option<usize>,
    arm: usize,
}

impl<'a> ConditionalPaths<'a> {
    pub fn new(text: &'a [u8], raw_tokens: &'a [RawToken], name: usize) -> Self {
        Self { text, raw_tokens, name, choices: Some(Vec::new()) }
    }
}

impl Iterator for ConditionalPaths<'_> {
    type Item = Vec<usize>;

    fn next(&mut self) -> Option<Vec<usize>> {
        let mut choices = self.choices.take()?;
        // For each conditional met: whether the chosen arm exists. Past the last, none is taken.
        let mut was_taken = Vec::new();
        let mut open: Vec<Open> = Vec::new();
        let mut path = vec![self.name];
        let mut depth = 0;
        for (at, raw_token) in self.raw_tokens.iter().enumerate().skip(self.name + 1) {
            let text = &self.text[raw_token.range()];
            let is_taken =
                open.last().is_none_or(|o| o.choice.is_some_and(|c| choices[c] == o.arm));
            match raw_token.kind {
                RawKind::Token if is_taken => {
                    path.push(at);
                    depth += i32::from(text == b"(") - i32::from(text == b")");
                    if depth <= 0 {
                        break;
                    }
                }
                RawKind::Directive => match RawDirective::parse(text).verb {
                    Verb::If => {
                        let choice = is_taken.then_some(was_taken.len());
                        was_taken.extend(is_taken.then_some(false));
                        choices.resize(choices.len().max(was_taken.len()), 0);
                        open.push(Open { choice, arm: 0 });
                    }
                    // The call began in an earlier arm, so this one is not taken.
                    Verb::Else if open.is_empty() => open.push(Open { choice: None, arm: 0 }),
                    Verb::Else => open.last_mut()?.arm += 1,
                    Verb::Endif => drop(open.pop()),
                    Verb::Include | Verb::Line if is_taken => break,
                    _ => {}
                },
                _ => {}
            }
            if let Some(&Open { choice: Some(choice), arm }) = open.last() {
                was_taken[choice] |= choices[choice] == arm;
            }
        }
        if let Some(last) = was_taken.iter().rposition(|&taken| taken) {
            choices.truncate(last + 1);
            choices[last] += 1;
            self.choices = Some(choices);
        }
        Some(path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source_form::lex::split_file;

    #[test]
    fn every_choice_of_arms_is_tried() {
        let text = "F(\n#if A\na\n#if B\nb\n#endif\n#else\nc\n#endif\n) rest";
        let raw_tokens = split_file(text.as_bytes());
        let paths: Vec<String> = ConditionalPaths::new(text.as_bytes(), &raw_tokens, 0)
            .map(|path| path.iter().map(|&at| &text[raw_tokens[at].range()]).collect())
            .collect();
        assert_eq!(paths, ["F(ab)", "F(a)", "F(c)", "F()"]);
    }
}
