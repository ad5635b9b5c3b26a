//! The macro definitions of a unit over time, as the compiler's `-dD` reports them.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::rc::Rc;

use memchr::memrchr;
use plainc_syntax::{DirectiveKind, Source};
use rustc_hash::FxHashMap;

use super::Files;
use super::element::{self, Element, Kind, Verb, indentation, spelling, split_directive};
use super::expansion::{Lead, Token};
use super::fragment::Fragment;
use crate::spelling::is_word_byte;

/// An offset in the preprocessed text: definitions before it are in effect.
pub(super) type Time = u32;

#[derive(Clone, Debug)]
pub(super) struct Macro {
    /// `None` for an object-like macro.
    pub parameters: Option<Vec<Rc<[u8]>>>,
    /// The last parameter takes the remaining arguments.
    pub is_variadic: bool,
    pub body: Vec<Token>,
    /// Where the compiler reported the definition.
    pub time: Time,
}

/// A `#define` or an `#undef`.
#[derive(Clone)]
struct Change<'a> {
    time: Time,
    definition: Option<(Time, &'a [u8])>,
    parsed: OnceCell<Rc<Macro>>,
}

pub(super) struct Macros<'a> {
    source: &'a Source,
    history: FxHashMap<Cow<'a, [u8]>, Vec<Change<'a>>>,
}

impl<'a> Macros<'a> {
    pub fn new(source: &'a Source) -> Self {
        let mut history: FxHashMap<_, Vec<_>> = FxHashMap::default();
        history.reserve(source.directives.len());
        for directive in source.directives.iter().filter(|d| d.kind == DirectiveKind::Other) {
            let text = source.directive_text(directive);
            if let Some((verb, name)) = reported_change(text) {
                let time = directive.start;
                let definition = (verb == Verb::Define).then_some((time, text));
                let change = Change { time, definition, parsed: OnceCell::new() };
                // Nearly every macro changes once.
                history.entry(spelling(name)).or_insert_with(|| Vec::with_capacity(1)).push(change);
            }
        }
        Self { source, history }
    }

    pub fn get(&self, name: &[u8], time: Time) -> Option<Rc<Macro>> {
        let change = self.change_before(name, time)?;
        let (time, text) = change.definition?;
        Some(change.parsed.get_or_init(|| Rc::new(Macro::parse(text, time))).clone())
    }

    fn change_before(&self, name: &[u8], time: Time) -> Option<&Change<'a>> {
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
        changes.filter_map(|change| Some(change.definition?.1))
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
pub(super) fn reported_change(line: &[u8]) -> Option<(Verb, &[u8])> {
    let (verb, rest) = match line.strip_prefix(b"#define ") {
        Some(rest) => (Verb::Define, rest),
        None => (Verb::Undef, line.strip_prefix(b"#undef ")?),
    };
    Some((verb, &rest[..rest.iter().take_while(|&&byte| is_word_byte(byte)).count()]))
}

/// Finds definitions as their authors laid them out, with line breaks and comments.
#[derive(Default)]
pub(super) struct Layouts {
    by_time: FxHashMap<Time, Rc<Macro>>,
    /// The `#define`s of each file read so far, in order.
    files: FxHashMap<u32, (Rc<Vec<u8>>, Vec<Element>)>,
}

impl Layouts {
    /// `reported` itself, where its file does not show the same tokens.
    pub fn of(&mut self, reported: &Rc<Macro>, source: &Source, files: &dyn Files) -> Rc<Macro> {
        if let Some(known) = self.by_time.get(&reported.time) {
            return known.clone();
        }
        let location = source.location_of_offset(reported.time);
        let (text, defines) = self.files.entry(location.file).or_insert_with(|| {
            let text = files.read(&source.files[location.file as usize]).unwrap_or_default();
            let defines = element::directives(&text).filter(|(_, d)| d.verb == Verb::Define);
            let defines = defines.map(|(element, _)| element).collect();
            (text, defines)
        });
        let written = defines[..defines.partition_point(|define| define.line <= location.line)]
            .last()
            .map(|define| Macro::parse(&text[define.range()], reported.time))
            .filter(|written| written.means_the_same_as(reported));
        let found = written.map_or_else(|| reported.clone(), Rc::new);
        self.by_time.insert(reported.time, found.clone());
        found
    }
}

impl Macro {
    fn parse(directive: &[u8], time: Time) -> Self {
        let elements = split_directive(directive);
        let text = |index: usize| spelling(&directive[elements[index].range()]);
        let mut tokens =
            (0..elements.len()).filter(|&i| elements[i].kind == Kind::Token).peekable();
        let mut head_end = tokens.nth(2).map_or(elements.len(), |name| name + 1);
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
        let margin = margin(directive, &elements[head_end..]);
        let mut previous_end = head_end;
        let body = tokens.map(|index| {
            let lead = lead(directive, &elements[previous_end..index], margin);
            previous_end = index + 1;
            Token::new(text(index).into(), lead)
        });
        Self { parameters, is_variadic, body: body.collect(), time }
    }

    fn means_the_same_as(&self, other: &Macro) -> bool {
        self.parameters == other.parameters
            && self.body.iter().map(|t| &t.text).eq(other.body.iter().map(|t| &t.text))
    }

    pub fn parameter(&self, token: &Token) -> Option<usize> {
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
fn margin(directive: &[u8], body: &[Element]) -> usize {
    let blanks = body.iter().filter(|element| element.kind == Kind::Space);
    let indents = blanks.filter_map(|element| continuation(&directive[element.range()]));
    indents.map(<[u8]>::len).min().unwrap_or(0)
}

fn lead(directive: &[u8], between: &[Element], margin: usize) -> Lead {
    let fragment = |element: &Element| {
        let text = &directive[element.range()];
        match continuation(text) {
            _ if element.kind == Kind::Comment => Fragment::Spelled(text.into()),
            Some(indent) => Fragment::Break(indent[margin..].into()),
            None => Fragment::Space,
        }
    };
    match between.iter().map(fragment).collect::<Vec<_>>().as_slice() {
        [] => Lead::Tight,
        [Fragment::Space] => Lead::Space,
        fragments => Lead::Layout(fragments.into()),
    }
}
