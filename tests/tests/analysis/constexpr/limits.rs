//! The limits are well above real use, and an error past one names the option that raises it.

use plainc_tests::{Ran, Sandbox, clang};

#[track_caller]
fn check(status: i32, options: &str, text: &str) -> Ran {
    let command = format!("CC=gcc plainc check --message-format json {options} a.c >&2");
    Sandbox::new().write("a.c", text).exits(status, &command)
}

fn endless(declarations: &str, work: &str) -> String {
    format!(
        "constexpr int spin(void) {{ {declarations}; for (;;) {{ {work}; }} }}\nint a = spin();"
    )
}

#[test]
fn a_table_of_65536_entries_builds_with_the_defaults() {
    let text = "struct table { unsigned short swapped[65536]; };
constexpr struct table make(void) {
    struct table table;
    for (long i = 0; i < 65536; i++) table.swapped[i] = (unsigned short)(i << 8 | i >> 8);
    return table;
}
static const struct table table = make();
int main(void) {
    for (long i = 0; i < 65536; i++) if (table.swapped[table.swapped[i]] != i) return 1;
    return table.swapped[0x1234] != 0x3412;
}";
    Sandbox::new().write("a.c", text).ok("plainc cc gcc a.c && ./a.out");
}

#[test]
fn an_endless_loop_meets_the_default_step_limit() {
    check(1, "", &endless("", "int cleared[1 << 18] = {0}")).says("--constexpr-steps");
}

#[test]
fn every_kind_of_endless_work_meets_the_step_limit() {
    let loops = [
        endless("", ""),
        endless("unsigned n = 0", "n++"),
        endless("long double x = 1", "x = x * 3 / 7 + 1"),
        endless("unsigned __int128 n = 3", "n = n * n / 5 + 1"),
        endless("struct { char c[1 << 20]; } a = {0}, b", "b = a"),
        "constexpr int spin(int n) { return goto spin(!n); }\nint a = spin(0);".into(),
    ];
    for text in loops {
        check(1, "--constexpr-steps 100000", &text).says("100000 steps").says("--constexpr-steps");
    }
}

#[test]
fn costly_work_counts_as_many_steps() {
    let repeated = |declarations: &str, work: &str| {
        format!(
            "constexpr int f(void) {{ {declarations}; for (int i = 0; i < 100; i++) {work}; return 0; }}
int a = f();"
        )
    };
    check(0, "--constexpr-steps 400", &repeated("int n = 0", "n += i"));
    let copy = repeated("struct { char c[1 << 16]; } a = {0}, b", "b = a");
    check(1, "--constexpr-steps 50000", &copy).says("--constexpr-steps");
    let long_sum = repeated("int n = 0", &format!("n = i{}", " + i".repeat(1000)));
    check(1, "--constexpr-steps 5000", &long_sum).says("--constexpr-steps");
    if let Some(clang) = clang() {
        let product = repeated("unsigned _BitInt(60000) n = -3", "n *= n");
        check(1, &format!("--cc {clang} --constexpr-steps 500000"), &product)
            .says("--constexpr-steps");
    }
}

#[test]
fn the_promised_number_of_full_expressions_is_supported() {
    let text = "constexpr long count(void) { long n = 0; while (n < 1048576) n++; return n; }
static_assert(count() == 1048576);";
    check(0, "", text);
}

#[test]
fn the_depth_limit_is_exact_and_can_be_raised() {
    let nest = |depth: u32| {
        format!(
            "constexpr int down(int n) {{ return n > 1 ? down(n - 1) + 1 : 1; }}\nint a = down({depth});"
        )
    };
    check(0, "", &nest(10_000));
    check(1, "", &nest(10_001)).says("--constexpr-depth");
    check(0, "--constexpr-depth 100000", &nest(100_000));
}

#[test]
fn endless_recursion_meets_a_limit() {
    let text = "constexpr int down(int n) { return down(n) + 1; }\nint a = down(1);";
    check(1, "", text).says("--constexpr-depth");
    check(1, "--constexpr-depth 4000000000", text).says("--constexpr-memory");
}

#[test]
fn tail_calls_do_not_nest() {
    let text = "struct sum { long total[4]; };
constexpr long add(long n, struct sum sum) {
    if (n == 0) return sum.total[3];
    sum.total[3] += n;
    return goto add(n - 1, sum);
}
static_assert(add(20000, (struct sum){0}) == 200010000);";
    check(0, "--constexpr-depth 2 --constexpr-memory 1", text);
}

#[test]
fn the_memory_limit_counts_live_objects_and_can_be_raised() {
    let local = |size: &str| {
        format!(
            "constexpr int f(void) {{ for (int i = 0; i < 4; i++) {{ char c[{size}]; c[0] = 1; }} return 1; }}
int a = f();"
        )
    };
    check(1, "", &local("1LL << 40")).says("--constexpr-memory");
    check(1, "--constexpr-memory 2", &local("3 << 20")).says("--constexpr-memory");
    check(0, "--constexpr-memory 4", &local("3 << 20"));
}
