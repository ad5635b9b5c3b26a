//! Diagnostics point at the user's own file, line and column, in every format.

use plainc_tests::{LAMBDA, Sandbox, compilers, runs_costly_test};
use serde_json::{Value, json};

/// Asserts the place of the first error in `a.c`. Each text has a `%` where an operand must be.
#[track_caller]
fn assert_place(text: impl AsRef<[u8]>, place: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", text);
    for cc in compilers() {
        let check = format!("plainc check --cc {cc} a.c --message-format");
        let short = sandbox.exits(1, &format!("{check} short"));
        assert!(
            short.stderr.starts_with(&format!("{place}: error: ")),
            "wanted {place} from {short}"
        );
        sandbox.exits(1, &format!("{check} human")).says(&format!("[{place}]"));
    }
}

#[test]
fn spacing_and_comments_count() {
    assert_place(
        "int f(void) {\n\t\treturn   /* a */ [](void) {   return % 1; }();\n}\n",
        "a.c:2:40",
    );
    assert_place("int f(void) { return [](void) { /* a\n b */ return % 1; }(); }\n", "a.c:2:14");
}

#[test]
fn line_ends_encodings_and_splices_count() {
    assert_place("\u{feff}void *p = [](void) { return % 1; };", "a.c:1:29");
    assert_place("int a;\r\nvoid *p = [](void) { return % 1; };\r\n", "a.c:2:29");
    assert_place("/* é€ */ void *é = [](void) { return % 1; };\n", "a.c:1:38");
    assert_place(b"/* \xe9\xe9 */ void *p = [](void) { return % 1; };\n", "a.c:1:38");
    assert_place("void *p = [](void) { ret\\\nurn \\\n  % 1; };\n", "a.c:3:3");
}

#[test]
fn a_token_of_a_macro_is_placed_at_the_call() {
    let macros = "#include <stddef.h>\n#define BAD(x) (x, % 1)\n#define ID(x) x\n";
    assert_place(
        format!("{macros}void *p = [](void) {{ f(NULL, BAD(2), ID(3)); }};\n"),
        "a.c:4:30",
    );
    assert_place(format!("{macros}void *p = [](void) {{ f(NULL, ID(3), % 1); }};\n"), "a.c:4:37");
}

#[test]
fn a_token_of_an_argument_is_placed_on_its_own_line() {
    let text = "#define ID(...) (__VA_ARGS__)\nvoid *p = ID([](void) {\n    return % 1;\n});\n";
    assert_place(text, "a.c:3:12");
    assert_place(
        "#define ID(x) x\nvoid *p = [](void) { ID(\n  1\n ); return % 1; };\n",
        "a.c:4:12",
    );
}

#[test]
fn a_line_directive_renames_the_place_but_keeps_the_column() {
    assert_place(
        "int a;\n#line 70 \"made.y\"\n\nvoid *p =   [](void) { return % 1; };\n",
        "made.y:71:31",
    );
    assert_place(
        "#if 0\n#line 2\n#endif\nvoid *p =   [](void) { return % 1; };\nint a;\nint b;\n",
        "a.c:4:31",
    );
}

#[test]
fn twin_lines_under_line_directives_are_told_apart() {
    let function = |name: &str, captures: &str| {
        format!(
            "int {name}(int y) {{ auto g = [{captures}](void) {{\nint z = y;\nreturn z; }}; return g(); }}\n"
        )
    };
    let sections = [function("right", "y"), function("wrong", ""), function("later", "y")];
    for names in [["\"one\"", "\"two\"", "\"three\""], [""; 3]] {
        let text =
            names.iter().zip(&sections).map(|(name, code)| format!("#line 1 {name}\n{code}"));
        let sandbox = Sandbox::new();
        sandbox.write("a.c", text.collect::<String>());
        for cc in compilers() {
            let messages = sandbox.exits(1, &format!("plainc check --cc {cc} a.c")).stderr;
            assert!(
                messages.contains("int wrong(") && !messages.contains("int right("),
                "{messages}"
            );
            assert!(
                !messages.contains("int later(") && !messages.contains("compiler::"),
                "{messages}"
            );
        }
    }
}

#[test]
fn a_very_long_line_is_clipped() {
    if !runs_costly_test() {
        return;
    }
    let text = format!("void *p = [](void) {{ {} return % 1; }};\n", ";".repeat(100_000));
    assert_place(&text, "a.c:1:100030");
    assert!(Sandbox::new().write("a.c", text).exits(1, "plainc check a.c").stderr.len() < 1000);
}

#[test]
fn the_compilers_errors_are_placed_too() {
    assert_place("int f(void) {\n\treturn   absent;\n}\n", "a.c:2:11");
    assert_place(format!("{LAMBDA}int f(void) {{\n\treturn   absent;\n}}\n"), "a.c:3:11");
    assert_place("\n#include  \"absent.h\"\n", "a.c:2:11");
}

#[test]
fn standard_input_is_quoted() {
    let script = "echo 'void *p =   [](void) { return % 1; };' | plainc check -";
    Sandbox::new().exits(1, script).says("[<stdin>:1:31]").says("void *p =   []");
}

const MISSING_CAPTURE: &str = "\
int mix(void) {
    int scale = 4;
    return [](int x) { return x * scale; }(2);
}
";

#[test]
fn the_short_form_has_notes_and_help() {
    let ran = Sandbox::new()
        .write("a.c", MISSING_CAPTURE)
        .exits(1, "plainc check --message-format short a.c");
    let lines: Vec<_> = ran.stderr.lines().collect();
    assert!(
        lines[0].starts_with("a.c:3:35: error: ")
            && lines[0].ends_with(" [plainc::capture::missing]"),
        "{ran}"
    );
    ran.says("\na.c:2:9: note: ").says("\na.c:3:35: note: help: ");
}

#[test]
fn the_json_form_is_one_object_on_each_line() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", MISSING_CAPTURE).write("b.c", "int b = absent;\n");
    let ran = sandbox.exits(2, "plainc check --message-format json a.c b.c c.c");
    let objects: Vec<Value> =
        ran.stderr.lines().map(|it| serde_json::from_str(it).unwrap()).collect();
    let [own, compilers, failure] = &objects[..] else { panic!("{ran}") };
    let keys = ["code", "severity", "file", "line", "column", "end_line", "end_column"];
    let wanted = json!(["plainc::capture::missing", "error", "a.c", 3, 35, 3, 40]);
    assert_eq!(json!(keys.map(|key| &own[key])), wanted);
    assert!(own["message"].is_string() && own["help"].is_string());
    assert!(own["related"].as_array().unwrap().iter().any(|mark| mark["line"] == 2));
    assert_eq!(compilers["code"], "plainc::compiler::error");
    assert!(failure["message"].as_str().unwrap().contains("c.c"));
}

#[test]
fn labels_may_lie_in_several_files() {
    let sandbox = Sandbox::new();
    sandbox.write("locals.h", "int scale = 4;\n");
    sandbox.write("a.c", MISSING_CAPTURE.replace("int scale = 4;", "#include \"locals.h\""));
    sandbox
        .exits(1, "plainc check a.c")
        .says("[a.c:3:35]")
        .says("[locals.h:1:5]")
        .says("int scale = 4;");
}

#[test]
fn many_errors_come_in_one_run_up_to_a_cap() {
    let text: String = (0..80)
        .map(|n| format!("int f{n}(void) {{ return [](void) {{ return % 1; }}(); }}\n"))
        .collect();
    let ran = Sandbox::new().write("a.c", text).exits(1, "plainc check --message-format short a.c");
    assert_eq!(ran.says("30 more diagnostics").stderr.matches(": error: ").count(), 50);
}

#[test]
fn colour_can_be_forced() {
    let sandbox = Sandbox::new();
    sandbox
        .write("a.c", "int a = absent;\n")
        .exits(1, "plainc check --color always a.c")
        .says("\x1b[");
    assert!(!sandbox.exits(1, "plainc check a.c").stderr.contains('\x1b'));
}
