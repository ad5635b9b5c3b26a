//! Warns where a written-out value or type holds only for this configuration, and leaves an
//! assertion that stops any other.
//!
//! ```c
//! // before, with `WIDTH` under `#ifndef`
//! char line[round_up(WIDTH, 16)];
//! // after
//! _Static_assert(WIDTH == 70, "this code was worked out for another WIDTH");
//! char line[80];
//! ```

use plainc_render::source_form::later;
use plainc_render::source_form::migration::{Dependence, Search, Surroundings};
use plainc_sema::hir::{BinaryOp, ExprId, ExprKind, UnaryOp};
use plainc_sema::types::{Type, TypeKind};
use plainc_sema::{Entity, Origin, Passing, Program, SymbolId, SymbolKind};
use plainc_syntax::ast::{ArrayLength, Derivation};
use plainc_syntax::{Code, Diagnostic, Span, TokenKind, with_stack};
use rustc_hash::FxHashSet;

use crate::service::{Assumption, Chunk, Fragment, Services};

pub(crate) fn guard(services: Services, surroundings: &Surroundings) {
    let (unit, program) = (services.unit, services.unit.program);
    let mut guards = Guards { services, surroundings, asserted: FxHashSet::default() };
    for assumption in services.assumptions.so_far() {
        match assumption {
            Assumption::Folded(_, span) => guards.check(span, "value", |walk| walk.value_of(span)),
            Assumption::Deduced(deduction) | Assumption::Unqualified(deduction) => {
                let mut ty = program[deduction.value].ty;
                if matches!(assumption, Assumption::Deduced(_)) {
                    ty = program.types.value_type(ty);
                }
                guards.check_type(deduction.tokens, ty, |walk| walk.type_of(deduction.value));
            }
            Assumption::Captured { closure, source } => {
                let captures = &program[closure].captures;
                let own = captures.iter().find(|capture| capture.source == Some(source));
                let place = own.map_or(program[closure].span, |it| {
                    it.tokens.unwrap_or(program[it.value].span)
                });
                guards.check_type(place, program[source].ty, |walk| walk.declared_type(source));
            }
            Assumption::Declared { symbol, used } => {
                guards.check_type(used, program[symbol].ty, |walk| walk.declared_type(symbol))
            }
            _ => {}
        }
    }
    // Moved code gets a copy of such a constant's value.
    for reference in &program.references {
        if let Entity::Symbol(id) = reference.entity
            && program[id].constexpr
            && program[id].is_automatic()
            && unit.moved_owner(program[id].home.function) != unit.moved_owner(reference.function)
        {
            guards
                .check(Span::token(program[id].pos), "value", |walk| walk.entity(reference.entity));
        }
    }
    for (pos, name) in &surroundings.style.written_out {
        guards.check(Span::token(*pos), "macro call", |walk| walk.search.expansion_of(name, *pos));
    }
    warn_of_unseen_uses(services, surroundings);
    warn_of_ignored_openmp(services);
}

struct Guards<'s, 'a> {
    services: Services<'s>,
    surroundings: &'s Surroundings<'a>,
    /// Each assertion, with the state of the macros where it stands.
    asserted: FxHashSet<([usize; 3], Vec<String>)>,
}

impl<'s, 'a> Guards<'s, 'a> {
    fn item_of(&self, place: Span) -> usize {
        let unit = self.services.unit;
        unit.program
            .ast
            .items
            .partition_point(|item| item.span.end <= unit.source.position_in_unit(place.start))
    }

    fn walk(&self, place: Span) -> Walk<'s, 'a> {
        let program = self.services.unit.program;
        let item = program.ast.items[self.item_of(place)].span;
        let search = Search::new(self.surroundings, place.start, item);
        Walk {
            program,
            search,
            seen: FxHashSet::default(),
            has_lengths: false,
            unpromoted: Vec::new(),
        }
    }

    fn check_type(&mut self, place: Span, ty: Type, gather: impl FnOnce(&mut Walk)) {
        let (program, types) = (self.services.unit.program, self.services.unit.types);
        self.check(place, "type", |walk| {
            let mut part = Some(ty);
            while let Some(ty) = part {
                if let TypeKind::Alias { symbol, .. } = types.written_kind(ty) {
                    program[symbol].as_macro.iter().for_each(|name| walk.search.ignore(name));
                    break;
                }
                walk.has_lengths |= types.is_array(ty);
                part = types.derived_from(ty);
            }
            gather(walk);
        });
    }

    fn check(&mut self, place: Span, subject: &str, gather: impl FnOnce(&mut Walk)) {
        let mut walk = self.walk(place);
        gather(&mut walk);
        let found = walk.search.found;
        if let Some(first) = found.first() {
            let message = format!(
                "this {subject} is written out for the present `{}`, which a build can change",
                first.name
            );
            let help = match found.iter().any(|it| !it.assertion.is_empty()) {
                true => {
                    "an assertion now stops such a build; to allow it, write this by hand so that it follows the macro"
                }
                false => "nothing can assert that; write this by hand so that it follows the macro",
            };
            self.services
                .diagnostics
                .push(Diagnostic::warning(Code::TargetDependent, place, message).help(help));
        }
        self.assert(found, place);
        for ty in walk.unpromoted {
            let mut walk = self.walk(place);
            walk.meaning_of(ty);
            if !walk.search.found.is_empty() {
                walk.search.assert_unpromoted(&self.services.unit.program.describe(ty));
                self.assert(walk.search.found, place);
            }
        }
    }

    fn assert(&mut self, found: Vec<Dependence>, place: Span) {
        let item = self.item_of(place);
        let span = self.services.unit.program.ast.items[item].span;
        for Dependence { assertion, is_after_item, .. } in found {
            let code = Fragment(assertion.iter().map(|line| later::line(line)).collect());
            let pos = if is_after_item { span.last() } else { span.start };
            let state = self.surroundings.macro_state_at(pos);
            if !code.is_empty() && self.asserted.insert((state, assertion)) {
                let chunk = Chunk::generated(item, 0, pos, code);
                self.services.hoisting.hoist(Chunk { after_item: is_after_item, ..chunk });
            }
        }
    }
}

/// Follows what a value or a type comes from, and shows those tokens to the search.
struct Walk<'s, 'a> {
    program: &'s Program<'s>,
    search: Search<'s, 'a>,
    seen: FxHashSet<Entity>,
    /// The type that is written has an array's length in it.
    has_lengths: bool,
    /// Integer types that stand for the result of arithmetic on themselves.
    unpromoted: Vec<Type>,
}

impl Walk<'_, '_> {
    fn value_of(&mut self, span: Span) {
        self.search.value_of(span);
        for reference in self.program.references_in(span) {
            with_stack(|| self.entity(reference.entity));
        }
    }

    fn entity(&mut self, entity: Entity) {
        if !self.seen.insert(entity) {
            return;
        }
        let program = self.program;
        let id = match entity {
            Entity::Symbol(id) => id,
            Entity::Tag(tag) => {
                return program.types[tag].definition.into_iter().for_each(|it| self.value_of(it));
            }
        };
        if let SymbolKind::Enumerator(tag, _) = program[id].kind {
            return self.entity(Entity::Tag(tag));
        }
        let has_value = program[id].constexpr || program[id].ty.is_const();
        for origin in &program[id].origins {
            match *origin {
                Origin::Definition(definition) if has_value => self.value_of(definition.span),
                Origin::Declarator { declaration, index, .. } => {
                    let entry = &declaration.declarators[index];
                    let is_counted = has_value || program.types.is_array(program[id].ty);
                    self.value_of(declaration.specifiers.span);
                    self.value_of(if is_counted { entry.span } else { entry.declarator.span });
                }
                _ => self.value_of(origin.specifiers().span),
            }
        }
    }

    /// What the typedefs and macros of a type stand for.
    fn meaning_of(&mut self, ty: Type) {
        if let TypeKind::Alias { symbol, .. } = self.program.types.written_kind(ty) {
            match &self.program[symbol].as_macro {
                Some(name) => self.search.expansion_of(name, self.program[symbol].pos),
                None => self.entity(Entity::Symbol(symbol)),
            }
        }
    }

    /// A typedef or a macro in the declaration is written again, so it follows any change.
    fn declared_type(&mut self, id: SymbolId) {
        let Some(&origin) = self.program[id].origins.last() else { return };
        let specifiers = origin.specifiers().span;
        match specifiers.positions().any(|pos| self.program.source.kind(pos) == TokenKind::Typeof) {
            true => self.value_of(specifiers),
            false => self.search.type_of(specifiers),
        }
        let (declarator, whole) = match origin {
            Origin::Declarator { declaration, index, .. } => {
                (&declaration.declarators[index].declarator, declaration.declarators[index].span)
            }
            Origin::Parameter(parameter) => (&parameter.declarator, parameter.declarator.span),
            Origin::Definition(_) => return,
        };
        let is_fixed =
            self.has_lengths && !self.program.types.is_variably_modified(self.program[id].ty);
        for derivation in declarator.derivations.iter().filter(|_| is_fixed) {
            match derivation {
                Derivation::Array { length: ArrayLength::Omitted, .. } => self.value_of(whole),
                Derivation::Array { brackets, .. } => self.value_of(*brackets),
                _ => {}
            }
        }
    }

    fn type_of(&mut self, id: ExprId) {
        use ExprKind::*;
        let (program, expr) = (self.program, &self.program[id]);
        let is_comparison = |op| {
            use BinaryOp::*;
            matches!(op, Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual)
        };
        with_stack(|| match expr.kind {
            Symbol { symbol, .. } => self.declared_type(program.shared_object(symbol)),
            Convert(inner) if program[inner].span != expr.span => {
                self.search.type_of(Span::new(expr.span.start, program[inner].span.start))
            }
            Load(inner)
            | Decay(inner)
            | Deref(inner)
            | AddressOf(inner)
            | Convert(inner)
            | Assign(inner, _)
            | Comma(_, inner)
            | Modify { target: inner, .. }
            | PointerAdd { pointer: inner, .. }
            | Call { callee: inner, .. }
            | Statements { value: Some(inner), .. } => self.type_of(inner),
            Member { base, tag, field } => {
                self.type_of(base);
                let (name, body) =
                    (program.types.field(tag, field).name, program.types[tag].definition);
                let declared = body.and_then(|it| {
                    it.positions().find(|&pos| Some(program.source.name(pos)) == name)
                });
                match self.has_lengths {
                    true => self.entity(Entity::Tag(tag)),
                    false => declared.into_iter().for_each(|pos| self.search.presence_of(pos)),
                }
            }
            Binary(op, ..) if is_comparison(op) => {}
            Unary(UnaryOp::Not, _)
            | Logical { .. }
            | Closure(_)
            | Function(_)
            | PointerDifference(..) => {}
            Binary(op, left, _) if op.is_shift() => self.arithmetic(expr.ty, &[left]),
            Binary(_, one, other) | Conditional { then: one, otherwise: other, .. } => {
                self.arithmetic(expr.ty, &[one, other])
            }
            Unary(_, operand) => self.arithmetic(expr.ty, &[operand]),
            _ if program.source.kind(expr.span.start) == TokenKind::Sizeof => {}
            _ => self.search.type_of(expr.span),
        })
    }

    /// The result follows a typedef or a macro only if every operand has it, or is a mere `int`.
    fn arithmetic(&mut self, result: Type, operands: &[ExprId]) {
        let (program, types) = (self.program, &self.program.types);
        let unconverted = |&id: &ExprId| {
            let inner = |&id: &ExprId| match program[id].kind {
                ExprKind::Convert(inner) if program[inner].span == program[id].span => Some(inner),
                _ => None,
            };
            std::iter::successors(Some(id), inner).last().unwrap_or(id)
        };
        let operands: Vec<ExprId> = operands.iter().map(unconverted).collect();
        let follows = match types.written_kind(result) {
            TypeKind::Alias { symbol, .. } => {
                let is_usable =
                    program[symbol].home.file_scope || program[symbol].as_macro.is_some();
                let agrees = |&id: &ExprId| {
                    [result.unqualified(), types.int()].contains(&program[id].ty.unqualified())
                };
                is_usable && operands.iter().all(agrees)
            }
            _ => false,
        };
        self.unpromoted
            .extend((follows && types.is_integer(result)).then_some(result.unqualified()));
        for operand in operands {
            self.type_of(operand);
            if !follows {
                self.search.heed_ignored();
                self.meaning_of(program[operand].ty);
            }
        }
    }
}

/// In a moved body the name of a shared object is a pointer, and only the uses that were compiled
/// got their `*`.
fn warn_of_unseen_uses(Services { unit, diagnostics, .. }: Services, surroundings: &Surroundings) {
    let program = unit.program;
    for function in unit.functions().map(|id| &program[id]) {
        let captured = function.captures.iter().filter(|it| it.by_lvalue).map(|it| it.symbol);
        let handed =
            function.handed().iter().filter(|it| it.passing != Passing::Value).map(|it| it.own);
        for name in captured.chain(handed).map(|id| program.name_of(id)) {
            if let Some(pos) = surroundings.unseen_use(name, function.braces) {
                let message = format!(
                    "a macro here names `{name}` only in another configuration, and it is now a pointer"
                );
                let warning = Diagnostic::warning(Code::TargetDependent, Span::token(pos), message);
                diagnostics.push(warning.help(
                    "migrate with flags under which the macro uses it, or mend that use by hand",
                ));
            }
        }
    }
}

/// Without `-fopenmp` its clauses were not read, and would name the pointers that stand for captures.
fn warn_of_ignored_openmp(Services { unit, diagnostics, .. }: Services) {
    let (program, source) = (unit.program, unit.source);
    for function in unit.functions().map(|id| &program[id]).filter(|_| !unit.dialect.openmp) {
        let mut pragmas = source.directives_before(function.braces).iter();
        let is_openmp = |line: &[u8]| line.split(|&byte| byte == b' ').nth(1) == Some(b"omp");
        if let Some(pragma) = pragmas.find(|it| is_openmp(source.directive_text(it)))
            && (!function.captures.is_empty() || !function.handed().is_empty())
        {
            let message =
                "the OpenMP directive before this was not lowered along with its function";
            let warning =
                Diagnostic::warning(Code::TargetDependent, Span::token(pragma.before), message);
            diagnostics.push(warning.help("migrate with `-fopenmp` if any build has it"));
        }
    }
}
