//! Takes any bytes through every stage, with no compiler.

use std::rc::Rc;

use plainc_lower::{
    Choices, ConstexprLevel, Limits, NestedFunctions, Options, Purpose, TailCallFacts, TailCalls,
};
use plainc_render::source_form::{Fallbacks, Files, Settings, render};
use plainc_syntax::{Extent, Source, parse, scan};
use plainc_target::{Compiler, Dialect, Family, Target, Toolchain};

/// After this byte comes what the preprocessor printed for the file before it. A file without it
/// stands for its own output.
pub const SEPARATOR: u8 = 0;

struct OneFile(Rc<Vec<u8>>);

impl Files for OneFile {
    fn read(&self, name: &[u8]) -> Result<Rc<Vec<u8>>, String> {
        if name == b"<stdin>" { Ok(self.0.clone()) } else { Err("there is no such file".into()) }
    }
}

/// Whether the input got all the way to a source form. Its length chooses the settings, so any
/// C file is an input.
pub fn translate(input: &[u8]) -> bool {
    let choice = |bit: u32| input.len() >> bit & 1 == 1;
    let (file, preprocessed) = match input.iter().position(|&byte| byte == SEPARATOR) {
        Some(at) => (&input[..at], input[at + 1..].to_vec()),
        None => (input, [b"# 1 \"<stdin>\"\n", input].concat()),
    };
    let toolchain = toolchain(choice(0));
    let options = Options {
        tail_calls: if choice(1) { TailCalls::Auto } else { TailCalls::Trampoline },
        constexpr: if input.len().is_multiple_of(7) {
            ConstexprLevel::Clause7
        } else {
            ConstexprLevel::Relaxed
        },
        limits: Limits { steps: 20_000, depth: 600, memory_mib: 1 },
        purpose: [Purpose::Compile, Purpose::Read, Purpose::Migrate][input.len() % 3],
        ..Options::default()
    };
    let facts = TailCallFacts { unproved_jumps: choice(2).then(Vec::new), ..Default::default() };
    let choices = Choices {
        nested_functions: if choice(3) {
            NestedFunctions::ThreadLocal
        } else {
            NestedFunctions::Lower
        },
        is_for_editor: options.purpose == Purpose::Read && choice(4),
        migration: None,
    };

    let mut source = Source::new(preprocessed).unwrap();
    let mut outline = scan(&mut source, &toolchain.dialect);
    outline.mark_nested_functions(toolchain.compiler.family == Family::Gcc);
    let (ast, errors) = parse(&source, &outline, Extent::Demanded);
    let lowered = plainc_lower::lower_with(&source, &ast, &toolchain, &options, &facts, choices);
    let pieces = lowered.vouched.map(|it| it.pieces).filter(|_| choice(5)).or(lowered.pieces);
    let Some(pieces) = pieces.filter(|_| errors.is_empty()) else { return false };

    let expanded = plainc_render::expanded(&source, &pieces);
    let settings = Settings {
        line_directives: options.purpose != Purpose::Migrate,
        is_for_compiler: options.purpose == Purpose::Compile,
        ..Settings::default()
    };
    let (files, mut fallbacks) = (OneFile(Rc::new(file.into())), Fallbacks::default());
    // A refusal by the compiler brings out the fallbacks.
    [None, Some(expanded)].into_iter().all(|output| {
        let candidate = render(&source, &pieces, &files, &settings, &mut fallbacks);
        candidate.map(|it| it.verify(output, &mut fallbacks)).is_ok()
    })
}

fn toolchain(is_new: bool) -> Toolchain {
    let dialect = Dialect {
        c99_keywords: true,
        c23_keywords: is_new,
        nullptr: is_new,
        typeof_keyword: is_new,
        auto_inference: is_new,
        constexpr_objects: is_new,
        musttail: is_new,
        openmp: true,
        ..Dialect::default()
    };
    let (family, major) = if is_new { (Family::Clang, 22) } else { (Family::Gcc, 12) };
    let compiler = Compiler { family, major, minor: 0 };
    Toolchain { compiler, dialect, target: Target::x86_64_linux() }
}
