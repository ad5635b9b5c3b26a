//! Statements, and declarations where they stand among statements.

use super::{Converter, Result, expected};
use crate::ast::*;
use crate::parse::tree::{Field, Kind, Node};
use crate::{Pos, Span, TokenKind, with_stack};

impl Converter<'_> {
    pub(super) fn statement(&mut self, node: Node) -> Result<StmtId> {
        let kind = with_stack(|| self.statement_kind(without_prefixes(node)?))?;
        Ok(self.add_statement(node.span(), kind))
    }

    pub(super) fn add_statement(&mut self, span: Span, kind: StmtKind) -> StmtId {
        self.ast.stmts.push(Stmt { span, kind });
        StmtId(self.ast.stmts.len() as u32 - 1)
    }

    fn statement_kind(&mut self, node: Node) -> Result<StmtKind> {
        let first = node.children().next();
        Ok(match node.kind() {
            Kind::Declaration => StmtKind::Declaration(Box::new(self.declaration(node)?)),
            Kind::FunctionDefinition => {
                StmtKind::Function(Box::new(self.function_definition(node)?))
            }
            Kind::StaticAssertion => StmtKind::StaticAssert {
                span: node.span(),
                condition: self.sole_expression(node)?,
                message: self.optional(node.children().nth(1), Self::expression)?,
            },
            Kind::LocalLabels => StmtKind::LocalLabels(names(node)),
            Kind::Block => StmtKind::Block {
                braces: node.span(),
                items: self.each(node.children(), Self::statement)?,
            },
            Kind::ExpressionStatement => match first {
                None => StmtKind::Empty,
                Some(expression) => match self.as_asm(expression) {
                    Some(asm) => self.asm(asm)?,
                    None => StmtKind::Expr(self.expression(expression)?),
                },
            },
            Kind::Labeled => self.labeled(node)?,
            Kind::If | Kind::Switch => self.selection(node)?,
            Kind::While => {
                StmtKind::While { condition: self.condition(node)?, body: self.body(node)? }
            }
            Kind::Do => {
                StmtKind::DoWhile { body: self.body(node)?, condition: self.condition(node)? }
            }
            Kind::For => self.for_statement(node)?,
            Kind::Goto => match node.field(Field::Value) {
                Some(address) => StmtKind::ComputedGoto(self.expression(address)?),
                None => StmtKind::Goto(node.span().start + 1),
            },
            Kind::Break => {
                StmtKind::Break(node.field(Field::Label).map(|label| label.span().start))
            }
            Kind::Continue => {
                StmtKind::Continue(node.field(Field::Label).map(|label| label.span().start))
            }
            Kind::Return => StmtKind::Return(self.optional(first, Self::expression)?),
            Kind::ReturnGoto => StmtKind::ReturnGoto(self.sole_expression(node)?),
            Kind::Defer => StmtKind::Defer(self.body(node)?),
            _ => return expected("a statement or declaration", node),
        })
    }

    fn body(&mut self, statement: Node) -> Result<StmtId> {
        self.statement(statement.required(Field::Body))
    }

    fn condition(&mut self, statement: Node) -> Result<ExprId> {
        self.sole_expression(statement.required(Field::Condition))
    }

    fn selection(&mut self, node: Node) -> Result<StmtKind> {
        let header = node.required(Field::Condition);
        if header.kind() != Kind::ConditionClause {
            let condition = self.condition(node)?;
            return self.if_or_switch(node, condition);
        }
        let declared = header.required(Field::Initializer);
        let declaration = self.declaration(declared)?;
        let name = declaration.declarators.last().and_then(|entry| entry.declarator.name);
        let condition = match (header.field(Field::Value), name) {
            (Some(value), _) => self.expression(value)?,
            (None, Some(name)) => self.add_expression(Span::token(name), ExprKind::Identifier),
            (None, None) => return expected("a name", declared),
        };
        let declaration =
            self.add_statement(declared.span(), StmtKind::Declaration(Box::new(declaration)));
        let kind = self.if_or_switch(node, condition)?;
        Ok(StmtKind::Selection { declaration, statement: self.add_statement(node.span(), kind) })
    }

    fn if_or_switch(&mut self, node: Node, condition: ExprId) -> Result<StmtKind> {
        if node.kind() == Kind::Switch {
            return Ok(StmtKind::Switch { value: condition, body: self.body(node)? });
        }
        Ok(StmtKind::If {
            condition,
            then: self.statement(node.required(Field::Consequence))?,
            otherwise: self.optional(node.field(Field::Alternative), |this, clause| {
                let [otherwise] = clause.parts();
                this.statement(otherwise)
            })?,
        })
    }

    fn for_statement(&mut self, node: Node) -> Result<StmtKind> {
        let [first] = node.parts();
        let init = self.statement(first)?;
        if matches!(self.ast[init].kind, StmtKind::Function(_) | StmtKind::Asm { .. }) {
            return expected("an expression or the declaration of an object", first);
        }
        Ok(StmtKind::For {
            init,
            condition: self.optional(node.field(Field::Condition), Self::expression)?,
            step: self.optional(node.field(Field::Update), Self::expression)?,
            body: self.body(node)?,
        })
    }

    fn labeled(&mut self, mut node: Node) -> Result<StmtKind> {
        let mut labels = Vec::new();
        loop {
            labels.push(self.label(node)?);
            let Some(body) = node.field(Field::Body) else {
                return Ok(StmtKind::Labeled { labels, body: None });
            };
            node = without_prefixes(body)?;
            if node.kind() != Kind::Labeled {
                return Ok(StmtKind::Labeled { labels, body: Some(self.statement(body)?) });
            }
        }
    }

    fn label(&mut self, node: Node) -> Result<StmtLabel> {
        let first = node.span().start;
        Ok(match self.source.kind(first) {
            TokenKind::Case => StmtLabel::Case {
                keyword: first,
                value: self.sole_expression(node)?,
                last: self.optional(node.field(Field::End), Self::expression)?,
            },
            TokenKind::Default => StmtLabel::Default(first),
            _ => StmtLabel::Named(first),
        })
    }

    /// To the inherited grammar, `asm` is an expression.
    fn as_asm<'t>(&self, mut node: Node<'t>) -> Option<Node<'t>> {
        let starts_with_extension =
            |node: Node| self.source.kind(node.span().start) == TokenKind::Extension;
        while node.kind() == Kind::Prefix && starts_with_extension(node) {
            [node] = node.parts();
        }
        (node.kind() == Kind::Asm).then_some(node)
    }

    fn asm(&mut self, node: Node) -> Result<StmtKind> {
        let mut operands = |kind| {
            let operands = node.child_of_kind(kind).into_iter().flat_map(Node::children);
            self.each(operands, |this, operand| this.expression(operand.required(Field::Value)))
        };
        Ok(StmtKind::Asm {
            outputs: operands(Kind::AsmOutputs)?,
            inputs: operands(Kind::AsmInputs)?,
            labels: node.child_of_kind(Kind::AsmLabels).map(names).unwrap_or_default(),
        })
    }
}

/// What follows the attributes of a statement, or the `__extension__` of a declaration.
fn without_prefixes(mut node: Node) -> Result<Node> {
    while matches!(node.kind(), Kind::AttributedStatement | Kind::ExtensionDeclaration) {
        let inner = node.children().last().expect("a prefix has something after it");
        if node.child_of_kind(Kind::CallAs).is_some() {
            return expected("a type", inner);
        }
        node = inner;
    }
    Ok(node)
}

fn names(list: Node) -> Vec<Pos> {
    list.children().map(|name| name.span().start).collect()
}
