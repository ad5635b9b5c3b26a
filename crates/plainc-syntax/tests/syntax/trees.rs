//! The shapes of expressions, statements and declarations.

use plainc_syntax::ast::*;
use plainc_syntax::{Extent, Span};

use crate::support::{Unit, gnu23, unmarked};

fn in_function(body: &str) -> Unit {
    let text = format!("typedef int T; int a, b, c; void f(void) {{ {body} }}");
    Unit::correct(&text, gnu23(), Extent::Everything)
}

/// Shows in `‹›` the inner expressions that are more than one token.
#[track_caller]
fn groups(expected: &str) {
    let unit = in_function(&(unmarked(expected) + ";"));
    let StmtKind::Expr(whole) = unit.last_body()[0].kind else { panic!("no expression") };
    let whole = unit.ast[whole].span;
    let spans = unit.ast.exprs.iter().map(|expr| expr.span);
    let inner = spans.filter(|&span| span != whole && span.end - span.start > 1);
    assert_eq!(unit.grouped(whole, inner), expected);
}

/// Shows every statement in `‹›`.
#[track_caller]
fn nests(expected: &str) {
    let unit = in_function(&unmarked(expected));
    let body = unit.last_body();
    let whole = Span::new(body[0].span.start, body[body.len() - 1].span.end);
    assert_eq!(unit.grouped(whole, unit.ast.stmts.iter().map(|stmt| stmt.span)), expected);
}

fn declaration(unit: &Unit) -> &Declaration {
    let StmtKind::Declaration(declaration) = &unit.last_body()[0].kind else { panic!() };
    declaration
}

#[test]
fn casts_and_parentheses() {
    groups("‹(a)›-‹b*2›");
    groups("‹(T)‹-b››*2");
    groups("(T)‹*b›");
    groups("‹(a)›&b");
    groups("(T)‹(b)›");
    groups("‹(a)›(b)");
    groups("(T)‹‹b++›[c]›");
    groups("‹‹(T){1}›.x›++");
    groups("(T)‹&&l›");
}

#[test]
fn measures() {
    groups("‹sizeof‹(a)››*b");
    groups("‹sizeof(T)›*b");
    groups("‹sizeof(T)›-b");
    groups("‹sizeof(T)›&&b");
    groups("sizeof‹‹(a)›[b]›");
    groups("sizeof‹‹(T){1}›.x›");
    groups("‹__alignof__ ‹*a››+‹_Countof(T[2])›");
}

#[test]
fn unary_operators() {
    groups("-‹a++›");
    groups("!‹*‹a--››");
    groups("‹++‹a->x››+‹&‹b[c]››");
    groups("‹__extension__ a›+‹__real__ ‹b(c)››");
    groups("‹a-1›+1");
}

#[test]
fn binary_operators() {
    groups("a||‹b&&‹c|‹a^‹b&‹c==‹a<‹b<<‹c+‹a*b›››››››››");
    groups("‹‹‹‹‹‹‹‹‹a%b›-c›>>a›>=b›!=c›&a›^b›|c›&&a›||b");
    groups("‹a-b›-c");
    groups("‹a,‹b=c››,a");
    groups("a=‹b+=‹c?a:b››");
    groups("‹a||b›?‹b,c›:‹c?:a›");
    groups("‹(T){1}›=‹‹_Generic(a,default:b)›=‹‹__imag__ c›=1››");
    groups("a[‹b,c›]");
}

#[test]
fn lambdas_are_postfix_expressions() {
    groups("-‹‹[]{}›(a)›");
    groups("(T)‹‹[a, &b, c = ‹a+1›](int x, ...) [[u]] {}›()›");
    groups("(T[]){ [a] = 1, ‹[a]{}›, ‹[a = 1](T){}›, ‹[&a]{}›, [a][b] = ‹[=, &a]{}› }");
}

#[test]
fn statements() {
    nests("‹if (a) ‹if (b) ‹;› else ‹;›››");
    nests("‹switch (a) ‹if (b) ‹case 1: default: l: ‹a;›››› ‹b;›");
    nests("‹{ ‹case 1 ... 2: ‹int x;›› ‹l: m:› }›");
    nests("‹for (‹int i;› a; b) ‹do ‹break;› while (a);›› ‹for (‹;›;) ‹continue;››");
    nests("‹[[u]] l: [[u]] m: ‹[[fallthrough]];›› ‹__attribute__((musttail)) return f();›");
    nests("‹__label__ l, m;› ‹goto *a;› ‹_Defer ‹{}›› ‹return goto f();›");
    nests("‹__extension__ int x;› ‹__extension__ a;› ‹__extension__ static_assert(1);›");
    nests("‹int g(x) int x; ‹{}›› ‹auto int h(void);› ‹static auto i(void) ‹{}››");
    nests("‹struct { ‹;› ‹__extension__ union { ‹int x› };› ‹static_assert(1);› ‹int : 1;› };›");
}

#[test]
fn asm_operands() {
    let unit =
        in_function(r#"asm volatile goto("" "" : [x] "=r"(a) : "r"(b), "r"(c) : "cc" : l);"#);
    let StmtKind::Asm { outputs, inputs, labels } = &unit.last_body()[0].kind else { panic!() };
    let texts =
        |ids: &[ExprId]| ids.iter().map(|&id| unit.text(unit.ast[id].span)).collect::<String>();
    assert_eq!([texts(outputs), texts(inputs)], ["a", "bc"]);
    assert_eq!(labels.iter().map(|&pos| unit.source.word_at(pos)).collect::<String>(), "l");
}

#[test]
fn derivations_run_from_the_name_outwards() {
    let describe = |derivation: &Derivation| match derivation {
        Derivation::Pointer { qualifiers, .. } => format!("*{}", "q".repeat(qualifiers.len())),
        Derivation::Function(parameters) => format!("({})", parameters.list.len()),
        Derivation::Annotated { .. } => "@".into(),
        Derivation::Array { qualifiers, length, .. } => {
            let length = match length {
                ArrayLength::Omitted => "",
                ArrayLength::Star => "*",
                ArrayLength::Expr(_) => "n",
            };
            format!("[{}{length}]", "q".repeat(qualifiers.len()))
        }
    };
    for (text, expected) in [
        ("int *x[3];", "[n] *"),
        ("int *const *volatile restrict x;", "*qq *q"),
        ("int (*(*x)(void))[];", "* (1) * []"),
        ("int ((x))[static const 1][*][*a];", "[qqn] [*] [n]"),
        ("int (_Call_as(1) *x)();", "* @ (0)"),
        ("int *x [[u]] [1] [[u]];", "@ [n] @ *"),
    ] {
        let unit = in_function(text);
        let derivations = &declaration(&unit).declarators[0].declarator.derivations;
        assert_eq!(derivations.iter().map(describe).collect::<Vec<_>>().join(" "), expected);
    }
}

#[test]
fn an_abstract_declarator_knows_where_a_name_would_go() {
    for expected in ["int‹)›", "int *const‹)›", "int (*‹)›[2])", "int *‹(›T))", "int ‹[›1][2])"]
    {
        let unit = in_function(&format!("sizeof({};", unmarked(expected)));
        let ExprKind::Measure(TypeOrExpr::Type(ty)) = &unit.ast.exprs.last().unwrap().kind else {
            panic!()
        };
        let shown = Span::new(ty.span.start, ty.span.end + 1);
        let place = Span::token(ty.declarator.name_place);
        assert_eq!(unit.grouped(shown, [place].into_iter()), expected);
    }
}

#[test]
fn attributes_go_to_their_owners() {
    let unit = in_function(
        "[[gnu::p]] struct __attribute__((q)) s {} __attribute__((r)) const __declspec(t)
         x asm(\"\") __attribute__((u)), __attribute__((v)) y __attribute__((const)) = {};",
    );
    let Declaration { specifiers, declarators, .. } = declaration(&unit);
    let Some(TypeSpecifier::Tag(tag)) = &specifiers.ty else { panic!() };
    let owners = [
        &specifiers.attributes,
        &tag.attributes,
        &declarators[0].attributes,
        &declarators[1].attributes,
    ];
    let texts =
        owners.map(|list| list.iter().map(|a| unit.text(a.span)).collect::<Vec<_>>().join(" "));
    assert_eq!(texts, ["gnu::p t", "q r", "u", "v const"]);
    assert!(specifiers.attributes[0].standard && !specifiers.attributes[1].standard);
}

#[test]
fn attribute_arguments_are_kept_if_they_are_c() {
    let unit = in_function("[[p(printf, 1 + a), q(T *), r(if [;] {}), s(), t(a, +)]] int x;");
    let attributes = &declaration(&unit).specifiers.attributes;
    let counts: Vec<usize> = attributes.iter().map(|each| each.arguments.len()).collect();
    assert_eq!(counts, [2, 1, 0, 0, 0]);
}

#[test]
fn a_functional_update_has_a_base() {
    let unit = in_function("T x = { a + 1; .y[0] = 1, 2, };");
    let Some(Initializer::List(list)) = &declaration(&unit).declarators[0].initializer else {
        panic!()
    };
    assert_eq!(unit.text(unit.ast[list.base.unwrap()].span), "a + 1");
    let designators: Vec<usize> = list.entries.iter().map(|each| each.designators.len()).collect();
    assert_eq!(designators, [2, 0]);
}

/// The other tests' span check sees to it that each token lands in the tree.
#[test]
fn the_corners_of_c_parse_as_one_item_each() {
    for text in crate::mutations::CORNERS {
        let unit = Unit::correct(text, gnu23(), Extent::Everything);
        assert_eq!(unit.ast.items.len(), 1, "{text}");
    }
}
