//! Each request, in and around the lambdas of the tour.

use plainc_tests::{Editor, Sandbox, runs_costly_test, sample};
use serde_json::{Value, json};

use crate::support::*;

const TOUR: &str = "tour.c";

fn on_the_tour(test: impl FnOnce(&mut Editor)) {
    let sandbox = Sandbox::new();
    let Some(mut editor) = start(&sandbox) else { return };
    assert_eq!(problems(editor.open(TOUR, &tour()), TOUR), []);
    test(&mut editor);
    assert_eq!(editor.quit(), Some(0));
    assert_eq!(sandbox.ok("ls -A").stdout, "");
    assert_eq!(sandbox.leftovers(), [] as [std::path::PathBuf; 0]);
}

#[test]
fn hover_speaks_of_what_the_user_wrote() {
    on_the_tour(|editor| {
        for (place, wanted) in [
            ("at < u|sed &&", "```c\nsize_t used\n```\n\nCaptured by reference."),
            ("|entries[at].count++", "struct entry entries[64]"),
            ("putchar(|style.bar)", "struct style style"),
            ("[&|tally]", "auto tally = [&used, &entries](const char *word) -> void"),
            (
                "= |[&](const char",
                "captures `size_t used` by reference, `struct entry entries[64]`",
            ),
            ("|[](const void *a", "[](const void *a, const void *b) -> int"),
            (
                "return |most_first(a",
                "static int most_first(const struct entry *a, const struct entry *b)",
            ),
            ("case |hash(\"of\")", "0x69343c68"),
            ("switch (|hash(word))", "constexpr uint32_t hash(const char *text)"),
            ("used < brief.|rows", "brief.rows = 4"),
            ("while (|at < used", "size_t at = 0"),
            ("&& |strcmp(entries", "const char *"),
            ("entry->|count * style", "int count"),
            ("size_t |used = 0", "size_t used = 0"),
            ("|EACH(entries", "#define EACH"),
            ("|auto tally", "auto tally = [&used, &entries]"),
            ("struct style |brief", "constexpr struct style brief = {.rows = 4, .bar_width = 4"),
            ("*|entry) {", "const struct entry *"),
        ] {
            let text = hover(editor, TOUR, place);
            assert!(text.contains(wanted), "at {place}: {text}");
        }
    });
}

#[test]
fn no_word_has_a_generated_name_in_any_answer() {
    on_the_tour(|editor| {
        let text = tour();
        let starts = text.char_indices().zip(text.chars().skip(1));
        let starts = starts.filter(|&((_, one), next)| {
            !one.is_alphanumeric() && (next.is_alphabetic() || "[(".contains(next))
        });
        for ((before, _), _) in sample(5, starts) {
            for method in [
                "hover",
                "definition",
                "documentHighlight",
                "prepareCallHierarchy",
                "typeDefinition",
            ] {
                let answer =
                    editor.request(&format!("textDocument/{method}"), editor.at(TOUR, before + 1));
                without_generated_names(answer.unwrap());
            }
        }
        let whole = json!({ "range": { "start": { "line": 0, "character": 0 }, "end": { "line": 999, "character": 0 } } });
        let hints = without_generated_names(editor.ask("inlayHint", TOUR, "", whole));
        let hinted = editor.at(TOUR, editor.offset(TOUR, "most_first(|a, b)"))["position"].take();
        assert!(
            items(&hints).iter().all(|hint| hint["position"] != hinted)
                && !items(&hints).is_empty()
        );
        let item = editor.ask("prepareCallHierarchy", TOUR, "int |most_first", json!({}))[0].take();
        assert_eq!(item["name"], "most_first");
        let callers = editor.request("callHierarchy/incomingCalls", json!({ "item": item }));
        assert_eq!(without_generated_names(callers.unwrap())[0]["from"]["name"], "lambda");
        let symbols = editor.request("workspace/symbol", json!({ "query": "most" })).unwrap();
        assert!(without_generated_names(symbols).to_string().contains("\"most_first\""));
    });
}

#[test]
fn definitions_and_references_cross_captures_and_folded_constants() {
    on_the_tour(|editor| {
        for (place, wanted) in [
            ("at < |used &&", "tour.c:51:used"),
            ("{ |tally(*word)", "tour.c:54:tally"),
            ("return |most_first(a", "tour.c:70:most_first"),
            ("(struct |entry){word", "tour.c:50:entry"),
            ("entry->|count * style", "tour.c:50:count"),
            ("case |hash(\"it\")", "tour.c:9:hash"),
            ("used < |brief.rows", "tour.c:30:brief"),
            ("defaults; .|rows", "tour.c:28:rows"),
            ("putchar(|style.bar", "tour.c:75:style"),
            ("? |in_word(text + 1, count + 1)", "tour.c:39:in_word"),
            ("|EACH(argv", "tour.c:44:EACH"),
        ] {
            let found = editor.ask("definition", TOUR, place, json!({}));
            assert_eq!(places(editor, &found), [wanted], "at {place}");
        }
        let mut lines = |place| {
            let found = editor.ask(
                "references",
                TOUR,
                place,
                json!({ "context": { "includeDeclaration": true } }),
            );
            let places = places(editor, &found);
            let mut lines: Vec<u32> =
                places.iter().map(|it| it.split(':').nth(1).unwrap().parse().unwrap()).collect();
            lines.sort_unstable();
            lines
        };
        assert_eq!(lines("auto |tally"), [54, 64, 64, 67]);
        assert_eq!(lines("uint32_t |hash"), [9, 17, 18, 19, 20]);
        assert_eq!(lines("int |rows"), [28, 29, 30, 75, 75]);
    });
}

#[test]
fn a_renamed_tour_prints_the_same() {
    if !runs_costly_test() {
        return;
    }
    let sandbox = Sandbox::new();
    let Some(mut editor) = start(&sandbox) else { return };
    editor.open(TOUR, &tour());
    let renames = [
        ("at < |used &&", "n_used"),
        ("[&|tally]", "note"),
        ("return |most_first(a", "order"),
        ("(struct |entry){word", "row"),
        ("case |hash(\"it\")", "digest"),
        ("defaults; .|rows", "height"),
        ("= |brief]", "terse"),
        ("[|style = ", "look"),
        ("|entries[64]", "table"),
        ("entry->|count", "times"),
        ("static int |in_word", "within"),
        ("int between_words(const char *|text", "rest"),
    ];
    for (place, new) in renames {
        rename(&mut editor, TOUR, place, new);
    }
    assert_eq!(problems(&mut editor, TOUR), []);
    let renamed = editor.text(TOUR);
    assert!(renamed.contains("[&note](char **word) { note(*word); }"), "{renamed}");
    assert!(renamed.contains("[look = terse](const struct row *entry)"), "{renamed}");
    sandbox.write("new.c", renamed).write("old.c", tour());
    assert_eq!(sandbox.ok("plainc run new.c").stdout, sandbox.ok("plainc run old.c").stdout);

    for (new, refusal) in [("table", "already means"), ("while", "no name")] {
        let mut params = editor.at(TOUR, editor.offset(TOUR, "size_t |n_used"));
        params["newName"] = new.into();
        assert!(editor.request("textDocument/rename", params).unwrap_err().contains(refusal));
    }
}

#[test]
fn signature_help_counts_the_users_arguments() {
    on_the_tour(|editor| {
        for (place, label, active) in [
            ("{ tally(|*word)", "tally(const char *word) -> void", 0),
            (
                "most_first(a, |b); }",
                "most_first(const struct entry *a, const struct entry *b) -> int",
                1,
            ),
            ("strcmp(entries[at].word, |word)", "strcmp(", 1),
            ("case hash(|\"of\")", "hash(const char *text) -> uint32_t", 0),
        ] {
            let help = without_generated_names(editor.ask("signatureHelp", TOUR, place, json!({})));
            assert!(
                help["signatures"][0]["label"].as_str().unwrap_or("").starts_with(label),
                "at {place}: {help}"
            );
            assert_eq!(help["activeParameter"], active, "at {place}");
        }
        editor.insert(TOUR, "|    if (argc > 1)", "    auto p = &tally;\n    (*p)(\"x\");\n");
        let help = without_generated_names(editor.ask("signatureHelp", TOUR, "(*p)(|", json!({})));
        assert_eq!(help["signatures"][0]["label"], "tally(const char *word) -> void");
        assert_eq!(help["activeParameter"], 0);
    });
}

#[test]
fn symbols_and_tokens_are_in_the_buffers_order() {
    on_the_tour(|editor| {
        let symbols = without_generated_names(editor.ask("documentSymbol", TOUR, "", json!({})));
        let names = |symbols: &Value| {
            let names = items(symbols).iter().map(|symbol| {
                let selected = &tour()[editor.bytes(TOUR, &symbol["selectionRange"])];
                assert_eq!(symbol["name"], *selected);
                selected.to_owned()
            });
            names.collect::<Vec<_>>().join(" ")
        };
        assert_eq!(
            names(&symbols),
            "hash is_filler style defaults brief in_word between_words in_word main"
        );
        assert_eq!(names(&items(&symbols).last().unwrap()["children"]), "entry most_first");

        let legend = editor.capabilities["semanticTokensProvider"]["legend"]["tokenTypes"].clone();
        let data = editor.ask("semanticTokens/full", TOUR, "", json!({}));
        let data: Vec<_> =
            items(&data["data"]).iter().map(|it| it.as_u64().unwrap() as usize).collect();
        let (text, mut line, mut column) = (tour(), 0, 0);
        let tokens = data.chunks(5).map(|token| {
            (line, column) = (line + token[0], token[1] + if token[0] == 0 { column } else { 0 });
            let word = &text.lines().nth(line).unwrap()[column..column + token[2]];
            format!("{}:{word}:{}", line + 1, legend[token[3]].as_str().unwrap())
        });
        let tokens: Vec<_> = tokens.collect();
        for wanted in [
            "56:used:variable",
            "56:strcmp:function",
            "56:word:parameter",
            "64:tally:variable",
            "19:hash:function",
            "71:count:property",
            "73:most_first:function",
        ] {
            assert!(tokens.iter().any(|token| token == wanted), "no {wanted} in {tokens:?}");
        }
    });
}

#[test]
fn formatting_edits_the_users_text() {
    let sandbox = Sandbox::new();
    let Some(mut editor) = start(&sandbox) else { return };
    editor.open("a.c", "int f(int k) {\nauto g=[k](int x){return x*k;};\nreturn g(1);\n}\n");
    let edits = editor.ask(
        "formatting",
        "a.c",
        "",
        json!({ "options": { "tabSize": 2, "insertSpaces": true } }),
    );
    editor.apply(&json!({ "changes": { editor.uri("a.c"): edits } }));
    assert_eq!(
        editor.text("a.c"),
        "int f(int k) {\n  auto g = [k](int x) { return x * k; };\n  return g(1);\n}\n"
    );
    assert_eq!(problems(&mut editor, "a.c"), []);
}

const NESTED: &str = "\
struct pt { int x, y; };
void each(void (*)(int));
int sum(struct pt v, int weight) {
    int total = 0;
    void add(int n) { total += n * weight; v.x++; }
    void twice(int n) { add(n); add(n); }
    add(1);
    each(twice);
    return total;
}
";

#[test]
fn nested_functions_that_are_left_to_gcc_work_too() {
    let sandbox = Sandbox::new();
    write_database(sandbox.write("a.c", NESTED), "", &[("a.c", "gcc -Wall -Wextra".into())]);
    let Some(mut editor) = start(&sandbox) else { return };
    assert_eq!(problems(editor.open("a.c", NESTED), "a.c"), []);
    assert!(hover(&mut editor, "a.c", "{ |total +=").contains("int total\n"));
    let help = editor.ask("signatureHelp", "a.c", "add(|1)", json!({}));
    assert_eq!(help["signatures"][0]["label"], "add(int n) -> void");
    rename(&mut editor, "a.c", "{ |total +=", "all");
    assert_eq!(editor.text("a.c"), NESTED.replace("total", "all"));
    editor.insert("a.c", "v.x++; |", "v.");
    assert_eq!(completions(&mut editor, "a.c", "; v.|}"), ["x", "y"]);

    // A jump out of one is beyond lowering, and no error.
    let jumping =
        "int f(void) { __label__ out; void stop(void) { goto out; } stop(); out: return 0; }";
    assert_eq!(problems(editor.open("b.c", jumping), "b.c"), []);
}
