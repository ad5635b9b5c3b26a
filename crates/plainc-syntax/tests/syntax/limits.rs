//! Inputs that would overflow the stack, or take for ever, if a step recursed or were quadratic.

use plainc_syntax::ast::ItemKind;
use plainc_syntax::{Code, Extent, MAX_NESTING};

use crate::support::{Unit, gnu23};

fn in_marked_function(body: &str) -> Unit {
    Unit::new(&format!("void f(int x) {{ _Self; {body} }}"), gnu23(), Extent::Demanded)
}

fn codes(unit: &Unit) -> Vec<Code> {
    unit.diagnostics.iter().map(|diagnostic| diagnostic.code).collect()
}

fn nested(open: &str, inner: &str, close: &str, depth: usize) -> String {
    open.repeat(depth) + inner + &close.repeat(depth)
}

#[track_caller]
fn parses(body: &str) {
    let unit = in_marked_function(body);
    assert_eq!(codes(&unit), []);
    assert!(matches!(unit.ast.items[0].kind, ItemKind::Parsed(_)));
}

#[test]
fn brackets_nest_up_to_the_limit() {
    // The function's body is one level.
    let depth = MAX_NESTING - 1;
    parses(&(nested("(", "x", ")", depth) + ";"));
    parses(&nested("[]{", "", "};", depth));
    parses(&nested("struct {", "", "} a;", depth));
    parses(&format!("int a = {};", nested("{", "1", "}", depth)));
    parses(&format!(
        "int a = {};",
        nested("{ [x] { return (int[])", "{}", "; }() }", depth / 2 - 1)
    ));
    parses(&format!("{};", nested("void g(", "void", ")", depth)));
    parses(&format!("{} a;", nested("typeof(", "x", ")", depth)));
    let too_deep = in_marked_function(&(nested("(", "x", ")", depth + 1) + ";"));
    assert_eq!(codes(&too_deep), [Code::NestingLimit]);
}

#[test]
fn far_past_the_limit_is_one_error() {
    for body in
        [nested("(", "x", ")", 200_000), nested("[]{", "", "};", 50_000), "(".repeat(200_000)]
    {
        assert_eq!(codes(&in_marked_function(&body)), [Code::NestingLimit]);
    }
}

#[test]
fn the_limit_is_only_for_items_that_need_lowering() {
    let unit = |inner| {
        let text = format!("int a = {};", nested("(", inner, ")", 2 * MAX_NESTING));
        Unit::new(&text, gnu23(), Extent::Demanded)
    };
    assert!(!unit("1").outline.needs_lowering());
    assert_eq!(codes(&unit("[]{ return 1; }()")), [Code::NestingLimit]);
}

#[test]
fn long_statements() {
    parses(&("if (x) x++; else ".repeat(10_000) + ";"));
    parses(&("while (x) ".repeat(10_000) + ";"));
    parses(&format!("switch (x) {{ {}; }}", "case 1: ".repeat(20_000)));
    parses(&"x++;".repeat(20_000));
}

#[test]
fn long_expressions() {
    parses(&("x + ".repeat(100_000) + "x;"));
    for link in ["x = ", "x, ", "x ? x : ", "- ", "(int)"] {
        parses(&(link.repeat(20_000) + "x;"));
    }
}

#[test]
fn long_declarations() {
    parses(&format!("int a[] = {{ {} }};", "1, ".repeat(100_000)));
    parses(&format!("int a[] = {{ {} }};", "[x] = 1, ".repeat(20_000)));
    parses(&format!("int {}p;", "*".repeat(20_000)));
    parses(&format!("{} int {}a;", "const ".repeat(20_000), "b, ".repeat(20_000)));
}

#[test]
fn many_errors_in_one_item_are_one() {
    for mistake in ["x x; ", "x = 1 ", "x = ;", "+ ) ", "@"] {
        assert_eq!(codes(&in_marked_function(&mistake.repeat(50_000))), [Code::Syntax]);
    }
}

#[test]
fn many_brackets_that_never_close() {
    let text = "a = f(__attribute__(;".repeat(100_000);
    assert!(!Unit::new(&text, gnu23(), Extent::Demanded).outline.needs_lowering());
}
