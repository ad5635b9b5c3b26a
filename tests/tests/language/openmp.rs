//! Random OpenMP constructs in and around lambdas do what g++ makes of the same text.

use std::fmt::Write;

use fastrand::Rng;
use plainc_tests::{Sandbox, compilers, has_tools, in_parallel, seeds};

const FUNCTIONS: usize = 25;

/// An object of each function, and an `int` or `long` in it.
const OBJECTS: &[(&str, &str)] = &[("a", "a"), ("b", "b"), ("row", "row[1]"), ("pair", "pair.y")];

struct Construct {
    /// The directives before the statement. The clauses go on the last.
    directives: &'static str,
    is_loop: bool,
    /// The empty one stands for no clause.
    clauses: &'static [&'static str],
}

const LOOP_CLAUSES: &[&str] =
    &["", "private", "firstprivate", "lastprivate", "reduction", "linear"];

const CONSTRUCTS: &[Construct] = &[
    Construct {
        directives: "parallel num_threads(threads + 1)",
        is_loop: false,
        clauses: &["", "shared", "private", "firstprivate", "reduction"],
    },
    Construct {
        directives: "parallel for num_threads(4) schedule(static, threads - 1) if(threads)",
        is_loop: true,
        clauses: LOOP_CLAUSES,
    },
    Construct {
        directives: "parallel num_threads(4)\n#pragma omp for schedule(static, 1)",
        is_loop: true,
        clauses: LOOP_CLAUSES,
    },
    Construct {
        directives: "simd",
        is_loop: true,
        clauses: &["", "private", "lastprivate", "reduction", "linear"],
    },
    Construct {
        directives: "parallel num_threads(2)\n#pragma omp single",
        is_loop: false,
        clauses: &["", "private", "firstprivate"],
    },
    Construct {
        directives: "parallel num_threads(2)\n#pragma omp single\n#pragma omp task",
        is_loop: false,
        clauses: &["", "shared", "private", "firstprivate"],
    },
    Construct {
        directives: "parallel num_threads(2)\n#pragma omp single\n#pragma omp taskloop num_tasks(threads * 2)",
        is_loop: true,
        clauses: &["", "shared", "private", "firstprivate", "lastprivate", "reduction"],
    },
];

fn pick<'c, T>(rng: &mut Rng, choices: &'c [T]) -> &'c T {
    &choices[rng.usize(..choices.len())]
}

fn in_lambda(rng: &mut Rng, statements: &str) -> String {
    let captures = pick(rng, &["&", "&, threads", "&a, &b, &row, &pair, threads"]);
    format!("[{captures}]() {{\n{statements}}}();\n")
}

fn construct(rng: &mut Rng) -> String {
    let construct = pick(rng, CONSTRUCTS);
    let (mut clauses, mut body) = (String::new(), String::new());
    let step = if construct.is_loop { "i" } else { "1" };
    for &(object, part) in OBJECTS {
        let noted = format!("#pragma omp atomic\nseen += {part};\n");
        let (clause, statements) = match (*pick(rng, construct.clauses), object) {
            ("private", _) => (format!("private({object})"), format!("{part} = {step};\n{noted}")),
            ("firstprivate", _) => {
                (format!("firstprivate({object})"), format!("{part} += 5;\n{noted}"))
            }
            // The rest of an aggregate has to have a value too, so it is also `firstprivate`. `simd`
            // has no such clause, and with it clang's own `taskloop` loses the last value.
            ("lastprivate", "row" | "pair") if !construct.directives.contains("for") => continue,
            ("lastprivate", "row" | "pair") => (
                format!("firstprivate({object}) lastprivate({object})"),
                format!("{part} += 3 * i;\n"),
            ),
            ("lastprivate", _) => {
                (format!("lastprivate({object})"), format!("{part} = 3 * i + 1;\n"))
            }
            ("reduction", "a" | "b") => {
                (format!("reduction(+: {object})"), format!("{part} += {step};\n"))
            }
            ("reduction", "row") => {
                // g++ 12 puts the sum of a section in the wrong element under `simd`.
                let is_section = rng.bool() && construct.directives != "simd";
                let list = if is_section { "row[1:2]" } else { "row" };
                (format!("reduction(+: {list})"), format!("{part} += {step};\n"))
            }
            ("linear", "a" | "b") => {
                (format!("linear({object}: 2)"), format!("{noted}{part} += 2;\n"))
            }
            (clause, _) => (
                if clause == "shared" { format!("shared({object})") } else { String::new() },
                format!("#pragma omp atomic\n{part} += {step};\n"),
            ),
        };
        _ = write!(clauses, " {clause}");
        body +=
            &if rng.u8(..3) == 0 { format!("[&]() {{\n{statements}}}();\n") } else { statements };
    }
    let head = if construct.is_loop { "for (int i = 0; i < 4; i++) " } else { "" };
    format!("#pragma omp {}{clauses}\n{head}{{\n{body}}}\n", construct.directives)
}

fn program(seed: u64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let mut text = "#include <stdio.h>\nstruct pair { int x, y; };\nstatic long seen;\n".to_owned();
    for index in 0..FUNCTIONS {
        let mut statements = construct(rng);
        for _ in 0..rng.u8(..3) {
            statements = in_lambda(rng, &statements);
        }
        _ = writeln!(
            text,
            "static void f{index}(int threads) {{
int a = 10, row[3] = {{ 1, 2, 3 }}; long b = 20; struct pair pair = {{ 4, 5 }};
{statements}printf(\"f{index} %d %ld %d %d %d %d %ld\\n\", a, b, row[0], row[1], pair.x, pair.y, seen);
seen = 0;
}}"
        );
    }
    let calls: String = (0..FUNCTIONS).map(|index| format!("f{index}(2); ")).collect();
    text + &format!("int main(void) {{ {calls}}}\n")
}

#[test]
fn programs_print_what_gxx_prints() {
    if !has_tools(&["g++"]) {
        return;
    }
    let compilers = compilers().into_iter().filter(|cc| links_openmp(cc)).collect::<Vec<_>>();
    in_parallel(&seeds(3).collect::<Vec<_>>(), |&seed| {
        let sandbox = Sandbox::new();
        let run = "OMP_WAIT_POLICY=passive ./a";
        sandbox.write("a.c", program(seed));
        let wanted = sandbox.ok(&format!("g++ -fopenmp -x c++ a.c -o a && {run}")).stdout;
        assert_eq!(wanted.lines().count(), FUNCTIONS);
        for cc in &compilers {
            let flags = format!("-fopenmp -DSEED={seed} -O{}", seed % 2);
            let ran = sandbox.sh(&format!("plainc cc {cc} {flags} a.c -o a && {run}"));
            assert!(ran.status == 0, "{ran}");
            for (index, (found, wanted)) in ran.stdout.lines().zip(wanted.lines()).enumerate() {
                let function =
                    || program(seed).split("static void ").nth(index + 1).map(str::to_owned);
                assert_eq!(found, wanted, "seed {seed}, {cc}:\n{}", function().unwrap_or_default());
            }
            assert_eq!(ran.stdout, wanted);
        }
    });
}

fn links_openmp(cc: &str) -> bool {
    let script = format!("echo 'int main(void) {{}}' | {cc} -fopenmp -x c -");
    let links = Sandbox::new().sh(&script).status == 0;
    if !links {
        plainc_tests::skip(&format!("the OpenMP library of {cc}"));
    }
    links
}
