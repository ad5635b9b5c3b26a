//! Random constexpr functions over mixed types, free of undefined behaviour by construction.

use std::fmt::Write;

use fastrand::Rng;

const FUNCTIONS: usize = 4;

/// What the compiler or the target has, beyond standard C.
#[derive(Clone, Copy)]
pub struct Features {
    pub int128: bool,
    /// The widest `_BitInt` to use, or 0.
    pub bit_int: u32,
    /// `goto`, and reading a union's other members, which C++ does not evaluate.
    pub c_only: bool,
}

/// `f0`, `f1` and so on take a `long long` and a `double`, and return a `struct state`.
pub struct Functions {
    pub text: String,
    /// Every scalar in the result: its type, and the way to it.
    pub scalars: Vec<(String, String)>,
    /// The arguments for each function.
    pub arguments: Vec<(String, String)>,
}

const SIGNED: &[&str] = &["_Bool", "char", "signed char", "short", "int", "long", "long long"];
/// These promote to `int`.
const NARROW: &[&str] = &["unsigned char", "unsigned short"];
/// These wrap. Each comes with a width that it has on every target.
const WRAPPING: &[(&str, u32)] =
    &[("unsigned", 16), ("unsigned long", 32), ("unsigned long long", 64)];
const FLOATS: &[&str] = &["float", "double", "long double"];
const BIT_FIELDS: &[(&str, u32)] =
    &[("int", 16), ("unsigned", 16), ("long long", 64), ("unsigned long long", 64), ("_Bool", 1)];

const LARGE: &str = "0x7fffffffffffffff";

const HELPERS: &str = "
constexpr long double tame(long double x) { return x > -1e12f && x < 1e12f ? x : 0.3f; }
constexpr void swap(int *a, int *b) { int kept = *a; *a = *b; *b = kept; }
constexpr struct pair flip(struct pair p) { p.low ^= (signed char)p.high; p.high /= 3; return p; }
constexpr unsigned fold(const int *p, const int *end) { return p == end ? 7 : *p + 31u * fold(p + 1, end); }
";

pub fn functions(seed: u64, features: Features) -> Functions {
    let mut generator = Generator::new(seed, features);
    let mut text = generator.state() + HELPERS;
    let mut arguments = Vec::new();
    for index in 0..FUNCTIONS {
        text += &generator.function(index);
        let (whole, real) = (generator.rng.i64(i64::MIN + 1..), generator.rng.f64() * 100.0 - 50.0);
        arguments.push((format!("{whole}LL"), format!("{real:?}")));
    }
    Functions { text, scalars: generator.scalars, arguments }
}

struct Generator {
    rng: Rng,
    features: Features,
    integers: Vec<String>,
    wrapping: Vec<(String, u32)>,
    scalars: Vec<(String, String)>,
    /// The lvalues in scope.
    integer_places: Vec<String>,
    float_places: Vec<String>,
    names: usize,
}

impl Generator {
    fn new(seed: u64, features: Features) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut integers: Vec<String> = SIGNED.iter().chain(NARROW).map(|&it| it.into()).collect();
        let mut wrapping: Vec<_> = WRAPPING.iter().map(|&(ty, width)| (ty.into(), width)).collect();
        if features.int128 {
            integers.push("__int128".into());
            wrapping.push(("unsigned __int128".into(), 128));
        }
        for widths in [7..33, 33..65, 65..129, 129..301] {
            if widths.end - 1 <= features.bit_int {
                integers.push(format!("_BitInt({})", rng.u32(widths.clone())));
                let width = rng.u32(widths);
                wrapping.push((format!("unsigned _BitInt({width})"), width));
            }
        }
        integers.extend(wrapping.iter().map(|(ty, _): &(String, _)| ty.clone()));
        let (scalars, integer_places, float_places) = Default::default();
        Self { rng, features, integers, wrapping, scalars, integer_places, float_places, names: 0 }
    }

    fn state(&mut self) -> String {
        let mut members = String::new();
        let all = self.integers.iter().map(String::as_str).chain(FLOATS.iter().copied());
        for (index, ty) in all.enumerate() {
            write!(members, "{ty} m{index}; ").unwrap();
            self.scalars.push((ty.into(), format!("m{index}")));
        }
        for index in 0..8 {
            let (ty, widest) = pick(&mut self.rng, BIT_FIELDS);
            write!(members, "{ty} b{index} : {}; ", self.rng.u32(1..=widest)).unwrap();
            self.scalars.push((ty.into(), format!("b{index}")));
        }
        let mut add = |ty: &str, path| self.scalars.push((ty.into(), path));
        (0..4).for_each(|index| add("int", format!("row[{index}]")));
        for index in 0..2 {
            add("signed char", format!("pairs[{index}].low"));
            add("long", format!("pairs[{index}].high"));
        }
        add("unsigned long long", "view.whole".into());
        format!(
            "struct pair {{ signed char low; long high; }};
union view {{ unsigned long long whole; unsigned char bytes[8]; short parts[4];
    struct {{ unsigned low : 5; int middle : 11; }} bits; }};
struct state {{ {members}int row[4]; struct pair pairs[2]; union view view; }};\n"
        )
    }

    fn function(&mut self, index: usize) -> String {
        let mut text = format!("constexpr struct state f{index}(long long n, double x) {{\n");
        text += &match index % 2 {
            0 => "struct state s = {0};\n".into(),
            _ => format!("struct state s = f{}(n / 3, x / 7);\n", index - 1),
        };
        text += "struct state *self = &s; int *cursor = s.row;\n";
        (self.integer_places, self.float_places) = (vec!["n".into()], vec!["x".into()]);
        // Every member gets a local twin, since the evaluator holds the two differently.
        let (mut ending, mut members) = (String::new(), Vec::new());
        for (ty, path) in self.scalars.clone() {
            let (name, is_float) = (self.fresh("v"), FLOATS.contains(&&*ty));
            let value = if is_float { self.float(1) } else { self.integer(1) };
            match self.rng.u32(..3) {
                0 => writeln!(text, "{ty} {name}; {name} = {value};").unwrap(),
                _ => writeln!(text, "{ty} {name} = {value};").unwrap(),
            }
            writeln!(ending, "s.{path} {}= {name};", if is_float { '+' } else { '^' }).unwrap();
            self.places(is_float).push(name);
            members.push((is_float, format!("{}{path}", pick(&mut self.rng, &["s.", "self->"]))));
        }
        members.into_iter().for_each(|(is_float, place)| self.places(is_float).push(place));
        self.integer_places.push("(*cursor)".into());
        if self.features.c_only {
            let views = ["bytes[0]", "bytes[5]", "parts[1]", "bits.low", "bits.middle"];
            self.integer_places.extend(views.map(|view| format!("s.view.{view}")));
        }
        (0..10).for_each(|_| text += &self.statement(3, false));
        format!("{text}{ending}return s;\n}}\n")
    }

    fn places(&mut self, is_float: bool) -> &mut Vec<String> {
        if is_float { &mut self.float_places } else { &mut self.integer_places }
    }

    fn fresh(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    fn block(&mut self, depth: u32, in_loop: bool) -> String {
        let statements: String =
            (0..self.rng.u32(1..4)).map(|_| self.statement(depth - 1, in_loop)).collect();
        format!("{{\n{statements}}}\n")
    }

    fn statement(&mut self, depth: u32, in_loop: bool) -> String {
        let place = pick(&mut self.rng, &self.integer_places);
        let (value, small) = (self.integer(3), self.integer(1));
        match self.rng.u32(..if depth == 0 { 14 } else { 21 }) {
            0..3 => format!("{place} = {value};\n"),
            3 | 4 => format!("{place} ^= {value};\n"),
            5 => {
                format!("{place} {}= ({small} & 3) + 1;\n", pick(&mut self.rng, &["/", ">>", "%"]))
            }
            6 | 7 => format!("{} = {};\n", pick(&mut self.rng, &self.float_places), self.float(3)),
            8 => format!("cursor = s.row + (int)({small} & 3); s.row[(int)({value} & 3)] ^= 5;\n"),
            9 => format!(
                "swap(cursor, &s.row[(int)({small} & 3)]); {place} ^= fold(s.row, cursor);\n"
            ),
            10 => format!("s.pairs[(int)({small} & 1)] = flip(s.pairs[!{value}]);\n"),
            11 => {
                let (ty, _) = pick(&mut self.rng, &self.wrapping);
                format!(
                    "{{ {ty} t = {value}; {ty} u = t++; u *= --t; u -= t / 3; {place} ^= u; }}\n"
                )
            }
            12 if in_loop => {
                format!("if ({small} & 1) {};\n", pick(&mut self.rng, &["break", "continue"]))
            }
            12 | 13 => format!(
                "{{ long t[3] = {{ (long){small}, 2 }}; {place} ^= t[(unsigned){value} % 3]; }}\n"
            ),
            14 | 15 => {
                let (then, otherwise) = (self.block(depth, in_loop), self.block(depth, in_loop));
                format!("if ({}) {then}else {otherwise}", self.condition(2))
            }
            16 | 17 => self.repetition(depth),
            18 | 19 => {
                let [a, b, c] = [(); 3].map(|()| self.block(depth, in_loop));
                format!(
                    "switch ((int)({value} % 4)) {{ case 0: {a}case -1: case 2: {b}break; \
                     default: {c}case 3: ; }}\n"
                )
            }
            _ if self.features.c_only => {
                let (label, skipped) = (self.fresh("label"), self.block(depth, in_loop));
                format!("{{ if ({}) goto {label}; {skipped}}} {label}: ;\n", self.condition(1))
            }
            _ => self.block(depth, in_loop),
        }
    }

    fn repetition(&mut self, depth: u32) -> String {
        let (i, count, body) = (self.fresh("i"), self.rng.u32(..5), self.block(depth, true));
        match self.rng.u32(..3) {
            0 => format!("for (int {i} = 0; {i} < {count}; {i}++) {body}"),
            1 => format!("{{ char {i} = {count}; while ({i}--) {body}}}\n"),
            _ => format!("{{ long {i} = 0; do {body}while (++{i} < {count}); }}\n"),
        }
    }

    fn condition(&mut self, depth: u32) -> String {
        let relation = pick(&mut self.rng, &["<", "<=", ">", ">=", "==", "!="]);
        match self.rng.u32(..if depth == 0 { 3 } else { 6 }) {
            0 | 1 => format!("({} {relation} {})", self.integer(depth), self.integer(depth)),
            // clang's run-time conversion of a huge `_BitInt` to `long double` is faulty.
            2 => format!("({} {relation} {} % {LARGE})", self.float(depth), self.integer(0)),
            3 => format!("({} && {})", self.condition(depth - 1), self.integer(depth)),
            4 => format!("({} || !{})", self.condition(depth - 1), self.float(depth - 1)),
            _ => format!("!{}", self.condition(depth - 1)),
        }
    }

    fn integer(&mut self, depth: u32) -> String {
        if depth == 0 {
            return match self.rng.u32(..8) {
                0 => format!("({})", self.rng.i32(-200..200)),
                1 => format!("{:#x}", self.rng.u64(..) >> self.rng.u32(..64)),
                _ => pick(&mut self.rng, &self.integer_places),
            };
        }
        let (a, b) = (self.integer(depth - 1), self.integer(depth - 1));
        let ((wrapping, width), ty) =
            (pick(&mut self.rng, &self.wrapping), pick(&mut self.rng, &self.integers));
        let (sum, bitwise) =
            (pick(&mut self.rng, &["+", "-"]), pick(&mut self.rng, &["^", "^", "|", "&"]));
        let division = pick(&mut self.rng, &["/", "%"]);
        match self.rng.u32(..16) {
            0 | 1 => format!("({a} / 2 {sum} {b} / 2)"),
            2 => format!("({a} % 100 * ({b} % 100))"),
            3 | 4 => format!("({a} {bitwise} {b})"),
            5 => format!("(({wrapping}){a} * ({wrapping}){b} {sum} ({wrapping})~{b})"),
            6 => format!("({a} {division} {sum}(({b} & 63) + 2))"),
            7 => format!("(({wrapping}){a} {division} (({wrapping}){b} | ({wrapping})1))"),
            8 => format!("({a} >> (int)({b} & 3))"),
            9 => {
                let shift = pick(&mut self.rng, &["<<", ">>"]);
                format!("(({wrapping}){a} {shift} (unsigned){b} % {width})")
            }
            10 => format!("(({ty}){a})"),
            11 => format!("({} ? {a} : {b})", self.condition(depth - 1)),
            12 => format!("(~{a} ^ -({b} / 2))"),
            13 => format!("((long long){} ^ {a})", self.float(depth - 1)),
            14 => format!("({} + {a} / 2)", self.condition(depth - 1)),
            _ => format!("(({wrapping})-1 / ({wrapping})7 * ({wrapping}){a})"),
        }
    }

    /// Its magnitude is at most about 10^12, so that no operation gives an infinity or a NaN.
    fn float(&mut self, depth: u32) -> String {
        if depth == 0 {
            let suffix = pick(&mut self.rng, &["f", "", "L"]);
            return match self.rng.u32(..4) {
                0 => format!("{:.12}e{}{suffix}", self.rng.f64(), self.rng.i32(-9..9)),
                _ => pick(&mut self.rng, &self.float_places),
            };
        }
        let (a, b, ty) =
            (self.float(depth - 1), self.float(depth - 1), pick(&mut self.rng, FLOATS));
        let value = match self.rng.u32(..7) {
            0..3 => format!("{a} {} {b}", pick(&mut self.rng, &["+", "-", "*"])),
            3 => format!("{a} / ({b} * {b} + 0.5f)"),
            4 => format!("-{a} * ({} % 1000)", self.integer(depth - 1)),
            5 => format!("({ty})({} % {LARGE}) / 0x1p30f", self.integer(depth - 1)),
            _ => format!("{} ? {a} : {b}", self.condition(depth - 1)),
        };
        format!("(({ty})tame({value}))")
    }
}

fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}
