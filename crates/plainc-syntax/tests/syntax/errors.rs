//! Each case shows in `‹›` where the errors point.

use plainc_syntax::{Code, Diagnostic, Extent, Span};

use crate::support::{Unit, gnu23, unmarked};

#[track_caller]
fn errors(expected: &str, extent: Extent) -> Vec<Diagnostic> {
    let unit = Unit::new(&unmarked(expected), gnu23(), extent);
    let places = unit.diagnostics.iter().map(|diagnostic| diagnostic.primary.span);
    assert_eq!(unit.grouped(Span::new(0, unit.source.end()), places), expected);
    unit.diagnostics
}

#[test]
fn say_what_was_expected() {
    for (text, message) in [
        ("void f(int a) { a = 1 ‹a› = 2; }", "expected `;`, found `a`"),
        ("void f(void) { return 1 ‹}›", "expected `;`, found `}`"),
        ("int a = 1 + ‹;›", "expected an expression, found `;`"),
        ("int a = f(1 ‹2›);", "expected `,` or `)`, found `2`"),
        ("int a = f(‹,›);", "expected an expression or `)`, found `,`"),
        ("int a = b[1‹;›", "expected `]`, found `;`"),
        ("int a[] = { 1 ‹\"b\"› };", "expected `,` or `}`, found a string literal"),
        ("int a = b ? c‹;›", "expected `:`, found `;`"),
        ("int a = b.‹int›;", "expected a name, found `int`"),
        ("int a, ‹while›;", "expected a name, found `while`"),
        ("int ‹true›;", "expected a name or `;`, found `true`"),
        ("void f(int, ‹)›;", "expected a type, found `)`"),
        ("void f(void) { if ‹1›; }", "expected `(`, found `1`"),
        ("void f(void) { do {} ‹;› }", "expected `while`, found `;`"),
        ("void f(void) { ‹else›; }", "expected a statement or `}`, found `else`"),
        ("void f(void) { return goto‹;› }", "expected an expression, found `;`"),
        ("void f(void) ‹{›", "expected a statement or `}`, found the end of the input"),
        ("auto f = [](int a) ‹return› a;", "expected `{`, found `return`"),
        ("auto f = [a ‹b›] {};", "expected `]`, found `b`"),
        ("auto f = [](‹a›) {};", "expected a type or `)`, found `a`"),
        ("typedef int T; int a = 1 + ‹T›;", "expected an expression, found `T`"),
        ("int a = f(‹int›);", "expected an expression, found `int`"),
        ("int a = f(‹{›});", "expected an expression, found `{`"),
        ("int a = ‹asm›(\"\");", "expected an expression, found `asm`"),
        ("int a ‹{›}", "expected `=` or `;`, found `{`"),
        ("int a = ‹@›;", "expected an expression, found `@`"),
        ("int a = ‹#›if;", "expected an expression, found `#`"),
        ("int a = ‹'b;›", "expected an expression, found a literal with no closing quote"),
        ("‹return›;", "expected a declaration, found `return`"),
        ("‹}›", "expected a declaration, found `}`"),
    ] {
        let found = errors(text, Extent::Everything);
        assert_eq!((found[0].code, &*found[0].message), (Code::Syntax, message));
    }
}

#[test]
fn come_from_each_marked_item_and_no_other() {
    let text = "void f(void) { []{ 1 + ‹;› }; } int g(void) { 1 +; } void h(void) { _Self(‹;› }";
    assert_eq!(errors(text, Extent::Demanded).len(), 2);
}

#[test]
fn a_malformed_extension_is_ours_to_report() {
    for text in [
        "void f(void) { struct s a = { b; .c = 1‹;› }; }",
        "void f(int a) { [a ‹b›] {}; }",
        "void f(int a) { [a, ‹=›] {}; }",
    ] {
        assert_eq!(errors(text, Extent::Demanded)[0].code, Code::Syntax);
    }
}

#[test]
fn two_brackets_open_an_attribute() {
    for text in ["int b = a‹[[›]{ return 1; }()];", "int a‹[[›](int x){ return x; }(1)];"] {
        assert_eq!(errors(text, Extent::Demanded)[0].message, "`[[` always opens an attribute");
    }
}

#[test]
fn cxx_lambdas_get_a_way_out() {
    for (lambda, help) in [
        ("[a]() ‹mutable› {}", "[&name]"),
        ("(int[]){ [a] ‹mutable› { return 1; }() }", "[&name]"),
        ("[‹&b = a›] {}", "[b = &object]"),
        ("[]() ‹noexcept(1)› -> int {}", "no exceptions"),
        ("[]() ‹constexpr› {}", "already"),
        ("[=, ‹*this›] {}", "by its own name"),
        ("[]‹<class U>›(U u) {}", "auto"),
    ] {
        let found = errors(&format!("void f(int a) {{ {lambda}; }}"), Extent::Demanded);
        assert!(found.iter().all(|each| each.code == Code::CxxOnly));
        assert!(found[0].message.ends_with("is C++ only"));
        assert!(found[0].help.as_ref().unwrap().contains(help), "{lambda}");
    }
    errors("void f(int this) { [this] {}; } void g(void) { [this = 1] {}; }", Extent::Demanded);
}
