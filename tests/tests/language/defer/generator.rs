//! Generates functions of random blocks, loops, switches, jumps and defers.
//!
//! Each statement mixes its number into a hash, so the result tells exactly what ran, and in which
//! order. Every loop and backward `goto` draws on a store of fuel, so each function ends.

use std::fmt::Write;

use fastrand::Rng;

pub const PRELUDE: &str = "#include <stddefer.h>
#include <stdio.h>
struct state { unsigned hash, dice, fuel; };
struct wide { unsigned value, rest[5]; };
struct guard { struct state *s; unsigned number; };
CONSTEXPR unsigned note(struct state *s, unsigned n) { return s->hash = s->hash * 31 + n; }
CONSTEXPR unsigned roll(struct state *s, unsigned sides) {
    s->dice = s->dice * 1664525 + 1013904223;
    return s->fuel ? (s->fuel--, (s->dice >> 16) % sides) : 0;
}
static inline void release(struct guard *guard) { note(guard->s, guard->number); }
#define LATER(...) defer { __VA_ARGS__ }
";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    /// Every jump is allowed.
    Valid,
    /// The same, and the result is a constant.
    Constant,
    /// A jump may go anywhere.
    Reckless,
}

/// What a statement may jump to.
#[derive(Clone, Copy, Default)]
struct Reach {
    can_break: bool,
    can_continue: bool,
    /// A loop encloses it, if need be outside a deferred block.
    is_in_loop: bool,
    /// A deferred block has jumps or defers, but not both: in clang 22, a jump that runs a `defer`
    /// within it makes the jump that is running it lose its way.
    has_no_jumps: bool,
    has_no_defers: bool,
    /// The first of the open blocks that is inside the innermost deferred one, if there is one.
    deferred: Option<usize>,
}

#[derive(Default)]
struct Block {
    labels: Vec<u32>,
    /// Labels that earlier `goto`s need before the next `defer` or declaration.
    promised: Vec<u32>,
    has_variable: bool,
}

struct Generator {
    random: Rng,
    style: Style,
    /// The function is one loop or `switch`. In a large one, outer defers hide how these end.
    is_small: bool,
    /// `void`, `unsigned` or `struct wide`.
    result: &'static str,
    numbers: u32,
    blocks: Vec<Block>,
    /// Every label, for a reckless `goto`.
    labels: Vec<u32>,
}

/// The definitions for one seed. `show_SEED` prints what they do from several starts.
pub fn program(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let style = [Style::Valid, Style::Valid, Style::Constant, Style::Reckless][seed as usize % 4];
    let result = random.choice(["void", "unsigned", "struct wide"]).unwrap();
    let (is_small, blocks, labels) = (seed % 8 >= 4, Vec::new(), Vec::new());
    let mut generator = Generator { random, style, is_small, result, numbers: 0, blocks, labels };
    let ending = generator.return_statement();
    let mut body = if is_small {
        generator.small_function(&ending)
    } else {
        generator.block(Reach::default(), 4, &ending)
    };
    while body.contains("ANYWHERE") {
        let label = generator.random.choice(&generator.labels);
        body =
            body.replacen("ANYWHERE", &label.map_or("{}".into(), |it| format!("goto l{it};")), 1);
    }
    let (specifier, constant) =
        if style == Style::Constant { ("CONSTEXPR", "CONSTANT") } else { ("static", "") };
    let call = format!("f{seed}(&s, start, (struct wide){{ .value = 1 }})");
    let call = match result {
        "void" => call,
        "unsigned" => format!("note(&s, {call})"),
        _ => format!("note(&s, {call}.value)"),
    };
    let runs: Vec<String> = (1..=6).map(|start| format!("run{seed}({start})")).collect();
    format!(
        "{specifier} {result} f{seed}(struct state *s, unsigned v, struct wide w) {body}
{specifier} unsigned run{seed}(unsigned start) {{
    struct state s = {{ 0, start * 2654435761u, 60 }};
    {call};
    return s.hash;
}}
static void show_{seed}(void) {{
    {constant} unsigned hashes[] = {{ {} }};
    for (int i = 0; i < 6; i++) printf(\"{seed}: %u\\n\", hashes[i]);
}}
",
        runs.join(", ")
    )
}

impl Generator {
    fn number(&mut self) -> u32 {
        self.numbers += 1;
        self.numbers
    }

    fn is_reckless(&mut self) -> bool {
        self.style == Style::Reckless && self.random.u8(..4) == 0
    }

    fn small_function(&mut self, ending: &str) -> String {
        self.blocks.push(Block { has_variable: true, ..Block::default() });
        let (form, depth) = (self.random.u8(8..=11), self.random.u32(1..=2));
        let statement = self.statement_of_form(form, Reach::default(), depth);
        format!("{{\n{statement}note(s, 0);\n{}{ending}}}\n", self.keep_promises())
    }

    fn block(&mut self, reach: Reach, depth: u32, ending: &str) -> String {
        // The function's own block cannot declare its parameter again.
        self.blocks.push(Block { has_variable: self.blocks.is_empty(), ..Block::default() });
        let mut text = String::from("{\n");
        for _ in 0..self.random.u32(if self.is_small { 3..=6 } else { 1..=depth + 3 }) {
            text += &self.item(reach, depth);
        }
        text += &self.keep_promises();
        text += ending;
        self.blocks.pop();
        text + "}\n"
    }

    fn label(&mut self, number: u32) -> String {
        self.blocks.last_mut().unwrap().labels.push(number);
        self.labels.push(number);
        format!("l{number}: note(s, {number});\n")
    }

    fn keep_promises(&mut self) -> String {
        let promised = std::mem::take(&mut self.blocks.last_mut().unwrap().promised);
        promised.into_iter().map(|number| self.label(number)).collect()
    }

    fn item(&mut self, reach: Reach, depth: u32) -> String {
        let (number, form) = (self.number(), self.random.u8(..14));
        if form > 6 || (form > 0 && reach.has_no_defers) {
            return self.statement(reach, depth);
        }
        let labels = self.keep_promises();
        let has_variable = &mut self.blocks.last_mut().unwrap().has_variable;
        let item = match (form, self.style) {
            (0, _) => self.label(number),
            (1, Style::Valid | Style::Constant) if !std::mem::replace(has_variable, true) => {
                format!("unsigned v = {number};\n")
            }
            (2, Style::Valid) => format!(
                "struct guard g{number} __attribute__((cleanup(release))) = {{ s, {number} }};\n"
            ),
            _ => self.defer(reach, depth),
        };
        labels + &item
    }

    fn defer(&mut self, reach: Reach, depth: u32) -> String {
        let deferred = Some(self.blocks.len());
        let has_no_jumps = reach.has_no_jumps || self.random.bool();
        let reach = Reach {
            can_break: false,
            can_continue: false,
            has_no_jumps,
            has_no_defers: !has_no_jumps,
            deferred,
            ..reach
        };
        let number = self.number();
        match self.random.u8(..8) {
            0 | 1 if depth > 0 => format!("defer {}", self.block(reach, depth - 1, "")),
            2 if self.style != Style::Constant => {
                format!("defer {{ static unsigned runs; note(s, ++runs + {number}); }}\n")
            }
            3 => format!("LATER(note(s, v); w.value += {number};)\n"),
            _ => format!("defer note(s, v++ + {number});\n"),
        }
    }

    fn statement(&mut self, reach: Reach, depth: u32) -> String {
        let form = self.random.u8(..if depth == 0 { 5 } else { 13 });
        self.statement_of_form(form, reach, depth)
    }

    fn statement_of_form(&mut self, form: u8, reach: Reach, depth: u32) -> String {
        let number = self.number();
        let in_loop = Reach { can_break: true, can_continue: true, is_in_loop: true, ..reach };
        match form {
            0 => format!("note(s, v + w.value + {number});\n"),
            1..=3 => format!("if (roll(s, 3) == 1) {}", self.jump(reach, true)),
            4 => format!("if (roll(s, 2)) defer note(s, {number});\n"),
            5 => self.body(reach, depth),
            6 => format!("if (roll(s, 2)) {}", self.body(reach, depth)),
            7 => format!(
                "if (roll(s, 2)) {} else {}",
                self.body(reach, depth),
                self.body(reach, depth)
            ),
            8 => format!("while (roll(s, 3)) {}", self.body(in_loop, depth)),
            9 => format!("for (int i = 0; i < 2 && roll(s, 9); i++) {}", self.body(in_loop, depth)),
            10 => format!("do {} while (roll(s, 2));\n", self.body(in_loop, depth)),
            11 => self.switch(Reach { can_break: true, ..reach }, depth),
            _ if self.style == Style::Reckless => self.body(reach, depth),
            _ => format!("note(s, ({}));\n", self.block(reach, depth - 1, "v;\n")),
        }
    }

    /// A block, which often ends in a jump.
    fn body(&mut self, reach: Reach, depth: u32) -> String {
        let ending = if self.random.u8(..3) == 0 { self.jump(reach, false) } else { String::new() };
        self.block(reach, depth - 1, &ending)
    }

    fn switch(&mut self, reach: Reach, depth: u32) -> String {
        let mut text = String::from("switch (roll(s, 4)) {\n");
        let last = if self.random.bool() { "default" } else { "case 0" };
        for label in ["case 1", "case 2", last] {
            _ = write!(text, "{label}: {}", self.body(reach, depth));
            let may_defer = reach.deferred.is_none();
            if may_defer && ((label == last && self.random.bool()) || self.is_reckless()) {
                text += &self.defer(reach, 0);
                text += "if (roll(s, 2)) break;\n";
            }
        }
        text + "}\n"
    }

    /// Only one that draws on the fuel may go backwards.
    fn jump(&mut self, reach: Reach, is_guarded: bool) -> String {
        if reach.has_no_jumps {
            return format!("note(s, {});\n", self.number());
        }
        let is_reckless = self.is_reckless();
        let block = self.random.usize(reach.deferred.unwrap_or(0)..self.blocks.len());
        let earlier = self.random.choice(&self.blocks[block].labels).copied();
        match (self.random.u8(..if self.is_small { 4 } else { 6 }), earlier) {
            (0, _) if reach.can_break || (is_reckless && reach.is_in_loop) => "break;\n".into(),
            (1, _) if reach.can_continue || (is_reckless && reach.is_in_loop) => {
                "continue;\n".into()
            }
            (2, _) if reach.deferred.is_none() || is_reckless => self.return_statement(),
            _ if is_reckless && is_guarded => "ANYWHERE\n".into(),
            (3 | 4, Some(label)) if is_guarded && self.style != Style::Constant => {
                format!("goto l{label};\n")
            }
            _ => {
                let label = self.number();
                self.blocks[block].promised.push(label);
                format!("goto l{label};\n")
            }
        }
    }

    fn return_statement(&mut self) -> String {
        let number = self.number();
        match (self.result, self.random.bool()) {
            ("void", _) => "return;\n".into(),
            ("unsigned", true) => format!("return {number};\n"),
            ("unsigned", false) => format!("return note(s, {number}), v;\n"),
            _ => "return w;\n".into(),
        }
    }
}
