//! The source-render renderer makes any edit, anywhere in real code, without changing what
//! the compiler sees. The edits here are random, and need not give valid C.

use std::cell::Cell;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::rc::Rc;

use fastrand::Rng;
use plainc_render::Piece;
use plainc_render::source_form::{Fallbacks, Files, Settings, Verdict, render};
use plainc_syntax::{DirectiveKind, Pos, Source, Span, TokenKind};
use plainc_tests::{Sandbox, compilers, in_parallel, lua_sources, root, runs_costly_test, seeds};

struct Unit<'a> {
    sandbox: &'a Sandbox,
    compiler: &'a str,
    source: Source,
    /// How many texts plainc would not have preprocessed again.
    beyond_doubt: Cell<u32>,
}

impl Files for Unit<'_> {
    fn read(&self, name: &[u8]) -> Result<Rc<Vec<u8>>, String> {
        fs::read(self.sandbox.path(OsStr::from_bytes(name)))
            .map(Rc::from)
            .map_err(|it| it.to_string())
    }
}

impl<'a> Unit<'a> {
    fn new(sandbox: &'a Sandbox, compiler: &'a str, file: &str) -> Self {
        let text = preprocess(sandbox, &format!("{compiler} -w -E -dD {file}")).unwrap();
        Self { sandbox, compiler, source: Source::new(text).unwrap(), beyond_doubt: Cell::new(0) }
    }

    #[track_caller]
    fn render(&self, pieces: &[Piece], line_directives: bool, case: &str) -> String {
        let is_for_compiler = line_directives && pieces.len().is_multiple_of(2);
        let settings = Settings { line_directives, is_for_compiler, ..Settings::default() };
        if line_directives {
            let [skimmed, thorough] = [Fallbacks::default(), Fallbacks::thorough()]
                .map(|mut it| render(&self.source, pieces, self, &settings, &mut it).unwrap());
            assert!(
                skimmed.files[0].text == thorough.files[0].text,
                "{case}: skimming changed the text"
            );
        }
        let mut fallbacks = Fallbacks::default();
        loop {
            let candidate = render(&self.source, pieces, self, &settings, &mut fallbacks).unwrap();
            let text = String::from_utf8_lossy(&candidate.files[0].text).into_owned();
            self.sandbox.write("out.c", &candidate.files[0].text);
            let output = preprocess(self.sandbox, &format!("{} -w -E out.c", self.compiler));
            match candidate.verify(output, &mut fallbacks) {
                Verdict::Faithful => {
                    self.beyond_doubt
                        .set(self.beyond_doubt.get() + u32::from(!candidate.is_in_doubt));
                    return text;
                }
                _ if !candidate.is_in_doubt => panic!("{case}: wrongly beyond doubt:\n{text}"),
                Verdict::Retry => {}
                Verdict::Unfaithful(refusal) => {
                    let place = self.source.location(refusal.primary.span.start);
                    panic!("{case} with {}: unfaithful at {place:?}:\n{text}", self.compiler);
                }
            }
        }
    }

    /// The top-level items outside system headers.
    fn items(&self) -> Vec<Span> {
        let source = &self.source;
        let mut items = Vec::new();
        let (mut start, mut depth) = (0, 0);
        for pos in 0..source.end() {
            let kind = source.kind(pos);
            depth += i32::from(kind == TokenKind::LBrace) - i32::from(kind == TokenKind::RBrace);
            if depth == 0 && matches!(kind, TokenKind::Semicolon | TokenKind::RBrace) {
                items.push(Span::new(std::mem::replace(&mut start, pos + 1), pos + 1));
            }
        }
        items.retain(|item| !source.location(item.last()).system);
        items
    }

    /// Respells one token in `rarity`, and hoists some of the inner blocks.
    fn random_pieces(&self, rng: &mut Rng, rarity: u32) -> Vec<Piece> {
        let mut pieces = vec![Piece::Gap(0)];
        let mut done = 0;
        for item in self.items() {
            pieces.extend((done..item.start).flat_map(|pos| [token(pos), Piece::Gap(pos + 1)]));
            let mut hoisted = Vec::new();
            let edited = self.edit(item, rng, rarity, &mut hoisted);
            pieces.extend(hoisted.into_iter().chain(edited).chain([Piece::Gap(item.end)]));
            done = item.end;
        }
        pieces.extend((done..self.source.end()).flat_map(|pos| [token(pos), Piece::Gap(pos + 1)]));
        pieces
    }

    fn edit(&self, span: Span, rng: &mut Rng, rarity: u32, hoisted: &mut Vec<Piece>) -> Vec<Piece> {
        let mut pieces = Vec::new();
        let mut pos = span.start;
        while pos < span.end {
            pieces.extend((pos > span.start).then_some(Piece::Gap(pos)));
            if let Some(block) =
                self.block_at(pos).filter(|_| pos > span.start && rng.u32(..4) == 0)
            {
                let body = self.edit(block, rng, rarity, hoisted);
                hoisted.extend([Piece::Hoisted(pos), Piece::Text("void moved(void) ".into())]);
                hoisted.extend(body.into_iter().chain([Piece::EndHoisted]));
                pieces.push(Piece::Text("moved();".into()));
                pos = block.end;
                continue;
            }
            match rng.u32(..2 * rarity) {
                0 => pieces.push(Piece::Text(self.source.excerpt(Span::token(pos)))),
                1 => pieces.extend([Piece::Text("(*".into()), token(pos), Piece::Text(")".into())]),
                _ => pieces.push(token(pos)),
            }
            pos += 1;
        }
        pieces
    }

    fn block_at(&self, start: Pos) -> Option<Span> {
        let mut depth = 0;
        let end = (start..self.source.end()).find(|&pos| {
            depth += i32::from(self.source.kind(pos) == TokenKind::LBrace);
            depth -= i32::from(self.source.kind(pos) == TokenKind::RBrace);
            depth <= 0
        })?;
        (end > start).then(|| Span::new(start, end + 1))
    }
}

fn token(pos: Pos) -> Piece {
    Piece::Tokens(Span::token(pos))
}

fn preprocess(sandbox: &Sandbox, command: &str) -> Option<Vec<u8>> {
    let output = sandbox.command(command).output().unwrap();
    output.status.success().then_some(output.stdout)
}

#[test]
fn every_use_of_the_preprocessor_survives() {
    in_parallel(&compilers(), |compiler| {
        let sandbox = Sandbox::new();
        sandbox.copy_from(&root().join("fixtures/source-form"));
        let unit = Unit::new(&sandbox, compiler, "preprocessor.c");
        for seed in seeds(60) {
            let pieces =
                unit.random_pieces(&mut Rng::with_seed(seed), [6, 30, 200][seed as usize % 3]);
            let text = unit.render(&pieces, seed % 2 == 0, &format!("seed {seed}"));
            for kept in
                ["/* the other */", "/* first */", "// Macro calls", "don't", "#define LATE 9"]
            {
                assert!(text.contains(kept), "seed {seed} with {compiler} lost {kept}:\n{text}");
            }
        }
    });
}

#[test]
fn lua_survives() {
    if !runs_costly_test() {
        return;
    }
    in_parallel(&compilers(), |compiler| {
        let sandbox = Sandbox::new();
        sandbox.copy_from(&lua_sources());
        let files = ["lvm.c", "lgc.c", "lstrlib.c", "loslib.c"];
        for (seed, file) in files.into_iter().enumerate() {
            let unit = Unit::new(&sandbox, compiler, file);
            let pieces = unit.random_pieces(&mut Rng::with_seed(seed as u64), 40);
            unit.render(&pieces, seed % 2 == 0, file);
            // This refuses a directive among the arguments of a macro.
            sandbox.ok(&format!("{compiler} -pedantic-errors -E out.c -o /dev/null"));
        }
    });
}

#[test]
fn a_cut_with_no_edit_changes_no_byte() {
    let sandbox = Sandbox::new();
    sandbox.copy_from(&lua_sources());
    let unit = Unit::new(&sandbox, "gcc", "lvm.c");
    let in_main_file = |item: &Span| unit.source.location(item.start).file == 0;
    let mut pieces = vec![Piece::Gap(0)];
    let mut done = 0;
    for item in unit.items().into_iter().filter(in_main_file) {
        pieces.extend([Piece::Tokens(Span::new(done, item.end)), Piece::Indent, Piece::Dedent]);
        pieces.push(Piece::Gap(item.end));
        done = item.end;
    }
    assert_eq!(unit.render(&pieces, false, "lvm.c"), sandbox.read_text("lvm.c"));
}

#[test]
fn any_pragma_can_be_left_out() {
    let text = "#define P(x) _Pragma(#x)\n#define LOOP(n) P(one) P(two) for (;n;) { P(three) n--; } P(four)\n\
        #define ID(x) x\nvoid f(int n) {\n#pragma five \\\n six\n#pragma seven\n  n++;\n  P(eight) /* c */ P(nine)\n  n++;\n\
        _Pragma(\"ten\") ID(n)++;\n  LOOP(n)\n  ID(P(eleven) n++;)\n#include \"b.h\"\n}\n#pragma last\n";
    for compiler in compilers() {
        let sandbox = Sandbox::new();
        sandbox.write("a.c", text).write("b.h", "#pragma twelve\n");
        let unit = Unit::new(&sandbox, compiler, "a.c");
        let (source, end) = (&unit.source, unit.source.end());
        let pragmas = source.directives.iter().enumerate();
        let pragmas: Vec<_> = pragmas.filter(|(_, it)| it.kind == DirectiveKind::Pragma).collect();
        assert_eq!(pragmas.len(), 12);
        for (index, pragma) in pragmas {
            let whole = Piece::Tokens(Span::new(0, end));
            let pieces = [Piece::Gap(0), Piece::WithoutPragma(index), whole, Piece::Gap(end)];
            let line = String::from_utf8_lossy(source.directive_text(pragma));
            unit.render(&pieces, index % 2 == 0, &line);
            let expanded = String::from_utf8(plainc_render::expanded(source, &pieces)).unwrap();
            assert!(!expanded.contains(&*line) && expanded.matches("#pragma").count() == 11);
        }
    }
}

/// One edit at a time, since many together nearly always raise some doubt.
#[test]
fn a_text_that_is_beyond_doubt_is_faithful() {
    in_parallel(&compilers(), |compiler| {
        let sandbox = Sandbox::new();
        sandbox.copy_from(&root().join("fixtures/source-form"));
        let unit = Unit::new(&sandbox, compiler, "seams.c");
        let (items, end) = (unit.items(), unit.source.end());
        let items: Vec<_> =
            items.iter().filter(|it| !unit.source.location(it.start).system).collect();
        for seed in seeds(150) {
            let rng = &mut Rng::with_seed(seed);
            let (item, mut hoisted) = (*items[rng.usize(..items.len())], Vec::new());
            let edited = unit.edit(item, rng, item.end - item.start, &mut hoisted);
            let before =
                [Piece::Gap(0), Piece::Tokens(Span::new(0, item.start)), Piece::Gap(item.start)];
            let after =
                [Piece::Gap(item.end), Piece::Tokens(Span::new(item.end, end)), Piece::Gap(end)];
            let before = &before[..if item.start == 0 { 1 } else { 3 }];
            let after = &after[..if item.end == end { 1 } else { 3 }];
            unit.render(
                &[before, &hoisted, &edited, after].concat(),
                true,
                &format!("seed {seed}"),
            );
        }
        assert!(unit.beyond_doubt.get() >= 5, "too little was tested");
    });
}

/// Statements and blocks among definitions and conditionals, which skimming may pass unread.
fn code_among_directives(rng: &mut Rng, depth: u32) -> String {
    let part = |_| {
        let (name, number) = (["A", "B", "C"][rng.usize(..3)], rng.u32(..100));
        match rng.u32(..if depth == 0 { 4 } else { 7 }) {
            0 => format!("#undef {name}\n#define {name} {number} /* ;\n */\n"),
            1 => format!("#undef {name}\n"),
            2 => format!("int n{number} = F({name},\n {number});\n"),
            3 => format!("int n{number} = {name};\n"),
            4 => format!("void f(void) {{\n{}}}\n", code_among_directives(rng, depth - 1)),
            _ => {
                let [one, other] = [(); 2].map(|()| code_among_directives(rng, depth - 1));
                format!("#if {name} > 30\n{one}#else\n{other}#endif\n")
            }
        }
    };
    (0..4).map(part).collect()
}

#[test]
fn directives_far_from_an_edit_can_be_skimmed() {
    in_parallel(&compilers(), |compiler| {
        for seed in seeds(40) {
            let (sandbox, rng) = (Sandbox::new(), &mut Rng::with_seed(seed));
            let functions =
                [(); 3].map(|()| format!("void g(void) {{\n{}}}\n", code_among_directives(rng, 3)));
            sandbox.write("a.c", format!("#define F(a, b) a + b\n{}", functions.concat()));
            let unit = Unit::new(&sandbox, compiler, "a.c");
            unit.render(&unit.random_pieces(rng, 100), true, &format!("seed {seed}"));
        }
    });
}
