//! What stands for an automatic object once code has moved.

use plainc_sema::hir::ExprKind;
use plainc_sema::types::Type;
use plainc_sema::{Program, SymbolId, SymbolKind};
use plainc_syntax::Pos;
use rustc_hash::FxHashMap;

use super::{At, Key};
use crate::lowering::Lowering;

/// An lvalue.
#[derive(Clone, Debug)]
pub(crate) enum Place {
    /// A postfix expression.
    Direct(String),
    /// What this pointer points to.
    Behind(String),
}

impl Place {
    /// For use before a postfix operator.
    pub fn operand(&self) -> String {
        match self {
            Place::Direct(text) => text.clone(),
            Place::Behind(pointer) => format!("(*{pointer})"),
        }
    }

    pub fn value(&self) -> String {
        match self {
            Place::Direct(text) => text.clone(),
            Place::Behind(pointer) => format!("*{pointer}"),
        }
    }

    pub fn address(&self) -> String {
        match self {
            Place::Direct(text) => format!("&{text}"),
            Place::Behind(pointer) => pointer.clone(),
        }
    }
}

pub(crate) struct Places {
    /// Captures, and objects that live in a temporary.
    pub relocated: FxHashMap<SymbolId, Place>,
    /// The uses whose type is not their symbol's, because `[=]` makes it `const`.
    retyped: FxHashMap<Pos, Type>,
}

impl Places {
    pub fn new(program: &Program) -> Self {
        let retyped = program.exprs.iter().filter_map(|expr| match expr.kind {
            ExprKind::Symbol { symbol, .. }
                if program[symbol].is_automatic() && program[symbol].ty != expr.ty =>
            {
                Some((expr.span.start, expr.ty))
            }
            _ => None,
        });
        Self { relocated: FxHashMap::default(), retyped: retyped.collect() }
    }
}

impl Lowering<'_> {
    pub fn place_of(&mut self, id: SymbolId, at: At) -> Place {
        let is_at_home =
            self.moved_owner(self.program[id].home.function) == self.moved_owner(at.function);
        self.changed_place(id, at, is_at_home).unwrap_or_else(|| {
            Place::Direct(self.marker(Key::Visible(plainc_sema::Entity::Symbol(id))))
        })
    }

    /// `None` if the object's own name still does. `is_at_home` says that the code at `at` stays
    /// in one function with the object.
    pub fn changed_place(&mut self, id: SymbolId, at: At, is_at_home: bool) -> Option<Place> {
        let symbol = &self.program[id];
        if is_at_home {
            if let Some(place) =
                self.capture_in_header(id, at).or_else(|| self.places.relocated.get(&id).cloned())
            {
                return Some(place);
            }
            if matches!(symbol.kind, SymbolKind::Object(_)) {
                return None;
            }
        }
        if symbol.constexpr {
            return Some(Place::Direct(self.marker(Key::Constant(id))));
        }
        // The checker has made sure that only the type matters here.
        let ty = at.pos.and_then(|pos| self.places.retyped.get(&pos)).copied().unwrap_or(symbol.ty);
        Some(self.equivalent_capture(id, ty, at).unwrap_or_else(|| self.phantom(ty, at)))
    }

    /// An lvalue of a type, for an operand that is not evaluated: `*(T *)0`.
    pub fn phantom(&mut self, ty: Type, at: At) -> Place {
        Place::Behind(format!("({})0", self.type_name(self.types.pointer_to(ty), at)))
    }
}
