//! Declarations, function definitions and initialisers.

use super::{Converter, Result, expected};
use crate::ast::*;
use crate::parse::tree::{Children, Field, Kind, Node};
use crate::with_stack;

impl Converter<'_> {
    pub(super) fn declaration(&mut self, node: Node) -> Result<Declaration> {
        let span = node.span();
        let mut children = node.children();
        let specifiers = self.specifiers(span.start, &mut children)?;
        let mut declarators = Vec::new();
        while let Some(first) = children.next() {
            declarators.push(self.init_declarator(first, &mut children)?);
        }
        Ok(Declaration { span, specifiers, declarators })
    }

    /// Converts `first` and the nodes after it, up to a comma.
    fn init_declarator(&mut self, first: Node, rest: &mut Children) -> Result<InitDeclarator> {
        let mut result = InitDeclarator {
            span: first.span(),
            declarator: Declarator::default(),
            attributes: Vec::new(),
            asm_label: None,
            width: None,
            initializer: None,
        };
        self.init_declarator_part(first, &mut result)?;
        while let Some(node) = rest.next_if(|node| node.span().start == result.span.end) {
            result.span.end = node.span().end;
            self.init_declarator_part(node, &mut result)?;
        }
        Ok(result)
    }

    fn init_declarator_part(&mut self, node: Node, result: &mut InitDeclarator) -> Result<()> {
        match (node.kind(), node.role()) {
            (Kind::InitDeclarator, _) => {
                node.children().try_for_each(|part| self.init_declarator_part(part, result))?;
            }
            (_, Field::Value) => result.initializer = Some(self.initializer(node)?),
            (Kind::Attributes, _) => self.attributes(node, &mut result.attributes),
            (Kind::Asm, _) => result.asm_label = Some(node.span()),
            (Kind::BitField, _) => {
                if result.declarator.span.is_empty() {
                    result.declarator = self.declarator(None, node.span().start)?;
                }
                result.width = Some(self.sole_expression(node)?);
            }
            _ => result.declarator = self.declarator(Some(node), node.span().start)?,
        }
        Ok(())
    }

    pub(super) fn function_definition(&mut self, node: Node) -> Result<FunctionDefinition> {
        let span = node.span();
        let mut children = node.children();
        let specifiers = self.specifiers(span.start, &mut children)?;
        let declarator = self.declarator(children.next(), specifiers.span.end)?;
        let body = node.required(Field::Body);
        let is_annotation = |derivation: &_| matches!(derivation, Derivation::Annotated { .. });
        let nearest = declarator.derivations.iter().find(|derivation| !is_annotation(derivation));
        if !matches!(nearest, Some(Derivation::Function(_))) {
            return expected("`=` or `;`", body);
        }
        let (mut attributes, mut old_style_parameters) = (Vec::new(), Vec::new());
        for child in children {
            match child.kind() {
                Kind::Attributes => self.attributes(child, &mut attributes),
                Kind::Declaration => old_style_parameters.push(self.declaration(child)?),
                Kind::Block => {}
                _ => return expected("`{`", child),
            }
        }
        let body = Some(body).filter(|body| Some(body.span()) != self.skipped_body);
        let body = self.optional(body, Self::statement)?;
        Ok(FunctionDefinition {
            span,
            specifiers,
            declarator,
            attributes,
            old_style_parameters,
            body,
        })
    }

    fn initializer(&mut self, node: Node) -> Result<Initializer> {
        Ok(match node.kind() {
            Kind::InitializerList => Initializer::List(self.initializer_list(node)?),
            _ => Initializer::Expr(self.expression(node)?),
        })
    }

    pub(super) fn initializer_list(&mut self, node: Node) -> Result<Box<InitializerList>> {
        let mut children = node.children();
        let base = children.next_if(|child| child.role() == Field::Base);
        let base = self.optional(base, Self::expression)?;
        let entries = with_stack(|| self.each(children, Self::initializer_entry))?;
        Ok(Box::new(InitializerList { braces: node.span(), base, entries }))
    }

    fn initializer_entry(&mut self, node: Node) -> Result<InitializerEntry> {
        if node.kind() != Kind::DesignatedInitializer {
            let value = self.initializer(node)?;
            return Ok(InitializerEntry { designators: Vec::new(), value });
        }
        let designators = node.children().filter(|child| child.role() == Field::Designator);
        let designators = self.each(designators, Self::designator)?;
        Ok(InitializerEntry { designators, value: self.initializer(node.required(Field::Value))? })
    }

    fn designator(&mut self, node: Node) -> Result<Designator> {
        if matches!(node.kind(), Kind::Name | Kind::FieldDesignator) {
            return Ok(Designator::Member(node.span().last()));
        }
        let first = self.sole_expression(node)?;
        let last = self.optional(node.field(Field::End), Self::expression)?;
        Ok(last.map_or(Designator::Index(first), |last| Designator::Range(first, last)))
    }
}
