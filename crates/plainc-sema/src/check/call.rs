//! Calls of functions, lambdas and closures.

use plainc_syntax::{Code, Diagnostic, Span, ast};

use super::Checker;
use super::declarator::Argument;
use crate::hir::{ExprId, ExprKind};
use crate::types::{Signature, Type};
use crate::{ConstexprLevel, FunctionId, Site, SymbolId};

impl Checker<'_> {
    pub(super) fn call(
        &mut self,
        callee_syntax: ast::ExprId,
        argument_syntax: &[ast::ExprId],
        span: Span,
    ) -> ExprId {
        let callee_span = self.ast[callee_syntax].span;
        if matches!(self.ast[callee_syntax].kind, ast::ExprKind::Identifier) {
            let name = self.word(callee_span.start);
            if let Some(function) = self
                .frame()
                .function
                .filter(|_| name == "alloca" || name.starts_with("__builtin_alloca"))
            {
                (self[function].calls_alloca, self[function].frame_size) = (true, None);
            }
            if self.lookup(callee_span.start).is_none() {
                self.note_unresolved(callee_span.start);
                return self.builtin(name, argument_syntax, span);
            }
        }
        let callee = self.expr(callee_syntax);
        let arguments: Vec<ExprId> =
            argument_syntax.iter().map(|&argument| self.rvalue(argument)).collect();
        if self.generic_lambda(callee).is_some() {
            let given =
                arguments.iter().zip(argument_syntax).map(|(&argument, &syntax)| Argument {
                    ty: self.types.deduced(self.ty(argument)),
                    span: self[argument].span,
                    value: Some(self.deduction(argument, self.ast[syntax].span)),
                });
            self.instantiate(callee, &given.collect::<Vec<_>>());
        }
        if matches!(self[callee].kind, ExprKind::OwnClosure) {
            self.unfinished.remove(&callee);
        }
        if let ExprKind::Symbol { symbol, .. } = self[callee].kind
            && self[symbol].overloads.len() > 1
        {
            let ty = self.overload(symbol, &arguments).unwrap_or_else(|| self.types.unknown(span));
            return self.add(ExprKind::Opaque(arguments), ty, span);
        }

        let closure = self.types.closure(self.ty(callee));
        let lambda = closure.or(match self[callee].kind {
            ExprKind::Function(function) if self[function].is_lambda() => Some(function),
            _ => None,
        });
        if let Some(function) = lambda
            .filter(|&function| closure.is_some() || !self[function].passed_lengths.is_empty())
        {
            self.site(Site::Call { span, callee: callee_span, callee_value: callee, function });
        }
        let (callee, function_type) = match closure {
            Some(closure) => {
                self.expose(callee);
                (callee, Some(self[closure].ty))
            }
            None => {
                let pointer = self.value(callee);
                (pointer, self.types.pointee(self.ty(pointer)))
            }
        };
        let Some(signature) = function_type.and_then(|ty| self.types.signature(ty)) else {
            return self.untyped([vec![callee], arguments].concat(), span);
        };
        if let Some(lambda) = lambda {
            self.check_argument_count(Some(lambda), &signature, arguments.len(), span);
            self.check_arguments(
                Code::GenericMismatch,
                callee_syntax,
                argument_syntax,
                &signature.parameters,
            );
            for ((&argument, &syntax), &ty) in
                arguments.iter().zip(argument_syntax).zip(&signature.parameters)
            {
                self.note_qualified_array(argument, ty, self.ast[syntax].span);
            }
        }
        if lambda.is_none() {
            arguments
                .iter()
                .for_each(|&argument| self.note_generic_target(argument, callee, callee_span));
        }
        let arguments =
            (0..).zip(arguments).map(|(index, argument)| match signature.parameters.get(index) {
                Some(&ty) => self.convert(argument, ty),
                None => self.promote_argument(argument),
            });
        let arguments = arguments.collect();
        let is_constexpr = lambda.is_some()
            || match self.designator(callee) {
                Some(&ExprKind::Symbol { symbol, .. }) => self[symbol].constexpr,
                Some(&ExprKind::Function(function)) => self[function].constexpr,
                _ => false,
            };
        // The compiler cannot see that a folded call is wrong, and would count hidden arguments.
        let is_lifted = self.lifts_nested_functions()
            && matches!(self.designator(callee), Some(&ExprKind::Symbol { symbol, .. }) if self[symbol].is_nested_function());
        if (is_constexpr || is_lifted) && lambda.is_none() && signature.prototyped {
            self.check_argument_count(None, &signature, argument_syntax.len(), span);
            self.check_arguments(
                Code::Compiler,
                callee_syntax,
                argument_syntax,
                &signature.parameters,
            );
        }
        if !is_constexpr {
            self.restrict(
                Some(ConstexprLevel::Relaxed),
                span,
                "a call through a pointer, or of a function that is not constexpr",
            );
        }
        let id =
            self.add(ExprKind::Call { callee, arguments }, signature.result.unqualified(), span);
        self[id].extended |= is_constexpr;
        id
    }

    /// The compiler would count the hidden arguments too, and name a generated function.
    fn check_argument_count(
        &mut self,
        lambda: Option<FunctionId>,
        signature: &Signature,
        given: usize,
        span: Span,
    ) {
        let wanted = signature.parameters.len();
        if given == wanted || (given > wanted && signature.variadic) {
            return;
        }
        let (code, callee) = match lambda {
            Some(_) => (Code::GenericMismatch, "lambda"),
            None => (Code::Compiler, "function"),
        };
        let plural = if wanted == 1 { "" } else { "s" };
        let message =
            format!("this {callee} takes {wanted} argument{plural}, but the call has {given}");
        let mut error = Diagnostic::error(code, Span::token(span.last()), message);
        if let Some(lambda) = lambda.map(|id| &self[id]) {
            let declared = lambda.parameter_syntax().map(|list| list.parentheses);
            error =
                error.label(declared.unwrap_or(Span::token(lambda.span.start)), "its parameters");
        }
        self.report(error.help("pass one argument for each parameter"));
    }

    /// The result type of a call of a function with clang's `overloadable` attribute, where the
    /// arguments fit one overload exactly or after promotion. `<tgmath.h>` needs no more.
    fn overload(&self, symbol: SymbolId, arguments: &[ExprId]) -> Option<Type> {
        let fitting = |argument_type: &dyn Fn(ExprId) -> Type| {
            self[symbol].overloads.iter().filter_map(|&ty| self.types.signature(ty)).find(
                |signature| {
                    let mut pairs = signature.parameters.iter().zip(arguments);
                    signature.parameters.len() == arguments.len()
                        && pairs.all(|(&parameter, &argument)| {
                            self.types.compatible(parameter, argument_type(argument))
                        })
                },
            )
        };
        let signature = fitting(&|argument| self.ty(argument))
            .or_else(|| fitting(&|argument| self.promoted_type(argument)))?;
        Some(signature.result)
    }
}
