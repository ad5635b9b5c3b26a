//! Answers of the server, in forms that are easy to compare.

use std::fs;

use plainc_tests::{Editor, Sandbox, clang_tool, root};
use serde_json::{Value, json};

/// `None` if there is no clangd.
pub fn start(sandbox: &Sandbox) -> Option<Editor<'_>> {
    clang_tool("clangd").map(|_| Editor::start(sandbox, "plainc lsp"))
}

pub fn tour() -> String {
    fs::read_to_string(root().join("fixtures/tour.c")).unwrap()
}

pub fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

#[track_caller]
pub fn without_generated_names(answer: Value) -> Value {
    assert!(!answer.to_string().contains("plainc_"), "a generated name in {answer:#}");
    answer
}

/// The line of a range, with «» around what it marks.
pub fn marked(editor: &Editor, name: &str, range: &Value) -> String {
    let (text, bytes) = (editor.text(name), editor.bytes(name, range));
    let before = text[..bytes.start].rsplit('\n').next().unwrap().trim_start();
    format!("{before}«{}»{}", &text[bytes.clone()], text[bytes.end..].lines().next().unwrap_or(""))
}

/// `file:line:text` for each location, sorted.
pub fn places(editor: &Editor, locations: &Value) -> Vec<String> {
    let places = items(locations).iter().map(|location| {
        let (name, range) = (editor.name(location["uri"].as_str().unwrap()), &location["range"]);
        let line = range["start"]["line"].as_u64().unwrap() + 1;
        format!("{name}:{line}:{}", &editor.text(&name)[editor.bytes(&name, range)])
    });
    let mut places: Vec<_> = places.collect();
    places.sort();
    places
}

/// Each diagnostic as the text that it marks, and its message.
pub fn problems(editor: &mut Editor, name: &str) -> Vec<(String, String)> {
    let diagnostics = editor.diagnostics(name).into_iter().map(without_generated_names);
    let text = editor.text(name);
    let problem = |it: Value| {
        (text[editor.bytes(name, &it["range"])].into(), it["message"].as_str().unwrap().into())
    };
    diagnostics.map(problem).collect()
}

#[track_caller]
pub fn hover(editor: &mut Editor, name: &str, place: &str) -> String {
    let answer = without_generated_names(editor.ask("hover", name, place, json!({})));
    answer["contents"]["value"].as_str().unwrap_or_default().into()
}

/// The names that are offered, sorted.
#[track_caller]
pub fn completions(editor: &mut Editor, name: &str, place: &str) -> Vec<String> {
    let list = without_generated_names(editor.ask("completion", name, place, json!({})));
    let cursor = editor.offset(name, place);
    let names = items(&list["items"]).iter().map(|item| {
        assert_eq!(editor.bytes(name, &item["textEdit"]["range"]).end, cursor, "{item:#}");
        item["filterText"].as_str().unwrap().to_owned()
    });
    let mut names: Vec<_> = names.collect();
    names.sort();
    names
}

/// Renames what is at a place, and applies the edit.
#[track_caller]
pub fn rename(editor: &mut Editor, name: &str, place: &str, new: &str) {
    let edit = editor.ask("rename", name, place, json!({ "newName": new }));
    editor.apply(&edit);
}

/// Writes a `compile_commands.json` with this command for each file.
pub fn write_database(sandbox: &Sandbox, folder: &str, commands: &[(&str, String)]) {
    let entries = commands.iter().map(|(file, command)| {
        json!({ "directory": sandbox.path(""), "file": file, "command": format!("{command} -c {file}") })
    });
    sandbox.write(format!("{folder}compile_commands.json"), entries.collect::<Value>().to_string());
}

/// The same as [`start`], for a large project whose files are opened one by one.
pub fn start_without_index(sandbox: &Sandbox) -> Option<Editor<'_>> {
    clang_tool("clangd").map(|_| Editor::start(sandbox, "plainc lsp -- --background-index=false"))
}
