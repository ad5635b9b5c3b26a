//! Stage 1: splits the user's files into raw tokens, which cover every byte.

mod directive;
mod raw_token;
mod skim;
mod split;

pub(super) use directive::{RawDirective, Verb, directives, has_guard, unquoted};
pub(super) use raw_token::{
    BYTE_ORDER_MARK, RawIndex, RawKind, RawToken, count_lines, indentation, is_word, spelling,
};
pub(super) use skim::{Skimmer, skimming_refusal};
pub(super) use split::{skim_file, split_directive, split_file, tokens};
