//! Every `-M` option gives the bare compiler's dependency file.

use plainc_tests::{LAMBDA, Sandbox, compilers, in_parallel, sample};

const LINES: &[&str] = &[
    "-c src/main.c -MD",
    "-c src/main.c -MMD -MP",
    "-c src/main.c -MD -o out/x.obj",
    "-c src/main.c -MMD -o 'out/with space$'",
    "-c src/main.c -MD -MF out/deps -o out/x.o",
    "-c src/main.c -MMD -MFout/deps -MT 'a b' -MQ 'c$d' -o out/x.o",
    "-c src/main.c -MMD -MF -",
    "-c src/main.c -Wp,-MD,out/deps -o out/x.o",
    "-c src/main.c -Wp,-MMD,out/deps",
    "-c src/main.c -Wp,-MMD,out/deps,-MP -o out/x.o",
    "-c src/main.c -Wp,-MD,out/deps,-MT,target -o out/x.o",
    "-c src/main.c -MMD -include include/extra.h",
    "-c src/main.c plain.c -MMD",
    "-c -x c - -Isrc -MMD <src/main.c",
    "-S src/main.c -MMD",
    "-fsyntax-only src/main.c -MMD",
    "src/main.c -MMD",
    "src/main.c plain.c -MMD",
    "plain.c src/main.c -MMD -o out/program",
    "src/main.c plain.c -MMD -o out/program",
    "-x c-header src/main.c -MMD -o out/main.gch",
    "-M src/main.c",
    "-MM -MG src/main.c -MF out/deps",
    "-E -MMD src/main.c -o out/text.i",
];

/// What the command prints, the names of all files afterwards, and the dependency files.
fn outcome(command: &str, last_line: &str) -> String {
    let sandbox = Sandbox::new();
    let main = "#include <stddef.h>\n#include \"own one.h\"\nint main(void) { return 0; }\n";
    sandbox.write("src/main.c", format!("{main}{last_line}"));
    sandbox.write("src/own one.h", "#include <extra.h>\n").write("include/extra.h", "");
    sandbox.write("plain.c", "#include <extra.h>\nint plain;\n").write("out/.keep", "");
    let listing =
        "find . -type f | sort; find . -name '*.d' -o -name deps | sort | xargs -rd '\\n' cat";
    sandbox.ok(&format!("{command} -Iinclude && {listing}")).is_quiet().stdout.clone()
}

#[test]
fn lowered_and_plain_files_give_the_bare_compilers_rules() {
    for cc in compilers() {
        in_parallel(&sample(3, LINES), |line| {
            let bare = outcome(&format!("{cc} {line}"), "");
            for last_line in ["", LAMBDA] {
                assert_eq!(
                    outcome(&format!("plainc cc {cc} {line}"), last_line),
                    bare,
                    "{cc} {line}"
                );
            }
        });
    }
}
