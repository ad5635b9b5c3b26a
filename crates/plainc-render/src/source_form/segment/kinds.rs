//! What the output is made of, once pieces have been matched with the user's text.

use std::ops::Range;
use std::rc::Rc;

use plainc_syntax::Pos;

use crate::source_form::lex::RawIndex;
use crate::source_form::macros::Trivia;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Segment {
    /// Raw tokens of the user's text.
    Written(Range<RawIndex>),
    /// The expansion that follows stands for the macro call at this raw token.
    Expanding(RawIndex),
    /// A token or a comment out of a macro.
    Spelled(Rc<[u8]>),
    Space,
    /// A line break in a macro, with the indentation that the next line would have in the file.
    Break(Rc<[u8]>),
    /// New tokens.
    Text(Rc<[u8]>),
    /// A comment before the next token.
    Remark(Rc<[u8]>),
    /// A comment on a line of its own.
    Comment(Rc<[u8]>),
    Directive(Rc<[u8]>),
    Newline,
    BlankLine,
    Indent,
    Dedent,
    /// The code came from `origin`, and now stands before the token at `before`.
    Hoisted {
        origin: RawIndex,
        before: Pos,
    },
    EndHoisted,
    /// No directive may stand between these two, which enclose a macro call.
    EnterCall,
    LeaveCall,
    /// A stretch of a kept call's expansion that lies outside its edited arguments. The
    /// arguments' occurrences stand between consecutive steps. No frame reaches the writer.
    Frame {
        call: usize,
        step: usize,
    },
}

/// Appends a segment, joining stretches of text that follow each other.
pub(crate) fn push_segment(segments: &mut Vec<Segment>, segment: Segment) {
    match (segments.last_mut(), segment) {
        (_, Segment::Written(range)) if range.is_empty() => {}
        (Some(Segment::Written(last)), Segment::Written(next)) if last.end == next.start => {
            last.end = next.end;
        }
        (_, segment) => segments.push(segment),
    }
}

/// Keeps a word from being taken for the macro of that name.
pub(crate) fn shielded(word: &[u8], segment: Segment) -> [Segment; 4] {
    [
        Segment::Directive(macro_pragma("push_macro", word).into()),
        Segment::Directive([b"#undef ", word].concat().into()),
        segment,
        Segment::Directive(macro_pragma("pop_macro", word).into()),
    ]
}

/// `#pragma push_macro("NAME")`
pub(crate) fn macro_pragma(verb: &str, name: &[u8]) -> Vec<u8> {
    [b"#pragma ", verb.as_bytes(), b"(\"", name, b"\")"].concat()
}

impl From<&Trivia> for Segment {
    fn from(trivia: &Trivia) -> Self {
        match trivia {
            Trivia::Space => Self::Space,
            Trivia::Comment(text) => Self::Spelled(text.clone()),
            Trivia::Break(indent) => Self::Break(indent.clone()),
        }
    }
}
