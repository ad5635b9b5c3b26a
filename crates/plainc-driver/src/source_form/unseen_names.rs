//! Keeps generated names from clashing with the words of macros and of inactive branches.

use memchr::memmem;
use plainc_lower::Options;

use crate::Unit;
use crate::preprocess::users_texts;
use crate::texts::Texts;

/// What every generated name starts with.
const GENERATED_PREFIX: &str = "plainc_";

/// The options for a unit that was preprocessed with its macros kept.
pub(crate) fn reserving_unseen_names(options: &Options, unit: &Unit, texts: &Texts) -> Options {
    let mut options = options.clone();
    if !unit.outline.needs_lowering() {
        return options;
    }
    let is_in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_' || **byte >= 0x80;
    let prefix = memmem::Finder::new(GENERATED_PREFIX);
    let mut reserve = |mut rest: &[u8]| {
        while let Some(start) = prefix.find(rest) {
            let (word, after) =
                rest[start..].split_at(rest[start..].iter().take_while(is_in_word).count());
            options.reserved_names.push(String::from_utf8_lossy(word).into_owned());
            rest = after;
        }
    };
    users_texts(texts, &unit.source).iter().for_each(|text| reserve(text));
    unit.source.directives_holding(GENERATED_PREFIX).into_iter().for_each(reserve);
    options
}
