//! Ten times the input should take about ten times the time and memory.

use crate::measure::Bench;

const SMALL: usize = 1000;

fn repeat(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect()
}

fn lambdas(count: usize) -> String {
    repeat(count, |n| {
        format!("int f{n}(int x) {{ return [x](int y) {{ return x + y + {n}; }}(x); }}\n")
    })
}

fn lambdas_in_one_function(count: usize) -> String {
    let body = repeat(count, |n| {
        format!("{{ typedef int T; static T s; x = [x](T y) {{ return x + y + s + {n}; }}(x); }}\n")
    });
    format!("int f(int x) {{\n{body}return x; }}\n")
}

fn declarations(count: usize) -> String {
    let chain = repeat(count, |n| {
        format!("typedef struct s{0} {{ t{n} *previous; }} t{0}; t{0} g{0};\n", n + 1)
    });
    format!(
        "typedef int t0;\n{chain}int f(void) {{ return [] {{ return g{count}.previous != 0; }}(); }}\n"
    )
}

fn captures(count: usize) -> String {
    let (objects, uses) =
        (repeat(count, |n| format!("int v{n} = x;\n")), repeat(count, |n| format!("x += v{n};\n")));
    format!("int f(int x) {{\n{objects}[=, &x] {{\n{uses}}}();\nreturn x; }}\n")
}

fn statements(count: usize) -> String {
    let body = repeat(count, |n| {
        format!("auto v{n} = (struct p){{ s; .a = {n} }}; if (v{n}.b) s.b += v{n}.a;\n")
    });
    format!("struct p {{ int a, b; }};\nint f(struct p s) {{\n{body}return s.b; }}\n")
}

fn constants(count: usize) -> String {
    let objects = repeat(count, |n| {
        format!(
            "const char *s{n} = after(\"{n}\"); int k{n} = [k = {n}] {{ return k; }}(); auto a{n} = {n};\n"
        )
    });
    format!("constexpr const char *after(const char *text) {{ return text + 1; }}\n{objects}")
}

fn tail_calls(count: usize) -> String {
    let body =
        repeat(count, |n| format!("if (x == {n}) {{ auto y = x + 1; return goto g(y); }}\n"));
    format!("int g(int);\nint f(int x) {{\n{body}return 0; }}\n")
}

fn defers(count: usize) -> String {
    let body = repeat(count, |n| {
        format!("while (g(x)) {{ _Defer g({n}); if (g(x)) return {n}; if (g(1)) break; }}\n")
    });
    format!("int g(int);\nint f(int x) {{\n{body}return 0; }}\n")
}

fn nested_functions(count: usize) -> String {
    let body = repeat(count, |n| format!("int g{n}(int y) {{ return x + y; }} x = g{n}(1);\n"));
    format!("int f(int x) {{\n{body}return x; }}\n")
}

pub fn scaling(bench: &mut Bench) {
    let programs = [
        ("lambdas", lambdas as fn(usize) -> String),
        ("lambdas in one function", lambdas_in_one_function),
        ("declarations", declarations),
        ("captures", captures),
        ("statements in one function", statements),
        ("constants", constants),
        ("tail calls in one function", tail_calls),
        ("defers in one function", defers),
        ("nested functions", nested_functions),
    ];
    for (name, program) in programs {
        bench.sandbox.write("small.c", program(SMALL)).write("large.c", program(10 * SMALL));
        for form in ["--expanded", ""] {
            let scripts = ["small.c", "large.c"].map(|file| {
                format!("exec plainc lower {form} --cc gcc --nested-functions lower {file}")
            });
            let [small, large] = bench.measure(3, [&scripts[0], &scripts[1]]);
            bench.ratio(
                &format!("10 times the {name}: CPU {form}"),
                large.seconds,
                small.seconds,
                "s",
                12.0,
            );
            bench.ratio(
                &format!("10 times the {name}: memory {form}"),
                large.megabytes,
                small.megabytes,
                "MB",
                12.0,
            );
        }
    }
}
