//! Half-typed code.

use plainc_tests::{Sandbox, runs_costly_test};
use serde_json::json;

use crate::support::*;

const HEAD: &str = "\
struct pt { int x, y; };
int twice(int n) { return 2 * n; }
int use(struct pt *p, struct pt v, int total) {
    enum { LIMIT = 3 };
    static int helper(struct pt *q) { return q->x; }
";
const TAIL: &str = "\n    return total;\n}\nint later(void) { return [] { return 1; }(); }\n";

/// Each is typed between `HEAD` and `TAIL`, up to the cursor, with the rest already there.
const MEMBERS: &[&str] = &[
    "    auto f = [p](int n) { return p->|",
    "    auto f = [&p](int n) { return p->| };",
    "    auto f = [&](int n) {\n        total += p->|\n    };",
    "    auto f = [=] {\n        if (p->|",
    "    auto f = [&] {\n        p->|\n        total++;\n    };",
    "    auto f = [&v] { return twice(v.|) };",
    "    auto f = [] { return p->| };",
    "    twice([](struct pt *q) { return q->|",
    "    auto f = [&] { return [&] { return v.| }(); };",
    "    static int g(struct pt *q) {\n        return q->|",
    "    struct pt w = { v; .x = p->|",
    "    struct pt w = { v; .|",
    "    total = (struct pt){ *p; .x = 1, .| }.x;",
    "    return goto use(p, v, p->|",
];

#[test]
fn members_are_offered_in_a_file_that_opens_unfinished() {
    let sandbox = Sandbox::new();
    let Some(mut editor) = start(&sandbox) else { return };
    for typed in MEMBERS {
        editor.open("a.c", &format!("{HEAD}{}{TAIL}", typed.replace('|', "")));
        assert_eq!(completions(&mut editor, "a.c", typed), ["x", "y"], "at {typed}");
        // Whatever is said, it is not of the code around.
        for diagnostic in editor.diagnostics("a.c") {
            let start = editor.bytes("a.c", &diagnostic["range"]).start;
            assert!(
                (HEAD.len()..editor.offset("a.c", "|int later")).contains(&start),
                "at {typed}: {diagnostic:#}"
            );
        }
        editor.close("a.c");
    }
}

#[test]
fn members_are_offered_as_one_types() {
    let sandbox = Sandbox::new();
    let Some(mut editor) = start(&sandbox) else { return };
    for (number, typed) in MEMBERS.iter().enumerate() {
        let (before, after) = typed.split_once('|').unwrap();
        editor.open("a.c", &format!("{HEAD}{TAIL}")).diagnostics("a.c");
        editor.edit("a.c", HEAD.len()..HEAD.len(), after);
        for (offset, letter) in before.char_indices() {
            let at = HEAD.len() + offset;
            editor.edit("a.c", at..at, &letter.to_string());
            // A slow typist lets the server finish.
            if number % 2 == 0 && offset + 3 >= before.len() && offset + 1 < before.len() {
                editor.diagnostics("a.c");
            }
        }
        assert_eq!(completions(&mut editor, "a.c", typed), ["x", "y"], "at {typed}");
        editor.close("a.c");
    }
}

#[test]
fn a_pasted_parameter_hides_the_outer_name() {
    let sandbox = Sandbox::new();
    let Some(mut editor) = start(&sandbox) else { return };
    let head = format!("struct box {{ int width; }};\n{HEAD}    total++;\n");
    for (pasted, wanted) in [
        ("    auto f = [&] { return p->", &["x", "y"][..]),
        ("    auto f = [](struct box *p) { return p->", &["width"]),
    ] {
        editor.open("a.c", &format!("{head}{TAIL}")).diagnostics("a.c");
        editor.edit("a.c", head.len()..head.len(), pasted);
        assert_eq!(completions(&mut editor, "a.c", &format!("{pasted}|")), wanted);
        editor.close("a.c");
    }
}

#[test]
fn local_names_are_offered_in_a_lambda_that_has_not_used_them() {
    let sandbox = Sandbox::new();
    let Some(mut editor) = start(&sandbox) else { return };
    editor
        .open("a.c", &format!("{HEAD}    auto f = [&](int count) {{\n        \n    }};{TAIL}"))
        .diagnostics("a.c");
    for (typed, wanted) in [
        ("tot", "total"),
        ("hel", "helper"),
        ("LIM", "LIMIT"),
        ("cou", "count"),
        ("twi", "twice"),
        ("pla", ""),
    ] {
        let at = editor.offset("a.c", "count) {\n        |");
        editor.edit("a.c", at..at, typed);
        for _ in ["at once", "once it is lowered"] {
            let offered = completions(&mut editor, "a.c", &format!("        {typed}|"));
            assert_eq!(
                offered.iter().filter(|name| *name == wanted).count(),
                usize::from(!wanted.is_empty()),
                "{offered:?}"
            );
            editor.diagnostics("a.c");
        }
        editor.edit("a.c", at..at + typed.len(), "");
    }
}

#[test]
fn typing_the_tour_token_by_token_is_answered_throughout() {
    if !runs_costly_test() {
        return;
    }
    let sandbox = Sandbox::new();
    let Some(mut editor) = start(&sandbox) else { return };
    let text = tour();
    let is_in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let ends = text.char_indices().skip(1).zip(text.chars());
    let ends = ends.filter(|&((_, next), last)| {
        !(last.is_whitespace() || is_in_word(last) && is_in_word(next))
    });
    let ends: Vec<_> = ends.map(|((end, _), _)| end).chain([text.len()]).collect();

    editor.open("tour.c", "");
    let mut typed = 0;
    for (number, &end) in ends.iter().enumerate() {
        editor.edit("tour.c", typed..typed, &text[typed..end]);
        typed = end;
        // The server skips a state that is overtaken, so a request makes it finish.
        let method =
            ["completion", "signatureHelp", "hover", "semanticTokens/full", "documentSymbol"]
                [number % 5];
        let answer = editor.request(&format!("textDocument/{method}"), editor.at("tour.c", end));
        without_generated_names(
            answer.unwrap_or_else(|error| panic!("{error} after {}", &text[..end])),
        );
    }
    assert_eq!(problems(&mut editor, "tour.c"), []);
    let heard = without_generated_names(json!(editor.heard)).to_string();
    assert!(!heard.contains("a bug in plainc") && !heard.contains("diagnostics alone"));
    assert_eq!(editor.quit(), Some(0));
}
