//! Compilation databases list lowered files under the user's own commands, and `migrate` reads them.

use plainc_tests::{Sandbox, clang, compilers, has_tools, quote, root, runs_costly_test, sample};
use serde_json::{Value, json};

const MAIN: &str = "#include <value.h>\nint main(void) { return [] { return VALUE - FLAG; }(); }\n";

fn project() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("src/main.c", MAIN).write("src/plain.c", "int plain;\n");
    sandbox.write("include/value.h", "#define VALUE 3\n");
    sandbox
}

#[track_caller]
fn assert_migrates(sandbox: &Sandbox, database: &str) {
    sandbox.ok(&format!("plainc migrate src -p {database} --write"));
    sandbox.ok("gcc -Iinclude -DFLAG=3 src/main.c -o migrated && ./migrated");
    sandbox.write("src/main.c", MAIN);
}

#[test]
fn bear_lists_each_file_once_with_the_users_command() {
    if !has_tools(&["bear", "make"]) {
        return;
    }
    for cc in compilers() {
        let sandbox = project();
        let makefile = "CFLAGS = -g -MMD -Iinclude -DFLAG=3\nsrc/main: src/main.o src/plain.o\n";
        sandbox.write("Makefile", makefile);
        sandbox.ok(&format!("bear -- make CC='plainc {cc}' && src/main")).is_quiet();
        assert!(sandbox.read_text("src/main.d").contains("include/value.h"));
        let entries: Vec<Value> =
            serde_json::from_slice(&sandbox.read("compile_commands.json")).unwrap();
        let arguments = |entry: &Value| {
            let words = entry["arguments"].as_array().unwrap()[1..].iter();
            words.map(|word| word.as_str().unwrap()).collect::<Vec<_>>().join(" ")
        };
        let mut commands: Vec<_> = entries.iter().map(arguments).collect();
        commands.sort();
        let command = |name| format!("-g -Iinclude -DFLAG=3 -c -o src/{name}.o src/{name}.c");
        assert_eq!(commands, ["main", "plain"].map(command), "{cc}");
        assert_migrates(&sandbox, ".");
    }
}

#[test]
fn the_entry_of_clang_is_the_bare_compilers() {
    let Some(clang) = clang() else { return };
    for rest in
        sample(3, ["-c src/main.c", "-c src/plain.c src/main.c", "src/main.c -fsyntax-only"])
    {
        let sandbox = project();
        let command = format!("{clang} -Iinclude -DFLAG=3 -MJ entry.json {rest}");
        sandbox.write("src/main.c", "int main(void) {}\n").ok(&command);
        let bare = sandbox.read_text("entry.json");
        sandbox.write("src/main.c", MAIN).ok(&format!("rm entry.json; plainc {command}"));
        assert_eq!(sandbox.read_text("entry.json"), bare);
        assert_migrates(&sandbox, "entry.json");
        sandbox.write("list.json", format!("[\n{bare}]\n"));
        assert_migrates(&sandbox, "list.json");
    }
}

#[test]
fn the_databases_of_cmake_and_meson_serve_a_migration() {
    if !runs_costly_test() {
        return;
    }
    let recipes = [
        ("cmake", "cmake -G Ninja -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON"),
        ("meson", "CC='plainc gcc' meson setup build"),
    ];
    for (tool, configure) in recipes.into_iter().filter(|it| has_tools(&[it.0, "ninja"])) {
        let sandbox = Sandbox::new();
        let example = quote(root().join("examples").join(tool));
        sandbox.ok(&format!("tar -c -C {example} --exclude=./build . | tar -x && {configure}"));
        sandbox
            .ok("plainc migrate . -p build --write && gcc main.c && ./a.out")
            .prints("10 20 30\n");
    }
}

#[test]
fn variables_before_a_command_reach_the_compiler() {
    let sandbox = project();
    let commands = [
        ("command", json!("LANG=C CPATH='include' gcc -DFLAG=3 -c src/main.c")),
        ("command", json!("env CPATH=include gcc -DFLAG=3 -c src/main.c")),
        ("arguments", json!(["CPATH=include", "plainc", "gcc", "-DFLAG=3", "-c", "src/main.c"])),
    ];
    for (key, command) in commands {
        let entries = json!([{ "directory": ".", "file": "src/main.c", key: command }]);
        sandbox.write("compile_commands.json", entries.to_string());
        assert_migrates(&sandbox, ".");
    }
}

#[test]
fn a_step_of_the_compilers_driver_serves_alone_or_beside_its_command() {
    for cc in compilers() {
        let sandbox = project();
        let check = "#if __STDC_VERSION__ != 201112 || !__CHAR_UNSIGNED__\n#error lost\n#endif\n";
        let command = format!("{cc} -std=c11 -funsigned-char -MD -Iinclude -DFLAG=3 -c src/main.c");
        let steps = sandbox.ok(&format!("{command} -###")).stderr.clone();
        let step = steps.lines().find(|line| line.contains("cc1")).unwrap();
        let entry = |command| json!({ "directory": ".", "file": "src/main.c", "command": command });
        for entries in [json!([entry(step)]), json!([entry(step), entry(&command)])] {
            sandbox.write("compile_commands.json", entries.to_string());
            sandbox.write("src/main.c", format!("{check}{MAIN}"));
            sandbox
                .exits(1, "plainc migrate src -p . --check")
                .prints("src/main.c\n")
                .says("1 unit");
            sandbox.ok("ls").prints("compile_commands.json\ninclude\nsrc\n");
        }
    }
}

#[test]
fn a_missing_build_folder_is_named() {
    let sandbox = project();
    let file = sandbox.path("src/main.c");
    let entries = json!([{ "directory": "gone", "file": file, "arguments": ["gcc", "-c", file] }]);
    sandbox.write("compile_commands.json", entries.to_string());
    sandbox.exits(2, "plainc migrate src -p .").says("cannot read `./gone`");
}
