//! Runs `test/corpus`, which is in the format of `tree-sitter test`, and the highlight query.

use std::fs;
use std::path::Path;

use tree_sitter::{Language, Node, Parser, Query, QueryCursor, StreamingIterator, Tree};
use tree_sitter_plainc::{HIGHLIGHTS_QUERY, LANGUAGE};

const TITLE_RULE: &str = "==========\n";
const DIVIDER: &str = "\n---\n";

fn parse(text: &str) -> Tree {
    let mut parser = Parser::new();
    parser.set_language(&LANGUAGE.into()).unwrap();
    parser.parse(text, None).unwrap()
}

/// The named nodes, without field names.
fn s_expression(node: Node) -> String {
    let mut cursor = node.walk();
    let children =
        node.named_children(&mut cursor).map(|child| format!(" {}", s_expression(child)));
    format!("({}{})", node.kind(), children.collect::<String>())
}

#[test]
fn corpus() {
    let mut cases = 0;
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("test/corpus")).unwrap() {
        let file = fs::read_to_string(entry.unwrap().path()).unwrap().replace("\r\n", "\n");
        let sections: Vec<&str> = file.split(TITLE_RULE).skip(1).collect();
        for case in sections.chunks(2) {
            let title = case[0].trim();
            let (text, expected) = case[1].split_once(DIVIDER).unwrap();
            let tree = parse(text);
            assert!(!tree.root_node().has_error(), "{title}: {}", tree.root_node());
            let expected = expected.split_whitespace().collect::<Vec<_>>().join(" ");
            assert_eq!(s_expression(tree.root_node()), expected, "{title}");
            cases += 1;
        }
    }
    assert!(cases > 0);
}

#[test]
fn highlights() {
    let text = "typeof(n) f = [n](auto x) <% defer g(); return goto _Self(x); %>;";
    let query = Query::new(&Language::new(LANGUAGE), HIGHLIGHTS_QUERY).unwrap();
    let tree = parse(text);
    let mut found = Vec::new();
    QueryCursor::new().matches(&query, tree.root_node(), text.as_bytes()).for_each(|each| {
        found.extend(each.captures().iter().map(|capture| {
            (&text[capture.node.byte_range()], query.capture_names()[capture.index as usize])
        }));
    });
    for expected in [
        ("typeof", "keyword"),
        ("n", "variable.parameter"),
        ("auto", "keyword"),
        ("<%", "punctuation.bracket"),
        ("defer", "keyword"),
        ("goto", "keyword"),
        ("_Self", "function.builtin"),
    ] {
        assert!(found.contains(&expected), "{expected:?} is not in {found:?}");
    }
}
