//! Each case shows in `‹›` the identifiers that are read as expressions.

use plainc_syntax::ast::{Derivation, ExprKind, ItemKind, StmtKind, TypeSpecifier};
use plainc_syntax::{Extent, Span};

use crate::support::{Unit, gnu23, unmarked};

#[track_caller]
fn check(expected: &str) {
    let prelude = "typedef int T; int a; ";
    let unit =
        Unit::correct(&(prelude.to_owned() + &unmarked(expected)), gnu23(), Extent::Everything);
    let values = unit.ast.exprs.iter().filter(|expr| matches!(expr.kind, ExprKind::Identifier));
    let own = Span::new(unit.ast.items[2].span.start, unit.source.end());
    assert_eq!(unit.grouped(own, values.map(|expr| expr.span)), expected);
}

#[test]
fn a_statement_or_a_declaration() {
    check("void f(void) { T *b; ‹a› *‹b›; T(z); ‹a›(‹z›); T(*g)(T); T: T y; }");
}

#[test]
fn a_declarator_hides_from_its_end_to_that_of_the_block() {
    check("void f(void) { { T T[sizeof(T)], b = sizeof(‹T›); ‹T› * ‹b›; } T * c; }");
    check("void f(void) { long T = (‹T›); { typedef char T; T * b; } ‹T› * ‹a›; }");
    check("void f(void) { { unsigned T; ‹T›; } { struct s T; ‹T›; } { int b, T; ‹T›; } }");
}

#[test]
fn parameters() {
    check("void f(T T, int b[sizeof(‹T›)]); T c; int g(int T) { return (‹T›); } T d;");
    check("int (*f(int T))(int b) { ‹T›; } int (*g(int b))(int T) { T * c; }");
    check("void f(void g(int T)) { T * b; } int (h)(int *T) { ‹T›; }");
    check("int f(b) enum { T } b; { ‹T›; } T c; int g(enum { T } b) { ‹T›; } T d;");
}

#[test]
fn enumerators() {
    check("void f(void) { enum { T = sizeof(T), B = (‹T›) }; ‹T›; }");
    check("void f(void) { struct { enum { T } e; } s; ‹T›; }");
    check("void f(void) { ‹a› = sizeof(enum { T }) + (‹T›); }");
}

#[test]
fn statements_are_scopes() {
    check("void f(void) { for (int T = 0; (‹T›); ‹T›++) ‹T› * ‹a›; T * b; }");
    check("void f(void) { for (int T;;) if (‹a›) ‹T›; else ‹T›; T * b; }");
    check("void f(void) { if (‹a›) for (int T;;) ‹T›; else (T)‹a›; }");
    check("void f(void) { if (sizeof(enum { T })) ‹T›; else if (‹T›) ‹T›; T * b; }");
    check("void f(void) { do sizeof(enum { T }); while ((T)‹a›); while (‹a›) l: (T)‹a›; }");
    check("void f(void) { ‹a› = ({ int T; ‹T›; }) + (T)‹a›; }");
}

#[test]
fn lambdas() {
    check("void f(void) { [T = (T)1, b = (‹T›)](int c[‹T›]) { ‹T› * ‹b›; }; T * b; }");
    check("void f(void) { [](int T) { ‹T›; }((T)1); [](T) { T * b; }; [](auto T) { ‹T›; }; }");
}

#[test]
fn auto_with_and_without_a_type() {
    check("void f(void) { { auto T = 1; ‹T›; } { auto T b; auto T *c; auto T (d) = 1; } }");
    check("void f(void) { { const auto T [[b]] = 1; ‹T›; } { __auto_type T = 1; ‹T›; } }");
    check("void f(void) { static auto T(int b) { return ‹T›(‹b›); } }");
}

#[test]
fn other_name_spaces_hide_nothing() {
    check("struct T { T T; unsigned T : 1; const T : 2; } s = { .T = 1 }; T b = ‹s›.T;");
    check("int b = __builtin_offsetof(struct T, T.T[(T)‹a›]); int c __attribute__((mode(‹T›)));");
    check(
        "void f(void) { __label__ T; goto T; T: ‹a› = &&T; asm goto(\"\" :: [T] \"\"(1) :: T); }",
    );
}

#[test]
fn types_as_operands() {
    check(
        "int b = _Generic(T, T: ‹a›, T *: 1) + _Generic(‹a›, enum e: ‹a›) + __builtin_va_arg(‹a›, T);",
    );
    check("typeof(T) b; typeof(‹a›) c; alignas(T) alignas(‹a›) _Atomic(T) d;");
    check("enum e : T; struct { enum e : ‹a›; enum f : T { A } b; } s;");
}

#[test]
fn types_that_the_compiler_has_built_in() {
    check(
        "__builtin_va_list b; int c = sizeof(__int128_t) + (__uint128_t)-‹a› + sizeof(nullptr_t);",
    );
    check("__u b; __v *c; __w (*d)(__x, int); int e(__y); int g = sizeof(__u);");
    check("void f(void) { u b; v *c = (w *)(x)‹a›; ‹y›(*‹c›); (‹__func__›)[0]; }");
}

#[test]
fn a_parenthesised_typedef_name_is_a_parameter_list() {
    let parameter_is_function = |text| {
        let unit = Unit::correct(text, gnu23(), Extent::Everything);
        let ItemKind::Parsed(item) = unit.ast.items[1].kind else { panic!() };
        let StmtKind::Declaration(declaration) = &unit.ast[item].kind else { panic!() };
        let Derivation::Function(outer) = &declaration.declarators[0].declarator.derivations[0]
        else {
            panic!()
        };
        matches!(&outer.list[0].declarator.derivations[..], [Derivation::Function(inner)]
            if matches!(inner.list[0].specifiers.ty, Some(TypeSpecifier::Typedef(_))))
    };
    assert!(parameter_is_function("typedef int T; int f(int (T));"));
    assert!(parameter_is_function("typedef int T; int f(int (__attribute__((unused)) T));"));
    assert!(!parameter_is_function("int T; int f(int (T));"));
    assert!(!parameter_is_function("typedef int T; int f(int (*T));"));
}
