//! Expressions.

use super::{Converter, Result, expected};
use crate::ast::*;
use crate::parse::tree::{Field, Kind, Node};
use crate::{Span, TokenKind, with_stack};

impl Converter<'_> {
    pub(super) fn expression(&mut self, node: Node) -> Result<ExprId> {
        let kind = with_stack(|| self.expression_kind(node))?;
        Ok(self.add_expression(node.span(), kind))
    }

    pub(super) fn add_expression(&mut self, span: Span, kind: ExprKind) -> ExprId {
        self.ast.exprs.push(Expr { span, kind });
        ExprId(self.ast.exprs.len() as u32 - 1)
    }

    pub(super) fn type_or_expression(&mut self, node: Node) -> Result<TypeOrExpr> {
        Ok(match node.kind() {
            Kind::TypeName => TypeOrExpr::Type(Box::new(self.type_name(node)?)),
            _ => TypeOrExpr::Expr(self.expression(node)?),
        })
    }

    /// The first child, as in `_BitInt(child)`.
    pub(super) fn sole_expression(&mut self, parent: Node) -> Result<ExprId> {
        let [child] = parent.parts();
        self.expression(child)
    }

    /// The first child, as in `typeof(child)`.
    pub(super) fn sole_operand(&mut self, parent: Node) -> Result<TypeOrExpr> {
        let [child] = parent.parts();
        self.type_or_expression(child)
    }

    fn expression_kind(&mut self, node: Node) -> Result<ExprKind> {
        let first_token = self.source.kind(node.span().start);
        Ok(match node.kind() {
            Kind::Name => ExprKind::Identifier,
            Kind::String => ExprKind::String,
            Kind::LabelAddress => ExprKind::LabelAddress,
            Kind::Constant => match first_token {
                TokenKind::Character => ExprKind::Character,
                TokenKind::True => ExprKind::True,
                TokenKind::False => ExprKind::False,
                TokenKind::Nullptr => ExprKind::Nullptr,
                TokenKind::SelfFunction => ExprKind::SelfFunction,
                _ => ExprKind::Number,
            },
            Kind::Parenthesized => match node.child_of_kind(Kind::Block) {
                Some(block) => ExprKind::Statement(self.statement(block)?),
                None => ExprKind::Parenthesized(self.sole_expression(node)?),
            },
            Kind::Prefix | Kind::Increment => {
                let operand = self.sole_expression(node)?;
                if self.ast[operand].span.start == node.span().start {
                    ExprKind::Postfix(self.source.kind(node.span().last()), operand)
                } else {
                    ExprKind::Prefix(first_token, operand)
                }
            }
            Kind::Binary => {
                let [left, right] = node.parts();
                let operator = self.source.kind(left.span().end);
                ExprKind::Binary(operator, self.expression(left)?, self.expression(right)?)
            }
            Kind::Conditional => ExprKind::Conditional {
                condition: self.sole_expression(node)?,
                then: self.optional(node.field(Field::Consequence), Self::expression)?,
                otherwise: self.expression(node.required(Field::Alternative))?,
            },
            Kind::Cast => {
                let [ty, operand] = node.parts();
                ExprKind::Cast(Box::new(self.type_name(ty)?), self.expression(operand)?)
            }
            Kind::CompoundLiteral => {
                let [ty, list] = node.parts();
                let ty = Box::new(self.type_name(ty)?);
                ExprKind::CompoundLiteral(ty, self.initializer_list(list)?)
            }
            Kind::Subscript => {
                let [base, index] = node.parts();
                ExprKind::Subscript(self.expression(base)?, self.expression(index)?)
            }
            Kind::Member => ExprKind::Member {
                base: self.sole_expression(node)?,
                arrow: self.source.kind(node.span().last() - 1) == TokenKind::Arrow,
            },
            Kind::Measure => ExprKind::Measure(self.sole_operand(node)?),
            Kind::Generic => ExprKind::Generic {
                control: self.sole_operand(node)?,
                associations: self.each(node.children().skip(1), Self::association)?,
            },
            Kind::Call => self.call(node)?,
            Kind::Lambda => ExprKind::Lambda(self.lambda(node)?),
            Kind::BlockLiteral => ExprKind::Block(Box::new(BlockLiteral {
                parameters: self.optional(node.field(Field::Parameters), Self::parameters)?,
                ty: self.optional(node.field(Field::Type), Self::type_name)?,
                body: self.statement(node.required(Field::Body))?,
            })),
            _ => return expected("an expression", node),
        })
    }

    fn association(&mut self, node: Node) -> Result<Association> {
        let ty = self.optional(node.field(Field::Type), Self::type_name)?;
        Ok(Association { ty, value: self.expression(node.required(Field::Value))? })
    }

    fn call(&mut self, node: Node) -> Result<ExprKind> {
        let [callee, arguments] = node.parts();
        let Some(ty) = arguments.child_of_kind(Kind::TypeName) else {
            let callee = self.expression(callee)?;
            let arguments = self.each(arguments.children(), Self::expression)?;
            return Ok(ExprKind::Call { callee, arguments });
        };
        let name = self.source.word_at(callee.span().start);
        if callee.kind() != Kind::Name || !name.starts_with("__") {
            return expected("an expression", ty);
        }
        if name == "__builtin_offsetof" && arguments.children().count() == 2 {
            let [first, path] = arguments.parts();
            let path = self.member_path(path)?;
            return Ok(ExprKind::Offsetof(Box::new(self.type_name(first)?), path));
        }
        Ok(ExprKind::TypeBuiltin(self.each(arguments.children(), Self::type_or_expression)?))
    }

    /// The `a.b[1]` of `offsetof`, which was parsed as an expression.
    fn member_path(&mut self, mut node: Node) -> Result<Vec<Designator>> {
        let mut path = Vec::new();
        while node.kind() != Kind::Name {
            let last = node.span().last();
            path.push(match node.kind() {
                Kind::Member if self.source.kind(last - 1) == TokenKind::Dot => {
                    Designator::Member(last)
                }
                Kind::Subscript => {
                    let [_, index] = node.parts();
                    Designator::Index(self.expression(index)?)
                }
                _ => return expected("a member designator", node),
            });
            [node] = node.parts();
        }
        path.push(Designator::Member(node.span().start));
        path.reverse();
        Ok(path)
    }

    fn lambda(&mut self, node: Node) -> Result<Box<Lambda>> {
        let [brackets] = node.parts();
        let mut captures = brackets.children();
        let default = captures.next_if(|first| first.kind() == Kind::CaptureDefault);
        let captures = self.each(captures, Self::capture)?;
        let parameters = self.optional(node.field(Field::Parameters), Self::parameters)?;
        if let Some(convention) = node.child_of_kind(Kind::CallAs) {
            return expected("`{`", convention);
        }
        Ok(Box::new(Lambda {
            brackets: brackets.span(),
            default: default.map(|default| default.span().start),
            captures,
            parameters,
            attributes: self.annotations(node)?.0,
            result: self.optional(node.field(Field::Type), Self::type_name)?,
            body: self.statement(node.required(Field::Body))?,
        }))
    }

    fn capture(&mut self, node: Node) -> Result<Capture> {
        let (span, name) = (node.span(), node.required(Field::Name).span().start);
        let initializer = self.optional(node.field(Field::Value), Self::expression)?;
        Ok(Capture { span, name, by_lvalue: name != span.start, initializer })
    }
}
