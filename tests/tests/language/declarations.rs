//! Random declarations, with old-style parameters, attributes, layout pragmas and layout flags,
//! mean in captures, deduced types and constants what they mean to the compiler.
//!
//! Each line of a program is one trial, which checks itself against plain C.

use std::fmt::Write;

use fastrand::Rng;
use plainc_tests::{Sandbox, compilers, in_parallel, seeds};

const TRIALS: usize = 40;

const PRELUDE: &str =
    "enum e { e_low, e_high = 200 }; typedef int loose __attribute__((aligned(1)));\n";

const INTEGERS: &[&str] = &[
    "char",
    "signed char",
    "unsigned char",
    "short",
    "unsigned short",
    "int",
    "unsigned",
    "long",
    "unsigned long long",
    "enum e",
];
const OTHERS: &[&str] = &["float", "double", "long double", "_Bool", "loose"];

const ATTRIBUTES: &[&str] =
    &["", "", "", "packed", "aligned(8)", "aligned(2), packed", "may_alias", "unused"];
const RECORD_ATTRIBUTES: &[&str] = &["", "", "packed", "aligned(16)", "ms_struct", "may_alias"];
const TYPEDEF_ATTRIBUTES: &[&str] = &["", "aligned(32)", "aligned(1)", "may_alias", "unused"];
const MODES: &[&str] = &["mode(QI)", "mode(HI)", "mode(DI)", "mode(word)", "vector_size(16)"];

/// Each with the pragma that ends it. A compiler ignores those that it does not know.
const PRAGMAS: &[(&str, &str)] = &[
    ("pack(push, 1)", "pack(pop)"),
    ("pack(2)", "pack()"),
    ("pack(push, name, 4)", "pack(pop, name)"),
    ("ms_struct on", "ms_struct off"),
    ("options align=packed", "options align=reset"),
    ("scalar_storage_order big-endian", "scalar_storage_order default"),
];

const FLAGS: &[&str] = &[
    "-fshort-enums",
    "-funsigned-char",
    "-fpack-struct",
    "-fpack-struct=2",
    "-funsigned-bitfields",
    "-fwrapv",
    "-O2",
    #[cfg(target_arch = "x86_64")]
    "-mms-bitfields",
];

struct Generator(Rng);

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())]
    }

    fn scalar(&mut self) -> &'static str {
        let kinds = self.pick(&[INTEGERS, INTEGERS, OTHERS]);
        self.pick(kinds)
    }

    /// Defines `int t(void)`, which gives 0 if all is well.
    fn trial(&mut self) -> String {
        match self.0.u8(..4) {
            0 => self.old_style(),
            1 => self.typedef(),
            _ => self.record(),
        }
    }

    fn old_style(&mut self) -> String {
        let (first, second) = (self.scalar(), self.scalar());
        let attribute = self.pick(&["", "__attribute__((unused))"]);
        let captures = self.pick(&["=", "&", "a, &b, &c", "&a, b, c"]);
        let argument = |ty: &str, value| format!("({ty}){value}");
        format!(
            "static int old(a, c, b) {second} b {attribute}; {first} a; {{ \
             auto sum = [{captures}] {{ return a + b + c; }}(); auto own = [{captures}] {{ return b; }}(); \
             return sum != a + b + c || !_Generic(sum, __typeof__(a + b + c): 1, default: 0) \
             || own != b || sizeof own != sizeof b; }} \
             static int t(void) {{ return old({}, 3, {}); }}",
            argument(first, "100.5"),
            argument(second, "7.25"),
        )
    }

    fn typedef(&mut self) -> String {
        let (ty, attribute) = match self.0.bool() {
            true => (self.scalar(), self.pick(TYPEDEF_ATTRIBUTES)),
            false => (self.pick(&["int", "unsigned"]), self.pick(MODES)),
        };
        let capture = self.pick(&["x", "&x", "=", "&"]);
        format!(
            "static int t(void) {{ typedef {ty} own __attribute__(({attribute})); own x = {{ 5 }}; \
             unsigned long align = 0, *seen = &align; \
             auto y = [{capture}] {{ return x; }}(); [&x, seen] {{ *seen = __alignof__(x); }}(); \
             return align != __alignof__(x) || sizeof y != sizeof x || !_Generic(y, own: 1, default: 0); }}"
        )
    }

    fn record(&mut self) -> String {
        let (mut members, mut stores) = (String::new(), String::new());
        let count = self.0.usize(1..5);
        for index in 0..count {
            let attribute = self.pick(ATTRIBUTES);
            let (ty, width) = match self.0.u8(..3) {
                0 => (self.pick(INTEGERS), format!(" : {}", self.0.u8(2..=8))),
                _ => (self.pick(INTEGERS), String::new()),
            };
            _ = write!(members, "{ty} m{index}{width} __attribute__(({attribute})); ");
            _ = write!(stores, "u.r.m{index} = zero + {}; ", self.0.i8(..));
        }
        let (attribute, last) = (self.pick(RECORD_ATTRIBUTES), count - 1);
        let mut types = format!(
            "struct __attribute__(({attribute})) r {{ {members}}}; union both {{ unsigned char bytes[sizeof(struct r)]; struct r r; }};"
        );
        if self.0.bool() {
            let (start, end) = self.pick(PRAGMAS);
            types = format!("_Pragma(\"{start}\") {types} _Pragma(\"{end}\")");
        }
        let value = self.pick(&["sizeof(struct r)", "_Alignof(struct r)", "u.r.m0", "hash"]);
        let constant = format!(
            "(int zero) {{ union both u = {{ {{ 0 }} }}; unsigned long hash = 0; {stores}\
             for (unsigned i = 0; i < sizeof u.bytes; i++) hash = hash * 31 + u.bytes[i]; return {value}; }}"
        );
        let check = format!(
            "static const unsigned long folded = value(0); volatile int zero = 0; struct r s = {{ .m{last} = 1 }}; \
             auto copy = [s] {{ return s; }}(); \
             return folded != value(zero) || copy.m{last} != 1 || [] {{ return sizeof(struct r); }}() != sizeof copy;"
        );
        match self.0.bool() {
            true => format!(
                "{types} constexpr unsigned long value{constant} static int t(void) {{ {check} }}"
            ),
            false => format!(
                "static int t(void) {{ {types} static constexpr unsigned long value{constant} {check} }}"
            ),
        }
    }
}

/// Trial `n` stands on line `n + 2`, with its number on its own names.
fn program(trials: &[String]) -> String {
    let (mut text, mut calls) = (PRELUDE.to_owned(), String::new());
    for (index, trial) in trials.iter().enumerate() {
        let mut line = trial.clone();
        for name in [" t(", " old(", " value(", " r {", "struct r)", "struct r ", " both "] {
            let (word, end) = name.split_at(name.trim_end_matches(['(', ')', ' ', '{']).len());
            line = line.replace(name, &format!("{word}{index}{end}"));
        }
        _ = writeln!(text, "{line}");
        _ = write!(calls, "if (t{index}()) return {}; ", index + 2);
    }
    text + &format!("int main(void) {{ {calls}}}\n")
}

#[test]
fn each_trial_is_right_or_is_refused() {
    let compilers = compilers();
    let refusals = in_parallel(&seeds(6).collect::<Vec<_>>(), |&seed| {
        let mut generator = Generator(Rng::with_seed(seed));
        let mut trials: Vec<String> = (0..TRIALS).map(|_| generator.trial()).collect();
        let flags: Vec<_> = (0..generator.0.u8(..3)).map(|_| generator.pick(FLAGS)).collect();
        let cc = compilers[seed as usize % compilers.len()];
        let build = format!(
            "plainc cc --message-format short {cc} -std=gnu17 -w -Wno-implicit-int {} -DSEED={seed} a.c -o a",
            flags.join(" ")
        );
        let (sandbox, mut refused) = (Sandbox::new(), 0);
        loop {
            let built = sandbox.write("a.c", program(&trials)).sh(&build);
            let errors: Vec<_> = built.stderr.lines().filter(|it| it.contains("error")).collect();
            if built.status == 0 {
                break;
            }
            assert!(!errors.is_empty() && refused < TRIALS, "{built}");
            for error in errors {
                let line: usize =
                    error.split(':').nth(1).and_then(|it| it.parse().ok()).unwrap_or(2);
                // A failed check would be safe, but shows that plainc's model of the compiler is off.
                let is_foreseen = error.contains("this constant cannot be computed");
                assert!(
                    is_foreseen,
                    "{}\n{built}",
                    trials.get(line - 2).map_or("", String::as_str)
                );
                trials[line - 2] = "static int t(void) { return 0; }".into();
                refused += 1;
            }
        }
        let line = sandbox.sh("./a").status as usize;
        assert!(line == 0, "`{build}` gets line {line} wrong: {:?}", trials.get(line - 2));
        refused
    });
    let (refused, total) = (refusals.iter().sum::<usize>(), refusals.len() * TRIALS);
    println!("{refused} of {total} trials were refused");
    assert!(refused * 4 < total, "{refused} of {total} trials were refused");
}
