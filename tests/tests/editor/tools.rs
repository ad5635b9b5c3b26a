//! The set-ups and recipes of `docs/editors.md`, run as they stand there.

use std::fs;

use plainc_tests::{Sandbox, clang_tool, has_tools, root, runs_costly_test};

use crate::support::tour;

/// The first block of code after this text of the page.
fn recipe(after: &str) -> String {
    let page = fs::read_to_string(root().join("docs/editors.md")).unwrap();
    let block = page.split_once(after).unwrap().1.split("```").nth(1).unwrap();
    block.split_once('\n').unwrap().1.into()
}

const NEOVIM_SESSION: &str = r#"
vim.cmd("edit tour.c")
local function ask(method, line, column)
  vim.api.nvim_win_set_cursor(0, { line, column })
  local answers = vim.lsp.buf_request_sync(0, "textDocument/" .. method, vim.lsp.util.make_position_params(), 60000)
  return answers[plainc].result
end
assert(vim.wait(60000, function() return vim.lsp.get_client_by_id(plainc).initialized end))
io.write(ask("hover", 56, 21).contents.value, "\n")
vim.api.nvim_buf_set_lines(0, 76, 76, false, { "        entry-> " })
for _, item in ipairs(ask("completion", 77, 15).items) do io.write("offered ", item.filterText, "\n") end
vim.api.nvim_buf_set_lines(0, 76, 77, false, { "        used++;" })
assert(vim.wait(60000, function()
  local found = vim.diagnostic.get(0)
  return #found == 1 and found[1].code == "plainc::capture::missing"
end))
io.write("error at ", vim.diagnostic.get(0)[1].lnum + 1, ":", vim.diagnostic.get(0)[1].col + 1, "\n")
"#;

#[test]
fn neovim_gets_hover_completion_and_diagnostics() {
    if !has_tools(&["nvim"]) || clang_tool("clangd").is_none() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox
        .write("tour.c", tour())
        .write("init.lua", recipe("Neovim, in") + "vim.cmd('filetype on')\n" + NEOVIM_SESSION);
    let ran = sandbox
        .ok("HOME=$TMPDIR nvim --headless -n -i NONE -u NONE -c 'luafile init.lua' -c 'qall!'");
    for wanted in ["size_t used", "offered count\n", "offered word\n", "error at 77:9\n"] {
        assert!(ran.stdout.contains(wanted), "wanted {wanted} from {ran}");
    }
}

const EMACS_SESSION: &str = r#"
(require 'eglot)
(setq eglot-sync-connect t eglot-connect-timeout 60)
(find-file "tour.c")
(apply #'eglot (eglot--guess-contact))
(search-forward "at < u")
(princ (jsonrpc-request (eglot-current-server) :textDocument/hover (eglot--TextDocumentPositionParams) :timeout 60))
(eglot-shutdown (eglot-current-server) nil 60)
"#;

#[test]
fn emacs_gets_hover() {
    if !runs_costly_test() {
        return;
    }
    if !has_tools(&["emacs"]) || clang_tool("clangd").is_none() {
        return;
    }
    let sandbox = Sandbox::new();
    let emacs = "HOME=$TMPDIR emacs --batch -f package-initialize";
    if sandbox.sh(&format!("{emacs} -l eglot")).status != 0 {
        return plainc_tests::skip("Eglot");
    }
    sandbox.write("tour.c", tour()).write("init.el", recipe("Emacs, in") + EMACS_SESSION);
    let ran = sandbox.ok(&format!("{emacs} -l ./init.el"));
    assert!(ran.stdout.contains("size_t used"), "{ran}");
}

const FAULTY: &str = "\
#include \"own.h\"
#include <square.h>
int pick(int k) {
    auto f = [k](int x) {
        int *p = 0;
        return *p + k + x + square(TWO);
    };
    return f(1);
}
";

/// Runs a recipe on the tour and a faulty file, and gives its findings.
fn findings(recipe: &str) -> Vec<String> {
    let sandbox = Sandbox::new();
    sandbox
        .write("src/tour.c", tour())
        .write("src/part/a.c", FAULTY)
        .write("src/part/own.h", "#define TWO 2\n");
    sandbox.write("include/square.h", "constexpr int square(int n) { return n * n; }\n");
    let ran = sandbox.ok(&format!("CFLAGS=-Iinclude\n{recipe}"));
    let lines = ran.stdout.lines().chain(ran.stderr.lines());
    lines
        .filter(|line| line.contains(": warning: ") || line.contains(": error: "))
        .map(Into::into)
        .collect()
}

#[test]
fn clang_tidy_finds_the_fault_in_a_lambda_and_nothing_else() {
    let Some(tidy) = clang_tool("clang-tidy") else { return };
    let found = findings(&recipe("## clang-tidy").replace("clang-tidy", &tidy));
    assert!(
        matches!(&found[..], [only] if only.contains("lowered/src/part/a.c") && only.contains("NullDereference")),
        "{found:#?}"
    );
}

#[test]
fn cppcheck_finds_it_at_the_users_line() {
    if has_tools(&["cppcheck"]) {
        let found = findings(&recipe("## cppcheck"));
        assert!(
            matches!(&found[..], [only] if only.starts_with("src/part/a.c:6:") && only.contains("nullPointer")),
            "{found:#?}"
        );
    }
}

#[test]
fn clang_format_keeps_the_tours_meaning() {
    let Some(format) = clang_tool("clang-format") else { return };
    let sandbox = Sandbox::new();
    sandbox.write("tour.c", tour()).ok(&format!("{format} tour.c > formatted.c"));
    assert_eq!(sandbox.ok("plainc run formatted.c").stdout, sandbox.ok("plainc run tour.c").stdout);
}
