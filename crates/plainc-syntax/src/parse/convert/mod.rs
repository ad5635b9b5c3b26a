//! From the grammar's tree to the [`Ast`]. It also refuses what the grammar allows only for the
//! sake of editors, such as a statement at file scope.

mod declarations;
mod declarators;
mod expressions;
mod specifiers;
mod statements;

use super::errors::{self, Explainer};
use super::text::Text;
use super::tree::{Node, Parser};
use crate::ast::{Ast, StmtId, StmtKind};
use crate::outline::OutlineItem;
use crate::{Diagnostic, OperandRole, Outline, Pos, Source, Span};

/// Why an item has no tree. Most failures are never reported, so they are not worded yet.
pub(super) enum Failure {
    /// The scan found these.
    Faults,
    Grammar,
    Expected(&'static str, Pos),
}

type Result<T> = std::result::Result<T, Failure>;

fn expected<T>(what: &'static str, found: Node) -> Result<T> {
    Err(Failure::Expected(what, found.span().start))
}

pub(super) struct Converter<'a> {
    source: &'a Source,
    outline: &'a Outline,
    parser: Parser,
    explainer: Explainer,
    skipped_body: Option<Span>,
    ast: Ast,
}

impl<'a> Converter<'a> {
    pub fn new(source: &'a Source, outline: &'a Outline) -> Self {
        let (parser, explainer) = (Parser::new(), Explainer::new());
        Self { source, outline, parser, explainer, skipped_body: None, ast: Ast::default() }
    }

    /// The expressions and statements of all the items so far.
    pub fn finish(self) -> Ast {
        self.ast
    }

    pub fn item(&mut self, item: &OutlineItem, skipped_body: Option<Span>) -> Result<StmtId> {
        let is_skipped =
            |fault: &Diagnostic| skipped_body.is_some_and(|body| body.encloses(fault.primary.span));
        if !item.faults.iter().all(is_skipped) {
            return Err(Failure::Faults);
        }
        self.skipped_body = skipped_body;
        let text = Text::of_item(self.source, self.outline, item.span, skipped_body);
        self.convert(&text, |this, root| {
            if let Some(second) = root.children().nth(1) {
                return expected("a declaration", second);
            }
            let [node] = root.parts();
            let id = this.statement(node)?;
            match this.ast[id].kind {
                StmtKind::Declaration(_)
                | StmtKind::Function(_)
                | StmtKind::StaticAssert { .. }
                | StmtKind::Asm { .. }
                | StmtKind::Empty => Ok(id),
                _ => expected("a declaration", node),
            }
        })
    }

    /// Parses the operands of an item's pragmas. One that is no expression is the compiler's to judge.
    pub fn pragmas(&mut self, item: &OutlineItem) {
        for pragma in &self.outline.pragmas[item.pragmas.clone()] {
            for operand in pragma.operands().filter(|operand| operand.role != OperandRole::Mixed) {
                let text = Text::of_operand(self.source, self.outline, operand.span);
                let parsed = self.convert(&text, |this, root| {
                    let [statement] = root.parts();
                    this.statement(statement)
                });
                if let Ok(&StmtKind::Expr(id)) = parsed.map(|statement| &self.ast[statement].kind) {
                    self.ast.pragma_operands.insert(operand.span.start, id);
                }
            }
            self.ast.pragmas.push(pragma.clone());
        }
    }

    /// Words the failure of an item that was parsed whole.
    pub fn explain(&mut self, item: &OutlineItem, failure: Failure) -> Vec<Diagnostic> {
        match failure {
            Failure::Faults => item.faults.clone(),
            Failure::Expected(what, found) => vec![errors::expected(self.source, what, found)],
            Failure::Grammar => {
                let text = Text::of_item(self.source, self.outline, item.span, None);
                vec![self.explainer.explain(self.source, &mut self.parser, &text, item.span)]
            }
        }
    }

    /// Parses `text` and converts its root. A failure leaves nothing behind in the arenas.
    fn convert<T>(
        &mut self,
        text: &Text,
        root: impl FnOnce(&mut Self, Node) -> Result<T>,
    ) -> Result<T> {
        let tree = self.parser.parse(text).ok_or(Failure::Grammar)?;
        let (exprs, stmts) = (self.ast.exprs.len(), self.ast.stmts.len());
        root(self, tree.root()).inspect_err(|_| {
            self.ast.exprs.truncate(exprs);
            self.ast.stmts.truncate(stmts);
        })
    }

    fn optional<T>(
        &mut self,
        node: Option<Node>,
        convert: impl FnOnce(&mut Self, Node) -> Result<T>,
    ) -> Result<Option<T>> {
        node.map(|node| convert(self, node)).transpose()
    }

    fn each<'t, T>(
        &mut self,
        nodes: impl Iterator<Item = Node<'t>>,
        mut convert: impl FnMut(&mut Self, Node<'t>) -> Result<T>,
    ) -> Result<Vec<T>> {
        nodes.map(|node| convert(self, node)).collect()
    }
}
