//! How long an editor waits after a keystroke: `plainc lsp` on Lua's parser with a closure in most
//! of its functions, against bare clangd on the file as it is.

use std::time::Instant;

use plainc_tests::{Editor, clang_tool, lua_sources};
use serde_json::Value;

use crate::measure::Bench;

const ROUNDS: usize = 21;
/// The function that is typed in.
const FUNCTION: &str = "static void ifstat (LexState *ls, int line) {\n";
const TYPED: &str = "line += ls->linenumber;";

/// What is in the buffer, what is then typed at its `|`, and whether completions are waited for.
struct Keystroke {
    what: &'static str,
    statement: &'static str,
    key: &'static str,
    completes: bool,
    /// The lambda has no end yet, and the server has not seen its start.
    is_new: bool,
}

#[rustfmt::skip]
const KEYSTROKES: [Keystroke; 4] = [
    Keystroke { what: "completions after `ls->`", statement: "line += ls-|", key: ">", completes: true, is_new: false },
    Keystroke { what: "the same in a pasted, unfinished lambda", statement: "|", key: "line += ls->", completes: true, is_new: true },
    Keystroke { what: "diagnostics", statement: "line += ls->linenumber + 1|;", key: "0", completes: false, is_new: false },
    Keystroke { what: "diagnostics on half-typed code", statement: "line += ls-|", key: ">", completes: false, is_new: false },
];

pub fn editor(bench: &mut Bench) {
    let Some(clangd) = clang_tool("clangd") else { return };
    let sandbox = plainc_tests::Sandbox::new();
    sandbox.copy_from(&lua_sources()).write("compile_flags.txt", "-std=gnu17\n-Wall\n");
    let plain = sandbox.read_text("lparser.c");
    let lines = plain.split_inclusive('\n').map(|line| {
        let has_state =
            line.starts_with("static") && line.contains("(LexState *ls") && line.ends_with("{\n");
        let closure = "  [ls](int n) { return ls->linenumber + n; }(1);\n";
        [line, if has_state { closure } else { "" }].concat()
    });
    let with_lambdas: String = lines.collect();
    println!(
        "  {} lines, {} closures",
        with_lambdas.lines().count(),
        with_lambdas.matches("[ls]").count()
    );

    let options = "--background-index=false --log=error";
    let mut ours =
        Editor::start(&sandbox, &format!("plainc lsp --cc gcc --clangd {clangd} -- {options}"));
    let mut bare = Editor::start(&sandbox, &format!("{clangd} {options}"));
    for keystroke in &KEYSTROKES {
        let Keystroke { statement, key, is_new, .. } = *keystroke;
        let (wrapped, lambda_key) = match is_new {
            true => (statement.into(), format!("auto f = [&](void) {{ {key}")),
            false => (format!("auto f = [&](void) {{ {TYPED} {statement} }}; f();"), key.into()),
        };
        let mut sides = [
            (Typist::new(&mut ours, &with_lambdas, &wrapped, &lambda_key), Vec::new()),
            (Typist::new(&mut bare, &plain, &format!("{TYPED} {statement}"), key), Vec::new()),
        ];
        for _ in 0..ROUNDS {
            sides
                .iter_mut()
                .for_each(|(typist, times)| times.push(typist.press(keystroke.completes)));
        }
        let [ours, bare] = sides.map(|(_, mut times)| {
            times.sort_by(f64::total_cmp);
            times[ROUNDS / 2]
        });
        let target = if keystroke.completes { 1.5 } else { 2.0 };
        bench.ratio(&format!("{} / bare clangd", keystroke.what), ours, bare, "s", target);
    }
}

struct Typist<'e, 's> {
    editor: &'e mut Editor<'s>,
    cursor: usize,
    key: String,
}

impl<'e, 's> Typist<'e, 's> {
    const FILE: &'static str = "lparser.c";

    fn new(editor: &'e mut Editor<'s>, text: &str, statement: &str, key: &str) -> Self {
        let (before, after) =
            text.split_at(text.find(FUNCTION).expect("Lua has it") + FUNCTION.len());
        editor
            .open(Self::FILE, &format!("{before}  {}\n{after}", statement.replace('|', "")))
            .diagnostics(Self::FILE);
        let cursor = before.len() + 2 + statement.find('|').expect("it has a cursor");
        Self { editor, cursor, key: key.into() }
    }

    /// The seconds until the answer. The key is then taken back, and the server left to settle.
    fn press(&mut self, completes: bool) -> f64 {
        let Self { editor, cursor, key } = self;
        let end = *cursor + key.len();
        let start = Instant::now();
        editor.edit(Self::FILE, *cursor..*cursor, key);
        if completes {
            let list = editor.request("textDocument/completion", editor.at(Self::FILE, end));
            let mut items = list.iter().flat_map(|list| list["items"].as_array()).flatten();
            assert!(items.any(|item: &Value| item["filterText"] == "linenumber"));
        } else {
            editor.diagnostics(Self::FILE);
        }
        let seconds = start.elapsed().as_secs_f64();
        editor.diagnostics(Self::FILE);
        editor.edit(Self::FILE, *cursor..end, "");
        editor.diagnostics(Self::FILE);
        seconds
    }
}

impl Drop for Typist<'_, '_> {
    fn drop(&mut self) {
        self.editor.close(Self::FILE);
    }
}
