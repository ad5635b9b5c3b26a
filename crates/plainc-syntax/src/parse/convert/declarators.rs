//! Declarators, parameters and type names.

use super::{Converter, Result};
use crate::ast::*;
use crate::parse::tree::{Field, Kind, Node};
use crate::{Pos, Span, TokenKind, with_stack};

impl Converter<'_> {
    /// The declarator `node`, or an empty one at `place`.
    pub(super) fn declarator(&mut self, node: Option<Node>, place: Pos) -> Result<Declarator> {
        let span = node.map_or(Span::new(place, place), Node::span);
        let mut declarator = Declarator { span, name_place: place, ..Declarator::default() };
        // The tree nests from the outside in.
        for node in std::iter::successors(node, |node| node.field(Field::Declarator)) {
            let is_prefix = node.kind() == Kind::PointerDeclarator;
            declarator.name_place = if is_prefix { node.span().end } else { node.span().start };
            if node.kind() == Kind::Name {
                declarator.name = Some(node.span().start);
            } else {
                declarator.derivations.extend(self.derivation(node)?);
            }
        }
        declarator.derivations.reverse();
        Ok(declarator)
    }

    fn derivation(&mut self, node: Node) -> Result<Option<Derivation>> {
        Ok(Some(match node.kind() {
            Kind::FunctionDeclarator => {
                Derivation::Function(self.parameters(node.required(Field::Parameters))?)
            }
            Kind::ArrayDeclarator => self.array(node)?,
            Kind::PointerDeclarator => {
                let (attributes, conventions) = self.annotations(node)?;
                let block = self.source.kind(node.span().start) == TokenKind::Caret;
                Derivation::Pointer { block, qualifiers: keywords(node), attributes, conventions }
            }
            _ => {
                let (attributes, conventions) = self.annotations(node)?;
                if attributes.is_empty() && conventions.is_empty() {
                    return Ok(None);
                }
                Derivation::Annotated { attributes, conventions }
            }
        }))
    }

    fn array(&mut self, node: Node) -> Result<Derivation> {
        let open = node.field(Field::Declarator).map_or(node.span().start, |left| left.span().end);
        let brackets = Span::new(open, node.span().end);
        let length = match node.field(Field::Size) {
            Some(size) => ArrayLength::Expr(self.expression(size)?),
            None if self.source.kind(brackets.last() - 1) == TokenKind::Star => ArrayLength::Star,
            None => ArrayLength::Omitted,
        };
        Ok(Derivation::Array { brackets, qualifiers: keywords(node), length })
    }

    pub(super) fn parameters(&mut self, node: Node) -> Result<Parameters> {
        let mut parameters = Parameters { parentheses: node.span(), ..Parameters::default() };
        for child in node.children() {
            match child.kind() {
                Kind::Ellipsis => parameters.variadic = true,
                Kind::Name => parameters.identifiers.push(child.span().start),
                _ => parameters.list.push(with_stack(|| self.parameter(child))?),
            }
        }
        Ok(parameters)
    }

    fn parameter(&mut self, node: Node) -> Result<Parameter> {
        let span = node.span();
        let mut children = node.children();
        let specifiers = self.specifiers(span.start, &mut children)?;
        let declarator = self.declarator(children.next(), specifiers.span.end)?;
        let mut attributes = Vec::new();
        children.for_each(|list| self.attributes(list, &mut attributes));
        Ok(Parameter { span, specifiers, declarator, attributes })
    }

    pub(super) fn type_name(&mut self, node: Node) -> Result<TypeName> {
        let Parameter { span, specifiers, declarator, .. } = with_stack(|| self.parameter(node))?;
        Ok(TypeName { span, specifiers, declarator })
    }
}

fn keywords(node: Node) -> Vec<Pos> {
    let keywords = node.children().filter(|child| child.kind() == Kind::KeywordSpecifier);
    keywords.map(|keyword| keyword.span().start).collect()
}
