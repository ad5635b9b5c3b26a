//! Writes types and names for a point in the user's code, where names may be hidden or out of scope.
//!
//! A variably modified type is written with objects, and an object that is out of reach is written
//! with its type, so one [`Speller`] does both; `lvalue` has the half that writes objects.

mod lvalue;

use std::cell::RefCell;

use plainc_render::source_form::later;
use plainc_sema::hir::ExprKind;
use plainc_sema::types::{Length, Namer, Spelling, TagId, Type, TypeKind, Unspellable, VlaId};
use plainc_sema::{Entity, FunctionId, SymbolId, SymbolKind};
use plainc_syntax::{Code, Diagnostic, Span, TokenKind};
use plainc_target::IntKind;
use rustc_hash::FxHashMap;

use self::lvalue::Lvalues;
pub(crate) use self::lvalue::{Lvalue, Region};
use super::assumption::Assumptions;
use super::diagnostics::Diagnostics;
use super::key::Key;
use super::names::Names;
use crate::options::Purpose;
use crate::unit::{At, Unit};

pub(crate) struct Speller<'a> {
    unit: &'a Unit<'a>,
    diagnostics: &'a Diagnostics,
    names: &'a Names<'a>,
    assumptions: &'a Assumptions,
    lvalues: Lvalues,
    /// The member or parameter that carries a run-time length into a lambda.
    carriers: RefCell<FxHashMap<(FunctionId, VlaId), String>>,
    /// The temporary that has a run-time length, in the function that computes it.
    held: RefCell<FxHashMap<(Option<FunctionId>, VlaId), String>>,
}

impl<'a> Speller<'a> {
    pub fn new(
        unit: &'a Unit<'a>,
        diagnostics: &'a Diagnostics,
        names: &'a Names<'a>,
        assumptions: &'a Assumptions,
    ) -> Self {
        Self {
            unit,
            diagnostics,
            names,
            lvalues: Lvalues::new(unit.program),
            carriers: RefCell::default(),
            held: RefCell::default(),
            assumptions,
        }
    }

    pub fn try_spell(&self, ty: Type, at: At) -> Result<Spelling, Unspellable> {
        self.unit.types.spell(ty, &mut NamerAt { speller: self, at, any_length: false })
    }

    /// A type that is compatible with `ty`, and has no run-time length.
    pub fn compatible_type_name(&self, ty: Type, at: At) -> Option<String> {
        let spelling =
            self.unit.types.spell(ty, &mut NamerAt { speller: self, at, any_length: true });
        spelling.ok().map(|spelling| spelling.type_name())
    }

    /// Reports a type that cannot be written; what it then gives is never rendered.
    pub fn spell(&self, ty: Type, at: At) -> Spelling {
        self.try_spell(ty, at).unwrap_or_else(|reason| self.unspellable(reason, at.span))
    }

    /// Writes a type for a prototype, where a run-time length is `*`.
    pub fn spell_parameter(&self, ty: Type, at: At) -> Spelling {
        let spelling = self
            .unit
            .types
            .spell_parameter(ty, &mut NamerAt { speller: self, at, any_length: false });
        spelling.unwrap_or_else(|reason| self.unspellable(reason, at.span))
    }

    pub fn type_name(&self, ty: Type, at: At) -> String {
        self.spell(ty, at).type_name()
    }

    pub fn unspellable(&self, reason: Unspellable, span: Span) -> Spelling {
        let unknown = Diagnostic::error(
            Code::UnknownType,
            span,
            "lowering this needs a type that plainc cannot work out",
        );
        self.diagnostics.push(match reason {
            Unspellable::Unknown(cause) => {
                self.unit.program.mistake_in(cause).unwrap_or_else(|| {
                    let error = if cause == span {
                        unknown
                    } else {
                        unknown.label(cause, "the type of this is not known")
                    };
                    error.help("mend it if it is wrong; otherwise cast it to its type")
                })
            }
            Unspellable::Length(length) => Diagnostic::error(
                Code::VariablyModified,
                span,
                "lowering this needs an array length that no object in scope holds",
            )
            .label(self.unit.program[length].tokens, "this length")
            .help("store the value in a variable of its type first"),
            Unspellable::AddressSpace => {
                unknown.help("its address space can be written only through a typedef; give it one")
            }
            Unspellable::Undeduced => unknown.help("write the type in place of `auto`"),
        });
        Spelling::default()
    }

    /// An expression for a run-time length: what the function was given, or the size of an object.
    pub fn length(&self, id: VlaId, at: At) -> Option<String> {
        let (program, function) = (self.unit.program, at.function?);
        if let Some(carried) = self.carried_length(id, self.unit.moved_owner(Some(function))) {
            return Some(carried);
        }
        let is_usable = |symbol: SymbolId| {
            self.unit.moved_owner(program[symbol].home.function)
                == self.unit.moved_owner(Some(function))
                && self.unit.is_visible(Entity::Symbol(symbol), at)
        };
        for &holder in program[id].holders.iter().filter(|&&holder| is_usable(holder)) {
            let name = program.name_of(holder);
            let mut object = match program[holder].kind {
                SymbolKind::Typedef => format!("*({name} *)0"),
                SymbolKind::Object(_) if at.pos != Some(program[holder].pos) => name.to_owned(),
                _ => continue,
            };
            let mut ty = Some(program[holder].ty);
            while let Some(part) = ty.filter(|&ty| !self.unit.types.is_function(ty)) {
                if matches!(self.unit.types.element(part), Some((_, Length::Variable(found))) if found == id)
                {
                    return Some(format!("sizeof {object} / sizeof *{object}"));
                }
                (ty, object) = (self.unit.types.derived_from(part), format!("*{object}"));
            }
        }
        if let Some(held) = self
            .held
            .borrow()
            .get(&(at.function, id))
            .filter(|_| at.span.encloses(program[id].tokens))
        {
            return Some(held.clone());
        }
        // A cast in the very expression, to a length that is just a name.
        let ExprKind::Load(length) = program[program[id].length].kind else { return None };
        let ExprKind::Symbol { symbol, .. } = program[length].kind else { return None };
        let is_steady =
            at.span.encloses(program[id].tokens) && !program[program[id].length].has_effects;
        is_steady.then(|| self.lvalue_of(symbol, at).operand())
    }

    /// In migrated code, a `long` that the user never wrote stands for something like `size_t`.
    pub fn warn_of_target_type(&self, ty: Type, at: At, origin: Span) {
        let is_long = matches!(
            self.unit.types.written_kind(ty),
            TypeKind::Int(IntKind::Long | IntKind::ULong)
        );
        if self.unit.options.purpose != Purpose::Migrate || !is_long {
            return;
        }
        let program = self.unit.program;
        let says_long = |pos| match self.unit.source.kind(pos) {
            TokenKind::Number => {
                self.unit.source.bytes(pos).iter().any(|byte| b"lL".contains(byte))
            }
            kind => kind == TokenKind::Long,
        };
        let names_long = |reference: &plainc_sema::Reference| {
            let Entity::Symbol(symbol) = reference.entity else { return true };
            let mut parts = std::iter::successors(Some(program[symbol].ty), |&ty| {
                self.unit.types.derived_from(ty)
            });
            reference.usage != plainc_sema::Usage::Declaration
                && parts.any(|part| {
                    matches!(
                        self.unit.types.written_kind(part),
                        TypeKind::Int(IntKind::Long | IntKind::ULong) | TypeKind::Record(_)
                    )
                })
        };
        let measures =
            origin.positions().any(|pos| self.unit.source.kind(pos) == TokenKind::Sizeof);
        if !origin.positions().any(says_long)
            && (measures || !program.references_in(origin).iter().any(names_long))
        {
            let message = format!(
                "the type is written as `{}`, which is right for this target but may not be for another",
                program.describe(ty)
            );
            self.diagnostics.push(
                Diagnostic::warning(Code::TargetDependent, at.span, message)
                    .help("cast the value to the type that you mean, such as `size_t`"),
            );
        }
    }

    /// Records the member or parameter that carries a run-time length into a lambda.
    pub fn carry_length(&self, id: FunctionId, length: VlaId, name: String) {
        self.carriers.borrow_mut().entry((id, length)).or_insert(name);
    }

    pub fn hold_length(&self, length: VlaId, function: Option<FunctionId>, name: String) {
        self.held.borrow_mut().insert((function, length), name);
    }

    pub fn carrier(&self, id: FunctionId, length: VlaId) -> String {
        self.carriers.borrow()[&(id, length)].clone()
    }

    /// An expression for a run-time length that was carried into this function.
    pub fn carried_length(&self, length: VlaId, function: Option<FunctionId>) -> Option<String> {
        let id = function?;
        let name = self.carriers.borrow().get(&(id, length))?.clone();
        Some(if self.unit.program[id].passed_lengths.contains(&length) {
            name
        } else {
            format!("{}->{name}", self.names.environment())
        })
    }

    pub fn nullptr_specifier(&self, item: usize) -> String {
        match self.unit.dialect.nullptr {
            true => "__typeof__(nullptr)".into(),
            false => format!("__typeof__(struct {} *)", self.names.marker(Key::Nullptr(item))),
        }
    }

    /// A name for a function or object that an inner declaration hides.
    pub fn unhidden(&self, entity: Entity, at: At) -> String {
        let Entity::Symbol(wanted) = entity else { return String::new() };
        let name = self.unit.program[wanted].name;
        // What hides it gets another name instead, unless that has linkage.
        let mut pos = at.pos;
        // An implicit capture has no scope of its own, but nothing outside its closure can hide it.
        let is_left_behind = |hider: SymbolId| {
            let program = self.unit.program;
            matches!(program[wanted].kind, SymbolKind::Capture(_))
                && program[wanted]
                    .home
                    .function
                    .is_some_and(|it| program[hider].pos < program[it].span.start)
        };
        while let Some(Entity::Symbol(hider)) = pos.and_then(|pos| {
            self.unit.program.block_scope_meaning(name, plainc_sema::Namespace::Ordinary, pos)
        }) {
            if self.unit.program[hider].has_linkage || hider == wanted || is_left_behind(hider) {
                break;
            }
            self.rename_in_place(hider, at);
            pos = self.unit.program[hider].pos.checked_sub(1);
        }
        self.names.marker(Key::Visible(entity))
    }

    fn rename_in_place(&self, id: plainc_sema::SymbolId, at: At) {
        let (symbol, key) = (&self.unit.program[id], Key::Hoisted(Entity::Symbol(id)));
        if matches!(symbol.kind, plainc_sema::SymbolKind::Capture(_)) {
            let message = format!(
                "this needs the file-scope `{}`, which a capture hides",
                self.unit.program.name_of(id)
            );
            self.diagnostics.refuse(at.span, message, "rename the capture");
        } else if self.names.given(key).is_none() {
            let name = self.names.fresh_global(at.item, self.unit.program.name_of(id));
            self.names.give(key, name);
        }
    }
}

/// Names the parts of a type for code at one token.
struct NamerAt<'s, 'a> {
    speller: &'s Speller<'a>,
    at: At,
    /// Every length is compatible with a run-time one, so any will do.
    any_length: bool,
}

impl Namer for NamerAt<'_, '_> {
    fn typedef(&mut self, id: SymbolId) -> Option<String> {
        let (speller, at) = (self.speller, self.at);
        let symbol = &speller.unit.program[id];
        if let Some(name) = &symbol.as_macro {
            return Some(later::word(name));
        }
        let is_movable = !speller.unit.types.is_variably_modified(symbol.ty)
            || symbol.home.function == at.function;
        let is_builtin = symbol.home.item == usize::MAX;
        let is_declared = !symbol.home.file_scope || symbol.home.item < at.item || is_builtin;
        let entity = Entity::Symbol(id);
        match (speller.unit.is_visible(entity, at), symbol.home.file_scope) {
            _ if !is_declared || !is_movable => None,
            (true, true) => Some(speller.unit.program.name_of(id).into()),
            (true, false) => Some(speller.names.marker(Key::Visible(entity))),
            // Only the typedef itself has its attributes.
            _ if !symbol.marks_type || self.any_length => None,
            (false, true) => Some(speller.unhidden(entity, at)),
            (false, false) => Some(speller.names.marker(Key::Hoisted(entity))),
        }
    }

    fn tag(&mut self, id: TagId) -> String {
        let tag = &self.speller.unit.types[id];
        if let Some(name) =
            tag.typedef.filter(|_| tag.name.is_none()).and_then(|typedef| self.typedef(typedef))
        {
            return name;
        }
        let (speller, at, entity) = (self.speller, self.at, Entity::Tag(id));
        let is_earlier = tag.home.item < at.item || at.pos.is_some_and(|pos| tag.pos < pos);
        let key = match tag.name {
            Some(_) if is_earlier && speller.unit.is_visible(entity, at) => Key::Visible(entity),
            Some(_) if is_earlier && tag.home.file_scope => {
                return speller.names.marker(Key::Alias(id, at.item));
            }
            _ => Key::Hoisted(entity),
        };
        format!("{} {}", tag.kind.keyword(), speller.names.marker(key))
    }

    fn length(&mut self, length: VlaId) -> Option<String> {
        if self.any_length { Some("1".into()) } else { self.speller.length(length, self.at) }
    }

    fn nullptr(&mut self) -> String {
        self.speller.nullptr_specifier(self.at.item)
    }
}
