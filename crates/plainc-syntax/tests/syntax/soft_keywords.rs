//! Each case shows in `‹›` the words that become keywords.

use plainc_syntax::{Extent, Span, TokenKind};
use plainc_target::Dialect;

use crate::support::{Unit, c11, gnu23, lex, unmarked};

#[track_caller]
fn check(dialect: Dialect, expected: &str) -> Unit {
    let text = unmarked(expected);
    let (lexed, unit) = (lex(&text), Unit::correct(&text, dialect, Extent::Everything));
    let all = Span::new(0, lexed.end());
    let changed = all.positions().filter(|&pos| lexed.kind(pos) != unit.source.kind(pos));
    assert_eq!(unit.grouped(all, changed.map(Span::token)), expected);
    unit
}

#[test]
fn a_dialect_that_has_them_has_them_everywhere() {
    let text = "‹inline› ‹bool› f(int *‹restrict› p) { ‹asm›(\"\"); return ‹true›; }";
    let unit = check(gnu23(), text);
    assert_eq!([0, 1].map(|pos| unit.source.kind(pos)), [TokenKind::Inline, TokenKind::Bool]);
}

#[test]
fn an_older_dialect_gets_them_where_they_are_undeclared() {
    for text in [
        "‹bool› a = ‹true›, b = (‹bool›)‹false›; void *p = ‹nullptr›;",
        "void f(‹bool›), g(‹bool›, ‹bool›), h(‹bool› *), i(int (‹bool›)); void j(‹bool›) {}",
        "‹constexpr› int a = 1; int ‹constexpr› b = 1; static ‹constexpr› auto c = 1;",
        "int *p = &(int ‹constexpr›){1}; int ‹thread_local› (*f)(void);",
        "‹alignas›(8) int a; int ‹alignas›(int) b; int c = ‹alignof›(‹typeof›(a));",
        "struct s { ‹static_assert›(1); ‹bool› b : 1; ‹bool› : 0; }; enum e : ‹bool› { A };",
        "int a = _Generic(0, ‹bool›: ‹true›, ‹typeof_unqual›(0): 1 ? ‹true› : ‹false›);",
    ] {
        check(c11(), text);
    }
}

#[test]
fn a_program_keeps_its_own_names() {
    let words = "bool true false nullptr nullptr_t static_assert alignas alignof thread_local \
                 typeof typeof_unqual constexpr asm inline restrict _Float32";
    for word in words.split(' ') {
        for template in [
            "typedef int W; W a, f(W); int b = (W)1 + sizeof(W);",
            "typedef struct { int a; } W; W *p;",
            "enum { W }; int a = W;",
            "int W; int f(void) { W = 1; return (W) * 2; }",
            "int W = 1, *p = &W;",
            "char *W, *a;",
            "static W = 1;",
            "unsigned W[2];",
            "int a, (*W)(int);",
            "int W __attribute__((unused));",
            "int W(int); void f(void) { W(1); }",
            "int W(int a) { return W(a); }",
            "W(int a) { return W(a); }",
            "int f(int W) { return W; } void g(char *W);",
            "int f(W) int W; { return W; }",
            "struct s { int W; } s = { .W = 1 }, t = { W: 1 }; int f(struct s *p) { return p->W; }",
            "struct s { int W : 1; }; int a = __builtin_offsetof(struct s, W);",
            "struct W { struct W *p; }; enum W e;",
            "void f(void) { __label__ W; goto W; W: g(&&W); }",
            "int a __attribute__((W, mode(W)));",
        ] {
            let unit = check(Dialect::default(), &template.replace('W', word));
            assert!(!unit.outline.needs_lowering(), "{word} in {template}");
        }
    }
}

#[test]
fn a_name_ends_with_its_scope() {
    check(c11(), "void f(int bool); ‹bool› a; void g(void) { { int true = true; } a = ‹true›; }");
    check(c11(), "struct bool { int bool; ‹bool› b; }; ‹bool› bool; int a = sizeof(bool);");
}

#[test]
fn extended_floats_are_keywords_unless_declared() {
    check(gnu23(), "‹_Float32› a; _Complex ‹_Float64› b; ‹_Float16› _Complex c; int f(‹__bf16›);");
    check(
        gnu23(),
        "typedef float _Float32; typedef ‹__float128› _Float128; _Float32 f(_Float128);",
    );
}

#[test]
fn c89_may_have_inline_and_restrict() {
    let unit = check(Dialect::default(), "static ‹inline› int f(int *‹restrict› p);");
    assert!(!unit.outline.needs_lowering());
}
