//! Declarations of objects, typedefs and functions.

use plainc_syntax::ast::{self, TypeSpecifier};
use plainc_syntax::{Code, Diagnostic, Pos, Span, TokenKind};

use super::Checker;
use super::declarator::Declared;
use super::inference::Inference;
use super::specifier::Specified;
use crate::hir::{Init, Stmt, StmtId};
use crate::types::{Type, TypeKind};
use crate::{
    Anchor, ConstexprLevel, Entity, Initialized, Origin, Position, Site, Storage, SymbolId,
    SymbolKind, Usage, first_derivation,
};

impl<'a> Checker<'a> {
    pub(super) fn declaration(&mut self, syntax: &'a ast::Declaration, statement: Anchor) -> Stmt {
        let specified = self.specifiers(&syntax.specifiers, syntax.declarators.is_empty());
        if syntax.declarators.is_empty() {
            self.lone_tag(&specified, statement);
        }
        let mut inference =
            (self.types.kind(specified.ty) == TypeKind::Undeduced).then(Inference::default);
        let mut statements = Vec::new();
        let mut declares_function = false;
        for (index, entry) in syntax.declarators.iter().enumerate() {
            let is_array =
                matches!(first_derivation(&entry.declarator), Some(ast::Derivation::Array { .. }));
            let is_static = [TokenKind::Static, TokenKind::Extern]
                .into_iter()
                .any(|kind| self.has(&specified, kind));
            let is_fixed = is_array && (is_static || entry.initializer.is_some());
            let mut declared = self.with_fixed_lengths(is_fixed, |checker| {
                checker.declarator(&specified, &entry.declarator, &entry.attributes, false)
            });
            let Some(pos) = entry.declarator.name else { continue };
            self.refuse_variably_modified(declared.ty, entry.declarator.span);
            let symbol = if self.has(&specified, TokenKind::Typedef) {
                if inference.take().is_some() {
                    self.refuse_misplaced_auto(&syntax.specifiers, "a typedef");
                    declared.ty = self.types.unknown(entry.span);
                }
                self.typedef(pos, &declared)
            } else if self.types.is_function(declared.ty) {
                declares_function = true;
                if let Some(inference) = &mut inference {
                    declared.ty = self.infer_redeclaration(inference, pos, declared.ty);
                }
                self.declare_function(pos, &specified, &declared, false)
            } else {
                let symbol = self.declare_object(pos, &specified, &declared);
                let target =
                    Initialized::Declarator { symbol, declaration: syntax, index, statement };
                let init = match (&mut inference, &entry.initializer) {
                    (Some(inference), _) => self.infer_object(inference, symbol, entry),
                    (None, Some(initializer)) => {
                        Some(self.object_initializer(symbol, initializer, &declared))
                    }
                    (None, None) => None,
                };
                statements.extend(self.finish_object(symbol, init, &declared, target));
                symbol
            };
            let completed = self.tick();
            self[symbol].completed = completed;
            self[symbol].origins.push(Origin::Declarator {
                declaration: syntax,
                index,
                statement,
                completed,
            });
        }
        if self.has(&specified, TokenKind::Constexpr) {
            let has_jumped =
                !self.frame().switches.is_empty() || !self.frame().label_uses.is_empty();
            let skippable = has_jumped && statement.position != Position::ForClause;
            self.site(if declares_function {
                Site::ConstexprFunction(&syntax.specifiers)
            } else {
                Site::ConstexprObjects {
                    declaration: syntax,
                    base: specified.ty,
                    inferred: inference.is_some(),
                    skippable,
                }
            });
        }
        if let Some(inference) = inference {
            self.finish_inference(inference, syntax, declares_function);
        }
        Stmt::Sequence(statements)
    }

    fn lone_tag(&mut self, specified: &Specified, statement: Anchor) {
        if let (Some(TypeSpecifier::Tag(_)), TypeKind::Record(tag) | TypeKind::Enum(tag)) =
            (&specified.syntax.ty, self.types.kind(specified.ty))
        {
            self.types[tag].lone_declarations.push(statement);
        }
    }

    fn typedef(&mut self, pos: Pos, declared: &Declared) -> SymbolId {
        if let Some(earlier) =
            self.lookup_in_this_scope(pos).filter(|&id| self[id].kind == SymbolKind::Typedef)
        {
            self.refer(pos, Entity::Symbol(earlier), Usage::Declaration);
            return earlier;
        }
        let target =
            declared.attributes.unknown.map_or(declared.ty, |cause| self.types.unknown(cause));
        let symbol = self.declare(pos, SymbolKind::Typedef, target);
        self[symbol].ty =
            self.types.make(TypeKind::Alias { symbol, target, align: declared.attributes.align });
        self[symbol].marks_type = declared.attributes.marks_type;
        if let TypeKind::Record(tag) | TypeKind::Enum(tag) = self.types.kind(target) {
            self.types[tag].transparent |= declared.attributes.transparent;
            self.types[tag].bytes_in_doubt |= declared.attributes.unfamiliar;
            let is_plain = target == target.unqualified() && declared.attributes.align.is_none();
            if is_plain && self.types[tag].home.file_scope == self[symbol].home.file_scope {
                self.types[tag].typedef.get_or_insert(symbol);
            }
        }
        symbol
    }

    /// Declares a name with linkage, or merges it with its earlier declaration in this scope.
    pub(super) fn declare_linked(
        &mut self,
        pos: Pos,
        kind: SymbolKind,
        ty: Type,
        internal: bool,
    ) -> SymbolId {
        let is_linked = |&id: &SymbolId| self[id].has_linkage;
        if let Some(earlier) = self.lookup_in_this_scope(pos).filter(is_linked) {
            self.refer(pos, Entity::Symbol(earlier), Usage::Declaration);
            (self[earlier].kind, self[earlier].ty) =
                (kind, self.types.composite(self[earlier].ty, ty));
            return earlier;
        }
        let outer = self.lookup(pos).filter(is_linked);
        let ty = outer.map_or(ty, |outer| self.types.composite(ty, self[outer].ty));
        let id = self.declare(pos, kind, ty);
        let name = self[id].name;
        self[id].has_linkage = true;
        (self[id].weak, self[id].is_alias) =
            (self.linkage.weak.contains(&name), self.linkage.aliases.contains(&name));
        self[id].internal = internal || outer.is_some_and(|outer| self[outer].internal);
        id
    }

    fn declare_object(&mut self, pos: Pos, specified: &Specified, declared: &Declared) -> SymbolId {
        let [is_static, is_extern, is_constexpr] =
            [TokenKind::Static, TokenKind::Extern, TokenKind::Constexpr]
                .map(|kind| self.has(specified, kind));
        let file_scope = self.scopes.at_file_scope();
        let storage = if self.has(specified, TokenKind::ThreadLocal) {
            Storage::Thread
        } else if is_static || is_extern || file_scope {
            Storage::Static
        } else if self.has(specified, TokenKind::Register) {
            Storage::Register
        } else {
            Storage::Automatic
        };
        let ty =
            if is_constexpr { declared.ty.with(crate::types::Quals::CONST) } else { declared.ty };
        let kind = SymbolKind::Object(storage);
        let id = if self.has(specified, TokenKind::AutoType) {
            // The scope of such a name begins after its initialiser.
            self.new_symbol(self.source.name(pos), pos, kind, ty)
        } else if file_scope || is_extern {
            self.declare_linked(pos, kind, ty, is_static || is_constexpr)
        } else {
            self.declare(pos, kind, ty)
        };
        let symbol = &mut self[id];
        symbol.constexpr = is_constexpr;
        symbol.shared_with_blocks = declared.attributes.shared_with_blocks;
        symbol.align = symbol.align.max(declared.attributes.align);
        if is_constexpr && (is_extern || storage == Storage::Thread) {
            let message = "a `constexpr` object cannot be `extern` or `thread_local`";
            self.report(
                Diagnostic::error(Code::ConstexprObject, Span::token(pos), message)
                    .help("drop one of the two"),
            );
        }
        id
    }

    fn object_initializer(
        &mut self,
        id: SymbolId,
        syntax: &'a ast::Initializer,
        declared: &Declared,
    ) -> Init {
        let is_empty = matches!(syntax, ast::Initializer::List(list) if list.entries.is_empty() && list.base.is_none());
        if !is_empty {
            self.require_fixed_lengths(declared);
        }
        let mut ty = self[id].ty;
        let init = self.initializing(id, syntax, |checker| checker.initializer(&mut ty, syntax));
        self[id].ty = ty;
        init
    }

    /// Runs `check` on the initialiser of a symbol.
    pub(super) fn initializing<R>(
        &mut self,
        id: SymbolId,
        syntax: &ast::Initializer,
        check: impl FnOnce(&mut Self) -> R,
    ) -> R {
        let start = self.initializer_span(syntax).start;
        let outer = self.initializing.replace((start, self[id].name));
        let constant = self[id].constexpr || !self[id].is_automatic();
        let result = if constant { self.in_constant(check) } else { check(self) };
        self.initializing = outer;
        result
    }

    fn finish_object(
        &mut self,
        id: SymbolId,
        init: Option<Init>,
        declared: &Declared,
        target: Initialized<'a>,
    ) -> Option<StmtId> {
        let (ty, name) = (self[id].ty, Span::token(self[id].pos));
        let is_automatic = self[id].is_automatic();
        if let Some(init) = &init {
            self.note_initializer(init, ty, target, is_automatic && !self[id].constexpr);
        }
        if self[id].constexpr {
            self.define_constexpr_object(id, init.as_ref());
            return None;
        }
        if !is_automatic {
            if init.is_none() {
                self.require_fixed_lengths(declared);
            }
            self.restrict(Some(ConstexprLevel::Relaxed), name, "a `static` or `extern` object");
            init.inspect(|init| self.define_static_object(id, init));
            return None;
        }
        self.restrict(Some(ConstexprLevel::Clause7), name, "a local variable");
        if init.is_none() {
            self.restrict(
                Some(ConstexprLevel::Relaxed),
                name,
                "a local variable without an initialiser",
            );
        }
        if let Some(cleanup) = declared.attributes.cleanup {
            self.restrict(None, cleanup, "a `cleanup` attribute");
            self.frame_mut().live.cleanup = Some(cleanup);
            self[id].has_cleanup = true;
        }
        self.frame_mut().live.vla |= self.types.is_variably_modified(ty);
        self.grow_frame(ty);
        Some(self.add_stmt(Stmt::Declare(id, init)))
    }

    pub(super) fn grow_frame(&mut self, ty: Type) {
        if let Some(function) = self.frame().function {
            let sizes = self[function].frame_size.zip(self.types.size_of(ty));
            self[function].frame_size = sizes.map(|(total, size)| total.saturating_add(size));
        }
    }
}
