//! Signals, full disks, closed pipes, bad caches and killed compilers leave nothing behind.

use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Child;

use plainc_tests::{ANSWER, Sandbox, clang, wait_until};

/// A sandbox whose `./cc` is gcc, except that it runs `action` in place of making an object.
fn with_faulty_compiler(action: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let script = format!("case \" $* \" in *' -c '*) {action};; *) exec gcc \"$@\";; esac");
    sandbox.write_script("cc", &script).write("a.c", ANSWER).write("plain.c", "int plain;\n");
    sandbox
}

/// Starts a script that SIGHUP can reach. Under `nohup` it would inherit that the signal is
/// ignored, which a shell cannot undo.
#[allow(unsafe_code, reason = "the standard library cannot set a signal's disposition")]
fn start(sandbox: &Sandbox, script: &str) -> Child {
    let mut command = sandbox.command(script);
    // SAFETY: `signal` is async-signal-safe, so it may be called between `fork` and `exec`.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGHUP, libc::SIG_DFL);
            Ok(())
        });
    }
    let mut child = command.spawn().unwrap();
    wait_until("the start", || {
        assert_eq!(child.try_wait().unwrap(), None, "`{script}` ended early");
        sandbox.path("started").exists()
    });
    child
}

#[track_caller]
fn assert_tidy(sandbox: &Sandbox) {
    assert!(sandbox.leftovers().is_empty(), "{:?}", sandbox.leftovers());
    sandbox.ok("find . -name '*.o' -o -name '.plainc*'").prints("");
}

#[test]
fn a_signal_ends_the_compiler_and_removes_the_files() {
    for (name, number) in [("HUP", 1), ("TERM", 15)] {
        for (files, has_folder) in [("-c a.c", false), ("-c plain.c", true), ("a.c plain.c", true)]
        {
            let sandbox = with_faulty_compiler(
                "for last; do test \"$before\" = -o && echo half >$last; before=$last; done; echo $$ >pid; mv pid started; exec sleep 600",
            );
            let mut plainc = start(&sandbox, &format!("exec plainc cc ./cc {files} -o out.o"));
            let had_folder = !sandbox.leftovers().is_empty();
            sandbox.ok(&format!("kill -s {name} {}", plainc.id()));
            assert_eq!(had_folder, has_folder);
            assert_eq!(plainc.wait().unwrap().signal(), Some(number));
            assert_tidy(&sandbox);
            let is_running = "grep -q '^State:.[RSD]' /proc/$(cat started)/status";
            wait_until("the compiler's end", || sandbox.sh(is_running).status != 0);
        }
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let action = "touch started; until test -f go; do sleep 0.05; done; exec gcc \"$@\"";
    let sandbox = with_faulty_compiler(action);
    let mut plainc = start(&sandbox, "trap '' HUP; exec plainc cc ./cc -c a.c");
    sandbox.ok(&format!("kill -s HUP {} && touch go", plainc.id()));
    assert!(plainc.wait().unwrap().success());
    assert!(sandbox.path("a.o").exists());
}

#[test]
fn a_running_program_decides_what_a_signal_means() {
    let sandbox = Sandbox::new();
    let program = r#"
        #include <signal.h>
        #include <stdio.h>
        #include <unistd.h>
        int main(void) {
            signal(SIGTERM, [](int number) { _exit(number + 1); });
            fclose(fopen("started", "w"));
            for (;;) pause();
        }
    "#;
    let mut plainc = start(sandbox.write("a.c", program), "exec plainc run --cc gcc a.c");
    sandbox.ok(&format!("kill -s TERM {}", plainc.id()));
    assert_eq!(plainc.wait().unwrap().code(), Some(16));
    assert_tidy(&sandbox);
}

#[test]
fn a_killed_compiler_is_named_and_its_output_removed() {
    for file in ["a.c", "plain.c"] {
        let sandbox = with_faulty_compiler("echo half >out.o; kill -s KILL $$");
        sandbox
            .exits(137, &format!("plainc cc ./cc -c {file} -o out.o"))
            .says("`./cc` was killed by signal 9");
        assert_tidy(&sandbox);
    }
}

#[test]
fn half_of_a_preprocessors_output_is_not_used() {
    for end in ["kill -s KILL $$", "echo 'cc1: out of memory' >&2; exit 1"] {
        let sandbox = Sandbox::new();
        let script =
            format!("case \"$*\" in *a.c) echo 'int half;'; {end};; esac; exec gcc \"$@\"");
        sandbox.write_script("cc", &script).write("a.c", ANSWER);
        sandbox.exits(2, "plainc lower --cc ./cc a.c -o out.o").says("plainc: error: `./cc` ");
        assert_tidy(&sandbox);
    }
}

#[test]
fn a_compiler_that_dies_in_the_probe_poisons_no_cache() {
    let sandbox = Sandbox::new();
    let script = "case \"$*\" in *-fsyntax-only*) test -f mended || exit 1;; esac; exec gcc \"$@\"";
    sandbox.write_script("cc", script).write("a.c", ANSWER);
    let run = "PLAINC_CACHE_DIR=cache plainc run --cc ./cc a.c";
    sandbox.exits(2, run).says("did not answer");
    sandbox.write("mended", "").ok(run).prints("42\n");
}

#[test]
fn a_full_disk_leaves_the_old_output() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", ANSWER).write("old.c", "old");
    let lower = "plainc lower --cc gcc --expanded a.c";
    sandbox.exits(2, &format!("{lower} -o /dev/full")).says("No space left");
    sandbox.exits(2, &format!("{lower} >/dev/full")).says("No space left");
    sandbox
        .exits(2, &format!("{lower} -o no/such/folder.c"))
        .says("cannot write `no/such/folder.c`");
    sandbox.exits(2, &format!("ulimit -f 4; {lower} -o old.c")).says("cannot write `old.c`");
    if let Some(clang) = clang() {
        sandbox.write("long.c", format!("{ANSWER}/* {} */", "long ".repeat(1000)));
        sandbox.exits(2, &format!("ulimit -f 4; plainc cc {clang} -c long.c")).says("cannot write");
    }
    assert_eq!(sandbox.read_text("old.c"), "old");
    assert_tidy(&sandbox);
}

#[test]
fn a_missing_temporary_directory_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", ANSWER).write("plain.c", "int plain;\n");
    sandbox.exits(2, "TMPDIR=/no/such plainc cc gcc a.c plain.c").says("cannot write `/no/such`");
    sandbox.ok("TMPDIR=/no/such plainc cc gcc -c plain.c a.c");
}

#[test]
fn a_closed_pipe_is_no_trouble() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", ANSWER).write("bad.c", "int f(void) { return [](void) { +; }(); }\n");
    let closed = || std::io::pipe().unwrap().1;
    for command in ["lower --cc gcc a.c", "man", "completions bash", "explain syntax::invalid"] {
        let output =
            sandbox.command(&format!("plainc {command}")).stdout(closed()).output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]), "{command}");
    }
    let status = sandbox.command("plainc check --cc gcc bad.c").stderr(closed()).status().unwrap();
    assert_eq!(status.code(), Some(1));
}

#[test]
fn the_cache_is_disposable() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", "int main(void) { auto n = sizeof(long); return n != sizeof(long); }\n");
    let run = |cache| {
        _ = sandbox.ok(&format!("PLAINC_CACHE_DIR={cache} plainc run --cc gcc a.c")).is_quiet()
    };
    run("a.c/not-a-folder");
    run("cache");
    let entries = sandbox.ok("cat cache/*").stdout;
    let damages =
        ["sed -i 's/\"size\":8/\"size\":2/g' $f", "truncate -s 40 $f", "printf '\\377' >$f"];
    for damage in damages {
        sandbox.ok(&format!("for f in cache/*; do {damage}; done"));
        run("cache");
        sandbox.ok("cat cache/*").prints(&entries);
    }
    sandbox.ok("env -u HOME -u XDG_CACHE_HOME -u PLAINC_CACHE_DIR plainc run --cc gcc a.c");
}
