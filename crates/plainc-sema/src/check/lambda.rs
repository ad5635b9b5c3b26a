//! Lambda expressions and `_Self` (N2638 6.5.2.6, N3266 4.3 and 4.4).

use plainc_syntax::ast;
use plainc_syntax::{Code, Diagnostic, Pos, Span, TokenKind};

use super::attribute::Attributes;
use super::declarator::Argument;
use super::function::Returns;
use super::{Checker, Frame};
use crate::hir::{ExprId, ExprKind};
use crate::types::{Signature, Type, TypeKind};
use crate::{ConstexprLevel, Entity, FunctionKind, FunctionSyntax, Site, Usage};

impl<'a> Checker<'a> {
    pub(super) fn lambda(&mut self, id: ast::ExprId, syntax: &'a ast::Lambda) -> ExprId {
        let span = self.ast[id].span;
        let parameters = syntax.parameters.iter().flat_map(|parameters| &parameters.list);
        if !parameters.into_iter().any(|parameter| self.infers(&parameter.specifiers)) {
            return self.complete_lambda(syntax, span, &[]);
        }
        let generic = self.add(ExprKind::GenericLambda(id), self.types.unknown(span), span);
        self.unfinished.insert(generic);
        generic
    }

    /// The syntax of a type-generic lambda that is waiting for its types.
    pub(super) fn generic_lambda(&self, id: ExprId) -> Option<&'a ast::Lambda> {
        let ExprKind::GenericLambda(syntax) = self[id].kind else { return None };
        match &self.program.ast[syntax].kind {
            ast::ExprKind::Lambda(lambda) if self.unfinished.contains(&id) => Some(lambda),
            _ => None,
        }
    }

    /// Checks a type-generic lambda with these parameter types, in place.
    pub(super) fn instantiate(&mut self, id: ExprId, arguments: &[Argument]) {
        let Some(syntax) = self.generic_lambda(id) else { return };
        self.unfinished.remove(&id);
        let complete = self.complete_lambda(syntax, self[id].span, arguments);
        self[id] = self[complete].clone();
    }

    fn complete_lambda(
        &mut self,
        syntax: &'a ast::Lambda,
        span: Span,
        arguments: &[Argument],
    ) -> ExprId {
        let is_closure = syntax.default.is_some() || !syntax.captures.is_empty();
        let kind = if is_closure { FunctionKind::Closure } else { FunctionKind::Literal };
        let id = self.new_function(kind, FunctionSyntax::Lambda(syntax), span, Some(syntax.body));
        self[id].constexpr = true;
        self[id].initializes =
            self.initializing.filter(|&(start, _)| start == span.start).map(|(_, name)| name);
        if is_closure {
            self.restrict(Some(ConstexprLevel::Relaxed), syntax.brackets, "a closure");
            self.capture_clause(id, syntax);
        }

        self.frames.push(Frame {
            function: Some(id),
            in_header: true,
            default_by_lvalue: syntax.default.map(|pos| self.source.kind(pos) == TokenKind::Amp),
            returns: Returns { deduces: syntax.result.is_none(), ..Returns::default() },
            ..Frame::default()
        });
        self.open_scope();
        self.declare_captures(id);
        let (signature, parameters) = match &syntax.parameters {
            Some(parameters) => self.parameters(parameters, Some(arguments)),
            None => self.parameters(const { &EMPTY_PARAMETERS }, None),
        };
        let mut attributes = Attributes::default();
        self.attributes(&syntax.attributes, &mut attributes);
        let result = match &syntax.result {
            Some(name) => self.stated_result(name),
            None => self.types.make(TypeKind::Undeduced),
        };
        let signature =
            Signature { result, prototyped: true, convention: attributes.convention, ..signature };
        (self[id].ty, self[id].parameters) = (self.types.function(signature), parameters);
        self.function_body(id, Some(syntax.body));
        self.frames.pop();

        if !is_closure {
            return self.add(ExprKind::Function(id), self[id].ty, span);
        }
        let ty = self.finish_closure(id);
        self.grow_frame(ty);
        let has_effects = self[id].captures.iter().any(|capture| self[capture.value].has_effects);
        let closure = self.add(ExprKind::Closure(id), ty, span);
        (self[closure].extended, self[closure].has_effects) = (true, has_effects);
        closure
    }

    /// Notes the expression whose type is about to complete `value`, if that is a generic lambda.
    pub(super) fn note_generic_target(&mut self, value: ExprId, target: ExprId, tokens: Span) {
        if self.generic_lambda(value).is_some() {
            self.site(Site::GenericTarget(self.deduction(target, tokens)));
        }
    }

    /// Completes the type-generic lambdas that a value converted to `function *` may be.
    pub(super) fn complete_for_pointer(&mut self, id: ExprId, function: Type) {
        let Some(signature) = self.types.signature(function) else { return };
        let span = self[id].span;
        if self.generic_lambda(id).is_none() {
            let results = match self[id].kind {
                ExprKind::Conditional { then, otherwise, .. } => vec![then, otherwise],
                ExprKind::Comma(_, right) => vec![right],
                _ => return,
            };
            if self.types.is_unknown(self.ty(id)) {
                let pointer = self.types.pointer_to(function);
                let converted: Vec<ExprId> =
                    results.into_iter().map(|result| self.convert(result, pointer)).collect();
                match &mut self[id].kind {
                    ExprKind::Conditional { then, otherwise, .. } => {
                        (*then, *otherwise) = (converted[0], converted[1])
                    }
                    ExprKind::Comma(_, right) => *right = converted[0],
                    _ => {}
                }
                self[id].ty = pointer;
            }
            return;
        }
        if !signature.prototyped {
            return;
        }
        let arguments: Vec<_> =
            signature.parameters.iter().map(|&ty| Argument { ty, span, value: None }).collect();
        self.instantiate(id, &arguments);
    }

    /// Notes that the value of an expression is thrown away, as a type-generic lambda's may be.
    pub(super) fn discard(&mut self, id: ExprId, statement: bool) {
        if let ExprKind::Comma(_, right) = self[id].kind {
            return self.discard(right, statement);
        }
        if self.generic_lambda(id).is_none() {
            return;
        }
        self.unfinished.remove(&id);
        let span = self[id].span;
        for pos in span.positions() {
            if let Some(symbol) =
                self.lookup(pos).filter(|_| self.source.kind(pos) == TokenKind::Identifier)
            {
                self.refer(pos, Entity::Symbol(symbol), Usage::Unevaluated);
            }
        }
        self[id].ty = self.types.void();
        self.site(Site::IgnoredLambda { span, statement });
    }

    pub(super) fn self_function(&mut self, pos: Pos) -> ExprId {
        let span = Span::token(pos);
        let Some(id) = self.frame().function.filter(|_| !self.frame().in_header) else {
            let error = Diagnostic::error(
                Code::SelfMisused,
                span,
                "`_Self` is used outside the body of a function",
            );
            self.report(error.help("name the function instead"));
            return self.untyped(Vec::new(), span);
        };
        if self.frame().returns.deduces && self.frame().returns.first.is_none() {
            self.refuse_undeduced_use(span, "`_Self`", self[id].span);
            return self.untyped(Vec::new(), span);
        }
        self.site(Site::SelfName { pos, function: id });
        let Some(tag) = self[id].closure else {
            return self.add(ExprKind::Function(id), self[id].ty, span);
        };
        let own = self.add(ExprKind::OwnClosure, self.types.tag_type(tag), span);
        self.unfinished.insert(own);
        own
    }

    pub(super) fn refuse_undeduced_use(&mut self, span: Span, what: &str, function: Span) {
        self.report(
            Diagnostic::error(
                Code::ReturnNotDeduced,
                span,
                format!("{what} is used before the return type is known"),
            )
            .here("needs the return type")
            .label(Span::token(function.start), "the first `return` of this function gives it")
            .help("state the return type (`-> type` on a lambda), or put a `return` that does not recurse before this use"),
        );
    }

    pub(super) fn report_unfinished(&mut self) {
        for id in std::mem::take(&mut self.unfinished) {
            let span = self[id].span;
            self.report(match self[id].kind {
                ExprKind::OwnClosure => Diagnostic::error(Code::SelfMisused, span, "in a closure, `_Self` can only be called")
                    .help("a closure is no function; drop its captures to use `_Self` as a function designator"),
                _ => Diagnostic::error(Code::GenericContext, span, "nothing gives this type-generic lambda its parameter types")
                    .help("call it in place, or convert it to a function pointer with a prototype; to use it more than once, put it in a macro"),
            });
        }
    }
}

const EMPTY_PARAMETERS: ast::Parameters = ast::Parameters {
    parentheses: Span::new(0, 0),
    list: Vec::new(),
    variadic: false,
    identifiers: Vec::new(),
};
