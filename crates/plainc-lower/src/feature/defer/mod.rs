//! Lowers `defer` (TS 25755) to the ladder of labels that C programmers write by hand.
//!
//! ```c
//! // before
//! int copy(FILE *from) {
//!     char *buffer = malloc(SIZE);
//!     defer free(buffer);
//!     if (!fread(buffer, 1, SIZE, from)) return -1;
//!     return puts(buffer);
//! }
//! // after
//! int copy(FILE *from) {
//!     char *buffer = malloc(SIZE);
//!     int plainc_result;
//!     if (!fread(buffer, 1, SIZE, from)) {
//!         plainc_result = -1;
//!         goto plainc_defer_free;
//!     }
//!     plainc_result = puts(buffer);
//! plainc_defer_free:
//!     free(buffer);
//!     return plainc_result;
//! }
//! ```
//!
//! Invariant: each deferred block is written once, at the end of its own compound statement, so
//! its `static` objects and labels exist once and the code grows in step with the function. Where
//! control can go on from there in several ways, a variable says which; `plan` works that out.

mod later_declarations;
mod plan;

use plainc_render::Piece;
use plainc_sema::types::Type;
use plainc_sema::{
    BlockRole, Deduction, DeferringBlock, Defers, Destination, Exit, FunctionId, Position,
};
use plainc_syntax::ast::StmtKind;
use plainc_syntax::{DirectiveKind, Pos, Span, TokenKind};
use rustc_hash::FxHashMap;

use self::plan::Plan;
use crate::service::{Assumption, Fragment, Layer, Services, fragment, zero_initializer};
use crate::unit::At;

pub(crate) fn lower(services: Services) {
    for id in services.unit.functions() {
        let defers = &services.unit.program[id].defers;
        defers.immediate.iter().for_each(|&keyword| services.edits.replace_token(keyword, ""));
        if !defers.statements.is_empty() {
            Ladders::new(services, id, defers).write();
        }
    }
}

/// The lowering of one function. Its maps go by the index of a `defer`.
struct Ladders<'a> {
    services: Services<'a>,
    id: FunctionId,
    item: usize,
    defers: &'a Defers,
    plan: Plan,
    result_type: Type,
    labels: FxHashMap<usize, String>,
    /// The variable that says where a jump is going.
    variables: FxHashMap<usize, String>,
    /// What to return after each outermost one.
    results: FxHashMap<usize, Returned>,
    /// What takes the place of the statement.
    declarations: FxHashMap<usize, Vec<String>>,
}

enum Returned {
    Variable(String),
    /// The value of the only `return`, which no deferred block can change.
    Constant(Span),
}

impl<'a> Ladders<'a> {
    fn new(services: Services<'a>, id: FunctionId, defers: &'a Defers) -> Self {
        let (types, function) = (services.unit.types, &services.unit.program[id]);
        Self {
            services,
            id,
            item: function.context.item,
            defers,
            plan: Plan::new(defers),
            result_type: types
                .signature(function.ty)
                .map_or(function.ty, |it| it.result.unqualified()),
            labels: FxHashMap::default(),
            variables: FxHashMap::default(),
            results: FxHashMap::default(),
            declarations: FxHashMap::default(),
        }
    }

    fn write(mut self) {
        self.declare_results();
        for index in
            (0..self.plan.rungs.len()).filter(|&index| self.plan.rungs[index].code_count > 0)
        {
            let name = self.services.names.fresh_local(self.item, "leaving");
            self.declarations.entry(index).or_default().push(format!("int {name} = 0;"));
            self.variables.insert(index, name);
        }
        (0..self.defers.exits.len()).for_each(|exit| self.redirect(exit));
        for (statement, rung) in self.defers.statements.iter().zip(0..) {
            if let Some(outer) = statement.outer.filter(|_| self.plan.rungs[rung].climbs) {
                self.label(outer);
            }
        }
        self.defers.blocks.iter().for_each(|block| self.ladder(block));
        (0..self.defers.statements.len()).for_each(|index| self.vacate(index));
    }

    fn at(&self, index: usize) -> At {
        let span = self.defers.statements[index].statement.span;
        At { item: self.item, pos: Some(span.start), function: Some(self.id), span }
    }

    fn declare_results(&mut self) {
        let Services { unit, names, assumptions, .. } = self.services;
        if unit.types.is_void(self.result_type) {
            return;
        }
        let mut returns: Vec<&Exit> =
            self.defers.exits.iter().filter(|it| it.destination == Destination::Return).collect();
        returns.sort_by_key(|exit| exit.last);
        let has_tests = self.plan.codes.iter().any(Option::is_some);
        for returns in returns.chunk_by(|a, b| a.last == b.last) {
            let outermost = returns[0].last;
            let block = &self.defers.blocks[self.defers.statements[outermost].block];
            // As `main` may, the function then ends without a `return` of its own.
            let may_lack_value = self.plan.rungs[outermost].returns_by_falling && block.reaches_end;
            let is_literal = |span: &Span| {
                use TokenKind::{Character, False, Minus, Number, True};
                span.positions().all(|pos| {
                    matches!(unit.source.kind(pos), Character | False | Minus | Number | True)
                })
            };
            if let ([only], false) = (returns, may_lack_value)
                && let Some(value) = only.value().filter(is_literal)
            {
                self.results.insert(outermost, Returned::Constant(value));
                continue;
            }
            let name = names.fresh_local(self.item, "result");
            self.declare(outermost, &name, self.result_type, may_lack_value || has_tests);
            self.results.insert(outermost, Returned::Variable(name));
            assumptions.note(Assumption::Result(self.id));
        }
    }

    /// A compiler cannot always tell that a test guards the use of a value, hence `is_cleared`.
    fn declare(&mut self, index: usize, name: &str, ty: Type, is_cleared: bool) {
        let Services { unit, speller, .. } = self.services;
        let mut declaration = speller.spell(ty, self.at(index)).declare(name);
        if is_cleared || !unit.types.is_assignable(ty) {
            declaration = format!("{declaration} = {}", zero_initializer(unit, ty));
        }
        self.declarations.entry(index).or_default().push(declaration + ";");
    }

    /// `name = value`, without the semicolon.
    fn store(&self, name: &str, ty: Type, value: Span) -> Fragment {
        let Services { unit, stores, .. } = self.services;
        let mut depth = 0;
        let has_comma = value.positions().any(|pos| {
            use TokenKind::*;
            let kind = unit.source.kind(pos);
            depth += i32::from(matches!(kind, LParen | LBracket | LBrace));
            depth -= i32::from(matches!(kind, RParen | RBracket | RBrace));
            kind == Comma && depth == 0
        });
        let at =
            At { item: self.item, pos: Some(value.start), function: Some(self.id), span: value };
        let value = if has_comma { fragment!["(", value, ")"] } else { value.into() };
        stores.store(name.into(), ty, value, at)
    }

    /// Named after the first function that the block calls.
    fn label(&mut self, index: usize) -> String {
        let Services { unit, names, .. } = self.services;
        let label = self.labels.entry(index).or_insert_with(|| {
            let source = unit.source;
            let callee = self.defers.statements[index].body.positions().find(|&pos| {
                source.kind(pos) == TokenKind::Identifier
                    && source.kind(pos + 1) == TokenKind::LParen
            });
            let word = callee.map(|pos| source.word_at(pos).trim_start_matches('_'));
            names.fresh_local(
                self.item,
                &word.map_or("deferred".into(), |word| format!("defer_{word}")),
            )
        });
        label.clone()
    }

    /// Turns a jump into one to the first block that it runs.
    fn redirect(&mut self, index: usize) {
        let (exit, mut lines) = (&self.defers.exits[index], Vec::new());
        match (exit.value(), self.results.get(&exit.last)) {
            (Some(value), Some(Returned::Variable(name))) => {
                lines.push(self.store(name, self.result_type, value).and(";"))
            }
            (Some(value), None) => lines.push(fragment![value, ";"]),
            _ => {}
        }
        if let Some(code) = self.plan.codes[index] {
            let variable = &self.variables[&self.plan.rungs[exit.last].keeper];
            lines.push(format!("{variable} = {code};").into());
        }
        let block = &self.defers.blocks[self.defers.statements[exit.first].block];
        let is_alone = exit.statement.position == Position::Substatement;
        if is_alone || exit.statement.span.end != block.braces.last() {
            lines.push(format!("goto {};", self.label(exit.first)).into());
        }
        let code = match lines.len() {
            0 => return self.services.edits.remove_statement(exit.statement),
            2.. if is_alone => Fragment::block(lines),
            _ => on_lines(lines),
        };
        self.services.edits.replace(exit.statement.span, Layer::Statement, code);
    }

    /// Writes the deferred blocks before the closing brace, last first.
    fn ladder(&mut self, block: &DeferringBlock) {
        let Services { unit, names, edits, .. } = self.services;
        let braces = later_declarations::set_aside(unit, names, self.defers, block);
        let (outermost, close) = (block.statements[0], block.braces.last());
        // The renderer spreads a block that stood on one line, or came out of a macro.
        let is_one_line = unit.source.location(block.braces.start) == unit.source.location(close);
        let line_like = |pos| if is_one_line { Piece::Newline } else { Piece::LineLike(pos) };
        let line = line_like(self.model_statement(block));
        let mut code = Fragment::default();
        for (&index, brace) in block.statements.iter().zip(braces).rev() {
            let deferred = &self.defers.statements[index];
            if let Some(item) = brace {
                edits.wrap(
                    item,
                    Layer::Directives,
                    fragment!["{", Piece::Indent, Piece::Newline],
                    "",
                );
                code.push(fragment![Piece::Dedent, line.clone(), "}"]);
            }
            if let Some(label) = self.labels.get(&index) {
                code.push(fragment![line_like(close), format!("{label}:")]);
            }
            code.push(fragment![line.clone(), self.moved(deferred.body, close)]);
            for statement in self.ways_on(index) {
                code.push(fragment![line.clone(), statement]);
            }
        }
        let first = &self.defers.statements[outermost];
        let last_statement = match block.role {
            BlockRole::Expression(Some(value)) => Some(self.keep_value(outermost, value).into()),
            BlockRole::Expression(None) => Some("(void)0;".into()),
            _ if self.plan.rungs[outermost].returns_by_falling => self.returned(outermost),
            _ => None,
        };
        if let Some(statement) = last_statement {
            code.push(fragment![line, statement]);
        }
        if first.outer.is_none() {
            code.push(Piece::JumpsRewritten(Span::new(first.statement.span.end, close)));
        }
        edits.wrap(Span::token(close), Layer::Prelude, code.and(line_like(close)), "");
    }

    /// The start of a statement that shows how deep the block's own are indented.
    fn model_statement(&self, block: &DeferringBlock) -> Pos {
        let (source, ast) = (self.services.unit.source, self.services.unit.program.ast);
        let StmtKind::Block { items, .. } = &ast[block.id].kind else { return block.braces.start };
        let mut starts = items
            .iter()
            .filter(|&&item| !matches!(ast[item].kind, StmtKind::Labeled { .. }))
            .map(|&item| ast[item].span.start);
        starts
            .find(|&start| source.location(start) != source.location(start - 1))
            .unwrap_or(self.defers.statements[block.statements[0]].statement.span.start)
    }

    /// A deferred block, with any pragma that governs it.
    fn moved(&self, body: Span, close: Pos) -> Fragment {
        let Services { unit, diagnostics, .. } = self.services;
        let source = unit.source;
        let pragmas = |span| {
            source.directives_before(span).iter().filter(|it| it.kind == DirectiveKind::Pragma)
        };
        let is_about_layout = |pragma| {
            let text = String::from_utf8_lossy(source.directive_text(pragma));
            ["pack", "ms_struct", "scalar_storage_order", "align"]
                .iter()
                .any(|word| text.contains(word))
        };
        let defines_record = |pos| {
            matches!(source.kind(pos), TokenKind::Struct | TokenKind::Union)
                && (pos + 1..pos + 3)
                    .any(|pos| matches!(source.kind(pos), TokenKind::LBrace | TokenKind::Attribute))
        };
        if body.positions().any(defines_record)
            && pragmas(Span::new(body.end, close + 1)).any(is_about_layout)
        {
            diagnostics.refuse(
                body,
                "this deferred block defines a structure, and has to move past a pragma about layout",
                "define the structure before the `defer`",
            );
        }
        match pragmas(Span::token(body.start)).next() {
            Some(_) => fragment![Piece::Gap(body.start), body],
            None => body.into(),
        }
    }

    /// The statements that follow a deferred block.
    fn ways_on(&self, index: usize) -> Vec<Fragment> {
        let rung = &self.plan.rungs[index];
        let variable = self.variables.get(&rung.keeper).map_or("", String::as_str);
        let mut statements = Vec::new();
        for ending in &rung.endings {
            let exit = &self.defers.exits[ending.exit];
            let is_return = exit.destination == Destination::Return;
            let mut lines = Vec::new();
            if ending.code.is_some() && rung.keeper != index && !is_return {
                lines.push(format!("{variable} = 0;").into());
            }
            lines.push(match is_return {
                true => self.returned(index).unwrap_or("return;".into()),
                false => self.services.unit.source.excerpt(exit.jump).into(),
            });
            let Some(code) = ending.code.filter(|_| ending.is_tested) else {
                statements.append(&mut lines);
                continue;
            };
            let test = match self.plan.rungs[rung.keeper].code_count {
                1 => format!("if ({variable}) "),
                _ => format!("if ({variable} == {code}) "),
            };
            statements.push(fragment![
                test,
                if lines.len() == 1 { on_lines(lines) } else { Fragment::block(lines) }
            ]);
        }
        if let Some(outer) = self.defers.statements[index].outer.filter(|_| rung.climbs) {
            let test = if rung.falls { format!("if ({variable}) ") } else { String::new() };
            statements.push(format!("{test}goto {};", self.labels[&outer]).into());
        }
        statements
    }

    /// The `return` after an outermost one, unless it has no value.
    fn returned(&self, index: usize) -> Option<Fragment> {
        Some(match self.results.get(&index)? {
            Returned::Variable(name) => format!("return {name};").into(),
            Returned::Constant(value) => fragment!["return ", *value, ";"],
        })
    }

    /// Has a statement expression compute its value first. Gives the statement that yields it.
    fn keep_value(&mut self, outermost: usize, value: Deduction) -> String {
        let Services { unit, names, edits, assumptions, .. } = self.services;
        let ty = unit.types.deduced(unit.types.value_type(unit.program[value.value].ty));
        let name = names.fresh_local(self.item, "value");
        self.declare(outermost, &name, ty, !self.defers.exits.is_empty());
        edits.replace(value.tokens, Layer::Statement, self.store(&name, ty, value.tokens));
        assumptions.note(Assumption::Deduced(value));
        name + ";"
    }

    /// No jump can pass a `defer` on its way in, so its place suits the variables of its scope.
    fn vacate(&mut self, index: usize) {
        let (edits, statement) = (self.services.edits, self.defers.statements[index].statement);
        let Some(declarations) = self.declarations.remove(&index) else {
            return edits.remove_statement(statement);
        };
        // Before C23 a label cannot stand before a declaration (C17 6.8.1).
        let lead = if statement.position == Position::Labeled { "; " } else { "" };
        let lines = declarations.into_iter().map(Fragment::from).collect();
        edits.replace(statement.span, Layer::Removal, fragment![lead, on_lines(lines)]);
    }
}

fn on_lines(lines: Vec<Fragment>) -> Fragment {
    lines.into_iter().reduce(|all, line| fragment![all, Piece::Newline, line]).unwrap_or_default()
}
