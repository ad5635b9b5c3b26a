//! Retraces macro expansion, to learn which written tokens gave which preprocessed ones.
//!
//! Invariant: nothing here decides what a program means. Every result is compared with the
//! compiler's tokens, and is thrown away if it differs.

use std::ops::Range;
use std::rc::Rc;

use plainc_syntax::{Pos, Source, with_stack};

use super::definitions::{Macro, Macros, Time};
use super::token::{MacroToken, Spacing, Variance};
use crate::source_form::lex::is_word;

/// The most tokens to handle for one macro call, before treating it as opaque.
const FUEL: u32 = 20_000_000;

/// The result of the first token, or macro call, of some input.
pub(crate) struct Expansion {
    /// How many input tokens it took.
    pub taken: usize,
    pub tokens: Vec<MacroToken>,
    pub is_call: bool,
    /// The origins of each operand of `#` and `##`, and of the macro that held the operator.
    pub respelled: Vec<(usize, usize)>,
}

impl Expansion {
    /// Whether the compiler's tokens from `start`, and before `limit`, begin with these.
    pub fn matches(&self, source: &Source, start: Pos, limit: Pos) -> bool {
        self.tokens.len() <= limit.saturating_sub(start) as usize
            && self.tokens.iter().zip(start..).all(|(token, pos)| token.matches(source, pos))
    }
}

/// The arguments of a call, as ranges of the tokens that follow the macro's name.
pub(crate) fn split_arguments(
    tokens: &[MacroToken],
    definition: Option<&Macro>,
) -> Vec<Range<usize>> {
    let mut arguments = Vec::new();
    let (mut depth, mut start) = (0, 1);
    for (index, token) in tokens.iter().enumerate() {
        let takes_commas = definition.is_some_and(|d| d.is_variadic_parameter(arguments.len()));
        depth += i32::from(token.is("(")) - i32::from(token.is(")"));
        if depth == 0 && index == 0 {
            break;
        }
        if depth == 0 || depth == 1 && token.is(",") && !takes_commas {
            arguments.push(start..index);
            start = index + 1;
        }
        if depth == 0 {
            break;
        }
    }
    arguments
}

/// Tokens by index. `None` ends the input.
pub(crate) type Input<'i> = &'i dyn Fn(usize) -> Option<MacroToken>;

/// The input, below the replacement lists that are being rescanned.
struct PendingInput<'i> {
    input: Input<'i>,
    taken: usize,
    rescans: Vec<std::vec::IntoIter<MacroToken>>,
}

/// Whether arguments are expanded before they replace parameters, as C has it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Arguments {
    Expanded,
    AsWritten,
}

pub(crate) struct Expander<'a> {
    macros: &'a Macros<'a>,
    time: Time,
    /// The macros being rescanned, outermost first.
    active: Vec<Rc<[u8]>>,
    respelled: Vec<(usize, usize)>,
    fuel: u32,
}

impl<'a> Expander<'a> {
    pub fn new(macros: &'a Macros<'a>, time: Time) -> Self {
        Self { macros, time, active: Vec::new(), respelled: Vec::new(), fuel: FUEL }
    }

    /// Whether a token with this spelling could start a macro call.
    pub fn may_expand(&self, text: &[u8]) -> bool {
        is_word(text)
            && (text == b"_Pragma"
                || builtin_variance(text).is_some()
                || self.macros.get(text, self.time).is_some())
    }

    /// Gives `None` if the input ends inside a call.
    pub fn expand_first(mut self, input: Input) -> Option<Expansion> {
        let numbered = |origin| Some(MacroToken { origin, ..input(origin)? });
        let mut pending = PendingInput { input: &numbered, taken: 0, rescans: Vec::new() };
        let mut tokens = Vec::new();
        let is_call = self.step(&mut pending, &mut tokens)?;
        while pending.rescans.iter().rev().any(|rescan| rescan.len() > 0) {
            self.step(&mut pending, &mut tokens)?;
        }
        Some(Expansion { taken: pending.taken, tokens, is_call, respelled: self.respelled })
    }

    /// Expands tokens in isolation, as an argument is.
    pub fn expand_all(&mut self, input: &[MacroToken]) -> Option<Vec<MacroToken>> {
        let input = |index| input.get(index).cloned();
        let mut pending = PendingInput { input: &input, taken: 0, rescans: Vec::new() };
        let mut tokens = Vec::new();
        while self.peek(&mut pending).is_some() {
            with_stack(|| self.step(&mut pending, &mut tokens))?;
        }
        Some(tokens)
    }

    fn peek(&mut self, pending: &mut PendingInput) -> Option<MacroToken> {
        while let Some(rescan) = pending.rescans.last() {
            if let Some(token) = rescan.as_slice().first() {
                return Some(token.clone());
            }
            pending.rescans.pop();
            self.active.pop();
        }
        (pending.input)(pending.taken)
    }

    fn next(&mut self, pending: &mut PendingInput) -> Option<MacroToken> {
        self.fuel = self.fuel.checked_sub(1)?;
        let mut token = self.peek(pending)?;
        match pending.rescans.last_mut() {
            Some(rescan) => drop(rescan.next()),
            None => pending.taken += 1,
        }
        token.is_painted |= self.active.contains(&token.text);
        Some(token)
    }

    /// Moves one token to `out`, or replaces one macro call and answers `true`.
    fn step(&mut self, pending: &mut PendingInput, out: &mut Vec<MacroToken>) -> Option<bool> {
        let name = self.next(pending)?;
        if let Some(variance) = builtin_variance(&name.text) {
            out.push(MacroToken { text: b"0"[..].into(), variance: Some(variance), ..name });
            return Some(true);
        }
        let definition = self.macros.get(&name.text, self.time).filter(|_| !name.is_painted);
        let is_pragma = name.is("_Pragma");
        let takes_arguments = definition.as_ref().map_or(is_pragma, |d| d.parameters.is_some());
        let is_call = match takes_arguments {
            true => self.peek(pending).is_some_and(|token| token.is("(")),
            false => definition.is_some(),
        };
        if !is_call {
            out.push(name);
            return Some(false);
        }
        let rest = if takes_arguments { self.parenthesized(pending)? } else { Vec::new() };
        if let Some(definition) = definition {
            let replacement = self.substitute(&name, &definition, &rest, Arguments::Expanded)?;
            self.active.push(name.text);
            pending.rescans.push(replacement.into_iter());
        }
        Some(true)
    }

    fn parenthesized(&mut self, pending: &mut PendingInput) -> Option<Vec<MacroToken>> {
        let mut tokens = Vec::new();
        let mut depth = 0;
        loop {
            let token = self.next(pending)?;
            depth += i32::from(token.is("(")) - i32::from(token.is(")"));
            tokens.push(token);
            if depth == 0 {
                return Some(tokens);
            }
        }
    }

    /// The replacement list of the call `name rest`, before it is rescanned.
    pub fn substitute(
        &mut self,
        name: &MacroToken,
        definition: &Macro,
        rest: &[MacroToken],
        mode: Arguments,
    ) -> Option<Vec<MacroToken>> {
        let mut written: Vec<_> =
            split_arguments(rest, Some(definition)).into_iter().map(|range| &rest[range]).collect();
        written.resize(definition.parameters.as_ref().map_or(0, Vec::len), &[]);
        let expanded = vec![None; written.len()];
        let mut call = Call { origin: name.origin, definition, mode, written, expanded };
        let mut replacement = self.replace(&mut call, &definition.body)?;
        if let Some(first) = replacement.first_mut() {
            first.spacing = name.spacing.clone();
        }
        Some(replacement)
    }

    fn replace(&mut self, call: &mut Call, mut body: &[MacroToken]) -> Option<Vec<MacroToken>> {
        let is_paste = |token: &MacroToken| token.is("##") || token.is("%:%:");
        let mut out: Vec<MacroToken> = Vec::new();
        // Where the left operand of the next `##` starts in `out`.
        let mut left = 0;
        while let [first, rest @ ..] = body {
            let pastes = is_paste(first);
            let head = if pastes { rest.first()? } else { first };
            let from = if pastes { rest } else { body };
            let is_pasted = pastes || from.get(1).is_some_and(is_paste);
            let (mut operand, length) = self.operand(call, from, is_pasted)?;
            body = &from[length..];
            self.fuel = self.fuel.checked_sub(operand.len() as u32)?;

            let is_variadic = |index| call.definition.is_variadic_parameter(index);
            let follows_comma = out.last().is_some_and(|token| token.is(","));
            if pastes && follows_comma && call.definition.parameter(head).is_some_and(is_variadic) {
                // GNU C: `, ## __VA_ARGS__` pastes nothing, and drops the comma if it is alone.
                out.truncate(out.len() - usize::from(operand.is_empty()));
            } else if pastes && out.len() > left && !operand.is_empty() {
                let (left, right) = (out.pop()?, operand.remove(0));
                self.respelled.extend([(left.origin, call.origin), (right.origin, call.origin)]);
                let mut pasted =
                    MacroToken::new([&*left.text, &*right.text].concat().into(), left.spacing);
                pasted.origin = call.origin;
                pasted.variance = left.variance.max(right.variance);
                out.push(pasted);
                out.append(&mut operand);
                continue;
            }
            if !pastes {
                left = out.len();
            }
            if let Some(token) = operand.first_mut() {
                token.spacing = head.spacing.clone();
            }
            out.append(&mut operand);
        }
        Some(out)
    }

    /// What the start of `body` is replaced by, and how many tokens that start has.
    fn operand(
        &mut self,
        call: &mut Call,
        body: &[MacroToken],
        is_pasted: bool,
    ) -> Option<(Vec<MacroToken>, usize)> {
        let head = body.first()?;
        if call.definition.parameters.is_some() && (head.is("#") || head.is("%:")) {
            let (operand, length) = self.operand(call, &body[1..], true)?;
            self.respelled.extend(operand.iter().map(|token| (token.origin, call.origin)));
            return Some((
                vec![MacroToken { origin: call.origin, ..stringize(&operand) }],
                length + 1,
            ));
        }
        if call.definition.is_variadic && head.is("__VA_OPT__") {
            let close = split_arguments(&body[1..], None).last()?.end + 1;
            let is_absent = self.expanded_argument(call, call.written.len() - 1)?.is_empty();
            let content = if is_absent { Vec::new() } else { self.replace(call, &body[2..close])? };
            return Some((content, close + 1));
        }
        let tokens = match call.definition.parameter(head) {
            None => vec![MacroToken { origin: call.origin, ..head.clone() }],
            Some(index) if is_pasted || call.mode == Arguments::AsWritten => {
                call.written[index].to_vec()
            }
            Some(index) => self.expanded_argument(call, index)?,
        };
        Some((tokens, 1))
    }

    fn expanded_argument(&mut self, call: &mut Call, index: usize) -> Option<Vec<MacroToken>> {
        if call.expanded[index].is_none() {
            call.expanded[index] = Some(self.expand_all(call.written[index])?);
        }
        call.expanded[index].clone()
    }
}

struct Call<'c> {
    origin: usize,
    definition: &'c Macro,
    mode: Arguments,
    written: Vec<&'c [MacroToken]>,
    expanded: Vec<Option<Vec<MacroToken>>>,
}

fn builtin_variance(name: &[u8]) -> Option<Variance> {
    match name {
        b"__LINE__" | b"__FILE__" | b"__FILE_NAME__" => Some(Variance::Location),
        b"__COUNTER__" | b"__INCLUDE_LEVEL__" => Some(Variance::Counter),
        b"__DATE__" | b"__TIME__" | b"__TIMESTAMP__" | b"__BASE_FILE__" => Some(Variance::Ambient),
        _ => None,
    }
}

fn stringize(tokens: &[MacroToken]) -> MacroToken {
    let mut text = vec![b'"'];
    for (index, token) in tokens.iter().enumerate() {
        if index > 0 && !matches!(token.spacing, Spacing::Tight) {
            text.push(b' ');
        }
        let is_literal = matches!(*token.text, [.., b'"' | b'\'']);
        for &byte in token.text.iter() {
            text.extend((is_literal && matches!(byte, b'"' | b'\\')).then_some(b'\\'));
            text.push(byte);
        }
    }
    text.push(b'"');
    let variance = tokens.iter().filter_map(|token| token.variance).max();
    MacroToken { variance, is_stringized: true, ..MacroToken::new(text.into(), Spacing::Tight) }
}
