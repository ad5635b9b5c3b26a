//! What stands for an automatic object once code has moved.

use std::cell::RefCell;

use plainc_sema::hir::ExprKind;
use plainc_sema::types::Type;
use plainc_sema::{Capture, FunctionId, Program, SymbolId, SymbolKind};
use plainc_syntax::{Name, Pos, Source, Span};
use rustc_hash::FxHashMap;

use super::Speller;
use crate::service::assumption::Assumption;
use crate::service::key::Key;
use crate::unit::At;

/// An expression that designates an object (C23 6.3.2.1).
#[derive(Clone, Debug)]
pub(crate) enum Lvalue {
    /// A postfix expression.
    Direct(String),
    /// What this pointer points to.
    Behind(String),
}

impl Lvalue {
    /// For use before a postfix operator.
    pub fn operand(&self) -> String {
        match self {
            Lvalue::Direct(text) => text.clone(),
            Lvalue::Behind(pointer) => format!("(*{pointer})"),
        }
    }

    pub fn value(&self) -> String {
        match self {
            Lvalue::Direct(text) => text.clone(),
            Lvalue::Behind(pointer) => format!("*{pointer}"),
        }
    }

    pub fn address(&self) -> String {
        match self {
            Lvalue::Direct(text) => format!("&{text}"),
            Lvalue::Behind(pointer) => pointer.clone(),
        }
    }
}

/// Some of the user's tokens, and the pragmas among them.
#[derive(Clone, Copy)]
pub(crate) struct Region {
    pub tokens: Span,
    /// The first token of a pragma that counts. Those on the same statement may come too early.
    pub pragmas_from: Pos,
}

impl Region {
    fn contains(self, source: &Source, pos: Pos) -> bool {
        self.tokens.contains(source.position_in_unit(pos))
            && (pos <= source.end() || pos >= self.pragmas_from)
    }
}

pub(super) struct Lvalues {
    /// Captures, and objects that live in a temporary.
    relocated: RefCell<FxHashMap<SymbolId, Lvalue>>,
    /// The objects that another stands in for in part of their scope, outermost first.
    stand_ins: RefCell<FxHashMap<SymbolId, Vec<(Region, String)>>>,
    /// The implicit captures of each closure, by name.
    implicit: RefCell<FxHashMap<(FunctionId, Name), SymbolId>>,
    /// The uses whose type is not their symbol's, because `[=]` makes it `const`.
    retyped: FxHashMap<Pos, Type>,
}

impl Lvalues {
    pub fn new(program: &Program) -> Self {
        let retyped = program.exprs.iter().filter_map(|expr| match expr.kind {
            ExprKind::Symbol { symbol, .. }
                if program[symbol].is_automatic() && program[symbol].ty != expr.ty =>
            {
                Some((expr.span.start, expr.ty))
            }
            _ => None,
        });
        Self {
            relocated: RefCell::default(),
            stand_ins: RefCell::default(),
            implicit: RefCell::default(),
            retyped: retyped.collect(),
        }
    }
}

impl Speller<'_> {
    pub fn lvalue_of(&self, id: SymbolId, at: At) -> Lvalue {
        let is_at_home = self.unit.moved_owner(self.unit.program[id].home.function)
            == self.unit.moved_owner(at.function);
        self.changed_lvalue(id, at, is_at_home).unwrap_or_else(|| {
            Lvalue::Direct(self.names.marker(Key::Visible(plainc_sema::Entity::Symbol(id))))
        })
    }

    /// What stands for an object that belongs to the function at `at`, unless its name does.
    pub fn own_lvalue(&self, id: SymbolId, at: At) -> Option<Lvalue> {
        let is_at_home = self.unit.moved_owner(self.unit.program[id].home.function)
            == self.unit.moved_owner(at.function);
        self.stand_in(id, at).or_else(|| self.relocated(id)).filter(|_| is_at_home)
    }

    /// `None` if the object's own name still does. `is_at_home` says that the code at `at` stays
    /// in one function with the object.
    pub fn changed_lvalue(&self, id: SymbolId, at: At, is_at_home: bool) -> Option<Lvalue> {
        let symbol = &self.unit.program[id];
        if is_at_home {
            if let Some(lvalue) = self
                .capture_in_header(id, at)
                .or_else(|| self.stand_in(id, at))
                .or_else(|| self.relocated(id))
            {
                return Some(lvalue);
            }
            if matches!(symbol.kind, SymbolKind::Object(_)) {
                return None;
            }
        }
        if symbol.constexpr {
            self.assumptions.note(Assumption::Constant(id));
            return Some(Lvalue::Direct(self.names.marker(Key::Constant(id))));
        }
        // The checker has made sure that only the type matters here.
        let ty =
            at.pos.and_then(|pos| self.lvalues.retyped.get(&pos)).copied().unwrap_or(symbol.ty);
        self.assumptions.note(Assumption::Declared { symbol: id, used: at.span });
        Some(self.equivalent_capture(id, ty, at).unwrap_or_else(|| self.phantom(ty, at)))
    }

    /// An lvalue of a type, for an operand that is not evaluated: `*(T *)0`.
    pub fn phantom(&self, ty: Type, at: At) -> Lvalue {
        Lvalue::Behind(format!("({})0", self.type_name(self.unit.types.pointer_to(ty), at)))
    }

    /// From now on, `lvalue` stands for the object.
    pub fn relocate(&self, id: SymbolId, lvalue: Lvalue) {
        self.lvalues.relocated.borrow_mut().insert(id, lvalue);
    }

    pub fn relocated(&self, id: SymbolId) -> Option<Lvalue> {
        self.lvalues.relocated.borrow().get(&id).cloned()
    }

    /// Within `region`, the object `name` stands for this one.
    pub fn add_stand_in(&self, id: SymbolId, region: Region, name: String) {
        self.lvalues.stand_ins.borrow_mut().entry(id).or_default().push((region, name));
    }

    fn stand_in(&self, id: SymbolId, at: At) -> Option<Lvalue> {
        let (all, pos) = (self.lvalues.stand_ins.borrow(), at.pos?);
        let (_, name) =
            all.get(&id)?.iter().rfind(|(region, _)| region.contains(self.unit.source, pos))?;
        Some(Lvalue::Direct(name.clone()))
    }

    pub fn note_implicit_capture(&self, closure: FunctionId, capture: SymbolId) {
        self.lvalues
            .implicit
            .borrow_mut()
            .insert((closure, self.unit.program[capture].name), capture);
    }

    /// The implicit capture that an unevaluated use of an outer object can be written with.
    fn equivalent_capture(&self, id: SymbolId, ty: Type, at: At) -> Option<Lvalue> {
        let closure = at.function.filter(|&closure| {
            at.pos.is_some_and(|pos| self.unit.program[closure].braces.contains(pos))
        })?;
        let capture =
            *self.lvalues.implicit.borrow().get(&(closure, self.unit.program[id].name))?;
        self.relocated(capture).filter(|_| self.unit.program[capture].ty == ty)
    }

    /// In the parameter list, a capture's local does not exist yet.
    fn capture_in_header(&self, id: SymbolId, at: At) -> Option<Lvalue> {
        let SymbolKind::Capture(index) = self.unit.program[id].kind else { return None };
        let closure = &self.unit.program[self.unit.program[id].home.function?];
        let capture = closure
            .captures
            .get(index)
            .filter(|_| at.pos.is_some_and(|pos| pos < closure.braces.start))?;
        let member = self.capture_member(capture, at);
        Some(if capture.by_lvalue {
            Lvalue::Behind(member)
        } else if member.starts_with('(') {
            Lvalue::Direct(format!("({member})"))
        } else {
            Lvalue::Direct(member)
        })
    }

    /// The member for a capture, with its variably modified type restored.
    pub fn capture_member(&self, capture: &Capture, at: At) -> String {
        let (stored, name) = (self.stored_type(capture), self.unit.program.name_of(capture.symbol));
        let cast = if self.unit.types.is_variably_modified(stored) {
            format!("({})", self.type_name(stored, at))
        } else {
            String::new()
        };
        format!("{cast}{}->{name}", self.names.environment())
    }

    /// The type of a capture's member in its closure.
    pub fn stored_type(&self, capture: &Capture) -> Type {
        let ty = self.unit.program[capture.symbol].ty;
        if capture.by_lvalue { self.unit.types.pointer_to(ty) } else { ty.unqualified() }
    }
}
