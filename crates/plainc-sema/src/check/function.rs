//! Function definitions, local functions (N3884), and deduced return types.

use plainc_syntax::ast::{self, StmtKind};
use plainc_syntax::{Code, Diagnostic, Pos, Span, TokenKind};
use rustc_hash::FxHashMap;

use super::declarator::Declared;
use super::specifier::Specified;
use super::{Checker, Frame};
use crate::hir::{ExprId, Stmt};
use crate::types::{Signature, Type, TypeKind};
use crate::{
    ConstexprLevel, Entity, Function, FunctionId, FunctionKind, FunctionSyntax, Origin, Site,
    Storage, SymbolId, SymbolKind, Usage,
};

/// What the `return` statements of a function have shown so far.
#[derive(Default)]
pub(super) struct Returns {
    /// The return type is inferred; the function's type has a placeholder until then.
    pub deduces: bool,
    /// The type of the first one's value, and its place.
    pub first: Option<(Type, Span)>,
    /// What `auto` turned out to be.
    pub inferred: Option<Type>,
    pub count: u32,
}

impl<'a> Checker<'a> {
    pub(super) fn new_function(
        &mut self,
        kind: FunctionKind,
        syntax: FunctionSyntax<'a>,
        span: Span,
        body: Option<ast::StmtId>,
    ) -> FunctionId {
        let function = Function {
            kind,
            syntax,
            span,
            braces: body.map_or(Span::new(span.end, span.end), |body| self.ast[body].span),
            context: self.context(),
            symbol: None,
            initializes: None,
            ty: self.types.unknown(span),
            parameters: Vec::new(),
            captures: Vec::new(),
            closure: None,
            captured_lengths: Vec::new(),
            passed_lengths: Vec::new(),
            completed: 0,
            defers: Default::default(),
            tail_statements: Vec::new(),
            frame_size: Some(0),
            calls_alloca: false,
            deduced_from: None,
            needs_separate_rounding: false,
            lifted: None,
            body: None,
            labels: FxHashMap::default(),
            constexpr: false,
            broken_rule: None,
        };
        self.functions.push(function);
        FunctionId(self.functions.len() as u32 - 1)
    }

    pub(super) fn function_definition(&mut self, syntax: &'a ast::FunctionDefinition) {
        let kind = if self.scopes.at_file_scope() {
            FunctionKind::File
        } else if self.keyword(&syntax.specifiers, TokenKind::Static).is_some() {
            FunctionKind::Local
        } else {
            FunctionKind::Nested
        };
        let id =
            self.new_function(kind, FunctionSyntax::Definition(syntax), syntax.span, syntax.body);
        self[id].constexpr = self.keyword(&syntax.specifiers, TokenKind::Constexpr).is_some();
        self.frames.push(Frame { function: Some(id), in_header: true, ..Frame::default() });
        let specified = self.specifiers(&syntax.specifiers, false);
        let mut declared =
            self.declarator(&specified, &syntax.declarator, &syntax.attributes, true);
        let mut frame = self.frames.pop().expect("pushed above");
        let (Some(pos), Some(signature)) =
            (syntax.declarator.name, self.types.signature(declared.ty))
        else {
            return;
        };
        frame.returns.deduces = self.types.kind(specified.ty) == TypeKind::Undeduced;
        if kind == FunctionKind::Local || self.will_be_lifted(id) {
            self.refuse_variably_modified_result(signature.result, syntax.declarator.span);
        }

        let symbol = self.declare_function(pos, &specified, &declared, true);
        (self[id].symbol, self[id].ty) = (Some(symbol), declared.ty);
        if frame.returns.deduces {
            self.undeduced.insert(symbol);
        } else if self[symbol].overloads.is_empty() {
            self[id].ty = self.types.composite(declared.ty, self[symbol].ty);
        }
        self[symbol].definition = Some(id);
        self[symbol].origins.push(Origin::Definition(syntax));
        if self[id].constexpr {
            self.site(Site::ConstexprFunction(&syntax.specifiers));
        }

        self.frames.push(frame);
        self.reopen_scope(std::mem::take(&mut declared.parameter_scope));
        self[id].parameters = declared.parameters;
        self.old_style_parameters(id, syntax);
        let inferred = self.function_body(id, syntax.body);
        self[symbol].completed = self[id].completed;
        if let Some(ty) = inferred {
            let declarators = vec![&syntax.declarator];
            self.site(Site::Inferred {
                specifiers: &syntax.specifiers,
                ty,
                declarators,
                standard: false,
                from: self[id].deduced_from.into_iter().collect(),
            });
        }
        self.frames.pop();
    }

    fn old_style_parameters(&mut self, id: FunctionId, syntax: &'a ast::FunctionDefinition) {
        let mut declared = Vec::new();
        for declaration in &syntax.old_style_parameters {
            let specified = self.specifiers(&declaration.specifiers, false);
            let storage = if self.has(&specified, TokenKind::Register) {
                Storage::Register
            } else {
                Storage::Automatic
            };
            for entry in &declaration.declarators {
                let ty =
                    self.declarator(&specified, &entry.declarator, &entry.attributes, false).ty;
                let ty = self.adjusted(ty, &entry.declarator);
                declared.extend(
                    entry
                        .declarator
                        .name
                        .map(|pos| self.declare(pos, SymbolKind::Object(storage), ty)),
                );
            }
        }
        for &pos in
            self[id].parameter_syntax().map_or(&[][..], |parameters| &parameters.identifiers)
        {
            // The list comes before the declarations, so the scope at its own tokens lacks them.
            let symbol = match declared
                .iter()
                .find(|&&symbol| self[symbol].name == self.source.name(pos))
            {
                Some(&symbol) => {
                    self.refer(pos, Entity::Symbol(symbol), Usage::Declaration);
                    symbol
                }
                // C89 6.7.1
                None => self.declare(pos, SymbolKind::Object(Storage::Automatic), self.types.int()),
            };
            self[id].parameters.push(symbol);
        }
    }

    /// Checks the body in the open scope of the parameters, and closes that scope.
    /// Gives what `auto` stands for in a deduced return type.
    pub(super) fn function_body(
        &mut self,
        id: FunctionId,
        body: Option<ast::StmtId>,
    ) -> Option<Type> {
        self.frame_mut().in_header = false;
        for index in 0..self[id].parameters.len() {
            self.grow_frame(self[self[id].parameters[index]].ty);
        }
        let ast = self.program.ast;
        let braces = self[id].braces;
        let mut statements = Vec::new();
        if let Some(StmtKind::Block { items, .. }) = body.map(|body| &ast[body].kind) {
            statements = self.block_items(items, braces);
        }
        if self.frame().returns.deduces && self.frame().returns.first.is_none() {
            self.deduce_result(id, self.types.void(), Span::token(braces.last()));
        }
        self.check_result_rules(id);
        if let Some(body) = body.filter(|_| self.frame().has_defer) {
            self.check_defers(id, body);
        }
        self.check_label_uses(id);
        self.close_scope(self[id].span.end);
        self[id].body = body.map(|_| self.add_stmt(Stmt::Block(braces, statements)));
        self[id].completed = self.tick();
        self.frame().returns.inferred
    }

    fn check_result_rules(&mut self, id: FunctionId) {
        let place = self[id].symbol.map_or(self[id].span, |symbol| Span::token(self[symbol].pos));
        if self.types.is_void(self.result_type(id)) {
            self.restrict(Some(ConstexprLevel::Relaxed), place, "a `void` result");
        } else if self.frame().returns.count == 0 {
            self.restrict(Some(ConstexprLevel::Relaxed), place, "a body without a `return`");
        }
    }

    pub(super) fn result_type(&self, id: FunctionId) -> Type {
        self.types.signature(self[id].ty).map_or(self[id].ty, |signature| signature.result)
    }

    pub(super) fn declare_function(
        &mut self,
        pos: Pos,
        specified: &Specified,
        declared: &Declared,
        definition: bool,
    ) -> SymbolId {
        let [is_static, is_constexpr] =
            [TokenKind::Static, TokenKind::Constexpr].map(|kind| self.has(specified, kind));
        let in_block = !self.scopes.at_file_scope();
        let is_nested = in_block
            && !is_static
            && (definition
                || (self.has(specified, TokenKind::Auto) && !self.infers(specified.syntax)));
        let count = self.symbols.len();
        let earlier = self.lookup(pos).filter(|&id| self[id].has_linkage);
        let id = if in_block && is_static {
            self.declare_local_function(pos, declared.ty, definition)
        } else if is_nested && self.lifts_nested_functions() {
            self.declare_nested_function(pos, declared.ty)
        } else if is_nested {
            self.declare(pos, SymbolKind::Function, declared.ty)
        } else {
            self.declare_linked(pos, SymbolKind::Function, declared.ty, is_static || is_constexpr)
        };
        let earlier =
            if id.index() < count { Some(id) } else { earlier.filter(|_| self[id].has_linkage) };
        if let Some(earlier) = earlier.filter(|&earlier| self[earlier].constexpr != is_constexpr) {
            let message = format!("only some declarations of `{}` say `constexpr`", self.word(pos));
            let [now, before] =
                if is_constexpr { ["with", "without"] } else { ["without", "with"] };
            self.report(
                Diagnostic::error(Code::ConstexprRedeclared, Span::token(pos), message)
                    .here(format!("declared {now} it"))
                    .label(Span::token(self[earlier].pos), format!("declared {before} it"))
                    .help("write `constexpr` on every declaration"),
            );
        }
        if is_nested && is_constexpr {
            let message = "a constexpr function in a block must be `static`";
            self.report(
                Diagnostic::error(Code::ConstexprRule, Span::token(pos), message)
                    .help("add `static`"),
            );
        }
        let symbol = &mut self[id];
        symbol.constexpr |= is_constexpr;
        if declared.attributes.overloadable {
            symbol.overloads.push(declared.ty);
        }
        self.note_library_function(id);
        id
    }

    fn declare_local_function(&mut self, pos: Pos, ty: Type, definition: bool) -> SymbolId {
        let Some(earlier) = self.lookup_in_this_scope(pos) else {
            let id = self.declare(pos, SymbolKind::Function, ty);
            self[id].internal = true;
            return id;
        };
        let undeduced = std::iter::successors(Some(ty), |&ty| self.types.derived_from(ty))
            .any(|ty| self.types.kind(ty) == TypeKind::Undeduced);
        let clash = if !self[earlier].is_local_function() {
            "is already declared in this scope, and not as a local function"
        } else if definition && self[earlier].definition.is_some() {
            "is defined twice"
        } else if !undeduced && !self.types.may_match(self[earlier].ty, ty) {
            "is declared with two different types"
        } else {
            self.refer(pos, Entity::Symbol(earlier), Usage::Declaration);
            self[earlier].ty = self.types.composite(self[earlier].ty, ty);
            return earlier;
        };
        self.report(
            Diagnostic::error(
                Code::LocalRedeclared,
                Span::token(pos),
                format!("`{}` {clash}", self.word(pos)),
            )
            .label(Span::token(self[earlier].pos), "first declared here")
            .help("rename one of them, or make the declarations agree"),
        );
        self.new_symbol(self.source.name(pos), pos, SymbolKind::Function, ty)
    }

    /// Converts the value of a `return`, after deducing the return type from it if need be.
    pub(super) fn returned(&mut self, value: Option<ExprId>, span: Span) -> Option<ExprId> {
        let Some(id) = self.frame().function else { return value };
        let value = value.map(|value| self.value(value));
        let ty = value.map_or(self.types.void(), |value| self.types.deduced(self.ty(value)));
        match self.frame().returns {
            Returns { deduces: true, first: None, .. } => {
                self[id].deduced_from = value.map(|value| self.deduction(value, span));
                self.deduce_result(id, ty, span)
            }
            // clang has rules of its own for the later ones.
            _ if self[id].kind == FunctionKind::Block => {}
            Returns { first: Some(first), .. } if !self.types.may_match(first.0, ty) => {
                self.refuse_mixed_returns(id, first, (ty, span));
                return value;
            }
            _ => {}
        }
        let value = self.convert(value?, self.result_type(id));
        self.refuse_escape(self.ty(value), id, span);
        Some(value)
    }

    fn deduce_result(&mut self, id: FunctionId, actual: Type, span: Span) {
        let Some(signature) = self.types.signature(self[id].ty) else { return };
        let (inferred, result) = self.unify(signature.result, actual).unwrap_or_else(|| {
            let message = format!(
                "the declared return type cannot take a value of type `{}`",
                self.describe(actual)
            );
            let place =
                self[id].symbol.map_or(self[id].span, |symbol| Span::token(self[symbol].pos));
            self.report(
                Diagnostic::error(Code::AutoInference, span, message)
                    .label(place, "no type for `auto` makes this fit")
                    .help("give the declarator the shape of the value's type"),
            );
            (self.types.unknown(span), self.types.unknown(span))
        });
        self.refuse_variably_modified_result(result, span);
        let returns = &mut self.frame_mut().returns;
        (returns.first, returns.inferred) = (Some((actual, span)), Some(inferred));
        let ty =
            self.types.function(Signature { result: result.only_atomic(), ..(*signature).clone() });
        self[id].ty = ty;
        if let Some(symbol) = self[id].symbol {
            self[symbol].ty = ty;
            self.undeduced.remove(&symbol);
        }
    }

    pub(super) fn refuse_variably_modified_result(&mut self, result: Type, span: Span) {
        if self.types.is_variably_modified(result) {
            let message = format!(
                "a function cannot return the variably modified type `{}`",
                self.describe(result)
            );
            let help = "return a pointer to the first element, or a `void *`";
            self.report(Diagnostic::error(Code::VariablyModified, span, message).help(help));
        }
    }
}
