//! Changes C text by whole tokens and groups, so that it often still parses.

use fastrand::Rng;
use plainc_syntax::{Source, Token, TokenKind};

/// Each with the blanks, comments and directives before it.
type Tokens = Vec<(TokenKind, Vec<u8>)>;

const ODDITIES: &str = "0 1 -1 255 2147483647 0xffffffffffffffff 1e308 0.0 1wb 'a' \"\" nullptr _Self __func__ void auto \
    constexpr static const volatile _Atomic register extern typedef _Complex __int128 bool union goto sizeof {} [] [&] [=] \
    _Defer return break continue -> ...";

/// `text` with a few changes, for which it and `other` give the material.
pub fn mutate(text: &[u8], other: &[u8], random: &mut Rng) -> Vec<u8> {
    let (mut tokens, other) = (tokens(text), tokens(other));
    for _ in 0..random.usize(1..4) {
        let donor = if random.bool() { tokens.clone() } else { other.clone() };
        if tokens.is_empty() {
            return text.into();
        }
        let (at, from) = (random.usize(..tokens.len()), random.usize(..donor.len()));
        let oddity = random.choice(ODDITIES.split(' ').collect::<Vec<_>>()).unwrap();
        let oddity = (TokenKind::Invalid, format!(" {oddity} ").into());
        match random.u8(..10) {
            0 => _ = tokens.remove(at),
            1 => tokens.insert(at, oddity),
            2 | 3 => {
                let word = (at..tokens.len()).find(|&at| {
                    matches!(
                        tokens[at].0,
                        TokenKind::Identifier | TokenKind::Number | TokenKind::Int
                    )
                });
                tokens[word.unwrap_or(at)] = oddity;
            }
            // These keep the syntax more often, and so reach the later stages.
            4..=6 => {
                let word = (at..tokens.len())
                    .find(|&at| matches!(tokens[at].0, TokenKind::Identifier | TokenKind::Number))
                    .unwrap_or(at);
                let twin = donor[from..].iter().find(|token| token.0 == tokens[word].0);
                tokens[word] = twin.unwrap_or(&donor[from]).clone();
            }
            _ => {
                let (hole, graft) = (group_at(&tokens, at), group_at(&donor, from));
                let fits = tokens.get(hole.start).map(|token| token.0)
                    == donor.get(graft.start).map(|token| token.0);
                tokens.splice(
                    if fits { hole } else { hole.start..hole.start },
                    donor[graft].iter().cloned(),
                );
            }
        }
    }
    tokens.into_iter().flat_map(|(_, bytes)| bytes).collect()
}

fn tokens(text: &[u8]) -> Tokens {
    let source = Source::new(text.into()).unwrap();
    let mut start = 0;
    let with_gap = |token: &Token| {
        let end = token.end as usize;
        (token.kind, text[std::mem::replace(&mut start, end)..end].to_vec())
    };
    source.tokens.iter().map(with_gap).collect()
}

/// The next bracketed group, or the next statement if one starts first.
fn group_at(tokens: &Tokens, from: usize) -> std::ops::Range<usize> {
    use TokenKind::*;
    let start = (from..tokens.len())
        .find(|&at| matches!(tokens[at].0, LParen | LBracket | LBrace | Semicolon))
        .unwrap_or(from);
    let mut depth = 0;
    let end = (start..tokens.len()).find(|&at| {
        depth += i32::from(matches!(tokens[at].0, LParen | LBracket | LBrace))
            - i32::from(matches!(tokens[at].0, RParen | RBracket | RBrace));
        depth <= 0 && (tokens[start].0 != Semicolon || (at > start && tokens[at].0 == Semicolon))
    });
    start..end.map_or(tokens.len(), |end| end + 1)
}
