//! Flags, headers, several files, and clangd's own life.

use plainc_tests::{Editor, Sandbox, clang_tool};
use serde_json::json;

use crate::support::*;

const HEADER: &str = "\
#pragma once
constexpr int square(int n) { return n * n; }
static inline int scaled(int n) { return [n] { return n * SCALE; }(); }
int shared(int n);
";
const MAIN: &str = "\
#include \"util.h\"
int table[square(2)];
int main(void) { return [] { return shared(scaled(1)); }() - 12; }
";
const OTHER: &str = "\
#include \"util.h\"
int shared(int n) { return scaled(n) + square(0); }
int unused(int k) { return [k] { return shared(k); }(); }
";

fn project() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("include/util.h", HEADER).write("src/main.c", MAIN).write("src/other.c", OTHER);
    let command = || {
        "plainc cc --constexpr relaxed gcc -Iinclude -DSCALE=2 -fconserve-stack -Wlogical-op -MD"
            .to_owned()
    };
    write_database(&sandbox, "build/", &[("src/main.c", command()), ("src/other.c", command())]);
    sandbox
}

#[test]
fn a_project_is_searched_and_renamed_across_its_files() {
    let sandbox = project();
    let files = sandbox.ok("find . | sort").stdout;
    let Some(mut editor) = start(&sandbox) else { return };
    assert_eq!(problems(editor.open("src/main.c", MAIN), "src/main.c"), []);
    assert_eq!(problems(editor.open("include/util.h", HEADER), "include/util.h"), []);
    for (place, wanted) in [
        ("(|scaled(1)", "include/util.h:3:scaled"),
        ("[|square(2)", "include/util.h:2:square"),
        ("\"|util.h", "include/util.h:1:"),
    ] {
        let found = editor.ask("definition", "src/main.c", place, json!({}));
        assert_eq!(places(&editor, &found), [wanted]);
    }
    editor.close("include/util.h");

    for (place, new) in
        [("(|scaled(1)", "times"), ("|shared(", "common"), ("[|square(2)", "second_power")]
    {
        rename(&mut editor, "src/main.c", place, new);
        sandbox.write("src/main.c", editor.text("src/main.c"));
        editor.notify(
            "textDocument/didSave",
            json!({ "textDocument": { "uri": editor.uri("src/main.c") } }),
        );
    }
    let renamed = |text: &str| {
        text.replace("scaled", "times")
            .replace("shared", "common")
            .replace("square", "second_power")
    };
    for (name, text) in [("include/util.h", HEADER), ("src/main.c", MAIN), ("src/other.c", OTHER)] {
        assert_eq!(sandbox.read_text(name), renamed(text));
    }
    assert_eq!(editor.quit(), Some(0));
    assert_eq!(sandbox.ok("find . | sort").stdout, files);
}

#[test]
fn unsaved_headers_count_and_their_errors_stand_at_the_include() {
    let sandbox = project();
    sandbox.write("include/plain.h", "int old(void);\n");
    let Some(mut editor) = start(&sandbox) else { return };
    let main = "#include \"plain.h\"\n#include \"util.h\"\nint a[cube(2)];\nint f(void) { return fresh; }\n";
    editor
        .open("include/util.h", HEADER)
        .open("include/plain.h", "int old(void);\n")
        .open("src/main.c", main);
    assert_eq!(
        editor
            .diagnostics("src/main.c")
            .iter()
            .filter(|it| it["range"]["start"]["line"] == 3)
            .count(),
        1
    );
    editor.insert("include/plain.h", "|int old", "extern int fresh;\n");
    editor.insert(
        "include/util.h",
        "|int shared",
        "constexpr int cube(int n) { return n * n * n; }\n",
    );
    editor.diagnostics_when("src/main.c", <[_]>::is_empty);

    editor.edit(
        "include/util.h",
        editor.offset("include/util.h", "[|n] {")..editor.offset("include/util.h", "[n|] {"),
        "",
    );
    let found = editor.diagnostics_when("src/main.c", |found| !found.is_empty());
    assert_eq!(marked(&editor, "src/main.c", &found[0]["range"]), "«#include \"util.h\"»");
    assert!(
        found.len() == 1 && found[0]["message"].as_str().unwrap().contains("does not capture"),
        "{found:#?}"
    );
}

#[test]
fn flags_and_plaincs_options_are_followed_as_they_change() {
    let sandbox = Sandbox::new();
    let text = "constexpr int f(int n) { n++; return n + STEP; }\nint a[f(1)];\n";
    sandbox.write("a.c", text).write("compile_flags.txt", "-DSTEP=1\n");
    let Some(mut editor) = start(&sandbox) else { return };
    assert_eq!(problems(editor.open("a.c", text), "a.c"), []);
    write_database(
        &sandbox,
        "",
        &[("a.c", "plainc cc --constexpr=clause6 ccache gcc -DSTEP=2".into())],
    );
    editor.insert("a.c", "", "\n");
    assert_eq!(editor.diagnostics("a.c")[0]["code"], "plainc::constexpr::rule");
    sandbox.write("compile_commands.json", "[oops");
    editor.insert("a.c", "", "\n");
    assert!(problems(&mut editor, "a.c")[0].1.contains("compile_commands.json"));
}

#[test]
fn plain_files_get_clangds_own_answers() {
    let Some(clangd) = clang_tool("clangd") else { return };
    let sandbox = Sandbox::new();
    sandbox.write("compile_flags.txt", "-Wall\n");
    let c = "struct pt { int x; };\nint plainc_mine(struct pt *p) { int unused; return p->x + p->z; }\n";
    let cxx = "struct pt { int x; };\nint f(pt *p) { auto g = [=]() mutable { return p->x; }; return g(1); }\n";
    let [ours, bare] = [format!("plainc lsp --clangd {clangd}"), format!("{clangd} --log=error")]
        .map(|command| {
            let mut editor = Editor::start(&sandbox, &command);
            let answers = [("a.c", c), ("b.cpp", cxx)].map(|(name, text)| {
                let mut answers = editor.open(name, text).diagnostics(name);
                assert!(!answers.is_empty());
                for method in [
                    "hover",
                    "completion",
                    "definition",
                    "documentSymbol",
                    "semanticTokens/full",
                    "documentHighlight",
                ] {
                    answers.push(editor.ask(method, name, "p->|x", json!({})));
                }
                answers
            });
            json!(answers)
        });
    assert_eq!(ours, bare);
}

#[test]
fn clangd_is_started_again_until_it_keeps_ending() {
    let Some(clangd) = clang_tool("clangd") else { return };
    let sandbox = Sandbox::new();
    // It is found under a versioned name.
    sandbox.ok("mkdir bin && for tool in plainc cc as; do ln -s \"$(command -v $tool)\" bin; done");
    let real = sandbox.ok(&format!("command -v {clangd}")).stdout;
    sandbox.write_script("bin/clangd-9", "exit 1");
    sandbox.write_script("bin/clangd-100", &format!("echo $$ > pid; exec {} \"$@\"", real.trim()));
    let mut editor = Editor::start(&sandbox, "PATH=\"$PWD/bin\" plainc lsp");
    editor
        .open("a.c", "int f(int k) { return [&k](int x) { return k + x; }(1); }\n")
        .diagnostics("a.c");
    for _ in 0..4 {
        sandbox.ok("kill -KILL $(cat pid)");
        assert!(hover(&mut editor, "a.c", "k + |x").contains("int x"));
    }
    sandbox.ok("kill -KILL $(cat pid)");
    assert_eq!(hover(&mut editor, "a.c", "retur|n ["), "");
    editor.insert("a.c", "|return k", "oops = 1; ");
    assert_eq!(problems(&mut editor, "a.c")[0].0, "oops");
    assert_eq!(editor.quit(), Some(0));
}

#[test]
fn wrong_use_of_the_protocol_gets_errors() {
    let sandbox = Sandbox::new();
    sandbox.exits(1, "printf 'Content-Length: 4\\r\\n\\r\\noops' | plainc lsp").prints("");
    let Some(mut editor) = start(&sandbox) else { return };
    editor.open("a.c", "int f(void) { return [] { return 1; }(); }");
    let document = json!({ "uri": editor.uri("a.c") });
    assert!(editor.request("textDocument/hover", json!({ "textDocument": document })).is_err());
    assert!(editor.request("no/such/method", json!(7)).is_err());
    let far = json!({ "textDocument": document, "position": { "line": 99, "character": 99 } });
    assert!(editor.request("textDocument/hover", far).unwrap().is_null());
    editor.open("no/folder/b.c", "int g(void) { return [] { return 1; }(); }");
    assert!(editor.diagnostics("no/folder/b.c").iter().all(|it| it["severity"] != 1));
    assert_eq!(editor.quit(), Some(0));
}
