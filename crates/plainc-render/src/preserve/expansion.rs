//! Retraces macro expansion, to learn which written tokens gave which preprocessed ones.
//!
//! Invariant: nothing here decides what a program means. Every result is compared with the
//! compiler's tokens, and is thrown away if it differs.

use std::ops::Range;
use std::rc::Rc;

use plainc_syntax::{Pos, Source, with_stack};

use super::element::{is_word, spelling};
use super::fragment::Fragment;
use super::macros::{Macro, Macros, Time};
use super::sheet::Index;

/// The most tokens to handle for one macro call, before treating it as opaque.
const FUEL: u32 = 20_000_000;

/// What stands between a token and the one before.
#[derive(Clone, Debug)]
pub(super) enum Lead {
    Tight,
    Space,
    /// Elements of the user's file.
    Written(Range<Index>),
    /// Line breaks and comments of a macro definition.
    Layout(Rc<[Fragment]>),
}

/// Why a token may differ from one run of the preprocessor to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Variance {
    /// It comes from the clock, or from how the compiler was started.
    Ambient,
    /// It comes from `__LINE__` or `__FILE__`.
    Place,
    Counter,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub text: Rc<[u8]>,
    pub lead: Lead,
    /// Its element, if it is written in the user's code and not in a definition.
    pub written: Option<Index>,
    /// The index of the input token that it is, or whose expansion made it.
    pub origin: usize,
    /// If this is set, `text` is only a stand-in.
    pub variance: Option<Variance>,
    pub is_stringized: bool,
    /// It names a macro that was being expanded, so it is never expanded itself.
    is_painted: bool,
}

impl Token {
    pub fn new(text: Rc<[u8]>, lead: Lead) -> Self {
        Self {
            text,
            lead,
            written: None,
            origin: 0,
            variance: None,
            is_stringized: false,
            is_painted: false,
        }
    }

    pub fn is(&self, text: &str) -> bool {
        *self.text == *text.as_bytes()
    }

    /// Whether the compiler's token at `pos` is this one.
    fn matches(&self, source: &Source, pos: Pos) -> bool {
        let actual = spelling(source.bytes(pos));
        let unspaced =
            |text: &[u8]| text.iter().filter(|&&b| b != b' ').copied().collect::<Vec<_>>();
        self.variance.is_some()
            || *self.text == *actual
            || self.is_stringized && unspaced(&self.text) == unspaced(&actual)
    }
}

/// The result of the first token, or macro call, of some input.
pub(super) struct Expansion {
    /// How many input tokens it took.
    pub taken: usize,
    pub tokens: Vec<Token>,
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
pub(super) fn split_arguments(tokens: &[Token], definition: Option<&Macro>) -> Vec<Range<usize>> {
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
pub(super) type Input<'i> = &'i dyn Fn(usize) -> Option<Token>;

/// The input, below the replacement lists that are being rescanned.
struct Stream<'i> {
    input: Input<'i>,
    taken: usize,
    rescans: Vec<std::vec::IntoIter<Token>>,
}

/// Whether arguments are expanded before they replace parameters, as C has it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arguments {
    Expanded,
    AsWritten,
}

pub(super) struct Expander<'a> {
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
        let numbered = |origin| Some(Token { origin, ..input(origin)? });
        let mut stream = Stream { input: &numbered, taken: 0, rescans: Vec::new() };
        let mut tokens = Vec::new();
        let is_call = self.step(&mut stream, &mut tokens)?;
        while stream.rescans.iter().rev().any(|rescan| rescan.len() > 0) {
            self.step(&mut stream, &mut tokens)?;
        }
        Some(Expansion { taken: stream.taken, tokens, is_call, respelled: self.respelled })
    }

    /// Expands tokens in isolation, as an argument is.
    pub fn expand_all(&mut self, input: &[Token]) -> Option<Vec<Token>> {
        let input = |index| input.get(index).cloned();
        let mut stream = Stream { input: &input, taken: 0, rescans: Vec::new() };
        let mut tokens = Vec::new();
        while self.peek(&mut stream).is_some() {
            with_stack(|| self.step(&mut stream, &mut tokens))?;
        }
        Some(tokens)
    }

    fn peek(&mut self, stream: &mut Stream) -> Option<Token> {
        while let Some(rescan) = stream.rescans.last() {
            if let Some(token) = rescan.as_slice().first() {
                return Some(token.clone());
            }
            stream.rescans.pop();
            self.active.pop();
        }
        (stream.input)(stream.taken)
    }

    fn next(&mut self, stream: &mut Stream) -> Option<Token> {
        self.fuel = self.fuel.checked_sub(1)?;
        let mut token = self.peek(stream)?;
        match stream.rescans.last_mut() {
            Some(rescan) => drop(rescan.next()),
            None => stream.taken += 1,
        }
        token.is_painted |= self.active.contains(&token.text);
        Some(token)
    }

    /// Moves one token to `out`, or replaces one macro call and answers `true`.
    fn step(&mut self, stream: &mut Stream, out: &mut Vec<Token>) -> Option<bool> {
        let name = self.next(stream)?;
        if let Some(variance) = builtin_variance(&name.text) {
            out.push(Token { text: b"0"[..].into(), variance: Some(variance), ..name });
            return Some(true);
        }
        let definition = self.macros.get(&name.text, self.time).filter(|_| !name.is_painted);
        let is_pragma = name.is("_Pragma");
        let takes_arguments = definition.as_ref().map_or(is_pragma, |d| d.parameters.is_some());
        let is_call = match takes_arguments {
            true => self.peek(stream).is_some_and(|token| token.is("(")),
            false => definition.is_some(),
        };
        if !is_call {
            out.push(name);
            return Some(false);
        }
        let rest = if takes_arguments { self.parenthesized(stream)? } else { Vec::new() };
        if let Some(definition) = definition {
            let replacement = self.substitute(&name, &definition, &rest, Arguments::Expanded)?;
            self.active.push(name.text);
            stream.rescans.push(replacement.into_iter());
        }
        Some(true)
    }

    fn parenthesized(&mut self, stream: &mut Stream) -> Option<Vec<Token>> {
        let mut tokens = Vec::new();
        let mut depth = 0;
        loop {
            let token = self.next(stream)?;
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
        name: &Token,
        definition: &Macro,
        rest: &[Token],
        mode: Arguments,
    ) -> Option<Vec<Token>> {
        let mut written: Vec<_> =
            split_arguments(rest, Some(definition)).into_iter().map(|range| &rest[range]).collect();
        written.resize(definition.parameters.as_ref().map_or(0, Vec::len), &[]);
        let expanded = vec![None; written.len()];
        let mut call = Call { origin: name.origin, definition, mode, written, expanded };
        let mut replacement = self.replace(&mut call, &definition.body)?;
        if let Some(first) = replacement.first_mut() {
            first.lead = name.lead.clone();
        }
        Some(replacement)
    }

    fn replace(&mut self, call: &mut Call, mut body: &[Token]) -> Option<Vec<Token>> {
        let is_paste = |token: &Token| token.is("##") || token.is("%:%:");
        let mut out: Vec<Token> = Vec::new();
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
                let mut pasted = Token::new([&*left.text, &*right.text].concat().into(), left.lead);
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
                token.lead = head.lead.clone();
            }
            out.append(&mut operand);
        }
        Some(out)
    }

    /// What the start of `body` is replaced by, and how many tokens that start has.
    fn operand(
        &mut self,
        call: &mut Call,
        body: &[Token],
        is_pasted: bool,
    ) -> Option<(Vec<Token>, usize)> {
        let head = body.first()?;
        if call.definition.parameters.is_some() && (head.is("#") || head.is("%:")) {
            let (operand, length) = self.operand(call, &body[1..], true)?;
            self.respelled.extend(operand.iter().map(|token| (token.origin, call.origin)));
            return Some((vec![Token { origin: call.origin, ..stringize(&operand) }], length + 1));
        }
        if call.definition.is_variadic && head.is("__VA_OPT__") {
            let close = split_arguments(&body[1..], None).last()?.end + 1;
            let is_absent = self.expanded_argument(call, call.written.len() - 1)?.is_empty();
            let content = if is_absent { Vec::new() } else { self.replace(call, &body[2..close])? };
            return Some((content, close + 1));
        }
        let tokens = match call.definition.parameter(head) {
            None => vec![Token { origin: call.origin, ..head.clone() }],
            Some(index) if is_pasted || call.mode == Arguments::AsWritten => {
                call.written[index].to_vec()
            }
            Some(index) => self.expanded_argument(call, index)?,
        };
        Some((tokens, 1))
    }

    fn expanded_argument(&mut self, call: &mut Call, index: usize) -> Option<Vec<Token>> {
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
    written: Vec<&'c [Token]>,
    expanded: Vec<Option<Vec<Token>>>,
}

fn builtin_variance(name: &[u8]) -> Option<Variance> {
    match name {
        b"__LINE__" | b"__FILE__" | b"__FILE_NAME__" => Some(Variance::Place),
        b"__COUNTER__" => Some(Variance::Counter),
        b"__DATE__" | b"__TIME__" | b"__TIMESTAMP__" | b"__BASE_FILE__" | b"__INCLUDE_LEVEL__" => {
            Some(Variance::Ambient)
        }
        _ => None,
    }
}

fn stringize(tokens: &[Token]) -> Token {
    let mut text = vec![b'"'];
    for (index, token) in tokens.iter().enumerate() {
        if index > 0 && !matches!(token.lead, Lead::Tight) {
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
    Token { variance, is_stringized: true, ..Token::new(text.into(), Lead::Tight) }
}
