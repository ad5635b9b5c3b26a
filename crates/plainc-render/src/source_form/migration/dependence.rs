//! Finds the macros that another build could change under some tokens, and words an assertion
//! that stops such a build.
//!
//! A build can change a macro that `-D` defines, one that is defined under a conditional, and one
//! that a conditional tests and nothing defines.

use std::borrow::Cow;

use plainc_syntax::{Location, MarkerFlag, Pos, Span, TokenKind};
use rustc_hash::FxHashSet;

use super::surroundings::{Definition, Surroundings};
use super::survey::Conditional;
use crate::source_form::lex::{self, is_word};

/// What tells compilers and languages apart chooses between spellings, not between values.
const COMPILER_MACROS: &[&str] = &[
    "defined",
    "__cplusplus",
    "__GNUC",
    "__clang",
    "_MSC_VER",
    "__STDC_VERSION__",
    "__has_",
    "__TINYC__",
];

/// A macro that something written out rests on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Dependence {
    pub name: String,
    /// Lines that compile only if the macro is as it is now. There may be no way to say that.
    pub assertion: Vec<String>,
    /// The macro gets its meaning only within the item.
    pub is_after_item: bool,
}

/// Gathers what one place rests on.
pub struct Search<'s, 'a> {
    surroundings: &'s Surroundings<'a>,
    /// A conditional around this takes the place away along with what it rests on.
    site: Location,
    item: Span,
    seen: FxHashSet<String>,
    ignored: Option<String>,
    pub found: Vec<Dependence>,
}

/// What matters of a macro.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Aspect {
    Value,
    Type,
    /// A conditional tests it.
    Presence,
}

impl<'s, 'a> Search<'s, 'a> {
    pub fn new(surroundings: &'s Surroundings<'a>, site: Pos, item: Span) -> Self {
        let site = surroundings.source.location(site);
        Self {
            surroundings,
            site,
            item,
            seen: FxHashSet::default(),
            ignored: None,
            found: Vec::new(),
        }
    }

    /// The new code still names this macro, so it follows any change.
    pub fn ignore(&mut self, name: &str) {
        self.ignored = Some(name.into());
    }

    pub fn heed_ignored(&mut self) {
        self.ignored = None;
    }

    /// The value of these tokens matters.
    pub fn value_of(&mut self, span: Span) {
        self.tokens(span, Aspect::Value);
    }

    pub fn type_of(&mut self, span: Span) {
        self.tokens(span, Aspect::Type);
    }

    /// It matters that this token is compiled, and not one in another branch.
    pub fn presence_of(&mut self, pos: Pos) {
        let offset = self.surroundings.source.token(pos).start;
        self.conditions(&self.conditionals_over(offset), offset, "");
    }

    /// A call of this macro is written out.
    pub fn expansion_of(&mut self, name: &str, pos: Pos) {
        self.visit(name, self.surroundings.source.token(pos).start, Aspect::Value);
    }

    fn tokens(&mut self, span: Span, aspect: Aspect) {
        let (surroundings, source) = (self.surroundings, self.surroundings.source);
        let location = source.location(span.start);
        let Some(file) = surroundings.file(location).filter(|_| !span.is_empty()) else { return };
        self.presence_of(span.start);
        let (lines, offset) = (surroundings.lines(span), source.token(span.last()).start);
        let within = file.survey.conditionals.iter().filter(|it| lines.contains(it.lines.start()));
        let within: Vec<_> = within.filter(|it| !self.holds_site(location, it)).collect();
        self.conditions(&within, offset, "");
        for word in file.survey.words_on(lines) {
            // The line may hold more than the span, and words that only decorate.
            let is_elsewhere = surroundings.expansion(word, offset).is_some_and(|tokens| {
                tokens.first().is_none_or(|first| is_decoration(first))
                    || surroundings.count_in(span, &tokens) == 0
                        && !tokens.iter().any(|it| {
                            str::from_utf8(it).is_ok_and(|it| surroundings.macros.contains_key(it))
                        })
            });
            if !is_elsewhere {
                self.visit(word, offset, aspect);
            }
        }
    }

    fn holds_site(&self, location: Location, conditional: &Conditional) -> bool {
        location.file == self.site.file && conditional.lines.contains(&self.site.line)
    }

    /// The conditionals around a byte of the unit, and around each `#include` that leads to it.
    fn conditionals_over(&self, offset: u32) -> Vec<&'s Conditional> {
        let (surroundings, source) = (self.surroundings, self.surroundings.source);
        let mut places = vec![source.location_of_offset(offset)];
        let later =
            &source.markers[source.markers.partition_point(|marker| marker.offset <= offset)..];
        let mut depth = 0u32;
        for marker in later {
            match marker.flag {
                MarkerFlag::Enter => depth += 1,
                MarkerFlag::Return if depth > 0 => depth -= 1,
                MarkerFlag::Return => places.push(Location {
                    file: marker.file,
                    line: marker.line.saturating_sub(1),
                    system: marker.system,
                }),
                _ => {}
            }
        }
        // What includes the place's own file is around both.
        let shared = places.iter().position(|place| place.file == self.site.file);
        places.truncate(shared.map_or(places.len(), |index| index + 1));
        let around = places.into_iter().flat_map(|place| {
            let all = surroundings
                .file(place)
                .into_iter()
                .flat_map(move |it| it.survey.conditionals_around(place.line));
            all.filter(move |it| !self.holds_site(place, it))
        });
        around.collect()
    }

    /// `own` is the macro that the conditionals define, as in `#ifndef WIDTH`.
    fn conditions(&mut self, conditionals: &[&Conditional], offset: u32, own: &str) {
        for conditional in conditionals {
            let is_about_compiler =
                |word: &str| COMPILER_MACROS.iter().any(|it| word.starts_with(it));
            let asks_for_a_feature =
                conditional.words.iter().any(|word| word.starts_with("__has_"));
            for word in conditional.words.iter().filter(|_| !asks_for_a_feature) {
                if **word != *own && !is_about_compiler(word) {
                    self.visit(word, offset, Aspect::Presence);
                }
            }
        }
    }

    fn visit(&mut self, name: &str, offset: u32, aspect: Aspect) {
        let (surroundings, source) = (self.surroundings, self.surroundings.source);
        let definition = surroundings.definition(name, offset);
        let body = definition.and_then(|it| it.rest.map(|rest| (it.offset, rest)));
        let is_ignored = self.ignored.as_deref() == Some(name);
        if (body.is_none() && aspect != Aspect::Presence)
            || is_ignored
            || !self.seen.insert(name.into())
        {
            return;
        }
        let Some((defined_at, body)) = body else {
            return self.add(
                name,
                offset,
                self.unless(&format!("#ifdef {name}"), name, "undefined"),
            );
        };
        let location = source.location_of_offset(defined_at);
        let is_option = source.files[location.file as usize].starts_with(b"<command");
        let is_users = surroundings.file(location).is_some();
        if !(is_users || is_option || aspect == Aspect::Presence) {
            return;
        }
        let conditionals = if is_users { self.conditionals_over(defined_at) } else { Vec::new() };
        let is_mere_flag = aspect == Aspect::Presence && matches!(body.trim(), "" | "1");
        if !is_users || !conditionals.is_empty() {
            if let Some(line) = self.assertion(name, offset, aspect).filter(|_| !is_mere_flag) {
                return self.add(name, offset, line);
            }
            let test = match body.trim() {
                "1" => format!("#if !({name} + 0)"),
                _ => format!("#ifndef {name}"),
            };
            let lines = (aspect == Aspect::Presence).then(|| self.unless(&test, name, "defined"));
            let count = self.found.len();
            self.conditions(&conditionals, defined_at, name);
            let tests_itself =
                conditionals.iter().any(|it| it.words.iter().any(|word| **word == *name));
            if !is_users || tests_itself || self.found.len() > count {
                self.add(name, offset, lines.unwrap_or_default());
            }
        }
        for word in lex::tokens(body.as_bytes()).filter(|token| is_word(token)) {
            self.visit(&String::from_utf8_lossy(&word), offset, Aspect::Value);
        }
    }

    /// The assertion goes wherever the macro means what it does at `offset`.
    fn add(&mut self, name: &str, offset: u32, assertion: Vec<String>) {
        let (surroundings, source) = (self.surroundings, self.surroundings.source);
        let meaning =
            |offset| surroundings.definition(name, offset).and_then(|Definition { rest, .. }| rest);
        let holds_at = |pos| meaning(source.token(pos).start) == meaning(offset);
        let (before, after) = (holds_at(self.item.start), holds_at(self.item.last()));
        let assertion = if before || after { assertion } else { Vec::new() };
        self.found.push(Dependence { name: name.into(), assertion, is_after_item: !before });
    }

    fn has_c11(&self) -> bool {
        let version =
            self.surroundings.definition("__STDC_VERSION__", u32::MAX).and_then(|it| it.rest);
        version.is_some_and(|version| version.trim() >= "201112L")
    }

    fn unless(&self, test: &str, name: &str, state: &str) -> Vec<String> {
        let message = format!("\"this code was worked out with {name} {state}\"");
        let failure = match self.has_c11() {
            true => format!("_Static_assert(0, {message});"),
            false => format!("#error {message}"),
        };
        vec![test.into(), failure, "#endif".into()]
    }

    /// That an object-like macro has its present value or type, where that is a number, a string or a type.
    fn assertion(&self, name: &str, offset: u32, aspect: Aspect) -> Option<Vec<String>> {
        let tokens =
            self.surroundings.expansion(name, offset).filter(|tokens| !tokens.is_empty())?;
        let texts: Vec<Cow<str>> =
            tokens.iter().map(|token| String::from_utf8_lossy(token)).collect();
        let spaced = texts.join(" ").replace("( ", "(").replace(" )", ")");
        let value = if tokens.len() == 1 { spaced.clone() } else { format!("({spaced})") };
        let is_number = |text: &str| {
            text.starts_with(|it: char| it.is_ascii_digit() || it == '.' || it == '\'')
        };
        let is_operator = |text: &str| text.chars().all(|it| "+-*/%<>()&|^~!?:=".contains(it));
        let is_arithmetic = texts.iter().all(|it| is_number(it) || is_operator(it))
            && texts.iter().any(|it| is_number(it));
        let is_floating = |text: &str| {
            let marks: &[char] = if text.starts_with("0x") || text.starts_with("0X") {
                &['.', 'p', 'P']
            } else {
                &['.', 'e', 'E']
            };
            !text.starts_with('\'') && text.contains(marks)
        };
        let is_integer = is_arithmetic && !texts.iter().any(|it| is_floating(it));
        let (condition, is_standard) = if aspect == Aspect::Type && spaced.parse::<i16>().is_ok() {
            (format!("_Generic({name}, int: 1, default: 0)"), self.has_c11())
        } else if is_integer && !self.has_c11() {
            return Some(self.unless(&format!("#if ({name}) != {value}"), name, "as it was"));
        } else if is_arithmetic {
            (format!("({name}) == {value}"), is_integer)
        } else if matches!(&texts[..], [text] if text.starts_with('"')) {
            (format!("__builtin_strcmp({name}, {value}) == 0"), false)
        } else if texts.iter().all(|it| is_type_word(it)) {
            (format!("_Generic(({name} *)0, {spaced} *: 1, default: 0)"), self.has_c11())
        } else {
            return None;
        };
        let condition = condition.replacen(
            &format!("({name}) =="),
            &format!("{name} =="),
            usize::from(tokens.len() == 1),
        );
        Some(vec![static_assertion(&condition, name, is_standard)])
    }

    /// That arithmetic on a type which the build chooses is not promoted to `int`.
    pub fn assert_unpromoted(&mut self, ty: &str) {
        let assertion =
            vec![static_assertion(&format!("sizeof({ty}) >= sizeof(int)"), ty, self.has_c11())];
        self.found = vec![Dependence { name: ty.into(), assertion, is_after_item: false }];
    }
}

fn static_assertion(condition: &str, name: &str, is_standard: bool) -> String {
    let extension = if is_standard { "" } else { "__extension__ " };
    format!(
        "{extension}_Static_assert({condition}, \"this code was worked out for another {name}\");"
    )
}

fn is_type_word(word: &str) -> bool {
    use TokenKind::*;
    let kind = TokenKind::KEYWORDS.iter().find(|(keyword, _)| *keyword == word).map(|it| it.1);
    matches!(kind, Some(Char | Short | Int | Long | Signed | Unsigned | Float | Double | Bool))
        || word.ends_with("_t")
}

fn is_decoration(word: &[u8]) -> bool {
    matches!(
        word,
        b"static"
            | b"extern"
            | b"inline"
            | b"__inline"
            | b"__inline__"
            | b"__attribute__"
            | b"__declspec"
    )
}
