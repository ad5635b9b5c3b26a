//! Tells why an expression has no type.
//!
//! The checker leaves ordinary C errors to the compiler. But if plainc needs the type or the value
//! of a wrong expression, the compiler never gets to see it, and plainc has to name the mistake.

use plainc_syntax::ast::{self, ExprKind};
use plainc_syntax::{Code, Diagnostic, Pos, Span, TokenKind};

use crate::Program;
use crate::types::{TagId, Type};

impl Program<'_> {
    /// A refusal to evaluate or to call something may be due to a mistake in it, and then names that.
    pub(crate) fn name_mistakes_behind_refusals(&mut self) {
        for index in 0..self.diagnostics.len() {
            let Diagnostic { code, primary, related, .. } = &self.diagnostics[index];
            if !matches!(code, Code::CannotLower | Code::TailUnsupported) {
                continue;
            }
            let mistake = related.iter().chain([primary]).find_map(|label| {
                let expr = self.exprs.iter().find(|expr| expr.span == label.span)?;
                self.mistake_in(self.types.unknown_cause(expr.ty)?)
            });
            if let Some(mistake) = mistake {
                self.diagnostics[index] = mistake;
            }
        }
    }

    /// The mistake in the expression where knowledge of types ended. `None` if it may be right.
    pub fn mistake_in(&self, span: Span) -> Option<Diagnostic> {
        let Some(expr) = self.ast.exprs.iter().find(|expr| expr.span == span) else {
            return self.undeclared(span);
        };
        let wrong = |message: String| Some(Diagnostic::error(Code::Compiler, span, message));
        let is_object = |ty| self.types.is_arithmetic(ty) || self.types.record(ty).is_some();
        match expr.kind {
            ExprKind::Identifier => self.undeclared(span),
            ExprKind::Call { callee, .. } => match self.type_of(callee) {
                None => self.undeclared(self.ast[callee].span),
                Some(ty) if is_object(ty) => {
                    wrong(format!("this calls `{}`, which is no function", self.describe(ty)))
                }
                Some(_) => None,
            },
            ExprKind::Member { base, arrow } => self.wrong_member(self.type_of(base)?, arrow, span),
            ExprKind::Prefix(TokenKind::Star, operand) | ExprKind::Subscript(operand, _) => {
                let ty = self.type_of(operand).filter(|&ty| is_object(ty))?;
                wrong(format!("this needs a pointer or an array, but has `{}`", self.describe(ty)))
            }
            ExprKind::Prefix(operator, operand) => {
                let ty = self.type_of(operand).filter(|&ty| self.types.record(ty).is_some())?;
                wrong(format!("`{}` does not take `{}`", operator.spelling()?, self.describe(ty)))
            }
            ExprKind::Binary(operator, left, right) => {
                let types =
                    [self.type_of(left)?, self.type_of(right)?].map(|ty| self.types.value_type(ty));
                let is_plain = |&ty: &Type| {
                    is_object(ty) || self.types.is_pointer(ty) || self.types.is_void(ty)
                };
                if !types.iter().all(is_plain) || types.iter().all(|&ty| self.types.is_integer(ty))
                {
                    return None;
                }
                let [left, right] = types.map(|ty| self.describe(ty));
                wrong(format!("`{}` does not take `{left}` and `{right}`", operator.spelling()?))
            }
            ExprKind::Conditional { then: Some(one), otherwise, .. } => {
                let types = [self.type_of(one)?, self.type_of(otherwise)?]
                    .map(|ty| self.types.value_type(ty));
                let has_structure = types.iter().any(|&ty| self.types.record(ty).is_some());
                let [one, other] = types.map(|ty| self.describe(ty));
                wrong(format!("the two results of `?:` are `{one}` and `{other}`"))
                    .filter(|_| has_structure && one != other)
            }
            _ => None,
        }
    }

    fn type_of(&self, id: ast::ExprId) -> Option<Type> {
        Some(self[self.typed[id.0 as usize]?].ty)
    }

    fn undeclared(&self, span: Span) -> Option<Diagnostic> {
        let word = self.source.word_at(span.start);
        (span == Span::token(span.start) && self.unresolved.contains(&span.start)).then(|| {
            let error =
                Diagnostic::error(Code::Undeclared, span, format!("`{word}` is not declared"));
            self.suggest_visible(error.help("declare it, or include its header"), span.start)
        })
    }

    /// The error for a tag whose members are used, if no tokens of the unit give it any.
    fn never_defined(&self, id: TagId) -> Option<Diagnostic> {
        use TokenKind::{Identifier, LBrace};
        let (source, tag) = (self.source, &self.types[id]);
        let is_defined =
            |&pos: &Pos| source.kind(pos) == Identifier && source.kind(pos + 1) == LBrace;
        let defined = || (0..source.end()).filter(is_defined).map(|pos| source.name(pos));
        defined().all(|name| Some(name) != tag.name).then(|| {
            let ty = self.describe(self.types.tag_type(id));
            let message = format!("`{ty}` is not defined, so it has no members");
            let error = Diagnostic::error(Code::Undeclared, Span::token(tag.pos), message);
            self.suggest_among(error.help("define it, or include its header"), tag.pos, defined())
        })
    }

    fn wrong_member(&self, base: Type, arrow: bool, span: Span) -> Option<Diagnostic> {
        let (name, operator) = (span.last(), Span::token(span.last() - 1));
        let pointee = self.types.pointee(self.types.value_type(base));
        let ty = pointee.unwrap_or(base);
        let (described, word) = (self.describe(base.unqualified()), self.source.word_at(name));
        let wrong = |span, message: String| Diagnostic::error(Code::Compiler, span, message);
        match self.types.record(ty) {
            Some(_) if arrow != pointee.is_some() => {
                let (what, meant) = if arrow { ("no pointer", ".") } else { ("a pointer", "->") };
                Some(
                    wrong(operator, format!("`{described}` is {what}; did you mean `{meant}`?"))
                        .replace(operator, meant),
                )
            }
            Some(tag) if self.types[tag].completed.is_some() => {
                // An option of the compiler's may make the members of an unnamed member its own.
                let is_known = self.types[tag].layout.is_some();
                is_known.then(|| self.no_such_member(Code::Undeclared, ty, name))
            }
            Some(tag) => self.never_defined(tag),
            None if self.types.is_scalar(ty) || self.types.is_void(ty) => Some(wrong(
                Span::token(name),
                format!("`{described}` is no structure or union, so it has no member `{word}`"),
            )),
            _ => None,
        }
    }
}
