//! Writes a type at a place in the user's code, where names may be hidden or out of scope.

use plainc_sema::hir::ExprKind;
use plainc_sema::types::{Length, Namer, Spelling, TagId, Type, TypeKind, Unspellable, VlaId};
use plainc_sema::{Context, Entity, FunctionId, Namespace, SymbolId, SymbolKind};
use plainc_syntax::{Code, Diagnostic, Pos, Span, TokenKind};
use plainc_target::IntKind;

use super::Key;
use crate::Purpose;
use crate::lowering::Lowering;

/// Where new code goes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct At {
    pub item: usize,
    /// The token whose scope applies; `None` for file scope, before the item.
    pub pos: Option<Pos>,
    pub function: Option<FunctionId>,
    /// What to blame if the type cannot be written.
    pub span: Span,
}

impl At {
    pub fn new(context: Context, span: Span) -> Self {
        Self { item: context.item, pos: Some(span.start), function: context.function, span }
    }

    pub fn file_scope(item: usize, span: Span) -> Self {
        Self { item, pos: None, function: None, span }
    }
}

struct Speller<'l, 'a> {
    lowering: &'l mut Lowering<'a>,
    at: At,
}

impl Namer for Speller<'_, '_> {
    fn typedef(&mut self, id: SymbolId) -> Option<String> {
        let (lowering, at) = (&mut *self.lowering, self.at);
        let symbol = &lowering.program[id];
        let is_movable =
            !lowering.types.is_variably_modified(symbol.ty) || symbol.home.function == at.function;
        let is_builtin = symbol.home.item == usize::MAX;
        let is_declared = !symbol.home.file_scope || symbol.home.item < at.item || is_builtin;
        (is_declared && is_movable && lowering.is_visible(Entity::Symbol(id), at)).then(|| {
            match symbol.home.file_scope {
                true => lowering.program.name_of(id).into(),
                false => lowering.marker(Key::Visible(Entity::Symbol(id))),
            }
        })
    }

    fn tag(&mut self, id: TagId) -> String {
        let tag = &self.lowering.types[id];
        if let Some(name) =
            tag.typedef.filter(|_| tag.name.is_none()).and_then(|typedef| self.typedef(typedef))
        {
            return name;
        }
        let (lowering, at, entity) = (&mut *self.lowering, self.at, Entity::Tag(id));
        let is_earlier = tag.home.item < at.item || at.pos.is_some_and(|pos| tag.pos < pos);
        let key = match tag.name {
            Some(_) if is_earlier && lowering.is_visible(entity, at) => Key::Visible(entity),
            Some(_) if is_earlier && tag.home.file_scope => {
                return lowering.marker(Key::Alias(id, at.item));
            }
            _ => Key::Hoisted(entity),
        };
        format!("{} {}", tag.kind.keyword(), lowering.marker(key))
    }

    fn length(&mut self, length: VlaId) -> Option<String> {
        self.lowering.length(length, self.at)
    }

    fn nullptr(&mut self) -> String {
        self.lowering.nullptr_specifier(self.at.item)
    }
}

impl Lowering<'_> {
    /// Whether the entity's own name means it at this place.
    pub fn is_visible(&self, entity: Entity, at: At) -> bool {
        let (name, space) = match entity {
            Entity::Symbol(symbol) => (Some(self.program[symbol].name), Namespace::Ordinary),
            Entity::Tag(tag) => (self.types[tag].name, Namespace::Tag),
        };
        match (
            name.zip(at.pos)
                .and_then(|(name, pos)| self.program.block_scope_meaning(name, space, pos)),
            entity,
        ) {
            (Some(Entity::Symbol(found)), Entity::Symbol(wanted)) => {
                self.program.linked(found) == self.program.linked(wanted)
            }
            (Some(found), _) => found == entity,
            (None, _) => self.program.home(entity).file_scope,
        }
    }

    pub fn try_spell(&mut self, ty: Type, at: At) -> Result<Spelling, Unspellable> {
        self.types.spell(ty, &mut Speller { lowering: self, at })
    }

    /// Reports a type that cannot be written; what it then gives is never rendered.
    pub fn spell(&mut self, ty: Type, at: At) -> Spelling {
        self.try_spell(ty, at).unwrap_or_else(|reason| self.unspellable(reason, at.span))
    }

    /// Writes a type for a prototype, where a run-time length is `*`.
    pub fn spell_parameter(&mut self, ty: Type, at: At) -> Spelling {
        let spelling = self.types.spell_parameter(ty, &mut Speller { lowering: self, at });
        spelling.unwrap_or_else(|reason| self.unspellable(reason, at.span))
    }

    pub fn type_name(&mut self, ty: Type, at: At) -> String {
        self.spell(ty, at).type_name()
    }

    pub fn unspellable(&mut self, reason: Unspellable, span: Span) -> Spelling {
        let unknown = Diagnostic::error(
            Code::UnknownType,
            span,
            "lowering this needs a type that plainc cannot work out",
        );
        self.diagnostics.push(match reason {
            Unspellable::Unknown(cause) => {
                let word = self.source.word_at(cause.start);
                let is_name = self.source.kind(cause.start) == TokenKind::Identifier
                    && (cause.end == cause.start + 1
                        || self.source.kind(cause.start + 1) == TokenKind::LParen);
                if is_name
                    && !word.starts_with("__")
                    && self.program.references_in(Span::token(cause.start)).is_empty()
                {
                    Diagnostic::error(
                        Code::Undeclared,
                        Span::token(cause.start),
                        format!("`{word}` is not declared"),
                    )
                    .label(span, "lowering this needs its type")
                    .help("declare it, or include its header")
                } else {
                    let error = if cause == span {
                        unknown
                    } else {
                        unknown.label(cause, "the type of this is not known")
                    };
                    error.help("mend it if it is wrong; otherwise cast it to its type")
                }
            }
            Unspellable::Length(length) => Diagnostic::error(
                Code::VariablyModified,
                span,
                "lowering this needs an array length that no object in scope holds",
            )
            .label(self.program[length].tokens, "this length")
            .help("store the value in a variable of its type first"),
            Unspellable::AddressSpace => {
                unknown.help("its address space can be written only through a typedef; give it one")
            }
            Unspellable::Undeduced => unknown.help("write the type in place of `auto`"),
        });
        Spelling::default()
    }

    /// An expression for a run-time length: what the function was given, or the size of an object.
    pub fn length(&mut self, id: VlaId, at: At) -> Option<String> {
        let (program, function) = (self.program, at.function?);
        if let Some(carried) = self.carried_length(id, self.moved_owner(Some(function))) {
            return Some(carried);
        }
        let is_usable = |lowering: &Self, symbol: SymbolId| {
            lowering.moved_owner(program[symbol].home.function)
                == lowering.moved_owner(Some(function))
                && lowering.is_visible(Entity::Symbol(symbol), at)
        };
        for &holder in program[id].holders.iter().filter(|&&holder| is_usable(self, holder)) {
            let name = program.name_of(holder);
            let mut object = match program[holder].kind {
                SymbolKind::Typedef => format!("*({name} *)0"),
                SymbolKind::Object(_) if at.pos != Some(program[holder].pos) => name.to_owned(),
                _ => continue,
            };
            let mut ty = Some(program[holder].ty);
            while let Some(part) = ty.filter(|&ty| !self.types.is_function(ty)) {
                if matches!(self.types.element(part), Some((_, Length::Variable(found))) if found == id)
                {
                    return Some(format!("sizeof {object} / sizeof *{object}"));
                }
                (ty, object) = (self.types.derived_from(part), format!("*{object}"));
            }
        }
        // A cast in the very expression, to a length that is just a name.
        let ExprKind::Load(length) = program[program[id].length].kind else { return None };
        let ExprKind::Symbol { symbol, .. } = program[length].kind else { return None };
        let is_steady =
            at.span.encloses(program[id].tokens) && !program[program[id].length].has_effects;
        is_steady.then(|| self.place_of(symbol, at).operand())
    }

    /// The lambda or local function, if any, that code of this function ends up in.
    pub fn moved_owner(&self, function: Option<FunctionId>) -> Option<FunctionId> {
        std::iter::successors(function, |&id| self.program[id].context.function)
            .find(|&id| self.program[id].is_moved())
    }

    /// In migrated code, a `long` that the user never wrote stands for something like `size_t`.
    pub fn warn_of_target_type(&mut self, ty: Type, at: At, origin: Span) {
        let is_long =
            matches!(self.types.written_kind(ty), TypeKind::Int(IntKind::Long | IntKind::ULong));
        if self.options.purpose != Purpose::Migrate || !is_long {
            return;
        }
        let program = self.program;
        let says_long = |pos| match self.source.kind(pos) {
            TokenKind::Number => self.source.bytes(pos).iter().any(|byte| b"lL".contains(byte)),
            kind => kind == TokenKind::Long,
        };
        let names_long = |reference: &plainc_sema::Reference| {
            let Entity::Symbol(symbol) = reference.entity else { return true };
            let mut parts =
                std::iter::successors(Some(program[symbol].ty), |&ty| self.types.derived_from(ty));
            reference.usage != plainc_sema::Usage::Declaration
                && parts.any(|part| {
                    matches!(
                        self.types.written_kind(part),
                        TypeKind::Int(IntKind::Long | IntKind::ULong) | TypeKind::Record(_)
                    )
                })
        };
        let measures = origin.positions().any(|pos| self.source.kind(pos) == TokenKind::Sizeof);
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
}
