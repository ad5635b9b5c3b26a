//! The rules that the body of a constexpr function obeys at each `--constexpr` level.
//!
//! A function that says `constexpr` and breaks one gets an error. A lambda that breaks one is
//! simply not constexpr.

use plainc_syntax::{Code, Diagnostic, Span};

use super::Checker;
use crate::ConstexprLevel;
use crate::hir::{ExprId, ExprKind};
use crate::types::Type;

fn option(level: ConstexprLevel) -> &'static str {
    match level {
        ConstexprLevel::Clause6 => "--constexpr=clause6",
        ConstexprLevel::Clause7 => "--constexpr=clause7",
        ConstexprLevel::Relaxed => "--constexpr=relaxed",
    }
}

impl Checker<'_> {
    /// Notes a construct that is allowed from one level on, or with `None` at no level.
    pub(super) fn restrict(
        &mut self,
        allowed_from: Option<ConstexprLevel>,
        span: Span,
        what: &str,
    ) {
        if allowed_from.is_some_and(|level| self.level >= level) || !self.is_evaluated() {
            return;
        }
        let Some(id) = self.frame().function.filter(|&id| self[id].constexpr) else { return };
        let under =
            allowed_from.map_or(String::new(), |_| format!(" under `{}`", option(self.level)));
        let rule = format!("a constexpr function cannot have {what}{under}");
        if self[id].is_lambda() {
            self[id].broken_rule.get_or_insert((span, rule));
            return;
        }
        let help = match allowed_from {
            Some(level) => format!("`{}` allows it", option(level)),
            None => "rewrite it, or drop `constexpr`".into(),
        };
        let error = Diagnostic::error(Code::ConstexprRule, span, rule).help(help);
        let name = self[id]
            .symbol
            .map(|symbol| Span::token(self[symbol].pos))
            .filter(|&name| name != span);
        self.report(
            name.into_iter()
                .fold(error, |error, name| error.label(name, "this function is constexpr")),
        );
    }

    pub(super) fn refuse_variably_modified(&mut self, ty: Type, span: Span) {
        if self.types.is_variably_modified(ty) {
            self.restrict(None, span, "a variably modified type");
        }
    }

    pub(super) fn note_assignment(&mut self, id: ExprId, target: ExprId) -> ExprId {
        if self.level < ConstexprLevel::Relaxed && self.is_evaluated() {
            let span = self[id].span;
            let root = self.root(target).map(|root| &self[root.symbol]);
            if self.level == ConstexprLevel::Clause6 {
                self.restrict(Some(ConstexprLevel::Clause7), span, "an assignment, `++` or `--`");
            } else if root.is_some_and(|symbol| {
                symbol.is_automatic() && symbol.home.function == self.frame().function
            }) {
                self.frame_mut().assignments.push(id);
            } else {
                self.restrict(
                    Some(ConstexprLevel::Relaxed),
                    span,
                    "a store to anything but a local object",
                );
            }
        }
        id
    }

    /// An expression statement, or the first or last clause of a `for`.
    pub(super) fn check_statement_expression(&mut self, id: ExprId) {
        if matches!(self[id].kind, ExprKind::Assign(..) | ExprKind::Modify { .. }) {
            self.frame_mut().assignments.retain(|&assignment| assignment != id);
        } else {
            self.restrict(
                Some(ConstexprLevel::Relaxed),
                self[id].span,
                "an expression statement that is no assignment",
            );
        }
    }

    pub(super) fn refuse_nested_assignments(&mut self) {
        for id in std::mem::take(&mut self.frame_mut().assignments) {
            self.restrict(
                Some(ConstexprLevel::Relaxed),
                self[id].span,
                "a side effect inside another expression",
            );
        }
    }
}
