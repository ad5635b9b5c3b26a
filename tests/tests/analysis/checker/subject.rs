//! A unit that is parsed and checked in full, and the compiler that judges the findings.

use std::fmt;
use std::ops::AddAssign;
use std::path::Path;

use plainc_driver::{Compiler, Driver, Format, Input, Unit};
use plainc_sema::{ConstexprLevel, Limits, Program, check};
use plainc_syntax::{Diagnostic, Extent, TokenKind, parse};
use plainc_tests::Sandbox;

use super::{bit_fields, claims};

/// How much was checked, and how many findings the compiler has confirmed.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub expressions: usize,
    pub untyped: usize,
    pub types: usize,
    pub values: usize,
    pub sizes: usize,
    pub offsets: usize,
    pub bit_fields: usize,
}

pub struct Judge {
    command: String,
    driver: Driver,
    sandbox: Sandbox,
}

impl Judge {
    pub fn new(command: &str) -> Self {
        let sandbox = Sandbox::new();
        let compiler = Compiler::new(shlex::split(command).unwrap()).unwrap();
        let driver = Driver::new(compiler.env("PLAINC_CACHE_DIR", sandbox.path("cache"))).unwrap();
        Self { command: command.into(), driver, sandbox }
    }

    pub fn text(&self, text: &str) -> Counts {
        self.file(&self.sandbox.write("subject.c", text).path("subject.c"), 1)
    }

    /// Checks a file, and puts its declarations and one in `stride` statements to the compiler.
    pub fn file(&self, path: &Path, stride: usize) -> Counts {
        let unit = self.driver.preprocess(Input::from_operand(path).unwrap()).unwrap();
        let (ast, errors) = parse(&unit.source, &unit.outline, Extent::Everything);
        self.require_none(&unit, &errors);
        let (level, limits) = (ConstexprLevel::default(), Limits::default());
        let program = check(&unit.source, &ast, self.driver.toolchain(), level, limits);
        self.require_none(&unit, &program.diagnostics);

        let mut counts = count_expressions(&program);
        self.compile("-fsyntax-only", &claims::annotate(&program, stride, &mut counts));
        let probes = bit_fields::Probes::new(&program);
        if !probes.is_empty() {
            self.compile("-c", &probes.text());
            counts.bit_fields += probes.verify(&self.sandbox.read("judged.o"), &self.command);
        }
        counts
    }

    fn require_none(&self, unit: &Unit, diagnostics: &[Diagnostic]) {
        let reports = self.driver.place(unit, &diagnostics[..diagnostics.len().min(20)]);
        assert!(reports.is_empty(), "{}:\n{}", self.command, Format::Short.render(&reports));
    }

    fn compile(&self, action: &str, text: &[u8]) {
        self.sandbox.write("judged.i", text);
        let ran = self.sandbox.sh(&format!("{} -w {action} judged.i", self.command));
        let errors = ran.stderr.lines().filter(|line| line.contains("error"));
        let errors: Vec<_> = errors.take(12).map(|line| format!("{line:.700}")).collect();
        assert!(ran.status == 0, "{} disagrees:\n{}", self.command, errors.join("\n"));
    }
}

/// The intrinsics are left out: they are thin wrappers of thousands of builtins. So are the arguments
/// of attributes, which may name parameters that are out of scope.
fn count_expressions(program: &Program) -> Counts {
    let source = program.source;
    let is_intrinsics: Vec<bool> = (source.files.iter())
        .map(|name| name.windows(6).any(|part| part == b"intrin") || name.ends_with(b"mm3dnow.h"))
        .collect();
    let in_attribute = source.tokens.iter().scan(None, |depth, token| {
        *depth = match (token.kind, *depth) {
            (TokenKind::Attribute, None) => Some(0),
            (TokenKind::LParen, Some(depth)) => Some(depth + 1),
            (TokenKind::RParen, Some(depth)) => (depth > 1).then(|| depth - 1),
            (_, depth) => depth,
        };
        Some(depth.is_some())
    });
    let in_attribute: Vec<bool> = in_attribute.collect();
    let mut counts = Counts::default();
    let exprs = program.typed.iter().flatten().map(|&id| &program[id]);
    for expr in exprs.filter(|expr| in_attribute.get(expr.span.start as usize) != Some(&true)) {
        let untyped = program.types.is_unknown(expr.ty);
        if !is_intrinsics[source.location(expr.span.start).file as usize] {
            counts.expressions += 1;
            counts.untyped += usize::from(untyped);
            if untyped && counts.untyped <= 10 {
                println!("no type: {:.100}", source.excerpt(expr.span));
            }
        }
    }
    counts
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.expressions += other.expressions;
        self.untyped += other.untyped;
        self.types += other.types;
        self.values += other.values;
        self.sizes += other.sizes;
        self.offsets += other.offsets;
        self.bit_fields += other.bit_fields;
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { expressions, untyped, types, values, sizes, offsets, bit_fields } = self;
        write!(
            formatter,
            "{expressions} expressions, {untyped} untyped; confirmed: {types} types, {values} \
             values, {sizes} sizes with alignments, {offsets} offsets, {bit_fields} bit-fields"
        )
    }
}
