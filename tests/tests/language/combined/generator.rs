//! Generates `unsigned` expressions together with their values.

use std::fmt::Write;

use fastrand::Rng;

const PRELUDE: &str = "#include <math.h>
#include <stddefer.h>
#include <stdio.h>
#include <string.h>
struct pair { unsigned a, b; };
struct box { const unsigned id; unsigned cells[3]; struct pair pair; };
#define APPLY(f, x) [](auto callee, auto argument) { return callee(argument); }(f, x)
#define SAME(...) (__VA_ARGS__)
#define WITH_B(pair, ...) (typeof(pair)){ pair; .b = (__VA_ARGS__) }
";

#[derive(Clone)]
struct Variable {
    name: String,
    value: u32,
    /// Visible without a capture.
    is_static: bool,
}

/// What an expression may use.
#[derive(Clone, Default)]
struct Scope {
    variables: Vec<Variable>,
    /// It has to be evaluable at compile time.
    is_constant: bool,
}

impl Scope {
    fn with(&self, name: &str, value: u32, is_static: bool) -> Self {
        let variable = Variable { name: name.into(), value, is_static };
        Self { variables: [&self.variables[..], &[variable]].concat(), ..*self }
    }

    fn without_automatics(&self) -> Self {
        Self {
            variables: self
                .variables
                .iter()
                .filter(|variable| variable.is_static)
                .cloned()
                .collect(),
            ..*self
        }
    }
}

struct Generator {
    random: Rng,
    names: u32,
    /// Functions at file scope.
    functions: String,
}

/// A program, and what it prints.
pub fn program(seed: u64) -> (String, String) {
    let mut generator =
        Generator { random: Rng::with_seed(seed), names: 0, functions: String::new() };
    let (mut body, mut expected) = (String::new(), String::new());
    let scope = Scope::default().with("start", 7, false);
    for _ in 0..4 {
        let (text, value) = generator.expression(&scope, 4);
        _ = writeln!(body, "    printf(\"%u\\n\", start + {text});");
        _ = writeln!(expected, "{}", value.wrapping_add(7));
    }
    (
        format!(
            "{PRELUDE}{}int main(void) {{\n    unsigned start = 7;\n{body}}}\n",
            generator.functions
        ),
        expected,
    )
}

impl Generator {
    fn name(&mut self) -> String {
        self.names += 1;
        format!("n{}", self.names)
    }

    fn leaf(&mut self, scope: &Scope) -> (String, u32) {
        match self.random.choice(&scope.variables).filter(|_| self.random.u8(..5) > 0) {
            Some(variable) => (variable.name.clone(), variable.value),
            None => {
                let value = self.random.u32(..1000);
                (format!("{value}u"), value)
            }
        }
    }

    /// Every variable that a form declares is also added to its result, so none is unused.
    fn expression(&mut self, scope: &Scope, depth: u32) -> (String, u32) {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(scope) };
        let (x, y, f, g) = (self.name(), self.name(), self.name(), self.name());
        let form = self.random.u8(..21);
        // A constant cannot read anything of its surroundings.
        let constant = Scope { variables: Vec::new(), is_constant: true };
        let (first, a) =
            self.expression(if matches!(form, 14..=16) { &constant } else { scope }, depth);
        let inner = match form {
            1 | 5 | 10 => scope.without_automatics(),
            11 | 12 | 14 => {
                Scope { variables: Vec::new(), is_constant: form == 14 || scope.is_constant }
            }
            _ => scope.clone(),
        };
        let inner = match form {
            0 | 7 | 8 => inner,
            15 => inner.with(&x, a, true),
            _ => inner.with(&x, a, false),
        };
        let (second, b) = self.expression(&inner, depth);
        let sum = a.wrapping_add(b);
        let default = if self.random.bool() { "=" } else { "&" };
        let specifier = if scope.is_constant { "static constexpr" } else { "static" };
        let text = match form {
            0 => return (format!("SAME({first} * 3u ^ {second})"), a.wrapping_mul(3) ^ b),
            1 => format!("[](unsigned {x}) {{ return {x} + {second}; }}({first})"),
            2 => format!("[{default}](auto {x}) {{ return {x} + {second}; }}({first})"),
            3 => format!("[&, {y} = {first}, {x} = {y}] {{ return {x} + {second}; }}()"),
            4 => format!(
                "APPLY(([{default}](unsigned {x}) {{ return {x} + {second}; }}), ({first}))"
            ),
            5 => format!(
                "[&] {{ typedef unsigned {y};\n {specifier} {y} {f}({y} {x}) {{ return {x} + {second}; }}\n return {f}({first}); }}()"
            ),
            6 => format!(
                "[=](unsigned {x}) {{ return [=] {{ return {x} + {second}; }}; }}({first})()"
            ),
            7 => format!(
                "[&] {{ struct pair {x} = {{{first}, 1}}; auto {y} = WITH_B({x}, {second}); return {y}.a + {y}.b; }}()"
            ),
            8 => format!(
                "[&] {{ const struct box {x} = {{{first}, {{1, 2, 3}}, {{4, 5}}}};\n \
                 const unsigned {y}[3] = {{ {x}.cells; [{x}.id % 3] = (struct box){{ {x}; .id = {second}, .pair.a = 0 }}.id }};\n \
                 return {x}.id + {y}[{x}.id % 3]; }}()"
            ),
            9 => format!(
                "[&, {f} = 2u](unsigned {y}, unsigned {x}) {{ if ({y} == 0) return {x} + {second}; return goto _Self({y} - {f}, {x} + 1); }}(10, {first} - 5)"
            ),
            10 => format!(
                "[&] {{ {specifier} unsigned {g}(unsigned, unsigned);\n \
                 {specifier} unsigned {f}(unsigned {y}, unsigned {x}) {{ if (!{y}) return {x} + {second}; return goto {g}({y}, {x} + 1); }}\n \
                 {specifier} unsigned {g}(unsigned {y}, unsigned {x}) {{ return goto {f}({y} - 1, {x}); }}\n return {f}(3, {first} - 3); }}()"
            ),
            11 => {
                _ = writeln!(
                    self.functions,
                    "{specifier} unsigned {f}(unsigned {y}, unsigned {x}) {{ if (!{y}) return {x} + {second};\n auto {g} = &_Self; return goto {g}({y} - 1, {x} + 1); }}"
                );
                format!("{f}(100, {first} - 100)")
            }
            12 => {
                _ = writeln!(
                    self.functions,
                    "{specifier} auto {f}(unsigned {x}) {{ return [{x}] {{ return {x} + {second}; }}; }}"
                );
                format!("{f}({first})()")
            }
            13 => format!(
                "[&] {{ unsigned {x} = 0, {y} = 0; [&] {{ {x} = {first}; }}(); while ([&] {{ return {y}++ < 1; }}()) {y} = {y} * 1u; return {x} + {second}; }}()"
            ),
            14 => {
                _ = writeln!(
                    self.functions,
                    "constexpr unsigned {f}(unsigned {x}) {{ return {x} + {second}; }}"
                );
                format!(
                    "[] {{ constexpr unsigned {y} = {f}({first}); return [] {{ return {y}; }}(); }}()"
                )
            }
            15 => {
                format!("[&] {{ static const unsigned {x} = {first}; return {x} + {second}; }}()")
            }
            16 => {
                _ = writeln!(
                    self.functions,
                    "static const struct pair {f} = {{ {first}, 0 }};\n\
                     static const struct pair {g} = {{ {f}; .b = strlen(\"abc\") * (unsigned)sqrt(9) }};"
                );
                format!("[&] {{ unsigned {x} = {g}.a + {g}.b - 9; return {x} + {second}; }}()")
            }
            17 => format!(
                "[{default}](auto {x}, int {y}) -> typeof({x}) {{ if ({y}) return _Self({x}, 0) + 0ull; return {x} + {second}; }}({first}, 1)"
            ),
            18 => format!(
                "[&] {{ unsigned {x} = {first}, {y} = 0; defer {y} = 0;\n \
                 for (;;) {{ defer {y} += {second}; if (!{y}) break; }}\n return {x} + {y}; }}()"
            ),
            19 if !scope.is_constant => format!(
                "[&] {{ unsigned {x} = {first}, {y} = 0;\n \
                 void {f}(void) {{ {y} += {x} + {second}; }}\n {{ defer {f}(); }} return {y}; }}()"
            ),
            _ => format!(
                "[&]() -> unsigned {{ unsigned {x} = {first} - 2; {{ defer {x}++; defer [&] {{ {x}++; }}(); }}\n \
                 {{ defer {x} = 0; if (sizeof {x}) return {x} + {second}; }} return 0; }}()"
            ),
        };
        (text, sum)
    }
}
