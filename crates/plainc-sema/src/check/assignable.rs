//! Values that cannot be converted as if by assignment (C23 6.5.17.2), in the places where the
//! compiler could only tell of generated code.

use plainc_syntax::{Code, Diagnostic, Span, ast};

use super::Checker;
use crate::hir::ExprId;
use crate::types::Type;

impl Checker<'_> {
    /// Checks the arguments of a call that lowering rewrites.
    pub(super) fn check_arguments(
        &mut self,
        code: Code,
        callee: ast::ExprId,
        arguments: &[ast::ExprId],
        parameters: &[Type],
    ) {
        let callee = &self.program.ast[callee];
        let name = match callee.kind {
            ast::ExprKind::Identifier | ast::ExprKind::SelfFunction => {
                format!("`{}`", self.word(callee.span.start))
            }
            _ => "this call".into(),
        };
        for (number, (&argument, &wanted)) in (1..).zip(arguments.iter().zip(parameters)) {
            if let Some(value) = self.typed[argument.0 as usize] {
                self.check_assignable(code, value, wanted, self.ast[argument].span, || {
                    format!("argument {number} of {name}")
                });
            }
        }
    }

    pub(super) fn has_errors_in(&self, span: Span) -> bool {
        self.diagnostics.iter().any(|it| it.is_error() && span.encloses(it.primary.span))
    }

    /// What some compilers only warn of, such as an integer for a pointer, is left to them.
    pub(super) fn check_assignable(
        &mut self,
        code: Code,
        value: ExprId,
        wanted: Type,
        span: Span,
        what: impl FnOnce() -> String,
    ) {
        let types = &self.types;
        let (given, wanted) =
            (types.value_type(self.ty(value)).unqualified(), wanted.unqualified());
        let is_structure = |ty| types.record(ty).is_some() && types.closure(ty).is_none();
        let is_floating = |ty| types.is_arithmetic(ty) && !types.is_integer(ty);
        // A transparent union takes the types of its members.
        let takes_members =
            types.record(wanted).is_some_and(|tag| types[tag].kind == crate::types::TagKind::Union);
        let is_wrong = (types.is_void(given) && (types.is_scalar(wanted) || is_structure(wanted)))
            || (is_structure(given) && is_structure(wanted) && !types.may_match(given, wanted))
            || (is_structure(given) && types.is_scalar(wanted))
            || (types.is_scalar(given) && is_structure(wanted) && !takes_members)
            || (types.is_pointer(given) && is_floating(wanted))
            || (is_floating(given) && types.is_pointer(wanted));
        if !is_wrong {
            return;
        }
        let points_to = |pointer, to| {
            types.pointee(pointer).is_some_and(|it: Type| types.compatible(it.unqualified(), to))
        };
        let help = match () {
            _ if points_to(wanted, given) => Some("take its address with `&`"),
            _ if points_to(given, wanted) => Some("take what it points to with `*`"),
            _ => None,
        };
        let message = format!(
            "{} is `{}`, but `{}` is expected",
            what(),
            self.describe(given),
            self.describe(wanted)
        );
        self.report(Diagnostic {
            help: help.map(Into::into),
            ..Diagnostic::error(code, span, message)
        });
    }
}
