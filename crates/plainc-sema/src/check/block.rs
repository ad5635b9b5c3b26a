//! clang's blocks. They stay where they are, but their bodies may hold what needs lowering.

use plainc_syntax::{Span, ast};

use super::declarator::Declared;
use super::function::Returns;
use super::{Checker, Frame};
use crate::hir::{ExprId, ExprKind};
use crate::types::{Quals, Signature, TypeKind};
use crate::{FunctionKind, FunctionSyntax, SymbolId};

impl<'a> Checker<'a> {
    pub(super) fn block_literal(&mut self, syntax: &'a ast::BlockLiteral, span: Span) -> ExprId {
        let id = self.new_function(
            FunctionKind::Block,
            FunctionSyntax::Block(syntax),
            span,
            Some(syntax.body),
        );
        let returns = Returns { deduces: syntax.ty.is_none(), ..Returns::default() };
        self.frames.push(Frame {
            function: Some(id),
            in_header: true,
            returns,
            ..Frame::default()
        });
        let mut declared = match &syntax.ty {
            Some(name) => {
                let specified = self.specifiers(&name.specifiers, false);
                self.declarator(&specified, &name.declarator, &[], true)
            }
            None => Declared::new(self.types.make(TypeKind::Undeduced), Default::default()),
        };
        if let Some(parameters) = &syntax.parameters {
            self.function_derivation(parameters, true, &mut declared);
        }
        let signature = self.types.signature(declared.ty).map_or_else(
            || Signature {
                result: declared.ty,
                parameters: Vec::new(),
                variadic: false,
                prototyped: true,
                convention: None,
            },
            |signature| Signature { prototyped: true, ..(*signature).clone() },
        );
        (self[id].ty, self[id].parameters) = (self.types.function(signature), declared.parameters);
        self.reopen_scope(declared.parameter_scope);
        self.function_body(id, Some(syntax.body));
        self.frames.pop();
        let ty = self.types.pointer_to(self[id].ty.with(Quals::BLOCK));
        self.add(ExprKind::Opaque(Vec::new()), ty, span)
    }

    /// Whether the code being checked is in a block that has a `const` copy of this object.
    pub(super) fn is_copied_by_block(&self, id: SymbolId) -> bool {
        let open = self.frames.iter().rev().filter_map(|frame| frame.function);
        let mut between = open.take_while(|&function| Some(function) != self[id].home.function);
        !self[self.shared_object(id)].shared_with_blocks
            && between.any(|function| self[function].kind == FunctionKind::Block)
    }
}
