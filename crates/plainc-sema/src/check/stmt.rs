//! Statements and jumps.

use plainc_syntax::ast::{self, StmtKind, StmtLabel};
use plainc_syntax::{Code, Diagnostic, Pos, Span, TokenKind, with_stack};

use super::Checker;
use crate::eval::low_bits;
use crate::hir::{Case, ExprId, ExprKind, Stmt, StmtId};
use crate::types::IntClass;
use crate::{Anchor, ConstexprLevel, FunctionId, FunctionKind, Position, Site};

pub(super) struct OpenSwitch {
    /// The promoted type of the controlling expression.
    class: Option<IntClass>,
    cases: Vec<Case>,
    default: Option<Pos>,
}

impl<'a> Checker<'a> {
    pub(super) fn statement(&mut self, id: ast::StmtId, position: Position) -> StmtId {
        let anchor = Anchor { span: self.ast[id].span, position };
        self.pragmas_before(anchor.span.start, Some(anchor));
        let stmt =
            self.anchored(anchor, |checker| with_stack(|| checker.statement_kind(id, anchor)));
        self.add_stmt(stmt)
    }

    fn anchored<R>(&mut self, anchor: Anchor, check: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.frame().statement;
        if matches!(
            anchor.position,
            Position::BlockItem | Position::Labeled | Position::Substatement
        ) {
            self.frame_mut().statement = Some(anchor);
        }
        let result = check(self);
        self.refuse_nested_assignments();
        self.frame_mut().statement = outer;
        result
    }

    fn statement_kind(&mut self, id: ast::StmtId, anchor: Anchor) -> Stmt {
        let (syntax, span) = (&self.program.ast[id], anchor.span);
        let keyword = Span::token(span.start);
        let needs_clause7 = match syntax.kind {
            StmtKind::Block { .. } => Some("a block"),
            StmtKind::Labeled { .. } | StmtKind::Goto(_) => Some("a label or a `goto`"),
            StmtKind::If { .. } | StmtKind::Switch { .. } => Some("an `if` or a `switch`"),
            StmtKind::While { .. } | StmtKind::DoWhile { .. } | StmtKind::For { .. } => {
                Some("a loop")
            }
            StmtKind::Return(_) | StmtKind::ReturnGoto(_) => {
                self.frame_mut().returns.count += 1;
                (self.frame().returns.count > 1).then_some("a second `return`")
            }
            _ => None,
        };
        needs_clause7.inspect(|what| self.restrict(Some(ConstexprLevel::Clause7), keyword, what));
        match &syntax.kind {
            StmtKind::Empty => Stmt::Nothing,
            StmtKind::Expr(expr) => Stmt::Expr(self.discarded(*expr)),
            StmtKind::Declaration(declaration) => self.declaration(declaration, anchor),
            StmtKind::Function(definition) => {
                self.function_definition(definition);
                Stmt::Nothing
            }
            StmtKind::StaticAssert { span, condition, message } => {
                self.static_assertion(*span, *condition, *message);
                Stmt::Nothing
            }
            StmtKind::Block { items, braces } => {
                self.scoped(span, |checker| checker.block_items(items, *braces))
            }
            StmtKind::Selection { declaration, statement } => self.scoped(span, |checker| {
                let declaration = checker.statement(*declaration, Position::ForClause);
                let selection = checker.statement_kind(*statement, anchor);
                vec![declaration, checker.add_stmt(selection)]
            }),
            StmtKind::Labeled { labels, body } => {
                let mut statements: Vec<StmtId> =
                    labels.iter().map(|label| self.label(label)).collect();
                let position = if self.names_loop(labels, span) {
                    // Nothing may come between the two, so what is added goes before the label.
                    Position::ForClause
                } else if anchor.position == Position::Substatement {
                    anchor.position
                } else {
                    Position::Labeled
                };
                statements.extend(body.map(|body| self.statement(body, position)));
                Stmt::Sequence(statements)
            }
            StmtKind::If { condition, then, otherwise } => {
                self.one_scoped(span, |checker| Stmt::If {
                    condition: checker.rvalue(*condition),
                    then: checker.substatement(*then),
                    otherwise: otherwise.map(|otherwise| checker.substatement(otherwise)),
                })
            }
            StmtKind::Switch { value, body } => self.one_scoped(span, |checker| {
                checker.breakable(span, |checker| checker.switch(*value, *body))
            }),
            StmtKind::While { condition, body } => self.one_scoped(span, |checker| {
                let condition = Some(checker.rvalue(*condition));
                Stmt::Loop {
                    span: keyword,
                    condition,
                    step: None,
                    body: checker.loop_body(span, *body),
                    test_first: true,
                }
            }),
            StmtKind::DoWhile { body, condition } => self.one_scoped(span, |checker| {
                let body = checker.loop_body(span, *body);
                Stmt::Loop {
                    span: keyword,
                    condition: Some(checker.rvalue(*condition)),
                    step: None,
                    body,
                    test_first: false,
                }
            }),
            StmtKind::For { init, condition, step, body } => self.scoped(span, |checker| {
                let init = checker.statement(*init, Position::ForClause);
                let condition = condition.map(|condition| checker.rvalue(condition));
                let step = step.map(|step| checker.discarded(step));
                let body = checker.loop_body(span, *body);
                vec![
                    init,
                    checker.add_stmt(Stmt::Loop {
                        span: keyword,
                        condition,
                        step,
                        body,
                        test_first: true,
                    }),
                ]
            }),
            StmtKind::Goto(label) => {
                let name = self.source.name(*label);
                if self
                    .frame()
                    .function
                    .is_some_and(|function| self[function].labels.contains_key(&name))
                {
                    self.restrict(None, span, "a `goto` that jumps backwards");
                }
                self.frame_mut().label_uses.push(*label);
                Stmt::Goto(span, name)
            }
            StmtKind::ComputedGoto(target) => {
                self.rvalue(*target);
                self.restrict(None, span, "a computed `goto`");
                Stmt::RunTime(span, "a computed `goto`")
            }
            StmtKind::Break(label) => {
                self.require_enclosing(
                    self.frame().loops > 0 || !self.frame().switches.is_empty(),
                    keyword,
                    "loop or `switch`",
                );
                Stmt::Break(span, self.levels_to(*label))
            }
            StmtKind::Continue(label) => {
                self.require_enclosing(self.frame().loops > 0, keyword, "loop");
                Stmt::Continue(span, self.levels_to(*label))
            }
            StmtKind::Return(value) => self.return_statement(*value, anchor),
            StmtKind::ReturnGoto(operand) => self.return_goto(*operand, anchor),
            StmtKind::Asm { outputs, inputs, labels } => self.asm(outputs, inputs, labels, span),
            StmtKind::LocalLabels(_) => Stmt::RunTime(span, "a `__label__` declaration"),
            StmtKind::Defer(body) => {
                let body = self.substatement(*body);
                self.restrict(Some(ConstexprLevel::Relaxed), keyword, "a `defer`");
                let frame = self.frame_mut();
                (frame.has_defer, frame.live.defer, frame.live.cleanup) =
                    (true, true, Some(keyword));
                Stmt::Defer(span, body)
            }
        }
    }

    pub(super) fn block_items(&mut self, items: &[ast::StmtId], braces: Span) -> Vec<StmtId> {
        let statements =
            items.iter().map(|&item| self.statement(item, Position::BlockItem)).collect();
        self.pragmas_before(braces.last(), None);
        statements
    }

    fn breakable<R>(&mut self, statement: Span, check: impl FnOnce(&mut Self) -> R) -> R {
        self.frame_mut().breakables.push(statement.start);
        let result = check(self);
        self.frame_mut().breakables.pop();
        result
    }

    /// Whether a `break` or `continue` in a statement names one of its labels (C2y 6.8.7).
    fn names_loop(&self, labels: &[StmtLabel], statement: Span) -> bool {
        let is_label = |pos| {
            labels.iter().any(|label| matches!(*label, StmtLabel::Named(own) if self.source.name(own) == self.source.name(pos)))
        };
        matches!(labels.last(), Some(&StmtLabel::Named(own)) if matches!(self.source.word_at(own + 2), "for" | "while" | "do" | "switch"))
            && statement.positions().any(|pos| {
                matches!(self.source.kind(pos), TokenKind::Break | TokenKind::Continue)
                    && is_label(pos + 1)
            })
    }

    /// How many loops and `switch`es lie within the one that has this label.
    fn levels_to(&mut self, label: Option<Pos>) -> u32 {
        let Some(label) = label else { return 0 };
        self.frame_mut().label_uses.push(label);
        let place =
            self.frame().function.and_then(|id| self[id].labels.get(&self.source.name(label)));
        let open = &self.frame().breakables;
        place.map_or(0, |&place| {
            open.iter().filter(|&&start| start > place).count().saturating_sub(1) as u32
        })
    }

    fn scoped(&mut self, span: Span, check: impl FnOnce(&mut Self) -> Vec<StmtId>) -> Stmt {
        self.open_scope();
        let statements = check(self);
        self.close_scope(span.end);
        Stmt::Block(span, statements)
    }

    fn one_scoped(&mut self, span: Span, check: impl FnOnce(&mut Self) -> Stmt) -> Stmt {
        self.scoped(span, |checker| {
            let stmt = check(checker);
            vec![checker.add_stmt(stmt)]
        })
    }

    /// The body of a selection or iteration statement is a block, with or without braces.
    fn substatement(&mut self, id: ast::StmtId) -> StmtId {
        let block = self.scoped(self.ast[id].span, |checker| {
            vec![checker.statement(id, Position::Substatement)]
        });
        self.add_stmt(block)
    }

    fn loop_body(&mut self, whole: Span, id: ast::StmtId) -> StmtId {
        self.frame_mut().loops += 1;
        let body = self.breakable(whole, |checker| checker.substatement(id));
        self.frame_mut().loops -= 1;
        body
    }

    fn discarded(&mut self, syntax: ast::ExprId) -> ExprId {
        let id = self.expr(syntax);
        self.discard(id, true);
        self.check_statement_expression(id);
        self.value(id)
    }

    fn switch(&mut self, value: ast::ExprId, body: ast::StmtId) -> Stmt {
        let value = self.rvalue(value);
        let value = self.promote(value);
        let class = self.types.int_class(self.ty(value));
        self.frame_mut().switches.push(OpenSwitch { class, cases: Vec::new(), default: None });
        let body = self.substatement(body);
        let OpenSwitch { cases, default, .. } =
            self.frame_mut().switches.pop().expect("pushed above");
        Stmt::Switch { value, body, cases, default }
    }

    fn label(&mut self, label: &StmtLabel) -> StmtId {
        let pos = match *label {
            StmtLabel::Named(pos) => {
                let name = self.source.name(pos);
                self.frame()
                    .function
                    .inspect(|&function| _ = self[function].labels.insert(name, pos));
                return self.add_stmt(Stmt::Label(pos));
            }
            StmtLabel::Case { keyword, value, last } => {
                let first = self.integer_constant(value);
                let last = last.map_or(first.clone(), |last| self.integer_constant(last));
                if let Some(switch) = self.frame_mut().switches.last_mut() {
                    let bits = |value: Option<num_bigint::BigInt>| {
                        let (class, value) = (switch.class?, switch.class?.wrap_big(&value?));
                        IntClass { width: 128, ..class }.holds(&value).then(|| low_bits(&value))
                    };
                    let values = bits(first).zip(bits(last));
                    switch.cases.push(Case { label: keyword, values });
                }
                keyword
            }
            StmtLabel::Default(pos) => {
                self.frame_mut()
                    .switches
                    .last_mut()
                    .into_iter()
                    .for_each(|switch| switch.default = Some(pos));
                pos
            }
        };
        self.require_enclosing(!self.frame().switches.is_empty(), Span::token(pos), "`switch`");
        self.add_stmt(Stmt::Label(pos))
    }

    fn require_enclosing(&mut self, found: bool, keyword: Span, what: &str) {
        if let Some(function) =
            self.frame().function.filter(|&function| !found && self[function].is_moved())
        {
            let message = format!(
                "this `{}` has no {what} in its own function body",
                self.word(keyword.start)
            );
            self.refuse_jump(
                keyword,
                message,
                Span::token(self[function].braces.start),
                "the body starts here",
            );
        }
    }

    fn refuse_jump(&mut self, span: Span, message: String, other: Span, other_text: &str) {
        let help = "control cannot cross the body of a lambda or local function; return a value and test it outside";
        self.report(
            Diagnostic::error(Code::JumpOutOfBody, span, message)
                .label(other, other_text)
                .help(help),
        );
    }

    pub(super) fn check_label_uses(&mut self, id: FunctionId) {
        for pos in std::mem::take(&mut self.frame_mut().label_uses) {
            let name = self.source.name(pos);
            if self[id].labels.contains_key(&name) {
                continue;
            }
            if self[id].kind == FunctionKind::Nested {
                self.refuse_nonlocal_jump(id, pos);
                continue;
            }
            let message = format!("the label `{}` is not in this function body", self.word(pos));
            match self.inner_labels.get(&name) {
                Some(&inner) => self.refuse_jump(
                    Span::token(pos),
                    message,
                    Span::token(inner),
                    "this one is in another body",
                ),
                None if self[id].is_moved() => self.refuse_jump(
                    Span::token(pos),
                    message,
                    Span::token(self[id].braces.start),
                    "the body starts here",
                ),
                None => {}
            }
        }
        if self[id].is_moved() {
            self.inner_labels.extend(&self.program[id].labels);
        }
    }

    fn return_statement(&mut self, syntax: Option<ast::ExprId>, statement: Anchor) -> Stmt {
        let span = syntax.map_or(statement.span, |value| self.ast[value].span);
        let value = syntax.map(|value| self.expr(value));
        let value = self.returned(value, span);
        if self.frame().returns.deduces
            && !self.frame().live.defer
            && self.frame().function.is_some_and(|id| self[id].kind != FunctionKind::Block)
            && value.is_some_and(|value| self.types.is_void(self.ty(value)))
        {
            self.site(Site::VoidReturn { statement, value: span });
        }
        Stmt::Return(statement.span, value)
    }

    fn asm(
        &mut self,
        outputs: &[ast::ExprId],
        inputs: &[ast::ExprId],
        labels: &[Pos],
        span: Span,
    ) -> Stmt {
        outputs.iter().for_each(|&output| _ = self.expr(output));
        for &input in inputs {
            let value = self.rvalue(input);
            // Only a memory operand has to stay an lvalue; any other may be an immediate.
            let tokens = self.ast[input].span;
            if !self.source.bytes(tokens.start.saturating_sub(2)).contains(&b'm') {
                self.fold_if_constant(value, tokens);
            }
        }
        self.frame_mut().label_uses.extend(labels);
        self.restrict(Some(ConstexprLevel::Relaxed), span, "an `asm` statement");
        Stmt::RunTime(span, "an `asm` statement")
    }

    pub(super) fn statement_expression(&mut self, block: ast::StmtId, span: Span) -> ExprId {
        let ast = self.program.ast;
        let StmtKind::Block { items, .. } = &ast[block].kind else {
            return self.untyped(Vec::new(), span);
        };
        self.restrict(Some(ConstexprLevel::Relaxed), span, "a statement expression");
        self.open_scope();
        let (mut body, mut value) = (Vec::new(), None);
        // Null statements at the end do not count.
        let last = items.iter().rposition(|&item| !matches!(ast[item].kind, StmtKind::Empty));
        for (index, &item) in items.iter().enumerate() {
            let (labels, inner, position) = match &ast[item].kind {
                StmtKind::Labeled { labels, body: Some(inner) } => {
                    (&labels[..], *inner, Position::Labeled)
                }
                _ => (&[][..], item, Position::BlockItem),
            };
            match ast[inner].kind {
                StmtKind::Expr(result) if Some(index) == last => {
                    body.extend(labels.iter().map(|label| self.label(label)));
                    self.pragmas_before(
                        ast[inner].span.start,
                        Some(Anchor { span: ast[inner].span, position }),
                    );
                    value = Some(
                        self.anchored(Anchor { span: ast[inner].span, position }, |checker| {
                            checker.rvalue(result)
                        }),
                    );
                }
                _ => body.push(self.statement(item, Position::BlockItem)),
            }
        }
        self.close_scope(span.end);
        let ty = value.map_or(self.types.void(), |value| self.ty(value).unqualified());
        self.add(ExprKind::Statements { body, value }, ty, span)
    }
}
