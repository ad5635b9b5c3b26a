//! Finds what folded constants rest on: their own tokens, and the functions, constants and types
//! that those name, to any depth.

use std::cell::OnceCell;

use plainc_sema::hir::{Expr, ExprKind};
use plainc_sema::types::{TagKind, Type};
use plainc_sema::{Answer, Context, Entity, Origin, Premise, SymbolId, SymbolKind, Usage};
use plainc_syntax::{Span, TokenKind};
use rustc_hash::FxHashSet;

use crate::unit::Unit;

/// The constant, or the update, that first needed something.
#[derive(Clone, Copy)]
pub(super) struct User {
    pub context: Context,
    pub span: Span,
}

pub(super) struct Footprint<'a> {
    unit: &'a Unit<'a>,
    /// Every expression, in token order.
    exprs: OnceCell<Vec<&'a Expr>>,
    seen_entities: FxHashSet<Entity>,
    seen_premises: FxHashSet<Span>,
    seen_types: FxHashSet<Type>,
    pub premises: Vec<(&'a Premise<'a>, User)>,
    pub types: Vec<(Type, User)>,
    /// The first that looks at an object's bytes, or counts them between two addresses.
    pub byte_user: Option<User>,
    /// The first with a floating constant that has no suffix.
    pub double_user: Option<User>,
    /// The first with a difference of pointers.
    pub difference_user: Option<User>,
}

impl<'a> Footprint<'a> {
    pub fn new(unit: &'a Unit<'a>) -> Self {
        Self {
            unit,
            exprs: OnceCell::new(),
            seen_entities: FxHashSet::default(),
            seen_premises: FxHashSet::default(),
            seen_types: FxHashSet::default(),
            premises: Vec::new(),
            types: Vec::new(),
            byte_user: None,
            double_user: None,
            difference_user: None,
        }
    }

    pub fn add_constant(&mut self, context: Context, span: Span) {
        if self.unit.fold_around(context, span) == Some(span) {
            self.follow(vec![span], User { context, span });
        }
    }

    pub fn add_object(&mut self, id: SymbolId) {
        let symbol = &self.unit.program[id];
        let context = Context {
            item: symbol.home.item,
            function: symbol.home.function,
            statement: None,
            evaluated: true,
            sequence: symbol.completed,
        };
        let spans = self.definition_of(Entity::Symbol(id));
        self.follow(spans, User { context, span: Span::token(symbol.pos) });
    }

    pub fn add_shape(&mut self, context: Context, ty: Type, span: Span, bits: bool) {
        let user = User { context, span };
        if bits {
            self.byte_user.get_or_insert(user);
        }
        let spans = self.add_type(ty, user);
        self.follow(spans, user);
    }

    /// Adds the choices that lowering follows: where an arm that plainc takes for unevaluated is
    /// lowered as such, and where a `return goto` keeps only the selected one.
    pub fn add_choices(&mut self) {
        let (unit, program) = (self.unit, self.unit.program);
        for premise in program.premises.iter().filter(|premise| {
            program.ast.items[premise.context.item].marked && premise.context.evaluated
        }) {
            let (Answer::Selection { whole, .. } | Answer::Truth { whole, .. }) = premise.answer
            else {
                continue;
            };
            let Some(function) = premise.context.function else { continue };
            let arms = Span::new(premise.span.end, whole.end);
            let names_outer_object = program.references_in(arms).iter().any(|reference| {
                matches!(reference.entity, Entity::Symbol(id) if program[id].is_automatic() && reference.usage == Usage::Unevaluated && (matches!(program[id].kind, SymbolKind::Capture(_)) || unit.moved_owner(program[id].home.function) != unit.moved_owner(Some(function))))
            });
            let has_braces =
                || arms.positions().any(|pos| unit.source.kind(pos) == TokenKind::LBrace);
            let is_tail = || unit.tail_statement_around(function, whole).is_some();
            if (names_outer_object || has_braces() || is_tail())
                && self.seen_premises.insert(premise.span)
            {
                self.premises.push((premise, User { context: premise.context, span: whole }));
            }
        }
    }

    fn follow(&mut self, mut pending: Vec<Span>, user: User) {
        let program = self.unit.program;
        while let Some(span) = pending.pop() {
            // The compiler confirms a premise whole, so what is inside one needs no look.
            let mut rest = span;
            let first = program.premises.partition_point(|premise| premise.span.start < span.start);
            for premise in
                program.premises[first..].iter().take_while(|premise| premise.span.start < span.end)
            {
                if premise.span.start < rest.start || !span.encloses(premise.span) {
                    continue;
                }
                if self.seen_premises.insert(premise.span) {
                    self.premises.push((premise, user));
                }
                self.follow_names(Span::new(rest.start, premise.span.start), &mut pending);
                rest.start = premise.span.end;
            }
            self.follow_names(rest, &mut pending);
            for expr in self.exprs_in(span) {
                self.note_operation(expr, user);
                pending.extend(self.add_type(expr.ty, user));
            }
        }
    }

    fn follow_names(&mut self, span: Span, pending: &mut Vec<Span>) {
        for reference in self.unit.program.references_in(span) {
            pending.extend(self.definition_of(reference.entity));
        }
    }

    /// The tokens that give an entity its meaning, the first time that they are asked for.
    fn definition_of(&mut self, entity: Entity) -> Vec<Span> {
        let program = self.unit.program;
        if !self.seen_entities.insert(entity) {
            return Vec::new();
        }
        let symbol = match entity {
            Entity::Tag(tag) => return self.unit.types[tag].definition.into_iter().collect(),
            Entity::Symbol(id) => &program[id],
        };
        match symbol.kind {
            SymbolKind::Enumerator(tag, _) => self.definition_of(Entity::Tag(tag)),
            SymbolKind::Function => symbol
                .definition
                .filter(|_| symbol.constexpr)
                .map(|id| program[id].span)
                .into_iter()
                .collect(),
            _ => {
                let declarations = symbol.origins.iter().filter_map(|origin| match *origin {
                    Origin::Declarator { declaration, index, .. } => {
                        Some((declaration, &declaration.declarators[index]))
                    }
                    _ => None,
                });
                let spans = declarations.map(|(declaration, entry)| {
                    [
                        declaration.specifiers.span,
                        if symbol.constexpr || symbol.readable.is_some() {
                            entry.span
                        } else {
                            entry.declarator.span
                        },
                    ]
                });
                spans.flatten().collect()
            }
        }
    }

    /// Adds a type and those that it is made of, and gives the definitions of the new records.
    fn add_type(&mut self, ty: Type, user: User) -> Vec<Span> {
        let (types, mut pending, mut spans) = (self.unit.types, vec![ty], Vec::new());
        while let Some(ty) = pending.pop() {
            let ty = types.make(types.kind(ty));
            if !self.seen_types.insert(ty) {
                continue;
            }
            self.types.push((ty, user));
            pending
                .extend(types.element(ty).map(|(element, _)| element).or(types.complex_part(ty)));
            if let Some(tag) = types.record(ty) {
                pending.extend(types[tag].fields.iter().map(|field| field.ty));
                spans.extend(self.definition_of(Entity::Tag(tag)));
            }
        }
        spans
    }

    fn note_operation(&mut self, expr: &Expr, user: User) {
        let (program, types) = (self.unit.program, self.unit.types);
        let slot = match expr.kind {
            ExprKind::Member { tag, .. } if types[tag].kind == TagKind::Union => {
                &mut self.byte_user
            }
            ExprKind::Convert(operand) if self.reinterprets(program[operand].ty, expr.ty) => {
                &mut self.byte_user
            }
            // As `memcpy` and its kin do.
            ExprKind::Call { ref arguments, .. } | ExprKind::Builtin(_, ref arguments)
                if arguments.iter().any(|&argument| {
                    types.pointee(program[argument].ty).is_some_and(|ty| types.is_void(ty))
                }) =>
            {
                &mut self.byte_user
            }
            ExprKind::PointerDifference(..) => &mut self.difference_user,
            ExprKind::Scalar(_) if types.float_kind(expr.ty).is_some() => &mut self.double_user,
            _ => return,
        };
        slot.get_or_insert(user);
    }

    /// A conversion from a pointer, to an integer or to a pointer to something else.
    fn reinterprets(&self, from: Type, to: Type) -> bool {
        let types = self.unit.types;
        match (types.pointee(from), types.pointee(to)) {
            (Some(from), Some(to)) => {
                !types.is_void(to) && !types.compatible(from.unqualified(), to.unqualified())
            }
            (Some(_), None) => !types.is_bool(to),
            _ => false,
        }
    }

    fn exprs_in(&self, span: Span) -> Vec<&'a Expr> {
        let exprs = self.exprs.get_or_init(|| {
            let mut exprs: Vec<&Expr> = self.unit.program.exprs.iter().collect();
            exprs.sort_by_key(|expr| expr.span.start);
            exprs
        });
        let start = |pos| exprs.partition_point(|expr| expr.span.start < pos);
        exprs[start(span.start)..start(span.end)].to_vec()
    }
}
