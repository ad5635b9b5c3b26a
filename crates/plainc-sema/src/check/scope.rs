//! Scopes, and the record of who names what.

use plainc_syntax::{Code, Diagnostic, Name, Pos, Span};
use plainc_target::{IntKind, Layout, VaList};
use rustc_hash::FxHashMap;

use super::{Checker, Live};
use crate::types::{Length, Tag, TagId, TagKind, Type, TypeKind};
use crate::{Entity, Home, Namespace, Reference, Symbol, SymbolId, SymbolKind, Usage};

#[derive(Clone, Copy)]
pub(super) struct Binding {
    name: Name,
    space: Namespace,
    entity: Entity,
    /// Where the scope of the name begins.
    from: Pos,
}

#[derive(Default)]
pub(super) struct Scopes {
    /// For each name, its declarations with the depth of their scopes, innermost last.
    visible: FxHashMap<(Name, Namespace), Vec<(usize, Binding)>>,
    /// The open scopes inside file scope.
    open: Vec<(Vec<Binding>, Live)>,
}

impl Scopes {
    pub fn at_file_scope(&self) -> bool {
        self.open.is_empty()
    }

    /// A type-generic lambda is checked after its arguments, but must not see what they declare.
    fn find(&self, name: Name, space: Namespace, pos: Pos) -> Option<(usize, Entity)> {
        let mut candidates = self.visible.get(&(name, space))?.iter().rev();
        candidates
            .find(|(_, binding)| binding.from <= pos)
            .map(|&(depth, binding)| (depth, binding.entity))
    }
}

impl Checker<'_> {
    pub(super) fn open_scope(&mut self) {
        let live = self.frame().live;
        self.scopes.open.push((Vec::new(), live));
    }

    /// Ends the innermost scope before the token `end`, and gives what it declared.
    pub(super) fn close_scope(&mut self, end: Pos) -> Vec<Binding> {
        let (bindings, live) = self.scopes.open.pop().expect("a scope is open");
        self.frame_mut().live = live;
        for binding in &bindings {
            let key = (binding.name, binding.space);
            self.scopes.visible.get_mut(&key).and_then(Vec::pop);
            self.bindings
                .entry(key)
                .or_default()
                .push((Span::new(binding.from, end), binding.entity));
            if let Entity::Symbol(symbol) = binding.entity {
                self.require_definition(symbol);
            }
        }
        bindings
    }

    fn require_definition(&mut self, id: SymbolId) {
        let Some(&used) = self.first_uses.get(&id).filter(|_| self[id].definition.is_none()) else {
            return;
        };
        let name = self.name_of(id);
        self.report(
            Diagnostic::error(Code::LocalUndefined, Span::token(used), format!("the local function `{name}` is used but never defined"))
                .here("used here")
                .label(Span::token(self[id].pos), "declared here")
                .help("define it in the block that declares it, or drop `static` to mean a function outside"),
        );
    }

    /// Brings the parameters of a definition into the scope of its body.
    pub(super) fn reopen_scope(&mut self, bindings: Vec<Binding>) {
        self.open_scope();
        bindings.into_iter().for_each(|binding| {
            self.bind(binding.name, binding.space, binding.entity, binding.from)
        });
    }

    pub(super) fn bind(&mut self, name: Name, space: Namespace, entity: Entity, from: Pos) {
        let binding = Binding { name, space, entity, from };
        let depth = self.scopes.open.len();
        self.scopes.visible.entry((name, space)).or_default().push((depth, binding));
        match (self.scopes.open.last_mut(), entity) {
            (Some((bindings, _)), _) => bindings.push(binding),
            (None, Entity::Symbol(symbol)) => _ = self.globals.insert(name, symbol),
            (None, Entity::Tag(_)) => {}
        }
    }

    fn find(&self, pos: Pos, space: Namespace, this_scope_only: bool) -> Option<Entity> {
        let (depth, entity) = self.scopes.find(self.source.name(pos), space, pos)?;
        (!this_scope_only || depth == self.scopes.open.len()).then_some(entity)
    }

    fn find_symbol(&self, pos: Pos, this_scope_only: bool) -> Option<SymbolId> {
        match self.find(pos, Namespace::Ordinary, this_scope_only)? {
            Entity::Symbol(symbol) => Some(symbol),
            Entity::Tag(_) => None,
        }
    }

    pub(super) fn lookup(&self, pos: Pos) -> Option<SymbolId> {
        self.find_symbol(pos, false)
    }

    pub(super) fn lookup_in_this_scope(&self, pos: Pos) -> Option<SymbolId> {
        self.find_symbol(pos, true)
    }

    /// What the name of a symbol means at a later token.
    pub(super) fn is_visible(&self, symbol: SymbolId, pos: Pos) -> bool {
        let found = self.scopes.find(self[symbol].name, Namespace::Ordinary, pos);
        found.is_some_and(|(_, entity)| entity == Entity::Symbol(symbol))
    }

    pub(super) fn lookup_tag(&self, pos: Pos, this_scope_only: bool) -> Option<TagId> {
        match self.find(pos, Namespace::Tag, this_scope_only)? {
            Entity::Tag(tag) => Some(tag),
            Entity::Symbol(_) => None,
        }
    }

    /// A symbol that no scope knows yet.
    pub(super) fn new_symbol(
        &mut self,
        name: Name,
        pos: Pos,
        kind: SymbolKind,
        ty: Type,
    ) -> SymbolId {
        let mut symbol = Symbol::new(name, pos, kind, ty, self.here());
        symbol.completed = self.tick();
        self.symbols.push(symbol);
        let id = SymbolId(self.symbols.len() as u32 - 1);
        self.note_lengths(id);
        id
    }

    /// Notes that the symbol can tell the run-time lengths in its type.
    pub(super) fn note_lengths(&mut self, id: SymbolId) {
        for length in self.types.variable_lengths(self[id].ty) {
            self[length].holders.push(id);
        }
    }

    /// Declares the identifier at `pos` in the innermost scope.
    pub(super) fn declare(&mut self, pos: Pos, kind: SymbolKind, ty: Type) -> SymbolId {
        if let Some(earlier) = self.lookup_in_this_scope(pos) {
            self.refuse_redeclaration(earlier, pos);
        }
        let name = self.source.name(pos);
        let id = self.new_symbol(name, pos, kind, ty);
        self.bind(name, Namespace::Ordinary, Entity::Symbol(id), pos);
        self.refer(pos, Entity::Symbol(id), Usage::Declaration);
        id
    }

    /// Lowering renames or removes these names, so the compiler would not see the clash.
    fn refuse_redeclaration(&mut self, earlier: SymbolId, pos: Pos) {
        let (code, what) = match self[earlier].kind {
            SymbolKind::Capture(_) | SymbolKind::EarlierCapture(..) => {
                (Code::CaptureRedundant, "a capture")
            }
            _ if self[earlier].is_local_function() => (Code::LocalRedeclared, "a local function"),
            _ => return,
        };
        let message = format!("`{}` is already the name of {what} in this scope", self.word(pos));
        self.report(
            Diagnostic::error(code, Span::token(pos), message)
                .here("declared again here")
                .label(Span::token(self[earlier].pos), "first declared here")
                .help("rename one of them"),
        );
    }

    pub(super) fn refer(&mut self, pos: Pos, entity: Entity, usage: Usage) -> u32 {
        let function = self.frame().function;
        self.references.push(Reference { pos, entity, usage, function });
        self.references.len() as u32 - 1
    }

    pub(super) fn declare_opaque(&mut self, names: &[Pos], tags: &[Pos]) {
        for &pos in names {
            if self.lookup(pos).is_none() {
                let id =
                    self.declare(pos, SymbolKind::Opaque, self.types.unknown(Span::token(pos)));
                self[id].has_linkage = true;
            }
        }
        for &pos in tags {
            if self.lookup_tag(pos, true).is_none() {
                let kind = self.tag_kind(pos.saturating_sub(1));
                self.new_tag(kind, Some(pos), pos);
            }
        }
    }

    pub(super) fn new_tag(&mut self, kind: TagKind, name: Option<Pos>, keyword: Pos) -> TagId {
        let (home, now) = (self.here(), self.tick());
        let tag = Tag::new(
            kind,
            name.map(|pos| self.source.name(pos)),
            name.unwrap_or(keyword),
            home,
            now,
        );
        let id = self.types.add_tag(tag);
        if let Some(pos) = name {
            self.bind(self.source.name(pos), Namespace::Tag, Entity::Tag(id), pos);
        }
        id
    }

    /// The typedef names that compilers predefine. A name that the unit never uses is skipped.
    pub(super) fn declare_builtin_types(&mut self) {
        let types = &self.types;
        let target = types.target();
        let char_pointer = types.pointer_to(types.integer(IntKind::Char));
        let va_list = match target.va_list_kind {
            VaList::CharPointer => char_pointer,
            VaList::VoidPointer => types.pointer_to(types.void()),
            VaList::Structure => types.builtin("__builtin_va_list", target.va_list),
            VaList::Array => {
                let layout = Layout::new(target.va_list.size, target.va_list.align);
                types.array_of(
                    types.builtin("__typeof__(**(__builtin_va_list *)0)", layout),
                    Length::Fixed(1),
                )
            }
        };
        let builtins = [
            ("__builtin_va_list", va_list),
            ("__builtin_ms_va_list", char_pointer),
            ("__int128_t", types.integer(IntKind::Int128)),
            ("__uint128_t", types.integer(IntKind::UInt128)),
        ];
        for (spelling, target) in builtins {
            let Some(name) = self.source.names.find(spelling) else { continue };
            let symbol = SymbolId(self.symbols.len() as u32);
            let ty = self.types.make(TypeKind::Alias { symbol, target, align: None });
            let home = Home { item: usize::MAX, function: None, file_scope: true };
            self.symbols.push(Symbol::new(name, 0, SymbolKind::Typedef, ty, home));
            self.bind(name, Namespace::Ordinary, Entity::Symbol(symbol), 0);
        }
    }
}
