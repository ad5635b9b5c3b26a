//! The macro definitions of a unit over time, as the compiler's `-dD` reports them.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::rc::Rc;

use memchr::memrchr;
use plainc_syntax::Source;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::token::{MacroToken, Spacing, Trivia};
use crate::source_form::lex::{RawKind, RawToken, Verb, indentation, spelling, split_directive};
use crate::spelling::is_word_byte;

/// An offset in the preprocessed text: definitions before it are in effect.
pub(crate) type Time = u32;

#[derive(Clone, Debug)]
pub(crate) struct Macro {
    /// `None` for an object-like macro.
    pub parameters: Option<Vec<Rc<[u8]>>>,
    /// The last parameter takes the remaining arguments.
    pub is_variadic: bool,
    pub body: Vec<MacroToken>,
    /// Where the compiler reported the definition.
    pub time: Time,
}

/// A `#define` or an `#undef`.
#[derive(Clone)]
struct Change {
    time: Time,
    /// An index into the source's directives.
    definition: Option<u32>,
    parsed: OnceCell<Rc<Macro>>,
}

pub(crate) struct Macros<'a> {
    source: &'a Source,
    /// Nearly every macro changes once.
    history: FxHashMap<Cow<'a, [u8]>, SmallVec<[Change; 1]>>,
}

impl<'a> Macros<'a> {
    pub fn new(source: &'a Source) -> Self {
        let mut history: FxHashMap<_, SmallVec<_>> = FxHashMap::default();
        history.reserve(source.directives.len());
        for (index, directive) in (0..).zip(&source.directives) {
            if let Some((verb, name)) = reported_change(source.directive_text(directive)) {
                let definition = (verb == Verb::Define).then_some(index);
                let change = Change { time: directive.start, definition, parsed: OnceCell::new() };
                history.entry(spelling(name)).or_default().push(change);
            }
        }
        Self { source, history }
    }

    pub fn get(&self, name: &[u8], time: Time) -> Option<Rc<Macro>> {
        let change = self.change_before(name, time)?;
        let (time, text) = self.definition_of(change)?;
        Some(change.parsed.get_or_init(|| Rc::new(Macro::parse(text, time))).clone())
    }

    fn definition_of(&self, change: &Change) -> Option<(Time, &'a [u8])> {
        let directive = &self.source.directives[change.definition? as usize];
        Some((directive.start, self.source.directive_text(directive)))
    }

    fn change_before(&self, name: &[u8], time: Time) -> Option<&Change> {
        let changes = self.history.get(name)?;
        changes[..changes.partition_point(|change| change.time < time)].last()
    }

    /// Whether the name is a macro at some time.
    pub fn knows(&self, name: &[u8]) -> bool {
        self.history.contains_key(name)
    }

    /// Every definition that the name has at some time.
    pub fn definitions(&self, name: &[u8]) -> impl Iterator<Item = &'a [u8]> {
        let changes = self.history.get(name).into_iter().flatten();
        changes.filter_map(|change| Some(self.definition_of(change)?.1))
    }

    /// Records a `#pragma pop_macro`, which the compilers do not report.
    pub fn restore(&mut self, name: &[u8], saved: Time, now: Time) {
        let definition = self.change_before(name, saved).and_then(|change| change.definition);
        if let Some(changes) = self.history.get_mut(name) {
            let change =
                Change { time: now.saturating_sub(1), definition, parsed: OnceCell::new() };
            changes.insert(changes.partition_point(|change| change.time < now), change);
        }
    }

    pub fn is_from_system(&self, definition: &Macro) -> bool {
        self.source.location_of_offset(definition.time).system
    }
}

/// The verb and name of a `#define` or `#undef` line that the compiler printed.
pub(crate) fn reported_change(line: &[u8]) -> Option<(Verb, &[u8])> {
    let (verb, rest) = match line.strip_prefix(b"#define ") {
        Some(rest) => (Verb::Define, rest),
        None => (Verb::Undef, line.strip_prefix(b"#undef ")?),
    };
    Some((verb, &rest[..rest.iter().take_while(|&&byte| is_word_byte(byte)).count()]))
}

impl Macro {
    pub fn parse(directive: &[u8], time: Time) -> Self {
        let raw_tokens = split_directive(directive);
        let text = |index: usize| spelling(&directive[raw_tokens[index].range()]);
        let mut tokens =
            (0..raw_tokens.len()).filter(|&i| raw_tokens[i].kind == RawKind::Token).peekable();
        let mut head_end = tokens.nth(2).map_or(raw_tokens.len(), |name| name + 1);
        let mut parameters = None;
        let mut is_variadic = false;
        if tokens.next_if(|&open| open == head_end && *text(open) == *b"(").is_some() {
            let names: &mut Vec<Rc<[u8]>> = parameters.insert(Vec::new());
            let mut follows_name = false;
            for index in tokens.by_ref() {
                head_end = index + 1;
                match &*text(index) {
                    b")" => break,
                    b"," => follows_name = false,
                    b"..." => {
                        is_variadic = true;
                        names.extend((!follows_name).then(|| b"__VA_ARGS__"[..].into()));
                    }
                    name => {
                        follows_name = true;
                        names.push(name.into());
                    }
                }
            }
        }
        let margin = margin(directive, &raw_tokens[head_end..]);
        let mut previous_end = head_end;
        let body = tokens.map(|index| {
            let spacing = spacing(directive, &raw_tokens[previous_end..index], margin);
            previous_end = index + 1;
            MacroToken::new(text(index).into(), spacing)
        });
        Self { parameters, is_variadic, body: body.collect(), time }
    }

    pub fn means_the_same_as(&self, other: &Macro) -> bool {
        self.parameters == other.parameters
            && self.body.iter().map(|t| &t.text).eq(other.body.iter().map(|t| &t.text))
    }

    /// The same definition, with its continuation lines further in.
    pub fn indented(&self, margin: &[u8]) -> Macro {
        let indent = |trivia: &Trivia| match trivia {
            Trivia::Break(indent) => Trivia::Break([margin, indent].concat().into()),
            other => other.clone(),
        };
        let mut indented = self.clone();
        for token in &mut indented.body {
            if let Spacing::Layout(between) = &mut token.spacing {
                *between = between.iter().map(indent).collect();
            }
        }
        indented
    }

    pub fn parameter(&self, token: &MacroToken) -> Option<usize> {
        self.parameters.as_ref()?.iter().position(|name| *name == token.text)
    }

    pub fn is_variadic_parameter(&self, index: usize) -> bool {
        self.is_variadic && self.parameters.as_ref().is_some_and(|names| index + 1 == names.len())
    }
}

/// The indentation after the last line splice in these blanks.
fn continuation(blanks: &[u8]) -> Option<&[u8]> {
    Some(indentation(&blanks[memrchr(b'\n', blanks)? + 1..]))
}

/// The least indentation of a definition's continuation lines.
fn margin(directive: &[u8], body: &[RawToken]) -> usize {
    let blanks = body.iter().filter(|raw_token| raw_token.kind == RawKind::Space);
    let indents = blanks.filter_map(|raw_token| continuation(&directive[raw_token.range()]));
    indents.map(<[u8]>::len).min().unwrap_or(0)
}

fn spacing(directive: &[u8], between: &[RawToken], margin: usize) -> Spacing {
    let read = |raw_token: &RawToken| {
        let text = &directive[raw_token.range()];
        match continuation(text) {
            _ if raw_token.kind == RawKind::Comment => Trivia::Comment(text.into()),
            Some(indent) => Trivia::Break(indent[margin..].into()),
            None => Trivia::Space,
        }
    };
    match between.iter().map(read).collect::<Vec<_>>().as_slice() {
        [] => Spacing::Tight,
        [Trivia::Space] => Spacing::Space,
        trivia => Spacing::Layout(trivia.into()),
    }
}
