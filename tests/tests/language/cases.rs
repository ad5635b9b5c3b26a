//! Runs the conformance cases in `fixtures/cases`, whose README gives their format.
//!
//! `PLAINC_CASES=closures/` runs only the cases with that in their path, in every configuration.

use std::fs;
use std::path::{Path, PathBuf};

use plainc_tests::{
    Ran, Sandbox, c_files, clang, has_tools, in_parallel, quote, root, runs_costly_test, sample,
};

struct Configuration<'a> {
    compiler: &'static str,
    /// What follows `-std=c` or `-std=gnu`.
    standard: &'static str,
    flags: &'a str,
    options: &'static str,
}

#[test]
fn gcc_unoptimized() {
    run_cases(13, &Configuration { compiler: "gcc", standard: "2x", flags: "-O0", options: "" });
}

/// With `-g`, even a small circle of tail calls is made of jumps.
#[test]
fn gcc_c17() {
    run_cases(23, &Configuration { compiler: "gcc", standard: "17", flags: "-O2 -g", options: "" });
}

#[test]
fn clang_unoptimized() {
    let Some(compiler) = clang() else { return };
    run_cases(37, &Configuration { compiler, standard: "23", flags: "-O0", options: "" });
}

/// It lacks some of C23, and its `musttail` cannot pass large structures.
#[test]
fn clang_19() {
    if !runs_costly_test() {
        return;
    }
    if has_tools(&["clang-19"]) {
        // Its own `va_start` leaves the last parameter unused in C23.
        let flags = "-O1 -Wno-unused-parameter";
        run_cases(1, &Configuration { compiler: "clang-19", standard: "23", flags, options: "" });
    }
}

#[test]
fn clang_sanitized_with_trampolines() {
    let Some(compiler) = clang() else { return };
    // GNU ld takes twice as long over the sanitizers' library.
    let linker = if has_tools(&["ld.lld-19"]) { "--ld-path=ld.lld-19" } else { "" };
    let flags = &format!("-O1 -fsanitize=address,undefined -fno-sanitize-recover=all {linker}");
    run_cases(
        107,
        &Configuration { compiler, standard: "23", flags, options: "--tail-calls=trampoline" },
    );
}

/// Outside the full matrix, every `step`th case is run.
fn run_cases(step: usize, configuration: &Configuration) {
    let wanted = std::env::var("PLAINC_CASES").unwrap_or_default();
    let mut cases = find_cases(&root().join("fixtures/cases"));
    cases.retain(|case| case.main.to_string_lossy().contains(&wanted));
    assert!(!cases.is_empty(), "there is no such case");
    cases.sort_by(|one, other| one.main.cmp(&other.main));
    if wanted.is_empty() {
        cases = sample(step, cases);
    }
    cases.retain(|case| case.field("only").all(|family| configuration.compiler.contains(family)));

    let results = in_parallel(&cases, |case| {
        case.run(configuration).map_err(|why| format!("{}: {why}", case.main.display()))
    });
    let failures: Vec<_> = results.into_iter().filter_map(Result::err).collect();
    assert!(
        failures.is_empty(),
        "{}\n{} of {} failed",
        failures.join("\n"),
        failures.len(),
        cases.len()
    );
}

pub fn find_cases(path: &Path) -> Vec<Case> {
    let case =
        |main: PathBuf, sources| Case { text: fs::read_to_string(&main).unwrap(), main, sources };
    if path.extension().is_some_and(|extension| extension == "c") {
        return vec![case(path.into(), vec![path.into()])];
    }
    if path.join("main.c").exists() {
        return vec![case(path.join("main.c"), c_files(path))];
    }
    let children = fs::read_dir(path).into_iter().flatten();
    children.flat_map(|child| find_cases(&child.unwrap().path())).collect()
}

pub struct Case {
    pub main: PathBuf,
    pub sources: Vec<PathBuf>,
    text: String,
}

impl Case {
    pub fn field(&self, name: &str) -> impl Iterator<Item = &str> {
        self.text.lines().filter_map(move |line| {
            let value = line.strip_prefix("// ")?.strip_prefix(name)?.strip_prefix(':')?;
            Some(value.strip_prefix(' ').unwrap_or(value))
        })
    }

    pub fn words(&self, name: &str) -> String {
        self.field(name).collect::<Vec<_>>().join(" ")
    }

    fn run(&self, configuration: &Configuration) -> Result<(), String> {
        let Configuration { compiler, standard, flags, options } = configuration;
        let dialect = match self.words("dialect").as_str() {
            "gnu" => format!("-std=gnu{standard}"),
            _ => format!("-std=c{standard} -pedantic-errors"),
        };
        let (own_flags, folder) = (self.words("cflags"), quote(self.main.parent().unwrap()));
        let trial = Trial {
            case: self,
            sandbox: Sandbox::new(),
            compiler,
            options: format!("{options} {}", self.words("options")),
            flags: format!("{dialect} -Wall -Wextra -Werror {flags} {own_flags} -I {folder}"),
        };
        let is_marked =
            |line: &str| line.rsplit_once("//").is_some_and(|it| it.1.trim() == "error");
        match self.text.lines().position(is_marked) {
            Some(index) => trial.expect_refusal(index),
            None => trial
                .expect_output_through_wrapper()
                .and_then(|()| trial.expect_output_of_lowered_files()),
        }
    }
}

/// One case in one configuration.
struct Trial<'a> {
    case: &'a Case,
    sandbox: Sandbox,
    compiler: &'a str,
    options: String,
    flags: String,
}

impl Trial<'_> {
    fn expect_refusal(&self, line_index: usize) -> Result<(), String> {
        let Self { case, sandbox, compiler, options, flags } = self;
        let check = |file: &Path| {
            format!(
                "plainc check {options} --cc {compiler} --message-format short {} -- {flags}",
                quote(file)
            )
        };
        let ran = sandbox.sh(&check(&case.main));
        let place = format!("{}:{}:", case.main.display(), line_index + 1);
        let is_there = |line: &str| line.starts_with(&place) && line.contains(": error: ");
        if ran.status != 1 || !ran.stderr.lines().any(is_there) {
            return Err(format!("wanted an error on line {} from {ran}", line_index + 1));
        }
        let mut lines: Vec<_> = case.text.lines().collect();
        lines[line_index] = "";
        sandbox.write("mended.c", lines.join("\n") + "\n");
        self.succeed(&check(Path::new("mended.c"))).map(drop)
    }

    fn expect_output_through_wrapper(&self) -> Result<(), String> {
        let Self { case, compiler, options, flags, .. } = self;
        let sources = case.sources.iter().map(quote).collect::<Vec<_>>().join(" ");
        self.succeed(&format!("plainc cc {options} {compiler} {flags} {sources} -o program -lm"))?;
        self.expect_output()
    }

    fn expect_output_of_lowered_files(&self) -> Result<(), String> {
        let Self { case, compiler, options, flags, .. } = self;
        for source in &case.sources {
            let (from, to) = (quote(source), quote(source.file_name().unwrap()));
            self.succeed(&format!(
                "plainc lower {options} --cc {compiler} {from} -o {to} -- {flags}"
            ))?;
        }
        self.succeed(&format!("{compiler} {flags} *.c -o program -lm"))?;
        self.expect_output()
    }

    fn expect_output(&self) -> Result<(), String> {
        let ran = self.succeed("ulimit -s 1024 && ./program && rm program")?;
        let wanted: Vec<_> = self.case.field("out").collect();
        if ran.stdout.lines().eq(wanted.iter().copied()) {
            Ok(())
        } else {
            Err(format!("wanted {wanted:?} from {ran}"))
        }
    }

    /// The limit on processor time only keeps a runaway from stopping the suite.
    fn succeed(&self, script: &str) -> Result<Ran, String> {
        let ran = self.sandbox.sh(&format!("ulimit -t 120; {script}"));
        if ran.status == 0 { Ok(ran) } else { Err(ran.to_string()) }
    }
}
