//! A view: the text that clangd is shown for a buffer, and the way between the two.

mod patch;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use plainc_driver::Relation;
use plainc_driver::editor::{
    EditorForm, GeneratedNames, Index, Mention, Misspelling, Repairs, Splices,
};

use crate::text::Text;

/// The buffer's own number among a view's files.
pub const BUFFER: usize = 0;

#[derive(Clone)]
pub struct View {
    /// The buffer.
    pub source: Arc<Text>,
    /// What clangd is shown.
    pub text: Arc<Text>,
    /// `None` if the two are one.
    lowering: Option<Arc<Lowering>>,
    /// In the order of the text.
    parts: Vec<Part>,
    /// They lead from the text that was lowered to the buffer.
    splices: Splices,
    /// Whether a new lowering would most likely tell clangd nothing more.
    pub is_faithful: bool,
}

/// What stays the same while a view is patched.
struct Lowering {
    /// The headers that are inlined, numbered from 1.
    headers: Vec<(PathBuf, Text)>,
    names: GeneratedNames,
    misspellings: Vec<Misspelling>,
    index: Index<(usize, Range<usize>)>,
}

#[derive(Clone, Debug)]
struct Part {
    shown: Range<usize>,
    origin: Origin,
    is_copy: bool,
}

/// Bytes of the buffer, or of a header that is inlined.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    pub file: usize,
    pub bytes: Range<usize>,
}

impl View {
    pub fn plain(source: Arc<Text>) -> Self {
        let origin = Origin { file: BUFFER, bytes: 0..source.len() };
        let parts = vec![Part { shown: 0..source.len(), origin, is_copy: true }];
        let (text, splices) = (source.clone(), Splices::default());
        Self { source, text, lowering: None, parts, splices, is_faithful: true }
    }

    /// `form` was made of the buffer at `path`, after `repairs`.
    pub fn lowered(form: EditorForm, path: &Path, repairs: &Repairs) -> Self {
        let EditorForm { text, map, sources, names, misspellings, index } = form;
        let parts = map.mappings().iter().map(|mapping| Part {
            shown: mapping.output.clone(),
            origin: Origin { file: mapping.file, bytes: mapping.original.clone() },
            is_copy: mapping.relation == Relation::Copied,
        });
        let mut files = sources.into_iter().map(|(path, bytes)| (path, Text::of_bytes(&bytes)));
        let source = Arc::new(files.next().unwrap_or_default().1);
        let mut view = Self {
            source,
            text: Arc::new(Text::of_bytes(&text)),
            lowering: Some(Arc::new(Lowering {
                headers: files.collect(),
                names,
                misspellings,
                index,
            })),
            parts: parts.collect(),
            splices: Splices::default(),
            is_faithful: true,
        };
        view.find_rewritten_words();
        view.remove_line_directives();
        repairs.of_file(path).rev().for_each(|repair| view.undo(repair));
        view.is_faithful = true;
        view
    }

    /// Lowering may write a name anew, just as it was.
    fn find_rewritten_words(&mut self) {
        for index in 0..self.parts.len() {
            let Part { shown, origin, is_copy } = &self.parts[index];
            let source = self.file_text(origin.file);
            let word = source
                .is_char_boundary(origin.bytes.start)
                .then(|| source.word_at(origin.bytes.start));
            let is_same = |word: &Range<usize>| {
                word.start == origin.bytes.start && source[word.clone()] == self.text[shown.clone()]
            };
            if let Some(word) =
                word.filter(|word| !is_copy && word.end <= origin.bytes.end && is_same(word))
            {
                (self.parts[index].origin.bytes, self.parts[index].is_copy) = (word, true);
            }
        }
    }

    pub fn is_lowered(&self) -> bool {
        self.lowering.is_some()
    }

    /// The header of this number, with its text.
    pub fn header(&self, file: usize) -> Option<&(PathBuf, Text)> {
        self.lowering.as_ref()?.headers.get(file.checked_sub(1)?)
    }

    pub fn number_of_header(&self, path: &Path) -> Option<usize> {
        Some(self.lowering.as_ref()?.headers.iter().position(|(own, _)| own == path)? + 1)
    }

    pub fn file_text(&self, file: usize) -> &Text {
        self.header(file).map_or(&self.source, |(_, text)| text)
    }

    pub fn names(&self) -> Option<&GeneratedNames> {
        Some(&self.lowering.as_ref()?.names)
    }

    /// The name that was meant, if a message of clangd's at this place lacks it.
    pub fn meant_name(&self, origin: &Origin, message: &str) -> Option<&str> {
        let (line, _) = self.file_text(origin.file).line_and_character(origin.bytes.start);
        let mut known = self.lowering.as_ref()?.misspellings.iter();
        known.find(|it| it.completes(line as u32 + 1, message)).map(|it| it.meant.as_str())
    }

    pub fn is_generated(&self, word: &str) -> bool {
        self.names().is_some_and(|names| names.get(word).is_some())
    }

    /// The text with the user's words in place of generated names.
    pub fn reword(&self, text: &str) -> String {
        self.names().map_or_else(|| text.into(), |names| names.reword(text))
    }

    /// Where an offset of a file is shown as it stands. It may be at the end of what is shown.
    pub fn shown_offset(&self, file: usize, offset: usize) -> Option<usize> {
        let holds = |part: &&Part| {
            let Origin { file: own, bytes } = &part.origin;
            part.is_copy && *own == file && (bytes.start..=bytes.end).contains(&offset)
        };
        let part =
            self.parts.iter().filter(holds).min_by_key(|it| it.origin.bytes.end == offset)?;
        Some(part.shown.start + offset - part.origin.bytes.start)
    }

    /// The same, for all of a stretch.
    pub fn shown(&self, origin: &Origin) -> Option<Range<usize>> {
        let start = self.shown_offset(origin.file, origin.bytes.start)?;
        let shown = start..start + origin.bytes.len();
        (self.origin(&shown).as_ref() == Some(origin)).then_some(shown)
    }

    /// Where lowering has given a word of the buffer another name.
    pub fn shown_renamed(&self, word: &Range<usize>) -> Option<usize> {
        let here = self.parts.iter().filter(|part| {
            !part.is_copy && part.origin.file == BUFFER && part.origin.bytes.start == word.start
        });
        let is_it = |start: &usize| {
            let restored =
                self.names().and_then(|it| it.restore(&self.text[self.text.word_at(*start)]));
            !word.is_empty() && restored.as_deref() == self.source.get(word.clone())
        };
        here.map(|part| part.shown.start).find(is_it)
    }

    /// The user's text of which shown bytes are a copy.
    pub fn origin(&self, shown: &Range<usize>) -> Option<Origin> {
        let started = self.parts.partition_point(|part| part.shown.start <= shown.start);
        let mut touching =
            self.parts[..started].iter().rev().take_while(|part| shown.start <= part.shown.end);
        let part = touching.find(|part| part.is_copy)?;
        let start = part.origin.bytes.start + shown.start - part.shown.start;
        let origin = Origin { file: part.origin.file, bytes: start..start + shown.len() };
        // The stretch may go on in a part that a patch has put beside this one.
        let is_same = shown.end <= part.shown.end
            || (self.file_text(origin.file).get(origin.bytes.clone())
                == self.text.get(shown.clone())
                && self.part_at(shown.end - 1).is_some_and(|last| last.is_copy));
        is_same.then_some(origin)
    }

    /// The user's text that shown bytes stand for, even if lowering wrote them.
    pub fn rough_origin(&self, shown: &Range<usize>) -> Option<Origin> {
        if let Some(origin) = self.origin(shown) {
            return Some(origin);
        }
        let origin_of = |offset: usize| {
            let part = self.part_at(offset)?;
            let start = part.origin.bytes.start + offset - part.shown.start;
            let bytes = if part.is_copy { start..start + 1 } else { part.origin.bytes.clone() };
            Some(Origin { file: part.origin.file, bytes })
        };
        let Origin { file, mut bytes } = origin_of(shown.start)?;
        if let Some(last) = origin_of(shown.end.saturating_sub(1)).filter(|it| it.file == file) {
            bytes.end = bytes.end.max(last.bytes.end);
        }
        bytes.end -= self.file_text(file).get(bytes.clone()).map_or(0, trailing_blanks);
        Some(Origin { file, bytes })
    }

    fn part_at(&self, offset: usize) -> Option<&Part> {
        let started = self.parts.partition_point(|part| part.shown.start <= offset);
        self.parts[..started].last().filter(|part| offset < part.shown.end)
    }

    pub fn index(&self) -> Option<&Index<(usize, Range<usize>)>> {
        Some(&self.lowering.as_ref()?.index)
    }

    /// Where a place of the index is now.
    pub fn current(&self, (file, bytes): &(usize, Range<usize>)) -> Origin {
        let bytes = if *file == BUFFER { self.splices.forward(bytes) } else { bytes.clone() };
        Origin { file: *file, bytes }
    }

    /// The index's mentions that are still as they were, each with its place.
    pub fn mentions(&self) -> impl Iterator<Item = (Origin, &Mention)> {
        let mentions = self.index().into_iter().flat_map(|index| &index.mentions);
        mentions.filter_map(|(place, mention)| {
            let origin = self.current(place);
            let word = self.file_text(origin.file).get(origin.bytes.clone())?;
            (word == self.index()?.entries[mention.entry].name).then_some((origin, mention))
        })
    }

    pub fn mention_of(&self, word: &Range<usize>) -> Option<&Mention> {
        let wanted = Origin { file: BUFFER, bytes: word.clone() };
        self.mentions().find(|(origin, _)| *origin == wanted).map(|(_, mention)| mention)
    }

    /// The block-scope entries whose scope holds an offset of the buffer, innermost first.
    pub fn in_scope(&self, offset: usize) -> Vec<usize> {
        let scopes = self.index().into_iter().flat_map(|index| &index.scopes);
        let mut open: Vec<_> = (scopes.map(|(place, entry)| (self.current(place), *entry)))
            .filter(|(scope, _)| scope.file == BUFFER && scope.bytes.contains(&offset))
            .collect();
        open.sort_by_key(|(scope, _)| std::cmp::Reverse(scope.bytes.start));
        open.into_iter().map(|(_, entry)| entry).collect()
    }
}

fn trailing_blanks(text: &str) -> usize {
    text.len() - text.trim_end().len()
}
