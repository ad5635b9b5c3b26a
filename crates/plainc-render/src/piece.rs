//! What lowering hands to rendering.

use plainc_syntax::{Pos, Span};

/// The lowered unit is a flat list of pieces, from its first token to its last.
///
/// Unchanged text is `Gap(0), Tokens(0..n), Gap(n)`. Replacing tokens `a..b` gives
/// `Tokens(..a), Gap(a), Text(..), Gap(b), Tokens(b..)`; removing them gives the same without
/// the text. Tokens may be moved, repeated or dropped. A gap is never repeated on its own, but
/// is repeated within repeated `Tokens`. Tokens move only to a place just before or after their
/// top-level item, or within it.
///
/// A renderer keeps neighbouring pieces from fusing into one token.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    /// The tokens, with the gaps between them.
    Tokens(Span),
    /// The white space, comments and directives before this token.
    Gap(Pos),
    /// New tokens, on one line.
    Text(String),
    /// Goes before the new text that stands for a folded constant: a renderer for people says in
    /// a comment, before that text, that it came from these tokens.
    Folded(Span),
    /// A comment for people, without delimiters, on a line of its own.
    Comment(String),
    /// A whole directive line, such as `#pragma pack(pop)`.
    Directive(String),
    /// Leaves the pragma with this index in [`Source::directives`] out of its gap. It may stand
    /// anywhere in the list.
    ///
    /// [`Source::directives`]: plainc_syntax::Source::directives
    WithoutPragma(usize),
    /// Starts a line, as deep as the line that holds the last piece of the user's code, or the
    /// innermost open `Hoisted`, plus the open `Indent`s.
    Newline,
    /// Starts a line, as deep as the line that holds this token, plus the open `Indent`s.
    LineLike(Pos),
    /// Says that the jumps among these tokens no longer go straight to their destinations. A renderer
    /// for people warns of one in an inactive branch, which still does.
    JumpsRewritten(Span),
    Indent,
    Dedent,
    /// Opens a file-scope declaration made from the code at this position. It starts on a line of
    /// its own at the left margin, and its moved tokens lose the indentation of that position's
    /// line. New text in it counts as being on that line. A run of these stands after the gap
    /// before its top-level item, or right after the item's last token. They do not nest.
    Hoisted(Pos),
    /// Closes a `Hoisted`.
    EndHoisted,
}
