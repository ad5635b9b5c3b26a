//! Respells the directives that rely on the `<stddefer.h>` and the macro which plainc supplies, so
//! that the output needs neither.

use plainc_syntax::Source;

use crate::source_form::lex::{RawDirective, Verb, tokens};

const MACRO: &[u8] = b"__STDC_DEFER_TS25755__";
const VERSION_MACRO: &[u8] = b"__STDC_VERSION_STDDEFER_H__";
const HEADER: &[u8] = b"stddefer.h";

pub(crate) struct DeferRespeller {
    /// The program has a header of that name, which stays.
    has_own_header: bool,
    includes_header: bool,
}

impl DeferRespeller {
    pub fn new(source: &Source) -> Self {
        let is_header =
            |file: u32| source.files[file as usize].rsplit(|&it| it == b'/').next() == Some(HEADER);
        let entered =
            source.markers.iter().filter(|it| it.flag == plainc_syntax::MarkerFlag::Enter);
        let mut markers = entered.filter(|marker| is_header(marker.file)).peekable();
        Self {
            includes_header: markers.peek().is_some(),
            has_own_header: markers.any(|marker| !marker.system),
        }
    }

    /// The `#include` goes, and `#ifdef __STDC_DEFER_TS25755__` gives `#if 1`.
    pub fn respell(&self, text: &[u8]) -> Option<Vec<u8>> {
        let directive = RawDirective::parse(text);
        if directive.verb == Verb::Include {
            return (!self.has_own_header && directive.header_name()? == HEADER).then(Vec::new);
        }
        let is_macro =
            |word: &[u8]| word == MACRO || (word == VERSION_MACRO && self.includes_header);
        let mentions =
            directive.operands().iter().any(|word| is_macro(word) || **word == *b"stddefer");
        if !matches!(directive.verb, Verb::If | Verb::Else) || !mentions {
            return None;
        }
        let verb = tokens(text).nth(1)?;
        if let Some(stem) = verb.strip_suffix(b"def") {
            let (stem, truth) = stem.strip_suffix(b"n").map_or((stem, b" 1"), |stem| (stem, b" 0"));
            return is_macro(directive.operand(0)).then(|| [b"#", stem, truth].concat());
        }
        let words: Vec<&[u8]> = directive.operands().iter().map(|word| &**word).collect();
        let (mut rest, mut respelled) = (&words[..], [b"#", &*verb].concat());
        while let Some(&first) = rest.first() {
            let (word, length): (&[u8], _) = match *rest {
                [b"defined", b"(", name, b")", ..] if is_macro(name) => (b"1", 4),
                [b"defined", name, ..] if is_macro(name) => (b"1", 2),
                [b"__has_include", b"(", b"<", b"stddefer", b".", b"h", b">", b")", ..] => {
                    (b"1", 8)
                }
                // Its operand is no run of tokens, so it gets no spaces.
                [b"__has_include", ..] => {
                    let length = rest.iter().position(|&word| word == b")").map_or(1, |at| at + 1);
                    respelled.push(b' ');
                    respelled.extend(rest[..length].concat());
                    rest = &rest[length..];
                    continue;
                }
                [MACRO, ..] => (b"1", 1),
                [name, ..] if is_macro(name) => (b"202602L", 1),
                _ => (first, 1),
            };
            respelled.push(b' ');
            respelled.extend(word);
            rest = &rest[length..];
        }
        Some(respelled)
    }
}
