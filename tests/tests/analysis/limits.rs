//! Large inputs work, and inputs past a limit give an error, under a cap on memory and CPU time.

use plainc_tests::{Sandbox, runs_costly_test, sample};

/// The cap on time only keeps a hang from stopping the suite.
const CAPS: &str = "ulimit -v 4000000; ulimit -t 120;";

fn runs(program: &str, printed: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", format!("int printf(const char *, ...);\n{program}"));
    sandbox.ok(&format!("{CAPS} plainc cc gcc a.c && ./a.out")).prints(printed);
}

fn is_refused(program: &str, code: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", program);
    for command in ["check", "lower"] {
        sandbox.exits(1, &format!("{CAPS} plainc {command} --cc gcc a.c")).says(code);
    }
}

#[test]
fn a_chain_of_ten_thousand_else_ifs_works() {
    if !runs_costly_test() {
        return;
    }
    let arms: String =
        (0..10_000).map(|n| format!("if (x == {n}) return {};\nelse ", n * 2)).collect();
    let program = format!("constexpr int twice(int x) {{ {arms} return -1; }}\nenum {{ LAST = twice(9999) }};
        int main(void) {{ int x = 5000; printf(\"%d %d\\n\", LAST, [&] {{ return twice(x); }}()); }}");
    runs(&program, "19998 10000\n");
}

#[test]
fn an_initializer_of_a_hundred_thousand_elements_works() {
    if !runs_costly_test() {
        return;
    }
    let elements: String = (0..100_000).map(|n| format!("{n},\n")).collect();
    let program = format!("constexpr int table[] = {{ {elements} }};\nstatic int changed[] = {{ table; [7] = table[99999] }};
        int main(void) {{ printf(\"%d %d\\n\", changed[7], [] {{ return changed[99998]; }}()); }}");
    runs(&program, "99999 99998\n");
}

#[test]
fn a_long_sum_and_deep_lambdas_work() {
    if !runs_costly_test() {
        return;
    }
    let (sum, open, close) =
        ("+ one ".repeat(50_000), "[&] { return ".repeat(300), "; }()".repeat(300));
    runs(
        &format!(
            "constexpr int one = 1; enum {{ SUM = 0 {sum} }};\nint main(void) {{ int x = SUM; printf(\"%d\\n\", {open}x{close}); }}"
        ),
        "50000\n",
    );
}

#[test]
fn a_structure_that_holds_itself_is_the_compilers_error() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", "struct b; struct a { struct b b; }; struct b { struct a a; struct b again[2]; };\nconstexpr struct a x = { 1, {} };");
    sandbox.exits(1, &format!("{CAPS} plainc check --cc gcc a.c")).says("incomplete type");
    sandbox.write(
        "a.c",
        "struct s { int f(struct s); }; int g(struct s); int h(struct s x) { return goto g(x); }",
    );
    sandbox.exits(1, &format!("{CAPS} plainc check --cc gcc a.c")).says("declared as a function");
}

#[test]
fn nesting_past_the_limit_is_an_error() {
    let (open, close) = ("(".repeat(200_000), ")".repeat(200_000));
    is_refused(
        &format!("int f(void) {{ return [] {{ return {open}1{close}; }}(); }}"),
        "plainc::limit::nesting",
    );
}

#[test]
fn lambdas_past_the_limit_are_an_error() {
    if !runs_costly_test() {
        return;
    }
    let (open, close) = ("[] { return ".repeat(50_000), "; }()".repeat(50_000));
    is_refused(&format!("int f(void) {{ return {open}1{close}; }}"), "plainc::limit::nesting");
}

#[test]
fn long_chains_of_operators_and_declarators_do_not_overflow_the_stack() {
    let sandbox = Sandbox::new();
    // gcc itself takes minutes over some of these, so it is spared the checks.
    sandbox.write_script("cc", "case \"$*\" in *cpp-output*) exit 0;; esac\nexec gcc \"$@\"");
    let chains = [
        format!("return {}x;", "- ".repeat(30_000)),
        format!("return {}x;", "(int)".repeat(30_000)),
        format!("int y; return {}x;", "y = ".repeat(30_000)),
        format!("return {}x;", "x ? 1 : ".repeat(30_000)),
        format!("struct s {{ struct s *next; }} *p = 0; return p{};", "->next".repeat(30_000)),
        format!("int {}p = 0; auto q = p; return q;", "*".repeat(30_000)),
        format!("static int a{}; return &a;", "[1]".repeat(3_000)),
        format!("{} return x; return 0;", "while (x) ".repeat(30_000)),
    ];
    for body in sample(4, chains) {
        sandbox.write("a.c", format!("void f(int x) {{ [=] {{ (void)x; {body} }}(); }}"));
        let lowered = sandbox.ok(&format!("{CAPS} plainc lower --expanded --cc ./cc a.c"));
        assert!(lowered.stdout.contains("plainc_f_lambda"));
    }
}
