//! What lies around the items of one unit: the other branches, the other files, and the macros.
//!
//! An answer about a shared file rests on the whole project, so that it is the same in every unit.

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::sync::Arc;

use plainc_syntax::{Location, MarkerFlag, Outline, Pos, Source, Span, TokenKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::survey::{FileSurvey, ProjectSurvey};
use crate::source_form::lex::{self, is_word};
use crate::source_form::select::base_name;

/// Macros that name one another more deeply than this are not followed.
const MAX_EXPANSIONS: usize = 200;

/// The choices of one migration.
#[derive(Clone, Debug, Default)]
pub struct Style {
    /// What each new name starts with.
    pub prefix: String,
    /// Whether new code may include the standard library's headers.
    pub is_hosted: bool,
    /// The macro calls that an earlier candidate had to write out.
    pub written_out: Vec<(Pos, String)>,
}

pub struct SurveyedFile {
    pub survey: Arc<FileSurvey>,
    pub is_shared: bool,
    pub is_in_project: bool,
}

pub struct Surroundings<'a> {
    pub style: &'a Style,
    pub(super) source: &'a Source,
    project: &'a ProjectSurvey,
    /// For each of the unit's files, unless it is the system's.
    files: Vec<Option<SurveyedFile>>,
    pub(super) macros: FxHashMap<&'a str, Vec<Definition<'a>>>,
    file_scope_names: FxHashSet<&'a str>,
    /// The first and last token of each name, members left out.
    extents: Vec<Option<(Pos, Pos)>>,
}

/// A `#define` or an `#undef`.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Definition<'a> {
    pub offset: u32,
    /// What follows the name. `None` for an `#undef`.
    pub rest: Option<&'a str>,
}

impl<'a> Surroundings<'a> {
    pub fn new(
        source: &'a Source,
        outline: &Outline,
        project: &'a ProjectSurvey,
        files: Vec<Option<SurveyedFile>>,
        style: &'a Style,
    ) -> Self {
        let mut macros: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for directive in &source.directives {
            let line = str::from_utf8(source.directive_text(directive)).unwrap_or_default();
            let Some((verb @ ("#define" | "#undef"), tail)) = line.split_once(' ') else {
                continue;
            };
            let (name, rest) = tail.split_at(tail.find([' ', '(']).unwrap_or(tail.len()));
            let rest = (verb == "#define").then_some(rest);
            macros.entry(name).or_default().push(Definition { offset: directive.start, rest });
        }
        let mut extents = vec![None; source.names.count()];
        for pos in 0..source.end() {
            if pos == 0 || !matches!(source.kind(pos - 1), TokenKind::Dot | TokenKind::Arrow) {
                extents[source.name(pos).index()].get_or_insert((pos, pos)).1 = pos;
            }
        }
        let file_scope_names = outline.file_scope_names().map(|pos| source.word_at(pos)).collect();
        Self { style, source, project, files, macros, file_scope_names, extents }
    }

    pub(super) fn file(&self, location: Location) -> Option<&SurveyedFile> {
        self.files[location.file as usize].as_ref().filter(|_| !location.system)
    }

    /// Whether the item is in a file that other units may read.
    pub fn is_shared(&self, item: Span) -> bool {
        self.file(self.source.location(item.start)).is_none_or(|file| file.is_shared)
    }

    /// Is equal for two tokens of a file if no `#include`, definition or conditional lies between
    /// them, so that in any build the macros mean the same at both.
    pub fn macro_state_at(&self, pos: Pos) -> [usize; 3] {
        let (source, location) = (self.source, self.source.location(pos));
        let markers = &source.markers[..source.markers.partition_point(|it| it.before <= pos)];
        let is_crossing = |flag| matches!(flag, MarkerFlag::Enter | MarkerFlag::Return);
        let conditionals = self.file(location).into_iter().flat_map(|it| &it.survey.conditionals);
        let bounds = conditionals.flat_map(|it| [*it.lines.start(), *it.lines.end()]);
        [
            markers.iter().rposition(|marker| is_crossing(marker.flag)).unwrap_or(0),
            source.directives.partition_point(|directive| directive.before <= pos),
            bounds.filter(|&line| line < location.line).count(),
        ]
    }

    pub(super) fn lines(&self, span: Span) -> RangeInclusive<u32> {
        let (first, last) = (self.source.location(span.start), self.source.location(span.last()));
        first.line..=if first.file == last.file { last.line } else { first.line }
    }

    /// Whether a new file-scope name for an item clashes with nothing, in any unit or branch. With
    /// `is_own`, the item has the word already, for the thing that is to keep it.
    pub fn is_free_at_file_scope(&self, word: &str, item: Span, is_own: bool) -> bool {
        let own_file = self.file(self.source.location(item.start));
        let own_lines = own_file.and_then(|file| file.survey.extents.get(word));
        let is_in_item_only =
            |(first, last): (Pos, Pos)| is_own && item.contains(first) && item.contains(last);
        let is_on_its_lines = |&(first, last): &(u32, u32)| {
            is_own && [first, last].iter().all(|it| self.lines(item).contains(it))
        };
        let (all, shared) = self.project.counts.get(word).copied().unwrap_or_default();
        let own = u32::from(own_lines.is_some() && own_file.is_some_and(|file| file.is_in_project));
        let mut outsiders = self.files.iter().flatten().filter(|file| !file.is_in_project);
        self.is_free_as_word(word)
            && self.extent(word).is_none_or(is_in_item_only)
            && own_lines.is_none_or(is_on_its_lines)
            && if self.is_shared(item) { all == own } else { shared == 0 }
            && !outsiders.any(|file| file.survey.extents.contains_key(word))
    }

    /// Whether a new name within these items hides nothing, and nothing hides it.
    pub fn is_free_in_blocks(&self, word: &str, items: &[Span]) -> bool {
        let is_in = |&item: &Span| match self.file(self.source.location(item.start)) {
            Some(file) if !file.is_shared => {
                file.survey.words_on(self.lines(item)).any(|it| it == word)
            }
            _ => self.project.counts.contains_key(word),
        };
        let is_expanded_in = |item: &Span| {
            let is_member =
                |pos: Pos| matches!(self.source.kind(pos - 1), TokenKind::Dot | TokenKind::Arrow);
            item.positions()
                .any(|pos| self.source.word_at(pos) == word && (pos == 0 || !is_member(pos)))
        };
        let is_known = self.extent(word).is_some() || self.project.counts.contains_key(word);
        self.is_free_as_word(word)
            && !self.file_scope_names.contains(word)
            && !(is_known && items.iter().any(|item| is_in(item) || is_expanded_in(item)))
    }

    /// It is no macro and no keyword.
    fn is_free_as_word(&self, word: &str) -> bool {
        !self.macros.contains_key(word)
            && !self.project.macros.contains_key(word)
            && TokenKind::KEYWORDS.iter().all(|(keyword, _)| *keyword != word)
    }

    fn extent(&self, word: &str) -> Option<(Pos, Pos)> {
        self.extents[self.source.names.find(word)?.index()]
    }

    /// Whether `<stdbool.h>` can be added without a clash.
    pub fn may_include_stdbool(&self) -> bool {
        !self.project.has_own_bool
    }

    /// Whether a standard header is sure to come before the item, whoever reads its file.
    pub fn has_header_before(&self, header: &str, item: Span) -> bool {
        let mut earlier =
            self.source.markers.iter().take_while(|marker| marker.before <= item.start);
        !self.is_shared(item)
            && earlier.any(|marker| {
                let name = base_name(&self.source.files[marker.file as usize]);
                marker.flag == MarkerFlag::Enter && marker.system && name == header.as_bytes()
            })
    }

    /// The last change to a macro before a byte offset.
    pub(super) fn definition(&self, name: &str, offset: u32) -> Option<Definition<'a>> {
        self.macros.get(name)?.iter().rfind(|definition| definition.offset < offset).copied()
    }

    /// The tokens of an object-like macro, with those within it expanded.
    pub(super) fn expansion(&self, name: &str, offset: u32) -> Option<Vec<Cow<'a, [u8]>>> {
        let body =
            |name: &str| self.definition(name, offset)?.rest.filter(|rest| !rest.starts_with('('));
        let reversed =
            |body: &'a str| lex::tokens(body.as_bytes()).collect::<Vec<_>>().into_iter().rev();
        let (mut pending, mut tokens): (Vec<_>, _) = (reversed(body(name)?).collect(), Vec::new());
        let mut allowance = MAX_EXPANSIONS;
        while let Some(token) = pending.pop() {
            match str::from_utf8(&token).ok().filter(|_| is_word(&token)).and_then(body) {
                Some(inner) => {
                    allowance = allowance.checked_sub(1)?;
                    pending.extend(reversed(inner));
                }
                None => tokens.push(token),
            }
        }
        Some(tokens)
    }

    /// How many times a run of tokens stands in a span.
    pub(super) fn count_in(&self, span: Span, tokens: &[Cow<[u8]>]) -> usize {
        let starts_run =
            |&pos: &Pos| (pos..).zip(tokens).all(|(pos, token)| self.source.bytes(pos) == &**token);
        span.positions().filter(starts_run).count()
    }

    /// The macro that gave exactly these tokens of a type, and that means the same from before
    /// `item_start` to the end. Every such run on the line has to come from it.
    pub fn type_macro(&self, span: Span, item_start: Pos) -> Option<String> {
        let (source, location) = (self.source, self.source.location(span.start));
        let words = || {
            self.file(location)
                .into_iter()
                .flat_map(|it| it.survey.words_on(location.line..=location.line))
        };
        let is_steady = |name: &&str| {
            let last = self.macros.get(name).and_then(|definitions| definitions.last());
            last.is_some_and(|last| last.offset < source.token(item_start).start)
        };
        let is_its_source = |name: &&str| {
            let Some(tokens) = self.expansion(name, u32::MAX) else { return false };
            let is_on_line = |&pos: &Pos| source.location(pos) == location;
            let line = || {
                let start =
                    (0..span.start).rev().take_while(is_on_line).last().unwrap_or(span.start);
                Span::new(
                    start,
                    (span.start..source.end()).take_while(is_on_line).last().unwrap_or(start) + 1,
                )
            };
            span.positions().map(|pos| source.bytes(pos)).eq(tokens.iter().map(|token| &**token))
                && self.count_in(line(), &tokens) == words().filter(|word| word == name).count()
        };
        words().filter(is_steady).find(is_its_source).map(Into::into)
    }

    /// Whether no macro has a part in the line of a token.
    pub fn is_written_plainly(&self, pos: Pos) -> bool {
        let location = self.source.location(pos);
        let is_call = |word| {
            self.macros.get(word).is_some_and(|all| {
                all.iter().any(|it| {
                    it.rest.is_some_and(|rest| rest.starts_with('(') || rest.contains('.'))
                })
            })
        };
        let words = || {
            self.file(location)
                .into_iter()
                .flat_map(|it| it.survey.words_on(location.line..=location.line))
        };
        words().any(|word| word == self.source.word_at(pos)) && !words().any(is_call)
    }

    /// The token before a line of a body that names `word` only in some other configuration: in an
    /// argument that a macro drops, or in another definition of a macro.
    pub fn unseen_use(&self, word: &str, body: Span) -> Option<Pos> {
        let (source, home) = (self.source, self.source.location(body.start));
        let survey = &self.file(home)?.survey;
        let positions: Vec<Pos> =
            body.positions().filter(|&pos| source.location(pos).file == home.file).collect();
        let line = |pos| source.location(pos).line;
        let runs: Vec<&[Pos]> =
            positions.chunk_by(|&one, &other| line(one) == line(other)).collect();
        let mentions = |written: &str| {
            written == word
                || self.project.macros.get(written).is_some_and(|words| words.contains(word))
        };
        // The first line also has the header, and a macro call's tokens all count as on its first line.
        let unseen = runs.windows(2).skip(1).map(|pair| (pair[0], line(pair[1][0]) - 1)).find(
            |&(run, last)| {
                let is_unconditional = |&line: &u32| {
                    survey.conditionals_around(line).all(|it| it.lines.contains(&home.line))
                };
                let lines = (line(run[0])..=last).filter(is_unconditional);
                lines.flat_map(|line| survey.words_on(line..=line)).any(mentions)
                    && run.iter().all(|&pos| source.word_at(pos) != word)
            },
        );
        unseen.map(|(run, _)| run[0])
    }

    /// The user's macro whose definition holds these tokens.
    pub fn macro_holding(&self, span: Span) -> Option<&'a str> {
        let text: String = self.source.excerpt(span).split_whitespace().collect();
        let holds_it = |definition: &Definition| {
            definition
                .rest
                .is_some_and(|rest| rest.contains('[') && rest.replace(' ', "").contains(&text))
        };
        let location = self.source.location(span.start);
        let mut words = self.file(location)?.survey.words_on(location.line..=location.line);
        words.find_map(|word| {
            let (&name, definitions) = self.macros.get_key_value(word)?;
            definitions.iter().any(holds_it).then_some(name)
        })
    }
}
