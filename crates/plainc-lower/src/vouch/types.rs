//! The checks that a type which plainc writes is the one that the compiler gives.

use plainc_sema::hir::{ExprId, ExprKind, Init};
use plainc_sema::types::{Quals, Signature, Type, TypeKind};
use plainc_sema::{
    Context, Deduction, Entity, FunctionId, FunctionKind, FunctionSyntax, Origin, Position,
    SymbolId, SymbolKind,
};
use plainc_syntax::{Code, Diagnostic, Name, Span, TokenKind};
use rustc_hash::FxHashSet;

use super::hosts::{Host, Hosts};
use crate::service::{Key, Names, Services, Speller};
use crate::unit::{At, Unit};

pub(super) struct TypeChecks<'h, 'a> {
    unit: &'a Unit<'a>,
    names: &'a Names<'a>,
    speller: &'a Speller<'a>,
    hosts: &'h Hosts<'a>,
    checked_tokens: FxHashSet<Span>,
    checked_symbols: FxHashSet<SymbolId>,
}

impl<'h, 'a> TypeChecks<'h, 'a> {
    pub fn new(services: Services<'a>, hosts: &'h Hosts<'a>) -> Self {
        let Services { unit, names, speller, .. } = services;
        Self {
            unit,
            names,
            speller,
            hosts,
            checked_tokens: FxHashSet::default(),
            checked_symbols: FxHashSet::default(),
        }
    }

    pub fn deduced(&mut self, Deduction { context, mut tokens, value }: Deduction) {
        let (program, types) = (self.unit.program, self.unit.types);
        let mut value = self.unconverted(value);
        while let (ExprKind::Statements { value: Some(last), .. }, false) =
            (&program[value].kind, can_quote(self.unit, context, tokens))
        {
            (value, tokens) = (self.unconverted(*last), program[*last].span);
        }
        let ty = types.value_type(program[value].ty);
        // What these deduce is the papers' choice, and not the compiler's.
        let is_own = program.bit_width(value).is_some()
            || matches!(types.kind(ty), TypeKind::Nullptr | TypeKind::WideBitField { .. })
            || types.closure(ty).is_some()
            || matches!(program.designator(value), Some(&ExprKind::Function(id)) if !program[id].passed_lengths.is_empty());
        if !is_own
            && !self.is_evident(value)
            && can_quote(self.unit, context, tokens)
            && self.checked_tokens.insert(tokens)
        {
            let operand = format!("((void)0, {})", self.names.marker(Key::Quotation(tokens)));
            self.check_expression(context, tokens, &operand, ty);
        }
    }

    fn unconverted(&self, value: ExprId) -> ExprId {
        match self.unit.program[value].kind {
            ExprKind::Convert(inner)
                if self.unit.program[inner].span == self.unit.program[value].span =>
            {
                inner
            }
            _ => value,
        }
    }

    /// `true`, `false`, and the numbers that are an `int` everywhere.
    fn is_evident(&self, value: ExprId) -> bool {
        let (source, span) = (self.unit.source, self.unit.program[value].span);
        span.end == span.start + 1
            && (matches!(source.kind(span.start), TokenKind::True | TokenKind::False)
                || source.excerpt(span).parse::<i16>().is_ok())
    }

    pub fn unqualified(&mut self, Deduction { context, tokens, value }: Deduction) {
        let program = self.unit.program;
        if program.bit_width(value).is_none() && can_quote(self.unit, context, tokens) {
            let ty = program[value].ty;
            let operand = self.names.marker(Key::Quotation(tokens));
            let operand = if self.unit.types.is_array(ty) || self.unit.types.is_function(ty) {
                format!("({operand})")
            } else {
                format!("((void)0, {operand})")
            };
            let expected = if self.unit.types.is_array(ty) { ty } else { ty.unqualified() };
            self.check_expression(context, tokens, &operand, expected);
        }
    }

    fn check_expression(&self, context: Context, tokens: Span, operand: &str, ty: Type) {
        if let Some(condition) = self.has_type(operand, ty, At::new(context, tokens)) {
            self.hosts.add_at(context, tokens, &condition, self.claim(tokens, "this", ty));
        }
    }

    pub fn captured(&mut self, closure: FunctionId, source: SymbolId) {
        let (program, function) = (self.unit.program, &self.unit.program[closure]);
        // A block sees its copy of an object as `const`.
        let is_in_block =
            function.context.function.is_some_and(|id| program[id].kind == FunctionKind::Block);
        let is_at_home = self.unit.moved_owner(program[source].home.function)
            == self.unit.moved_owner(function.context.function);
        if is_in_block || !is_at_home {
            return;
        }
        if let Some(condition) =
            self.object_has_type(source, At::new(function.context, function.span))
        {
            let own = function.captures.iter().find(|capture| capture.source == Some(source));
            let place = own.map_or(function.span, |capture| {
                capture.tokens.unwrap_or(program[capture.value].span)
            });
            self.hosts.add_at(
                function.context,
                function.span,
                &condition,
                self.claim_of(source, place),
            );
        }
    }

    pub fn declared(&mut self, id: SymbolId, used: Span) {
        let (program, symbol) = (self.unit.program, &self.unit.program[id]);
        let Some(function) = symbol.home.function.filter(|_| self.checked_symbols.insert(id))
        else {
            return;
        };
        let (host, pos) = match symbol.origins.last() {
            _ if program[function].parameters.contains(&id) => {
                (Host::Prologue(function), program[function].braces.start)
            }
            Some(&Origin::Declarator { statement, .. })
                if statement.position != Position::Substatement =>
            {
                (Host::AfterDeclaration(statement), statement.span.last())
            }
            _ => return,
        };
        let at =
            At { item: symbol.home.item, pos: Some(pos), function: Some(function), span: used };
        if let Some(condition) = self.object_has_type(id, at) {
            self.hosts.keep(Some(function));
            self.hosts.add(host, at.item, &condition, self.claim_of(id, used));
        }
    }

    pub fn literal(&mut self, context: Context, id: ExprId) {
        let expr = &self.unit.program[id];
        let ExprKind::CompoundLiteral { init: Init::List(list), .. } = &expr.kind else { return };
        let name = Span::new(expr.span.start + 1, list.braces.start - 1);
        let has_storage = name.positions().any(|pos| {
            matches!(
                self.unit.source.kind(pos),
                TokenKind::Static | TokenKind::Constexpr | TokenKind::Register | TokenKind::LBrace
            )
        });
        if !has_storage
            && let Some(condition) = self.has_type(
                &self.names.marker(Key::Quotation(name)),
                expr.ty,
                At::new(context, expr.span),
            )
        {
            self.hosts.add_at(
                context,
                expr.span,
                &condition,
                self.claim(expr.span, "this", expr.ty),
            );
        }
    }

    pub fn stated(&mut self, lambda: FunctionId, tokens: Span) {
        let (types, function) = (self.unit.types, &self.unit.program[lambda]);
        let Some(ty) = types.signature(function.ty).map(|signature| signature.result) else {
            return;
        };
        let at = At { pos: Some(function.braces.start), ..At::new(function.context, tokens) };
        if can_quote(self.unit, function.context, tokens)
            && let Some(name) =
                self.speller.compatible_type_name(ty, At { function: Some(lambda), ..at })
        {
            let stated = self.names.marker(Key::Quotation(tokens));
            let condition = format!("__builtin_types_compatible_p({stated}, {name})");
            self.hosts.keep(Some(lambda));
            self.hosts.add(
                Host::Prologue(lambda),
                at.item,
                &condition,
                self.claim(tokens, "this", ty),
            );
        }
    }

    /// A deduced one is checked where it is deduced.
    pub fn result(&mut self, id: FunctionId) {
        let function = &self.unit.program[id];
        let is_old_style = function.parameter_syntax().is_some_and(|it| !it.identifiers.is_empty());
        match (function.syntax, function.symbol) {
            (FunctionSyntax::Lambda(lambda), _) => {
                lambda.result.iter().for_each(|name| self.stated(id, name.span))
            }
            _ if is_old_style => {}
            _ if function.kind == FunctionKind::File => self.signature(id),
            (_, Some(symbol)) if self.checked_symbols.insert(symbol) => {
                let (entity, place) =
                    (Entity::Symbol(symbol), Span::token(self.unit.program[symbol].pos));
                let at = At {
                    pos: Some(function.braces.start),
                    function: Some(id),
                    ..At::new(function.context, place)
                };
                let name = self.names.marker(Key::Quoted(entity));
                if self.unit.is_visible(entity, at)
                    && let Some(ty) = self.lowered_type(id)
                    && let Some(condition) = self.has_type(&name, ty, at)
                {
                    self.hosts.add(
                        Host::Prologue(id),
                        at.item,
                        &condition,
                        self.claim_of(symbol, place),
                    );
                }
            }
            _ => {}
        }
    }

    /// A nested function's parameters come after the lengths and objects that it is handed.
    fn lowered_type(&self, id: FunctionId) -> Option<Type> {
        let (unit, function) = (self.unit, &self.unit.program[id]);
        if function.handed().is_empty() || function.lifted.as_ref()?.is_thread_local {
            return Some(function.ty);
        }
        let own = unit.types.signature(function.ty)?;
        let lengths = function.passed_lengths.iter().map(|_| unit.program.size_type());
        let objects = function.handed().iter().map(|handed| unit.handed_type(handed));
        let parameters = lengths.chain(objects).chain(own.parameters.iter().copied()).collect();
        Some(unit.types.function(Signature { parameters, prototyped: true, ..(*own).clone() }))
    }

    pub fn signature(&mut self, id: FunctionId) {
        let (program, function) = (self.unit.program, &self.unit.program[id]);
        let is_prototyped =
            function.parameter_syntax().is_some_and(|list| list.identifiers.is_empty());
        let Some(symbol) =
            function.symbol.filter(|_| is_prototyped && function.kind == FunctionKind::File)
        else {
            let named = function
                .parameters
                .iter()
                .filter(|&&parameter| program[parameter].name != Name::NONE);
            return named.for_each(|&parameter| {
                self.declared(parameter, Span::token(program[parameter].pos))
            });
        };
        let (item, place) =
            (function.context.item, Span::new(function.span.start, function.braces.start));
        let name = self.names.marker(Key::Quoted(Entity::Symbol(symbol)));
        let at = At { pos: Some(function.span.last()), ..At::file_scope(item, place) };
        if program[symbol].overloads.is_empty()
            && let Some(condition) = self.has_type(&name, function.ty, at)
        {
            self.hosts.add(Host::AfterItem(item), item, &condition, self.claim_of(symbol, place));
        }
    }

    /// plainc wrote a capture's type itself, so only the user's own objects need a check.
    fn object_has_type(&self, id: SymbolId, at: At) -> Option<String> {
        let symbol = &self.unit.program[id];
        if !matches!(symbol.kind, SymbolKind::Object(_))
            || self.unit.types.closure(symbol.ty).is_some()
        {
            return None;
        }
        let object = match self.speller.own_lvalue(id, at) {
            Some(lvalue) => lvalue.operand(),
            None => self.names.marker(Key::Quoted(Entity::Symbol(id))),
        };
        self.has_type(&object, symbol.ty, at)
    }

    /// The condition that `operand` has this type, with its qualifiers.
    fn has_type(&self, operand: &str, ty: Type, at: At) -> Option<String> {
        let types = self.unit.types;
        let mut parts = std::iter::successors(Some(ty), |&ty| types.derived_from(ty)).enumerate();
        // gcc keeps a function's `const` and `noreturn` as qualifiers, which count behind a pointer.
        if let Some((depth, function)) = parts.find(|&(_, part)| types.is_function(part)) {
            // A calling convention has no place in the name of a function type, but has in a pointer's.
            let pointer = self.speller.compatible_type_name(types.pointer_to(function), at)?;
            let (stars, name) = ("*".repeat(depth), format!("__typeof__(*({pointer})0)"));
            let is_block = function.quals != Quals::NONE;
            return (!is_block).then(|| {
                format!("__builtin_types_compatible_p(__typeof__({stars}{operand}), {name})")
            });
        }
        // The compilers and their versions differ on the name of a comparison's elements.
        if matches!(types.kind(ty), TypeKind::Vector { .. }) {
            return Some(format!(
                "sizeof(__typeof__({operand})) == sizeof({})",
                self.speller.compatible_type_name(ty, at)?
            ));
        }
        let pointer = self.speller.compatible_type_name(types.pointer_to(ty), at)?;
        Some(format!("__builtin_types_compatible_p(__typeof__({operand}) *, {pointer})"))
    }

    fn claim_of(&self, id: SymbolId, place: Span) -> Diagnostic {
        let program = self.unit.program;
        self.claim(place, &format!("`{}`", program.name_of(id)), program[id].ty)
    }

    fn claim(&self, place: Span, subject: &str, ty: Type) -> Diagnostic {
        let message = format!(
            "plainc takes {subject} to have the type `{}`, but the compiler gives it another",
            self.unit.program.describe(ty)
        );
        Diagnostic::error(Code::UnknownType, place, message).help("an option or a pragma that plainc does not know may be the cause; cast the value to the type that you mean")
    }
}

/// Whether an expression can be written a second time, in an operand that is not evaluated.
pub(super) fn can_quote(unit: &Unit, context: Context, span: Span) -> bool {
    use TokenKind::*;
    let source = unit.source;
    let is_folded = unit.is_folded(context, span);
    // The body of a lambda is not repeated, only its name.
    let stays =
        |pos| !unit.functions_within(span).any(|it| it.is_moved() && it.braces.contains(pos));
    let is_obstacle = |pos| match source.kind(pos) {
        Static | Defer => true,
        Goto => source.kind(pos - 1) == Return,
        Colon => {
            source.kind(pos - 1) == Identifier
                && matches!(source.kind(pos - 2), Semicolon | LBrace | RBrace)
        }
        Struct | Union => source.kind(pos + 1) == Identifier && source.kind(pos + 2) == LBrace,
        Enum => (pos + 1..pos + 3).any(|pos| matches!(source.kind(pos), LBrace | Colon)),
        // A compound literal outside a function needs constants, and an update in a constant is not lowered.
        LBrace => is_folded,
        _ => false,
    };
    let makes_closure = || unit.closure_calls.within(span).next().is_some();
    let is_blocked = span.positions().any(|pos| is_obstacle(pos) && stays(pos))
        || (context.function.is_none() && makes_closure());
    !is_blocked
}
