//! Each case shows the marked items in `‹›`.

use plainc_syntax::Extent;
use plainc_syntax::ast::ItemKind;
use plainc_target::Dialect;

use crate::support::{Unit, c11, gnu23, unmarked};

#[track_caller]
fn check(dialect: Dialect, expected: &str) {
    let unit = Unit::correct(&unmarked(expected), dialect, Extent::Demanded);
    let marked = unit.ast.items.iter().filter(|item| item.marked).map(|item| item.span);
    assert_eq!(unit.grouped(plainc_syntax::Span::new(0, unit.source.end()), marked), expected);
    assert_eq!(unit.outline.needs_lowering(), expected.contains('‹'));
}

#[track_caller]
fn marks_body(dialect: Dialect, body: &str) {
    check(dialect, &format!("typedef int T, F(void); int a[2], x; ‹void f(void) {{ {body} }}›"));
}

#[track_caller]
fn spares_body(dialect: Dialect, body: &str) {
    check(dialect, &format!("typedef int T, F(void); int a[2], x; void f(void) {{ {body} }}"));
}

#[test]
fn a_lambda_wherever_an_operand_may_stand() {
    for body in [
        "[]{}();",
        "if (x) [x]{}();",
        "do [&]{}(); while (0);",
        "l: [=](int y){}(1);",
        "(void)[]{};",
        "(T)[]{ return 1; }();",
        "x = x * [x]{ return x; }();",
        "x = sizeof []{ return 1; }();",
        "x = ++[]{ return a; }()[0];",
        "return x ? 0 : <::> <% %>();",
        "switch (x) { case []{ return 1; }(): ; }",
        "int b[([]{ return 1; })()];",
        "int b[] = { [x]{ return x; }() };",
        "int b[] = { 1, [&x](int y){ return y; }(1) };",
        "int b[] = { [y = 1]{ return y; }() };",
        "int b[] = { [x] [[gnu::cold]] { return x; }() };",
        "int b[] = { [0] = []{ return 1; }() };",
        "struct { int w : []{ return 1; }(); } s;",
        "enum { E = []{ return 1; }() };",
        "typeof([]{}) *p;",
        "int b __attribute__((aligned([]{ return 8; }())));",
        r#"asm("" :: "r"([]{ return 1; }()));"#,
        "x = ({ []{ return 1; }(); });",
    ] {
        marks_body(gnu23(), body);
    }
}

#[test]
fn other_brackets_are_no_lambda() {
    for body in [
        "(a)[x](1); a[0][x](1); x++[a]; \"s\"[x];",
        "x = sizeof(int *[2]) + sizeof(T[]){1}[x];",
        "int b[] = { [0] = 1, [x] = 2, [1 ... 2] = 3 };",
        "enum { E }; int b[][1] = { [E] {1}, [1] {2} }, c[] = { [E] (1) };",
        "[[maybe_unused]] int b [[a]] [2]; [[fallthrough]];",
        r#"asm("" : [x] "=r"(x) : [a] "r"(a));"#,
        "int (*g(void))[] { return 0; }",
    ] {
        spares_body(gnu23(), body);
    }
}

#[test]
fn static_functions_in_a_block() {
    for body in [
        "static int g(void) { return 1; }",
        "int static *g(void);",
        "static int n, (g)(void);",
        "static int (*g(void))[2];",
        "static F g;",
        "typedef F G; static G (g);",
        "static typeof(f) g;",
        "l: static g(void) {}",
    ] {
        marks_body(gnu23(), body);
    }
    spares_body(gnu23(), "static int (*p)(void), b[2]; static F *q; static T t; int g(void) {}");
    spares_body(gnu23(), "static typeof(x) y = 1; void g(int b[static 1]);");
}

#[test]
fn the_rest_of_the_papers() {
    for body in [
        "T y = { x; };",
        "int b[2] = { a; [0] = 1 };",
        "int b[][2] = { [1] = { a; 1 } };",
        "x = (T){ x; };",
        "return goto f();",
        "_Self();",
        "void (_Call_as(1) *p)(void);",
        "constexpr int y = 1;",
        "auto y = 1;",
    ] {
        marks_body(gnu23(), body);
    }
    spares_body(gnu23(), "x = ({ x; }); goto l; l: { x; } __auto_type y = 1;");
}

#[test]
fn spellings_only_where_the_dialect_lacks_them() {
    for body in [
        "bool b;",
        "x = true;",
        "x = (false);",
        "void *p = nullptr;",
        "static_assert(1, \"\");",
        "_Static_assert(1);",
        "alignas(8) int y;",
        "x = alignof(int);",
        "static thread_local int y;",
        "typeof(x) y;",
        "x = (typeof_unqual(x))1;",
        "T y = {};",
        "int b[][1] = { {} };",
    ] {
        marks_body(c11(), body);
        spares_body(gnu23(), body);
    }
    marks_body(c11(), "nullptr_t p;");
    marks_body(Dialect { empty_initializer: false, ..gnu23() }, "x = (T){};");
    spares_body(c11(), "_Bool b; _Static_assert(1, \"\"); __typeof__(x) y; _Float16 h; {}");
}

#[test]
fn users_of_infectious_names() {
    check(
        gnu23(),
        "‹constexpr int n = 1;› ‹int a[n];› int b[1]; ‹int f(void) { return sizeof a; }›",
    );
    check(gnu23(), "‹auto p = 1;› ‹enum { E = sizeof p };› ‹int a[E];›");
    check(gnu23(), "‹auto f(void) { return 1; }› ‹int g(void) { return f(); }› int *p = g;");
    check(gnu23(), "‹int (*p)() = []{ return 1; };› ‹typeof(p) q;›");
    check(gnu23(), "‹typedef _Call_as(2) int F(void);› ‹F f;› ‹void g(void) { f(); }›");
    check(c11(), "‹nullptr_t n;› ‹void *p = nullptr;› ‹void f(void) { n; }› ‹void g(void) { p; }›");
}

#[test]
fn infection_reaches_earlier_items() {
    check(c11(), "‹typedef struct s S;› ‹struct s { nullptr_t p; };› ‹void f(S *s) { s->p; }›");
}

#[test]
fn a_body_or_a_member_does_not_infect() {
    check(gnu23(), "‹int f(void) { auto x = 1; return x; }› int g(void) { return f(); }");
    check(c11(), "‹bool b;› int f(void) { return b; }");
    check(gnu23(), "‹constexpr int n = 1;› int f(struct s *s) { return s->n + (*s).n; }");
}

#[test]
fn a_suspect_that_does_not_parse_is_left_to_the_compiler() {
    let unit = Unit::correct("void f(void) { auto b = @{ g(); }; }", gnu23(), Extent::Demanded);
    let [item] = &unit.ast.items[..] else { panic!() };
    assert!(!item.marked && matches!(item.kind, ItemKind::Opaque { .. }));
}

#[test]
fn broken_plain_c_is_left_to_the_compiler() {
    for text in [
        "int f(void) { return (1; } int g(void) { return 2; }",
        "int f(void) { if (1) { return 1; } int g(void) { return 2; }",
        "int a[] = { 1; int b; int f(void) { return 1; }",
        "int a[2; } ) int b;",
        "int f(int x { return x; }",
        "int f(void) { return a[1; }",
    ] {
        check(gnu23(), text);
    }
}

#[test]
fn a_vendor_syntax_does_not_hide_later_items() {
    check(gnu23(), "int __far f(void) __at(1) { __try { } __except(1) { } } ‹int x = { 1; };›");
}
