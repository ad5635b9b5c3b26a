//! Moves the statements, conditions and values of ordinary programs into `[&]` closures, or into GNU
//! nested functions, and checks that the programs still do the same. `PLAINC_SEEDS=0..300` runs more
//! of csmith's.

use std::fmt::Write;
use std::path::PathBuf;

use plainc_syntax::ast::{Ast, ExprId, ExprKind, StmtKind};
use plainc_syntax::{Extent, Source, Span, TokenKind, parse, scan};
use plainc_target::Dialect;
use plainc_tests::{
    Sandbox, c_files, clang, compilers, has_tools, in_parallel, lua_sources, quote,
    runs_costly_test, seeds,
};

/// What code is moved into, and the way from the file `$1.c` to the object `$1.o`.
#[derive(Clone, Copy)]
struct Route {
    is_nested: bool,
    compiler: &'static str,
    script: &'static str,
}

const WRAPPER: &str = "plainc cc $CC -w -c $1.c";
const MIGRATION: &str = "plainc migrate --cc $CC --nested-functions lower --write $1.c -- -w \
    && $CC -w -c $1.c && plainc migrate --cc gcc --check $1.c -- -w 2>&1 | grep -q ' 0 warnings'";

fn closures() -> Vec<Route> {
    compilers()
        .into_iter()
        .map(|compiler| Route { is_nested: false, compiler, script: WRAPPER })
        .collect()
}

fn nested_functions() -> Vec<Route> {
    let routes = clang().map(|clang| (clang, WRAPPER)).into_iter().chain([("gcc", MIGRATION)]);
    routes.map(|(compiler, script)| Route { is_nested: true, compiler, script }).collect()
}

impl Route {
    /// Makes `NAME.o` of a C file, and gives how many pieces of it were moved.
    fn compile(self, sandbox: &Sandbox, source: &str, name: &str, seed: u64) -> usize {
        let Self { is_nested, compiler, script } = self;
        sandbox.ok(&format!("{compiler} -w -E {source} > {name}.i"));
        let (text, count) = enclose(sandbox.read(format!("{name}.i")), seed, is_nested);
        sandbox.write(format!("{name}.c"), text);
        sandbox.ok(&format!("SEED={seed} CC={compiler}; set {name}; {script}"));
        count
    }
}

#[test]
fn csmith_programs_print_the_same_with_closures() {
    csmith(&closures());
}

#[test]
fn csmith_programs_print_the_same_with_nested_functions() {
    if !runs_costly_test() {
        return;
    }
    csmith(&nested_functions());
}

fn csmith(routes: &[Route]) {
    if !has_tools(&["csmith", "timeout"]) {
        return;
    }
    let seeds: Vec<u64> = seeds(4).collect();
    let counts = in_parallel(&seeds, |&seed| {
        let (sandbox, route) = (Sandbox::new(), routes[seed as usize % routes.len()]);
        let source = "-I/usr/include/csmith a.c";
        sandbox.ok(&format!(
            "csmith --seed {seed} --max-funcs 5 > a.c && gcc -w {source} -o original"
        ));
        let original = sandbox.sh("timeout 2 ./original");
        // Some of csmith's programs do not end.
        if original.status != 0 {
            return None;
        }
        let count = route.compile(&sandbox, source, "enclosed", seed);
        sandbox
            .ok(&format!("gcc enclosed.o -o enclosed && ./enclosed # seed {seed}"))
            .prints(&original.stdout);
        Some(count)
    });
    let (ran, total) =
        counts.iter().flatten().fold((0, 0), |(ran, total), count| (ran + 1, total + count));
    println!("{ran} of {} programs end; {total} pieces of them were moved", seeds.len());
    assert!(ran * 2 >= seeds.len() && total > 20 * ran, "too little was tested");
}

#[test]
fn lua_runs_the_same_with_closures() {
    if !runs_costly_test() {
        return;
    }
    lua(&closures()[..1]);
}

#[test]
fn lua_runs_the_same_with_nested_functions() {
    if !runs_costly_test() {
        return;
    }
    lua(&nested_functions());
}

fn lua(routes: &[Route]) {
    let (sandbox, include) = (Sandbox::new(), quote(lua_sources()));
    sandbox.write("main.c", LUA_MAIN);
    let is_library = |path: &PathBuf| !path.ends_with("lua.c") && !path.ends_with("luac.c");
    let sources: Vec<_> =
        c_files(&lua_sources()).into_iter().filter(is_library).enumerate().collect();
    let counts = in_parallel(&sources, |(index, path)| {
        let name = path.file_stem().unwrap().to_str().unwrap();
        sandbox.ok(&format!("gcc -c {} -o {name}.original", quote(path)));
        routes[index % routes.len()].compile(&sandbox, &quote(path), name, seeds(1).start + 1)
    });
    let total: usize = counts.iter().sum();
    println!("{total} pieces of Lua were moved");
    assert!(total > 5000, "only {total} pieces");
    let original =
        sandbox.ok(&format!("gcc -I {include} main.c *.original -lm -o original && ./original"));
    assert!(original.stdout.contains("832040"), "{original}");
    sandbox
        .ok(&format!("gcc -I {include} main.c *.o -lm -o enclosed && ./enclosed"))
        .prints(&original.stdout);
}

const LUA_MAIN: &str = r#"
#include "lauxlib.h"
#include "lualib.h"
int main(void) {
    lua_State *state = luaL_newstate();
    luaL_openlibs(state);
    return luaL_dostring(state,
        "local fib = setmetatable({0, 1}, {__index = function(t, n) t[n] = t[n-1] + t[n-2] return t[n] end})\n"
        "print(fib[31], ('%5.2f %q'):format(math.pi, 'a\\n'), 7 // 2, 2^0.5, ~5)\n"
        "local words = {} for w in ('the quick brown fox'):gmatch('%a+') do words[#words+1] = w:upper() end\n"
        "table.sort(words, function(a, b) return a > b end) print(table.concat(words, ','))\n"
        "local next = coroutine.wrap(function() for i = 1, 3 do coroutine.yield(i * i) end end) print(next(), next())\n"
        "print(pcall(error, 'raised'), select('#', table.unpack({1, 2, 3})), utf8.char(228))\n"
        "for i = 1, 20000 do local garbage = {tostring(i)} end collectgarbage()\n"
        "print(load(string.dump(function(x) return x * 2 end))(21), string.unpack('<i2', string.pack('<i2', -3)))");
}
"#;

/// The preprocessed program with most of what can be enclosed, and how many pieces that are.
fn enclose(preprocessed: Vec<u8>, seed: u64, is_nested: bool) -> (Vec<u8>, usize) {
    let dialect = Dialect {
        c99_keywords: true,
        asm_keyword: true,
        typeof_keyword: true,
        ..Dialect::default()
    };
    let mut source = Source::new(preprocessed).unwrap();
    let outline = scan(&mut source, &dialect);
    let (ast, errors) = parse(&source, &outline, Extent::Everything);
    assert_eq!(errors, []);

    let mut random = fastrand::Rng::with_seed(seed);
    let mut candidates = candidates(&ast);
    candidates
        .extend(values(&source, &ast).filter(|_| !is_nested).map(|span| (span, Moved::Value)));
    candidates.retain(|&(span, _)| is_movable(&source, &ast, span) && random.u8(..4) > 0);
    // Outer ones first, so that they open first and close last.
    candidates.sort_by_key(|&(span, _)| (span.start, std::cmp::Reverse(span.end)));
    let mut around = vec![(String::new(), String::new()); source.tokens.len()];
    for (index, &(span, moved)) in candidates.iter().enumerate() {
        let (open, close) = match moved {
            Moved::Statement if is_nested => ("{ void NAME(void) { ", " } NAME(); }"),
            Moved::Condition if is_nested => ("({ int NAME(void) { return !!(", "); } NAME(); })"),
            Moved::Statement => ("[&] { ", " }();"),
            Moved::Condition => ("[&] { return !!(", "); }()"),
            Moved::Value if random.bool() => ("([&] { return ", "; }())"),
            Moved::Value => ("([&] { auto moved = ", "; return moved; }())"),
        };
        // Some names come again, within and beside their namesakes.
        let [open, close] =
            [open, close].map(|text| text.replace("NAME", &format!("piece{}", index % 7)));
        around[span.start as usize].0.push_str(&open);
        around[span.last() as usize].1.insert_str(0, &close);
    }

    let mut text = String::new();
    for (pos, (before, after)) in (0..source.end()).zip(around) {
        for directive in source.directives_before(Span::token(pos)) {
            _ = writeln!(text, "\n{}", String::from_utf8_lossy(source.directive_text(directive)));
        }
        // A `register` object cannot be shared.
        let token = if source.kind(pos) == TokenKind::Register { &[] } else { source.bytes(pos) };
        let space = if source.kind(pos) == TokenKind::Semicolon { '\n' } else { ' ' };
        _ = write!(text, "{before}{}{after}{space}", String::from_utf8_lossy(token));
    }
    (text.into_bytes(), candidates.len())
}

#[derive(Clone, Copy)]
enum Moved {
    Statement,
    Condition,
    Value,
}

/// The values that are converted as by assignment, so that a bit-field's promotion does not show.
fn values(source: &Source, ast: &Ast) -> impl Iterator<Item = Span> {
    let is_builtin = |pos| source.word_at(pos).starts_with("__builtin");
    let operands = ast.exprs.iter().flat_map(move |expr| match expr.kind {
        ExprKind::Binary(_, _, value)
            if source.kind(ast[value].span.start - 1) == TokenKind::Eq =>
        {
            vec![value]
        }
        ExprKind::Call { ref arguments, .. } if !is_builtin(expr.span.start) => arguments.clone(),
        _ => Vec::new(),
    });
    // A null pointer constant would become a mere `int`.
    let names_something =
        |span: &Span| span.positions().any(|pos| source.kind(pos) == TokenKind::Identifier);
    operands.map(|value| ast[value].span).filter(names_something)
}

/// Statements and conditions.
fn candidates(ast: &Ast) -> Vec<(Span, Moved)> {
    let mut found = Vec::new();
    let mut clauses = Vec::new();
    for statement in &ast.stmts {
        let condition: Option<ExprId> = match statement.kind {
            StmtKind::If { condition, .. }
            | StmtKind::While { condition, .. }
            | StmtKind::DoWhile { condition, .. } => Some(condition),
            StmtKind::For { init, condition, .. } => {
                clauses.push(ast[init].span);
                condition
            }
            StmtKind::Expr(_) => None,
            _ => continue,
        };
        found.push((statement.span, Moved::Statement));
        found.extend(condition.map(|condition| (ast[condition].span, Moved::Condition)));
    }
    // The last statement of `({ ... })` gives its value.
    for expr in &ast.exprs {
        if let ExprKind::Statement(block) = expr.kind
            && let StmtKind::Block { items, .. } = &ast[block].kind
        {
            clauses.extend(items.last().map(|&last| ast[last].span));
        }
    }
    clauses.sort_unstable();
    found.retain(|(span, _)| clauses.binary_search(span).is_err());
    found
}

/// Whether the code means the same in a function of its own.
fn is_movable(source: &Source, ast: &Ast, span: Span) -> bool {
    use TokenKind::*;
    let is_tied = |pos| {
        let is_label = source.kind(pos) == Colon
            && source.kind(pos - 1) == Identifier
            && matches!(source.kind(pos - 2), Semicolon | LBrace | RBrace | Colon | RParen);
        let word = source.word_at(pos);
        is_label
            || matches!(source.kind(pos), Return | Goto | Break | Continue | Case | Default)
            || ["setjmp", "va_start", "alloca"].iter().any(|name| word.contains(name))
    };
    let in_item = &ast.items[ast.items.partition_point(|item| item.span.end <= span.start)];
    !source.location(in_item.span.start).system && !span.positions().any(is_tied)
}
