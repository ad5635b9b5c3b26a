//! Diagnostics and quick fixes.

use plainc_tests::{Editor, Sandbox};
use serde_json::json;

use crate::support::*;

const MISTAKES: &str = "\
int use(int scale, int total) {
    auto f = [](int x) { total += x * scale; };
    f(1);
    return 0;
}
int other(int k) {
    /* é😀 */ auto g = [k](int value) { return k + valeu; };
    return g(1);
}
int third(int count) { return [&] { /* 😀 */ count = cont; return 0; }(); }
";

/// Applies the first fix that is offered for the first diagnostic, and gives its title.
fn fix_first(editor: &mut Editor, name: &str) -> String {
    let diagnostic = editor.diagnostics(name).remove(0);
    let params =
        json!({ "range": diagnostic["range"], "context": { "diagnostics": [diagnostic] } });
    let actions = without_generated_names(editor.ask("codeAction", name, "", params));
    editor.apply(&actions[0]["edit"]);
    actions[0]["title"].as_str().unwrap().into()
}

#[test]
fn plaincs_and_clangds_come_together_and_their_fixes_mend_the_file() {
    let sandbox = Sandbox::new();
    let Some(mut editor) = start(&sandbox) else { return };
    for (name, line_end) in [("lf.c", "\n"), ("cr lf.c", "\r\n")] {
        editor.open(name, &MISTAKES.replace('\n', line_end));
        let marks: Vec<_> = problems(&mut editor, name).into_iter().map(|(mark, _)| mark).collect();
        assert_eq!(marks, ["total", "scale", "valeu", "cont"]);
        assert_eq!(fix_first(&mut editor, name), "add `&total, scale` to the captures");
        assert_eq!(fix_first(&mut editor, name), "write `value`");
        assert_eq!(fix_first(&mut editor, name), "change 'cont' to 'count'");
        assert_eq!(problems(&mut editor, name), []);
        let mended = MISTAKES
            .replace("[]", "[&total, scale]")
            .replace("valeu", "value")
            .replace("cont", "count");
        assert_eq!(editor.text(name), mended.replace('\n', line_end));
    }
}

#[test]
fn clangds_messages_have_the_users_types_and_places() {
    let sandbox = Sandbox::new();
    sandbox.write("compile_flags.txt", "-Wall\n");
    let Some(mut editor) = start(&sandbox) else { return };
    editor.open(
        "a.c",
        "\
int *use(int total) {
    struct local { int n; } one = {1};
    auto f = [&] { int unused; one.m = total; total->x = 1; };
    f();
    return [&] { return &total; }() ? 0 : one;
}
",
    );
    let found = problems(&mut editor, "a.c");
    let says =
        |mark: &str, words: &str| found.iter().any(|it| it.0 == mark && it.1.contains(words));
    assert!(says("m", "No member named 'm' in 'struct local'"), "{found:?}");
    assert!(
        says("->", "type 'int' is not a pointer") || says("x", "type 'int' is not a pointer"),
        "{found:?}"
    );
    assert!(found.iter().any(|it| it.1.contains("'int' and 'struct local'")), "{found:?}");
    assert!(!found.iter().any(|it| it.1.contains("stack")), "{found:?}");
}

#[test]
fn a_syntax_error_in_one_function_hides_nothing_in_the_next() {
    let sandbox = Sandbox::new();
    let Some(mut editor) = start(&sandbox) else { return };
    editor.open(
        "a.c",
        "\
static int twice(int n) { return 2 * n; }
int one(int k) {
    auto f = [k] { return twice(k) + ; };
    return f();
}
int two(int k) { return [k] { missing = 1; return k; }(); }
",
    );
    let marks: Vec<_> = problems(&mut editor, "a.c").into_iter().map(|(mark, _)| mark).collect();
    assert_eq!(marks, [";", "missing"]);
    assert!(hover(&mut editor, "a.c", "return |k; }();").contains("int k"));
}

#[test]
fn without_clangd_there_are_still_diagnostics_and_fixes() {
    let sandbox = Sandbox::new();
    let mut editor = Editor::start(&sandbox, "plainc lsp --cc gcc --clangd /no/such/clangd");
    assert!(editor.capabilities["hoverProvider"].is_null());
    editor.open("a.c", MISTAKES).open("plain.c", "int f(void) { return nothing; }\n");
    let diagnostics = editor.diagnostics("a.c");
    let marks: Vec<_> = diagnostics.iter().map(|it| marked(&editor, "a.c", &it["range"])).collect();
    assert_eq!(marks.len(), 4, "{marks:?}");
    assert!(marks[3].contains("= «cont»;"), "{marks:?}");
    assert_eq!(fix_first(&mut editor, "a.c"), "add `&total, scale` to the captures");
    assert_eq!(problems(&mut editor, "plain.c")[0].0, "nothing");
    assert!(editor.ask("hover", "plain.c", "int |f", json!({})).is_null());
    assert!(json!(editor.heard).to_string().contains("diagnostics alone"));
    assert_eq!(editor.quit(), Some(0));
}

#[test]
fn a_name_that_the_lambda_left_behind_is_suggested() {
    let sandbox = Sandbox::new();
    let Some(mut editor) = start(&sandbox) else { return };
    editor.open("a.c", "void f(int total) { [&] { totl++; }(); }\n");
    assert!(problems(&mut editor, "a.c")[0].1.ends_with("did you mean 'total'?"));
    assert_eq!(fix_first(&mut editor, "a.c"), "write `total`");
    assert_eq!(problems(&mut editor, "a.c"), []);
}

#[test]
fn a_branch_that_only_clang_takes_has_no_false_errors() {
    let sandbox = Sandbox::new();
    let text = "int f(void) {\n#ifdef __clang__\nreturn [] { return 1; }();\n#endif\nreturn 0; }\n";
    write_database(sandbox.write("a.c", text), "", &[("a.c", "gcc".into())]);
    let Some(mut editor) = start(&sandbox) else { return };
    editor.open("a.c", &format!("{text}int g(void) {{ return missing; }}\n"));
    assert!(matches!(&problems(&mut editor, "a.c")[..], [(only, _)] if only == "missing"));
}

#[test]
fn a_deferred_block_is_read_where_it_stands() {
    let sandbox = Sandbox::new();
    let Some(mut editor) = start(&sandbox) else { return };
    editor.open(
        "a.c",
        "\
#include <stddefer.h>
struct file { int handle; };
int use(struct file *opened) {
    {
        defer opened->handle = opened->missing;
        long opened = 1;
        if (opened) return [](long n) -> int { return n; }(opened);
    }
    defer { return 1; }
    return 0;
}
",
    );
    assert!(problems(&mut editor, "a.c").iter().any(|it| it.0 == "return 1;"));
    let mended = editor.text("a.c").replace("{ return 1; }", "{}");
    editor.open("b.c", &mended);
    assert_eq!(
        problems(&mut editor, "b.c").into_iter().map(|it| it.0).collect::<Vec<_>>(),
        ["missing"]
    );
    assert!(hover(&mut editor, "b.c", "defer |opened").contains("struct file *"));
}
