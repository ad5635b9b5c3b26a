//! Every fixture that builds opens with no error. New fixtures are picked up as they come.

use plainc_tests::{Sandbox, clang, in_parallel, root, sample};

use crate::support::*;

#[test]
fn for_gcc() {
    open_all(31, "gcc", "-std=gnu17");
}

/// Here the compiler has the warnings that clangd has, so a case must have none.
#[test]
fn for_clang() {
    let Some(clang) = clang() else { return };
    open_all(59, clang, "-std=gnu23 -Wall -Wextra");
}

fn open_all(step: usize, compiler: &str, flags: &str) {
    let sandbox = Sandbox::new();
    sandbox.copy_from(&root().join("fixtures"));
    let listing = sandbox.ok("find * -name '*.c' | sort").stdout;
    let headers = sandbox.ok("find * -type d -name include -printf ' -I%p'").stdout;
    let commands =
        sample(step, listing.lines().collect::<Vec<_>>()).into_iter().filter_map(|name| {
            let text = sandbox.read_text(name);
            let field = |key: &str| {
                text.lines().find_map(|it| it.strip_prefix(&format!("// {key}: "))).unwrap_or("")
            };
            let is_refused = text.lines().any(|line| line.ends_with("// error"));
            let command = format!(
                "plainc cc {} {compiler} {flags}{headers} {}",
                field("options"),
                field("cflags")
            );
            (!is_refused && compiler.contains(field("only"))).then_some((name, command))
        });
    let commands: Vec<_> = commands.collect();
    write_database(&sandbox, "", &commands);

    let halves: Vec<_> = commands.chunks(commands.len().div_ceil(2)).collect();
    let failures = in_parallel(&halves, |commands| {
        let Some(mut editor) = start_without_index(&sandbox) else { return Vec::new() };
        let failures = commands.iter().filter_map(|(name, command)| {
            let mut found = editor.open(name, &sandbox.read_text(name)).diagnostics(name);
            let strictness =
                if compiler != "gcc" && name.starts_with("cases/") { "-Werror" } else { "" };
            found.retain(|it| {
                it["severity"] == 1
                    || it["code"].is_null()
                    || (!strictness.is_empty() && it["source"] == "clang")
            });
            let marks = found.iter().map(|it| {
                format!("{name}: {}\n    {}", it["message"], marked(&editor, name, &it["range"]))
            });
            let failure = marks.take(3).collect::<Vec<_>>().join("\n");
            editor.close(name);
            let builds =
                || sandbox.sh(&format!("{command} {strictness} -fsyntax-only {name}")).status == 0;
            (!found.is_empty() && builds()).then_some(failure)
        });
        failures.collect()
    });
    let failures = failures.concat();
    assert!(
        failures.is_empty(),
        "{}\n{} of {} failed",
        failures.join("\n"),
        failures.len(),
        commands.len()
    );
}
