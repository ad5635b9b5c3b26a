//! `run`, `check`, `lower`, the manual, and the exit statuses.

use plainc_tests::{ANSWER, LAMBDA, Sandbox, compilers, quote, root};

#[test]
fn the_tour_runs() {
    let tour = quote(root().join("fixtures/tour.c"));
    let outputs = compilers().into_iter().map(|cc| {
        Sandbox::new().ok(&format!("plainc run --cc {cc} {tour}")).is_quiet().stdout.clone()
    });
    let outputs: Vec<_> = outputs.collect();
    assert!(!outputs[0].is_empty() && outputs.iter().all(|it| *it == outputs[0]), "{outputs:?}");
}

#[test]
fn run_passes_on_flags_arguments_input_and_status() {
    let program = r#"
        #include <math.h>
        #include <stdio.h>
        #include <own.h>
        int main(int count, char **words) {
            printf("%s %s %s %c %g %d %d\n", words[0], words[1], words[2], getchar(),
                   cbrt(count * 9), own() + GIVEN, __OPTIMIZE__);
            return 9;
        }
    "#;
    let sandbox = Sandbox::new();
    sandbox
        .write("demo.c", format!("{program}{LAMBDA}"))
        .write("include/own.h", "int own(void);\n");
    sandbox
        .write("own.c", "int own(void) { return 1; }\n")
        .ok("gcc -c own.c && ar rc libown.a own.o");
    let run = "echo x | plainc run -Iinclude -D GIVEN=2 demo.c -L. -lown -O2 -- 'a b' --help";
    sandbox.exits(9, run).is_quiet().prints("demo a b --help x 3 3 1\n");
    assert!(sandbox.leftovers().is_empty());
}

#[test]
fn run_picks_the_newest_standard_unless_told() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", "int main(void) { return __STDC_VERSION__ > 201710L; }\n");
    for cc in compilers() {
        sandbox.exits(1, &format!("plainc run --cc {cc} a.c")).is_quiet();
        sandbox.ok(&format!("plainc run --cc {cc} --std c11 a.c"));
        sandbox.ok(&format!("CC='{cc} -std=c11' plainc run a.c"));
    }
}

#[test]
fn run_takes_standard_input_and_tells_of_a_crash() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", ANSWER).ok("plainc run - <a.c").prints("42\n");
    sandbox.write("a.c", "#include <stdlib.h>\nint main(void) { abort(); }\n");
    sandbox.exits(134, "ulimit -c 0; plainc run a.c").says("SIGABRT");
}

#[test]
fn a_compiler_variable_may_hold_the_wrapper() {
    Sandbox::new().write("a.c", ANSWER).ok("CC='plainc cc gcc' plainc run a.c").prints("42\n");
}

#[test]
fn each_kind_of_failure_has_its_status() {
    let sandbox = Sandbox::new();
    sandbox.write("good.c", ANSWER).write("lost.c", "#include \"absent.h\"\n");
    sandbox.write("bad.c", "int f(void) { return [](void) { return 1 +; }(); }\n");
    sandbox.write("wide.c", b"\xff\xfei\0n\0t\0");
    for command in ["run", "check", "lower", "lower --expanded"] {
        let fails = |status, rest| sandbox.exits(status, &format!("plainc {command} {rest}"));
        fails(2, "absent.c").says("cannot read `absent.c`");
        fails(2, ".").says("cannot read `.`");
        fails(2, "good.c --cc absent-cc").says("cannot find the C compiler `absent-cc`");
        fails(2, "good.c --cc true").says("neither gcc nor clang");
        fails(2, "good.c --cc 'gcc -fno-such-flag'").says("-fno-such-flag");
        fails(2, "good.c --constexpr-steps 0").says("--constexpr-steps");
        fails(1, "lost.c").says("absent.h");
        fails(1, "bad.c").says("plainc::syntax::invalid").prints("");
        fails(1, "wide.c").says("UTF-16");
    }
    sandbox.exits(2, "plainc cc absent-cc -c good.c").says("`absent-cc`");
    sandbox.exits(2, "plainc cc absent-cc good.o").says("`absent-cc`");
    sandbox.exits(2, "plainc cc");
    sandbox.exits(2, "plainc");
    assert!(sandbox.leftovers().is_empty());
}

#[test]
fn options_after_the_compiler_are_the_compilers() {
    let sandbox = Sandbox::new();
    sandbox.write_script("cc", "echo \"$@\"");
    let words = "--color never --help -- --tail-calls -V";
    sandbox
        .ok(&format!("plainc cc --constexpr clause7 ./cc {words}"))
        .prints(&format!("{words}\n"));
}

#[test]
fn check_goes_through_every_file() {
    let sandbox = Sandbox::new();
    sandbox.write("good.c", ANSWER).write("a.c", "int a = x;\n").write("b.c", "int b = y;\n");
    sandbox.ok("plainc check good.c - <good.c").is_quiet().prints("");
    sandbox.exits(1, "plainc check a.c good.c b.c").says("a.c:1:9").says("b.c:1:9");
    sandbox.exits(2, "plainc check absent.c b.c").says("absent.c").says("b.c:1:9");
    sandbox.ok("plainc check a.c -- -Dx=1 -c -o ignored.o -MD && ls").prints("a.c\nb.c\ngood.c\n");
}

#[test]
fn the_expanded_form_stands_alone() {
    for cc in compilers() {
        let sandbox = Sandbox::new();
        let own = "#undef unix\nint unix, n;\n#define n n + 1\nint *p = &n;\n";
        sandbox.write("a.c", format!("{own}{ANSWER}"));
        sandbox.ok(&format!("plainc lower --expanded --cc {cc} a.c -o b.c -- -g3"));
        sandbox.ok(&format!("{cc} -nostdinc -Wall -Werror b.c && ./a.out")).prints("42\n");
    }
}

#[test]
fn lower_does_not_overwrite_its_input() {
    let sandbox = Sandbox::new();
    sandbox
        .write("a.c", ANSWER)
        .exits(2, "ln -s a.c b.c && plainc lower a.c -o b.c")
        .says("migrate");
    assert_eq!(sandbox.read_text("a.c"), ANSWER);
}

#[test]
fn completions_work_in_bash() {
    let sandbox = Sandbox::new();
    let complete = r#". ./completions; COMP_WORDS=(plainc cc --tail-calls tr); COMP_CWORD=3
                      _plainc plainc tr --tail-calls; echo "${COMPREPLY[@]}""#;
    sandbox.write("complete", complete).ok("plainc completions bash >completions");
    sandbox.ok("bash complete").prints("trampoline\n");
    for shell in ["zsh", "fish"] {
        assert!(
            sandbox.ok(&format!("plainc completions {shell}")).stdout.contains("constexpr-steps")
        );
    }
}

#[test]
fn the_manuals_name_every_command_and_option() {
    let sandbox = Sandbox::new();
    let page = sandbox.ok("plainc man").stdout.replace("\\-", "-");
    assert!(page.contains(".TH plainc 1"));
    let reference = std::fs::read_to_string(root().join("docs/commands.md")).unwrap();
    for command in ["run", "cc", "lower", "check", "migrate", "explain", "completions", "man"] {
        let help = sandbox.ok(&format!("plainc {command} -h")).stdout;
        let words = help.split(|c: char| !c.is_ascii_lowercase() && c != '-');
        let options = words.filter(|word| word.starts_with("--")).map(String::from);
        for wanted in options.chain([format!("plainc {command}")]) {
            assert!(page.contains(&wanted), "the manual page lacks `{wanted}`");
            assert!(reference.contains(&wanted), "docs/commands.md lacks `{wanted}`");
        }
    }
}
