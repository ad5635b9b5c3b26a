//! What the output is made of, once pieces have been matched with the user's text.

use std::ops::Range;
use std::rc::Rc;

use plainc_syntax::Pos;

use super::sheet::Index;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Fragment {
    /// Elements of the user's text.
    Written(Range<Index>),
    /// The expansion that follows stands for the macro call at this element.
    Expanding(Index),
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
        origin: Index,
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

/// Appends a fragment, joining stretches of text that follow each other.
pub(super) fn push(fragments: &mut Vec<Fragment>, fragment: Fragment) {
    match (fragments.last_mut(), fragment) {
        (_, Fragment::Written(range)) if range.is_empty() => {}
        (Some(Fragment::Written(last)), Fragment::Written(next)) if last.end == next.start => {
            last.end = next.end;
        }
        (_, fragment) => fragments.push(fragment),
    }
}

/// Keeps a word from being taken for the macro of that name.
pub(super) fn shielded(word: &[u8], fragment: Fragment) -> [Fragment; 4] {
    [
        Fragment::Directive(macro_pragma("push_macro", word).into()),
        Fragment::Directive([b"#undef ", word].concat().into()),
        fragment,
        Fragment::Directive(macro_pragma("pop_macro", word).into()),
    ]
}

/// `#pragma push_macro("NAME")`
pub(super) fn macro_pragma(verb: &str, name: &[u8]) -> Vec<u8> {
    [b"#pragma ", verb.as_bytes(), b"(\"", name, b"\")"].concat()
}
