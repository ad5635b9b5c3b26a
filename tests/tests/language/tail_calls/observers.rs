//! Debuggers and profilers see the user's own functions.

use plainc_tests::{Sandbox, compilers, has_tools, sample};

const PARITY: &str = "\
static int odd(int n);
static int even(int n) { if (!n) return 1; return goto odd(n - 1); }
static int odd(int n) { if (!n) return 0; return goto CALLEE(n - 1); }
int (*volatile pointer)(int) = even;
int main(void) { return !pointer(6); }
";

#[test]
fn a_breakpoint_stops_each_time_that_a_tail_call_enters_its_function() {
    if !has_tools(&["gdb"]) {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("a.c", format!("extern int (*volatile pointer)(int);\n{PARITY}"));
    let mut builds = vec!["plainc cc gcc -O0".to_owned(), "plainc cc gcc -O2".to_owned()];
    builds
        .extend(compilers().iter().map(|cc| format!("plainc cc --tail-calls=trampoline {cc} -O2")));
    for build in sample(3, builds) {
        for callee in ["even", "pointer"] {
            let debug =
                "gdb -q -batch -ex 'break odd' -ex 'ignore 1 9' -ex run -ex 'info breakpoints'";
            let ran = sandbox.ok(&format!("{build} -g -DCALLEE={callee} a.c && {debug} ./a.out"));
            assert!(ran.stdout.contains("already hit 3 times"), "{ran}");
        }
    }
}

#[test]
fn gcov_counts_each_entry_by_a_tail_call() {
    if !has_tools(&["gcov"]) {
        return;
    }
    for (level, callee) in [("-O0", "even"), ("-O0", "pointer"), ("-O2", "even")] {
        let sandbox = Sandbox::new();
        sandbox.write("a.c", format!("extern int (*volatile pointer)(int);\n{PARITY}"));
        let build = format!("plainc cc gcc {level} --coverage -DCALLEE={callee}");
        let ran =
            sandbox.ok(&format!("{build} -c a.c && {build} a.o && ./a.out && gcov -b -t a.c"));
        for count in ["function odd called 3 ", "function even called 4 "] {
            assert!(ran.stdout.contains(count), "{ran}");
        }
        assert!(!ran.stdout.contains("function plainc_"), "{ran}");
    }
}
