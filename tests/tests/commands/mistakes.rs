//! Whoever finds a mistake, the user reads of their own names, at their own place, with their own
//! line quoted.

use plainc_tests::{Ran, Sandbox, compilers, in_parallel, sample};
use serde_json::{Value, json};

const TABLE: &str = include_str!("mistakes.txt");

const DECLARATIONS: &str = "\
int printf(const char *, ...), twice(int), apply(int (*)(int), int), counter;
void nothing(void);
typedef int length;
struct pt { int x, y; };
struct box { int width, height; };
constexpr int square(int n) { return n * n; }
";

#[test]
fn everyday_mistakes_are_told_in_the_users_terms() {
    let mistakes: Vec<_> = TABLE.split("\n== ").skip(1).collect();
    assert!(mistakes.len() >= 60);
    let trials = mistakes.iter().flat_map(|&it| compilers().into_iter().map(move |cc| (it, cc)));
    let faults = in_parallel(&sample(3, trials), |&(mistake, cc)| {
        let (heading, program) = mistake.split_once('\n').unwrap();
        let (title, words) = heading.split_once(": ").unwrap();
        let marked = format!("{DECLARATIONS}{program}\n");
        let text = marked.replace(['«', '»'], "");
        let place = marked.find('«').unwrap()..marked.find('»').unwrap() - '«'.len_utf8();
        let sandbox = Sandbox::new();
        sandbox.write("a.c", &text);
        let columns = if cc == "gcc" { "-fdiagnostics-column-unit=byte" } else { "" };
        let ran =
            sandbox.sh(&format!("plainc cc --nested-functions lower {cc} -Wall {columns} -c a.c"));
        let fault = match () {
            _ if ran.stderr.contains("plainc_") => "a generated name",
            _ if ran.stderr.contains("cannot work out") => "plainc blames itself",
            _ if !first_place(&ran, &text).is_some_and(|it| place.contains(&it)) => {
                "the wrong place"
            }
            _ if !words.split('|').any(|it| ran.stderr.contains(it)) => "other words",
            _ if !quotes_the_user(&ran, &text) => "a line that the user never wrote",
            _ => return None,
        };
        Some(format!("{title}: {fault} in {ran}"))
    });
    let faults: Vec<_> = faults.into_iter().flatten().collect();
    assert!(faults.is_empty(), "{}\n{} faults", faults.join("\n"), faults.len());
}

/// The offset that the first `a.c:line:column: error:`, or warning, means.
fn first_place(ran: &Ran, text: &str) -> Option<usize> {
    let heading =
        ran.stderr.lines().find(|it| it.contains(": error: ") || it.contains(": warning: "))?;
    let mut numbers = heading.strip_prefix("a.c:")?.split(':').map(|it| it.parse::<usize>().ok());
    let (line, column) = (numbers.next()??, numbers.next()??);
    Some(text.split_inclusive('\n').take(line - 1).map(str::len).sum::<usize>() + column - 1)
}

fn quotes_the_user(ran: &Ran, text: &str) -> bool {
    let quotes = ran.stderr.lines().filter_map(|line| {
        let (number, quote) = line.split_once(" |")?;
        Some((text.lines().nth(number.trim().parse::<usize>().ok()? - 1)?, quote))
    });
    let quotes: Vec<_> = quotes.collect();
    !quotes.is_empty()
        && quotes.iter().all(|(own, quote)| own.split_whitespace().eq(quote.split_whitespace()))
}

const SEVERAL: &str = "\
int one(int k) {
    auto f = [](int x) { return x * k; };
    return f(first);
}
int two(int k) { return [k] { return k + ; }() + k; }
int three(int k) {
    auto g = [&k] { k = second; };
    g();
    return k;
}
int four(void) { return third; }
";

#[test]
fn one_run_shows_plaincs_errors_and_the_compilers() {
    for cc in compilers() {
        let sandbox = Sandbox::new();
        sandbox.write("a.c", SEVERAL);
        let check = format!("plainc check --message-format short --cc {cc}");
        for command in [
            format!("plainc cc {cc} -c a.c"),
            format!("{check} a.c"),
            format!("{check} - --stdin-name a.c < a.c"),
        ] {
            let ran = sandbox.exits(1, &command);
            let errors =
                ran.stderr.lines().filter_map(|line| Some(line.split_once(": error: ")?.0));
            assert_eq!(
                errors.collect::<Vec<_>>(),
                ["a.c:2:37", "a.c:3:14", "a.c:5:42", "a.c:7:25", "a.c:11:25"],
                "{ran}"
            );
        }
        assert_eq!(sandbox.ok("ls").stdout, "a.c\n");
    }
}

#[test]
fn a_certain_mend_comes_as_an_edit() {
    let sandbox = Sandbox::new();
    let fix = |text: &str| {
        let ran = sandbox.write("a.c", text).exits(1, "plainc check --message-format json a.c");
        serde_json::from_str::<Value>(ran.stderr.lines().next().unwrap()).unwrap()["fix"].take()
    };
    let edit = json!({ "file": "a.c", "line": 1, "column": 32, "end_line": 1, "end_column": 32, "text": ", &n" });
    assert_eq!(
        fix("int f(int k, int n) { return [k] { return n += k; }(); }"),
        json!({ "title": "add `&n` to the captures", "edits": [edit] })
    );
    assert_eq!(
        fix("int f(int k) { return [] { return [] { return k; }(); }(); }")["edits"]
            .as_array()
            .unwrap()
            .len(),
        2
    );
    // A closure would not convert, and the macro may have other users.
    assert!(fix("int g(int (*)(void)); int f(int k) { return g([] { return k; }); }").is_null());
    assert!(fix("#define GET [] { return k; }\nint f(int k) { return GET(); }").is_null());
}

#[test]
fn the_compilers_options_choose_colours_and_quotes() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", "int f(int k) { return [] { return k; }(); }\n");
    sandbox.write("b.c", "int f(int k, char *s) { return [k](int x) { return k + x; }(s); }\n");
    let has_color = |ran: &Ran| ran.stderr.contains('\x1b') || ran.stdout.contains('\x1b');
    assert!(has_color(&sandbox.sh("plainc cc gcc -fdiagnostics-color=always -c a.c")));
    assert!(!has_color(
        &sandbox.sh("plainc cc gcc -fdiagnostics-color -fno-diagnostics-color -c a.c")
    ));
    assert!(!sandbox.sh("plainc cc gcc -fno-diagnostics-show-caret -c a.c").stderr.contains(" | "));
    let colored = sandbox.sh("plainc cc gcc -fdiagnostics-color=always -c b.c");
    assert!(
        has_color(colored.says("argument 1 of")) && !colored.stderr.contains("plainc_"),
        "{colored}"
    );
    if plainc_tests::has_tools(&["script"]) {
        let on_terminal = |flags| {
            sandbox.sh(&format!("TERM=xterm script -qec 'plainc cc gcc {flags} -c a.c' /dev/null"))
        };
        assert!(
            has_color(&on_terminal("")) && !has_color(&on_terminal("-fdiagnostics-color=never"))
        );
    }
}

#[test]
fn standard_input_can_stand_for_a_file() {
    let sandbox = Sandbox::new();
    sandbox.write("src/own.h", "enum { two = 2 };\n").write("src/a.c", "saved long ago");
    sandbox.write("new", "#include \"own.h\"\nint f(void) { return [] { return two; }(); }\n");
    for name in
        ["src/a.c".into(), "src/unsaved.c".into(), sandbox.path("src/a.c").display().to_string()]
    {
        sandbox.ok(&format!("plainc check --stdin-name {name} - < new")).is_quiet();
        let lowered = sandbox.ok(&format!("plainc lower --stdin-name {name} - < new")).stdout;
        assert!(
            lowered.starts_with(&format!("#line 1 \"{name}\"\n#include \"own.h\"")),
            "{lowered}"
        );
        let check = format!(
            "sed s/two/three/ new | plainc check --message-format short --stdin-name {name} -"
        );
        assert!(sandbox.exits(1, &check).stderr.starts_with(&format!("{name}:2:34: error:")));
    }
    sandbox.exits(2, "plainc check --stdin-name no/folder/a.c - < new").says("no/folder");
    assert_eq!(sandbox.ok("ls src; cat src/a.c").stdout, "a.c\nown.h\nsaved long ago");
}
