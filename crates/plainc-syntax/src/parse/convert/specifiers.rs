//! Declaration specifiers and attributes.

use super::{Converter, Result, expected};
use crate::ast::*;
use crate::parse::text::Text;
use crate::parse::tree::{Children, Field, Kind, Node};
use crate::{Pos, Span, TokenKind, with_stack};

impl Converter<'_> {
    /// Takes the specifiers from the front of `children`. They begin at `start`.
    pub(super) fn specifiers(&mut self, start: Pos, children: &mut Children) -> Result<Specifiers> {
        let mut specifiers = Specifiers { span: Span::new(start, start), ..Specifiers::default() };
        while let Some(node) = children.next_if(is_specifier) {
            specifiers.span.end = node.span().end;
            match node.kind() {
                Kind::KeywordSpecifier => specifiers.keywords.push(node.span().start),
                Kind::Attributes | Kind::ConventionKeyword => {
                    self.attributes(node, &mut specifiers.attributes)
                }
                Kind::CallAs => specifiers.conventions.push(self.call_as(node)?),
                Kind::Alignas => specifiers.alignments.push(self.sole_operand(node)?),
                _ if specifiers.ty.is_some() => return expected("a name", node),
                _ => specifiers.ty = Some(with_stack(|| self.type_specifier(node))?),
            }
        }
        Ok(specifiers)
    }

    fn type_specifier(&mut self, node: Node) -> Result<TypeSpecifier> {
        let span = node.span();
        Ok(match node.kind() {
            Kind::TypeIdentifier => TypeSpecifier::Typedef(span.start),
            Kind::Tag => TypeSpecifier::Tag(Box::new(self.tag_specifier(node)?)),
            Kind::Typeof => TypeSpecifier::Typeof { span, operand: self.sole_operand(node)? },
            Kind::Atomic => {
                let [operand] = node.parts();
                TypeSpecifier::Atomic(Box::new(self.type_name(operand)?))
            }
            Kind::BitInt => TypeSpecifier::BitInt { span, width: self.sole_expression(node)? },
            _ => return expected("a type", node),
        })
    }

    fn tag_specifier(&mut self, node: Node) -> Result<TagSpecifier> {
        let (span, attributes) = (node.span(), Vec::new());
        let mut tag = TagSpecifier { span, name: None, attributes, underlying: None, body: None };
        for child in node.children() {
            let braces = child.span();
            match child.kind() {
                Kind::TypeIdentifier => tag.name = Some(child.span().start),
                Kind::Attributes => self.attributes(child, &mut tag.attributes),
                Kind::TypeName => tag.underlying = Some(self.type_name(child)?.specifiers),
                Kind::Members => {
                    let members = self.members(child)?;
                    tag.body = Some(TagBody { braces, members, enumerators: Vec::new() });
                }
                Kind::Enumerators => {
                    let enumerators = self.each(child.children(), Self::enumerator)?;
                    tag.body = Some(TagBody { braces, members: Vec::new(), enumerators });
                }
                _ => return expected("a name or `{`", child),
            }
        }
        Ok(tag)
    }

    fn members(&mut self, list: Node) -> Result<Vec<StmtId>> {
        let mut members = Vec::new();
        let mut children = list.children();
        let mut pos = list.span().start + 1;
        while pos < list.span().last() {
            // A lone semicolon has no node.
            let member = match children.next_if(|child| child.span().start == pos) {
                Some(child) => self.statement(child)?,
                None => self.add_statement(Span::token(pos), StmtKind::Empty),
            };
            pos = self.ast[member].span.end;
            members.push(member);
        }
        Ok(members)
    }

    fn enumerator(&mut self, node: Node) -> Result<Enumerator> {
        let value = self.optional(node.field(Field::Value), Self::expression)?;
        Ok(Enumerator { name: node.span().start, value })
    }

    fn call_as(&mut self, node: Node) -> Result<CallAs> {
        Ok(CallAs { span: node.span(), value: self.sole_expression(node)? })
    }

    /// The attributes and conventions among the children of `node`.
    pub(super) fn annotations(&mut self, node: Node) -> Result<(Vec<Attribute>, Vec<CallAs>)> {
        let (mut attributes, mut conventions) = (Vec::new(), Vec::new());
        for child in node.children() {
            match child.kind() {
                Kind::Attributes | Kind::ConventionKeyword => {
                    self.attributes(child, &mut attributes)
                }
                Kind::CallAs => conventions.push(self.call_as(child)?),
                _ => {}
            }
        }
        Ok((attributes, conventions))
    }

    pub(super) fn attributes(&mut self, list: Node, into: &mut Vec<Attribute>) {
        if list.kind() == Kind::ConventionKeyword {
            let span = list.span();
            into.push(Attribute {
                span,
                standard: false,
                prefix: None,
                name: span.start,
                arguments: Vec::new(),
            });
        }
        let standard = self.source.kind(list.span().start) == TokenKind::LBracket;
        for node in list.children() {
            let arguments = node.child_of_kind(Kind::Arguments);
            into.push(Attribute {
                span: node.span(),
                standard,
                prefix: node.field(Field::Prefix).map(|prefix| prefix.span().start),
                name: node.required(Field::Name).span().start,
                arguments: arguments.map_or(Vec::new(), |node| self.attribute_arguments(node)),
            });
        }
    }

    /// They may be any balanced tokens, so they were left out of the item's text.
    fn attribute_arguments(&mut self, parentheses: Node) -> Vec<TypeOrExpr> {
        let text = Text::of_attribute(self.source, self.outline, parentheses.span());
        let arguments = self.convert(&text, |this, root| {
            let [statement] = root.parts();
            let [call] = statement.parts();
            let [_, arguments] = call.parts();
            this.each(arguments.children(), Self::type_or_expression)
        });
        arguments.unwrap_or_default()
    }
}

fn is_specifier(node: Node) -> bool {
    node.role() == Field::Type
        || matches!(
            node.kind(),
            Kind::KeywordSpecifier
                | Kind::Alignas
                | Kind::Attributes
                | Kind::ConventionKeyword
                | Kind::CallAs
        )
}
