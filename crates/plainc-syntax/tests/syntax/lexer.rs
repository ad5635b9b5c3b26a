use plainc_syntax::TokenKind::{self, *};
use plainc_syntax::{DirectiveKind, Location, Source, Span};

use crate::support::lex;

fn kinds(text: &str) -> Vec<TokenKind> {
    let source = lex(text);
    (0..source.end()).map(|pos| source.kind(pos)).collect()
}

/// The tokens, with a `|` between each two.
fn split(text: &str) -> std::string::String {
    let source = lex(text);
    let tokens: Vec<_> = (0..source.end()).map(|pos| source.excerpt(Span::token(pos))).collect();
    tokens.join("|")
}

#[test]
fn takes_the_longest_punctuator() {
    assert_eq!(split("a+++++b>>=c...d..e->f"), "a|++|++|+|b|>>=|c|...|d|.|.|e|->|f");
}

#[test]
fn digraphs_and_vendor_spellings_share_a_kind() {
    assert_eq!(kinds("<: :> <% %> x %: %:%:"), kinds("[ ] { } x # ##"));
    assert_eq!(kinds("__const __signed__ __thread"), [Const, Signed, ThreadLocal]);
}

#[test]
fn numbers_are_preprocessing_numbers() {
    assert_eq!(
        split("1e+3+0x1p-2-.5f 1'000wb 0xe+1 1...2"),
        "1e+3|+|0x1p-2|-|.5f|1'000wb|0xe+1|1...2"
    );
}

#[test]
fn literals_take_their_prefixes_and_escapes() {
    assert_eq!(split(r#"u8"a\"b" L'\'' x"c" R"z(")")z""#), r#"u8"a\"b"|L'\''|x|"c"|R"z(")")z""#);
    assert_eq!(kinds(r#"U"" u'x' "/*" '"'"#), [String, Character, String, Character]);
}

#[test]
fn bad_bytes_and_open_quotes_are_invalid() {
    assert_eq!(kinds("@ \"open\nx 'y"), [Invalid, Invalid, Identifier, Invalid]);
    assert_eq!(Source::new(b"caf\xe9".to_vec()).unwrap().kind(0), Invalid);
}

#[test]
fn skips_comments() {
    assert_eq!(split("a /* b\n*/ c // d\ne /* open"), "a|c|e");
}

#[test]
fn a_universal_character_name_spells_the_same_name() {
    let source = lex(r"café caf\u00e9 caf\U000000E9 cafe");
    assert_eq!([source.name(1), source.name(2)], [source.name(0); 2]);
    assert_ne!(source.name(3), source.name(0));
}

#[test]
fn line_markers_place_tokens() {
    let source = lex("# 1 \"a.c\"\nx\n# 7 \"b\\\\c.h\" 1 3\n\ny\n# 3 \"a.c\" 2\nz");
    assert_eq!(source.files, [&b"a.c"[..], br"b\c.h"]);
    let place = |file, line, system| Location { file, line, system };
    let places = [place(0, 1, false), place(1, 8, true), place(0, 3, false)];
    assert_eq!([0, 1, 2].map(|pos| source.location(pos)), places);
}

#[test]
fn directives_are_kept_apart_from_tokens() {
    let source = lex("a\n#pragma pack(1)\nb\n  #ident \"x\"\n");
    assert_eq!(source.end(), 2);
    let found: Vec<_> = source.directives.iter().map(|line| (line.kind, line.before)).collect();
    assert_eq!(found, [(DirectiveKind::Pragma, 1), (DirectiveKind::Other, 2)]);
}
