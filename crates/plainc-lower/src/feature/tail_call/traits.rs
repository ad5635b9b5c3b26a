//! What a function's declarations and body say that bears on its tail calls.

use plainc_sema::hir::ExprKind;
use plainc_sema::types::{Type, TypeKind};
use plainc_sema::{
    Entity, FunctionId, FunctionKind, FunctionSyntax, Origin, SymbolId, TailCall, attribute_name,
    find_keyword,
};
use plainc_syntax::ast::{Attribute, Derivation};
use plainc_syntax::{Name, Pos, Span, TokenKind};
use rustc_hash::FxHashMap;

use super::calls::Calls;
use crate::service::{Fragment, fragment};
use crate::unit::Unit;

/// The attributes that are about the code of a body, and so go with it to a step.
const BODY_ATTRIBUTES: [&str; 8] = [
    "target",
    "optimize",
    "no_sanitize",
    "no_sanitize_address",
    "no_sanitize_thread",
    "no_sanitize_undefined",
    "section",
    "cold",
];

pub(super) struct Traits<'a> {
    unit: &'a Unit<'a>,
    /// Where each call starts, in order.
    calls: Vec<Pos>,
    /// Where each automatic compound literal or closure starts, in order.
    unnamed_objects: Vec<Pos>,
    /// For the name of each function with tail calls.
    mentions: FxHashMap<Name, Mentions>,
}

/// The tokens that spell a name, whatever they denote.
#[derive(Default)]
struct Mentions {
    count: usize,
    /// For each that is the callee of a tail call, the function that makes the call.
    tail_callers: Vec<FunctionId>,
}

impl<'a> Traits<'a> {
    pub fn new(unit: &'a Unit<'a>, graph: &Calls) -> Self {
        let program = unit.program;
        let (mut calls, mut unnamed_objects) = (Vec::new(), Vec::new());
        let name_of = |id: FunctionId| Some(program[program[id].symbol?].name);
        let mut mentions: FxHashMap<Name, Mentions> =
            graph.callers().filter_map(name_of).map(|name| (name, Mentions::default())).collect();
        if graph.callers().next().is_some() {
            for expr in &program.exprs {
                match expr.kind {
                    ExprKind::Call { .. } => calls.push(expr.span.start),
                    ExprKind::CompoundLiteral { is_static: false, .. } | ExprKind::Closure(_) => {
                        unnamed_objects.push(expr.span.start)
                    }
                    _ => {}
                }
            }
            calls.sort_unstable();
            unnamed_objects.sort_unstable();
            for token in &unit.source.tokens {
                if token.name != Name::NONE
                    && let Some(known) = mentions.get_mut(&token.name)
                {
                    known.count += 1;
                }
            }
            for id in unit.functions() {
                let statements = program[id].tail_statements.iter();
                for call in statements.flat_map(|statement| statement.operand.calls()) {
                    if call.callee.start == call.callee.last() {
                        let name = unit.source.tokens[call.callee.start as usize].name;
                        mentions.entry(name).and_modify(|it| it.tail_callers.push(id));
                    }
                }
            }
        }
        Self { unit, calls, unnamed_objects, mentions }
    }

    fn symbol_attributes(&self, id: SymbolId) -> Vec<&'a Attribute> {
        let program = self.unit.program;
        let mut attributes = Vec::new();
        let linked = Some(program.linked(id)).filter(|&linked| linked != id);
        for origin in [id].into_iter().chain(linked).flat_map(|id| &program[id].origins) {
            let (own, declarator) = match *origin {
                Origin::Declarator { declaration, index, .. } => {
                    let entry = &declaration.declarators[index];
                    (&entry.attributes, &entry.declarator)
                }
                Origin::Definition(definition) => (&definition.attributes, &definition.declarator),
                Origin::Parameter(_) => continue,
            };
            attributes.extend(origin.specifiers().attributes.iter().chain(own));
            for step in &declarator.derivations {
                if let Derivation::Annotated { attributes: inner, .. }
                | Derivation::Pointer { attributes: inner, .. } = step
                {
                    attributes.extend(inner);
                }
            }
        }
        attributes
    }

    /// Those of all its declarations.
    pub fn attributes(&self, id: FunctionId) -> Vec<&'a Attribute> {
        let function = &self.unit.program[id];
        match function.syntax {
            FunctionSyntax::Lambda(lambda) => lambda.attributes.iter().collect(),
            _ => function.symbol.map(|symbol| self.symbol_attributes(symbol)).unwrap_or_default(),
        }
    }

    fn name_of(&self, attribute: &Attribute) -> &'a str {
        attribute_name(self.unit.source.word_at(attribute.name))
    }

    pub fn attributes_named(&self, id: FunctionId, name: &str) -> Vec<&'a Attribute> {
        let mut attributes = self.attributes(id);
        attributes.retain(|attribute| self.name_of(attribute) == name);
        attributes
    }

    pub fn attribute(&self, id: FunctionId, name: &str) -> Option<&'a Attribute> {
        self.attributes_named(id, name).pop()
    }

    pub fn body_attributes(&self, id: FunctionId) -> Fragment {
        let mut kept = self.attributes(id);
        kept.retain(|attribute| BODY_ATTRIBUTES.contains(&self.name_of(attribute)));
        let mut seen = Vec::new();
        kept.retain(|attribute| {
            let text = self.unit.source.excerpt(attribute.span);
            !seen.contains(&text) && {
                seen.push(text);
                true
            }
        });
        Fragment::join(kept.into_iter().map(rewritten), "")
    }

    /// The `target` attribute, if it may decide in which registers the function passes a vector.
    /// Code that passes the same values needs it too.
    pub fn passing_attribute(&self, id: FunctionId) -> Option<&'a Attribute> {
        self.attribute(id, "target").filter(|_| self.widest_vector(id) > 0)
    }

    /// The size of the largest vector in the function's parameters and result, or 0.
    pub fn widest_vector(&self, id: FunctionId) -> u64 {
        let Unit { program, types, .. } = *self.unit;
        let mut pending: Vec<Type> =
            program[id].parameters.iter().map(|&parameter| program[parameter].ty).collect();
        pending.extend(types.signature(program[id].ty).map(|signature| signature.result));
        let mut widest = 0;
        while let Some(ty) = pending.pop() {
            match types.kind(ty) {
                TypeKind::Vector { .. } => {
                    widest = widest.max(types.size_of(ty).unwrap_or(u64::MAX))
                }
                TypeKind::Array(element, _) => pending.push(element),
                TypeKind::Record(tag) => pending.extend(types[tag].fields.iter().map(|it| it.ty)),
                _ => {}
            }
        }
        widest
    }

    fn has_keyword(&self, id: SymbolId, kind: TokenKind) -> bool {
        let mut specifiers = self.unit.program[id].origins.iter().map(Origin::specifiers);
        specifiers.any(|specifiers| find_keyword(self.unit.source, specifiers, kind).is_some())
    }

    fn says_noreturn(&self, attributes: Vec<&Attribute>) -> bool {
        attributes.iter().any(|it| matches!(self.name_of(it), "noreturn" | "_Noreturn"))
    }

    /// To return from such a function is undefined (C23 6.7.13.7), even to a trampoline's loop.
    pub fn is_noreturn(&self, id: FunctionId) -> bool {
        let symbol = self.unit.program[id].symbol;
        self.says_noreturn(self.attributes(id))
            || symbol.is_some_and(|symbol| self.has_keyword(symbol, TokenKind::Noreturn))
    }

    /// Compilers keep the caller's frame for such a callee, so that a backtrace shows it.
    pub fn calls_noreturn(&self, call: &TailCall) -> bool {
        let program = self.unit.program;
        match program.designator(call.callee_value) {
            Some(&ExprKind::Function(id)) => self.is_noreturn(id),
            Some(&ExprKind::Symbol { symbol, .. }) => {
                self.says_noreturn(self.symbol_attributes(symbol))
                    || self.has_keyword(program.linked(symbol), TokenKind::Noreturn)
            }
            _ => false,
        }
    }

    /// Another unit may hold the definition that counts (C23 6.7.5).
    pub fn is_external_inline(&self, id: FunctionId) -> bool {
        let program = self.unit.program;
        let symbol = program[id].symbol.filter(|&symbol| !program[symbol].internal);
        symbol.is_some_and(|symbol| self.has_keyword(symbol, TokenKind::Inline))
    }

    pub fn is_old_style(&self, id: FunctionId) -> bool {
        self.unit.program[id].parameter_syntax().is_some_and(|list| !list.identifiers.is_empty())
    }

    /// Whether the function takes arguments beside those of its type.
    pub fn has_hidden_parameters(&self, id: FunctionId) -> bool {
        let function = &self.unit.program[id];
        function.kind == FunctionKind::Closure || !function.passed_lengths.is_empty()
    }

    /// Whether it calls `setjmp` or the like. gcc knows some of those by name alone.
    pub fn returns_twice(&self, id: FunctionId) -> bool {
        let Unit { program, source, .. } = *self.unit;
        let braces = program[id].braces;
        let is_known = |pos: Pos| {
            let word = source.word_at(pos).trim_start_matches('_');
            matches!(
                word,
                "setjmp" | "sigsetjmp" | "builtin_setjmp" | "savectx" | "vfork" | "getcontext"
            )
        };
        braces.positions().any(|pos| source.kind(pos) == TokenKind::Identifier && is_known(pos))
            || program.references_in(braces).iter().any(|reference| {
                matches!(reference.entity, Entity::Symbol(symbol) if program[symbol].has_linkage
                    && self.symbol_attributes(symbol).iter().any(|it| self.name_of(it) == "returns_twice"))
            })
    }

    pub fn exposes_parameter(&self, id: FunctionId) -> bool {
        let program = self.unit.program;
        program[id].parameters.iter().any(|&parameter| program[parameter].address_taken)
    }

    /// Whether the address of an object of its body may escape.
    pub fn exposes_objects(&self, id: FunctionId) -> bool {
        let Unit { program, types, .. } = *self.unit;
        let braces = program[id].braces;
        count_in(&self.unnamed_objects, braces) > 0
            || program.references_in(braces).iter().any(|reference| {
                let Entity::Symbol(symbol) = reference.entity else { return false };
                let symbol = &program[symbol];
                symbol.is_automatic()
                    && braces.contains(symbol.pos)
                    && (symbol.address_taken || types.is_aggregate(symbol.ty))
            })
    }

    /// The functions that tail-call this one, if nothing else can reach it.
    pub fn sole_callers(&self, id: FunctionId) -> Option<&[FunctionId]> {
        let symbol = &self.unit.program[self.unit.program[id].symbol?];
        let Mentions { count, tail_callers } = self.mentions.get(&symbol.name)?;
        (symbol.internal && *count == symbol.origins.len() + tail_callers.len())
            .then_some(tail_callers)
    }

    /// Whether the function only picks the next one, as an interpreter's `dispatch` does: tail
    /// calls are its only way in, its only way out, and its only calls.
    pub fn is_relay(&self, id: FunctionId, graph: &Calls) -> bool {
        let Unit { program, source, .. } = *self.unit;
        let function = &program[id];
        let count =
            |kind| function.braces.positions().filter(|&pos| source.kind(pos) == kind).count();
        let statements = &function.tail_statements;
        self.sole_callers(id).is_some()
            && count_in(&self.calls, function.braces) == graph.of(id).len()
            && statements.iter().all(|statement| statement.operand.always_calls())
            && [TokenKind::Return, TokenKind::Goto].map(count) == [statements.len(); 2]
            && count(TokenKind::Switch) == 0
    }
}

/// The attribute in GNU's form, with a space after it.
pub(super) fn rewritten(attribute: &Attribute) -> Fragment {
    fragment!["__attribute__((", Span::new(attribute.name, attribute.span.end), ")) "]
}

fn count_in(positions: &[Pos], span: Span) -> usize {
    positions.partition_point(|&pos| pos < span.end)
        - positions.partition_point(|&pos| pos < span.start)
}
