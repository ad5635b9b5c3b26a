//! The constraints on `return goto` (N3266 clause 5).

use plainc_syntax::{Code, Diagnostic, Span, TokenKind, ast, with_stack};

use super::Checker;
use crate::hir::{ExprId, ExprKind, Stmt};
use crate::{Anchor, FunctionId, FunctionKind, TailCall, TailOperand, TailStatement};

impl Checker<'_> {
    pub(super) fn return_goto(&mut self, operand: ast::ExprId, statement: Anchor) -> Stmt {
        let Some(function) = self.frame().function else { return Stmt::Nothing };
        let live = self.frame().live;
        if let Some(cleanup) = live.cleanup {
            self.report(
                Diagnostic::error(
                    Code::TailCleanup,
                    statement.span,
                    "a tail call leaves no moment for this function's cleanup to run",
                )
                .label(cleanup, "this runs when its scope is left")
                .help("end that scope before the `return goto`, or use a plain `return`"),
            );
        }
        let (operand, stmt) = self.tail_operand(operand, function);
        // Only a call to the function itself asks, and it may come with any statement.
        let parameters_visible =
            self[function].parameters.iter().all(|&id| self.is_visible(id, statement.span.start));
        self[function].tail_statements.push(TailStatement {
            statement,
            operand,
            in_vla_scope: live.vla,
            parameters_visible,
        });
        stmt
    }

    /// Looks through parentheses and generic selections.
    fn bare(&mut self, mut id: ast::ExprId) -> ast::ExprId {
        loop {
            let inner = match &self.program.ast[id].kind {
                ast::ExprKind::Parenthesized(inner) => Some(*inner),
                ast::ExprKind::Generic { control, associations } => {
                    self.select(control, associations, self.ast[id].span)
                }
                _ => None,
            };
            let Some(inner) = inner else { return id };
            id = inner;
        }
    }

    fn tail_operand(&mut self, id: ast::ExprId, function: FunctionId) -> (TailOperand, Stmt) {
        let ast = self.program.ast;
        let mut id = self.bare(id);
        let mut arms = Vec::new();
        while let ast::ExprKind::Conditional { condition, then: Some(then), otherwise } =
            ast[id].kind
        {
            let tested = self.rvalue(condition);
            let (operand, stmt) = with_stack(|| self.tail_operand(then, function));
            arms.push(((ast[condition].span, operand), (tested, self.add_stmt(stmt))));
            id = self.bare(otherwise);
        }
        let (last, mut stmt) = self.tail_leaf(id, function);
        let (operands, branches): (Vec<_>, Vec<_>) = arms.into_iter().unzip();
        for (condition, then) in branches.into_iter().rev() {
            stmt = Stmt::If { condition, then, otherwise: Some(self.add_stmt(stmt)) };
        }
        (
            if operands.is_empty() { last } else { TailOperand::Choice(operands, Box::new(last)) },
            stmt,
        )
    }

    fn tail_leaf(&mut self, id: ast::ExprId, function: FunctionId) -> (TailOperand, Stmt) {
        let ast = self.program.ast;
        let span = ast[id].span;
        if matches!(ast[id].kind, ast::ExprKind::Generic { .. }) {
            let error = Diagnostic::error(
                Code::TailUnsupported,
                span,
                "plainc cannot tell which association this selects",
            );
            self.report(error.help("cast the controlling expression to its type"));
            return (TailOperand::Plain(span), Stmt::Nothing);
        }
        let value = self.expr(id);
        let returned = self.returned(Some(value), span);
        let is_constant = |checker: &mut Self| {
            returned.is_some_and(|it| {
                checker.evaluate(it).is_ok()
                    && (checker[it].extended || !checker.last_traits.is_beyond_c())
            })
        };
        // `INFINITY` is spelled as a call, and a call of a constexpr function can be a constant too.
        if let ast::ExprKind::Call { callee, arguments } = &ast[id].kind
            && (self.calls_own_type(value, function) || !is_constant(self))
        {
            if let Some(callee_value) = self.check_tail_call(value, function, span) {
                // The arguments of a lambda have been checked as such.
                if let Some(signature) =
                    self.types.signature(self[function].ty).filter(|_| !self.has_errors_in(span))
                {
                    self.check_arguments(
                        Code::TailSignature,
                        *callee,
                        arguments,
                        &signature.parameters,
                    );
                }
                let arguments = arguments.iter().map(|&argument| ast[argument].span).collect();
                let operands_have_effects =
                    self[value].kind.operands().any(|operand| self[operand].has_effects);
                let call = TailCall {
                    span,
                    callee: ast[*callee].span,
                    callee_value,
                    arguments,
                    operands_have_effects,
                };
                return (TailOperand::Call(call), Stmt::TailCall(value));
            }
        } else if !self.is_atom(id) && !is_constant(self) {
            self.report(
                Diagnostic::error(Code::TailOperand, span, "`return goto` takes a call, a constant, an identifier, or `?:` between those")
                    .here("this would be computed after the function has ended")
                    .help("move the remaining work into an argument, or return this with a plain `return`"),
            );
        } else if self.types.is_void(self.result_type(function)) {
            let error = Diagnostic::error(
                Code::TailOperand,
                span,
                "in a `void` function, `return goto` takes only a call",
            );
            self.report(error.help("write `return;`"));
        }
        (TailOperand::Plain(span), Stmt::Return(span, returned))
    }

    fn calls_own_type(&self, call: ExprId, function: FunctionId) -> bool {
        let ExprKind::Call { callee, .. } = self[call].kind else { return false };
        self.types
            .pointee(self.ty(callee))
            .is_none_or(|ty| self.types.compatible(ty, self[function].ty))
    }

    /// A literal or an identifier (N3266 5.4), or a constant that needs no evaluating.
    fn is_atom(&self, mut id: ast::ExprId) -> bool {
        use ast::ExprKind::*;
        // A sign is part of a constant, and so is the cast that `NULL` expands to.
        let mut is_constant_only = false;
        loop {
            id = match self.ast[id].kind {
                Number | Character | True | False => return true,
                String | Nullptr | Identifier | SelfFunction | CompoundLiteral(..) | Lambda(_)
                    if !is_constant_only =>
                {
                    return true;
                }
                Identifier => {
                    let symbol = self.lookup(self.ast[id].span.start).map(|symbol| &self[symbol]);
                    return symbol.is_some_and(|symbol| {
                        symbol.constexpr || matches!(symbol.kind, crate::SymbolKind::Enumerator(..))
                    });
                }
                Parenthesized(inner) => inner,
                Prefix(TokenKind::Minus | TokenKind::Plus, inner) => {
                    is_constant_only = true;
                    inner
                }
                Cast(_, inner) => {
                    let is_pointer = self.typed[id.0 as usize]
                        .is_some_and(|cast| self.types.is_pointer(self.ty(cast)));
                    return is_pointer && self.source.excerpt(self.ast[inner].span) == "0";
                }
                _ => return false,
            };
        }
    }

    /// Gives the callee of a valid tail call.
    fn check_tail_call(
        &mut self,
        call: ExprId,
        function: FunctionId,
        span: Span,
    ) -> Option<ExprId> {
        let own = &self[function];
        let place =
            own.symbol.map_or(Span::token(own.span.start), |symbol| Span::token(self[symbol].pos));
        let refusal =
            |code, message: &str, help: &str| Diagnostic::error(code, span, message).help(help);
        let ExprKind::Call { callee, ref arguments } = self[call].kind else {
            let error = refusal(
                Code::TailUnsupported,
                "plainc does not know the type of this callee",
                "declare the function, or wrap a builtin in a function of your own",
            );
            if !self.has_errors() {
                self.report(error);
            }
            return None;
        };
        let callee_type = self.types.pointee(self.ty(callee));
        let signatures = [Some(own.ty), callee_type].map(|ty| self.types.signature(ty?));
        let error = if own.kind == FunctionKind::Closure
            && !matches!(self[callee].kind, ExprKind::OwnClosure)
        {
            refusal(
                Code::TailSignature,
                "a closure can tail-call only `_Self`",
                "use a plain `return`, or drop the captures",
            )
            .label(place, "this lambda has captures")
        } else if own.kind != FunctionKind::Closure && callee_type.is_none() {
            refusal(
                Code::TailSignature,
                "a closure cannot be tail-called: its captures would end with the caller",
                "use a plain `return`",
            )
        } else if signatures.iter().flatten().any(|signature| signature.variadic) {
            refusal(
                Code::TailSignature,
                "a variadic function cannot take part in a tail call",
                "pass the further arguments in an array or a `va_list`",
            )
        } else if let Some(ty) = callee_type.filter(|&ty| {
            !self.types.compatible(ty, own.ty) || arguments.len() != own.parameters.len()
        }) {
            refusal(Code::TailSignature, "a tail call needs a callee of the caller's own type", "give both the same parameter types, result and calling convention, or use a plain `return`")
                .here(format!("this calls `{}` with {} argument(s)", self.describe(ty), arguments.len()))
                .label(place, format!("this is `{}`", self.describe(own.ty)))
        } else {
            for argument in arguments.clone() {
                self.warn_of_dangling(argument, function);
            }
            return Some(callee);
        };
        self.report(error);
        None
    }

    fn warn_of_dangling(&mut self, argument: ExprId, function: FunctionId) {
        let mut id = argument;
        let object = loop {
            id = match self[id].kind {
                ExprKind::Convert(inner) | ExprKind::PointerAdd { pointer: inner, .. }
                    if self.types.is_pointer(self.ty(id)) =>
                {
                    inner
                }
                ExprKind::AddressOf(object) | ExprKind::Decay(object) => break object,
                _ => return,
            };
        };
        let owned =
            self.root(object).map(|root| self.shared_object(root.symbol)).filter(|&symbol| {
                self[symbol].is_automatic() && self[symbol].home.function == Some(function)
            });
        let declared = match (owned, &self[object].kind) {
            (Some(symbol), _) => Span::token(self[symbol].pos),
            (None, ExprKind::CompoundLiteral { is_static: false, .. }) => self[object].span,
            _ => return,
        };
        self.report(
            Diagnostic::warning(
                Code::TailDangling,
                self[argument].span,
                "this points to an automatic object, which ends before the tail call begins",
            )
            .label(declared, "ends with its function")
            .help("pass the value, or keep the object in the caller of the chain"),
        );
    }
}
