//! Each case shows in `‹›` what is parsed on demand.

use plainc_syntax::ast::{ItemKind, StmtKind};
use plainc_syntax::{Extent, Span};

use crate::support::{Unit, gnu23, unmarked};

#[track_caller]
fn check(expected: &str) -> Unit {
    let unit = Unit::correct(&unmarked(expected), gnu23(), Extent::Demanded);
    let items = unit.ast.items.iter().map(|item| item.span);
    assert_eq!(unit.grouped(Span::new(0, unit.source.end()), items), expected);
    unit
}

#[test]
fn nothing_if_nothing_is_marked() {
    assert!(check("int a; inline int f(void) { return a; }").ast.inline_definitions.is_empty());
}

#[test]
fn what_marked_items_mention_transitively() {
    check("‹enum { N };› ‹typedef int A[N];› int b; ‹A a;› ‹void f(void) { _Self; a; }› A c;");
}

#[test]
fn every_declaration_of_a_name_earlier_or_later() {
    check("‹int a[];› ‹void f(void);› ‹void f(void) { _Self; a; }› ‹int a[2];› ‹void f();› int b;");
}

#[test]
fn a_tag_where_it_is_first_declared_and_where_it_is_defined() {
    check(
        "‹struct s *p;› struct s *q; ‹void f(struct s *r) { _Self; }› ‹struct t { struct s {} m; };›",
    );
    check(
        "void g(struct s { int m; } *r); void h(void) { enum { s }; } ‹void f(struct s *r) { _Self; }›",
    );
}

#[test]
fn only_the_header_of_an_unmarked_function() {
    let unit = check("int a; ‹typedef int T;› ‹T g(void) { a +; }› ‹void f(void) { _Self; g; }›");
    let ItemKind::Parsed(g) = unit.ast.items[1].kind else { panic!() };
    assert!(matches!(&unit.ast[g].kind, StmtKind::Function(g) if g.body.is_none()));
}

#[test]
fn what_does_not_parse_is_opaque_and_keeps_its_names() {
    let unit =
        check("‹struct s { enum { A } e; } a @ 1, (^b)(void);› ‹void f(void) { _Self; b; }›");
    let ItemKind::Opaque { names, tags } = &unit.ast.items[0].kind else { panic!() };
    let words = |list: &[u32]| list.iter().map(|&pos| unit.source.word_at(pos)).collect::<String>();
    assert_eq!([words(names), words(tags)], ["Aab", "s"]);
}

#[test]
fn inline_definitions() {
    let text = "inline int a(void); inline int a(void) { return 1; } inline int a(void), a(void);
        inline int b(void) { return 2; } int b(void);
        extern inline int c(void) { return 3; }
        static inline int d(void) { return 4; }
        inline int e(void);
        auto marked = 1;
        # 1 \"system.h\" 1 3
        inline int f(void) { return 5; }";
    let unit = Unit::correct(text, gnu23(), Extent::Demanded);
    let [definition] = &unit.ast.inline_definitions[..] else { panic!() };
    assert_eq!(unit.source.names.spelling(definition.name), "a");
    assert_eq!(unit.text(definition.body), "{ return 1; }");
    assert_eq!(definition.declarations, [0, 7, 18]);
}
