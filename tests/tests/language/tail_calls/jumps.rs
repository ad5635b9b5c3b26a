//! An optimising gcc makes jumps, which plainc proves. Whatever defeats one leaves the chain bounded.

use plainc_tests::{Sandbox, has_tools, in_parallel, sample};

use super::{SMALL_STACK, sandbox};

/// A sandbox with `./counting-gcc`, which writes a line in `compiles` for each object that it makes.
fn counting_sandbox() -> Sandbox {
    let sandbox = sandbox();
    let script = "#!/bin/sh\ncase \" $* \" in *' -o out.o '*) echo >> compiles; set -- \"$@\" $HIDDEN;; esac\nexec gcc \"$@\"\n";
    sandbox.write("counting-gcc", script).ok("chmod +x counting-gcc");
    sandbox
}

fn compiles(sandbox: &Sandbox) -> usize {
    sandbox.ok("touch compiles && cat compiles && rm compiles").stdout.lines().count()
}

fn has_trampoline(sandbox: &Sandbox, object: &str) -> bool {
    sandbox.ok(&format!("nm {object}")).stdout.contains("plainc_tail")
}

#[test]
fn the_common_case_compiles_once_to_the_code_of_a_plain_return() {
    let sandbox = counting_sandbox();
    sandbox.ok("sed 's/return goto/return/' pong.c > plain.c");
    let hardened = "-O2 -g -fPIC -fstack-protector-all -pipe";
    for flags in ["-O2", hardened, "-Os", "-O1 -foptimize-sibling-calls", "-O3 -flto -fno-lto"] {
        sandbox.ok(&format!("plainc cc ./counting-gcc {flags} -c pong.c -o out.o")).is_quiet();
        assert_eq!(compiles(&sandbox), 1, "{flags}");
        assert!(!has_trampoline(&sandbox, "out.o"), "{flags}");
        sandbox
            .ok(&format!("plainc cc gcc ping.c out.o && {SMALL_STACK} ./a.out"))
            .prints("1500000\n");
    }
    let code = |build: &str| sandbox.ok(&format!("{build} -O2 -c -o a.o && objdump -d a.o")).stdout;
    assert_eq!(code("plainc cc gcc pong.c"), code("gcc plain.c"));
}

#[test]
fn escaped_objects_and_calls_in_operands_still_get_jumps() {
    let sandbox = counting_sandbox();
    sandbox.write(
        "a.c",
        "long next(long), fill(char *);\n\
         extern _Thread_local long bias;\n\
         long buffered(long n) { char line[80]; return goto next(n + fill(line)); }\n\
         long nested(long n) { return goto n ? next(next(n)) : 0; }\n\
         long helped(long n) { return goto next(bias + (long)__builtin_popcountl(n)); }\n\
         static long take(long *from) { return (*from)++; }\n\
         long advanced(long n) { long first = take(&n); return goto next(n * first); }\n\
         static long odd(long n);\n\
         static long even(long n) { return goto n ? odd(n - 1) : 1; }\n\
         static long odd(long n) { return goto n ? even(n - 1) : 0; }\n\
         long either(long n) { return goto n < 9 ? even(n) : next(n); }\n\
         long threaded(long n) { return goto next(bias / n); }\n\
         static inline long dispatch(long n) { return goto next(n); }\n\
         long relayed(long n) { return goto dispatch(n + 1); }\n",
    );
    sandbox.ok("plainc cc ./counting-gcc -O2 -fPIC -Wall -Wextra -Werror -c a.c -o out.o");
    assert_eq!(compiles(&sandbox), 1);
    assert!(!has_trampoline(&sandbox, "out.o"));
}

#[test]
fn only_the_function_that_made_no_jump_gets_a_trampoline() {
    let sandbox = counting_sandbox();
    sandbox.write(
        "a.c",
        "long next(long);\n\
         long fast(long n) { return goto next(n); }\n\
         __attribute__((optimize(\"O0\"))) long slow(long n) { int unused; return goto next(n); }\n",
    );
    let ran = sandbox.ok("plainc cc ./counting-gcc -O2 -Wall -c a.c -o out.o");
    assert_eq!(ran.stderr.matches("[-Wunused-variable]").count(), 1, "{ran}");
    assert_eq!(compiles(&sandbox), 2);
    let code = |name: &str| sandbox.ok(&format!("objdump --disassemble={name} out.o")).stdout;
    assert!(code("slow").contains("plainc_") && !code("fast").contains("plainc_"));
}

#[test]
fn a_ring_of_functions_that_defeat_the_jump_stays_bounded() {
    let variants = [
        "-O2",
        "-O2 -DPAYLOAD=40 -fstack-protector-explicit",
        "-O3 -DPAYLOAD=3 -fPIC -fexceptions",
        "-Os -fno-omit-frame-pointer -fstack-clash-protection",
        "-O2 -fno-optimize-sibling-calls",
        "-O2 -fsanitize=address,undefined",
        "-O2 -finstrument-functions",
        "-O2 -flto",
        "-O2 -flto -ffat-lto-objects",
        "-O2 -pg",
        "-O2 --coverage",
        "-O2 -fno-inline",
        "-O1",
        "-Og",
    ];
    in_parallel(&sample(4, variants), |flags| {
        sandbox()
            .ok(&format!("plainc cc gcc {flags} no-jumps.c && {SMALL_STACK} ./a.out"))
            .prints("300001\n");
    });
}

#[test]
fn a_callee_that_is_const_or_never_returns_stays_bounded() {
    let sandbox = Sandbox::new();
    let declarations = "__attribute__((const)) long up(long), down(long);\n";
    let tail = "return goto n % 2 ? down(n - 1) : n ? down(n - 1) : 0";
    sandbox.write("a.c", format!("{declarations}long up(long n) {{ {tail}; }}\n"));
    sandbox.write(
        "b.c",
        format!(
            "#include <stdlib.h>\n{declarations}long down(long n) {{ return goto up(n); }}\n\
             static void tock(long n);\n\
             static void tick(long n) {{ if (!n) exit((int)up(300000)); return goto tock(n - 1); }}\n\
             static void tock(long n) {{ if (n < 0) abort(); return goto tick(n); }}\n\
             int main(void) {{ tick(300000); return 1; }}\n"
        ),
    );
    for flags in ["-O2", "-O2 -g"] {
        sandbox.ok(&format!("plainc cc gcc {flags} a.c b.c && {SMALL_STACK} ./a.out"));
    }
}

#[test]
fn flags_that_plainc_cannot_see_do_not_fool_it() {
    let hidden = [
        "-flto -ffat-lto-objects",
        "-fno-optimize-sibling-calls",
        "-finstrument-functions",
        "-flto",
        "-O0",
        "-fdump-final-insns=elsewhere",
    ];
    let sandbox = counting_sandbox();
    for flags in sample(2, hidden) {
        sandbox.ok(&format!("HIDDEN='{flags}' plainc cc ./counting-gcc -O2 -c pong.c -o out.o"));
        assert!(has_trampoline(&sandbox, "out.o"), "{flags}");
    }
}

#[test]
fn an_error_is_told_once_and_leaves_no_object() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", "int g(int);\nint f(int n) { int unused; return goto g(n); }\n");
    let ran = sandbox.exits(1, "plainc cc gcc -O2 -Wall -Werror -c a.c");
    assert_eq!(ran.stderr.matches("error: unused variable").count(), 1, "{ran}");
    sandbox.ok("ls -A").prints("a.c\n");
}

#[test]
fn assembly_on_standard_output_is_that_of_the_accepted_compile() {
    let ran = sandbox().ok("plainc cc gcc -O2 -w -S no-jumps.c -o -");
    assert_eq!(ran.stdout.matches("\nmain:").count(), 1);
    assert!(!ran.stdout.contains(";; Function"));
}

#[test]
fn ccache_keeps_the_proof_with_the_object() {
    if !has_tools(&["ccache"]) {
        return;
    }
    let sandbox = sandbox();
    let build = "export CCACHE_DIR=$PWD/cache; plainc cc ccache gcc -O2 -pipe -c pong.c no-jumps.c";
    for hits in [0, 3] {
        sandbox.ok(&format!("rm -f *.o; {build}")).prints("").is_quiet();
        assert!(!has_trampoline(&sandbox, "pong.o"));
        sandbox.ok(&format!("gcc no-jumps.o && {SMALL_STACK} ./a.out")).prints("300001\n");
        let statistics = sandbox.ok("CCACHE_DIR=$PWD/cache ccache --print-stats").stdout;
        let count = |name: &str| -> usize {
            let lines = statistics.lines().filter_map(|line| line.split_once('\t'));
            lines.filter(|it| it.0.ends_with(name)).map(|it| it.1.parse::<usize>().unwrap()).sum()
        };
        assert_eq!((count("_cache_hit"), count("preprocessed_cache_miss")), (hits, 3));
    }
}
