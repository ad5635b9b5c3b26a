//! Each case shows in `‹›` what is found.

use plainc_syntax::{Extent, Span, extension_syntax};

use crate::support::{Unit, c11, lex, unmarked};

#[track_caller]
fn check(expected: &str) {
    let text = unmarked(expected);
    let unit = Unit::new(&text, c11(), Extent::Demanded);
    let signs = extension_syntax(&lex(&text));
    assert_eq!(unit.grouped(Span::new(0, unit.source.end()), signs.into_iter()), expected);
}

#[test]
fn finds_signs_in_fragments() {
    check("} else ‹return goto› ‹_Self›(‹_Call_as›");
    check("SORT(a, n) qsort(a, n, ‹[]›(void *p, void *q) {");
    check("TWICE(x) ‹[]›(int y) { return y; }");
    check("FIND ‹[]›(int y) -> const T * { return");
    check("{ ‹_Defer› a++; ‹defer› free(p); ‹defer› { } }");
    check("f(‹[&]›, ‹[=, &a]›");
    check("x = ‹[a, b = 1]› { return a;");
    check("{ ‹[a]› { return a; } }");
    check("MOVE(p) (typeof(p)){ p‹;› .x = 1 }");
    check("{ a‹;› [i] = 1");
    check("int b = { a‹;› };");
    check("‹constexpr› unsigned *f(int a) {");
    check("void f(void) { ‹static› int g(void) { } }");
}

#[test]
fn plain_c_has_none() {
    check("int a[] = { [N] = 1, [M] {2}, [&b - &c] = 3 }; x = a[i](1); y = (int[]){ 1 };");
    check("x = a[i]->b * c; y = a[i](1)->b;");
    check("struct defer { int defer; }; defer(f); defer = 1; defer: goto defer;");
    check("int (*f(void))[] { a; [[u]] b; c; .5; goto l; }");
    check("constexpr int n = f(1); static int g(void) { static int h = i(); }");
    check("extern \"C\" { static int f(void) { } }");
    check("void f(void) { static int g(void) { }");
}
