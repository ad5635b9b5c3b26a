//! The compiler confirms what plainc assumes of it, so a wrong belief stops the build.

mod witnesses;

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};

use plainc_tests::{Sandbox, clang, compilers, in_parallel, quote, root, sample};
use serde_json::{Value, json};

use self::witnesses::{HIDDEN_FLAGS, Witness, witnesses_of};

/// The ways from a file to the program `a`.
const ROUTES: &[&str] = &[
    "plainc cc $CC $FLAGS a.c -o a",
    "plainc lower --cc $CC a.c -o plain.c -- $FLAGS && $CC $FLAGS plain.c -o a",
];

/// Whether the build stopped. If it did not, the program must be right.
fn stops(sandbox: &Sandbox, build: &str, witness: &Witness, lie: &str) -> Result<bool, String> {
    let text = witness.text();
    let built = sandbox.write("a.c", &text).sh(build);
    if built.status != 0 {
        // The compiler itself stops syntax and options that it was wrongly believed to take.
        let is_about_syntax = lie.contains("/dialect/") || lie.contains("/compiler/");
        let is_explained = built.stderr.contains("plainc::") || is_about_syntax;
        return if is_explained { Ok(true) } else { Err(format!("{lie}:\n{text}{built}")) };
    }
    match sandbox.sh("./a").status {
        0 => Ok(false),
        _ => Err(format!("{lie} gives a wrong program through `{build}`:\n{text}")),
    }
}

fn conclude(outcomes: Vec<Result<bool, String>>) {
    let faults: Vec<_> = outcomes.iter().filter_map(|it| it.clone().err()).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    let stopped = outcomes.iter().filter(|&it| *it == Ok(true)).count();
    println!("{stopped} of {} builds stopped, and the rest were right", outcomes.len());
    assert!(stopped * 4 >= outcomes.len(), "only {stopped} wrong beliefs mattered");
}

#[test]
fn each_wrong_answer_about_the_compiler_gives_the_right_result_or_stops() {
    for cc in compilers() {
        let standard = if cc == "gcc" { "-std=gnu17" } else { "-std=gnu23" };
        let settings =
            format!("export PLAINC_CACHE_DIR=cache; CC={cc} FLAGS='{standard} -w -fopenmp'");
        let sandbox = Sandbox::new();
        sandbox.write("a.c", "constexpr int one(void) { return 1; }\nint main(void) {}\n");
        sandbox.ok(&format!("{settings}; {}", ROUTES[1]));
        let name = sandbox.ok("ls cache").stdout.trim().to_owned();
        let entry = sandbox.read_text(format!("cache/{name}"));
        let truth: Value = serde_json::from_str(entry.split_once(' ').unwrap().1).unwrap();

        let mut trials = Vec::new();
        for (path, wrong) in lies("/toolchain".into(), &truth["toolchain"]) {
            let own = witnesses_of(&path).into_iter();
            trials.extend(own.map(|witness| (path.clone(), wrong.clone(), witness)));
        }
        let trials = sample(9, trials.into_iter().enumerate());
        conclude(in_parallel(&trials, |(index, (path, wrong, witness))| {
            let (sandbox, mut answers) = (Sandbox::new(), truth.clone());
            *answers.pointer_mut(path).unwrap() = wrong.clone();
            sandbox.write(format!("cache/{name}"), cache_entry(&name, &answers));
            let build = format!("{settings}; {}", ROUTES[index % ROUTES.len()]);
            stops(&sandbox, &build, witness, &format!("{path} = {wrong}"))
        }));
    }
}

/// A wrong value for each fact, by its JSON pointer.
fn lies(path: String, truth: &Value) -> Vec<(String, Value)> {
    let wrong = match truth {
        Value::Object(facts) => {
            return facts.iter().flat_map(|(key, it)| lies(format!("{path}/{key}"), it)).collect();
        }
        Value::Bool(holds) => json!(!holds),
        Value::Number(number) => match number.as_u64().unwrap() {
            0..4 => json!(4),
            1024.. => json!(8),
            number => json!(number / 2),
        },
        Value::Null => json!(2),
        Value::String(name) => json!(match name.as_str() {
            "Gcc" => "Clang",
            "Clang" => "Gcc",
            "X86_64" | "AArch64" => "Arm",
            "Double" => "Single",
            "X87" | "Quad" => "Double",
            "Array" | "Structure" => "CharPointer",
            "Int" | "Long" => "UInt",
            _ => "Int",
        }),
        Value::Array(_) => panic!("{path} is a list"),
    };
    vec![(path, wrong)]
}

fn cache_entry(name: &str, answers: &Value) -> String {
    let (answers, mut hasher) = (answers.to_string(), DefaultHasher::new());
    (name, &answers).hash(&mut hasher);
    format!("{:016x} {answers}", hasher.finish())
}

/// A compiler that answers plainc's questions without `flag`, and compiles with it.
fn write_two_faced_compiler(sandbox: &Sandbox, cc: &str, flag: &str) {
    let questions = r#"*" -dM "*|*"caret"*" -fsyntax-only "*" -x c -""#;
    let script =
        format!("case \"$*\" in {questions}) exec {cc} \"$@\";; esac\nexec {cc} {flag} \"$@\"");
    sandbox.write_script("two-faced", &script);
}

#[test]
#[cfg(target_arch = "x86_64")]
fn a_flag_that_only_the_compile_gets_gives_the_right_result_or_stops() {
    let mut trials = Vec::new();
    for cc in compilers() {
        let taken = HIDDEN_FLAGS.iter().filter(|(flag, _)| {
            Sandbox::new().sh(&format!("{cc} -Werror {flag} -fsyntax-only -x c /dev/null")).status
                == 0
        });
        for (flag, fact) in taken {
            trials.extend(witnesses_of(fact).into_iter().map(|witness| (cc, flag, witness)));
        }
    }
    let trials = sample(5, trials.into_iter().enumerate());
    conclude(in_parallel(&trials, |(index, (cc, flag, witness))| {
        let sandbox = Sandbox::new();
        write_two_faced_compiler(&sandbox, cc, flag);
        let build = format!("CC=./two-faced FLAGS=-w; {}", ROUTES[index % ROUTES.len()]);
        stops(&sandbox, &build, witness, &format!("{cc} {flag}"))
    }));
}

const SHORT_ENUM: &str = "enum colour { red };
constexpr int size(void) { return sizeof(enum colour); }
static const int folded = size();
int main(void) { return folded != sizeof(enum colour); }
";

#[test]
fn every_command_stops_at_the_users_line_and_writes_nothing() {
    let sandbox = Sandbox::new();
    write_two_faced_compiler(&sandbox, "gcc", "-fshort-enums");
    sandbox.write("a.c", SHORT_ENUM);
    for command in [
        "cc --message-format short ./two-faced -c a.c -o out",
        "run --message-format short --cc ./two-faced a.c",
        "check --message-format short --cc ./two-faced a.c",
        "lower --message-format short --cc ./two-faced a.c -o out",
        "lower --message-format short --cc ./two-faced --expanded a.c -o out",
        "migrate --message-format short --cc ./two-faced --write a.c",
    ] {
        let ran = sandbox.exits(1, &format!("plainc {command}"));
        ran.says("a.c:3:").says("the compiler does not confirm");
        assert!(!ran.stderr.contains("_Generic"), "{ran}");
        assert!(!sandbox.path("out").exists() && sandbox.read_text("a.c") == SHORT_ENUM, "{ran}");
    }
}

#[test]
fn a_stale_answer_is_renewed() {
    let sandbox = Sandbox::new();
    let build = "PLAINC_CACHE_DIR=cache plainc cc gcc a.c -o a && ./a";
    sandbox.write("a.c", SHORT_ENUM).ok(build);
    let name = sandbox.ok("ls cache").stdout.trim().to_owned();
    let path = sandbox.path(format!("cache/{name}"));
    let entry = fs::read_to_string(&path).unwrap();
    let mut answers: Value = serde_json::from_str(entry.split_once(' ').unwrap().1).unwrap();
    answers["toolchain"]["target"]["short_enums"] = json!(true);
    fs::write(&path, cache_entry(&name, &answers)).unwrap();
    sandbox.exits(1, build).says("renewed");
    sandbox.ok(build);
}

#[test]
fn a_flag_from_a_file_or_a_script_does_not_meet_the_answers_of_before() {
    let sandbox = Sandbox::new();
    sandbox.write("a.c", SHORT_ENUM).write_script("script", "exec gcc $(cat flags) \"$@\"");
    let configured = clang().map(|clang| format!("{clang} --config=./flags"));
    for flag in ["-O0", "-fshort-enums"] {
        sandbox.write("flags", flag).write("my.specs", format!("*cc1:\n+ {flag}\n\n"));
        for cc in ["./script", "gcc -specs=my.specs"].into_iter().chain(configured.as_deref()) {
            sandbox.ok(&format!("PLAINC_CACHE_DIR=cache plainc cc {cc} a.c -o a && ./a"));
        }
    }
}

#[test]
fn the_checks_cost_the_wrapper_no_run_and_stay_out_of_the_text() {
    let tour = quote(root().join("fixtures/tour.c"));
    for cc in compilers() {
        let sandbox = Sandbox::new();
        sandbox.write_script("logged", &format!("echo \"$*\" >> log\nexec {cc} \"$@\""));
        let build = format!("plainc cc ./logged -c {tour}");
        sandbox.ok(&format!("{build} && rm log && {build}"));
        let log = sandbox.read_text("log");
        assert_eq!(log.lines().filter(|line| !line.contains(" -E")).count(), 1, "{log}");
        for form in ["", "--expanded"] {
            let text = sandbox.ok(&format!("plainc lower {form} --cc {cc} {tour}")).stdout;
            assert!(!text.contains("7918") && !text.contains("plainc_check"), "{text}");
        }
    }
}

#[test]
fn an_ordinary_error_is_left_to_the_build() {
    for cc in compilers() {
        let sandbox = Sandbox::new();
        let text = "long get(void);\nint f(void) {\n    auto n = get();\n    return [n] { return n; }() + missing;\n}\n";
        sandbox.write("a.c", text).ok(&format!("plainc lower --cc {cc} a.c")).is_quiet();
        let ran = sandbox.exits(1, &format!("plainc cc {cc} -c a.c"));
        assert_eq!(ran.says("a.c:4:").stderr.matches("error:").count(), 1, "{ran}");
    }
}

#[test]
fn a_warning_in_a_checked_expression_comes_once() {
    for cc in compilers() {
        let text = "__attribute__((deprecated)) long old(void);\nlong f(void) { return [] { return 1 +\n old(); }(); }\n";
        let ran = Sandbox::new().write("a.c", text).ok(&format!("plainc cc {cc} -c a.c"));
        assert_eq!(ran.stderr.matches("warning:").count(), 1, "{ran}");
    }
}
