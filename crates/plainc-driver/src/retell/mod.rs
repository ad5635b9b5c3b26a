//! Retells the compiler's messages on lowered text in the user's terms: with the user's names,
//! argument numbers and columns, and the user's own line quoted.
//!
//! A message on text that lowering has left alone comes through byte for byte.

mod columns;
mod exact_places;
mod lowered_text;
mod wording;

use plainc_lower::{GeneratedNames, Misspelling};
use plainc_render::source_form::Relation;
use plainc_target::Family;

use self::columns::Columns;
use self::exact_places::exact_places;
use self::lowered_text::{LoweredText, Spot};
use self::wording::without_colors;
use crate::report::{CompilerMessage, CompilerStyle, Files, Place};
use crate::source_form::Rendered;
use crate::{Analysis, Driver};

/// Whose options the compiler ran with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Asker {
    User,
    /// Those of [`Driver::private_run`].
    Plainc,
}

impl Driver {
    /// `messages` are about a lowered form of `analysis`. With an empty map they
    /// only get the user's names.
    pub(crate) fn retell(
        &self,
        messages: &[u8],
        analysis: &Analysis,
        Rendered { text, map, .. }: &Rendered,
        names: &GeneratedNames,
        asker: Asker,
    ) -> Vec<u8> {
        if messages.is_empty() {
            return Vec::new();
        }
        let input = &analysis.unit.input;
        let ask = || exact_places(self, input, text, asker == Asker::User).unwrap_or_default();
        let mut reteller = Reteller {
            names,
            misspellings: &analysis.lowered.misspellings,
            text: LoweredText::new(text, map),
            files: Files::new(&self.compiler, input),
            columns: if asker == Asker::Plainc { Columns::Bytes } else { Columns::of(self) },
            quotes_users_files: self.family() == Family::Gcc,
            function: None,
            ask: &ask,
            exact_places: None,
        };
        let lines: Vec<_> = messages.split_inclusive(|&byte| byte == b'\n').collect();
        let (mut retold, mut rest) = (Vec::new(), &lines[..]);
        while let [heading, after @ ..] = rest {
            let quote;
            (quote, rest) = after.split_at(quote_length(after));
            retold.extend(reteller.message(heading, quote));
        }
        retold
    }
}

struct Reteller<'a> {
    names: &'a GeneratedNames,
    misspellings: &'a [Misspelling],
    text: LoweredText<'a>,
    files: Files<'a>,
    columns: Columns,
    /// gcc reads the file that a `#line` names, and clang quotes what it was given.
    quotes_users_files: bool,
    /// Where the function of gcc's last "In function" starts in the text.
    function: Option<usize>,
    ask: &'a dyn Fn() -> Vec<(u32, u32)>,
    /// What `ask` gave, less the places that have settled a doubt.
    exact_places: Option<Vec<(u32, u32)>>,
}

impl Reteller<'_> {
    fn message(&mut self, heading: &[u8], quote: &[&[u8]]) -> Vec<u8> {
        let names = self.names;
        let plain = without_colors(heading);
        let message = CompilerMessage::parse(&plain);
        if let Some(name) = wording::function_named(&plain).filter(|_| message.is_none()) {
            self.function = self.text.definition(name);
        }
        let (mut heading, quote) =
            match message.as_ref().and_then(|it| self.replaced(it, heading, quote)) {
                Some((heading, Some(quote))) => (heading, quote.into_bytes()),
                Some((heading, None)) => (heading, quote.concat()),
                None => (heading.to_vec(), quote.concat()),
            };
        if let Some(message) = message.filter(|it| !it.is_note()) {
            wording::suggest(&mut heading, &message, self.misspellings);
        }
        wording::reword(&[wording::renumber(&heading, names), quote].concat(), names)
    }

    /// The heading with the user's place, and a new quote unless the compiler's will do.
    fn replaced(
        &mut self,
        message: &CompilerMessage,
        heading: &[u8],
        quote: &[&[u8]],
    ) -> Option<(Vec<u8>, Option<String>)> {
        let presumed = self.files.line(message.file, message.line).unwrap_or_default();
        let column = self.columns.to_bytes(&presumed, message.column?);
        let quoted: Vec<_> =
            quote.iter().filter_map(|line| numbered_line(&without_colors(line))).collect();
        let own =
            quoted.iter().find(|(number, _)| *number == message.line && !self.quotes_users_files);
        let choose = |lines: &[u32]| {
            let places = self.exact_places.get_or_insert_with(self.ask);
            let is_it =
                |&(line, own): &(u32, u32)| lines.contains(&line) && own as usize == column + 1;
            Some(places.remove(places.iter().position(is_it)?).0)
        };
        let own = own.map(|(_, text)| &text[..]);
        let spot = self.text.find(message, column, own, self.function, choose)?;

        let name = self.text.file_name(spot.file);
        let (place, line, offset) = self.files.place_at(name, spot.offset, message)?;
        let column = self.columns.of_bytes(&line, offset);
        let has_moved = (place.line, Some(column)) != (message.line, message.column)
            || place.file.as_bytes() != message.file;
        let mut heading = heading.to_vec();
        if has_moved {
            let old = [message.file, format!(":{}:{}:", message.line, message.column?).as_bytes()]
                .concat();
            wording::replace(
                &mut heading,
                &old,
                format!("{}:{}:{column}:", place.file, place.line).as_bytes(),
            );
        }
        wording::restore_captures(&mut heading, &line);
        if spot.is_stored_value {
            self.name_argument(&mut heading, message, name, &spot);
        }

        let quotes_user = quoted.iter().all(|(number, text)| {
            self.files
                .line(message.file, *number)
                .is_some_and(|own| lowered_text::is_same_code(&own, text))
        });
        let is_faithful = !has_moved
            && spot.relation == Relation::Copied
            && (self.quotes_users_files
                || (spot.line == line && (quotes_user || quoted.len() == 1)));
        let quote =
            (!is_faithful && !quote.is_empty()).then(|| requote(&place, heading.contains(&0x1b)));
        Some((heading, quote))
    }

    /// Lowering may store an argument before the call, and the compiler then tells of an assignment.
    fn name_argument(
        &mut self,
        heading: &mut Vec<u8>,
        message: &CompilerMessage,
        file: &[u8],
        spot: &Spot,
    ) {
        let prefix =
            self.files.bytes(file).and_then(|text| wording::argument_at(&text, spot.offset));
        let first_word = message.text.split(|&byte| byte == b' ').next().unwrap_or_default();
        let start = memchr::memmem::find(heading, &[first_word, b" "].concat());
        if let Some((prefix, start)) = prefix.zip(start) {
            heading.splice(start..start, prefix.into_bytes());
        }
    }
}

fn requote(place: &Place, has_color: bool) -> String {
    CompilerStyle { has_color, quotes_lines: true }.quote(place, "")
}

/// How many of these lines quote the source for the message before them.
fn quote_length(lines: &[&[u8]]) -> usize {
    let has_margin = |line: &&&[u8]| {
        let line = without_colors(line);
        let margin =
            line.iter().take_while(|it| matches!(it, b' ' | b'+' | b'.' | b'0'..=b'9')).count();
        margin >= 3 && matches!(line.get(margin), Some(b'|' | b'\n'))
    };
    let is_caret = |line: &&[u8]| {
        let line = without_colors(line);
        line.contains(&b'^') && line.iter().all(|byte| b" ~^\t\n".contains(byte))
    };
    match lines.iter().take_while(has_margin).count() {
        // Older compilers give no line numbers.
        0 if lines.get(1).is_some_and(is_caret) => 2,
        count => count,
    }
}

/// `   12 | text`
fn numbered_line(line: &[u8]) -> Option<(u32, Vec<u8>)> {
    let (number, text) = line.split_at(memchr::memchr(b'|', line)?);
    Some((str::from_utf8(number).ok()?.trim().parse().ok()?, text[1..].to_vec()))
}
