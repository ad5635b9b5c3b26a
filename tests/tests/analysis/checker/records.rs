//! Random structures and unions are laid out as the compilers do it.

use std::fmt::Write;

use fastrand::Rng;
use plainc_tests::{OTHER_TARGETS, clang, sample, seeds};

use super::subject::Judge;

const RECORDS: usize = 150;

const PRELUDE: &str = "\
enum small { SMALL = 1 };
enum __attribute__((packed)) tiny { TINY = 1 };
typedef int loose __attribute__((aligned(1)));
typedef short strict __attribute__((aligned(8)));
typedef float vector __attribute__((vector_size(16)));
";

/// Each with a width that it has on every target.
const INTEGERS: &[(&str, u32)] = &[
    ("_Bool", 1),
    ("char", 8),
    ("unsigned char", 8),
    ("short", 16),
    ("unsigned short", 16),
    ("int", 16),
    ("unsigned", 16),
    ("__INT32_TYPE__", 32),
    ("long", 32),
    ("unsigned long long", 64),
    ("enum small", 8),
    ("enum tiny", 8),
];
const OTHERS: &[&str] = &[
    "float",
    "double",
    "long double",
    "void *",
    "double _Complex",
    "loose",
    "vector",
    "_Atomic long long",
];

struct Generator {
    rng: Rng,
    text: String,
    /// The records that others may hold.
    finished: Vec<String>,
    members: usize,
}

impl Generator {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    fn one_in(&mut self, odds: u32) -> bool {
        self.rng.u32(..odds) == 0
    }

    fn attributes(&mut self, odds: u32) -> String {
        let mut text = String::new();
        if self.one_in(odds) {
            text += " __attribute__((packed))";
        }
        if self.one_in(odds) {
            write!(text, " __attribute__((aligned({})))", 1 << self.rng.u32(..6)).unwrap();
        }
        text
    }

    fn member(&mut self, nested: bool) -> String {
        self.members += 1;
        let (name, attributes) = (format!("m{}", self.members), self.attributes(12));
        let (integer, width) = self.pick(INTEGERS);
        let (width, other) = (self.rng.u32(1..=width), self.pick(OTHERS));
        match self.rng.u32(..20) {
            0..8 => format!("{integer} {name} : {width}{attributes};"),
            8 => format!("{integer} : {width};"),
            9 | 10 => format!("{integer} : 0;"),
            11 => format!("{other} {name}{attributes};"),
            12 => format!("{other} {name}[{}]{attributes};", self.rng.u32(..4)),
            13 => format!("strict {name}{attributes};"),
            14 if !self.finished.is_empty() => {
                let index = self.rng.usize(..self.finished.len());
                format!("{} {name}{attributes};", self.finished[index])
            }
            15 if !nested => {
                let keyword = self.pick(&["struct", "union"]);
                format!("{keyword} {{ {} }}{};", self.body(true), self.attributes(6))
            }
            _ => format!("{integer} {name}{attributes};"),
        }
    }

    fn body(&mut self, nested: bool) -> String {
        let members: Vec<_> = (0..self.rng.u32(1..7)).map(|_| self.member(nested)).collect();
        members.join(" ")
    }

    fn record(&mut self, index: usize) {
        let is_union = self.one_in(5);
        let name = format!("{} r{index}", if is_union { "union" } else { "struct" });
        let (mut body, attributes) = (self.body(false), self.attributes(6));
        if !is_union && self.one_in(8) {
            write!(body, " char count; {} rest[];", self.pick(OTHERS)).unwrap();
        } else if !body.contains(" r") {
            self.finished.push(name.clone());
        }
        let mut record = format!("{name} {{ {body} }}{attributes};\n");
        if self.one_in(4) {
            let pack = 1 << self.rng.u32(..5);
            record = format!("#pragma pack(push, {pack})\n{record}#pragma pack(pop)\n");
        }
        self.text += &record;
    }
}

fn judge(command: &str) {
    let judge = Judge::new(command);
    for seed in seeds(1) {
        let rng = Rng::with_seed(seed);
        let mut generator = Generator { rng, text: PRELUDE.into(), finished: vec![], members: 0 };
        (0..RECORDS).for_each(|index| generator.record(index));
        // The test runner shows this if the judge objects.
        println!("seed {seed}, {command}:\n{}", generator.text);
        let counts = judge.text(&generator.text);
        println!("records, {command}: {counts}");
        assert!(counts.sizes > RECORDS && counts.bit_fields > RECORDS / 2, "{counts}");
    }
}

#[test]
fn with_gcc() {
    judge("gcc");
    judge("gcc -fpack-struct=2 -fshort-enums");
    if cfg!(target_arch = "x86_64") {
        judge("gcc -m32");
        judge("gcc -mms-bitfields");
    }
}

#[test]
fn with_clang() {
    let Some(clang) = clang() else { return };
    judge(clang);
    judge(&format!("{clang} -fpack-struct=2 -fshort-enums"));
    for target in sample(4, OTHER_TARGETS) {
        judge(&format!("{clang} --target={target}"));
    }
}
