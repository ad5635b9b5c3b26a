//! Migrated code reads as a person's would.

use plainc_tests::{Sandbox, compilers, has_tools, root};

const STRICT: &str = "-std=c11 -Wall -Wextra -Werror -pedantic-errors";

/// The migrated text, which must build and exit with 0.
#[track_caller]
fn migrated(text: &str, options: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox
        .write("a.c", text)
        .ok(&format!("plainc migrate --cc gcc {options} a.c --write -- {STRICT}"));
    sandbox.ok(&format!("gcc {STRICT} a.c && ./a.out"));
    sandbox.read_text("a.c")
}

#[test]
fn the_tour_is_standard_c_for_three_compilers() {
    let sandbox = Sandbox::new();
    let original = std::fs::read_to_string(root().join("fixtures/tour.c")).unwrap();
    let wanted = sandbox.write("tour.c", &original).ok("plainc run --cc gcc tour.c").stdout;
    sandbox.ok("plainc migrate --cc gcc tour.c --write -- -std=c11").says("0 warnings");
    let text = sandbox.read_text("tour.c");
    assert!(!text.contains("plainc_") && !text.contains("__attribute__"), "{text}");
    let width = |text: &str| text.lines().map(str::len).max();
    assert!(width(&text) <= width(&original), "{text}");
    let tcc = has_tools(&["tcc"]).then(|| "tcc -Wall -Werror".to_owned());
    for cc in compilers().into_iter().map(|cc| format!("{cc} {STRICT}")).chain(tcc) {
        sandbox.ok(&format!("{cc} tour.c -o tour && ./tour")).prints(&wanted);
    }
    insta::assert_snapshot!(text);
}

#[test]
fn constants_comments_and_copies_stay_readable() {
    let text = "\
struct cell { char mark; bool is_set; enum { low, high } level; const char *label; };
constexpr struct cell blank = { '#', true, high, nullptr };
static const struct cell other = { blank; .level = low };

int main(void) {
    struct cell mine = { other; .label = nullptr }; // a copy
    int row[3] = { 1, 2, 3 };
    int next[3] = { row; [1] = 0 }; /* clears one */
    auto sum = [&next](int more) { // adds them up
        return next[0] + next[1] + more;
    };
    int (*first)(const void *) = [](const void *cells) {
        const typeof(mine) *cell = cells;
        return cell->mark + (int)sizeof row;
    };
    return sum(blank.is_set) != 2 || first(&mine) != '#' + sizeof row;
}
";
    insta::assert_snapshot!(migrated(text, ""));
}

#[test]
fn nested_functions_become_static_functions_with_more_parameters() {
    let text = "\
#include <stdlib.h>

static long weigh(int count, int weight, int *values) {
    long total = 0;
    int seen[4] = { 0 };
    struct range { int least, most; } range = { 0, 0 };
    /* Adds one value. */
    void add(int value) {
        total += value * weight;
        seen[value % 4]++;
        range.most = value;
    }
    int ascending(const void *a, const void *b) {
        return *(const int *)a - *(const int *)b;
    }
    qsort(values, count, sizeof *values, ascending);
    for (int i = 0; i < count; i++)
        add(values[i]);
    return total + seen[1];
}

int main(void) { return weigh(2, 10, (int[]){ 5, 1 }) != 62; }
";
    insta::assert_snapshot!(migrated(text, "--nested-functions lower"));

    let sandbox = Sandbox::new();
    sandbox.write("a.c", text).ok("plainc migrate --cc gcc a.c").says("and 1 more").prints("");
    sandbox.ok("plainc migrate --cc gcc --nested-functions keep a.c").says("0 warnings");
    sandbox.ok(&format!(
        "plainc cc --nested-functions lower gcc {STRICT} -c a.c && gcc a.o && ./a.out"
    ));
}

#[test]
fn a_thread_local_frame_draws_a_warning_and_needs_no_executable_stack() {
    let sandbox = Sandbox::new();
    sandbox.copy_from(&root().join("fixtures/cases/nested"));
    let ran = sandbox
        .ok("plainc migrate --cc gcc --nested-functions thread-local thread-local-hooks.c --write");
    ran.says("`child` now finds its objects through a thread-local frame");
    sandbox
        .ok("gcc -Wtrampolines -Werror -z noexecstack thread-local-hooks.c && ./a.out")
        .prints("15\n");
}

#[test]
fn a_name_clashes_with_nothing_in_any_branch() {
    let text = "\
#ifdef OTHER
static int tally = 1, main_tally = 2;
#define captures 3
#endif
int main(void) {
    int sum = 0;
    auto tally = [&sum](int n) { sum += n; };
    static int read(void) { return 2; }
    tally(read());
    return sum != 2;
}
";
    let sandbox = Sandbox::new();
    sandbox.write("a.c", migrated(text, "")).ok("gcc -DOTHER -include unistd.h a.c && ./a.out");
}

#[test]
fn a_prefix_starts_every_new_name() {
    let text = "int main(void) {\n    int sum = 0;\n    auto tally = [&sum](int n) { sum += n; };\n    tally(0);\n    return sum;\n}\n";
    let text = migrated(text, "--prefix my_");
    assert!(text.contains("my_tally(const struct my_tally_captures *my_captures"), "{text}");
    Sandbox::new().write("a.c", "").exits(2, "plainc migrate --prefix 1- a.c").says("--prefix");
}

#[test]
fn new_code_follows_the_projects_clang_format() {
    if !has_tools(&["clang-format-22"]) {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write(
        ".clang-format",
        "BreakBeforeBraces: Allman\nPointerAlignment: Left\nIndentWidth: 3\n",
    );
    let untouched = "int  odd ( int *p ) {return *p;}\n";
    sandbox.write("src/a.c", format!("{untouched}int main(void)\n{{\n   int n = 0;\n   return [&n] {{ return odd(&n); }}();\n}}\n"));
    sandbox.ok("plainc migrate --cc gcc src --write && gcc src/a.c && ./a.out");
    let text = sandbox.read_text("src/a.c");
    assert!(text.starts_with(untouched) && text.contains("_captures\n{\n   int* n;\n};"), "{text}");
}

#[test]
fn writing_tells_of_read_only_and_uncommitted_files() {
    if !has_tools(&["git"]) {
        return;
    }
    let sandbox = Sandbox::new();
    for name in ["clean", "edited", "locked", "new"] {
        sandbox.write(
            format!("{name}.c"),
            format!("int {name}(void) {{ return [] {{ return 0; }}(); }}\n"),
        );
    }
    sandbox.ok("git init -q && git add clean.c edited.c locked.c && git -c user.name=a -c user.email=a@example.org commit -qm a");
    let ran =
        sandbox.ok("echo >> edited.c && chmod 444 locked.c && plainc migrate --cc gcc . --write");
    ran.says("`edited.c` had uncommitted")
        .says("`new.c` had uncommitted")
        .says("`locked.c` was read-only, and");
    assert!(!ran.stderr.contains("clean.c"), "{ran}");
}
