//! Damaged programs: whatever comes out, there is no panic, and the spans still hold.

use plainc_syntax::ast::ItemKind;
use plainc_syntax::{Extent, Span, extension_syntax};
use plainc_target::Dialect;

use crate::support::{Unit, c11, gnu23, lex};

/// Correct top-level items, each with some rarely seen syntax.
pub const CORNERS: &[&str] = &[
    ";",
    "main() { return 0; }",
    "*f(a, b) register a; char *b; { return 0; }",
    "int (*f(a, g))() int (*g)(); { return g; }",
    "__attribute__((cold)) f(a) { static n; const m = 1; }",
    "x, y[2] = { 1 };",
    "int typedef unsigned T, *P;",
    "long const long unsigned _Complex volatile x;",
    "unsigned _BitInt(3) a, f(_BitInt(2 + 2) unsigned, ...), g(...);",
    "_Atomic(int *) _Alignas(8) const *_Atomic p;",
    "enum [[u]] e : const unsigned long { A [[u]] = 1, B __attribute__((u)), } x;",
    "enum e : const long;",
    "struct s { int a : 1 __attribute__((u)), __attribute__((u)) : 0, b; struct { int c; }; };",
    "union { __extension__ _Static_assert(1, \"a\" \"b\"); } u;",
    "__extension__ __extension__ typedef __signed__ __int128 T;",
    "asm(\".text\");",
    "[[u, , v::w()]];",
    "__declspec(dllimport noreturn align(8)) void f(void) __asm__(\"g\") __attribute__(());",
    "void f(int a[_Nonnull static 1], int (*)[*], int *_Nullable, int [[u]] (*[2]) [[u]], int ());",
    "void f(void (__attribute__((u)) *)(int), int (_Call_as(1) *g)(void), int * [[u]] const p);",
    "typeof(void (void)) _Call_as(2) *f(void) [[u]] __attribute__((u)) { return goto _Self(); }",
    "int a<::> = <% <:1 ... 2:> = 1, <:3:> 4 %>;",
    "struct s x = { a: 1, .b.c[1] = { 2 }, .d = (static const int){ 3 }, { y; .e = 1 } };",
    "int x = __builtin_types_compatible_p(int, long[]) + __builtin_offsetof(struct s, a.b[1]);",
    "int x = _Generic(int, int (*)(int): 'a', default: L\"b\") ?: sizeof(struct { int a; });",
    "int\n# 3 \"a.h\" 1\nx\n#pragma weak x\n=\n# 9\n1;",
    "void f(int n) { switch (n) { case 1: int a; default: } for (static_assert(1);;) l: ; }",
    "void f(int n) { __label__ l; void *p = &&l; goto *p; l: n = ({ __real__ n; }); asm(\"\" :::); }",
    "void f(int n) { if (n) do n++; while (n); else while (n) __extension__ asm(\"\"); }",
    "auto f(int n) { static int g(int); auto h = [=, &n, m = n](auto x) { return x; }; }",
    "constexpr bool f(typeof(nullptr) p) { thread_local alignas(8) int a = {}; return true; }",
];

const ROUNDS: u64 = 3000;

#[test]
fn damaged_programs_end_in_a_tree_or_an_error() {
    let tokens = |text: &&str| {
        let source = lex(text);
        (0..source.end()).map(|pos| source.excerpt(Span::token(pos))).collect::<Vec<_>>()
    };
    let programs: Vec<Vec<String>> = CORNERS.iter().map(tokens).collect();
    let vocabulary = programs.concat();
    for seed in 0..ROUNDS {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut program = vec!["typedef int T, s;".to_owned()];
        for _ in 0..random.usize(1..3) {
            program.extend_from_slice(random.choice(&programs).unwrap());
        }
        for _ in 0..random.usize(1..4) {
            let start = random.usize(..=program.len());
            let removed = start..program.len().min(start + random.usize(..3));
            let from = random.usize(..vocabulary.len() - 3);
            program.splice(removed, vocabulary[from..from + random.usize(..4)].iter().cloned());
        }
        check(&program.join(" "), random.choice([c11(), gnu23()]).unwrap());
    }
}

fn check(text: &str, dialect: Dialect) {
    println!("{text}");
    let whole = Unit::new(text, dialect, Extent::Everything);
    let failed = whole.ast.items.iter().filter(|item| matches!(item.kind, ItemKind::Opaque { .. }));
    assert!(failed.count() <= whole.diagnostics.len(), "an item failed in silence");
    let tokens = Span::new(0, whole.source.end());
    for span in whole.diagnostics.iter().map(|diagnostic| diagnostic.primary.span) {
        assert!(tokens.encloses(span) && !span.is_empty());
    }
    let demanded = Unit::new(text, dialect, Extent::Demanded);
    assert!(demanded.diagnostics.iter().all(|diagnostic| whole.diagnostics.contains(diagnostic)));
    let signs = extension_syntax(&whole.source);
    if whole.diagnostics.is_empty() {
        assert!(signs.is_empty() || whole.outline.needs_lowering(), "a mark is missing");
    }
}
