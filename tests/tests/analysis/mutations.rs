//! Mutated cases go through the scanner, the parser, the checker, the evaluator and lowering
//! without a panic. `PLAINC_SEEDS=0..1000000` makes a fuzzing run of this.

use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use plainc_lower::{ConstexprLevel, Limits, Options, Purpose, TailCalls};
use plainc_syntax::{Extent, Source, TokenKind, parse, scan};
use plainc_target::{Compiler, Dialect, Family, Target, Toolchain};
use plainc_tests::{Sandbox, quote, root, seeds};

type Tokens = Vec<(TokenKind, Vec<u8>)>;

#[test]
fn no_mutated_case_panics() {
    let cases = cases();
    assert!(cases.len() > 100);
    let (mut lowered, mut failures) = (0, Vec::new());
    for seed in seeds(3000) {
        let mut random = Rng::with_seed(seed);
        let text = mutate(&cases, &mut random);
        match catch_unwind(AssertUnwindSafe(|| translate(text.clone(), &mut random))) {
            Ok(was_lowered) => lowered += u32::from(was_lowered),
            Err(_) => failures.push(format!("seed {seed}:\n{}", String::from_utf8_lossy(&text))),
        }
    }
    println!("{lowered} mutants were lowered");
    assert!(failures.is_empty(), "{} panics; the first is {}", failures.len(), failures[0]);
    assert!(lowered > 0, "no mutant got as far as lowering");
}

/// The tokens of each case, with its macros expanded and without its headers.
fn cases() -> Vec<Tokens> {
    let script = format!(
        "find {} -name '*.c' | sort | while read -r file; do grep -v 'include *[<\"]' \"$file\" | gcc -E -P -x c -; echo @@; done",
        quote(root().join("fixtures/cases"))
    );
    let expanded = Sandbox::new().ok(&script).stdout;
    let tokens = |text: &str| {
        let source = Source::new(
            format!(
                "typedef unsigned long size_t, uint32_t; int printf(const char *, ...);\n{text}"
            )
            .into(),
        )
        .unwrap();
        (0..source.end()).map(|pos| (source.kind(pos), source.bytes(pos).to_vec())).collect()
    };
    expanded.split("@@").map(tokens).collect()
}

const ODDITIES: &str = "0 1 -1 255 2147483647 0xffffffffffffffff 1e308 0.0 1wb 'a' \"\" nullptr _Self __func__ void auto \
    constexpr static const volatile _Atomic register extern typedef _Complex __int128 bool union goto sizeof {} [] [&] [=]";

fn mutate(cases: &[Tokens], random: &mut Rng) -> Vec<u8> {
    let mut tokens = cases[random.usize(..cases.len())].clone();
    for _ in 0..random.usize(1..4) {
        let donor =
            if random.bool() { tokens.clone() } else { cases[random.usize(..cases.len())].clone() };
        let (at, from) = (random.usize(..tokens.len()), random.usize(..donor.len()));
        let oddity = (
            TokenKind::Invalid,
            random.choice(ODDITIES.split(' ').collect::<Vec<_>>()).unwrap().into(),
        );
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
    tokens.into_iter().map(|(_, bytes)| bytes).collect::<Vec<_>>().join(&b' ')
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

/// Whether the text got all the way to lowered code.
fn translate(text: Vec<u8>, random: &mut Rng) -> bool {
    let new = random.bool();
    let dialect = Dialect {
        c99_keywords: true,
        c23_keywords: new,
        nullptr: new,
        typeof_keyword: new,
        auto_inference: new,
        constexpr_objects: new,
        musttail: new,
        ..Dialect::default()
    };
    let compiler = Compiler {
        family: if new { Family::Clang } else { Family::Gcc },
        major: if new { 22 } else { 12 },
        minor: 0,
    };
    let toolchain = Toolchain { compiler, dialect, target: Target::x86_64_linux() };
    let options = Options {
        tail_calls: if random.bool() { TailCalls::Auto } else { TailCalls::Trampoline },
        constexpr: if random.u8(..8) == 0 {
            ConstexprLevel::Clause7
        } else {
            ConstexprLevel::Relaxed
        },
        limits: Limits { steps: 20_000, depth: 600, memory_mib: 1 },
        purpose: if random.bool() { Purpose::Compile } else { Purpose::Migrate },
        ..Options::default()
    };
    let mut source = Source::new(text).unwrap();
    let outline = scan(&mut source, &dialect);
    let (ast, errors) = parse(&source, &outline, Extent::Demanded);
    let lowered = plainc_lower::lower(&source, &ast, &toolchain, &options);
    let pieces = lowered.pieces.filter(|_| errors.is_empty());
    pieces.is_some_and(|pieces| !plainc_render::expanded(&source, &pieces).is_empty())
}
