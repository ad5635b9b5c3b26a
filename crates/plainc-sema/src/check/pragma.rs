//! The names and expressions in pragmas, which are uses like any other.

use plainc_syntax::{Code, Diagnostic, Operand, OperandRole, Pos, Span, TokenKind};

use super::Checker;
use crate::{Anchor, Entity, Site, Usage};

impl Checker<'_> {
    /// Checks the pragmas that stand right before a token, which starts `statement` if there is one.
    pub(super) fn pragmas_before(&mut self, pos: Pos, statement: Option<Anchor>) {
        let pragmas = &self.program.ast.pragmas;
        let first = pragmas.partition_point(|pragma| pragma.before < pos);
        for (index, pragma) in (first..).zip(&pragmas[first..]).take_while(|it| it.1.before == pos)
        {
            if self.checked_pragmas.insert(index) {
                // Nothing can be declared between a pragma and its operands.
                let outer = self.frame_mut().statement.take();
                pragma.operands().for_each(|operand| self.pragma_operand(operand));
                self.frame_mut().statement = outer;
                self.site(Site::Pragma { index, statement });
            }
        }
    }

    fn pragma_operand(&mut self, operand: &Operand) {
        if operand.role == OperandRole::Mixed {
            return self.mixed_operand(operand.span);
        }
        let Some(&syntax) = self.ast.pragma_operands.get(&operand.span.start) else { return };
        if let Some(brace) =
            operand.span.positions().find(|&pos| self.source.kind(pos) == TokenKind::LBrace)
        {
            let message = "a pragma cannot hold a lambda, a compound literal or a statement";
            let error = Diagnostic::error(Code::CannotLower, Span::token(brace), message);
            return self.report(error.help("compute the value in a variable before the pragma"));
        }
        if operand.role == OperandRole::Value {
            let value = self.rvalue(syntax);
            self.fold_if_constant(value, operand.span);
        } else {
            let object = self.expr(syntax);
            self.expose(object);
        }
    }

    /// Only types, functions and constants can be named there, and those may move.
    fn mixed_operand(&mut self, span: Span) {
        use TokenKind::*;
        for pos in span
            .positions()
            .filter(|&pos| self.program.source.kind(pos) == Identifier)
            .collect::<Vec<_>>()
        {
            let entity = match self.source.kind(pos - 1) {
                Dot | Arrow => None,
                // The reduction's own name.
                _ if pos == span.start && self.source.kind(pos + 1) == Colon => None,
                Struct | Union | Enum => self.lookup_tag(pos, false).map(Entity::Tag),
                _ => self
                    .lookup(pos)
                    .filter(|&id| !self[id].is_automatic() || self[id].constexpr)
                    .map(Entity::Symbol),
            };
            entity.inspect(|&entity| _ = self.refer(pos, entity, Usage::Evaluated));
        }
    }
}
