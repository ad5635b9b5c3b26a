//! Finds which tokens of the user's line gave a token of the preprocessed line.
//!
//! The user's line is read as a pattern. Its tokens stand for themselves until one does not
//! match; that one starts a macro call, which stands for anything up to where the tokens after
//! the call appear.

use std::collections::HashSet;
use std::ops::Range;

use super::file_text::FileToken;

/// So many neighbours are compared to tell a macro's argument from its body.
const CONTEXT: usize = 16;
/// A run of so many equal tokens is taken for a copy of an argument.
const CONVINCING_RUN: usize = 4;

/// The tokens of `written` that gave `expanded[wanted]`: that very token, or a macro call.
/// `None` if `written` cannot be where `expanded` came from.
pub(super) fn origin(
    written: &[FileToken],
    expanded: &[String],
    wanted: usize,
) -> Option<Range<usize>> {
    if common_prefix(written, expanded) > wanted {
        return Some(wanted..wanted + 1);
    }
    let present: HashSet<&str> = expanded.iter().map(String::as_str).collect();
    let is_surely_macro = |token: &FileToken| token.is_word && !present.contains(&*token.spelling);
    let (mut from, mut to) = (0, 0);
    loop {
        let matching = common_prefix(&written[from..], &expanded[to..]);
        if wanted < to + matching {
            let index = from + wanted - to;
            return Some(index..index + 1);
        }
        // A macro that expands to its own name and more has matched its first tokens.
        let name =
            (from..written.len().min(from + matching + 1)).rfind(|&at| written[at].is_word)?;
        to += name - from;

        // Calls with nothing between them cannot be told apart.
        let mut call = name..call_end(written, name);
        while written.get(call.end).is_some_and(is_surely_macro) {
            call.end = call_end(written, call.end);
        }
        let after = &written[call.end..];
        let literal = &after[..after.iter().position(is_surely_macro).unwrap_or(after.len())];
        let end = to + expansion_length(&expanded[to..], literal, literal.len() == after.len());
        if wanted < end {
            let argument = find_argument(&written[call.clone()], &expanded[to..end], wanted - to);
            return Some(argument.map_or(call.clone(), |at| call.start + at..call.start + at + 1));
        }
        (from, to) = (call.end, end);
    }
}

fn common_prefix(written: &[FileToken], expanded: &[String]) -> usize {
    written.iter().zip(expanded).take_while(|(token, other)| token.spelling == **other).count()
}

/// The end of a macro's name and, if it has them, its arguments.
fn call_end(written: &[FileToken], name: usize) -> usize {
    if written.get(name + 1).is_none_or(|next| next.spelling != "(") {
        return name + 1;
    }
    let mut depth = 0;
    let closes = |token: &FileToken| {
        depth += parenthesis_step(&token.spelling);
        depth == 0
    };
    written[name + 1..].iter().position(closes).map_or(written.len(), |last| name + last + 2)
}

pub(super) fn parenthesis_step(spelling: &str) -> isize {
    isize::from(spelling == "(") - isize::from(spelling == ")")
}

/// How many tokens come before `literal`, which follows the macro call.
fn expansion_length(expanded: &[String], literal: &[FileToken], ends_line: bool) -> usize {
    let matching = |at: usize| common_prefix(literal, &expanded[at..]);
    let last_start = expanded.len().saturating_sub(literal.len());
    if ends_line && matching(last_start) == literal.len() {
        return last_start;
    }
    // The longest match wins, then one outside the expansion's own brackets, then the first.
    let mut depth = 0;
    let mut best = ((0, true), expanded.len());
    for (at, token) in expanded.iter().enumerate() {
        let score = (matching(at), depth == 0);
        if score == (literal.len(), true) {
            return at;
        }
        if score > best.0 {
            best = (score, at);
        }
        depth += isize::from(matches!(&**token, "(" | "[" | "{"));
        depth -= isize::from(matches!(&**token, ")" | "]" | "}"));
    }
    best.1
}

/// The token among the call's arguments of which `expansion[wanted]` is a copy.
fn find_argument(call: &[FileToken], expansion: &[String], wanted: usize) -> Option<usize> {
    let arguments = 2..call.len().saturating_sub(1);
    let run_around = |at: usize| {
        let before = call[arguments.start..at].iter().rev().zip(expansion[..wanted].iter().rev());
        let before = before.take(CONTEXT).take_while(|(token, other)| token.spelling == **other);
        let after = common_prefix(&call[at..arguments.end.min(at + CONTEXT)], &expansion[wanted..]);
        at - before.count()..at + after
    };
    let is_whole_argument = |run: &Range<usize>| {
        matches!(&*call[run.start - 1].spelling, "(" | ",")
            && matches!(&*call[run.end].spelling, ")" | ",")
    };
    (arguments.clone().rev())
        .filter(|&at| call[at].spelling == expansion[wanted])
        .map(|at| (at, run_around(at)))
        .filter(|(_, run)| run.len() >= CONVINCING_RUN || is_whole_argument(run))
        .max_by_key(|(_, run)| run.len())
        .map(|(at, _)| at)
}

#[cfg(test)]
mod tests {
    use super::super::file_text::FileText;
    use super::*;

    /// `written` with brackets around the origin of the token that follows `@` in `expanded`.
    fn mark(written: &str, expanded: &str) -> String {
        let file = FileText::new(written.as_bytes());
        let mut expanded: Vec<_> =
            FileText::new(expanded.as_bytes()).tokens.into_iter().map(|it| it.spelling).collect();
        let wanted = expanded.iter().position(|token| token == "@").unwrap();
        expanded.remove(wanted);
        let found = origin(&file.tokens, &expanded, wanted).unwrap();
        let (start, end) =
            (file.tokens[found.start].range.start, file.tokens[found.end - 1].range.end);
        format!("{}«{}»{}", &written[..start], &written[start..end], &written[end..])
    }

    #[test]
    fn a_token_outside_macros_is_itself() {
        assert_eq!(mark("x + x", "x + @x"), "x + «x»");
        assert_eq!(mark("A(x) + y + B", "(x + y) + @y + 2"), "A(x) + «y» + B");
        assert_eq!(mark("EMPTY x; N", "@x; 1"), "EMPTY «x»; N");
    }

    #[test]
    fn a_token_of_a_macro_is_the_call() {
        assert_eq!(mark("A(x) + y", "(x + @y) + y"), "«A(x)» + y");
        assert_eq!(mark("f(A, B, c)", "f(g(1, 2), @3, c)"), "f(A, «B», c)");
        assert_eq!(mark("self + 1", "self.@member + 1"), "«self» + 1");
        assert_eq!(mark("s.len = len(s);", "s.len = @size(s);"), "s.len = «len(s)»;");
    }

    #[test]
    fn a_token_of_an_argument_is_itself() {
        assert_eq!(mark("MAX(a, b);", "(a > b ? a : @b);"), "MAX(a, «b»);");
        assert_eq!(
            mark("RUN([]{\n return N + v; })", "([]{ return 1 + @v; })()"),
            "RUN([]{\n return N + «v»; })"
        );
    }
}
